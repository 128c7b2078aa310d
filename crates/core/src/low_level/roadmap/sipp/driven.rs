//! SIPP's moves for a robot with a base, which are the [manoeuvres](crate::low_level::manoeuvres) that it will drive.
//!
//! A step leads round the corner at one vertex, and on to the next at full throttle. The step after it decides how that
//! next corner is taken, and so has to check the end of the line again.

use std::ops::Range;

use smallvec::SmallVec;

use super::super::passing::last_unsafe_departure;
use super::{Query, Sipp, Step};
use crate::geometry::{Leg, Trajectory, Waypoint, tolerance};
use crate::low_level::manoeuvres::{Approach, Corner, LeadIn, Line, Poses, Stage, Straight};

/// No line to a vertex is shorter than so many metres, since a rounding error in its start would turn it askew.
const SHORTEST_LINE: f64 = 0.01;

/// The moves of one search.
pub(super) struct Driven<'a> {
    pub search: &'a Sipp,
    pub query: &'a Query<'a>,
    pub lead_in: &'a LeadIn<'a>,
}

/// A move that is being tried: from the end of the step `after` into an `interval`.
struct Move {
    after: u32,
    interval: u32,
    approach: Approach,
    onward: Line,
    /// The seconds that it must lose at least.
    delay: f64,
    /// Whether it loses more for whatever is in its way.
    patient: bool,
}

