//! The kinds of reservation, and all that one body has reserved.

mod row;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use self::row::{ROW_CHUNK, row_along};
use super::{Spacing, Vehicle};
use crate::geometry::{
    Body, Bounds, Footprint, Leg, Mover, Point, Shape, Solid, Trajectory, Waypoint, first_contact,
    tolerance::SPLICE, unit,
};
use crate::problem::{Goal, Site, Visit};
use crate::space_time::Sweep;

/// Besides the headway, a robot that is driven by hand has each place on its course for so many seconds before it is
/// due there, and so many after. Others then rather pass behind it than race it.
const BY_HAND: (f64, f64) = (5.0, 0.5);
/// A sketch keeps within this share of its body's radius of the body's track.
const SKETCH: f64 = 0.4;
/// That of an outline is a row of discs, with at most so many gaps.
const MOST_IN_A_SKETCH: f64 = 6.0;

/// Why a disc is reserved.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ClaimKind {
    /// A robot is to be there.
    Route,
    /// A robot is to be there this many seconds earlier.
    Headway(f64),
    /// A robot has failed to leave the place, and may fail again.
    HeldUp,
    /// A robot that does not answer to the fleet may stand there.
    Silent {
        /// When it would have got there, less the headway.
        due: f64,
    },
    /// A tracker expects an obstacle there.
    Obstacle,
    /// More room for an obstacle that has spoilt a plan.
    Inflation,
    /// A smaller disc, while a body that is already too near a robot gets apart from it.
    Parting,
    /// A robot has a place in a zone that holds only so many.
    Zone,
}

/// A disc or an outline that others must keep clear of.
#[derive(Clone, Debug)]
pub(crate) struct Reservation {
    pub kind: ClaimKind,
    pub track: Arc<Trajectory>,
    pub radius: f64,
    pub footprint: Option<Footprint>,
    pub present: Range<f64>,
}

impl Reservation {
    /// A disc.
    pub fn disc(kind: ClaimKind, track: Arc<Trajectory>, radius: f64, present: Range<f64>) -> Self {
        Self { kind, track, radius, footprint: None, present }
    }

    #[inline]
    fn mover(&self) -> Mover<'_> {
        Shape { radius: self.radius, footprint: self.footprint.as_ref() }.on(&self.track)
    }

    /// When a robot first meets it, from `from` on. Two that are left standing too near each other do not count:
    /// neither is driving into the other.
    pub fn meets(&self, robot: Mover, from: f64, spacing: &Spacing) -> Option<f64> {
        let Range { start, end } = self.present;
        if start > from {
            return self.touches(robot, start..end, spacing);
        }
        let still = self.track.last().time.max(robot.track.last().time);
        spacing.contact(robot, self.mover(), from..still.min(end), spacing.parting)
    }

    fn touches(&self, robot: Mover, during: Range<f64>, spacing: &Spacing) -> Option<f64> {
        robot.first_nearer(&self.mover(), robot.shape.radius + self.radius - spacing.tolerance, during)
    }

    /// The largest radius that it could have without overlapping a robot at `time`.
    fn room(&self, robot: Mover, time: f64) -> f64 {
        self.mover().separation(&robot, time) - robot.shape.radius
    }

    /// Discs on tracks through few waypoints that are about where it is: itself, or a row along its outline.
    fn sketch(&self) -> Vec<(Trajectory, f64)> {
        let Mover { track, shape } = self.mover();
        let Some(footprint) = shape.footprint else {
            return vec![(track.simplified(SKETCH * self.radius), self.radius)];
        };
        let ((rear, front), side) = (footprint.ends(), footprint.half_width());
        let spine = (front - rear - 2.0 * side).max(0.0);
        let gaps = (spine / (2.0 * side)).ceil().min(MOST_IN_A_SKETCH);
        let disc = |place: u32| {
            let ahead = (front + rear - spine) / 2.0 + spine * f64::from(place) / gaps.max(1.0);
            let mut centres = track.poses().map(|(it, heading)| {
                Waypoint::new(it.time, it.position + unit(heading.unwrap_or(0.0)) * ahead)
            });
            let radius = shape.half_width().max(0.0);
            (
                Trajectory::through(centres.next().unwrap_or(track.first()), centres)
                    .simplified(SKETCH * radius),
                radius,
            )
        };
        (0..=gaps as u32).map(disc).collect()
    }
}

