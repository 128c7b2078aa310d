//! `stgcs bench fleet`: how many goals an hour fleets of several sizes reach on one floor.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use clap::builder::RangedU64ValueParser;
use stgcs_core::io::{FileError, load_scenario, write_atomically};

use super::{Interruptible, Teams, progress_bar};
use crate::cli::options::seconds;
use crate::cli::{CommandResult, interrupt, output};
use crate::experiment::{Goals, Shift, Throughput, keep_earlier, throughput_figure, throughput_table};
use crate::picture::{PlanToDraw, Scene};

const EXAMPLES: &str = "\
Examples:
  stgcs bench fleet warehouse.yaml --robots 10,20,40,80 --work 5
  stgcs bench fleet stations.yaml --goals alternate --minutes 60
  stgcs bench fleet plant.yaml --goals stations --work 10
  stgcs bench fleet warehouse.yaml --robots 20 --walkers 50 --lidars --tracking-margin 0.12

The scenario gives the floor and the site. The fleet copies its robots in turn: their shapes, speeds and bases.
Its obstacles are left out. Ctrl-C keeps the fleets that have ended.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct SizeFleet {
    /// A scenario with the floor and at least one robot
    scenario: PathBuf,
    /// The fleet sizes
    #[arg(long, value_name = "LIST", default_value = "5,10,20,40")]
    robots: Teams,
    /// Where goals are
    #[arg(long, value_name = "WHERE", default_value = "anywhere")]
    goals: Goals,
    /// How long each fleet runs, in simulated minutes; the first fifth is not counted
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    minutes: u32,
    /// The seconds that a robot stays at each goal
    #[arg(long, value_name = "S", value_parser = seconds, default_value = "0")]
    work: Duration,
    /// How far a robot may stray from its trajectory, in metres
    #[arg(long, value_name = "M", default_value_t = 0.05, value_parser = metres)]
    tracking_margin: f64,
    /// The seconds between two robots' uses of one place [default: what the bases need]
    #[arg(long, value_name = "S", value_parser = seconds)]
    headway: Option<Duration>,
    /// So many people walk about and pay no heed to robots. Followers then steer imperfect bases, and safety is judged
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(0..=1000))]
    walkers: Option<usize>,
    /// Each robot has a lidar, and the fleet knows of the walkers only from those. It needs a map
    #[arg(long, requires = "walkers")]
    lidars: bool,
    /// Seed for the starts, the goals and the walkers
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The most threads to use; 0 is one for each core
    #[arg(long, value_name = "N", default_value_t = 0)]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(0..=1024))]
    threads: usize,
    /// The folder for throughput.csv, throughput.svg and waiting-ROBOTS.svg
    #[arg(long, short, value_name = "DIR", default_value = "bench-results")]
    output: PathBuf,
}

impl SizeFleet {
    pub fn run(self) -> CommandResult {
        let (path, folder) = (&self.scenario, &self.output);
        let mut scenario = load_scenario(path)?;
        scenario.obstacles.clear();
        let shift = Shift {
            scenario,
            goals: self.goals,
            seconds: 60.0 * f64::from(self.minutes),
            work: self.work.as_secs_f64(),
            tracking_margin: self.tracking_margin,
            headway: self.headway.map(|it| it.as_secs_f64()),
            walkers: self.walkers,
            lidars: self.lidars,
            threads: self.threads,
            seed: self.seed,
        };
        let refuse = |error| FileError::new(path, error);
        let space = shift.free_space().map_err(refuse)?;
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        interrupt::watch();
        let bar = progress_bar(self.robots.0.len(), "fleets");
        let mut results = Vec::new();
        for &robots in &self.robots.0 {
            let progress =
                |now: f64| bar.set_message(format!("{robots} robots, minute {}", (now / 60.0) as u32 + 1));
            let Some(result) = shift.run(&space, robots, &Interruptible, progress).map_err(refuse)? else {
                break;
            };
            if results.is_empty() {
                output::create_folder(folder)?;
                keep_earlier(&folder.join("throughput.csv"))?;
            }
            results.push(result);
            write_results(folder, &name, &shift, &results)?;
            bar.inc(1);
        }
        drop(bar);
        let line = |row: &[String; 6]| row.iter().map(|cell| format!("{cell:>18}")).collect::<String>();
        output::print_lines(throughput_table(&results).iter().map(line))?;
        if !results.is_empty() {
            output::note(format_args!("throughput.csv and the pictures are in {}", folder.display()));
        }
        results.iter().filter(|_| self.walkers.is_some()).for_each(tell_verdict);
        Ok(match results.iter().any(|it| it.violation.is_some()) {
            _ if interrupt::requested() => ExitCode::from(interrupt::INTERRUPTED),
            true => ExitCode::FAILURE,
            false => ExitCode::SUCCESS,
        })
    }
}

/// Says what the judge made of a shift among walkers.
fn tell_verdict(Throughput { robots, contacts: [at_rest, moving], violation, .. }: &Throughput) {
    let verdict = violation.as_ref().map_or("no rule was broken".into(), |it| {
        format!("a rule was broken after {:.2} s: {}", it.time, it.message)
    });
    output::note(format_args!(
        "{robots} robots: walkers ran into {at_rest} that stood and {moving} that moved; {verdict}"
    ));
}

/// Writes the table and the figure of all the results so far, and where the last one's robots waited.
fn write_results(folder: &Path, name: &str, shift: &Shift, results: &[Throughput]) -> Result<(), FileError> {
    let table: String = throughput_table(results).iter().map(|row| row.join(",") + "\n").collect();
    write_atomically(&folder.join("throughput.csv"), table.as_bytes())?;
    write_atomically(&folder.join("throughput.svg"), throughput_figure(name, results).to_svg().as_bytes())?;
    let Some(last) = results.last() else { return Ok(()) };
    let path = folder.join(format!("waiting-{}.svg", last.robots));
    let scene = Scene::new(
        &format!("{name}: where {} robots wait", last.robots),
        &shift.scenario,
        &PlanToDraw::Unplanned,
    );
    let facts = vec![
        format!("{:.0} goals an hour", last.goals_an_hour),
        format!("{:.1}% of the time spent waiting", 100.0 * last.waiting_share + 0.0),
    ];
    let picture = scene.map_err(|error| FileError::unwritable(&path, error))?.into_heat_map(
        facts,
        &last.waiting,
        last.square,
    );
    write_atomically(&path, picture.as_bytes())
}

fn metres(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|it| (0.0..=1e3).contains(it))
        .ok_or("expected metres from 0 to 1000, such as 0.1".into())
}
