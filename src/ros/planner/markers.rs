//! `markers`: the regions, zones, stations, robots, trajectories, goals and obstacles, for RViz.

use std::time::{Duration, Instant};

use r2r::std_msgs::msg::ColorRGBA;
use r2r::visualization_msgs::msg::Marker;
use stgcs_core::geometry::unit;

use super::outputs::route_ahead;
use crate::fleet::{Fleet, RobotView, State};
use crate::ros::markers::{MarkerPublisher, colour, disc, line, marker};
use crate::ros::{Node, NodeError, messages};
use crate::{FreeSpace, Obstacle, Point, Site, Zone};

/// The regions can be large, so they are sent only this often while they and the listeners stay the same.
const REGIONS_AGAIN: Duration = Duration::from_secs(2);

/// Colours that stay apart for most kinds of colour vision (Okabe and Ito's).
const ROBOT_COLOURS: [u32; 6] = [0x0072B2, 0xE69F00, 0x009E73, 0xCC79A7, 0x56B4E9, 0xF0E442];
const REGION_COLOUR: u32 = 0x4DB6AC;
const OBSTACLE_COLOUR: u32 = 0xD55E00;
const DANGER_COLOUR: u32 = 0xFF0000;

const STATION_COLOUR: u32 = 0x0F766E;
/// Only so many zones have their names shown, and so many stations.
const MOST_NAMES: usize = 200;

pub(super) struct Markers {
    publisher: MarkerPublisher,
    /// The regions and the site that were last sent, to how many listeners, and when.
    regions: Option<(FreeSpace, Site, usize, Instant)>,
}

impl Markers {
    pub(super) fn new<E: 'static>(node: &mut Node<E>) -> Result<Self, NodeError> {
        Ok(Self { publisher: MarkerPublisher::new(node, "markers")?, regions: None })
    }

    /// Draws the fleet, if anybody is looking.
    pub(super) fn publish(&mut self, fleet: &Fleet, frame: &str, now: f64) {
        let listeners = self.publisher.listeners();
        if listeners == 0 {
            self.regions = None;
            return;
        }
        let robots = fleet.robots().zip(0..).flat_map(|(view, id)| robot(&view, id, now));
        let present = fleet.obstacles().filter(|obstacle| obstacle.present.end >= now);
        let obstacles = present.zip(0..).flat_map(|(it, id)| obstacle(it, id, now));
        let markers = robots.chain(obstacles).chain(places(fleet.site())).collect();

        let mut backdrop = Vec::new();
        if let Some(space) = fleet.regions()
            && !self.regions.as_ref().is_some_and(|(sent, site, heard_by, time)| {
                sent == space
                    && site == fleet.site()
                    && *heard_by == listeners
                    && time.elapsed() < REGIONS_AGAIN
            })
        {
            backdrop = vec![regions(space), zones(fleet.site())];
            self.regions = Some((space.clone(), fleet.site().clone(), listeners, Instant::now()));
        }
        self.publisher.publish(frame, markers, backdrop);
    }
}

fn regions(space: &FreeSpace) -> Marker {
    let ends = space.regions().iter().flat_map(|region| region.edges()).flat_map(|(from, to)| [from, to]);
    Marker {
        points: ends.map(messages::point).collect(),
        ..marker("regions", 0, Marker::LINE_LIST as i32, [0.02, 0.0, 0.0], colour(REGION_COLOUR, 0.6))
    }
}

