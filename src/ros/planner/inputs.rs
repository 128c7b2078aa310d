//! Reads the planner's input messages, in the planning frame. An error says why a message is dropped.

use r2r::geometry_msgs::msg::PoseStamped;
use r2r::nav_msgs::msg as nav;
use r2r::stgcs_planner::msg;
use stgcs_fleet::limits::{MAX_REGIONS, MAX_ROBOTS, MAX_TRACKS, MAX_VERTICES, MAX_WAYPOINTS};

use crate::Region;
use crate::fleet::{Goal, Odometry, ScanStatus, Track};
use crate::ros::axle::AxleOffset;
use crate::ros::frames::Placement;
use crate::ros::messages;

pub(super) fn regions(regions: &[msg::ConvexRegion], placement: Placement) -> Result<Vec<Region>, String> {
    at_most(regions.len(), MAX_REGIONS, "regions")?;
    at_most(regions.iter().map(|region| region.vertices.len()).sum(), MAX_VERTICES, "vertices")?;
    let read = |(index, region): (usize, &msg::ConvexRegion)| {
        Region::new(region.vertices.iter().map(|vertex| placement.point(vertex)))
            .map_err(|cause| format!("regions[{index}]: {cause}"))
    };
    regions.iter().enumerate().map(read).collect()
}

/// A bad track is passed on as it is, for the fleet to drop alone.
pub(super) fn tracks(tracks: &[msg::ObstacleTrack], placement: Placement) -> Result<Vec<Track>, String> {
    at_most(tracks.len(), MAX_TRACKS, "tracks")?;
    at_most(tracks.iter().map(|track| track.waypoints.len()).sum(), MAX_WAYPOINTS, "waypoints")?;
    let read = |track: &msg::ObstacleTrack| {
        let waypoints = track.waypoints.iter().map(|waypoint| placement.waypoint(waypoint)).collect();
        Track::new(track.id.clone(), track.radius, waypoints, placement.vector(&track.velocity))
    };
    Ok(tracks.iter().map(read).collect())
}

pub(super) fn goals(goals: &[msg::RobotGoal], placement: Placement) -> Result<Vec<(&str, Goal)>, String> {
    at_most(goals.len(), MAX_ROBOTS, "goals")?;
    let read = |goal: &msg::RobotGoal| {
        let mut read = Goal::new(placement.point(&goal.position));
        if goal.has_heading {
            read.heading = placement.checked_heading(&messages::orientation(goal.heading))?;
        }
        Ok(read)
    };
    goals.iter().map(|goal| read(goal).map(|read| (goal.robot.as_str(), read))).collect()
}

pub(super) fn goal(goal: &PoseStamped, placement: Placement) -> Result<Goal, String> {
    let mut read = Goal::new(placement.point(&goal.pose.position));
    read.heading = placement.checked_heading(&goal.pose.orientation)?;
    Ok(read)
}

/// The motion of the robot's axle.
pub(super) fn odometry(
    message: &nav::Odometry,
    placement: Placement,
    offset: AxleOffset,
) -> Result<Odometry, String> {
    let (pose, twist) = (&message.pose.pose, &message.twist.twist);
    let (point, heading) = (placement.point(&pose.position), placement.checked_heading(&pose.orientation)?);
    let (position, velocity) = match heading {
        Some(heading) => {
            // The twist is in the robot's own frame.
            let own = offset.axle_twist(messages::read_twist(twist)).linear;
            (offset.axle(point, heading), nalgebra::Rotation2::new(heading) * own)
        }
        None if offset.is_zero() => (point, placement.vector(&twist.linear)),
        None => return Err("it has no orientation, which base.axle_offset needs".into()),
    };
    let turn_rate = Some(twist.angular.z).filter(|rate| rate.is_finite()).unwrap_or_default();
    let stamp = messages::seconds(&message.header.stamp);
    let mut odometry = Odometry::new(stamp, position, velocity);
    odometry.heading = heading;
    odometry.turn_rate = turn_rate;
    odometry.body_offset = offset.0;
    Ok(odometry)
}

pub(super) fn scan_status(status: msg::ScanStatus) -> Result<ScanStatus, String> {
    match status.state {
        state if state == msg::ScanStatus::CLEAR as u8 => Ok(ScanStatus::Clear),
        state if state == msg::ScanStatus::STOPPED as u8 => Ok(ScanStatus::Obstructed),
        state if state != msg::ScanStatus::FAILED as u8 => Err(format!("there is no state {state}")),
        _ if status.message.is_empty() => Ok(ScanStatus::Failed("a scanner has failed".into())),
        _ => Ok(ScanStatus::Failed(status.message)),
    }
}

/// The fleet has the same limits. Checking them first spares the work of converting what it would refuse.
pub(super) fn at_most(count: usize, limit: usize, what: &str) -> Result<(), String> {
    if count <= limit { Ok(()) } else { Err(format!("it has {count} {what}, and the limit is {limit}")) }
}
