//! The parameters of a robot's base. Each key under `robot.NAME.base` replaces the one under `base`.

use stgcs_core::geometry::tolerance;
use stgcs_fleet::control::{Demand, Limits};

use super::{Parameters, Value};
use crate::ros::axle::AxleOffset;
use crate::{Base, BaseKind, InputError};

/// No limit or time of a real base is outside this range, and within it the arithmetic is safe.
const SANE: std::ops::RangeInclusive<f64> = 1e-4..=1e6;

/// No axle is further than this many metres from its odometry's point.
const LONGEST_OFFSET: f64 = 10.0;

/// Giving any of these keys asks for plans that the base can drive.
const DESCRIBING: [&str; 8] = [
    "kind",
    "max_acceleration",
    "max_deceleration",
    "max_turn_rate",
    "max_turn_acceleration",
    "max_reverse_speed",
    "reverse",
    "reserve",
];

impl Parameters {
    /// The base that the robot's trajectories are planned for, if the parameters describe one.
    pub(in crate::ros) fn planned_base(&mut self, robot: &str) -> Result<Option<Base>, InputError> {
        let base = self.limits(robot)?.base;
        let described = DESCRIBING.iter().flat_map(|key| layers(robot, key)).any(|name| self.is_given(&name));
        Ok(described.then_some(base))
    }

    /// The robot's data sheet, with defaults for what is not given.
    pub(in crate::ros) fn limits(&mut self, robot: &str) -> Result<Limits, InputError> {
        let kind = self.kind(robot)?;
        let enough = self.velocity(robot)?.top_speed() / Limits::SPEED_SHARE;
        let mut limit = |key: &str, default: f64| {
            layers(robot, key).iter().try_fold(default, |default, name| self.sane(name, default))
        };
        let max_speed = limit("max_speed", enough)?;
        // A limit beyond the planner's range is as good as none.
        let mut limit = |key, default| limit(key, default).map(|it| it.min(*tolerance::BASE_LIMITS.end()));
        let mut base = Base::new(
            kind,
            limit("max_acceleration", 2.5)?,
            limit("max_turn_rate", 2.0)?,
            limit("max_turn_acceleration", 6.0)?,
        );
        let brakes = self.given_of_base::<f64>(robot, "max_deceleration")?;
        base.max_deceleration = brakes.map(|it| it.min(*tolerance::BASE_LIMITS.end()));
        base.reverse = self.of_base(robot, "reverse", base.reverse)?;
        base.max_reverse_speed = self.given_of_base(robot, "max_reverse_speed")?;
        base.reserve = self.of_base(robot, "reserve", base.reserve)?;
        match base.fault() {
            None => Ok(Limits { base, max_speed }),
            Some((key, cause)) => Err(self.fault_of_base(robot, key, cause)),
        }
    }

    /// How far the robot's odometry's point is ahead of its axle. A holonomic base has no axle, and can move any point
    /// of itself in any direction. An AGV steers itself.
    pub(in crate::ros) fn axle_offset(&mut self, robot: &str) -> Result<AxleOffset, InputError> {
        let metres: f64 = self.of_base(robot, "axle_offset", 0.0)?;
        if metres.abs() > LONGEST_OFFSET {
            let cause = format!("{metres} is not from -{LONGEST_OFFSET} to {LONGEST_OFFSET} m");
            return Err(self.fault_of_base(robot, "axle_offset", cause));
        }
        Ok(AxleOffset(if self.kind(robot)? == BaseKind::Differential && !self.is_agv(robot) {
            metres
        } else {
            0.0
        }))
    }

    fn kind(&mut self, robot: &str) -> Result<BaseKind, InputError> {
        layers(robot, "kind").into_iter().try_fold(BaseKind::Holonomic, |kind, name| {
            self.or(&name, kind.to_string())?.parse().map_err(|cause| InputError::new(name, cause))
        })
    }

