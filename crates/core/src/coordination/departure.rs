//! Where a search can take over from a robot's trajectory: clear of the walls and of other bodies.

use std::f64::consts::TAU;

use super::Coordinator;
use super::tuning::departure::{DIRECTIONS, LEAST_RADIUS, LENGTHS};
use crate::geometry::{Base, Motion, Mover, Point, Trajectory, Waypoint, tolerance, unit};
use crate::problem::Site;
use crate::schedule::Start;
use crate::sorting::sort_by_number;

/// A robot's trajectory up to where a search takes over, and its state there.
pub(crate) struct Departure {
    pub before: Trajectory,
    pub heading: Option<f64>,
    pub motion: Motion,
}

impl Departure {
    /// From the end of `before`, at rest.
    pub fn at_end_of(before: Trajectory) -> Self {
        Self { heading: before.heading(before.last().time), motion: Motion::default(), before }
    }

    pub fn start(&self) -> Waypoint {
        self.before.last()
    }

    /// The whole trajectory, given the part that a search has found.
    ///
    /// That part begins in free space, which may be a rounding error away from the start. It is moved there, with any wait
    /// or turn on the spot that it begins with, since no base could drive the jump.
    pub fn followed_by(&self, onward: &Trajectory) -> Trajectory {
        let (start, first) = (self.start(), onward.first());
        let stands = |it: &&Waypoint| (it.position - first.position).norm() <= tolerance::PLANE;
        let standing = onward.waypoints().iter().take_while(stands).count();
        let moved = onward
            .poses()
            .take(standing)
            .map(|(it, heading)| (Waypoint::new(it.time, start.position), heading));
        let rest = moved.skip(1).chain(onward.poses().skip(standing));
        let onward = Trajectory::through_poses((start, onward.heading(first.time)), rest);
        if self.before.waypoints().len() == 1 { onward } else { self.before.followed_by(&onward) }
    }

    /// Whether a base can drive a `whole` trajectory from the time `since` on.
    ///
    /// A change of velocity counts on the segments on both sides, and neither a stop nor a search sees both at its own
    /// beginning. The end of a hard stop may need more time than a short segment after it gives. And a very short first move
    /// may be turned askew when it is [joined on](Self::followed_by).
    pub fn leads_into(&self, whole: &Trajectory, (base, site): (&Base, &Site), since: f64) -> bool {
        let mut faults = site.beyond_limits(whole, base, Motion::default());
        self.before.waypoints().len() == 1 || !faults.any(|(time, _)| time >= since)
    }
}

/// Another body, and the least [separation](Mover::separation) that a robot may have from it.
struct Neighbour<'a> {
    body: Mover<'a>,
    /// Nearer than this, the robot must move out before a search can begin.
    least: f64,
    /// It then moves out this far.
    wanted: f64,
}

