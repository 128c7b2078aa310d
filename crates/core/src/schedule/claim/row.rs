//! The row of discs or outlines that covers all the places where a silent robot may have stopped.

use std::ops::Range;
use std::sync::Arc;

use super::{Claim, ClaimKind, Reservation};
use crate::geometry::{Bounds, Mover, Point, Trajectory, Waypoint, tolerance::SPLICE};
use crate::schedule::spacing::{Spacing, chord};

/// A path is reserved as a row of discs or outlines, with notches this deep (metres) between them, up to [`MOST_DISCS`].
const ROW_NOTCH: f64 = 0.005;
const MOST_DISCS: f64 = 1000.0;
/// So many discs of a row are tested as one.
pub(super) const ROW_CHUNK: usize = 16;

impl Claim {
    /// Each disc of the row that a robot [meets](Reservation::meets), and when.
    pub(super) fn meetings_in_row<'a>(
        &'a self,
        robot: Mover<'a>,
        from: f64,
        spacing: &'a Spacing,
    ) -> impl Iterator<Item = (ClaimKind, f64)> + 'a {
        self.row_near(robot.track, robot.shape.radius, from).flat_map(move |(discs, Range { start, end })| {
            discs.iter().filter_map(move |disc| {
                let time = if start > from {
                    disc.touches(robot, start.max(disc.present.start)..end.min(disc.present.end), spacing)
                } else {
                    disc.meets(robot, from, spacing)
                };
                Some((disc.kind, time?))
            })
        })
    }

    /// When a robot first comes to a place in the row at which the silent robot was due before it, `during` a time.
    pub fn meets_overdue_row(&self, robot: Mover, during: Range<f64>, spacing: &Spacing) -> Option<f64> {
        let near = robot.track.since(during.start).until(during.end);
        let meets = |disc: &Reservation| {
            let ClaimKind::Silent { due } = disc.kind else { return None };
            spacing.contact(
                robot.shape.on(&near),
                disc.mover(),
                during.start.max(due)..during.end,
                spacing.parting,
            )
        };
        self.row_near(&near, robot.shape.radius, during.start)
            .flat_map(|(discs, _)| discs)
            .filter_map(meets)
            .reduce(f64::min)
    }

    /// The chunks of a silent robot's row that a robot of this `radius` on `trajectory` comes near, from `from` on. Each has
    /// a time outside which the robot is not near it.
    pub fn row_near<'a>(
        &'a self,
        trajectory: &'a Trajectory,
        radius: f64,
        from: f64,
    ) -> impl Iterator<Item = (&'a [Reservation], Range<f64>)> + 'a {
        let ahead = &trajectory.waypoints()[trajectory.next_after(from).saturating_sub(1)..];
        let swept = (!self.row_boxes.is_empty()).then(|| Bounds::around(ahead.iter().map(|it| it.position)));
        let chunks = self.parts[self.row_start..].chunks(ROW_CHUNK).zip(&self.row_boxes);
        chunks.filter_map(move |(discs, bounds)| {
            let (reach, last) = (
                Some(bounds.grown(radius)).filter(|it| swept.is_some_and(|own| own.meets(it)))?,
                ahead.len() - 1,
            );
            let is_near = |&place: &usize| {
                let (a, b) = (ahead[place].position, ahead[last.min(place + 1)].position);
                reach.meets(&Bounds { min: a.inf(&b), max: a.sup(&b) })
            };
            let (enters, leaves) = ((0..=last).find(is_near)?, (0..=last).rfind(is_near)? + 1);
            let start = if enters == 0 { from } else { ahead[enters].time };
            Some((discs, start..ahead.get(leaves).map_or(f64::INFINITY, |it| it.time)))
        })
    }

    /// Whether a disc of a silent robot's row may come within `distance` of a place.
    pub fn has_row_near(&self, place: Point, distance: f64) -> bool {
        let around = Bounds::around([place]).grown(distance);
        self.row_boxes.iter().any(|it| it.meets(&around))
    }

    /// The same claim for a robot that at `time` is on a silent robot's route, if it is. It cannot keep off that
    /// route, so it is to be gone from each place before the silent robot is due.
    pub fn for_robot_at(self: &Arc<Self>, robot: Mover, time: f64) -> Arc<Self> {
        let covers = |part: &Reservation| {
            matches!(part.kind, ClaimKind::Silent { .. }) && part.room(robot, time) < part.radius - SPLICE
        };
        if !self.parts.iter().any(covers) {
            return Arc::clone(self);
        }
        let timed = |part: &Reservation| match part.kind {
            ClaimKind::Silent { due } => Reservation { present: due..part.present.end, ..part.clone() },
            _ => part.clone(),
        };
        self.with_parts(self.parts.iter().map(timed).collect())
    }
}

