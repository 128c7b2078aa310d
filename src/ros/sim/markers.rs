//! Shows where the unreported boxes and people truly are, for RViz and for whoever measures a run.

use r2r::geometry_msgs::msg::Vector3;
use r2r::std_msgs::msg::{ColorRGBA, Header};
use r2r::visualization_msgs::msg::{Marker, MarkerArray};
use stgcs_core::io::Unreported;

use crate::Point;
use crate::ros::messages;

/// They lie flat on the floor, so that they do not hide the scans.
const THICKNESS: f64 = 0.02;

/// A cube for each box and a cylinder for each person, `elapsed` seconds into the scenario. A marker's `ns` is its name.
pub(super) fn unreported(header: &Header, unreported: &Unreported, elapsed: f64) -> MarkerArray {
    let boxes =
        unreported.boxes.iter().map(|it| (&it.name, Marker::CUBE as i32, it.centre, it.heading, it.size));
    let people = unreported.people.iter().map(|it| {
        (&it.name, Marker::CYLINDER as i32, it.track.position(elapsed), 0.0, Point::repeat(2.0 * it.radius))
    });
    let markers = boxes.chain(people).zip(0..).map(|((name, shape, centre, heading, size), id)| Marker {
        header: header.clone(),
        ns: messages::text(name),
        id,
        type_: shape,
        pose: messages::pose(centre, heading),
        scale: Vector3 { x: size.x, y: size.y, z: THICKNESS },
        color: ColorRGBA { r: 0.7, g: 0.5, b: 0.25, a: 0.6 },
        ..Marker::default()
    });
    MarkerArray { markers: markers.collect() }
}