impl Coordinator<'_> {
    /// The departure of a robot that goes on as it is moving, if it is and it can.
    pub(super) fn under_way(&self, robot: usize) -> Option<Departure> {
        let agent = Some(&self.schedule.agents[robot]).filter(|it| !matches!(it.start, Start::Given(..)))?;
        let kept = agent.vehicle.until_junction(&agent.trajectory, self.start_time(robot));
        let motion = agent.trajectory.motion_into(kept.last().time);
        (motion != Motion::default() && self.can_set_off(robot, &kept, &[]))
            .then(|| Departure { motion, ..Departure::at_end_of(kept) })
    }

    /// A robot's departure once it has stopped, or else the start that it was given. With its margins, one that is
    /// parked and in no danger first waits for the start delay. There is none if its centre is in a wall.
    pub(super) fn departure(&self, robot: usize, has_margins: bool) -> Option<Departure> {
        let (agent, delay, start) =
            (&self.schedule.agents[robot], self.schedule.spacing.start_delay, self.start_time(robot));
        if let Start::Given(start, heading, motion) = agent.start {
            return Some(Departure { before: Trajectory::through(start, []), heading, motion });
        }
        let before = self.in_the_clear(robot, &[])?;
        let waits = has_margins
            && delay > 0.0
            && agent.trajectory.motion_into(start) == Motion::default()
            && self.schedule.threat(robot, &agent.trajectory, 0.0, start).is_none();
        Some(Departure::at_end_of(if waits { before.until(before.last().time + delay) } else { before }))
    }

    /// The departures of a group for the joint search: at rest, and clear of each other. Robots that must first stop
    /// all set off at one time.
    pub(super) fn departures_at_rest(&mut self, group: &[usize]) -> Option<Vec<Departure>> {
        if group.iter().all(|&robot| matches!(self.schedule.agents[robot].start, Start::Given(..))) {
            return group
                .iter()
                .map(|&robot| self.departure(robot, false).filter(|it| it.motion == Motion::default()))
                .collect();
        }
        let before = self.agents(group);
        let clear = |&robot: &usize| {
            self.in_the_clear(robot, group).inspect(|it| self.schedule.set_trajectory(robot, it))
        };
        let stops: Option<Vec<Trajectory>> = group.iter().map(clear).collect();
        self.restore(group, before);
        let (stops, spacing) = (stops?, &self.schedule.spacing);
        let ready = stops.iter().map(|it| it.last().time).fold(self.from, f64::max)
            + spacing.start_delay
            + spacing.headway;
        Some(stops.iter().map(|it| Departure::at_end_of(it.until(ready))).collect())
    }

    /// Whether a search can begin where `before` ends.
    fn can_set_off(&self, robot: usize, before: &Trajectory, group: &[usize]) -> bool {
        let start = before.last();
        let own = self.schedule.agents[robot].vehicle.shape().on(before);
        (self.may_be_off_floor(robot, start.position, before.heading(start.time))
            || self.floor(robot).nearest(start.position, tolerance::SPLICE / 2.0).is_some())
            && self
                .neighbours(robot, group, start.position, 0.0)
                .all(|it| it.body.separation(&own, start.time) >= it.least - tolerance::SPLICE / 2.0)
    }

    /// Whether a search can begin at a pose though that is outside the robot's free space: on a station's line, or where
    /// its outline touches no wall.
    pub(super) fn may_be_off_floor(&self, robot: usize, place: Point, heading: Option<f64>) -> bool {
        let (vehicle, floors) = (&self.schedule.agents[robot].vehicle, self.index.floors());
        floors.site().line_under(place, heading).is_some()
            || floors.walls_for(vehicle).is_some_and(|walls| {
                walls.clearance(&vehicle.body().at(place, heading), 0.0) >= -tolerance::CONFLICT
            })
    }

    /// A robot's trajectory up to where a search can take over at rest: after a stop, and after a straight move
    /// out of a wall's clearance, out of a body, or out of the margin of another robot of its `group`. There is
    /// none if its centre is in a wall.
    fn in_the_clear(&self, robot: usize, group: &[usize]) -> Option<Trajectory> {
        let on_floor = self.onto_floor(robot)?;
        if self.can_set_off(robot, &on_floor, group) {
            return Some(on_floor);
        }
        let (start, shape) = (on_floor.last(), self.schedule.agents[robot].vehicle.shape());
        let parts = |way: &Trajectory| {
            let end = way.last();
            self.neighbours(robot, group, start.position, way.length()).all(
                |Neighbour { body, wanted, .. }| {
                    let (own, apart) = (shape.on(way), |time: f64| body.separation(&shape.on(way), time));
                    let kept = wanted.min(apart(start.time)) - tolerance::SPLICE;
                    apart(end.time) >= wanted && own.first_nearer(&body, kept, start.time..end.time).is_none()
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
        if self.may_be_off_floor(robot, here, stopped.heading(stopped.last().time)) {
            return Some(stopped);
        }
        if let Some(way) = self.out_of_keepout(robot, &stopped) {
            return Some(way);
        }
        let free = floor.nearest(here, agent.vehicle.radius.max(tolerance::SPLICE))?;
        if self.index.floors().walls_for(&agent.vehicle).is_some() {
            // An outline that is in a wall would only press further into it by turning.
            return None;
        }
        if (free - here).norm() < tolerance::SPLICE / 2.0 {
            Some(stopped)
        } else {
            agent.vehicle.dash_on(&self.schedule.site, &stopped, free)
        }
    }

    /// The shortest straight way out for a robot that stands where a keepout zone has since been put.
    fn out_of_keepout(&self, robot: usize, stopped: &Trajectory) -> Option<Trajectory> {
        let (vehicle, floors, here) =
            (&self.schedule.agents[robot].vehicle, self.index.floors(), stopped.last().position);
        floors.site().zones_near((here, here), vehicle.radius - tolerance::SPLICE, |it| it.keepout).next()?;
        let (floor, open) = (self.floor(robot), floors.open(vehicle.radius));
        let inside = open.nearest(here, vehicle.margin().max(tolerance::SPLICE))?;
        let mut ends: Vec<Point> = floor.regions().iter().map(|it| it.nearest(here)).collect();
        sort_by_number(&mut ends, |it| (it - here).norm());
        let mut ways = ends
            .into_iter()
            .filter(|&end| open.admits(inside, end, tolerance::CHECK))
            .filter_map(|end| vehicle.dash_on(&self.schedule.site, stopped, end));
        ways.find(|way| self.schedule.has_room(robot, way, self.junction(robot)))
    }

    /// The ways in which `before` can go on straight through free space without pressing on an obstacle, the shortest first.
    pub(super) fn dashes<'a>(
        &'a self,
        robot: usize,
        before: &'a Trajectory,
    ) -> impl Iterator<Item = Trajectory> + 'a {
        let (start, vehicle) = (before.last().position, &self.schedule.agents[robot].vehicle);
        let reachable = move |&end: &Point| {
            self.floor(robot).admits(start, end, tolerance::CHECK / 2.0)
                && !self
                    .schedule
                    .obstacles
                    .iter()
                    .any(|it| it.is_brushed(vehicle, before, before.last().time, end))
        };
        let ways = surroundings(start, vehicle.radius)
            .filter(reachable)
            .filter_map(|end| vehicle.dash_on(&self.schedule.site, before, end));
        ways.filter(move |way| self.obeys(robot, way))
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
            Neighbour { body: agent.mover(), least, wanted }
        });
        let obstacles =
            self.schedule.obstacles.iter().filter(move |it| it.obstacle.present.end > self.start_time(robot));
        robots.chain(obstacles.map(move |it| {
            let wanted = own.radius + it.obstacle.radius;
            Neighbour { body: it.mover(), least: wanted, wanted }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hard_stop_does_not_lead_into_a_very_short_segment() {
        let base = Base::new(crate::geometry::BaseKind::Holonomic, 1.0, 1.5, 2.0);
        let along = |time: f64, x: f64| Waypoint::new(time, Point::new(x, 0.0));
        for (seconds, is_drivable) in [(0.05, false), (0.25, true)] {
            let rests = [along(0.2, 0.033), along(0.2 + seconds, 0.033), along(9.0, 0.033)];
            let whole = Trajectory::through(along(0.0, 0.0), rests).with_headings(vec![0.0; 4]).unwrap();
            // The short segment is the search's first, or the departure's last.
            for start in [0.2, 0.2 + seconds] {
                assert_eq!(
                    Departure::at_end_of(whole.until(start)).leads_into(
                        &whole,
                        (&base, &Site::default()),
                        0.2
                    ),
                    is_drivable
                );
            }
        }
    }

    #[test]
    fn a_tiny_first_move_that_the_join_turns_askew_is_refused() {
        let base = Base::new(crate::geometry::BaseKind::Differential, 1.0, 1.5, 2.0);
        for (length, is_drivable) in [(1e-4, false), (0.01, true)] {
            let waypoints =
                [(1.0, 0.0), (1.25, 0.0), (1.5, length)].map(|(time, x)| Waypoint::new(time, Point::x() * x));
            let onward = Trajectory::new(waypoints.into()).unwrap().with_headings(vec![0.0; 3]).unwrap();
            let departure =
                Departure::at_end_of(Trajectory::standing(0.0, Point::new(0.0, 2e-5), Some(0.0)).until(1.0));
            let whole = departure.followed_by(&onward);
            assert_eq!(departure.leads_into(&whole, (&base, &Site::default()), 0.5), is_drivable);
        }
    }

    #[test]
    fn a_route_that_begins_a_rounding_error_away_is_joined_with_no_jump() {
        let along = |time: f64, x: f64, y: f64| Waypoint::new(1.8e9 + time, Point::new(x, y));
        let departure =
            Departure::at_end_of(Trajectory::through(along(0.0, 0.0, 0.0), [along(1.0, 1.0, 2e-8)]));
        let whole = departure.followed_by(&Trajectory::through(along(1.0, 1.0, 0.0), [along(2.0, 2.0, 0.0)]));
        assert_eq!(whole.waypoints(), [along(0.0, 0.0, 0.0), along(1.0, 1.0, 2e-8), along(2.0, 2.0, 0.0)]);
    }

    #[test]
    fn a_turn_on_the_spot_a_rounding_error_away_is_joined_with_no_slip() {
        let base = Base::new(crate::geometry::BaseKind::Differential, 1.0, 1.5, 2.0);
        let departure = Departure::at_end_of(Trajectory::standing(0.0, Point::new(0.0, 2e-5), Some(0.05)));
        let waypoints =
            [(0.0, 0.0), (0.25, 0.0), (0.5, 0.02)].map(|(time, x)| Waypoint::new(time, Point::x() * x));
        let onward = Trajectory::new(waypoints.into()).unwrap().with_headings(vec![0.05, 0.0, 0.0]).unwrap();
        let whole = departure.followed_by(&onward);
        assert_eq!(crate::geometry::undrivable(&whole, &base, Motion::default()).next(), None);
        assert_eq!((whole.first(), whole.last()), (departure.start(), onward.last()));
    }
}
