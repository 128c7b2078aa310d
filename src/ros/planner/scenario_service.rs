//! `plan_scenario`: plans a scenario that has nothing to do with the live fleet.

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use r2r::geometry_msgs::msg::Vector3;
use r2r::stgcs_planner::msg::ScenarioRobot;
use r2r::stgcs_planner::srv::PlanScenario::{Request, Response, Service};
use stgcs_core::geometry::tolerance;
use stgcs_fleet::limits::MAX_ROBOTS;
use tokio::sync::Semaphore;

use super::{inputs, outputs, recorder};
use crate::fleet::{self, Config, Fleet};
use crate::ros::frames::Placement;
use crate::ros::parameters::Parameters;
use crate::ros::rcl::ServiceRequest;
use crate::ros::responses::respond;
use crate::ros::{Node, messages};
use crate::{
    FreeSpace, GeometryError, InputError, Obstacle, PlanError, Point, Robot, Scenario, Settings, Trajectory,
    VelocityBounds, plan,
};

/// The most requests that are planned or waiting. More are told that the service is busy.
const MOST_REQUESTS: usize = 16;

pub(super) struct ScenarioService {
    /// The longest that one request may take.
    pub(super) longest: Duration,
    /// What the fleet's regions keep from the walls, or 0.
    pub(super) clearance: f64,
    places: Arc<Semaphore>,
    /// Requests take turns on one thread, which leaves the other cores to the live fleet.
    turn: Arc<Semaphore>,
}

impl ScenarioService {
    pub(super) fn new(parameters: &mut Parameters) -> Result<Self, InputError> {
        let (places, turn) = (Arc::new(Semaphore::new(MOST_REQUESTS)), Arc::new(Semaphore::new(1)));
        Ok(Self { longest: Self::longest(parameters)?, clearance: 0.0, places, turn })
    }

    pub(super) fn longest(parameters: &mut Parameters) -> Result<Duration, InputError> {
        parameters.duration("service_time_limit", Duration::from_secs(10))
    }

    pub(super) fn answer<E: 'static>(
        &self,
        node: &mut Node<E>,
        request: ServiceRequest<Service>,
        fleet: &Fleet,
    ) {
        let Ok(place) = Arc::clone(&self.places).try_acquire_owned() else {
            return respond(
                request,
                failure("busy", format!("{MOST_REQUESTS} requests are waiting already")),
            );
        };
        let task = match self.task(node, &request.message, fleet) {
            Ok(task) => task,
            Err(cause) => return respond(request, failure("invalid", cause)),
        };
        let turn = Arc::clone(&self.turn);
        tokio::spawn(async move {
            let _held = (place, turn.acquire().await);
            let response = tokio::task::spawn_blocking(move || task.run()).await;
            respond(
                request,
                response.unwrap_or_else(|_| failure("no_path", "an internal error ended planning")),
            );
        });
    }

    fn task<E: 'static>(
        &self,
        node: &mut Node<E>,
        request: &Request,
        fleet: &Fleet,
    ) -> Result<PlanningCall, Box<dyn Error>> {
        let (placement, begins) =
            (node.placement(&request.header)?, messages::seconds(&request.header.stamp));
        inputs::at_most(request.robots.len(), MAX_ROBOTS, "robots")?;
        let mut parameters = node.parameters().clone();
        let read = |(index, message)| {
            robot(message, placement, &mut parameters).map_err(|cause| format!("robots[{index}]: {cause}"))
        };
        let robots: Vec<_> = request.robots.iter().enumerate().map(read).collect::<Result<_, _>>()?;
        let floor = match request.regions.as_slice() {
            [] => self.current_floor(fleet, &robots)?,
            regions => FreeSpace::new(inputs::regions(regions, placement)?),
        };
        let mut scenario = Scenario::new(floor, robots);
        let tracks = inputs::tracks(&request.obstacles, placement)?;
        scenario.obstacles = obstacles(tracks, begins, fleet.config())?;
        let settings = self.settings(request, &fleet.config().planning)?;
        Ok(PlanningCall { scenario, settings, frame: parameters.frame()?, begins })
    }

    fn current_floor(&self, fleet: &Fleet, robots: &[Robot]) -> Result<FreeSpace, String> {
        let too_large =
            |robot: &&Robot| self.clearance > 0.0 && robot.radius > self.clearance + tolerance::CHECK;
        if let Some(Robot { name, radius, .. }) = robots.iter().find(too_large) {
            return Err(format!(
                "{name} has radius {radius}, more than the regions' clearance of {}",
                self.clearance
            ));
        }
        let largest = robots.iter().map(|robot| robot.radius).fold(0.0, f64::max);
        fleet
            .regions_for(largest)
            .cloned()
            .ok_or_else(|| "the request has no regions, and nor has the planner".into())
    }

    fn settings(&self, request: &Request, usual: &Settings) -> Result<Settings, InputError> {
        let mut settings = usual.clone();
        settings.time_limit = self.longest;
        settings.threads = 1;
        if !request.planner.is_empty() {
            settings.planner = request.planner.parse()?;
        }
        if !request.solver.is_empty() {
            settings.solver = request.solver.parse()?;
        }
        if request.time_limit != 0.0 {
            let asked = messages::time_limit(request.time_limit)
                .map_err(|cause| InputError::new("time_limit", cause))?;
            settings.time_limit = asked.min(self.longest);
        }
        Ok(settings)
    }
}

