//! One robot's hold, on which the fleet and the robot's follower must agree.
//!
//! The follower obeys `<robot>/held`, and says in its status what it last heard there. So either node may restart, and
//! learns from the other that the robot is held.

use r2r::std_msgs::msg::Bool;

use crate::InputError;
use crate::fleet::Fleet;
use crate::ros::endpoints::Publisher;
use crate::ros::{Node, NodeError, qos};

pub(super) struct Hold {
    robot: String,
    /// Unknown until an operator or the follower has said. Nothing is published before then, since `false` would
    /// release a robot that an earlier planner has held.
    held: Option<bool>,
    publisher: Publisher<Bool>,
}

impl Hold {
    pub(super) fn new<E: 'static>(node: &Node<E>, robot: &str) -> Result<Self, NodeError> {
        let publisher = node.publisher(&format!("{robot}/held"), qos::latched())?;
        Ok(Self { robot: robot.into(), held: None, publisher })
    }

    /// Holds or releases the robot, and says which in words.
    pub(super) fn set(&mut self, fleet: &mut Fleet, held: bool) -> Result<String, InputError> {
        fleet.hold(&self.robot, held)?;
        self.publisher.publish(&Bool { data: held });
        let news = format!("{} is {}", self.robot, if held { "held" } else { "not held" });
        if self.held.replace(held).unwrap_or(false) != held {
            log::info!("{news}");
        }
        Ok(news)
    }

    /// Takes the follower's word, if this node has had no other.
    pub(super) fn adopt(&mut self, fleet: &mut Fleet, held: bool) -> Result<(), InputError> {
        if self.held.is_none() { self.set(fleet, held).map(drop) } else { Ok(()) }
    }

    /// Tells a fleet that may have forgotten it: one that the robot has joined again, or whose clock has jumped back.
    pub(super) fn renew(&self, fleet: &mut Fleet) {
        if self.held == Some(true)
            && fleet.robot(&self.robot).is_some()
            && let Err(error) = fleet.hold(&self.robot, true)
        {
            log::error!("could not hold {}: {error}", self.robot);
        }
    }
}
