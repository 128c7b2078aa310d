//! Finds what is in each robot's way.

use stgcs_core::geometry::{Bounds, BoxIndex, Shape, Trajectory, Waypoint, tolerance::SPLICE};
use stgcs_core::schedule::{ClaimKind, Schedule};

use super::member::Member;
use super::outlook::Threat;
use super::{Config, Odometry};

/// How often, in seconds, a trajectory is tested against what has not changed.
pub(super) const LOOK_PERIOD: f64 = 0.1;
/// For how many seconds a danger is still reported after it was last seen, so that the status does not flicker.
const ALARM: f64 = 0.3;

/// Finds the obstacles that the robots' trajectories meet, before the `commit` time and after it.
pub(super) fn find_threats(
    members: &mut [Member],
    schedule: &Schedule,
    now: f64,
    commit: f64,
    config: &Config,
) {
    for (robot, (member, agent)) in members.iter_mut().zip(&schedule.agents).enumerate() {
        let (outlook, slipping) = (&mut member.outlook, member.sensing.error > 0.5);
        if !agent.is_placed()
            || (!slipping && outlook.looked.is_some_and(|looked| now < looked + LOOK_PERIOD))
        {
            continue;
        }
        let meets = |way: &Trajectory, end: f64| {
            let (radius, soon) = (agent.vehicle.radius - 2.0 * SPLICE, way.since(now).until(end));
            schedule.obstacles_near(&soon, agent.vehicle.radius).find_map(|prediction| {
                let it = &prediction.obstacle;
                let (own, other) = (agent.vehicle.shape().on(way), Shape::disc(it.radius).on(&it.track));
                let time = own.first_nearer(&other, radius + it.radius, now..end.min(it.present.end))?;
                Some(Threat { obstacle: prediction.label(), time, seen: now })
            })
        };
        // A robot that is losing its trajectory is also judged by its odometry.
        let measured = member.sensing.last.filter(|it| slipping && now < it.stamp + config.odometry_timeout);
        let end = now + LOOK_PERIOD;
        let carried_on = |it: Odometry| {
            let later = Waypoint::new(end, it.position + it.velocity * (end - it.stamp).max(0.0));
            Trajectory::through_poses(
                (Waypoint::new(it.stamp.min(now), it.position), it.heading),
                [(later, it.heading)],
            )
        };
        let imminent = meets(&agent.trajectory, commit).or_else(|| meets(&measured.map(carried_on)?, end));
        outlook.imminent = imminent.or(outlook.imminent.take().filter(|it| now < it.seen + ALARM));
        outlook.is_met = schedule.threat(robot, &agent.trajectory, 0.0, commit).is_some();
        let threat = outlook.is_met.then(|| schedule.sure_threat(robot, &agent.trajectory, commit)).flatten();
        outlook.threat = threat.map(|(it, time)| Threat { obstacle: it.label(), time, seen: now });
        outlook.cornered &= outlook.threat.is_some();
        outlook.looked = Some(now);
    }
}

/// Finds the robots that stand in one another, or in the way of one that cannot be told to stop.
pub(super) fn find_crowding(members: &mut [Member], schedule: &Schedule, now: f64) {
    let agents = &schedule.agents;
    let standing: Vec<usize> =
        (0..agents.len()).filter(|&it| agents[it].is_placed() && agents[it].arrival() <= now).collect();
    let disc = |robot: usize| (agents[robot].trajectory.last().position, agents[robot].vehicle.body_radius);
    let bounds = |robot: usize| Bounds::around([disc(robot).0]).grown(disc(robot).1);
    let index = BoxIndex::new(standing.iter().map(|&robot| bounds(robot)));
    members.iter_mut().for_each(|member| member.outlook.crowded = false);
    for &robot in &standing {
        let overlaps = |other: usize| {
            let [own, theirs] = [robot, other].map(|it| agents[it].vehicle.body().on(&agents[it].trajectory));
            other != robot && theirs.separation(&own, now) < disc(other).1 + disc(robot).1 - SPLICE
        };
        members[robot].outlook.crowded = index.meeting(bounds(robot)).any(|it| overlaps(standing[it]));
    }
    for uncontrolled in (0..agents.len()).filter(|&it| agents[it].uncertainty.is_uncontrolled()) {
        for robot in schedule.neighbours(uncontrolled) {
            let member = &mut members[robot];
            if !member.outlook.crowded && !member.is_immobile() && member.out_of_touch.is_none() {
                let mut meetings =
                    schedule.meetings_with(uncontrolled, robot, &agents[robot].trajectory, now);
                member.outlook.crowded =
                    meetings.any(|it| matches!(it.kind, ClaimKind::Route | ClaimKind::Silent { .. }));
            }
        }
    }
}
