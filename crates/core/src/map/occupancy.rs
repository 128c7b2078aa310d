//! The occupancy map.

use std::collections::VecDeque;
use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::bit_grid::BitGrid;
use super::{Cell, MapError, MapLayout, MapSettings, clearance, decompose, keepout};
use crate::geometry::{Blocks, Convex, FreeSpace, InTime, Point, Region, tolerance};

/// For how many radii a map remembers its regions.
const REMEMBERED_RADII: usize = 32;

/// A grid of square cells, some of which block robots. All beyond its edge blocks too.
///
/// Clones are cheap, and share the regions that have been made from it. Two maps are equal if their
/// layouts and their cells are, which takes a few microseconds for a million cells.
///
/// ```
/// # use stgcs_core::api as stgcs_planner;
/// use stgcs_planner::{MapLayout, OccupancyMap, Point};
///
/// // A room of 5 by 3 m, and a wall across it with a door 1 m wide.
/// let wall = |column, row| column == 50 && !(20..40).contains(&row);
/// let map = OccupancyMap::from_fn(MapLayout::new(100, 60, 0.05), wall)?;
///
/// let doorway = Point::new(2.5, 1.5);
/// assert!(map.free_space(0.3)?.contains(doorway));
/// assert!(!map.free_space(0.6)?.contains(doorway));
/// # Ok::<(), stgcs_planner::MapError>(())
/// ```
#[derive(Clone)]
pub struct OccupancyMap(Arc<MapData>);

struct MapData {
    layout: MapLayout,
    blocked: BitGrid,
    /// Those of the blocked cells that are unknown.
    unknown: BitGrid,
    /// The free space for each of the latest radii, newest first.
    spaces: Mutex<VecDeque<(f64, FreeSpace)>>,
    blocks: OnceLock<Arc<Blocks>>,
}

impl OccupancyMap {
    /// The most cells that a map may have: 200 million.
    pub const MAX_CELLS: usize = MapLayout::MAX_CELLS;

    /// The most rows, or columns, that a map may have: a million.
    pub const MAX_SIDE: usize = MapLayout::MAX_SIDE;

    /// A map from the data of a `nav_msgs/OccupancyGrid`: row after row from the bottom, with each cell's
    /// occupancy from 0 to 100, or -1 for unknown. Any other value blocks.
    pub fn new(layout: MapLayout, values: &[i8], settings: &MapSettings) -> Result<Self, MapError> {
        settings.validate()?;
        layout.validate()?;
        let MapLayout { width, height, .. } = layout;
        if values.len() != width * height {
            return Err(MapError::WrongLength { width, height, values: values.len() });
        }
        Self::from_cells(layout, |column, row| settings.classify(values[row * width + column]))
    }

    /// A map whose cells are occupied where `occupied(column, row)` says so, and free elsewhere.
    pub fn from_fn(
        layout: MapLayout,
        mut occupied: impl FnMut(usize, usize) -> bool,
    ) -> Result<Self, MapError> {
        Self::from_cells(
            layout,
            |column, row| if occupied(column, row) { Cell::Occupied } else { Cell::Free },
        )
    }

    pub(crate) fn from_cells(
        layout: MapLayout,
        mut cell: impl FnMut(usize, usize) -> Cell,
    ) -> Result<Self, MapError> {
        layout.validate()?;
        let mut blocked = BitGrid::new(layout.width, layout.height);
        let mut unknown = BitGrid::new(layout.width, layout.height);
        for row in 0..layout.height {
            for column in 0..layout.width {
                let cell = cell(column, row);
                if cell != Cell::Free {
                    blocked.set(column, row);
                }
                if cell == Cell::Unknown {
                    unknown.set(column, row);
                }
            }
        }
        Ok(Self(Arc::new(MapData {
            layout,
            blocked,
            unknown,
            spaces: Mutex::default(),
            blocks: OnceLock::new(),
        })))
    }

    /// This map, with every cell occupied that a blocked cell of the `mask` overlaps. The mask has its own origin
    /// and resolution, and closes nothing beyond its edge. Read it with [`MapSettings::KEEPOUT`].
    pub fn with_keepout(&self, mask: &Self) -> Self {
        self.with_keepout_at(mask, mask.layout())
    }

    /// The same for a mask that lies at `place` in this map's frame.
    #[doc(hidden)]
    pub fn with_keepout_at(&self, mask: &Self, place: &MapLayout) -> Self {
        let (layout, mut blocked, mut unknown) =
            (self.0.layout, self.0.blocked.clone(), self.0.unknown.clone());
        keepout::overlapped_cells(&layout, place, mask.blocked(), |column, row| {
            blocked.set(column, row);
            unknown.clear(column, row);
        });
        Self(Arc::new(MapData {
            layout,
            blocked,
            unknown,
            spaces: Mutex::default(),
            blocks: OnceLock::new(),
        }))
    }

    /// The grid's size, and its place in the world.
    pub fn layout(&self) -> &MapLayout {
        &self.0.layout
    }

