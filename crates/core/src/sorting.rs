//! Sorting by floating-point numbers, which have no `Ord`.

/// A stable sort, the least number first.
pub fn sort_by_number<T>(items: &mut [T], mut number: impl FnMut(&T) -> f64) {
    items.sort_by(|a, b| number(a).total_cmp(&number(b)));
}

/// Sorts intervals by their beginnings.
pub(crate) fn sort_intervals(intervals: &mut [(f64, f64)]) {
    intervals.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
}
