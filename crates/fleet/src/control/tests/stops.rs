//! The stops that a base is given, and how its follower drives them.

use stgcs_core::geometry::{
    Base, BaseKind, Motion, Point, Trajectory, VelocityBounds, Waypoint, beyond_limits, unit,
};
use stgcs_core::schedule::Vehicle;

use super::rig::{Model, Rig, START, forwards};
use crate::control::{Activity, Pose};
use crate::fleet::{Config, RobotConfig};

fn vehicle(model: &Model) -> Vehicle {
    let velocity = VelocityBounds::speed(model.config.demand.speed).unwrap();
    Vehicle {
        footprint: None,
        name: "r".into(),
        body_radius: 0.3,
        radius: 0.4,
        velocity,
        base: Some(model.config.limits.base),
    }
}

/// It speeds up at 0.3 m/s² and brakes at 1.5.
fn gentle_with_hard_brakes(kind: BaseKind) -> Model {
    let mut model = Model::heavy(kind);
    let base = &mut model.config.limits.base;
    (base.max_acceleration, base.max_deceleration) = (0.3, Some(1.5));
    model
}

/// Each kind of base on these many drives, each with a generator of random numbers.
fn drives(count: u64) -> impl Iterator<Item = (Model, Trajectory, fastrand::Rng)> {
    let braking = [BaseKind::Differential, BaseKind::Holonomic].map(gentle_with_hard_brakes);
    let models = Model::all().into_iter().chain(braking);
    models.flat_map(move |model| {
        (0..count).map(move |seed| (model, model.some_drive(seed), fastrand::Rng::with_seed(seed)))
    })
}

fn fault(stop: &Trajectory, limits: &Base, from: f64) -> Option<(f64, &'static str)> {
    beyond_limits(stop, limits, Motion::default()).find(|it| it.0 >= from).map(|it| (it.0 - from, it.1))
}

fn distance(stop: &Trajectory, from: f64) -> f64 {
    stop.since(from).segments().map(|(from, to)| (to.position - from.position).norm()).sum()
}

#[test]
fn every_stop_is_drivable_and_so_is_a_stop_of_a_stop_and_a_move_after_it() {
    for (model, trajectory, mut random) in drives(120) {
        let (vehicle, base) = (vehicle(&model), model.config.limits.base);
        for _ in 0..40 {
            let (mut time, mut last) = (START + trajectory.duration() * random.f64(), trajectory.clone());
            assert_eq!(fault(&vehicle.stop(&trajectory, time), &base, START), None, "{base:?}");
            for _ in 0..3 {
                let stop = if random.bool() {
                    vehicle.emergency_stop(&last, time)
                } else {
                    vehicle.stop(&last, time)
                };
                let place = stop.last().position + unit(9.0 * random.f64()) * random.f64().powi(4);
                let onward = vehicle.dash(&stop, place).unwrap();
                assert_eq!(
                    [&stop, &onward].map(|it| fault(it, &base, time)),
                    [None; 2],
                    "{:?}",
                    onward.since(time - 0.5)
                );
                (last, time) = (if random.u8(..4) == 0 { onward } else { stop }, time + 0.5 * random.f64());
            }
        }
    }
}

#[test]
fn a_stop_that_is_braked_again_at_every_poll_stays_one_that_the_base_can_make() {
    for (model, trajectory, mut random) in drives(20) {
        for _ in 0..10 {
            let (vehicle, time) = (vehicle(&model), START + trajectory.duration() * random.f64());
            let again = |stop, poll| vehicle.emergency_stop(&stop, time + 0.05 * f64::from(poll));
            let last = (0..40).fold(trajectory.clone(), again);
            let speed = (last.position(time + 0.125) - last.position(time - 0.125)).norm() / 0.25;
            let least = speed * speed / (2.0 * model.config.limits.base.deceleration());
            assert!(distance(&last, time) > 0.9 * least - 0.01, "{least}: {:?}", last.since(time - 0.5));
        }
    }
}

#[test]
fn hard_brakes_are_used_in_an_emergency_and_not_otherwise() {
    for model in [BaseKind::Differential, BaseKind::Holonomic].map(gentle_with_hard_brakes) {
        let (vehicle, straight) =
            (vehicle(&model), model.drive(&[(12.0, forwards(1.0)), (2.0, forwards(0.0))]));
        let time = START + 8.0;
        // From 1 m/s, that is 2.08 m at 80% of 0.3 m/s², and 0.33 m at 1.5 m/s².
        assert!((2.0..2.4).contains(&distance(&vehicle.stop(&straight, time), time)));
        assert!((0.3..0.36).contains(&distance(&vehicle.emergency_stop(&straight, time), time)));
        for by_planner in [true, false] {
            let mut rig = Rig::new(model, straight.clone(), 1);
            rig.run_until(8.0);
            match by_planner {
                true => rig.replan(vehicle.emergency_stop(&straight, rig.now() + 0.1), None),
                false => rig.follower.set_held(true),
            }
            let (distance, _) = rig.run_to_rest();
            assert!(distance < 0.5 && !(by_planner && rig.stopped), "{distance}");
        }
    }
}

