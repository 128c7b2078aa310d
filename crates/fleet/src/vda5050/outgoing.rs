//! Writes a master control's messages.

use std::time::{Duration, UNIX_EPOCH};

use serde_json::{Value, json};
use stgcs_core::geometry::{tolerance, wrapped};

use super::{Address, Topic};
use crate::fleet::agv::Node;

/// A vehicle is to face within this many radians of a node's heading.
const HEADING_DEVIATION: f64 = 0.05;

/// Numbers the messages for one vehicle, and all that is in them.
#[derive(Debug)]
pub(super) struct Writer {
    pub address: Address,
    /// The next header's number, for orders and for instant actions.
    headers: [u32; 2],
    last_id: u64,
}

/// A node of an order.
#[derive(Clone, Debug)]
pub(super) struct NamedNode {
    pub id: String,
    pub node: Node,
    pub deviation: f64,
}

/// An order, or an update of one.
#[derive(Clone, Debug)]
pub(super) struct OrderMessage {
    pub id: String,
    pub update: u32,
    /// How many of the order's nodes come before these.
    pub skipped: u32,
    pub base: Vec<NamedNode>,
    pub horizon: Vec<NamedNode>,
}

impl Writer {
    /// Its ids follow from the time, so that they are not those of an earlier master control.
    pub fn new(address: Address, now: f64) -> Self {
        Self { address, headers: [0; 2], last_id: (now * 100.0) as u64 % 1_000_000_000 }
    }

    /// An id that has not been used. It is a number, since some vehicles take no other.
    pub fn id(&mut self) -> String {
        self.last_id += 1;
        self.last_id.to_string()
    }

    pub fn order(&mut self, now: f64, order: &OrderMessage) -> (Topic, String) {
        let all = || order.base.iter().chain(&order.horizon).zip(0..);
        let (sequence, is_released) =
            (|place: u32| 2 * (order.skipped + place), |place: u32| (place as usize) < order.base.len());
        // The schema of 2.0 spells this key otherwise than that of 2.1.
        let deviation_key =
            if self.address.version.minor == 0 { "allowedDeviationXy" } else { "allowedDeviationXY" };
        let node = |(NamedNode { id, node, deviation }, place): (&NamedNode, u32)| {
            let mut position = json!({"x": node.position.x, "y": node.position.y, "mapId": self.address.map_id, deviation_key: deviation});
            if let Some(heading) = node.heading {
                (position["theta"], position["allowedDeviationTheta"]) =
                    (angle(heading), HEADING_DEVIATION.into());
            }
            json!({"nodeId": id, "sequenceId": sequence(place), "released": is_released(place), "nodePosition": position, "actions": []})
        };
        let edge = |((from, _), (to, place)): ((&NamedNode, u32), (&NamedNode, u32))| {
            let mut edge = json!({
                "edgeId": to.id,
                "sequenceId": sequence(place) - 1,
                "released": is_released(place),
                "startNodeId": from.id,
                "endNodeId": to.id,
                "maxSpeed": to.node.max_speed,
                "actions": [],
            });
            if to.node.is_backwards {
                (edge["orientation"], edge["orientationType"]) =
                    (angle(std::f64::consts::PI), "TANGENTIAL".into());
            }
            edge
        };
        let (nodes, edges): (Vec<Value>, Vec<Value>) =
            (all().map(node).collect(), all().zip(all().skip(1)).map(edge).collect());
        let body =
            json!({"orderId": order.id, "orderUpdateId": order.update, "nodes": nodes, "edges": edges});
        self.message(now, Topic::Order, body)
    }

    /// An instant action with no parameters.
    pub fn action(&mut self, now: f64, kind: &str, id: &str) -> (Topic, String) {
        let mut action = json!({"actionType": kind, "actionId": id, "blockingType": "NONE"});
        if self.address.version.minor > 0 {
            return self.message(now, Topic::InstantActions, json!({"actions": [action]}));
        }
        // The schema of 2.0 has `actionName` where its text has `actionType`, and vehicles that are built on
        // vda-5050-lib 1.4 look for the list under `instantActions`.
        action["actionName"] = kind.into();
        self.message(now, Topic::InstantActions, json!({"actions": [action], "instantActions": [action]}))
    }

    fn message(&mut self, now: f64, topic: Topic, mut body: Value) -> (Topic, String) {
        let (number, address) = (&mut self.headers[usize::from(topic != Topic::Order)], &self.address);
        body["headerId"] = std::mem::replace(number, number.wrapping_add(1)).into();
        body["timestamp"] = timestamp(now).into();
        body["version"] = address.version.to_string().into();
        body["manufacturer"] = address.manufacturer.as_str().into();
        body["serialNumber"] = address.serial_number.as_str().into();
        (topic, body.to_string())
    }
}

/// An angle within the schemas' bounds, which are π rounded to a few digits.
fn angle(radians: f64) -> Value {
    let most = std::f64::consts::PI - 1e-6;
    wrapped(radians).clamp(-most, most).into()
}

/// So many seconds after 1970, as the standard writes a time.
pub fn timestamp(seconds: f64) -> String {
    let since = Duration::try_from_secs_f64(seconds.min(tolerance::LARGEST_TIME)).unwrap_or_default();
    humantime::format_rfc3339_millis(UNIX_EPOCH + since).to_string()
}
