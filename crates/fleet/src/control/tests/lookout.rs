//! The follower's own stop, with simulated lidars and no planner to help.

use std::collections::VecDeque;

use stgcs_core::geometry::{Point, Trajectory, Waypoint, nearest_on_segment};

use super::rig::{RADIUS, START};
use super::*;
use crate::perception::{Mount, Scan};
use crate::simulation::{Lidar, Surroundings, Walls};

/// A post that is 8 cm across.
const POST: f64 = 0.04;

fn mounted(lidar: Lidar, x: f64, heading: f64) -> Lidar {
    Lidar {
        mount: Mount { pose: Pose { position: Point::new(x, 0.0), heading }, upside_down: x < 0.0 },
        ..lidar
    }
}

fn front() -> Lidar {
    mounted(Lidar { field_of_view: 1.5 * PI, rate: 12.0, ..Lidar::default() }, 0.3, 0.0)
}

fn cheap() -> Lidar {
    mounted(Lidar { rate: 6.0, noise: 0.015, lost_range: 0.0, ..Lidar::default() }, -0.04, PI / 2.0)
}

/// A robot with lidars, among discs.
struct Scene {
    rig: Rig,
    lidars: Vec<Lidar>,
    discs: Vec<(Point, f64)>,
    /// What becomes of each scan on its way to the follower.
    tamper: fn(Scan) -> Option<Scan>,
    least_gap: f64,
    /// Whether it has ever been obstructed.
    has_braked: bool,
    /// The true poses of the last second, the newest first.
    poses: VecDeque<Pose>,
    random: fastrand::Rng,
}

impl Scene {
    fn new(model: Model, trajectory: Trajectory, lidars: &[Lidar], seed: u64) -> Self {
        Self {
            rig: Rig::new(model, trajectory, seed),
            lidars: lidars.into(),
            discs: Vec::new(),
            tamper: Some,
            least_gap: f64::INFINITY,
            has_braked: false,
            poses: [Pose::default(); 50].into(),
            random: fastrand::Rng::with_seed(seed),
        }
    }

    fn straight(lidar: Lidar) -> Self {
        let model = Model::heavy(BaseKind::Differential);
        Self::new(model, model.drive(&[(9.0, forwards(1.2))]), &[lidar], 0)
    }

    /// Each scan comes one period of odometry after its last beam.
    fn step(&mut self) -> Activity {
        let (now, period, walls) = (self.rig.now(), self.rig.model.period, Walls::from_rectangles([]));
        for (index, lidar) in self.lidars.iter().enumerate() {
            if (self.rig.elapsed * lidar.rate).fract() < period * lidar.rate {
                let steps = lidar.duration() / period;
                let [after, before] = [1, 2].map(|it| self.poses[it + steps as usize]);
                let first = Pose {
                    position: after.position.lerp(&before.position, steps.fract()),
                    heading: after.heading + steps.fract() * wrapped(before.heading - after.heading),
                };
                let around = Surroundings { discs: &self.discs, ..Surroundings::of(&walls) };
                let scan = lidar.scan(
                    now - period - lidar.duration(),
                    [first, self.poses[1]],
                    &around,
                    &mut self.random,
                );
                if let Some(scan) = (self.tamper)(scan) {
                    let _ = self.rig.follower.take_scan(now, &format!("scan{index}"), &scan, &lidar.mount);
                }
            }
        }
        let activity = self.rig.step();
        self.has_braked |= activity == Activity::Obstructed;
        self.poses.pop_back();
        self.poses.push_front(self.rig.base.pose);
        let gaps =
            self.discs.iter().map(|(centre, radius)| (centre - self.position()).norm() - radius - RADIUS);
        self.least_gap = gaps.fold(self.least_gap, f64::min);
        activity
    }

    fn run_for(&mut self, seconds: f64) -> Activity {
        (1..(seconds / self.rig.model.period) as usize).for_each(|_| _ = self.step());
        self.step()
    }

