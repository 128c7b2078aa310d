//! A hall in which scripted robots scan scripted things and people.

use fastrand::Rng;
use stgcs_core::geometry::{Point, nearest_on_segment, unit};
use stgcs_core::map::{MapLayout, OccupancyMap};

use crate::control::{Measurement, Pose, Twist};
use crate::fleet::Track;
use crate::perception::ScanTracker;
use crate::simulation::{Lidar, Surroundings, Walls, legs};

pub const ROBOT_RADIUS: f64 = 0.4;
const STEP: f64 = 0.02;

/// 20 by 12 m, with a wall from (14, 0) to (14, 5).
pub fn hall() -> OccupancyMap {
    let is_wall = |column, row| {
        !(2..398).contains(&column) || !(2..238).contains(&row) || ((280..284).contains(&column) && row < 100)
    };
    OccupancyMap::from_fn(MapLayout::new(400, 240, 0.05), is_wall).unwrap()
}

/// The corners of a box with this middle and size, turned by `angle`.
pub fn block(middle: [f64; 2], [length, width]: [f64; 2], angle: f64) -> Vec<Point> {
    let pose = Pose { position: middle.into(), heading: angle };
    let corner = |[x, y]: [f64; 2]| pose.position + pose.to_world(Point::new(x * length, y * width) / 2.0);
    [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(corner).into()
}

/// The distance from a point to a polygon's outline.
pub fn off_outline(corners: &[Point], point: Point) -> f64 {
    let sides = corners.iter().zip(corners.iter().cycle().skip(1));
    sides
        .map(|(&from, &to)| (nearest_on_segment(from, to, point) - point).norm())
        .fold(f64::INFINITY, f64::min)
}

pub fn centre(track: &Track) -> Point {
    track.waypoints[0].position
}

pub struct Robot {
    pub pose: Pose,
    pub twist: Twist,
    pub lidar: Lidar,
    /// What its localisation adds to its position, besides noise.
    pub offset: Point,
    pub is_heard: bool,
    noise: Pose,
    next_scan: f64,
}

pub struct Person {
    pub position: Point,
    pub velocity: Point,
    walked: f64,
}

pub struct Rig {
    pub now: f64,
    pub tracker: ScanTracker,
    pub robots: Vec<Robot>,
    pub people: Vec<Person>,
    pub things: Vec<Vec<Point>>,
    walls: Walls,
    random: Rng,
}

impl Rig {
    /// Each robot is an x, a y, a heading and a speed.
    pub fn new(seed: u64, robots: &[[f64; 4]]) -> Self {
        let (map, mut tracker, mut random) = (hall(), ScanTracker::new(), Rng::with_seed(seed));
        tracker.set_robots(&vec![ROBOT_RADIUS; robots.len()]);
        tracker.set_map(map.clone());
        let robot = |&[x, y, heading, speed]: &[f64; 4]| Robot {
            pose: Pose { position: Point::new(x, y), heading },
            twist: Twist { linear: Point::x() * speed, turn: 0.0 },
            lidar: Lidar::default(),
            offset: Point::zeros(),
            is_heard: true,
            noise: Pose::default(),
            next_scan: 100.2 + 0.1 * random.f64(),
        };
        let robots = robots.iter().map(robot).collect();
        Self {
            now: 100.0,
            tracker,
            robots,
            people: vec![],
            things: vec![],
            walls: Walls::from_map(&map),
            random,
        }
    }

    pub fn add_person(&mut self, position: [f64; 2], velocity: [f64; 2]) {
        self.people.push(Person {
            position: position.into(),
            velocity: velocity.into(),
            walked: self.random.f64(),
        });
    }

    pub fn tracks(&self) -> Vec<Track> {
        self.tracker.tracks(self.now)
    }

    pub fn run(&mut self, seconds: f64) {
        self.watch(seconds, |_| {});
    }

    /// Runs for so long, and calls `check` after each step.
    pub fn watch(&mut self, seconds: f64, mut check: impl FnMut(&Self)) {
        for _ in 0..(seconds / STEP).round() as usize {
            self.now += STEP;
            for person in &mut self.people {
                person.position += person.velocity * STEP;
                person.walked += person.velocity.norm() * STEP;
            }
            (0..self.robots.len()).for_each(|robot| self.drive(robot));
            (0..self.robots.len()).for_each(|robot| self.scan(robot));
            check(self);
        }
    }

    /// The localisation wanders by about 1.5 cm and 0.005 rad.
    fn drive(&mut self, index: usize) {
        let Robot { pose, twist, noise, offset, is_heard, .. } = &mut self.robots[index];
        *pose = pose.advanced(*twist, STEP);
        noise.position = 0.99 * noise.position + 0.003 * unit(std::f64::consts::TAU * self.random.f64());
        noise.heading = 0.99 * noise.heading + 0.0024 * (self.random.f64() - 0.5);
        let pose = Pose {
            position: pose.position + noise.position + *offset,
            heading: pose.heading + noise.heading,
        };
        if *is_heard {
            self.tracker.note_odometry(index, Measurement { stamp: self.now, pose, twist: *twist });
        }
    }

    fn scan(&mut self, index: usize) {
        let Robot { pose, twist, lidar, next_scan, is_heard, .. } = self.robots[index];
        if self.now < next_scan || !is_heard {
            return;
        }
        self.robots[index].next_scan = self.now.max(next_scan + 1.0 / lidar.rate);
        let robots = self.robots.iter().map(|it| (it.pose.position, ROBOT_RADIUS));
        let people = self.people.iter().flat_map(|it| legs(it.position, it.velocity, it.walked));
        let discs: Vec<_> = robots.chain(people).collect();
        let surroundings = Surroundings { walls: &self.walls, discs: &discs, polygons: &self.things };
        let poses = [pose.advanced(twist, -lidar.duration()), pose];
        let scan = lidar.scan(self.now - lidar.duration(), poses, &surroundings, &mut self.random);
        self.tracker.add_scan(self.now, index, &scan, &lidar.mount).unwrap();
    }
}
