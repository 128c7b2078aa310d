//! From a route to the runs in which a base drives it.

use std::f64::consts::PI;

use super::Drive;
use super::clearance::Surroundings;
use super::path::{Run, Station};
use super::route::{GuidePoint, Polyline, turn_at, waits_at};
use super::tuning::curve::{MOST_POINTS, REVERSAL};
use crate::geometry::{Base, Leg, Point, Waypoint, bearing, tolerance, unit, wrapped};
use crate::low_level::Trip;
use crate::low_level::ramp::SAMPLE;

/// How closely the runs keep to the route.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fidelity {
    /// Curves, with a stop only where the route doubles back.
    Loose,
    /// Curves, with a stop wherever the route waits too.
    KeepWaits,
    /// The route's own straight lines, with a stop at each corner.
    Exact,
}

/// How a run begins, or how it ends, seen from that end: the direction is the one into the run.
#[derive(Clone, Copy, Debug)]
pub(super) enum CurveEnd {
    /// At rest, in whichever direction suits it.
    Free,
    /// At rest, and as near to this direction as suits it. The rest is a turn on the spot.
    Facing(f64),
    /// Under way, with this direction, speed and curvature.
    Moving(f64, f64, f64),
}

/// Makes the runs of one trip.
pub(super) struct Shaper<'a> {
    pub trip: &'a Trip,
    pub drive: &'a Drive,
    /// The base's limits less its reserve.
    pub base: Base,
    pub surroundings: Surroundings<'a>,
    /// Whether the runs are driven backwards, if that is not the shaper's to choose.
    pub backwards: Option<bool>,
}

