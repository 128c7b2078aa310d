//! Nav2's `CostmapFilterInfo`, which names the topic of a mask and says what its values mean.

use futures::StreamExt;
use serde::Deserialize;

use super::rcl::MessageType;
use super::{Node, NodeError, qos};

/// The fields that matter here.
#[derive(Deserialize)]
pub(super) struct FilterInfo {
    pub r#type: u8,
    pub filter_mask_topic: String,
    pub base: f64,
    pub multiplier: f64,
}

impl FilterInfo {
    /// The types of filter.
    pub const KEEPOUT: u8 = 0;
    pub const PERCENT_OF_SPEED: u8 = 1;
    pub const SPEED: u8 = 2;

    /// Listens on a topic, if `nav2_msgs` is installed.
    pub fn subscribe<E: 'static>(
        node: &mut Node<E>,
        topic: &str,
        event: impl Fn(Self) -> E + 'static,
    ) -> Result<(), NodeError> {
        let Ok(kind) = MessageType::load("nav2_msgs/msg/CostmapFilterInfo") else {
            log::info!("nav2_msgs is not installed, so {topic} is not read");
            return Ok(());
        };
        let infos = node.endpoints.subscribe_to(topic, kind, qos::latched())?;
        node.add(infos.filter_map(async |(info, _)| serde_yaml::from_value(info).ok()).map(event));
        Ok(())
    }
}
