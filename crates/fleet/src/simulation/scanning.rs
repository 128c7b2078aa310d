//! The robots' lidars at work, and the tracker that gets their scans over the network as `tracker_node` does.

use std::collections::VecDeque;
use std::rc::Rc;

use fastrand::Rng;
use stgcs_core::geometry::{Point, Waypoint, wrapped};
use stgcs_core::problem::InputError;

use super::drive::{Body, Driver};
use super::lidar::corners;
use super::link::{Quality, Topic};
use super::people::{Person, PersonReport};
use super::{EPOCH, FaultKind, Lidar, STEP, SimulatedRobot, Simulation, Surroundings, Walls, legs};
use crate::control::{Measurement, Pose};
use crate::fleet::Track;
use crate::perception::{Mount, Scan, ScanTracker};

/// The name under which the fleet gets the tracker's reports.
pub const SCAN_SOURCE: &str = "scan_obstacles";
/// How many true poses of each robot are kept, one for each step. No scan takes longer than they span.
const TRAIL: usize = 22;
/// Legs swing as if a person walked this many metres a second.
const CADENCE: f64 = 1.1;
/// The judge is told of the people whom a scan shows within so many metres, for so many seconds.
const SIGHTINGS: (f64, f64) = (7.0, 6.0);
/// A return is from a leg if it is within this many metres of it.
const ON_A_LEG: f64 = 0.04;

/// One robot's lidars.
pub(super) struct Scanners {
    /// Each with the time by which its next scan is complete.
    lidars: Vec<(Lidar, f64)>,
    /// The robot's true poses, the newest first.
    trail: VecDeque<Pose>,
    /// The topics to the tracker.
    pub odometry: Topic<Measurement>,
    scans: Topic<(Rc<Scan>, Mount)>,
    /// The people whom its scans showed, by their ids, as they truly were. The newest comes last.
    pub sightings: VecDeque<(u64, PersonReport)>,
    random: Rng,
}

impl Scanners {
    pub fn new(lidars: Vec<Lidar>, pose: Pose, mut random: Rng) -> Self {
        Self {
            lidars: lidars.into_iter().map(|it| (it, EPOCH + STEP + random.f64() / it.rate)).collect(),
            trail: [pose; TRAIL].into(),
            odometry: Topic::new(random.fork()),
            scans: Topic::new(random.fork()),
            sightings: VecDeque::new(),
            random,
        }
    }

    /// The longest that the robot waits for a scan, from the first beam of the one before.
    pub fn period(&self) -> f64 {
        self.lidars.iter().map(|(it, _)| 1.0 / it.rate).fold(0.0, f64::max)
    }

    /// Where the robot truly was so many seconds ago.
    fn pose_before(&self, seconds: f64) -> Pose {
        let steps = (seconds / STEP).clamp(0.0, (TRAIL - 2) as f64);
        let [after, before] = [0, 1].map(|it| self.trail[it + steps as usize]);
        Pose {
            position: after.position.lerp(&before.position, steps.fract()),
            heading: after.heading + steps.fract() * wrapped(before.heading - after.heading),
        }
    }

    /// Notes the people who have a leg at the end of one of a scan's beams.
    fn note_sightings(&mut self, now: f64, people: &[Person], scan: &Scan, lidar: &Lidar, poses: [Pose; 2]) {
        while self.sightings.front().is_some_and(|(_, it)| it.seen.time < now - SIGHTINGS.1) {
            self.sightings.pop_front();
        }
        for person in people.iter().filter(|it| (it.position - poses[1].position).norm() < SIGHTINGS.0) {
            let legs = legs_of(person, now, lidar.duration() / 2.0);
            let is_on_a_leg =
                |end: Point| legs.iter().any(|leg| (end - leg.0).norm_squared() < (leg.1 + ON_A_LEG).powi(2));
            if scan.beams(&lidar.mount, poses).filter_map(|beam| beam.end()).any(is_on_a_leg) {
                let seen = Waypoint::new(now, person.position);
                self.sightings.push_back((person.id, PersonReport { seen, velocity: person.velocity }));
            }
        }
    }
}

/// Where a person's legs were so many seconds before `now`.
pub(super) fn legs_of(person: &Person, now: f64, ago: f64) -> [(Point, f64); 2] {
    legs(
        person.position - person.velocity * ago,
        person.velocity,
        CADENCE * (now - ago - EPOCH + person.id as f64),
    )
}

/// The tracker, and the walls that the lidars see.
pub(super) struct TrackerNode {
    tracker: ScanTracker,
    walls: Walls,
    /// The edition of the floor's map and the number of robots that it has.
    edition: Option<u64>,
    robots: usize,
    /// Its reports to the planner, each with its stamp.
    pub reports: Topic<(f64, Vec<Track>)>,
}

impl TrackerNode {
    pub fn new(random: Rng) -> Self {
        let (tracker, walls) = (ScanTracker::new(), Walls::from_rectangles([]));
        Self { tracker, walls, edition: None, robots: 0, reports: Topic::new(random) }
    }
}

