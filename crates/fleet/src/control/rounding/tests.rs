//! Followers in closed loop with simulated bases, on trajectories that bound velocity alone.

use std::f64::consts::{FRAC_PI_2, TAU};

use stgcs_core::geometry::{Base, BaseKind, Point, Trajectory, Waypoint, wrapped};

use crate::control::*;

const KINDS: [BaseKind; 2] = [BaseKind::Holonomic, BaseKind::Differential];
const GOAL_HEADING: f64 = 2.0;

fn config(base: Base, demand: Demand) -> FollowerConfig {
    let (limits, margin) = (Limits::for_plans(base, demand.speed), Fit::new(&base, &demand).error_bound);
    FollowerConfig { odometry_timeout: 0.5, ..FollowerConfig::new(limits, demand, 0.3, margin) }
}

fn usual(kind: BaseKind) -> FollowerConfig {
    config(Base::new(kind, 2.5, 2.0, 6.0), Demand { speed: 0.5, lookahead: 0.25, latency: 0.04 })
}

fn random_config(kind: BaseKind, random: &mut fastrand::Rng) -> FollowerConfig {
    let mut between = |low: f64, high: f64| low * (high / low).powf(random.f64());
    let demand =
        Demand { speed: between(0.1, 1.5), lookahead: between(0.01, 2.0), latency: between(0.02, 0.2) };
    config(Base::new(kind, between(0.5, 20.0), between(0.5, 6.0), between(1.0, 50.0)), demand)
}

fn trajectory(points: &[[f64; 3]]) -> Trajectory {
    Trajectory::new(points.iter().map(|&[time, x, y]| Waypoint::new(time, Point::new(x, y))).collect())
        .unwrap()
}

/// A follower and its base. Each command takes effect one period late, and two periods are the latency.
struct LateLoop {
    config: FollowerConfig,
    follower: Follower,
    body: SimulatedBase,
    now: f64,
    under_way: Twist,
}

impl LateLoop {
    fn new(config: FollowerConfig, now: f64, pose: Pose) -> Self {
        let body = SimulatedBase::new(config.limits, Imperfections::default(), pose, now, 0);
        Self { config, follower: Follower::new(config), body, now, under_way: Twist::default() }
    }

    fn following(kind: BaseKind, points: &[[f64; 3]]) -> Self {
        let plan = trajectory(points);
        let start = Pose { position: plan.first().position, heading: 0.0 };
        let mut rig = Self::new(usual(kind), plan.first().time - 0.3, start);
        rig.give(plan, None);
        rig
    }

    fn give(&mut self, trajectory: Trajectory, goal_heading: Option<f64>) {
        self.follower.set_trajectory(self.now, self.now, 0, trajectory, goal_heading);
    }

    /// One period. A command to move must be one that the base can obey.
    fn step(&mut self) -> Activity {
        let period = self.config.demand.latency / 2.0;
        self.follower.set_odometry(self.now, self.body.measure());
        let (activity, command) = self.follower.command(self.now);
        if matches!(activity, Activity::Driving | Activity::NoPlanner) {
            let obeyed = self.config.limits.attainable(self.under_way, command, period * 1.001);
            assert!((obeyed.linear - command.linear).norm() + (obeyed.turn - command.turn).abs() < 1e-9);
        } else {
            assert_eq!(command, Twist::default());
        }
        self.body.command(std::mem::replace(&mut self.under_way, command));
        self.now += period;
        self.body.advance_to(self.now);
        activity
    }

    fn run_until(&mut self, time: f64) -> Activity {
        while self.now < time {
            self.step();
        }
        self.step()
    }
}

/// Drives a plan made from `choices`, each from 0 to 1, and gives the greatest error as a share of the bound.
/// Some legs are replans: the follower hears of them only one lookahead before they begin.
fn worst_error(config: FollowerConfig, choices: &[f64]) -> f64 {
    let Demand { speed, lookahead, .. } = config.demand;
    let fit = Fit::new(&config.limits.base, &config.demand);
    let longest_leg = 3.0 * (fit.window.behind + fit.window.ahead).max(fit.reach / speed);
    let mut waypoints = vec![Waypoint::new(lookahead + 2.0 * choices[0].powi(2), Point::zeros())];
    let mut replans = Vec::new();
    for leg in choices[2..].chunks(4) {
        let from = waypoints[waypoints.len() - 1];
        let duration = 0.01 + longest_leg * leg[0].powi(2);
        let length = duration * speed * (2.0 * leg[1] - 0.4).clamp(0.0, 1.0);
        let (sine, cosine) = (2.0 * TAU * leg[2]).sin_cos();
        if leg[3] > 0.7 {
            replans.push((from.time - lookahead, waypoints.len()));
        }
        waypoints
            .push(Waypoint::new(from.time + duration, from.position + Point::new(cosine, sine) * length));
    }
    let plan = Trajectory::new(waypoints).unwrap();

    let mut rig = LateLoop::new(config, 0.0, Pose { position: Point::zeros(), heading: TAU * choices[1] });
    let (mut told, mut parked, mut worst) = (0, 0, 0.0_f64);
    loop {
        let secret = replans.iter().find(|&&(time, _)| time > rig.now);
        let known = secret.map_or(plan.waypoints().len(), |&(_, count)| count);
        if std::mem::replace(&mut told, known) != known {
            let part = Trajectory::new(plan.waypoints()[..known].to_vec()).unwrap();
            rig.give(part, Some(GOAL_HEADING));
        }
        parked = if rig.step() == Activity::Arrived { parked + 1 } else { 0 };
        worst = worst.max((plan.position(rig.now) - rig.body.pose.position).norm() / fit.error_bound);
        assert!(worst < 1.0, "past the bound at t={}: {config:?} {choices:?}", rig.now);
        assert!(
            rig.now < plan.last().time + 30.0 + 5.0 * longest_leg,
            "it never arrives: {config:?} {choices:?}"
        );
        // It has settled once the commands that were still on their way have acted, and been seen.
        if parked > 2 && rig.now > plan.last().time {
            assert!((rig.body.pose.position - plan.last().position).norm() <= 0.02);
            assert!(wrapped(rig.body.pose.heading - GOAL_HEADING).abs() <= 0.04);
            return worst;
        }
    }
}

