//! `planner_node`: messages into the [`Fleet`], and its answers back out.

mod action_server;
mod diagnostics;
mod hearing;
mod hold;
mod inputs;
mod itinerary;
mod markers;
mod nav2;
mod navigation;
mod obstacles;
mod odometry_point;
mod outputs;
mod recorder;
mod regions;
mod scenario_service;
mod site;

use std::collections::HashSet;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use r2r::geometry_msgs::msg::PoseStamped;
use r2r::nav_msgs::msg::Odometry;
use r2r::std_msgs::msg::Header;
use r2r::std_srvs::srv::{SetBool, Trigger};
use r2r::stgcs_planner::msg::{
    AgvStatus, ConvexRegions, FollowerStatus, ObstacleTracks, RegionsBySize, RobotGoals, ScanStatus,
};
use r2r::stgcs_planner::srv::{PlanScenario, SaveScenario};

use self::action_server::ActionRequest;
use self::diagnostics::Health;
use self::hearing::place_goal;
use self::hold::Hold;
use self::markers::Markers;
use self::nav2::Action;
use self::navigation::Navigation;
use self::obstacles::ObstacleTopic;
use self::outputs::Outputs;
use self::recorder::Recorder;
use self::regions::Regions;
use self::scenario_service::ScenarioService;
use self::site::{SiteEvent, SiteRules, SiteTopics};
use super::parameters::{BaseTopic, ParameterChange};
use super::rcl::ServiceRequest;
use super::{Node, NodeError, messages, qos, startup};
use crate::fleet::{Fleet, Outcome, Output};

/// How often the fleet is told the time when nothing else happens.
const TICK: Duration = Duration::from_millis(50);
/// How often markers and the actions' feedback are published.
const DISPLAY: Duration = Duration::from_millis(200);
/// How often diagnostics are published.
const REVIEW: Duration = Duration::from_secs(1);

/// How long the node stays after it has aborted its actions. A client drops what it has yet to read from a node that
/// has left.
const LAST_RESULTS: Duration = Duration::from_millis(250);

/// Polling the fleet takes time in proportion to its size, and so does its odometry. So after a poll, odometry waits
/// this many times as long as the poll took, and shares the next. It never waits longer than [`LONGEST_REST`].
const REST_RATIO: u32 = 50;
const LONGEST_REST: Duration = Duration::from_millis(10);

/// With more seconds than this between two events, the loop has been held up. It then reads all its inputs before it
/// polls the fleet, which would take robots whose odometry is still waiting to be silent.
const HELD_UP: f64 = 2.0 * TICK.as_secs_f64();

enum PlannerEvent {
    Regions(ConvexRegions),
    RegionsBySize(RegionsBySize),
    /// With the place of its topic.
    Obstacles(usize, ObstacleTracks),
    Site(Box<SiteEvent>),
    Goals(RobotGoals),
    /// With the robot's place in [`PlannerNode::actions`], as in the next seven.
    GoalPose(usize, PoseStamped),
    Odometry(usize, Box<Odometry>),
    Cancel(usize, ServiceRequest<Trigger::Service>),
    Hold(usize, ServiceRequest<SetBool::Service>),
    FollowerStatus(usize, FollowerStatus),
    ScanStatus(usize, ScanStatus),
    AgvStatus(usize, Box<AgvStatus>),
    /// Also with the place of the robot's server.
    Action(usize, usize, ActionRequest),
    Pause(ServiceRequest<SetBool::Service>),
    PlanScenario(Box<ServiceRequest<PlanScenario::Service>>),
    SaveScenario(ServiceRequest<SaveScenario::Service>),
    Parameters(ParameterChange),
    Replanned(Option<Box<Outcome>>),
    /// Odometry has waited for a poll for long enough.
    Rested,
    /// What came while the loop was held up has been read.
    CaughtUp,
    Tick,
    Display,
    Review,
}

