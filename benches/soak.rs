//! Runs the fault simulation for many seeds, and fails unless the fleet stays safe, live, lean and quick.
//!
//! `cargo bench --bench soak -- --hours 100` is the full run. crates/fleet/src/simulation/soak/mod.rs has the method.

use std::num::NonZeroUsize;
use std::panic::catch_unwind;
use std::process::ExitCode;
use std::sync::{Mutex, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use clap::{Parser, ValueEnum};
use stgcs_core::io::load_map_and_warn;
use stgcs_core::map::{MapSettings, OccupancyMap};
use stgcs_core::problem::InputError;
use stgcs_fleet::simulation::soak::{FloorKind, Rules, Run};
use stgcs_fleet::simulation::{FaultKind, Histogram, Report, Simulation, Violation};

/// For the 99th percentile of the replans for one differential robot, or of all those of a fleet with AGVs.
const P99_TARGET: Duration = Duration::from_millis(50);
/// The same for all the replans of robots with footprints.
const P99_WITH_FOOTPRINTS: Duration = Duration::from_millis(100);
/// Memory is flat if the last three quarters of a run add less than this many bytes for each robot.
const GROWTH: i64 = 100_000;
/// In a run of fewer minutes than this the planner's caches are still filling, so growth says nothing.
const WARM: u32 = 20;
/// With `--hours`, one seed in so many has faults so many times as often.
const HARSH: (u64, f64) = (5, 10.0);

#[derive(Parser)]
struct Arguments {
    /// The first seed.
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How many seeds to run.
    #[arg(long, default_value_t = 4)]
    seeds: u64,
    /// Runs as many seeds as have this many hours of faults. Every fifth has ten times the rates.
    #[arg(long, conflicts_with = "seeds")]
    hours: Option<u32>,
    /// The simulated minutes of faults for each seed. The fleet then recovers, and the robots finish their errands.
    #[arg(long, default_value_t = 30, value_parser = clap::value_parser!(u32).range(1..))]
    minutes: u32,
    /// The size of the fleet. By default the seed chooses 20 or 14.
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=1000))]
    robots: Option<u16>,
    /// The floor. By default the seed chooses it.
    #[arg(long)]
    floor: Option<FloorKind>,
    /// A Nav2 map file, in place of a floor.
    #[arg(long, conflicts_with = "floor", value_parser = map)]
    map: Option<(String, OccupancyMap)>,
    /// Makes the robots oblongs of 1.0 by 0.6 m.
    #[arg(long)]
    footprints: bool,
    /// Makes half of the robots AGVs, which take their orders by VDA 5050.
    #[arg(long, conflicts_with = "lidars")]
    agvs: bool,
    /// Gives the floor of rooms every kind of rule, two stations, and doors that stick.
    #[arg(long, conflicts_with_all = ["floor", "map"])]
    site: bool,
    /// Gives the robots lidars, as the fleet's only source of obstacles. Things are then left about, and scanners fail.
    #[arg(long)]
    lidars: bool,
    /// How many times as often as usual all faults happen.
    #[arg(long, default_value_t = 1.0, value_parser = factor)]
    faults: f64,
    /// Injects only these kinds of fault, each with an optional factor on its rate: `walker=10,step-out=5`.
    #[arg(long, value_delimiter = ',', value_parser = rate, value_name = "KIND[=FACTOR]")]
    only: Vec<(FaultKind, f64)>,
    /// Multiplies the rates of these kinds, and keeps the others: `stalled=20,walker=0`.
    #[arg(long, value_delimiter = ',', value_parser = rate, value_name = "KIND=FACTOR")]
    rates: Vec<(FaultKind, f64)>,
    /// How many seeds run at once. Default: one for each core.
    #[arg(long)]
    jobs: Option<NonZeroUsize>,
    /// Logs every message and pose from this simulated second on. Seeds then run one at a time.
    #[arg(long, conflicts_with = "jobs")]
    trace_from: Option<u32>,
    /// Cargo passes this.
    #[arg(long, hide = true)]
    bench: bool,
}

fn map(path: &str) -> Result<(String, OccupancyMap), String> {
    load_map_and_warn(path, &MapSettings::default()).map(|it| (path.into(), it)).map_err(|it| it.to_string())
}

fn factor(text: &str) -> Result<f64, String> {
    let factor = text.parse().ok().filter(|it| (0.0..=1000.0).contains(it));
    factor.ok_or_else(|| format!("{text:?} is not a number from 0 to 1000"))
}

fn rate(text: &str) -> Result<(FaultKind, f64), String> {
    let (kind, often) = text.split_once('=').unwrap_or((text, "1"));
    let kinds = || FaultKind::value_variants().iter().map(name).collect::<Vec<_>>().join(", ");
    let fault = FaultKind::from_str(kind, true).map_err(|_| format!("the kinds of fault are {}", kinds()))?;
    Ok((fault, factor(often)?))
}

