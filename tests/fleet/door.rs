//! Seeded runs in which robots crowd round one door.

use crate::scenes::*;

#[test]
fn random_goals_cancels_and_hold_ups_round_one_door_end_with_all_arrived() {
    let floor = [[[0., 0.], [4., 4.]], [[4., 1.9], [6., 2.1]], [[6., 0.], [10., 4.]]];
    let homes: [Place; 6] = [[1., 1.], [1., 3.], [3., 2.], [7., 2.], [9., 1.], [9., 3.]];
    for (seed, mut site) in (0..6).flat_map(|_| sites(&floor, &homes)).enumerate() {
        let mut random = fastrand::Rng::with_seed(seed as u64);
        site.timing = Timing::Fixed(0.1);
        for _ in 0..60 {
            let robot = random.usize(..homes.len());
            match random.u8(..5) {
                0 => site.fleet.cancel(site.robots[robot].name()).unwrap(),
                1 => site.faults.inject(FaultKind::HoldUp, robot, 3.0 * random.f64()),
                _ => drop(site.send(&[(robot, [10.0 * random.f64(), 4.0 * random.f64()])])),
            }
            site.run(1.5 * random.f64());
        }
        site.go(&homes.into_iter().enumerate().collect::<Vec<_>>());
        site.all_arrive_within(120.0);
    }
}
