//! Zones, doors and stations. The judge holds the true poses against the rules that a floor begins with.

use stgcs_core::geometry::Bounds;
use stgcs_fleet::simulation::{Layout, Lidar, Setup};
use stgcs_planner::fleet::{Config, Reason, State};
use stgcs_planner::{InputError, MapLayout, OccupancyMap, Point, Region, Station, Zone};

use crate::scenes::*;

/// A room of 12 by 6 m with rules.
struct Room(stgcs_planner::Site, f64);

impl Layout for Room {
    fn regions(&self, pallets: &[Bounds]) -> Result<(Vec<Region>, f64), InputError> {
        Ok((self.map(pallets)?.free_space(self.1).unwrap().regions().to_vec(), self.1))
    }

    fn map(&self, _: &[Bounds]) -> Result<OccupancyMap, InputError> {
        Ok(OccupancyMap::from_fn(MapLayout::new(250, 120, 0.05), |column, _| column >= 240).unwrap())
    }

    fn site(&self) -> stgcs_planner::Site {
        self.0.clone()
    }
}

fn rules(zones: Vec<Zone>, stations: Vec<Station>) -> stgcs_planner::Site {
    stgcs_planner::Site::new(zones, stations).unwrap()
}

fn room(config: Config, site: stgcs_planner::Site, starts: &[Place], lidars: Vec<Vec<Lidar>>) -> Simulation {
    let layout = Box::new(Room(site, config.clearance()));
    let mut simulation = Simulation::new(Setup { layout, lidars, ..setup(config, HALL, starts) }).unwrap();
    simulation.run(0.5);
    simulation
}

/// A zone from x = 7 to 8, and from the bottom of the room up to y = `top`.
fn strip(top: f64, rule: impl FnOnce(&mut Zone)) -> Zone {
    let mut zone = Zone::new("strip", [[7.0, -1.0], [8.0, -1.0], [8.0, top], [7.0, top]].map(Point::from));
    rule(&mut zone);
    zone
}

fn with_door(top: f64) -> Simulation {
    let door = strip(top, |it| (it.door, it.opening_time) = (true, 3.0));
    room(config(1), rules(vec![door], vec![]), &[[0.5, 1.0]], vec![])
}

#[test]
fn a_door_is_asked_for_in_time_for_the_robot_not_to_stop() {
    let mut site = with_door(7.0);
    site.go(&[(0, [11.0, 1.0])]);
    site.run(3.0);
    while site.position(0).x < 9.0 {
        assert!(site.robots[0].speed() > 0.9 * SPEED, "{}", site.position(0));
        site.run(STEP);
    }
}

#[test]
fn a_robot_goes_round_a_stuck_door_or_says_that_it_waits_for_it() {
    let mut site = with_door(3.0);
    site.faults.inject(FaultKind::StuckDoor, 0, UNTIL_ENDED);
    site.go(&[(0, [11.0, 1.0])]);
    site.all_arrive_within(35.0);

    let mut site = with_door(7.0);
    site.faults.inject(FaultKind::StuckDoor, 0, UNTIL_ENDED);
    site.go(&[(0, [11.0, 1.0])]);
    site.run(20.0);
    assert_eq!(site.state(0), (State::Blocked, Some(Reason::DoorShut)));
    assert!(site.message(0).contains("strip"), "{}", site.message(0));
    site.end(FaultKind::StuckDoor);
    site.all_arrive_within(20.0);
}

#[test]
fn a_stuck_door_stays_asked_for_while_the_shorter_way_is_one_way() {
    let mut door = Zone::new("gate", [[7.0, 3.0], [8.0, 3.0], [8.0, 7.0], [7.0, 7.0]].map(Point::from));
    (door.door, door.opening_time) = (true, 1.0);
    let zones = vec![door, strip(3.0, |it| it.direction = Some(3.0))];
    let mut site = room(config(1), rules(zones, vec![]), &[[4.0, 1.0]], vec![]);
    site.faults.inject(FaultKind::StuckDoor, 0, UNTIL_ENDED);
    site.go(&[(0, [11.0, 1.0])]);
    site.run(25.0);
    assert!(site.state(0).0 == State::Blocked && site.message(0).contains("gate"), "{}", site.message(0));
    site.end(FaultKind::StuckDoor);
    site.all_arrive_within(25.0);
}

