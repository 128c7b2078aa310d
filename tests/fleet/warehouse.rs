//! A seeded day in a warehouse: endless goals, people who pay no heed to robots, and hold-ups.

use std::ops::Range;

use fastrand::Rng;
use stgcs_planner::fleet::{Config, RobotConfig, State, Track};
use stgcs_planner::{Point, Region, VelocityBounds, Waypoint};

use super::site::{STEP, Site, nearest};

const RADIUS: f64 = 0.25;
const WALKER_RADIUS: f64 = 0.3;
/// A shelf's length and depth, and the width of the aisles around it.
const SHELF: [f64; 2] = [6.0, 1.0];
const AISLE: f64 = 2.4;
/// A robot is held up once in this many seconds on average, for [`HOLD`] seconds.
const HOLD_PERIOD: f64 = 120.0;
const HOLD: Range<f64> = 0.5..5.0;
/// How long a robot works at a goal before it gets the next.
const DWELL: Range<f64> = 0.0..3.0;
const WALKING_SPEED: Range<f64> = 0.7..1.4;
const WALKING_ACCELERATION: f64 = 1.5;
/// The tracker's errors are up to these, on each axis, in position and in velocity.
const NOISE: [f64; 2] = [0.01, 0.03];

/// What has happened so far.
#[derive(Clone, Debug, Default)]
pub struct Record {
    pub goals_reached: usize,
    /// The longest that any goal has been waiting to be reached, in seconds.
    pub longest_errand: f64,
    pub hold_ups: usize,
    /// The times that a walker and a robot touched.
    pub contacts: usize,
    /// Those that the robot's status had not announced as `InDanger` beforehand.
    pub unannounced_contacts: usize,
}

struct Walker {
    position: Point,
    velocity: Point,
    /// The crossing that it is heading for, and its way of walking there.
    crossing: [usize; 2],
    offset: Point,
    speed: f64,
}

struct Errand {
    id: u64,
    given: f64,
    /// When the robot is done at the goal, once it is there.
    done: Option<f64>,
}

pub struct Warehouse {
    pub site: Site,
    pub record: Record,
    /// The number of shelves along x and y.
    shelves: [usize; 2],
    errands: Vec<Errand>,
    walkers: Vec<Walker>,
    /// The robots and walkers that touch now.
    touching: Vec<(usize, usize)>,
    steps: u64,
    random: Rng,
}

impl Warehouse {
    /// A floor with about one shelf for each robot.
    pub fn new(robots: usize, walkers: usize, seed: u64) -> Self {
        let columns = ((robots as f64).sqrt() * 0.9).round().max(1.0) as usize;
        let (shelves, mut random) = ([columns, robots.div_ceil(columns)], Rng::with_seed(seed));
        let robot =
            |index| RobotConfig::new(format!("r{index}"), RADIUS, VelocityBounds::speed(1.0).unwrap());
        let config = Config::new((0..robots).map(robot).collect());
        let clearance = config.clearance();
        let mut starts: Vec<Point> = Vec::new();
        while starts.len() < robots {
            let start = shelf_front(shelves, &mut random);
            starts.extend(Some(start).filter(|_| starts.iter().all(|other| (other - start).norm() > 1.0)));
        }
        let mut site = Site::new(config, &starts);
        site.fleet.set_regions(aisles(shelves, clearance), clearance).unwrap();
        let walker = |_| {
            let crossing = shelves.map(|count| random.usize(..=count));
            let (zero, position) = (Point::zeros(), centre(crossing));
            Walker { position, velocity: zero, crossing, offset: zero, speed: WALKING_SPEED.start }
        };
        Self {
            walkers: (0..walkers).map(walker).collect(),
            errands: (0..robots).map(|_| Errand { id: 0, given: site.now, done: Some(site.now) }).collect(),
            record: Record::default(),
            touching: Vec::new(),
            steps: 0,
            site,
            shelves,
            random,
        }
    }

    pub fn run(&mut self, seconds: f64) {
        for _ in 0..(seconds / STEP).round() as u64 {
            self.hand_out_goals();
            self.hold_up();
            if self.steps.is_multiple_of(2) {
                self.report_walkers();
            }
            let before: Vec<_> = self.site.bases.iter().map(|base| base.position).collect();
            self.site.step();
            self.count_contacts(&before);
            self.walk();
            self.site.warnings.clear();
            self.steps += 1;
        }
    }