    fn run_to_end(&mut self) -> Activity {
        self.run_for(self.rig.trajectory.last().time - self.rig.now() + 3.0)
    }

    fn position(&self) -> Point {
        self.rig.base.pose.position
    }

    fn status(&self) -> Option<ScanStatus> {
        self.rig.follower.scan_status(self.rig.now())
    }

    /// Sends it off from where it stands, as the planner would.
    fn replan(&mut self, legs: &[(f64, Twist)]) {
        let trajectory = self.rig.model.drive(legs).shifted(self.rig.elapsed, self.position());
        self.rig.replan(trajectory, None);
    }
}

fn distance_to(trajectory: &Trajectory, point: Point) -> f64 {
    let gap = |(from, to): (Waypoint, Waypoint)| {
        (nearest_on_segment(from.position, to.position, point) - point).norm()
    };
    trajectory.segments().map(gap).fold(f64::INFINITY, f64::min)
}

#[test]
fn every_base_stops_short_of_a_post_anywhere_on_its_way() {
    let rear = mounted(front(), -0.3, PI);
    for (model, seed) in
        Model::all().into_iter().flat_map(|it| (0..16).map(move |seed| (it.noisy(0.01), seed)))
    {
        let lidars = if seed % 4 < 2 { vec![cheap()] } else { vec![front(), rear] };
        let mut scene = Scene::new(model, model.some_drive(seed), &lidars, seed);
        let (trajectory, random) = (&scene.rig.trajectory, &mut scene.random);
        let mut place = || {
            trajectory.position(START + random.f64() * trajectory.duration())
                + unit(TAU * random.f64()) * RADIUS * random.f64()
        };
        scene.discs.extend((0..20).map(|_| (place(), POST)).find(|it| it.0.norm() > RADIUS + 0.2));
        if !scene.discs.is_empty() {
            scene.run_to_end();
            assert!(scene.has_braked, "seed {seed}: {model:?}");
            assert!((0.02..0.6).contains(&scene.least_gap), "seed {seed}: {} m, {model:?}", scene.least_gap);
        }
    }
}

#[test]
fn it_stops_for_nothing_that_its_plan_keeps_its_margin_from() {
    for (model, seed) in
        Model::all().into_iter().flat_map(|it| (0..6).map(move |seed| (it.noisy(0.012), seed)))
    {
        let mut scene =
            Scene::new(model, model.some_drive(seed), &[[cheap(), front()][seed as usize / 3]], seed);
        let (trajectory, room) = (&scene.rig.trajectory, RADIUS + model.config.tracking_margin + 0.3);
        let places = trajectory
            .waypoints()
            .iter()
            .flat_map(|it| [0.0, 1.0, 2.0, 3.0, 4.0, 5.0].map(|angle| it.position + unit(angle) * room));
        let fitted = places.map(|place| (place, 0.3 + distance_to(trajectory, place) - room));
        scene.discs = fitted.filter(|it| it.1 > 0.1).collect();
        assert_eq!(scene.run_to_end(), Activity::Arrived, "seed {seed}: {model:?}");
        assert!(
            !scene.rig.stopped && scene.least_gap < 0.14,
            "seed {seed}: {} m, {model:?}",
            scene.least_gap
        );
    }
}

#[test]
fn it_stops_for_a_person_who_steps_out_just_beyond_its_stopping_distance() {
    for delay in [0.0, 0.02, 0.04, 0.06] {
        let mut scene = Scene::straight(front());
        scene.run_for(4.0 + delay);
        scene.discs.push((scene.position() + Point::x() * (RADIUS + 1.1 + 0.3), 0.3));
        assert_eq!(
            (scene.run_for(3.0), scene.status()),
            (Activity::Obstructed, Some(ScanStatus::Obstructed))
        );
        assert!(scene.least_gap > 0.0, "{}", scene.least_gap);
        scene.discs.clear();
        assert_eq!((scene.run_for(0.2), scene.status()), (Activity::Strayed, Some(ScanStatus::Clear)));
    }
}