#[test]
fn the_default_headway_covers_an_emergency_stop_with_any_brakes() {
    // The latency counts twice. The rest is for late odometry, a poll and the delivery.
    const REACTION: f64 = 2.0 * 0.1 + 0.2;
    for (mut model, trajectory, mut random) in drives(40) {
        for times_harder in [1.0, 3.0, 10.0] {
            let base = &mut model.config.limits.base;
            base.max_deceleration = Some(times_harder * base.max_acceleration);
            let vehicle = vehicle(&model);
            let robot = RobotConfig {
                base: vehicle.base,
                latency: 0.1,
                ..RobotConfig::new("r", 0.3, vehicle.velocity)
            };
            let braking = Config::new(vec![robot]).headway - REACTION;
            for _ in 0..100 {
                let time = START + trajectory.duration() * random.f64();
                let needed = distance(&vehicle.emergency_stop(&trajectory, time), time);
                let reserved = distance(&trajectory.until(time + braking), time);
                // One stop in ten thousand is up to 6.5 cm longer, also with no hard brakes. That takes from the margins.
                assert!(needed < reserved + 0.07, "{needed} {reserved}: {:?}", vehicle.base);
            }
        }
    }
}

#[test]
fn hard_brakes_do_not_help_a_base_to_speed_up() {
    let limits = gentle_with_hard_brakes(BaseKind::Holonomic).config.limits;
    let after = |from, to| limits.attainable(forwards(from), forwards(to), 0.1).linear.x;
    for (from, to, expected) in [(0.5, 1.0, 0.53), (0.5, 0.0, 0.35), (0.5, -1.0, 0.35), (0.0, -1.0, -0.03)] {
        assert!((after(from, to) - expected).abs() < 1e-9, "{from} {to}");
    }
}

#[test]
fn a_robot_never_speeds_up_to_follow_a_stop_that_it_is_behind() {
    for model in Model::all() {
        let mut rig = Rig::new(model, model.drive(&[(9.0, forwards(0.3))]), 1);
        rig.run_until(4.0);
        let stop = vehicle(&model).stop(&rig.trajectory, rig.now() + 0.1);
        rig.replan(stop.shifted(0.0, Point::new(0.09, 0.0)), None);
        for _ in 0..200 {
            let before = rig.command.linear.norm();
            rig.step();
            assert!(rig.command.linear.norm() <= before.max(0.08) + 1e-9);
        }
        assert!(rig.error() < 0.02 && !rig.stopped);
    }
}

#[test]
fn a_robot_stays_where_an_emergency_stop_leaves_it_and_still_gets_to_its_next_goal() {
    for (model, miss) in Model::all().into_iter().flat_map(|it| [(it, -0.06), (it, 0.02)]) {
        let mut model = model;
        model.config.position_tolerance = Some(0.01);
        let mut rig = Rig::new(model, model.drive(&[(9.0, forwards(0.6))]), 1);
        rig.run_until(4.0);
        let stop = vehicle(&model).emergency_stop(&rig.trajectory, rig.now() + 0.1);
        rig.replan(stop.shifted(0.0, Point::new(miss, 0.0)), None);
        // Its own safety stop brakes it sooner than the planner's does.
        rig.base.held = miss > 0.0;
        rig.run_to_end(0.0);
        rig.base.held = false;
        rig.run_to_end(0.6);
        let rest = rig.base.pose;
        assert_eq!(rig.run_to_end(5.0), Activity::Arrived);
        assert!(rig.error() > 0.025 && !rig.stopped, "{miss}: {}", rig.error());
        assert!((rig.base.pose.position - rest.position).norm() < 1e-3, "{miss}");
        assert!((rig.base.pose.heading - rest.heading).abs() < 0.03, "{miss}");

        let end = rig.trajectory.last().position;
        let parked = Trajectory::standing(rig.now() + 0.2, end, Some(0.0));
        rig.replan(vehicle(&model).dash(&parked, end + Point::new(0.5, 0.0)).unwrap(), None);
        rig.run_to_end(2.0);
        assert!(rig.error() < 0.02, "{miss}: {}", rig.error());
    }
}

