//! A robot's outline.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use super::polygon::simple_polygon;
use super::{Convex, GeometryError, Point, tolerance, unit};

/// No corner is further than this from the robot's origin, in metres.
const LARGEST: f64 = 1e3;

/// A robot's outline in its own frame, with x forwards and y to the left, as in Nav2. Clones are cheap.
///
/// ```
/// # use stgcs_core::api as stgcs_planner;
/// let cart: stgcs_planner::Footprint = "[[0.4, 0.3], [-0.4, 0.3], [-0.4, -0.3], [0.4, -0.3]]".parse()?;
/// assert_eq!(cart.radius(), 0.5);
/// # Ok::<(), stgcs_planner::GeometryError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Footprint(Arc<Outline>);

#[derive(Debug, PartialEq)]
struct Outline {
    hull: Convex,
    radius: f64,
}

impl Footprint {
    /// The outline through these corners, in either winding. One that is not convex counts as its hull. It needs
    /// three corners or more, must not cross itself, and must lie around the robot's origin.
    pub fn new(corners: impl IntoIterator<Item = Point>) -> Result<Self, GeometryError> {
        let hull = Convex::hull(simple_polygon(corners)?);
        let radius = super::in_range(hull.corners().iter().map(Point::norm).fold(0.0, f64::max), LARGEST)?;
        if Convex::point(Point::zeros()).gap(&hull).width > -tolerance::CHECK {
            return Err(GeometryError::NotAroundOrigin);
        }
        Ok(Self(Arc::new(Outline { hull, radius })))
    }

    /// The corners of its hull, anticlockwise.
    pub fn corners(&self) -> &[Point] {
        self.0.hull.corners()
    }

    /// The radius of the disc about the robot's origin that covers it.
    pub fn radius(&self) -> f64 {
        self.0.radius
    }

    /// Why a robot with this `radius` cannot have it, if so.
    #[doc(hidden)]
    pub fn misfit(&self, radius: f64, has_base: bool) -> Option<String> {
        let own = self.radius();
        match has_base {
            false => Some("a robot with a footprint needs a `base`, since its heading matters".into()),
            true => (radius < own - tolerance::PLANE)
                .then(|| format!("it needs a radius of {own} m to cover it, not {radius}")),
        }
    }

    /// How far it reaches to the side on which it reaches further.
    #[doc(hidden)]
    pub fn half_width(&self) -> f64 {
        self.corners().iter().map(|it| it.y.abs()).fold(0.0, f64::max)
    }

    /// The x of its rear and of its front.
    #[doc(hidden)]
    pub fn ends(&self) -> (f64, f64) {
        let bounds = self.0.hull.bounds();
        (bounds.min.x, bounds.max.x)
    }

    /// The outline of a robot at `position` with this `heading`.
    #[doc(hidden)]
    pub fn placed(&self, position: Point, heading: f64) -> Convex {
        let ahead = unit(heading);
        self.0.hull.moved(|it| position + ahead * it.x + Point::new(-ahead.y, ahead.x) * it.y)
    }

    /// How far a point in the robot's frame is outside it. It is negative inside.
    #[doc(hidden)]
    pub fn gap(&self, point: Point) -> f64 {
        self.0.hull.gap_of(point).width
    }

    /// How far it reaches beyond where it should be, if it has the `real` pose in place of the `planned` one.
    #[doc(hidden)]
    pub fn overhang(&self, real: (Point, f64), planned: (Point, f64)) -> f64 {
        let ahead = unit(planned.1);
        let gap = |way: Point| self.gap(Point::new(ahead.dot(&way), ahead.perp(&way)));
        self.placed(real.0 - planned.0, real.1).corners().iter().map(|&it| gap(it)).fold(0.0, f64::max)
    }

    /// The same outline about another origin, which is at `origin` in this one's frame.
    #[doc(hidden)]
    pub fn about(&self, origin: Point) -> Result<Self, GeometryError> {
        Self::new(self.corners().iter().map(|it| it - origin))
    }
}

/// As Nav2's parameter has it.
impl fmt::Display for Footprint {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let corners: Vec<String> =
            self.corners().iter().map(|it| format!("[{:?}, {:?}]", it.x, it.y)).collect();
        write!(formatter, "[{}]", corners.join(", "))
    }
}

impl FromStr for Footprint {
    type Err = GeometryError;

    fn from_str(text: &str) -> Result<Self, GeometryError> {
        let number = |it: &str| it.trim().parse::<f64>().ok();
        let corner = |it: &str| {
            let (x, y) = it
                .trim_start_matches(|it: char| it == ',' || it.is_whitespace())
                .strip_prefix('[')?
                .split_once(',')?;
            Some(Point::new(number(x)?, number(y)?))
        };
        let list = text.trim().strip_prefix('[').and_then(|it| it.strip_suffix(']')).map(str::trim);
        let list = list.filter(|it| it.is_empty() || it.ends_with(']'));
        let corners = list.and_then(|it| it.split_terminator(']').map(corner).collect::<Option<Vec<_>>>());
        Self::new(corners.ok_or(GeometryError::NotAFootprint)?)
    }
}
