//! People, of whom a lidar sees two legs.

use std::f64::consts::{PI, TAU};

use stgcs_core::geometry::{Point, unit};

use super::assert_nothing;
use super::rig::{Rig, block, centre};

fn covers_everyone(rig: &Rig) -> bool {
    is_everyone_within(rig, 0.1)
}

/// Whether each person's middle is this near to a track's disc.
fn is_everyone_within(rig: &Rig, distance: f64) -> bool {
    let tracks = rig.tracks();
    rig.people
        .iter()
        .all(|person| tracks.iter().any(|it| (centre(it) - person.position).norm() < it.radius + distance))
}

/// Runs for 2 s, and gives the seconds until a track first has a velocity.
fn time_until_a_walker_is_known(rig: &mut Rig) -> f64 {
    let (began, mut known) = (rig.now, f64::INFINITY);
    rig.watch(2.0, |rig| {
        if rig.tracks().iter().any(|it| it.velocity != Point::zeros()) {
            known = known.min(rig.now);
        }
    });
    known - began
}

#[test]
fn a_walker_is_soon_one_track_with_a_true_velocity_and_leaves_nothing_behind() {
    let (mut errors, mut doubles) = (Vec::new(), 0);
    for seed in 0..48 {
        let robots = [[4.0, 6.0, 0.0, 0.4], [13.0, 9.0, PI, 0.0]];
        let mut rig = Rig::new(seed, &robots[..1 + seed as usize % 2]);
        let velocity = unit(TAU * (seed / 2) as f64 / 24.0) * (0.6 + 0.2 * (seed % 5) as f64);
        rig.add_person((Point::new(9.5, 6.0) - 1.5 * velocity).into(), velocity.into());
        rig.run(0.5);
        rig.watch(1.0, |rig| assert!(is_everyone_within(rig, 0.3), "{seed} at {:.2}", rig.now));
        rig.watch(1.5, |rig| {
            let tracks = rig.tracks();
            assert!(covers_everyone(rig), "{seed} at {:.2}", rig.now);
            doubles += usize::from(tracks.len() > 1);
            errors.extend(tracks.iter().map(|it| (it.velocity - velocity).norm()));
        });
        rig.people.clear();
        rig.run(1.0);
        assert_nothing(&rig);
    }
    errors.sort_by(f64::total_cmp);
    let [median, high] = [50, 95].map(|share| errors[errors.len() * share / 100]);

    assert!(median < 0.12 && high < 0.3 && doubles < errors.len() / 25, "{median} {high} {doubles}");
}

#[test]
fn a_walker_who_stops_stands_is_remembered_and_walks_on() {
    for seed in 0..10 {
        let mut rig = Rig::new(seed, &[[6.0, 6.0, 0.0, 0.0]]);
        rig.add_person([9.0, 3.0], [0.0, 1.0]);
        rig.run(3.0);
        rig.people[0].velocity = Point::zeros();
        rig.watch(1.0, |rig| assert!(covers_everyone(rig), "{seed}"));
        rig.watch(5.0, |rig| {
            assert!(
                covers_everyone(rig) && rig.tracks().iter().all(|it| it.velocity == Point::zeros()),
                "{seed}"
            );
        });
        assert!(rig.tracks().iter().all(|it| it.radius > 0.15), "{seed}");
        rig.people[0].velocity = Point::y();
        rig.watch(1.5, |rig| assert!(covers_everyone(rig), "{seed} {}", rig.now));
        let tracks = rig.tracks();
        assert!(tracks.len() == 1 && (tracks[0].velocity - Point::y()).norm() < 0.3, "{seed}: {tracks:?}");
    }
}

#[test]
fn a_person_is_seen_beside_a_wall_a_robot_or_a_box() {
    for place in [[13.7, 3.0], [12.0, 6.7], [12.0, 8.7]] {
        let mut rig = Rig::new(1, &[[9.0, 6.0, 0.0, 0.0], [12.0, 6.0, 0.0, 0.0]]);
        rig.things.push(block([12.0, 9.5], [1.0, 1.0], 0.0));
        rig.run(2.0);
        rig.add_person(place, [0.0, 0.0]);
        rig.run(0.3);
        rig.watch(3.0, |rig| assert!(covers_everyone(rig), "{place:?}"));
    }
}