/// Changes a random plan, a little at a time, towards the one that is hardest to follow.
fn hardest_plan(config: FollowerConfig, random: &mut fastrand::Rng, tries: usize) -> f64 {
    let mut choices: Vec<f64> = (0..2 + 4 * 5).map(|_| random.f64()).collect();
    let mut worst = 0.0;
    for _ in 0..tries {
        let mut changed = choices.clone();
        for _ in 0..random.usize(1..4) {
            let choice = &mut changed[random.usize(..choices.len())];
            *choice = if random.bool() {
                random.f64()
            } else {
                (*choice + 0.1 * random.f64() - 0.05).clamp(0.0, 1.0)
            };
        }
        let error = worst_error(config, &changed);
        if error >= worst {
            (worst, choices) = (error, changed);
        }
    }
    worst
}

#[test]
fn a_search_for_the_hardest_plan_comes_near_the_bound_and_never_passes_it() {
    let mut random = fastrand::Rng::with_seed(1);
    for kind in KINDS {
        let search = |_| hardest_plan(random_config(kind, &mut random), &mut random, 300);
        let worst = (0..60).map(search).fold(0.0, f64::max);
        assert!(worst > 0.85, "the bound for a {kind} base is slack: {worst}");
    }
}

#[test]
fn a_holonomic_bound_has_the_textbook_value() {
    let FollowerConfig { limits: Limits { base, .. }, demand, .. } = usual(BaseKind::Holonomic);
    let bound = |lookahead| Fit::new(&base, &Demand { lookahead, latency: 0.0, ..demand }).error_bound;
    // From 0.5 m/s at 2 m/s², a stop takes 6.25 cm. With no warning the average lags by twice that.
    assert_eq!([bound(9.0), bound(0.25), bound(0.0)], [0.0625, 0.0625, 0.125]);
}

#[test]
fn a_base_obeys_only_within_its_limits() {
    let limits = usual(BaseKind::Differential).limits;
    let too_much = Twist { linear: Point::new(9.0, 9.0), turn: -9.0 };
    let after = |duration| limits.attainable(Twist::default(), too_much, duration);
    assert_eq!(after(0.125), Twist { linear: Point::new(0.3125, 0.0), turn: -0.75 });
    assert_eq!(after(1.25), Twist { linear: Point::new(0.625, 0.0), turn: -2.0 });
}

#[test]
fn a_replan_without_the_past_changes_nothing() {
    for kind in KINDS {
        let mut rigs = [(); 2].map(|()| LateLoop::following(kind, &[[0.0, 0.0, 0.0], [8.0, 4.0, 0.0]]));
        for rig in &mut rigs {
            rig.run_until(3.9);
        }
        rigs[1].give(trajectory(&[[3.9, 1.95, 0.0], [8.0, 4.0, 0.0]]), None);
        for rig in &mut rigs {
            rig.run_until(4.1);
        }
        assert!((rigs[0].body.pose.position - rigs[1].body.pose.position).norm() < 1e-9);
    }
}

#[test]
fn ros_time_and_utm_coordinates_lose_no_precision() {
    let (time, x) = (1.8e9, 5e6);
    for kind in KINDS {
        let mut rig = LateLoop::following(
            kind,
            &[[time, x, x], [time + 2.0, x + 1.0, x], [time + 4.0, x + 1.0, x + 1.0]],
        );
        assert_eq!(rig.run_until(time + 8.0), Activity::Arrived);
        assert!((rig.body.pose.position - Point::repeat(x + 1.0)).norm() < 0.01);
    }
}

#[test]
fn a_differential_base_with_time_to_turn_leaves_forwards() {
    let mut rig =
        LateLoop::following(BaseKind::Differential, &[[0.0, 0.0, 0.0], [1.5, 0.0, 0.0], [7.5, -3.0, 0.0]]);
    rig.run_until(5.0);
    assert!(rig.body.twist.linear.x > 0.49);
}

