//! The line that a robot's centre is about to follow, and the first point that its body would meet.

use stgcs_core::geometry::{Bounds, Footprint, Point, wrapped};

use crate::control::Pose;

/// A trajectory is sampled every so many seconds...
const STEP: f64 = 0.1;
/// ...at most this often.
const MOST_STEPS: u32 = 200;
/// It has come to a halt if it is slower than this, in m/s, after its first so many steps.
const HALT: (f64, u32) = (0.005, 3);
/// A robot that is beside its path is back on it after this many metres.
const REJOINING: f64 = 1.0;
/// A robot that is within its berth of something already may come this many metres nearer, which is the noise of a point.
const NOISE: f64 = 0.01;
/// A point that is this many metres inside a robot's outline has been run into.
const INSIDE: f64 = 0.02;
/// The thing that it is on may reach this many metres beyond it, or this share of the robot's radius if that is less.
const UNSEEN: (f64, f64) = (0.16, 0.65);

/// How far behind its centre a point that a robot has run into must be, for the robot to be leaving it.
pub(super) fn clearly_behind(radius: f64) -> f64 {
    UNSEEN.0.min(UNSEEN.1 * radius)
}

/// The corners of the line, from where the robot is.
#[derive(Clone, Debug)]
pub(in crate::control) struct Way {
    corners: Vec<Point>,
    /// Which way the robot faces at each.
    headings: Vec<f64>,
    /// Whether the plan moves. If not, the way only leads to where the plan stands.
    pub leads_on: bool,
}

impl Way {
    /// The way of a robot at `start`, whose `plan` gives a place for each number of seconds from now. It ends after
    /// `length`, or where the plan next halts: what is beyond may well have gone by the time that it sets off again.
    ///
    /// A robot that `keeps_offset` follows the plan's shape and closes in on it. Any other heads straight for it.
    /// A turn counts as the way that it takes a point which is `swing` from the centre.
    pub fn new(
        start: Pose,
        plan: impl Fn(f64) -> Pose,
        (keeps_offset, swing): (bool, f64),
        length: f64,
    ) -> Self {
        let (mut corners, mut headings, mut planned, mut covered) =
            (vec![start.position], vec![start.heading], plan(0.0), 0.0);
        let offset = if keeps_offset { start.position - planned.position } else { Point::zeros() };
        let askew = wrapped(start.heading - planned.heading);
        let unwound = start.heading - askew - planned.heading;
        for step in 1..=MOST_STEPS {
            let next = plan(STEP * f64::from(step));
            let advance =
                (next.position - planned.position).norm().max(swing * (next.heading - planned.heading).abs());
            if advance >= HALT.0 * STEP {
                (planned, covered) = (next, covered + advance);
                let kept = (1.0 - covered / REJOINING).max(0.0);
                corners.push(next.position + offset * kept);
                headings.push(next.heading + unwound + askew * kept);
            } else if step >= HALT.1 {
                corners.push(next.position);
                headings.push(next.heading + unwound);
                break;
            }
            if covered >= length {
                break;
            }
        }
        Self { corners, headings, leads_on: covered > 0.0 }
    }

