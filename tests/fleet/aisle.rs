//! Robots that must make way for each other in a one-lane aisle.

use stgcs_planner::BaseKind;

use crate::scenes::{Place, site};
use crate::yard::Yard;

const FLOOR: [[Place; 2]; 3] = [[[0., 0.], [3., 3.]], [[3., 1.45], [7., 1.55]], [[7., 0.], [10., 3.]]];
const SWAP: [(usize, Place); 2] = [(0, [6., 1.5]), (1, [4., 1.5])];

#[test]
fn two_robots_swap_inside_an_aisle() {
    let mut site = site(&FLOOR, &[[4., 1.5], [6., 1.5]]);
    site.go(&SWAP);
    site.all_arrive_within(30.0);
}

#[test]
fn two_bases_swap_inside_an_aisle() {
    for kind in [BaseKind::Differential, BaseKind::Holonomic] {
        let mut yard = Yard::new(kind, &FLOOR, &[[4., 1.5, 0.], [6., 1.5, 3.]]);
        yard.go(&SWAP);
        yard.all_arrive_within(90.0);
    }
}
