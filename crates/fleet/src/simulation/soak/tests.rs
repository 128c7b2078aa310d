//! Short runs: the fleet is clean with all its rules, and is caught without any one of them.

use Change::Without;

use super::*;
use crate::fleet::Rule;
use crate::simulation::{Breach, Layout, Report, Violation};

fn violation(simulation: &mut Simulation, seconds: f64) -> Option<Violation> {
    simulation.run_for(seconds).unwrap();
    simulation.report.violation.clone()
}

#[test]
fn each_kind_of_fleet_is_clean_with_faults_at_five_times_their_rates() {
    let mut all = Report::default();
    for seed in 0..4 {
        let mut simulation = Simulation::new(Run::new(seed, every_fault(5.0)).setup().unwrap()).unwrap();
        simulation.run_for(120.0).unwrap();
        simulation.wind_down().unwrap();
        assert_eq!(
            simulation.report.violation, None,
            "cargo bench --bench soak -- --seed {seed} --seeds 1 --faults 5 --minutes 2"
        );
        all.include(&simulation.report);
    }
    assert!(all.goals > 200, "{}", all.goals);
    assert!(all.incidents.values().filter(|&&count| count > 0).count() >= 13, "{:?}", all.incidents);
}

#[test]
fn a_mixed_fleet_with_lidars_is_clean_and_brakes_for_no_robot_or_wall() {
    use FaultKind::{Clutter, HoldUp, ScannerBlind, ScannerSilence, StepOut, Walker};
    let faults = vec![
        (Clutter, 4.0),
        (HoldUp, 2.0),
        (ScannerBlind, 20.0),
        (ScannerSilence, 20.0),
        (StepOut, 20.0),
        (Walker, 2.0),
    ];
    let run = Run { floor: FloorKind::Warehouse, robots: 8, faults, lidars: true, ..Run::new(3, Vec::new()) };
    let mut simulation = Simulation::new(run.setup().unwrap()).unwrap();
    assert_eq!(violation(&mut simulation, 120.0), None);
    let Report { goals, incidents, lidar_stops, lidar_stops_for_others, .. } = simulation.report;
    assert!(goals > 20 && incidents.len() == 6, "{goals} goals, {incidents:?}");
    assert!(lidar_stops_for_others == 0, "{lidar_stops_for_others} of {lidar_stops}");
}

fn on_a_site(seed: u64, faults: Vec<(FaultKind, f64)>) -> Simulation {
    let run = Run { floor: FloorKind::Rooms, robots: 8, rules: Rules::Every, ..Run::new(seed, faults) };
    Simulation::new(run.setup().unwrap()).unwrap()
}

#[test]
fn a_fleet_keeps_every_rule_of_a_site_in_spite_of_faults() {
    for seed in [0, 3] {
        let mut simulation = on_a_site(seed, every_fault(3.0));
        assert_eq!(violation(&mut simulation, 150.0), None);
        assert!(simulation.report.goals > 20, "{}", simulation.report.goals);
    }
}

#[test]
fn robots_enter_shut_doors_unless_the_gates_are_kept() {
    let faults = || vec![(FaultKind::StuckDoor, 20.0)];
    let mut flawed = on_a_site(0, faults());
    flawed.fleet.switched_off.push(Rule::KeepGates);
    let caught = violation(&mut flawed, 120.0).expect("no rule was broken");
    assert!(caught.breach == Breach::BrokenRule && caught.message.contains("shut door"), "{caught:?}");
    assert_eq!(violation(&mut on_a_site(0, faults()), caught.time + 20.0), None);
}

#[test]
fn oblong_robots_with_lidars_work_in_aisles_that_are_too_narrow_to_turn_in() {
    // Racks 1 m wide, with aisles of 1.2 m between them.
    let is_rack = |column: usize, row: usize| {
        (40..280).contains(&column) && column % 44 >= 24 && (70..170).contains(&row)
    };
    let map = OccupancyMap::from_fn(stgcs_core::map::MapLayout::new(320, 240, 0.05), is_rack).ok();
    let run = Run { robots: 4, footprints: true, lidars: true, map, ..Run::new(0, every_fault(1.0)) };
    let mut simulation = Simulation::new(run.setup().unwrap()).unwrap();
    assert_eq!(violation(&mut simulation, 150.0), None);
    assert!(simulation.report.goals > 12, "{}", simulation.report.goals);
}

fn with_agvs(seed: u64, faults: Vec<(FaultKind, f64)>) -> Simulation {
    Simulation::new(Run { robots: 12, agvs: 6, ..Run::new(seed, faults) }.setup().unwrap()).unwrap()
}

#[test]
fn a_fleet_of_which_half_are_agvs_is_clean_in_spite_of_faults() {
    for seed in [0, 1] {
        let mut simulation = with_agvs(seed, every_fault(3.0));
        assert_eq!(violation(&mut simulation, 120.0), None);
        assert!(simulation.report.goals > 10, "{}", simulation.report.goals);
    }
}

