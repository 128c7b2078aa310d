//! Sorting by numbers.
//!
//! The standard sorts are compiled anew for each closure, which adds up to a tenth of this crate's build. These share
//! their code between all callers. So does `sort_by_cached_key`, between keys of one type.

/// A stable sort by a number, least first, in the order of [`f64::total_cmp`].
pub(crate) fn sort_by_number<T>(items: &mut [T], mut number: impl FnMut(&T) -> f64) {
    items.sort_by_cached_key(|item| rank(number(item)));
}

/// Sorts intervals by where they start. It allocates nothing, so it suits inner loops.
pub(crate) fn sort_intervals(intervals: &mut [(f64, f64)]) {
    intervals.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
}

/// An integer that rises with `number`. The bits of a negative number fall as it rises, so they are inverted.
fn rank(number: f64) -> u64 {
    if number.is_sign_negative() { !number.to_bits() } else { number.to_bits() | 1 << 63 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_order_is_that_of_the_standard_stable_sort() {
        let special = [0.0, 1.0, f64::MIN_POSITIVE, f64::MAX, f64::INFINITY, f64::NAN];
        let mut rng = fastrand::Rng::with_seed(1);
        for length in 0..100 {
            let mut number = || {
                let size = if rng.bool() { rng.f64() } else { special[rng.usize(..special.len())] };
                if rng.bool() { size } else { -size }
            };
            let numbers: Vec<f64> = (0..length).map(|_| number()).collect();
            let (mut found, mut expected) = (Vec::from_iter(0..length), Vec::from_iter(0..length));
            sort_by_number(&mut found, |&it| numbers[it]);
            expected.sort_by(|&a, &b| numbers[a].total_cmp(&numbers[b]));
            assert_eq!(found, expected);
        }
    }
}
