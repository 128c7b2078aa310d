//! Robots that want the same goal.

use stgcs_planner::Point;
use stgcs_planner::fleet::{Reason, State};

use crate::scenes::*;
use crate::site::Site;
use crate::yard::{KINDS, Yard};

const DESK: Place = [19., 5.];

fn distance(site: &Site, robot: usize, place: Place) -> f64 {
    (site.bases[robot].position - Point::from(place)).norm()
}

#[test]
fn robots_wait_near_a_taken_goal_and_get_it_in_the_order_in_which_they_asked() {
    let mut site = site(HALL, &[[17., 5.], [1., 1.], [15., 9.], [8., 5.]]);
    for robot in 0..4 {
        site.go(&[(robot, DESK)]);
    }
    site.run(25.0);
    for robot in 1..4 {
        assert_eq!(site.state(robot), (State::Blocked, Some(Reason::GoalOccupied)));
        let wanted = format!("taken by r0; r{robot} is number {robot} in the queue");
        assert!(site.message(robot).contains(&wanted), "{}", site.message(robot));
        assert_eq!(site.fleet.robot(&format!("r{robot}")).unwrap().queue.unwrap().number, robot);
        assert!((1.0..3.5).contains(&distance(&site, robot, DESK)));
    }
    for robot in 1..4 {
        site.go(&[(robot - 1, [1., 2. * robot as f64])]);
        site.run_until(6.0, |site| site.state(robot).0 == State::Arrived);
        site.run(3.0);
    }
    assert!(site.least_gap > 0.099);
}

#[test]
fn a_queue_forms_outside_the_dead_end_that_its_goal_is_in() {
    let floor = [[[0., 0.], [8., 6.]], [[8., 2.9], [14., 3.1]]];
    let mut site = site(&floor, &[[14., 3.], [1., 1.], [1., 3.], [1., 5.], [3., 1.], [3., 5.]]);
    for robot in 0..6 {
        site.go(&[(robot, [14., 3.])]);
    }
    site.run(20.0);
    let places: Vec<Point> = site.bases[1..].iter().map(|base| base.position).collect();
    assert!(places.iter().all(|place| (4.0..=8.0).contains(&place.x)), "{places:?}");
    let before = site.counts();
    site.go(&[(0, [1., 3.])]);
    assert_eq!(site.counts()[2..], before[2..], "nobody has to make way");
    site.run_until(25.0, |site| site.state(1).0 == State::Arrived);
}

#[test]
fn nobody_waits_for_a_robot_that_cannot_get_there() {
    let mut site = site(&[HALL, &[[[30., 0.], [32., 2.]]]].concat(), &[[31., 1.], [15., 5.]]);
    site.go(&[(0, DESK)]);
    site.go(&[(1, DESK)]);
    site.run_until(6.0, |site| site.state(1).0 == State::Arrived);
}

#[test]
fn a_near_robot_goes_out_of_turn_only_when_it_will_be_gone_in_time() {
    let first_to_arrive = |stay: f64| {
        let mut site = site(HALL, &[[1., 5.], [17., 8.]]);
        site.go(&[(1, [17., 7.])]);
        site.all_arrive_within(3.0);
        site.run(stay);
        site.go(&[(0, DESK)]);
        site.go(&[(1, DESK)]);
        site.run_until(20.0, |site| (0..2).any(|robot| site.state(robot).0 == State::Arrived));
        usize::from(site.state(1).0 == State::Arrived)
    };
    assert_eq!([first_to_arrive(1.0), first_to_arrive(30.0)], [1, 0]);
}

#[test]
fn bases_queue_too() {
    for kind in KINDS {
        let mut yard = Yard::new(kind, HALL, &[[17., 5., 0.], [10., 2., 0.], [10., 8., 0.]]);
        (0..3).for_each(|robot| yard.go(&[(robot, DESK)]));
        yard.run(16.0);
        for robot in 1..3 {
            assert!((yard.robots[robot].position() - Point::from(DESK)).norm() < 4.0);
            yard.go(&[(robot - 1, [1., 3. * robot as f64])]);
            yard.run_until(14.0, |yard| yard.robots[robot].status.state == State::Arrived);
        }
        assert!(yard.least_gap > 0.0 && yard.emergencies() == 0);
    }
}

#[test]
fn a_robot_on_its_goal_may_correct_its_place_while_another_queues() {
    let mut site = site(HALL, &[[18., 5.], [15., 5.]]);
    site.go(&[(0, DESK)]);
    site.go(&[(1, DESK)]);
    site.run(5.0);
    site.go(&[(0, [19.1, 5.])]);
    site.run(1.0);
    assert_eq!([site.state(0).0, site.state(1).0], [State::Arrived, State::Blocked]);
}
