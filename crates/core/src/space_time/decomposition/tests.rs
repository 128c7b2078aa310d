use super::*;
use crate::geometry::{Leg, Region, Waypoint};
use crate::space_time::{PrismShape, SpaceTimePoint};

/// Every free cell under a node, with all cuts made.
fn cells(decomposition: &mut Decomposition, id: NodeId) -> Vec<ConvexCell> {
    match decomposition.visit(id) {
        CutNode::Free(cell) => vec![cell.clone()],
        CutNode::Reserved => Vec::new(),
        &CutNode::Cut(_, parts) => parts.into_iter().flat_map(|part| cells(decomposition, part)).collect(),
    }
}

/// By the divergence theorem, from the faces' polygons: wrong if one is missing or misshapen.
fn volume(cell: &ConvexCell) -> f64 {
    let pyramid = |face: &Face| {
        let corners = face.polygon.corners();
        let fan = corners.windows(2).map(|pair| (pair[0] - corners[0]).cross(&(pair[1] - corners[0])));
        fan.sum::<SpaceTimePoint>().norm() / 2.0 * face.side.offset / 3.0
    };
    cell.faces.iter().map(pyramid).sum()
}

fn hall() -> Decomposition {
    let region = Region::rectangle(Point::zeros(), Point::new(10.0, 10.0)).unwrap();
    Decomposition::new(FreeSpace::new(vec![region]), 0.0..10.0)
}

fn random_prism(rng: &mut fastrand::Rng, sides: usize, within: Range<f64>) -> (Leg, Prism) {
    let mut at = |time| {
        Waypoint::new(time, Point::from_fn(|_, _| within.start + rng.f64() * (within.end - within.start)))
    };
    let (mut from, mut to) = (at(0.0), at(5.0));
    from.time += rng.f64() * 4.0;
    to.time += rng.f64() * 4.0;
    let leg = Leg::between(from, to, 0.2 + rng.f64());
    let far = Point::repeat(-99.0);
    (
        leg,
        PrismShape::new(sides, 0.0, Waypoint::new(0.0, far), far)
            .around(&crate::space_time::Sweep { leg, headway: 0.0 }),
    )
}

#[test]
fn a_square_prism_leaves_the_papers_six_sets() {
    let mut decomposition = hall();
    decomposition.reserve(random_prism(&mut fastrand::Rng::with_seed(0), 4, 2.0..8.0).1);
    let root = decomposition.root(0);
    assert_eq!(cells(&mut decomposition, root).len(), 6);
}

#[test]
fn the_sets_and_the_prism_have_the_volume_of_the_original() {
    for seed in 0..200 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let sides = rng.usize(4..=16);
        let (leg, prism) = random_prism(&mut rng, sides, 2.0..8.0);
        let mut decomposition = hall();
        decomposition.reserve(prism);
        let root = decomposition.root(0);
        let free: f64 = cells(&mut decomposition, root).iter().map(volume).sum();
        let area = sides as f64 * leg.radius.powi(2) * (std::f64::consts::PI / sides as f64).tan();
        assert!((free + area * (leg.end - leg.start) - 1000.0).abs() < 1e-5, "seed {seed}");
    }
}

#[test]
fn each_state_is_in_one_set_or_else_in_a_prism() {
    for seed in 0..60 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut decomposition = hall();
        let root = decomposition.root(0);
        let prisms: Vec<_> = (0..6).map(|_| random_prism(&mut rng, 8, -1.0..11.0).1).collect();
        let mut sets = Vec::new();
        for prism in &prisms {
            decomposition.reserve(prism.clone());
            sets = cells(&mut decomposition, root);
        }
        for _ in 0..500 {
            let probe = SpaceTimePoint::from_fn(|_, _| rng.f64() * 10.0);
            let reserved =
                prisms.iter().any(|prism| prism.sides().iter().all(|side| side.excess(&probe) < 0.0));
            let holders =
                sets.iter().filter(|cell| cell.sides().all(|side| side.excess(&probe) < 0.0)).count();
            assert_eq!(holders, usize::from(!reserved), "seed {seed} at {probe:?}");
        }
    }
}
