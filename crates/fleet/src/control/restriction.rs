//! What a site asks of a controller, besides following its trajectory.

use stgcs_core::geometry::{Footprint, Point, Trajectory};
use stgcs_core::problem::Station;

/// A robot is on its station's line while it is within this many metres of the last stretch.
const ON_THE_LINE: f64 = 0.2;

/// What a robot's controller must keep to. The default is nothing.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Restriction {
    /// The limit of a zone that the robot is in or near. It must not exceed that to catch up with its trajectory.
    pub speed_limit: Option<f64>,
    /// The station that it is bound for, is at or is leaving.
    pub station: Option<Station>,
}

impl Restriction {
    /// The station, if a robot at this place is on its line.
    pub(super) fn station_under(&self, place: Point) -> Option<&Station> {
        self.station.as_ref().filter(|station| {
            let offset = station.offset(place);
            (-ON_THE_LINE..station.approach + ON_THE_LINE).contains(&offset.x) && offset.y.abs() < ON_THE_LINE
        })
    }
}

/// How much of its tracking margin a robot with this pose uses at a `time`, in metres. An outline also uses it by facing
/// the wrong way.
pub(crate) fn tracking_error(
    footprint: Option<&Footprint>,
    (position, heading): (Point, Option<f64>),
    trajectory: &Trajectory,
    time: f64,
) -> f64 {
    let planned = trajectory.position(time);
    let overhang =
        |it: &Footprint| Some(it.overhang((position, heading?), (planned, trajectory.heading(time)?)));
    (position - planned).norm().max(footprint.and_then(overhang).unwrap_or(0.0))
}
