//! The robots that are simulated, and the fleet's settings for them.

use stgcs_core::geometry::{Base, BaseKind, VelocityBounds};
use stgcs_core::problem::InputError;

use crate::control::{Imperfections, Limits};
use crate::fleet::{Config, RobotConfig};
use crate::simulation::STEP;

const MARGIN: f64 = 0.12;
pub(super) const IMPERFECTIONS: Imperfections =
    Imperfections { delay: 0.04, lag: 0.04, wheel_error: 0.015, localisation_noise: 0.01 };
const LATENCY: f64 = STEP + IMPERFECTIONS.delay + IMPERFECTIONS.lag;
/// As in the shipped parameter files.
const OBSTACLE_TIMEOUT: f64 = 1.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Model {
    /// The heavy differential base of config/warehouse.yaml.
    Warehouse,
    /// The holonomic base of config/planner.yaml.
    Holonomic,
    /// A small differential base that brakes hard and may reverse.
    Nimble,
    /// A differential base with a tall load, which starts gently and can brake much harder.
    Gentle,
}

/// The kinds of robot that a seed's fleet has, in turn.
pub(super) fn of_fleet(seed: u64) -> &'static [Model] {
    match seed % 4 {
        1 => &[Model::Holonomic],
        3 => &[Model::Warehouse, Model::Holonomic, Model::Nimble, Model::Gentle],
        _ => &[Model::Warehouse],
    }
}

impl Model {
    fn robot(self, name: String) -> Result<RobotConfig, InputError> {
        let (radius, max_speed, base) = match self {
            Self::Warehouse => (0.45, 1.5, Base::new(BaseKind::Differential, 1.0, 1.5, 2.0)),
            Self::Holonomic => (0.25, 1.25, Base::new(BaseKind::Holonomic, 2.5, 2.0, 6.0)),
            Self::Nimble => {
                let mut base = Base::new(BaseKind::Differential, 2.0, 2.0, 4.0);
                base.reverse = true;
                (0.3, 1.0, base)
            }
            Self::Gentle => {
                let mut base = Base::new(BaseKind::Differential, 0.6, 1.5, 2.0);
                base.max_deceleration = Some(1.5);
                (0.4, 1.2, base)
            }
        };
        let velocity = VelocityBounds::speed(Limits::SPEED_SHARE * max_speed)
            .map_err(|it| InputError::new("velocity", it))?;
        Ok(RobotConfig { base: Some(base), latency: LATENCY, ..RobotConfig::new(name, radius, velocity) })
    }
}

/// The defaults for a seed's robots, which are named r0, r1 and so on, with the holds switched on.
pub(super) fn fleet_config(seed: u64, robots: usize) -> Result<Config, InputError> {
    let robots =
        (0..robots).zip(of_fleet(seed).iter().cycle()).map(|(index, it)| it.robot(format!("r{index}")));
    let mut config = Config::new(robots.collect::<Result<_, _>>()?);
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
