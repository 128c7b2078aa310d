//! The simulated bases, their odometry and the clock.

use std::time::{Duration, Instant};

use r2r::nav_msgs::msg::Odometry;
use r2r::rosgraph_msgs::msg::Clock;
use stgcs_fleet::control::{Imperfections, Limits, Measurement, Pose, SimulatedBase, Twist};

use super::{STEP, SimEvent};
use crate::gazebo::base_frame;
use crate::ros::axle::AxleOffset;
use crate::ros::endpoints::Publisher;
use crate::ros::parameters::Parameters;
use crate::ros::{Node, NodeError, clock, messages, qos};
use crate::{InputError, Scenario};

/// In lock step, the longest wait for a command. Then its robot is not waited for until it has had another.
const PATIENCE: Duration = Duration::from_secs(2);

pub(super) struct SimSettings {
    /// Simulated seconds in each real one, at most.
    pub speed: f64,
    /// Whether time is counted in steps from zero. Otherwise it is the machine's.
    own_time: bool,
    /// Whether each step waits for the answers to the last one's odometry.
    lock_step: bool,
    frame: String,
    imperfections: Imperfections,
    pub seed: u64,
    /// Each robot's base, and where its odometry's point starts.
    bodies: Vec<(Limits, AxleOffset, Pose)>,
}

impl SimSettings {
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
            let pose = in_scenario.map(Pose::at_start).or(start).ok_or_else(|| {
                InputError::new(
                    format!("robot.{name}.start"),
                    "a robot needs one, unless sim.scenario has it",
                )
            })?;
            Ok((parameters.limits(name)?, parameters.axle_offset(name)?, pose))
        };
        Ok(Self {
            bodies: robots.iter().map(body).collect::<Result<_, InputError>>()?,
            speed,
            own_time,
            lock_step: parameters.or("sim.lock_step", false)? && own_time,
            frame: parameters.frame()?,
            imperfections: imperfections(parameters)?,
            seed: parameters.or("sim.seed", 0_usize)? as u64,
        })
    }
}

fn imperfections(parameters: &mut Parameters) -> Result<Imperfections, InputError> {
    let mut up_to = |most: f64, name: &str| match parameters.amount(name, 0.0)? {
        value if value > most => Err(InputError::new(name, format!("{value} is more than {most}"))),
        value => Ok(value),
    };
    Ok(Imperfections {
        delay: up_to(10.0, "sim.delay")?,
        lag: up_to(10.0, "sim.lag")?,
        wheel_error: up_to(0.5, "sim.wheel_error")?,
        localisation_noise: up_to(10.0, "sim.localisation_noise")?,
    })
}

struct KinematicRobot {
    /// Its pose is its axle's.
    body: SimulatedBase,
    offset: AxleOffset,
    odometry: Publisher<Odometry>,
    ground_truth: Publisher<Odometry>,
    base_frame: String,
    /// Whether a command has come since its last odometry.
    answered: bool,
    /// Whether the next step waits for a command.
    awaited: bool,
}

pub(super) struct Kinematics {
    settings: SimSettings,
    robots: Vec<KinematicRobot>,
    clock: Publisher<Clock>,
    now: f64,
    /// Since when a step has been due.
    due: Option<Instant>,
}

impl Kinematics {
    pub fn new(
        node: &mut Node<SimEvent>,
        names: &[String],
        odom_topics: &[String],
        mut settings: SimSettings,
    ) -> Result<Self, NodeError> {
        let clock = node.publisher("/clock", qos::reliable(1))?;
        let now = if settings.own_time { 0.0 } else { clock::wall_time() };
        let mut seeds = fastrand::Rng::with_seed(settings.seed);
        let robot = |((limits, offset, pose), (name, topic)): ((_, AxleOffset, Pose), (&String, &String))| {
            let pose = Pose { position: offset.axle(pose.position, pose.heading), ..pose };
            Ok(KinematicRobot {
                body: SimulatedBase::new(limits, settings.imperfections, pose, now, seeds.u64(..)),
                offset,
                odometry: node.publisher(topic, qos::reliable(10))?,
                ground_truth: node.publisher(&format!("{name}/ground_truth"), qos::reliable(10))?,
                base_frame: base_frame(name),
                answered: false,
                awaited: false,
            })
        };
        let robots = settings
            .bodies
            .drain(..)
            .zip(names.iter().zip(odom_topics))
            .map(robot)
            .collect::<Result<_, NodeError>>()?;
        Ok(Self { settings, robots, clock, now, due: None })
    }

    pub fn now(&self) -> f64 {
        self.now
    }

    /// Where each robot's odometry's point truly is.
    pub fn poses(&self) -> Vec<Pose> {
        self.robots.iter().map(KinematicRobot::true_pose).collect()
    }

    /// Takes in an event, and steps if it is time to. Returns whether it has.
    pub fn handle(&mut self, event: &SimEvent) -> bool {
        match *event {
            SimEvent::Tick => self.due = self.due.or_else(|| Some(Instant::now())),
            SimEvent::Command(index, twist) => self.robots[index].obey(twist),
            SimEvent::Status(..) | SimEvent::Door(..) | SimEvent::Robot(..) | SimEvent::Obstacle(..) => {}
        }
        let waiting =
            self.settings.lock_step && self.robots.iter().any(|robot| robot.awaited && !robot.answered);
        let is_time = self.due.take_if(|since| !waiting || since.elapsed() > PATIENCE).is_some();
        if is_time {
            self.step();
        }
        is_time
    }

    fn step(&mut self) {
        let next = if self.settings.own_time { self.now + STEP } else { clock::wall_time() };
        self.now = next;
        self.clock.publish(&Clock { clock: messages::stamp(next) });
        for robot in &mut self.robots {
            robot.body.advance_to(next);
            robot.awaited = std::mem::take(&mut robot.answered);
            robot.report(&self.settings.frame);
        }
    }
}

impl KinematicRobot {
    fn obey(&mut self, twist: Twist) {
        if !twist.is_finite() {
            return log::warn!("dropped a command for {} that is not finite", self.base_frame);
        }
        self.body.command(twist);
        self.answered = true;
    }

    fn true_pose(&self) -> Pose {
        self.offset.of_point(Measurement { pose: self.body.pose, ..self.body.measure() }).pose
    }

    fn report(&self, frame: &str) {
        let Measurement { stamp, pose, twist } = self.offset.of_point(self.body.measure());
        let mut message = Odometry {
            header: messages::header(frame, stamp),
            child_frame_id: self.base_frame.clone(),
            ..Odometry::default()
        };
        message.twist.twist = messages::twist(twist);
        for (publisher, pose) in [(&self.odometry, pose), (&self.ground_truth, self.true_pose())] {
            message.pose.pose = messages::pose(pose.position, pose.heading);
            publisher.publish(&message);
        }
    }
}
