//! What one measurement says about a robot's motion, and how the robot will go on from it.

use stgcs_core::geometry::{
    Base, Motion, Point, Trajectory, Waypoint, beyond_limits, nearest_on_segment, tolerance, unit, unwrapped,
    wrapped,
};
use stgcs_core::low_level::pose_on_curve;
use stgcs_core::schedule::{Agent, Vehicle};

use super::Odometry;

/// A robot that is slower than this, in m/s and rad/s, stands.
const STANDING: (f64, f64) = (0.05, 0.1);
/// A robot is looked for on its path as far as this many seconds behind its time, and ahead of it.
const NEAR_IN_TIME: (f64, f64) = (2.0, 0.5);
/// It drives along its path if the cosine between the two is at least this...
const ALONG: f64 = 0.95;
/// ...it is at most this many times as fast as was planned there...
const OVERSPEED: f64 = 1.15;
/// ...and at most this many times as far off as a robot that is on the path.
const BESIDE: f64 = 4.0;
/// A base has about the motion that it should if it could make up the difference in this many seconds.
const CATCHING_UP: f64 = 0.2;
/// A robot that rolls on is followed for this many seconds, which is longer than any takes to be stopped.
const ROLLING: f64 = 12.0;
/// The seconds between its waypoints.
const ROLLING_STEP: f64 = 0.2;

impl Odometry {
    pub(super) fn is_rolling(&self) -> bool {
        self.velocity.norm() > STANDING.0
    }

    pub(super) fn is_standing(&self) -> bool {
        !self.is_rolling() && self.turn_rate.abs() <= STANDING.1
    }

    /// How far the robot faces from where a trajectory has it face, if both are known.
    pub(super) fn heading_error(&self, trajectory: &Trajectory) -> Option<f64> {
        Some(wrapped(self.heading? - trajectory.heading(self.stamp)?).abs())
    }

