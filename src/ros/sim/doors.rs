//! The doors of a scenario's site. Each opens in its opening time once it is asked to, and shuts when it is let go.

use r2r::std_msgs::msg::Bool;

use super::SimEvent;
use crate::Zone;
use crate::ros::endpoints::Publisher;
use crate::ros::{Node, NodeError, qos};

pub(super) struct Door {
    state: Publisher<Bool>,
    opening_time: f64,
    pub is_requested: bool,
    /// When it began to open.
    since: Option<f64>,
    /// What it has last said.
    is_open: Option<bool>,
}

impl Door {
    /// The door of a zone, which has this `place` among the doors.
    pub fn new(node: &mut Node<SimEvent>, place: usize, zone: &Zone) -> Result<Self, NodeError> {
        let topic = |name: &str| format!("zones/{}/{name}", zone.name);
        let state = node.publisher(&topic("open"), qos::latched())?;
        node.subscribe(&topic("request"), qos::latched(), move |it: Bool| SimEvent::Door(place, it.data))?;
        Ok(Self { state, opening_time: zone.opening_time, is_requested: false, since: None, is_open: None })
    }

    pub fn step(&mut self, now: f64) {
        self.since = self.is_requested.then(|| self.since.unwrap_or(now));
        let data = self.since.is_some_and(|since| now >= since + self.opening_time);
        if self.is_open.replace(data) != Some(data) {
            self.state.publish(&Bool { data });
        }
    }
}
