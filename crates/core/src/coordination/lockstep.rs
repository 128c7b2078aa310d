//! Makes any velocity-only plan drivable, by keeping its lines and the order in which robots pass each place.
//!
//! Each robot drives straight from rest to rest, and turns on the spot in between. A move waits for every earlier
//! move that sweeps the same ground, as in a temporal plan graph (Hönig and others, 2016). Robots that sweep the same
//! ground at the same time set off together and keep in step, so they pass each other exactly as they did.
//! The result is slow, but among walls it always exists.

use super::tuning::coupled::SHORTEST_RAMP;
use crate::geometry::{
    Base, Bounds, BoxIndex, Point, Trajectory, Waypoint, bearing, nearest_on_segment, tolerance, unwrapped,
};
use crate::low_level::{Trapezoid, Trip, turning_meanwhile};
use crate::sorting::sort_by_number;

/// A straight move of one robot, with its times in the velocity-only plan.
#[derive(Clone, Copy, Debug)]
pub(super) struct Move {
    pub robot: usize,
    pub from: Waypoint,
    pub to: Waypoint,
}

/// Drivable trajectories for trips that begin at rest, from velocity-only ones that keep clear of each other. A move
/// that waits for another also waits for the `headway`.
pub(super) fn drivable(trips: &[Trip], plan: &[Trajectory], headway: f64) -> Vec<Trajectory> {
    let (moves, overlaps) = aligned_moves(trips, plan);
    let mut drivers: Vec<LockstepRobot> = trips.iter().map(LockstepRobot::new).collect();
    let mut ends: Vec<Option<f64>> = vec![None; moves.len()];
    for first in 0..moves.len() {
        if ends[first].is_some() {
            continue;
        }
        // The moves are in order of time, so one that overlaps is either done already, simultaneous, or later.
        let mut group = vec![first];
        let mut next = 0;
        while let Some(&member) = group.get(next) {
            let together =
                overlaps[member].iter().filter(|&&other| moves[other].from.time == moves[first].from.time);
            let new: Vec<usize> = together.filter(|other| !group.contains(other)).copied().collect();
            group.extend(new);
            next += 1;
        }
        group
            .iter()
            .for_each(|&it| drivers[moves[it].robot].face(moves[it].to.position - moves[it].from.position));
        let cleared =
            group.iter().flat_map(|&it| &overlaps[it]).filter_map(|&other| Some(ends[other]? + headway));
        let departure = group
            .iter()
            .map(|&it| drivers[moves[it].robot].ready())
            .chain(cleared)
            .fold(f64::NEG_INFINITY, f64::max);
        let progress = shared_progress(trips, group.iter().map(|&it| &moves[it]));
        for &member in &group {
            drivers[moves[member].robot].go(departure, moves[member].to.position, &progress);
            ends[member] = Some(departure + progress.duration);
        }
    }
    drivers.into_iter().map(LockstepRobot::finish).collect()
}

/// The plan's moves in order of time, and for each the other robots' moves that sweep the same ground. They are cut
/// so that any two of those either have the same times, or follow one another.
pub(super) fn aligned_moves(trips: &[Trip], plan: &[Trajectory]) -> (Vec<Move>, Vec<Vec<usize>>) {
    let of_robot = |(robot, trajectory): (usize, &Trajectory)| -> Vec<Move> {
        let moving = trajectory.segments().filter(|(from, to)| from.position != to.position);
        moving.map(|(from, to)| Move { robot, from, to }).collect()
    };
    let mut moves: Vec<Move> = plan.iter().enumerate().flat_map(of_robot).collect();
    loop {
        sort_by_number(&mut moves, |it| it.from.time);
        let swept =
            |it: &Move| Bounds::around([it.from.position, it.to.position]).grown(trips[it.robot].radius);
        let index = BoxIndex::new(moves.iter().map(swept));
        let overlapping = |it: &Move| -> Vec<usize> {
            let reach =
                |other: &Move| trips[it.robot].radius + trips[other.robot].radius - tolerance::CONFLICT;
            let near = index.meeting(swept(it)).filter(|&other| moves[other].robot != it.robot);
            near.filter(|&other| distance(it, &moves[other]) < reach(&moves[other])).collect()
        };
        let overlaps: Vec<Vec<usize>> = moves.iter().map(overlapping).collect();
        let cut = |(it, others): (&Move, &Vec<usize>)| {
            halves(it, others.iter().flat_map(|&other| [moves[other].from.time, moves[other].to.time]))
        };
        let finer: Vec<Move> = moves.iter().zip(&overlaps).flat_map(cut).collect();
        if finer.len() == moves.len() {
            return (moves, overlaps);
        }
        moves = finer;
    }
}

