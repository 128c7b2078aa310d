//! The exact, continuous-time check of a plan. It uses nothing from the solvers.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::Range;

use super::site::broken_rules;
use super::{Floor, Robot, Scenario};
use crate::geometry::tolerance::{CHECK, LIMIT};
use crate::geometry::{Bounds, Mover, Point, Shape, Trajectory, Waypoint, closest_approach, wrapped};
use crate::sorting::sort_by_number;

/// One way in which a plan breaks its scenario's rules.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fault {
    /// The robot at fault.
    pub robot: String,
    /// The robot or obstacle that it comes too near, in a collision.
    pub other: Option<String>,
    /// When.
    pub time: f64,
    #[doc(hidden)]
    pub cause: String,
}

impl fmt::Display for Fault {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {} at t={:.6}", self.robot, self.cause, self.time)
    }
}

/// Every way in which `trajectories`, one for each robot in order, break the scenario's rules.
///
/// With no faults, at every instant from time 0 on: bodies are at least the sum of their radii apart, each
/// robot is in free space, and its velocity is within its bounds, all to half a micrometre. On a map, the
/// test is against the cells themselves and not the regions made from them. A footprint stands in for its robot's disc,
/// turns included, and the site's rules are kept. A robot with a base has the
/// headings that were asked for, and can drive its trajectory. Nothing passes in a scenario that
/// [`Scenario::validate`] refuses.
pub fn check(scenario: &Scenario, trajectories: &[Trajectory]) -> Vec<Fault> {
    if let Err(error) = scenario.validate() {
        let robot = scenario.robots.first().map(|robot| robot.name.clone()).unwrap_or_default();
        let cause = format!("is in a scenario that means nothing ({error}), and cannot be checked");
        return vec![Fault { robot, other: None, time: 0.0, cause }];
    }
    let mut faults = Vec::new();
    for (index, robot) in scenario.robots.iter().enumerate() {
        let mut blame = |time: f64, cause: &str| {
            faults.push(Fault { robot: robot.name.clone(), other: None, time, cause: cause.into() });
        };
        match trajectories.get(index) {
            Some(trajectory) => check_alone(scenario, robot, trajectory, &mut blame),
            None => blame(robot.start_time, "has no trajectory"),
        }
    }
    faults.extend(collisions(scenario, trajectories));
    let bodies: Vec<Mover> =
        scenario.robots.iter().zip(trajectories).map(|(robot, it)| robot.shape().on(it)).collect();
    faults.extend(broken_rules(&scenario.site, &bodies).into_iter().map(|(robot, time, cause)| Fault {
        robot: scenario.robots[robot].name.clone(),
        other: None,
        time,
        cause,
    }));
    faults
}

fn check_alone(
    scenario: &Scenario,
    robot: &Robot,
    trajectory: &Trajectory,
    blame: &mut impl FnMut(f64, &str),
) {
    let (first, last) = (trajectory.first(), trajectory.last());
    let near = |error: f64| error.abs() <= CHECK;
    let (site, goal) = (&scenario.site, scenario.goal_of(robot));
    let is_docking = |time: f64| {
        let ends = [time, trajectory.waypoints().get(trajectory.next_after(time)).map_or(time, |it| it.time)];
        ends.iter().any(|&it| site.line_under(trajectory.position(it), trajectory.heading(it)).is_some())
    };
    // On a map an outline is tested as a whole. Regions bound the robot's origin, except on a station's line.
    let admits = |from: Waypoint, to: Point| match scenario.floor {
        Floor::Map(_) if robot.footprint.is_some() => true,
        Floor::Regions(_) if is_docking(from.time) => true,
        _ => scenario.floor.admits(from.position, to, robot.radius),
    };
    if let (Floor::Map(map), Some(_)) = (&scenario.floor, &robot.footprint)
        && let Some(time) =
            map.blocks().first_near(&robot.shape().on(trajectory), -CHECK, (first.time, last.time))
    {
        blame(time, "touches a wall");
    }
    let rules = [
        (near((first.position - robot.start).norm()), first.time, "is not at its start"),
        (near(first.time - robot.start_time), first.time, "misses its start time, and begins"),
        (near((last.position - goal.position).norm()), last.time, "ends away from its goal"),
        (
            scenario.horizon.is_none_or(|end| last.time <= end + CHECK),
            last.time,
            "arrives after the horizon,",
        ),
        (admits(first, first.position), first.time, "is outside free space"),
    ];
    for (_, time, cause) in rules.into_iter().filter(|rule| !rule.0) {
        blame(time, cause);
    }
    for (from, to) in trajectory.segments() {
        if !robot.velocity.allows(to.position - from.position, to.time - from.time, CHECK) {
            blame(from.time, "breaks its velocity bounds on the segment that begins");
        }
        if let Some((zone, cause)) = site.moving_fault((from, to), robot.velocity.top_speed(), CHECK) {
            blame(from.time, &format!("{cause} {} on the segment that begins", zone.name));
        }
        if !admits(from, to.position) {
            blame(from.time, "leaves free space on the segment that begins");
        }
    }
    let Some(base) = &robot.base else { return };
    let ends = [
        (robot.start_heading, first.time, "does not have its start heading"),
        (goal.heading, last.time, "does not have its goal heading"),
    ];
    for (wanted, time, cause) in ends {
        if wanted
            .zip(trajectory.heading(time))
            .is_some_and(|(wanted, has)| wrapped(has - wanted).abs() > LIMIT)
        {
            blame(time, cause);
        }
    }
    site.undrivable(trajectory, base, robot.start_motion).for_each(|(time, cause)| blame(time, cause));
}

