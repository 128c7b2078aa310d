//! Saves what the planner was asked as scenario files, so that a failure in the field can be replayed.

use std::path::PathBuf;

use r2r::stgcs_planner::srv::SaveScenario::{Response, Service};

use crate::fleet::{Fleet, Reason, RobotConfig, RobotStatus, RobotView};
use crate::ros::clock;
use crate::ros::parameters::Parameters;
use crate::ros::rcl::ServiceRequest;
use crate::ros::responses::respond;
use crate::{InputError, Obstacle, Point, Robot, Scenario, save_scenario};

/// How many failures of one run are kept on disk. The next takes the place of the oldest.
const KEPT_FAILURES: u64 = 20;

pub(super) struct Recorder {
    directory: PathBuf,
    pub(super) saves_failures: bool,
    request: Option<Scenario>,
    failure: Option<Scenario>,
    failure_is_new: bool,
    /// In the names of the files, so that a restart overwrites none.
    run: u64,
    requests_saved: u64,
    failures_saved: u64,
}

impl Recorder {
    pub(super) fn new(parameters: &mut Parameters) -> Result<Self, InputError> {
        let usual = log_directory().join("stgcs_planner").to_string_lossy().into_owned();
        let directory = std::path::absolute(parameters.or("save_directory", usual)?)
            .map_err(|cause| InputError::new("save_directory", cause))?;
        Ok(Self {
            directory,
            saves_failures: Self::saves_failures(parameters)?,
            request: None,
            failure: None,
            failure_is_new: false,
            run: clock::wall_time() as u64,
            requests_saved: 0,
            failures_saved: 0,
        })
    }

    pub(super) fn saves_failures(parameters: &mut Parameters) -> Result<bool, InputError> {
        parameters.or("save_failures", false)
    }

    /// Notes what the fleet is asked as it begins a replan.
    pub(super) fn note_request(&mut self, fleet: &Fleet, now: f64) {
        self.request = whole_task(fleet, now);
    }

    /// Notes a robot's new status, in case it is a failure.
    pub(super) fn note_status(&mut self, fleet: &Fleet, status: &RobotStatus, now: f64) {
        let failure = match status.reason {
            // The very search that failed. The fleet sees the other two without one.
            Some(Reason::NoPath | Reason::Timeout) => fleet.last_failure().cloned(),
            Some(Reason::StartOccupied | Reason::GoalOccupied) => whole_task(fleet, now),
            _ => None,
        };
        if failure.is_some() {
            (self.failure, self.failure_is_new) = (failure, true);
        }
    }

    pub(super) fn answer(&mut self, request: ServiceRequest<Service>) {
        let (scenario, missing) = match request.message.failure {
            true => (&self.failure, "no request has failed yet"),
            false => (&self.request, "nothing has been planned yet"),
        };
        let Some(scenario) = scenario.clone() else {
            return respond(request, Response { message: missing.into(), ..Response::default() });
        };
        self.requests_saved += 1;
        self.save(scenario, format!("request-{}", self.requests_saved), |saved| {
            let response = match saved {
                Ok(path) => Response { success: true, path, message: String::new() },
                Err(message) => Response { message, ..Response::default() },
            };
            respond(request, response);
        });
    }

    /// Saves the last failure, if it is new and that is wanted.
    pub(super) fn review(&mut self) {
        let wanted = std::mem::take(&mut self.failure_is_new) && self.saves_failures;
        let Some(scenario) = self.failure.as_ref().filter(|_| wanted) else { return };
        let name = format!("failure-{}", self.failures_saved % KEPT_FAILURES + 1);
        self.failures_saved += 1;
        self.save(scenario.clone(), name, |saved| match saved {
            Ok(path) => log::warn!("saved a failed request; replay it with: stgcs plan {path}"),
            Err(cause) => log::error!("could not save a failed request: {cause}"),
        });
    }

    /// Writes on another thread, since a disk can be slow, and hands `then` the path or the error.
    fn save(
        &self,
        scenario: Scenario,
        name: String,
        then: impl FnOnce(Result<String, String>) + Send + 'static,
    ) {
        let directory = self.directory.clone();
        let path = directory.join(format!("{}-{name}.yaml", self.run));
        let write = move || {
            std::fs::create_dir_all(&directory)
                .map_err(|cause| format!("{}: {cause}", directory.display()))?;
            save_scenario(&path, &scenario).map_err(|error| error.to_string())?;
            Ok(path.display().to_string())
        };
        tokio::task::spawn_blocking(move || then(write()));
    }
}

/// Every robot whose position is known, from where it is at `now` to its goal, among the obstacles.
fn whole_task(fleet: &Fleet, now: f64) -> Option<Scenario> {
    let (floor, config) = (fleet.regions()?, fleet.config());
    let free = |point| floor.nearest(point, config.goal_tolerance).unwrap_or(point);
    let robot = |(view, own): (RobotView<'_>, &RobotConfig)| {
        let start = free(view.trajectory.map(|trajectory| trajectory.position(now)).or(view.position)?);
        let radius = own.radius + own.tracking_margin.unwrap_or(config.tracking_margin);
        let goal = view.goal.map_or(start, |goal| free(goal.position));
        let mut robot = Robot::new(view.name, start, goal, radius, own.velocity);
        if own.base.is_some() {
            robot.base = own.base;
            robot.start_heading = view.trajectory.and_then(|trajectory| trajectory.heading(now));
            robot.goal_heading = view.goal.and_then(|goal| goal.heading);
        }
        Some(robot)
    };
    let robots = fleet.robots().zip(&config.robots).filter_map(robot).collect();
    let mut scenario = Scenario::new(floor.clone(), robots);
    scenario.obstacles = obstacles_from(fleet, now);
    Some(scenario)
}

/// The fleet's obstacles, with `origin` as their time 0.
pub(super) fn obstacles_from(fleet: &Fleet, origin: f64) -> Vec<Obstacle> {
    let rebased = |obstacle: &Obstacle| {
        let track = obstacle.track.shifted(-origin, Point::zeros());
        let mut rebased = Obstacle::new(&obstacle.name, obstacle.radius, track);
        rebased.present = 0.0..obstacle.present.end - origin;
        rebased
    };
    fleet.obstacles().filter(|obstacle| obstacle.present.end >= origin).map(rebased).collect()
}

/// Where ROS keeps its logs.
fn log_directory() -> PathBuf {
    let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let home = || variable("ROS_HOME").unwrap_or_else(|| variable("HOME").unwrap_or_default().join(".ros"));
    variable("ROS_LOG_DIR").unwrap_or_else(|| home().join("log"))
}
