//! The reservation table (Silver, "Cooperative pathfinding", 2005), in continuous space and time: an index of the
//! legs that are reserved.

use std::ops::{ControlFlow, Range};

use super::Lattice;
use super::square::{Extent, Square, Visit};
use crate::geometry::{Body, Bounds, Leg, Point, Solid};
use crate::low_level::tuning::roadmap::LINK;
use crate::low_level::tuning::sipp::MOST_SQUARES_A_SIDE;

/// A leg, and the number of the body that it belongs to.
#[derive(Clone, Copy, Debug)]
pub(super) struct ReservedLeg {
    pub leg: Leg,
    pub robot: usize,
}

/// The floor in squares, each with the legs that come near enough to matter to a robot in it.
#[derive(Clone, Debug)]
pub(crate) struct ReservationTable {
    corner: Point,
    width: f64,
    columns: usize,
    rows: usize,
    /// A robot's motion is looked up once in this distance.
    stride: f64,
    /// A leg is listed wherever its disc comes this near: the largest robot, half a stride away.
    margin: f64,
    squares: Vec<Square>,
    by_robot: Vec<RobotEntries>,
}

/// One robot's entries, and the squares that list them.
#[derive(Clone, Debug, Default)]
struct RobotEntries {
    entries: Vec<ReservedLeg>,
    /// What the robot's outline sweeps about the centre of each. It is empty for a disc.
    outlines: Vec<Option<Solid>>,
    squares: Vec<u32>,
}

impl ReservationTable {
    /// An empty table for a floor with these `bounds`, and for robots of up to this `radius`.
    pub fn new(bounds: Bounds, radius: f64, lattice: &Lattice) -> Self {
        let stride = LINK * lattice.spacing;
        let width = stride.max(bounds.size().max() / MOST_SQUARES_A_SIDE);
        let [columns, rows] = bounds.size().map(|side| (side / width) as usize + 1).into();
        Self {
            corner: bounds.min,
            width,
            columns,
            rows,
            stride,
            margin: stride / 2.0 + radius,
            squares: vec![Square::default(); columns * rows],
            by_robot: Vec::new(),
        }
    }

    /// Reserves some legs for a robot. An obstacle counts as a robot, with a number of its own.
    pub fn reserve(&mut self, robot: usize, legs: impl Iterator<Item = Leg>) {
        self.by_robot.resize_with(self.by_robot.len().max(robot + 1), RobotEntries::default);
        let mut first = self.by_robot[robot].entries.len();
        self.by_robot[robot].entries.extend(legs.map(|leg| ReservedLeg { leg, robot }));
        while let Some((ReservedLeg { leg, .. }, later)) = self.by_robot[robot].entries[first..].split_first()
        {
            let is_near = |other: &Leg| {
                [other.origin, other.terminus()].iter().all(|it| (it - leg.origin).amax() < self.stride / 2.0)
            };
            let lies_with_it = |it: &&ReservedLeg| {
                is_near(leg) && is_near(&it.leg) && it.leg.end.is_finite() == leg.end.is_finite()
            };
            let end = first + 1 + later.iter().take_while(lies_with_it).count();
            self.list(robot, first..end);
            first = end;
        }
    }

    /// Gives a robot's legs the outlines that they sweep, in order.
    pub fn set_outlines(&mut self, robot: usize, outlines: Vec<Option<Solid>>) {
        self.by_robot[robot].outlines = outlines;
    }

    /// Gives up all that is reserved for a robot.
    pub fn release(&mut self, robot: usize) {
        let Some(RobotEntries { entries, squares, .. }) = self.by_robot.get_mut(robot) else { return };
        for square in squares.drain(..) {
            self.squares[square as usize].remove(robot as u32);
        }
        entries.clear();
    }

