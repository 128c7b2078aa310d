//! `stgcs render` and `stgcs bench`, run as a user runs them. tests/browser tests the player itself.

mod bench;
mod fleet_sizes;
mod generate;
mod headings;
mod render;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use roxmltree::{Document, Node};
use serde_json::{Value, json};
use tempfile::TempDir;

/// A name that would do harm if it were taken for markup, a script or a placeholder.
const MARKUP: &str = r#"</script><img src=x onerror="alert(1)">&amp;'{{style}}]]><!--"#;

/// An empty folder to run the command in.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl ToString) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents.to_string()).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_stgcs"));
        command.current_dir(self.0.path()).args(line.split(' '));
        command
    }

    /// Standard output and standard error of a command that must end with this code.
    #[track_caller]
    fn run(&self, line: &str, code: i32) -> (String, String) {
        let output = self.command(line).output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(code), "{line}: {stderr}");
        (stdout, stderr)
    }
}

/// A hall of 10 m by 6 m, in which robots of radius 0.25 go 8 m east in lanes of their own.
fn hall(names: &[&str]) -> Value {
    let robot = |(lane, name)| json!({"name": name, "start": [1, lane], "goal": [9, lane]});
    json!({
        "regions": [[[0, 0], [10, 0], [10, 6], [0, 6]]],
        "safe_radius": 0.5,
        "velocity": {"min": [-1, -1], "max": [1, 1]},
        "robots": (1..).zip(names).map(robot).collect::<Vec<_>>(),
    })
}

fn by_id<'a>(svg: &'a Document, id: &str) -> Node<'a, 'a> {
    svg.descendants().find(|node| node.attribute("id") == Some(id)).unwrap()
}

fn tagged<'a>(root: Node<'a, 'a>, tag: &str) -> Vec<Node<'a, 'a>> {
    root.descendants().filter(|node| node.tag_name().name() == tag).collect()
}

fn texts<'a>(root: Node<'a, 'a>, tag: &str) -> Vec<&'a str> {
    tagged(root, tag).iter().filter_map(Node::text).collect()
}
