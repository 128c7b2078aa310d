//! The fleet, as `planner_node` runs it.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Instant;

use fastrand::Rng;
use stgcs_core::geometry::Trajectory;
use stgcs_core::problem::Observer;

use super::faults::Faults;
use super::link::{Quality, Topic};
use super::robot::{Order, SimulatedRobot};
use super::warehouse::Warehouse;
use super::{Breach, EPOCH, FaultKind, Refusal, Report, between, joins};
use crate::control::{HEARTBEAT_PERIOD, Measurement};
use crate::fleet::{Config, Fleet, Job, Odometry, Outcome, Output, RobotStatus, Rule, Track};

/// A job's time is up when it has looked at the clock this often, and it is taken to have needed that share of
/// the time limit. A look comes after every few hundred microseconds of work.
const LOOKS: u32 = 600;
/// The seconds that a late job takes besides.
const LATENESS: Range<f64> = 0.0..0.8;

/// Stands in for the wall clock, so that a job ends at the same point on every machine.
#[derive(Default)]
struct WorkClock(AtomicU32);

impl Observer for WorkClock {
    fn cancelled(&self) -> bool {
        self.0.fetch_add(1, Relaxed) >= LOOKS
    }
}

/// What the node keeps about one robot.
#[derive(Clone, Default)]
struct Channel {
    /// Its last trajectory, which is latched.
    order: Option<Order>,
    /// The same with the moments before it.
    course: Option<Trajectory>,
    /// Whether its link is cut, so that it gets the latched trajectory when the link is back.
    cut_off: bool,
    odometry: Option<Measurement>,
    status: RobotStatus,
}

/// One life of the node.
struct Process {
    fleet: Fleet,
    channels: Vec<Channel>,
    /// The job that is out, and when it is back.
    job: Option<(f64, Outcome)>,
    first_plan: u64,
    last_heartbeat: f64,
    /// The edition of the map that it has.
    map: u64,
}

pub(super) struct SimulatedPlanner {
    pub config: Config,
    pub switched_off: Vec<Rule>,
    pub obstacles: Topic<(f64, Vec<Track>)>,
    process: Option<Process>,
    /// How often it has started.
    pub lives: u64,
    random: Rng,
}

impl SimulatedPlanner {
    pub fn new(config: Config, mut random: Rng) -> Self {
        let obstacles = Topic::new(random.fork());
        Self { config, switched_off: Vec::new(), obstacles, process: None, lives: 0, random }
    }

    /// The fleet, while the node runs.
    pub fn fleet(&mut self) -> Option<&mut Fleet> {
        self.process.as_mut().map(|process| &mut process.fleet)
    }

    pub fn status(&self, robot: usize) -> Option<&RobotStatus> {
        self.process.as_ref().map(|process| &process.channels[robot].status)
    }

    /// Takes the messages that have come, polls the fleet, and publishes what it says.
    pub fn step(
        &mut self,
        now: f64,
        warehouse: &Warehouse,
        robots: &mut [SimulatedRobot],
        faults: &Faults,
        report: &mut Report,
    ) -> Result<(), Refusal> {
        if faults.prevails(FaultKind::PlannerRestart, now) {
            self.process = None;
            while self.obstacles.receive(now).is_some() {}
            robots.iter_mut().for_each(|robot| while robot.odometry.receive(now).is_some() {});
            return Ok(());
        }
        let mut process = self.process.take().map_or_else(|| self.start(now), Ok)?;
        if std::mem::replace(&mut process.map, warehouse.edition) != warehouse.edition {
            process.fleet.set_regions(warehouse.regions.clone(), warehouse.clearance)?;
        }
        process.fleet.pause(faults.prevails(FaultKind::Pause, now));
        while let Some((stamp, tracks)) = self.obstacles.receive(now) {
            process.fleet.set_obstacles(now, stamp, tracks)?;
        }
        process.hear_odometry(now, robots)?;
        if let Some((_, outcome)) = process.job.take_if(|(back, _)| *back <= now) {
            process.fleet.finish(now, outcome);
        }
        if let Some(job) = process.fleet.poll(now) {
            let (share, outcome) = run(job, report);
            let late = faults.prevails(FaultKind::LateJobs, now).then(|| between(&mut self.random, LATENESS));
            let lasts = self.config.planning.time_limit.as_secs_f64() * share + late.unwrap_or(0.0);
            process.job = Some((now + lasts, outcome));
        }
        process.publish(now, robots, faults, report);
        self.process = Some(process);
        Ok(())
    }

