//! The names of the two topics that belong to a robot's base.

use std::collections::HashMap;

use super::Parameters;
use crate::InputError;

/// ROS takes names of some 250 characters, with their namespace.
const LONGEST: usize = 150;

/// A topic of a base.
#[derive(Clone, Copy)]
pub(in crate::ros) enum BaseTopic {
    Odometry,
    Commands,
}

impl Parameters {
    /// This topic's name for each of `robots`, relative to the node's namespace unless it begins with a slash. No two
    /// may share one.
    pub(in crate::ros) fn topics(
        &mut self,
        topic: BaseTopic,
        robots: &[String],
    ) -> Result<Vec<String>, InputError> {
        let mut owners = HashMap::new();
        let read = |robot| {
            let (parameter, name) = self.topic(topic, robot)?;
            match owners.insert(name.clone(), robot) {
                None => Ok(name),
                Some(other) => {
                    Err(InputError::new(parameter, format!("{other} and {robot} would share {name}")))
                }
            }
        };
        robots.iter().map(String::as_str).map(read).collect()
    }

    /// The parameter that decides the topic's name for one robot, and that name.
    pub(super) fn topic(&mut self, topic: BaseTopic, robot: &str) -> Result<(String, String), InputError> {
        let (key, default) = match topic {
            BaseTopic::Odometry => ("odom_topic", "odom"),
            BaseTopic::Commands => ("cmd_vel_topic", "cmd_vel"),
        };
        let (usual, own) = (self.or(key, default.to_owned())?, format!("robot.{robot}.{key}"));
        let (parameter, name) = self.get(&own)?.map_or((key.to_owned(), usual), |name| (own, name));
        if !is_topic(&name) {
            let cause = format!("{name:?} is not a topic's name, such as odometry/filtered or /base/cmd_vel");
            return Err(InputError::new(parameter, cause));
        }
        Ok((parameter, if name.starts_with('/') { name } else { format!("{robot}/{name}") }))
    }
}

fn is_topic(name: &str) -> bool {
    let is_part = |part: &str| {
        part.starts_with(|c: char| !c.is_ascii_digit())
            && part.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
    };
    name.len() <= LONGEST && name.strip_prefix('/').unwrap_or(name).split('/').all(is_part)
}

#[cfg(test)]
mod tests {
    use r2r::ParameterValue::String as Text;

    use super::*;

    fn odometry(teams: &str, tugs: &str) -> Result<Vec<String>, String> {
        let given = [("odom_topic", Text(teams.into())), ("robot.tug.odom_topic", Text(tugs.into()))];
        let robots = ["cart".into(), "tug".into()];
        Parameters::from(given).topics(BaseTopic::Odometry, &robots).map_err(|error| error.to_string())
    }

    #[test]
    fn a_name_is_under_its_robots_unless_it_begins_with_a_slash() {
        assert_eq!(odometry("ekf/odom", "/wheels").unwrap(), ["cart/ekf/odom", "/wheels"]);
    }

    #[test]
    fn a_shared_or_malformed_name_is_refused() {
        assert_eq!(
            odometry("/odom", "/odom").unwrap_err(),
            "robot.tug.odom_topic: cart and tug would share /odom"
        );
        for name in ["", "/", "a//b", "a/", "2d", "a b"] {
            assert!(odometry(name, "odom").unwrap_err().starts_with("odom_topic"), "{name}");
        }
    }
}