struct PlanningCall {
    scenario: Scenario,
    settings: Settings,
    frame: String,
    /// The stamp of the scenario's time 0.
    begins: f64,
}

impl PlanningCall {
    fn run(self) -> Response {
        let plan = match plan(&self.scenario, &self.settings) {
            Ok(plan) => plan,
            Err(PlanError::Failed(failed)) => return failure(failed.status, failed.message),
            Err(error) => return failure("invalid", error),
        };
        let header = messages::header(&self.frame, self.begins);
        let message = |(robot, trajectory): (&Robot, &Trajectory)| {
            outputs::trajectory_message(
                &header,
                &robot.name,
                &trajectory.shifted(self.begins, Point::zeros()),
            )
        };
        Response {
            status: "solved".into(),
            message: String::new(),
            trajectories: self.scenario.robots.iter().zip(&plan.trajectories).map(message).collect(),
            sum_of_costs: plan.sum_of_costs,
            makespan: plan.makespan,
            planning_time: messages::duration(plan.runtime.as_secs_f64()),
        }
    }
}

fn failure(status: impl ToString, message: impl ToString) -> Response {
    Response { status: status.to_string(), message: message.to_string(), ..Response::default() }
}

fn robot(
    message: &ScenarioRobot,
    placement: Placement,
    parameters: &mut Parameters,
) -> Result<Robot, Box<dyn Error>> {
    let name = &message.name;
    let radius = match message.radius {
        0.0 => parameters.radius(name)?,
        radius => radius,
    };
    let velocity = match own_velocity(message).map_err(|cause| format!("velocity: {cause}"))? {
        Some(velocity) => velocity,
        None => parameters.velocity(name)?,
    };
    let mut robot =
        Robot::new(name, placement.point(&message.start), placement.point(&message.goal), radius, velocity);
    robot.start_time = message.start_time;
    Ok(robot)
}

fn own_velocity(message: &ScenarioRobot) -> Result<Option<VelocityBounds>, GeometryError> {
    let [min, max] =
        [&message.min_velocity, &message.max_velocity].map(|&Vector3 { x, y, .. }| Point::new(x, y));
    let axes = (min != Point::zeros() || max != Point::zeros()).then(|| VelocityBounds::axes(min, max));
    match (axes.transpose()?, message.max_speed) {
        (axes, 0.0) => Ok(axes),
        (Some(axes), speed) => axes.with_max_speed(speed).map(Some),
        (None, speed) => VelocityBounds::speed(speed).map(Some),
    }
}

/// The obstacles as a fleet would predict them at `begins`, with that as their time 0.
fn obstacles(tracks: Vec<fleet::Track>, begins: f64, usual: &Config) -> Result<Vec<Obstacle>, InputError> {
    let mut config = usual.clone();
    config.robots.clear();
    let mut fleet = Fleet::new(config)?;
    fleet.set_obstacles(begins, begins, tracks)?;
    Ok(recorder::obstacles_from(&fleet, begins))
}
