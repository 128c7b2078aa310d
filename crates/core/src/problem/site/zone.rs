//! An area of a site, and its rules.

use super::outside;
use crate::geometry::{Point, simple_polygon, tolerance, unit};

/// An area with rules. Zones may overlap, and all their rules then hold.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Zone {
    /// Its name, which no other zone has.
    pub name: String,
    /// Its corners, in either winding. It need not be convex.
    pub polygon: Vec<Point>,
    /// The speed limit while a robot's centre is inside.
    pub max_speed: Option<f64>,
    /// A heading in radians. While a robot's centre is inside, its velocity has no part against that.
    pub direction: Option<f64>,
    /// Whether no part of a robot may stand here.
    pub no_stopping: bool,
    /// The most robots that may have some part inside.
    pub capacity: Option<usize>,
    /// Whether no part of a robot may enter.
    pub keepout: bool,
    /// Whether no part of a robot may enter unless a door is open.
    pub door: bool,
    /// The seconds that the door takes to open. Default: 5.
    pub opening_time: f64,
    /// Whether it stands for a part of a speed mask.
    #[doc(hidden)]
    pub is_masked: bool,
    /// A speed mask's limit, as a share of each robot's top speed.
    #[doc(hidden)]
    pub speed_share: Option<f64>,
}

impl Zone {
    /// A zone with no rules yet.
    pub fn new(name: impl Into<String>, polygon: impl IntoIterator<Item = Point>) -> Self {
        Self {
            name: name.into(),
            polygon: polygon.into_iter().collect(),
            max_speed: None,
            direction: None,
            no_stopping: false,
            capacity: None,
            keepout: false,
            door: false,
            opening_time: 5.0,
            is_masked: false,
            speed_share: None,
        }
    }

    /// Whether a robot must be let in: it is a door, or has a capacity, or is not to be stood in.
    #[doc(hidden)]
    pub fn is_guarded(&self) -> bool {
        self.door || self.no_stopping || self.capacity.is_some()
    }

    /// Whether it limits a robot's speed or its direction.
    pub(crate) fn rules_motion(&self) -> bool {
        self.max_speed.is_some() || self.speed_share.is_some() || self.direction.is_some()
    }

    /// Its limit for a robot with this `top` speed, which is infinite if it has none.
    #[doc(hidden)]
    pub fn speed_limit(&self, top: f64) -> f64 {
        self.max_speed.unwrap_or(f64::INFINITY).min(self.speed_share.map_or(f64::INFINITY, |it| it * top))
    }

    /// Whether a move goes against its direction by more than `slack` metres.
    pub(crate) fn opposes(&self, displacement: Point, slack: f64) -> bool {
        self.direction.is_some_and(|it| unit(it).dot(&displacement) < -slack)
    }

    /// Its rules in a few words, for a picture.
    #[doc(hidden)]
    pub fn rules(&self) -> String {
        let rules = [
            self.max_speed.map(|it| format!("{it} m/s")),
            self.speed_share.map(|it| format!("{:.0}% of the speed", 100.0 * it)),
            self.direction.map(|_| "one way".into()),
            self.no_stopping.then(|| "no stopping".into()),
            self.capacity.map(|it| format!("{it} at a time")),
            self.keepout.then(|| "keep out".into()),
            self.door.then(|| "door".into()),
        ];
        rules.into_iter().flatten().collect::<Vec<String>>().join(", ")
    }

    /// Its corners, less any that are repeated.
    pub(super) fn corners(&self) -> Vec<Point> {
        simple_polygon(self.polygon.iter().copied()).unwrap_or_else(|_| self.polygon.clone())
    }

    /// The first key whose value means nothing, and what is wrong with it.
    pub(super) fn fault(&self) -> Option<(&'static str, String)> {
        let largest = tolerance::LARGEST_HEADING;
        let polygon = simple_polygon(self.polygon.iter().copied()).err();
        (polygon.map(|error| ("polygon", error.to_string())))
            .or_else(|| outside("max_speed", self.max_speed?, (0.001, tolerance::LARGEST_SPEED), "m/s"))
            .or_else(|| outside("speed_share", self.speed_share?, (0.001, 1.0), "of the speed"))
            .or_else(|| outside("direction", self.direction?, (-largest, largest), "rad"))
            .or_else(|| outside("opening_time", self.opening_time, (0.0, 3600.0), "s"))
            .or_else(|| {
                let cause = "`capacity` must be 1 or more; to close a zone, write `keepout: true`";
                (self.capacity == Some(0)).then(|| ("capacity", cause.into()))
            })
    }
}
