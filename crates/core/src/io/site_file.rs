//! Site files, which hold zones and stations, and Nav2's speed masks.

use std::path::Path;

use serde_json::{Value, json};

use super::error::quoted;
use super::map_file::{from_home, load_values};
use super::values::{VERSION, check_version, read_point};
use super::{Field, FileError, layout, read_document, write_atomically};
use crate::geometry::{MOST_CORNERS, Point};
use crate::problem::{InputError, Site, SpeedScale, Station, Zone, speed_zones};

const ZONE_KEYS: &[&str] = &[
    "name",
    "polygon",
    "max_speed",
    "direction",
    "no_stopping",
    "capacity",
    "keepout",
    "door",
    "opening_time",
];
const STATION_KEYS: &[&str] = &["name", "pose", "approach", "max_speed", "reverse"];

/// Reads a site file, in YAML or JSON. An error names the zone or the station, and the cause.
pub fn load_site(path: impl AsRef<Path>) -> Result<Site, FileError> {
    read_document(&from_home(path.as_ref()), read_site)
}

pub(super) fn read_site(root: Field) -> Result<Site, InputError> {
    check_version(root)?;
    let table = root.only(&["zones", "stations", "version", "$schema"])?;
    let zones =
        table.optional("zones", |list| list.list(Site::MAX_ZONES, |it| naming("zone", it, read_zone)))?;
    let stations = table
        .optional("stations", |list| list.list(Site::MAX_ZONES, |it| naming("station", it, read_station)))?;
    Site::new(zones.unwrap_or_default(), stations.unwrap_or_default())
}

/// Writes a site's file. A speed mask's percentages become speeds, for robots with this `top` speed.
pub fn write_site(site: &Site, top: f64, path: &Path) -> Result<(), FileError> {
    write_atomically(path, layout::yaml(&site_document(site, top)).as_bytes())
}

/// Reads a speed mask's map file, whose values are the percentage by which to slow down.
pub fn load_speed_mask(path: &Path) -> Result<Vec<Zone>, FileError> {
    let (layout, values) = load_values(path)?;
    speed_zones(layout, &values, SpeedScale::SLOWING).map_err(|error| FileError::new(path, error.cause))
}

/// What `read` makes of an item. Its refusals say which item that is.
fn naming<T>(kind: &str, field: Field, read: fn(Field) -> Result<T, InputError>) -> Result<T, InputError> {
    read(field).map_err(|error| match field.open().and_then(|it| it.require("name")?.text()) {
        Ok(name) => InputError::new(error.field, format!("in the {kind} {}: {}", quoted(&name), error.cause)),
        Err(_) => error,
    })
}

fn read_zone(field: Field) -> Result<Zone, InputError> {
    let table = field.only(ZONE_KEYS)?;
    let flag = |key: &str| Ok::<_, InputError>(table.optional(key, Field::flag)?.unwrap_or(false));
    let zone =
        Zone::new(table.require("name")?.text()?, table.require("polygon")?.list(MOST_CORNERS, read_point)?);
    if let Some(time) = table.get("opening_time").filter(|_| table.get("door").is_none()) {
        return Err(time.refuse("it is for a door, so write `door: true` too"));
    }
    Ok(Zone {
        max_speed: table.optional("max_speed", Field::number)?,
        direction: table.optional("direction", read_angle)?,
        no_stopping: flag("no_stopping")?,
        capacity: table.optional("capacity", read_count)?,
        keepout: flag("keepout")?,
        door: flag("door")?,
        opening_time: table.optional("opening_time", Field::number)?.unwrap_or(zone.opening_time),
        ..zone
    })
}

fn read_count(field: Field) -> Result<usize, InputError> {
    match field.number()? {
        count @ 0.0..=1e9 if count.fract() == 0.0 => Ok(count as usize),
        other => Err(field.refuse(format!("expected a whole number of robots, found {other}"))),
    }
}

fn read_angle(field: Field) -> Result<f64, InputError> {
    in_radians(field, field.number()?)
}

/// Refuses what was surely meant as degrees, since a robot would go quite another way.
fn in_radians(field: Field, angle: f64) -> Result<f64, InputError> {
    if angle.abs() > std::f64::consts::TAU && angle.fract() == 0.0 {
        return Err(field.refuse(format!(
            "headings are in radians; for {angle} degrees, write {:.4}",
            angle.to_radians()
        )));
    }
    Ok(angle)
}

fn read_station(field: Field) -> Result<Station, InputError> {
    let table = field.only(STATION_KEYS)?;
    let pose = table.require("pose")?;
    let [x, y, heading] = pose.numbers()?;
    let station = Station::new(table.require("name")?.text()?, Point::new(x, y), in_radians(pose, heading)?);
    Ok(Station {
        approach: table.optional("approach", Field::number)?.unwrap_or(station.approach),
        max_speed: table.optional("max_speed", Field::number)?.unwrap_or(station.max_speed),
        reverse: table.optional("reverse", Field::flag)?.unwrap_or(station.reverse),
        ..station
    })
}

/// A speed mask's limits become zones of their own.
fn site_document(site: &Site, top: f64) -> Value {
    let zone = |(place, it): (usize, &Zone)| {
        let mut table = json!({
            "name": if it.is_masked { format!("{} {place}", it.name) } else { it.name.clone() },
            "polygon": it.polygon.iter().map(|it| [it.x, it.y]).collect::<Vec<_>>(),
            "max_speed": Some(it.speed_limit(top)).filter(|it| it.is_finite()),
            "direction": it.direction,
            "no_stopping": it.no_stopping.then_some(true),
            "capacity": it.capacity,
            "keepout": it.keepout.then_some(true),
            "door": it.door.then_some(true),
            "opening_time": it.door.then_some(it.opening_time),
        });
        table.as_object_mut().into_iter().for_each(|keys| keys.retain(|_, value| !value.is_null()));
        table
    };
    let station = |it: &Station| {
        let pose = [it.position.x, it.position.y, it.heading];
        json!({"name": it.name, "pose": pose, "approach": it.approach, "max_speed": it.max_speed, "reverse": it.reverse})
    };
    json!({
        "version": VERSION,
        "zones": site.zones().iter().enumerate().map(zone).collect::<Value>(),
        "stations": site.stations().iter().map(station).collect::<Value>(),
    })
}