impl Driven<'_> {
    /// Whether the robot gets safely out of the turn in which it begins.
    pub fn can_begin(&self) -> bool {
        let mut step = self.search.steps[0];
        self.legs(&self.lead_in.poses).all(|leg| self.query.blocker(&leg, &mut step, false).is_none())
    }

    /// The counterpart of [`Sipp::move_after`]. The robot rolls round the corner if it can, and stops there if not.
    pub fn move_after(
        &self,
        after: u32,
        interval: u32,
        ready: f64,
        patient: bool,
        may_stop: bool,
    ) -> Option<Step> {
        let last = &self.search.steps[after as usize];
        let (approach, onward) = (self.approach(last), self.line(after, interval)?);
        let tried = Move { after, interval, approach, onward, delay: ready - last.arrival, patient };
        let rolling = self.lead_in.manoeuvres.rolling(&approach, &onward);
        let rolled = rolling.and_then(|corner| self.round(&tried, corner));
        rolled.or_else(|| (may_stop || rolling.is_none()).then(|| self.round(&tried, Corner::default()))?)
    }

    /// The earliest safe step that takes a move's corner in one way.
    fn round(&self, tried: &Move, corner: Corner) -> Option<Step> {
        let Move { after, interval, approach, onward, patient, .. } = *tried;
        let (Self { search, query, .. }, manoeuvres) = (self, &self.lead_in.manoeuvres);
        let last = &search.steps[after as usize];
        let (source, target) =
            (&search.intervals[last.interval as usize], &search.intervals[interval as usize]);
        let [from, to] = [source.vertex, target.vertex].map(|it| query.distances.vertex(it).position);
        let straight = manoeuvres.up_to(&approach, corner);
        let turning = if corner.is_a_stop() { manoeuvres.standing(&approach.line, &onward) } else { 0.0 };
        let begins = approach.from.time + straight.duration() + turning;
        let mut poses =
            Poses::from_elem((Waypoint::new(begins, from - approach.line.direction * corner.reach), 0.0), 1);
        manoeuvres.roll(corner, (&approach.line, &onward), &mut poses);
        manoeuvres.away_from(corner, &onward).drive(onward.direction, &mut poses);

        let (soonest, duration) = (poses[poses.len() - 1].0.time, query.trip.travel_time(from, to));
        let leaves = if corner.is_a_stop() { begins } else { soonest - duration };
        let delays = tried.delay.max(target.opens - soonest).max(0.0)
            ..(target.closes - soonest).min(source.closes - leaves);
        let unpaid = Step { interval, after, corner, pause: soonest - duration - last.arrival, ..*last };
        let (delay, mut step) = self.least_delay(&poses, delays, unpaid, patient)?;
        (step.departure, step.arrival) = (soonest + delay - duration, soonest + delay);
        step.penalty += query.distances.surcharge(from, to);
        let (straight, standing) = if corner.is_a_stop() {
            (straight, Some(begins + delay))
        } else {
            (straight.delayed(delay)?, None)
        };
        self.comes_safely(last, (&approach, &straight), standing, &mut step, patient).then_some(step)
    }

    /// The least of some `delays` with which some poses are safe, and the step with the penalties that they pay.
    fn least_delay(
        &self,
        poses: &Poses,
        delays: Range<f64>,
        unpaid: Step,
        patient: bool,
    ) -> Option<(f64, Step)> {
        let (mut legs, mut delay): (SmallVec<[Leg; 24]>, f64) = (self.legs(poses).collect(), delays.start);
        // The long leg at the end is the likeliest to be blocked.
        legs.reverse();
        while delay <= delays.end && delay.is_finite() {
            let mut step = unpaid;
            let blocked = legs.iter().enumerate().find_map(|(place, leg)| {
                let own = Leg { start: leg.start + delay, end: leg.end + delay, ..*leg };
                self.query.blocker(&own, &mut step, patient).map(|blocker| (place, own, blocker))
            });
            let Some((place, own, blocker)) = blocked else { return Some((delay, step)) };
            if !patient {
                break;
            }
            delay += (last_unsafe_departure(&own, &blocker) - own.start).max(0.0) + tolerance::TIE;
            legs.swap(0, place);
        }
        None
    }

    /// Whether the robot can come along the line of the step `last` to a corner. At a stop it is
    /// `standing` until some time. Any penalties are added to the `step`.
    fn comes_safely(
        &self,
        last: &Step,
        (approach, straight): (&Approach, &Straight),
        standing: Option<f64>,
        step: &mut Step,
        patient: bool,
    ) -> bool {
        let mut poses = Poses::from_elem((approach.from, 0.0), 1);
        straight.drive(approach.line.direction, &mut poses);
        let known = if self.is_first(last) { 0.0 } else { straight.at_full_throttle() };
        let (end, _) = poses[poses.len() - 1];
        let standing =
            standing.map(|until| Leg::resting(end.position, end.time..until, self.query.trip.radius));
        let unknown = self.legs(&poses).filter(|it| it.end > approach.from.time + known + tolerance::PLANE);
        standing.into_iter().chain(unknown).all(|leg| self.query.blocker(&leg, step, patient).is_none())
    }

    /// Whether the robot can stop at the end of a step, and stay.
    pub fn can_end_with(&self, last: &Step) -> bool {
        let approach = self.approach(last);
        let straight = self.lead_in.manoeuvres.up_to(&approach, Corner::default());
        self.comes_safely(last, (&approach, &straight), Some(f64::INFINITY), &mut { *last }, true)
    }

    /// The trajectory that ends with a step.
    pub fn trace_back(&self, last: Step) -> Trajectory {
        let before = |step: &Step| (!self.is_first(step)).then(|| self.search.steps[step.after as usize]);
        let mut steps: Vec<Step> = std::iter::successors(Some(last), before).collect();
        steps.reverse();
        self.lead_in.followed_by(steps.windows(2).map(|pair| Stage {
            corner: pair[1].corner,
            delay: pair[1].departure - pair[1].pause - pair[0].arrival,
            onward: self.approach(&pair[1]),
        }))
    }

    /// The robot as it comes out of a step's corner.
    fn approach(&self, step: &Step) -> Approach {
        let line = (!self.is_first(step)).then(|| self.line(step.after, step.interval)).flatten();
        let Some(line) = line else { return self.lead_in.approach };
        let vertex = self.query.distances.vertex(self.search.vertex_after(step.after));
        let time = step.arrival - self.lead_in.manoeuvres.away_from(step.corner, &line).duration();
        Approach {
            from: Waypoint::new(time, vertex.position + line.direction * step.corner.reach),
            speed: step.corner.speed,
            line: Line { length: line.length - step.corner.reach, ..line },
        }
    }

    /// The line from the end of a step to an interval's vertex. Only a robot that stands on its goal has one of no length.
    fn line(&self, after: u32, interval: u32) -> Option<Line> {
        let to = self.search.intervals[interval as usize].vertex;
        let (way, first) = (self.query.way(self.search.vertex_after(after), to), self.lead_in.approach.line);
        let is_the_goal = to == self.query.distances.goal();
        match way.norm() > if is_the_goal { tolerance::SPLICE / 2.0 } else { SHORTEST_LINE } {
            true => Some(self.lead_in.manoeuvres.line(way)),
            false => (after == 0 && is_the_goal).then_some(Line { length: 0.0, ..first }),
        }
    }

    fn is_first(&self, step: &Step) -> bool {
        step.interval == self.search.steps[0].interval
    }

    fn legs<'p>(&self, poses: &'p Poses) -> impl Iterator<Item = Leg> + use<'p> {
        let radius = self.query.trip.radius;
        poses.windows(2).map(move |pair| Leg::between(pair[0].0, pair[1].0, radius))
    }
}