    /// When a trajectory has the robot where it is, if it is `within` that distance of the path and drives along it.
    pub(super) fn time_on(&self, trajectory: &Trajectory, within: f64) -> Option<f64> {
        let near = trajectory.since(self.stamp - NEAR_IN_TIME.0).until(self.stamp + NEAR_IN_TIME.1);
        let along = |(from, to): &(Waypoint, Waypoint)| {
            let way = to.position - from.position;
            way.dot(&self.velocity) > ALONG * way.norm() * self.velocity.norm()
        };
        let nearest = near.segments().filter(along).map(|it| passing(it, self.position));
        nearest.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|it| it.0 <= within).map(|(_, time)| time)
    }

    /// Whether the robot faces and turns about as a trajectory does at `time`, if that is driven at this `pace`.
    pub(super) fn turns_as(&self, trajectory: &Trajectory, time: f64, pace: f64, base: &Base) -> bool {
        let error = Self { stamp: time, ..*self }.heading_error(trajectory);
        let lacking = (self.turn_rate - trajectory.motion(time).turn_rate * pace).abs();
        error.is_none_or(|error| error.cos() > ALONG && lacking < CATCHING_UP * base.max_turn_acceleration)
    }

    /// Whether the robot has about the motion that a trajectory has at `time`, and can have reached by `now` the
    /// motion that follows as much later.
    pub(super) fn keeps_pace(&self, trajectory: &Trajectory, time: f64, now: f64, base: &Base) -> bool {
        let can_match = |elapsed: f64| {
            let (planned, allowed) = (trajectory.motion(time + elapsed), CATCHING_UP + elapsed);
            (self.velocity - planned.velocity).norm() < allowed * base.max_acceleration
                && (self.heading.is_none()
                    || (self.turn_rate - planned.turn_rate).abs() < allowed * base.max_turn_acceleration)
        };
        can_match(0.0) && can_match((now - self.stamp).max(0.0)) && self.turns_as(trajectory, time, 1.0, base)
    }

    /// Whether the robot can by `now` be within its `margin` of where a trajectory then has it.
    pub(super) fn can_be_on(&self, trajectory: &Trajectory, now: f64, margin: f64, base: &Base) -> bool {
        let age = (now - self.stamp).max(0.0);
        let gap = trajectory.position(self.stamp + age) - self.position - self.velocity * age;
        gap.norm() <= margin + base.max_acceleration * age * age / 2.0
    }

    /// The robot at rest at `position`, facing as it does.
    pub(super) fn at_rest(&self, vehicle: &Vehicle, position: Point) -> Trajectory {
        Trajectory::through_poses((Waypoint::new(self.stamp, position), vehicle.base.and(self.heading)), [])
    }

    /// How the robot [rolls on](Self::rolling_on) until a `time`, and then stops as soon as it can. Where it cannot brake
    /// along its path, as in a sharp bend at a crawl, it keeps to the arc that it is on if that ends `within` the same place.
    fn stop(&self, agent: &Agent, within: f64, time: f64) -> Trajectory {
        let Agent { vehicle, trajectory: old, .. } = agent;
        let along =
            |path: &Trajectory| vehicle.emergency_stop(&self.rolling_on(vehicle, path, within, time), time);
        let on_path = along(old);
        let is_too_hard = |base: Base| {
            beyond_limits(&on_path, &base.without_reserve(), Motion::default()).any(|it| it.0 > self.stamp)
        };
        let pathless = || Trajectory::standing(self.stamp, self.position, old.heading(self.stamp));
        let on_arc = vehicle.base.is_some_and(is_too_hard).then(|| along(&pathless()));
        on_arc.filter(|it| (it.last().position - on_path.last().position).norm() <= within).unwrap_or(on_path)
    }

    /// The [stop](Self::stop) to send `now`. Trajectories that meet are driven as one, so if it would by chance cross the robot's
    /// own just then, at another speed, the robot is stopped along its own instead.
    pub(super) fn stop_to_send(&self, agent: &Agent, within: f64, now: f64, time: f64) -> Trajectory {
        let (old, stop) = (&agent.trajectory, self.stop(agent, within, time));
        let crosses = agent.vehicle.base.is_some()
            && old.velocity(now) != Point::zeros()
            && (stop.position(now) - old.position(now)).norm() < tolerance::SPLICE
            && (stop.velocity(now) - old.velocity(now)).norm() > tolerance::JOIN;
        if crosses { agent.vehicle.emergency_stop(old, time) } else { stop }
    }

    /// How the robot goes on if nothing stops it, with a waypoint at the time `until`. A base that drives along its
    /// `old` path keeps to that at the pace that it has now, as its follower does: on the path if it is `within` that
    /// distance of it, and beside it if not. Any other robot keeps its velocity and its turn rate.
    fn rolling_on(&self, vehicle: &Vehicle, old: &Trajectory, within: f64, until: f64) -> Trajectory {
        let start = Waypoint::new(self.stamp, self.position);
        let (Some(base), Some(heading)) = (vehicle.base, self.heading.or(old.heading(self.stamp))) else {
            let end = Waypoint::new(start.time + ROLLING, start.position + self.velocity * ROLLING);
            return Trajectory::through(start, [end]);
        };
        let pace = |time: f64| self.velocity.norm() / old.velocity(time).norm();
        let heading = unwrapped(heading, old.heading(self.stamp).unwrap_or(heading));
        let facing = |elapsed: f64| {
            Some(heading + self.turn_rate.clamp(-base.max_turn_rate, base.max_turn_rate) * elapsed)
        };
        let keeps_to_it = |&time: &f64| {
            self.is_rolling()
                && pace(time) < OVERSPEED
                && (!base.is_differential() || self.turns_as(old, time, pace(time).min(1.0), &base))
        };
        if let Some(time) = self.time_on(old, BESIDE * within).filter(keeps_to_it) {
            let offset = self.position - old.position(time);
            let shift = if offset.norm() > within { offset } else { Point::zeros() };
            let along = self.sampled(until, |elapsed| {
                let (position, heading) = pose_on_curve(old, time + elapsed * pace(time).min(1.0), &base);
                (position + shift, if base.is_differential() { heading } else { facing(elapsed) })
            });
            // At speed, even a small angle to the path is more than the base can make up at once.
            let is_along =
                (along.velocity(self.stamp) - self.velocity).norm() < CATCHING_UP * base.max_acceleration;
            // So is a bend or a hard stop that begins just there.
            let (later, time) =
                (along.motion_into(until), CATCHING_UP + (until - ROLLING_STEP - self.stamp).max(0.0));
            let can_turn = (later.turn_rate - self.turn_rate).abs() < time * base.max_turn_acceleration;
            let can_slow = self.velocity.norm() - later.velocity.norm() < time * base.max_acceleration;
            if is_along && can_slow && (self.heading.is_none() || can_turn) {
                return along;
            }
        }
        if !base.is_differential() {
            return self.sampled(until, |elapsed| (self.position + self.velocity * elapsed, facing(elapsed)));
        }
        let speed = if self.is_rolling() { self.velocity.dot(&unit(heading)) } else { 0.0 };
        let most = base.max_turn_rate.min(base.planned().max_acceleration / speed.abs());
        let turn_rate = self.turn_rate.clamp(-most, most);
        self.sampled(until, |elapsed| {
            (
                self.position + arc(unit(heading) * speed, turn_rate, elapsed),
                Some(heading + turn_rate * elapsed),
            )
        })
    }

    /// Where the robot goes in so many `seconds` if its wheels keep their speeds.
    pub(super) fn keeping_on(&self, vehicle: &Vehicle, seconds: f64) -> Trajectory {
        let turn_rate = vehicle.base.filter(Base::is_differential).map_or(0.0, |_| self.turn_rate);
        let at = |step: i32| {
            let elapsed = f64::from(step) * ROLLING_STEP;
            Waypoint::new(self.stamp + elapsed, self.position + arc(self.velocity, turn_rate, elapsed))
        };
        Trajectory::through(at(0), (1..=(seconds / ROLLING_STEP) as i32).map(at))
    }

    /// The trajectory through the `pose` at each time since this measurement, with a waypoint at the time `until`.
    fn sampled(&self, until: f64, pose: impl Fn(f64) -> (Point, Option<f64>)) -> Trajectory {
        let at = |step: i32| {
            let time = until + f64::from(step) * ROLLING_STEP;
            let (position, heading) = pose(time - self.stamp);
            (Waypoint::new(time, position), heading)
        };
        let first = ((self.stamp - until) / ROLLING_STEP).floor() as i32;
        Trajectory::through_poses(at(first), (first + 1..(ROLLING / ROLLING_STEP) as i32).map(at))
    }
}

