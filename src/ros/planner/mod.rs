//! `planner_node`: messages into the [`Fleet`], and its answers back out.

mod action_server;
mod diagnostics;
mod inputs;
mod markers;
mod navigation;
mod outputs;
mod recorder;
mod scenario_service;

use std::collections::HashSet;
use std::process::ExitCode;
use std::time::Duration;

use r2r::ServiceRequest;
use r2r::geometry_msgs::msg::PoseStamped;
use r2r::nav_msgs::msg::Odometry;
use r2r::std_msgs::msg::Header;
use r2r::std_srvs::srv::{SetBool, Trigger};
use r2r::stgcs_planner::msg::{ConvexRegions, ObstacleTracks, RobotGoals};
use r2r::stgcs_planner::srv::{PlanScenario, SaveScenario};

use self::action_server::ActionRequest;
use self::diagnostics::Health;
use self::markers::Markers;
use self::navigation::Navigation;
use self::outputs::Outputs;
use self::recorder::Recorder;
use self::scenario_service::ScenarioService;
use super::endpoints::respond;
use super::frames::Placement;
use super::parameters::ParameterChange;
use super::{Node, NodeError, messages, qos, startup};
use crate::fleet::{self, Fleet, Outcome, Output};

/// How often the fleet is told the time when nothing else happens.
const TICK: Duration = Duration::from_millis(50);
/// How often markers and the actions' feedback are published.
const DISPLAY: Duration = Duration::from_millis(200);
/// How often diagnostics are published.
const REVIEW: Duration = Duration::from_secs(1);

/// An obstacle report up to this many seconds older than the last one was overtaken on its way.
const OVERTAKEN: f64 = 0.25;

/// A robot whose odometry cannot be used this many times running is lost. One bad message changes nothing.
const UNUSABLE: u32 = 3;

enum Event {
    Regions(ConvexRegions),
    Obstacles(ObstacleTracks),
    Goals(RobotGoals),
    /// With the robot's place in [`Planner::actions`], as in the next three.
    GoalPose(usize, PoseStamped),
    Odometry(usize, Box<Odometry>),
    Action(usize, ActionRequest),
    Cancel(usize, ServiceRequest<Trigger::Service>),
    Pause(ServiceRequest<SetBool::Service>),
    PlanScenario(Box<ServiceRequest<PlanScenario::Service>>),
    SaveScenario(ServiceRequest<SaveScenario::Service>),
    Parameters(ParameterChange),
    Replanned(Option<Box<Outcome>>),
    Tick,
    Display,
    Review,
}

struct Planner {
    fleet: Fleet,
    frame: String,
    /// One for each robot that has ever been in the fleet. Its topics and services stay when it leaves.
    actions: Vec<Navigation>,
    /// For each of those, how many messages of odometry in a row could not be used.
    unusable_odometry: Vec<u32>,
    action_patience: f64,
    /// Regions that wait for a transform. They are sent once, so they cannot just be dropped.
    unplaced_regions: Option<ConvexRegions>,
    /// The obstacles that came before the clock ran.
    early_obstacles: Option<ObstacleTracks>,
    obstacles_stamp: f64,
    outputs: Outputs,
    markers: Markers,
    health: Health,
    scenarios: ScenarioService,
    recorder: Recorder,
}

/// Runs the node until it is stopped.
pub fn main() -> ExitCode {
    startup::run("stgcs_planner", serve)
}

async fn serve(node: &mut Node<Event>) -> Result<(), NodeError> {
    let mut planner = Planner::new(node)?;
    planner.subscribe(node)?;
    log::info!("planning for a team of {} in the frame {}", planner.actions.len(), planner.frame);
    let outcome = planner.run(node).await;
    planner.actions.iter_mut().for_each(|action| action.abandon("the planner has stopped"));
    outcome
}

impl Planner {
    fn new(node: &mut Node<Event>) -> Result<Self, NodeError> {
        let parameters = node.parameters();
        let (frame, fleet) = (parameters.frame()?, Fleet::new(parameters.fleet()?)?);
        let action_patience = navigation::patience(parameters)?;
        let (scenarios, recorder) = (ScenarioService::new(parameters)?, Recorder::new(parameters)?);
        node.track_frames(&frame)?;
        node.parameters().refuse_unknown()?;

        Ok(Self {
            actions: Vec::new(),
            unusable_odometry: Vec::new(),
            fleet,
            frame,
            action_patience,
            unplaced_regions: None,
            early_obstacles: None,
            obstacles_stamp: 0.0,
            outputs: Outputs::new(),
            markers: Markers::new(node)?,
            health: Health::new(node)?,
            scenarios,
            recorder,
        })
    }

