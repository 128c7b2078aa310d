//! The kinds of reservation, and all that one body has reserved.

use std::ops::Range;
use std::sync::Arc;

use super::Vehicle;
use crate::geometry::{Bounds, Point, Trajectory, Waypoint, first_contact, tolerance::SPLICE};
use crate::problem::Obstacle;

/// How long bodies that are already too near have to get apart, in seconds, once they can set off.
const PARTING: f64 = 2.0;
/// The headway is reserved as copies of a trajectory, earlier and later. The notches between their discs are no
/// deeper than this share of two robots' margins, if [`MOST_COPIES`] each way are enough for that.
const NOTCH: f64 = 0.35;
const MOST_COPIES: f64 = 4.0;
/// A path is reserved as a row of discs, with notches this deep (metres) between them, up to [`MOST_DISCS`].
const ROW_NOTCH: f64 = 0.005;
const MOST_DISCS: f64 = 1000.0;
/// An obstacle that has spoilt a plan is inflated in the next, since a prediction is least sure at its far end.
/// It is foreseen for this many seconds more...
const FURTHER: f64 = 2.0;
/// ...and from this many seconds on, it gets [`WIDER`] times the obstacle margin.
const FAR: f64 = 1.5;
const WIDER: f64 = 3.0;

/// The room and the time that plans leave between bodies.
#[derive(Clone, Debug, PartialEq)]
pub struct Spacing {
    pub headway: f64,
    pub obstacle_margin: f64,
    pub start_delay: f64,
    /// How long bodies that are already too near have to get apart.
    pub parting: f64,
    /// The delays at which each trajectory is reserved again. All robots have the same, so that one which keeps
    /// its headway to another is kept the same by it.
    delays: Vec<f64>,
}

impl Spacing {
    pub fn new(vehicles: &[Vehicle], headway: f64, obstacle_margin: f64, start_delay: f64) -> Self {
        let copies = |it: &Vehicle| {
            let apart = chord(2.0 * it.radius, NOTCH * 2.0 * (it.radius - it.body_radius));
            (headway * it.velocity.top_speed() / apart.max(SPLICE)).ceil().min(MOST_COPIES)
        };
        let copies = vehicles.iter().map(copies).fold(0.0, f64::max);
        let delays = (1..=copies as u32).map(|copy| headway * f64::from(copy) / copies);
        Self {
            headway,
            obstacle_margin,
            start_delay,
            parting: PARTING + vehicles.iter().map(Vehicle::time_to_set_off).fold(0.0, f64::max),
            delays: delays.flat_map(|delay| [delay, -delay]).collect(),
        }
    }
}

/// How far apart two discs of this `radius` are if the notch between them is about `depth` deep.
fn chord(radius: f64, depth: f64) -> f64 {
    (8.0 * radius * depth).sqrt()
}

/// Why a disc is reserved.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ClaimKind {
    /// A robot is to be there.
    Route,
    /// A robot is to be there this many seconds earlier.
    Headway(f64),
    /// A robot has failed to leave the place, and may fail again.
    HeldUp,
    /// A robot that is out of touch may stand there, from the time at which it is `due`.
    Silent { due: f64 },
    /// A tracker expects an obstacle there.
    Obstacle,
    /// More room for an obstacle that has spoilt a plan.
    Inflation,
    /// A smaller disc, while a body that is already too near a robot gets apart from it.
    Parting,
}

/// A disc that others must keep clear of.
#[derive(Clone, Debug)]
pub struct Reservation {
    pub kind: ClaimKind,
    pub track: Arc<Trajectory>,
    pub radius: f64,
    pub present: Range<f64>,
}

impl Reservation {
    /// When a robot of this `radius` on `trajectory` first meets it, from `from` on. Two that are left standing
    /// too near each other do not count: neither is driving into the other.
    pub fn meets(&self, trajectory: &Trajectory, radius: f64, from: f64, parting: f64) -> Option<f64> {
        let (distance, Range { start, end }) = (radius + self.radius, self.present.clone());
        if start > from {
            return first_contact(trajectory, &self.track, distance - SPLICE, start..end);
        }
        let still = self.track.last().time.max(trajectory.last().time);
        contact(trajectory, &self.track, distance, from..still.min(end), parting)
    }

