//! The speeds along a path that arrive first among reservations.
//!
//! This is a search in the path-time plane (Kant and Zucker, 1986) by safe intervals with interval projection,
//! SIPP-IP (Ali and Yakovlev, 2023). A state is a node of the path, a speed, and a range of times at which the
//! robot can be there with that speed. A step moves the whole range on, and cuts it to the step's safe
//! intervals. Only at rest can the robot wait, which widens the range.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::path::{Change, DrivePath, PathStep};
use super::reserved::{Intervals, safe_intervals};
use super::tuning::sampling::STEADY_DISTANCE;
use super::tuning::sipp_ip::{CREEP, HEURISTIC_WEIGHT, MOST_STATES, SAME_TIME, SPEED_CLASSES};
use super::tuning::zones::{LEAST_PACE, LONGEST_TURN};
use super::zones::{Guard, guards};
use crate::geometry::tolerance;
use crate::low_level::ReservationTable;
use crate::low_level::{Budget, Stop, Trip};

/// How a path is driven.
#[derive(Clone, Debug)]
pub(super) struct Timing {
    /// The speed at each node.
    pub speeds: Vec<f64>,
    /// When the robot leaves each node. It has waited there if that is later than it came.
    pub departures: Vec<f64>,
}

impl Timing {
    pub fn arrival(&self) -> f64 {
        self.departures[self.departures.len() - 1]
    }
}

#[derive(Clone, Copy, Debug)]
struct SpeedState {
    node: u32,
    parent: u32,
    speed: f64,
    braking: bool,
    /// The first and the last time at which the robot can come to the node like this.
    earliest: f64,
    latest: f64,
}

/// The timing that arrives first and can then stay, within the trip's horizon.
pub(super) fn earliest(
    path: &DrivePath,
    trip: &Trip,
    acceleration: f64,
    reserved: &ReservationTable,
    budget: &mut Budget,
) -> Result<Timing, Stop> {
    let guards = guards(path, trip);
    let stands_too_long = |(step, guard): (&PathStep, &Guard)| {
        guard.is_no_stopping && matches!(step, PathStep::Stop { turn, .. } if turn.duration > LONGEST_TURN)
    };
    if path.steps.iter().zip(&guards).any(stands_too_long) {
        return Err(Stop::NoPath);
    }
    // A holonomic base's heading is chosen afterwards, so it counts as its disc here.
    let shape = Some(trip.rules.shape())
        .filter(|it| it.footprint.is_some() && trip.drive.is_some_and(|it| it.base.is_differential()));
    let safe_on = |node: usize, step: &PathStep, soonest: f64| {
        let own = shape.map(|shape| {
            let ((from, to), (first, last)) = (step.ends(), step.headings());
            let slack = if step.bulge() > 0.0 { step.bulge() + 2.0 * STEADY_DISTANCE } else { 0.0 };
            shape.grown(slack).swept((from, Some(first)), (to, Some(last)))
        });
        safe_intervals(
            reserved,
            step.ends(),
            (trip.radius + step.bulge(), own.as_ref()),
            guards.get(node),
            soonest,
        )
    };
    let mut safe: Vec<Intervals> = Vec::with_capacity(path.steps.len());
    // An outline's intervals take long to find, so it looks no further than it can get, and no sooner.
    let (mut delay, mut leaves_by) = (0.0_f64, trip.start.time);
    for (node, step) in path.steps.iter().enumerate() {
        let soonest = trip.start.time + (path.time_left[0] - path.time_left[node] - tolerance::TIE).max(0.0);
        safe.push(safe_on(node, step, soonest + delay));
        if shape.is_some() {
            safe[node].retain(|it| it.0 <= leaves_by);
            leaves_by = safe[node].last().ok_or(Stop::NoPath)?.1;
            let opens =
                safe[node].first().map(|it| it.0).filter(|it| it + path.time_left[node] <= trip.horizon);
            delay = (opens.ok_or(Stop::NoPath)? - soonest - tolerance::TIE).max(delay);
        }
    }
    let mut search = SippIp {
        path,
        trip,
        acceleration,
        bounds: arrival_bounds(path, &safe),
        safe: &safe,
        guards: &guards,
        states: Vec::new(),
        queue: BinaryHeap::new(),
    };
    let mut timing = search.run(budget)?;
    even_out(&mut timing, path, &safe);
    Ok(timing)
}

