//! The square lattice that gives a roadmap its vertices in the open.

use rustc_hash::FxHashMap;

use crate::geometry::{FreeSpace, InTime, Point, tolerance};
use crate::low_level::Trip;
use crate::low_level::tuning::roadmap::{
    COARSEST_GRID, MOST_DISTANCES, MOST_GRID_POINTS, MOST_POINTS, POINTS_A_WALL_POINT, ROBOTS_FOR_A_GRID,
    SPACING, SPACINGS_AN_OCTAVE, STANDOFF, WALL_REACH,
};

/// The points `offset + spacing × (i, j)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Lattice {
    pub spacing: f64,
    pub(super) offset: Point,
    /// How far from a wall's corner the vertex for it is, where there is room.
    pub(super) standoff: f64,
}

impl Lattice {
    /// A lattice on which the largest robots can pass each other on neighbouring diagonals, unless the
    /// floor is too large for that. Where the robots park on a grid, as in a warehouse, it is that grid,
    /// so that the lanes between parked robots are on it.
    pub fn for_team(trips: &[Trip]) -> Self {
        let diameter = trips.iter().map(|trip| 2.0 * trip.radius).fold(0.0, f64::max);
        let most = MOST_POINTS.min(MOST_DISTANCES / trips.len() as f64);
        let least = Self::least_spacing(trips, most);
        let spacing = (((least.max(SPACING * diameter).log2() * SPACINGS_AN_OCTAVE).ceil())
            / SPACINGS_AN_OCTAVE)
            .exp2();
        let parking = Self::parking_grid(trips, ROBOTS_FOR_A_GRID - 1)
            .filter(|grid| (least.max(diameter)..COARSEST_GRID * spacing).contains(&grid.spacing));
        parking.unwrap_or(Self { spacing, offset: Point::zeros(), standoff: 0.0 })
    }

    /// The finest grid through every start and goal on which the largest robots can follow each other round a
    /// corner, if there is one.
    pub fn through_ends(trips: &[Trip]) -> Option<Self> {
        let grid = Self::parking_grid(trips, 0)?;
        let diameter = trips.iter().map(|trip| 2.0 * trip.radius).fold(0.0, f64::max);
        let least = Self::least_spacing(trips, MOST_GRID_POINTS);
        let parts = (grid.spacing / least.max(std::f64::consts::SQRT_2 * diameter)).floor().max(1.0);
        (grid.spacing >= least.max(diameter)).then_some(Self { spacing: grid.spacing / parts, ..grid })
    }

    /// The same for bases that roll round the roadmap's vertices, and so need room on the inside of each bend.
    pub fn with_room_to_roll(self) -> Self {
        Self { standoff: STANDOFF * self.spacing, ..self }
    }

    /// The same with half the spacing, unless the floor is too large for that.
    pub fn halved(&self, trips: &[Trip]) -> Option<Self> {
        let spacing = self.spacing / 2.0;
        (spacing >= Self::least_spacing(trips, MOST_POINTS)).then_some(Self { spacing, ..*self })
    }

    /// The spacing at which no robot's floor has many more than `most` points, or one for each region. A roadmap has about
    /// that many corners anyway, and a coarser lattice would only link each to more of the others.
    fn least_spacing(trips: &[Trip], most: f64) -> f64 {
        let least = |trip: &Trip| {
            let (extent, most) = (trip.space.extent(), most.max(trip.space.regions().len() as f64));
            (extent.area / most).sqrt().max(extent.perimeter / (POINTS_A_WALL_POINT * most))
        };
        trips.iter().map(least).fold(tolerance::POINT_PORTAL, f64::max)
    }

    /// The coarsest grid through every start and goal, which is laid from the goal of the robot `anchor`.
    fn parking_grid(trips: &[Trip], anchor: usize) -> Option<Self> {
        let offset = trips.get(anchor)?.goal;
        let steps = trips.iter().flat_map(|trip| [trip.start.position - offset, trip.goal - offset]);
        let common_divisor = |mut a: f64, mut b: f64| {
            while b > tolerance::POINT_PORTAL {
                (a, b) = (b, (a - b * (a / b).round()).abs());
            }
            a
        };
        let spacing = steps.flat_map(|step| [step.x.abs(), step.y.abs()]).fold(0.0, common_divisor);
        Some(Self { spacing, offset: offset.map(|coordinate| coordinate.rem_euclid(spacing)), standoff: 0.0 })
    }

    /// The lattice points in free space, and then the nearest free points to those just outside it, which
    /// line the walls. Each list is in rows.
    pub(super) fn points<E>(
        &self,
        space: &FreeSpace,
        in_time: InTime<E>,
    ) -> Result<(Vec<Point>, Vec<Point>), E> {
        let reach = WALL_REACH * self.spacing;
        let mut nearest: FxHashMap<(i64, i64), (f64, Point)> = FxHashMap::default();
        for region in space.regions() {
            in_time()?;
            let bounds = region.bounds().grown(reach);
            for row in self.steps(bounds.min.y, bounds.max.y, 1) {
                let y = self.offset.y + row as f64 * self.spacing;
                let (west, east) = (Point::new(bounds.min.x, y), Point::new(bounds.max.x, y));
                let Some((low, high)) = region.span(west, east, reach) else { continue };
                for column in self.steps(west.lerp(&east, low).x, west.lerp(&east, high).x, 0) {
                    let point = Point::new(self.offset.x + column as f64 * self.spacing, y);
                    let free = region.nearest(point);
                    let gap = (free - point).norm();
                    if gap <= reach && nearest.get(&(row, column)).is_none_or(|known| gap < known.0) {
                        nearest.insert((row, column), (gap, free));
                    }
                }
            }
        }
        let mut found: Vec<_> = nearest.into_iter().collect();
        found.sort_unstable_by_key(|(place, _)| *place);
        let those =
            |inside: bool| found.iter().filter(|it| (it.1.0 == 0.0) == inside).map(|it| it.1.1).collect();
        Ok((those(true), those(false)))
    }

    /// The steps along an axis that fall between two coordinates.
    fn steps(&self, low: f64, high: f64, axis: usize) -> std::ops::RangeInclusive<i64> {
        let step = |coordinate: f64| (coordinate - self.offset[axis]) / self.spacing;
        step(low).ceil() as i64..=step(high).floor() as i64
    }
}
