//! Large neighbourhood search (LNS, as in MAPF-LNS; Li and others, 2021). It takes a delayed robot and some that are in
//! its way, plans them again, and keeps the result if that is cheaper.
//!
//! It improves whole routes in `improvement.rs`, a crowd's steps in `grid/`, and a busy fleet's windows in `windowed/`.

use fastrand::Rng;

use super::tuning::lns::{EXPLORATION, FORGETTING};

/// A plan that LNS can make cheaper. Robots go by their numbers, from 0.
pub(super) trait Neighbourhoods {
    /// Some robots that keep this one from arriving sooner, those to take first at the front.
    fn in_the_way(&mut self, robot: usize, rng: &mut Rng) -> Vec<usize>;

    /// How often to ask that for a neighbourhood of this size, since a robot may have few others in its way.
    fn walks(&self, size: usize) -> usize {
        2 * size
    }

    /// A robot, and then robots that are in its way or in theirs: at most `size` in all.
    fn neighbourhood(&mut self, delayed: usize, size: usize, rng: &mut Rng) -> Vec<usize> {
        let mut group = vec![delayed];
        for _ in 0..self.walks(size) {
            if group.len() >= size {
                break;
            }
            for other in self.in_the_way(group[rng.usize(..group.len())], rng) {
                group.extend(Some(other).filter(|it| group.len() < size && !group.contains(it)));
            }
        }
        rng.shuffle(&mut group[1..]);
        group
    }
}

/// A plan that is improved for as long as there is time.
pub(super) trait Anytime: Neighbourhoods {
    /// A way to replan a neighbourhood, with its size.
    type Repair: Copy;

    fn robots(&self) -> usize;

    /// How much later a robot arrives than it could alone, or 0 if that is not worth a search.
    fn delay(&self, robot: usize) -> f64;

    /// Replans a delayed robot's neighbourhood, and gives what that has gained.
    fn repair(&mut self, delayed: usize, repair: Self::Repair, rng: &mut Rng) -> f64;

    /// The seconds of work so far, or none if it is time to stop.
    fn spent(&self) -> Option<f64>;
}

/// What a repair has gained and the time that it has taken, both fading.
#[derive(Clone, Copy, Default)]
struct Record {
    gained: f64,
    seconds: f64,
}

/// Improves a plan until it is time to stop, or no robot is delayed. Repairs that have lowered the cost recently get
/// more of the time.
pub(super) fn improve<P: Anytime>(plan: &mut P, repairs: &[P::Repair], seed: u64) {
    let (mut rng, mut records) = (Rng::with_seed(seed), vec![Record::default(); repairs.len()]);
    let mut spent = plan.spent();
    while let Some(began) = spent
        && let Some(delayed) = choose_delayed(plan, &mut rng)
    {
        let choice = furthest_behind(&records);
        let gained = plan.repair(delayed, repairs[choice], &mut rng);
        spent = plan.spent();
        let seconds = spent.unwrap_or(began) - began;
        let fading = (-FORGETTING * seconds).exp();
        records
            .iter_mut()
            .for_each(|it| *it = Record { gained: it.gained * fading, seconds: it.seconds * fading });
        records[choice].gained += gained;
        records[choice].seconds += seconds;
    }
}

/// The more delayed of two delayed robots, which are drawn at random.
fn choose_delayed(plan: &impl Anytime, rng: &mut Rng) -> Option<usize> {
    let mut draw = || {
        let first = rng.usize(..plan.robots().max(1));
        (first..plan.robots()).chain(0..first).find(|&robot| plan.delay(robot) > 0.0)
    };
    let (one, other) = (draw()?, draw()?);
    Some(if plan.delay(one) >= plan.delay(other) { one } else { other })
}

/// The repair that is furthest behind its share of the time.
fn furthest_behind(records: &[Record]) -> usize {
    let rate = |record: &Record| record.gained / record.seconds.max(1e-6);
    let floor = records.iter().map(rate).fold(f64::MIN_POSITIVE, f64::max) * EXPLORATION;
    let used = |&repair: &usize| records[repair].seconds * floor / (rate(&records[repair]) + floor);
    (0..records.len()).min_by(|a, b| used(a).total_cmp(&used(b))).unwrap_or(0)
}
