//! The simulated bases, their odometry and the clock.

use std::time::{Duration, Instant};

use r2r::nav_msgs::msg::Odometry;
use r2r::rosgraph_msgs::msg::Clock;

use super::{Event, STEP};
use crate::control::{Body, Pose, Twist};
use crate::problem::{InputError, Scenario};
use crate::ros::endpoints::Publisher;
use crate::ros::parameters::Parameters;
use crate::ros::{Node, NodeError, clock, follower, messages, qos};

/// A base that has had no command for this many seconds stops, as real ones do.
const COMMAND_TIMEOUT: f64 = 0.5;

/// In lock step, the longest wait for a command. Then its robot is not waited for until it has had another.
const PATIENCE: Duration = Duration::from_secs(2);

pub(super) struct Settings {
    /// Simulated seconds in each real one, at most.
    pub speed: f64,
    /// Whether time is counted in steps from zero. Otherwise it is the machine's.
    own_time: bool,
    /// Whether each step waits for the answers to the last one's odometry.
    lock_step: bool,
    frame: String,
    bodies: Vec<Body>,
}

impl Settings {
    pub fn read(
        parameters: &mut Parameters,
        robots: &[String],
        scenario: Option<&Scenario>,
    ) -> Result<Self, InputError> {
        let own_time = parameters.or("use_sim_time", false)?;
        let speed = parameters.or("sim.speed", 1.0)?;
        if !(0.01..=100.0).contains(&speed) {
            return Err(InputError::new("sim.speed", format!("{speed} is not from 0.01 to 100")));
        }
        if speed != 1.0 && !own_time {
            return Err(InputError::new("sim.speed", "it needs use_sim_time"));
        }
        let body = |name: &String| {
            let in_scenario = scenario.and_then(|it| it.robots.iter().find(|robot| robot.name == *name));
            let start = parameters.start(name)?.map(|position| Pose { position, heading: 0.0 });
            let pose = in_scenario.map(|robot| Pose::facing(robot.start, robot.goal)).or(start).ok_or_else(
                || {
                    InputError::new(
                        format!("robot.{name}.start"),
                        "a robot needs one, unless sim.scenario has it",
                    )
                },
            )?;
            Ok(Body::at_rest(follower::base(parameters, name)?, pose))
        };
        Ok(Self {
            bodies: robots.iter().map(body).collect::<Result<_, InputError>>()?,
            speed,
            own_time,
            lock_step: parameters.or("sim.lock_step", false)? && own_time,
            frame: parameters.frame()?,
        })
    }
}

struct Robot {
    body: Body,
    odometry: Publisher<Odometry>,
    base_frame: String,
    /// Its last command, and when that came.
    command: Option<(f64, Twist)>,
    /// Whether a command has come since its last odometry.
    answered: bool,
    /// Whether the next step waits for a command.
    awaited: bool,
}

pub(super) struct Kinematics {
    settings: Settings,
    robots: Vec<Robot>,
    clock: Publisher<Clock>,
    now: f64,
    /// Since when a step has been due.
    due: Option<Instant>,
}

impl Kinematics {
    pub fn new(node: &mut Node<Event>, names: &[String], mut settings: Settings) -> Result<Self, NodeError> {
        let clock = node.publisher("/clock", qos::reliable(1))?;
        let robot = |(body, name): (Body, &String)| {
            let odometry = node.publisher(&format!("{name}/odom"), qos::reliable(10))?;
            Ok(Robot {
                body,
                odometry,
                base_frame: format!("{name}/base"),
                command: None,
                answered: false,
                awaited: false,
            })
        };
        let robots = settings.bodies.drain(..).zip(names).map(robot).collect::<Result<_, NodeError>>()?;
        let now = if settings.own_time { 0.0 } else { clock::wall_time() };
        Ok(Self { settings, robots, clock, now, due: None })
    }

    /// Takes in an event, steps if it is time to, and gives the time.
    pub fn handle(&mut self, event: &Event) -> f64 {
        match *event {
            Event::Tick => self.due = self.due.or_else(|| Some(Instant::now())),
            Event::Command(index, twist) => self.robots[index].obey(self.now, twist),
            Event::Status(..) | Event::Obstacle(..) => {}
        }
        let waiting =
            self.settings.lock_step && self.robots.iter().any(|robot| robot.awaited && !robot.answered);
        if self.due.take_if(|since| !waiting || since.elapsed() > PATIENCE).is_some() {
            self.step();
        }
        self.now
    }

    fn step(&mut self) {
        let next = if self.settings.own_time { self.now + STEP } else { clock::wall_time() };
        let duration = (next - self.now).clamp(0.0, COMMAND_TIMEOUT);
        self.now = next;
        self.clock.publish(&Clock { clock: messages::stamp(next) });
        for robot in &mut self.robots {
            let command = robot.command.filter(|(given, _)| next - given <= COMMAND_TIMEOUT);
            robot.body.advance(command.unwrap_or_default().1, duration);
            robot.awaited = std::mem::take(&mut robot.answered);
            robot.report(&self.settings.frame, next);
        }
    }
}

impl Robot {
    fn obey(&mut self, now: f64, twist: Twist) {
        if !(twist.linear.norm() + twist.turn).is_finite() {
            return log::warn!("dropped a command for {} that is not finite", self.base_frame);
        }
        (self.command, self.answered) = (Some((now, twist)), true);
    }

    fn report(&self, frame: &str, now: f64) {
        let mut message = Odometry {
            header: messages::header(frame, now),
            child_frame_id: self.base_frame.clone(),
            ..Odometry::default()
        };
        message.pose.pose = messages::pose(self.body.pose.position, self.body.pose.heading);
        message.twist.twist = follower::twist_message(self.body.twist);
        self.odometry.publish(&message);
    }
}
