//! Gives each robot goal after goal, as a warehouse management system would.

use stgcs_core::geometry::Point;
use stgcs_core::problem::InputError;

use super::{Events, Floor, SimulatedRobot, Simulation};
use crate::fleet::Goal;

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
}

impl Simulation {
    /// Notes arrivals, chooses new goals, and sends those that the planner has not heard.
    pub(super) fn dispatch_goals(&mut self, events: &mut Events) -> Result<(), InputError> {
        let Self { now, goals: Some(source), robots, floor, .. } = self else { return Ok(()) };
        for robot in 0..robots.len() {
            let has_arrived = robots[robot].has_arrived();
            let duty = &mut robots[robot].duty;
            if let Some(assignment) = duty.assignment.take_if(|_| has_arrived) {
                duty.busy_until = *now + source.work_time();
                events.arrivals.push((robot, assignment));
                self.report.goals += 1;
            }
            // At the end, a robot gets another goal only if it would be left in an aisle or at a station.
            let goes_on =
                !self.is_winding_down || duty.place.is_none_or(|it| source.stations().contains(&it));
            if duty.assignment.is_none() && duty.busy_until <= *now && goes_on {
                let request = GoalRequest { robot, robots, floor, is_last: self.is_winding_down };
                let goal = source.next_goal(&request);
                robots[robot].duty.assignment = Some(Assignment { goal, given: *now, id: None });
                robots[robot].duty.place = Some(goal.position);
            }
        }
        if self.planner.is_down { Ok(()) } else { self.send_goals() }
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
