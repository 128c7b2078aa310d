//! Robots that shut each other in, in dead ends and one-lane passages.

use stgcs_fleet::simulation::{Drive, Setup};
use stgcs_planner::fleet::{Config, Reason, State};
use stgcs_planner::{Point, VelocityBounds};

use crate::scenes::*;

/// Three dead-end aisles off one passage, each one lane wide.
pub const COMB: &Floor = &[
    [[0.57, 0.57], [6.93, 0.93]],
    [[0.57, 0.57], [0.93, 13.43]],
    [[3.57, 0.57], [3.93, 13.43]],
    [[6.57, 0.57], [6.93, 13.43]],
];
/// A one-lane trunk, with branches that branch again.
pub const TREE: &Floor = &[
    [[0.57, 0.57], [12.93, 0.93]],
    [[3.57, 0.57], [3.93, 8.43]],
    [[0.57, 5.07], [3.93, 5.43]],
    [[9.57, -5.43], [9.93, 6.93]],
    [[9.57, 3.57], [14.43, 3.93]],
];

/// Carts that are 0.9 m wide, for which those floors have one lane.
pub fn carts(count: usize) -> Config {
    let mut config = config(count);
    for robot in &mut config.robots {
        (robot.radius, robot.velocity) = (0.45, VelocityBounds::speed(1.5).unwrap());
    }
    config.tracking_margin = 0.12;
    config
}

/// So many places on the middle lines of a floor's lanes, at random, with room for a cart at each.
pub fn places(floor: &Floor, count: usize, random: &mut fastrand::Rng) -> Vec<Place> {
    let mut places: Vec<Point> = Vec::new();
    while places.len() < count {
        let [low, high] = floor[random.usize(..floor.len())].map(Point::from);
        let inset = Point::new(0.18, 0.18);
        let place = (low + inset).lerp(&(high - inset), random.f64());
        places.extend(Some(place).filter(|it| places.iter().all(|other| (it - other).norm() > 1.3)));
    }
    places.into_iter().map(Into::into).collect()
}

/// Carts that are exactly where their trajectories say, which is quick to simulate.
pub fn exact(floor: &Floor, starts: &[Place]) -> Simulation {
    exact_with(carts(starts.len()), floor, starts)
}

/// The same for any robots.
pub fn exact_with(config: Config, floor: &Floor, starts: &[Place]) -> Simulation {
    let mut setup: Setup = setup(config, floor, starts);
    setup.robots.iter_mut().for_each(|robot| robot.1 = Drive::Exact { odometry: true });
    let mut site = Simulation::new(setup).unwrap();
    site.run(0.2);
    site
}

/// Runs until the first so many robots have arrived. None may be told meanwhile that it has no way.
#[track_caller]
fn arrive_within(site: &mut Simulation, robots: usize, seconds: f64) {
    site.run_until(seconds, |site| {
        for robot in 0..robots {
            assert_ne!(site.state(robot).1, Some(Reason::NoPath), "{}", site.message(robot));
        }
        (0..robots).all(|robot| site.state(robot).0 == State::Arrived)
    });
}

/// Trips in the [`COMB`] for which all five robots must leave their aisles.
const STARTS: [Place; 5] = [[6.75, 8.], [3.75, 3.25], [6.75, 2.25], [6.75, 5.5], [6.75, 10.75]];
const GOALS: [Place; 5] = [[0.75, 12.5], [6.75, 12.25], [6.75, 7.75], [6.75, 9.5], [0.75, 9.75]];

pub fn five_in_the_comb() -> Simulation {
    let mut site = site_with(carts(5), COMB, &STARTS.map(|[x, y]| [x, y, 1.57]));
    site.send(&GOALS.into_iter().enumerate().collect::<Vec<_>>());
    site
}

#[test]
fn five_robots_change_places_in_three_dead_ends() {
    arrive_within(&mut five_in_the_comb(), 5, 110.0);
}

#[test]
fn random_trips_among_dead_ends_are_all_made() {
    for (seed, robots, seconds) in
        [(2, 5, 110.), (4, 5, 110.), (8, 5, 110.), (9, 5, 110.), (10, 5, 110.), (4, 7, 180.)]
    {
        let (floor, mut random) = ([COMB, TREE][seed % 2], fastrand::Rng::with_seed(seed as u64));
        let mut site = exact(floor, &places(floor, robots, &mut random));
        site.send(&places(floor, robots, &mut random).into_iter().enumerate().collect::<Vec<_>>());
        arrive_within(&mut site, robots, seconds);
    }
}