    /// The largest radius that it could have without overlapping a robot at `start`.
    fn room(&self, start: Waypoint, radius: f64) -> f64 {
        (self.track.position(start.time) - start.position).norm() - radius
    }
}

/// When two centres are first nearer than `distance`. Two that begin nearer are let off for `parting` seconds,
/// as long as they come no nearer still.
pub fn contact(
    a: &Trajectory,
    b: &Trajectory,
    distance: f64,
    during: Range<f64>,
    parting: f64,
) -> Option<f64> {
    if during.is_empty() {
        return None;
    }
    let gap = (a.position(during.start) - b.position(during.start)).norm();
    if gap >= distance - SPLICE {
        return first_contact(a, b, distance.min(gap) - SPLICE, during);
    }
    let parted = during.end.min(during.start + parting);
    first_contact(a, b, gap - SPLICE, during.start..parted).or_else(|| {
        first_contact(a, b, distance - SPLICE, parted..during.end).filter(|_| parted < during.end)
    })
}

/// Where a robot may be besides on its trajectory.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Uncertainty {
    #[default]
    None,
    /// It has been held up at `position`, and may not leave before `until`.
    HeldUp { position: Point, until: f64 },
    /// It is out of touch, and may stand anywhere along these.
    Silent(Arc<[Trajectory]>),
}

/// All that one body has reserved.
#[derive(Debug)]
pub struct Claim {
    pub name: String,
    pub parts: Vec<Reservation>,
    /// The box around all of them.
    pub swept: Bounds,
    /// How far from a robot's route the copies for its headway can be.
    spread: f64,
}

impl Claim {
    fn new(name: &str, parts: Vec<Reservation>) -> Arc<Self> {
        let boxes = parts.iter().map(|part| part.track.bounds().grown(part.radius));
        let swept = Bounds::around(boxes.flat_map(|bounds| [bounds.min, bounds.max]));
        let delay =
            |part: &Reservation| if let ClaimKind::Headway(delay) = part.kind { delay.abs() } else { 0.0 };
        let spread = parts.iter().find(|part| part.kind == ClaimKind::Route).map_or(f64::INFINITY, |route| {
            let speeds =
                route.track.segments().map(|(a, b)| (b.position - a.position).norm() / (b.time - a.time));
            speeds.fold(0.0, f64::max) * parts.iter().map(delay).fold(0.0, f64::max)
        });
        Arc::new(Self { name: name.into(), parts, swept, spread })
    }