#[test]
fn a_robot_stays_out_of_a_zone_with_no_stopping_while_one_is_held_up_just_beyond() {
    let lane = |name: &str, [bottom, top]: [f64; 2]| {
        let mut zone =
            Zone::new(name, [[3.0, bottom], [10.0, bottom], [10.0, top], [3.0, top]].map(Point::from));
        zone.keepout = true;
        zone
    };
    let zones =
        vec![strip(7.0, |it| it.no_stopping = true), lane("below", [-1.0, 0.5]), lane("above", [1.5, 7.0])];
    let mut site = room(config(2), rules(zones, vec![]), &[[2.5, 1.0], [0.5, 1.0]], vec![]);
    site.go(&[(0, [11.0, 4.0]), (1, [11.0, 1.0])]);
    site.run_until(15.0, |site| site.position(0).x > 7.9);
    site.faults.inject(FaultKind::HoldUp, 0, 6.0);
    site.run(5.5);
    assert!(site.position(1).x < 7.0 - RADIUS, "{}", site.position(1));
    site.all_arrive_within(30.0);
}

#[test]
fn new_rules_slow_a_robot_that_is_on_its_way_and_move_one_that_stands_where_it_may_not() {
    let mut site = room(config(2), rules(vec![], vec![]), &[[0.5, 1.0], [7.5, 4.0]], vec![]);
    site.go(&[(0, [11.0, 1.0])]);
    site.run(3.0);
    site.fleet
        .set_site(rules(vec![strip(7.0, |it| (it.max_speed, it.no_stopping) = (Some(0.3), true))], vec![]));
    site.run_until(15.0, |site| site.position(0).x > 7.5);
    assert!((0.2..=0.3).contains(&site.robots[0].speed()), "{}", site.robots[0].speed());
    site.all_arrive_within(15.0);
    assert!((site.position(1).x - 7.5).abs() > 0.5 + RADIUS, "{}", site.position(1));
}

/// Oblong robots with lidars, and a station at which they are 2 cm from the wall.
fn with_station(starts: &[Place]) -> Simulation {
    let mut config = config(starts.len());
    let footprint: stgcs_planner::Footprint =
        "[[0.5, 0.3], [-0.5, 0.3], [-0.5, -0.3], [0.5, -0.3]]".parse().unwrap();
    config.robots = config.robots.into_iter().map(|it| it.with_footprint(footprint.clone())).collect();
    let station = Station::new("conveyor", Point::new(11.48, 3.0), 0.0);
    room(config, rules(vec![], vec![station]), starts, vec![vec![Lidar::default()]; starts.len()])
}

#[test]
fn a_robot_docks_at_a_wall_that_its_lidar_sees_and_another_queues_clear_of_its_line() {
    let mut site = with_station(&[[7.0, 2.0], [3.0, 4.0]]);
    site.go(&[(0, [11.48, 3.0]), (1, [11.48, 3.0])]);
    site.run_until(25.0, |site| site.state(0).0 == State::Arrived);
    site.run(3.0);
    assert!((site.position(0) - Point::new(11.48, 3.0)).norm() < 0.02, "{}", site.position(0));
    assert_eq!((site.report.lidar_stops, site.state(1).1), (0, Some(Reason::GoalOccupied)));
    site.go(&[(0, [3.0, 1.0])]);
    site.all_arrive_within(40.0);
}

#[test]
fn a_person_between_a_robot_and_its_station_stops_it_with_no_help_from_the_planner() {
    let mut site = with_station(&[[8.0, 3.0]]);
    site.faults.inject(FaultKind::TrackerSilence, 0, UNTIL_ENDED);
    site.go(&[(0, [11.48, 3.0])]);
    site.run_until(15.0, |site| site.position(0).x > 10.6);
    assert!(site.place_person(Point::new(11.8, 3.0), 8.0));
    site.run(7.5);
    assert!(site.position(0).x < 11.2 && site.report.lidar_stops > 0, "{}", site.position(0));
    site.all_arrive_within(25.0);
}
