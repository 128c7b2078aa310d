//! The time and memory that a fleet needs to take up a floor, which must grow no faster than the floor.
//!
//! `cargo bench --bench floors`. Twenty differential robots get a floor of 2,000, 20,000 and 200,000 regions, and then
//! goals some 60 m away.

use std::error::Error;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use stgcs_planner::fleet::{Config, Fleet, Goal, RobotConfig};
use stgcs_planner::{Base, BaseKind, Point, Region, VelocityBounds};

const SIZES: [usize; 3] = [2_000, 20_000, 200_000];
const ROBOTS: usize = 20;
/// The width of an aisle or a pillar, in metres.
const WIDTH: f64 = 3.0;
/// A region of each floor may cost this many times as much as one of the floor before. The margin is for the
/// processor's caches, and for the depth of the trees that index the floor.
const TARGET: f64 = 1.5;

type Outcome<T> = Result<T, Box<dyn Error>>;

/// What one floor cost.
struct Figures {
    regions: usize,
    /// The longest call on the thread that supervises.
    longest_call: Duration,
    /// The jobs before the goals came.
    preparation: Duration,
    /// The first job after that.
    first_replan: Duration,
    /// The most bytes on the heap.
    heap: u64,
}

/// A hall with a pillar at every other place of a grid, whose corners are shifted at random.
fn hall(regions: usize) -> Outcome<Vec<Region>> {
    let side = (regions as f64 / 0.75).sqrt() as u64 / 2 * 2;
    let corner = |(x, y): (u64, u64)| {
        let mut random = fastrand::Rng::with_seed(x * (side + 1) + y);
        Point::new(x as f64 + 0.2 * random.f64(), y as f64 + 0.2 * random.f64()) * WIDTH
    };
    let places =
        (0..side).flat_map(|y| (0..side).map(move |x| (x, y))).filter(|(x, y)| x % 2 == 0 || y % 2 == 0);
    let region = |(x, y)| Region::new([(x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1)].map(corner));
    Ok(places.map(region).collect::<Result<_, _>>()?)
}

/// The middle of the place where two aisles cross.
fn crossing(x: usize, y: usize) -> Point {
    Point::new(2.0 * x as f64 + 0.6, 2.0 * y as f64 + 0.6) * WIDTH
}

fn fleet() -> Outcome<Fleet> {
    let mut robots = Vec::new();
    for number in 0..ROBOTS {
        let mut robot = RobotConfig::new(format!("r{number}"), 0.3, VelocityBounds::speed(1.0)?);
        (robot.start, robot.base) =
            (Some(crossing(number, 0)), Some(Base::new(BaseKind::Differential, 1.0, 1.5, 2.0)));
        robots.push(robot);
    }
    let mut config = Config::new(robots);
    // The heap is counted on this thread.
    config.planning.threads = 1;
    Ok(Fleet::new(config)?)
}

/// Runs jobs until the fleet has no more, and returns the time of each.
fn settle(fleet: &mut Fleet, now: f64, longest_call: &mut Duration) -> Vec<Duration> {
    let mut times = Vec::new();
    while let Some(job) = timed(longest_call, || fleet.poll(now)) {
        let began = Instant::now();
        let outcome = job.run();
        times.push(began.elapsed());
        timed(longest_call, || fleet.finish(now, outcome));
    }
    times
}

fn timed<T>(longest: &mut Duration, call: impl FnOnce() -> T) -> T {
    let began = Instant::now();
    let result = call();
    *longest = began.elapsed().max(*longest);
    result
}

fn take_up(size: usize) -> Outcome<Figures> {
    let (mut fleet, floor, mut longest_call) = (fleet()?, hall(size)?, Duration::ZERO);
    let regions = floor.len();
    timed(&mut longest_call, || fleet.set_regions(floor, 0.0))?;
    let preparation = settle(&mut fleet, 1.0, &mut longest_call).into_iter().sum();
    for number in 0..ROBOTS {
        fleet.set_goals(&[(format!("r{number}").as_str(), Goal::new(crossing((number + 7) % ROBOTS, 8)))])?;
    }
    let replans = settle(&mut fleet, 2.0, &mut longest_call);
    if let Some(robot) = fleet.robots().find(|it| it.trajectory.is_none_or(|it| it.last().position.y < WIDTH))
    {
        return Err(format!("a robot has no route: {}", robot.status.message).into());
    }
    let first_replan = replans.first().copied().unwrap_or_default();
    Ok(Figures { regions, longest_call, preparation, first_replan, heap: 0 })
}

fn main() -> Outcome<ExitCode> {
    let mut costs = Vec::new();
    for size in SIZES {
        let mut figures = Err("it was not run".into());
        let heap = allocation_counter::measure(|| figures = take_up(size)).bytes_max;
        let Figures { regions, longest_call, preparation, first_replan, heap } = Figures { heap, ..figures? };
        println!(
            "{regions} regions: prepared in {preparation:.2?}, first replan {first_replan:.1?}, longest call {longest_call:.1?}, heap {} MB",
            heap / 1_000_000
        );
        costs.push([preparation.as_secs_f64(), heap as f64].map(|it| it / regions as f64));
    }
    let [time, memory] =
        [0, 1].map(|it| costs.windows(2).map(|pair| pair[1][it] / pair[0][it]).fold(0.0, f64::max));
    let is_met = time <= TARGET && memory <= TARGET;
    println!(
        "{:8}on a floor ten times as large, a region takes up to {time:.2} times the time and {memory:.2} times the memory (at most {TARGET})",
        if is_met { "ok" } else { "MISSED" }
    );
    Ok(if is_met { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
