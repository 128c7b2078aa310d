//! The half-planes that keep a spline clear of the walls and the bodies near it.

use std::ops::Range;

use super::banded::BAND;
use super::outline::TravellingBox;
use super::spline::{Spline, basis};
use super::tuning::clearance::{
    BODY_ROOM, END_SLOPE, FACING, FIRM, HARD, LENGTHWISE, OVERTAKING, SOFT, SPANS_A_LOOKUP, WALL_ROOM,
};
use super::tuning::zones::ROOM as ZONE_ROOM;
use super::walls::{Wall, Walls};
use crate::geometry::{Blocks, Bounds, Convex, FreeSpace, Gap, Leg, Point, nearest_on_segment, tolerance};
use crate::low_level::ReservationTable;

/// `normal · position ≥ limit`, for one point of the robot on a span.
#[derive(Clone, Copy, Debug)]
pub(super) struct HalfPlane {
    pub span: usize,
    /// How far that point moves along the normal for each coordinate of the span's control points.
    pub row: [f64; BAND],
    /// Whether the normal points to the left of the curve.
    pub pushes_left: bool,
    /// By how much the point must move along the normal: negative if it has that much to spare.
    pub shortfall: f64,
    pub stiffness: f64,
}

/// What a curve must keep clear of.
#[derive(Clone, Copy)]
pub(super) struct Surroundings<'a> {
    /// The robot's outline, if it has one and faces along the curve.
    pub outline: Option<TravellingBox>,
    /// The walls themselves, if the outline is to be kept off those and not its origin in the free space.
    pub blocks: Option<&'a Blocks>,
    /// The pieces of the zones that the guide goes round, each with how far the origin must keep from it.
    pub skirted: &'a [Skirted<'a>],
    pub space: &'a FreeSpace,
    pub walls: &'a Walls,
    pub reserved: &'a ReservationTable,
    pub radius: f64,
}

/// When the robot is expected on a span, and how fast.
#[derive(Clone, Debug)]
pub(super) struct Passage {
    pub during: Range<f64>,
    pub speed: f64,
    /// How late it may be. A body that parks by then is steered round, since it cannot be waited for.
    pub latest: f64,
}

/// Half of a span, taken as straight.
struct Chord {
    span: usize,
    /// The fraction of the span at which it begins.
    offset: f64,
    from: Point,
    direction: Point,
    length: f64,
    /// The most room that is wanted here.
    room: f64,
}

/// Where a chord is nearest to something.
#[derive(Clone, Copy)]
struct Contact {
    /// The distance along the chord.
    along: f64,
    /// The way to move to get further from it.
    normal: Point,
    /// How far apart they are: negative if they overlap.
    gap: f64,
}

impl Chord {
    fn left(&self) -> Point {
        Point::new(-self.direction.y, self.direction.x)
    }

    /// The half-plane that gives a contact this much `room`.
    fn half_plane(&self, contact: Contact, room: f64, stiffness: f64) -> HalfPlane {
        let weights = basis(self.offset + contact.along / (2.0 * self.length));
        HalfPlane {
            span: self.span,
            row: std::array::from_fn(|k| weights[k / 2] * contact.normal[k % 2]),
            pushes_left: self.left().dot(&contact.normal) > 0.0,
            shortfall: room - contact.gap,
            stiffness,
        }
    }
}

/// The contact with the least gap on each side of a chord.
#[derive(Default)]
struct Tightest([Option<Contact>; 2]);

impl Tightest {
    #[inline]
    fn offer(&mut self, pushes_left: bool, contact: Contact) {
        let known = &mut self.0[usize::from(pushes_left)];
        if known.is_none_or(|known| contact.gap < known.gap) {
            *known = Some(contact);
        }
    }

    #[inline]
    fn within(&self, reach: f64) -> impl Iterator<Item = Contact> {
        self.0.iter().flatten().copied().filter(move |contact| contact.gap < reach)
    }
}

/// A piece of a zone that a curve keeps this `berth` from.
pub(super) struct Skirted<'a> {
    pub piece: &'a Convex,
    pub berth: f64,
    /// The box around both.
    pub bounds: Bounds,
}