/// A value as it is written on the command line.
fn name(value: &impl ValueEnum) -> String {
    value.to_possible_value().map(|it| it.get_name().into()).unwrap_or_default()
}

impl Arguments {
    fn count(&self) -> u64 {
        self.hours.map_or(self.seeds, |hours| (u64::from(hours) * 60).div_ceil(self.minutes.into()))
    }

    /// The factor on all the rates of a seed.
    fn often(&self, seed: u64) -> f64 {
        self.faults * if self.hours.is_some() && seed % HARSH.0 == HARSH.0 - 1 { HARSH.1 } else { 1.0 }
    }

    fn run(&self, seed: u64) -> Run {
        let rate = |&fault: &FaultKind| {
            let named_in = |list: &[(FaultKind, f64)]| list.iter().find(|it| it.0 == fault).map(|it| it.1);
            let only = named_in(&self.only).unwrap_or(if self.only.is_empty() { 1.0 } else { 0.0 });
            (fault, self.often(seed) * only * named_in(&self.rates).unwrap_or(1.0))
        };
        let run = Run::new(seed, FaultKind::value_variants().iter().map(rate).collect());
        let robots = self.robots.map_or(run.robots, usize::from);
        Run {
            agvs: if self.agvs { robots.div_ceil(2) } else { 0 },
            floor: self.floor.unwrap_or(if self.site { FloorKind::Rooms } else { run.floor }),
            map: self.map.as_ref().map(|it| it.1.clone()),
            footprints: self.footprints,
            rules: if self.site { Rules::Every } else { Rules::None },
            robots,
            lidars: self.lidars,
            ..run
        }
    }

    /// The command that runs this seed alone.
    fn replay(&self, seed: u64) -> String {
        let (Run { floor, robots, .. }, minutes, often) = (self.run(seed), self.minutes, self.often(seed));
        let floor = match &self.map {
            Some((path, _)) => format!("--map {path:?}"),
            None if self.site => "--site".into(),
            None => format!("--floor {}", name(&floor)),
        };
        let mut command = format!(
            "cargo bench --bench soak -- --seed {seed} --seeds 1 {floor} --robots {robots} --minutes {minutes} --faults {often}"
        );
        for (flag, is_given) in
            [(" --lidars", self.lidars), (" --footprints", self.footprints), (" --agvs", self.agvs)]
        {
            command += if is_given { flag } else { "" };
        }
        for (flag, rates) in [("only", &self.only), ("rates", &self.rates)] {
            let rates: Vec<_> =
                rates.iter().map(|(fault, often)| format!("{}={often}", name(fault))).collect();
            if !rates.is_empty() {
                command += &format!(" --{flag} {}", rates.join(","));
            }
        }
        command
    }
}

/// A seed's figures, and by how many bytes for each robot the heap grew after the first quarter.
type Figures = (Report, i64);

fn simulate(run: &Run, arguments: &Arguments) -> Result<Figures, InputError> {
    log::set_max_level(log::LevelFilter::Off);
    let mut simulation = Simulation::new(run.setup()?)?;
    simulation.trace_from = arguments.trace_from.map(f64::from);
    let (seconds, mut heap, mut early) = (arguments.minutes.saturating_mul(60), 0, 0);
    for second in 0..seconds {
        heap += allocated_by(|| simulation.run_for(1.0))?;
        if second <= seconds / 4 {
            early = heap.max(early);
        }
    }
    if simulation.report.violation.is_none() {
        let level = log::max_level();
        log::set_max_level(log::LevelFilter::Off);
        let usual = run.usual_throughput()?;
        log::set_max_level(level);
        heap += allocated_by(|| simulation.recover(usual).and_then(|()| simulation.wind_down()))?;
    }
    let growth = if arguments.minutes < WARM { 0 } else { (heap - early) / run.robots as i64 };
    Ok((simulation.report, growth))
}

/// The bytes that this thread takes and does not give back. The size of the process would blur them with the other
/// seeds', and with what the allocator keeps.
fn allocated_by(work: impl FnOnce() -> Result<(), InputError>) -> Result<i64, InputError> {
    let mut result = Ok(());
    let bytes = allocation_counter::measure(|| result = work()).bytes_current;
    result.map(|()| bytes)
}

/// The figures of all the seeds that have ended.
#[derive(Default)]
struct Summary {
    all: Report,
    differential: Report,
    growth: i64,
    /// The seeds that broke a rule or did not run to their end.
    failed: Vec<u64>,
}