#[test]
fn a_leg_that_gets_within_its_outline_does_not_become_a_part_of_it() {
    let mut scene = Scene::straight(cheap());
    scene.run_for(4.0);
    scene.discs.push((scene.position() + Point::new(1.2, 0.2), 0.06));
    scene.run_for(6.0);
    let stood = scene.position();
    assert!(scene.least_gap < -0.05 && stood.x < scene.discs[0].0.x, "{}", scene.least_gap);
    scene.replan(&[(2.0, forwards(1.0))]);
    assert!(scene.run_for(2.0) == Activity::Obstructed && (scene.position() - stood).norm() < 0.01);
}

#[test]
fn it_stays_on_a_leg_that_it_could_not_stop_for() {
    for lidar in [cheap(), front()] {
        let mut scene = Scene::straight(lidar);
        scene.run_for(4.0);
        scene.discs.push((scene.position() + Point::new(1.0, 0.05), 0.06));
        scene.run_for(5.0);
        let stood = scene.position();
        assert!(scene.least_gap < -0.3, "{}", scene.least_gap);
        scene.replan(&[(2.0, forwards(1.0))]);
        assert!(scene.run_for(2.0) == Activity::Obstructed && (scene.position() - stood).norm() < 0.01);
    }
}

#[test]
fn it_goes_on_by_itself_if_the_way_clears_at_once() {
    let mut scene = Scene::straight(front());
    scene.run_for(4.0);
    scene.discs.push((scene.position() + Point::x() * (RADIUS + 1.1 + 0.3), 0.3));
    assert_eq!(scene.run_for(0.14), Activity::Obstructed);
    scene.discs.clear();
    assert_eq!(scene.run_to_end(), Activity::Arrived);
}

#[test]
fn stray_beams_and_its_own_parts_do_not_stop_it() {
    let mut scene = Scene::straight(front());
    scene.tamper = |mut scan| {
        let count = (scan.stamp * 12.0) as usize;
        scan.ranges[150 + count * 23 % 60] = 0.3 + 0.25 * (count % 4) as f32;
        scan.ranges[170..176].fill(0.14);
        Some(scan)
    };
    assert_eq!((scene.run_to_end(), scene.rig.stopped), (Activity::Arrived, false));
}

#[test]
fn it_turns_and_drives_away_from_what_it_stands_at_and_not_into_it() {
    let mut scene = Scene::straight(front());
    scene.discs.push((Point::x() * (RADIUS + 0.02 + 0.3), 0.3));
    assert_eq!(scene.run_for(3.0), Activity::Obstructed);
    assert!(scene.position().norm() < 0.005);
    scene.rig.stopped = false;
    scene.replan(&[(2.5, Twist { turn: 1.0, ..forwards(0.0) }), (1.0, forwards(0.0)), (2.0, forwards(1.0))]);
    assert_eq!((scene.run_to_end(), scene.rig.stopped), (Activity::Arrived, false));
    assert!(scene.least_gap > 0.01 && scene.status() == Some(ScanStatus::Clear));
}

#[test]
fn a_thing_that_comes_under_the_least_range_is_remembered_until_a_beam_passes() {
    let mut scene = Scene::straight(Lidar { range_min: 0.8, ..front() });
    scene.discs.push((Point::new(4.0, 0.0), 0.2));
    scene.run_for(12.0);
    for _ in 0..3 {
        scene.replan(&[(2.0, forwards(1.0))]);
        assert_eq!(scene.run_for(2.5), Activity::Obstructed);
    }
    assert!(scene.least_gap > 0.1, "{}", scene.least_gap);
    scene.discs.clear();
    scene.run_for(3.5);
    scene.replan(&[(2.0, forwards(1.0))]);
    assert_eq!(scene.run_to_end(), Activity::Arrived);
}

