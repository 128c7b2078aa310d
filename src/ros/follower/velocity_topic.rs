//! Both ends of `<robot>/cmd_vel`, which is a `Twist` or a `TwistStamped`.

use r2r::geometry_msgs::msg as geometry;

use crate::control::Twist;
use crate::geometry::Point;
use crate::ros::endpoints::Publisher;
use crate::ros::{Node, NodeError, messages, qos};

/// Sends a robot its commands.
pub(in crate::ros) enum CommandPublisher {
    Plain(Publisher<geometry::Twist>),
    Stamped(Publisher<geometry::TwistStamped>),
}

impl CommandPublisher {
    pub fn new<E: 'static>(node: &mut Node<E>, robot: &str, stamped: bool) -> Result<Self, NodeError> {
        let (topic, qos) = (format!("{robot}/cmd_vel"), qos::reliable(1));
        Ok(if stamped {
            Self::Stamped(node.publisher(&topic, qos)?)
        } else {
            Self::Plain(node.publisher(&topic, qos)?)
        })
    }

    /// A stamped command names `frame`, the base's own.
    pub fn publish(&self, now: f64, frame: &str, twist: Twist) {
        let twist = twist_message(twist);
        match self {
            Self::Plain(publisher) => publisher.publish(&twist),
            Self::Stamped(publisher) => {
                publisher.publish(&geometry::TwistStamped { header: messages::header(frame, now), twist });
            }
        }
    }
}

/// Makes each of a robot's commands an event.
pub(in crate::ros) fn subscribe_to_commands<E: 'static>(
    node: &mut Node<E>,
    robot: &str,
    stamped: bool,
    event: impl Fn(Twist) -> E + 'static,
) -> Result<(), NodeError> {
    let topic = format!("{robot}/cmd_vel");
    let read = move |twist: geometry::Twist| {
        event(Twist { linear: Point::new(twist.linear.x, twist.linear.y), turn: twist.angular.z })
    };
    if stamped {
        node.subscribe(&topic, qos::newest(), move |message: geometry::TwistStamped| read(message.twist))
    } else {
        node.subscribe(&topic, qos::newest(), read)
    }
}

pub(in crate::ros) fn twist_message(Twist { linear, turn }: Twist) -> geometry::Twist {
    geometry::Twist {
        linear: geometry::Vector3 { x: linear.x, y: linear.y, z: 0.0 },
        angular: geometry::Vector3 { x: 0.0, y: 0.0, z: turn },
    }
}
