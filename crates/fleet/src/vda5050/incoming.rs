//! The parts of a vehicle's messages that a master control reads. All other keys are ignored.

use serde::Deserialize;
use serde::de::DeserializeOwned;
use stgcs_core::geometry::{Point, in_range, point_in_range, tolerance};

use super::Address;
use crate::control::Pose;

/// The most bytes of a message.
pub const LARGEST_MESSAGE: usize = 1 << 20;

/// The errors with which a vehicle rejects an order.
const REJECTIONS: [&str; 4] = ["validationError", "orderError", "orderUpdateError", "noRouteError"];

/// Reads a message of this vehicle's. An error says why it is dropped.
pub(super) fn read<T: DeserializeOwned>(payload: &[u8], address: &Address) -> Result<(Header, T), String> {
    if payload.len() > LARGEST_MESSAGE {
        return Err(format!("it has {} bytes, and the limit is {LARGEST_MESSAGE}", payload.len()));
    }
    let invalid = |error: serde_json::Error| format!("it is not valid: {error}");
    let header: Header = serde_json::from_slice(payload).map_err(invalid)?;
    let is_other = |given: &Option<String>, own: &str| given.as_ref().is_some_and(|it| it != own);
    if is_other(&header.manufacturer, &address.manufacturer)
        || is_other(&header.serial_number, &address.serial_number)
    {
        return Err("it names another manufacturer or serial number than its topic".into());
    }
    Ok((header, serde_json::from_slice(payload).map_err(invalid)?))
}

/// The schemas let some messages do without it.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Header {
    header_id: u64,
    timestamp: String,
    manufacturer: Option<String>,
    serial_number: Option<String>,
}

impl Header {
    /// Of two messages from one vehicle, the later has the greater. The number begins again when the vehicle restarts.
    pub fn order(&self) -> (&str, u64) {
        (self.timestamp.trim_end_matches('Z'), self.header_id)
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct State {
    pub order_id: String,
    pub order_update_id: u32,
    pub last_node_id: String,
    pub node_states: Vec<NodeState>,
    pub agv_position: Option<Position>,
    pub driving: bool,
    pub paused: Option<bool>,
    pub operating_mode: String,
    pub action_states: Vec<ActionState>,
    pub errors: Vec<Error>,
    pub safety_state: SafetyState,
}

impl State {
    /// Whether the master control is in charge.
    pub fn is_automatic(&self) -> bool {
        matches!(self.operating_mode.as_str(), "AUTOMATIC" | "SEMIAUTOMATIC")
    }

    /// The errors that are about an order.
    pub fn rejections(&self) -> impl DoubleEndedIterator<Item = &Error> {
        self.errors.iter().filter(|it| REJECTIONS.contains(&it.error_type.as_str()))
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct NodeState {
    pub released: bool,
    pub node_position: Option<Place>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub(super) struct Place {
    x: f64,
    y: f64,
}

impl Place {
    pub fn point(self) -> Option<Point> {
        point_in_range(Point::new(self.x, self.y)).ok()
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Position {
    x: f64,
    y: f64,
    theta: f64,
    pub map_id: String,
    pub position_initialized: bool,
}

impl Position {
    pub fn pose(&self) -> Result<Pose, String> {
        let position = point_in_range(Point::new(self.x, self.y));
        let pose = position.and_then(|position| {
            Ok(Pose { position, heading: in_range(self.theta, tolerance::LARGEST_HEADING)? })
        });
        pose.map_err(|error| format!("its agvPosition is not valid: {error}"))
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct ActionState {
    pub action_id: String,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Error {
    error_type: String,
    pub error_level: String,
    error_description: Option<String>,
    error_references: Option<Vec<Reference>>,
}

impl Error {
    /// The value of its reference with this key.
    pub fn reference(&self, key: &str) -> Option<&str> {
        self.error_references
            .iter()
            .flatten()
            .find(|it| it.reference_key == key)
            .map(|it| it.reference_value.as_str())
    }

    /// Its type and its description, on one line.
    pub fn describe(&self) -> String {
        let text = match &self.error_description {
            Some(description) => format!("{} ({description})", self.error_type),
            None => self.error_type.clone(),
        };
        one_line(&text)
    }
}

/// A vehicle's own words, fit for a status or a log.
pub(super) fn one_line(text: &str) -> String {
    text.chars().take(150).map(|it| if it.is_control() { ' ' } else { it }).collect()
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Reference {
    reference_key: String,
    reference_value: String,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct SafetyState {
    pub e_stop: String,
    pub field_violation: bool,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Visualization {
    pub agv_position: Option<Position>,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Connection {
    pub connection_state: String,
}

/// A figure that is left out, or is 0, sets no limit.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Factsheet {
    pub physical_parameters: PhysicalParameters,
    pub protocol_limits: ProtocolLimits,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct PhysicalParameters {
    pub speed_max: f64,
    pub width: f64,
    pub length: f64,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct ProtocolLimits {
    pub max_array_lens: ArrayLimits,
    pub timing: Timing,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default)]
pub(super) struct ArrayLimits {
    #[serde(rename = "order.nodes")]
    pub nodes: usize,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Timing {
    pub min_order_interval: f64,
}
