//! The parameters that name topics: those of a robot's base and scanners, and the sources of obstacles.

use std::collections::HashMap;

use stgcs_fleet::limits::MAX_SOURCES;

use super::Parameters;
use crate::InputError;

/// ROS takes names of some 250 characters, with their namespace.
const LONGEST: usize = 150;

/// The most scanners on one robot.
pub(in crate::ros) const MAX_SCANNERS: usize = 8;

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
        Ok((parameter, under(robot, name)))
    }

    /// The topics of the scanners of each of `robots`. No two robots may share one.
    pub(in crate::ros) fn scan_topics(&mut self, robots: &[String]) -> Result<Vec<Vec<String>>, InputError> {
        let mut owners = HashMap::new();
        let read = |robot| {
            let (parameter, names) = self.scans(robot)?;
            match names.iter().find_map(|name| Some((owners.insert(name.clone(), robot)?, name))) {
                None => Ok(names),
                Some((other, name)) => {
                    Err(InputError::new(parameter, format!("{other} and {robot} would share {name}")))
                }
            }
        };
        robots.iter().map(String::as_str).map(read).collect()
    }

    /// The parameter that decides the topics of one robot's scanners, and those topics.
    pub(super) fn scans(&mut self, robot: &str) -> Result<(String, Vec<String>), InputError> {
        let (usual, own) =
            (self.topic_list("scans", vec!["scan".into()], MAX_SCANNERS)?, format!("robot.{robot}.scans"));
        let names = self.topic_list(&own, usual, MAX_SCANNERS)?;
        let is_usual = self.or("use_scans", true)?;
        let is_used = self.or(&format!("robot.{robot}.use_scans"), is_usual)?;
        let names = names.into_iter().filter(|_| is_used).map(|name| under(robot, name)).collect();
        Ok((if self.is_given(&own) { own } else { "scans".into() }, names))
    }

    /// The planner's sources of obstacles.
    pub(in crate::ros) fn obstacle_topics(&mut self) -> Result<Vec<String>, InputError> {
        self.topic_list("obstacle_topics", vec!["obstacles".into(), "scan_obstacles".into()], MAX_SOURCES)
    }

    /// Up to `most` different topics. ROS cannot read an empty list, so `[""]` stands for one.
    pub(super) fn topic_list(
        &mut self,
        parameter: &str,
        default: Vec<String>,
        most: usize,
    ) -> Result<Vec<String>, InputError> {
        let (names, refuse) =
            (self.or(parameter, default)?, |cause: String| Err(InputError::new(parameter, cause)));
        if names == [""] {
            return Ok(Vec::new());
        }
        if names.len() > most {
            return refuse(format!("it has {} topics, and the limit is {most}", names.len()));
        }
        for (index, name) in names.iter().enumerate() {
            if !is_topic(name) {
                return refuse(format!("{name:?} is not a topic's name"));
            }
            if names[..index].contains(name) {
                return refuse(format!("{name} is in it twice"));
            }
        }
        Ok(names)
    }
}

/// A name that does not begin with a slash is under the robot's.
fn under(robot: &str, name: String) -> String {
    if name.starts_with('/') { name } else { format!("{robot}/{name}") }
}

pub(super) fn is_topic(name: &str) -> bool {
    let is_part = |part: &str| {
        part.starts_with(|c: char| !c.is_ascii_digit())
            && part.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
    };
    name.len() <= LONGEST && name.strip_prefix('/').unwrap_or(name).split('/').all(is_part)
}

#[cfg(test)]
mod tests {
    use r2r::ParameterValue::{self, Bool, String as Text};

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

    fn scans<const N: usize>(given: [(&str, ParameterValue); N]) -> Result<String, String> {
        let topics = Parameters::from(given).scan_topics(&["cart".into(), "tug".into()]);
        topics.map(|it| it.concat().join(" ")).map_err(|error| error.to_string())
    }

    fn list(names: &[&str]) -> ParameterValue {
        ParameterValue::StringArray(names.iter().map(|&name| name.into()).collect())
    }

    #[test]
    fn a_robots_own_scanners_replace_the_teams() {
        assert_eq!(scans([]).unwrap(), "cart/scan tug/scan");
        let given = [("scans", list(&["front", "rear"])), ("robot.tug.scans", list(&["/lidar"]))];
        assert_eq!(scans(given).unwrap(), "cart/front cart/rear /lidar");
        assert_eq!(scans([("robot.cart.scans", list(&[""]))]).unwrap(), "tug/scan");
        assert_eq!(
            scans([("use_scans", Bool(false)), ("robot.cart.use_scans", Bool(true))]).unwrap(),
            "cart/scan"
        );
    }

    #[test]
    fn a_bad_list_of_scanners_is_refused() {
        let refusal = |names| scans([("scans", list(names))]).unwrap_err();
        assert_eq!(refusal(&["/scan"]), "scans: cart and tug would share /scan");
        assert_eq!(refusal(&["a", "a"]), "scans: a is in it twice");
        assert_eq!(refusal(&["a b"]), "scans: \"a b\" is not a topic's name");
        assert_eq!(refusal(&["a"; 9]), "scans: it has 9 topics, and the limit is 8");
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