    fn start(&mut self, now: f64) -> Result<Process, Refusal> {
        self.lives += 1;
        let mut fleet = Fleet::new(self.config.clone())?;
        self.switched_off.iter().for_each(|&rule| fleet.switch_off(rule));
        let channels = vec![Channel::default(); self.config.robots.len()];
        Ok(Process {
            fleet,
            channels,
            job: None,
            first_plan: (now * 1e6) as u64,
            last_heartbeat: 0.0,
            map: 0,
        })
    }
}

/// Runs a job, and says what share of its time limit it is taken to have needed.
fn run(job: Job, report: &mut Report) -> (f64, Outcome) {
    /// A job that runs out of time is back after this share of the limit, which the next poll rounds up.
    const LONGEST: f64 = 0.7;
    let (clock, began, robots) = (WorkClock::default(), Instant::now(), job.robots());
    log::debug!("{:.2} a job for {robots} robot(s)", report.seconds);
    let outcome = job.run_on(stgcs_core::low_level::Clock::steps(), &clock);
    let runtime = began.elapsed();
    report.replans.add(runtime);
    if robots == 1 {
        report.replans_of_one.add(runtime);
    }
    (LONGEST * f64::from(clock.0.into_inner().min(LOOKS)) / f64::from(LOOKS), outcome)
}

impl Process {
    fn hear_odometry(&mut self, now: f64, robots: &mut [SimulatedRobot]) -> Result<(), Refusal> {
        for (robot, channel) in robots.iter_mut().zip(&mut self.channels) {
            while let Some(measured @ Measurement { stamp, pose, twist }) = robot.odometry.receive(now) {
                let odometry = Odometry::new(stamp, pose.position, pose.to_world(twist.linear));
                let odometry = Odometry { heading: Some(pose.heading), turn_rate: twist.turn, ..odometry };
                self.fleet.set_odometry(now, &robot.name, odometry)?;
                channel.odometry = Some(measured);
            }
        }
        Ok(())
    }

    fn publish(&mut self, now: f64, robots: &mut [SimulatedRobot], faults: &Faults, report: &mut Report) {
        for output in self.fleet.take_outputs() {
            let place = |name: &str| robots.iter().position(|robot| robot.name == name);
            match output {
                Output::Trajectory { robot, plan_id, trajectory, heading } => {
                    let Some(place) = place(&robot) else { continue };
                    let order = Order { sent: now, plan_id: self.first_plan + plan_id, trajectory, heading };
                    self.channels[place].check(&order, &robots[place], report);
                    robots[place].send(order.clone(), Quality::of(place, now, faults));
                    self.channels[place].order = Some(order);
                }
                Output::Status { robot, status } => {
                    log::debug!("{:.2} {robot} is {:?}: {}", now - EPOCH, status.state, status.message);
                    place(&robot).into_iter().for_each(|it| self.channels[it].status = status.clone());
                }
                other => log::debug!("{:.2} {other:?}", now - EPOCH),
            }
        }
        let beats = now - self.last_heartbeat >= HEARTBEAT_PERIOD;
        if beats {
            self.last_heartbeat = now;
        }
        for (place, (robot, channel)) in robots.iter_mut().zip(&mut self.channels).enumerate() {
            let quality = Quality::of(place, now, faults);
            if std::mem::replace(&mut channel.cut_off, quality == Quality::Cut) {
                channel.order.iter().for_each(|order| robot.orders.send(now, order.clone(), quality));
            }
            if beats {
                robot.heartbeats.send(now, (now, channel.order.as_ref().map_or(0, |it| it.plan_id)), quality);
            }
        }
    }
}

impl Channel {
    fn check(&mut self, Order { sent, trajectory, .. }: &Order, robot: &SimulatedRobot, report: &mut Report) {
        let (start, end) = (trajectory.first(), trajectory.last());
        log::debug!(
            "{:.2} {} is sent from {:.3?} at {:.2} m/s to {:.3?} by {:.2}",
            sent - EPOCH,
            robot.name,
            start.position.as_slice(),
            trajectory.velocity(*sent).norm(),
            end.position.as_slice(),
            end.time - EPOCH
        );
        report.trajectories += 1;
        report.digest = (report.digest ^ end.time.to_bits() ^ end.position.x.to_bits()).rotate_left(7);
        match joins::joined(trajectory, self.course.as_ref(), self.odometry, &robot.model.follower) {
            Ok(course) => self.course = Some(course),
            Err(flaw) => {
                log::debug!("{} had {:?}\n{} has {trajectory:?}", robot.name, self.course, robot.name);
                report.breach(Breach::Undrivable, format!("the trajectory of {} {flaw}", robot.name));
            }
        }
    }
}