    fn subscribe(&mut self, node: &mut Node<Event>) -> Result<(), NodeError> {
        self.connect_robots(node)?;
        node.subscribe_latched_or_not("regions", Event::Regions)?;
        // The second hears every publisher, but may lose a report that is sent only once.
        node.subscribe("obstacles", qos::reliable(1), Event::Obstacles)?;
        node.subscribe("obstacles", qos::newest(), Event::Obstacles)?;
        node.subscribe("goals", qos::reliable(100 + self.actions.len()), Event::Goals)?;
        node.serve("pause", Event::Pause)?;
        node.serve("plan_scenario", |request| Event::PlanScenario(Box::new(request)))?;
        node.serve("save_scenario", Event::SaveScenario)?;
        node.on_parameter_change(Event::Parameters);
        node.every(TICK, || Event::Tick);
        node.every(DISPLAY, || Event::Display);
        node.every(REVIEW, || Event::Review);
        Ok(())
    }

    /// Makes the topics and services of the fleet's robots that have none yet.
    fn connect_robots(&mut self, node: &mut Node<Event>) -> Result<(), NodeError> {
        let known: HashSet<_> = self.actions.iter().map(|action| action.robot().to_owned()).collect();
        for robot in self.fleet.config().robots.iter().map(|it| &it.name).filter(|it| !known.contains(*it)) {
            let place = self.actions.len();
            // Whoever finds an input of this node has then found its outputs too.
            self.outputs.add(node, robot)?;
            self.actions.push(Navigation::new(node, robot, move |request| Event::Action(place, request))?);
            self.unusable_odometry.push(0);
            let odometry = move |message| Event::Odometry(place, Box::new(message));
            node.subscribe(&format!("{robot}/odom"), qos::newest(), odometry)?;
            let goal = move |message| Event::GoalPose(place, message);
            node.subscribe(&format!("{robot}/goal_pose"), qos::reliable(1), goal)?;
            node.serve(&format!("{robot}/cancel"), move |request| Event::Cancel(place, request))?;
        }
        Ok(())
    }

    /// Handles events until the node is stopped. The fleet is polled straight after each, so that an order
    /// to brake never waits for a timer.
    async fn run(&mut self, node: &mut Node<Event>) -> Result<(), NodeError> {
        let mut before = 0.0;
        while let Some(first) = node.next().await {
            let mut next = Some(first);
            while let Some(event) = next {
                // A fleet that has yet to hear that time jumped back would forget what this event tells it.
                let now = node.now().unwrap_or_default();
                if now < std::mem::replace(&mut before, now) {
                    self.advance(node);
                }
                // Odometry can come thousands of times a second, so all that is at hand shares one poll.
                let shares_poll = matches!(event, Event::Odometry(..));
                self.handle(node, event)?;
                next = if shares_poll { node.next_at_hand() } else { None };
            }
            self.advance(node);
        }
        Ok(())
    }

    fn handle(&mut self, node: &mut Node<Event>, event: Event) -> Result<(), NodeError> {
        match event {
            Event::Regions(message) => self.hear_regions(node, message),
            Event::Obstacles(message) => self.hear_obstacles(node, message),
            Event::Goals(message) => {
                let heard = self.hear_goals(node, &message);
                self.health.judge("goals", heard);
            }
            Event::GoalPose(place, message) => {
                let heard = self.hear_goal(node, place, &message);
                self.health.judge(format_args!("{}/goal_pose", self.actions[place].robot()), heard);
            }
            Event::Odometry(place, message) => {
                let heard = self.hear_odometry(node, place, &message);
                self.health.judge(format_args!("{}/odom", self.actions[place].robot()), heard);
            }
            Event::Action(place, request) => {
                self.actions[place].handle(request, &mut self.fleet, node.now(), |it| place_goal(node, it));
            }
            Event::Cancel(place, request) => self.cancel(place, request),
            Event::Pause(request) => self.pause(request),
            Event::PlanScenario(request) => self.scenarios.answer(node, *request, &self.fleet),
            Event::SaveScenario(request) => self.recorder.answer(request),
            Event::Parameters(change) => self.change_parameters(node, change)?,
            Event::Replanned(Some(outcome)) => self.fleet.finish(node.now().unwrap_or_default(), *outcome),
            Event::Replanned(None) => log::error!("an internal error ended a replan; the trajectories stand"),
            Event::Tick => self.take_up_waiting(node),
            Event::Display => self.display(node),
            Event::Review => self.review(node),
        }
        Ok(())
    }

