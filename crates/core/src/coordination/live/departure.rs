//! Where a search can take over from a robot's trajectory: clear of the walls and of other bodies.

use std::f64::consts::TAU;

use super::Resolver;
use super::tuning::departure::{DIRECTIONS, LEAST_RADIUS, LENGTHS};
use crate::geometry::{Point, Trajectory, first_contact, tolerance, unit};

/// Another body, and how near its centre a robot's may be.
struct Neighbour<'a> {
    track: &'a Trajectory,
    /// Nearer than this, the robot must move out before a search can begin.
    least: f64,
    /// It then moves out this far.
    wanted: f64,
}

impl Resolver<'_> {
    /// Whether a search can begin where `before` ends.
    pub(super) fn can_set_off(&self, robot: usize, before: &Trajectory, group: &[usize]) -> bool {
        let start = before.last();
        let gap = |track: &Trajectory| (track.position(start.time) - start.position).norm();
        self.floor(robot).nearest(start.position, tolerance::SPLICE / 2.0).is_some()
            && self
                .neighbours(robot, group, start.position, 0.0)
                .all(|it| gap(it.track) >= it.least - tolerance::SPLICE / 2.0)
    }

    /// A robot's trajectory up to where a search can take over at rest: after a stop, and after a straight move
    /// out of a wall's clearance, out of a body, or out of the margin of another robot of its `group`. There is
    /// none if its centre is in a wall.
    pub(super) fn departure(&self, robot: usize, group: &[usize]) -> Option<Trajectory> {
        let on_floor = self.onto_floor(robot)?;
        if self.can_set_off(robot, &on_floor, group) {
            return Some(on_floor);
        }
        let start = on_floor.last();
        let parts = |way: &Trajectory| {
            let end = way.last();
            self.neighbours(robot, group, start.position, way.length()).all(
                |Neighbour { track, wanted, .. }| {
                    let kept =
                        wanted.min((track.position(start.time) - start.position).norm()) - tolerance::SPLICE;
                    (track.position(end.time) - end.position).norm() >= wanted
                        && first_contact(way, track, kept, start.time..end.time).is_none()
                },
            )
        };
        let parted = self.dashes(robot, &on_floor).find(parts);
        Some(parted.unwrap_or(on_floor))
    }

    /// The robot stops, and then goes straight to free space if its centre is clear of the wall.
    pub(super) fn onto_floor(&self, robot: usize) -> Option<Trajectory> {
        let (agent, floor) = (&self.schedule.agents[robot], self.floor(robot));
        let stopped = agent.vehicle.stop(&agent.trajectory, self.start_time(robot));
        let here = stopped.last().position;
        let free = floor.nearest(here, agent.vehicle.radius.max(tolerance::SPLICE))?;
        if (free - here).norm() < tolerance::SPLICE / 2.0 {
            Some(stopped)
        } else {
            agent.vehicle.dash(&stopped, free)
        }
    }

    /// The ways in which `before` can go on straight through free space, the shortest first.
    pub(super) fn dashes<'a>(
        &'a self,
        robot: usize,
        before: &'a Trajectory,
    ) -> impl Iterator<Item = Trajectory> + 'a {
        let (start, vehicle) = (before.last().position, &self.schedule.agents[robot].vehicle);
        let reachable = move |&end: &Point| self.floor(robot).admits(start, end, tolerance::CHECK / 2.0);
        surroundings(start, vehicle.radius).filter(reachable).filter_map(|end| vehicle.dash(before, end))
    }

    /// The obstacles, and the robots that may matter to a robot `within` some distance of a `place`.
    fn neighbours<'a>(
        &'a self,
        robot: usize,
        group: &'a [usize],
        place: Point,
        within: f64,
    ) -> impl Iterator<Item = Neighbour<'a>> {
        let own = &self.schedule.agents[robot].vehicle;
        let others = self.schedule.agents.iter().enumerate().filter(move |(it, agent)| {
            *it != robot && agent.is_placed() && agent.claim.comes_near(place, own.radius + within)
        });
        let robots = others.map(move |(other, agent)| {
            let wanted = own.radius + agent.vehicle.radius;
            let least =
                if group.contains(&other) { wanted } else { own.body_radius + agent.vehicle.body_radius };
            Neighbour { track: &agent.trajectory, least, wanted }
        });
        let obstacles = self
            .schedule
            .obstacles
            .iter()
            .map(|it| &it.obstacle)
            .filter(move |it| it.present.end > self.start_time(robot));
        robots.chain(obstacles.map(move |it| {
            let wanted = own.radius + it.radius;
            Neighbour { track: &it.track, least: wanted, wanted }
        }))
    }
}

/// Places all around `centre`, the nearest first.
pub(super) fn surroundings(centre: Point, radius: f64) -> impl Iterator<Item = Point> {
    LENGTHS.into_iter().flat_map(move |length| {
        let direction = |step| unit(TAU * f64::from(step) / f64::from(DIRECTIONS));
        (0..DIRECTIONS).map(move |step| centre + direction(step) * length * radius.max(LEAST_RADIUS))
    })
}
