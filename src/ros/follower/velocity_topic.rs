//! Both ends of `<robot>/cmd_vel`, which is a `Twist` or a `TwistStamped`.

use r2r::geometry_msgs::msg as geometry;
use stgcs_fleet::control::Twist;

use crate::ros::endpoints::Publisher;
use crate::ros::{Node, NodeError, messages, qos};

const PLAIN: &str = "geometry_msgs/msg/Twist";
const STAMPED: &str = "geometry_msgs/msg/TwistStamped";

/// A topic that has a listener is looked at in one review of this many, since asking the graph is slow.
const REVIEWS_WHILE_HEARD: u32 = 10;
/// A topic is warned of when it has had no listener in this many reviews in a row, which leaves time for discovery.
const REVIEWS_UNTIL_WARNING: u32 = 6;

/// Sends a robot its commands.
pub(in crate::ros) struct CommandPublisher {
    topic: String,
    /// Whether they are to be stamped, if the parameters say.
    stamped: Option<bool>,
    /// There is none only after a failure to change its type.
    publisher: Option<Typed>,
    reviews: u32,
    /// How many reviews in a row have found no listener.
    unheard: u32,
}

enum Typed {
    Plain(Publisher<geometry::Twist>),
    Stamped(Publisher<geometry::TwistStamped>),
}

impl CommandPublisher {
    /// Unless `stamped` is given, it sends `Twist` until a [review](Self::review) finds that the base wants otherwise.
    pub fn new<E: 'static>(node: &Node<E>, topic: &str, stamped: Option<bool>) -> Result<Self, NodeError> {
        let mut commands = Self { topic: topic.into(), stamped, publisher: None, reviews: 0, unheard: 0 };
        commands.advertise(node, stamped.unwrap_or(false))?;
        Ok(commands)
    }

    fn advertise<E: 'static>(&mut self, node: &Node<E>, stamped: bool) -> Result<(), NodeError> {
        // A node can have only one type on a topic.
        self.publisher = None;
        self.publisher = Some(match stamped {
            true => Typed::Stamped(node.publisher(&self.topic, qos::reliable(1))?),
            false => Typed::Plain(node.publisher(&self.topic, qos::reliable(1))?),
        });
        Ok(())
    }

    /// Changes to the type that the base subscribes to, and warns if nothing listens.
    ///
    /// `TwistStamped` wins if both have subscribers: the other is likely a tool that took its type from this node.
    pub fn review<E: 'static>(&mut self, node: &Node<E>) -> Result<(), NodeError> {
        let (sent, topic, is_heard) = match &self.publisher {
            Some(Typed::Plain(it)) => (PLAIN, it.topic.clone(), it.listeners() > 0),
            Some(Typed::Stamped(it)) => (STAMPED, it.topic.clone(), it.listeners() > 0),
            None => return Ok(()),
        };
        self.reviews = self.reviews.wrapping_add(1);
        self.unheard = if is_heard { 0 } else { self.unheard.saturating_add(1) };
        if is_heard && (self.stamped.is_some() || !self.reviews.is_multiple_of(REVIEWS_WHILE_HEARD)) {
            return Ok(());
        }
        let types = node.endpoints.rcl.subscribed_types(&topic).unwrap_or_default();
        match [STAMPED, PLAIN].into_iter().find(|kind| types.iter().any(|it| it == kind)) {
            Some(wanted) if wanted != sent && self.stamped.is_none() => {
                log::info!("sending {wanted} on {topic}, since that is subscribed to");
                self.unheard = 0;
                return self.advertise(node, wanted == STAMPED);
            }
            _ if self.unheard != REVIEWS_UNTIL_WARNING => {}
            Some(wanted) if wanted != sent => log::warn!(
                "nothing listens to {topic}: it is sent as {sent}, but the base takes {wanted}. \
                 Leave base.stamped_cmd_vel out, or change it"
            ),
            _ => log::warn!("nothing listens to {topic}, so its robot will not move"),
        }
        Ok(())
    }

    /// A stamped command names `frame`, the base's own.
    pub fn publish(&self, now: f64, frame: &str, twist: Twist) {
        let twist = messages::twist(twist);
        match &self.publisher {
            Some(Typed::Plain(publisher)) => publisher.publish(&twist),
            Some(Typed::Stamped(publisher)) => {
                publisher.publish(&geometry::TwistStamped { header: messages::header(frame, now), twist });
            }
            None => {}
        }
    }
}

/// Makes each of a robot's commands an event.
pub(in crate::ros) fn subscribe_to_commands<E: 'static>(
    node: &mut Node<E>,
    topic: &str,
    stamped: bool,
    event: impl Fn(Twist) -> E + 'static,
) -> Result<(), NodeError> {
    let read = move |twist: geometry::Twist| event(messages::read_twist(&twist));
    if stamped {
        node.subscribe(topic, qos::newest(), move |message: geometry::TwistStamped| read(message.twist))
    } else {
        node.subscribe(topic, qos::newest(), read)
    }
}