#[test]
fn robots_touch_agvs_unless_they_pass_in_the_order_of_their_plans() {
    let faults = || vec![(FaultKind::Slowed, 10.0)];
    let mut flawed = with_agvs(0, faults());
    flawed.fleet.switched_off.push(Rule::KeepPassingOrder);
    let caught = violation(&mut flawed, 300.0).expect("no rule was broken");
    assert_eq!(caught.breach, Breach::RobotsTouched, "{caught:?}");
    assert_eq!(violation(&mut with_agvs(0, faults()), caught.time + 5.0), None);
}

#[test]
fn a_seed_replays_exactly() {
    let run = |seed| {
        let mut simulation = start(seed, 8, &every_fault(8.0), &[]);
        simulation.run_for(60.0).unwrap();
        (simulation.report.digest, simulation.robots.iter().map(|it| it.body.pose).collect::<Vec<_>>())
    };
    let first = run(3);
    assert_eq!(first, run(3));
    assert_ne!(first.0, run(7).0);
}

/// A change to a run, which is made before it starts or just after.
enum Change {
    Setup(fn(&mut Setup)),
    Script(fn(&mut Simulation)),
    Without(Rule),
}

fn start(seed: u64, robots: usize, faults: &[(FaultKind, f64)], changes: &[&Change]) -> Simulation {
    let mut setup =
        Run { floor: FloorKind::Warehouse, robots, faults: faults.into(), ..Run::new(seed, Vec::new()) }
            .setup()
            .unwrap();
    for change in changes {
        if let Change::Setup(change) = change {
            change(&mut setup);
        }
    }
    let mut simulation = Simulation::new(setup).unwrap();
    for change in changes {
        match change {
            Change::Setup(_) => {}
            Change::Script(script) => script(&mut simulation),
            Without(rule) => simulation.fleet.switched_off.push(*rule),
        }
    }
    simulation
}

/// Runs seed after seed with these faults and a `flaw`, until that ends in the `breach`. The same seed must then be
/// clean for as long without the flaw.
#[track_caller]
fn is_caught(flaw: Change, faults: &[(FaultKind, f64)], breach: Breach) {
    is_caught_with(Change::Setup(|_| ()), flaw, faults, breach);
}

/// The same with a `setting` that holds both with the flaw and without it.
#[track_caller]
fn is_caught_with(setting: Change, flaw: Change, faults: &[(FaultKind, f64)], breach: Breach) {
    const SECONDS: f64 = 120.0;
    // Even seeds have the bases that take longest to stop.
    for seed in (0..120).step_by(2) {
        let mut flawed = start(seed, 20, faults, &[&flaw, &setting]);
        // The flaw must be shown to do real harm, and not only to spoil a plan.
        flawed.report.waived.push(Breach::Conflict);
        if let Some(caught) = violation(&mut flawed, SECONDS).filter(|it| it.breach == breach) {
            println!("seed {seed}: {caught:?}");
            return assert_eq!(violation(&mut start(seed, 20, faults, &[&setting]), caught.time + 5.0), None);
        }
    }
    panic!("no seed ends in {breach:?}");
}

#[test]
fn robots_touch_unless_strays_are_taken_up() {
    is_caught(Without(Rule::TakeUpStrays), &[(FaultKind::HoldUp, 5.0)], Breach::RobotsTouched);
}

#[test]
fn robots_touch_unless_those_behind_a_stop_are_stopped() {
    is_caught(Without(Rule::StopThoseBehind), &[(FaultKind::HoldUp, 10.0)], Breach::RobotsTouched);
}

#[test]
fn robots_touch_unless_they_wait_for_overdue_odometry() {
    // Until it counts as silent, nothing else protects a robot that has stopped unheard.
    let patient = Change::Setup(|setup| setup.config.odometry_timeout = 4.0);
    is_caught_with(
        patient,
        Without(Rule::WaitForOverdue),
        &[(FaultKind::OdometrySilence, 20.0)],
        Breach::RobotsTouched,
    );
}

#[test]
fn robots_touch_unless_silent_routes_stay_reserved() {
    // For the first seconds of a silence, the others would stop all the same.
    is_caught_with(
        Without(Rule::GiveRoomToSilent),
        Without(Rule::ReserveSilentRoutes),
        &[(FaultKind::OdometrySilence, 20.0)],
        Breach::RobotsTouched,
    );
}

#[test]
fn people_are_hit_unless_robots_brake_at_once() {
    is_caught(Without(Rule::BrakeAtOnce), &[(FaultKind::StepOut, 20.0)], Breach::PersonHit);
}

/// Cancels every other goal while the first plan is out. That plan counts on those robots leaving.
fn call_off_half(simulation: &mut Simulation) {
    while simulation.step().unwrap().replan.is_none() {}
    (0..20).step_by(2).for_each(|it| simulation.faults.inject(FaultKind::ChangeOfGoal, it, f64::INFINITY));
}

