//! Improves a crowd's plan on the grid on which the joint search found it.
//!
//! Among hundreds of robots that fill the floor, a search in continuous time takes a tenth of a second. Where all move
//! in equal steps between cells, one takes microseconds.

mod lns;
mod table;

use table::{BitTable, Cells, Way};

use crate::coordination::tuning::grid::MOST_ENTRIES;
use crate::geometry::{Bounds, Point, Trajectory, Waypoint, tolerance};
use crate::low_level::{Budget, Lattice, Roadmap, Trip};

/// A plan in which the robots move between the cells of a grid, all in step.
pub(super) struct GridPlan {
    cells: Cells,
    ways: Vec<Way>,
    /// The middle of the first cell, and the distance from one to the next.
    corner: Point,
    spacing: f64,
    /// When the first step begins, and how long each takes.
    start: f64,
    period: f64,
}

impl GridPlan {
    /// The plan, if it is of this kind, and two robots on its grid collide only where they share a cell or swap.
    /// There must be no other bodies.
    pub fn of(trips: &[Trip], plan: &[Trajectory], budget: &Budget) -> Option<Self> {
        let first = trips.first()?;
        let lattice = Lattice::through_ends(trips)?;
        let (spacing, period) = (lattice.spacing, lattice.spacing * first.velocity.slowest_pace());
        let suits = |trip: &Trip| {
            trip.drive.is_none()
                && trip.start.time == first.start.time
                && trip.space == first.space
                && trip.velocity.axis_paces().iter().all(|pace| pace * spacing <= period + tolerance::PLANE)
                && 2.0 * std::f64::consts::SQRT_2 * trip.radius <= spacing
        };
        let is_on_a_step = |it: &Waypoint| {
            let step = (it.time - first.start.time) / period;
            (step - step.round()).abs() < tolerance::PLANE
        };
        if trips.len() >= BitTable::MOST_ROBOTS
            || !trips.iter().all(suits)
            || !plan.iter().flat_map(|it| it.waypoints()).all(is_on_a_step)
        {
            return None;
        }
        let grid = Roadmap::grid(&first.space, lattice, &|| budget.in_time()).ok()?;
        let bounds = Bounds::around((0..grid.size() as u32).map(|vertex| grid.position(vertex)));
        let [columns, rows] = (bounds.size() / spacing).map(|it| it.round() as usize + 1).into();
        let steps = plan.iter().map(|it| it.duration() / period).fold(0.0, f64::max).round() as usize;
        if columns.min(rows) < 2
            || columns.saturating_mul(rows).saturating_mul(steps + trips.len()) > MOST_ENTRIES
        {
            return None;
        }
        let mut this = Self {
            cells: Cells::new(columns, rows),
            ways: Vec::new(),
            corner: bounds.min,
            spacing,
            start: first.start.time,
            period,
        };
        for vertex in 0..grid.size() as u32 {
            for &other in grid.links(vertex) {
                let (from, to) = (this.cell(grid.position(vertex))?, this.cell(grid.position(other))?);
                this.cells.link(from, to);
            }
        }
        this.ways = plan.iter().map(|trajectory| this.way(trajectory)).collect::<Option<_>>()?;
        Some(this)
    }

    /// The plan after this `effort` for each robot, or less if `go_on` says so when it is told the sum of costs.
    pub fn improved(mut self, seed: u64, effort: u64, go_on: impl Fn(f64) -> bool) -> Vec<Trajectory> {
        let effort = effort.saturating_mul(self.ways.len() as u64);
        lns::improve(&self.cells, &mut self.ways, seed, effort, |steps| go_on(steps as f64 * self.period));
        self.ways.iter().map(|way| self.trajectory(way)).collect()
    }

    fn cell(&self, position: Point) -> Option<u32> {
        let place = ((position - self.corner) / self.spacing).map(f64::round);
        let (column, row) = (place.x as usize, place.y as usize);
        let cell = (column.max(row) < self.cells.count()).then(|| self.cells.number(column, row))?;
        ((cell as usize) < self.cells.count() && (self.position(cell) - position).norm() <= tolerance::TOUCH)
            .then_some(cell)
    }

    fn position(&self, cell: u32) -> Point {
        let (column, row) = self.cells.column_and_row(cell);
        self.corner + Point::new(column as f64, row as f64) * self.spacing
    }

    fn way(&self, trajectory: &Trajectory) -> Option<Way> {
        let times = (0..=(trajectory.duration() / self.period).round() as usize)
            .map(|step| self.start + step as f64 * self.period);
        let way: Way = times.map(|time| self.cell(trajectory.position(time))).collect::<Option<_>>()?;
        let is_move =
            |pair: &[u32]| pair[0] == pair[1] || self.cells.neighbours(pair[1]).any(|it| it == pair[0]);
        way.windows(2).all(is_move).then_some(way)
    }

    fn trajectory(&self, way: &[u32]) -> Trajectory {
        let waypoint =
            |step: usize| Waypoint::new(self.start + step as f64 * self.period, self.position(way[step]));
        let turns = |&step: &usize| step + 1 == way.len() || way[step - 1] + way[step + 1] != 2 * way[step];
        Trajectory::through(waypoint(0), (1..way.len()).filter(turns).map(waypoint))
    }
}
