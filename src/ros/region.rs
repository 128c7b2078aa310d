//! `region_node`: an occupancy map, from a topic or a file, to convex regions.

use std::path::Path;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use r2r::nav_msgs::msg::{MapMetaData, OccupancyGrid};
use r2r::stgcs_planner::msg::ConvexRegions;

use super::endpoints::Publisher;
use super::frames::Placement;
use super::parameters::{ParameterChange, Parameters};
use super::{Node, NodeError, messages, qos, startup};
use crate::geometry::FreeSpace;
use crate::io::load_map;
use crate::map::{Cell, MapError, MapLayout, MapSettings, OccupancyMap};
use crate::problem::InputError;

enum Event {
    Grid(Box<OccupancyGrid>),
    Decomposed(Request, Instant, Option<Result<FreeSpace, MapError>>),
    Parameters(ParameterChange),
    Tick,
}

/// All that the regions depend on.
#[derive(Clone, PartialEq)]
struct Request {
    map: OccupancyMap,
    frame: String,
    clearance: f64,
}

struct Decomposer {
    settings: MapSettings,
    frame: String,
    clearance: f64,
    /// The newest good map, and its frame.
    map: Option<(OccupancyMap, String)>,
    /// What was last decomposed, or is being.
    started: Option<Request>,
    busy: bool,
    regions: Publisher<ConvexRegions>,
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

async fn serve(node: &mut Node<Event>) -> Result<(), NodeError> {
    let mut decomposer = Decomposer::new(node)?;
    decomposer.start(node);
    while let Some(event) = node.next().await {
        match event {
            Event::Grid(grid) => decomposer.hear(&grid),
            Event::Decomposed(request, began, regions) => decomposer.finish(node, &request, began, regions),
            Event::Parameters(change) => {
                node.change_parameters(change, changeable, |new| decomposer.adopt(new))
            }
            Event::Tick => decomposer.offer_map(node.now().unwrap_or_default()),
        }
        decomposer.start(node);
    }
    Ok(())
}

impl Decomposer {
    fn new(node: &mut Node<Event>) -> Result<Self, NodeError> {
        let parameters = node.parameters();
        let (frame, clearance) = (parameters.frame()?, parameters.fleet()?.clearance());
        let (settings, path) = (map_settings(parameters)?, parameters.or("map", String::new())?);
        parameters.refuse_unknown()?;

        let (mut map, mut file) = (None, None);
        if path.is_empty() {
            node.subscribe_latched_or_not("map", |grid| Event::Grid(Box::new(grid)))?;
            log::info!("waiting for a map on the topic map");
        } else {
            map = Some((load(&path, &settings)?, frame.clone()));
            file = Some(MapServer { path, grids: node.publisher("map", qos::latched())?, published: false });
            node.every(Duration::from_millis(200), || Event::Tick);
        }
        node.on_parameter_change(Event::Parameters);
        let regions = node.publisher("regions", qos::latched())?;
        Ok(Self { settings, frame, clearance, map, started: None, busy: false, regions, file })
    }

    fn hear(&mut self, grid: &OccupancyGrid) {
        let frame = if grid.header.frame_id.is_empty() { &self.frame } else { &grid.header.frame_id };
        match read_grid(grid, &self.settings) {
            Ok(map) => self.map = Some((map, frame.clone())),
            Err(cause) => log::error!("dropped a map: {cause}"),
        }
    }

    fn adopt(&mut self, parameters: &mut Parameters) -> Result<(), InputError> {
        let (clearance, path) = (parameters.fleet()?.clearance(), parameters.or("map", String::new())?);
        match &mut self.file {
            Some(file) if file.path != path => {
                self.map = Some((load(&path, &self.settings)?, self.frame.clone()));
                (file.path, file.published) = (path, false);
            }
            None if !path.is_empty() => {
                return Err(InputError::new("map", "this node takes its map from a topic"));
            }
            _ => {}
        }
        self.clearance = clearance;
        Ok(())
    }