#[test]
fn robots_touch_unless_plans_are_checked_when_they_come_back() {
    is_caught_with(Change::Script(call_off_half), Without(Rule::CheckPlans), &[], Breach::RobotsTouched);
}

#[test]
fn robots_touch_without_a_headway() {
    let without_headway = Change::Setup(|setup| setup.config.headway = 0.0);
    is_caught(without_headway, &[(FaultKind::HoldUp, 10.0)], Breach::RobotsTouched);
}

#[test]
fn robots_drive_on_unwatched_unless_followers_need_the_heartbeat() {
    let heedless = Change::Setup(|setup| {
        for (_, drive) in &mut setup.robots {
            if let Drive::Follower(follower, _) = drive {
                follower.planner_timeout = 0.0;
            }
        }
    });
    is_caught(heedless, &[(FaultKind::LinkCut, 10.0)], Breach::DroveOn);
}

#[test]
fn robots_drive_on_blind_unless_the_fleet_is_held_without_its_tracker() {
    let unheld = Change::Setup(|setup| setup.config.hold_without_tracker = false);
    is_caught(unheld, &[(FaultKind::TrackerSilence, 50.0)], Breach::DroveOn);
}

#[test]
fn robots_touch_unless_a_planner_that_starts_waits_for_every_pose() {
    let unheld = Change::Setup(|setup| setup.config.hold_without_pose = false);
    let cut_off = Change::Script(|simulation| {
        (0..20).step_by(2).for_each(|it| simulation.faults.inject(FaultKind::LinkCut, it, f64::INFINITY));
    });
    is_caught_with(cut_off, unheld, &[], Breach::RobotsTouched);
}

#[test]
fn the_judge_sees_a_wall_that_is_touched() {
    // The regions keep nothing from the walls, and say so.
    let careless =
        Change::Setup(|setup| setup.layout = Box::new(FloorPlan::new(FloorKind::Warehouse, 20, 0.0)));
    is_caught(careless, &[], Breach::WallTouched);
}

#[test]
fn the_judge_sees_a_robot_that_does_not_go_on() {
    let breach = |seed| {
        let mut simulation = start(seed, 1, &[(FaultKind::HoldUp, 20.0)], &[&Without(Rule::TakeUpStrays)]);
        simulation.report.waived.push(Breach::UnexplainedWait);
        violation(&mut simulation, 600.0).map(|it| it.breach)
    };
    // One that is held up on the last stretch is wrongly said to have arrived, before it counts as stuck.
    assert_eq!((0..4).map(breach).find(|&it| it != Some(Breach::FalseArrival)), Some(Some(Breach::Stuck)));
}

#[test]
fn the_judge_sees_a_trajectory_that_the_base_cannot_drive() {
    let overrated = Change::Setup(|setup| {
        setup.config.robots[0].base.iter_mut().for_each(|base| base.max_acceleration *= 1.5);
    });
    is_caught(overrated, &[], Breach::Undrivable);
}

#[test]
fn the_judge_sees_an_arrival_that_is_not_at_the_goal() {
    let lenient = Change::Setup(|setup| {
        setup.layout = Box::new(FloorPlan::new(FloorKind::Warehouse, 20, 1.0));
        setup.config.goal_tolerance = 0.5;
    });
    is_caught(lenient, &[], Breach::FalseArrival);
}

#[test]
fn the_judge_sees_trajectories_that_conflict() {
    let mut simulation = start(0, 20, &every_fault(1.0), &[&Without(Rule::CheckPlans)]);
    call_off_half(&mut simulation);
    assert_eq!(violation(&mut simulation, 1.0).map(|it| it.breach), Some(Breach::Conflict));
}

#[test]
fn every_floor_has_room_for_its_fleet_and_a_way_to_each_goal() {
    for (&floor, robots) in
        FloorKind::value_variants().iter().flat_map(|it| [1, 14, 20].map(|robots| (it, robots)))
    {
        let plan = FloorPlan::new(floor, robots, 0.57);
        let places = plan.berths_apart(robots + 2, &mut Rng::with_seed(1));
        for (index, place) in places.iter().enumerate() {
            assert!(plan.room_at(*place) > 0.69, "{floor:?} {place:?}");
            assert!(places[..index].iter().all(|other| (other - place).norm() > 1.29), "{floor:?} {place:?}");
        }
    }
    for &floor in FloorKind::value_variants() {
        let mut simulation =
            Simulation::new(Run { floor, robots: 4, ..Run::new(0, Vec::new()) }.setup().unwrap()).unwrap();
        assert_eq!(violation(&mut simulation, 90.0), None, "{floor:?}");
        assert!(simulation.report.goals >= 8, "{floor:?} {}", simulation.report.goals);
    }
}
