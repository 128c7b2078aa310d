//! A large fleet whose odometry fails all at once.

use stgcs_fleet::simulation::Drive;

use crate::scenes::*;

#[test]
fn a_large_fleet_gets_going_again_soon_after_a_blackout() {
    const ROBOTS: usize = 150;
    let mut places: Vec<Place> =
        (0..34 * 34).map(|it| [it / 34, it % 34].map(|it| f64::from(1 + 2 * it))).collect();
    let mut random = fastrand::Rng::with_seed(1);
    random.shuffle(&mut places);
    let mut setup = setup(config(ROBOTS), &[[[0., 0.], [68., 68.]]], &places[..ROBOTS]);
    setup.robots.iter_mut().for_each(|robot| robot.1 = Drive::Exact { odometry: true });
    setup.judged = false;
    let mut site = Simulation::new(setup).unwrap();
    site.run(0.2);
    site.send(&places[ROBOTS..2 * ROBOTS].iter().copied().enumerate().collect::<Vec<_>>());
    site.run(8.0);
    let moving = |site: &Simulation| {
        site.robots.iter().filter(|it| it.speed() + it.body.motion.turn_rate.abs() > 0.01).count()
    };
    let before = moving(&site);

    (0..ROBOTS).for_each(|robot| site.faults.inject(FaultKind::OdometrySilence, robot, 2.0));
    site.run(2.0);
    assert_eq!(moving(&site), 0);
    // A planner that is hard at work gets through few jobs.
    site.timing = Timing::Fixed(0.1);
    site.run(5.0);
    assert!(2 * before > ROBOTS && 10 * moving(&site) >= 7 * before, "{before} {}", moving(&site));
}