impl Simulation {
    /// Gives the tracker what has reached it, and sends its report if a scan was among that.
    pub(super) fn run_tracker(&mut self) -> Result<(), InputError> {
        let Self { now, scan_tracker: Some(node), robots, floor, faults, .. } = self else { return Ok(()) };
        if node.edition.replace(floor.edition) != Some(floor.edition) {
            let map = floor.map()?;
            node.walls = Walls::from_map(&map);
            node.tracker.set_map(map);
        }
        if std::mem::replace(&mut node.robots, robots.len()) != robots.len() {
            node.tracker.set_robots(&robots.iter().map(|it| it.config.radius).collect::<Vec<_>>());
            for (index, robot) in robots.iter().enumerate() {
                node.tracker.set_footprint(index, robot.config.footprint.clone());
                // The node has a robot's next odometry before any scan of it. Here that may be a step away.
                robot
                    .channel
                    .odometry
                    .iter()
                    .for_each(|[it, _]| node.tracker.note_odometry(index, it.measured));
            }
        }
        for (index, robot) in robots.iter_mut().enumerate() {
            while let Some(measured) = robot.scanners.as_mut().and_then(|it| it.odometry.receive(*now)) {
                node.tracker.note_odometry(index, measured);
            }
        }
        let mut has_news = false;
        for (index, robot) in robots.iter_mut().enumerate() {
            while let Some((scan, mount)) = robot.scanners.as_mut().and_then(|it| it.scans.receive(*now)) {
                match node.tracker.add_scan(*now, index, &scan, &mount) {
                    Ok(()) => has_news = true,
                    Err(error) => log::trace!("{:.2} {}: {error}", *now - EPOCH, robot.name()),
                }
            }
        }
        if has_news && !faults.prevails(FaultKind::TrackerSilence, *now) {
            let skew = faults.size(FaultKind::TrackerClock, 0, *now).unwrap_or(0.0);
            let mut tracks = node.tracker.tracks(*now);
            for Track { id, waypoints, velocity, radius, .. } in &mut tracks {
                let (place, velocity) = (waypoints.first().map(|it| it.position), velocity.as_slice());
                log::trace!(
                    "{:.2} {id} of {radius:.2} m is at {place:.2?} with {velocity:.2?}",
                    *now - EPOCH
                );
                waypoints.iter_mut().for_each(|it| it.time += skew);
            }
            node.reports.send(*now, (*now + skew, tracks), Quality::Good);
        }
        Ok(())
    }

    /// Takes the scans whose last beams fall in the step that has just ended, and sends them on their ways.
    pub(super) fn scan(&mut self) {
        let Self { now, scan_tracker: Some(node), robots, floor, people, faults, .. } = self else { return };
        let bodies: Vec<_> =
            robots.iter().map(|it| (it.body, it.config.radius, it.config.footprint.clone())).collect();
        let mut polygons: Vec<Vec<Point>> = floor.things().map(|it| corners(it).into()).collect();
        let things = polygons.len();
        let mut discs = Vec::new();
        for (index, robot) in robots.iter_mut().enumerate() {
            let SimulatedRobot { scanners: Some(scanners), driver, body, switched_off: None, .. } = robot
            else {
                continue;
            };
            scanners.trail.pop_back();
            scanners.trail.push_front(body.pose);
            for number in 0..scanners.lidars.len() {
                let (lidar, due) = scanners.lidars[number];
                if *now < due {
                    continue;
                }
                scanners.lidars[number].1 = (due + 1.0 / lidar.rate).max(*now);
                let fails = |fault| number == 0 && faults.strikes(fault, index, *now);
                if fails(FaultKind::ScannerSilence) {
                    continue;
                }
                // All else is seen as it was halfway through the scan.
                let (ago, poses) =
                    (lidar.duration() / 2.0, [scanners.pose_before(lidar.duration()), body.pose]);
                let others = bodies.iter().enumerate().filter(|(other, _)| *other != index);
                discs.clear();
                polygons.truncate(things);
                for (_, (Body { pose, motion, .. }, radius, footprint)) in others {
                    let (position, heading) =
                        (pose.position - motion.velocity * ago, pose.heading - motion.turn_rate * ago);
                    match footprint {
                        Some(footprint) => polygons.push(Pose { position, heading }.corners(footprint)),
                        None => discs.push((position, *radius)),
                    }
                }
                discs.extend(people.present.iter().flat_map(|it| legs_of(it, *now, ago)));
                let skew = faults.size(FaultKind::ClockSkew, index, *now).unwrap_or(0.0);
                let around = Surroundings { walls: &node.walls, discs: &discs, polygons: &polygons };
                let mut scan =
                    lidar.scan(*now + skew - lidar.duration(), poses, &around, &mut scanners.random);
                if fails(FaultKind::ScannerBlind) {
                    scan.ranges.fill(lidar.lost_range);
                }
                scanners.note_sightings(*now, &people.present, &scan, &lidar, poses);
                let scan = Rc::new(scan);
                if let Driver::Follower(driver) = driver {
                    driver.scans.push((number, Rc::clone(&scan), lidar.mount));
                }
                scanners.scans.send(*now, (scan, lidar.mount), Quality::of_uplink(index, *now, faults));
            }
        }
    }
}
