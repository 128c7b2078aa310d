//! Gives the fleet its site: the zones and stations of a file, Nav2's speed masks, the doors' states, and the map.

use std::collections::HashMap;

use futures::stream::AbortHandle;
use r2r::nav_msgs::msg::OccupancyGrid;
use r2r::std_msgs::msg::Bool;
use stgcs_core::problem::{SpeedScale, speed_zones};

use super::PlannerEvent;
use crate::fleet::Fleet;
use crate::ros::endpoints::Publisher;
use crate::ros::filter_info::FilterInfo;
use crate::ros::maps::{place_grid, place_layout};
use crate::ros::parameters::Parameters;
use crate::ros::{Node, NodeError, messages, qos};
use crate::{InputError, MapSettings, Site, Zone};

const MASK_TOPIC: &str = "speed_filter_mask";
const INFO_TOPIC: &str = "speed_costmap_filter_info";

pub(super) enum SiteEvent {
    Map(OccupancyGrid),
    SpeedMask(OccupancyGrid),
    FilterInfo(FilterInfo),
    /// A door's name, and whether it is open.
    Door(String, bool),
}

/// The rules, by where they come from.
#[derive(Clone, Default)]
pub(super) struct SiteRules {
    file: Site,
    mask_of_file: Vec<Zone>,
    mask_of_topic: Vec<Zone>,
}

impl SiteRules {
    /// The same with those files read again whose parameters are `wanted`.
    pub fn reread(
        &self,
        parameters: &mut Parameters,
        wanted: impl Fn(&str) -> bool,
    ) -> Result<Self, InputError> {
        let mut rules = self.clone();
        if wanted("site") {
            rules.file = parameters.site()?;
        }
        if wanted("speed_mask") {
            rules.mask_of_file = parameters.speed_mask()?;
        }
        Ok(rules)
    }

    pub fn site(&self) -> Result<Site, InputError> {
        self.file.with_speed_mask(&[&self.mask_of_file[..], &self.mask_of_topic].concat())
    }
}

struct DoorTopics {
    request: Publisher<Bool>,
    is_open: bool,
}

pub(super) struct SiteTopics {
    pub rules: SiteRules,
    /// Every door that the site has ever had.
    doors: HashMap<String, DoorTopics>,
    mask_topic: (String, AbortHandle),
    scale: SpeedScale,
    /// The last speed mask, and whether the fleet has yet to be given it.
    mask: Option<(OccupancyGrid, bool)>,
    /// A map that waits for its transform.
    map: Option<OccupancyGrid>,
    wants_map: bool,
}

impl SiteTopics {
    pub fn new(node: &mut Node<PlannerEvent>, rules: SiteRules) -> Result<Self, NodeError> {
        FilterInfo::subscribe(node, INFO_TOPIC, |info| event(SiteEvent::FilterInfo(info)))?;
        Ok(Self {
            rules,
            doors: HashMap::new(),
            mask_topic: subscribe_to_masks(node, MASK_TOPIC.into())?,
            scale: SpeedScale::SLOWING,
            mask: None,
            map: None,
            wants_map: false,
        })
    }

    /// Makes the topics that the fleet's site and robots need, and tells it what the doors last said.
    pub fn connect(&mut self, node: &mut Node<PlannerEvent>, fleet: &mut Fleet) -> Result<(), NodeError> {
        let site = fleet.site().clone();
        for name in site.zones().iter().filter(|it| it.door).map(|it| it.name.clone()) {
            if let Some(door) = self.doors.get(&name) {
                tell_of_door(node, fleet, &name, door.is_open);
                continue;
            }
            let request = node.publisher(&format!("zones/{name}/request"), qos::latched())?;
            self.doors.insert(name.clone(), DoorTopics { request, is_open: false });
            let topic = format!("zones/{name}/open");
            node.subscribe_with_each(&topic, qos::any_publisher(), move |it: Bool| {
                event(SiteEvent::Door(name.clone(), it.data))
            })?;
        }
        // A map is large, so the region node sends it only if somebody listens.
        if !self.wants_map && fleet.uses_map() {
            self.wants_map = true;
            node.subscribe("region_map", qos::latched(), |grid| event(SiteEvent::Map(grid)))?;
        }
        Ok(())
    }

