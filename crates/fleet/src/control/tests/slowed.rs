//! Bases that do not do as they are told: safety fields, deadbands, and odometry with no twist.

use stgcs_core::geometry::{Trajectory, Waypoint, nearest_on_segment, wrapped};
use stgcs_core::low_level;

use super::rig::{Model, Rig, forwards};
use crate::control::*;

/// The speed to which the safety field holds a base.
const FIELD: f64 = 0.3;

/// Each kind of base, with and without a twist in its odometry, as it enters the field at full speed in a curve.
fn entering_the_field() -> impl Iterator<Item = Rig> {
    Model::all().into_iter().flat_map(|model| {
        [true, false].map(|has_twist| {
            let mut rig = Rig { has_twist, ..Rig::new(model.noisy(0.005), model.long_curve(), 1) };
            rig.run_until(4.0);
            rig.obeys = |told| told.map(|it| Twist { linear: it.linear.cap_magnitude(FIELD), ..it });
            rig
        })
    })
}

/// How far the robot is from a path, and when that passes nearest.
fn on_path(rig: &Rig, path: &Trajectory) -> (f64, f64) {
    let here = rig.base.pose.position;
    let foot = |(from, to): (Waypoint, Waypoint)| {
        let foot = nearest_on_segment(from.position, to.position, here);
        let share = (foot - from.position).norm() / (to.position - from.position).norm().max(1e-9);
        ((foot - here).norm(), from.time + (to.time - from.time) * share)
    };
    path.segments().map(foot).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
}

/// Slows the trajectory down to the field's speed from where the robot is, as the planner does.
fn retime(rig: &mut Rig) {
    let (now, reached) = (rig.now(), on_path(rig, &rig.trajectory).1);
    let rest = rig.trajectory.since(reached - 0.2);
    let mut poses = rest
        .poses()
        .map(|(it, heading)| (Waypoint::new(now + (it.time - reached) * 1.2 / FIELD, it.position), heading));
    rig.replan(Trajectory::through_poses(poses.next().unwrap(), poses), None);
}

#[test]
fn a_robot_in_a_safety_field_drives_on_along_its_path_until_it_is_retimed() {
    for mut rig in entering_the_field() {
        let path = rig.trajectory.clone();
        for step in 0..500 {
            if step == 60 {
                assert!(rig.error() > 4.0 * rig.model.config.tracking_margin);
                retime(&mut rig);
            }
            assert_eq!(rig.step(), Activity::Driving, "{step}");
            assert!(on_path(&rig, &path).0 < 0.04, "{step}: {:?}", on_path(&rig, &path));
            assert!(rig.base.twist.linear.norm() > 0.6 * FIELD, "{step}");
        }
    }
}

#[test]
fn a_robot_that_lags_and_is_not_retimed_stops_on_its_path_and_never_speeds_up() {
    for (mut rig, field_ends) in entering_the_field().zip([true, false, false, true, true, true]) {
        rig.run_until(5.0);
        if field_ends {
            rig.obeys = |told| told;
        }
        let speed = rig.base.twist.linear.norm().max(rig.command.linear.norm());
        while rig.step() == Activity::Driving {
            assert!(rig.elapsed < 6.0 && rig.base.twist.linear.norm() <= speed);
        }
        let (distance, aside) = rig.run_to_rest();
        assert!(distance < speed * (speed / 2.0 + 0.15) && aside < 0.04, "{speed}: {distance} {aside}");
    }
}

#[test]
fn a_robot_with_no_planner_to_watch_over_it_does_not_drive_on_past_its_margin() {
    let mut model = Model::all()[1];
    model.config.planner_timeout = 0.0;
    let mut rig = Rig::new(model, model.long_curve(), 1);
    rig.run_until(4.0);
    rig.obeys = |told| told.map(|it| Twist { linear: it.linear.cap_magnitude(FIELD), ..it });
    assert_eq!(rig.run_until(4.7), Activity::Strayed);
}

#[test]
fn a_robot_that_was_told_more_than_its_field_allows_brakes_at_once() {
    for mut rig in entering_the_field().filter(|rig| rig.has_twist) {
        let full_speed = rig.trajectory.clone();
        // This planner only moves the trajectory later, so the command stays far above the field's speed.
        for _ in 0..25 {
            rig.run_until(rig.elapsed + 0.07);
            rig.replan(
                full_speed.shifted(rig.now() - on_path(&rig, &full_speed).1, Default::default()),
                None,
            );
        }
        assert!(rig.command.linear.norm() > 1.0 && !rig.stopped);
        retime(&mut rig);
        rig.replan(
            low_level::brake_hard(&rig.trajectory, rig.now() + 0.1, &rig.model.config.limits.base),
            None,
        );
        let (distance, _) = rig.run_to_rest();
        assert!(distance < 0.12, "{distance}");
    }
}

#[test]
fn odometry_with_no_twist_and_a_deadband_on_each_axis_do_no_harm() {
    let deadband = |told: Option<Twist>| {
        told.map(|Twist { linear, turn }| Twist {
            linear: linear.map(|it| if it.abs() < 0.05 { 0.0 } else { it }),
            turn: if turn.abs() < 0.2 { 0.0 } else { turn },
        })
    };
    for (model, seed) in Model::all().into_iter().flat_map(|model| (0..6).map(move |it| (model, 2 * it))) {
        let rig = Rig::new(model.noisy(0.008), model.some_drive(seed), seed);
        let mut rig = Rig { has_twist: false, obeys: deadband, ..rig };
        rig.run_to_end(2.0);
        let askew = wrapped(rig.base.pose.heading - rig.trajectory.heading(rig.now()).unwrap()).abs();
        assert!(!rig.stopped && rig.error() < 0.06 && askew < 0.1, "seed {seed}: {} {askew}", rig.error());
    }
}

#[test]
fn a_robot_with_no_twist_that_skids_brakes_along_its_curve() {
    let model = Model::all()[1];
    let mut rig = Rig { has_twist: false, ..Rig::new(model, model.long_curve(), 1) };
    rig.run_until(5.0);
    rig.base.pose.position += rig.base.pose.to_world([0.0, 0.15].into());
    assert_eq!(rig.step(), Activity::Strayed);
    let (distance, aside) = rig.run_to_rest();
    assert!(distance < 1.0 && aside < 0.17 && on_path(&rig, &rig.trajectory).0 > 0.12, "{distance} {aside}");
}

#[test]
fn a_jump_backwards_does_not_make_a_robot_with_no_twist_reverse() {
    for model in Model::all() {
        let mut rig = Rig { has_twist: false, ..Rig::new(model, model.drive(&[(9.0, forwards(0.5))]), 1) };
        rig.run_until(4.0);
        rig.base.localisation_error.position.x = -0.18;
        assert_eq!(rig.step(), Activity::Strayed);
        assert!((0..50).all(|_| rig.command.linear.x >= 0.0 && rig.step() == Activity::Strayed));
    }
}
