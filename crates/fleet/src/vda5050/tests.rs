//! A master control, and a vehicle whose messages are written out.

use serde_json::{Value, json};
use stgcs_core::geometry::Point;

use super::*;
use crate::fleet::agv::Node;

const START: f64 = 1.8e9;

fn address(version: &str) -> Address {
    Address::new("uagv", "acme", "0042", version.parse().unwrap(), "map").unwrap()
}

fn node(x: f64) -> Node {
    Node { position: Point::new(x, 0.0), heading: None, max_speed: 0.8, is_backwards: false }
}

struct Pair {
    master: MasterControl,
    now: f64,
    /// The vehicle's last state.
    state: Value,
}

impl Pair {
    /// The vehicle stands at the origin with no order, and has not been heard.
    fn new(version: &str) -> Self {
        let state = json!({
            "orderId": "", "orderUpdateId": 0, "lastNodeId": "", "nodeStates": [], "driving": false,
            "agvPosition": {"x": 0.0, "y": 0.0, "theta": 0.0, "mapId": "map", "positionInitialized": true},
            "operatingMode": "AUTOMATIC", "actionStates": [], "errors": [],
            "safetyState": {"eStop": "NONE", "fieldViolation": false},
        });
        Self { master: MasterControl::new(address(version), START), now: START, state }
    }

    /// It keeps to the release 1, which has no nodes yet.
    fn ready(version: &str) -> Self {
        let mut pair = Self::new(version);
        pair.master.set_release(Release { id: 1, ..Release::default() });
        pair.answer_request(1.1);
        pair.sent(0.0, Topic::Order);
        assert_eq!(pair.status().release, 1);
        pair
    }

    /// It has taken an order through x = 0, 1 and 2, with a horizon at 3.
    fn driving() -> (Self, Value) {
        let mut pair = Self::ready("2.1.0");
        pair.release(3);
        let order = pair.sent(0.1, Topic::Order).remove(0);
        pair.accept(&order);
        (pair, order)
    }

    /// Releases so many nodes, a metre apart.
    fn release(&mut self, count: u32) {
        let (base, horizon) = ((0..count).map(|it| node(it.into())).collect(), vec![node(count.into())]);
        self.master.set_release(Release { id: 1, first: 0, base, horizon, deviation: 0.05 });
    }

    /// What is sent on a topic, so many seconds later.
    fn sent(&mut self, seconds: f64, topic: Topic) -> Vec<Value> {
        self.now += seconds;
        let messages = self.master.poll(self.now).into_iter().filter(|it| it.0 == topic);
        messages.map(|it| serde_json::from_str(&it.1).unwrap()).collect()
    }

    fn action(&mut self, seconds: f64, kind: &str) -> Option<Value> {
        self.sent(seconds, Topic::InstantActions)
            .into_iter()
            .find(|it| it["actions"][0]["actionType"] == kind)
    }

    fn hear(&mut self, topic: Topic, message: &Value) -> Result<(), String> {
        self.master.hear(self.now, topic, message.to_string().as_bytes())
    }

    /// The vehicle sends its state, with these changes.
    fn say(&mut self, changes: Value) {
        self.now += 0.01;
        self.state.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        self.state["timestamp"] = timestamp(self.now).into();
        self.hear(Topic::State, &self.state.clone()).unwrap();
    }

    fn answer_request(&mut self, seconds: f64) {
        let request = self.action(seconds, "stateRequest").unwrap();
        self.say(json!({"actionStates": request["actions"]}));
    }

    fn accept(&mut self, order: &Value) {
        let nodes = order["nodes"].as_array().unwrap();
        self.say(json!({
            "orderId": order["orderId"], "orderUpdateId": order["orderUpdateId"],
            "lastNodeId": nodes[0]["nodeId"], "nodeStates": nodes[1..],
        }));
    }

    fn status(&self) -> AgvStatus {
        self.master.status(self.now)
    }
}

fn each(order: &Value, list: &str, key: &str) -> Value {
    order[list].as_array().unwrap().iter().map(|it| it[key].clone()).collect()
}

