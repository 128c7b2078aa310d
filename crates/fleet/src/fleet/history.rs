//! Why a robot is replanned, and how its replans have gone.

use stgcs_core::schedule::{Agent, Ticket};

use super::tuning::review::{LEAST_GAIN, REVIEW};

/// Why a robot is replanned. The most pressing comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Task {
    /// Its goal was cancelled.
    Stop,
    /// It is not where its trajectory says, or the trajectory no longer suits the floor or the robot.
    Restart,
    /// An obstacle or another robot's body is in the way of its trajectory.
    Dodge,
    /// It has stood for long, and is to go before the others. It may have another task besides.
    GoFirst,
    /// It has a new goal, or its trajectory was cut short.
    Plan,
    /// Its trajectory ends at a waiting place, and may go further now.
    Extend,
    /// It had no way to its goal, but may have one now.
    Retry,
    /// It may have a much better way now.
    Review,
    /// It is in a deadlock, and the search for a way out is to go on.
    Resolve,
}

/// One replan of a robot.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Attempt {
    /// When its job was handed out, and when that was back.
    pub began: f64,
    pub time: f64,
    /// The [count of changes](super::agenda::Agenda::changes) that it knew of.
    pub changes: u64,
    pub task: Option<Task>,
    /// Whether the robot's trajectory changed.
    pub rerouted: bool,
}

/// How a robot's replans have gone.
#[derive(Debug, Default)]
pub(super) struct History {
    pub last: Attempt,
    /// The count of changes when its route was last found good enough.
    pub reviewed: u64,
    /// How many better routes to this goal have been spoilt again at once.
    pub regrets: i32,
    /// Whether it has been put off on its way to this goal, to let another robot through.
    pub gave_way: bool,
    /// When it was last planned by a job that had the whole time limit.
    pub tried_in_full: f64,
    /// When it was last tried [before the others](Task::GoFirst).
    pub went_first: f64,
    pub ticket: Ticket,
    /// The least time to go from any waiting place that it has had for this goal.
    nearest: f64,
    /// If it queues: when the trajectory of the queue's head ended, as its last replan saw it.
    pub head_arrival: f64,
}

impl History {
    /// The robot has been given another goal, with this number.
    pub fn note_goal(&mut self, number: u64, now: f64) {
        (self.regrets, self.gave_way, self.nearest) = (0, false, f64::INFINITY);
        self.ticket = Ticket { number, given: now, progressed: now, stalled: false };
    }

    /// Notes that the robot has a route to its goal, with this `arrival`.
    pub fn note_route(&mut self, arrival: f64) {
        (self.nearest, self.ticket.progressed) = (f64::INFINITY, arrival);
    }

    /// Notes that the robot gets to a waiting place at `arrival`, with so many seconds `to_go` from there. If it
    /// queues, the trajectory of the queue's `head` is given.
    pub fn note_waiting_place(&mut self, arrival: f64, to_go: f64, head: Option<&Agent>) {
        if to_go < self.nearest - LEAST_GAIN || head.is_some() {
            (self.nearest, self.ticket.progressed) = (head.map_or(to_go, |_| f64::INFINITY), arrival);
        }
        self.head_arrival = head.map_or(0.0, Agent::arrival);
    }

    /// Notes a replan, and whether it undid the better route that the one before had found.
    pub fn note(&mut self, attempt: Attempt) {
        let before = std::mem::replace(&mut self.last, attempt);
        let improved = before.task == Some(Task::Review) && before.rerouted;
        if improved && attempt.task == Some(Task::Dodge) && attempt.time < before.time + REVIEW.1 {
            self.regrets = self.regrets.saturating_add(1);
        }
    }
}
