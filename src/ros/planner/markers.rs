//! `markers`: the regions, robots, trajectories, goals and obstacles, for RViz.

use std::time::{Duration, Instant};

use r2r::visualization_msgs::msg::Marker;

use super::outputs::route_ahead;
use crate::fleet::{Fleet, RobotView, State};
use crate::ros::markers::{MarkerPublisher, colour, disc, line, marker};
use crate::ros::{Node, NodeError, messages};
use crate::{FreeSpace, Obstacle};

/// The regions can be large, so they are sent only this often while they and the listeners stay the same.
const REGIONS_AGAIN: Duration = Duration::from_secs(2);

/// Colours that stay apart for most kinds of colour vision (Okabe and Ito's).
const ROBOT_COLOURS: [u32; 6] = [0x0072B2, 0xE69F00, 0x009E73, 0xCC79A7, 0x56B4E9, 0xF0E442];
const REGION_COLOUR: u32 = 0x4DB6AC;
const OBSTACLE_COLOUR: u32 = 0xD55E00;
const DANGER_COLOUR: u32 = 0xFF0000;

pub(super) struct Markers {
    publisher: MarkerPublisher,
    /// The regions that were last sent, to how many listeners, and when.
    regions: Option<(FreeSpace, usize, Instant)>,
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
        let markers = robots.chain(present.zip(0..).flat_map(|(it, id)| obstacle(it, id, now))).collect();

        let mut backdrop = None;
        if let Some(space) = fleet.regions()
            && !self.regions.as_ref().is_some_and(|(sent, heard_by, time)| {
                sent == space && *heard_by == listeners && time.elapsed() < REGIONS_AGAIN
            })
        {
            backdrop = Some(regions(space));
            self.regions = Some((space.clone(), listeners, Instant::now()));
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
