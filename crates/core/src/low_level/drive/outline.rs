//! The half-planes that keep a robot's whole outline clear, as it follows a spline.
//!
//! Only a move sideways helps. So each thing beside the robot gives the room that is left across from the robot's nose,
//! its middle and its tail. To move the nose, the curve may shift or turn, and both are linear in its control points.

use smallvec::SmallVec;

use super::clearance::{HalfPlane, Passage, Surroundings, passed_sideways};
use super::spline::{Spline, basis, slopes};
use super::tuning::clearance::{END_SLOPE, FIRM, HARD, SOFT, WALL_ROOM};
use super::tuning::outline::{BODY_ROOM, COMFORT, KEEPING_RIGHT, LANE_ROOM, LONGER, SAME_PLACE, SETTLING};
use crate::geometry::{Blocks, Bounds, Convex, Point, Shape, Solid, nearest_on_segment};

/// The box around a robot's outline with its margin, as it travels.
#[derive(Clone, Copy, Debug)]
pub(super) struct TravellingBox {
    /// How far it reaches behind its origin and ahead of it. The first is negative.
    ends: (f64, f64),
    half_width: f64,
    radius: f64,
}

/// The least room beside one part of the robot, and how far ahead of its origin that is.
#[derive(Clone, Copy)]
struct Pinch {
    gap: f64,
    ahead: f64,
}

/// The pinches on the robot's right and on its left, each by its tail, its middle and its nose.
#[derive(Default)]
struct Pinches([[Option<Pinch>; 3]; 2]);

impl TravellingBox {
    pub fn of(shape: Shape, backwards: bool) -> Option<Self> {
        let ((rear, front), padding) = (shape.footprint?.ends(), shape.padding());
        let (rear, front) = if backwards { (-front, -rear) } else { (rear, front) };
        Some(Self {
            ends: (rear - padding, front + padding),
            half_width: shape.half_width(),
            radius: shape.radius,
        })
    }

    /// Notes where a body is beside a robot at `position` that travels in a `direction`, and is taken to be `longer`.
    fn pinch(
        &self,
        (position, direction): (Point, Point),
        longer: f64,
        (core, padding): (&Convex, f64),
        found: &mut Pinches,
    ) {
        let (rear, front) = (self.ends.0 - longer - padding / 2.0, self.ends.1 + longer + padding / 2.0);
        let ((least, most), here) = (core.extent(direction), direction.dot(&position));
        if most - here < rear || least - here > front {
            return;
        }
        let seen: SmallVec<[Point; 16]> = core
            .corners()
            .iter()
            .map(|it| Point::new(direction.dot(&(it - position)), direction.perp(&(it - position))))
            .collect();
        let third = (front - rear) / 3.0;
        for part in 0..3 {
            let low = rear + third * part as f64;
            if most - here < low || least - here > low + third {
                continue;
            }
            let across = corners_between(&seen, [low, low + third]);
            // What is straight ahead or behind cannot be steered round from here.
            let is_left = across.iter().all(|it| it.y > 0.0);
            if !is_left && !across.iter().all(|it| it.y < 0.0) {
                continue;
            }
            // Along a flat wall, the place that is furthest from the origin holds the heading best.
            let tightness = |it: &Pinch| it.gap - 0.01 * it.ahead.abs();
            let pinches =
                across.iter().map(|it| Pinch { gap: it.y.abs() - padding - self.half_width, ahead: it.x });
            let known = &mut found.0[usize::from(is_left)][part];
            *known = pinches.chain(*known).min_by(|a, b| tightness(a).total_cmp(&tightness(b)));
        }
    }

    /// The same for all the walls within `reach` of its sides.
    fn pinches(&self, pose: (Point, Point), longer: f64, walls: &Blocks, reach: f64) -> Pinches {
        let mut found = Pinches::default();
        let near = walls.near(Bounds::around([pose.0]).grown(self.radius + longer + reach));
        near.for_each(|block| self.pinch(pose, longer, (block, 0.0), &mut found));
        found
    }

    /// The room that a robot has on its right and on its left together, if it has walls on both sides within `reach`.
    pub fn spare_width(&self, pose: (Point, Point), walls: &Blocks, reach: f64) -> Option<f64> {
        let Pinches([right, left]) = self.pinches(pose, 0.0, walls, reach);
        Some(right[1]?.gap + left[1]?.gap).filter(|&it| it < reach)
    }

    /// The spare widths at which two such robots can pass each other by their widths, and only so.
    pub fn two_lanes(&self) -> std::ops::Range<f64> {
        2.0 * self.half_width + LANE_ROOM..4.0 * self.radius - 2.0 * self.half_width + LANE_ROOM
    }
}

