//! The parameters of the live fleet.

use stgcs_fleet::limits::MAX_SOURCES;

use super::{BaseTopic, Parameters};
use crate::fleet::{Config, RobotConfig};
use crate::{InputError, Settings};

impl Parameters {
    /// The fleet's configuration, checked. What is not given keeps the library's default, which may follow from
    /// the robots' bases.
    pub(in crate::ros) fn fleet(&mut self) -> Result<Config, InputError> {
        let robots = self.robots()?.into_iter().map(|name| self.robot(name)).collect::<Result<_, _>>()?;
        let mut config = Config::new(robots);
        self.planning(&mut config.planning)?;
        for (name, value) in [
            ("delivery_time", &mut config.delivery_time),
            ("goal_tolerance", &mut config.goal_tolerance),
            ("headway", &mut config.headway),
            ("lookahead", &mut config.lookahead),
            ("obstacle_margin", &mut config.obstacle_margin),
            ("obstacle_timeout", &mut config.obstacle_timeout),
            ("odometry_timeout", &mut config.odometry_timeout),
            ("prediction_horizon", &mut config.prediction_horizon),
            ("start_delay", &mut config.start_delay),
            ("tracking_margin", &mut config.tracking_margin),
        ] {
            *value = self.or(name, *value)?;
        }
        config.step_aside = self.or("step_aside", config.step_aside)?;
        config.wait_for_tracker = self.or("wait_for_tracker", config.wait_for_tracker)?;
        config.hold_without_pose = self.or("hold_without_pose", config.hold_without_pose)?;
        config.hold_without_tracker = self.or("hold_without_tracker", config.hold_without_tracker)?;
        self.required_obstacle_topics(&mut config)?;
        config.validate()?;
        Ok(config)
    }

    /// A required topic that is not subscribed to would hold the fleet for ever, or never.
    fn required_obstacle_topics(&mut self, config: &mut Config) -> Result<(), InputError> {
        let (name, topics) = ("required_obstacle_topics", self.obstacle_topics()?);
        let required = self.topic_list(name, config.required_obstacle_sources.clone(), MAX_SOURCES)?;
        let matters = self.is_given(name) || config.wait_for_tracker || config.hold_without_tracker;
        if let Some(unheard) = required.iter().find(|topic| matters && !topics.contains(topic)) {
            let cause = format!(
                "{unheard} is not in obstacle_topics. Name those of them that wait_for_tracker and hold_without_tracker are about"
            );
            return Err(InputError::new(name, cause));
        }
        config.required_obstacle_sources = required;
        Ok(())
    }

    fn robot(&mut self, name: String) -> Result<RobotConfig, InputError> {
        let offset = self.axle_offset(&name)?;
        let mut robot = RobotConfig::new(&name, offset.covering(self.radius(&name)?), self.velocity(&name)?);
        if let Some(footprint) = self.footprint_on_axle(&name)? {
            robot = robot.with_footprint(footprint);
        }
        robot.start = self.start(&name)?.map(|start| offset.axle(start, 0.0));
        robot.tracking_margin = self.get(&format!("robot.{name}.tracking_margin"))?;
        (robot.base, robot.latency) = (self.planned_base(&name)?, self.latency()?);
        robot.is_agv = self.address(&name)?.is_some();
        // These are read only so that the node knows every key of a robot, and can tell a mistyped one.
        self.is_stamped(&name)?;
        self.topic(BaseTopic::Commands, &name)?;
        self.scans(&name)?;
        Ok(robot)
    }

    fn planning(&mut self, settings: &mut Settings) -> Result<(), InputError> {
        settings.planner = self.or("planner", settings.planner.to_string())?.parse()?;
        settings.solver = self.or("solver", settings.solver.to_string())?.parse()?;
        settings.time_limit = self.duration("time_limit", settings.time_limit)?;
        settings.improve = self.duration("improve", settings.improve)?;
        settings.seed = self.or("seed", settings.seed as usize)? as u64;
        settings.threads = self.or("threads", settings.threads)?;
        settings.disc_sides = self.or("disc_sides", settings.disc_sides)?;
        Ok(())
    }
}
