//! The parameters that make a robot an AGV, which takes its orders by VDA 5050.

use stgcs_fleet::vda5050::Address;

use super::Parameters;
use crate::InputError;

/// The keys under `robot.NAME.vda5050`.
const KEYS: [&str; 4] = ["manufacturer", "serial_number", "version", "map_id"];

impl Parameters {
    pub(in crate::ros) fn is_agv(&self, robot: &str) -> bool {
        KEYS.iter().any(|key| self.is_given(&name(robot, key)))
    }

    /// The first level of the vehicles' topics.
    pub(in crate::ros) fn vda5050_interface(&mut self) -> Result<String, InputError> {
        self.or("vda5050.interface", "uagv".to_owned())
    }

    /// Who the robot is on the broker, if it is an AGV.
    pub(in crate::ros) fn address(&mut self, robot: &str) -> Result<Option<Address>, InputError> {
        let [manufacturer, serial_number, version, map_id] =
            KEYS.map(|key| self.get::<String>(&name(robot, key)));
        if !self.is_agv(robot) {
            return Ok(None);
        }
        let required = |key: &str, value: Option<String>| {
            value.ok_or_else(|| InputError::new(name(robot, key), "it must be given"))
        };
        let named = |error: InputError| match error.field.as_str() {
            "interface" => InputError::new("vda5050.interface", error.cause),
            key => InputError::new(name(robot, key), error.cause),
        };
        let address = Address::new(
            &self.vda5050_interface()?,
            &required("manufacturer", manufacturer?)?,
            &required("serial_number", serial_number?)?,
            version?.as_deref().unwrap_or("2.0.0").parse().map_err(named)?,
            map_id?.as_deref().unwrap_or("map"),
        );
        address.map(Some).map_err(named)
    }
}

fn name(robot: &str, key: &str) -> String {
    format!("robot.{robot}.vda5050.{key}")
}