impl Shaper<'_> {
    /// The runs along a route. None if a robot that is moving cannot be led into it.
    pub fn runs(&self, vertices: &[GuidePoint], fidelity: Fidelity) -> Option<Vec<Run>> {
        let stops_at = |three: &[GuidePoint]| match fidelity {
            Fidelity::Loose => turn_at(three) > REVERSAL,
            Fidelity::KeepWaits => turn_at(three) > REVERSAL || waits_at(three, self.trip),
            Fidelity::Exact => turn_at(three) > tolerance::PLANE,
        };
        let stops =
            vertices.windows(3).enumerate().filter(|(_, three)| stops_at(three)).map(|(place, _)| place + 1);
        // The stops that are still to be reached, the nearest last.
        let mut ahead: Vec<usize> = stops.chain([vertices.len() - 1]).rev().collect();
        let (mut runs, mut from): (Vec<Run>, _) = (Vec::new(), 0);
        while let Some(&to) = ahead.last().filter(|&&to| to > from) {
            let line = Polyline::new(&vertices[from..=to]);
            let heading = match runs.last() {
                Some(run) => run.stations.last().map(|end| run.heading(end)),
                None => self.drive.start_heading,
            };
            let goal_heading = self.drive.goal_heading.filter(|_| ahead.len() == 1);
            let moving = runs.is_empty() && self.drive.is_moving();
            match self.run(&line, (heading, goal_heading), moving, fidelity) {
                Ok(run) => {
                    runs.push(run);
                    ahead.pop();
                    from = to;
                }
                // Where there is no room for a curve, the robot stops at the nearest corner of its route.
                Err(trouble) => {
                    let gap = |&place: &usize| (vertices[place].position - trouble).norm();
                    ahead.push((from + 1..to).min_by(|a, b| gap(a).total_cmp(&gap(b)))?);
                }
            }
        }
        Some(runs)
    }

    /// One run along a line, or the place where there is no room for one.
    fn run(
        &self,
        line: &Polyline,
        (heading, goal_heading): (Option<f64>, Option<f64>),
        moving: bool,
        fidelity: Fidelity,
    ) -> Result<Run, Point> {
        let (start, goal) = (line.at(0.0).0, line.at(line.length()).0);
        let motion = self.drive.start_motion;
        let backwards = match heading {
            Some(heading) if moving => {
                self.base.is_differential() && motion.velocity.dot(&unit(heading)) < 0.0
            }
            _ => self.backwards.unwrap_or_else(|| self.is_better_backwards(line, heading, goal_heading)),
        };
        let half_turn = if backwards { PI } else { 0.0 };
        let facing = |heading: Option<f64>, turned: f64| match heading {
            Some(heading) if self.base.is_differential() => CurveEnd::Facing(heading + turned),
            _ => CurveEnd::Free,
        };
        let first = match (facing(heading, half_turn), motion.velocity.norm()) {
            (CurveEnd::Facing(direction), speed) if moving => {
                CurveEnd::Moving(direction, speed, motion.turn_rate / speed)
            }
            (_, speed) if moving => CurveEnd::Moving(bearing(motion.velocity), speed, 0.0),
            (end, _) => end,
        };
        let last = facing(goal_heading, half_turn + PI);

        let straight = line.vertices.windows(3).all(|three| turn_at(three) <= tolerance::PLANE);
        let lined_up = |end: CurveEnd, way: Point| match end {
            CurveEnd::Free => true,
            CurveEnd::Facing(direction) | CurveEnd::Moving(direction, _, 0.0) => {
                wrapped(direction - bearing(way)).abs() < tolerance::LIMIT
            }
            CurveEnd::Moving(..) => false,
        };
        let plain = straight && lined_up(first, goal - start) && lined_up(last, start - goal);
        let mut curve = Err(start);
        if fidelity != Fidelity::Exact
            && !(plain && self.is_alone(line) && self.surroundings.blocks.is_none())
        {
            curve = self.curve(line, first, last, backwards);
            // A curve out of a heading may have no room where one after a turn on the spot has.
            let free = |end: CurveEnd| if let CurveEnd::Facing(_) = end { CurveEnd::Free } else { end };
            if curve.is_err()
                && (!straight || moving)
                && [first, last].iter().any(|end| matches!(end, CurveEnd::Facing(_)))
            {
                curve = self.curve(line, free(first), free(last), backwards);
            }
        }
        let stations = curve.or_else(|trouble| {
            let possible = straight && (!moving || lined_up(first, goal - start));
            possible
                .then(|| self.straight(start, goal, if moving { motion.velocity.norm() } else { 0.0 }))
                .ok_or(trouble)
        })?;
        Ok(Run { stations, backwards, speed_limit: f64::INFINITY })
    }

    /// Whether no body comes near a straight line while the robot is on it.
    fn is_alone(&self, line: &Polyline) -> bool {
        let ((from, start), (to, end)) = (line.at(0.0), line.at(line.length()));
        let own = Leg::between(Waypoint::new(start, from), Waypoint::new(end, to), self.trip.radius);
        let mut alone = true;
        self.surroundings
            .reserved
            .beside((from, to), own.radius, start..end, |leg| alone &= !own.comes_within(leg, 0.0));
        alone
    }

    /// Whether a base that may reverse has less to turn, at the two ends together, if it does. That must be worth any
    /// time that it loses by being slower backwards. An outline with no room to turn has no choice.
    fn is_better_backwards(&self, line: &Polyline, heading: Option<f64>, goal_heading: Option<f64>) -> bool {
        let (start, goal) = self.bearings(line);
        let excess =
            |heading: Option<f64>, way: f64| heading.map_or(0.0, |it| wrapped(it - way).abs() - PI / 2.0);
        let slower = self
            .base
            .max_reverse_speed
            .map_or(0.0, |it| (it.recip() - self.trip.velocity.top_speed().recip()).max(0.0));
        let lost = line.length() * slower * self.base.max_turn_rate / 2.0;
        let is_hemmed_in = heading.is_some()
            && self.trip.rules.narrows.as_ref().is_some_and(|it| !it.roomy.contains(line.at(0.0).0));
        let later = if is_hemmed_in { 0.0 } else { excess(goal_heading, goal + PI) - lost };
        self.base.reverse && self.base.is_differential() && excess(heading, start) + later > tolerance::LIMIT
    }

    /// The directions in which a line leads away from its start, and away from its end.
    pub fn bearings(&self, line: &Polyline) -> (f64, f64) {
        let (length, ahead) = (line.length(), (2.0 * self.longest_step()).min(line.length() / 2.0));
        (bearing(line.at(ahead).0 - line.at(0.0).0), bearing(line.at(length - ahead).0 - line.at(length).0))
    }

    /// The robot is taken to cover a whole step at once, so a step is short beside the robot.
    pub fn longest_step(&self) -> f64 {
        let speed = self.trip.velocity.top_speed();
        self.trip.radius.clamp(speed * SAMPLE / 2.0, speed * SAMPLE * 0.99)
    }

    /// The stations of a straight run that is entered at `speed`. There is one wherever the quickest motion
    /// changes its acceleration, so that the motion is exactly a trapezoid.
    fn straight(&self, from: Point, to: Point, speed: f64) -> Vec<Station> {
        let (length, braking) = ((to - from).norm(), 2.0 * self.base.max_acceleration);
        let top = (length / self.trip.velocity.travel_time(to - from))
            .powi(2)
            .min((braking * length + speed * speed) / 2.0);
        let (cruises, brakes) = ((top - speed * speed) / braking, length - top / braking);
        let longest = self.longest_step().max(length / MOST_POINTS);
        let mut distances = vec![0.0];
        for mark in [cruises, brakes, length] {
            let last = distances[distances.len() - 1];
            if mark == length || (mark - last > 1e-3 * top / braking && mark < length) {
                let parts = ((mark - last) / longest).ceil();
                distances
                    .extend((1..=parts as u32).map(|part| last + (mark - last) * f64::from(part) / parts));
            }
        }
        let (direction, last) = (bearing(to - from), distances.len() - 1);
        let position =
            |place: usize| if place == last { to } else { from.lerp(&to, distances[place] / length) };
        (0..=last).map(|place| Station { position: position(place), direction, curvature: 0.0 }).collect()
    }
}
