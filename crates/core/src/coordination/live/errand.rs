//! What a resolver is told of a robot's goal, and what it answers.

use crate::problem::Failure;

/// A goal that a robot has been given.
#[derive(Clone, Copy, Debug, Default)]
pub struct Errand {
    /// Robots with one goal are served in the order of this number.
    pub ticket: u64,
    /// When the goal was given.
    pub given: f64,
    /// When the robot last came nearer to it than ever before, or is planned to.
    pub progressed: f64,
    /// Whether the robot cannot get on for some other reason, so that nobody need wait for it.
    pub stalled: bool,
}

/// A robot's place in a queue.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Queue {
    /// The robot that has the goal, or is next to have it.
    pub head: usize,
    /// How many robots are before this one, the head included.
    pub ahead: usize,
}

/// What a resolver found for one robot.
#[derive(Clone, Debug)]
pub enum Answer {
    /// It has a way to its target, at most this many seconds longer than on an empty floor.
    Routed { delay: f64 },
    /// It has a way to a waiting place, about `to_go` seconds from its target, and is in a queue if that is taken.
    Partway { queue: Option<Queue>, to_go: f64 },
    /// It has none.
    Failed(Failure),
    /// It has been taken to a place where it can stay.
    Stopped,
}