    /// The cell in this column and row. Beyond the edge it is unknown.
    pub fn cell(&self, column: usize, row: usize) -> Cell {
        let MapData { layout, blocked, unknown, .. } = &*self.0;
        if column >= layout.width || row >= layout.height || unknown.get(column, row) {
            Cell::Unknown
        } else if blocked.get(column, row) {
            Cell::Occupied
        } else {
            Cell::Free
        }
    }

    /// Where the centre of a disc of this radius, in metres, may be: convex regions that do not overlap.
    ///
    /// No point of a region is nearer than the radius to a blocked cell, and every point with two cells more
    /// clearance than that is in a region. If the disc fits nowhere, there are no regions. Time and memory
    /// grow in proportion to the map's area, and the map remembers the answer.
    pub fn free_space(&self, radius: f64) -> Result<FreeSpace, MapError> {
        self.free_space_in_time(radius, &|| Ok(()))
    }

    pub(super) fn free_space_in_time<E: From<MapError>>(
        &self,
        radius: f64,
        in_time: InTime<E>,
    ) -> Result<FreeSpace, E> {
        if !(radius.is_finite() && radius >= 0.0) {
            return Err(MapError::Radius(radius).into());
        }
        let MapData { layout, blocked, spaces, .. } = &*self.0;
        let radius = decompose::rounded_radius(radius / layout.resolution);
        let mut spaces = spaces.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, space)) = spaces.iter().find(|(known, _)| *known == radius) {
            return Ok(space.clone());
        }
        let pieces =
            decompose::convex_pieces(blocked, radius, decompose::nook_depth(layout.resolution), in_time)?;
        let space = FreeSpace::new(pieces.iter().filter_map(|piece| self.region(piece)).collect());
        spaces.truncate(REMEMBERED_RADII - 1);
        spaces.push_front((radius, space.clone()));
        Ok(space)
    }

    /// Whether a disc of this radius, in metres, may go straight from `from` to `to`.
    ///
    /// The test is on the cells themselves, and exact to half a micrometre. A disc of no size may not touch
    /// a blocked cell.
    pub fn admits(&self, from: Point, to: Point, radius: f64) -> bool {
        let layout = self.0.layout;
        let least = (radius - tolerance::CHECK).max(tolerance::PLANE) / layout.resolution;
        !radius.is_nan()
            && clearance::is_clear(&self.0.blocked, layout.to_cells(from), layout.to_cells(to), least)
    }

    /// Whether a place is at least this many metres from each blocked cell. It is quickest for a place that is not.
    #[doc(hidden)]
    pub fn has_room(&self, place: Point, radius: f64) -> bool {
        let MapData { layout, blocked, .. } = &*self.0;
        let place = layout.to_cells(place);
        self.cell(place.x as usize, place.y as usize) == Cell::Free
            && clearance::has_room(blocked, place, radius / layout.resolution)
    }

    /// The blocked cells, as few disjoint rectangles of (columns, rows).
    #[doc(hidden)]
    pub fn blocked_rectangles(&self) -> Vec<(Range<usize>, Range<usize>)> {
        self.0.blocked.rectangles()
    }

    /// The blocked cells, and all beyond the edge, as solid polygons. The map remembers them.
    #[doc(hidden)]
    pub fn blocks(&self) -> Arc<Blocks> {
        /// What is beyond the edge is taken to be this many metres deep, which is more than any robot is long.
        const BEYOND: f64 = 1e4;
        let layout = self.0.layout;
        let block = |[left, right, bottom, top]: [f64; 4]| {
            let corners = [[left, bottom], [right, bottom], [right, top], [left, top]];
            Convex::hull(corners.map(|it| layout.to_world(it.into())))
        };
        let (width, height, far) = (layout.width as f64, layout.height as f64, BEYOND / layout.resolution);
        let beyond = [
            [-far, 0.0, -far, height + far],
            [width, width + far, -far, height + far],
            [0.0, width, -far, 0.0],
            [0.0, width, height, height + far],
        ];
        Arc::clone(self.0.blocks.get_or_init(|| {
            let sides = |(columns, rows): (Range<usize>, Range<usize>)| {
                [columns.start, columns.end, rows.start, rows.end].map(|it| it as f64)
            };
            Arc::new(Blocks::new(
                self.blocked_rectangles().into_iter().map(sides).chain(beyond).map(block).collect(),
            ))
        }))
    }

    pub(super) fn blocked(&self) -> &BitGrid {
        &self.0.blocked
    }

    /// A convex polygon of the grid as a region of the world, unless it is too thin to have an area there.
    pub(super) fn region(&self, corners: &[Point]) -> Option<Region> {
        Region::new(corners.iter().map(|&corner| self.0.layout.to_world(corner))).ok()
    }
}

impl PartialEq for OccupancyMap {
    fn eq(&self, other: &Self) -> bool {
        let (one, other) = (&self.0, &other.0);
        Arc::ptr_eq(one, other)
            || (one.layout == other.layout && one.blocked == other.blocked && one.unknown == other.unknown)
    }
}

impl fmt::Debug for OccupancyMap {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("OccupancyMap").field("layout", &self.0.layout).finish_non_exhaustive()
    }
}
