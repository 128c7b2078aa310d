//! `region_node`: an occupancy map, from a topic or a file, to convex regions.

mod keepout;
mod mask_topics;

use std::process::ExitCode;
use std::time::{Duration, Instant};

use r2r::nav_msgs::msg::OccupancyGrid;
use r2r::stgcs_planner::msg::{ConvexRegions, RegionsBySize};

use self::keepout::{Keepout, PlacedMask};
use self::mask_topics::MaskTopics;
use super::endpoints::Publisher;
use super::filter_info::FilterInfo;
use super::maps::{grid, load_map, map_settings, read_grid};
use super::parameters::{ParameterChange, Parameters};
use super::{Node, NodeError, messages, qos, startup};
use crate::{FreeSpace, InputError, MapError, MapSettings, OccupancyMap};

/// The most sizes of robot that get regions of their own. The others use those of the next larger size.
const MOST_SIZES: usize = 8;

/// The map with its masks, and its free space for each clearance.
type Decomposition = Result<(OccupancyMap, Vec<FreeSpace>), MapError>;

enum RegionEvent {
    Grid(Box<OccupancyGrid>),
    /// With the place of its source, as in the next.
    Mask(usize, Box<OccupancyGrid>),
    FilterInfo(usize, FilterInfo),
    Decomposed(Instant, Option<Decomposition>),
    Parameters(ParameterChange),
    Tick,
}

/// All that the regions depend on.
#[derive(Clone, PartialEq)]
struct RegionInputs {
    map: OccupancyMap,
    masks: Vec<PlacedMask>,
    frame: String,
    clearances: Vec<f64>,
}

impl RegionInputs {
    fn decompose(&self) -> Decomposition {
        let map =
            self.masks.iter().fold(self.map.clone(), |map, (mask, place)| map.with_keepout_at(mask, place));
        let spaces =
            self.clearances.iter().map(|&clearance| map.free_space(clearance)).collect::<Result<_, _>>()?;
        Ok((map, spaces))
    }
}

struct Decomposer {
    settings: MapSettings,
    frame: String,
    /// One for each size of robot, the least first.
    clearances: Vec<f64>,
    keepout: Keepout,
    mask_topics: MaskTopics,
    /// The newest good map, and its frame.
    map: Option<(OccupancyMap, String)>,
    /// What was last decomposed, or is being.
    started: Option<RegionInputs>,
    busy: bool,
    regions: Publisher<ConvexRegions>,
    sizes: Publisher<RegionsBySize>,
    /// The map that the regions were made from, for a planner with outlines or stations.
    walls: Publisher<OccupancyGrid>,
    /// That map and its frame, until they have been published.
    unsent_walls: Option<(OccupancyMap, String)>,
    file: Option<MapServer>,
}

/// Offers the map of a file on `map`, for RViz and localisation.
struct MapServer {
    path: String,
    grids: Publisher<OccupancyGrid>,
    published: bool,
}

/// Runs the node until it is stopped.
pub fn main() -> ExitCode {
    startup::run("stgcs_regions", serve)
}

async fn serve(node: &mut Node<RegionEvent>) -> Result<(), NodeError> {
    let mut decomposer = Decomposer::new(node)?;
    decomposer.start(node)?;
    while let Some(event) = node.next().await {
        match event {
            RegionEvent::Grid(grid) => decomposer.hear(&grid),
            RegionEvent::Mask(source, grid) => decomposer.keepout.hear(source, &grid),
            RegionEvent::FilterInfo(source, info) => decomposer.mask_topics.hear(node, source, info),
            RegionEvent::Decomposed(began, spaces) => decomposer.finish(node, began, spaces),
            RegionEvent::Parameters(change) => {
                node.change_parameters(change, changeable, |new| decomposer.adopt(new))
            }
            RegionEvent::Tick => decomposer.offer_map(node.now().unwrap_or_default()),
        }
        decomposer.start(node)?;
    }
    Ok(())
}

impl Decomposer {
    fn new(node: &mut Node<RegionEvent>) -> Result<Self, NodeError> {
        let parameters = node.parameters();
        let (frame, clearances) = (parameters.frame()?, clearances(parameters)?);
        let (settings, path) = (map_settings(parameters)?, parameters.or("map", String::new())?);
        let mut keepout = Keepout::default();
        keepout.load(&parameters.or("keepout", String::new())?)?;
        parameters.refuse_unknown()?;

        let mask_topics = MaskTopics::new(node)?;
        let (mut map, mut file) = (None, None);
        if path.is_empty() {
            node.subscribe_with_each("map", qos::any_publisher(), |grid| RegionEvent::Grid(Box::new(grid)))?;
            log::info!("waiting for a map on the topic map");
        } else {
            map = Some((load_map(&path, &settings)?, frame.clone()));
            file = Some(MapServer { path, grids: node.publisher("map", qos::latched())?, published: false });
        }
        node.every(Duration::from_millis(200), || RegionEvent::Tick);
        node.on_parameter_change(RegionEvent::Parameters);
        let sizes = node.publisher("regions_by_size", qos::latched())?;
        let regions = node.publisher("regions", qos::latched())?;
        Ok(Self {
            settings,
            frame,
            clearances,
            keepout,
            mask_topics,
            map,
            started: None,
            busy: false,
            regions,
            sizes,
            walls: node.publisher("region_map", qos::latched())?,
            unsent_walls: None,
            file,
        })
    }

