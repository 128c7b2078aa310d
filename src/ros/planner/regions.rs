//! Gives the fleet its free space, from the topics `regions` and `regions_by_size`.

use r2r::std_msgs::msg::Header;
use r2r::stgcs_planner::msg::ConvexRegions;

use super::inputs;
use crate::fleet::Fleet;
use crate::ros::frames::Placement;

/// The last message of each topic.
///
/// `regions` decides. The sizes count only while the largest of them is the same as that, so regions that another
/// node publishes are never mixed with the region node's.
#[derive(Default)]
pub(super) struct Regions {
    common: Option<ConvexRegions>,
    sizes: Vec<ConvexRegions>,
    /// Whether the fleet has yet to be given them. They are sent once, so they must wait for their transform.
    is_news: bool,
}

impl Regions {
    pub(super) fn hear(&mut self, message: ConvexRegions) {
        (self.common, self.is_news) = (Some(message), true);
    }

    pub(super) fn hear_sizes(&mut self, sizes: Vec<ConvexRegions>) {
        self.sizes = sizes;
        self.is_news |= self.agree();
    }

    fn agree(&self) -> bool {
        let same = |(a, b): (&ConvexRegions, &ConvexRegions)| {
            (&a.header.frame_id, a.clearance, &a.regions) == (&b.header.frame_id, b.clearance, &b.regions)
        };
        self.common.as_ref().zip(self.sizes.last()).is_some_and(same)
    }

    /// Gives the fleet what is new, once that can be placed. Returns its greatest clearance, or why it was refused.
    pub(super) fn pass_on(
        &mut self,
        fleet: &mut Fleet,
        place: impl Fn(&Header) -> Result<Placement, String>,
    ) -> Option<Result<f64, String>> {
        let common = self.common.as_ref().filter(|_| self.is_news)?;
        // Regions hold until they are replaced, however old their stamp.
        let header = Header { stamp: Default::default(), frame_id: common.header.frame_id.clone() };
        let placement =
            place(&header).inspect_err(|cause| log::warn!("regions are set aside: {cause}")).ok()?;
        let read = |size: &ConvexRegions| {
            Ok::<_, String>((inputs::regions(&size.regions, placement)?, size.clearance))
        };
        let taken = if self.agree() {
            self.sizes
                .iter()
                .map(read)
                .collect::<Result<_, _>>()
                .map(|sizes| fleet.set_regions_by_size(sizes))
        } else {
            read(common).map(|(regions, clearance)| fleet.set_regions(regions, clearance))
        };
        self.is_news = false;
        Some(taken.and_then(|it| it.map_err(|error| error.to_string())).map(|()| common.clearance))
    }
}
