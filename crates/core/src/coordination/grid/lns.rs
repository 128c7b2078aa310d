//! Large neighbourhood search on a grid (MAPF-LNS; Li and others, 2021).
//!
//! It takes a delayed robot and some that are in its way, plans them again one after another, and keeps the result if it
//! costs no more.

use super::table::{BitTable, Cells, Way};
use crate::coordination::dijkstra;
use crate::coordination::tuning::grid_lns::{EXPLORATION, MEMORY, SIZES, SPARE_STEPS, WALKS};

struct GridLns<'a> {
    cells: &'a Cells,
    table: BitTable<'a>,
    ways: &'a mut [Way],
    /// For each robot, the fewest steps to its goal from each cell.
    distances: Vec<Vec<u16>>,
    rng: fastrand::Rng,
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
    let mut cost: usize = ways.iter().map(|way| way.len() - 1).sum();
    let distances = ways.iter().map(|way| go_on(cost).then(|| steps_to(cells, way[way.len() - 1])));
    let Some(distances) = distances.collect() else { return };
    let mut table = BitTable::new(cells, makespan(ways));
    ways.iter().enumerate().for_each(|(robot, way)| table.mark(way, Some(robot)));
    table.effort = 0;
    let mut search = GridLns { cells, table, ways, distances, rng: fastrand::Rng::with_seed(seed) };
    // For each size, the steps that it has gained recently and the effort that it has taken.
    let mut records = [(1.0, 1.0); SIZES.len()];
    while search.table.effort < effort && go_on(cost) {
        let Some(delayed) = search.choose_delayed() else { break };
        let rates = records.map(|(gained, effort): (f64, f64)| gained / effort);
        let best = (0..SIZES.len()).max_by(|&a, &b| rates[a].total_cmp(&rates[b])).unwrap_or(0);
        let choice = if search.rng.f64() < EXPLORATION { search.rng.usize(..SIZES.len()) } else { best };
        let (group, before) = (search.group_around(delayed, SIZES[choice]), search.table.effort);
        let gained = search.replan(&group);
        cost -= gained;
        let spent = search.table.effort - before;
        records[choice] =
            (MEMORY * records[choice].0 + gained as f64, MEMORY * records[choice].1 + spent as f64);
    }
}

impl GridLns<'_> {
    fn least(&self, robot: usize) -> usize {
        self.distances[robot][self.ways[robot][0] as usize].into()
    }

    fn delay(&self, robot: usize) -> usize {
        self.ways[robot].len() - 1 - self.least(robot)
    }

    /// A robot that is delayed, at random.
    fn choose_delayed(&mut self) -> Option<usize> {
        let first = self.rng.usize(..self.ways.len());
        (first..self.ways.len()).chain(0..first).find(|&robot| self.delay(robot) > 0)
    }

    /// A robot, and robots that keep it, or each other, from arriving sooner.
    fn group_around(&mut self, delayed: usize, size: usize) -> Vec<usize> {
        let mut group = vec![delayed];
        'walks: for walk in 0..WALKS {
            let robot = group[if walk == 0 { 0 } else { self.rng.usize(..group.len()) }];
            let (way, distances) = (&self.ways[robot], &self.distances[robot]);
            let mut join = |other: Option<usize>| {
                group.extend(other.filter(|other| group.len() < size && !group.contains(other)));
                group.len() == size
            };
            // The robots that are last to cross its goal.
            let (arrival, goal) = (way.len() - 1, way[way.len() - 1]);
            if self.rng.bool() {
                let since = arrival - self.rng.usize(..=arrival - usize::from(distances[way[0] as usize]));
                if (since..arrival).rev().any(|step| join(self.table.occupant(goal, step))) {
                    break;
                }
                continue;
            }
            // Those that it meets on a straight way from some place on its own.
            let mut step = self.rng.usize(..way.len());
            let mut cell = way[step];
            while let Some(next) = self
                .cells
                .neighbours(cell)
                .filter(|&it| distances[it as usize] < distances[cell as usize])
                .max_by_key(|_| self.rng.u32(..))
            {
                if join(self.table.occupant(next, step + 1)) || join(self.table.occupant(cell, step + 1)) {
                    break 'walks;
                }
                (cell, step) = (next, step + 1);
            }
        }
        self.rng.shuffle(&mut group[1..]);
        group
    }

    /// Plans a group again in its order, keeps the result if it is no worse, and gives the steps that it gains.
    fn replan(&mut self, group: &[usize]) -> usize {
        group.iter().for_each(|&robot| self.table.mark(&self.ways[robot], None));
        let mut slack: usize = group.iter().map(|&robot| self.delay(robot)).sum();
        let mut found: Vec<Way> = Vec::new();
        for &robot in group {
            let (old, least, distances) = (&self.ways[robot], self.least(robot), &self.distances[robot]);
            // A way does its waiting as near to its start as it can, and does not wander.
            let rank = |before: u32, cell: u32| {
                let away = i32::from(distances[before as usize]) - i32::from(distances[cell as usize]);
                ((1 - away) as u32) << 8 | self.rng.u32(..256)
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
