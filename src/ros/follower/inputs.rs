//! Reads the follower's input messages, in the planning frame. An error says why a message is dropped.

use r2r::nav_msgs::msg::Odometry;
use r2r::stgcs_planner::msg::{self, DrivableTrajectory};
use stgcs_core::geometry::point_in_range;
use stgcs_fleet::control::{Measurement, Pose, Restriction, Twist};

use crate::ros::frames::Placement;
use crate::ros::messages;
use crate::{Site, Station, Trajectory};

/// A trajectory that was sent this many seconds after now is from before a jump of the clock.
const AHEAD: f64 = 1.0;

/// Which plan a trajectory is of, and on which of the two topics it came.
#[derive(Clone, Copy, Debug)]
pub(super) struct Edition {
    pub sent: f64,
    pub plan_id: u64,
    pub has_headings: bool,
}

impl Edition {
    /// Whether this trajectory replaces `current`.
    ///
    /// The planner sends a drivable trajectory on both topics, and either may come first. So between the
    /// topics the later plan holds, and of one plan the copy with headings. Each topic is in order.
    pub fn replaces(&self, current: &Self, now: f64) -> bool {
        let rank = |it: &Self| (it.sent, it.plan_id, it.has_headings);
        self.has_headings == current.has_headings || rank(self) > rank(current) || current.sent > now + AHEAD
    }
}

/// The trajectory, and the heading at its end.
pub(super) fn read_trajectory(
    DrivableTrajectory { trajectory: message, headings }: &DrivableTrajectory,
    placed: Placement,
) -> Result<(Trajectory, Option<f64>), String> {
    let turn = |heading| placed.checked_heading(&messages::orientation(heading));
    let mut trajectory = Trajectory::new(message.waypoints.iter().map(|it| placed.waypoint(it)).collect());
    if !headings.is_empty() {
        let yaw = turn(0.0)?.unwrap_or_default();
        trajectory = trajectory.and_then(|it| it.with_headings(headings.iter().map(|it| it + yaw).collect()));
    }
    let trajectory = trajectory.map_err(|error| error.to_string())?;
    Ok((trajectory, if message.has_heading { turn(message.heading)? } else { None }))
}

pub(super) fn read_restriction(message: &msg::Restriction, placed: Placement) -> Result<Restriction, String> {
    let mut restriction = Restriction::default();
    restriction.speed_limit = Some(message.speed_limit).filter(|&it| it > 0.0);
    if !message.station.is_empty() {
        let heading = placed.checked_heading(&messages::orientation(message.heading))?.unwrap_or_default();
        let mut station = Station::new(&message.station, placed.point(&message.position), heading);
        (station.approach, station.reverse) = (message.approach, message.reverse);
        let checked = Site::new(Vec::new(), vec![station]).map_err(|error| error.cause)?;
        restriction.station = checked.stations().first().cloned();
    }
    Ok(restriction)
}

/// The pose and the twist, as measured at `stamp`. The twist matters little, so a broken one is taken as rest.
pub(in crate::ros) fn read_odometry(
    message: &Odometry,
    stamp: f64,
    placed: Placement,
) -> Result<Measurement, String> {
    let (pose, twist) = (&message.pose.pose, messages::read_twist(&message.twist.twist));
    let pose = Pose {
        position: point_in_range(placed.point(&pose.position)).map_err(|error| error.to_string())?,
        heading: placed.heading(&pose.orientation).ok_or("its orientation is not a quaternion")?,
    };
    Ok(Measurement { stamp, pose, twist: if twist.is_finite() { twist } else { Twist::default() } })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn kept(arrivals: &[(f64, u64, bool)], now: f64) -> (u64, bool) {
        let editions =
            arrivals.iter().map(|&(sent, plan_id, has_headings)| Edition { sent, plan_id, has_headings });
        let last = editions.reduce(|current, new| if new.replaces(&current, now) { new } else { current });
        last.map(|it| (it.plan_id, it.has_headings)).unwrap()
    }

    #[test]
    fn the_newest_plan_is_kept_with_its_headings_however_the_topics_interleave() {
        let messages =
            |has_headings| [(5.0, 1, has_headings), (5.0, 2, has_headings), (6.0, 3, has_headings)];
        for order in (0..64_u32).filter(|order| order.count_ones() == 3) {
            let mut topics = [false, true].map(|topic| messages(topic).into_iter());
            let arrivals: Vec<_> =
                (0..6).flat_map(|turn| topics[(order >> turn & 1) as usize].next()).collect();
            assert_eq!(kept(&arrivals, 6.0), (3, true), "{arrivals:?}");
        }
    }

    #[test]
    fn a_later_trajectory_without_headings_is_taken_whatever_its_number() {
        assert_eq!(kept(&[(5.0, 9, true), (6.0, 0, false)], 6.0), (0, false));
        assert_eq!(kept(&[(6.0, 0, false), (5.0, 9, true)], 6.0), (0, false));
        assert_eq!(kept(&[(500.0, 9, true), (6.0, 0, false)], 6.0), (0, false));
    }
}