#[test]
fn a_new_heading_alone_turns_a_parked_robot() {
    for kind in KINDS {
        let mut rig = LateLoop::following(kind, &[[0.0, 1.0, 1.0]]);
        assert_eq!(rig.step(), Activity::Arrived);
        rig.give(trajectory(&[[0.0, 1.0, 1.0]]), Some(TAU - FRAC_PI_2));
        assert_eq!(rig.run_until(3.0), Activity::Arrived);
        assert!((rig.body.pose.heading + FRAC_PI_2).abs() < 0.02);
        assert_eq!(rig.body.pose.position, Point::new(1.0, 1.0));
    }
}

#[test]
fn a_parked_robot_ignores_noise_and_returns_after_a_push() {
    for kind in KINDS {
        let mut rig = LateLoop::following(kind, &[[0.0, 0.0, 0.0]]);
        rig.step();
        rig.body.pose.position.y = 0.015;
        assert_eq!(rig.step(), Activity::Arrived);
        rig.body.pose.position.y = 0.08;
        assert_eq!(rig.step(), Activity::Driving);
        assert_eq!(rig.run_until(5.0), Activity::Arrived);
        assert!(rig.body.pose.position.norm() < 0.01);
    }
}

#[test]
fn a_goal_that_ends_up_abeam_does_not_make_a_nimble_base_dither() {
    let base = Base::new(BaseKind::Differential, 1.0534, 1.0916, 44.7244);
    let demand = Demand { speed: 0.3658, lookahead: 0.0344, latency: 0.1199 };
    let choices = [
        0.2396, 0.5828, 0.8306, 1.0, 0.8209, 0.3810, 0.1223, 0.1168, 0.4832, 0.3422, 0.7196, 0.7540, 0.6095,
        0.0447, 0.5929, 0.9371, 0.3594, 0.3362, 0.5493, 0.7276, 0.9371, 0.8285,
    ];
    assert!(worst_error(config(base, demand), &choices) < 1.0);
}

#[test]
fn a_heading_dead_astern_does_not_make_a_nimble_base_dither() {
    let FollowerConfig { limits: Limits { base, .. }, demand, .. } = usual(BaseKind::Holonomic);
    let mut quick = base;
    quick.max_turn_acceleration = 500.0;
    let nimble = config(quick, demand);
    let mut rig = LateLoop::new(nimble, 0.0, Pose::default());
    rig.give(trajectory(&[[0.0, 0.0, 0.0]]), Some(1.0));
    rig.run_until(0.1);
    // The command that is on its way turns the base past the opposite of its new heading.
    let astern = rig.body.pose.heading + rig.under_way.turn * demand.latency / 4.0 - TAU / 2.0;
    rig.give(trajectory(&[[0.0, 0.0, 0.0]]), Some(astern));
    assert_eq!(rig.run_until(5.0), Activity::Arrived);
}

#[test]
fn a_strayed_robot_stops_until_it_is_replanned() {
    for kind in KINDS {
        let mut rig = LateLoop::following(kind, &[[0.0, 0.0, 0.0], [8.0, 4.0, 0.0]]);
        assert_eq!(rig.run_until(2.0), Activity::Driving);
        rig.body.pose.position.y += rig.config.tracking_margin * 1.01;
        assert_eq!(rig.step(), Activity::Strayed);
        assert_eq!(rig.run_until(3.0), Activity::Strayed);
        let here = rig.body.pose.position;
        rig.give(trajectory(&[[3.5, here.x, here.y], [11.0, 4.0, 0.0]]), None);
        assert_eq!(rig.run_until(15.0), Activity::Arrived);
    }
}

#[test]
fn nothing_moves_without_a_trajectory_and_fresh_odometry() {
    let stopped = |why| (why, Twist::default());
    let mut rig = LateLoop::following(BaseKind::Holonomic, &[[0.0, 0.0, 0.0], [8.0, 4.0, 0.0]]);
    assert_eq!(Follower::new(rig.config).command(0.0), stopped(Activity::NoTrajectory));
    assert_eq!(rig.follower.command(rig.now), stopped(Activity::NoOdometry));
    rig.run_until(2.0);
    assert_eq!(rig.follower.command(rig.now + 0.4).0, Activity::Driving);
    assert_eq!(rig.follower.command(rig.now + 0.6), stopped(Activity::NoOdometry));
}

#[test]
fn a_robot_that_loses_the_planner_stops_on_its_path() {
    for kind in KINDS {
        let mut rig = LateLoop::following(kind, &[[0.0, 0.0, 0.0], [20.0, 10.0, 0.0]]);
        rig.run_until(3.0);
        rig.follower.set_heartbeat(rig.now, rig.now, 0);
        assert_eq!(rig.run_until(3.4), Activity::Driving);
        assert_eq!(rig.run_until(9.0), Activity::NoPlanner);
        assert_eq!(rig.body.twist, Twist::default());
        // It was at 1.5 m, and went on for the time-out and the lookahead.
        assert!((rig.body.pose.position - Point::new(1.9, 0.0)).norm() < 0.04);
    }
}