/// How near a body comes to a place between two waypoints, and when. If it only turns, the whole turn counts as made.
pub(super) fn passing((from, to): (Waypoint, Waypoint), place: Point) -> (f64, f64) {
    let foot = nearest_on_segment(from.position, to.position, place);
    let length = (to.position - from.position).norm();
    let share = if length > 0.0 { ((foot - from.position).norm() / length).min(1.0) } else { 1.0 };
    ((foot - place).norm(), from.time + (to.time - from.time) * share)
}

/// How far a body gets in so many `seconds` if it begins with this velocity, which turns steadily.
fn arc(velocity: Point, turn_rate: f64, seconds: f64) -> Point {
    let half_turn = turn_rate * seconds / 2.0;
    let chord = velocity * seconds * if half_turn == 0.0 { 1.0 } else { half_turn.sin() / half_turn };
    chord * half_turn.cos() + Point::new(-chord.y, chord.x) * half_turn.sin()
}

#[cfg(test)]
mod tests {
    use stgcs_core::geometry::{BaseKind, VelocityBounds};

    use super::*;

    fn differential() -> (Agent, Base) {
        let (base, velocity) =
            (Base::new(BaseKind::Differential, 1.0, 1.5, 2.0), VelocityBounds::speed(1.2).unwrap());
        let vehicle = Vehicle {
            footprint: None,
            name: "r".into(),
            body_radius: 0.3,
            radius: 0.4,
            velocity,
            base: Some(base),
        };
        (Agent::new(vehicle), base)
    }