    /// The robots whose reservations a body would come within `margin` of, each once, as it meets them.
    /// The margin is at most zero.
    pub fn robots_met(&self, body: &Body, since: f64, margin: f64) -> Vec<usize> {
        let mut met = Vec::new();
        for own in body.legs(since, f64::INFINITY) {
            let _: ControlFlow<()> = self.along(&own, |entry| {
                met.extend(
                    Some(entry.robot).filter(|it| !met.contains(it) && own.comes_within(&entry.leg, margin)),
                );
                ControlFlow::Continue(())
            });
        }
        met
    }

    /// How many discs stay for good with their centres within a `distance` of about two diameters.
    pub fn parked_within(&self, position: Point, distance: f64) -> usize {
        self.parked_around(position).filter(|it| (it.leg.origin - position).norm() < distance).count()
    }

    /// The discs that stay for good, and may overlap a robot at `position`.
    pub(super) fn parked_around(&self, position: Point) -> impl Iterator<Item = &ReservedLeg> {
        self.square_at(position).lasting().flat_map(|visit| self.entries(visit))
    }

    /// The entries that may overlap a robot of this `radius` which is anywhere between two points, at most a stride
    /// apart, at some time `during` a range.
    #[inline]
    pub(super) fn around(
        &self,
        (from, to): (Point, Point),
        radius: f64,
        during: Range<f64>,
    ) -> impl Iterator<Item = &ReservedLeg> {
        self.visits((from, to), radius, during).flat_map(|visit| self.entries(visit))
    }

    #[inline]
    fn visits(
        &self,
        (from, to): (Point, Point),
        radius: f64,
        during: Range<f64>,
    ) -> impl Iterator<Item = &Visit> {
        let own = Extent::new(Bounds { min: from.inf(&to), max: from.sup(&to) }.grown(radius), during);
        self.square_at((from + to) / 2.0).meeting(own)
    }

    #[inline]
    fn entries(&self, Visit { robot, legs, .. }: &Visit) -> &[ReservedLeg] {
        &self.by_robot[*robot as usize].entries[legs.start as usize..legs.end as usize]
    }

    /// Shows `look` every booking that may overlap a robot on this leg, some more than once, until it breaks off.
    #[inline]
    pub(super) fn along<B>(
        &self,
        own: &Leg,
        mut look: impl FnMut(&ReservedLeg) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let travel = own.terminus() - own.origin;
        let strides = (travel.norm() / self.stride).ceil().max(1.0);
        let (step, duration) = (travel / strides, (own.end - own.start) / strides);
        let (mut place, mut time) = (own.origin, own.start);
        for _ in 0..strides as usize {
            self.around((place, place + step), own.radius, time..time + duration).try_for_each(&mut look)?;
            (place, time) = (place + step, time + duration);
        }
        ControlFlow::Continue(())
    }

    #[inline]
    fn square_at(&self, position: Point) -> &Square {
        let (column, row) = self.place(position);
        &self.squares[row * self.columns + column]
    }

    #[inline]
    fn place(&self, position: Point) -> (usize, usize) {
        let place = (position - self.corner) / self.width;
        ((place.x as usize).min(self.columns - 1), (place.y as usize).min(self.rows - 1))
    }

    /// Lists some of a robot's entries in each square that they come near.
    fn list(&mut self, robot: usize, places: Range<usize>) {
        let entries = &self.by_robot[robot].entries[places.clone()];
        let swept = Bounds::around(entries.iter().map(|it| it.leg.bounds()).flat_map(|it| [it.min, it.max]));
        let start = entries.iter().map(|it| it.leg.start).fold(f64::INFINITY, f64::min);
        let whole = Extent::new(swept, start..entries.iter().map(|it| it.leg.end).fold(start, f64::max));
        let (low, high) =
            (self.place(swept.grown(self.margin).min), self.place(swept.grown(self.margin).max));
        let reach = self.margin + self.width * std::f64::consts::FRAC_1_SQRT_2;
        let RobotEntries { entries, squares, .. } = &mut self.by_robot[robot];
        for row in low.1..=high.1 {
            for column in low.0..=high.0 {
                let middle = self.corner + Point::new(column as f64 + 0.5, row as f64 + 0.5) * self.width;
                let extent = match &entries[places.clone()] {
                    // A leg that is listed alone may be long, and is near the square for only a part of its way.
                    [ReservedLeg { leg, .. }] => {
                        leg.covers(middle, leg.radius + reach).map(|(start, end)| {
                            Extent::new(
                                Leg { start, end, origin: leg.position(start), ..*leg }.bounds(),
                                start..end,
                            )
                        })
                    }
                    _ => Some(whole),
                };
                let (square, legs) = (row * self.columns + column, places.start as u32..places.end as u32);
                if let Some(extent) = extent
                    && self.squares[square].add(Visit { extent, robot: robot as u32, legs })
                {
                    squares.push(square as u32);
                }
            }
        }
    }