    pub fn request(&self, door: &str, data: bool) {
        self.doors.get(door).inspect(|it| it.request.publish(&Bool { data }));
    }

    pub fn hear(&mut self, node: &mut Node<PlannerEvent>, fleet: &mut Fleet, event: SiteEvent) {
        match event {
            SiteEvent::Map(grid) => self.map = Some(grid),
            SiteEvent::SpeedMask(grid) => self.mask = Some((grid, true)),
            SiteEvent::FilterInfo(info) => self.hear_info(node, info),
            SiteEvent::Door(name, is_open) => {
                self.doors.entry(name.clone()).and_modify(|it| it.is_open = is_open);
                tell_of_door(node, fleet, &name, is_open);
            }
        }
        self.pass_on(node, fleet);
    }

    fn hear_info(&mut self, node: &mut Node<PlannerEvent>, info: FilterInfo) {
        let is_percent = info.r#type == FilterInfo::PERCENT_OF_SPEED;
        if !is_percent && info.r#type != FilterInfo::SPEED {
            return log::warn!("dropped a message on {INFO_TOPIC}: it is not of a speed filter");
        }
        self.scale = SpeedScale { is_percent, base: info.base, multiplier: info.multiplier };
        self.mask.iter_mut().for_each(|(_, is_news)| *is_news = true);
        if info.filter_mask_topic != self.mask_topic.0 {
            match subscribe_to_masks(node, info.filter_mask_topic) {
                Ok(topic) => std::mem::replace(&mut self.mask_topic, topic).1.abort(),
                Err(cause) => log::error!("ignored the topic that {INFO_TOPIC} names: {cause}"),
            }
        }
    }

    /// Gives the fleet the grids that are new, once they can be placed. They hold however old their stamps are.
    pub fn pass_on(&mut self, node: &Node<PlannerEvent>, fleet: &mut Fleet) {
        let place = |grid: &OccupancyGrid| {
            let placement = node.placement(&messages::header(&grid.header.frame_id, 0.0));
            placement.inspect_err(|cause| log::warn!("a grid is set aside: {cause}")).ok()
        };
        if let Some((grid, placement)) = self.map.as_ref().and_then(|it| Some((it, place(it)?))) {
            match place_grid(grid, placement, &MapSettings::default()) {
                Ok(map) => fleet.set_map(map),
                Err(cause) => log::error!("dropped a message on region_map: {cause}"),
            }
            self.map = None;
        }
        let Some((grid, is_news)) = self.mask.as_mut().filter(|it| it.1) else { return };
        let Some(placement) = place(grid) else { return };
        *is_news = false;
        // A grid with no cells lifts the mask.
        let zones = match place_layout(&grid.info, placement) {
            _ if grid.data.is_empty() => Ok(Vec::new()),
            layout => {
                layout.and_then(|it| speed_zones(it, &grid.data, self.scale).map_err(|error| error.cause))
            }
        };
        let rules = zones.map(|mask_of_topic| SiteRules { mask_of_topic, ..self.rules.clone() });
        match rules.and_then(|rules| Ok((rules.site().map_err(|error| error.cause)?, rules))) {
            Ok((site, rules)) => {
                log::info!("took a speed mask of {} patches", rules.mask_of_topic.len());
                self.rules = rules;
                fleet.set_site(site);
            }
            Err(cause) => log::error!("dropped a speed mask: {cause}"),
        }
    }
}

fn event(event: SiteEvent) -> PlannerEvent {
    PlannerEvent::Site(Box::new(event))
}

fn subscribe_to_masks(
    node: &mut Node<PlannerEvent>,
    topic: String,
) -> Result<(String, AbortHandle), NodeError> {
    let subscription =
        node.subscribe_with_each(&topic, qos::any_publisher(), |grid| event(SiteEvent::SpeedMask(grid)))?;
    Ok((topic, subscription))
}

/// A door that has left the site may still be heard.
fn tell_of_door(node: &Node<PlannerEvent>, fleet: &mut Fleet, name: &str, is_open: bool) {
    if fleet.site().zones().iter().any(|it| it.door && it.name == name)
        && let Err(error) = fleet.set_door_open(node.now().unwrap_or_default(), name, is_open)
    {
        log::error!("{error}");
    }
}