    /// The same as [`Self::first_met`] for an outline.
    pub fn first_met_by(
        &self,
        footprint: &Footprint,
        points: impl Iterator<Item = Point>,
        berth: f64,
    ) -> Option<(f64, Point)> {
        let near = Bounds::around(self.corners.iter().copied()).grown(footprint.radius() + berth);
        let start = Pose { position: self.corners[0], heading: self.headings[0] };
        let points = points.filter(|&it| near.meets(&Bounds { min: it, max: it }));
        let gaps: Vec<(Point, f64)> = points.map(|it| (it, start.gap(footprint, it))).collect();
        let kept = (gaps.iter().map(|it| it.1).reduce(f64::min)? - NOISE).min(berth).max(berth.min(NOISE));
        let met = |&(point, gap): &(Point, f64)| {
            let is_stuck_on = gap < -INSIDE
                && (start.position - point).dot(&self.course()) < clearly_behind(footprint.half_width());
            let room =
                if is_stuck_on { 0.0 } else { self.sweeps(footprint, point, kept.min(gap - NOISE / 2.0))? };
            Some((room, point))
        };
        gaps.iter().filter_map(met).min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// After how many metres an outline is first this `near` to a point. It moves on by the gap that is left.
    fn sweeps(&self, footprint: &Footprint, point: Point, near: f64) -> Option<f64> {
        let (mut covered, mut free) = (0.0, 0.0);
        for (ends, headings) in self.corners.windows(2).zip(self.headings.windows(2)) {
            let (shift, swing) =
                ((ends[1] - ends[0]).norm(), footprint.radius() * (headings[1] - headings[0]).abs());
            // No part of the outline goes further than both together.
            while free < shift + swing {
                let share = free / (shift + swing);
                let heading = headings[0] + (headings[1] - headings[0]) * share;
                let spare =
                    Pose { position: ends[0].lerp(&ends[1], share), heading }.gap(footprint, point) - near;
                if spare < 0.0 {
                    return Some(covered + share * shift.max(swing));
                }
                free += spare.max(NOISE);
            }
            (covered, free) = (covered + shift.max(swing), free - shift - swing);
        }
        None
    }

    /// How far along it a disc of this `radius` first comes within its `berth` of one of the points, and which.
    ///
    /// Only points that it comes nearer to count, so it can leave a thing that it stands at. If it is within its
    /// berth of something already, it may go on as near as that, as along a wall. If it has run into something, it may
    /// only go clearly away from that.
    pub fn first_met(
        &self,
        points: impl Iterator<Item = Point> + Clone,
        radius: f64,
        berth: f64,
    ) -> Option<(f64, Point)> {
        let (start, near) =
            (self.corners[0], Bounds::around(self.corners.iter().copied()).grown(radius + berth));
        let points = points.filter(|&it| near.meets(&Bounds { min: it, max: it }));
        let gap = points.clone().map(|it| (it - start).norm()).reduce(f64::min)? - radius;
        let kept = radius + (gap - NOISE).min(berth).max(berth.min(NOISE));
        let course = self.course();
        let met = |point: Point| {
            let distance = (point - start).norm();
            let is_stuck_on =
                distance < radius - INSIDE && (start - point).dot(&course) < clearly_behind(radius);
            if is_stuck_on { Some(0.0) } else { self.reaches(point, kept.min(distance - NOISE / 2.0)) }
        };
        points.filter_map(|point| Some((met(point)?, point))).min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// The direction in which it sets off.
    fn course(&self) -> Point {
        let mut moves = self.corners.iter().map(|it| it - self.corners[0]);
        let first = moves.clone().find(|it| it.norm() > 5.0 * NOISE).or(moves.next_back());
        first.and_then(|it| it.try_normalize(0.0)).unwrap_or_default()
    }

    /// After how many metres it is first this `near` to a point.
    fn reaches(&self, point: Point, near: f64) -> Option<f64> {
        let mut covered = 0.0;
        for ends in self.corners.windows(2) {
            let (side, offset) = (ends[1] - ends[0], point - ends[0]);
            let length = side.norm();
            let (along, depth) =
                (side.dot(&offset) / length, near * near - (side.perp(&offset) / length).powi(2));
            if along > 0.0 && depth > 0.0 && along - depth.sqrt() <= length {
                return Some(covered + (along - depth.sqrt()).max(0.0));
            }
            covered += length;
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How far a disc of 0.5 m with a berth of 0.04 m gets from the origin along x, if the plan halts after 3 m.
    fn room(points: &[[f64; 2]]) -> Option<f64> {
        let plan =
            |time: f64| Pose { position: Point::x() * (time.min(3.0) + (time - 4.0).max(0.0)), heading: 0.0 };
        let way = Way::new(Pose::default(), plan, (true, 0.0), 9.0);
        let met = way.first_met(points.iter().map(|&it| it.into()), 0.5, 0.04);
        met.map(|(room, _)| (room * 1e3).round() / 1e3)
    }

    #[test]
    fn a_point_is_met_if_it_is_within_the_berth_before_the_next_halt() {
        assert_eq!(room(&[[2.5, 0.0], [2.0, 0.0]]), Some(1.46));
        assert!(room(&[[2.0, 0.53]]).is_some());
        assert_eq!(room(&[[2.0, 0.55], [3.55, 0.0]]), None);
    }

    #[test]
    fn a_robot_may_leave_what_it_stands_at_and_go_on_along_it_but_not_into_it() {
        assert_eq!(room(&[[-0.505, 0.0]]), None);
        assert_eq!(room(&[[0.0, 0.525], [1.0, 0.525]]), None);
        assert!(room(&[[0.0, 0.525], [1.0, 0.505]]).is_some());
        assert_eq!(room(&[[0.505, 0.0]]), Some(0.005));
    }

    #[test]
    fn a_robot_that_has_run_into_something_may_only_go_clearly_away() {
        let rooms = [[0.3, 0.0], [-0.1, 0.4], [-0.1, 0.0], [-0.3, 0.2]].map(|it| room(&[it]));
        assert_eq!(rooms, [Some(0.0), Some(0.0), Some(0.0), None]);
    }
}
