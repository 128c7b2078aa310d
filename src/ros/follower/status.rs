//! `<robot>/follower_status`: what the planner may count on from a robot's follower.

use r2r::stgcs_planner::msg::FollowerStatus;
use stgcs_fleet::control::Follower;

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
