use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;

use super::*;
use crate::geometry::{
    BaseKind, FreeSpace, Motion, Region, Trajectory, VelocityBounds, first_contact, unit, wrapped,
};
use crate::low_level::{
    Budget, Clock, Distances, Lattice, ReservationTable, Roadmap, RoadmapPlanner, Sipp, SippTerms,
    is_drivable,
};

const RADIUS: f64 = 0.35;

fn floor(rectangles: &[([f64; 2], [f64; 2])]) -> FreeSpace {
    FreeSpace::new(rectangles.iter().map(|&(a, b)| Region::rectangle(a.into(), b.into()).unwrap()).collect())
}

/// Four blocks of shelves, with aisles of one lane between them and of two around them.
fn aisles() -> FreeSpace {
    let lanes = [(0.0, 1.4), (4.8, 5.2), (8.6, 10.0)];
    let both_ways = lanes.map(|(low, high)| [([low, 0.0], [high, 10.0]), ([0.0, low], [10.0, high])]);
    floor(both_ways.as_flattened())
}

/// From rest at 1 m/s and 1 m/s², with no reserve.
fn trip(space: FreeSpace, start: [f64; 2], heading: f64, goal: [f64; 2]) -> Trip {
    let base = Base { reserve: 0.0, ..Base::new(BaseKind::Differential, 1.0, 2.0, 6.0) };
    Trip {
        space,
        start: Waypoint::new(0.0, start.into()),
        goal: goal.into(),
        radius: RADIUS,
        velocity: VelocityBounds::speed(1.0).unwrap(),
        horizon: f64::INFINITY,
        drive: Some(Drive {
            base,
            start_heading: Some(heading),
            start_motion: Motion::default(),
            goal_heading: None,
            is_stand_in: false,
        }),
        rules: Default::default(),
    }
}

fn search(trip: &Trip, others: &[Trajectory]) -> Option<Trajectory> {
    let lead_in = LeadIn::new(Manoeuvres::of(trip)?)?;
    let (onward, lattice) =
        (lead_in.onward(), Lattice::for_team(std::slice::from_ref(trip)).with_room_to_roll());
    let roadmap = Arc::new(Roadmap::new::<()>(&trip.space, lattice, &|| Ok(())).unwrap());
    let mut table = ReservationTable::new(trip.space.bounds(), RADIUS, &lattice);
    for (robot, track) in others.iter().enumerate() {
        table.reserve(robot, trip.body(track).legs(0.0, f64::INFINITY));
    }
    let terms = SippTerms { lead_in: Some(&lead_in), ..SippTerms::weighted(1.0) };
    let (distances, search) = (&mut Distances::new(&onward, roadmap, None, None)?, &mut Sipp::default());
    let mut planner =
        RoadmapPlanner { trip: &onward, distances, reservations: &table, search, terms, widens: false };
    planner.best_route(&onward, terms, &mut Budget::new(Clock::steps(), Duration::MAX, &())).ok()
}

fn least_speed(route: &Trajectory, during: std::ops::Range<f64>) -> f64 {
    let times = (0..100).map(|step| during.start + (during.end - during.start) * f64::from(step) / 100.0);
    times.map(|time| route.velocity(time).norm()).fold(f64::INFINITY, f64::min)
}

#[test]
fn a_straight_run_takes_a_trapezoids_time_and_a_turn_before_it_less_than_its_own() {
    let duration =
        |heading| search(&trip(aisles(), [0.0, 5.0], heading, [10.0, 5.0]), &[]).unwrap().duration();
    assert!((duration(0.0) - (10.0 + 1.0 / LIMIT_SHARE)).abs() < 1e-6, "{}", duration(0.0));
    let (turn, lost) = (FRAC_PI_2 / 2.0 + 2.0 / 6.0, duration(FRAC_PI_2) - duration(0.0));
    assert!(turn - SAMPLE < lost && lost < turn, "{lost}");
}

#[test]
fn a_robot_rolls_round_the_corner_of_an_aisle() {
    let ell = floor(&[([0.0, 0.0], [6.0, 0.4]), ([5.6, 0.0], [6.0, 6.0])]);
    let route = search(&trip(ell, [0.0, 0.2], 0.0, [5.8, 6.0]), &[]).unwrap();
    assert!(least_speed(&route, 2.0..11.0) > 0.4, "{route:?}");
    // To stop at the corner and turn would take over 14 s.
    assert!(route.duration() < 13.3, "{}", route.duration());
}

