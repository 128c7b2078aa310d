//! A lidar on each simulated robot.

use r2r::sensor_msgs::msg::LaserScan;
use stgcs_core::io::{Unreported, load_map_and_warn};
use stgcs_fleet::control::Pose;
use stgcs_fleet::simulation::{Lidar, Surroundings, Walls, legs};

use super::{STEP, SimEvent};
use crate::gazebo::base_frame;
use crate::ros::endpoints::Publisher;
use crate::ros::parameters::Parameters;
use crate::ros::{Node, NodeError, messages, qos};
use crate::{Floor, Footprint, InputError, MapSettings, Obstacle, Point, Scenario};

struct Scanner {
    publisher: Publisher<LaserScan>,
    frame: String,
    /// Those of its robot, which the other scanners see.
    radius: f64,
    footprint: Option<Footprint>,
}

pub(super) struct Lidars {
    lidar: Lidar,
    scanners: Vec<Scanner>,
    walls: Walls,
    boxes: Vec<Vec<Point>>,
    obstacles: Vec<Obstacle>,
    people: Vec<Obstacle>,
    random: fastrand::Rng,
    steps: usize,
}

impl Lidars {
    pub fn new(
        node: &mut Node<SimEvent>,
        robots: &[String],
        scenario: Option<&Scenario>,
        unreported: &Unreported,
        seed: u64,
    ) -> Result<Self, NodeError> {
        let walls = walls(node.parameters(), scenario)?;
        let scanner = |name: &String| {
            Ok(Scanner {
                publisher: node.publisher(&format!("{name}/scan"), qos::reliable(5))?,
                frame: base_frame(name),
                radius: node.parameters().radius(name)?,
                footprint: node.parameters().footprint(name)?,
            })
        };
        Ok(Self {
            lidar: Lidar::default(),
            scanners: robots.iter().map(scanner).collect::<Result<_, NodeError>>()?,
            walls,
            boxes: unreported.boxes.iter().map(|it| it.corners().into()).collect(),
            obstacles: scenario.map(|it| it.obstacles.clone()).unwrap_or_default(),
            people: unreported.people.clone(),
            random: fastrand::Rng::with_seed(seed),
            steps: 0,
        })
    }

    /// Publishes the scans that fall due in this step. The robots have these true `poses`, and the scenario has run for
    /// `elapsed` seconds. The scanners take turns, as real ones are not in step.
    pub fn step(&mut self, now: f64, elapsed: f64, poses: &[Pose]) {
        let bodies = poses.iter().zip(&self.scanners);
        let robots =
            bodies.clone().filter(|it| it.1.footprint.is_none()).map(|(pose, it)| (pose.position, it.radius));
        let obstacles = self.obstacles.iter().map(|it| (it.track.position(elapsed), it.radius));
        let people = self.people.iter().flat_map(|person| {
            let velocity = person.track.velocity(elapsed);
            legs(person.track.position(elapsed), velocity, velocity.norm() * elapsed)
        });
        let discs: Vec<_> = robots.chain(obstacles).chain(people).collect();

        let period = (1.0 / (self.lidar.rate * STEP)).round() as usize;
        self.steps = (self.steps + 1) % period;
        for (scanner, &pose) in self.scanners.iter().zip(poses).skip(self.steps).step_by(period) {
            let others = bodies.clone().filter(|(_, it)| it.frame != scanner.frame);
            let outlines = others.filter_map(|(pose, it)| Some(pose.corners(it.footprint.as_ref()?)));
            let polygons: Vec<_> = self.boxes.iter().cloned().chain(outlines).collect();
            let surroundings = Surroundings { walls: &self.walls, discs: &discs, polygons: &polygons };
            let scan = self.lidar.scan(now, [pose; 2], &surroundings, &mut self.random);
            scanner.publisher.publish(&LaserScan {
                header: messages::header(&scanner.frame, now),
                angle_min: scan.angle_min as f32,
                angle_max: (scan.angle_min + scan.angle_increment * (self.lidar.beams - 1) as f64) as f32,
                angle_increment: scan.angle_increment as f32,
                // All the beams are taken at one instant, as in Gazebo.
                time_increment: 0.0,
                scan_time: self.lidar.rate.recip() as f32,
                range_min: scan.range_min as f32,
                range_max: scan.range_max as f32,
                ranges: scan.ranges,
                intensities: Vec::new(),
            });
        }
    }
}

/// Those of the scenario's map, or else of the parameter `map`. With neither, the floor is open.
fn walls(parameters: &mut Parameters, scenario: Option<&Scenario>) -> Result<Walls, InputError> {
    if let Some(Floor::Map(map)) = scenario.map(|it| &it.floor) {
        return Ok(Walls::from_map(map));
    }
    match parameters.or("map", String::new())? {
        path if path.is_empty() => Ok(Walls::from_rectangles([])),
        path => match load_map_and_warn(path, &MapSettings::default()) {
            Ok(map) => Ok(Walls::from_map(&map)),
            Err(error) => Err(InputError::new("map", error)),
        },
    }
}