/// For each safe interval of each step, a time before which no robot that uses it arrives. It is infinite for
/// a dead end. The bounds allow for waiting, but not for the time that it takes to stop and start.
fn arrival_bounds(path: &DrivePath, safe: &[Intervals]) -> Vec<Vec<f64>> {
    let mut bounds = vec![Vec::new(); safe.len()];
    for node in (0..safe.len()).rev() {
        let bound = |&(opens, closes): &(f64, f64)| {
            let onward = match safe.get(node + 1) {
                Some(next) => {
                    let linked = next.iter().zip(&bounds[node + 1]);
                    let linked = linked.filter(|(next, _)| next.0 <= closes && opens <= next.1);
                    linked.map(|(_, &bound)| bound).fold(f64::INFINITY, f64::min)
                }
                None if closes.is_finite() => f64::INFINITY,
                None => opens,
            };
            onward.max(opens + path.time_left[node])
        };
        bounds[node] = safe[node].iter().map(bound).collect();
    }
    bounds
}

struct SippIp<'a> {
    path: &'a DrivePath,
    trip: &'a Trip,
    acceleration: f64,
    safe: &'a [Intervals],
    /// One for each step, or none at all.
    guards: &'a [Guard],
    bounds: Vec<Vec<f64>>,
    states: Vec<SpeedState>,
    /// The f-value in the high bits, and the state in the low ones.
    queue: BinaryHeap<Reverse<u64>>,
}

impl SippIp<'_> {
    fn run(&mut self, budget: &mut Budget) -> Result<Timing, Stop> {
        let (path, now) = (self.path, self.trip.start.time);
        let first = SpeedState {
            node: 0,
            parent: 0,
            speed: path.fastest[0],
            braking: false,
            earliest: now,
            latest: now,
        };
        self.push(first, now);
        let mut visited: FxHashMap<(u32, u8, bool), Intervals> = FxHashMap::default();
        while let Some(Reverse(key)) = self.queue.pop() {
            let (id, state) = (key as u32, self.states[key as u32 as usize]);
            let node = state.node as usize;
            if node == path.steps.len() {
                return Ok(self.trace_back(state));
            }
            if self.states.len() > MOST_STATES * path.steps.len() {
                break;
            }
            let last = self.last_departure(&state);
            let class = (SPEED_CLASSES * state.speed / path.fastest[node]).ceil() as u8;
            let seen = visited.entry((state.node, class, state.braking && class > 0)).or_default();
            if !is_new(seen, (state.earliest, last)) {
                continue;
            }
            budget.step()?;
            let step = &path.steps[node];
            let faster = step.faster(state.speed, Change::Rising).min(path.fastest[node + 1]);
            let slower = step.slower(state.speed, Change::Falling).min(faster);
            self.expand(id, last, faster, false);
            let is_too_slow = self.is_no_stopping(node + 1) && slower < LEAST_PACE * path.fastest[node + 1];
            if slower < faster && state.speed > 0.0 && !is_too_slow {
                self.expand(id, last, slower, true);
            }
        }
        Err(Stop::NoPath)
    }

    fn is_no_stopping(&self, node: usize) -> bool {
        node > 0 && self.guards.get(node - 1).is_some_and(|it| it.is_no_stopping)
    }

    /// The last time at which the robot can leave a state's node. At rest it can wait for as long as the
    /// step that it came by stays safe.
    fn last_departure(&self, state: &SpeedState) -> f64 {
        if state.speed > 0.0 || self.is_no_stopping(state.node as usize) {
            return state.latest;
        }
        let came_by = &self.safe[(state.node as usize).saturating_sub(1)];
        let interval = came_by.iter().find(|interval| (interval.0..=interval.1).contains(&state.earliest));
        interval.map_or(state.latest, |interval| interval.1)
    }

    /// Takes the step after a state, leaving by `last` and ending with `speed`, in each safe interval.
    fn expand(&mut self, parent: u32, last: f64, speed: f64, braking: bool) {
        let from = self.states[parent as usize];
        let node = from.node as usize;
        let duration = self.path.steps[node].duration(from.speed, speed);
        for (place, &(opens, closes)) in self.safe[node].iter().enumerate() {
            let (earliest, latest) = (from.earliest.max(opens) + duration, (last + duration).min(closes));
            if earliest <= latest && opens <= last {
                let state = SpeedState { node: from.node + 1, parent, speed, braking, earliest, latest };
                self.push(state, self.bounds[node][place]);
            }
        }
    }

    fn push(&mut self, state: SpeedState, bound: f64) {
        let (fastest, left) =
            (self.path.fastest[state.node as usize], self.path.time_left[state.node as usize]);
        let arrival = bound.max(state.earliest + left);
        if arrival.is_finite() && arrival <= self.trip.horizon {
            let regaining = (fastest - state.speed).powi(2) / (2.0 * self.acceleration * fastest);
            let f_value = arrival.max(state.earliest + left + regaining) + (HEURISTIC_WEIGHT - 1.0) * left;
            let key = u64::from(((f_value - self.trip.start.time) as f32).to_bits()) << 32;
            self.queue.push(Reverse(key | self.states.len() as u64));
            self.states.push(state);
        }
    }

    /// The timing that ends in a state at its earliest. It waits as near to the start as it can, but turns first.
    fn trace_back(&self, mut state: SpeedState) -> Timing {
        let nodes = self.path.steps.len() + 1;
        let mut timing = Timing { speeds: vec![0.0; nodes], departures: vec![state.earliest; nodes] };
        for (node, step) in self.path.steps.iter().enumerate().rev() {
            let came = match step {
                PathStep::Stop { .. } if !self.is_no_stopping(node + 1) => state.earliest,
                _ => timing.departures[node + 1].min(state.latest),
            };
            let before = self.states[state.parent as usize];
            timing.speeds[node] = before.speed;
            timing.departures[node] = (came - step.duration(before.speed, state.speed)).max(before.earliest);
            state = before;
        }
        timing
    }
}

