//! Jobs that take time, and clocks that misbehave.

use stgcs_fleet::simulation::EPOCH;
use stgcs_planner::Point;
use stgcs_planner::fleet::{Goal, Odometry, Output, State};

use crate::scenes::*;

#[test]
fn a_job_runs_on_another_thread_while_inputs_are_merged() {
    let mut site = site(HALL, &[[1., 5.], [1., 1.]]);
    site.send(&[(0, [9.0, 5.0])]);
    let job = site.fleet.poll(site.now).unwrap();
    let worker = std::thread::spawn(|| run_by_steps(job));
    for step in 0..=10_000 {
        let y = f64::from(step) * 1e-4;
        site.fleet.set_goals(&[("r1", Goal::new(Point::new(9.0, y)))]).unwrap();
        site.fleet.set_obstacles(site.now, 0.0, vec![walker(0.0, [15.0, y], [0., 0.])]).unwrap();
        assert!(site.fleet.poll(site.now).is_none());
    }
    site.fleet.finish(site.now, worker.join().unwrap());
    assert!(site.fleet.take_outputs().len() <= 3, "a flood leaves no queue behind");
    site.run(0.4);
    assert!((site.trajectory(1).last().position - Point::new(9.0, 1.0)).norm() < 1e-6);
    assert!(site.fleet.robots().all(|robot| robot.status.state == State::Moving));
    assert_eq!(site.fleet.diagnostics(site.now).replans, 2);
}

#[test]
fn a_plan_that_is_too_late_is_thrown_away_and_the_next_gets_more_time() {
    for mut site in sites(HALL, &[[1., 5.]]) {
        site.timing = Timing::Fixed(0.5);
        site.send(&[(0, [9.0, 5.0])]);
        site.run(0.7);
        assert_eq!((site.counts(), site.warnings_about("too late")), (vec![0], 1));
        site.all_arrive_within(20.0);
        assert_eq!((site.counts(), site.fleet.diagnostics(site.now).late), (vec![1], 1));
    }
}

#[test]
fn a_plan_that_events_have_made_unsafe_is_not_given_out() {
    for mut site in sites(HALL, &[[1., 5.], [5., 8.]]) {
        site.timing = Timing::Fixed(0.15);
        site.send(&[(0, [9.0, 5.0])]);
        site.run(STEP);
        site.robots[1].body.pose.position.y = 5.0;
        site.all_arrive_within(20.0);
        assert_eq!(site.counts()[0], 1);
    }
}

#[test]
fn a_goal_cancelled_while_it_is_planned_moves_nothing() {
    for mut site in sites(HALL, &[[1., 5.]]) {
        site.send(&[(0, [9.0, 5.0])]);
        site.run(STEP);
        site.fleet.cancel("r0").unwrap();
        site.run(2.0);
        assert_eq!((site.counts(), site.state(0).0), (vec![0], State::Idle));
    }
}

#[test]
fn a_job_that_is_lost_does_not_hang_the_fleet() {
    let mut site = site(HALL, &[[1., 5.]]);
    site.send(&[(0, [9.0, 5.0])]);
    drop(site.fleet.poll(site.now).unwrap());
    site.all_arrive_within(25.0);
    assert_eq!(site.warnings_about("never came back"), 1);
}

#[test]
fn a_large_floor_is_prepared_when_it_comes_however_long_that_takes() {
    let corner = |tile: u32| [f64::from(tile % 40), f64::from(tile / 40)];
    let tiles: Vec<_> = (0..1200).map(|it| [corner(it), corner(it).map(|side| side + 1.0)]).collect();
    let mut site = site(HALL, &[[1., 5.]]);
    site.fleet.set_regions(regions(&tiles), 0.0).unwrap();
    let preparation = site.fleet.poll(site.now).unwrap();
    site.send(&[(0, [39.0, 29.0])]);
    site.run(10.0);
    assert_eq!(site.counts(), [0]);
    site.fleet.finish(site.now, preparation.run());
    site.all_arrive_within(70.0);
    assert_eq!((site.warnings_about("never came back"), site.warnings_about("too late")), (0, 0));
}

#[test]
fn a_paused_clock_changes_nothing() {
    let mut site = site(HALL, &[[1., 5.], [9., 9.]]);
    site.go(&[(0, [9., 5.]), (1, [30., 9.])]);
    site.run(2.0);
    if let Some(job) = site.fleet.poll(site.now) {
        site.fleet.finish(site.now, run_by_steps(job));
    }
    for _ in 0..1000 {
        assert!(site.fleet.poll(site.now).is_none() && site.fleet.take_outputs().is_empty());
    }
    site.run(9.0);
    assert_eq!((site.state(0).0, site.counts()), (State::Arrived, vec![1, 0]));
}

#[test]
fn the_fleet_starts_afresh_when_the_clock_jumps_back() {
    let mut site = site(HALL, &[[1., 5.]]);
    site.go(&[(0, [9., 5.])]);
    site.run_tracking(3.0, |site| vec![walker(site.now, [15., 5.], [0., 0.])]);
    site.send(&[(0, [9.0, 9.0])]);
    let stale = run_by_steps(site.fleet.poll(site.now).unwrap());

    let (now, start) = (EPOCH - 100.0, Point::new(2.0, 2.0));
    site.fleet.set_odometry(now, "r0", Odometry::new(now, start, Point::zeros())).unwrap();
    site.fleet.finish(now, stale);
    assert!(site.fleet.poll(now).is_none());
    let outputs = site.fleet.take_outputs();
    let [
        Output::Restarted,
        Output::Warning(_),
        Output::Trajectory { trajectory, plan_id: 2, .. },
        Output::Status { status, .. },
    ] = &outputs[..]
    else {
        panic!("{outputs:?}");
    };
    assert_eq!((trajectory.last().time, trajectory.last().position, status.state), (now, start, State::Idle));
    assert!(site.fleet.obstacles().next().is_none() && site.fleet.regions().is_some());
}
