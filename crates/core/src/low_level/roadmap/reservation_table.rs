//! The reservation table (Silver, "Cooperative pathfinding", 2005), in continuous space and time: an index of the
//! legs that are reserved.

use std::ops::{ControlFlow, Range};

use smallvec::SmallVec;

use super::Lattice;
use crate::geometry::{Body, Bounds, Leg, Point};
use crate::low_level::tuning::roadmap::LINK;
use crate::low_level::tuning::sipp::MOST_SQUARES_A_SIDE;

/// A leg, and the number of the body that it belongs to.
#[derive(Clone, Copy, Debug)]
pub(super) struct ReservedLeg {
    pub leg: Leg,
    pub robot: usize,
}

/// When an entry is near a square. Single precision, rounded outwards, keeps a square's list short in memory.
#[derive(Clone, Copy, Debug)]
struct Visit {
    from: f32,
    until: f32,
    entry: u32,
    /// The entry's robot. With it here, a release reads no entries.
    robot: u32,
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
    squares: Vec<Vec<Visit>>,
    entries: Vec<ReservedLeg>,
    vacant: Vec<u32>,
    by_robot: Vec<RobotEntries>,
}

/// One robot's entries, and the squares that list them.
#[derive(Clone, Debug, Default)]
struct RobotEntries {
    entries: Vec<u32>,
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
            squares: vec![Vec::new(); columns * rows],
            entries: Vec::new(),
            vacant: Vec::new(),
            by_robot: Vec::new(),
        }
    }

    /// Reserves some legs for a robot. An obstacle counts as a robot, with a number of its own.
    pub fn reserve(&mut self, robot: usize, legs: impl Iterator<Item = Leg>) {
        self.by_robot.resize_with(self.by_robot.len().max(robot + 1), RobotEntries::default);
        for leg in legs {
            let entry = self.vacant.pop().unwrap_or(self.entries.len() as u32);
            match self.entries.get_mut(entry as usize) {
                Some(slot) => *slot = ReservedLeg { leg, robot },
                None => self.entries.push(ReservedLeg { leg, robot }),
            }
            let squares = self.list(&leg, entry, robot as u32);
            self.by_robot[robot].entries.push(entry);
            self.by_robot[robot].squares.extend(squares);
        }
    }

    /// Gives up all that is reserved for a robot.
    pub fn release(&mut self, robot: usize) {
        let Some(RobotEntries { entries, squares }) = self.by_robot.get_mut(robot) else { return };
        squares.sort_unstable();
        squares.dedup();
        for square in squares.drain(..) {
            self.squares[square as usize].retain(|it| it.robot != robot as u32);
        }
        self.vacant.append(entries);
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
        let lasting = self.square_at(position).iter().filter(|visit| visit.until.is_infinite());
        lasting.map(|visit| &self.entries[visit.entry as usize])
    }

    /// The entries that may overlap a robot at `position`, at some time from `since` on.
    #[inline]
    pub(super) fn around(&self, position: Point, since: f64) -> impl Iterator<Item = &ReservedLeg> {
        let current = self.square_at(position).iter().filter(move |visit| since as f32 <= visit.until);
        current.map(|visit| &self.entries[visit.entry as usize])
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
        let (mut middle, mut from) = (own.origin + step / 2.0, own.start);
        for _ in 0..strides as usize {
            let (early, late) = (from as f32, (from + duration) as f32);
            for visit in self.square_at(middle) {
                if (visit.from <= late) & (early <= visit.until) {
                    look(&self.entries[visit.entry as usize])?;
                }
            }
            (middle, from) = (middle + step, from + duration);
        }
        ControlFlow::Continue(())
    }

    #[inline]
    fn square_at(&self, position: Point) -> &[Visit] {
        let (column, row) = self.place(position);
        &self.squares[row * self.columns + column]
    }

    #[inline]
    fn place(&self, position: Point) -> (usize, usize) {
        let place = (position - self.corner) / self.width;
        ((place.x as usize).min(self.columns - 1), (place.y as usize).min(self.rows - 1))
    }

    /// Lists an entry in each square that its leg comes near, and returns those squares.
    fn list(&mut self, leg: &Leg, entry: u32, robot: u32) -> SmallVec<[u32; 32]> {
        let mut listed = SmallVec::new();
        let bounds = leg.bounds().grown(self.margin);
        let (low, high) = (self.place(bounds.min), self.place(bounds.max));
        let reach = leg.radius + self.margin + self.width * std::f64::consts::FRAC_1_SQRT_2;
        for row in low.1..=high.1 {
            for column in low.0..=high.0 {
                let middle = self.corner + Point::new(column as f64 + 0.5, row as f64 + 0.5) * self.width;
                if let Some((from, until)) = leg.covers(middle, reach) {
                    let (square, from, until) = (row * self.columns + column, from as f32, until as f32);
                    self.squares[square].push(Visit {
                        from: from.next_down(),
                        until: until.next_up(),
                        entry,
                        robot,
                    });
                    listed.push(square as u32);
                }
            }
        }
        listed
    }

    /// Shows `look` every leg that may overlap a robot which is anywhere between two points at some time `during` a
    /// range. It may show others too, and one leg more than once.
    #[inline]
    pub fn beside(&self, (from, to): (Point, Point), during: Range<f64>, mut look: impl FnMut(&Leg)) {
        let strides = ((to - from).norm() / self.stride).ceil().max(1.0);
        let (early, late) = (during.start as f32, during.end as f32);
        for stride in 0..strides as usize {
            for visit in self.square_at(from.lerp(&to, (stride as f64 + 0.5) / strides)) {
                if (visit.from <= late) & (early <= visit.until) {
                    look(&self.entries[visit.entry as usize].leg);
                }
            }
        }
    }
}
