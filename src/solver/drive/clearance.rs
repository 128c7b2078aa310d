//! The half-planes that keep a spline clear of the walls and the bodies near it.

use std::ops::Range;

use smallvec::SmallVec;

use super::reserved::Reserved;
use super::spline::{Spline, basis};
use super::walls::{Wall, Walls};
use crate::geometry::{Bounds, FreeSpace, Leg, Point, nearest_on_segment, tolerance};

/// The room that a curve is given beside a wall, in metres, so that the chords between its waypoints clear it too.
const WALL_ROOM: f64 = 0.025;
/// The room beside a body, as a share of the sum of the radii.
const BODY_ROOM: f64 = 0.1;
/// Near its ends, which may touch a wall or a body, a curve is given no more room than this share of the
/// distance from the end.
const END_SLOPE: f64 = 0.1;
/// The stiffness of a wall, and of a body that stays, where that of the curve itself is 1.
const HARD: f64 = 300.0;
/// That of a body that passes. It gives way to the walls, since the robot can also wait for it.
const SOFT: f64 = 3.0;

/// `normal · position ≥ limit`, for the point of a span that has these weights.
#[derive(Clone, Copy, Debug)]
pub(super) struct HalfPlane {
    pub span: usize,
    pub weights: [f64; 4],
    pub normal: Point,
    /// By how much the point must move along the normal: negative if it has that much to spare.
    pub shortfall: f64,
    pub stiffness: f64,
}

/// What a curve must keep clear of.
pub(super) struct Surroundings<'a, R> {
    pub space: &'a FreeSpace,
    pub walls: &'a Walls,
    pub reserved: &'a R,
    pub radius: f64,
}

/// When the robot is expected on a span, and how fast.
#[derive(Clone, Debug)]
pub(super) struct Passage {
    pub during: Range<f64>,
    pub speed: f64,
}

/// Half of a span, taken as straight.
struct Chord {
    span: usize,
    /// The fraction of the span at which it begins.
    offset: f64,
    from: Point,
    to: Point,
    /// The most room that is wanted here.
    room: f64,
}

impl Chord {
    /// The half-plane for the point at this fraction of the chord, which is `gap` from something that it
    /// should have `room` from.
    fn half_plane(&self, fraction: f64, normal: Point, gap: f64, room: f64, stiffness: f64) -> HalfPlane {
        let weights = basis(self.offset + fraction / 2.0);
        HalfPlane { span: self.span, weights, normal, shortfall: room.min(self.room) - gap, stiffness }
    }

    /// 0 for a normal that points to the right, and 1 for the left.
    fn side(&self, normal: Point) -> usize {
        usize::from((self.to - self.from).perp(&normal) > 0.0)
    }
}

/// The tightest half-plane on each side of a chord.
#[derive(Default)]
struct Tightest([Option<HalfPlane>; 2]);

impl Tightest {
    #[inline]
    fn offer(&mut self, side: usize, shortfall: f64, make: impl FnOnce() -> HalfPlane) {
        if self.0[side].is_none_or(|known| known.shortfall < shortfall) {
            self.0[side] = Some(make());
        }
    }
}

