//! Each of these rules is shown to pass a sound run, and to fail the same run with one flaw.

use stgcs_core::geometry::{Bounds, Region, VelocityBounds};
use stgcs_core::map::{MapLayout, OccupancyMap};
use stgcs_core::problem::InputError;

use super::*;
use crate::control::Pose;
use crate::fleet::{Config, Goal, RobotConfig, RobotStatus, State};
use crate::simulation::soak::{FloorKind, Run};
use crate::simulation::{Drive, FaultKind, GoalRequest, GoalSource, Layout, Lidar, STEP, Setup, Simulation};

/// A lane along x, in which robots cannot pass each other.
struct Lane;

impl Layout for Lane {
    fn regions(&self, _: &[Bounds]) -> Result<(Vec<Region>, f64), InputError> {
        let corners = [[0.0, -0.1], [30.0, -0.1], [30.0, 0.1], [0.0, 0.1]];
        Ok((vec![Region::new(corners.map(Point::from)).unwrap()], 0.0))
    }

    fn map(&self, _: &[Bounds]) -> Result<OccupancyMap, InputError> {
        let mut layout = MapLayout::new(62, 2, 0.5);
        layout.origin = Point::repeat(-0.5);
        Ok(OccupancyMap::from_fn(layout, |_, _| false).unwrap())
    }

    fn room_at(&self, point: Point) -> f64 {
        (0.5 - point.y.abs()).min(15.5 - (point.x - 15.0).abs())
    }
}

/// Sends each robot 20 m along the lane.
struct Onward;

impl GoalSource for Onward {
    fn next_goal(&mut self, request: &GoalRequest) -> Goal {
        Goal::new(request.robots[request.robot].position() + Point::new(20.0, 0.0))
    }

    fn work_time(&mut self) -> f64 {
        f64::INFINITY
    }
}

/// Robots with no inertia, at these places along the lane.
fn lane(starts: &[f64]) -> Simulation {
    Simulation::new(lane_setup(starts)).unwrap()
}

fn lane_setup(starts: &[f64]) -> Setup {
    let robot = |index| RobotConfig::new(format!("r{index}"), 0.25, VelocityBounds::speed(1.0).unwrap());
    let config = Config::new((0..starts.len()).map(robot).collect());
    let start =
        |&x: &f64| (Pose { position: Point::new(x, 0.0), heading: 0.0 }, Drive::Exact { odometry: true });
    let setup = Setup::new(Lane, config, starts.iter().map(start).collect());
    Setup { goals: Some(Box::new(Onward)), tracker: true, ..setup }
}

/// The first breach in so many seconds, if `meddle` acts before each step.
fn breach(
    simulation: &mut Simulation,
    seconds: f64,
    mut meddle: impl FnMut(&mut Simulation),
) -> Option<Breach> {
    for _ in 0..(seconds / STEP) as usize {
        meddle(simulation);
        simulation.run_for(STEP).unwrap();
    }
    simulation.report.violation.as_ref().map(|it| it.breach)
}

/// The same if every status is replaced by a bare `MOVING` before the judge sees it.
fn breach_with_bare_statuses(simulation: &mut Simulation, seconds: f64) -> Option<Breach> {
    let bare = RobotStatus { state: State::Moving, ..RobotStatus::default() };
    breach(simulation, seconds, |it| it.robots.iter_mut().for_each(|robot| robot.status = bare.clone()))
}

#[test]
fn a_held_robot_may_be_moved_only_by_hand() {
    let held = || {
        let mut simulation = lane(&[1.0]);
        simulation.run_for(2.0).unwrap();
        simulation.faults.inject(FaultKind::Hold, 0, 20.0);
        simulation.report.waived.push(Breach::DroveOn);
        simulation.run_for(3.0).unwrap();
        simulation
    };
    let mut simulation = held();
    let rest = simulation.robots[0].position();
    simulation.faults.inject(FaultKind::DrivenByHand, 0, 3.0);
    assert_eq!(breach(&mut simulation, 10.0, |_| ()), None);
    assert!((simulation.robots[0].position() - rest).norm() > 1.0);

    let forget = |it: &mut Simulation| it.fleet.hold("r0", false).unwrap();
    assert_eq!(breach(&mut held(), 10.0, forget), Some(Breach::MovedWhileHeld));
}

