//! Saves what the planner was asked as scenario files, so that a failure in the field can be replayed.

use std::path::PathBuf;

use r2r::ServiceRequest;
use r2r::stgcs_planner::srv::SaveScenario::{Response, Service};

use crate::fleet::Fleet;
use crate::io::save_scenario;
use crate::problem::{InputError, Scenario};
use crate::ros::clock;
use crate::ros::endpoints::respond;
use crate::ros::parameters::Parameters;

/// How many failures of one run are kept on disk. The next takes the place of the oldest.
const KEPT_FAILURES: u64 = 20;

pub(super) struct Recorder {
    directory: PathBuf,
    pub(super) saves_failures: bool,
    /// In the names of the files, so that a restart overwrites none.
    run: u64,
    requests_saved: u64,
    failures_saved: u64,
    failures_seen: u64,
}

impl Recorder {
    pub(super) fn new(parameters: &mut Parameters) -> Result<Self, InputError> {
        let usual = log_directory().join("stgcs_planner").to_string_lossy().into_owned();
        let directory = std::path::absolute(parameters.or("save_directory", usual)?)
            .map_err(|cause| InputError::new("save_directory", cause))?;
        Ok(Self {
            directory,
            saves_failures: Self::saves_failures(parameters)?,
            run: clock::wall_time() as u64,
            requests_saved: 0,
            failures_saved: 0,
            failures_seen: 0,
        })
    }

    pub(super) fn saves_failures(parameters: &mut Parameters) -> Result<bool, InputError> {
        parameters.or("save_failures", false)
    }

    pub(super) fn answer(&mut self, request: ServiceRequest<Service>, fleet: &Fleet) {
        let (scenario, missing) = match request.message.failure {
            true => (fleet.last_failure(), "no request has failed yet"),
            false => (fleet.last_request(), "nothing has been planned yet"),
        };
        let Some(scenario) = scenario.cloned() else {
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

    /// Saves the last failure, if that is wanted and the count of `failures` has risen.
    pub(super) fn review(&mut self, fleet: &Fleet, failures: u64) {
        let news = std::mem::replace(&mut self.failures_seen, failures) < failures;
        let Some(scenario) = fleet.last_failure().filter(|_| news && self.saves_failures) else { return };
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

/// Where ROS keeps its logs.
fn log_directory() -> PathBuf {
    let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let home = || variable("ROS_HOME").unwrap_or_else(|| variable("HOME").unwrap_or_default().join(".ros"));
    variable("ROS_LOG_DIR").unwrap_or_else(|| home().join("log"))
}
