//! Parked robots that let a person or another robot by.

use stgcs_planner::fleet::State;
use stgcs_planner::{Point, VelocityBounds};

use crate::scenes::*;

/// How far a robot has driven, and in how many moves.
#[derive(Debug, Default)]
struct Odometer {
    metres: f64,
    moves: usize,
    last: Option<(Point, bool)>,
}

impl Odometer {
    fn read(&mut self, site: &Simulation, robot: usize) {
        let (position, is_moving) = (site.position(robot), site.robots[robot].speed() > 0.03);
        let (before, was_moving) = self.last.replace((position, is_moving)).unwrap_or((position, false));
        self.metres += (position - before).norm();
        self.moves += usize::from(is_moving && !was_moving);
    }
}

/// A wide robot is parked at (5, `y`) in a hall that ends at y = 7.08, and a person walks east along `line`. It gives what
/// the robot drove, and the least gap between the two.
fn walk_past(y: f64, heading: f64, line: f64) -> (Odometer, f64) {
    let mut config = config(1);
    (config.robots[0].radius, config.robots[0].velocity) = (0.585, VelocityBounds::speed(1.5).unwrap());
    let mut site = site_with(config, &[[[0.92, 0.92], [19.08, 7.08]]], &[[5., y, heading]]);
    site.go(&[(0, [5., y])]);
    let (began, mut odometer, mut gap) = (site.now, Odometer::default(), f64::INFINITY);
    site.run_tracking(24.0, |site| {
        let person = Point::new(site.now - began - 4.0, line);
        odometer.read(site, 0);
        gap = gap.min((person - site.position(0)).norm() - 0.885);
        vec![walker(site.now, person, [1., 0.])]
    });
    assert!(site.state(0).0 == State::Arrived && site.is_at(0, [5., y]));
    (odometer, gap)
}

#[test]
fn a_robot_by_the_wall_does_not_run_before_a_person_who_would_brush_it() {
    for (heading, line) in [(1.57, 6.2), (0.0, 6.2), (0.0, 6.4)] {
        assert!(walk_past(7.05, heading, line).0.metres < 0.05);
    }
}

#[test]
fn a_robot_with_room_steps_out_of_a_persons_line_and_comes_back() {
    for (y, line, most) in [(4.0, 3.2, 3.0), (4.0, 4.0, 5.0), (7.05, 6.9, 7.5)] {
        for heading in [0.0, 1.57] {
            let (odometer, gap) = walk_past(y, heading, line);
            assert!(
                odometer.metres < most && odometer.moves <= 3 && gap > 0.0,
                "{y} {line}: {odometer:?} {gap}"
            );
        }
    }
}

#[test]
fn a_base_that_cannot_leave_a_persons_line_stands_and_reports_the_danger() {
    for mut site in bases(&[[[0., 0.], [60., 0.2]]], &[[8., 0.1]]) {
        site.go(&[(0, [8., 0.1])]);
        site.run_with_walker(6.0, [1., 0.1], [1., 0.], 0.02);
        assert!(site.is_at(0, [8., 0.1]) && site.state(0).0 == State::InDanger);
    }
}

#[test]
fn a_robot_steps_aside_for_another_in_one_move_and_returns_in_one() {
    let wide: &Floor = &[[[0., 0.], [12., 0.9]]];
    for (floor, parked) in [(AISLE_WITH_BAY, [6., 0.1]), (AISLE_WITH_BAY, [4., 0.1]), (wide, [7., 0.45])] {
        let (mut site, mut odometer) = (site(floor, &[[1., parked[1]], parked]), Odometer::default());
        site.send(&[(0, [11.5, parked[1]])]);
        for _ in 0..250 {
            site.run(0.1);
            odometer.read(&site, 1);
        }
        assert!(site.state(0).0 == State::Arrived && site.is_at(1, parked));
        assert_eq!(odometer.moves, 2, "{parked:?}");
    }
}