impl Surroundings<'_> {
    /// The half-planes of all that is within `reach` of the spline. Each span has its passage.
    pub fn half_planes(&self, spline: &Spline, passages: &[Passage], reach: f64, found: &mut Vec<HalfPlane>) {
        found.clear();
        if let Some(outline) = &self.outline {
            self.beside_outline(outline, spline, passages, reach, found);
        }
        let ends = [spline.position(0, 0.0), spline.position(spline.spans() - 1, 1.0)];
        let (mut walls, mut legs): (Vec<&Wall>, Vec<Leg>) = Default::default();
        let mut zones: Vec<&Skirted> = Vec::new();
        for (span, passage) in passages.iter().enumerate() {
            let points = [0.0, 0.5, 1.0].map(|u| spline.position(span, u));
            let near = Bounds::around(points).grown(reach + WALL_ROOM);
            // Neighbouring spans have much the same walls, so they are looked up for several at once.
            if span.is_multiple_of(SPANS_A_LOOKUP) {
                let controls = spline.points[span..].iter().take(SPANS_A_LOOKUP + 3).copied();
                let around = Bounds::around(controls).grown(reach + WALL_ROOM);
                walls.clear();
                if self.blocks.is_none() {
                    walls.extend(self.walls.near(around));
                }
                zones.clear();
                zones.extend(self.skirted.iter().filter(|it| it.bounds.meets(&around)));
            }
            let Some(direction) = (points[2] - points[0]).try_normalize(0.0) else { continue };
            legs.clear();
            let (line, during) = ((points[0], points[2]), passage.during.clone());
            let within =
                self.radius + reach + self.body_room() + (points[1] - line.0.lerp(&line.1, 0.5)).norm();
            let mut take = |leg: &Leg| legs.extend(passed_sideways(leg, direction, passage));
            if self.outline.is_none() {
                self.reserved.beside(line, within, during.clone(), &mut take);
                // Of the bodies that come later, only those that stay for good matter.
                self.reserved.beside(line, within, f64::INFINITY..f64::INFINITY, |leg| {
                    if leg.start > during.end {
                        take(leg);
                    }
                });
            }
            for half in 0..2 {
                let (from, along) = (points[half], points[half + 1] - points[half]);
                let from_end = (from - ends[0]).norm_squared().min((from + along - ends[1]).norm_squared());
                let (length, room) = (along.norm(), END_SLOPE * from_end.sqrt());
                let chord =
                    Chord { span, offset: half as f64 / 2.0, from, direction: along / length, length, room };
                if length > 0.0 {
                    self.beside_walls(
                        &chord,
                        walls.iter().copied().filter(|wall| wall.bounds.meets(&near)),
                        reach,
                        found,
                    );
                    self.beside_bodies(&chord, &legs, reach, found);
                    Self::beside_zones(
                        &chord,
                        zones.iter().copied().filter(|it| it.bounds.meets(&near)),
                        reach,
                        found,
                    );
                }
            }
        }
    }

    /// Keeps the chord's first point off the walls' faces, and the rest of it off their ends.
    fn beside_walls<'w>(
        &self,
        chord: &Chord,
        walls: impl Iterator<Item = &'w Wall>,
        reach: f64,
        found: &mut Vec<HalfPlane>,
    ) {
        let (deepest, room, left) = (2.0 * chord.length, WALL_ROOM.min(chord.room), chord.left());
        let (mut faces, mut corners, mut way_out) =
            (Tightest::default(), Tightest::default(), Tightest::default());
        let is_outside = |point: Point| !self.space.contains(point);
        let mut outside = None;
        for wall in walls {
            let offset = chord.from - wall.nearest(chord.from);
            let gap = offset.norm();
            let normal = if gap > tolerance::POINT_PORTAL { offset / gap } else { wall.normal };
            if normal.dot(&wall.normal) >= 0.0 {
                faces.offer(left.dot(&normal) > 0.0, Contact { along: 0.0, normal, gap });
            } else if gap < deepest && *outside.get_or_insert_with(|| is_outside(chord.from)) {
                way_out.offer(true, Contact { along: 0.0, normal: -normal, gap });
            }
            let facing = left.dot(&wall.normal);
            if facing.abs() < FACING {
                continue;
            }
            let normal = left * facing.signum();
            for corner in [wall.from, wall.to] {
                let (along, gap) =
                    (chord.direction.dot(&(corner - chord.from)), normal.dot(&(chord.from - corner)));
                let cuts = || gap > -deepest && is_outside(chord.from + chord.direction * along);
                if (0.0..chord.length).contains(&along) && (gap > -tolerance::POINT_PORTAL || cuts()) {
                    corners.offer(facing > 0.0, Contact { along, normal, gap });
                }
            }
        }
        let inside = way_out.within(reach.max(deepest)).map(|it| Contact { gap: -it.gap, ..it });
        for contact in faces.within(reach + room).chain(corners.within(reach + room)).chain(inside) {
            found.push(chord.half_plane(contact, room, HARD));
        }
    }

    /// Keeps the chord out of the zones `near` it that its guide goes round.
    fn beside_zones<'z>(
        chord: &Chord,
        zones: impl Iterator<Item = &'z Skirted<'z>>,
        reach: f64,
        found: &mut Vec<HalfPlane>,
    ) {
        let (along, room) = (chord.length / 2.0, ZONE_ROOM.min(chord.room));
        let mut tightest = Tightest::default();
        for Skirted { piece, berth, .. } in zones {
            let Gap { width, normal } = piece.gap_of(chord.from + chord.direction * along);
            tightest.offer(chord.left().dot(&normal) > 0.0, Contact { along, normal, gap: width - berth });
        }
        found.extend(tightest.within(reach + room).map(|it| chord.half_plane(it, room, HARD)));
    }

    fn body_room(&self) -> f64 {
        (BODY_ROOM * self.radius).max(WALL_ROOM)
    }

    /// Keeps the chord on the side of each leg that it is on already.
    fn beside_bodies(&self, chord: &Chord, legs: &[Leg], reach: f64, found: &mut Vec<HalfPlane>) {
        let (middle, left) = (chord.from + chord.direction * (chord.length / 2.0), chord.left());
        let (mut staying, mut passing) = (Tightest::default(), Tightest::default());
        for leg in legs {
            let centre = nearest_on_segment(leg.origin, leg.terminus(), middle);
            let along = chord.direction.dot(&(centre - chord.from)).clamp(0.0, chord.length);
            let offset = chord.from + chord.direction * along - centre;
            let (aside, ahead, apart) =
                (left.dot(&offset), chord.direction.dot(&offset), leg.radius + self.radius);
            // Only a move sideways helps, so the gap is to how far aside the disc reaches at this point.
            if ahead.abs() < apart / 2.0 {
                let gap = aside.abs() - (apart * apart - ahead * ahead).sqrt();
                let tightest = if leg.end.is_infinite() { &mut staying } else { &mut passing };
                tightest.offer(aside > 0.0, Contact { along, normal: left * aside.signum(), gap });
            }
        }
        let room = self.body_room().min(chord.room);
        for (tightest, stiffness) in [(staying, FIRM), (passing, SOFT)] {
            tightest.within(reach + room).for_each(|it| found.push(chord.half_plane(it, room, stiffness)));
        }
    }
}

/// The part of a leg that falls in a passage, if the robot passes beside it. A body that crosses the path, or goes
/// the same way at much the same speed, is left to the choice of speeds.
pub(super) fn passed_sideways(leg: &Leg, direction: Point, passage: &Passage) -> Option<Leg> {
    let drift = leg.velocity - direction * passage.speed;
    let (lengthwise, across) = (direction.dot(&drift).abs(), direction.perp(&drift).abs());
    let start = leg.start.max(passage.during.start);
    let end = if leg.end.is_infinite() && start <= passage.latest {
        leg.end
    } else {
        leg.end.min(passage.during.end)
    };
    (start <= end && lengthwise >= LENGTHWISE * across && lengthwise >= OVERTAKING * passage.speed)
        .then(|| Leg { start, end, origin: leg.position(start), ..*leg })
}