    #[test]
    fn a_base_can_drive_its_stop_from_where_it_sets_off_while_it_still_turns() {
        let (mut agent, base) = differential();
        let poses = [
            (0.0, 0.0, 0.187),
            (0.24, 0.0, 0.048),
            (0.48, 0.023, 0.0),
            (0.72, 0.092, 0.0),
            (0.96, 0.207, 0.0),
        ];
        let waypoints = poses.map(|(time, x, _)| Waypoint::new(time, Point::new(x, 0.0)));
        let headings = poses.map(|it| it.2).into();
        agent.trajectory = Trajectory::new(waypoints.into()).unwrap().with_headings(headings).unwrap().into();
        for step in 0..40 {
            let mut odometry =
                Odometry::new(0.8, Point::new(0.0005 * f64::from(step), 0.0), unit(0.1) * 0.08);
            (odometry.heading, odometry.turn_rate) = (Some(0.1), -0.19);
            let stop = odometry.stop(&agent, 0.06, 0.96);
            let mut faults = beyond_limits(&stop, &base.without_reserve(), Motion::default());
            assert_eq!(faults.find(|it| it.0 > 0.8), None, "{stop:?}");
        }
    }

    #[test]
    fn a_stop_from_odometry_that_meets_the_trajectory_has_its_speed_there() {
        let (mut agent, _) = differential();
        let east = [0.0, 9.0].map(|time| Waypoint::new(time, Point::new(time, 0.0)));
        agent.trajectory = Trajectory::new(east.into()).unwrap().with_headings(vec![0.0; 2]).unwrap().into();
        for (x, expected) in [(5.0, 1.0), (4.99, 0.8)] {
            let mut odometry = Odometry::new(5.0, Point::new(x, 0.0), Point::new(0.8, 0.0));
            odometry.heading = Some(0.0);
            let stop = odometry.stop_to_send(&agent, 0.06, 5.0, 5.1);
            assert!((stop.velocity(5.0).x - expected).abs() < 1e-6 && stop.last().time < 6.5, "{stop:?}");
        }
    }

    #[test]
    fn a_stop_begins_about_as_fast_as_was_measured_though_the_trajectory_brakes_hard() {
        let (mut agent, base) = differential();
        let points = [(4.0, -0.8), (5.02, 0.016), (5.1, 0.04), (5.4, 0.05)];
        let waypoints = points.map(|(time, x)| Waypoint::new(time, Point::new(x, 0.0)));
        agent.trajectory =
            Trajectory::new(waypoints.into()).unwrap().with_headings(vec![0.0; 4]).unwrap().into();
        let mut odometry = Odometry::new(5.0, Point::zeros(), Point::new(0.8, 0.0));
        odometry.heading = Some(0.0);
        let lacking = 0.8 - odometry.stop(&agent, 0.06, 5.21).velocity(5.1).x;
        assert!(lacking < (0.1 + CATCHING_UP) * base.max_acceleration, "{lacking}");
    }

    #[test]
    fn a_base_that_drives_askew_to_its_path_is_taken_to_go_on_as_it_was_measured() {
        let (mut agent, _) = differential();
        let east = [0.0, 9.0].map(|time| Waypoint::new(time, Point::new(1.1 * time, 0.0)));
        agent.trajectory = Trajectory::new(east.into()).unwrap().with_headings(vec![0.0; 2]).unwrap().into();
        for (angle, expected) in [(0.05, 0.0), (0.28, 0.28)] {
            let mut odometry = Odometry::new(5.0, Point::new(5.4, 0.0), unit(angle) * 1.1);
            odometry.heading = Some(angle);
            let onward = odometry.rolling_on(&agent.vehicle, &agent.trajectory, 0.06, 5.1).velocity(5.05);
            assert!((onward - unit(expected) * 1.1).norm() < 1e-6, "{angle}: {onward:?}");
        }
    }

    #[test]
    fn a_base_does_not_keep_pace_with_a_trajectory_that_has_sped_away_since_it_was_measured() {
        let base = Base::new(BaseKind::Differential, 1.0, 1.5, 2.0);
        let points = [(0.0, 0.0), (0.2, 0.1), (0.4, 0.24), (0.6, 0.42)];
        let waypoints = points.map(|(time, x)| Waypoint::new(time, Point::new(x, 0.0)));
        let speeding_up = Trajectory::new(waypoints.into()).unwrap();
        let odometry = Odometry::new(5.0, Point::new(0.095, 0.0), Point::new(0.35, 0.0));
        assert!(odometry.keeps_pace(&speeding_up, 0.19, 5.0, &base));
        assert!(!odometry.keeps_pace(&speeding_up, 0.19, 5.22, &base));
    }
}