    /// The base's top speed, if it is given.
    pub(super) fn given_top_speed(&mut self, robot: &str) -> Result<Option<f64>, InputError> {
        let [teams, own] = layers(robot, "max_speed");
        [own, teams].iter().find(|name| self.is_given(name)).map(|name| self.sane(name, 0.0)).transpose()
    }

    /// Whether the robot's base takes `TwistStamped`, if that is given.
    pub(in crate::ros) fn is_stamped(&mut self, robot: &str) -> Result<Option<bool>, InputError> {
        self.given_of_base(robot, "stamped_cmd_vel")
    }

    pub(in crate::ros) fn latency(&mut self) -> Result<f64, InputError> {
        self.sane("follower.latency", Demand::LATENCY)
    }

    /// A limit, a time or a tolerance.
    pub(in crate::ros) fn sane(&mut self, name: &str, default: f64) -> Result<f64, InputError> {
        let value = self.or(name, default)?;
        let cause = || format!("{value} is not from {} to {}", SANE.start(), SANE.end());
        if SANE.contains(&value) { Ok(value) } else { Err(InputError::new(name, cause())) }
    }

    fn of_base<T: Value>(&mut self, robot: &str, key: &str, default: T) -> Result<T, InputError> {
        layers(robot, key).iter().try_fold(default, |default, name| self.or(name, default))
    }

    /// A key that has no default.
    fn given_of_base<T: Value>(&mut self, robot: &str, key: &str) -> Result<Option<T>, InputError> {
        let [teams, own] = layers(robot, key);
        let usual = self.get(&teams)?;
        Ok(self.get(&own)?.or(usual))
    }

    /// An error that names the parameter from which the robot has this key.
    fn fault_of_base(&self, robot: &str, key: &str, cause: String) -> InputError {
        let [teams, own] = layers(robot, key);
        InputError::new(if self.is_given(&own) { own } else { teams }, cause)
    }
}

/// The team's name for a key of a base, and then the robot's own.
fn layers(robot: &str, key: &str) -> [String; 2] {
    [format!("base.{key}"), format!("robot.{robot}.base.{key}")]
}

#[cfg(test)]
mod tests {
    use r2r::ParameterValue::{Bool, Double, String as Text};

    use super::*;

    #[test]
    fn only_a_robot_whose_base_is_described_is_planned_for_it() {
        let mut parameters = Parameters::from([
            ("base.max_speed", Double(1.0)),
            ("base.stamped_cmd_vel", Bool(true)),
            ("robot.tug.base.kind", Text("differential".into())),
            ("robot.tug.base.max_speed", Double(0.5)),
        ]);
        assert_eq!(parameters.planned_base("cart"), Ok(None));
        assert_eq!(
            parameters.planned_base("tug"),
            Ok(Some(Base::new(BaseKind::Differential, 2.5, 2.0, 6.0)))
        );
        assert_eq!(["cart", "tug"].map(|robot| parameters.velocity(robot).unwrap().top_speed()), [0.8, 0.4]);
    }

    #[test]
    fn a_robots_own_brakes_and_axle_replace_the_teams() {
        let mut parameters = Parameters::from([
            ("robots", r2r::ParameterValue::StringArray(vec!["cart".into(), "tug".into()])),
            ("base.max_speed", Double(1.0)),
            ("base.max_deceleration", Double(3.0)),
            ("base.axle_offset", Double(0.5)),
            ("robot.tug.base.kind", Text("differential".into())),
            ("robot.tug.base.max_deceleration", Double(4.0)),
            ("robot.tug.base.axle_offset", Double(-0.25)),
            ("robot.weak.base.max_deceleration", Double(1.0)),
        ]);
        let robots = parameters.fleet().unwrap().robots;
        let read: Vec<_> = robots.iter().map(|it| (it.base.unwrap().max_deceleration, it.radius)).collect();
        assert_eq!(read, [(Some(3.0), 0.25), (Some(4.0), 0.5)]);
        assert_eq!(parameters.limits("weak").unwrap_err().field, "robot.weak.base.max_deceleration");
    }
}
