//! The parameters that describe the team, which every node reads from the same file.

use stgcs_fleet::control::Limits;

use super::Parameters;
use crate::{Footprint, InputError, Point, VelocityBounds};

impl Parameters {
    /// The frame in which all planning is done.
    pub(in crate::ros) fn frame(&mut self) -> Result<String, InputError> {
        let frame = self.or("frame_id", "map".to_owned())?;
        if frame.is_empty() { Err(InputError::new("frame_id", "a frame needs a name")) } else { Ok(frame) }
    }

    /// The robots' names: at least one, each fit to begin a topic's name.
    pub(in crate::ros) fn robots(&mut self) -> Result<Vec<String>, InputError> {
        let refuse = |cause: String| Err(InputError::new("robots", cause));
        let names: Vec<String> = self.get("robots")?.unwrap_or_default();
        let fit = |part: &str| {
            part.starts_with(|c: char| c.is_ascii_alphabetic())
                && part.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        };
        for (index, name) in names.iter().enumerate() {
            if !name.split('/').all(fit) {
                return refuse(format!(
                    "{name:?} cannot be part of a topic: use a letter, then letters, digits or _"
                ));
            }
            if names[..index].contains(name) {
                return refuse(format!("the name {name:?} is used twice"));
            }
        }
        if names.is_empty() { refuse("name at least one robot, as in [r0, r1]".into()) } else { Ok(names) }
    }

    /// The robot's own radius, or half of `safe_radius`.
    pub(in crate::ros) fn radius(&mut self, robot: &str) -> Result<f64, InputError> {
        let usual = self.amount("safe_radius", 0.5)? / 2.0;
        self.amount(&format!("robot.{robot}.radius"), usual)
    }

    /// The robot's own outline, or the team's unless it has a radius of its own. As in Nav2, `[]` is none.
    pub(in crate::ros) fn footprint(&mut self, robot: &str) -> Result<Option<Footprint>, InputError> {
        let mut read = |name: &str| match self.get::<String>(name)? {
            Some(text) if matches!(text.trim(), "" | "[]") => Ok(Some(None)),
            Some(text) => text.parse().map(|it| Some(Some(it))).map_err(|cause| InputError::new(name, cause)),
            None => Ok(None),
        };
        let (usual, own) = (read("footprint")?, read(&format!("robot.{robot}.footprint"))?);
        Ok(own.or(usual.filter(|_| !self.is_given(&format!("robot.{robot}.radius")))).flatten())
    }

    /// The same about the middle of its axle.
    pub(in crate::ros) fn footprint_on_axle(&mut self, robot: &str) -> Result<Option<Footprint>, InputError> {
        let axle = self.axle_offset(robot)?.axle(Point::zeros(), 0.0);
        let moved = self.footprint(robot)?.map(|it| it.about(axle)).transpose();
        moved.map_err(|_| {
            InputError::new("base.axle_offset", format!("the axle of {robot} is outside its footprint"))
        })
    }

    /// The robot's own velocity bounds if it has any, or the team's, or else what its base's top speed allows.
    pub(in crate::ros) fn velocity(&mut self, robot: &str) -> Result<VelocityBounds, InputError> {
        let (usual, own) = (self.bounds("velocity")?, self.bounds(&format!("robot.{robot}.velocity"))?);
        if let Some(bounds) = own.or(usual) {
            return Ok(bounds);
        }
        let cause = || format!("{robot} has no bounds: give min and max, or max_speed, or base.max_speed");
        let top = self.given_top_speed(robot)?.ok_or_else(|| InputError::new("velocity", cause()))?;
        VelocityBounds::speed(Limits::SPEED_SHARE * top)
            .map_err(|cause| InputError::new("base.max_speed", cause))
    }

    /// Where the robot is until its odometry arrives.
    pub(in crate::ros) fn start(&mut self, robot: &str) -> Result<Option<Point>, InputError> {
        self.get(&format!("robot.{robot}.start"))
    }

    fn bounds(&mut self, name: &str) -> Result<Option<VelocityBounds>, InputError> {
        let [min, max, max_speed] = ["min", "max", "max_speed"].map(|key| format!("{name}.{key}"));
        let axes = match (self.get(&min)?, self.get(&max)?) {
            (Some(low), Some(high)) => {
                Some(VelocityBounds::axes(low, high).map_err(|cause| InputError::new(name, cause))?)
            }
            (None, None) => None,
            (None, Some(_)) => return Err(InputError::new(min, format!("it must be given with {max}"))),
            (Some(_), None) => return Err(InputError::new(max, format!("it must be given with {min}"))),
        };
        let Some(speed) = self.get(&max_speed)? else { return Ok(axes) };
        let bounds = axes.map_or_else(|| VelocityBounds::speed(speed), |axes| axes.with_max_speed(speed));
        bounds.map(Some).map_err(|cause| InputError::new(max_speed, cause))
    }
}

#[cfg(test)]
mod tests {
    use r2r::ParameterValue::{Double, Integer, IntegerArray};

    use super::*;

    #[test]
    fn a_robots_own_values_replace_the_teams_and_integers_will_do() {
        let mut parameters = Parameters::from([
            ("safe_radius", Integer(1)),
            ("velocity.min", IntegerArray(vec![-1, -1])),
            ("velocity.max", IntegerArray(vec![2, 2])),
            ("robot.slow.velocity.max_speed", Double(0.5)),
        ]);
        assert_eq!(parameters.radius("slow"), Ok(0.5));
        assert_eq!(parameters.velocity("slow").ok(), VelocityBounds::speed(0.5).ok());
        assert_eq!(parameters.velocity("r0").unwrap().travel_time(Point::new(4.0, -1.0)), 2.0);
    }
}
