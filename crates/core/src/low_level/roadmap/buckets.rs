//! A bucket queue.

/// A queue of vertices by their times, rounded to a step. It is far quicker than a heap, and the order within
/// a step does not matter to a heuristic.
pub(super) struct Buckets {
    steps_a_second: f32,
    current: usize,
    /// The latest entry in each bucket.
    heads: Vec<Option<u32>>,
    /// A vertex, and the entry before it in its bucket.
    entries: Vec<(u32, Option<u32>)>,
}

impl Buckets {
    /// Later times than this many steps share the last bucket.
    const MOST: usize = 1 << 22;

    pub fn new(step: f64) -> Self {
        Self { steps_a_second: step.recip() as f32, current: 0, heads: Vec::new(), entries: Vec::new() }
    }

    #[inline]
    pub fn push(&mut self, time: f32, vertex: u32) {
        if time.is_finite() {
            let bucket = ((time * self.steps_a_second) as usize).clamp(self.current, Self::MOST);
            if self.heads.len() <= bucket {
                self.heads.resize(bucket + 1, None);
            }
            self.entries.push((vertex, self.heads[bucket].replace(self.entries.len() as u32)));
        }
    }

    /// About the time of the vertex that was last taken.
    #[inline]
    pub fn now(&self) -> f32 {
        self.current as f32 / self.steps_a_second
    }

    #[inline]
    pub fn pop(&mut self) -> Option<u32> {
        loop {
            if let Some(entry) = *self.heads.get(self.current)? {
                let vertex;
                (vertex, self.heads[self.current]) = self.entries[entry as usize];
                return Some(vertex);
            }
            self.current += 1;
        }
    }
}
