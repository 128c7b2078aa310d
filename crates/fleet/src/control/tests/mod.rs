//! Followers in closed loop with imperfect bases, on drivable trajectories.

mod handover;
#[cfg(feature = "simulation")]
mod lookout;
mod rig;
mod slowed;
mod stops;

use std::f64::consts::{PI, TAU};

use stgcs_core::geometry::{BaseKind, Point, unit, wrapped};
use stgcs_core::low_level;

use self::rig::{Model, Rig, forwards};
use super::*;

/// The greatest true error in these many drives. None may be stopped, and each must end at its goal.
fn worst_error(model: Model, drives: u64) -> f64 {
    let drive = |seed| {
        let mut rig = Rig::new(model, model.some_drive(seed), seed);
        assert_eq!(rig.run_to_end(3.0), Activity::Arrived, "seed {seed}: {model:?}");
        assert!(!rig.stopped, "seed {seed}: {model:?}");
        assert!(wrapped(rig.base.pose.heading - rig.trajectory.heading(rig.now()).unwrap()).abs() < 0.06);
        rig.worst_error
    };
    (0..drives).map(drive).fold(0.0, f64::max)
}

/// With `--nocapture` this prints the table in docs/driving.md.
#[test]
fn each_shipped_base_tracks_within_its_margin() {
    let files = [
        ("planner", 0.02, 0.015),
        ("turtlebot3", 0.05, 0.008),
        ("turtlebot4", 0.05, 0.01),
        ("warehouse", 0.02, 0.015),
    ];
    for (file, period, noise) in files {
        let model = Model::shipped(file, period, noise);
        let (exact, noisy) = (worst_error(model.noisy(0.0), 100), worst_error(model, 100));
        println!("{file}: {exact:.3} m with exact localisation, {noisy:.3} m with noise of {noise} m");
        assert!(exact < model.config.tracking_margin / 3.0 && noisy < model.config.tracking_margin);
    }
}

#[test]
fn every_kind_of_base_tracks_within_centimetres() {
    for model in Model::all() {
        assert!(worst_error(model, 60) < 0.03);
    }
}

#[test]
fn a_latency_that_is_wrong_by_half_is_tolerated() {
    for mut model in Model::all() {
        for latency in [0.05, 0.15] {
            model.config.demand.latency = latency;
            assert!(worst_error(model, 10) < 0.07);
        }
    }
}

#[test]
fn a_robot_that_is_held_for_a_moment_catches_up_without_stopping() {
    for model in Model::all() {
        let mut rig = Rig::new(model, model.long_curve(), 1);
        rig.run_until(5.0);
        rig.base.held = true;
        rig.run_until(5.25);
        rig.base.held = false;
        rig.run_until(8.5);
        assert!(rig.worst_error > 0.05 && rig.error() < 0.02 && !rig.stopped);
    }
}

#[test]
fn a_jump_of_the_localisation_within_the_margin_causes_no_stop() {
    for model in Model::all() {
        for eighth in 0..8 {
            let mut rig = Rig::new(model, model.long_curve(), 1);
            rig.run_until(5.0);
            rig.base.localisation_error.position = unit(f64::from(eighth) * TAU / 8.0) * 0.09;
            assert_eq!(rig.run_to_end(1.5), Activity::Arrived);
            assert!(!rig.stopped && rig.worst_error < 0.09);
        }
    }
}

#[test]
fn a_parked_robot_stands_still_under_noise() {
    for model in Model::all() {
        let model = model.noisy(0.015);
        let mut rig = Rig::new(model, model.long_curve(), 3);
        rig.run_to_end(1.5);
        assert!((0..30_000).all(|_| rig.step() == Activity::Arrived));
    }
}

#[test]
fn a_parked_robot_that_is_pushed_comes_back_and_faces_as_before() {
    for mut model in Model::all() {
        model.config.position_tolerance = Some(0.01);
        for eighth in 0..8 {
            let mut rig = Rig::new(model, model.drive(&[]), 1);
            assert_eq!(rig.run_until(1.0), Activity::Arrived);
            rig.base.pose.position = unit(f64::from(eighth) * TAU / 8.0) * 0.1;
            assert_eq!(rig.run_until(15.0), Activity::Arrived);
            assert!(rig.error() <= 0.02 && rig.base.pose.heading.abs() <= 0.04 && !rig.stopped);
        }
    }
}

#[test]
fn a_goal_heading_that_the_trajectory_lacks_is_turned_to() {
    for model in Model::all() {
        let mut rig = Rig::new(model, model.drive(&[]), 1);
        rig.replan(rig.trajectory.clone(), Some(PI));
        assert_eq!(rig.run_until(6.0), Activity::Arrived);
        assert!(wrapped(rig.base.pose.heading - PI).abs() <= 0.02);
    }
}

#[test]
fn a_replan_without_the_past_changes_nothing() {
    for model in Model::all() {
        let mut rigs = [(); 2].map(|()| Rig::new(model, model.long_curve(), 1));
        rigs.iter_mut().for_each(|rig| _ = rig.run_until(4.0));
        rigs[1].replan(model.long_curve(), None);
        rigs.iter_mut().for_each(|rig| _ = rig.run_until(4.5));
        assert!((rigs[0].base.pose.position - rigs[1].base.pose.position).norm() < 1e-5);
    }
}

#[test]
fn an_emergency_stop_at_the_full_limit_is_tracked() {
    for model in Model::all() {
        let full = model.config.limits.base.without_reserve();
        for seed in 0..60 {
            let mut rig = Rig::new(model, model.some_drive(seed), seed);
            rig.run_until(0.5 + rig.trajectory.duration() * fastrand::Rng::with_seed(seed).f64());
            rig.replan(
                low_level::brake(&rig.trajectory, rig.now() + model.config.demand.latency, &full),
                None,
            );
            assert_eq!(rig.run_to_end(3.0), Activity::Arrived);
            assert!(rig.worst_error < 0.05 && !rig.stopped, "seed {seed}: {}", rig.worst_error);
        }
    }
}