/// The zones' outlines, with an arrow in each one that has a direction.
fn zones(site: &Site) -> Marker {
    let mut lines = marker("zones", 0, Marker::LINE_LIST as i32, [0.05, 0.0, 0.0], colour(0xFFFFFF, 1.0));
    for zone in site.zones() {
        let edges = zone.polygon.iter().copied().zip(zone.polygon.iter().copied().cycle().skip(1));
        let arrow = zone.direction.into_iter().flat_map(|heading| {
            let tip = middle(zone) + unit(heading) * 0.5;
            [(0.0, 1.0), (0.5, 0.3), (-0.5, 0.3)]
                .map(|(angle, length)| (tip, tip - unit(heading + angle) * length))
        });
        lines.points.extend(edges.chain(arrow).flat_map(|(from, to)| [from, to]).map(messages::point));
        lines.colors.resize(lines.points.len(), colour(zone_colour(zone), 0.9));
    }
    Marker { action: if lines.points.is_empty() { Marker::DELETE as i32 } else { lines.action }, ..lines }
}

fn zone_colour(zone: &Zone) -> u32 {
    match zone {
        Zone { keepout: true, .. } => DANGER_COLOUR,
        Zone { door: true, .. } => 0x9467BD,
        _ => 0xE6C200,
    }
}

fn middle(zone: &Zone) -> Point {
    zone.polygon.iter().sum::<Point>() / zone.polygon.len() as f64
}

/// The zones' names and rules, and the stations with their lines.
fn places(site: &Site) -> impl Iterator<Item = Marker> {
    let zones = site.zones().iter().filter(|it| !it.is_masked).take(MOST_NAMES).zip(0..);
    let names =
        zones.map(|(it, id)| label("zone_names", id, middle(it), &format!("{}\n{}", it.name, it.rules())));
    names.chain(site.stations().iter().take(MOST_NAMES).zip(0..).flat_map(|(it, id)| {
        let line = line("stations", id, vec![it.entry(), it.position], colour(STATION_COLOUR, 1.0));
        line.into_iter().chain([label("station_names", id, it.position, &it.name)])
    }))
}

fn label(namespace: &str, id: i32, place: Point, text: &str) -> Marker {
    let mut label =
        marker(namespace, id, Marker::TEXT_VIEW_FACING as i32, [0.0, 0.0, 0.3], colour(0xFFFFFF, 1.0));
    (label.text, label.pose) = (messages::text(text), messages::pose(place, 0.0));
    label.pose.position.z = 0.5;
    label
}

fn robot(robot: &RobotView<'_>, id: i32, now: f64) -> Vec<Marker> {
    let Some(position) = robot.position else { return Vec::new() };
    let own = ROBOT_COLOURS[id as usize % ROBOT_COLOURS.len()];
    let (body, note) = match robot.status.state {
        State::InDanger => (DANGER_COLOUR, "(danger)"),
        State::Blocked => (own, "(blocked)"),
        _ => (own, ""),
    };
    let shape = |namespace: &str, position: Point, heading: Option<f64>, colour: ColorRGBA| {
        let outline = robot.footprint.zip(heading).map(|(it, heading)| it.placed(position, heading));
        let corners = outline.map(|it| it.corners().iter().chain(it.corners().first()).copied().collect());
        let outline = corners.and_then(|it| line(namespace, id, it, colour.clone()));
        outline.unwrap_or_else(|| disc(namespace, id, position, robot.radius, colour))
    };
    let name = label("names", id, position, &format!("{}{note}", robot.name));
    let mut markers = vec![shape("robots", position, robot.heading, colour(body, 0.9)), name];
    markers.extend(robot.goal.map(|goal| shape("goals", goal.position, goal.heading, colour(own, 0.3))));
    let route = robot.trajectory.map(|trajectory| route_ahead(trajectory, now));
    markers.extend(route.and_then(|route| line("trajectories", id, route, colour(own, 1.0))));
    markers
}

fn obstacle(obstacle: &Obstacle, id: i32, now: f64) -> Vec<Marker> {
    let route = route_ahead(&obstacle.track, now);
    let mut markers = vec![disc("obstacles", id, route[0], obstacle.radius, colour(OBSTACLE_COLOUR, 0.8))];
    markers.extend(line("predictions", id, route, colour(OBSTACLE_COLOUR, 0.5)));
    markers
}