#[test]
fn two_who_walk_side_by_side_or_cross_are_two_walkers() {
    for seed in 0..20 {
        let mut rig = Rig::new(seed, &[[6.0, 6.0, 0.0, 0.0], [9.0, 11.0, -PI / 2.0, 0.0]]);
        let way = if seed % 2 == 0 { 1.0 } else { -1.0 };
        rig.add_person([9.0, 3.5], [0.0, 1.0]);
        rig.add_person([9.7, 6.0 - 2.5 * way], [0.0, way]);
        rig.run(1.0);
        rig.watch(3.5, |rig| assert!(covers_everyone(rig), "{seed} at {}", rig.now));
        for person in &rig.people {
            let is_theirs = |it: &&crate::fleet::Track| (centre(it) - person.position).norm() < 0.25;
            let velocity = rig.tracks().iter().find(is_theirs).map(|it| it.velocity);
            assert!(velocity.is_some_and(|it| (it - person.velocity).norm() < 0.3), "{seed}: {velocity:?}");
        }
    }
}

#[test]
fn a_person_who_sets_off_or_comes_into_view_is_soon_known_to_walk() {
    let mut delays = Vec::new();
    for seed in 0..120 {
        let mut rig = Rig::new(seed, &[[6.0, 6.0, 0.0, 0.0]]);
        rig.add_person([8.5 + (seed % 3) as f64, 7.0], [0.0, 0.0]);
        rig.run(if seed % 2 == 0 { 0.2 } else { 2.0 });
        rig.people[0].velocity = unit(seed as f64);
        delays.push(time_until_a_walker_is_known(&mut rig));
    }
    delays.sort_by(f64::total_cmp);
    let [median, worst] = [delays[60], delays[119]];
    assert!(median < 0.65 && worst < 1.2, "{median} {worst}");
}

#[test]
fn people_who_walk_close_together_are_not_taken_to_stand() {
    let (mut missed, mut looks) = (0, 0);
    for seed in 0..150 {
        let mut rig = Rig::new(seed, &[[6.0, 6.0, 0.0, 0.0]]);
        let velocity = unit(seed as f64) * (0.7 + 0.1 * (seed % 7) as f64);
        let first = Point::new(10.5, 7.5) - 1.5 * velocity;
        rig.add_person(first.into(), velocity.into());
        rig.add_person(
            (first + unit(2.3 * seed as f64) * (0.4 + 0.1 * (seed % 4) as f64)).into(),
            velocity.into(),
        );
        rig.run(1.2);
        rig.watch(1.5, |rig| {
            looks += 1;
            missed += usize::from(rig.tracks().iter().any(|it| it.velocity == Point::zeros()));
        });
    }
    assert!(missed < looks / 15, "{missed} of {looks}");
}

#[test]
fn two_who_brush_past_each_other_keep_their_velocities() {
    let mut lost = 0;
    for seed in 0..60 {
        let mut rig = Rig::new(seed, &[[6.0, 6.0, 0.0, 0.0]]);
        let (meeting, way) = (Point::new(9.5, 7.5), unit(seed as f64));
        rig.add_person((meeting - 1.5 * way).into(), way.into());
        rig.add_person((meeting + 1.5 * way + 0.2 * Point::new(-way.y, way.x)).into(), (-way).into());
        rig.run(2.0);
        let tracks = rig.tracks();
        let is_known = |velocity: Point| tracks.iter().any(|it| (it.velocity - velocity).norm() < 0.4);
        lost += usize::from(!(is_known(way) && is_known(-way)));
    }
    assert!(lost <= 3, "{lost}");
}

