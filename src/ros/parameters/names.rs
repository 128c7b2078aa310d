//! Tells a mistyped parameter from one that is meant for another node that reads the same file.

use r2r::ParameterValue;

use super::Parameters;
use crate::InputError;

/// The parameters of all the nodes of this package. One that ends in a dot stands for a block.
const NAMES: &[&str] = &[
    "action_patience",
    "allow_unknown",
    "base.",
    "blocked_from",
    "cmd_vel_topic",
    "delivery_time",
    "disc_sides",
    "follower.",
    "footprint",
    "frame_id",
    "goal_tolerance",
    "headway",
    "hold_without_tracker",
    "wait_for_tracker",
    "hold_without_pose",
    "improve",
    "keepout",
    "lookahead",
    "map",
    "nav2_actions",
    "obstacle_margin",
    "obstacle_timeout",
    "obstacle_topics",
    "odom_topic",
    "odometry_timeout",
    "planner",
    "prediction_horizon",
    "qos_overrides.",
    "queue_patience",
    "required_obstacle_topics",
    "robots",
    "safe_radius",
    "save_directory",
    "save_failures",
    "scans",
    "seed",
    "service_time_limit",
    "sim.",
    "site",
    "solver",
    "speed_mask",
    "start_delay",
    "step_aside",
    "threads",
    "time_limit",
    "tracking_margin",
    "transform_tolerance",
    "use_scans",
    "use_sim_time",
    "vda5050.broker",
    "vda5050.ca_file",
    "vda5050.certificate_file",
    "vda5050.interface",
    "vda5050.key_file",
    "velocity.max",
    "velocity.max_speed",
    "velocity.min",
    "via_tolerance",
    "waypoint_pause",
];

/// The same under `robot.NAME.`.
const ROBOT_NAMES: &[&str] = &[
    "base.",
    "cmd_vel_topic",
    "footprint",
    "odom_topic",
    "radius",
    "scans",
    "start",
    "tracking_margin",
    "use_scans",
    "vda5050.manufacturer",
    "vda5050.map_id",
    "vda5050.serial_number",
    "vda5050.version",
    "velocity.max",
    "velocity.max_speed",
    "velocity.min",
];

/// The planner reads this one of the follower's block, and does not know the others.
const SHARED: &str = "follower.latency";

/// Names at least this alike, from 0 to 1, are one name mistyped.
const ALIKE: f64 = 0.75;

impl Parameters {
    /// Refuses a parameter that is surely a slip, since its default would be used unawares, and warns of
    /// the others that no node of this package reads. Call it when the node has read all of its own.
    pub(in crate::ros) fn refuse_unknown(&mut self) -> Result<(), InputError> {
        let robots: Vec<String> = self.get("robots")?.unwrap_or_default();
        for name in self.given.keys().filter(|name| !self.used.contains_key(*name)) {
            let own = name.strip_prefix("robot.").and_then(|rest| rest.split_once('.'));
            if let Some((robot, _)) = own.filter(|(robot, _)| !robots.iter().any(|name| name == robot)) {
                log::warn!("ignored the parameter {name}: {robot} is not in robots");
                continue;
            }
            let (key, known) = own.map_or((name.as_str(), NAMES), |(_, key)| (key, ROBOT_NAMES));
            let in_block = |block: &&str| block.ends_with('.') && key.starts_with(block);
            if known.contains(&key)
                || known.iter().any(|block| in_block(block) && !self.reads_block(name, block))
            {
                continue;
            }
            let read = self.used.keys().map(String::as_str);
            let candidates =
                known.iter().copied().filter(|name| !name.ends_with('.')).map(|known| (key, known));
            let alike = |(given, known)| (strsim::normalized_damerau_levenshtein(given, known), known);
            let nearest = candidates.chain(read.map(|read| (name.as_str(), read))).map(alike);
            let ours = own.is_some()
                || matches!(key.split('.').next(), Some("velocity" | "vda5050"))
                || known.iter().any(in_block);
            match nearest.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|(likeness, _)| *likeness >= ALIKE) {
                Some((_, known)) => {
                    return Err(InputError::new(name, format!("unknown; did you mean {known}?")));
                }
                None if ours => return Err(InputError::new(name, "there is no such parameter")),
                None => log::warn!("ignored the unknown parameter {name}"),
            }
        }
        Ok(())
    }

    /// Whether `name` is a parameter of one of `robots` that is not yet in the team.
    pub(super) fn is_of_newcomer(&self, name: &str, robots: &[String]) -> bool {
        let Some((robot, key)) = name.strip_prefix("robot.").and_then(|rest| rest.split_once('.')) else {
            return false;
        };
        let Some(ParameterValue::StringArray(team)) = self.used.get("robots") else { return false };
        let is_key = team.iter().any(|member| self.used.contains_key(&format!("robot.{member}.{key}")));
        is_key && robots.iter().any(|it| it == robot) && !team.iter().any(|it| it == robot)
    }

    /// Whether this node reads the block that `name` is in, and so knows all the names in it.
    fn reads_block(&self, name: &str, block: &str) -> bool {
        let end = name.find(block).map_or(0, |start| start + block.len());
        self.used.keys().any(|used| used != SHARED && used.starts_with(&name[..end]))
    }
}

#[cfg(test)]
mod tests {
    use r2r::ParameterValue::{Double, StringArray};

    use super::*;

    fn verdict(name: &str) -> Result<(), String> {
        let mut parameters =
            Parameters::from([("robots", StringArray(vec!["r0".into()])), (name, Double(1.0))]);
        parameters.or("sim.rate", 1.0).unwrap();
        parameters.refuse_unknown().map_err(|error| error.to_string())
    }

    #[test]
    fn slips_are_refused() {
        assert_eq!(verdict("safe_radus").unwrap_err(), "safe_radus: unknown; did you mean safe_radius?");
        assert_eq!(verdict("sim.rat").unwrap_err(), "sim.rat: unknown; did you mean sim.rate?");
        assert!(verdict("robot.r0.size").is_err());
        assert!(verdict("velocity").is_err());
    }

    #[test]
    fn other_nodes_parameters_pass() {
        for name in
            ["follower.gain", "robot.r0.base.max_speed", "time_limit", "laser_range", "robot.r9.radius"]
        {
            assert_eq!(verdict(name), Ok(()));
        }
    }
}