#[test]
fn the_search_of_a_deadlock_outlasts_a_short_time_limit_and_holds_up_nobody_else() {
    let floor = [COMB, &[[[20., 0.], [30., 9.]]]].concat();
    let mut site = exact(&floor, &[&STARTS[..], &[[21., 1.]]].concat());
    configure(&mut site, |config| config.planning.time_limit /= 4);
    site.send(&GOALS.into_iter().enumerate().collect::<Vec<_>>());
    site.run(1.0);
    site.send(&[(5, [29., 8.])]);
    site.run(4.0 * STEP);
    assert_eq!((site.state(5).0, site.state(1)), (State::Moving, (State::Blocked, Some(Reason::Timeout))));
    arrive_within(&mut site, 6, 200.0);
}

#[test]
fn a_large_fleet_in_which_nothing_moves_does_not_wait_for_a_jam_to_clear_by_itself() {
    let floor = [COMB, &[[[20., 0.], [50., 9.]]]].concat();
    let mut starts = vec![[0.75, 2.], [3.75, 6.], [3.75, 8.]];
    starts.extend((0..14).map(|it| [21. + 2. * f64::from(it), 1.]));
    let mut site = exact(&floor, &starts);
    // A fleet is busy once a robot has gone from one goal to the next.
    site.go(&[(1, starts[1]), (2, starts[2]), (3, [21., 3.])]);
    site.all_arrive_within(10.0);
    site.go(&[(3, [21., 1.]), (0, [3.75, 12.5])]);
    site.run_until(25.0, |site| site.robots[0].status.arrival.is_some());
    site.all_arrive_within(120.0);
}

#[test]
fn a_robot_that_is_to_leave_a_dead_end_is_not_pushed_deeper_into_it() {
    let floor = [[[0., 0.], [40., 9.]], [[5.8, 9.], [6.2, 17.]]];
    let (station, mut starts) = ([6., 12.], vec![[6., 12.], [6., 9.5]]);
    starts.extend((0..15).map(|it| [10. + 2. * f64::from(it), 1.]));
    let mut site = exact(&floor, &starts);
    // A fleet is busy once a robot has gone from one goal to the next.
    site.go(&[(2, [10., 3.])]);
    site.all_arrive_within(10.0);
    site.go(&[(2, [10., 1.])]);
    // The first cannot get to its goal yet, so it may be pre-empted.
    site.send(&[(1, station), (0, starts[3])]);
    site.run_until(30.0, |site| {
        assert!(site.position(0).y < station[1] + 0.5);
        site.state(1).0 == State::Arrived
    });
}

#[test]
fn a_robot_that_is_held_during_the_search_is_not_moved_by_its_plan() {
    let mut site = five_in_the_comb();
    site.run(0.8);
    assert_eq!(site.counts(), [0; 5]);
    site.fleet.hold("r3", true).unwrap();
    site.run(30.0);
    assert!(site.is_at(3, STARTS[3]));
    assert_eq!(site.state(0).0, State::Blocked);
    site.fleet.hold("r3", false).unwrap();
    site.all_arrive_within(150.0);
}

#[test]
fn robots_that_can_never_pass_each_other_are_told_so() {
    let mut site = site(AISLE, &[[3., 0.1], [9., 0.1]]);
    site.go(&[(0, [11., 0.1]), (1, [1., 0.1])]);
    site.run_until(15.0, |site| (0..2).any(|robot| site.state(robot).1 == Some(Reason::NoPath)));
}

#[test]
fn a_robot_waits_for_a_while_before_it_shuts_one_that_is_blocked_into_a_dead_end() {
    let floor = [HALL[0], [[4.9, 10.], [5.1, 15.]], [[20., 1.9], [24., 2.1]]];
    for is_cleared in [true, false] {
        let mut site = site(&floor, &[[5., 14.5], [1., 8.], [21., 2.]]);
        site.faults.inject(FaultKind::Hold, 2, UNTIL_ENDED);
        site.run(1.0);
        site.go(&[(0, [23.5, 2.])]);
        assert_eq!(site.state(0).0, State::Blocked);
        site.send(&[(1, [5., 12.])]);
        site.run(10.0);
        assert!(site.position(1).y < 10.0, "{}", site.position(1));
        if is_cleared {
            site.send(&[(2, [15., 8.])]);
            site.end(FaultKind::Hold);
            site.all_arrive_within(50.0);
        } else {
            site.run_until(25.0, |site| site.state(1).0 == State::Arrived);
        }
    }
}
