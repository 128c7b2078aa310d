//! The floors and the robots of the tests.

use stgcs_fleet::control::{Imperfections, Pose};
pub use stgcs_fleet::simulation::{Breach, FaultKind, STEP, Simulation, Timing, run_by_steps};
use stgcs_fleet::simulation::{Drive, Setup};
use stgcs_planner::fleet::{Config, RobotConfig, Track};
use stgcs_planner::{Base, BaseKind, FreeSpace, Point, Region, VelocityBounds, Waypoint};

pub use crate::site::{Site, UNTIL_ENDED};

pub type Place = [f64; 2];
/// The rectangles in which a robot's centre may be, each by two corners.
pub type Floor = [[Place; 2]];

pub const HALL: &Floor = &[[[0., 0.], [20., 10.]]];
/// One lane.
pub const AISLE: &Floor = &[[[0., 0.], [12., 0.2]]];
pub const AISLE_WITH_BAY: &Floor = &[[[0., 0.], [12., 0.2]], [[5.8, 0.], [6.2, 1.2]]];
/// A lane, and a much longer way round it.
pub const RING: &Floor =
    &[[[0., 0.], [12., 0.2]], [[0., 0.], [0.2, 6.]], [[0., 5.8], [12., 6.]], [[11.8, 0.], [12., 6.]]];

pub const RADIUS: f64 = 0.2;
pub const MARGIN: f64 = 0.1;
pub const SPEED: f64 = 1.0;
/// The distance between the centres of a robot and a [`walker`] who touch.
pub const TOUCHING: f64 = RADIUS + 0.3;
pub const IMPERFECTIONS: Imperfections =
    Imperfections { delay: 0.025, lag: 0.025, wheel_error: 0.0, localisation_noise: 0.0 };

/// Each kind of base, and none.
pub const KINDS: [Option<BaseKind>; 3] = [Some(BaseKind::Differential), Some(BaseKind::Holonomic), None];

pub fn regions(floor: &Floor) -> Vec<Region> {
    floor.iter().map(|&[a, b]| Region::rectangle(a.into(), b.into()).unwrap()).collect()
}

pub fn base(kind: BaseKind) -> Base {
    Base::new(kind, 1.0, 1.5, 2.0)
}

/// Robots r0, r1 and so on, with differential bases.
pub fn config(robots: usize) -> Config {
    config_of(Some(BaseKind::Differential), robots)
}

pub fn config_of(kind: Option<BaseKind>, robots: usize) -> Config {
    let robot = |index| {
        let mut robot = RobotConfig::new(format!("r{index}"), RADIUS, VelocityBounds::speed(SPEED).unwrap());
        (robot.base, robot.latency) = (kind.map(base), STEP + IMPERFECTIONS.delay + IMPERFECTIONS.lag);
        robot
    };
    let mut config = Config::new((0..robots).map(robot).collect());
    (config.tracking_margin, config.planning.threads) = (MARGIN, 1);
    config
}

/// Robots that stand at `starts`, each `[x, y]` or `[x, y, heading]`.
pub fn setup<const N: usize>(config: Config, floor: &Floor, starts: &[[f64; N]]) -> Setup {
    let robot = |(index, start): (usize, &[f64; N])| {
        let pose = Pose { position: Point::new(start[0], start[1]), heading: *start.get(2).unwrap_or(&0.0) };
        (pose, Drive::suiting(&config, index, IMPERFECTIONS))
    };
    let robots = starts.iter().enumerate().map(robot).collect();
    // The output of a test that fails shows which kind it had come to.
    println!("base: {:?}", config.robots[0].base.map(|it| it.kind));
    Setup::new(FreeSpace::new(regions(floor)), config, robots)
}

/// A simulation whose fleet has heard where its robots are. Robots that start on top of each other may touch.
pub fn site_with<const N: usize>(config: Config, floor: &Floor, starts: &[[f64; N]]) -> Simulation {
    let mut site = Simulation::new(setup(config, floor, starts)).unwrap();
    site.step().unwrap();
    if site.report.violation.take_if(|it| it.breach == Breach::RobotsTouched).is_some() {
        site.report.waived.push(Breach::RobotsTouched);
    }
    site.run_until(1.0, |site| site.fleet.robots().all(|robot| robot.position.is_some()));
    site
}

/// One with differential bases.
pub fn site<const N: usize>(floor: &Floor, starts: &[[f64; N]]) -> Simulation {
    site_with(config(starts.len()), floor, starts)
}

/// One for each kind of base, and one with none.
pub fn sites<const N: usize>(floor: &Floor, starts: &[[f64; N]]) -> impl Iterator<Item = Simulation> {
    sites_with(floor, starts, |_| ())
}

/// One for each kind of base.
pub fn bases<const N: usize>(floor: &Floor, starts: &[[f64; N]]) -> impl Iterator<Item = Simulation> {
    sites(floor, starts).take(2)
}

/// The same as [`sites`], with a change to the settings.
pub fn sites_with<const N: usize>(
    floor: &Floor,
    starts: &[[f64; N]],
    change: impl Fn(&mut Config),
) -> impl Iterator<Item = Simulation> {
    KINDS.into_iter().map(move |kind| {
        let mut config = config_of(kind, starts.len());
        change(&mut config);
        site_with(config, floor, starts)
    })
}

/// Changes the settings of a fleet at work.
pub fn configure(site: &mut Simulation, change: impl FnOnce(&mut Config)) {
    let mut config = site.fleet.config().clone();
    change(&mut config);
    site.fleet.configure(config).unwrap();
}

/// An obstacle of radius 0.3 that is at `place` at `time`.
pub fn walker(time: f64, place: impl Into<Point>, velocity: impl Into<Point>) -> Track {
    Track::new("walker", 0.3, vec![Waypoint::new(time, place.into())], velocity.into())
}