#[test]
fn a_robot_slows_down_for_one_that_crosses_and_does_not_stop() {
    let lane = floor(&[([0.0, 0.0], [10.0, 0.01])]);
    let crossing = [(0.0, -4.8), (10.0, 5.2)].map(|(time, y)| Waypoint::new(time, Point::new(5.0, y)));
    let others = [Trajectory::new(crossing.into()).unwrap()];
    let route = search(&trip(lane, [0.0, 0.0], 0.0, [10.0, 0.0]), &others).unwrap();
    assert_eq!(first_contact(&route, &others[0], 2.0 * RADIUS - 1e-6, 0.0..f64::INFINITY), None);
    // It passes 0.7 √2 s after the other, which leaves it 5 m and its stop.
    let expected = 4.8 + 0.7 * 2.0_f64.sqrt() + 5.0 + 0.5 / LIMIT_SHARE;
    assert!((route.duration() - expected).abs() < 1e-3, "{}", route.duration());
    assert!(least_speed(&route, 1.0..10.0) > 0.2, "{route:?}");
}

#[test]
fn a_straight_loses_just_the_time_that_is_asked_of_it() {
    let (mut rng, mut waits, mut dips) = (Rng::with_seed(1), 0, 0);
    for _ in 0..3_000 {
        let [entry, exit] = [(); 2].map(|()| (1.4 * rng.f64() - 0.2).clamp(0.0, 1.0));
        let length = (entry * entry - exit * exit).abs() / 2.0 + 3.0 * rng.f64().powi(3) + 0.01;
        let (quickest, delay) = (Straight::new(length, (entry, exit), 1.0, 1.0), 2.0 * rng.f64().powi(2));
        let Some(straight) = quickest.delayed(delay) else {
            assert!(entry * entry + exit * exit > 2.0 * length - SAMPLE * SAMPLE * 2.0);
            continue;
        };
        let mut poses = Poses::from_elem((Waypoint::new(0.0, Point::zeros()), 0.0), 1);
        straight.drive(Point::x(), &mut poses);
        let (end, _) = poses[poses.len() - 1];
        assert!(
            (end.time - quickest.duration() - delay).abs() < 1e-6 && end.position.x == length,
            "{straight:?}"
        );
        let stands = poses.windows(2).any(|it| it[0].0.position == it[1].0.position);
        *(if stands { &mut waits } else { &mut dips }) += 1;
    }
    assert!(waits > 300 && dips > 300, "{waits} {dips}");
}

/// Each robot is planned among those before it, and then again from some moment of its own trajectory.
#[test]
fn the_routes_of_any_base_are_drivable_and_meet_nobody() {
    let (mut rng, mut found, mut under_way) = (Rng::with_seed(2), 0, 0);
    for _ in 0..40 {
        let kind = if rng.u8(..4) == 0 { BaseKind::Holonomic } else { BaseKind::Differential };
        let limits = [(0.3, 3.0), (0.6, 3.0), (1.0, 10.0)].map(|(low, high)| low + (high - low) * rng.f64());
        let base = Base { reverse: rng.bool(), ..Base::new(kind, limits[0], limits[1], limits[2]) };
        let velocity = VelocityBounds::speed(0.4 + 1.6 * rng.f64()).unwrap();
        let mut others: Vec<Trajectory> = Vec::new();
        for robot in 0..8 {
            let along = 1.0 + f64::from(robot);
            let mut trip =
                Trip { velocity, ..trip(aisles(), [along, 0.0], 7.0 * rng.f64(), [10.0, 10.0 - along]) };
            let goal_heading = rng.bool().then(|| PI * rng.f64());
            trip.drive = trip.drive.map(|it| Drive { base, goal_heading, ..it });
            let Some(first) = search(&trip, &others) else { continue };
            let time = first.junction(first.duration() * rng.f64());
            let (start_heading, start_motion) = (first.heading(time), first.motion_into(time));
            let again = Trip {
                start: Waypoint::new(time, first.position(time)),
                drive: trip.drive.map(|it| Drive { start_heading, start_motion, ..it }),
                ..trip.clone()
            };
            let joined = search(&again, &others).map(|it| first.until(time).followed_by(&it));
            under_way += usize::from(joined.is_some());
            for route in joined.iter().chain([&first]) {
                let fault = crate::geometry::undrivable(route, &base, Motion::default()).next();
                assert!(is_drivable(route, &trip, &trip.drive.unwrap()), "{fault:?} {base:?} {route:?}");
                assert!((route.last().position - trip.goal).norm() < 1e-6);
                let facing = route.heading(f64::MAX).unwrap();
                assert!(
                    goal_heading.is_none_or(|it| (unit(wrapped(it - facing)) - Point::x()).norm() < 1e-4)
                );
                let meets = |it| first_contact(route, it, 2.0 * RADIUS - 1e-6, 0.0..f64::INFINITY);
                assert_eq!(others.iter().find_map(meets), None);
            }
            found += 1;
            others.push(first);
        }
    }
    assert!(found > 250 && under_way > 180, "{found} {under_way}");
}
