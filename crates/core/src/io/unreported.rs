//! A scenario's key `unreported`: what a simulator puts on the floor without telling the planner.

use super::values::{read_point, read_trajectory};
use super::{Field, limits};
use crate::geometry::{Point, in_range, point_in_range, tolerance, unit};
use crate::problem::{InputError, Obstacle};

/// The least side of a box and the least radius of a person, in metres. Gazebo handles nothing smaller well.
const LEAST_SIZE: f64 = 0.02;

/// What is neither on the map nor among the obstacles, so that only lidars find it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Unreported {
    /// What stands.
    pub boxes: Vec<UnreportedBox>,
    /// Who walks.
    pub people: Vec<Obstacle>,
}

/// A rectangle on the floor, such as a pallet.
#[derive(Clone, Debug, PartialEq)]
pub struct UnreportedBox {
    /// Its name, for reports and pictures.
    pub name: String,
    /// Its middle.
    pub centre: Point,
    /// Its length along its heading, and its width.
    pub size: Point,
    /// Anticlockwise from the x axis.
    pub heading: f64,
}

impl UnreportedBox {
    /// Its corners, anticlockwise.
    pub fn corners(&self) -> [Point; 4] {
        let along = unit(self.heading);
        let (ahead, left) = (along * self.size.x / 2.0, Point::new(-along.y, along.x) * self.size.y / 2.0);
        [ahead + left, left - ahead, -ahead - left, ahead - left].map(|offset| self.centre + offset)
    }
}

pub(super) fn read_unreported(field: Field) -> Result<Unreported, InputError> {
    let table = field.only(&["boxes", "people"])?;
    Ok(Unreported {
        boxes: table.optional("boxes", |list| list.list(limits::BODIES, read_box))?.unwrap_or_default(),
        people: table.optional("people", |list| list.list(limits::BODIES, read_person))?.unwrap_or_default(),
    })
}

fn read_box(field: Field) -> Result<UnreportedBox, InputError> {
    let table = field.only(&["name", "centre", "size", "heading"])?;
    let (centre, size) = (table.require("centre")?, table.require("size")?);
    let [length, width] = size.numbers()?;
    let heading = |field: Field| bounded(field, field.number()?);
    Ok(UnreportedBox {
        name: table.require("name")?.text()?,
        centre: point_in_range(read_point(centre)?).map_err(|error| centre.refuse(error))?,
        size: Point::new(extent(size, length)?, extent(size, width)?),
        heading: table.optional("heading", heading)?.unwrap_or_default(),
    })
}

fn read_person(field: Field) -> Result<Obstacle, InputError> {
    let table = field.only(&["name", "radius", "track"])?;
    let radius = table.require("radius")?;
    Ok(Obstacle::new(
        table.require("name")?.text()?,
        extent(radius, radius.number()?)?,
        read_trajectory(table.require("track")?)?,
    ))
}

fn extent(field: Field, metres: f64) -> Result<f64, InputError> {
    if metres < LEAST_SIZE {
        return Err(field.refuse(format!("{metres} is too small to simulate; the least is {LEAST_SIZE}")));
    }
    bounded(field, metres)
}

fn bounded(field: Field, value: f64) -> Result<f64, InputError> {
    in_range(value, tolerance::LARGEST_COORDINATE).map_err(|error| field.refuse(error))
}