    fn hand_out_goals(&mut self) {
        let (now, mut goals) = (self.site.now, Vec::new());
        for (robot, (errand, base)) in self.errands.iter_mut().zip(&self.site.bases).enumerate() {
            if errand.done.is_none() {
                self.record.longest_errand = self.record.longest_errand.max(now - errand.given);
                if (base.status.state, base.status.goal_id) == (State::Arrived, errand.id) {
                    errand.done = Some(now + between(&mut self.random, DWELL));
                    self.record.goals_reached += 1;
                }
            }
            if errand.done.is_some_and(|done| done <= now) {
                goals.push((robot, shelf_front(self.shelves, &mut self.random)));
            }
        }
        if !goals.is_empty() {
            let id = self.site.send(&goals);
            goals.iter().for_each(|&(robot, _)| self.errands[robot] = Errand { id, given: now, done: None });
        }
    }

    fn hold_up(&mut self) {
        for base in &mut self.site.bases {
            if self.random.f64() < STEP / HOLD_PERIOD {
                base.held_until = self.site.now + between(&mut self.random, HOLD);
                self.record.hold_ups += 1;
            }
        }
    }

    fn report_walkers(&mut self) {
        let now = self.site.now;
        let track = |(index, walker): (usize, &Walker)| {
            let seen = Waypoint::new(now, walker.position + scatter(&mut self.random, NOISE[0]));
            let velocity = walker.velocity + scatter(&mut self.random, NOISE[1]);
            Track::new(format!("walker{index}"), WALKER_RADIUS, vec![seen], velocity)
        };
        let tracks = self.walkers.iter().enumerate().map(track).collect();
        self.site.fleet.set_obstacles(now, now, tracks).unwrap();
    }

    /// Counts the contacts that began in the last step, in which the robots came from `before`.
    fn count_contacts(&mut self, before: &[Point]) {
        let touched = std::mem::take(&mut self.touching);
        for (robot, base) in self.site.bases.iter().enumerate() {
            for (index, walker) in self.walkers.iter().enumerate() {
                let change = base.position - before[robot] - walker.velocity * STEP;
                if nearest(before[robot] - walker.position, change) >= RADIUS + WALKER_RADIUS {
                    continue;
                }
                self.touching.push((robot, index));
                if !touched.contains(&(robot, index)) {
                    self.record.contacts += 1;
                    self.record.unannounced_contacts += usize::from(base.status.state != State::InDanger);
                }
            }
        }
    }

    /// Walkers go from crossing to crossing, and choose each turn when they come to it.
    fn walk(&mut self) {
        for walker in &mut self.walkers {
            walker.position += walker.velocity * STEP;
            let way = centre(walker.crossing) + walker.offset - walker.position;
            if way.norm() < 0.6 {
                let axis = self.random.usize(..2);
                let (place, last) = (walker.crossing[axis], self.shelves[axis]);
                let onward = place == 0 || (place < last && self.random.bool());
                walker.crossing[axis] = if onward { place + 1 } else { place - 1 };
                walker.offset = scatter(&mut self.random, 0.5);
                walker.speed = between(&mut self.random, WALKING_SPEED);
            } else {
                let wanted = way.normalize() * walker.speed - walker.velocity;
                walker.velocity += wanted.cap_magnitude(WALKING_ACCELERATION * STEP);
            }
        }
    }
}

fn between(random: &mut Rng, range: Range<f64>) -> f64 {
    range.start + random.f64() * (range.end - range.start)
}

fn scatter(random: &mut Rng, most: f64) -> Point {
    Point::new(between(random, -most..most), between(random, -most..most))
}

/// Where two aisles cross.
fn centre(crossing: [usize; 2]) -> Point {
    Point::from([0, 1].map(|axis| crossing[axis] as f64 * (SHELF[axis] + AISLE)))
}

/// A place from which a robot can work at a shelf.
fn shelf_front(shelves: [usize; 2], random: &mut Rng) -> Point {
    let corner = centre(shelves.map(|count| random.usize(..count))) + Point::repeat(AISLE / 2.0);
    corner + Point::new(between(random, 0.0..SHELF[0]), if random.bool() { -0.45 } else { SHELF[1] + 0.45 })
}

/// One region for each aisle, from wall to wall.
fn aisles(shelves: [usize; 2], clearance: f64) -> Vec<Region> {
    let half = Point::repeat(AISLE / 2.0 - clearance);
    let rows = (0..=shelves[1]).map(|row| ([0, row], [shelves[0], row]));
    let columns = (0..=shelves[0]).map(|column| ([column, 0], [column, shelves[1]]));
    rows.chain(columns)
        .map(|(from, to)| Region::rectangle(centre(from) - half, centre(to) + half).unwrap())
        .collect()
}
