//! Scenarios to plan, and a second opinion on plans.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use fastrand::Rng;
use stgcs_planner::{
    Failure, FreeSpace, Observer, Obstacle, Plan, PlanError, Planner, Point, Region, Robot, Scenario,
    Settings, Solver, Status, Trajectory, VelocityBounds, Waypoint, check, plan,
};

pub fn rectangle(x0: f64, y0: f64, x1: f64, y1: f64) -> Region {
    Region::rectangle(Point::new(x0, y0), Point::new(x1, y1)).unwrap()
}

pub fn hall() -> Vec<Region> {
    vec![rectangle(0.0, 0.0, 10.0, 10.0)]
}

/// A lane too narrow to pass in, with a bay at `x`.
pub fn aisle(x: f64) -> Vec<Region> {
    vec![rectangle(0.0, 0.0, 12.0, 0.1), rectangle(x - 0.1, 0.1, x + 0.1, 1.2)]
}

pub fn unit_box() -> VelocityBounds {
    VelocityBounds::axes(Point::repeat(-1.0), Point::repeat(1.0)).unwrap()
}

/// Robots of radius 0.25 within a unit box of velocities, each from (x, y) to (x, y).
pub fn team(regions: Vec<Region>, trips: &[[f64; 4]]) -> Scenario {
    let robot = |(index, &[x0, y0, x1, y1]): (usize, &[f64; 4])| {
        Robot::new(format!("r{index}"), Point::new(x0, y0), Point::new(x1, y1), 0.25, unit_box())
    };
    Scenario::new(FreeSpace::new(regions), trips.iter().enumerate().map(robot).collect())
}

pub fn obstacle(name: &str, radius: f64, track: &[[f64; 3]]) -> Obstacle {
    let waypoints = track.iter().map(|&[time, x, y]| Waypoint::new(time, Point::new(x, y)));
    Obstacle::new(name, radius, Trajectory::new(waypoints.collect()).unwrap())
}

pub fn settings(planner: Planner, solver: Solver) -> Settings {
    let mut settings = Settings::default();
    (settings.planner, settings.solver) = (planner, solver);
    settings
}

/// The plan, which must be safe by the exact check and by plain sampling too.
pub fn solved(scenario: &Scenario, settings: &Settings) -> Plan {
    let plan = plan(scenario, settings).unwrap();
    assert_safe(scenario, &plan);
    plan
}

/// The plan, if there is one. A plan that the final check withheld is a fault of the planner's.
pub fn attempt(scenario: &Scenario, settings: &Settings, seed: u64) -> Option<Plan> {
    match plan(scenario, settings) {
        Ok(plan) => {
            assert_safe(scenario, &plan);
            Some(plan)
        }
        Err(PlanError::Failed(failure))
            if failure.status == Status::NoPath && !failure.message.contains("final check") =>
        {
            None
        }
        Err(error) => panic!("seed {seed}: {error}"),
    }
}

pub fn assert_safe(scenario: &Scenario, plan: &Plan) {
    assert_eq!(check(scenario, &plan.trajectories), []);
    assert!(plan.lower_bound <= plan.sum_of_costs);
    let robots = scenario.robots.iter().map(|robot| robot.shape().inscribed().radius).zip(&plan.trajectories);
    let always = scenario.obstacles.iter().filter(|it| it.present == (0.0..f64::INFINITY));
    let bodies: Vec<_> = robots.chain(always.map(|it| (it.radius, &it.track))).collect();
    let end = plan.trajectories.iter().map(|track| track.last().time).fold(1.0, f64::max);
    for time in (0..=200).map(|step| end * f64::from(step) / 190.0) {
        let discs: Vec<_> = bodies.iter().map(|(radius, track)| (radius, track.position(time))).collect();
        for (index, (radius, centre)) in discs[..scenario.robots.len()].iter().enumerate() {
            let clear = |(other, at): &(&f64, Point)| (at - centre).norm() > *radius + *other - 1e-6;
            assert!(discs[index + 1..].iter().all(clear), "robot {index} collides at t={time}");
        }
    }
}

pub fn failure(scenario: &Scenario, settings: &Settings) -> Failure {
    match plan(scenario, settings) {
        Err(PlanError::Failed(failure)) => failure,
        other => panic!("expected a failure, got {other:?}"),
    }
}

/// Cancels when it has been asked so often: a time limit that counts work.
pub struct Patience(pub AtomicUsize);

impl Observer for Patience {
    fn cancelled(&self) -> bool {
        self.0.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_err()
    }
}

