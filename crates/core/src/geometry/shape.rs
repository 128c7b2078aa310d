//! Bodies that are discs or outlines, and when two of them first come too near, exactly and in continuous time.
//!
//! Two discs have a closed form. For an outline the test is conservative advancement (Mirtich, 1996): time moves on by the
//! gap over the fastest that it can close, so no contact is stepped over.

use std::ops::Range;

use super::{Convex, Footprint, Point, Trajectory, first_contact, tolerance};

/// The room that a body takes.
#[derive(Clone, Copy, Debug)]
pub struct Shape<'a> {
    /// The radius of the disc that covers it.
    pub radius: f64,
    /// Its outline, if it has one. Whatever `radius` has over the outline's own is a margin all round that.
    pub footprint: Option<&'a Footprint>,
}

impl<'a> Shape<'a> {
    /// A disc.
    pub fn disc(radius: f64) -> Self {
        Self { radius, footprint: None }
    }

    /// The same with this much more all round.
    pub fn grown(self, margin: f64) -> Self {
        Self { radius: self.radius + margin, ..self }
    }

    /// The body on a trajectory. If that has no headings, it may face any way, and counts as its disc.
    #[inline]
    pub fn on(self, track: &'a Trajectory) -> Mover<'a> {
        Mover {
            track,
            shape: Self { footprint: self.footprint.filter(|_| track.headings().is_some()), ..self },
        }
    }

    /// The largest disc about its origin that it covers.
    pub fn inscribed(self) -> Self {
        let depth =
            |it: &Footprint| -Convex::point(Point::zeros()).gap(&it.placed(Point::zeros(), 0.0)).width;
        Self::disc(self.footprint.map_or(self.radius, |it| depth(it) + self.padding()))
    }

    /// Half of its width.
    pub fn half_width(self) -> f64 {
        self.footprint.map_or(self.radius, |it| it.half_width() + self.padding())
    }

    /// How far it reaches beyond its outline, or beyond its centre if it is a disc.
    pub fn padding(self) -> f64 {
        self.radius - self.footprint.map_or(0.0, Footprint::radius)
    }

    /// The body at one pose. With no heading it counts as its disc.
    pub fn at(self, position: Point, heading: Option<f64>) -> Solid {
        match self.footprint.zip(heading) {
            Some((it, heading)) => Solid { core: it.placed(position, heading), padding: self.padding() },
            None => Solid { core: Convex::point(position), padding: self.radius },
        }
    }

    /// A convex body that holds all that this one sweeps in going steadily from one pose to another.
    pub fn swept(self, from: (Point, Option<f64>), to: (Point, Option<f64>)) -> Solid {
        /// A turn is sampled every so many radians, and after so many the outline is little less than its disc.
        const STEP: f64 = 0.25;
        const WHOLE: f64 = 2.0;
        match (self.footprint, from.1, to.1) {
            (Some(footprint), Some(first), Some(last)) if (last - first).abs() < WHOLE => {
                let steps = ((last - first).abs() / STEP).ceil().max(1.0);
                let corners = (0..=steps as u32).flat_map(|step| {
                    let share = f64::from(step) / steps;
                    let outline = footprint.placed(from.0.lerp(&to.0, share), first + (last - first) * share);
                    (0..outline.corners().len()).map(move |it| outline.corners()[it])
                });
                let bulge = footprint.radius() * ((last - first) / steps).powi(2) / 8.0;
                Solid { core: Convex::hull(corners), padding: self.padding() + bulge }
            }
            _ => Solid { core: Convex::hull([from.0, to.0]), padding: self.radius },
        }
    }
}

/// All that is within `padding` of a convex polygon.
#[derive(Clone, Debug)]
pub struct Solid {
    /// The polygon.
    pub core: Convex,
    /// It may be negative.
    pub padding: f64,
}

impl Solid {
    /// The room between two bodies, which is negative if they overlap.
    pub fn clearance(&self, other: &Self) -> f64 {
        self.core.gap(&other.core).width - self.padding - other.padding
    }
}

/// A body on its trajectory.
#[derive(Clone, Copy, Debug)]
pub struct Mover<'a> {
    /// Its trajectory.
    pub track: &'a Trajectory,
    /// Its shape.
    pub shape: Shape<'a>,
}

impl Mover<'_> {
    /// The body at one time.
    pub fn at(&self, time: f64) -> Solid {
        self.shape.at(self.track.position(time), self.shape.footprint.and_then(|_| self.track.heading(time)))
    }

    /// How far apart two bodies are, counted so that they touch at the sum of their radii. For discs it is the distance
    /// between their centres.
    #[inline]
    pub fn separation(&self, other: &Mover, time: f64) -> f64 {
        if self.shape.footprint.is_none() && other.shape.footprint.is_none() {
            return (self.track.position(time) - other.track.position(time)).norm();
        }
        self.at(time).clearance(&other.at(time)) + self.shape.radius + other.shape.radius
    }

    /// The first instant `during` a time with a finite start at which their [separation](Self::separation) is under
    /// `least`. For outlines it may miss an overlap that is no deeper than [`tolerance::OUTLINE`].
    #[inline]
    pub fn first_nearer(&self, other: &Mover, least: f64, during: Range<f64>) -> Option<f64> {
        let discs_meet = |from: f64| first_contact(self.track, other.track, least, from..during.end);
        let mut time = discs_meet(during.start)?;
        if self.shape.footprint.is_none() && other.shape.footprint.is_none() {
            return Some(time);
        }
        let wanted = least - self.shape.radius - other.shape.radius;
        loop {
            let (own, theirs) = (self.at(time), other.at(time));
            let gap = own.core.gap(&theirs.core);
            let spare = gap.width - own.padding - theirs.padding - wanted;
            if spare < 0.0 {
                return Some(time);
            }
            let closing = self.speed_along(-gap.normal, time) + other.speed_along(gap.normal, time);
            let next =
                advanced(time, spare, closing).min(self.next_change(time)).min(other.next_change(time));
            if time >= during.end || next.is_infinite() {
                return None;
            }
            time = discs_meet(next.min(during.end))?;
        }
    }

    /// The first instant `during` a time at which it is nearer than `wanted` to a polygon that stands.
    pub fn first_near(&self, block: &Convex, wanted: f64, during: Range<f64>) -> Option<f64> {
        let mut time = during.start;
        loop {
            let own = self.at(time);
            let gap = own.core.gap(block);
            let spare = gap.width - own.padding - wanted;
            if spare < 0.0 {
                return Some(time);
            }
            let next = advanced(time, spare, self.speed_along(-gap.normal, time)).min(self.next_change(time));
            if next > during.end || next.is_infinite() {
                return None;
            }
            time = next;
        }
    }

    /// The fastest that any part of it moves in a direction, from `time` until its next waypoint.
    fn speed_along(&self, direction: Point, time: f64) -> f64 {
        let motion = self.track.motion(time);
        motion.velocity.dot(&direction)
            + self.shape.footprint.map_or(0.0, |it| it.radius() * motion.turn_rate.abs())
    }

    fn next_change(&self, time: f64) -> f64 {
        self.track.waypoints().get(self.track.next_after(time)).map_or(f64::INFINITY, |it| it.time)
    }
}

/// The time after `time` at which a gap that closes at this speed may have used up what it has to `spare`.
fn advanced(time: f64, spare: f64, closing: f64) -> f64 {
    if closing > 0.0 {
        (time + (spare + tolerance::OUTLINE) / closing).max(time.next_up())
    } else {
        f64::INFINITY
    }
}
