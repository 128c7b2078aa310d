//! Short runs: the fleet is clean with all its rules, and is caught without any one of them.

use super::*;
use crate::fleet::Rule;

fn violation(simulation: &mut Simulation, seconds: f64) -> Option<Violation> {
    simulation.run(seconds).unwrap();
    simulation.report.violation.clone()
}

#[test]
fn each_kind_of_fleet_is_clean_with_faults_at_five_times_their_rates() {
    let mut all = Report::default();
    for seed in 0..4 {
        let mut trial = SimulationConfig::new(seed, 20);
        trial.faults.iter_mut().for_each(|(_, often)| *often = 5.0);
        let mut simulation = Simulation::new(&trial).unwrap();
        simulation.run(120.0).unwrap();
        simulation.wind_down().unwrap();
        assert_eq!(
            simulation.report.violation, None,
            "cargo bench --bench soak -- --seed {seed} --faults 5 --minutes 2"
        );
        all.include(&simulation.report);
    }
    assert!(all.goals > 200, "{}", all.goals);
    assert!(all.incidents.values().filter(|&&count| count > 0).count() >= 13, "{:?}", all.incidents);
}

#[test]
fn a_seed_replays_exactly() {
    let run = |seed| {
        let mut trial = SimulationConfig::new(seed, 8);
        trial.faults.iter_mut().for_each(|(_, often)| *often = 8.0);
        let mut simulation = Simulation::new(&trial).unwrap();
        simulation.run(60.0).unwrap();
        (simulation.report.digest, simulation.robots.iter().map(|it| it.base.pose).collect::<Vec<_>>())
    };
    let first = run(3);
    assert_eq!(first, run(3));
    assert_ne!(first.0, run(7).0);
}

/// Runs seed after seed with these faults and without a rule, until that ends in the `breach`. The same seed must
/// then be clean for as long with the rule.
#[track_caller]
fn is_caught(switch_off: impl Fn(&mut Simulation), faults: &[(FaultKind, f64)], breach: Breach) {
    is_caught_with(|_| (), switch_off, faults, breach);
}

/// The same with a `setting` that holds both without the rule and with it.
#[track_caller]
fn is_caught_with(
    setting: impl Fn(&mut Simulation),
    switch_off: impl Fn(&mut Simulation),
    faults: &[(FaultKind, f64)],
    breach: Breach,
) {
    const SECONDS: f64 = 120.0;
    // Even seeds have the bases that take longest to stop.
    let trials = (0..120)
        .step_by(2)
        .map(|seed| SimulationConfig { faults: faults.into(), ..SimulationConfig::new(seed, 20) });
    for trial in trials {
        let [mut with, mut without] = [(); 2].map(|()| Simulation::new(&trial).unwrap());
        switch_off(&mut without);
        setting(&mut with);
        setting(&mut without);
        if let Some(caught) = violation(&mut without, SECONDS).filter(|it| it.breach == breach) {
            println!("seed {}: {caught:?}", trial.seed);
            return assert_eq!(violation(&mut with, caught.time + 5.0), None);
        }
    }
    panic!("no seed ends in {breach:?}");
}

fn without(rule: Rule) -> impl Fn(&mut Simulation) {
    move |simulation| simulation.planner.switched_off.push(rule)
}

#[test]
fn robots_touch_unless_strays_are_taken_up() {
    is_caught(without(Rule::TakeUpStrays), &[(FaultKind::HoldUp, 5.0)], Breach::RobotsTouched);
}

#[test]
fn robots_touch_unless_those_behind_a_stop_are_stopped() {
    is_caught(without(Rule::StopThoseBehind), &[(FaultKind::HoldUp, 10.0)], Breach::RobotsTouched);
}

#[test]
fn robots_touch_unless_they_wait_for_overdue_odometry() {
    // Until it counts as silent, nothing else protects a robot that has stopped unheard.
    let patient = |simulation: &mut Simulation| simulation.planner.config.odometry_timeout = 4.0;
    is_caught_with(
        patient,
        without(Rule::WaitForOverdue),
        &[(FaultKind::OdometrySilence, 20.0)],
        Breach::RobotsTouched,
    );
}