    /// Begins to decompose the newest map, if anything is new. Maps that came in between are skipped.
    fn start(&mut self, node: &mut Node<Event>) {
        let Some((map, frame)) = self.map.clone().filter(|_| !self.busy) else { return };
        let request = Request { map, frame, clearance: self.clearance };
        if self.started.as_ref() == Some(&request) {
            return;
        }
        (self.started, self.busy) = (Some(request.clone()), true);
        let (map, clearance, began) = (request.map.clone(), request.clearance, Instant::now());
        node.in_background(
            move || map.free_space(clearance),
            move |regions| Event::Decomposed(request, began, regions),
        );
    }

    fn finish(
        &mut self,
        node: &Node<Event>,
        request: &Request,
        began: Instant,
        outcome: Option<Result<FreeSpace, MapError>>,
    ) {
        self.busy = false;
        let space = match outcome {
            Some(Ok(space)) => space,
            Some(Err(cause)) => return log::error!("dropped a map: {cause}"),
            None => return log::error!("dropped a map: an internal error stopped its decomposition"),
        };
        let (count, clearance) = (space.regions().len(), request.clearance);
        self.regions.publish(&ConvexRegions {
            header: messages::header(&request.frame, node.now().unwrap_or_default()),
            clearance,
            regions: space.regions().iter().map(messages::region).collect(),
        });
        match count {
            0 => log::warn!("no place on the map is {clearance:.3} m from every wall and unknown cell"),
            _ => log::info!("{count} regions, {clearance:.3} m from the walls, in {:.0?}", began.elapsed()),
        }
    }

    /// A grid is large, so it is made only once somebody listens.
    fn offer_map(&mut self, now: f64) {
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
    matches!(name.rsplit('.').next(), Some("map" | "radius" | "robots" | "safe_radius" | "tracking_margin"))
}

fn map_settings(parameters: &mut Parameters) -> Result<MapSettings, InputError> {
    let blocked_from = parameters.get::<usize>("blocked_from")?;
    if let Some(value) = blocked_from.filter(|value| !(1..=100).contains(value)) {
        return Err(InputError::new("blocked_from", format!("{value} is not from 1 to 100")));
    }
    let allow_unknown = parameters.or("allow_unknown", false)?;
    Ok(MapSettings { allow_unknown, blocked_from: blocked_from.map(|value| value as u8) })
}

fn load(path: &str, settings: &MapSettings) -> Result<OccupancyMap, InputError> {
    let file = load_map(Path::new(path), settings).map_err(|cause| InputError::new("map", cause))?;
    for warning in &file.warnings {
        log::warn!("{warning}");
    }
    Ok(file.map)
}

fn read_grid(grid: &OccupancyGrid, settings: &MapSettings) -> Result<OccupancyMap, String> {
    let (info, as_given) = (&grid.info, Placement::default());
    let mut layout = MapLayout::new(info.width as usize, info.height as usize, info.resolution.into());
    layout.origin = as_given.point(&info.origin.position);
    layout.yaw = as_given.checked_heading(&info.origin.orientation)?.unwrap_or_default();
    OccupancyMap::new(layout, &grid.data, settings).map_err(|error| error.to_string())
}

fn grid(map: &OccupancyMap, frame: &str, now: f64) -> OccupancyGrid {
    let layout = map.layout();
    let value = |index: usize| match map.cell(index % layout.width, index / layout.width) {
        Cell::Free => 0,
        Cell::Occupied => 100,
        Cell::Unknown => -1,
    };
    OccupancyGrid {
        header: messages::header(frame, now),
        info: MapMetaData {
            map_load_time: messages::stamp(now),
            resolution: layout.resolution as f32,
            width: layout.width as u32,
            height: layout.height as u32,
            origin: messages::pose(layout.origin, layout.yaw),
        },
        data: (0..layout.width * layout.height).map(value).collect(),
    }
}
