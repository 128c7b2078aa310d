//! Robots that want the same goal.

use stgcs_planner::Point;
use stgcs_planner::fleet::{Reason, State};

use crate::scenes::*;

const DESK: Place = [19., 5.];

fn distance(site: &Simulation, robot: usize, place: Place) -> f64 {
    (site.position(robot) - Point::from(place)).norm()
}

#[test]
fn robots_wait_near_a_taken_goal_and_get_it_in_the_order_in_which_they_asked() {
    for mut site in sites(HALL, &[[17., 5.], [1., 1.], [15., 9.], [8., 5.]]) {
        for robot in 0..4 {
            site.go(&[(robot, DESK)]);
        }
        site.run(30.0);
        for robot in 1..4 {
            assert_eq!(site.state(robot), (State::Blocked, Some(Reason::GoalOccupied)));
            let wanted = format!("taken by r0; r{robot} is number {robot} in the queue");
            assert!(site.message(robot).contains(&wanted), "{}", site.message(robot));
            assert_eq!(site.fleet.robot(&format!("r{robot}")).unwrap().queue.unwrap().number, robot);
            assert!((1.0..3.5).contains(&distance(&site, robot, DESK)));
        }
        for robot in 1..4 {
            site.go(&[(robot - 1, [1., 2. * robot as f64])]);
            site.run_until(14.0, |site| site.state(robot).0 == State::Arrived);
            site.run(3.0);
        }
        assert!(site.kept_margins() && site.report.emergencies == 0);
    }
}

#[test]
fn a_queue_forms_outside_the_dead_end_that_its_goal_is_in() {
    let floor = [[[0., 0.], [8., 6.]], [[8., 2.9], [14., 3.1]]];
    for mut site in sites(&floor, &[[14., 3.], [1., 1.], [1., 3.], [1., 5.], [3., 1.], [3., 5.]]) {
        for robot in 0..6 {
            site.go(&[(robot, [14., 3.])]);
        }
        site.run(30.0);
        let places: Vec<Point> = (1..6).map(|robot| site.position(robot)).collect();
        assert!(places.iter().all(|place| (4.0..=8.0).contains(&place.x)), "{places:?}");
        let before = site.counts();
        site.go(&[(0, [1., 3.])]);
        assert_eq!(site.counts()[2..], before[2..], "nobody has to make way");
        site.run_until(35.0, |site| site.state(1).0 == State::Arrived);
    }
}

#[test]
fn nobody_waits_for_a_robot_that_cannot_get_there() {
    for mut site in sites(&[HALL, &[[[30., 0.], [32., 2.]]]].concat(), &[[31., 1.], [15., 5.]]) {
        site.go(&[(0, DESK)]);
        site.go(&[(1, DESK)]);
        site.run_until(14.0, |site| site.state(1).0 == State::Arrived);
    }
}

#[test]
fn a_near_robot_goes_out_of_turn_only_when_it_will_be_gone_in_time() {
    for (stay, first) in [(1.0, 1), (30.0, 0)] {
        for mut site in sites(HALL, &[[1., 5.], [17., 8.]]) {
            site.go(&[(1, [17., 7.])]);
            site.all_arrive_within(10.0);
            site.run(stay);
            site.go(&[(0, DESK)]);
            site.go(&[(1, DESK)]);
            site.run_until(25.0, |site| (0..2).any(|robot| site.state(robot).0 == State::Arrived));
            assert_eq!(site.state(first).0, State::Arrived);
        }
    }
}

#[test]
fn a_robot_on_its_goal_may_correct_its_place_while_another_queues() {
    for mut site in sites(HALL, &[[18., 5.], [15., 5.]]) {
        site.go(&[(0, DESK)]);
        site.go(&[(1, DESK)]);
        site.run(8.0);
        site.go(&[(0, [19.2, 5.])]);
        site.run(4.0);
        assert_eq!([site.state(0).0, site.state(1).0], [State::Arrived, State::Blocked]);
    }
}