    /// Shows `look` every leg that may overlap a robot of this `radius` which is anywhere between two points at some time
    /// `during` a range. It may show others too, and one leg more than once.
    #[inline]
    pub fn beside(
        &self,
        (from, to): (Point, Point),
        radius: f64,
        during: Range<f64>,
        mut look: impl FnMut(&Leg),
    ) {
        self.outlines_beside((from, to), radius, during, |leg, _| look(leg));
    }

    /// The same, with what each leg's outline sweeps about its centre if it has one.
    #[inline]
    pub fn outlines_beside(
        &self,
        (from, to): (Point, Point),
        radius: f64,
        during: Range<f64>,
        mut look: impl FnMut(&Leg, Option<&Solid>),
    ) {
        let strides = ((to - from).norm() / self.stride).ceil().max(1.0);
        for stride in 0..strides as usize {
            let [from, to] = [stride, stride + 1].map(|it| from.lerp(&to, it as f64 / strides));
            self.visits((from, to), radius, during.clone()).for_each(|visit| {
                let outlines = &self.by_robot[visit.robot as usize].outlines;
                for (entry, place) in self.entries(visit).iter().zip(visit.legs.start as usize..) {
                    look(&entry.leg, outlines.get(place).and_then(Option::as_ref));
                }
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Trajectory, Waypoint, unit};

    #[test]
    fn the_table_finds_just_the_robots_that_a_body_meets() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut wander = |step: f64| {
            let (mut place, mut bearing) = (Point::new(rng.f64(), rng.f64()) * 20.0, 9.0 * rng.f64());
            let next = |count: i32| {
                (place, bearing) = (place + unit(bearing) * step * rng.f64(), bearing + rng.f64() - 0.5);
                Waypoint::new(f64::from(count) * step, place)
            };
            Trajectory::new((0..(20.0 / step) as i32).map(next).collect()).unwrap()
        };
        let tracks: Vec<_> = [0.1, 0.3, 1.0, 6.0].repeat(20).into_iter().map(&mut wander).collect();
        let body = |track| Body { track, radius: 0.5, present: 0.0..f64::INFINITY };
        let floor = Bounds { min: Point::repeat(-20.0), max: Point::repeat(40.0) };
        let mut table = ReservationTable::new(
            floor,
            0.5,
            &Lattice { spacing: 1.3, offset: Point::zeros(), standoff: 0.0 },
        );
        let (reserved, others) = tracks.split_at(40);
        for (robot, track) in others.iter().enumerate().chain(reserved.iter().enumerate()) {
            table.release(robot);
            table.reserve(robot, body(track).legs(0.0, f64::INFINITY));
        }
        let mut meetings = 0;
        for track in others {
            let meets = |&it: &usize| {
                crate::geometry::first_contact(track, &reserved[it], 1.0, 0.0..f64::INFINITY).is_some()
            };
            let mut met = table.robots_met(&body(track), 0.0, 0.0);
            met.sort_unstable();
            assert_eq!(met, (0..reserved.len()).filter(meets).collect::<Vec<_>>());
            meetings += met.len();
        }
        assert!(meetings > 20);
    }
}
