//! Robots that have stood for long.

use stgcs_planner::fleet::Track;
use stgcs_planner::{Point, Waypoint};

use crate::scenes::*;

/// A cart that is always foretold to pass over a place in half a minute.
fn cart_that_never_comes(site: &Simulation) -> Vec<Track> {
    let at = |time: f64, y: f64| Waypoint::new(site.now + time, Point::new(11.9, y));
    vec![Track::new("cart", 0.3, vec![at(0.0, 0.1), at(28.0, 0.1), at(32.0, -4.0)], Point::zeros())]
}

#[test]
fn a_base_whose_departure_is_put_off_again_and_again_sets_off_all_the_same() {
    for mut site in bases(AISLE, &[[9., 0.1]]) {
        site.run_tracking(0.2, cart_that_never_comes);
        site.go(&[(0, [11.9, 0.1])]);
        site.run_tracking(9.0, cart_that_never_comes);
        assert!(site.position(0).x < 9.1, "{}", site.position(0));
        site.run_tracking(10.0, cart_that_never_comes);
        assert!(site.position(0).x > 9.5, "{}", site.position(0));
        site.run_tracking(0.1, |_| Vec::new());
        site.all_arrive_within(40.0);
    }
}