/// The seeds of a property test. `STGCS_MORE_CASES=100` runs a hundred times as many.
pub fn seeds(count: u64) -> Range<u64> {
    0..count * std::env::var("STGCS_MORE_CASES").map_or(1, |factor| factor.parse().unwrap())
}

/// A floor of square cells, some of them blocked.
pub struct Grid {
    pub width: f64,
    pub cells: Vec<Point>,
}

impl Grid {
    pub fn random(rng: &mut Rng, side: usize, width: f64, blocked: f64) -> Self {
        let corner = |cell: usize| Point::new((cell % side) as f64, (cell / side) as f64) * width;
        // Only cells in odd rows and columns are blocked, so the floor is connected.
        let free = |cell: &usize| {
            (cell % side).is_multiple_of(2) || (cell / side).is_multiple_of(2) || rng.f64() >= blocked
        };
        Self { width, cells: (0..side * side).filter(free).map(corner).collect() }
    }

    pub fn squares(&self) -> Vec<Region> {
        self.cells
            .iter()
            .map(|&corner| Region::rectangle(corner, corner.add_scalar(self.width)).unwrap())
            .collect()
    }

    /// The same floor as triangles in either winding, with an overlapping strip across some neighbours.
    pub fn cut_otherwise(&self, rng: &mut Rng) -> Vec<Region> {
        let mut regions = Vec::new();
        for &corner in &self.cells {
            let at = |x: f64, y: f64| corner + Point::new(x, y) * self.width;
            let (hub, ring) =
                (at(0.1 + 0.8 * rng.f64(), 0.5), [at(0., 0.), at(1., 0.), at(1., 1.), at(0., 1.)]);
            for side in 0..4 {
                let (a, b) = (ring[side], ring[(side + 1) % 4]);
                regions.push(Region::new(if rng.bool() { [a, b, hub] } else { [b, a, hub] }).unwrap());
            }
            if self.cells.iter().any(|cell| (cell - at(1., 0.)).norm() < 1e-9) && rng.bool() {
                regions.push(Region::rectangle(at(0.5, 0.2), at(1.5, 0.7)).unwrap());
            }
        }
        rng.shuffle(&mut regions);
        regions
    }

    /// Robots of mixed sizes and bounds whose starts, and whose goals, are apart, and obstacles that begin and
    /// end clear of them. On some seeds all is in round numbers, so that things touch and tie exactly.
    pub fn scenario(&self, rng: &mut Rng, robots: usize, obstacles: usize) -> Scenario {
        let round = rng.bool();
        let number = |rng: &mut Rng| if round { f64::from(rng.u8(0..=4)) / 4.0 } else { rng.f64() };
        let mut taken: [Vec<(Point, f64)>; 2] = Default::default();
        let mut place = |rng: &mut Rng, end: usize, radius: f64| loop {
            let point =
                self.cells[rng.usize(..self.cells.len())] + Point::new(number(rng), number(rng)) * self.width;
            if taken[end].iter().all(|(other, size)| (other - point).norm() >= radius + size) {
                taken[end].push((point, radius));
                break point;
            }
        };
        let mut scenario = Scenario::new(FreeSpace::new(self.squares()), Vec::new());
        for index in 0..robots {
            let radius = 0.125 + 0.25 * number(rng);
            let uneven = VelocityBounds::axes(
                Point::new(-0.5 - number(rng), -1.0),
                Point::new(1.0, 0.5 + number(rng)),
            )
            .unwrap();
            let choices = [
                unit_box(),
                uneven,
                uneven.with_max_speed(1.0).unwrap(),
                VelocityBounds::speed(1.0).unwrap(),
            ];
            let (start, goal) = (place(rng, 0, radius), place(rng, 1, radius));
            scenario.robots.push(Robot::new(
                format!("r{index}"),
                start,
                goal,
                radius,
                choices[rng.usize(..4)],
            ));
            scenario.robots[index].start_time = if rng.u8(..4) == 0 { 2.0 * number(rng) } else { 0.0 };
        }
        for index in 0..obstacles {
            let radius = 0.125 + 0.5 * number(rng);
            let mut track = vec![Waypoint::new(2.0, place(rng, 0, radius))];
            for position in [self.cells[rng.usize(..self.cells.len())], place(rng, 1, radius)] {
                track.push(Waypoint::new(track[track.len() - 1].time + 4.0 + 8.0 * number(rng), position));
            }
            scenario.obstacles.push(Obstacle::new(
                format!("o{index}"),
                radius,
                Trajectory::new(track).unwrap(),
            ));
        }
        scenario
    }
}
