//! `scan_markers`: what the fleet sees, for RViz.

use r2r::visualization_msgs::msg::Marker;

use crate::Point;
use crate::fleet::Track;
use crate::ros::markers::{colour, disc, marker};
use crate::ros::messages;

const STANDING_COLOUR: u32 = 0xBBBBBB;
const MOVING_COLOUR: u32 = 0xF0E442;

/// The width of an arrow's shaft, and the width and length of its head.
const ARROW: [f64; 3] = [0.05, 0.12, 0.15];

/// A disc for each track, and for one that moves an arrow to where it will be in a second.
pub(super) fn draw(tracks: &[Track]) -> Vec<Marker> {
    let mut markers = Vec::new();
    for (track, id) in tracks.iter().zip(0..) {
        let Some(place) = track.waypoints.first().map(|it| it.position) else { continue };
        if track.velocity == Point::zeros() {
            markers.push(disc("standing", id, place, track.radius, colour(STANDING_COLOUR, 0.9)));
            continue;
        }
        let arrow = marker("velocities", id, Marker::ARROW as i32, ARROW, colour(MOVING_COLOUR, 1.0));
        markers.push(Marker { points: [place, place + track.velocity].map(messages::point).into(), ..arrow });
        markers.push(disc("moving", id, place, track.radius, colour(MOVING_COLOUR, 0.9)));
    }
    markers
}
