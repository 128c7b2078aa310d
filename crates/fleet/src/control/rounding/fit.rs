//! How closely a base can follow plans, whatever their corners.
//!
//! For any trajectory no faster than `v`, the tracking error is at most
//!
//! ```text
//! rounding  +  1.25 reach  +  2 v latency
//!
//! rounding = v (ahead² + behind²) / (2 window)
//! window = 2 v / A      ahead = min(lookahead, window / 2)      behind = window − ahead
//! ```
//!
//! **Rounding.** Averaging over `window` seconds spreads the worst change of velocity, a reversal of `2 v`, so that
//! it takes an acceleration of `A`. No point in the window is further away than `v` times its distance in time,
//! which gives the formula. With enough lookahead it is `v² / 2A`, the braking distance. For a holonomic base `A`
//! is `a`, which is 80% of `max_acceleration`, and there is no reach.
//!
//! **Reach.** A differential base follows the average as a trailer follows its hitch. The point `reach` from its axle
//! can move in any direction, and is held on the average. With `ω` as `max_turn_rate` and `α` as 80% of
//! `max_turn_acceleration`, the wheels can do that if
//!
//! ```text
//! reach ≥ v / ω        A ≤ a − v² / reach        A ≤ α reach − v² / (2 reach)
//! ```
//!
//! and the follower takes the reach with the least bound. The factor 1.25 covers setting off, before that point has
//! joined the average. It is found by search, and not derived.
//!
//! **Latency.** A command that acts late misses a reversal by `2 v` for that long.
//!
//! The bound assumes a base that does as it is told within its limits, and the lookahead's notice of every change. A
//! test searches for the hardest plan for each of 120 random bases, with replans and delayed commands. For each kind
//! of base it must come within 15% of the bound, and never pass it.

use stgcs_core::geometry::{Base, BaseKind};

use crate::control::reference::AveragingWindow;

/// Under way a differential base trails by its reach. In setting off it can be this many times as far
/// away: the worst departures that a search finds come to 1.12.
const DEPARTURE: f64 = 1.25;

/// What plans ask of a base.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Demand {
    /// The greatest speed in any plan.
    pub speed: f64,
    /// For how long after it is delivered a new trajectory still agrees with the old one.
    pub lookahead: f64,
    /// The longest time from the measuring of a pose until the command after the next takes effect.
    pub latency: f64,
}

impl Demand {
    /// Enough for odometry at 50 Hz, or at 30 Hz with quick delivery.
    pub const LATENCY: f64 = 0.05;
}

/// The follower's tuning for a base and a demand, and the error that it stays within.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fit {
    /// How much of the plan is averaged.
    pub window: AveragingWindow,
    /// How far from its axle is the point by which a differential base is steered. Otherwise 0.
    pub reach: f64,
    /// The base's centre is never further than this from where the plan has it at that instant.
    pub error_bound: f64,
}

impl Fit {
    /// The share of the base's accelerations that the average uses. The rest corrects errors.
    pub(super) const SHARE: f64 = 0.8;

    /// The tuning with the least error bound.
    pub fn new(base: &Base, demand: &Demand) -> Self {
        let acceleration = Self::SHARE * base.max_acceleration;
        if base.kind == BaseKind::Holonomic {
            return Self::with(demand, 0.0, acceleration);
        }
        let turn_acceleration = Self::SHARE * base.max_turn_acceleration;
        let squared = demand.speed * demand.speed;
        // A longer reach trails further but asks less of the wheels. Any shorter than this asks too much.
        let shortest = (demand.speed / base.max_turn_rate)
            .max(squared / acceleration)
            .max(demand.speed / (2.0 * turn_acceleration).sqrt());
        let with_reach = |reach: f64| {
            let swing = squared / reach;
            Self::with(demand, reach, (acceleration - swing).min(turn_acceleration * reach - swing / 2.0))
        };
        let longer = (1..=200).map(|step| with_reach(shortest * 1.01_f64.powi(step)));
        longer
            .min_by(|a, b| a.error_bound.total_cmp(&b.error_bound))
            .unwrap_or_else(|| with_reach(2.0 * shortest))
    }

    /// The tuning in which the steered point needs no more than `acceleration`, even in a reversal.
    fn with(demand: &Demand, reach: f64, acceleration: f64) -> Self {
        let window = 2.0 * demand.speed / acceleration;
        let ahead = demand.lookahead.min(window / 2.0);
        let behind = window - ahead;
        let rounding = demand.speed * (ahead * ahead + behind * behind) / (2.0 * window);
        let delay = 2.0 * demand.speed * demand.latency;
        Self {
            window: AveragingWindow { behind, ahead },
            reach,
            error_bound: rounding + DEPARTURE * reach + delay,
        }
    }
}
