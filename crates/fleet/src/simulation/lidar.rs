//! A simulated lidar.
//!
//! It does not march along its beams. It goes over the nearby edges that face it, and tries only the beams that point
//! at each.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::Range;

use fastrand::Rng;
use stgcs_core::geometry::{Bounds, BoxIndex, Point, nearest_on_segment, wrapped};
use stgcs_core::map::{Cell, OccupancyMap};

use crate::control::Pose;
use crate::perception::{Beam, Mount, Scan};

/// A beam can land between two surfaces whose ranges differ by this much.
const MIXED_STEP: Range<f32> = 0.3..2.0;
/// The most by which [`rough_bearing`] is out, in radians.
const BEARING_ERROR: f64 = 0.005;
/// A leg's radius, how far it is to one side of the person's centre, and how far it swings at a brisk walk.
const LEG: (f64, f64, f64) = (0.06, 0.1, 0.2);
/// The length of a step.
const STRIDE: f64 = 0.7;

/// A spinning scanner's data sheet, and its place on the robot.
///
/// ```
/// # use stgcs_core::geometry::{Bounds, Point};
/// # use stgcs_fleet::control::Pose;
/// use stgcs_fleet::simulation::{Lidar, Surroundings, Walls};
///
/// let walls = Walls::from_rectangles([Bounds { min: Point::new(2.0, -5.0), max: Point::new(3.0, 5.0) }]);
/// let lidar = Lidar::default().flawless();
/// let mut random = fastrand::Rng::with_seed(0);
/// let scan = lidar.scan(0.0, [Pose::default(); 2], &Surroundings::of(&walls), &mut random);
/// assert_eq!(scan.ranges[lidar.beams / 2], 2.0);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lidar {
    /// How many beams a scan has.
    pub beams: usize,
    /// The angle that they span, about the scanner's x axis.
    pub field_of_view: f64,
    /// Turns a second. Each gives one scan.
    pub rate: f64,
    /// The least range that it measures. A beam that meets something nearer is lost.
    pub range_min: f64,
    /// The greatest. A beam that meets nothing within it reads infinity.
    pub range_max: f64,
    /// The standard deviation of a range, in metres.
    pub noise: f64,
    /// Where it is on the robot.
    pub mount: Mount,
    /// The share of the beams that are lost.
    pub lost_share: f64,
    /// What a lost beam reads: NaN or 0.
    pub lost_range: f32,
    /// The share of the beams at an edge that land between the two surfaces.
    pub mixed_share: f64,
}

/// The surfaces that never move.
#[derive(Debug)]
pub struct Walls {
    /// Each has the solid on its left.
    edges: Vec<[Point; 2]>,
    index: BoxIndex,
}

/// All that a scanner can see. A shape that the scanner is inside is not seen.
#[derive(Clone, Copy, Debug)]
pub struct Surroundings<'a> {
    /// The walls.
    pub walls: &'a Walls,
    /// Each has a centre and a radius.
    pub discs: &'a [(Point, f64)],
    /// Convex polygons, with their corners in either order.
    pub polygons: &'a [Vec<Point>],
}

impl<'a> Surroundings<'a> {
    /// Walls and nothing else.
    pub fn of(walls: &'a Walls) -> Self {
        Self { walls, discs: &[], polygons: &[] }
    }
}

/// The two discs that a scanner sees of a person who has `walked` so many metres. They swing the way the person goes.
pub fn legs(position: Point, velocity: Point, walked: f64) -> [(Point, f64); 2] {
    let (radius, aside, swing) = LEG;
    let ahead = velocity.try_normalize(1e-6).unwrap_or(Point::x());
    let swing = swing * velocity.norm().min(1.0) * (PI * walked / STRIDE).sin();
    let offset = ahead * swing + Point::new(-ahead.y, ahead.x) * aside;
    [(position + offset, radius), (position - offset, radius)]
}

/// The corners of a rectangle, anticlockwise.
pub(super) fn corners(Bounds { min, max }: Bounds) -> [Point; 4] {
    [min, Point::new(max.x, min.y), max, Point::new(min.x, max.y)]
}

fn sides(corners: &[Point]) -> impl Iterator<Item = [Point; 2]> {
    corners.iter().zip(corners.iter().cycle().skip(1)).map(|(&from, &to)| [from, to])
}

impl Walls {
    fn new(edges: Vec<[Point; 2]>) -> Self {
        Self { index: BoxIndex::new(edges.iter().map(|&edge| Bounds::around(edge))), edges }
    }

