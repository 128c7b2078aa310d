//! A robot's clock jumps while it drives.

use crate::scenes::*;

const LANE: &Floor = &[[[0., 0.], [30., 0.2]]];

#[test]
fn a_convoy_is_safe_when_its_leaders_clock_jumps_at_full_speed() {
    for skew in [-3.0, -0.9, -0.4, -0.15, 0.15, 0.4, 0.9, 3.0] {
        for mut site in bases(LANE, &[[1.7, 0.1, 0.], [1., 0.1, 0.]]) {
            site.go(&[(0, [16., 0.1]), (1, [15., 0.1])]);
            site.run(5.0);
            site.faults.inject_sized(FaultKind::ClockSkew, 0, 4.0, skew);
            for _ in 0..40 {
                site.run(STEP);
                let astray = (site.trajectory(0).position(site.now) - site.position(0)).norm();
                assert!(!(0.0..1.0).contains(&skew) || astray < 0.25, "{skew}: {astray:.2} m");
            }
            site.all_arrive_within(40.0);
        }
    }
}
