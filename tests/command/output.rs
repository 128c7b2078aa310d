//! `--output`, and pipes.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use super::{Folder, HALL};

fn with_unsolvable() -> Folder {
    let folder = Folder::new();
    folder.write("unsolvable.yaml", HALL.replace("goal: [9, 1]", "goal: [9, 7]"));
    folder
}

#[test]
fn the_plan_goes_to_the_file_alone() {
    let folder = Folder::new();
    assert_eq!(folder.run("stgcs plan hall.yaml --output p.json").exits(0).stdout, "");
    folder.run("stgcs check hall.yaml p.json").exits(0);
    assert_eq!(folder.run("ls -A").stdout, "hall.yaml\np.json\n");
}

#[test]
fn no_failure_destroys_the_old_plan() {
    let folder = with_unsolvable();
    let old = folder.run("stgcs plan hall.yaml | tee p.json").exits(0).stdout;
    folder.run("stgcs plan absent.yaml --output p.json").refuses("absent.yaml");
    let run = folder.run("stgcs plan unsolvable.yaml --output p.json").exits(1);
    assert!(run.json()["status"] == "goal_occupied" && run.stderr.contains("p.json is left as it was"));
    // With no room for a single byte, the write itself fails.
    folder
        .run("trap '' XFSZ; ulimit -f 0; stgcs plan hall.yaml --output p.json")
        .refuses("cannot be written");
    assert_eq!(folder.read("p.json"), old);
    assert_eq!(folder.run("ls -A").stdout, "hall.yaml\np.json\nunsolvable.yaml\n");
}

#[test]
fn a_failure_is_written_where_nothing_is_lost() {
    let folder = with_unsolvable();
    folder.write("empty.json", "");
    folder.write("failed.json", r#"{"status": "timeout"}"#);
    for name in ["new.json", "empty.json", "failed.json"] {
        assert_eq!(folder.run(&format!("stgcs plan unsolvable.yaml --output {name}")).exits(1).stdout, "");
        assert!(folder.read(name).contains("goal_occupied"));
    }
}

#[test]
fn a_file_that_cannot_be_written_is_refused_before_the_work() {
    let folder = Folder::new();
    folder.run("stgcs plan absent.yaml --output nowhere/p.json").refuses("nowhere/p.json: cannot be written");
    folder.run("stgcs plan absent.yaml --output .").refuses("is a directory");
    folder.run("ln -s loop loop; stgcs plan absent.yaml --output loop").refuses("loop");
    folder.run("touch kept; chmod a-w kept; stgcs plan absent.yaml --output kept").refuses("read-only");
    folder.run("stgcs plan hall.yaml --output ./hall.yaml").refuses("it is an input too");
    assert_eq!(folder.read("hall.yaml"), HALL);
}

#[test]
fn links_and_permissions_are_kept() {
    let folder = Folder::new();
    let mode = |name| fs::metadata(folder.path(name)).unwrap().permissions().mode() & 0o777;
    folder.run("mkdir d; ln -s real.json d/link; umask 022; stgcs plan hall.yaml --output d/link").exits(0);
    assert_eq!(mode("d/real.json"), 0o644);
    folder
        .run("echo old > d/real.json; chmod 640 d/real.json; stgcs plan hall.yaml --output d/link")
        .exits(0);
    assert!(folder.path("d/link").is_symlink() && folder.read("d/real.json").contains("solved"));
    assert_eq!(mode("d/real.json"), 0o640);
}

#[test]
fn streams_are_written_as_they_are() {
    let folder = Folder::new();
    for output in ["-", "/dev/stdout", ">(cat)"] {
        assert_eq!(folder.run(&format!("stgcs plan hall.yaml --output {output}")).json()["status"], "solved");
    }
    folder.run("echo earlier > log; stgcs plan hall.yaml --output /dev/stdout >> log").exits(0);
    assert!(folder.read("log").starts_with("earlier\n{"));
    let run = folder.run("mkfifo pipe; cat pipe & stgcs plan hall.yaml --output pipe; wait").exits(0);
    assert_eq!(run.json()["status"], "solved");
}

#[test]
fn a_closed_pipe_is_quiet() {
    let folder = Folder::new();
    for line in
        ["stgcs plan hall.yaml", "stgcs plan hall.yaml --output /dev/stdout", "stgcs example", "stgcs --help"]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = folder.shell(line).stdout(writer).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{line}: {output:?}");
    }
}

#[test]
fn a_full_disk_is_not_quiet() {
    Folder::new().run("stgcs plan hall.yaml > /dev/full").refuses("standard output: cannot be written");
}