struct PlannerNode {
    fleet: Fleet,
    frame: String,
    /// One for each robot that has ever been in the fleet. Its topics and services stay when it leaves.
    actions: Vec<Navigation>,
    /// For each of those, how many messages of odometry in a row could not be used.
    unusable_odometry: Vec<u32>,
    /// For each of those, whether it is held.
    holds: Vec<Hold>,
    offered: Vec<Action>,
    action_settings: navigation::ActionSettings,
    regions: Regions,
    site: SiteTopics,
    /// Odometry causes no poll before this.
    rested: Instant,
    obstacles: Vec<ObstacleTopic>,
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

async fn serve(node: &mut Node<PlannerEvent>) -> Result<(), NodeError> {
    let mut planner = PlannerNode::new(node)?;
    planner.subscribe(node)?;
    log::info!("planning for a team of {} in the frame {}", planner.actions.len(), planner.frame);
    let outcome = planner.run(node).await;
    planner.actions.iter_mut().for_each(|action| action.abandon("the planner has stopped"));
    tokio::time::sleep(LAST_RESULTS).await;
    outcome
}

/// Subscribes to what the robot in this `place` says of itself, or what its master control says if it is an AGV.
fn subscribe_to_telemetry(
    node: &mut Node<PlannerEvent>,
    place: usize,
    robot: &str,
    odom_topic: &str,
) -> Result<(), NodeError> {
    if node.parameters().is_agv(robot) {
        let status = move |message| PlannerEvent::AgvStatus(place, Box::new(message));
        return node.subscribe(&format!("{robot}/agv_status"), qos::reliable(1), status);
    }
    node.subscribe(odom_topic, qos::newest(), move |message| {
        PlannerEvent::Odometry(place, Box::new(message))
    })?;
    let status = move |message| PlannerEvent::FollowerStatus(place, message);
    node.subscribe(&format!("{robot}/follower_status"), qos::latched(), status)?;
    let status = move |message| PlannerEvent::ScanStatus(place, message);
    node.subscribe(&format!("{robot}/scan_status"), qos::latched(), status)
}

impl PlannerNode {
    fn new(node: &mut Node<PlannerEvent>) -> Result<Self, NodeError> {
        let parameters = node.parameters();
        let (frame, mut fleet) = (parameters.frame()?, Fleet::new(parameters.fleet()?)?);
        let rules = SiteRules::default().reread(parameters, |_| true)?;
        fleet.set_site(rules.site()?);
        let (offered, action_settings) =
            (Action::offered(parameters)?, navigation::ActionSettings::read(parameters)?);
        let (scenarios, recorder) = (ScenarioService::new(parameters)?, Recorder::new(parameters)?);
        let robots = parameters.robots()?;
        parameters.topics(BaseTopic::Odometry, &robots)?;
        node.track_frames(&frame)?;
        node.parameters().refuse_unknown()?;

        Ok(Self {
            actions: Vec::new(),
            unusable_odometry: Vec::new(),
            holds: Vec::new(),
            fleet,
            frame,
            offered,
            action_settings,
            regions: Regions::default(),
            site: SiteTopics::new(node, rules)?,
            rested: Instant::now(),
            obstacles: node.parameters().obstacle_topics()?.into_iter().map(ObstacleTopic::new).collect(),
            outputs: Outputs::new(),
            markers: Markers::new(node)?,
            health: Health::new(node)?,
            scenarios,
            recorder,
        })
    }

    fn subscribe(&mut self, node: &mut Node<PlannerEvent>) -> Result<(), NodeError> {
        self.connect_robots(node)?;
        node.subscribe("regions_by_size", qos::latched(), PlannerEvent::RegionsBySize)?;
        node.subscribe_with_each("regions", [qos::latched(), qos::reliable(1)], PlannerEvent::Regions)?;
        for (place, topic) in self.obstacles.iter().enumerate() {
            // The second hears every publisher, but may lose a report that is sent only once.
            let profiles = [qos::reliable(1), qos::newest()];
            node.subscribe_with_each(&topic.name, profiles, move |it| PlannerEvent::Obstacles(place, it))?;
        }
        node.subscribe("goals", qos::reliable(100 + self.actions.len()), PlannerEvent::Goals)?;
        node.serve("pause", PlannerEvent::Pause)?;
        node.serve("plan_scenario", |request| PlannerEvent::PlanScenario(Box::new(request)))?;
        node.serve("save_scenario", PlannerEvent::SaveScenario)?;
        node.on_parameter_change(PlannerEvent::Parameters);
        node.every(TICK, || PlannerEvent::Tick);
        node.every(DISPLAY, || PlannerEvent::Display);
        node.every(REVIEW, || PlannerEvent::Review);
        Ok(())
    }