#[test]
fn it_does_not_reverse_into_a_post_that_has_just_gone_onto_its_blind_side() {
    let model = Model::heavy(BaseKind::Differential).reversing();
    let legs = [(1.75, Twist { turn: 1.2, ..forwards(0.0) }), (0.75, forwards(0.0)), (2.0, forwards(-1.0))];
    let mut scene = Scene::new(model, model.drive(&legs), &[front()], 0);
    scene.discs.push((scene.rig.trajectory.last().position.normalize() * 0.9, POST));
    assert_eq!(scene.run_for(4.5), Activity::Obstructed);
    scene.run_for(4.0);
    assert!(scene.least_gap > 0.05 && scene.status() == Some(ScanStatus::Clear), "{}", scene.least_gap);
}

#[test]
fn a_plan_with_sharp_corners_is_stopped_too() {
    for kind in [BaseKind::Holonomic, BaseKind::Differential] {
        let mut model = Model::heavy(kind);
        (model.config.demand.speed, model.config.tracking_margin) = (0.4, 0.9);
        let corners = [(0.5, 0.0, 0.0), (8.0, 3.0, 0.0), (15.5, 3.0, 3.0)];
        let trajectory =
            Trajectory::new(corners.map(|(time, x, y)| Waypoint::new(START + time, Point::new(x, y))).into())
                .unwrap();
        model.config.limits.base.reverse = true;
        for (post, end) in [([3.0, 1.5], Activity::Obstructed), ([1.5, 1.5], Activity::Arrived)] {
            let mut scene = Scene::new(model, trajectory.clone(), &[cheap()], 0);
            scene.discs.push((post.into(), POST));
            scene.run_to_end();
            assert_eq!(scene.run_for(8.0) == Activity::Arrived, end == Activity::Arrived, "{kind}");
            assert_eq!(scene.status() == Some(ScanStatus::Obstructed), end == Activity::Obstructed, "{kind}");
            assert!(scene.least_gap > 0.1, "{kind}: {}", scene.least_gap);
        }
    }
}

#[test]
fn a_scanner_that_fails_stops_its_robot_until_it_is_back() {
    type Tamper = fn(Scan) -> Option<Scan>;
    let failures: [(Tamper, &str); 4] = [
        (|_| None, "is silent"),
        (|scan| Some(Scan { angle_min: f64::NAN, ..scan }), "is silent"),
        (|scan| Some(Scan { ranges: vec![0.0, f32::NAN], ..scan }), "gives only zeros and NaNs"),
        (
            |scan| Some(Scan { stamp: scan.stamp - 2.0, ..scan }),
            "gives its scans too late, or its clock is slow",
        ),
    ];
    for (failure, cause) in failures {
        let mut scene = Scene::straight(front());
        assert_eq!((scene.status(), scene.run_for(4.0)), (None, Activity::Driving));
        scene.tamper = failure;
        assert_eq!((scene.run_for(0.3), scene.run_for(0.3)), (Activity::Driving, Activity::NoScan));
        assert_eq!(scene.run_for(2.0), Activity::NoScan);
        assert_eq!(scene.status(), Some(ScanStatus::Failed(format!("the scanner scan0 {cause}"))));
        assert!(scene.rig.base.twist.linear.norm() < 1e-3);
        scene.tamper = Some;
        scene.run_for(0.2);
        scene.replan(&[(2.0, forwards(1.0))]);
        assert_eq!(scene.run_to_end(), Activity::Arrived);
    }
}

#[test]
fn a_slow_scanner_with_a_clock_of_its_own_still_protects_its_robot() {
    let mut scene = Scene::straight(Lidar { rate: 1.6, field_of_view: 1.0, ..front() });
    scene.tamper = |scan| Some(Scan { stamp: scan.stamp - START, ..scan });
    scene.discs.push((Point::new(7.0, 0.1), 0.2));
    assert_eq!((scene.run_for(4.0), scene.rig.stopped), (Activity::Driving, false));
    assert!(scene.run_for(6.0) == Activity::Obstructed && scene.least_gap > 0.1);
}
