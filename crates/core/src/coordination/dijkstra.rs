//! Dijkstra's algorithm with a ring of buckets, for the heuristics of the searches that move in steps.

/// The cost from a vertex that has no way to the goal.
pub(super) const NO_WAY: u32 = u32::MAX;

/// No step may cost more than this.
pub(super) const DEAREST_STEP: u32 = 3;

/// The least cost to `goal` from each of so many `vertices`. A step into a vertex can come from those that `inward`
/// lists, and costs what `entering` says.
pub(super) fn costs_to<I: Iterator<Item = u32>>(
    goal: u32,
    vertices: usize,
    inward: impl Fn(u32) -> I,
    entering: impl Fn(u32) -> u32,
) -> Vec<u32> {
    let mut costs = vec![NO_WAY; vertices];
    let mut buckets: [Vec<u32>; DEAREST_STEP as usize + 1] = Default::default();
    let (ring, mut cost, mut waiting) = (buckets.len(), 0, 1);
    costs[goal as usize] = 0;
    buckets[0].push(goal);
    while waiting > 0 {
        while let Some(vertex) = buckets[cost as usize % ring].pop() {
            waiting -= 1;
            if costs[vertex as usize] < cost {
                continue;
            }
            let more = cost + entering(vertex);
            for before in inward(vertex) {
                if more < costs[before as usize] {
                    costs[before as usize] = more;
                    buckets[more as usize % ring].push(before);
                    waiting += 1;
                }
            }
        }
        cost += 1;
    }
    costs
}