impl Summary {
    /// Prints one line on a seed, and counts it.
    fn add(&mut self, run: &Run, often: f64, outcome: Result<Figures, String>) {
        let floor = if run.map.is_some() { "the map".into() } else { name(&run.floor) };
        print!("seed {} ({floor}, {} robots, faults x{often}): ", run.seed, run.robots);
        let (report, growth) = match outcome {
            Ok(figures) => figures,
            Err(error) => {
                println!("{error}");
                return self.failed.push(run.seed);
            }
        };
        match &report.violation {
            Some(Violation { time, message, .. }) => println!("at {time:.2} s {message}"),
            None if growth >= GROWTH => println!("the heap grew by {growth} bytes for each robot"),
            None => println!("clean, {} goals, digest {:016x}", report.goals, report.digest),
        }
        self.failed.extend((report.violation.is_some() || growth >= GROWTH).then_some(run.seed));
        self.growth = self.growth.max(growth);
        self.all.include(&report);
        if run.is_differential() {
            self.differential.include(&report);
        }
    }

    /// Prints it, and says whether every target is met.
    fn print(&self, arguments: &Arguments) -> bool {
        let seeds = arguments.count();
        let Self { all, differential, growth, failed } = self;
        println!("        {} goals reached, with {} trajectories", all.goals, all.trajectories);
        println!("        incidents: {:?}", all.incidents);
        let (gap, wall_gap) = (all.least_gap, all.least_wall_gap);
        println!("        least gap: {gap:.3} m between robots, {wall_gap:.3} m to a wall");
        let (standing, moving) = (all.contacts_at_rest, all.contacts_moving);
        println!("        contacts with people: {standing} with the robot at rest, {moving} with it moving");
        if all.lidar_stops > 0 {
            let (stops, others) = (all.lidar_stops, all.lidar_stops_for_others);
            println!(
                "        followers braked for their lidars {stops} times, {others} of them for a robot or a wall"
            );
        }
        let (errand, standstill) = (all.longest_errand, all.longest_standstill);
        println!("        longest way to a goal: {errand:.0} s; longest standstill: {standstill:.0} s");
        println!("        all replans: {}", times(&all.replans));
        let (replans, whose, target) = match (arguments.footprints, arguments.agvs) {
            (true, _) => (&all.replans, "robots with footprints", P99_WITH_FOOTPRINTS),
            (false, true) => (&all.replans, "a fleet with AGVs", P99_TARGET),
            (false, false) => (&differential.replans_of_one, "one differential robot", P99_TARGET),
        };
        let verdicts = [
            (failed.is_empty(), format!("seeds that failed: {} of {seeds}", failed.len())),
            (
                *growth < GROWTH,
                format!(
                    "most growth of the heap in a run of {WARM} minutes or more: {} kB for each robot",
                    growth / 1000
                ),
            ),
            (replans.percentile(99) <= target, format!("replans for {whose}: {}", times(replans))),
        ];
        for (met, figure) in &verdicts {
            println!("{:8}{figure}", if *met { "ok" } else { "MISSED" });
        }
        verdicts.iter().all(|(met, _)| *met)
    }
}

fn times(replans: &Histogram) -> String {
    let [median, p99, worst] = [50, 99, 100].map(|percent| replans.percentile(percent));
    format!("{}, median {median:.1?}, 99th percentile {p99:.1?}, worst {worst:.1?}", replans.count())
}

fn run_seeds(arguments: &Arguments) -> Summary {
    let jobs =
        arguments.jobs.or(thread::available_parallelism().ok()).filter(|_| arguments.trace_from.is_none());
    let seeds = Mutex::new((arguments.seed..=u64::MAX).zip(0..arguments.count()));
    let next_run = || Some(arguments.run(seeds.lock().ok()?.next()?.0));
    let (sender, outcomes) = mpsc::channel();
    let mut summary = Summary::default();
    thread::scope(|scope| {
        for sender in std::iter::repeat_n(sender, jobs.map_or(1, usize::from)) {
            scope.spawn(move || {
                std::iter::from_fn(next_run).try_for_each(|run| {
                    let outcome = match catch_unwind(|| simulate(&run, arguments)) {
                        Ok(figures) => figures.map_err(|error| format!("an input was refused: {error}")),
                        Err(_) => Err("it panicked".into()),
                    };
                    sender.send((run, outcome)).ok()
                })
            });
        }
        outcomes.iter().for_each(|(run, outcome)| summary.add(&run, arguments.often(run.seed), outcome));
    });
    summary.failed.sort_unstable();
    summary
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let mut logger = env_logger::Builder::new();
    logger.filter_module("stgcs_fleet::simulation", log::LevelFilter::Trace);
    logger.format_timestamp(None).format_target(false).format_level(false).init();

    let began = Instant::now();
    let summary = run_seeds(&arguments);
    println!("{:.2} simulated hours in {:.0?}", summary.all.seconds / 3600.0, began.elapsed());
    let is_met = summary.print(&arguments);
    summary.failed.iter().for_each(|&seed| println!("replay: {}", arguments.replay(seed)));
    if is_met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