    /// Tells the fleet the time, starts the replan that it wants, and passes on what it has to say.
    fn advance(&mut self, node: &mut Node<Event>) {
        let Some(now) = node.now() else { return };
        if let Some(job) = self.fleet.poll(now) {
            node.in_background(move || Box::new(job.run()), Event::Replanned);
            self.recorder.note_request(&self.fleet, now);
        }
        self.publish(now);
        for action in &mut self.actions {
            action.follow(&mut self.fleet, now, self.action_patience);
        }
    }

    fn publish(&mut self, now: f64) {
        let header = messages::header(&self.frame, now);
        for output in self.fleet.take_outputs() {
            match output {
                Output::Trajectory { robot, plan_id, trajectory, heading } => {
                    self.outputs.trajectory(&header, &robot, plan_id, &trajectory, heading);
                }
                Output::Status { robot, status } => {
                    self.outputs.status(&header, &robot, &status);
                    self.recorder.note_status(&self.fleet, &status, now);
                }
                Output::Warning(warning) => log::warn!("{warning}"),
                Output::Restarted => {
                    self.actions.iter_mut().for_each(|it| it.abandon("the clock jumped back"))
                }
            }
        }
        self.outputs.heartbeats(&header, &self.fleet, now);
    }

    fn hear_regions(&mut self, node: &Node<Event>, mut message: ConvexRegions) {
        // Regions hold until they are replaced, however old their stamp.
        message.header.stamp = Default::default();
        self.unplaced_regions = None;
        match node.placement(&message.header) {
            Ok(placement) => {
                let heard = inputs::regions(&message.regions, placement).and_then(|regions| {
                    self.fleet.set_regions(regions, message.clearance).map_err(|error| error.to_string())
                });
                if heard.is_ok() {
                    self.scenarios.clearance = message.clearance;
                }
                self.health.judge("regions", heard);
            }
            Err(cause) => {
                log::warn!("regions are set aside: {cause}");
                self.unplaced_regions = Some(message);
            }
        }
    }

    fn hear_obstacles(&mut self, node: &Node<Event>, message: ObstacleTracks) {
        let Some(now) = node.now() else {
            self.early_obstacles = Some(message);
            return;
        };
        let stamp = messages::seconds(&message.header.stamp);
        if stamp != 0.0 && (self.obstacles_stamp - OVERTAKEN..self.obstacles_stamp).contains(&stamp) {
            return;
        }
        let heard = node.placement(&message.header).and_then(|placement| {
            let tracks = inputs::tracks(&message.tracks, placement)?;
            self.fleet.set_obstacles(now, stamp, tracks).map_err(|error| error.to_string())
        });
        if heard.is_ok() {
            self.obstacles_stamp = stamp;
        }
        self.health.judge("obstacles", heard);
    }

    fn take_up_waiting(&mut self, node: &Node<Event>) {
        if let Some(message) = self.unplaced_regions.take() {
            self.hear_regions(node, message);
        }
        if let Some(message) = self.early_obstacles.take() {
            self.hear_obstacles(node, message);
        }
    }

    fn hear_goals(&mut self, node: &Node<Event>, message: &RobotGoals) -> Result<(), String> {
        self.set_goals(&inputs::goals(&message.goals, place_goal(node, &message.header)?)?)
    }

    fn hear_goal(&mut self, node: &Node<Event>, place: usize, message: &PoseStamped) -> Result<(), String> {
        let goal = inputs::goal(message, place_goal(node, &message.header)?)?;
        let robot = self.actions[place].robot().to_owned();
        self.set_goals(&[(&robot, goal)])
    }

