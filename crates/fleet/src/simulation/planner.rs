//! Runs the fleet as `planner_node` does.

use std::ops::Range;
use std::time::Instant;

use fastrand::Rng;
use stgcs_core::low_level::Clock;
use stgcs_core::problem::InputError;

use super::drive::Driver;
use super::link::{FollowerStatus, Quality, Reading, Topic};
use super::{EPOCH, Events, FaultKind, Order, SCAN_SOURCE, STEP, SimulatedRobot, Simulation, between};
use crate::control::{HEARTBEAT_PERIOD, Measurement};
use crate::fleet::{Fleet, Job, Odometry, Outcome, Output, Track};

/// The seconds that a late job takes besides.
const LATENESS: Range<f64> = 0.0..0.8;
/// A robot whose odometry is refused this many times in a row counts as silent.
const REFUSALS: u32 = 3;

/// What a job's time limit is measured by, and how much simulated time the job takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Timing {
    /// Both go by its steps of search, and are the same on every machine.
    Steps,
    /// The limit goes by its steps of search, and it takes this many seconds.
    Fixed(f64),
    /// Both go by the wall clock.
    Wall,
}

/// Runs a job with its time limit measured in steps of search, so that the outcome is the same on every machine.
pub fn run_by_steps(job: Job) -> Outcome {
    job.run_on(Clock::steps())
}

/// What the node has besides its fleet.
pub(super) struct PlannerNode {
    pub is_down: bool,
    /// The tracker's reports, each with its stamp.
    pub obstacles: Topic<(f64, Vec<Track>)>,
    /// The job that is out, and when it is back.
    job: Option<(f64, Outcome)>,
    /// It is added to the fleet's plan numbers, so that they go on rising after a restart.
    first_plan: u64,
    last_heartbeat: f64,
    random: Rng,
}

impl PlannerNode {
    pub fn new(mut random: Rng) -> Self {
        Self {
            is_down: false,
            obstacles: Topic::new(random.fork()),
            job: None,
            first_plan: 0,
            last_heartbeat: 0.0,
            random,
        }
    }
}

impl Simulation {
    /// Takes the messages that have come, polls the fleet, and publishes what it says.
    pub(super) fn run_planner(&mut self, events: &mut Events) -> Result<(), InputError> {
        let now = self.now;
        if self.faults.prevails(FaultKind::PlannerRestart, now) {
            return self.lose_everything();
        }
        self.planner.is_down = false;
        self.take_inputs()?;
        self.tell_of_doors()?;
        self.call_holds()?;
        if let Some((_, outcome)) = self.planner.job.take_if(|(back, _)| *back <= now) {
            self.fleet.finish(now, outcome);
        }
        if let Some(job) = self.fleet.poll(now) {
            self.run_job(job, events);
        }
        self.publish(events);
        self.keep_in_touch();
        Ok(())
    }

    /// Leaves the node as it is when it starts. Messages that come while it is down are lost.
    fn lose_everything(&mut self) -> Result<(), InputError> {
        let Self { now, planner, .. } = self;
        let switched_off = std::mem::take(&mut self.fleet.switched_off);
        self.fleet = Fleet::new(self.fleet.config().clone())?;
        self.fleet.switched_off = switched_off;
        (planner.is_down, planner.job, self.floor.is_published) = (true, None, false);
        planner.first_plan = (*now * 1e6) as u64;
        while planner.obstacles.receive(*now).is_some() {}
        while self.scan_tracker.as_mut().and_then(|it| it.reports.receive(*now)).is_some() {}
        self.robots.iter_mut().for_each(|robot| robot.lose_planner(*now));
        Ok(())
    }

    fn take_inputs(&mut self) -> Result<(), InputError> {
        let Self { now, fleet, planner, floor, .. } = self;
        if !floor.is_published {
            floor.publish(fleet)?;
        }
        fleet.pause(self.faults.prevails(FaultKind::Pause, *now));
        while let Some((stamp, tracks)) = planner.obstacles.receive(*now) {
            fleet.set_obstacles(*now, stamp, tracks)?;
        }
        while let Some((stamp, tracks)) = self.scan_tracker.as_mut().and_then(|it| it.reports.receive(*now)) {
            fleet.set_obstacles_from(*now, SCAN_SOURCE, stamp, tracks)?;
        }
        for robot in &mut self.robots {
            while let Some(reading) = robot.link.odometry.receive(*now) {
                take_odometry(fleet, *now, robot, reading)?;
            }
            while let Some(status) = robot.link.statuses.receive(*now) {
                take_status(fleet, *now, robot, status)?;
            }
            while let Driver::Agv(agv) = &mut robot.driver
                && let Some(status) = agv.statuses.receive(*now)
            {
                fleet.set_agv_status(*now, &robot.config.name, status)?;
            }
        }
        Ok(())
    }

    fn run_job(&mut self, job: Job, events: &mut Events) {
        let (began, tasks) = (Instant::now(), job.tasks());
        let clock = if self.timing == Timing::Wall { Clock::wall() } else { Clock::steps() };
        let outcome = job.run_on(clock.clone());
        let (elapsed, runtime) = (clock.elapsed().as_secs_f64(), began.elapsed());
        log::debug!("{:.2} a job of {tasks:?} counts as {elapsed:.3} s", self.now - EPOCH);
        events.replan = Some(runtime);
        self.report.replans.add(runtime);
        if tasks.len() == 1 {
            self.report.replans_of_one.add(runtime);
        }

        let limit = self.fleet.config().planning.time_limit.as_secs_f64();
        let mut seconds = match self.timing {
            Timing::Fixed(seconds) => seconds,
            // The node takes an outcome at once. Here it waits for the next step, which must not make it late.
            Timing::Steps if elapsed <= limit => elapsed.min(limit - 1.5 * STEP),
            Timing::Steps | Timing::Wall => elapsed,
        };
        if self.faults.prevails(FaultKind::LateJobs, self.now) {
            seconds += between(&mut self.planner.random, LATENESS);
        }
        self.planner.job = Some((self.now + seconds, outcome));
    }