    /// Solid rectangles, which may overlap.
    pub fn from_rectangles(rectangles: impl IntoIterator<Item = Bounds>) -> Self {
        Self::new(rectangles.into_iter().flat_map(|it| sides(&corners(it)).collect::<Vec<_>>()).collect())
    }

    /// The outline of a map's free cells. So unknown cells and the map's edge are walls too.
    pub fn from_map(map: &OccupancyMap) -> Self {
        let layout = *map.layout();
        let mut edges = Vec::new();
        for (lines, length, upright) in
            [(layout.height, layout.width, false), (layout.width, layout.height, true)]
        {
            let cell = |line: usize, along: usize| if upright { (line, along) } else { (along, line) };
            let is_free = |(column, row)| map.cell(column, row) == Cell::Free;
            let place = |(x, y): (usize, usize)| layout.to_world(Point::new(x as f64, y as f64));
            for line in 0..=lines {
                let free_sides =
                    |along| (line > 0 && is_free(cell(line - 1, along)), is_free(cell(line, along)));
                let (mut start, mut run) = (0, (false, false));
                for along in 0..=length {
                    let here = free_sides(along);
                    if here != run {
                        if run.0 != run.1 {
                            let (from, to) = (place(cell(line, start)), place(cell(line, along)));
                            edges.push(if run.0 == upright { [to, from] } else { [from, to] });
                        }
                        (start, run) = (along, here);
                    }
                }
            }
        }
        Self::new(edges)
    }
}

impl Default for Lidar {
    /// A cheap scanner that sees all round from the robot's centre.
    fn default() -> Self {
        Self {
            beams: 360,
            field_of_view: TAU,
            rate: 10.0,
            range_min: 0.1,
            range_max: 8.0,
            noise: 0.01,
            mount: Mount::default(),
            lost_share: 0.02,
            lost_range: f32::NAN,
            mixed_share: 0.1,
        }
    }
}

impl Lidar {
    /// The same scanner with no noise, and no lost or mixed beams.
    pub fn flawless(self) -> Self {
        Self { noise: 0.0, lost_share: 0.0, mixed_share: 0.0, ..self }
    }

    /// The seconds from a scan's first beam to its last.
    pub fn duration(&self) -> f64 {
        self.angle_increment() / TAU / self.rate * self.beams.saturating_sub(1) as f64
    }

    fn angle_increment(&self) -> f64 {
        self.field_of_view / self.beams.max(1) as f64
    }

    /// The scan whose first beam is taken at `stamp`. The robot moves steadily from one of the `poses` at the first beam
    /// to the other at the last, and its surroundings stand meanwhile.
    pub fn scan(&self, stamp: f64, poses: [Pose; 2], surroundings: &Surroundings, random: &mut Rng) -> Scan {
        let mut scan = Scan {
            stamp,
            angle_min: -self.field_of_view / 2.0,
            angle_increment: self.angle_increment(),
            time_increment: self.angle_increment() / TAU / self.rate,
            range_min: self.range_min,
            range_max: self.range_max,
            ranges: vec![f32::INFINITY; self.beams],
        };
        if let Some(mut fan) = Fan::new(&mut scan, &self.mount, poses) {
            let Surroundings { walls, discs, polygons } = surroundings;
            let near = Bounds::around([fan.centre]).grown(self.range_max + fan.travel);
            walls.index.meeting(near).for_each(|edge| fan.meet_edge(walls.edges[edge]));
            discs.iter().for_each(|&(centre, radius)| fan.meet_disc(centre, radius));
            for polygon in polygons.iter().filter(|it| Bounds::around(it.iter().copied()).meets(&near)) {
                let area: f64 = sides(polygon).map(|[from, to]| (from - polygon[0]).perp(&(to - from))).sum();
                sides(polygon).for_each(|[a, b]| fan.meet_edge(if area > 0.0 { [a, b] } else { [b, a] }));
            }
        }
        self.spoil(&mut scan.ranges, random);
        scan
    }