fn collisions(scenario: &Scenario, trajectories: &[Trajectory]) -> Vec<Fault> {
    let robots = scenario.robots.iter().zip(trajectories);
    let count = robots.len();
    let bodies: Vec<_> = robots
        .map(|(robot, track)| (&robot.name, robot.shape(), track, 0.0..f64::INFINITY))
        .chain(
            scenario
                .obstacles
                .iter()
                .map(|it| (&it.name, Shape::disc(it.radius), &it.track, it.present.clone())),
        )
        .collect();
    let collision = |one: usize, other: usize, during: Range<f64>| {
        let ((_, shape, track, _), (_, other_shape, other_track, present)) = (&bodies[one], &bodies[other]);
        let during = during.start.max(present.start)..during.end.min(present.end);
        let needed = shape.radius + other_shape.radius;
        if shape.footprint.is_some() || other_shape.footprint.is_some() {
            return Some((
                shape.on(track).first_nearer(&other_shape.on(other_track), needed - CHECK, during)?,
                None,
            ));
        }
        let approach = closest_approach(track, other_track, during);
        (approach.distance < needed - CHECK).then_some((approach.time, Some((approach.distance, needed))))
    };
    // In each window of time, only bodies whose boxes meet are compared: by sweep and prune along x.
    let mut pairs = BTreeSet::new();
    for window in windows(bodies.iter().map(|body| body.2)).windows(2).map(|ends| ends[0]..ends[1]) {
        let mut boxes: Vec<(Bounds, usize)> = bodies
            .iter()
            .map(|(_, shape, track, _)| swept(track, &window).grown(shape.radius))
            .zip(0..)
            .collect();
        sort_by_number(&mut boxes, |(bounds, _)| bounds.min.x);
        for (place, (bounds, one)) in boxes.iter().enumerate() {
            let abreast = boxes[place + 1..].iter().take_while(|other| other.0.min.x <= bounds.max.x);
            let near = abreast
                .filter(|other| bounds.meets(&other.0))
                .map(|&(_, other)| (other.min(*one), other.max(*one)));
            pairs.extend(
                near.filter(|&(one, other)| one < count && collision(one, other, window.clone()).is_some()),
            );
        }
    }
    let fault = |(one, other): (usize, usize)| {
        let ((time, discs), name) = (collision(one, other, 0.0..f64::INFINITY)?, bodies[other].0);
        let cause = match discs {
            Some((distance, needed)) => format!("is {distance:.6} m from {name}, under {needed} m,"),
            None => format!("touches {name}"),
        };
        Some(Fault { robot: bodies[one].0.clone(), other: Some(name.clone()), time, cause })
    };
    pairs.into_iter().filter_map(fault).collect()
}

/// Instants from 0 to infinity, between any two of which a body has about two waypoints on average.
fn windows<'a>(tracks: impl ExactSizeIterator<Item = &'a Trajectory>) -> Vec<f64> {
    let stride = (2 * tracks.len()).max(64);
    let mut times: Vec<f64> = tracks.flat_map(Trajectory::waypoints).map(|it| it.time.max(0.0)).collect();
    times.sort_unstable_by(f64::total_cmp);
    [0.0].into_iter().chain(times.into_iter().step_by(stride).skip(1)).chain([f64::INFINITY]).collect()
}

/// The box around where a body's centre is during a time.
fn swept(track: &Trajectory, during: &Range<f64>) -> Bounds {
    let inside = &track.waypoints()[track.next_after(during.start)..track.next_after(during.end)];
    Bounds::around(
        [during.start, during.end]
            .map(|time| track.position(time))
            .into_iter()
            .chain(inside.iter().map(|it| it.position)),
    )
}