impl Surroundings<'_> {
    /// Adds the half-planes of a robot's outline, for the bodies and any blocks within `reach` of the spline.
    pub(super) fn beside_outline(
        &self,
        own: &TravellingBox,
        spline: &Spline,
        passages: &[Passage],
        reach: f64,
        found: &mut Vec<HalfPlane>,
    ) {
        let ends = [spline.position(0, 0.0), spline.position(spline.spans() - 1, 1.0)];
        for (span, passage) in passages.iter().enumerate() {
            for u in [0.0, 0.5] {
                let (position, tangent) = (spline.position(span, u), spline.tangent(span, u));
                let Some(direction) = tangent.try_normalize(0.0) else { continue };
                let from_end = (position - ends[0]).norm().min((position - ends[1]).norm());
                let (pose, longer) = ((position, direction), LONGER.min(END_SLOPE * from_end));
                let (left, weights, slopes) = (Point::new(-direction.y, direction.x), basis(u), slopes(u));
                let mut press = |Pinches(sides): &Pinches, room: f64, stiffness: f64| {
                    for (pinches, normal, pushes_left) in [(sides[0], left, true), (sides[1], -left, false)] {
                        for pinch in pinches.into_iter().flatten() {
                            let shortfall = room.min(END_SLOPE * from_end) - pinch.gap;
                            if shortfall > -reach {
                                let swing = pinch.ahead / tangent.norm();
                                let row = std::array::from_fn(|k| {
                                    (weights[k / 2] + slopes[k / 2] * swing) * normal[k % 2]
                                });
                                found.push(HalfPlane { span, row, pushes_left, shortfall, stiffness });
                            }
                        }
                    }
                };
                if let Some(walls) = self.blocks {
                    let Pinches([right, left]) =
                        own.pinches(pose, longer, walls, own.two_lanes().end.max(reach));
                    press(&Pinches([right, left]), WALL_ROOM, HARD);
                    press(&Pinches([right, left]), COMFORT, SOFT);
                    // Where two can just pass, each keeps right, and leaves the other's lane free.
                    if let (Some(on_right), Some(on_left)) = (right[1], left[1])
                        && own.two_lanes().contains(&(on_right.gap + on_left.gap))
                        && from_end > SETTLING
                    {
                        let gap = on_left.gap - (on_right.gap + on_left.gap) / 2.0 - own.half_width;
                        press(
                            &Pinches([[None; 3], [None, Some(Pinch { gap, ahead: 0.0 }), None]]),
                            LANE_ROOM / 2.0,
                            KEEPING_RIGHT,
                        );
                    }
                }
                let (mut staying, mut passing) = (Pinches::default(), Pinches::default());
                let mut looked_at: SmallVec<[Point; 16]> = SmallVec::new();
                for during in [passage.during.clone(), f64::INFINITY..f64::INFINITY] {
                    self.reserved.outlines_beside(
                        (position, position),
                        own.radius + reach,
                        during,
                        |leg, outline| {
                            let Some(part) = passed_sideways(leg, direction, passage) else { return };
                            let nearest = nearest_on_segment(part.origin, part.terminus(), position);
                            let is_seen = |it: &Point| (it - nearest).amax() < SAME_PLACE * leg.radius;
                            if left.dot(&(nearest - position)).abs() > own.half_width + leg.radius + reach
                                || (leg.end.is_finite() && looked_at.iter().any(is_seen))
                            {
                                return;
                            }
                            looked_at.push(nearest);
                            let Solid { core, padding } = leg.solid(outline, nearest);
                            own.pinch(
                                pose,
                                longer,
                                (&core, padding),
                                if leg.end.is_infinite() { &mut staying } else { &mut passing },
                            );
                        },
                    );
                }
                press(&staying, BODY_ROOM, FIRM);
                press(&passing, BODY_ROOM, SOFT);
            }
        }
    }
}

/// The corners of the part of a convex polygon that is between two values of x, in no order.
fn corners_between(corners: &[Point], [low, high]: [f64; 2]) -> SmallVec<[Point; 8]> {
    let mut found = SmallVec::new();
    for (from, to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
        if (low..=high).contains(&from.x) {
            found.push(*from);
        }
        for x in [low, high].into_iter().filter(|x| (from.x - x) * (to.x - x) < 0.0) {
            found.push(from.lerp(to, (x - from.x) / (to.x - from.x)));
        }
    }
    found
}
