//! One vehicle's master control, with its ROS topics.

use r2r::nav_msgs::msg::Odometry;
use r2r::stgcs_planner::msg;
use stgcs_fleet::vda5050::{Address, MasterControl, Topic};

use super::broker::Broker;
use crate::InputError;
use crate::fleet::agv::{AgvStatus, Fault, Odometer};
use crate::ros::endpoints::Publisher;
use crate::ros::parameters::{BaseTopic, Parameters};
use crate::ros::{Node, NodeError, agv_messages, messages, qos};

/// The most seconds between two statuses.
const STATUS_PERIOD: f64 = 0.4;

/// The parameters of one vehicle.
pub(super) struct Settings {
    pub name: String,
    pub address: Address,
    odom_topic: String,
    radius: f64,
    speed: f64,
}

impl Settings {
    /// Those of the robots that are AGVs. No two may share an address.
    pub fn of_all(parameters: &mut Parameters) -> Result<Vec<Self>, InputError> {
        let (robots, mut all) = (parameters.robots()?, Vec::<Self>::new());
        for (name, odom_topic) in robots.iter().zip(parameters.topics(BaseTopic::Odometry, &robots)?) {
            let Some(address) = parameters.address(name)? else { continue };
            if let Some(other) =
                all.iter().find(|it| it.address.topic(Topic::Order) == address.topic(Topic::Order))
            {
                let field = format!("robot.{name}.vda5050.serial_number");
                return Err(InputError::new(field, format!("{} is the same vehicle", other.name)));
            }
            let radius = parameters.footprint(name)?.map_or(parameters.radius(name)?, |it| it.radius());
            let speed = parameters.velocity(name)?.top_speed();
            all.push(Self { name: name.clone(), address, odom_topic, radius, speed });
        }
        Ok(all)
    }
}

pub(super) struct Vehicle {
    pub settings: Settings,
    pub master: MasterControl,
    /// Whether it is in the fleet. One that has left keeps its topics, in case it returns.
    pub is_directed: bool,
    pub is_held: bool,
    /// How many of its messages have been dropped.
    pub dropped: u64,
    statuses: Publisher<msg::AgvStatus>,
    /// Its pose goes here too, so that the lidars' tracker does not take it for an obstacle.
    odometry: Publisher<Odometry>,
    odometer: Odometer,
    /// The last status, and when it was sent.
    pub told: (AgvStatus, f64),
}

impl Vehicle {
    pub fn new<E: 'static>(node: &Node<E>, settings: Settings, now: f64) -> Result<Self, NodeError> {
        Ok(Self {
            master: MasterControl::new(settings.address.clone(), now),
            is_directed: true,
            is_held: false,
            dropped: 0,
            statuses: node.publisher(&format!("{}/agv_status", settings.name), qos::reliable(10))?,
            odometry: node.publisher(&settings.odom_topic, qos::reliable(1))?,
            odometer: Odometer::default(),
            told: Default::default(),
            settings,
        })
    }

    pub fn hear(&mut self, now: f64, topic: Topic, payload: &[u8]) {
        let Settings { name, radius, speed, .. } = &self.settings;
        match self.master.hear(now, topic, payload) {
            Ok(()) if topic == Topic::Factsheet => {
                self.master.misfits(*radius, *speed).iter().for_each(|misfit| log::warn!("{name} {misfit}"));
            }
            Ok(()) => {}
            Err(cause) => {
                self.dropped += 1;
                log::warn!("dropped a message of {name} on {}: {cause}", self.settings.address.topic(topic));
            }
        }
    }

    /// Sends the vehicle what is due, and tells the planner what is new. ROS's clock has the time `stamp`.
    pub fn advance(&mut self, now: f64, broker: &Broker, (frame, stamp): (&str, f64)) {
        if !self.is_directed {
            return;
        }
        for (topic, text) in self.master.poll(now) {
            broker.publish(self.settings.address.topic(topic), text);
        }
        let mut status = self.master.status(now);
        if !broker.is_connected {
            status.fault = Some((Fault::Offline, "is offline: there is no connection to the broker".into()));
        }
        if status == self.told.0 && now < self.told.1 + STATUS_PERIOD {
            return;
        }
        let header = messages::header(frame, stamp);
        self.statuses.publish(&agv_messages::status(header.clone(), &status, self.is_held));
        if let Some((measured, pose)) = self.odometer.hear(now, &status).zip(status.pose) {
            let mut message = Odometry {
                header,
                child_frame_id: format!("{}/base_link", self.settings.name),
                ..Odometry::default()
            };
            message.pose.pose = messages::pose(pose.position, pose.heading);
            let (twist, velocity) = (&mut message.twist.twist, pose.to_body(measured.velocity));
            (twist.linear.x, twist.linear.y, twist.angular.z) = (velocity.x, velocity.y, measured.turn_rate);
            self.odometry.publish(&message);
        }
        self.told = (status, now);
    }
}
