//! [LNS](crate::coordination::lns) on a grid. A neighbourhood is planned again one robot after another.

use fastrand::Rng;

use super::table::{BitTable, Cells, Way};
use crate::coordination::dijkstra;
use crate::coordination::lns::{self, Anytime, Neighbourhoods};
use crate::coordination::tuning::grid::SPARE_STEPS;

/// The sizes of neighbourhood.
const SIZES: [usize; 5] = [2, 4, 8, 16, 32];

/// About how many seconds it takes to work on one word of the table.
const WORD: f64 = 5e-9;

struct GridLns<'a> {
    cells: &'a Cells,
    table: BitTable<'a>,
    ways: &'a mut [Way],
    /// For each robot, the fewest steps to its goal from each cell.
    distances: Vec<Vec<u16>>,
    /// The sum of the ways' steps.
    cost: usize,
    most_effort: u64,
    go_on: &'a dyn Fn(usize) -> bool,
}

/// Shortens ways that keep clear of each other, while a robot is delayed. It ends sooner if it has spent this `effort`,
/// which counts words of the table, or if `go_on` says so when it is told the sum of the steps.
pub(super) fn improve(
    cells: &Cells,
    ways: &mut [Way],
    seed: u64,
    effort: u64,
    go_on: impl Fn(usize) -> bool,
) {
    let cost: usize = ways.iter().map(|way| way.len() - 1).sum();
    let distances = ways.iter().map(|way| go_on(cost).then(|| steps_to(cells, way[way.len() - 1])));
    let Some(distances) = distances.collect() else { return };
    let mut table = BitTable::new(cells, makespan(ways));
    ways.iter().enumerate().for_each(|(robot, way)| table.mark(way, Some(robot)));
    table.effort = 0;
    lns::improve(
        &mut GridLns { cells, table, ways, distances, cost, most_effort: effort, go_on: &go_on },
        &SIZES,
        seed,
    );
}

impl Neighbourhoods for GridLns<'_> {
    fn in_the_way(&mut self, robot: usize, rng: &mut Rng) -> Vec<usize> {
        let (way, distances) = (&self.ways[robot], &self.distances[robot]);
        let (arrival, goal) = (way.len() - 1, way[way.len() - 1]);
        if rng.bool() {
            // The robots that are last to cross its goal.
            let since = arrival - rng.usize(..=arrival - self.least(robot));
            return (since..arrival).rev().filter_map(|step| self.table.occupant(goal, step)).collect();
        }
        // Those that it meets on a straight way from some place on its own.
        let (mut step, mut met) = (rng.usize(..way.len()), Vec::new());
        let mut cell = way[step];
        let nearer = |cell: u32| {
            self.cells.neighbours(cell).filter(move |&it| distances[it as usize] < distances[cell as usize])
        };
        while let Some(next) = nearer(cell).max_by_key(|_| rng.u32(..)) {
            met.extend([next, cell].into_iter().filter_map(|it| self.table.occupant(it, step + 1)));
            (cell, step) = (next, step + 1);
        }
        met
    }
}

impl Anytime for GridLns<'_> {
    type Repair = usize;

    fn robots(&self) -> usize {
        self.ways.len()
    }

    fn delay(&self, robot: usize) -> f64 {
        self.lost_steps(robot) as f64
    }

    fn repair(&mut self, delayed: usize, size: usize, rng: &mut Rng) -> f64 {
        let group = self.neighbourhood(delayed, size, rng);
        let gained = self.replan(&group, rng);
        self.cost -= gained;
        gained as f64
    }

    fn spent(&self) -> Option<f64> {
        (self.table.effort < self.most_effort && (self.go_on)(self.cost))
            .then_some(WORD * self.table.effort as f64)
    }
}

impl GridLns<'_> {
    fn least(&self, robot: usize) -> usize {
        self.distances[robot][self.ways[robot][0] as usize].into()
    }

    fn lost_steps(&self, robot: usize) -> usize {
        self.ways[robot].len() - 1 - self.least(robot)
    }

    /// Plans a group again in its order, keeps the result if it is no worse, and gives the steps that it gains.
    fn replan(&mut self, group: &[usize], rng: &mut Rng) -> usize {
        group.iter().for_each(|&robot| self.table.mark(&self.ways[robot], None));
        let mut slack: usize = group.iter().map(|&robot| self.lost_steps(robot)).sum();
        let mut found: Vec<Way> = Vec::new();
        for &robot in group {
            let (old, least, distances) = (&self.ways[robot], self.least(robot), &self.distances[robot]);
            // A way does its waiting as near to its start as it can, and does not wander.
            let rank = |before: u32, cell: u32| {
                let away = i32::from(distances[before as usize]) - i32::from(distances[cell as usize]);
                ((1 - away) as u32) << 8 | rng.u32(..256)
            };
            let Some(way) = self.table.earliest((old[0], old[old.len() - 1]), least + slack, rank) else {
                break;
            };
            slack -= way.len() - 1 - least;
            self.table.mark(&way, Some(robot));
            found.push(way);
        }
        if found.len() < group.len() {
            found.iter().for_each(|way| self.table.mark(way, None));
            group.iter().for_each(|&robot| self.table.mark(&self.ways[robot], Some(robot)));
            return 0;
        }
        group.iter().zip(found).for_each(|(&robot, way)| self.ways[robot] = way);
        self.table.steps = self.table.steps.min(makespan(self.ways) + makespan(self.ways) / SPARE_STEPS);
        slack
    }
}

pub(super) fn makespan(ways: &[Way]) -> usize {
    ways.iter().map(|way| way.len() - 1).max().unwrap_or(0)
}

/// The fewest steps to a goal from each cell, up to the most that a table holds.
fn steps_to(cells: &Cells, goal: u32) -> Vec<u16> {
    let steps = dijkstra::costs_to(goal, cells.count(), |cell| cells.neighbours(cell), |_| 1);
    steps.into_iter().map(|it| u16::try_from(it).unwrap_or(u16::MAX)).collect()
}
