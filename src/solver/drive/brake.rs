//! Stopping along a trajectory.

use super::path::{Arc, Change, Station};
use super::ramp::{SAMPLE, samples};
use super::turning::turning_meanwhile;
use crate::geometry::{
    Base, Motion, Trajectory, VelocityBounds, Waypoint, bearing, tolerance, undrivable, unit, unwrapped,
};

/// The curve through a trajectory's waypoints is only an estimate. Where a stop along it turns out to ask too much
/// of the base, these shares of its limits are tried in turn.
const SHARES: [f64; 5] = [1.0, 0.95, 0.85, 0.7, 0.5];

/// The trajectory up to exactly `time`, and then the quickest stop along its path that the base's limits, less
/// its reserve, allow. It never goes past a place where the trajectory stops.
pub(crate) fn brake(trajectory: &Trajectory, time: f64, base: &Base) -> Trajectory {
    let (base, kept) = (base.planned(), trajectory.until(time));
    let (entry, heading) = (trajectory.motion_into(time), trajectory.heading(time).unwrap_or(0.0));
    let with_share = |share: f64| {
        let gentler = Base { reserve: 1.0 - share, ..base }.planned();
        let stop = along_path(trajectory, time, &gentler);
        let turns_freely = !base.is_differential() || stop.waypoints().len() == 1;
        let stop = if turns_freely {
            turning_meanwhile(&stop, &base, (heading, entry.turn_rate), None)
        } else {
            stop
        };
        kept.followed_by(&stop)
    };
    if trajectory.headings().is_none() {
        let stop = with_share(1.0);
        return Trajectory::through(stop.first(), stop.waypoints()[1..].iter().copied());
    }
    let is_drivable =
        |whole: &Trajectory| undrivable(whole, &base, Motion::default()).all(|fault| fault.0 < time);
    let hardest = with_share(1.0);
    if is_drivable(&hardest) {
        return hardest;
    }
    // A trajectory that is braking hard already is left to go on until its turn, or its travel, has ended.
    let soon = time + (hardest.last().time - time) / SHARES[SHARES.len() - 1] + tolerance::RAMP;
    let ends = trajectory.waypoints()[trajectory.next_after(time)..].iter().take_while(|it| it.time <= soon);
    let unchanged = ends.map(|end| trajectory.until(end.time)).find(is_drivable);
    let gentler = SHARES[1..].iter().map(|&share| with_share(share)).find(is_drivable);
    let sooner = |a: &Trajectory, b: &Trajectory| a.last().time.total_cmp(&b.last().time);
    unchanged.into_iter().chain(gentler).min_by(sooner).unwrap_or(hardest)
}

/// The stop itself, with a differential base's headings.
fn along_path(trajectory: &Trajectory, time: f64, base: &Base) -> Trajectory {
    let first = (Waypoint::new(time, trajectory.position(time)), trajectory.heading(time));
    // At a waypoint, a robot that is slowing down is between the speeds of the two segments.
    let [before, after] =
        [trajectory.motion_into(time), trajectory.motion(time)].map(|it| it.velocity.norm());
    let (mut poses, mut speed, mut now) = (Vec::new(), before.min((before + after) / 2.0), time);
    let mut arcs = arcs(trajectory, time, base).peekable();
    while let Some((arc, old_speed)) = arcs.next().filter(|_| speed > 0.0) {
        let exit =
            arc.slower(speed, Change::Falling).min(if arcs.peek().is_some() { old_speed } else { 0.0 });
        let share = if exit > 0.0 { 1.0 } else { arc.stopping_share(speed) };
        let duration = 2.0 * arc.length * share / (speed + exit);
        poses.extend(samples(duration).map(|elapsed| {
            let part = elapsed / duration;
            let (position, heading) =
                arc.pose(share * part * (2.0 * speed + (exit - speed) * part) / (speed + exit));
            (Waypoint::new(now + elapsed, position), Some(heading))
        }));
        (speed, now) = (exit, now + duration);
    }
    Trajectory::through_poses(first, poses)
}