    /// Makes the topics and services of the fleet's robots that have none yet.
    fn connect_robots(&mut self, node: &mut Node<PlannerEvent>) -> Result<(), NodeError> {
        let known: HashSet<_> = self.actions.iter().map(|action| action.robot.clone()).collect();
        let robots = node.parameters().robots()?;
        let odom_topics = node.parameters().topics(BaseTopic::Odometry, &robots)?;
        for (robot, odom_topic) in robots.iter().zip(odom_topics).filter(|(it, _)| !known.contains(*it)) {
            let place = self.actions.len();
            // Whoever finds an input of this node has then found its outputs too.
            self.outputs.add(node, robot)?;
            self.holds.push(Hold::new(node, robot)?);
            let action = move |server, request| PlannerEvent::Action(place, server, request);
            self.actions.push(Navigation::new(node, robot, &self.offered, action)?);
            node.track_frames_of(robot)?;
            self.unusable_odometry.push(0);

            let goal = move |message| PlannerEvent::GoalPose(place, message);
            node.subscribe(&format!("{robot}/goal_pose"), qos::reliable(1), goal)?;
            node.serve(&format!("{robot}/cancel"), move |request| PlannerEvent::Cancel(place, request))?;
            node.serve(&format!("{robot}/hold"), move |request| PlannerEvent::Hold(place, request))?;
            subscribe_to_telemetry(node, place, robot, &odom_topic)?;
        }
        for action in self.actions.iter_mut().filter(|it| self.fleet.robot(&it.robot).is_some()) {
            action.point.offset = node.parameters().axle_offset(&action.robot)?;
        }
        self.connect_site(node)
    }

    fn connect_site(&mut self, node: &mut Node<PlannerEvent>) -> Result<(), NodeError> {
        if !self.fleet.site().is_empty() {
            self.outputs.add_restrictions(node, &self.frame)?;
        }
        self.site.connect(node, &mut self.fleet)
    }

    /// Handles events until the node is stopped. The fleet is polled straight after each, so that an order
    /// to brake does not wait for the next tick. Only a large fleet's steady streams wait a little.
    async fn run(&mut self, node: &mut Node<PlannerEvent>) -> Result<(), NodeError> {
        let (mut before, mut resting, mut catching_up) = (0.0, false, false);
        while let Some(event) = node.next().await {
            // A fleet that has yet to hear that time jumped back would forget what this event tells it.
            let now = node.now().unwrap_or_default();
            let elapsed = now - std::mem::replace(&mut before, now);
            if elapsed < 0.0 {
                self.advance(node);
            } else if elapsed > HELD_UP && !std::mem::replace(&mut catching_up, true) {
                node.after_inputs(PlannerEvent::CaughtUp);
            }
            let waits = matches!(
                event,
                PlannerEvent::Odometry(..)
                    | PlannerEvent::FollowerStatus(..)
                    | PlannerEvent::ScanStatus(..)
                    | PlannerEvent::AgvStatus(..)
            ) && Instant::now() < self.rested;
            resting &= !matches!(event, PlannerEvent::Rested);
            catching_up &= !matches!(event, PlannerEvent::CaughtUp);
            self.handle(node, event)?;
            if catching_up {
                continue;
            }
            if !waits {
                self.advance(node);
            } else if !std::mem::replace(&mut resting, true) {
                node.at(self.rested, PlannerEvent::Rested);
            }
        }
        Ok(())
    }

