//! What a robot's base can do, besides its velocity bounds.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use super::{GeometryError, Point, tolerance};

/// How a base can move.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BaseKind {
    /// `holonomic`: in any direction, whichever way it faces.
    Holonomic,
    /// `differential`: only the way it faces. It can turn on the spot.
    Differential,
}

/// The limits of a robot's base, as on its data sheet. Its speed is limited by its
/// [`VelocityBounds`](super::VelocityBounds).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Base {
    /// How it can move.
    pub kind: BaseKind,
    /// The most by which its velocity, as a vector, can change: m/s². Braking and cornering both count.
    pub max_acceleration: f64,
    /// How hard it brakes in an emergency, in m/s², if that is harder than [`Self::max_acceleration`]. Plans do not
    /// use it. Emergency stops do, and so does a fleet's headway. Default: none.
    pub max_deceleration: Option<f64>,
    /// In rad/s.
    pub max_turn_rate: f64,
    /// In rad/s².
    pub max_turn_acceleration: f64,
    /// Whether a differential base may drive backwards. Default: false.
    pub reverse: bool,
    /// How fast it may drive backwards, in m/s. Default: as fast as forwards.
    pub max_reverse_speed: Option<f64>,
    /// The share of the three limits that plans leave unused, for the follower to correct errors with.
    /// Default: 0.2.
    pub reserve: f64,
}

impl Base {
    /// The default of [`Self::reserve`].
    pub(crate) const RESERVE: f64 = 0.2;

    /// A base with these limits, which drives forwards and has the default reserve.
    pub fn new(
        kind: BaseKind,
        max_acceleration: f64,
        max_turn_rate: f64,
        max_turn_acceleration: f64,
    ) -> Self {
        Self {
            kind,
            max_acceleration,
            max_deceleration: None,
            max_turn_rate,
            max_turn_acceleration,
            reverse: false,
            max_reverse_speed: None,
            reserve: Self::RESERVE,
        }
    }

    /// The limits that plans may use: the same base with its reserve and its emergency brakes taken off.
    #[doc(hidden)]
    pub fn planned(&self) -> Self {
        let share = 1.0 - self.reserve;
        Self {
            max_acceleration: self.max_acceleration * share,
            max_deceleration: None,
            max_turn_rate: self.max_turn_rate * share,
            max_turn_acceleration: self.max_turn_acceleration * share,
            reserve: 0.0,
            ..*self
        }
    }

    /// The same base with its full limits in use, as in an emergency stop.
    #[doc(hidden)]
    pub fn without_reserve(&self) -> Self {
        Self { reserve: 0.0, ..*self }
    }

    /// How hard it can brake on a straight line.
    #[doc(hidden)]
    pub fn deceleration(&self) -> f64 {
        self.max_deceleration.unwrap_or(self.max_acceleration)
    }

    /// The least time in which it can get `from` one velocity `to` another. The part of the change that only takes
    /// speed away is made at its deceleration, and the rest at its acceleration.
    #[doc(hidden)]
    pub fn time_to_change(&self, from: Point, to: Point) -> f64 {
        let mut change = to - from;
        if let Some(deceleration) = self.max_deceleration.filter(|_| from.norm_squared() > 0.0) {
            let lost = (-change.dot(&from) / from.norm_squared()).clamp(0.0, 1.0);
            change += from * lost * (1.0 - self.max_acceleration / deceleration);
        }
        change.norm() / self.max_acceleration
    }

    #[doc(hidden)]
    pub fn is_differential(&self) -> bool {
        self.kind == BaseKind::Differential
    }

    /// The first key whose value is out of its range, and what is wrong with it.
    #[doc(hidden)]
    pub fn fault(&self) -> Option<(&'static str, String)> {
        let outside = |key, value: f64, range: RangeInclusive<f64>, unit: &str| {
            let (least, most) = (range.start(), range.end());
            let cause = || format!("it must be from {least} to {most}{unit}, not {value}");
            (!range.contains(&value)).then(|| (key, cause()))
        };
        outside("max_acceleration", self.max_acceleration, tolerance::BASE_LIMITS, " m/s²")
            .or_else(|| {
                // Plans brake at `max_acceleration`, so weaker brakes could not follow them.
                let range = self.max_acceleration..=*tolerance::BASE_LIMITS.end();
                let (key, cause) = outside("max_deceleration", self.max_deceleration?, range, " m/s²")?;
                Some((key, format!("{cause}: it is at least max_acceleration, at which plans brake")))
            })
            .or_else(|| outside("max_turn_rate", self.max_turn_rate, tolerance::BASE_LIMITS, " rad/s"))
            .or_else(|| {
                let limit = self.max_turn_acceleration;
                outside("max_turn_acceleration", limit, tolerance::BASE_LIMITS, " rad/s²")
            })
            .or_else(|| outside("max_reverse_speed", self.max_reverse_speed?, tolerance::BASE_LIMITS, " m/s"))
            .or_else(|| outside("reserve", self.reserve, tolerance::RESERVES, ""))
    }
}

impl fmt::Display for BaseKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Holonomic => "holonomic",
            Self::Differential => "differential",
        })
    }
}

impl FromStr for BaseKind {
    type Err = GeometryError;

    fn from_str(text: &str) -> Result<Self, GeometryError> {
        [Self::Holonomic, Self::Differential]
            .into_iter()
            .find(|kind| kind.to_string() == text)
            .ok_or_else(|| GeometryError::UnknownBaseKind(text.into()))
    }
}
