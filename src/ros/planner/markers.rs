//! `markers`: the regions, robots, trajectories, goals and obstacles, for RViz.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use r2r::geometry_msgs::msg::Vector3;
use r2r::std_msgs::msg::ColorRGBA;
use r2r::visualization_msgs::msg::{Marker, MarkerArray};

use super::outputs::route_ahead;
use crate::fleet::{Fleet, RobotView, State};
use crate::ros::endpoints::Publisher;
use crate::ros::{Node, NodeError, messages, qos};
use crate::{FreeSpace, Obstacle, Point};

/// The regions can be large, so they are sent only this often while they and the listeners stay the same.
const REGIONS_AGAIN: Duration = Duration::from_secs(2);

/// Colours that stay apart for most kinds of colour vision (Okabe and Ito's).
const ROBOT_COLOURS: [u32; 6] = [0x0072B2, 0xE69F00, 0x009E73, 0xCC79A7, 0x56B4E9, 0xF0E442];
const REGION_COLOUR: u32 = 0x4DB6AC;
const OBSTACLE_COLOUR: u32 = 0xD55E00;
const DANGER_COLOUR: u32 = 0xFF0000;

pub(super) struct Markers {
    publisher: Publisher<MarkerArray>,
    /// The namespace and id of each moving marker that is on show.
    shown: HashSet<(String, i32)>,
    /// The regions that were last sent, to how many listeners, and when.
    regions: Option<(FreeSpace, usize, Instant)>,
}

impl Markers {
    pub(super) fn new<E: 'static>(node: &mut Node<E>) -> Result<Self, NodeError> {
        let publisher = node.publisher("markers", qos::reliable(4).transient_local())?;
        Ok(Self { publisher, shown: HashSet::new(), regions: None })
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
        let mut markers: Vec<_> =
            robots.chain(present.zip(0..).flat_map(|(it, id)| obstacle(it, id, now))).collect();

        let shown: HashSet<_> = markers.iter().map(|marker| (marker.ns.clone(), marker.id)).collect();
        let delete = |(ns, id): &(String, i32)| Marker {
            ns: ns.clone(),
            id: *id,
            action: Marker::DELETE as i32,
            ..Marker::default()
        };
        markers.extend(self.shown.difference(&shown).map(delete));
        self.shown = shown;

        if let Some(space) = fleet.regions()
            && !self.regions.as_ref().is_some_and(|(sent, heard_by, time)| {
                sent == space && *heard_by == listeners && time.elapsed() < REGIONS_AGAIN
            })
        {
            markers.push(regions(space));
            self.regions = Some((space.clone(), listeners, Instant::now()));
        }
        // With no stamp, RViz uses its latest transform, whatever its clock.
        markers.iter_mut().for_each(|marker| marker.header.frame_id = frame.into());
        self.publisher.publish(&MarkerArray { markers });
    }
}

fn regions(space: &FreeSpace) -> Marker {
    let ends = space.regions().iter().flat_map(|region| region.edges()).flat_map(|(from, to)| [from, to]);
    Marker {
        points: ends.map(messages::point).collect(),
        ..marker("regions", 0, Marker::LINE_LIST as i32, [0.02, 0.0, 0.0], colour(REGION_COLOUR, 0.6))
    }
}

fn robot(robot: &RobotView<'_>, id: i32, now: f64) -> Vec<Marker> {
    let Some(position) = robot.position else { return Vec::new() };
    let own = ROBOT_COLOURS[id as usize % ROBOT_COLOURS.len()];
    let (body, note) = match robot.status.state {
        State::InDanger => (DANGER_COLOUR, "(danger)"),
        State::Blocked => (own, "(blocked)"),
        _ => (own, ""),
    };
    let mut label =
        marker("names", id, Marker::TEXT_VIEW_FACING as i32, [0.0, 0.0, 0.3], colour(0xFFFFFF, 1.0));
    (label.text, label.pose) = (format!("{}{note}", robot.name), messages::pose(position, 0.0));
    label.pose.position.z = 0.5;

    let mut markers = vec![disc("robots", id, position, robot.radius, colour(body, 0.9)), label];
    markers.extend(robot.goal.map(|goal| disc("goals", id, goal.position, robot.radius, colour(own, 0.3))));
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

fn disc(namespace: &str, id: i32, centre: Point, radius: f64, colour: ColorRGBA) -> Marker {
    // RViz complains of a size of zero.
    let width = (2.0 * radius).max(0.01);
    let disc = marker(namespace, id, Marker::CYLINDER as i32, [width, width, 0.1], colour);
    Marker { pose: messages::pose(centre, 0.0), ..disc }
}

fn line(namespace: &str, id: i32, corners: Vec<Point>, colour: ColorRGBA) -> Option<Marker> {
    let line = marker(namespace, id, Marker::LINE_STRIP as i32, [0.04, 0.0, 0.0], colour);
    (corners.len() > 1).then(|| Marker { points: corners.into_iter().map(messages::point).collect(), ..line })
}

fn marker(namespace: &str, id: i32, shape: i32, [x, y, z]: [f64; 3], color: ColorRGBA) -> Marker {
    let pose = messages::pose(Point::zeros(), 0.0);
    Marker {
        ns: namespace.into(),
        id,
        type_: shape,
        pose,
        scale: Vector3 { x, y, z },
        color,
        ..Marker::default()
    }
}

fn colour(rgb: u32, opacity: f32) -> ColorRGBA {
    let [_, r, g, b] = rgb.to_be_bytes().map(|byte| f32::from(byte) / 255.0);
    ColorRGBA { r, g, b, a: opacity }
}
