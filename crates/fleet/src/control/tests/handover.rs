//! Holding a robot, and leaving it to a joystick.

use stgcs_core::geometry::{BaseKind, Trajectory};
use stgcs_core::low_level;

use super::rig::{Model, Rig, forwards};
use crate::control::*;

/// Whether the follower sends nothing for so many seconds.
fn keeps_off(rig: &mut Rig, seconds: f64) -> bool {
    (0..(seconds / rig.model.period) as usize).all(|_| rig.step() == Activity::HandsOff)
}

/// Gives it a trajectory that sets off along the x axis from where it stands, and expects it to drive that.
fn drives_on(rig: &mut Rig) {
    rig.replan(rig.model.long_curve().shifted(rig.elapsed, rig.base.pose.position), None);
    assert_eq!(rig.run_to_end(2.0), Activity::Arrived);
    assert!(rig.error() < 0.05);
}

#[test]
fn a_held_robot_brakes_along_its_path_and_is_then_left_alone() {
    for model in Model::all() {
        let mut rig = Rig::new(model, model.long_curve(), 1);
        rig.run_until(5.0);
        rig.follower.set_held(true);
        assert!(rig.follower.is_held() && rig.step() == Activity::Held);
        let (distance, aside) = rig.run_to_rest();
        assert!(distance < 1.0 && aside < 0.03, "{distance} {aside}");
        rig.run_until(rig.elapsed + 0.5);
        rig.replan(model.long_curve().shifted(rig.elapsed, rig.base.pose.position), None);
        assert!(keeps_off(&mut rig, 5.0));
    }
}

#[test]
fn a_robot_that_is_released_goes_on_from_where_it_was_driven() {
    for model in Model::all() {
        let mut rig = Rig::new(model, model.drive(&[]), 1);
        rig.follower.set_held(true);
        rig.run_until(1.0);
        for speed in [0.5, 0.0] {
            rig.obeys = if speed > 0.0 { |_| Some(forwards(0.5)) } else { |command| command };
            assert!(keeps_off(&mut rig, 2.0));
        }
        rig.follower.set_held(false);
        assert!(keeps_off(&mut rig, 2.0) && rig.base.pose.position.x > 1.0);
        drives_on(&mut rig);
    }
}

#[test]
fn a_held_robot_also_stops_on_a_trajectory_without_headings() {
    let mut model = Model::heavy(BaseKind::Holonomic);
    (model.config.demand.speed, model.config.tracking_margin) = (0.2, 0.3);
    let slow = model.drive(&[(9.0, forwards(0.2))]);
    let mut rig = Rig::new(model, Trajectory::new(slow.waypoints().to_vec()).unwrap(), 1);
    assert_eq!(rig.run_until(3.0), Activity::Driving);
    rig.follower.set_held(true);
    assert_eq!(rig.run_until(6.0), Activity::HandsOff);
    assert!(rig.base.pose.position.x < 0.6);
}

#[test]
fn a_joystick_is_not_fought_after_the_trajectory_has_ended() {
    for (model, has_twist) in Model::all().into_iter().flat_map(|it| [(it, true), (it, false)]) {
        let mut rig = Rig { has_twist, ..Rig::new(model, model.drive(&[]), 1) };
        assert_eq!(rig.run_until(2.0), Activity::Arrived);
        rig.obeys = |_| Some(forwards(0.5));
        rig.run_until(if has_twist { 2.2 } else { 3.0 });
        // The planner sees it move, and sends one stop after another.
        for _ in 0..5 {
            let steady = model.drive(&[(9.0, forwards(0.5))]).shifted(rig.elapsed - 4.0, Default::default());
            let here = steady.shifted(0.0, rig.base.pose.position - steady.position(rig.now()));
            rig.replan(low_level::brake(&here, rig.now() + 0.1, &model.config.limits.base), None);
            assert!(keeps_off(&mut rig, 1.0));
        }
        rig.obeys = |command| command;
        assert!(keeps_off(&mut rig, 5.0) && rig.base.pose.position.x > 2.5);
        drives_on(&mut rig);
    }
}

#[test]
fn releases_are_kept_only_with_a_time_out_and_after_a_heartbeat() {
    let mut config = Model::heavy(BaseKind::Differential).config;
    for (timeout, kept) in [(0.7, Some(0.7)), (0.0, None)] {
        config.planner_timeout = timeout;
        let mut follower = Follower::new(config);
        assert_eq!(follower.keeps_releases(), None);
        follower.set_heartbeat(1.0, 1.0, 0);
        assert_eq!(follower.keeps_releases(), kept);
    }
}
