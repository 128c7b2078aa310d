//! What the nodes draw with in RViz.

use std::collections::HashSet;

use r2r::geometry_msgs::msg::Vector3;
use r2r::std_msgs::msg::ColorRGBA;
use r2r::visualization_msgs::msg::{Marker, MarkerArray};

use super::endpoints::Publisher;
use super::{Node, NodeError, messages, qos};
use crate::Point;

/// Publishes one picture after another.
pub(super) struct MarkerPublisher {
    publisher: Publisher<MarkerArray>,
    /// The namespace and id of each moving marker that is on show.
    shown: HashSet<(String, i32)>,
}

impl MarkerPublisher {
    pub fn new<E: 'static>(node: &Node<E>, topic: &str) -> Result<Self, NodeError> {
        Ok(Self {
            publisher: node.publisher(topic, qos::reliable(4).transient_local())?,
            shown: HashSet::new(),
        })
    }

    pub fn listeners(&self) -> usize {
        self.publisher.listeners()
    }

    /// Shows `markers` in place of the last ones. Those of the `backdrop` stay until they are sent again.
    pub fn publish(
        &mut self,
        frame: &str,
        mut markers: Vec<Marker>,
        backdrop: impl IntoIterator<Item = Marker>,
    ) {
        let shown: HashSet<_> = markers.iter().map(|marker| (marker.ns.clone(), marker.id)).collect();
        let delete = |(ns, id): &(String, i32)| Marker {
            ns: ns.clone(),
            id: *id,
            action: Marker::DELETE as i32,
            ..Marker::default()
        };
        markers.extend(self.shown.difference(&shown).map(delete));
        self.shown = shown;

        markers.extend(backdrop);
        // With no stamp, RViz uses its latest transform, whatever its clock.
        markers.iter_mut().for_each(|marker| marker.header.frame_id = frame.into());
        self.publisher.publish(&MarkerArray { markers });
    }
}

pub(super) fn disc(namespace: &str, id: i32, centre: Point, radius: f64, colour: ColorRGBA) -> Marker {
    // RViz complains of a size of zero.
    let width = (2.0 * radius).max(0.01);
    let disc = marker(namespace, id, Marker::CYLINDER as i32, [width, width, 0.1], colour);
    Marker { pose: messages::pose(centre, 0.0), ..disc }
}

pub(super) fn line(namespace: &str, id: i32, corners: Vec<Point>, colour: ColorRGBA) -> Option<Marker> {
    let line = marker(namespace, id, Marker::LINE_STRIP as i32, [0.04, 0.0, 0.0], colour);
    (corners.len() > 1).then(|| Marker { points: corners.into_iter().map(messages::point).collect(), ..line })
}

pub(super) fn marker(namespace: &str, id: i32, shape: i32, [x, y, z]: [f64; 3], color: ColorRGBA) -> Marker {
    let pose = messages::pose(Point::zeros(), 0.0);
    Marker {
        ns: namespace.into(),
        id,
        type_: shape,
        pose,
        scale: Vector3 { x, y, z },
        color,
        ..Marker::default()
    }
}

pub(super) fn colour(rgb: u32, opacity: f32) -> ColorRGBA {
    let [_, r, g, b] = rgb.to_be_bytes().map(|byte| f32::from(byte) / 255.0);
    ColorRGBA { r, g, b, a: opacity }
}
