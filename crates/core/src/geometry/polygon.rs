//! Polygons as users write them, which need not be convex.

use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};

use super::{Convex, GeometryError, Point, point_in_range, tolerance};

/// The most corners of an outline or a zone. The test for crossings takes time with the square of their number.
pub const MOST_CORNERS: usize = 1_000;

/// The corners of a polygon that has an area and does not cross or touch itself, less any that are repeated.
pub fn simple_polygon(corners: impl IntoIterator<Item = Point>) -> Result<Vec<Point>, GeometryError> {
    let mut corners = corners.into_iter().map(point_in_range).collect::<Result<Vec<_>, _>>()?;
    corners.dedup_by(|a, b| (*a - *b).norm() <= tolerance::CHECK);
    if corners.len() > 1 && (corners[0] - corners[corners.len() - 1]).norm() <= tolerance::CHECK {
        corners.pop();
    }
    let count = corners.len();
    if !(3..=MOST_CORNERS).contains(&count) {
        return Err(GeometryError::CornerCount(count));
    }
    let hull = Convex::hull(corners.iter().copied());
    let middle = hull.corners().iter().sum::<Point>() / hull.corners().len() as f64;
    if Convex::point(middle).gap(&hull).width > -tolerance::CHECK {
        return Err(GeometryError::Flat);
    }
    let edges: Vec<Convex> =
        (0..count).map(|it| Convex::hull([corners[it], corners[(it + 1) % count]])).collect();
    for first in 0..count {
        let last = if first == 0 { count - 1 } else { count };
        if let Some(second) =
            (first + 2..last).find(|&it| edges[first].gap(&edges[it]).width <= tolerance::PLANE)
        {
            return Err(GeometryError::CrossesItself { first, second });
        }
    }
    Ok(corners)
}

/// Whether a point is inside a polygon, by the even-odd rule.
pub fn encloses(corners: &[Point], point: Point) -> bool {
    let crosses = |(from, to): &(&Point, &Point)| {
        (from.y > point.y) != (to.y > point.y)
            && ((*to - *from).perp(&(point - *from)) > 0.0) == (to.y > from.y)
    };
    corners.iter().zip(corners.iter().cycle().skip(1)).filter(crosses).count() % 2 == 1
}

/// Convex pieces that together are a [simple polygon](simple_polygon): itself, or its triangles.
pub fn convex_pieces(corners: &[Point]) -> Vec<Convex> {
    let hull = Convex::hull(corners.iter().copied());
    let is_convex = corners.iter().all(|&it| Convex::point(it).gap(&hull).width > -tolerance::CHECK)
        && corners
            .iter()
            .zip(corners.iter().cycle().skip(1))
            .all(|(from, to)| Convex::point(from.lerp(to, 0.5)).gap(&hull).width > -tolerance::CHECK);
    let mut mesh = ConstrainedDelaunayTriangulation::<Point2<f64>>::new();
    let vertices = corners.iter().map(|it| spade::mitigate_underflow(Point2::new(it.x, it.y)));
    if is_convex || mesh.add_constraint_edges(vertices, true).is_err() {
        return vec![hull];
    }
    let triangles = mesh.inner_faces().map(|face| face.positions().map(|it| Point::new(it.x, it.y)));
    let inside = triangles.filter(|it| encloses(corners, it.iter().sum::<Point>() / 3.0));
    inside.map(Convex::hull).filter(|it| it.corners().len() == 3).collect()
}