#[test]
fn a_robot_that_waits_must_name_the_cause() {
    let queue = || {
        let mut simulation = lane(&[3.0, 1.0]);
        simulation.faults.inject(FaultKind::HoldUp, 0, 15.0);
        simulation
    };
    assert_eq!(breach(&mut queue(), 12.0, |_| ()), None);
    assert_eq!(breach_with_bare_statuses(&mut queue(), 12.0), Some(Breach::UnexplainedWait));
}

#[test]
fn a_stalled_robot_must_not_be_called_moving_for_long() {
    let stalled = || {
        let mut simulation = lane(&[1.0]);
        simulation.faults.inject(FaultKind::Stalled, 0, 60.0);
        simulation
    };
    assert_eq!(breach(&mut stalled(), 40.0, |_| ()), None);
    assert_eq!(breach_with_bare_statuses(&mut stalled(), 40.0), Some(Breach::StallHidden));
}

#[test]
fn a_robot_must_not_set_off_into_a_person_who_is_reported() {
    let run = |hides_the_person: bool| {
        let mut simulation = lane(&[1.0]);
        simulation.faults.inject(FaultKind::Pause, 0, 2.0);
        simulation.people.add(Point::new(2.0, 0.0), None, f64::INFINITY, &simulation.robots);
        simulation.report.waived.push(Breach::PersonHit);
        breach(&mut simulation, 8.0, |it| {
            while hides_the_person && it.planner.obstacles.receive(f64::INFINITY).is_some() {}
        })
    };
    assert_eq!((run(false), run(true)), (None, Some(Breach::SetOffIntoPerson)));
}

#[test]
fn a_robot_is_not_stuck_while_one_that_is_out_of_service_closes_the_only_way() {
    let mut simulation = lane(&[3.0, 1.0]);
    simulation.faults.inject(FaultKind::Stalled, 0, 100.0);
    assert_eq!(breach(&mut simulation, 99.0, |_| ()), None);
    // One that is out of service behind it is no excuse.
    let mut simulation = lane(&[3.0, 1.0]);
    simulation.faults.inject(FaultKind::Stalled, 1, 100.0);
    simulation.faults.inject(FaultKind::Pause, 0, 100.0);
    assert_eq!(breach(&mut simulation, 99.0, |_| ()), Some(Breach::Stuck));
}

#[test]
fn the_throughput_must_come_back() {
    let run = Run { floor: FloorKind::Warehouse, robots: 6, ..Run::new(1, Vec::new()) };
    let usual = run.usual_throughput().unwrap();
    let breach_after_slowing = |seconds| {
        let mut simulation = Simulation::new(run.setup().unwrap()).unwrap();
        (0..6).for_each(|robot| simulation.faults.inject_sized(FaultKind::Slowed, robot, seconds, 0.2));
        simulation.run_for(10.0).unwrap();
        simulation.recover(usual).unwrap();
        simulation.report.violation.map(|it| it.breach)
    };
    assert_eq!(breach_after_slowing(20.0), None);
    assert_eq!(breach_after_slowing(f64::INFINITY), Some(Breach::NoRecovery));
}

#[test]
fn a_robot_must_stop_for_what_its_lidar_shows() {
    // It has no follower, so only the tracker's reports can stop it.
    let run = |prepare: fn(&mut Simulation), are_reports_lost: bool| {
        let lidars = vec![vec![Lidar::default()]];
        let mut simulation = Simulation::new(Setup { tracker: false, lidars, ..lane_setup(&[1.0]) }).unwrap();
        simulation.run_for(1.0).unwrap();
        prepare(&mut simulation);
        breach(&mut simulation, 6.0, |it| {
            let reports = &mut it.scan_tracker.as_mut().unwrap().reports;
            while are_reports_lost && reports.receive(f64::INFINITY).is_some() {}
        });
        simulation.report.violation.map_or(String::new(), |it| it.message)
    };
    let person = |it: &mut Simulation| assert!(it.place_person(Point::new(5.0, 0.0), 9.0));
    let post = |it: &mut Simulation| it.put_down(Bounds::around([Point::new(5.0, 0.0)]).grown(0.04), 9.0);
    assert_eq!([run(person, false), run(post, false)], ["", ""]);
    assert!(run(person, true).starts_with("r0 meets person0"));
    assert!(run(post, true).starts_with("r0 touches"));
    let unreported = |it: &mut Simulation| {
        it.faults.inject(FaultKind::TrackerSilence, 0, 9.0);
        assert!(it.place_person(Point::new(5.0, 0.0), 9.0));
    };
    assert!(run(unreported, false).starts_with("r0 drives into the legs of person0"));
}