#[test]
fn robots_touch_unless_silent_routes_stay_reserved() {
    is_caught(
        without(Rule::ReserveSilentRoutes),
        &[(FaultKind::OdometrySilence, 20.0)],
        Breach::RobotsTouched,
    );
}

#[test]
fn people_are_hit_unless_robots_brake_at_once() {
    is_caught(without(Rule::BrakeAtOnce), &[(FaultKind::StepOut, 20.0)], Breach::PersonHit);
}

#[test]
fn robots_touch_unless_plans_are_checked_when_they_come_back() {
    // The plan that is out counts on these robots leaving, and they no longer will.
    let calling_off = |simulation: &mut Simulation| {
        while simulation.report.replans.count() == 0 {
            simulation.step().unwrap();
        }
        for robot in (0..20).step_by(2) {
            simulation.errands.call_off(robot, f64::INFINITY, &mut simulation.planner).unwrap();
        }
    };
    is_caught_with(calling_off, without(Rule::CheckPlans), &[], Breach::RobotsTouched);
}

#[test]
fn robots_touch_without_a_headway() {
    let without_headway = |simulation: &mut Simulation| simulation.planner.config.headway = 0.0;
    is_caught(without_headway, &[(FaultKind::HoldUp, 10.0)], Breach::RobotsTouched);
}

#[test]
fn robots_drive_on_unwatched_unless_followers_need_the_heartbeat() {
    let heedless = |simulation: &mut Simulation| {
        for robot in &mut simulation.robots {
            robot.model.follower.planner_timeout = 0.0;
            robot.follower = crate::control::Follower::new(robot.model.follower);
        }
    };
    is_caught(heedless, &[(FaultKind::LinkCut, 10.0)], Breach::DroveOn);
}

#[test]
fn robots_drive_on_blind_unless_the_fleet_is_held_without_its_tracker() {
    let unheld = |simulation: &mut Simulation| simulation.planner.config.hold_without_tracker = false;
    is_caught(unheld, &[(FaultKind::TrackerSilence, 50.0)], Breach::DroveOn);
}

#[test]
fn robots_touch_unless_a_planner_that_starts_waits_for_every_pose() {
    let unheld = |simulation: &mut Simulation| simulation.planner.config.hold_without_pose = false;
    let cut_off = |simulation: &mut Simulation| {
        for robot in (0..20).step_by(2) {
            simulation.faults.inject(Incident {
                fault: FaultKind::LinkCut,
                robot,
                during: EPOCH..f64::INFINITY,
            });
        }
    };
    is_caught_with(cut_off, unheld, &[], Breach::RobotsTouched);
}

#[test]
fn the_judge_sees_a_wall_that_is_touched() {
    // The regions keep nothing from the walls, and say so.
    let careless = |simulation: &mut Simulation| simulation.warehouse = Warehouse::new(20, 0.0).unwrap();
    is_caught(careless, &[], Breach::WallTouched);
}

#[test]
fn the_judge_sees_a_robot_that_does_not_go_on() {
    let breach = |seed| {
        let trial =
            SimulationConfig { faults: vec![(FaultKind::HoldUp, 20.0)], ..SimulationConfig::new(seed, 1) };
        let mut simulation = Simulation::new(&trial).unwrap();
        without(Rule::TakeUpStrays)(&mut simulation);
        violation(&mut simulation, 600.0).map(|it| it.breach)
    };
    // One that is held up on the last stretch is wrongly said to have arrived, before it counts as stuck.
    assert_eq!((0..4).map(breach).find(|&it| it != Some(Breach::FalseArrival)), Some(Some(Breach::Stuck)));
}

#[test]
fn the_judge_sees_a_trajectory_that_the_base_cannot_drive() {
    let overrated = |simulation: &mut Simulation| {
        simulation.planner.config.robots[0].base.iter_mut().for_each(|base| base.max_acceleration *= 1.5);
    };
    is_caught(overrated, &[], Breach::Undrivable);
}

#[test]
fn the_judge_sees_an_arrival_that_is_not_at_the_goal() {
    let lenient = |simulation: &mut Simulation| {
        simulation.warehouse = Warehouse::new(20, 1.0).unwrap();
        simulation.planner.config.goal_tolerance = 0.5;
    };
    is_caught(lenient, &[], Breach::FalseArrival);
}