#[test]
fn a_release_becomes_a_base_and_a_horizon() {
    let (_, order) = Pair::driving();
    assert_eq!(each(&order, "nodes", "sequenceId"), json!([0, 2, 4, 6]));
    assert_eq!(each(&order, "nodes", "released"), json!([true, true, true, false]));
    assert_eq!(each(&order, "edges", "sequenceId"), json!([1, 3, 5]));
    assert_eq!(each(&order, "edges", "released"), json!([true, true, false]));
    assert_eq!(each(&order, "edges", "maxSpeed"), json!([0.8, 0.8, 0.8]));
    let position = json!({"x": 1.0, "y": 0.0, "mapId": "map", "allowedDeviationXY": 0.05});
    assert_eq!(order["nodes"][1]["nodePosition"], position);
    assert!(order["timestamp"].as_str().unwrap().starts_with("2027-01-15T08:00:01.2"));
}

#[test]
fn an_update_joins_the_end_of_the_base_and_is_repeated_until_it_is_taken() {
    let (mut pair, order) = Pair::driving();
    pair.release(4);
    let update = pair.sent(0.1, Topic::Order).remove(0);
    assert_eq!((&update["orderId"], &update["orderUpdateId"]), (&order["orderId"], &json!(1)));
    assert_eq!(update["nodes"][0], order["nodes"][2]);

    pair.release(5);
    assert!(pair.sent(0.1, Topic::Order).is_empty());
    assert_eq!(pair.sent(REPEAT, Topic::Order)[0]["nodes"], update["nodes"]);
    pair.say(json!({"orderUpdateId": 1}));
    assert_eq!(pair.sent(0.0, Topic::Order)[0]["nodes"][0], update["nodes"][1]);
}

#[test]
fn a_state_that_has_been_overtaken_changes_nothing() {
    let (mut pair, order) = Pair::driving();
    let old = pair.state.clone();
    pair.say(json!({"lastNodeId": order["nodes"][1]["nodeId"], "driving": true}));
    let status = pair.status();
    pair.hear(Topic::State, &old).unwrap();
    assert_eq!((status.passed, pair.status()), (2, status));
}

#[test]
fn a_recalled_base_stays_ahead_until_the_vehicle_has_dropped_it_and_stands() {
    let (mut pair, _) = Pair::driving();
    pair.master.set_release(Release { id: 2, ..Release::default() });
    assert!(pair.action(0.1, "cancelOrder").is_some() && pair.action(0.5, "cancelOrder").is_some());
    pair.say(json!({"nodeStates": [], "driving": true}));
    assert!(pair.action(0.5, "cancelOrder").is_none());
    assert_eq!(
        (pair.status().release, pair.status().ahead),
        (0, vec![node(1.0).position, node(2.0).position])
    );
    pair.say(json!({"driving": false}));
    pair.sent(0.0, Topic::Order);
    assert_eq!((pair.status().release, pair.status().ahead), (2, vec![]));
}

#[test]
fn a_vehicle_that_stands_is_not_believed_while_an_order_may_be_on_its_way() {
    let mut pair = Pair::ready("2.1.0");
    pair.release(3);
    assert_eq!(pair.sent(0.1, Topic::Order).len(), 1);
    pair.master.set_release(Release { id: 2, ..Release::default() });
    pair.say(json!({}));
    pair.sent(0.1, Topic::Order);
    assert_eq!((pair.status().release, pair.status().ahead.len()), (0, 3));
    pair.answer_request(OVERTAKING);
    pair.sent(0.0, Topic::Order);
    assert_eq!(pair.status().release, 2);
}

#[test]
fn an_earlier_master_controls_order_is_reported_and_cancelled() {
    let mut pair = Pair { state: Pair::driving().0.state, ..Pair::new("2.1.0") };
    pair.say(json!({}));
    assert_eq!(pair.status().ahead, [node(1.0).position, node(2.0).position]);
    assert!(pair.action(0.1, "cancelOrder").is_some());
}

#[test]
fn a_vehicle_that_restarts_or_rejects_an_order_no_longer_keeps_to_its_release() {
    let (mut pair, _) = Pair::driving();
    pair.say(json!({"orderId": "", "lastNodeId": "", "nodeStates": []}));
    assert_eq!((pair.status().release, pair.status().fault), (0, None));

    let mut pair = Pair::ready("2.1.0");
    pair.release(3);
    let id = pair.sent(0.1, Topic::Order).remove(0)["orderId"].take();
    pair.say(json!({"errors": [{
        "errorType": "noRouteError", "errorLevel": "WARNING", "errorDescription": "too\nfar",
        "errorReferences": [{"referenceKey": "orderId", "referenceValue": id}],
    }]}));
    let fault = (Fault::OrderRejected, "has rejected its order: noRouteError (too far)".into());
    assert_eq!((pair.status().release, pair.status().fault), (0, Some(fault)));
}