    /// Turns true ranges into what the scanner reads.
    fn spoil(&self, ranges: &mut [f32], random: &mut Rng) {
        for index in 0..ranges.len() {
            let mut range = ranges[index];
            let step = ranges.get(index + 1).map_or(0.0, |next| next - range);
            if MIXED_STEP.contains(&step.abs()) && random.f64() < self.mixed_share {
                range += step * random.f32();
            }
            // One draw gives four shares. The sum of three, doubled, has a deviation of 1 and is nearly normal.
            let bits = random.u64(..);
            let [a, b, c, luck] = [0, 16, 32, 48].map(|shift| f32::from((bits >> shift) as u16) / 65536.0);
            range += 2.0 * (a + b + c - 1.5) * self.noise as f32;
            ranges[index] = match f64::from(range) {
                range if range < self.range_min || f64::from(luck) < self.lost_share => self.lost_range,
                range if range >= self.range_max => f32::INFINITY,
                _ => range,
            };
        }
    }
}

/// The beams of a scan in the making, each with the least range at which it has met something.
struct Fan<'a> {
    beams: Vec<Beam>,
    ranges: &'a mut [f32],
    /// Where the scanner is halfway through, and how far from there at either end.
    centre: Point,
    travel: f64,
    reach: f64,
    /// The first beam's bearing, and the angle from each to the next. The robot's own turning is in both.
    first: f64,
    step: f64,
}

impl<'a> Fan<'a> {
    fn new(scan: &'a mut Scan, mount: &Mount, poses: [Pose; 2]) -> Option<Self> {
        let beams: Vec<Beam> = scan.beams(mount, poses).collect();
        let (start, end) = (beams.first()?.origin, beams.last()?.origin);
        let sense = if mount.upside_down { -1.0 } else { 1.0 };
        let turn = wrapped(poses[1].heading - poses[0].heading) / (beams.len() - 1).max(1) as f64;
        Some(Self {
            centre: start.lerp(&end, 0.5),
            travel: (end - start).norm() / 2.0,
            reach: scan.range_max,
            first: wrapped(poses[0].heading + mount.pose.heading + sense * scan.angle_min),
            step: sense * scan.angle_increment + turn,
            ranges: &mut scan.ranges,
            beams,
        })
    }

    fn meet_edge(&mut self, [from, to]: [Point; 2]) {
        let along = to - from;
        let inside = along.perp(&(self.centre - from));
        if inside > 0.0 && inside * inside > self.travel * self.travel * along.norm_squared() {
            return;
        }
        let distance = (nearest_on_segment(from, to, self.centre) - self.centre).norm();
        if distance > self.reach + self.travel {
            return;
        }
        let start = rough_bearing(to - self.centre);
        let span = rough_bearing(from - self.centre) - start;
        let span = span + TAU * (f64::from(span < -PI) - f64::from(span > PI));
        let half = span.abs() / 2.0 + subtended(self.travel, distance);
        self.fill(start + span / 2.0, half, |Beam { origin, direction, .. }| {
            let (offset, slant) = (from - origin, direction.perp(&along));
            let is_between = slant < 0.0 && (slant..=0.0).contains(&offset.perp(direction));
            is_between.then(|| offset.perp(&along) / slant)
        });
    }

    fn meet_disc(&mut self, centre: Point, radius: f64) {
        let (way, size) = (centre - self.centre, radius + self.travel);
        if way.norm_squared() > (self.reach + size).powi(2) {
            return;
        }
        self.fill(rough_bearing(way), subtended(size, way.norm()), |Beam { origin, direction, .. }| {
            let offset = centre - origin;
            let depth = radius * radius - offset.perp(direction).powi(2);
            (depth >= 0.0).then(|| offset.dot(direction) - depth.sqrt())
        });
    }

    /// Shortens each beam within `half` of a `bearing` to the range at which it has a `hit`.
    fn fill(&mut self, bearing: f64, half: f64, hit: impl Fn(&Beam) -> Option<f64>) {
        let (per_radian, count) = (1.0 / self.step.abs(), self.beams.len());
        let half = half + 2.0 * BEARING_ERROR;
        let mut angle = (bearing - self.first) * self.step.signum();
        while angle + half >= TAU {
            angle -= TAU;
        }
        // A scan of a whole turn, or a little more, can pass a bearing twice.
        for middle in [angle, angle + TAU, angle + 2.0 * TAU, angle + 3.0 * TAU] {
            let start = ((middle - half) * per_radian + 1.0) as usize;
            if start >= count {
                break;
            }
            let end = (((middle + half) * per_radian + 1.0) as usize).min(count);
            for (beam, range) in self.beams[start..end].iter().zip(&mut self.ranges[start..end]) {
                if let Some(hit) = hit(beam).filter(|&hit| hit > 0.0) {
                    *range = range.min(hit as f32);
                }
            }
        }
    }
}

