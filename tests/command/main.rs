//! The `stgcs` command, run as a user runs it.

mod bases;
mod check;
mod limits;
mod maps;
mod movingai;
mod output;
mod plan;
mod terminal;

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

/// Two robots that swap ends of a hall.
const HALL: &str = "\
regions: [[[0, 0], [10, 0], [10, 2], [0, 2]]]
safe_radius: 0.5
velocity: {min: [-1, -1], max: [1, 1]}
robots:
  - {name: r0, start: [1, 1], goal: [9, 1]}
  - {name: r1, start: [9, 1], goal: [1, 1]}
";

/// A scratch folder that holds `hall.yaml`, in which shell commands find `stgcs`.
struct Folder(TempDir);

/// How a command ended.
#[derive(Debug)]
struct Run {
    code: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("hall.yaml", HALL);
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn shell(&self, line: &str) -> Command {
        let binary = PathBuf::from(env!("CARGO_BIN_EXE_stgcs"));
        let path = format!("{}:{}", binary.parent().unwrap().display(), std::env::var("PATH").unwrap());
        let mut command = Command::new("bash");
        command.args(["-o", "pipefail", "-c", line]).current_dir(self.0.path()).stdin(Stdio::null());
        command.env("PATH", path).env_remove("RUST_LOG");
        command
    }

    fn run(&self, line: &str) -> Run {
        let output = self.shell(line).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Run { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }
}

impl Run {
    #[track_caller]
    fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{self:?}");
        self
    }

    /// Asserts that the input was refused, with a message that holds `words` and with no result.
    #[track_caller]
    fn refuses(self, words: &str) {
        assert!(self.code == Some(2) && self.stderr.contains(words) && self.stdout.is_empty(), "{self:?}");
    }

    fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}
