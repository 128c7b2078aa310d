//! `stgcs plan`, `stgcs example` and the help.

use serde_json::json;

use super::{Folder, HALL};

#[test]
fn a_plan_is_json_on_standard_output_and_nothing_else_is_said() {
    let folder = Folder::new();
    folder.write("one.yaml", HALL.replace("  - {name: r1", "#").replace("r0,", "r0, start_time: 2,"));
    let run = folder.run("stgcs plan one.yaml").exits(0);
    let plan = run.json();
    assert_eq!((&plan["status"], run.stderr.as_str()), (&json!("solved"), ""));
    assert_eq!(
        plan["trajectories"],
        json!([{"robot": "r0", "waypoints": [[2.0, 1.0, 1.0], [10.0, 9.0, 1.0]]}])
    );
    for key in ["sum_of_costs", "makespan", "lower_bound"] {
        assert!((plan[key].as_f64().unwrap() - 8.0).abs() < 1e-6, "{key}");
    }
    assert!(plan["runtime_s"].as_f64().unwrap() > 0.0);
    assert!(plan.get("relaxation_bound").is_none() && plan.get("graph_edges").is_none());
}

#[test]
fn every_planner_and_solver_gives_a_plan_that_passes_the_check() {
    let folder = Folder::new();
    folder
        .write("cross.yaml", HALL.replace("start: [9, 1], goal: [1, 1]", "start: [8, 1.8], goal: [2, 0.2]"));
    for planner in ["auto", "pbs", "rp", "sp"] {
        for solver in ["search", "relaxation"] {
            let flags = format!("--planner {planner} --solver {solver} --disc-sides 4 --seed 3");
            let run = folder.run(&format!("stgcs plan cross.yaml {flags} | tee p.json")).exits(0);
            for key in ["relaxation_bound", "graph_edges"] {
                assert_eq!(run.json()[key].is_number(), solver == "relaxation", "{flags}: {key}");
            }
            folder.run("stgcs check cross.yaml p.json").exits(0);
        }
    }
}

#[test]
fn a_failure_names_its_status_its_robot_and_what_is_in_the_way() {
    let folder = Folder::new();
    folder.write(
        "s.yaml",
        format!("{HALL}obstacles: [{{name: cart, radius: 0.3, track: [[0, 5, 5], [4, 9, 1]]}}]"),
    );
    let run = folder.run("stgcs plan s.yaml").exits(1);
    let failure = run.json();
    assert_eq!(failure["status"], "goal_occupied");
    assert_eq!((&failure["robot"], &failure["blockers"]), (&json!("r0"), &json!(["cart"])));
    let message = failure["message"].as_str().unwrap();
    assert!(message.contains("r0") && message.contains("cart") && run.stderr.contains(message));
}

#[test]
fn the_time_limit_is_passed_on() {
    let run = Folder::new().run("stgcs example warehouse | stgcs plan - --time-limit 0").exits(1);
    assert_eq!(run.json()["status"], "timeout");
}

#[test]
fn bad_input_names_the_file_the_field_and_the_cause() {
    let folder = Folder::new();
    folder.write("bad.yaml", HALL.replace("name: r1", "name: r0"));
    folder.run("stgcs plan bad.yaml").refuses("bad.yaml:6: robots[1].name: the name \"r0\" is used twice");
    folder.run("stgcs plan absent.yaml").refuses("absent.yaml: cannot be read");
    folder.run("stgcs plan .").refuses(".: cannot be read");
}

#[test]
fn bad_options_are_refused_by_name() {
    let folder = Folder::new();
    for option in [
        "--planner best",
        "--solver exact",
        "--time-limit -1",
        "--time-limit nan",
        "--improve 0,5",
        "--seed x",
        "--threads 1000000",
        "--disc-sides 3",
        "--robots 1",
        "--radius 0.3",
    ] {
        folder.run(&format!("stgcs plan hall.yaml {option}")).refuses(option.split(' ').next().unwrap());
    }
    folder.run("stgcs plan hall.yaml --time-limit inf").exits(0);
}

#[test]
fn names_cannot_command_the_terminal() {
    let folder = Folder::new();
    folder.write("s.yaml", HALL.replace("name: r0, start: [1, 1]", r#"name: "\e[2J", start: [1, 7]"#));
    let run = folder.run("stgcs plan s.yaml").exits(1);
    assert_eq!(run.json()["robot"], "\u{1b}[2J");
    assert!(!run.stdout.contains('\u{1b}') && !run.stderr.contains('\u{1b}'), "{run:?}");
}

#[test]
fn every_example_is_solved_alike_on_any_number_of_threads() {
    let folder = Folder::new();
    for name in ["", "aisle", "warehouse", "bases"] {
        folder
            .run(&format!("stgcs example {name} > s.yaml && stgcs plan s.yaml | stgcs check s.yaml -"))
            .exits(0);
        let plan = |threads| folder.run(&format!("stgcs plan s.yaml --threads {threads}")).json();
        assert_eq!(plan(1)["trajectories"], plan(3)["trajectories"]);
    }
}

#[test]
fn the_help_has_examples_and_those_on_its_first_page_work() {
    let folder = Folder::new();
    for subcommand in ["plan", "check", "regions", "example"] {
        let help = folder.run(&format!("stgcs {subcommand} --help")).exits(0).stdout;
        assert!(help.contains("Examples:\n  stgcs "), "{help}");
    }
    let help = folder.run("stgcs --help").exits(0).stdout;
    for line in help.lines().filter(|line| line.starts_with("  stgcs ")) {
        folder.run(line).exits(0);
    }
    assert!(folder.path("plan.html").exists());
}