    /// Each of its reservations that a robot of this `radius` on `trajectory` [meets](Reservation::meets), and when.
    pub fn meetings<'a>(
        &'a self,
        trajectory: &'a Trajectory,
        radius: f64,
        from: f64,
        parting: f64,
    ) -> impl Iterator<Item = (ClaimKind, f64)> + 'a {
        let nears = |route: &Reservation| {
            first_contact(trajectory, &route.track, radius + route.radius + self.spread, from..f64::INFINITY)
        };
        let is_near =
            self.parts.iter().find(|part| part.kind == ClaimKind::Route).is_none_or(|it| nears(it).is_some());
        let swept = trajectory.bounds().grown(radius);
        let may_meet = move |part: &&Reservation| match part.kind {
            ClaimKind::Route | ClaimKind::Headway(_) => is_near,
            _ => part.track.bounds().grown(part.radius).meets(&swept),
        };
        let parts = self.parts.iter().filter(may_meet);
        parts.filter_map(move |part| Some((part.kind, part.meets(trajectory, radius, from, parting)?)))
    }

    pub fn nothing() -> Arc<Self> {
        Self::new("", Vec::new())
    }

    /// A robot's trajectory up to `until`, with its headway and wherever else it may be.
    pub fn of_robot(
        vehicle: &Vehicle,
        trajectory: &Arc<Trajectory>,
        uncertainty: &Uncertainty,
        spacing: &Spacing,
        until: f64,
    ) -> Arc<Self> {
        let radius = vehicle.radius;
        let disc = |kind, track, end: f64| Reservation { kind, track, radius, present: 0.0..end };
        let mut parts = vec![disc(ClaimKind::Route, Arc::clone(trajectory), until)];
        let arrival = trajectory.last().time;
        for &delay in spacing.delays.iter().filter(|_| trajectory.waypoints().len() > 1) {
            let copy = Arc::new(trajectory.shifted(delay, Point::zeros()));
            parts.push(disc(ClaimKind::Headway(delay), copy, (until + delay).min(arrival + delay.max(0.0))));
        }
        let standing = |position| Arc::new(Trajectory::resting(0.0, position));
        match uncertainty {
            Uncertainty::None => {}
            &Uncertainty::HeldUp { position, until } => {
                parts.push(disc(ClaimKind::HeldUp, standing(position), until))
            }
            Uncertainty::Silent(routes) => {
                for Waypoint { time, position } in routes.iter().flat_map(|route| row_along(route, radius)) {
                    let kind = ClaimKind::Silent { due: time - spacing.headway };
                    parts.push(disc(kind, standing(position), f64::INFINITY));
                }
            }
        }
        Self::new(&vehicle.name, parts)
    }

    /// The same for a robot that is at `start`, if that is on a silent robot's route. It cannot keep off that
    /// route, so it is to be gone from each place before the silent robot is due.
    pub fn for_robot_at(self: &Arc<Self>, start: Waypoint, radius: f64) -> Arc<Self> {
        let covers = |part: &Reservation| {
            matches!(part.kind, ClaimKind::Silent { .. }) && part.room(start, radius) < part.radius - SPLICE
        };
        if !self.parts.iter().any(covers) {
            return Arc::clone(self);
        }
        let timed = |part: &Reservation| match part.kind {
            ClaimKind::Silent { due } => Reservation { present: due..part.present.end, ..part.clone() },
            _ => part.clone(),
        };
        Self::new(&self.name, self.parts.iter().map(timed).collect())
    }

    /// The same for a search from `start`. A disc that covers the start is smaller until `parted`, so that the
    /// robot can get away.
    pub fn leaving_room(self: &Arc<Self>, start: Waypoint, radius: f64, parted: f64) -> Arc<Self> {
        let covers =
            |part: &Reservation| part.present.contains(&start.time) && part.room(start, radius) < part.radius;
        if !self.comes_near(start.position, radius) || !self.parts.iter().any(covers) {
            return Arc::clone(self);
        }
        let mut parts = Vec::new();
        for part in self.for_robot_at(start, radius).parts.iter().cloned() {
            let room = part.room(start, radius);
            if !covers(&part) {
                parts.push(part);
            } else if room >= part.radius - SPLICE {
                // The two touch, and overlap only by rounding.
                parts.push(Reservation { radius: room.max(0.0), ..part });
            } else {
                let present = part.present.start..part.present.end.min(parted);
                parts.push(Reservation { kind: ClaimKind::Parting, radius: room, present, ..part.clone() });
                parts.push(Reservation { present: parted..part.present.end, ..part });
            }
        }
        parts.retain(|part| part.radius >= 0.0 && !part.present.is_empty());
        Self::new(&self.name, parts)
    }

    /// Whether its box meets that of a disc. It is a quick first test.
    pub fn comes_near(&self, place: Point, radius: f64) -> bool {
        self.swept.meets(&Bounds::around([place]).grown(radius))
    }

    /// Whether it keeps a robot of this `radius` from ever staying at `place`.
    pub fn takes_for_good(&self, place: Point, radius: f64) -> bool {
        self.comes_near(place, radius)
            && self.parts.iter().any(|part| {
                part.present.end.is_infinite()
                    && (part.track.last().position - place).norm() < radius + part.radius - SPLICE
            })
    }
}