    fn publish(&mut self, events: &mut Events) {
        let now = self.now;
        for (name, release) in self.fleet.take_releases() {
            if let Some(Driver::Agv(agv)) =
                self.robots.iter_mut().find(|it| it.name() == name).map(|it| &mut it.driver)
            {
                agv.release = (release, true);
            }
        }
        for output in self.fleet.take_outputs() {
            let index_of = |name: &str| self.robots.iter().position(|robot| robot.name() == name);
            match output {
                Output::Trajectory { robot, plan_id, trajectory, heading } => {
                    let Some(index) = index_of(&robot) else { continue };
                    let order =
                        Order { sent: now, plan_id: self.planner.first_plan + plan_id, trajectory, heading };
                    self.report.count_trajectory(&order.trajectory);
                    self.robots[index].send(order, Quality::of(index, now, &self.faults));
                    events.rerouted.push(index);
                }
                Output::Status { robot, status } => {
                    log::debug!("{:.2} {robot} is {:?}: {}", now - EPOCH, status.state, status.message);
                    let Some(index) = index_of(&robot) else { continue };
                    self.robots[index].status = status;
                }
                Output::Restriction { robot, restriction } => {
                    let Some(index) = index_of(&robot) else { continue };
                    let (quality, robot) = (Quality::of(index, now, &self.faults), &mut self.robots[index]);
                    robot.link.restrictions.send(now, restriction.clone(), quality);
                    robot.channel.restriction = Some(restriction);
                }
                Output::DoorRequest { zone, requested } => {
                    log::debug!("{:.2} {zone} is asked for: {requested}", now - EPOCH);
                    self.floor
                        .doors
                        .iter_mut()
                        .filter(|it| it.name == zone)
                        .for_each(|it| it.is_requested = requested);
                }
                Output::Warning(warning) => {
                    log::debug!("{:.2} {warning}", now - EPOCH);
                    self.report.warn(warning);
                }
                other => log::debug!("{:.2} {other:?}", now - EPOCH),
            }
        }
    }

    /// Sends the heartbeats, and the latched trajectory to each robot whose link is back.
    fn keep_in_touch(&mut self) {
        let now = self.now;
        let beats = now - self.planner.last_heartbeat >= HEARTBEAT_PERIOD;
        if beats {
            self.planner.last_heartbeat = now;
        }
        for (index, robot) in self.robots.iter_mut().enumerate() {
            let (quality, latched) = (Quality::of(index, now, &self.faults), &robot.channel.latched);
            if std::mem::replace(&mut robot.channel.is_cut_off, quality == Quality::Cut) {
                latched.iter().for_each(|order| robot.link.orders.send(now, order.clone(), quality));
            }
            if beats {
                robot.channel.hold.iter().for_each(|&held| robot.link.holds.send(now, held, quality));
                robot
                    .channel
                    .restriction
                    .iter()
                    .for_each(|it| robot.link.restrictions.send(now, it.clone(), quality));
                robot.link.heartbeats.send(now, (now, latched.as_ref().map_or(0, |it| it.plan_id)), quality);
            }
        }
    }
}

/// The fleet may refuse odometry only if the robot's clock is out of step.
fn take_odometry(
    fleet: &mut Fleet,
    now: f64,
    robot: &mut SimulatedRobot,
    reading: Reading,
) -> Result<(), InputError> {
    let (Measurement { stamp, pose, twist }, channel) = (reading.measured, &mut robot.channel);
    let odometry = Odometry::new(stamp, pose.position, pose.to_world(twist.linear));
    let odometry = Odometry { heading: Some(pose.heading), turn_rate: twist.turn, ..odometry };
    match fleet.set_odometry(now, &robot.config.name, odometry) {
        Ok(()) => {
            let later = channel.odometry.map(|[_, latest]| latest).filter(|it| it.measured.stamp > stamp);
            (channel.odometry, channel.refusals) = (Some([reading, later.unwrap_or(reading)]), 0);
        }
        Err(error) if reading.skew == 0.0 => return Err(error),
        Err(error) => {
            log::trace!("{:.2} {error}", now - EPOCH);
            channel.refusals += 1;
            if channel.refusals >= REFUSALS {
                fleet.set_unplaced(now, &robot.config.name)?;
            }
        }
    }
    Ok(())
}

/// A planner that has been restarted learns of a hold from the follower.
fn take_status(
    fleet: &mut Fleet,
    now: f64,
    robot: &mut SimulatedRobot,
    status: FollowerStatus,
) -> Result<(), InputError> {
    if let Some(timeout) = status.keeps_releases {
        fleet.set_keeps_releases(now, robot.name(), timeout)?;
        robot.channel.has_promised = true;
    }
    if let Some(scans) = status.scans {
        fleet.set_scan_status(now, robot.name(), scans)?;
    }
    if status.is_held && robot.channel.hold.is_none() {
        fleet.hold(robot.name(), true)?;
        robot.channel.hold = Some(true);
    }
    Ok(())
}
