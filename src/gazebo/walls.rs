//! A floor's walls, as boxes.

use stgcs_core::geometry::{FreeSpace, Point};
use stgcs_core::map::{MapLayout, OccupancyMap};
use stgcs_core::problem::Floor;

/// Walls around regions are built of cells of this size, in metres, or of larger ones on a large floor.
const FINEST_CELL: f64 = 0.1;
const MOST_CELLS_ACROSS: f64 = 1000.0;

/// A rectangle on the floor.
pub(super) struct WallBox {
    pub centre: Point,
    pub size: Point,
    pub yaw: f64,
}

/// A map's blocked cells and its edge, or else all that lies more than `clearance` from the regions.
pub(super) fn walls(floor: &Floor, clearance: f64) -> Vec<WallBox> {
    match floor {
        Floor::Map(map) => blocked(map).chain(edge(map.layout())).collect(),
        Floor::Regions(space) => surroundings(space, clearance).iter().flat_map(blocked).collect(),
        _ => Vec::new(),
    }
}

fn blocked(map: &OccupancyMap) -> impl Iterator<Item = WallBox> + '_ {
    map.blocked_rectangles().into_iter().map(|(columns, rows)| {
        wall(map.layout(), [columns.start as f64, rows.start as f64], [columns.end as f64, rows.end as f64])
    })
}

/// A ring of cells just outside the map.
fn edge(layout: &MapLayout) -> [WallBox; 4] {
    let (right, top) = (layout.width as f64, layout.height as f64);
    [
        wall(layout, [-1.0, -1.0], [right + 1.0, 0.0]),
        wall(layout, [-1.0, top], [right + 1.0, top + 1.0]),
        wall(layout, [-1.0, 0.0], [0.0, top]),
        wall(layout, [right, 0.0], [right + 1.0, top]),
    ]
}

/// The wall between two corners that are given in cells.
fn wall(layout: &MapLayout, low: [f64; 2], high: [f64; 2]) -> WallBox {
    let (low, high) = (Point::from(low), Point::from(high));
    WallBox {
        centre: layout.to_world((low + high) / 2.0),
        size: (high - low) * layout.resolution,
        yaw: layout.yaw,
    }
}

/// A map whose blocked cells all lie at least `clearance` from the regions.
pub(super) fn surroundings(space: &FreeSpace, clearance: f64) -> Option<OccupancyMap> {
    let room = space.bounds().grown(clearance);
    let cell = FINEST_CELL.max(room.size().max() / MOST_CELLS_ACROSS);
    let bounds = room.grown(2.0 * cell);
    let count = |length: f64| (length / cell).ceil() as usize;
    let mut layout = MapLayout::new(count(bounds.size().x), count(bounds.size().y), cell);
    layout.origin = bounds.min;
    let centre =
        |column: usize, row: usize| layout.to_world(Point::new(column as f64 + 0.5, row as f64 + 0.5));
    let reach = clearance + cell / 2.0_f64.sqrt();
    OccupancyMap::from_fn(layout, |column, row| space.nearest(centre(column, row), reach).is_none()).ok()
}
