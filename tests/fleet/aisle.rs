//! Robots that must make way for each other in a one-lane aisle.

use crate::scenes::*;

#[test]
fn two_robots_swap_inside_an_aisle() {
    let floor = [[[0., 0.], [3., 3.]], [[3., 1.45], [7., 1.55]], [[7., 0.], [10., 3.]]];
    for mut site in sites(&floor, &[[4., 1.5, 0.], [6., 1.5, 3.]]) {
        site.go(&[(0, [6., 1.5]), (1, [4., 1.5])]);
        site.all_arrive_within(if site.robots[0].config.base.is_some() { 90.0 } else { 30.0 });
    }
}
