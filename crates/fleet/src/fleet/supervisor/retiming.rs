//! The same path at other times: slower, after a wait, or with a stop on the way.

use stgcs_core::geometry::tolerance::{RAMP, SLIP};
use stgcs_core::geometry::{Base, Motion, Point, Trajectory, Waypoint};
use stgcs_core::low_level::pose_on_curve;
use stgcs_core::problem::Site;

use crate::fleet::motion::passing;

/// A base that has stopped on its way sets off with one of these shares of the acceleration that plans may use. On a
/// curve it needs some of that to turn.
const SETTING_OFF: [f64; 2] = [0.9, 0.4];

/// A limit that is `speed` up to the time `until`, and then rises by so many m/s².
#[derive(Clone, Copy)]
pub(super) struct SpeedLimit {
    pub speed: f64,
    pub until: f64,
    pub rise: f64,
}

impl SpeedLimit {
    /// The share of the speed that `old` has at `old_time` which it allows at `time`.
    fn pace(&self, time: f64, old: &Trajectory, old_time: f64) -> f64 {
        ((self.speed + self.rise * (time - self.until).max(0.0)) / old.velocity(old_time).norm()).min(1.0)
    }
}

/// A trajectory that stands for so many seconds more at a `time`.
pub(super) fn with_wait(trajectory: &Trajectory, time: f64, delay: f64) -> Trajectory {
    trajectory.until(time).followed_by(&trajectory.since(time).shifted(delay, Point::zeros()))
}

/// A trajectory so many seconds later, if a base can drive all of that from `now` on. It may bring back what was past: a
/// stop that cut a segment short has left the step of speed before it too little time.
pub(super) fn put_off(
    old: &Trajectory,
    delay: f64,
    now: f64,
    base: &Base,
    site: &Site,
) -> Option<Trajectory> {
    let new = old.shifted(delay, Point::zeros());
    let is_drivable =
        site.beyond_limits(&new, &base.without_reserve(), Motion::default()).all(|it| it.0 < now);
    is_drivable.then_some(new)
}

/// Trajectories that make a `stop` on the path of `old` after the time `now`, and then go on along that, at least so many
/// seconds later. The briskest comes first. A base may not be able to drive them.
pub(super) fn interrupted<'a>(
    old: &'a Trajectory,
    stop: &'a Trajectory,
    now: f64,
    delay: f64,
    base: &'a Base,
) -> impl Iterator<Item = Trajectory> + 'a {
    let rest = stop.last();
    let before = old.since(now).until(rest.time);
    let passes = before.segments().map(|it| passing(it, rest.position));
    let (_, passed) = passes.fold((f64::INFINITY, now), |best, it| if it.0 <= best.0 { it } else { best });
    SETTING_OFF.into_iter().filter(move |_| passed < old.last().time).map(move |share| {
        let limit =
            SpeedLimit { speed: 0.0, until: rest.time, rise: share * base.planned().max_acceleration };
        let onward = paced(old, passed, (rest, stop.heading(rest.time)), limit, base);
        let wait = (old.last().time + delay - onward.last().time).max(RAMP);
        stop.followed_by(&onward.shifted(wait, Point::zeros()))
    })
}

/// The path of `old` from its time `from` on, begun at the time `start`, and driven no faster than `old` or the limit.
pub(super) fn slowed(old: &Trajectory, from: f64, start: f64, limit: SpeedLimit, base: &Base) -> Trajectory {
    // It begins a little earlier, so that the segment on which the robot is now is not a short one.
    let from = from - RAMP * limit.pace(start, old, from);
    let (position, heading) = pose_on_curve(old, from, base);
    paced(old, from, (Waypoint::new(start - RAMP, position), heading), limit, base)
}