#[test]
fn a_person_who_leans_on_a_wall_is_seen_and_then_seen_to_have_gone() {
    for seed in 0..10 {
        let mut rig = Rig::new(seed, &[[12.5, 2.0, 0.0, 0.0]]);
        rig.add_person([13.9, 2.0 + 0.1 * seed as f64], [0.0, 0.0]);
        rig.run(0.5);
        rig.watch(2.0, |rig| assert!(is_everyone_within(rig, 0.2), "{seed}"));
        rig.people.clear();
        rig.run(10.0);
        assert_nothing(&rig);
    }
}

#[test]
fn a_walker_who_comes_onto_a_standing_robots_place_is_still_reported() {
    for seed in 0..6 {
        let mut rig = Rig::new(seed, &[[9.0, 6.0, 0.0, 0.0]]);
        rig.add_person([6.5, 6.15], [1.0, 0.0]);
        rig.run(2.0);
        rig.watch(0.6, |rig| assert!(is_everyone_within(rig, 0.3), "{seed} at {:.2}", rig.now));
        rig.people.clear();
        rig.run(2.6);
        assert_nothing(&rig);
    }
}

#[test]
fn far_lidars_that_see_one_leg_each_do_not_keep_a_walker_from_being_known() {
    let mut delays = Vec::new();
    for seed in 0..200 {
        let far = [[1.0, 1.0], [1.0, 11.0], [15.0, 10.5], [13.0, 1.0], [7.0, 0.6], [0.6, 6.0]];
        let robots: Vec<_> = [[8.0, 8.5]].iter().chain(&far).map(|&[x, y]| [x, y, 0.0, 0.0]).collect();
        let mut rig = Rig::new(seed, &robots);
        rig.robots.iter_mut().for_each(|it| it.lidar.beams = 180);
        rig.run(0.3);
        rig.add_person([7.5, 6.0], (unit(seed as f64) * (0.6 + 0.05 * (seed % 8) as f64)).into());
        delays.push(time_until_a_walker_is_known(&mut rig));
    }
    delays.sort_by(f64::total_cmp);
    let [median, worst] = [delays[100], delays[199]];
    assert!(median < 0.6 && worst < 1.2, "{median} {worst}");
}

#[test]
fn in_a_crowd_that_several_lidars_see_nearly_everybody_has_a_track_with_a_true_velocity() {
    let places = [[6.0, 6.0], [9.0, 3.0], [3.0, 9.0]];
    let (middle, half_size) = (Point::new(7.0, 6.0), Point::new(6.0, 5.0));
    let is_judged = |place: Point| {
        (place - middle).abs().max() < 3.5 && places.iter().all(|&it| (place - Point::from(it)).norm() > 0.7)
    };
    let mut errors: Vec<Option<f64>> = Vec::new();
    for seed in 0..8 {
        let mut rig = Rig::new(seed, &places.map(|[x, y]| [x, y, 0.0, 0.0]));
        let mut random = fastrand::Rng::with_seed(seed);
        for _ in 0..35 {
            let place = middle + half_size.map(|it| it * (2.0 * random.f64() - 1.0));
            rig.add_person(place.into(), (unit(TAU * random.f64()) * (0.7 + 0.7 * random.f64())).into());
        }
        for step in 0..300 {
            for person in &mut rig.people {
                // Whoever has come to the edge turns back.
                let offset = person.position - middle;
                for axis in (0..2).filter(|&it| offset[it].abs() > half_size[it]) {
                    person.velocity[axis] = person.velocity[axis].copysign(-offset[axis]);
                }
            }
            rig.run(0.1);
            let tracks = rig.tracks();
            for person in rig.people.iter().filter(|it| step > 20 && is_judged(it.position)) {
                let near = tracks.iter().filter(|it| (centre(it) - person.position).norm() < 0.35);
                let error = near.map(|it| (it.velocity - person.velocity).norm()).reduce(f64::min);
                errors.push(error.filter(|&it| it < 0.5));
            }
        }
    }
    let known: Vec<f64> = errors.iter().flatten().copied().collect();
    let (share, mean) =
        (known.len() as f64 / errors.len() as f64, known.iter().sum::<f64>() / known.len() as f64);
    assert!(share > 0.98 && mean < 0.07, "{share} {mean}");
}
