//! What a valid scenario holds that its author may not have meant.

use std::f64::consts::TAU;

use super::error::quoted;
use crate::geometry::Motion;
use crate::problem::Robot;

/// A sentence for each kind of suspect heading, however many robots have one.
pub(super) fn heading_warnings(robots: &[Robot]) -> impl Iterator<Item = String> {
    [unused_keys(robots), degrees(robots)].into_iter().flatten()
}

/// Keys that need a base, on robots that have none. They are not refused, so that one scenario can be tried
/// with and without its `base`.
fn unused_keys(robots: &[Robot]) -> Option<String> {
    let has_keys = |robot: &Robot| {
        robot.start_heading.or(robot.goal_heading).is_some() || robot.start_motion != Motion::default()
    };
    let mut robots = robots.iter().filter(|robot| robot.base.is_none() && has_keys(robot));
    let first = quoted(&robots.next()?.name);
    let who = match robots.count() {
        0 => format!("{first} has"),
        more => format!("{first} and {more} more have"),
    };
    Some(format!("{who} no `base`, and without one headings and the motion at the start are not used"))
}

/// A heading that is a whole number and more than a full turn, such as 90.
fn degrees(robots: &[Robot]) -> Option<String> {
    robots.iter().filter(|robot| robot.base.is_some()).find_map(|robot| {
        let mut headings = robot.start_heading.into_iter().chain(robot.goal_heading);
        let heading = headings.find(|heading| heading.abs() > TAU && heading.fract() == 0.0)?;
        let (name, radians) = (quoted(&robot.name), heading.to_radians());
        Some(format!("{name} has a heading of {heading} radians; for {heading} degrees, write {radians:.4}"))
    })
}
