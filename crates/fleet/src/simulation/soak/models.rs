//! The robots that are simulated, and the fleet's settings for them.

use stgcs_core::geometry::{Base, BaseKind, VelocityBounds};
use stgcs_core::problem::InputError;

use crate::control::{Demand, FollowerConfig, Imperfections, Limits};
use crate::fleet::{Config, RobotConfig};
use crate::simulation::{Drive, STEP};

const MARGIN: f64 = 0.12;
const IMPERFECTIONS: Imperfections =
    Imperfections { delay: 0.04, lag: 0.04, wheel_error: 0.015, localisation_noise: 0.01 };
const LATENCY: f64 = STEP + IMPERFECTIONS.delay + IMPERFECTIONS.lag;
/// As in the shipped parameter files.
const OBSTACLE_TIMEOUT: f64 = 1.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum ModelName {
    /// The heavy differential base of config/warehouse.yaml.
    Warehouse,
    /// The holonomic base of config/planner.yaml.
    Holonomic,
    /// A small differential base that brakes hard and may reverse.
    Nimble,
}

/// One robot's size and data sheet.
#[derive(Clone, Copy, Debug)]
pub(super) struct RobotModel {
    pub radius: f64,
    pub follower: FollowerConfig,
}

impl RobotModel {
    pub fn drive(&self) -> Drive {
        Drive::Follower(self.follower, IMPERFECTIONS)
    }
}

/// The kinds of robot that a seed's fleet has, in turn.
pub(super) fn of_fleet(seed: u64) -> &'static [ModelName] {
    match seed % 4 {
        1 => &[ModelName::Holonomic],
        3 => &[ModelName::Warehouse, ModelName::Holonomic, ModelName::Nimble],
        _ => &[ModelName::Warehouse],
    }
}

impl ModelName {
    pub fn model(self) -> RobotModel {
        let (radius, max_speed, base) = match self {
            Self::Warehouse => (0.45, 1.5, Base::new(BaseKind::Differential, 1.0, 1.5, 2.0)),
            Self::Holonomic => (0.25, 1.25, Base::new(BaseKind::Holonomic, 2.5, 2.0, 6.0)),
            Self::Nimble => {
                let mut base = Base::new(BaseKind::Differential, 2.0, 2.0, 4.0);
                base.reverse = true;
                (0.3, 1.0, base)
            }
        };
        let lookahead = Config::new(Vec::new()).lookahead;
        let demand = Demand { speed: Limits::SPEED_SHARE * max_speed, lookahead, latency: LATENCY };
        let follower = FollowerConfig::new(Limits { base, max_speed }, demand, MARGIN);
        RobotModel { radius, follower }
    }
}

/// The defaults for these robots, which are named r0, r1 and so on, with the holds switched on.
pub(super) fn fleet_config(models: &[RobotModel]) -> Result<Config, InputError> {
    let robot = |(place, RobotModel { radius, follower }): (usize, &RobotModel)| {
        let velocity =
            VelocityBounds::speed(follower.demand.speed).map_err(|it| InputError::new("velocity", it))?;
        let robot = RobotConfig::new(format!("r{place}"), *radius, velocity);
        Ok(RobotConfig { base: Some(follower.limits.base), latency: LATENCY, ..robot })
    };
    let mut config = Config::new(models.iter().enumerate().map(robot).collect::<Result<_, InputError>>()?);
    config.planning.threads = 1;
    Ok(Config {
        tracking_margin: MARGIN,
        obstacle_timeout: OBSTACLE_TIMEOUT,
        hold_without_tracker: true,
        wait_for_tracker: true,
        hold_without_pose: true,
        ..config
    })
}