/// The same from a `first` pose, which is the one that `old` has at `old_time`.
fn paced(
    old: &Trajectory,
    mut old_time: f64,
    first: (Waypoint, Option<f64>),
    limit: SpeedLimit,
    base: &Base,
) -> Trajectory {
    let (mut time, mut poses) = (first.0.time, Vec::new());
    for (end, heading) in old.poses().skip(old.next_after(old_time)) {
        loop {
            let pace = limit.pace(time + RAMP / 2.0, old, old_time);
            let left = (end.time - old_time) / pace;
            let turns = (old.motion(old_time).turn_rate * (end.time - old_time)).abs() > SLIP / 2.0;
            let is_steady = pace == 1.0 || (!turns && time + left <= limit.until);
            let pieces = if is_steady { 1.0 } else { (left / RAMP).ceil() };
            time += left / pieces.max(1.0);
            if pieces <= 1.0 {
                break;
            }
            old_time += pace * left / pieces;
            let (position, heading) = pose_on_curve(old, old_time, base);
            poses.push((Waypoint::new(time, position), heading));
        }
        old_time = end.time;
        poses.push((Waypoint::new(time, end.position), heading));
    }
    Trajectory::through_poses(first, poses)
}

#[cfg(test)]
mod tests {
    use stgcs_core::geometry::{BaseKind, VelocityBounds, undrivable};
    use stgcs_core::schedule::Vehicle;

    use super::*;

    /// A base, and its trajectory for 10 m straight ahead at 1 m/s.
    fn straight_run() -> (Vehicle, Base, Trajectory) {
        let (base, velocity) =
            (Base::new(BaseKind::Differential, 1.0, 1.5, 2.0), VelocityBounds::speed(1.0).unwrap());
        let vehicle = Vehicle {
            name: "r".into(),
            body_radius: 0.3,
            radius: 0.4,
            footprint: None,
            velocity,
            base: Some(base),
        };
        let parked = Trajectory::resting(0.0, Point::zeros()).with_headings(vec![0.0]).unwrap();
        let run = vehicle.dash(&parked, Point::new(10.0, 0.0)).unwrap();
        (vehicle, base, run)
    }

    #[test]
    fn a_slowed_trajectory_keeps_its_path_dwells_and_speeds_up_again() {
        let (_, base, old) = straight_run();
        let new = slowed(&old, 3.0, 4.0, SpeedLimit { speed: 0.3, until: 6.0, rise: 0.4 }, &base);
        assert!((new.position(4.0) - old.position(3.0)).norm() < 1e-9);
        assert_eq!(new.last().position, old.last().position);
        for (time, speed) in [(4.1, 0.3), (5.7, 0.3), (7.0, 0.7), (9.0, 1.0)] {
            assert!((new.velocity(time).x - speed).abs() < 0.06, "{time}: {}", new.velocity(time));
        }
        assert_eq!(undrivable(&new, &base, Motion::default()).find(|it| it.0 > 4.0), None);
    }

    #[test]
    fn a_trajectory_is_not_put_off_so_far_that_an_abrupt_step_is_still_to_come() {
        let (_, base, _) = straight_run();
        // It speeds up to 0.4 m/s at 0.25 s, and begins to stop 0.01 s later.
        let poses = [(0.25, 0.05), (0.26, 0.054), (0.51, 0.129), (0.76, 0.154)];
        let pose = |(time, x)| (Waypoint::new(time, Point::new(x, 0.0)), Some(0.0));
        let old = Trajectory::through_poses(pose((0.0, 0.0)), poses.map(pose));
        let is_put_off = |delay| put_off(&old, delay, 0.4, &base, &Site::default()).is_some();
        assert_eq!([0.1, 0.2].map(is_put_off), [true, false]);
    }

    #[test]
    fn an_interrupted_trajectory_stands_and_goes_on_as_much_later_as_is_asked() {
        let (vehicle, base, old) = straight_run();
        let stop = vehicle.stop(&old, 4.0);
        let new = interrupted(&old, &stop, 3.0, 5.0, &base).next().unwrap();
        assert_eq!([4.0, 7.0].map(|it| new.position(it)), [old.position(4.0), stop.last().position]);
        assert!((new.position(13.0) - old.position(8.0)).norm() < 1e-9);
        assert!((new.last().time - old.last().time - 5.0).abs() < 1e-9);
        assert_eq!(undrivable(&new, &base, Motion::default()).next(), None);
    }
}
