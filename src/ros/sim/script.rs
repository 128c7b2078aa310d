//! A scenario as it unfolds: its regions, its goals, and its obstacles as a tracker would report them.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use r2r::stgcs_planner::msg::{
    ConvexRegions, ObstacleTrack, ObstacleTracks, RobotGoal, RobotGoals, RobotStatus,
};
use r2r::visualization_msgs::msg::MarkerArray;
use stgcs_core::io::Unreported;
use stgcs_fleet::control::{Pose, Twist};

use super::{SimEvent, markers};
use crate::ros::endpoints::Publisher;
use crate::ros::{Node, NodeError, messages, qos};
use crate::{Floor, Obstacle, Robot, Scenario, Trajectory, Waypoint};

/// The real time that the nodes get to find each other, once this one has heard them all. Fast DDS can take 3 s.
const DISCOVERY: Duration = Duration::from_secs(3);

/// Simulated seconds from then until the scenario begins. The obstacles are reported in the meantime.
const LEAD: f64 = 2.0;

/// Seconds after which a goal that the planner has not answered is given again.
const REMINDER: f64 = 2.0;

/// Seconds between two reports of the obstacles.
const TRACKER_PERIOD: f64 = 0.1;

/// The share of an obstacle's distance from its track that is corrected each second.
const OBSTACLE_GAIN: f64 = 4.0;

pub(super) struct Script {
    scenario: Scenario,
    unreported: Unreported,
    frame: String,
    /// How many seconds of its track are reported with an obstacle.
    foresight: f64,
    goals: Publisher<RobotGoals>,
    obstacles: Publisher<ObstacleTracks>,
    /// Only if anything is unreported.
    markers: Option<Publisher<MarkerArray>>,
    /// Kept for those who subscribe later.
    _regions: Option<Publisher<ConvexRegions>>,
    /// The robots that have yet to get a command.
    without_follower: HashSet<usize>,
    /// The robots that have yet to get a status.
    without_planner: HashSet<usize>,
    /// When the last of those got its command or status.
    all_heard: Option<Instant>,
    /// The robots that have been other than idle.
    busy: HashSet<String>,
    /// The scenario's time zero, once that is settled.
    start: Option<f64>,
    /// When the goals and the obstacles were last brought up to date.
    played: f64,
}

impl Script {
    pub fn new(
        node: &mut Node<SimEvent>,
        scenario: Scenario,
        unreported: Unreported,
        robots: usize,
        foresight: f64,
    ) -> Result<Self, NodeError> {
        let frame = node.parameters().frame()?;
        // The regions of a map come from region_node.
        let mut regions = None;
        if let Floor::Regions(space) = &scenario.floor {
            let message = messages::regions(messages::header(&frame, 0.0), space, 0.0);
            regions.insert(node.publisher("regions", qos::latched())?).publish(&message);
        }
        let markers = (unreported != Unreported::default())
            .then(|| node.publisher("unreported_markers", qos::reliable(10)))
            .transpose()?;
        log::info!("the scenario begins once the planner and the followers have been heard");
        Ok(Self {
            scenario,
            unreported,
            frame,
            foresight,
            goals: node.publisher("goals", qos::reliable(100).transient_local())?,
            obstacles: node.publisher("obstacles", qos::reliable(1))?,
            markers,
            _regions: regions,
            without_follower: (0..robots).collect(),
            without_planner: (0..robots).collect(),
            all_heard: None,
            busy: HashSet::new(),
            start: None,
            played: 0.0,
        })
    }

    pub fn hear_follower(&mut self, robot: usize) {
        self.without_follower.remove(&robot);
    }

    pub fn hear_planner(&mut self, robot: usize, status: RobotStatus) {
        if status.state != RobotStatus::IDLE as u8 {
            self.busy.insert(status.robot);
        }
        self.without_planner.remove(&robot);
    }

    /// Publishes what is due. When time jumps back, the scenario begins again.
    pub fn play(&mut self, now: f64) {
        if now < self.played {
            (self.start, self.played) = (None, now);
            self.busy.clear();
        }
        if self.without_follower.is_empty() && self.without_planner.is_empty() {
            self.all_heard.get_or_insert_with(Instant::now);
        }
        if self.all_heard.is_some_and(|since| since.elapsed() >= DISCOVERY) {
            self.start.get_or_insert(now + LEAD);
        }
        let Some(start) = self.start.filter(|_| now - self.played >= TRACKER_PERIOD) else { return };
        if !self.scenario.obstacles.is_empty() {
            let tracks =
                self.scenario.obstacles.iter().map(|obstacle| self.track(obstacle, start, now)).collect();
            self.obstacles.publish(&ObstacleTracks { header: messages::header(&self.frame, now), tracks });
        }
        if let Some(publisher) = &self.markers {
            let header = messages::header(&self.frame, now);
            publisher.publish(&markers::unreported(&header, &self.unreported, self.elapsed(now)));
        }
        self.give_goals(start, now);
        self.played = now;
    }

    /// Gives the goals that have fallen due. One is lost if the planner has yet to find this node, so it is
    /// given again at intervals until its robot has been other than idle.
    fn give_goals(&self, start: f64, now: f64) {
        let is_due = |robot: &&Robot| {
            let round = |time: f64| ((time - start - robot.start_time) / REMINDER).floor().max(-1.0);
            round(now) > round(self.played) && (round(self.played) < 0.0 || !self.busy.contains(&robot.name))
        };
        let due: Vec<_> = self.scenario.robots.iter().filter(is_due).collect();
        let goal = |robot: &&Robot| RobotGoal {
            robot: robot.name.clone(),
            position: messages::point(robot.goal),
            has_heading: robot.goal_heading.is_some(),
            heading: robot.goal_heading.unwrap_or_default(),
        };
        if let Some(first) = due.first() {
            let header = messages::header(&self.frame, start + first.start_time);
            self.goals.publish(&RobotGoals { header, goals: due.iter().map(goal).collect() });
        }
    }

    /// For how long the scenario has run, or 0 before it begins.
    pub fn elapsed(&self, now: f64) -> f64 {
        self.start.map_or(0.0, |start| (now - start).max(0.0))
    }

    /// The command that keeps another simulator's model of an obstacle or a person on its track.
    pub fn steer(&self, track: &Trajectory, stamp: f64, pose: Pose) -> Twist {
        let time = self.start.map_or(f64::NEG_INFINITY, |start| stamp - start);
        let (place, velocity) =
            (track.position(time.max(0.0)), track.velocity(time) * f64::from(time >= 0.0));
        Twist { linear: pose.to_body(velocity + (place - pose.position) * OBSTACLE_GAIN), turn: 0.0 }
    }

    /// The next `foresight` seconds of an obstacle's track, and its velocity after them.
    fn track(&self, obstacle: &Obstacle, start: f64, now: f64) -> ObstacleTrack {
        let (track, end) = (&obstacle.track, now + self.foresight);
        let at = |time: f64| Waypoint::new(time, track.position((time - start).max(0.0)));
        let corners = [start].into_iter().chain(track.waypoints().iter().map(|corner| start + corner.time));
        let ahead = corners.filter(|&time| now.max(start) <= time && time < end).chain([end]);
        let velocity = track.velocity(end - start) * f64::from(end >= start);
        ObstacleTrack {
            id: messages::text(&obstacle.name),
            radius: obstacle.radius,
            waypoints: messages::waypoints(&Trajectory::through(at(now), ahead.map(at))),
            velocity: messages::vector(velocity),
        }
    }
}
