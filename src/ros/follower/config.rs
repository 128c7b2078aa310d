//! The parameters of bases and followers.

use crate::control::{Base, BaseKind, Demand, Fit, FollowerConfig};
use crate::fleet::Config;
use crate::geometry::tolerance;
use crate::problem::InputError;
use crate::ros::parameters::Parameters;

/// No limit or time of a real base is outside this range, and within it the arithmetic is safe.
const SANE: std::ops::RangeInclusive<f64> = 1e-4..=1e6;

/// A robot that this node drives.
pub(super) struct Robot {
    pub name: String,
    pub follower: FollowerConfig,
    pub stamped: bool,
}

/// Those of `robots` that are in `follower.robots`, or all of them.
pub(super) fn robots(parameters: &mut Parameters) -> Result<Vec<Robot>, InputError> {
    let team = parameters.robots()?;
    let chosen = parameters.or("follower.robots", team.clone())?;
    if let Some(stranger) = chosen.iter().find(|name| !team.contains(name)) {
        return Err(InputError::new("follower.robots", format!("{stranger:?} is not in robots")));
    }
    let read = |name: String| {
        Ok(Robot { follower: follower(parameters, &name)?, stamped: is_stamped(parameters, &name)?, name })
    };
    team.into_iter().filter(|name| chosen.contains(name)).map(read).collect()
}

fn follower(parameters: &mut Parameters, robot: &str) -> Result<FollowerConfig, InputError> {
    let planners = Config::new(Vec::new());
    let usual_margin = parameters.amount("tracking_margin", planners.tracking_margin)?;
    let demand = Demand {
        speed: parameters.velocity(robot)?.top_speed(),
        lookahead: parameters.amount("lookahead", planners.lookahead)?,
        latency: sane(parameters, "follower.latency", Demand::LATENCY)?,
    };
    let base = base(parameters, robot)?;
    if demand.speed > Fit::SHARE * base.max_speed + tolerance::PLANE {
        let cause = format!(
            "{robot} needs {:.3} m/s to catch up with plans of {:.3} m/s, and has {}; lower its velocity",
            demand.speed / Fit::SHARE,
            demand.speed,
            base.max_speed
        );
        return Err(InputError::new("base.max_speed", cause));
    }
    Ok(FollowerConfig {
        base,
        demand,
        tracking_margin: parameters.amount(&format!("robot.{robot}.tracking_margin"), usual_margin)?,
        odometry_timeout: sane(parameters, "follower.odometry_timeout", 0.3)?,
        position_tolerance: sane(parameters, "follower.position_tolerance", 0.01)?,
        heading_tolerance: sane(parameters, "follower.heading_tolerance", 0.02)?,
    })
}

/// The robot's base: each key under `robot.NAME.base`, or else under `base`.
pub(in crate::ros) fn base(parameters: &mut Parameters, robot: &str) -> Result<Base, InputError> {
    let mut kind = BaseKind::Holonomic;
    for name in layers(robot, "kind") {
        kind =
            parameters.or(&name, kind.to_string())?.parse().map_err(|cause| InputError::new(name, cause))?;
    }
    let with_reserve = parameters.velocity(robot)?.top_speed() / Fit::SHARE;
    let mut limit = |key: &str, default: f64| {
        layers(robot, key).iter().try_fold(default, |default, name| sane(parameters, name, default))
    };
    Ok(Base {
        kind,
        max_speed: limit("max_speed", with_reserve)?,
        max_acceleration: limit("max_acceleration", 2.5)?,
        max_turn_rate: limit("max_turn_rate", 2.0)?,
        max_turn_acceleration: limit("max_turn_acceleration", 6.0)?,
    })
}

/// Whether the robot's base takes `TwistStamped`.
pub(in crate::ros) fn is_stamped(parameters: &mut Parameters, robot: &str) -> Result<bool, InputError> {
    layers(robot, "stamped_cmd_vel").iter().try_fold(false, |default, name| parameters.or(name, default))
}

/// The team's name for a key of a base, and then the robot's own.
fn layers(robot: &str, key: &str) -> [String; 2] {
    [format!("base.{key}"), format!("robot.{robot}.base.{key}")]
}

fn sane(parameters: &mut Parameters, name: &str, default: f64) -> Result<f64, InputError> {
    match parameters.or(name, default)? {
        value if SANE.contains(&value) => Ok(value),
        value => {
            Err(InputError::new(name, format!("{value} is not from {} to {}", SANE.start(), SANE.end())))
        }
    }
}

/// Logs the robot's error bound, as a warning if its margin is smaller.
pub(super) fn judge_margin(robot: &str, config: &FollowerConfig) {
    let FollowerConfig { base, demand, tracking_margin: margin, .. } = *config;
    let bound = |speed| Fit::new(&base, &Demand { speed, ..demand }).error_bound;
    let verdict = format!("{robot} ({}) tracks within {:.3} m", base.kind, bound(demand.speed));
    if bound(demand.speed) <= margin {
        return log::info!("{verdict}, inside its tracking_margin of {margin} m");
    }
    let mut slower = (1..100).rev().map(|percent| demand.speed * f64::from(percent) / 100.0);
    let or_slow_down = slower
        .find(|&speed| bound(speed) <= margin)
        .map_or_else(String::new, |speed| format!(", or lower its velocity to {speed:.3} m/s"));
    log::warn!(
        "{verdict}, but its tracking_margin is {margin} m, so it may be stopped at any start or corner: \
         raise the margin{or_slow_down}"
    );
}