/// Where a robot may be besides on its trajectory.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Uncertainty {
    /// Nowhere.
    #[default]
    None,
    /// It has been held up, and may not get away.
    HeldUp {
        /// Where.
        position: Point,
        /// Facing which way, if that is known.
        heading: Option<f64>,
        /// Until when it may stay there.
        until: f64,
    },
    /// It is out of touch, and may stand anywhere along these.
    Silent(Arc<[Trajectory]>),
    /// Something else drives it, about along this course. It may be well ahead of that, or somewhat behind.
    ByHand(Arc<Trajectory>),
}

impl Uncertainty {
    /// Whether the robot may go where it has not been told to, and cannot be stopped.
    pub fn is_uncontrolled(&self) -> bool {
        matches!(self, Self::Silent(_) | Self::ByHand(_))
    }
}

/// All that one body has reserved.
#[derive(Debug)]
pub(crate) struct Claim {
    pub name: String,
    pub parts: Vec<Reservation>,
    /// The box around all of them.
    pub swept: Bounds,
    /// Where among them a silent robot's row begins. It comes last.
    row_start: usize,
    /// A row may have hundreds of discs, so they are first tested a chunk at a time, by these boxes.
    row_boxes: Vec<Bounds>,
    /// How far from a robot's route the copies for its headway can be.
    spread: f64,
    /// If it has such copies, and they are as they were made: the headway. ECD then takes that in their place.
    headway: Option<f64>,
    /// Each part's [sketch](Reservation::sketch), once any has been asked for.
    sketches: OnceLock<Vec<Vec<(Trajectory, f64)>>>,
    /// When the robot has a place in each zone that holds only so many.
    pub visits: Vec<Visit>,
}

impl Claim {
    pub fn new(name: &str, parts: Vec<Reservation>) -> Arc<Self> {
        Self::with_headway(name, parts, None, Vec::new())
    }

    fn with_headway(
        name: &str,
        parts: Vec<Reservation>,
        headway: Option<f64>,
        visits: Vec<Visit>,
    ) -> Arc<Self> {
        let around = |parts: &[Reservation]| {
            let boxes = parts.iter().map(|part| part.track.bounds().grown(part.radius));
            Bounds::around(boxes.flat_map(|bounds| [bounds.min, bounds.max]))
        };
        let row_start =
            parts.iter().rposition(|it| !matches!(it.kind, ClaimKind::Silent { .. })).map_or(0, |it| it + 1);
        let (swept, row_boxes) = (around(&parts), parts[row_start..].chunks(ROW_CHUNK).map(around).collect());
        let delay =
            |part: &Reservation| if let ClaimKind::Headway(delay) = part.kind { delay.abs() } else { 0.0 };
        let spread = parts.iter().find(|part| part.kind == ClaimKind::Route).map_or(f64::INFINITY, |route| {
            let speeds =
                route.track.segments().map(|(a, b)| (b.position - a.position).norm() / (b.time - a.time));
            speeds.fold(0.0, f64::max) * parts.iter().map(delay).fold(0.0, f64::max)
        });
        Arc::new(Self {
            name: name.into(),
            parts,
            swept,
            row_start,
            row_boxes,
            spread,
            headway,
            sketches: OnceLock::new(),
            visits,
        })
    }