/// Points along a trajectory's path, so close that discs of this `radius` on them cover it.
fn row_along(trajectory: &Trajectory, radius: f64) -> Vec<Waypoint> {
    let apart = chord(2.0 * radius, ROW_NOTCH).max(trajectory.length() / MOST_DISCS).max(ROW_NOTCH);
    let (mut row, mut ahead) = (vec![trajectory.first()], apart);
    for (from, to) in trajectory.segments() {
        let length = (to.position - from.position).norm();
        while ahead <= length {
            let time = from.time + (to.time - from.time) * ahead / length;
            row.push(Waypoint::new(time, from.position.lerp(&to.position, ahead / length)));
            ahead += apart;
        }
        ahead -= length;
    }
    row.push(trajectory.last());
    row
}

/// An obstacle that a tracker has reported.
#[derive(Clone, Debug, PartialEq)]
pub struct Prediction {
    pub obstacle: Obstacle,
    /// The velocity with which its track was extended.
    drift: Point,
    swept: Bounds,
}

impl Prediction {
    pub fn new(obstacle: Obstacle, drift: Point) -> Self {
        Self { swept: obstacle.track.bounds().grown(obstacle.radius), obstacle, drift }
    }

    /// Whether it ever comes into the box.
    pub fn reaches(&self, bounds: &Bounds) -> bool {
        self.swept.meets(bounds)
    }

    /// When it first meets a disc of `radius` on `trajectory`, as [`contact`] has it.
    pub fn meets(
        &self,
        trajectory: &Trajectory,
        radius: f64,
        during: Range<f64>,
        parting: f64,
    ) -> Option<f64> {
        let Obstacle { track, present, .. } = &self.obstacle;
        contact(
            trajectory,
            track,
            radius + self.obstacle.radius,
            during.start..during.end.min(present.end),
            parting,
        )
    }

    /// What it reserves with this `margin`. With `inflated_from`, the time at which plans begin, it is inflated.
    pub(super) fn claim(&self, margin: f64, inflated_from: Option<f64>) -> Arc<Claim> {
        let Obstacle { name, radius, track, present } = self.obstacle.clone();
        let mut parts = Vec::new();
        if let Some(from) = inflated_from.filter(|&from| (from..f64::INFINITY).contains(&present.end)) {
            let beyond = Waypoint::new(present.end + FURTHER, track.last().position + self.drift * FURTHER);
            parts.push(Reservation {
                kind: ClaimKind::Inflation,
                track: Arc::new(track.followed_by(&Trajectory::through(track.last(), [beyond]))),
                radius: radius + WIDER * margin,
                present: present.end.min(from + FAR)..beyond.time,
            });
        }
        parts.push(Reservation {
            kind: ClaimKind::Obstacle,
            track: Arc::new(track),
            radius: radius + margin,
            present,
        });
        Claim::new(&name, parts)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn along_x(points: &[(f64, f64)]) -> Trajectory {
        Trajectory::new(points.iter().map(|&(time, x)| Waypoint::new(time, Point::new(x, 0.0))).collect())
            .unwrap()
    }

    #[test]
    fn bodies_that_overlap_must_part_and_stay_apart() {
        let meets = |points| contact(&along_x(points), &along_x(&[(0.0, 0.0)]), 1.0, 0.0..f64::INFINITY, 2.0);
        assert_eq!(meets(&[(0.0, 0.5), (1.0, 1.5)]), None);
        assert_eq!(meets(&[(0.0, 0.5)]), Some(2.0));
        assert!(meets(&[(0.0, 0.5), (0.5, 0.4), (1.5, 1.5)]).is_some_and(|time| time < 0.01));
        assert!(meets(&[(0.0, 0.5), (1.0, 1.5), (9.0, 0.7)]).is_some_and(|time| time > 5.0));
    }

    #[test]
    fn a_row_of_discs_covers_a_path_from_end_to_end() {
        let row = row_along(&along_x(&[(0.0, 0.0), (0.1, 0.01), (5.0, 0.01), (9.0, 4.0)]), 0.25);
        assert_eq!((row[0].position.x, row[row.len() - 1].position.x), (0.0, 4.0));
        assert!(row.windows(2).all(|pair| pair[1].position.x - pair[0].position.x < 0.142));
        assert!(row[1].time > 5.0);
    }
}
