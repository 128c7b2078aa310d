//! The messages between the planner and the AGVs' master control, both ways. What is read is checked.

use r2r::std_msgs::msg::Header;
use r2r::stgcs_planner::msg;
use stgcs_core::geometry::{in_range, point_in_range, tolerance};
use stgcs_fleet::control::Pose;

use super::messages;
use crate::Point;
use crate::fleet::agv::{AgvStatus, Fault, Node, Release};

/// Each fault's number in a message.
const FAULTS: [(Fault, u8); 6] = [
    (Fault::Offline, msg::AgvStatus::OFFLINE as u8),
    (Fault::ManualMode, msg::AgvStatus::MANUAL_MODE as u8),
    (Fault::Error, msg::AgvStatus::ERROR as u8),
    (Fault::NotLocalised, msg::AgvStatus::NOT_LOCALISED as u8),
    (Fault::OtherMap, msg::AgvStatus::OTHER_MAP as u8),
    (Fault::OrderRejected, msg::AgvStatus::ORDER_REJECTED as u8),
];

pub(super) fn release(header: Header, release: &Release) -> msg::Release {
    let node = |it: &Node| msg::ReleasedNode {
        position: messages::point(it.position),
        has_heading: it.heading.is_some(),
        heading: it.heading.unwrap_or_default(),
        max_speed: it.max_speed,
        backwards: it.is_backwards,
    };
    let [base, horizon] = [&release.base, &release.horizon].map(|it| it.iter().map(node).collect());
    msg::Release { header, id: release.id, first: release.first, base, horizon, deviation: release.deviation }
}

pub(super) fn read_release(message: &msg::Release) -> Result<Release, String> {
    let node = |it: &msg::ReleasedNode| {
        Ok(Node {
            position: point_in_range(Point::new(it.position.x, it.position.y))?,
            heading: it.has_heading.then(|| in_range(it.heading, tolerance::LARGEST_HEADING)).transpose()?,
            max_speed: in_range(it.max_speed, tolerance::LARGEST_SPEED)?.abs(),
            is_backwards: it.backwards,
        })
    };
    let read = || -> Result<Release, crate::GeometryError> {
        let [base, horizon] = [&message.base, &message.horizon]
            .map(|it| it.iter().map(node).collect::<Result<_, crate::GeometryError>>());
        let deviation = in_range(message.deviation, tolerance::LARGEST_COORDINATE)?.abs();
        Ok(Release { id: message.id, first: message.first, base: base?, horizon: horizon?, deviation })
    };
    read().map_err(|error| error.to_string())
}

pub(super) fn status(header: Header, status: &AgvStatus, held: bool) -> msg::AgvStatus {
    let (pose, fault) = (status.pose.unwrap_or_default(), status.fault.as_ref());
    msg::AgvStatus {
        header,
        has_pose: status.pose.is_some(),
        position: messages::point(pose.position),
        heading: pose.heading,
        driving: status.is_driving,
        release: status.release,
        passed: status.passed,
        ahead: status.ahead.iter().copied().map(messages::point).collect(),
        fault: FAULTS.iter().find(|it| fault.is_some_and(|fault| fault.0 == it.0)).map_or(0, |it| it.1),
        message: fault.map(|it| messages::text(&it.1)).unwrap_or_default(),
        held,
    }
}

/// A fault that has no known number is an error.
pub(super) fn read_status(message: msg::AgvStatus) -> AgvStatus {
    let fault = FAULTS.iter().find(|it| it.1 == message.fault).map_or(Fault::Error, |it| it.0);
    let position = Point::new(message.position.x, message.position.y);
    AgvStatus {
        pose: message.has_pose.then_some(Pose { position, heading: message.heading }),
        is_driving: message.driving,
        release: message.release,
        passed: message.passed,
        ahead: message.ahead.iter().map(|it| Point::new(it.x, it.y)).collect(),
        fault: (message.fault != msg::AgvStatus::NO_FAULT as u8).then_some((fault, message.message)),
    }
}