    fn handle(&mut self, node: &mut Node<PlannerEvent>, event: PlannerEvent) -> Result<(), NodeError> {
        match event {
            PlannerEvent::Regions(message) => {
                self.regions.hear(message);
                self.pass_on_regions(node);
            }
            PlannerEvent::RegionsBySize(message) => {
                self.regions.hear_sizes(message.sizes);
                self.pass_on_regions(node);
            }
            PlannerEvent::Obstacles(place, message) => self.hear_obstacles(node, place, message),
            PlannerEvent::Site(event) => {
                self.site.hear(node, &mut self.fleet, *event);
                self.connect_site(node)?;
            }
            PlannerEvent::Goals(message) => {
                let heard = self.hear_goals(node, &message);
                self.health.judge("goals", heard);
            }
            PlannerEvent::GoalPose(place, message) => {
                let heard = self.hear_goal(node, place, &message);
                self.health.judge(format_args!("{}/goal_pose", self.actions[place].robot), heard);
            }
            PlannerEvent::Odometry(place, message) => {
                let heard = self.hear_odometry(node, place, &message);
                self.health.judge(format_args!("{}/odom", self.actions[place].robot), heard);
            }
            PlannerEvent::Action(place, server, request) => {
                let placement = |robot: &str, header: &Header| place_goal(node, Some(robot), header);
                self.actions[place].handle(server, request, &mut self.fleet, node.now(), placement);
            }
            PlannerEvent::Cancel(place, request) => self.cancel(place, request, node.now()),
            PlannerEvent::Hold(place, request) => self.hold(place, request),
            PlannerEvent::FollowerStatus(place, message) => {
                let heard = self.hear_follower(node, place, &message);
                self.health.judge(format_args!("{}/follower_status", self.actions[place].robot), heard);
            }
            PlannerEvent::ScanStatus(place, message) => {
                let heard = self.hear_scan_status(node, place, message);
                self.health.judge(format_args!("{}/scan_status", self.actions[place].robot), heard);
            }
            PlannerEvent::AgvStatus(place, message) => {
                let heard = self.hear_agv(node, place, *message);
                self.health.judge(format_args!("{}/agv_status", self.actions[place].robot), heard);
            }
            PlannerEvent::Pause(request) => self.pause(request),
            PlannerEvent::PlanScenario(request) => self.scenarios.answer(node, *request, &self.fleet),
            PlannerEvent::SaveScenario(request) => self.recorder.answer(request),
            PlannerEvent::Parameters(change) => self.change_parameters(node, change)?,
            PlannerEvent::Replanned(Some(outcome)) => {
                self.fleet.finish(node.now().unwrap_or_default(), *outcome)
            }
            PlannerEvent::Replanned(None) => {
                log::error!("an internal error ended a replan; the trajectories stand")
            }
            PlannerEvent::Rested | PlannerEvent::CaughtUp => {}
            PlannerEvent::Tick => self.take_up_waiting(node),
            PlannerEvent::Display => self.display(node),
            PlannerEvent::Review => self.review(node),
        }
        Ok(())
    }

    /// Tells the fleet the time, starts the replan that it wants, and passes on what it has to say.
    fn advance(&mut self, node: &mut Node<PlannerEvent>) {
        let Some(now) = node.now() else { return };
        let began = Instant::now();
        let job = self.fleet.poll(now);
        self.rested = began + (began.elapsed() * REST_RATIO).min(LONGEST_REST);
        if let Some(job) = job {
            node.in_background(move || Box::new(job.run()), PlannerEvent::Replanned);
            self.recorder.note_request(&self.fleet, now);
        }
        self.publish(node, now);
        for action in &mut self.actions {
            action.follow(&mut self.fleet, now, self.action_settings);
        }
    }