    /// Its parts as bodies, on their tracks or on their `sketches`.
    fn bodies(&self, sketches: bool) -> impl Iterator<Item = (ClaimKind, Body<'_>)> {
        let sketches = sketches
            .then(|| self.sketches.get_or_init(|| self.parts.iter().map(Reservation::sketch).collect()));
        self.parts.iter().enumerate().flat_map(move |(place, part)| {
            let sketched = sketches
                .into_iter()
                .flat_map(move |all| all[place].iter().map(|(track, radius)| (track, *radius)));
            let discs = sketches.is_none().then_some((&*part.track, part.radius)).into_iter().chain(sketched);
            discs.map(|(track, radius)| (part.kind, Body { track, radius, present: part.present.clone() }))
        })
    }

    /// What its outline sweeps about the centre of each of its [legs](Self::legs), if it has one.
    pub fn outlines(&self, since: f64) -> Vec<Option<Solid>> {
        let has_any = self.parts.iter().any(|it| it.footprint.is_some());
        let of_legs = self.parts.iter().zip(self.bodies(false)).flat_map(|(part, (_, body))| {
            let Mover { track, shape } = part.mover();
            let pose = move |time: f64| (Point::zeros(), track.heading(time));
            body.legs(since, f64::INFINITY)
                .map(move |leg| shape.footprint.map(|_| shape.swept(pose(leg.start), pose(leg.settles()))))
        });
        if has_any { of_legs.collect() } else { Vec::new() }
    }