/// Points along a body's trajectory, so close that copies of the body on them cover all that it sweeps.
pub(super) fn row_along(Mover { track: trajectory, shape }: Mover) -> Vec<Waypoint> {
    // No part of the body goes further than this between two waypoints.
    let travel = |from: Waypoint, to: Waypoint| {
        let turned = trajectory.motion(from.time).turn_rate.abs() * (to.time - from.time);
        (to.position - from.position).norm() + shape.footprint.map_or(0.0, |it| it.radius() * turned)
    };
    let whole: f64 = trajectory.segments().map(|(from, to)| travel(from, to)).sum();
    let apart = chord(2.0 * shape.padding(), ROW_NOTCH).max(whole / MOST_DISCS).max(ROW_NOTCH);
    let (mut row, mut ahead) = (vec![trajectory.first()], apart);
    for (from, to) in trajectory.segments() {
        let length = travel(from, to);
        while ahead <= length {
            let time = from.time + (to.time - from.time) * ahead / length;
            row.push(Waypoint::new(time, from.position.lerp(&to.position, ahead / length)));
            ahead += apart;
        }
        ahead -= length;
    }
    row.push(trajectory.last());
    row
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Shape;
    use crate::problem::Site;
    use crate::schedule::spacing::tests::along_x;
    use crate::schedule::{Uncertainty, Vehicle};

    #[test]
    fn a_row_is_met_as_its_discs_are_one_by_one() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut wander = || {
            let waypoint =
                |step: u32| Waypoint::new(f64::from(step), Point::new(rng.f64(), rng.f64()) * 12.0);
            Trajectory::new((1..7).map(waypoint).collect()).unwrap()
        };
        let velocity = crate::geometry::VelocityBounds::speed(1.0).unwrap();
        let vehicle = Vehicle {
            name: "r".into(),
            body_radius: 0.3,
            radius: 0.4,
            footprint: None,
            velocity,
            base: None,
        };
        for from in (0..80).map(|it| 0.1 * f64::from(it)) {
            let (route, way, spacing) = (Arc::new(wander()), wander(), &Spacing::NONE);
            let silent = Uncertainty::Silent([Trajectory::clone(&route)].into());
            let claim =
                Claim::of_robot(&vehicle, &route, &silent, (spacing, &Site::default()), f64::INFINITY);
            let way = vehicle.shape().on(&way);
            for claim in [claim.for_robot_at(vehicle.shape().on(&route), route.first().time), claim] {
                let one_by_one = claim.parts.iter().filter_map(|it| it.meets(way, from, spacing));
                let times: Vec<f64> = claim.meetings(way, from, spacing).map(|it| it.1).collect();
                assert_eq!(times.len(), one_by_one.clone().count());
                assert!(one_by_one.zip(times).all(|(a, b)| (a - b).abs() < 1e-5));
            }
        }
    }

    #[test]
    fn a_row_of_discs_covers_a_path_from_end_to_end() {
        let row =
            row_along(Shape::disc(0.25).on(&along_x(&[(0.0, 0.0), (0.1, 0.01), (5.0, 0.01), (9.0, 4.0)])));
        assert_eq!((row[0].position.x, row[row.len() - 1].position.x), (0.0, 4.0));
        assert!(row.windows(2).all(|pair| pair[1].position.x - pair[0].position.x < 0.142));
        assert!(row[1].time > 5.0);
    }
}
