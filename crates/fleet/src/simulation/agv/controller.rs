//! A vehicle's side of VDA 5050: which orders it takes (the standard's section 6.6), and what it says of itself.
//!
//! It shares no code with the master control.

use std::collections::VecDeque;

use serde_json::{Value, json};
use stgcs_core::geometry::Point;

/// The state names the last so many instant actions.
const REMEMBERED_ACTIONS: usize = 3;

/// A node of its order, with the edge that leads there.
#[derive(Clone, Debug)]
pub(super) struct Target {
    id: String,
    sequence: u64,
    pub is_released: bool,
    pub position: Point,
    pub heading: Option<f64>,
    pub deviation: f64,
    pub max_speed: f64,
    pub is_backwards: bool,
}

#[derive(Debug, Default)]
pub(super) struct Controller {
    order: (String, u64),
    last_node: (String, u64),
    pub targets: VecDeque<Target>,
    /// Whether it is to drop its order as soon as it stands.
    pub is_cancelling: bool,
    actions: VecDeque<String>,
    rejection: Option<Value>,
    /// Whether its state is due at once.
    pub has_news: bool,
}

impl Controller {
    /// Takes an order at this `place`, or says in its state why it does not.
    pub fn take_order(&mut self, order: &Value, place: Point, is_ready: bool) {
        self.has_news = true;
        let refusal = if is_ready && !self.is_cancelling {
            self.accept(order, place).err()
        } else {
            Some("orderError")
        };
        let reference = |key: &str, value: String| json!({"referenceKey": key, "referenceValue": value});
        let references = [
            reference("orderId", order["orderId"].as_str().unwrap_or_default().into()),
            reference("orderUpdateId", order["orderUpdateId"].to_string()),
        ];
        self.rejection = refusal
            .map(|it| json!({"errorType": it, "errorLevel": "WARNING", "errorReferences": references}));
    }

    fn accept(&mut self, order: &Value, place: Point) -> Result<(), &'static str> {
        let (id, mut targets) = read(order).ok_or("validationError")?;
        let first = targets.pop_front().ok_or("validationError")?;
        let end_of_base =
            self.targets.iter().rfind(|it| it.is_released).map(|it| (it.id.clone(), it.sequence));
        if id.0 != self.order.0 {
            if !self.targets.is_empty() {
                return Err("orderError");
            }
            if (first.position - place).norm() > first.deviation {
                return Err("noRouteError");
            }
            self.last_node = (first.id, first.sequence);
        } else if id.1 == self.order.1 {
            return Ok(());
        } else if id.1 < self.order.1
            || end_of_base.unwrap_or(self.last_node.clone()) != (first.id, first.sequence)
        {
            return Err("orderUpdateError");
        }
        self.targets.retain(|it| it.is_released);
        self.targets.extend(targets);
        self.order = id;
        Ok(())
    }

    pub fn take_actions(&mut self, message: &Value) {
        for action in message["actions"].as_array().into_iter().flatten() {
            self.is_cancelling |= action["actionType"] == "cancelOrder" && !self.targets.is_empty();
            self.actions.truncate(REMEMBERED_ACTIONS);
            self.actions.push_front(action["actionId"].as_str().unwrap_or_default().into());
            self.has_news = true;
        }
    }

    /// Notes that it has come to its next node.
    pub fn pass(&mut self) {
        if let Some(target) = self.targets.pop_front() {
            (self.last_node, self.has_news) = ((target.id, target.sequence), true);
        }
    }

    pub fn drop_order(&mut self) {
        self.has_news |= !self.targets.is_empty();
        self.targets.clear();
        self.is_cancelling = false;
    }

    /// The part of its state that is about orders.
    pub fn state(&self, fatal: Option<&str>) -> Value {
        let node =
            |it: &Target| json!({"nodeId": it.id, "sequenceId": it.sequence, "released": it.is_released});
        let action = |id: &String| json!({"actionId": id, "actionStatus": "FINISHED"});
        let fatal = fatal.map(|it| json!({"errorType": it, "errorLevel": "FATAL"}));
        json!({
            "orderId": self.order.0,
            "orderUpdateId": self.order.1,
            "lastNodeId": self.last_node.0,
            "lastNodeSequenceId": self.last_node.1,
            "nodeStates": Vec::from_iter(self.targets.iter().map(node)),
            "actionStates": Vec::from_iter(self.actions.iter().map(action)),
            "errors": Vec::from_iter(self.rejection.iter().cloned().chain(fatal)),
        })
    }
}

/// An order's id and number, and its nodes, if it is well formed.
fn read(order: &Value) -> Option<((String, u64), VecDeque<Target>)> {
    let (nodes, edges) = (order["nodes"].as_array()?, order["edges"].as_array()?);
    let target = |(place, node): (usize, &Value)| {
        let (pose, before) = (&node["nodePosition"], place.checked_sub(1));
        let sequence = node["sequenceId"].as_u64()?;
        let joins = |(edge, last): (&Value, &Value)| {
            (&edge["startNodeId"], &edge["endNodeId"], &edge["released"])
                == (&last["nodeId"], &node["nodeId"], &node["released"])
                && edge["sequenceId"] == sequence.wrapping_sub(1)
                && last["sequenceId"] == sequence.wrapping_sub(2)
                && (last["released"] == true || node["released"] == false)
        };
        let edge = before.and_then(|it| edges.get(it)).unwrap_or(&Value::Null);
        before.is_none_or(|it| joins((edge, &nodes[it]))).then_some(Target {
            id: node["nodeId"].as_str()?.into(),
            sequence,
            is_released: node["released"].as_bool()?,
            position: Point::new(pose["x"].as_f64()?, pose["y"].as_f64()?),
            heading: pose["theta"].as_f64(),
            deviation: pose["allowedDeviationXY"].as_f64()?,
            max_speed: edge["maxSpeed"].as_f64().unwrap_or(f64::INFINITY),
            is_backwards: edge["orientation"].as_f64().is_some_and(|it| it.abs() > 3.0),
        })
    };
    let id = (order["orderId"].as_str()?.into(), order["orderUpdateId"].as_u64()?);
    Some((id, nodes.iter().enumerate().map(target).collect::<Option<_>>()?))
        .filter(|_| edges.len() + 1 == nodes.len())
}