    /// Its legs from `since` on, for a reservation table.
    pub fn legs(&self, since: f64, sketches: bool) -> impl Iterator<Item = Leg> + '_ {
        self.bodies(sketches).flat_map(move |(_, body)| body.legs(since, f64::INFINITY))
    }

    /// The same for ECD, in which a leg and its headway are one prism.
    pub fn sweeps(&self, since: f64, sketches: bool) -> impl Iterator<Item = Sweep> + '_ {
        let bodies = self.bodies(sketches).filter_map(|(kind, body)| match (kind, self.headway) {
            (ClaimKind::Route, Some(headway)) => Some((body, headway)),
            (ClaimKind::Headway(_), Some(_)) => None,
            _ => Some((body, 0.0)),
        });
        bodies.flat_map(move |(body, headway)| {
            body.legs(since - headway, f64::INFINITY).map(move |leg| Sweep { leg, headway })
        })
    }

    /// Each of its reservations that a robot [meets](Reservation::meets), and when.
    pub fn meetings<'a>(
        &'a self,
        robot: Mover<'a>,
        from: f64,
        spacing: &'a Spacing,
    ) -> impl Iterator<Item = (ClaimKind, f64)> + 'a {
        self.meetings_besides_row(robot, from, spacing).chain(self.meetings_in_row(robot, from, spacing))
    }

    /// The same without a silent robot's row.
    pub fn meetings_besides_row<'a>(
        &'a self,
        robot: Mover<'a>,
        from: f64,
        spacing: &'a Spacing,
    ) -> impl Iterator<Item = (ClaimKind, f64)> + 'a {
        let (trajectory, radius) = (robot.track, robot.shape.radius);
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
        let parts = self.parts[..self.row_start].iter().filter(may_meet);
        parts.filter_map(move |part| Some((part.kind, part.meets(robot, from, spacing)?)))
    }

    pub fn nothing() -> Arc<Self> {
        Self::new("", Vec::new())
    }

    /// A robot's trajectory up to `until`, with its headway and wherever else it may be.
    pub fn of_robot(
        vehicle: &Vehicle,
        trajectory: &Arc<Trajectory>,
        uncertainty: &Uncertainty,
        (spacing, site): (&Spacing, &Site),
        until: f64,
    ) -> Arc<Self> {
        let radius = vehicle.radius;
        let disc = |kind, track, end: f64| Reservation {
            footprint: vehicle.footprint.clone(),
            ..Reservation::disc(kind, track, radius, 0.0..end)
        };
        let mut parts = vec![disc(ClaimKind::Route, Arc::clone(trajectory), until)];
        let arrival = trajectory.last().time;
        for &delay in spacing.delays.iter().filter(|_| trajectory.waypoints().len() > 1) {
            let copy = Arc::new(trajectory.shifted(delay, Point::zeros()));
            parts.push(disc(ClaimKind::Headway(delay), copy, (until + delay).min(arrival + delay.max(0.0))));
        }
        let headway = (parts.len() > 1).then_some(spacing.headway);
        let standing = |position, heading| Arc::new(Trajectory::standing(0.0, position, heading));
        let of_trajectory = |it: &Trajectory| site.visits(it, radius, it.first().time);
        let mut visits: Vec<Visit> = of_trajectory(trajectory);
        visits.retain(|it| it.during.start <= until);
        visits.iter_mut().for_each(|it| it.during.end = it.during.end.min(until));
        match uncertainty {
            Uncertainty::None => {}
            &Uncertainty::HeldUp { position, heading, until } => {
                let place = standing(position, heading);
                visits.extend(of_trajectory(&place).into_iter().map(|it| Visit { during: 0.0..until, ..it }));
                parts.push(disc(ClaimKind::HeldUp, place, until))
            }
            Uncertainty::Silent(routes) => {
                for route in routes.iter() {
                    for Waypoint { time, position } in row_along(vehicle.shape().on(route)) {
                        let kind = ClaimKind::Silent { due: time - spacing.headway };
                        parts.push(disc(kind, standing(position, route.heading(time)), f64::INFINITY));
                    }
                    visits.extend(
                        of_trajectory(route).into_iter().map(|it| Visit { during: 0.0..f64::INFINITY, ..it }),
                    );
                }
            }
            Uncertainty::ByHand(course) => {
                for Waypoint { time, position } in row_along(Shape::disc(radius).on(course)) {
                    let disc = disc(
                        ClaimKind::Silent { due: time - spacing.headway },
                        standing(position, None),
                        0.0,
                    );
                    let present =
                        (time - BY_HAND.0 - spacing.headway).max(0.0)..time + BY_HAND.1 + spacing.headway;
                    parts.push(Reservation { present, ..disc });
                }
            }
        }
        visits.retain(|it| site.zones()[it.zone].capacity.is_some());
        // A robot is in its zone before its trajectory begins, if it is so then.
        let since = |time: f64| {
            if time > trajectory.first().time { time - spacing.lead() } else { f64::NEG_INFINITY }
        };
        visits.iter_mut().for_each(|it| it.during.start = since(it.during.start));
        Self::with_headway(&vehicle.name, parts, headway, visits)
    }

    /// The same claim with other parts.
    fn with_parts(&self, parts: Vec<Reservation>) -> Arc<Self> {
        Self::with_headway(&self.name, parts, None, self.visits.clone())
    }

    /// The claim for a search that begins at `time`, if it covers the robot then. Such a disc is smaller until `parted`, so that the
    /// robot can get away.
    pub fn leaving_room(self: &Arc<Self>, robot: Mover, time: f64, parted: f64) -> Option<Arc<Self>> {
        let covers =
            |part: &Reservation| part.present.contains(&time) && part.room(robot, time) < part.radius;
        if !self.comes_near(robot.track.position(time), robot.shape.radius) || !self.parts.iter().any(covers)
        {
            return None;
        }
        let mut parts = Vec::new();
        for part in self.for_robot_at(robot, time).parts.iter().cloned() {
            let room = part.room(robot, time);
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
        Some(self.with_parts(parts))
    }

    /// Whether its box meets that of a disc. It is a quick first test.
    pub fn comes_near(&self, place: Point, radius: f64) -> bool {
        self.swept.meets(&Bounds::around([place]).grown(radius))
    }

    /// Whether it keeps a robot of this shape from ever staying at a pose.
    pub fn takes_for_good(&self, pose: Goal, shape: Shape) -> bool {
        self.comes_near(pose.position, shape.radius)
            && self.parts.iter().any(|part| {
                part.present.end.is_infinite()
                    && pose.overlaps(shape, Goal::end_of(&part.track), part.mover().shape, SPLICE)
            })
    }
}
