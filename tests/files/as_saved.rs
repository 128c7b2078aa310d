//! Files as people and their editors save them mean what the clean file means.

use stgcs_planner::load_plan;

use super::{JSON, PLAN, YAML, assert_same, edited, load, with_file};

#[track_caller]
fn assert_reads_as_clean(name: &str, contents: impl AsRef<[u8]>) {
    assert_same(&load(name, contents).unwrap(), &load("clean.yaml", YAML).unwrap());
}

fn encodings(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{text}");
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    vec![
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
        utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes),
        encoding_rs::WINDOWS_1252.encode(text).0.into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        format!("{text}\u{1a}").into(),
    ]
}

#[test]
fn scenarios_in_any_encoding_and_line_ending() {
    for (name, text) in [("s.yaml", YAML), ("s.json", JSON)] {
        for contents in encodings(text) {
            assert_reads_as_clean(name, contents);
        }
    }
}

#[test]
fn plans_in_any_encoding_and_line_ending() {
    let scenario = load("s.yaml", YAML).unwrap();
    let read = |contents: &[u8]| with_file("PLAN.JSON", contents, |path| load_plan(path, &scenario)).unwrap();
    for contents in encodings(PLAN) {
        assert_eq!(read(&contents), read(PLAN.as_bytes()));
    }
}

#[test]
fn a_stray_byte_does_not_garble_the_rest() {
    assert_reads_as_clean("s.yaml", [b"# caf\xe9\n", YAML.as_bytes()].concat());
}

#[test]
fn the_contents_choose_the_syntax_and_not_the_name() {
    for name in ["S.YAML", "s.yml", "S.JSON", "s.txt", "scenario"] {
        assert_reads_as_clean(name, YAML);
        assert_reads_as_clean(name, JSON);
    }
}

#[test]
fn document_markers() {
    for (before, after) in [("---\n", ""), ("%YAML 1.2\n---\n", "...\n"), ("---\n---\n", "---\n# the end\n")]
    {
        assert_reads_as_clean("s.yaml", format!("{before}{YAML}{after}"));
    }
}

#[test]
fn anchors_and_merges() {
    let shared =
        "x-slow: &slow {max_speed: 0.5}\nx-tug: &tug {radius: 0.4, start_time: 7, velocity: *slow}\n";
    let robots = edited(YAML, "radius: 0.4, velocity: {max_speed: 0.5}", "<<: *tug");
    assert_reads_as_clean("s.yaml", format!("{shared}{robots}"));
}

#[test]
fn numbers_in_any_spelling() {
    for half in ["5e-1", "5E-1", ".5", "+0.5", "0.50", "'0.5'", "!!float 0.5"] {
        assert_reads_as_clean("s.yaml", edited(YAML, "safe_radius: 0.5", &format!("safe_radius: {half}")));
    }
    assert_reads_as_clean("s.yaml", edited(YAML, "horizon: 50", "horizon: 050"));
    assert_reads_as_clean("s.yaml", edited(YAML, "-1.0", "\u{2212}1.0"));
    assert_reads_as_clean("s.json", edited(JSON, "0.5", "5e-1"));
}

#[test]
fn a_number_as_a_name_keeps_its_spelling() {
    for name in ["7", "007", "1.10", "1e3", "0x1F", "true", "no"] {
        let scenario = load("s.yaml", edited(YAML, "Zoë", name)).unwrap();
        assert_eq!(scenario.robots[0].name, name);
    }
    for name in ["7", "12345678901234567891"] {
        assert_eq!(load("s.json", edited(JSON, "\"Zoë\"", name)).unwrap().robots[0].name, name);
    }
}

#[test]
fn an_empty_optional_key_is_absent() {
    let empty = "    start: [1, 1]\n    radius:\n    velocity: ~\n    start_time: null\n";
    assert_reads_as_clean("s.yaml", edited(YAML, "    start: [1, 1]\n", empty) + "map:\n");
    let bare = edited(YAML.split("  - {name: cart").next().unwrap(), "horizon: 50", "horizon:");
    let scenario = load("s.yaml", bare).unwrap();
    assert_eq!((scenario.horizon, scenario.obstacles.len()), (None, 0));
}

#[test]
fn json_with_tabs_a_trailing_comma_or_escaped_names() {
    assert_reads_as_clean("s.json", JSON.replace("  ", "\t"));
    assert_reads_as_clean("s.json", edited(JSON, "  ]\n}", "  ],\n}"));
    let scenario = load("s.json", edited(JSON, "Zoë", r"\ud83e\udd16")).unwrap();
    assert_eq!(scenario.robots[0].name, "\u{1f916}");
}

#[test]
fn brackets_and_ampersands_in_comments_and_names_are_only_text() {
    let noise = "[&a ".repeat(100);
    let scenario =
        load("s.yaml", format!("# {noise}\n{}", edited(YAML, "Zoë", &format!("'{noise}'")))).unwrap();
    assert_eq!(scenario.robots[0].name, noise);
}
