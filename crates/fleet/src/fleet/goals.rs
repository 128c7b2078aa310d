//! Giving robots their goals, and taking them away.

use stgcs_core::geometry::{Point, unit, wrapped};
use stgcs_core::problem::{Goal, InputError};

use super::member::GoalState;
use super::{Fleet, HEADING_TOLERANCE};

/// A goal that is within so many metres and radians of the one that a robot has is the same goal.
const SAME_GOAL: (f64, f64) = (0.01, 0.02);
/// A goal that comes within this many seconds of the last may be the same one again, through a transform that jitters.
/// It may then differ by as much as a robot may miss a goal by.
const REPEATED: f64 = 1.0;
/// That is half of its margin, and this many metres at most.
const NEAR_ENOUGH: f64 = 0.05;
/// A goal is straight ahead of a robot if it is at most this share of its distance to one side.
const STRAIGHT_AHEAD: f64 = 0.1;

impl Fleet {
    /// Gives robots new goals, to be planned together. Returns the number by which their statuses will
    /// know these goals, which rises with each call.
    ///
    /// A robot that has been planned keeps its goal if the new one is within 1 cm and 0.02 rad of that. While goals come
    /// less than a second apart, those limits are half of its tracking margin, up to 5 cm, and 0.05 rad.
    pub fn set_goals(&mut self, goals: &[(&str, Goal)]) -> Result<u64, InputError> {
        let mut named = vec![false; self.members.len()];
        let check = |&(robot, goal): &(&str, Goal)| {
            let place = self.place_of(robot)?;
            if std::mem::replace(&mut named[place], true) {
                return Err(InputError::new("goals", format!("{robot} is named twice")));
            }
            goal.validate(robot).map(|()| (place, goal))
        };
        let checked: Result<Vec<_>, _> = goals.iter().map(check).collect();
        let checked = self.counting_refusal(checked)?;
        self.goals += 1;
        for (place, sent) in checked {
            let (goal, reachable) = match self.members[place].goal_state {
                GoalState::Given { goal: old, reachable, .. } if self.is_repeat(place, old, sent) => {
                    (old, reachable)
                }
                _ => (sent, self.reachable(place, sent)),
            };
            let (member, agent) = (&mut self.members[place], &self.schedule.agents[place]);
            let arrival =
                member.goal().and(member.arrival(agent)).filter(|_| member.destination() != Some(reachable));
            if let Some(arrival) = arrival.filter(|&it| it <= self.now) {
                self.agenda.note_stay(self.now - arrival);
            }
            (member.last_sent, member.is_complete) = (Some((self.now, sent)), false);
            member.set_goal(goal, reachable, self.goals, self.now, agent);
        }
        Ok(self.goals)
    }

    /// Takes a robot's goal away. It stops at the first place where it can stay.
    pub fn cancel(&mut self, robot: &str) -> Result<(), InputError> {
        let place = self.counting_refusal(self.place_of(robot))?;
        self.members[place].cancel(self.now, &self.schedule.agents[place]);
        Ok(())
    }

    /// Notes that whoever gave a robot its goal has finished with that, as when an action has succeeded. The robot
    /// still returns there after stepping aside. But if something else moves it, it loses the goal, and stays where it
    /// is left.
    pub fn complete(&mut self, robot: &str) -> Result<(), InputError> {
        let place = self.counting_refusal(self.place_of(robot))?;
        self.members[place].is_complete = true;
        Ok(())
    }

    /// The pose that stands in for a goal: a station, or where the robot is already, or the nearest free one, or the goal
    /// itself. A robot that a new rule has found at its goal takes the nearest place where it may stay.
    pub(super) fn reachable(&self, robot: usize, goal: Goal) -> Goal {
        let (agent, within) = (&self.schedule.agents[robot], self.config.goal_tolerance);
        if let Some(station) = self.site().docking(goal, within) {
            return station;
        }
        let is_there =
            self.members[robot].goal() == Some(goal) && agent.arrival() <= self.now && agent.ends_at(goal);
        let floors = self.floor.as_ref().map(|it| &it.spaces);
        let free = is_there.then(|| self.way_out(robot)).flatten();
        let free = free.or_else(|| floors?.nearest(&agent.vehicle, goal, within)).unwrap_or(goal.position);
        let fits = |position: &Point| {
            floors.is_some_and(|it| it.fits(&agent.vehicle, Goal::new(*position).facing(goal.heading)))
        };
        let spot = self.spot_beside(robot, free).filter(fits);
        Goal::new(spot.unwrap_or(free)).facing(goal.heading)
    }

    /// Where a differential base stands, if `goal` is so near that to turn there and back would gain nothing.
    fn spot_beside(&self, robot: usize, goal: Point) -> Option<Point> {
        let agent = &self.schedule.agents[robot];
        let (end, is_standing) =
            (Goal::end_of(&agent.trajectory), agent.is_placed() && agent.arrival() <= self.now);
        agent.vehicle.base.filter(|base| base.is_differential() && is_standing)?;
        let (way, facing) = (goal - end.position, unit(end.heading?));
        let is_ahead =
            way.dot(&facing) > SAME_GOAL.0 && way.perp(&facing).abs() <= STRAIGHT_AHEAD * way.norm();
        (way.norm() <= self.near_enough(robot) && !is_ahead).then_some(end.position)
    }

    /// Whether a `new` goal is the `old` one again. Until a replan has begun on that, to change it costs nothing.
    fn is_repeat(&self, robot: usize, old: Goal, new: Goal) -> bool {
        let member = &self.members[robot];
        let limits = match member.last_sent {
            Some((sent, _)) if self.now < sent + REPEATED => {
                (self.near_enough(robot).max(SAME_GOAL.0), HEADING_TOLERANCE / 2.0)
            }
            _ => SAME_GOAL,
        };
        self.goals_dispatched >= member.history.ticket.number && are_alike(old, new, limits)
    }

    /// Gives each robot the last of a stream of goals that has ended, if it was passed over as a repeat.
    pub(super) fn settle_goals(&mut self) {
        for robot in 0..self.members.len() {
            let ended = self.members[robot].last_sent.take_if(|(sent, _)| self.now >= *sent + REPEATED);
            if let (Some((_, last)), GoalState::Given { goal, id, .. }) =
                (ended, self.members[robot].goal_state)
                && !are_alike(goal, last, SAME_GOAL)
            {
                let reachable = self.reachable(robot, last);
                self.members[robot].set_goal(last, reachable, id, self.now, &self.schedule.agents[robot]);
            }
        }
    }

    fn near_enough(&self, robot: usize) -> f64 {
        (self.config.margin(robot) / 2.0).min(NEAR_ENOUGH)
    }
}

fn are_alike(a: Goal, b: Goal, (distance, angle): (f64, f64)) -> bool {
    let faces_alike = match (a.heading, b.heading) {
        (Some(a), Some(b)) => wrapped(b - a).abs() <= angle,
        (a, b) => a == b,
    };
    (b.position - a.position).norm() <= distance && faces_alike
}
