//! A velocity-only route, as a guide for a curve: where it turns, and when it passes each place.

use std::ops::Range;

use crate::geometry::{Point, Trajectory, tolerance};
use crate::low_level::{Cornering, Trip};

/// A corner of a route, with the time that the robot spends there.
#[derive(Clone, Debug)]
pub(super) struct GuidePoint {
    pub position: Point,
    pub stay: Range<f64>,
}

/// The route's corners and the places where it waits: one or more, no two in a row at the same place.
pub(super) fn vertices(route: &Trajectory) -> Vec<GuidePoint> {
    let mut vertices: Vec<GuidePoint> = Vec::new();
    for waypoint in route.waypoints() {
        match vertices.last_mut() {
            Some(last) if (last.position - waypoint.position).norm() <= tolerance::RESERVATION => {
                last.stay.end = waypoint.time
            }
            _ => {
                vertices.push(GuidePoint { position: waypoint.position, stay: waypoint.time..waypoint.time })
            }
        }
    }
    vertices
}

/// Some of a route's vertices, two or more, measured along their length.
pub(super) struct Polyline<'a> {
    pub vertices: &'a [GuidePoint],
    distances: Vec<f64>,
}

impl<'a> Polyline<'a> {
    pub fn new(vertices: &'a [GuidePoint]) -> Self {
        let mut distances = vec![0.0];
        for (place, pair) in vertices.windows(2).enumerate() {
            distances.push(distances[place] + (pair[1].position - pair[0].position).norm());
        }
        Self { vertices, distances }
    }

    pub fn length(&self) -> f64 {
        self.distances[self.distances.len() - 1]
    }

    /// Where the route is after `distance`, and when.
    pub fn at(&self, distance: f64) -> (Point, f64) {
        let next = self.distances.partition_point(|&it| it <= distance).clamp(1, self.distances.len() - 1);
        let (from, to) = (&self.vertices[next - 1], &self.vertices[next]);
        let share = (distance - self.distances[next - 1]) / (self.distances[next] - self.distances[next - 1]);
        let share = share.clamp(0.0, 1.0);
        (from.position.lerp(&to.position, share), from.stay.end + (to.stay.start - from.stay.end) * share)
    }
}

/// The angle through which a route turns at the middle one of three vertices.
pub(super) fn turn_at(three: &[GuidePoint]) -> f64 {
    let (inward, onward) = (three[1].position - three[0].position, three[2].position - three[1].position);
    inward.perp(&onward).atan2(inward.dot(&onward)).abs()
}

/// How long a route waits in all.
pub(super) fn waiting(vertices: &[GuidePoint], trip: &Trip) -> f64 {
    let at_start = vertices[0].stay.end - vertices[0].stay.start;
    at_start + vertices.windows(3).map(|three| wait_at(three, trip)).sum::<f64>()
}

/// Whether a route waits at the middle one of three vertices.
pub(super) fn waits_at(three: &[GuidePoint], trip: &Trip) -> bool {
    wait_at(three, trip) > tolerance::TIE
}

/// How much longer a route stays at the middle one of three vertices than the corner takes.
fn wait_at(three: &[GuidePoint], trip: &Trip) -> f64 {
    let (inward, onward) = (three[1].position - three[0].position, three[2].position - three[1].position);
    (three[1].stay.end - three[1].stay.start - Cornering::of(trip).loss(inward, onward)).max(0.0)
}
