//! Who a vehicle is, and its topics.

use std::fmt;
use std::str::FromStr;

use stgcs_core::problem::InputError;

/// The most characters of one level of a topic.
const LONGEST: usize = 100;

/// A version of the standard, from 2.0.0 to 2.1.x.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Version {
    pub(super) minor: u8,
    patch: u8,
}

impl FromStr for Version {
    type Err = InputError;

    fn from_str(text: &str) -> Result<Self, InputError> {
        match text.split('.').map(str::parse).collect::<Result<Vec<u8>, _>>().as_deref() {
            Ok(&[2, minor @ 0..=1, patch]) => Ok(Self { minor, patch }),
            _ => Err(InputError::new("version", format!("{text:?} is neither 2.0.0 nor 2.1.0"))),
        }
    }
}

impl fmt::Display for Version {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "2.{}.{}", self.minor, self.patch)
    }
}

/// The last level of a topic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Topic {
    /// A route for the vehicle.
    Order,
    /// Something for it to do at once.
    InstantActions,
    /// All that it has to say of itself.
    State,
    /// Its pose alone.
    Visualization,
    /// Whether the broker has it.
    Connection,
    /// Its data sheet.
    Factsheet,
}

impl Topic {
    /// Those that a master control reads.
    pub const HEARD: [Self; 4] = [Self::State, Self::Visualization, Self::Connection, Self::Factsheet];

    /// As the standard spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Order => "order",
            Self::InstantActions => "instantActions",
            Self::State => "state",
            Self::Visualization => "visualization",
            Self::Connection => "connection",
            Self::Factsheet => "factsheet",
        }
    }
}

/// One vehicle. No part of it can change the levels of a topic.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
    interface: String,
    pub(super) manufacturer: String,
    pub(super) serial_number: String,
    pub(super) version: Version,
    pub(super) map_id: String,
}

impl Address {
    /// An error's field is the name of the argument.
    pub fn new(
        interface: &str,
        manufacturer: &str,
        serial_number: &str,
        version: Version,
        map_id: &str,
    ) -> Result<Self, InputError> {
        let level = |field: &str, text: &str| {
            let is_fit = (1..=LONGEST).contains(&text.chars().count())
                && !text.contains(|it: char| "/+#$".contains(it) || it.is_control());
            let cause = || {
                format!(
                    "{text:?} cannot be one level of a topic: use 1 to {LONGEST} characters, with no / + # or $"
                )
            };
            if is_fit { Ok(text.to_owned()) } else { Err(InputError::new(field, cause())) }
        };
        Ok(Self {
            interface: level("interface", interface)?,
            manufacturer: level("manufacturer", manufacturer)?,
            serial_number: level("serial_number", serial_number)?,
            version,
            map_id: map_id.into(),
        })
    }

    /// The whole name of one of its topics.
    pub fn topic(&self, topic: Topic) -> String {
        format!("{}/v2/{}/{}/{}", self.interface, self.manufacturer, self.serial_number, topic.name())
    }
}
