//! The planner's hot kernels: `cargo bench --bench kernels`.

use std::convert::Infallible;

use divan::{Bencher, black_box};
use stgcs_core::geometry::{
    FreeSpace, Leg, Point, Region, Trajectory, VelocityBounds, Waypoint, direction, first_contact,
};
use stgcs_core::low_level::Cone;
use stgcs_core::space_time::{
    Decomposition, Graph, HalfSpace, Polygon, PrismShape, SpaceTimePoint, Sweep, state,
};

fn main() {
    divan::main();
}

/// A slanted polygon, as a face of a prism is.
fn polygon(corners: usize) -> Polygon {
    (0..corners).map(|corner| direction(corner, corners)).map(|at| state(at, 2.0 + 0.3 * at.x)).collect()
}

/// A body that wanders about a ten-metre hall, turning each second.
fn wanderer(seed: u64, waypoints: usize) -> Trajectory {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut position = Point::new(rng.f64(), rng.f64()) * 10.0;
    let mut step = |time: usize| {
        position += direction(rng.usize(..64), 64);
        Waypoint::new(time as f64, position)
    };
    Trajectory::through(step(0), (1..waypoints).map(step).collect::<Vec<_>>())
}

#[divan::bench(args = [4, 8])]
fn clip_a_polygon(bencher: Bencher, corners: usize) {
    let (polygon, side) = (
        polygon(corners),
        HalfSpace::through(SpaceTimePoint::new(0.1, 0.0, 2.0), SpaceTimePoint::new(1.0, 0.4, -0.2)),
    );
    bencher.bench(|| black_box(&polygon).within([black_box(&side)]));
}

#[divan::bench(args = ["axes", "speed"])]
fn make_a_label(bencher: Bencher, bounds: &str) {
    let velocity = match bounds {
        "axes" => VelocityBounds::axes(Point::repeat(-1.0), Point::repeat(1.0)),
        _ => VelocityBounds::speed(1.0),
    };
    let cone = Cone::new(&velocity.expect("the bounds are valid"), Cone::ROUND_SIDES);
    let (entry, normal) = (polygon(5), SpaceTimePoint::new(0.3, 0.0, -1.0).normalize());
    bencher.bench(|| cone.reach(black_box(&entry), black_box(&normal)));
}

/// Every cut and every edge, for a body with so many legs.
#[divan::bench(args = [1, 10])]
fn reserve_by_ecd(bencher: Bencher, legs: usize) {
    let hall = Region::rectangle(Point::repeat(-10.0), Point::repeat(20.0)).expect("the hall has area");
    let (space, track) = (FreeSpace::new(vec![hall]), wanderer(1, legs + 1));
    let shape = PrismShape::new(8, 0.25, Waypoint::new(0.0, Point::repeat(-9.0)), Point::repeat(19.0));
    bencher.bench(|| {
        let mut cells = Decomposition::new(space.clone(), 0.0..100.0);
        for (from, to) in track.segments() {
            cells.reserve(shape.around(&Sweep { leg: Leg::between(from, to, 0.25), headway: 0.0 }));
        }
        Graph::new(&mut cells, || Ok::<(), Infallible>(()))
    });
}

/// Two trajectories that never meet, so that all of both is looked at.
#[divan::bench(args = [2, 20])]
fn test_for_a_conflict(bencher: Bencher, waypoints: usize) {
    let (a, b) = (wanderer(1, waypoints), wanderer(2, waypoints).shifted(0.5, Point::repeat(100.0)));
    bencher.bench(|| first_contact(black_box(&a), black_box(&b), 0.5, 0.0..f64::INFINITY));
}