    fn hear(&mut self, grid: &OccupancyGrid) {
        let frame = if grid.header.frame_id.is_empty() { &self.frame } else { &grid.header.frame_id };
        match read_grid(grid, &self.settings) {
            Ok(map) => self.map = Some((map, frame.clone())),
            Err(cause) => log::error!("dropped a map: {cause}"),
        }
    }

    fn adopt(&mut self, parameters: &mut Parameters) -> Result<(), InputError> {
        let (clearances, path) = (clearances(parameters)?, parameters.or("map", String::new())?);
        let (mask, mut keepout) = (parameters.or("keepout", String::new())?, self.keepout.clone());
        if mask != keepout.path() {
            keepout.load(&mask)?;
        }
        match &mut self.file {
            Some(file) if file.path != path => {
                self.map = Some((load_map(&path, &self.settings)?, self.frame.clone()));
                (file.path, file.published) = (path, false);
            }
            None if !path.is_empty() => {
                return Err(InputError::new("map", "this node takes its map from a topic"));
            }
            _ => {}
        }
        (self.clearances, self.keepout) = (clearances, keepout);
        Ok(())
    }

    /// Begins to decompose the newest map, if anything is new. Maps that came in between are skipped.
    fn start(&mut self, node: &mut Node<RegionEvent>) -> Result<(), NodeError> {
        let Some((map, frame)) = self.map.clone().filter(|_| !self.busy) else { return Ok(()) };
        let Some(masks) = self.keepout.placed(node, &frame)? else { return Ok(()) };
        let request = RegionInputs { map, masks, frame, clearances: self.clearances.clone() };
        if self.started.as_ref() != Some(&request) {
            (self.started, self.busy) = (Some(request.clone()), true);
            let began = Instant::now();
            node.in_background(move || request.decompose(), move |it| RegionEvent::Decomposed(began, it));
        }
        Ok(())
    }

    fn finish(&mut self, node: &Node<RegionEvent>, began: Instant, outcome: Option<Decomposition>) {
        self.busy = false;
        let Some(request) = &self.started else { return };
        let (map, spaces) = match outcome {
            Some(Ok(made)) => made,
            Some(Err(cause)) => return log::error!("dropped a map: {cause}"),
            None => return log::error!("dropped a map: an internal error stopped its decomposition"),
        };
        let header = messages::header(&request.frame, node.now().unwrap_or_default());
        let size = |(space, &clearance)| messages::regions(header.clone(), space, clearance);
        let message = RegionsBySize { sizes: spaces.iter().zip(&request.clearances).map(size).collect() };
        self.unsent_walls = Some((map, request.frame.clone()));
        self.offer_map(node.now().unwrap_or_default());
        // These go first, so that the planner seldom has the largest robot's regions alone.
        self.sizes.publish(&message);
        message.sizes.last().inspect(|common| self.regions.publish(common));
        for ConvexRegions { clearance, regions, .. } in &message.sizes {
            match regions.len() {
                0 => log::warn!("no place on the map is {clearance:.3} m from every wall and unknown cell"),
                count => {
                    log::info!("{count} regions, {clearance:.3} m from the walls, in {:.0?}", began.elapsed())
                }
            }
        }
    }

    /// A grid is large, so it is made only once somebody listens.
    fn offer_map(&mut self, now: f64) {
        if let Some((map, frame)) = self.unsent_walls.take_if(|_| self.walls.listeners() > 0) {
            self.walls.publish(&grid(&map, &frame, now));
        }
        if let (Some(file), Some((map, frame))) = (&mut self.file, &self.map)
            && !file.published
            && file.grids.listeners() > 0
        {
            file.grids.publish(&grid(map, frame, now));
            file.published = true;
        }
    }
}

fn changeable(name: &str) -> bool {
    matches!(
        name.rsplit('.').next(),
        Some("footprint" | "keepout" | "map" | "radius" | "robots" | "safe_radius" | "tracking_margin")
    )
}

/// The radii of the robots with their tracking margins, the least first.
fn clearances(parameters: &mut Parameters) -> Result<Vec<f64>, InputError> {
    let config = parameters.fleet()?;
    let mut all: Vec<f64> = (0..config.robots.len()).map(|robot| config.padded_radius(robot)).collect();
    all.sort_unstable_by(f64::total_cmp);
    all.dedup();
    let step = all.len().div_ceil(MOST_SIZES).max(1);
    Ok(all.chunks(step).filter_map(|alike| alike.last().copied()).collect())
}