#[test]
fn each_fault_is_told_apart() {
    let at = |map, known| json!({"x": 0, "y": 0, "theta": 0, "mapId": map, "positionInitialized": known});
    for (changes, fault) in [
        (json!({"operatingMode": "MANUAL"}), Fault::ManualMode),
        (json!({"errors": [{"errorType": "motor", "errorLevel": "FATAL"}]}), Fault::Error),
        (json!({"safetyState": {"eStop": "MANUAL", "fieldViolation": false}}), Fault::Error),
        (json!({"agvPosition": at("map", false)}), Fault::NotLocalised),
        (json!({"agvPosition": at("cellar", true)}), Fault::OtherMap),
    ] {
        let mut pair = Pair::ready("2.1.0");
        pair.say(changes);
        pair.release(3);
        assert_eq!(pair.status().fault.map(|it| it.0), Some(fault));
        assert!(pair.sent(0.1, Topic::Order).is_empty());
    }
    let (mut gone, mut silent) = (Pair::ready("2.1.0"), Pair::ready("2.1.0"));
    gone.hear(Topic::Connection, &json!({"connectionState": "CONNECTIONBROKEN"})).unwrap();
    silent.now += 5.0;
    assert_eq!([gone, silent].map(|it| it.status().fault.unwrap().0), [Fault::Offline; 2]);
}

#[test]
fn a_message_that_is_not_valid_is_dropped_with_the_cause() {
    let (mut pair, _) = Pair::driving();
    let (before, state) = (pair.status(), pair.state.clone());
    for (key, value, cause) in [
        ("driving", json!("yes"), "not valid"),
        ("serialNumber", json!("0043"), "another manufacturer or serial number"),
        ("information", json!("x".repeat(LARGEST_MESSAGE)), "the limit is 1048576"),
        (
            "agvPosition",
            json!({"x": 1e300, "y": 0, "theta": 0, "mapId": "map", "positionInitialized": true}),
            "agvPosition",
        ),
    ] {
        let mut message = state.clone();
        (message[key], message["timestamp"]) = (value, timestamp(START + 9.0).into());
        assert!(pair.hear(Topic::State, &message).unwrap_err().contains(cause), "{key}");
    }
    let (text, mut random) = (state.to_string().into_bytes(), fastrand::Rng::with_seed(1));
    for _ in 0..200 {
        assert!(pair.master.hear(pair.now, Topic::State, &text[..random.usize(..text.len())]).is_err());
    }
    assert_eq!(pair.status(), before);
}

#[test]
fn a_factsheet_limits_the_orders_and_is_held_against_the_parameters() {
    let mut pair = Pair::ready("2.1.0");
    let sheet = json!({
        "physicalParameters": {"speedMax": 0.5, "width": 0.6, "length": 1.0},
        "protocolLimits": {"maxArrayLens": {"order.nodes": 3}},
    });
    pair.hear(Topic::Factsheet, &sheet).unwrap();
    pair.release(9);
    assert_eq!(each(&pair.sent(0.1, Topic::Order)[0], "nodes", "released"), json!([true, true, true]));
    assert_eq!((pair.master.misfits(0.4, 1.0).len(), pair.master.misfits(0.6, 0.5).len()), (2, 0));
}

#[test]
fn version_2_0_has_both_names_for_the_list_of_instant_actions() {
    let [old, new] = ["2.0.0", "2.1.0"].map(|it| Pair::new(it).action(0.1, "stateRequest").unwrap());
    assert_eq!((&old["instantActions"], &new["instantActions"]), (&old["actions"], &Value::Null));
    assert!(["1.1.0", "2.2.0", "2.0", ""].iter().all(|it| it.parse::<Version>().is_err()));
}

#[test]
fn no_name_can_change_a_topic() {
    assert_eq!(address("2.0.0").topic(Topic::Order), "uagv/v2/acme/0042/order");
    for bad in ["", "a/b", "+", "#", "$SYS", "a\0", &"x".repeat(101)] {
        let error = Address::new("uagv", "acme", bad, "2.0.0".parse().unwrap(), "map").unwrap_err();
        assert_eq!(error.field, "serial_number");
    }
}