impl<R: Reserved> Surroundings<'_, R> {
    /// The half-planes of all that is within `reach` of the spline. Each span has its passage.
    pub fn half_planes(&self, spline: &Spline, passages: &[Passage], reach: f64, found: &mut Vec<HalfPlane>) {
        found.clear();
        let ends = [spline.position(0, 0.0), spline.position(spline.spans() - 1, 1.0)];
        for (span, passage) in passages.iter().enumerate() {
            let points = [0.0, 0.5, 1.0].map(|u| spline.position(span, u));
            let walls: SmallVec<[&Wall; 32]> = self.walls.near(Bounds::around(points).grown(reach)).collect();
            let mut legs: SmallVec<[Leg; 16]> = SmallVec::new();
            self.reserved.beside((points[0], points[2]), 2.0 * self.radius, passage.during.clone(), |leg| {
                legs.extend(passed_sideways(leg, points[2] - points[0], passage));
            });
            for half in 0..2 {
                let (from, to) = (points[half], points[half + 1]);
                let room = END_SLOPE * (from - ends[0]).norm().min((to - ends[1]).norm());
                let chord = Chord { span, offset: half as f64 / 2.0, from, to, room };
                if from != to {
                    self.beside_walls(&chord, &walls, reach, found);
                    self.beside_bodies(&chord, &legs, reach, found);
                }
            }
        }
    }

    /// Keeps the chord's first point off the walls' faces, and the rest of it off their ends.
    fn beside_walls(&self, chord: &Chord, walls: &[&Wall], reach: f64, found: &mut Vec<HalfPlane>) {
        let along = chord.to - chord.from;
        let (deepest, room) = (2.0 * along.norm(), WALL_ROOM.min(chord.room));
        let (mut faces, mut corners, mut way_out) =
            (Tightest::default(), Tightest::default(), None::<HalfPlane>);
        let mut outside = None;
        for wall in walls {
            let offset = chord.from - nearest_on_segment(wall.from, wall.to, chord.from);
            let gap = offset.norm();
            let normal = if gap > tolerance::POINT_PORTAL { offset / gap } else { wall.normal };
            if normal.dot(&wall.normal) >= 0.0 {
                if gap < reach {
                    faces.offer(chord.side(normal), room - gap, || {
                        chord.half_plane(0.0, normal, gap, room, HARD)
                    });
                }
            } else if gap < deepest
                && way_out.is_none_or(|known| room + gap < known.shortfall)
                && *outside.get_or_insert_with(|| !self.space.contains(chord.from))
            {
                way_out = Some(chord.half_plane(0.0, -normal, -gap, room, HARD));
            }
            for corner in [wall.from, wall.to] {
                let fraction = (corner - chord.from).dot(&along) / along.norm_squared();
                if !(0.0..1.0).contains(&fraction) {
                    continue;
                }
                let (point, left) =
                    (chord.from + along * fraction, Point::new(-along.y, along.x).normalize());
                let normal = left * left.dot(&wall.normal).signum();
                let gap = normal.dot(&(point - corner));
                let faces_the_chord = normal.dot(&wall.normal) > FACING;
                if faces_the_chord
                    && gap < reach
                    && gap > -deepest
                    && (gap > -tolerance::POINT_PORTAL || !self.space.contains(point))
                {
                    corners.offer(chord.side(normal), room - gap, || {
                        chord.half_plane(fraction, normal, gap, room, HARD)
                    });
                }
            }
        }
        found.extend(faces.0.into_iter().chain(corners.0).chain([way_out]).flatten());
    }

    /// Keeps the chord on the side of each leg that it is on already.
    fn beside_bodies(&self, chord: &Chord, legs: &[Leg], reach: f64, found: &mut Vec<HalfPlane>) {
        let along = chord.to - chord.from;
        let (middle, left) = (chord.from + along / 2.0, Point::new(-along.y, along.x).normalize());
        let mut tightest = [Tightest::default(), Tightest::default()];
        for leg in legs {
            let centre = nearest_on_segment(leg.origin, leg.terminus(), middle);
            let fraction = ((centre - chord.from).dot(&along) / along.norm_squared()).clamp(0.0, 1.0);
            let offset = chord.from + along * fraction - centre;
            let apart = leg.radius + self.radius;
            // Only a move sideways helps. This is how far aside the disc reaches at this point.
            let (aside, ahead) = (left.dot(&offset), left.perp(&offset));
            if ahead.abs() < apart / 2.0 && aside.abs() < apart + reach {
                let (normal, gap) =
                    (left * aside.signum(), aside.abs() - (apart * apart - ahead * ahead).sqrt());
                let (room, stays) = ((BODY_ROOM * apart).min(chord.room), leg.end.is_infinite());
                let stiffness = if stays { HARD / 3.0 } else { SOFT };
                tightest[usize::from(stays)].offer(chord.side(normal), room - gap, || {
                    chord.half_plane(fraction, normal, gap, room, stiffness)
                });
            }
        }
        found.extend(tightest.into_iter().flat_map(|it| it.0).flatten());
    }
}

/// A wall faces a chord if the cosine between their normals is more than this.
const FACING: f64 = 0.2;

/// The part of a leg that falls in a passage, if the robot passes beside it. A body that crosses the path, or goes
/// the same way at much the same speed, is left to the choice of speeds.
fn passed_sideways(leg: &Leg, along: Point, passage: &Passage) -> Option<Leg> {
    let direction = along.try_normalize(0.0)?;
    let drift = leg.velocity - direction * passage.speed;
    let (lengthwise, across) = (direction.dot(&drift).abs(), direction.perp(&drift).abs());
    let (start, end) = (leg.start.max(passage.during.start), leg.end.min(passage.during.end));
    let end = if leg.end.is_infinite() && start <= end { leg.end } else { end };
    (start <= end && lengthwise >= 2.0 * across && lengthwise >= 0.4 * passage.speed).then(|| Leg {
        start,
        end,
        origin: leg.position(start),
        ..*leg
    })
}
