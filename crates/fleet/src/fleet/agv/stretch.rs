//! The room that a body may take, whenever it comes.

use stgcs_core::geometry::{Bounds, Mover, Point, Shape, Solid, Trajectory, tolerance};

/// Convex pieces that together hold all that a body sweeps.
#[derive(Clone, Debug, Default)]
pub(in crate::fleet) struct Stretch {
    /// Each with the time from which the body is due there.
    pieces: Vec<(f64, Solid)>,
    bounds: Option<Bounds>,
}

impl Stretch {
    /// What a body sweeps on its trajectory. It may be anywhere on that already.
    pub fn of(body: Mover) -> Self {
        let mut stretch = Self::default();
        stretch.add(body);
        stretch
    }

    /// Adds the same to it.
    pub fn add(&mut self, body: Mover) {
        self.add_due(body, |_| f64::NEG_INFINITY);
    }

    /// Adds what a body sweeps that is due at each place at its trajectory's time.
    pub fn add_planned(&mut self, body: Mover) {
        self.add_due(body, |time| time);
    }

    /// Adds a body that stands.
    pub fn add_pose(&mut self, shape: Shape, position: Point, heading: Option<f64>) {
        self.push(f64::NEG_INFINITY, shape.at(position, heading));
    }

    fn add_due(&mut self, Mover { track, shape }: Mover, due: impl Fn(f64) -> f64) {
        let pose = |track: &Trajectory, time: f64| (track.position(time), track.heading(time));
        if track.waypoints().len() == 1 {
            let (position, heading) = pose(track, track.first().time);
            self.push(due(track.first().time), shape.at(position, heading));
        }
        for (from, to) in track.segments() {
            self.push(due(from.time), shape.swept(pose(track, from.time), pose(track, to.time)));
        }
    }

    fn push(&mut self, due: f64, piece: Solid) {
        let own = piece.core.bounds().grown(piece.padding);
        self.bounds = Some(self.bounds.map_or(own, |it| Bounds::around([it.min, it.max, own.min, own.max])));
        self.pieces.push((due, piece));
    }

    /// The box around it, unless it is empty.
    pub fn bounds(&self) -> Option<Bounds> {
        self.bounds
    }

    /// Whether its box meets that of another. It is a quick first test.
    pub fn is_near(&self, other: &Self) -> bool {
        self.bounds.zip(other.bounds).is_some_and(|(own, theirs)| own.meets(&theirs))
    }

    /// Whether a body that sets out from `start` along this stretch meets the other, where that is due first. An overlap
    /// of `slack` is forgiven. So is any that the body begins with, as long as it gets no deeper.
    pub fn meets(&self, start: &Solid, other: &Self, slack: f64) -> bool {
        let meets = |(their_time, theirs): &(f64, Solid)| {
            let least = (start.clearance(theirs) - 10.0 * tolerance::SPLICE).min(-slack);
            let is_later = |time: f64| time == f64::NEG_INFINITY || *their_time <= time;
            self.pieces.iter().any(|(time, own)| is_later(*time) && own.clearance(theirs) < least)
        };
        self.is_near(other) && other.pieces.iter().any(meets)
    }
}

#[cfg(test)]
mod tests {
    use stgcs_core::geometry::Waypoint;

    use super::*;

    fn way(time: f64, from: [f64; 2], to: [f64; 2]) -> (Solid, Stretch) {
        let track =
            Trajectory::through(Waypoint::new(time, from.into()), [Waypoint::new(time + 1.0, to.into())]);
        let mut stretch = Stretch::default();
        stretch.add_planned(Shape::disc(0.5).on(&track));
        (Shape::disc(0.5).at(from.into(), None), stretch)
    }

    #[test]
    fn only_the_later_of_two_that_cross_meets_the_other() {
        let (early, late) = (way(0.0, [-2.0, 0.0], [2.0, 0.0]), way(5.0, [0.0, -2.0], [0.0, 2.0]));
        assert!(late.1.meets(&late.0, &early.1, 0.0));
        assert!(!early.1.meets(&early.0, &late.1, 0.0));
    }

    #[test]
    fn a_body_that_is_too_near_may_leave_and_may_not_come_nearer() {
        let standing = way(0.0, [0.0, 0.0], [0.0, 0.0]).1;
        let (away, nearer) = (way(1.0, [0.9, 0.0], [2.0, 0.0]), way(1.0, [0.9, 0.0], [0.8, 0.0]));
        assert!(!away.1.meets(&away.0, &standing, 0.0));
        assert!(nearer.1.meets(&nearer.0, &standing, 0.0));
    }
}