/// At least the angle between the centre and the rim of a disc, seen from this distance.
fn subtended(radius: f64, distance: f64) -> f64 {
    if radius < distance { FRAC_PI_2 * radius / distance } else { PI }
}

/// The heading of a direction to within [`BEARING_ERROR`], several times as fast as `atan2`.
fn rough_bearing(way: Point) -> f64 {
    let (x, y) = (way.x.abs(), way.y.abs());
    let slope = x.min(y) / x.max(y).max(f64::MIN_POSITIVE);
    let angle = slope * (PI / 4.0 + 0.273 * (1.0 - slope));
    let angle = if y > x { FRAC_PI_2 - angle } else { angle };
    (if way.x < 0.0 { PI - angle } else { angle }).copysign(way.y)
}

#[cfg(test)]
mod tests {
    use stgcs_core::map::MapLayout;

    use super::super::{between, scatter};
    use super::*;
    use crate::perception::Reading;

    fn room() -> OccupancyMap {
        let mut layout = MapLayout::new(60, 40, 0.1);
        (layout.origin, layout.yaw) = (Point::new(-2.5, -3.0), 0.3);
        OccupancyMap::from_fn(layout, |x, y| (x / 4 * 7 + y / 3 * 5) % 11 == 0 && !(20..40).contains(&x))
            .unwrap()
    }

    #[test]
    fn every_beam_of_a_moving_scanner_ends_on_the_first_thing_in_its_way() {
        let (map, mut random) = (room(), Rng::with_seed(1));
        let walls = Walls::from_map(&map);
        for round in 0..200 {
            let random = &mut random;
            let mut pose =
                |spread| Pose { position: scatter(random, spread), heading: between(random, -PI..PI) };
            let (first, mount, shift) = (pose(0.4), pose(0.1), pose(0.1));
            let last = Pose {
                position: first.position + shift.position,
                heading: first.heading + shift.heading / 9.0,
            };
            let mount = Mount { pose: mount, upside_down: round % 2 == 0 };
            let field_of_view = if round % 3 == 0 { 4.7 } else { TAU };
            let lidar =
                Lidar { beams: 90, mount, field_of_view, range_min: 0.0, ..Lidar::default().flawless() };
            let disc = (first.position + stgcs_core::geometry::unit(f64::from(round)) * 0.6, 0.2);
            let surroundings = Surroundings { discs: &[disc], ..Surroundings::of(&walls) };
            for beam in lidar.scan(0.0, [first, last], &surroundings, random).beams(&mount, [first, last]) {
                let Reading::Hit(range) = beam.reading else { panic!("the room is closed") };
                let is_free = |range: f64| {
                    let end = beam.origin + beam.direction * range;
                    let passed = nearest_on_segment(beam.origin, end, disc.0);
                    (map.admits(beam.origin, end, 0.0), (passed - disc.0).norm() > disc.1)
                };
                assert!(is_free(range - 1e-3) == (true, true) && is_free(range + 1e-3) != (true, true));
            }
        }
    }

    #[test]
    fn a_polygon_is_seen_whichever_way_its_corners_run() {
        let walls = Walls::from_rectangles([]);
        let mut box_corners =
            corners(Bounds { min: Point::new(1.5, -0.1), max: Point::new(2.0, 0.1) }).to_vec();
        for _ in 0..2 {
            box_corners.reverse();
            let surroundings = Surroundings { polygons: &[box_corners.clone()], ..Surroundings::of(&walls) };
            let scan = Lidar::default().flawless().scan(
                0.0,
                [Pose::default(); 2],
                &surroundings,
                &mut Rng::with_seed(0),
            );
            assert_eq!((scan.ranges[180], scan.ranges.iter().filter(|it| it.is_finite()).count()), (1.5, 7));
        }
    }

    #[test]
    fn noise_and_lost_beams_are_as_the_data_sheet_says() {
        let lidar = Lidar { lost_range: 0.0, lost_share: 0.1, noise: 0.02, ..Lidar::default() };
        let mut ranges = vec![3.0; 10_000];
        lidar.spoil(&mut ranges, &mut Rng::with_seed(2));
        ranges.retain(|&range| range != 0.0);
        let deviation =
            (ranges.iter().map(|it| (it - 3.0).powi(2)).sum::<f32>() / ranges.len() as f32).sqrt();
        assert!((8900..9100).contains(&ranges.len()) && (deviation - 0.02).abs() < 1e-3);
    }
}
