//! The topics that keepout masks come on: `keepout_filter_mask`, and those that Nav2's `CostmapFilterInfo` names.

use futures::stream::AbortHandle;

use super::RegionEvent;
use crate::ros::filter_info::FilterInfo;
use crate::ros::{Node, NodeError, qos};

/// The default of Nav2's filter info server, and the name in the parameter file that Nav2 ships from Kilted on.
const INFO_TOPICS: [&str; 2] = ["costmap_filter_info", "keepout_costmap_filter_info"];

/// Each of those names one source of masks, which has the same place. This is the place of `keepout_filter_mask`.
const FIXED: usize = INFO_TOPICS.len();

pub(super) struct MaskTopics {
    /// For each of [`INFO_TOPICS`], the topic that it has named, and what ends the subscription to that.
    named: [Option<(String, AbortHandle)>; INFO_TOPICS.len()],
}

impl MaskTopics {
    pub(super) fn new(node: &mut Node<RegionEvent>) -> Result<Self, NodeError> {
        subscribe(node, "keepout_filter_mask", FIXED)?;
        for (source, topic) in INFO_TOPICS.into_iter().enumerate() {
            FilterInfo::subscribe(node, topic, move |info| RegionEvent::FilterInfo(source, info))?;
        }
        Ok(Self { named: Default::default() })
    }

    /// Follows the topic that a keepout filter names. As in Nav2, the last mask holds until one comes there.
    pub(super) fn hear(&mut self, node: &mut Node<RegionEvent>, source: usize, info: FilterInfo) {
        let (topic, named) = (info.filter_mask_topic, &mut self.named[source]);
        if info.r#type != FilterInfo::KEEPOUT {
            return log::info!("ignored the costmap filter on {topic}, which is not a keepout filter");
        }
        if named.as_ref().is_some_and(|(before, _)| *before == topic) {
            return;
        }
        match subscribe(node, &topic, source) {
            Ok(subscription) => {
                log::info!("taking a keepout mask from {topic}, which {} names", INFO_TOPICS[source]);
                named.replace((topic, subscription)).inspect(|(_, old)| old.abort());
            }
            Err(cause) => log::error!("dropped a message on {}: {cause}", INFO_TOPICS[source]),
        }
    }
}

fn subscribe(node: &mut Node<RegionEvent>, topic: &str, source: usize) -> Result<AbortHandle, NodeError> {
    node.subscribe_with_each(topic, qos::any_publisher(), move |grid| {
        RegionEvent::Mask(source, Box::new(grid))
    })
}