#[test]
fn a_robot_that_is_off_its_place_sets_off_the_way_that_its_trajectory_goes() {
    let model = Model::heavy(BaseKind::Holonomic);
    for offset in [Point::new(-0.09, 0.0), Point::new(0.0, 0.09)] {
        let mut rig = Rig::new(model, model.drive(&[]), 1);
        rig.run_until(0.2);
        rig.replan(model.drive(&[(3.0, forwards(0.8))]).shifted(0.0, offset), None);
        for _ in 0..150 {
            rig.step();
            let linear = rig.command.linear;
            let slant = if rig.now() < 1.0 { 0.16 } else { 0.6 };
            assert!(linear.y.abs() <= slant * linear.x + 1e-3, "{offset:?}: {linear:?}");
        }
        assert!(rig.error() < 0.02 && !rig.stopped);
    }
}

#[test]
fn a_robot_that_stopped_by_itself_does_not_dart_to_the_end_of_a_stop_that_comes_late() {
    for (offset, fastest) in [(0.08, 0.0), (0.11, 0.085)] {
        let model = Model::heavy(BaseKind::Holonomic);
        let mut rig = Rig::new(model, model.long_curve(), 1);
        rig.run_until(4.0);
        rig.heartbeat = None;
        rig.run_until(8.0);
        rig.replan(model.drive(&[]).shifted(0.0, rig.base.pose.position - Point::new(offset, 0.0)), None);
        for _ in 0..200 {
            rig.step();
            assert!(rig.base.twist.linear.norm() <= fastest + 1e-6);
        }
    }
}

#[test]
fn a_robot_that_is_braking_by_itself_does_not_roll_on_for_the_planners_stop() {
    let model = Model::heavy(BaseKind::Differential);
    let mut rig = Rig::new(model, model.drive(&[(9.0, forwards(0.8))]), 1);
    rig.run_until(4.0);
    rig.replan(rig.trajectory.shifted(0.4, Point::zeros()), None);
    assert_eq!(rig.run_until(4.1), Activity::Strayed);
    let (now, Pose { position, heading }, speed) = (rig.now(), rig.base.pose, rig.command.linear.norm());
    let ahead = Waypoint::new(now + 5.0, position + unit(heading) * 5.0 * speed);
    let rolling = Trajectory::new(vec![Waypoint::new(now, position), ahead]).unwrap();
    let stop = vehicle(&model).emergency_stop(&rolling.with_headings(vec![heading; 2]).unwrap(), now + 0.3);
    rig.replan(stop, None);
    rig.run_until(4.4);
    let braked = speed - 0.25 * model.config.limits.base.max_acceleration;
    assert!(rig.command.linear.norm() < braked, "{speed} {:?}", rig.command);
}

#[test]
fn a_robot_that_was_held_up_through_its_stop_only_creeps_when_it_is_let_go() {
    let model = Model::heavy(BaseKind::Differential);
    let parked = model.drive(&[]);
    let ahead = parked.last().position + Point::new(0.09, 0.0);
    let mut rig = Rig::new(model, vehicle(&model).dash(&parked, ahead).unwrap(), 1);
    rig.base.held = true;
    rig.run_to_end(0.5);
    rig.base.held = false;
    for _ in 0..100 {
        rig.step();
        assert!(rig.base.twist.linear.norm() <= 0.085, "{:?}", rig.base.twist);
    }
    assert!(rig.error() < 0.03);
}

#[test]
fn a_robot_that_is_let_go_in_an_emergency_stop_does_not_make_up_the_speed_that_it_has_lost() {
    let model = Model::heavy(BaseKind::Differential);
    for (held, let_go) in [0.0, 0.05, 0.1].into_iter().flat_map(|it| [0.4, 0.5, 0.6].map(|later| (it, later)))
    {
        let mut rig = Rig::new(model, model.drive(&[(9.0, forwards(0.6))]), 1);
        rig.run_until(4.0);
        rig.replan(vehicle(&model).emergency_stop(&rig.trajectory, rig.now() + 0.2), None);
        rig.run_until(4.0 + held);
        rig.base.held = true;
        rig.run_until(4.0 + held + let_go);
        rig.base.held = false;
        let slowest = rig.base.twist.linear.norm();
        for _ in 0..50 {
            rig.step();
            assert!(rig.base.twist.linear.norm() < slowest + 0.04, "{held} {let_go}: {:?}", rig.base.twist);
        }
    }
}
