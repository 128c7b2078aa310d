//! Reads and writes plan files: the planner's answer, as JSON.

use std::collections::HashMap;
use std::path::Path;

use serde_json::{Value, json};

use super::document::Table;
use super::error::quoted;
use super::values::{VERSION, check_version, read_trajectory, waypoint_rows};
use super::{Field, FileError, layout, limits, read_document, write_atomically};
use crate::geometry::Trajectory;
use crate::problem::{Cause, Failure, InputError, Plan, Scenario, Status};

const SOLVED: &str = "solved";
const CAUSES: [Cause; 5] =
    [Cause::Impossible, Cause::NotFound, Cause::StepLimit, Cause::Numerical, Cause::Withheld];
const FAILURES: [Status; 4] = [Status::StartOccupied, Status::GoalOccupied, Status::NoPath, Status::Timeout];

/// What a plan file says about a scenario.
pub struct PlanFile {
    /// A place for each robot, in the scenario's order.
    pub trajectories: Vec<Option<Trajectory>>,
    /// Why there is no plan, if the file says that there is none.
    pub failure: Option<Failure>,
}

/// Writes the plan of a scenario as `stgcs plan` does, whole or not at all.
pub fn save_plan(path: impl AsRef<Path>, scenario: &Scenario, plan: &Plan) -> Result<(), FileError> {
    write_atomically(path.as_ref(), answer_json(scenario, Ok(plan)).as_bytes())
}

/// Reads from a plan file a trajectory for each robot of the scenario, in the scenario's order.
///
/// Anyone may have written the file, so [`check`](crate::api::check) them before a robot follows them.
pub fn load_plan(path: impl AsRef<Path>, scenario: &Scenario) -> Result<Vec<Trajectory>, FileError> {
    let path = path.as_ref();
    let file = read_plan_file(path, scenario)?;
    if let Some(failure) = file.failure {
        return Err(FileError::new(path, format!("it holds no plan, but {}: {failure}", failure.status)));
    }
    let missing = |name| FileError::new(path, format!("it has no trajectory for {}", quoted(name)));
    let robots = file.trajectories.into_iter().zip(&scenario.robots);
    robots.map(|(trajectory, robot)| trajectory.ok_or_else(|| missing(&robot.name))).collect()
}

/// The text of a plan file.
pub fn answer_json(scenario: &Scenario, answer: Result<&Plan, &Failure>) -> String {
    let text = layout::json(&match answer {
        Ok(plan) => {
            let robots = scenario.robots.iter().zip(&plan.trajectories);
            let trajectories = robots.map(|(robot, motion)| trajectory_entry(&robot.name, motion));
            json!({
                "version": VERSION,
                "status": SOLVED,
                "sum_of_costs": plan.sum_of_costs,
                "makespan": plan.makespan,
                "lower_bound": plan.lower_bound,
                "relaxation_bound": plan.relaxation_bound,
                "graph_edges": plan.graph_edges,
                "runtime_s": plan.runtime.as_secs_f64(),
                "trajectories": trajectories.collect::<Value>(),
            })
        }
        Err(failure) => json!({
            "version": VERSION,
            "status": failure.status.to_string(),
            "cause": failure.cause.map(|cause| cause.to_string()),
            "message": failure.message,
            "robot": failure.robot,
            "blockers": failure.blockers,
        }),
    });
    if text.len() as u64 > limits::FILE_BYTES {
        let limit = limits::FILE_BYTES >> 20;
        log::warn!("the plan is larger than {limit} MiB, so `stgcs check` and `stgcs render` cannot read it");
    }
    text
}

fn trajectory_entry(robot: &str, trajectory: &Trajectory) -> Value {
    let mut entry = json!({"robot": robot, "waypoints": waypoint_rows(trajectory)});
    if let Some(headings) = trajectory.headings() {
        entry["headings"] = headings.into();
    }
    entry
}

/// Reads a plan file. Unknown keys are passed over, so that other planners and later releases may add some.
pub fn read_plan_file(path: &Path, scenario: &Scenario) -> Result<PlanFile, FileError> {
    read_document(path, |root| {
        check_version(root)?;
        let table = root.open()?;
        let failure = read_failure(table)?;
        let trajectories = match failure {
            Some(_) => vec![None; scenario.robots.len()],
            None => read_trajectories(table.require("trajectories")?, scenario)?,
        };
        Ok(PlanFile { trajectories, failure })
    })
}

/// Whether this is a plan file that holds a failure, and so no work that could be lost.
pub fn holds_failure(path: &Path) -> bool {
    matches!(read_document(path, |root| read_failure(root.open()?)), Ok(Some(_)))
}

fn read_failure(table: Table) -> Result<Option<Failure>, InputError> {
    let Some(field) = table.get("status") else { return Ok(None) };
    let name = field.text()?;
    if name == SOLVED {
        return Ok(None);
    }
    let status = FAILURES.into_iter().find(|status| status.to_string() == name);
    let cause = table.optional("cause", Field::text)?;
    Ok(Some(Failure {
        cause: CAUSES.into_iter().find(|known| cause == Some(known.to_string())),
        status: status.ok_or_else(|| field.refuse(format!("{} is not a status", quoted(&name))))?,
        robot: table.optional("robot", Field::text)?,
        blockers: table.optional("blockers", |list| list.list(usize::MAX, Field::text))?.unwrap_or_default(),
        message: table.optional("message", Field::text)?.unwrap_or(name),
    }))
}

fn read_trajectories(list: Field, scenario: &Scenario) -> Result<Vec<Option<Trajectory>>, InputError> {
    let places: HashMap<_, _> = scenario.robots.iter().map(|robot| &robot.name).zip(0_usize..).collect();
    let mut trajectories = vec![None; scenario.robots.len()];
    list.list(limits::BODIES, |item| {
        let table = item.open()?;
        let robot = table.require("robot")?;
        let name = robot.text()?;
        let Some(&place) = places.get(&name) else {
            return Err(robot.refuse(format!("the scenario has no robot named {}", quoted(&name))));
        };
        match trajectories[place].replace(read_entry(table, scenario.robots[place].base.is_some())?) {
            Some(_) => Err(robot.refuse(format!("{} has a trajectory already", quoted(&name)))),
            None => Ok(()),
        }
    })?;
    Ok(trajectories)
}

/// A trajectory with its headings. For a robot with no base, `headings` may be another planner's key with
/// another meaning, so there it is passed over unless it fits.
fn read_entry(table: Table, has_base: bool) -> Result<Trajectory, InputError> {
    let trajectory = read_trajectory(table.require("waypoints")?)?;
    let Some(field) = table.get("headings") else { return Ok(trajectory) };
    let with_headings = field
        .list(limits::WAYPOINTS, Field::number)
        .and_then(|headings| trajectory.clone().with_headings(headings).map_err(|error| field.refuse(error)));
    if has_base { with_headings } else { Ok(with_headings.unwrap_or(trajectory)) }
}