    fn set_goals(&mut self, goals: &[(&str, fleet::Goal)]) -> Result<(), String> {
        self.fleet.set_goals(goals).map_err(|error| error.to_string())?;
        let named = |action: &&mut Navigation| goals.iter().any(|(robot, _)| *robot == action.robot());
        self.actions.iter_mut().filter(named).for_each(Navigation::pre_empt);
        Ok(())
    }

    fn hear_odometry(&mut self, node: &Node<Event>, place: usize, message: &Odometry) -> Result<(), String> {
        let (action, unusable) = (&mut self.actions[place], &mut self.unusable_odometry[place]);
        let Some(now) = node.now().filter(|_| self.fleet.robot(action.robot()).is_some()) else {
            return Ok(());
        };
        let placement = node.placement(&message.header);
        let is_placed = placement.is_ok();
        let heard = placement.and_then(|placement| {
            let odometry = inputs::odometry(message, placement)?;
            self.fleet.set_odometry(now, action.robot(), odometry).map_err(|error| error.to_string())?;
            action.heading = odometry.heading.unwrap_or_default();
            Ok(())
        });
        *unusable = if heard.is_ok() { 0 } else { unusable.saturating_add(1) };
        if !is_placed || *unusable >= UNUSABLE {
            self.fleet.set_unplaced(now, action.robot()).map_err(|error| error.to_string())?;
        }
        heard
    }

    fn cancel(&mut self, place: usize, request: ServiceRequest<Trigger::Service>) {
        let action = &mut self.actions[place];
        let outcome = self.fleet.cancel(action.robot());
        action.cancelled();
        let message = outcome.as_ref().err().map(ToString::to_string).unwrap_or_default();
        respond(request, Trigger::Response { success: outcome.is_ok(), message });
    }

    fn pause(&mut self, request: ServiceRequest<SetBool::Service>) {
        self.fleet.pause(request.message.data);
        let message = if request.message.data { "the fleet is paused" } else { "the fleet goes on" };
        log::info!("{message}");
        respond(request, SetBool::Response { success: true, message: message.into() });
    }

    fn change_parameters(
        &mut self,
        node: &mut Node<Event>,
        change: ParameterChange,
    ) -> Result<(), NodeError> {
        let before: Vec<_> = self.fleet.config().robots.iter().map(|robot| robot.name.clone()).collect();
        let fixed = ["frame_id", "save_directory", "start", "transform_tolerance"];
        let changeable = |name: &str| !name.rsplit('.').next().is_some_and(|key| fixed.contains(&key));
        node.change_parameters(change, changeable, |parameters| {
            let (config, patience) = (parameters.fleet()?, navigation::patience(parameters)?);
            let (longest, saving) =
                (ScenarioService::longest(parameters)?, Recorder::saves_failures(parameters)?);
            self.fleet.configure(config).map_err(|mut error| {
                if error.field == "regions" {
                    error.cause.push_str(". Make the same change in the region node first");
                }
                error
            })?;
            (self.action_patience, self.scenarios.longest, self.recorder.saves_failures) =
                (patience, longest, saving);
            Ok(())
        });
        let header = messages::header(&self.frame, node.now().unwrap_or_default());
        for robot in before.iter().filter(|robot| self.fleet.robot(robot).is_none()) {
            log::info!("{robot} has left the fleet");
            self.outputs.farewell(&header, robot);
        }
        self.connect_robots(node)
    }

    fn display(&mut self, node: &Node<Event>) {
        let Some(now) = node.now() else { return };
        let header = messages::header(&self.frame, now);
        self.markers.publish(&self.fleet, &self.frame, now);
        self.actions.iter().for_each(|action| action.report(&self.fleet, &header, now));
    }

    fn review(&mut self, node: &Node<Event>) {
        if node.now().is_none() {
            log::warn!("use_sim_time is set: waiting for /clock");
        }
        let figures = self.fleet.diagnostics(node.now().unwrap_or_default());
        self.recorder.review();
        self.health.publish(&figures, node.now());
    }
}

/// A goal holds whenever it was made, so one that is stamped by another clock, as by an RViz without
/// `use_sim_time`, is taken with the latest transform.
fn place_goal(node: &Node<Event>, header: &Header) -> Result<Placement, String> {
    match node.check_stamp(header) {
        Ok(()) => node.placement(header),
        Err(cause) => {
            log::warn!("ignored the stamp of a goal: {cause}");
            node.placement(&messages::header(&header.frame_id, 0.0))
        }
    }
}
