//! The parameters of followers.

use stgcs_core::geometry::tolerance;
use stgcs_fleet::control::{Demand, Fit, FollowerConfig, HEARTBEAT_PERIOD, Limits};

use crate::fleet::Config;
use crate::ros::axle::AxleOffset;
use crate::ros::parameters::{BaseTopic, Parameters};
use crate::{Footprint, InputError};

/// A robot that this node drives.
pub(super) struct DrivenRobot {
    pub name: String,
    pub follower: FollowerConfig,
    pub footprint: Option<Footprint>,
    pub offset: AxleOffset,
    pub odom_topic: String,
    pub cmd_vel_topic: String,
    pub scan_topics: Vec<String>,
    pub stamped: Option<bool>,
    /// Whether the planner plans for its base.
    pub has_base: bool,
}

/// Those of `robots` that are in `follower.robots`, or all of them. AGVs drive themselves.
pub(super) fn robots(parameters: &mut Parameters) -> Result<Vec<DrivenRobot>, InputError> {
    let team = parameters.robots()?;
    let chosen = parameters.or("follower.robots", team.clone())?;
    if let Some(stranger) = chosen.iter().find(|name| !team.contains(name)) {
        return Err(InputError::new("follower.robots", format!("{stranger:?} is not in robots")));
    }
    let names: Vec<_> =
        team.into_iter().filter(|name| chosen.contains(name) && !parameters.is_agv(name)).collect();
    let odometry = parameters.topics(BaseTopic::Odometry, &names)?;
    let commands = parameters.topics(BaseTopic::Commands, &names)?;
    let scans = parameters.scan_topics(&names)?;
    let read = |(name, ((odom_topic, cmd_vel_topic), scan_topics)): (String, _)| {
        let (follower, has_base) = (follower(parameters, &name)?, parameters.planned_base(&name)?.is_some());
        let (offset, stamped) = (parameters.axle_offset(&name)?, parameters.is_stamped(&name)?);
        let footprint = parameters.footprint_on_axle(&name)?;
        Ok(DrivenRobot {
            name,
            follower,
            footprint,
            offset,
            odom_topic,
            cmd_vel_topic,
            scan_topics,
            stamped,
            has_base,
        })
    };
    names.into_iter().zip(odometry.into_iter().zip(commands).zip(scans)).map(read).collect()
}

fn follower(parameters: &mut Parameters, robot: &str) -> Result<FollowerConfig, InputError> {
    let planners = Config::new(Vec::new());
    let usual_margin = parameters.amount("tracking_margin", planners.tracking_margin)?;
    let margin = parameters.amount(&format!("robot.{robot}.tracking_margin"), usual_margin)?;
    let demand = Demand {
        speed: parameters.velocity(robot)?.top_speed(),
        lookahead: parameters.amount("lookahead", planners.lookahead)?,
        latency: parameters.latency()?,
    };
    let limits = parameters.limits(robot)?;
    if demand.speed > Limits::SPEED_SHARE * limits.max_speed + tolerance::PLANE {
        let cause = format!(
            "{robot} needs {:.3} m/s to catch up with plans of {:.3} m/s, and has {}; lower its velocity",
            demand.speed / Limits::SPEED_SHARE,
            demand.speed,
            limits.max_speed
        );
        return Err(InputError::new("base.max_speed", cause));
    }
    let radius = parameters.axle_offset(robot)?.covering(parameters.radius(robot)?);
    let usual = FollowerConfig::new(limits, demand, radius, margin);
    let name = "follower.position_tolerance";
    Ok(FollowerConfig {
        odometry_timeout: parameters.sane("follower.odometry_timeout", usual.odometry_timeout)?,
        planner_timeout: planner_timeout(parameters, usual.planner_timeout)?,
        scan_timeout: parameters.sane("follower.scan_timeout", usual.scan_timeout)?,
        position_tolerance: parameters.get(name)?.map(|given| parameters.sane(name, given)).transpose()?,
        heading_tolerance: parameters.sane("follower.heading_tolerance", usual.heading_tolerance)?,
        ..usual
    })
}

fn planner_timeout(parameters: &mut Parameters, default: f64) -> Result<f64, InputError> {
    let (name, least) = ("follower.planner_timeout", 2.0 * HEARTBEAT_PERIOD);
    match parameters.or(name, default)? {
        value if value == 0.0 || value >= least => Ok(value),
        value => {
            Err(InputError::new(name, format!("{value} is neither 0 nor at least two heartbeats, {least} s")))
        }
    }
}

/// Logs how closely the robot follows its trajectories. That is a warning if they are not drivable, and its margin
/// is too small for them.
pub(super) fn judge_margin(&DrivenRobot { ref name, ref follower, has_base, .. }: &DrivenRobot) {
    let FollowerConfig { limits: Limits { base, .. }, demand, tracking_margin: margin, .. } = *follower;
    let bound = |speed| Fit::new(&base, &Demand { speed, ..demand }).error_bound;
    let verdict = format!("{name} ({}) tracks within {:.3} m", base.kind, bound(demand.speed));
    if has_base {
        return log::info!(
            "{verdict} of a trajectory with sharp corners, and far closer to those that are planned for its base"
        );
    }
    if bound(demand.speed) <= margin {
        return log::info!("{verdict}, inside its tracking_margin of {margin} m");
    }
    let mut slower = (1..100).rev().map(|percent| demand.speed * f64::from(percent) / 100.0);
    let or_slow_down = slower
        .find(|&speed| bound(speed) <= margin)
        .map_or_else(String::new, |speed| format!(", or lower its velocity to {speed:.3} m/s"));
    log::warn!(
        "{verdict}, but its tracking_margin is {margin} m, so it may be stopped at any start or corner: \
         describe its base, raise the margin{or_slow_down}"
    );
}
