//! What a robot's follower tells the planner: on `<robot>/follower_status` what it may count on, and on
//! `<robot>/scan_status` whether the lidars stop the robot.

use r2r::stgcs_planner::msg::{self, FollowerStatus};
use stgcs_fleet::control::{Follower, ScanStatus};

use crate::ros::endpoints::Publisher;
use crate::ros::{Node, NodeError, messages, qos};

/// The most seconds between two statuses.
const PERIOD: f64 = 0.5;

pub(super) struct StatusPublisher {
    publisher: Publisher<FollowerStatus>,
    /// When the last was sent, with its time-out and whether the robot was held.
    last: Option<(f64, (f64, bool))>,
}

impl StatusPublisher {
    pub fn new<E: 'static>(node: &Node<E>, robot: &str) -> Result<Self, NodeError> {
        Ok(Self {
            publisher: node.publisher(&format!("{robot}/follower_status"), qos::latched())?,
            last: None,
        })
    }

    /// Publishes the status if it has changed, or is due again.
    pub fn update(&mut self, now: f64, follower: &Follower) {
        let news @ (planner_timeout, held) = (follower.keeps_releases().unwrap_or(0.0), follower.is_held());
        if self.last.is_none_or(|(sent, told)| told != news || (now - sent).abs() >= PERIOD) {
            self.publisher.publish(&FollowerStatus {
                header: messages::header("", now),
                planner_timeout,
                held,
            });
            self.last = Some((now, news));
        }
    }
}

pub(super) struct ScanStatusPublisher {
    publisher: Publisher<msg::ScanStatus>,
    /// When the last was sent, and its state.
    last: Option<(f64, u8)>,
}

impl ScanStatusPublisher {
    pub fn new<E: 'static>(node: &Node<E>, robot: &str) -> Result<Self, NodeError> {
        Ok(Self { publisher: node.publisher(&format!("{robot}/scan_status"), qos::latched())?, last: None })
    }

    /// Publishes the status if its state has changed, or it is due again.
    pub fn update(&mut self, now: f64, status: &ScanStatus) {
        let state = match status {
            ScanStatus::Clear => msg::ScanStatus::CLEAR as u8,
            ScanStatus::Obstructed => msg::ScanStatus::STOPPED as u8,
            _ => msg::ScanStatus::FAILED as u8,
        };
        if self.last.is_none_or(|(sent, told)| told != state || (now - sent).abs() >= PERIOD) {
            let (header, message) = (messages::header("", now), describe_scans(status));
            self.publisher.publish(&msg::ScanStatus { header, state, message });
            self.last = Some((now, state));
        }
    }
}

/// Why the scans stop a robot, if they do.
pub(super) fn describe_scans(status: &ScanStatus) -> String {
    match status {
        ScanStatus::Failed(cause) => cause.clone(),
        ScanStatus::Obstructed => "its scans show something in its way".into(),
        _ => String::new(),
    }
}
