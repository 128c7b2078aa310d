//! People who pay no heed to robots, and the tracker that reports them.

use std::collections::VecDeque;
use std::ops::Range;

use fastrand::Rng;
use stgcs_core::geometry::{Point, Waypoint, unit};

use super::link::{Quality, Topic};
use super::{FaultKind, Faults, Floor, STEP, SimulatedRobot, between, scatter};
use crate::fleet::Track;

pub(super) const RADIUS: f64 = 0.3;
const SPEED: Range<f64> = 0.7..1.4;
const ACCELERATION: f64 = 1.5;
/// A walker chooses the next crossing within this distance of the last.
const CORNER: f64 = 0.6;
/// The legs of a person who stands reach this far from their middle.
const STANCE: f64 = 0.16;
/// How far from a robot's edge a person steps out.
const AHEAD: Range<f64> = 0.2..3.0;
/// A bystander stands where a robot is to be in this many seconds.
const IN_THE_WAY: f64 = 4.0;
/// The seconds between two of the tracker's reports.
const REPORT_PERIOD: f64 = 0.1;
/// Its errors are up to these, on each axis, in position and in velocity.
const NOISE: (f64, f64) = (0.01, 0.03);
/// While tracks are noisy, each gets a new id in this share of the reports.
const REIDENTIFIED: f64 = 0.1;
/// How many of its sightings of each person are kept.
const SIGHTINGS: usize = 50;

/// What the tracker said of a person, with the true time.
#[derive(Clone, Copy, Debug)]
pub(super) struct PersonReport {
    pub seen: Waypoint,
    pub velocity: Point,
}

pub(super) struct Person {
    pub id: u64,
    pub position: Point,
    pub velocity: Point,
    /// The newest comes last.
    pub sightings: VecDeque<PersonReport>,
    /// Whether the person stands for long.
    pub is_bystander: bool,
    /// How often the tracker has given the person a new id.
    new_ids: u32,
    /// A person who stands has none.
    walk: Option<Walk>,
    leaves: f64,
}

/// The crossing that a person is heading for, and how.
pub(super) struct Walk {
    crossing: Point,
    offset: Point,
    speed: f64,
}

pub(super) struct People {
    pub present: Vec<Person>,
    /// The error of the tracker's velocities is up to this, on each axis.
    pub velocity_noise: f64,
    has_tracker: bool,
    count: u64,
    last_report: f64,
    random: Rng,
}

impl People {
    pub fn new(has_tracker: bool, random: Rng) -> Self {
        Self { present: Vec::new(), velocity_noise: NOISE.1, has_tracker, count: 0, last_report: 0.0, random }
    }

    /// A walker comes in at a crossing, if no robot stands on it.
    pub fn enter(&mut self, leaves: f64, floor: &Floor, robots: &[SimulatedRobot]) -> bool {
        let Some(crossing) = floor.layout.next_crossing(None, &mut self.random) else { return false };
        self.add(
            crossing,
            Some(Walk { crossing, offset: Point::zeros(), speed: SPEED.start }),
            leaves,
            robots,
        )
    }

    /// A person appears in the way that a robot is going, if no robot is there.
    pub fn step_out(&mut self, robot: usize, leaves: f64, floor: &Floor, robots: &[SimulatedRobot]) -> bool {
        let SimulatedRobot { body, config, scanners, .. } = &robots[robot];
        let way = body.motion.velocity.try_normalize(1e-3).unwrap_or(unit(body.pose.heading));
        let distance = config.radius + RADIUS + between(&mut self.random, AHEAD);
        let place = body.pose.position + way * distance;
        // A tracker reports a person wherever they are, but no lidar could tell legs that are inside a wall from the wall.
        (scanners.is_none() || floor.room_at(place) >= STANCE) && self.add(place, None, leaves, robots)
    }

    /// A person appears further along a robot's trajectory, if no robot is there.
    pub fn stand_by(&mut self, robot: usize, during: &Range<f64>, robots: &[SimulatedRobot]) -> bool {
        let place = robots[robot].order().map(|it| it.trajectory.position(during.start + IN_THE_WAY));
        let has_come = place.is_some_and(|place| self.add(place, None, during.end, robots));
        if let Some(person) = self.present.last_mut().filter(|_| has_come) {
            person.is_bystander = true;
        }
        has_come
    }

    /// A person appears, if no robot is there.
    pub fn add(
        &mut self,
        position: Point,
        walk: Option<Walk>,
        leaves: f64,
        robots: &[SimulatedRobot],
    ) -> bool {
        let has_room = robots.iter().all(|it| (it.position() - position).norm() > it.config.radius + RADIUS);
        if has_room {
            log::debug!("person{} appears at {:.3?}", self.count, position.as_slice());
            let (id, velocity, sightings) = (self.count, Point::zeros(), VecDeque::new());
            self.present.push(Person {
                id,
                position,
                velocity,
                sightings,
                is_bystander: false,
                new_ids: 0,
                walk,
                leaves,
            });
            self.count += 1;
        }
        has_room
    }

    /// Sends the tracker's report, with its stamp, if one is due.
    pub fn report(&mut self, now: f64, faults: &Faults, topic: &mut Topic<(f64, Vec<Track>)>) {
        if !self.has_tracker
            || now < self.last_report + REPORT_PERIOD - STEP / 2.0
            || faults.prevails(FaultKind::TrackerSilence, now)
        {
            return;
        }
        self.last_report = now;
        let stamp = now + faults.size(FaultKind::TrackerClock, 0, now).unwrap_or(0.0);
        let noisier = faults.size(FaultKind::NoisyTracks, 0, now);
        let noise = noisier.unwrap_or(1.0);
        let track = |person: &mut Person| {
            person.new_ids += u32::from(noisier.is_some() && self.random.f64() < REIDENTIFIED);
            let seen = Waypoint::new(now, person.position + scatter(&mut self.random, noise * NOISE.0));
            let velocity = person.velocity + scatter(&mut self.random, noise * self.velocity_noise);
            if person.sightings.len() == SIGHTINGS {
                person.sightings.pop_front();
            }
            person.sightings.push_back(PersonReport { seen, velocity });
            log::trace!(
                "{:.2} person{} is at {:.3?}",
                now - super::EPOCH,
                person.id,
                person.position.as_slice()
            );
            let id = match person.new_ids {
                0 => format!("person{}", person.id),
                count => format!("person{}.{count}", person.id),
            };
            Track::new(id, RADIUS, vec![Waypoint::new(stamp, seen.position)], velocity)
        };
        topic.send(now, (stamp, self.present.iter_mut().map(track).collect()), Quality::Good);
    }

    /// Moves them on by one step, to the time `next`. Walkers choose each turn when they come to it.
    pub fn walk(&mut self, next: f64, floor: &Floor) {
        self.present.retain(|person| next < person.leaves);
        for Person { position, velocity, walk, .. } in &mut self.present {
            let Some(walk) = walk else { continue };
            let way = walk.crossing + walk.offset - *position;
            if way.norm() < CORNER {
                let next = floor.layout.next_crossing(Some(walk.crossing), &mut self.random);
                walk.crossing = next.unwrap_or(walk.crossing);
                (walk.offset, walk.speed) = (
                    scatter(&mut self.random, floor.layout.crossing_reach()),
                    between(&mut self.random, SPEED),
                );
            } else {
                *velocity += (way.normalize() * walk.speed - *velocity).cap_magnitude(ACCELERATION * STEP);
            }
            *position += *velocity * STEP;
        }
    }
}