    #[deny(clippy::wildcard_enum_match_arm, reason = "each new output needs a message")]
    fn publish(&mut self, node: &Node<PlannerEvent>, now: f64) {
        let header = messages::header(&self.frame, now);
        for (robot, release) in self.fleet.take_releases() {
            self.outputs.release(&header, &robot, &release);
        }
        for output in self.fleet.take_outputs() {
            match output {
                Output::Trajectory { robot, plan_id, trajectory, heading } => {
                    self.outputs.trajectory(&header, &robot, plan_id, &trajectory, heading);
                }
                Output::Status { robot, status } => {
                    self.outputs.status(&header, &robot, &status);
                    self.recorder.note_status(&self.fleet, &status, now);
                }
                Output::Restriction { robot, restriction } => {
                    self.outputs.restriction(&self.frame, &robot, restriction)
                }
                Output::DoorRequest { zone, requested } => self.site.request(&zone, requested),
                Output::Warning(warning) => log::warn!("{warning}"),
                Output::Restarted => {
                    self.actions.iter_mut().for_each(|it| it.abandon("the clock jumped back"));
                    self.holds.iter().for_each(|hold| hold.renew(&mut self.fleet));
                }
                other => log::error!("the node has no message for {other:?}"),
            }
        }
        // A follower that runs on its robot cannot tell that its frame is shared, and brakes when the heartbeats end.
        let watched =
            self.fleet.config().robots.iter().map(|it| it.name.as_str()).filter(|it| !node.shares_frame(it));
        self.outputs.heartbeats(&header, watched, now);
    }

    fn change_parameters(
        &mut self,
        node: &mut Node<PlannerEvent>,
        change: ParameterChange,
    ) -> Result<(), NodeError> {
        let before: Vec<_> = self.fleet.config().robots.iter().map(|robot| robot.name.clone()).collect();
        let fixed = [
            "axle_offset",
            "cmd_vel_topic",
            "frame_id",
            "nav2_actions",
            "obstacle_topics",
            "odom_topic",
            "save_directory",
            "scans",
            "start",
            "transform_tolerance",
            "use_scans",
        ];
        let changeable = |name: &str| {
            !name.rsplit('.').next().is_some_and(|key| fixed.contains(&key)) && !name.contains("vda5050.")
        };
        let files: Vec<&str> = ["site", "speed_mask"].into_iter().filter(|it| change.sets(it)).collect();
        node.change_parameters(change, changeable, |parameters| {
            let rules = self.site.rules.reread(parameters, |name| files.contains(&name))?;
            let site = rules.site()?;
            let (config, actions) = (parameters.fleet()?, navigation::ActionSettings::read(parameters)?);
            let (longest, saving) =
                (ScenarioService::longest(parameters)?, Recorder::saves_failures(parameters)?);
            let robots = parameters.robots()?;
            parameters.topics(BaseTopic::Odometry, &robots)?;
            self.fleet.configure(config).map_err(|mut error| {
                if error.field == "regions" {
                    error.cause.push_str(". Make the same change in the region node first");
                }
                error
            })?;
            (self.action_settings, self.scenarios.longest, self.recorder.saves_failures) =
                (actions, longest, saving);
            self.site.rules = rules;
            self.fleet.set_site(site);
            Ok(())
        });
        let header = messages::header(&self.frame, node.now().unwrap_or_default());
        for robot in before.iter().filter(|robot| self.fleet.robot(robot).is_none()) {
            log::info!("{robot} has left the fleet");
            self.outputs.farewell(&header, robot);
        }
        self.holds.iter().for_each(|hold| hold.renew(&mut self.fleet));
        self.connect_robots(node)
    }

    fn display(&mut self, node: &Node<PlannerEvent>) {
        let Some(now) = node.now() else { return };
        let header = messages::header(&self.frame, now);
        self.markers.publish(&self.fleet, &self.frame, now);
        self.actions.iter().for_each(|action| action.report(&self.fleet, &header, now));
    }

    fn review(&mut self, node: &Node<PlannerEvent>) {
        if node.now().is_none() {
            log::warn!("use_sim_time is set: waiting for /clock");
        }
        let figures = self.fleet.diagnostics(node.now().unwrap_or_default());
        self.recorder.review();
        self.health.publish(&figures, node.now());
    }
}
