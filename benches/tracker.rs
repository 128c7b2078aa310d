//! The time and memory that the tracker takes for a fleet's scans.
//!
//! `cargo bench --bench tracker [-- MINUTES]` simulates 20 robots with 540 beams at 12.5 Hz in a warehouse, among
//! 20 walkers and pallets that come and go. It fails if a target is missed.

use std::error::Error;
use std::f64::consts::{PI, TAU};
use std::hint::black_box;
use std::time::{Duration, Instant};

use fastrand::Rng;
use stgcs_core::geometry::Point;
use stgcs_core::map::{MapLayout, OccupancyMap};
use stgcs_fleet::control::{Measurement, Pose, Twist};
use stgcs_fleet::perception::ScanTracker;
use stgcs_fleet::simulation::{Histogram, Lidar, Surroundings, Walls, legs};

const ROBOTS: usize = 20;
const WALKERS: usize = 20;
const PALLETS: usize = 12;
const RADIUS: f64 = 0.45;
/// The seconds between two odometry messages. Each robot scans at every fourth, and the tracks are read at every second.
const STEP: f64 = 0.02;
/// The floor has this many aisles, each of this length and this far from the next, in metres.
const AISLES: (usize, f64, f64) = (10, 50.0, 5.0);
/// The most of one core that the tracker may take, and the most time for 99% of the scans.
const TARGETS: (f64, Duration) = (0.5, Duration::from_millis(10));
/// The second half of the run may add this many bytes to the heap, since the number of things in view varies.
const GROWTH: i64 = 500_000;

/// Rows of racks that are 1 m deep, with a gap every 10 m.
fn warehouse() -> Result<OccupancyMap, Box<dyn Error>> {
    let layout = MapLayout::new((AISLES.1 / 0.05) as usize, AISLES.0 * 100 + 20, 0.05);
    Ok(OccupancyMap::from_fn(layout, |column, row| row % 100 < 20 && column % 200 < 160)?)
}

/// Something that goes to and fro in an aisle, `aside` metres from its middle.
fn shuttle(index: usize, aside: f64, time: f64) -> (Point, Point) {
    let (half, rate) = (AISLES.1 / 2.0 - 2.0, 0.05);
    let (sin, cos) = (rate * time + 2.4 * index as f64 + aside).sin_cos();
    let middle = Point::new(AISLES.1 / 2.0, 3.0 + AISLES.2 * (index % AISLES.0) as f64 + aside);
    (middle + Point::x() * half * sin, Point::x() * half * rate * cos)
}

fn robot(index: usize, stamp: f64) -> Measurement {
    let (position, linear) = shuttle(index, if index < AISLES.0 { -0.5 } else { 0.5 }, stamp);
    Measurement { stamp, pose: Pose { position, heading: 0.0 }, twist: Twist { linear, turn: 0.0 } }
}

fn pallet(random: &mut Rng) -> Vec<Point> {
    let corner = Point::new(2.0 + 45.0 * random.f64(), 1.1 + AISLES.2 * random.usize(..AISLES.0) as f64);
    [[0.0, 0.0], [1.2, 0.0], [1.2, 0.8], [0.0, 0.8]].map(|it| corner + Point::from(it)).into()
}

/// The tracker, what it is shown, and what that has cost.
struct Shift {
    tracker: ScanTracker,
    walls: Walls,
    pallets: Vec<Vec<Point>>,
    random: Rng,
    steps: usize,
    busy: Duration,
    scans: Histogram,
    most_tracks: usize,
}

impl Shift {
    fn step(&mut self) -> Result<(), Box<dyn Error>> {
        self.steps += 1;
        let now = self.steps as f64 * STEP;
        if self.steps.is_multiple_of(1000) {
            self.pallets[self.steps / 1000 % PALLETS] = pallet(&mut self.random);
        }
        let robots: Vec<_> = (0..ROBOTS).map(|index| robot(index, now)).collect();
        let walkers = (0..WALKERS).map(|index| shuttle(index, 1.5, now));
        let discs = walkers.flat_map(|(position, velocity)| legs(position, velocity, position.x));
        let discs: Vec<_> = discs.chain(robots.iter().map(|it| (it.pose.position, RADIUS))).collect();

        let began = Instant::now();
        robots.iter().enumerate().for_each(|(index, &it)| self.tracker.note_odometry(index, it));
        if self.steps.is_multiple_of(2) {
            self.most_tracks = self.most_tracks.max(black_box(self.tracker.tracks(now)).len());
        }
        self.busy += began.elapsed();

        let lidar = Lidar {
            beams: 540,
            field_of_view: TAU - PI / 2.0,
            rate: 12.5,
            range_max: 10.0,
            ..Lidar::default()
        };
        let surroundings = Surroundings { walls: &self.walls, discs: &discs, polygons: &self.pallets };
        for index in (self.steps % 4..ROBOTS).step_by(4) {
            let stamp = now - lidar.duration();
            let scan = lidar.scan(
                stamp,
                [robot(index, stamp).pose, robots[index].pose],
                &surroundings,
                &mut self.random,
            );
            let began = Instant::now();
            self.tracker.add_scan(now, index, &scan, &lidar.mount)?;
            self.scans.add(began.elapsed());
            self.busy += began.elapsed();
        }
        Ok(())
    }

    /// Runs for so many seconds, and gives the bytes that this has added to the heap.
    fn run(&mut self, seconds: f64) -> Result<i64, Box<dyn Error>> {
        let mut outcome = Ok(());
        let heap = allocation_counter::measure(|| {
            outcome = (0..(seconds / STEP) as usize).try_for_each(|_| self.step())
        });
        outcome.map(|()| heap.bytes_current)
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let minutes: f64 =
        std::env::args().skip(1).find(|it| !it.starts_with("--")).map_or(Ok(20.0), |it| it.parse())?;
    let (map, mut tracker, mut random) = (warehouse()?, ScanTracker::new(), Rng::with_seed(1));
    tracker.set_robots(&[RADIUS; ROBOTS]);
    tracker.set_map(map.clone());
    let mut shift = Shift {
        tracker,
        walls: Walls::from_map(&map),
        pallets: (0..PALLETS).map(|_| pallet(&mut random)).collect(),
        random,
        steps: 0,
        busy: Duration::ZERO,
        scans: Histogram::default(),
        most_tracks: 0,
    };
    let heap = [shift.run(minutes * 30.0)?, shift.run(minutes * 30.0)?];
    let (load, slow) = (shift.busy.as_secs_f64() / (minutes * 60.0), shift.scans.percentile(99));
    println!("{minutes} minutes, with up to {} tracks", shift.most_tracks);
    println!("{:.1}% of a core, and 99% of the scans in {slow:.2?}", 100.0 * load);
    println!(
        "heap: {} kB after half of the time, and {} kB at the end",
        heap[0] / 1000,
        (heap[0] + heap[1]) / 1000
    );
    if load > TARGETS.0 || slow > TARGETS.1 || heap[1] > GROWTH {
        return Err("a target was missed".into());
    }
    Ok(())
}
