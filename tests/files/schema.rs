//! The JSON Schema and the reader agree.

use std::fs;
use std::sync::LazyLock;

use boon::{Compiler, SchemaIndex, Schemas};
use serde_json::{Value, json};

use super::{BASES, JSON, in_project, load};

const SCHEMA: &str = include_str!("../../schema/scenario.schema.json");

/// Refusals that come from several values together, which a schema cannot express.
const BEYOND_A_SCHEMA: [&str; 7] = [
    "not convex",
    "not on one line",
    "times must rise",
    "min must be below max",
    "before it begins",
    "cannot be read",
    "needs it",
];

const FLAGS: [&str; 3] = ["/allow_unknown", "/base/stamped_cmd_vel", "/robots/2/base/reverse"];

pub fn accepts(document: &Value) -> bool {
    static COMPILED: LazyLock<(Schemas, SchemaIndex)> = LazyLock::new(|| {
        let (mut schemas, mut compiler) = (Schemas::new(), Compiler::new());
        compiler.add_resource("urn:scenario", serde_json::from_str(SCHEMA).unwrap()).unwrap();
        let index = compiler.compile("urn:scenario", &mut schemas).unwrap();
        (schemas, index)
    });
    COMPILED.0.validate(document, COMPILED.1).is_ok()
}

/// Every document that differs from `value` in one place: by another value, one more, or one less.
fn neighbours(value: &Value) -> Vec<Value> {
    let mut found = Vec::from([
        json!(null),
        json!(-1),
        json!(0),
        json!(2.5),
        json!(1e10),
        json!("text"),
        json!([]),
        json!({}),
    ]);
    let changed = |change: &dyn Fn(&mut Value)| {
        let mut copy = value.clone();
        change(&mut copy);
        copy
    };
    for (index, item) in value.as_array().into_iter().flatten().enumerate() {
        found.push(changed(&|copy| drop(copy.as_array_mut().unwrap().remove(index))));
        found.push(changed(&|copy| copy.as_array_mut().unwrap().push(json!(0))));
        found.extend(neighbours(item).iter().map(|other| changed(&|copy| copy[index] = other.clone())));
    }
    for (key, item) in value.as_object().into_iter().flatten() {
        found.push(changed(&|copy| drop(copy.as_object_mut().unwrap().remove(key))));
        found.extend(["extra", "x-extra", "blocked_from"].map(|key| changed(&|copy| copy[key] = json!(50))));
        found.extend(neighbours(item).iter().map(|other| changed(&|copy| copy[key] = other.clone())));
    }
    found
}

#[test]
fn on_every_small_change_to_a_scenario() {
    let mut on_map: Value = serde_yaml::from_str(include_str!("version1/on_map.yaml")).unwrap();
    on_map["map"] = json!(in_project("tests/files/version1/room.yaml"));
    on_map["keepout"] = on_map["map"].clone();
    let mut with_bases: Value = serde_yaml::from_str(BASES).unwrap();
    with_bases["base"]["max_speed"] = json!(2);
    with_bases["base"]["stamped_cmd_vel"] = json!(true);
    on_map["unreported"] = json!({
        "boxes": [{"name": "pallet", "centre": [1, 2], "size": [1.2, 0.8], "heading": 0.5}],
        "people": [{"name": "worker", "radius": 0.25, "track": [[0, 1, 1], [5, 2, 1]]}],
    });
    let (mut accepted, mut refused) = (0, 0);
    for document in [serde_json::from_str(JSON).unwrap(), on_map, with_bases].iter().flat_map(neighbours) {
        match load("s.json", document.to_string()) {
            // Nav2's files spell yes and no as 1 and 0, and the reader takes that everywhere.
            Ok(_) if FLAGS.iter().any(|flag| document.pointer(flag).is_some_and(Value::is_number)) => {}
            Ok(_) => {
                assert!(accepts(&document), "only the schema refuses {document}");
                accepted += 1;
            }
            Err(error) if BEYOND_A_SCHEMA.iter().any(|cause| error.cause.contains(cause)) => {}
            Err(error) => {
                assert!(!accepts(&document), "only the reader refuses {document}: {error}");
                refused += 1;
            }
        }
    }
    assert!(accepted > 100 && refused > 100, "{accepted} accepted, {refused} refused");
}

#[test]
fn on_the_keys_of_each_table() {
    let schema: Value = serde_json::from_str(SCHEMA).unwrap();
    for (table, definition) in [
        ("", ""),
        ("/velocity", "/definitions/velocity"),
        ("/base", "/definitions/base"),
        ("/robots/0", "/definitions/robot"),
        ("/obstacles/0", "/definitions/obstacle"),
        ("/obstacles/0/present", "/definitions/obstacle/properties/present"),
    ] {
        let mut document: Value = serde_json::from_str(JSON).unwrap();
        document["base"] = serde_yaml::from_str::<Value>(BASES).unwrap()["base"].take();
        document.pointer_mut(table).unwrap()["?"] = json!(0);
        let cause = load("s.json", document.to_string()).unwrap_err().cause;
        let mut known: Vec<_> = cause.split_once("the keys here are ").unwrap().1.split(", ").collect();
        let mut listed: Vec<_> =
            schema.pointer(definition).unwrap()["properties"].as_object().unwrap().keys().collect();
        known.sort_unstable();
        listed.sort_unstable();
        assert_eq!(known, listed);
    }
}

#[test]
fn on_a_base_that_nothing_completes() {
    let mut document: Value = serde_yaml::from_str(BASES).unwrap();
    document["base"] = Value::Null;
    assert!(!accepts(&document) && load("s.json", document.to_string()).is_err());
}

#[test]
fn on_the_examples() {
    let files = fs::read_dir(in_project("examples")).unwrap().map(|entry| entry.unwrap().path());
    let examples: Vec<_> = files.filter(|path| path.extension().is_some_and(|it| it == "yaml")).collect();
    assert!(examples.len() >= 3);
    for path in examples {
        let mut document: serde_yaml::Value = serde_yaml::from_slice(&fs::read(&path).unwrap()).unwrap();
        document.apply_merge().unwrap();
        assert!(accepts(&serde_json::to_value(document).unwrap()), "{}", path.display());
        stgcs_planner::load_scenario(path).unwrap();
    }
}
