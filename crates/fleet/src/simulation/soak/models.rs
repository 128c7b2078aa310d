//! The robots that are simulated, and the fleet's settings for them.

use std::f64::consts::PI;

use stgcs_core::geometry::{Base, BaseKind, Footprint, Point, VelocityBounds};
use stgcs_core::problem::InputError;

use super::Run;
use crate::control::{Imperfections, Limits, Pose};
use crate::fleet::{Config, RobotConfig};
use crate::perception::Mount;
use crate::simulation::{Lidar, STEP};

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

/// The lidars of the robot with this `index`. Only one that always drives forwards may have a blind side.
pub(super) fn lidars(index: usize, robot: &RobotConfig) -> Vec<Lidar> {
    let mount = |x: f64, heading: f64, upside_down| Mount {
        pose: Pose { position: Point::x() * x * robot.radius, heading },
        upside_down,
    };
    let all_round = Lidar { beams: 240, rate: 8.0, ..Lidar::default() };
    let cheap = Lidar {
        rate: 6.0,
        range_max: 6.0,
        noise: 0.015,
        lost_range: 0.0,
        mount: mount(-0.2, PI / 2.0, false),
        ..Lidar::default()
    };
    let front = Lidar {
        beams: 180,
        field_of_view: 1.5 * PI,
        rate: 12.0,
        mount: mount(0.7, 0.0, false),
        ..Lidar::default()
    };
    let drives_forwards = robot.base.is_some_and(|it| it.is_differential() && !it.reverse);
    match index % 3 {
        0 => vec![all_round],
        1 => vec![cheap],
        _ if drives_forwards => vec![front],
        _ => [front, Lidar { mount: mount(-0.7, PI, true), ..front }]
            .map(|it| Lidar { rate: 8.0, ..it })
            .into(),
    }
}

/// A usual warehouse robot of 1.0 by 0.6 m, which may back out of a dead end.
fn oblong(name: String) -> Result<RobotConfig, InputError> {
    let corners = [[0.5, 0.3], [-0.5, 0.3], [-0.5, -0.3], [0.5, -0.3]].map(Point::from);
    let footprint = Footprint::new(corners).map_err(|it| InputError::new("footprint", it))?;
    let mut robot = Model::Warehouse.robot(name)?.with_footprint(footprint);
    robot.base.iter_mut().for_each(|base| (base.reverse, base.max_reverse_speed) = (true, Some(0.6)));
    Ok(robot)
}

/// The defaults for a run's robots, which are named r0, r1 and so on, with the holds switched on.
pub(super) fn fleet_config(run: &Run) -> Result<Config, InputError> {
    let robot = |(model, index): (&Model, usize)| {
        let name = format!("r{index}");
        let robot = if run.footprints { oblong(name) } else { model.robot(name) };
        Ok(RobotConfig { is_agv: index < run.agvs, ..robot? })
    };
    let robots = of_fleet(run.seed).iter().cycle().zip(0..run.robots).map(robot);
    let mut config = Config::new(robots.collect::<Result<_, InputError>>()?);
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
