//! Gives each robot goal after goal, as a warehouse management system would.

use std::ops::Range;

use stgcs_core::geometry::{Point, Trajectory};
use stgcs_core::problem::InputError;

use super::floor::APART;
use super::link::Reading;
use super::{Events, Floor, SimulatedRobot, Simulation};
use crate::fleet::Goal;

/// The dispatcher knows after this many seconds that a robot has been switched off.
const NOTICED: f64 = 3.0;
/// The stretch that was released to such a robot is taken to begin and end within these seconds of its last odometry.
const RELEASED: Range<f64> = -1.0..3.0;
/// The seconds between the places by which that stretch is known.
const SAMPLE: f64 = 0.25;

/// Chooses where robots go.
pub trait GoalSource {
    /// A robot's next goal.
    fn next_goal(&mut self, request: &GoalRequest) -> Goal;

    /// For how many seconds a robot that has just arrived stays at its goal.
    fn work_time(&mut self) -> f64 {
        0.0
    }

    /// The goals that robots share, and so must leave at the end of a run.
    fn stations(&self) -> &[Point] {
        &[]
    }
}

/// What a [`GoalSource`] may go by.
pub struct GoalRequest<'a> {
    /// The robot that needs a goal.
    pub robot: usize,
    /// All the robots.
    pub robots: &'a [SimulatedRobot],
    /// The floor.
    pub floor: &'a Floor,
    /// Whether the robot will stay there for ever, so that it must not be a station.
    pub is_last: bool,
}

impl GoalRequest<'_> {
    /// Whether a robot that has been switched off may be at this place. A goal there would be called off.
    pub fn is_closed(&self, place: Point) -> bool {
        is_closed(self.robots, place)
    }
}

/// A goal that a robot has been given.
#[derive(Clone, Copy, Debug)]
pub struct Assignment {
    /// The goal.
    pub goal: Goal,
    /// When it was given.
    pub given: f64,
    /// The fleet's number for it, once the planner has been told.
    pub(super) id: Option<u64>,
}

/// What the dispatcher keeps about one robot.
#[derive(Default)]
pub(super) struct Duty {
    /// The goal that it has yet to reach.
    pub assignment: Option<Assignment>,
    /// Where its latest goal is, unless that was called off.
    pub place: Option<Point>,
    /// It gets no new goal before this time.
    busy_until: f64,
    /// The places where it may be, once it is known to be switched off.
    pub closes: Vec<Point>,
}

impl Simulation {
    /// Notes arrivals, chooses new goals, and sends those that the planner has not heard.
    pub(super) fn dispatch_goals(&mut self, events: &mut Events) -> Result<(), InputError> {
        if self.goals.is_some() && !self.planner.is_down {
            self.work_around_switched_off()?;
        }
        let Self { now, goals: Some(source), robots, floor, .. } = self else { return Ok(()) };
        for robot in 0..robots.len() {
            let (has_arrived, is_on) = (robots[robot].has_arrived(), robots[robot].switched_off.is_none());
            let duty = &mut robots[robot].duty;
            if let Some(assignment) = duty.assignment.take_if(|_| has_arrived) {
                duty.busy_until = *now + source.work_time();
                events.arrivals.push((robot, assignment));
                self.report.goals += 1;
            }
            // At the end, a robot gets another goal only if it would be left in an aisle or at a station.
            let goes_on =
                !self.is_winding_down || duty.place.is_none_or(|it| source.stations().contains(&it));
            if duty.assignment.is_none() && duty.busy_until <= *now && goes_on && is_on {
                let request = GoalRequest { robot, robots, floor, is_last: self.is_winding_down };
                let goal = source.next_goal(&request);
                robots[robot].duty.assignment = Some(Assignment { goal, given: *now, id: None });
                robots[robot].duty.place = Some(goal.position);
            }
        }
        if self.planner.is_down { Ok(()) } else { self.send_goals() }
    }

    /// Calls off the goal of each robot that is switched off, and the goals that it covers.
    fn work_around_switched_off(&mut self) -> Result<(), InputError> {
        for index in 0..self.robots.len() {
            let robot = &self.robots[index];
            if robot.switched_off.is_some_and(|since| self.now > since + NOTICED)
                && robot.duty.closes.is_empty()
            {
                let closes = possible_places(robot);
                self.fleet.cancel(robot.name())?;
                self.robots[index].duty = Duty { closes, ..Duty::default() };
            } else if robot.assignment().is_some_and(|it| is_closed(&self.robots, it.goal.position)) {
                self.call_off(index, self.now)?;
            }
        }
        Ok(())
    }

    fn send_goals(&mut self) -> Result<(), InputError> {
        let unsent = |robot: &SimulatedRobot| robot.assignment().filter(|it| it.id.is_none());
        let goals: Vec<_> = self.robots.iter().filter_map(|it| Some((it.name(), unsent(it)?.goal))).collect();
        if !goals.is_empty() {
            let id = self.fleet.set_goals(&goals)?;
            for assignment in self.robots.iter_mut().filter_map(|it| it.duty.assignment.as_mut()) {
                assignment.id.get_or_insert(id);
            }
        }
        Ok(())
    }

    /// Cancels a robot's goal, and says whether it had one. It gets the next at the time `until`.
    pub(super) fn call_off(&mut self, robot: usize, until: f64) -> Result<bool, InputError> {
        let robot = &mut self.robots[robot];
        if self.planner.is_down || robot.assignment().is_none() {
            return Ok(false);
        }
        robot.duty = Duty { busy_until: until, ..Duty::default() };
        self.fleet.cancel(robot.name()).map(|()| true)
    }
}

fn is_closed(robots: &[SimulatedRobot], place: Point) -> bool {
    robots.iter().flat_map(|robot| &robot.duty.closes).any(|closed| (closed - place).norm() < APART)
}

/// Where a robot that is switched off stands, and the stretch that was released to it. That is the rest of its route
/// unless it promised to keep to releases.
fn possible_places(robot: &SimulatedRobot) -> Vec<Point> {
    let Some([Reading { measured, skew }, _]) = robot.channel.odometry else { return vec![robot.position()] };
    let heard = measured.stamp - skew;
    let from = heard + RELEASED.start;
    let stretch = |course: &Trajectory| {
        let until = if robot.channel.has_promised { heard + RELEASED.end } else { course.last().time };
        let times = (0..).map(|sample| from + f64::from(sample) * SAMPLE);
        times.take_while(|&time| time < until + SAMPLE).map(|time| course.position(time)).collect::<Vec<_>>()
    };
    robot.courses_since(from).flat_map(stretch).chain([robot.position()]).collect()
}