/// Whether a range of times has a part that those `seen` do not cover. If so, it joins them.
fn is_new(seen: &mut Intervals, (first, last): (f64, f64)) -> bool {
    if seen.iter().any(|known| known.0 - SAME_TIME <= first && last <= known.1 + SAME_TIME) {
        return false;
    }
    let mut joined = (first, last);
    seen.retain(|known| {
        let apart = known.1 < first || last < known.0;
        if !apart {
            joined = (joined.0.min(known.0), joined.1.max(known.1));
        }
        apart
    });
    seen.push(joined);
    true
}

/// The search loses time by braking hard, and perhaps by stopping. Wherever it is safe, this loses the same time
/// at one steady speed, from as early as it can.
fn even_out(timing: &mut Timing, path: &DrivePath, safe: &[Intervals]) {
    let slowed = |timing: &Timing, node: usize| timing.speeds[node] < path.fastest[node];
    let (mut first, end) = (0, path.steps.len());
    while let Some(slows) = (first..end).find(|&node| slowed(timing, node)) {
        let last = (slows..end).find(|&node| !slowed(timing, node)).unwrap_or(end);
        while first + 2 < last && !hold_steady(timing, path, safe, first, last) {
            first += (last - first).div_ceil(4);
        }
        first = last;
    }
}

/// Drives from one node to another in the same time as now, at one steady speed as far as the speeds at those
/// nodes allow. Says whether that was safe; if not, nothing has changed.
fn hold_steady(timing: &mut Timing, path: &DrivePath, safe: &[Intervals], first: usize, last: usize) -> bool {
    let steps = &path.steps[first..last];
    let (mut braking, mut regaining) =
        (timing.speeds[first..=last].to_vec(), timing.speeds[first..=last].to_vec());
    for (place, step) in steps.iter().enumerate().take(steps.len() - 1) {
        braking[place + 1] = step.slower(braking[place], Change::Falling);
    }
    // The last rise in speed is kept as it is, since the search has timed it to just miss a body.
    let rise = regaining.windows(2).rposition(|pair| pair[0] >= pair[1]).map_or(0, |place| place + 1);
    for (place, step) in steps.iter().enumerate().take(rise).skip(1).rev() {
        regaining[place] = step.slower(regaining[place + 1], Change::Rising);
    }
    // The most that the two ends' speeds allow, which matters if an end is itself slow.
    let mut most = path.fastest[first..=last].to_vec();
    most[0] = timing.speeds[first];
    for (place, step) in steps.iter().enumerate() {
        most[place + 1] = most[place + 1].min(step.faster(most[place], Change::Rising));
    }
    let speed = |place: usize, steady: f64| steady.max(braking[place]).max(regaining[place]).min(most[place]);
    let duration =
        |place: usize, steady: f64| steps[place].duration(speed(place, steady), speed(place + 1, steady));
    let total = |steady: f64| (0..steps.len()).map(|place| duration(place, steady)).sum::<f64>();
    let came = timing.departures[last - 1]
        + steps[steps.len() - 1].duration(timing.speeds[last - 1], timing.speeds[last]);
    let (available, top) = (came - timing.departures[first], most.iter().copied().fold(0.0, f64::max));
    let (mut low, mut high) = (CREEP * top, top);
    if total(low) < available || total(high) > available {
        return false;
    }
    while high - low > top * 1e-12 {
        let middle = (low + high) / 2.0;
        *(if total(middle) > available { &mut low } else { &mut high }) = middle;
    }
    let mut times = vec![timing.departures[first]];
    (0..steps.len()).for_each(|place| times.push(times[place] + duration(place, high)));
    let is_safe = |(span, safe): (&[f64], &Intervals)| {
        safe.iter().any(|it| it.0 - tolerance::PLANE <= span[0] && span[1] <= it.1 + tolerance::PLANE)
    };
    if !times.windows(2).zip(&safe[first..last]).all(is_safe) {
        return false;
    }
    for (place, &time) in times.iter().enumerate().take(steps.len()).skip(1) {
        (timing.speeds[first + place], timing.departures[first + place]) = (speed(place, high), time);
    }
    true
}
