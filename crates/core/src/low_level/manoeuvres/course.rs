//! From a lead-in and the corners after it to a trajectory.

use super::{Approach, Corner, LeadIn, Manoeuvres, Pose, Poses};
use crate::geometry::{Trajectory, Waypoint, tolerance, wrapped};
use crate::low_level::ramp::{SAMPLE, samples};
use crate::low_level::{Trapezoid, turning_meanwhile};

/// A corner, and the line that follows it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stage {
    pub corner: Corner,
    /// The seconds that the robot loses on its way into the corner, or at it if that is a stop.
    pub delay: f64,
    pub onward: Approach,
}

/// A turn on the spot, which `begins` a little before the robot `stops`.
struct Turn {
    begins: f64,
    stops: f64,
    angle: Trapezoid,
}

impl LeadIn<'_> {
    /// The trajectory that goes on through some stages, and stops at the end of the last one's line.
    pub fn followed_by(&self, stages: impl Iterator<Item = Stage>) -> Trajectory {
        let (manoeuvres, mut approach) = (&self.manoeuvres, self.approach);
        let (mut poses, mut turns) = (self.poses.clone(), Vec::new());
        for Stage { corner, delay, onward } in stages {
            let straight = manoeuvres.up_to(&approach, corner);
            let slowed = straight.delayed(delay).filter(|_| !corner.is_a_stop());
            slowed.unwrap_or(straight).drive(approach.line.direction, &mut poses);
            manoeuvres.roll(corner, (&approach.line, &onward.line), &mut poses);
            if corner.is_a_stop() {
                let ((stop, turned), angle) =
                    (poses[poses.len() - 1], manoeuvres.turn(&approach.line, &onward.line));
                turns.push(Turn {
                    begins: stop.time - manoeuvres.overlap(&approach.line, &angle),
                    stops: stop.time,
                    angle,
                });
                let waits = onward.from.time > stop.time + tolerance::PLANE;
                poses.extend(waits.then_some((Waypoint::new(onward.from.time, stop.position), turned)));
            }
            approach = onward;
        }
        manoeuvres.up_to(&approach, Corner::default()).drive(approach.line.direction, &mut poses);
        turns.iter().for_each(|turn| turn.add_to(&mut poses));
        manoeuvres.with_headings(&poses)
    }
}

impl Turn {
    fn add_to(&self, poses: &mut Poses) {
        let (first, ends) =
            (poses.partition_point(|it| it.0.time < self.stops), self.begins + self.angle.duration);
        let (stop, turned) = poses[first];
        let stands = |it: &&Pose| (it.0.position - stop.position).norm() <= tolerance::PLANE;
        let last = first + poses[first + 1..].iter().take_while(stands).count();
        // It needs waypoints for as long as it turns, and none for a wait after that.
        let (leaves, still) = (poses[last].0.time, ends.max(stop.time + SAMPLE / 4.0));
        let until = if leaves > still + SAMPLE / 4.0 { still } else { leaves };
        let times =
            samples(until - stop.time).map(|it| stop.time + it).chain((until < leaves).then_some(leaves));
        poses.drain(first + 1..=last);
        poses.insert_many(first + 1, times.map(|time| (Waypoint::new(time, stop.position), turned)));
        for (it, turned) in poses {
            *turned += self.angle.covered((it.time - self.begins).clamp(0.0, self.angle.duration));
        }
    }
}

impl Manoeuvres<'_> {
    /// The trajectory through some poses that end at rest. If that is at the goal, it also turns to the goal's heading.
    fn with_headings(&self, poses: &Poses) -> Trajectory {
        let (Self { trip, drive, base, heading, .. }, (end, turned)) = (*self, poses[poses.len() - 1]);
        let goal = drive.goal_heading.filter(|_| (end.position - trip.goal).norm() <= tolerance::SPLICE);
        if !base.is_differential() {
            let moves = Trajectory::through(trip.start, poses[1..].iter().map(|it| it.0));
            return turning_meanwhile(
                &moves,
                &drive.base.planned(),
                (heading, drive.start_motion.turn_rate),
                goal,
            );
        }
        let angle =
            goal.map(|goal| wrapped(goal - heading - turned)).filter(|it| it.abs() > tolerance::LIMIT / 2.0);
        let turn = Trapezoid::turn(angle.unwrap_or(0.0), &base).turning((end, heading + turned));
        let moves = poses[1..].iter().map(|&(it, turned)| (it, Some(heading + turned)));
        Trajectory::through_poses((trip.start, Some(heading)), moves.chain(turn))
    }
}