#[test]
fn whatever_is_lost_the_robot_brakes_along_its_path() {
    type Fault = fn(&mut Rig);
    // Each with the seconds until the wheels begin to brake.
    let faults: [(Fault, Activity, f64); 4] = [
        (|rig| rig.heartbeat = None, Activity::NoPlanner, 0.6),
        // The planner has sent a trajectory that never came, or has been restarted.
        (|rig| rig.heartbeat = Some(2), Activity::NoPlanner, 0.6),
        (|rig| rig.heartbeat = Some(0), Activity::NoPlanner, 0.6),
        (|rig| rig.has_odometry = false, Activity::NoOdometry, 0.4),
    ];
    for model in Model::all() {
        for (fault, activity, delay) in faults {
            let mut rig = Rig::new(model, model.long_curve(), 1);
            rig.run_until(5.0);
            fault(&mut rig);
            let (distance, aside) = rig.run_to_rest();
            // From 1.2 m/s it takes 0.72 m to stop, and a little more in a curve.
            assert!((0.7..0.85).contains(&(distance - 1.2 * delay)) && aside < 0.03, "{distance} {aside}");
            assert_eq!((rig.run_until(12.0), rig.command), (activity, Twist::default()));
        }
    }
}

#[test]
fn a_robot_goes_on_when_the_planner_is_back() {
    for model in Model::all() {
        let mut rig = Rig::new(model, model.long_curve(), 1);
        rig.run_until(1.5);
        rig.heartbeat = None;
        rig.run_to_rest();
        rig.heartbeat = Some(1);
        assert_eq!(rig.run_until(6.0), Activity::Strayed);

        let Pose { position, heading } = rig.base.pose;
        assert!(heading.abs() < 0.2);
        rig.replan(model.long_curve().shifted(rig.elapsed, position), None);
        assert_eq!(rig.run_to_end(1.5), Activity::Arrived);
    }
}

#[test]
fn a_robot_needs_no_planner_if_it_has_never_heard_one_or_is_told_so() {
    let mut model = Model::heavy(BaseKind::Differential);
    for (timeout, heartbeat) in [(0.5, None), (0.0, Some(1))] {
        model.config.planner_timeout = timeout;
        let mut rig = Rig { heartbeat, ..Rig::new(model, model.long_curve(), 1) };
        rig.run_until(2.0);
        rig.heartbeat = None;
        assert_eq!(rig.run_to_end(1.5), Activity::Arrived);
    }
}

#[test]
fn heartbeats_that_come_late_do_not_count() {
    let model = Model::heavy(BaseKind::Holonomic);
    let mut rig = Rig { heartbeat: None, ..Rig::new(model, model.long_curve(), 1) };
    rig.run_until(2.0);
    rig.follower.set_heartbeat(rig.now(), rig.now() - 1.0, 1);
    assert_eq!(rig.step(), Activity::NoPlanner);
}

#[test]
fn a_heartbeat_from_the_future_does_not_count_when_its_time_comes() {
    let model = Model::heavy(BaseKind::Holonomic);
    let mut rig =
        Rig { heartbeat: None, ..Rig::new(model, model.long_curve().shifted(2.0, Point::zeros()), 1) };
    rig.follower.set_heartbeat(rig.now(), rig.now() + 2.0, 1);
    assert_eq!(rig.run_until(2.2), Activity::NoPlanner);
}

#[test]
fn a_robot_that_is_held_until_it_strays_does_not_lurch_when_it_is_let_go() {
    for model in Model::all() {
        let mut rig = Rig::new(model, model.long_curve(), 1);
        rig.run_until(5.0);
        rig.base.held = true;
        while rig.step() != Activity::Strayed {}
        rig.base.held = false;
        let speed = rig.base.twist.linear.norm();
        let (distance, aside) = rig.run_to_rest();
        assert!(distance < speed * speed / 2.0 + 0.2 * speed && aside < 0.08);
    }
}

#[test]
fn odometry_that_was_overtaken_is_ignored() {
    let model = Model::heavy(BaseKind::Holonomic);
    let mut rig = Rig::new(model, model.long_curve(), 1);
    rig.run_until(2.0);
    let old = rig.base.measure();
    rig.run_until(3.0);
    rig.follower.set_odometry(rig.now(), old);
    assert_eq!(rig.follower.command(rig.now()).0, Activity::Driving);
}

#[test]
fn a_simulated_base_is_as_late_and_as_noisy_as_it_is_told() {
    let Model { config, imperfections, .. } = Model::heavy(BaseKind::Holonomic).noisy(0.02);
    let exact_wheels = Imperfections { wheel_error: 0.0, ..imperfections };
    let mut base = SimulatedBase::new(config.limits, exact_wheels, Pose::default(), 0.0, 1);
    base.command(forwards(0.01));
    base.advance_to(0.08);
    // After the delay and one time constant.
    assert!((base.twist.linear.x / 0.01 - (1.0 - (-1.0_f64).exp())).abs() < 1e-9);

    let squares = (1..=20_000).map(|step| {
        base.advance_to(f64::from(step) * 0.25);
        (base.measure().pose.position - base.pose.position).y.powi(2)
    });
    assert!(((squares.sum::<f64>() / 20_000.0).sqrt() - 0.02).abs() < 0.001);
    assert!((base.pose.position.x - 0.005).abs() < 2e-4, "it stops half a second after its last command");
}
