//! Puts another simulator's robots on `/tf`. RViz needs the planning frame to be there.

use std::time::{Duration, Instant};

use r2r::geometry_msgs::msg::{Transform, TransformStamped, Vector3};
use r2r::nav_msgs::msg::Odometry;
use r2r::tf2_msgs::msg::TFMessage;

use super::SimEvent;
use crate::gazebo::base_frame;
use crate::ros::endpoints::Publisher;
use crate::ros::{Node, NodeError, qos};

/// How often the transforms are sent, all in one message.
const PERIOD: Duration = Duration::from_millis(100);

pub(super) struct Broadcaster {
    publisher: Publisher<TFMessage>,
    /// For each robot, its name and the transform that is yet to be sent.
    robots: Vec<(String, Option<TransformStamped>)>,
    sent: Instant,
}

impl Broadcaster {
    pub fn new(
        node: &mut Node<SimEvent>,
        robots: &[String],
        odom_topics: &[String],
    ) -> Result<Self, NodeError> {
        for (index, topic) in odom_topics.iter().enumerate() {
            node.subscribe(topic, qos::newest(), move |it| SimEvent::Robot(index, Box::new(it)))?;
        }
        let robots = robots.iter().map(|name| (name.clone(), None)).collect();
        Ok(Self { publisher: node.publisher("/tf", qos::reliable(100))?, robots, sent: Instant::now() })
    }

    pub fn hear(&mut self, robot: usize, odometry: &Odometry) {
        let ((name, latest), pose) = (&mut self.robots[robot], &odometry.pose.pose);
        let translation = Vector3 { x: pose.position.x, y: pose.position.y, z: pose.position.z };
        *latest = Some(TransformStamped {
            header: odometry.header.clone(),
            child_frame_id: base_frame(name),
            transform: Transform { translation, rotation: pose.orientation.clone() },
        });
        if self.sent.elapsed() >= PERIOD {
            let transforms = self.robots.iter_mut().filter_map(|(_, latest)| latest.take()).collect();
            self.publisher.publish(&TFMessage { transforms });
            self.sent = Instant::now();
        }
    }
}