/// A move cut in two at the one of these times that is nearest its middle, if any is inside it. The halves
/// overlap fewer moves than the whole, so one cut at a time makes far fewer than all at once.
fn halves(whole: &Move, times: impl Iterator<Item = f64>) -> Vec<Move> {
    let (from, to) = (whole.from, whole.to);
    let off_centre = |time: &f64| (2.0 * time - from.time - to.time).abs();
    let inside = times.filter(|&time| from.time < time && time < to.time);
    let cut = inside.min_by(|a, b| off_centre(a).total_cmp(&off_centre(b)));
    let cut = cut.map(|time| Waypoint::new(time, from.towards(&to, time)));
    [Move { to: cut.unwrap_or(to), ..*whole }]
        .into_iter()
        .chain(cut.map(|from| Move { from, ..*whole }))
        .collect()
}

/// The least distance between the lines of two moves.
fn distance(a: &Move, b: &Move) -> f64 {
    let [a, b] = [a, b].map(|it| (it.from.position, it.to.position));
    let splits = |(from, to): (Point, Point), (one, other): (Point, Point)| {
        (to - from).perp(&(one - from)) * (to - from).perp(&(other - from)) < 0.0
    };
    let gap = |(from, to): (Point, Point), point: Point| (nearest_on_segment(from, to, point) - point).norm();
    if splits(a, b) && splits(b, a) {
        0.0
    } else {
        gap(a, b.0).min(gap(a, b.1)).min(gap(b, a.0)).min(gap(b, a.1))
    }
}

/// The quickest progress from 0 to 1 that all the robots of a group can make along their moves.
fn shared_progress<'a>(trips: &[Trip], group: impl Iterator<Item = &'a Move>) -> Trapezoid {
    let (mut duration, mut ramp) = (tolerance::TIE, tolerance::TIE * tolerance::TIE);
    for it in group {
        let (trip, way) = (&trips[it.robot], it.to.position - it.from.position);
        // The plan's own time covers a move that is too short for its direction to be exact.
        duration = duration.max(trip.velocity.travel_time(way).min(it.to.time - it.from.time));
        ramp = trip.drive.map_or(ramp, |drive| ramp.max(way.norm() / drive.base.planned().max_acceleration));
    }
    Trapezoid::new(1.0, duration.recip(), ramp.max(SHORTEST_RAMP * SHORTEST_RAMP).recip())
}

/// One robot's trajectory, as it is put together.
struct LockstepRobot<'a> {
    trip: &'a Trip,
    poses: Vec<(Waypoint, Option<f64>)>,
}

impl<'a> LockstepRobot<'a> {
    fn new(trip: &'a Trip) -> Self {
        Self { trip, poses: vec![(trip.start, trip.drive.and_then(|drive| drive.start_heading))] }
    }

    fn last(&self) -> (Waypoint, Option<f64>) {
        self.poses[self.poses.len() - 1]
    }

    fn ready(&self) -> f64 {
        self.last().0.time
    }

    fn differential(&self) -> Option<Base> {
        self.trip.drive.map(|drive| drive.base.planned()).filter(Base::is_differential)
    }

    /// Turns a differential base to go this way.
    fn face(&mut self, way: Point) {
        if let Some(base) = self.differential().filter(|_| way.norm() > tolerance::CHECK) {
            let behind = |heading: f64| way.dot(&crate::geometry::unit(heading)) < 0.0;
            self.turn_to(
                bearing(if base.reverse && self.last().1.is_some_and(behind) { -way } else { way }),
                &base,
            );
        }
    }

    fn turn_to(&mut self, target: f64, base: &Base) {
        let (here, Some(heading)) = self.last() else {
            return self.poses.iter_mut().for_each(|pose| pose.1 = Some(target));
        };
        let angle = unwrapped(target, heading) - heading;
        let turn = Trapezoid::turn(if angle.abs() < tolerance::LIMIT / 2.0 { 0.0 } else { angle }, base);
        self.poses.extend(turn.turning((here, heading)));
    }

    fn go(&mut self, departure: f64, to: Point, progress: &Trapezoid) {
        let (start, heading) = (Waypoint::new(departure, self.last().0.position), self.last().1);
        self.poses.extend([start].into_iter().chain(progress.driving(start, to)).map(|it| (it, heading)));
    }

    fn finish(mut self) -> Trajectory {
        let goal_heading = self.trip.drive.and_then(|drive| drive.goal_heading);
        if let Some(base) = self.differential() {
            self.turn_to(goal_heading.or(self.last().1).unwrap_or(0.0), &base);
        }
        let trajectory = Trajectory::through_poses(self.poses[0], self.poses[1..].iter().copied());
        match self.trip.drive.filter(|drive| !drive.base.is_differential()) {
            Some(drive) => {
                let heading = drive.start_heading.or(goal_heading).unwrap_or(0.0);
                turning_meanwhile(&trajectory, &drive.base.planned(), (heading, 0.0), goal_heading)
            }
            None => trajectory,
        }
    }
}
