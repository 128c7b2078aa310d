//! Joins a trip's [lanes](super::lanes) and its guide into the runs that a base drives.

use super::clearance::Surroundings;
use super::lanes::Lane;
use super::path::Run;
use super::route::GuidePoint;
use super::shape::{Fidelity, Shaper};
use crate::geometry::{Motion, Point, tolerance, unit};
use crate::low_level::{Drive, Trip};

impl Shaper<'_> {
    /// The runs of a whole trip, given its guide. With curves, a lane flows into the guide if it can be driven the same
    /// way round. Any other lane is a run of its own.
    pub fn runs_with_lanes(&self, guide: &[GuidePoint], fidelity: Fidelity) -> Option<Vec<Run>> {
        let (mut exit, mut entry) = (&self.trip.rules.exit[..], &self.trip.rules.entry[..]);
        let has_guide = guide.len() > 1;
        let (first, last) = (
            exit.last().filter(|it| it.docking_speed.is_none()),
            entry.first().filter(|it| it.docking_speed.is_none()),
        );
        let backwards = self.way_round(first, last);
        let flows =
            |it: &&Lane| fidelity == Fidelity::Loose && has_guide && Some(it.is_backwards()) == backwards;
        let (first, last) = (first.filter(flows), last.filter(flows));
        (exit, entry) =
            (&exit[..exit.len() - usize::from(first.is_some())], &entry[usize::from(last.is_some())..]);

        let at = |position: Point, time: f64| GuidePoint { position, stay: time..time };
        let before = first.map(|it| at(it.from, guide[0].stay.start - it.duration(self.trip)));
        let after = last.map(|it| at(it.to, guide[guide.len() - 1].stay.end + it.duration(self.trip)));
        let mut middle: Vec<GuidePoint> =
            before.into_iter().chain(guide.iter().cloned()).chain(after).collect();
        // A guide's ends are in its free space, and the robot's may be a little outside.
        let end = middle.len() - 1;
        middle[0].position = exit.last().map_or(self.trip.start.position, |it| it.to);
        let goal = entry.first().map_or(self.trip.goal, |it| it.from);
        match end {
            0 => middle.push(at(goal, middle[0].stay.end + tolerance::RAMP)),
            _ => middle[end].position = goal,
        }
        middle.dedup_by(|a, b| (a.position - b.position).norm() <= tolerance::SPLICE);

        let mut runs = Vec::new();
        for lane in exit {
            runs.push(self.lane(lane, runs.is_empty())?);
        }
        let drive = Drive {
            start_heading: exit.last().map(|it| it.heading).or(self.drive.start_heading),
            start_motion: if exit.is_empty() { self.drive.start_motion } else { Motion::default() },
            goal_heading: entry.first().map(|it| it.heading).or(self.drive.goal_heading),
            ..*self.drive
        };
        let narrows = self.trip.rules.narrows.as_ref();
        let is_narrow = first.or(last).is_some() || narrows.is_some_and(|it| it.roomy != self.trip.space);
        let surroundings =
            Surroundings { blocks: narrows.filter(|_| is_narrow).map(|it| &*it.walls), ..self.surroundings };
        let backwards = backwards.filter(|_| first.or(last).is_some());
        runs.extend(Shaper { drive: &drive, surroundings, backwards, ..*self }.runs(&middle, fidelity)?);
        for lane in entry {
            runs.push(self.lane(lane, runs.is_empty())?);
        }
        Some(runs)
    }

    /// Whether the guide is driven backwards, if the lanes beside it or the robot's motion have a say in that.
    fn way_round(&self, first: Option<&Lane>, last: Option<&Lane>) -> Option<bool> {
        let is_as_fast_backwards = self.base.reverse && self.base.max_reverse_speed.is_none();
        let has_only_that_lane = self.trip.rules.exit.len() == usize::from(first.is_some());
        match self.drive.start_heading {
            Some(heading) if self.drive.is_moving() && has_only_that_lane => {
                Some(self.drive.start_motion.velocity.dot(&unit(heading)) < 0.0)
            }
            _ => first
                .or(last)
                .map(|_| is_as_fast_backwards && first.iter().chain(&last).all(|it| it.is_backwards())),
        }
    }

    /// The run along one lane. If it `is_first`, the robot may be moving already.
    fn lane(&self, lane: &Lane, is_first: bool) -> Option<Run> {
        let moving = is_first && self.drive.is_moving();
        if moving && self.drive.start_motion.velocity.dot(&(lane.to - lane.from)) <= 0.0 {
            return None;
        }
        let limit = lane.docking_speed.filter(|&it| it < self.trip.velocity.top_speed());
        let velocity =
            limit.map_or(Ok(self.trip.velocity), |it| self.trip.velocity.with_max_speed(it)).ok()?;
        let drive = match moving {
            true => Drive {
                start_heading: self.drive.start_heading.or(Some(lane.heading)),
                goal_heading: Some(lane.heading),
                ..*self.drive
            },
            false => Drive {
                start_heading: Some(lane.heading),
                start_motion: Motion::default(),
                goal_heading: None,
                ..*self.drive
            },
        };
        let surroundings = Surroundings {
            blocks: self.trip.rules.narrows.as_ref().map(|it| &*it.walls),
            ..self.surroundings
        };
        let (trip, now) = (Trip { velocity, ..self.trip.clone() }, self.trip.start.time);
        let shaper = Shaper {
            trip: &trip,
            drive: &drive,
            surroundings,
            backwards: Some(lane.is_backwards()),
            base: self.base,
        };
        let ends = [(lane.from, now), (lane.to, now + lane.duration(self.trip))];
        // A robot that is under way may not be quite in line, and then needs a curve.
        let fidelity = if moving && lane.docking_speed.is_none() { Fidelity::Loose } else { Fidelity::Exact };
        let run = shaper
            .runs(&ends.map(|(position, time)| GuidePoint { position, stay: time..time }), fidelity)?
            .pop()?;
        Some(Run { speed_limit: limit.unwrap_or(f64::INFINITY), ..run })
    }
}