/// The curve through the waypoints from `time` to the next stop, each arc with the speed that the trajectory has
/// at its end.
fn arcs<'a>(trajectory: &'a Trajectory, time: f64, base: &'a Base) -> impl Iterator<Item = (Arc, f64)> + 'a {
    let waypoints = trajectory.waypoints();
    let next = trajectory.next_after(time);
    let travel = move |segment: usize| trajectory.motion_before(segment).velocity;
    let moves = move |segment: usize| travel(segment).norm() > tolerance::PLANE;
    let goes_on = move |segment: usize| {
        moves(segment) && moves(segment + 1) && travel(segment).dot(&travel(segment + 1)) > 0.0
    };
    let length = move |segment: usize| (waypoints[segment].position - waypoints[segment - 1].position).norm();
    let duration = move |segment: usize| waypoints[segment].time - waypoints[segment - 1].time;
    let headings = trajectory.headings().filter(|_| base.is_differential());
    // The station at a waypoint, as one of the segments beside it has it.
    let station = move |place: usize, segment: usize| {
        let own = bearing(travel(segment));
        let position = waypoints[place].position;
        let curving = goes_on(place) && duration(segment) <= tolerance::RAMP + tolerance::CHECK;
        let (mut direction, mut curvature) = (own, 0.0);
        if curving {
            let (before, after) =
                (unwrapped(bearing(travel(place)), own), unwrapped(bearing(travel(place + 1)), own));
            let share = length(place) / (length(place) + length(place + 1));
            (direction, curvature) =
                (before + (after - before) * share, 2.0 * (after - before) * share / length(place));
        }
        let offset = headings.map_or(0.0, |headings| {
            let half_turns =
                std::f64::consts::PI * ((headings[place] - direction) / std::f64::consts::PI).round();
            direction = headings[place] - half_turns;
            half_turns
        });
        (Station { position, direction, curvature }, offset)
    };
    let unbounded = VelocityBounds::speed(tolerance::LARGEST_SPEED);
    let last = (next..waypoints.len()).find(|&segment| !goes_on(segment)).unwrap_or(next);
    (next..=last).filter(move |&segment| moves(segment)).filter_map(move |segment| {
        let ((from, offset), (to, _)) = (station(segment - 1, segment), station(segment, segment));
        let mut arc = Arc::new(from, to, offset, base, unbounded.as_ref().ok()?);
        if segment == next {
            let share = (time - waypoints[segment - 1].time) / duration(segment);
            let from = Station {
                position: trajectory.position(time),
                direction: from.direction + (to.direction - from.direction) * share,
                curvature: from.curvature + (to.curvature - from.curvature) * share,
            };
            arc = Arc::new(from, to, offset, base, unbounded.as_ref().ok()?);
        }
        let speed = travel(segment).norm().max(travel(segment + 1).norm());
        (arc.length > tolerance::PLANE).then_some((arc, speed))
    })
}

/// How a robot stops from `start`, if it has this `heading` and `motion` and keeps to the curve that it is on.
pub(super) fn stop_from(start: Waypoint, heading: f64, motion: Motion, base: &Base) -> Trajectory {
    let speed = motion.velocity.norm();
    if !base.is_differential() || speed == 0.0 {
        let duration = speed / base.max_acceleration;
        let at = |time: f64| {
            Waypoint::new(
                start.time + time,
                start.position + motion.velocity * time * (1.0 - time / (2.0 * duration)),
            )
        };
        let straight = Trajectory::through(start, samples(duration).map(at));
        return turning_meanwhile(&straight, base, (heading, motion.turn_rate), None);
    }
    // The speed and the turn rate fall in proportion, each step by as much as cornering leaves of the limits.
    let signed = speed.copysign(motion.velocity.dot(&unit(heading)));
    let (mut pose, mut share, mut poses) = ((start, heading), 1.0_f64, Vec::new());
    while share > 0.0 {
        let cornering = share * share * speed * motion.turn_rate;
        let grip = (base.max_acceleration.powi(2) - cornering * cornering)
            .max((0.2 * base.max_acceleration).powi(2))
            .sqrt();
        let rate = (grip / speed).min(base.max_turn_acceleration / motion.turn_rate.abs());
        let duration = if share / rate <= SAMPLE { share / rate } else { SAMPLE / 2.0 };
        let left = if share / rate <= SAMPLE { 0.0 } else { share - rate * duration };
        let effective = duration * (share + left) / 2.0;
        let turned = motion.turn_rate * effective;
        let position = pose.0.position + unit(pose.1 + turned / 2.0) * signed * effective;
        (pose, share) = ((Waypoint::new(pose.0.time + duration, position), pose.1 + turned), left);
        poses.push((pose.0, Some(pose.1)));
    }
    Trajectory::through_poses((start, Some(heading)), poses)
}
