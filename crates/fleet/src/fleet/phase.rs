//! The state of one robot, and every way in which it changes. docs/fleet.md has the diagram.

use stgcs_core::problem::Failure;
use stgcs_core::schedule::Queue;

/// What the fleet is doing about a robot.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) enum Phase {
    /// Its position is not known.
    #[default]
    Unplaced,
    /// Its trajectory ends where it should, at most `delay` seconds later than on an empty floor.
    OnCourse { delay: f64 },
    /// Its trajectory ends somewhere else, and it waits for a plan.
    Waiting,
    /// Its trajectory ends at a waiting place, and is extended as the way opens. The last so many `tries` have not
    /// got it further.
    Partway { queue: Option<Queue>, tries: i32 },
    /// No plan has been found in so many `tries`.
    Blocked { failure: Failure, tries: i32 },
    /// Its trajectory no longer suits the robot or the floor, and must be replaced before it meets a `wall`.
    Unfit { wall: f64 },
    /// It stands off its trajectory.
    Astray,
    /// Its odometry has stopped. If its trajectory has become unfit, `wall` is as there.
    Silent { wall: Option<f64> },
}

/// What can happen to a robot.
#[derive(Clone, Debug)]
pub(super) enum Event {
    /// It was given another goal.
    NewGoal,
    /// Its goal was taken away.
    Cancelled,
    /// The floor or the settings changed, and its trajectory still suits them.
    Reconsidered,
    /// They changed, and it does not. It leaves free space at the time `wall`, which may be infinite.
    Invalidated {
        wall: f64,
    },
    /// The supervisor stopped it as soon as it could, or put it where it was measured to be.
    Stopped,
    /// Its trajectory was cut short further on, retimed, or moved for another robot's sake.
    Amended,
    /// It was measured to be off its trajectory.
    Strayed,
    FellSilent,
    Heard,
    /// A replan found it a way.
    Routed {
        delay: f64,
    },
    /// A replan took it to a waiting place, which is `further` than the last or is the same.
    WentPartway {
        queue: Option<Queue>,
        further: bool,
    },
    /// A replan found it none.
    Failed(Failure),
}

impl Event {
    /// Whether a replan that is under way can no longer be used for the robot.
    pub fn voids_replan(&self) -> bool {
        !matches!(self, Self::NewGoal | Self::Heard)
    }
}

impl Phase {
    /// The phase after an event. `on_course` is whether the robot's trajectory now ends where it should.
    pub fn after(self, event: Event, on_course: bool) -> Self {
        let settled = |delay| if on_course { Self::OnCourse { delay } } else { Self::Waiting };
        match (self, event) {
            (Self::Unplaced, Event::Stopped) => settled(0.0),
            (Self::Unplaced, _) => Self::Unplaced,

            (Self::Silent { wall: Some(wall) }, Event::Heard) => Self::Unfit { wall },
            (Self::Silent { wall: None }, Event::Heard) => settled(f64::INFINITY),
            (Self::Silent { .. }, Event::Invalidated { wall }) => Self::Silent { wall: Some(wall) },
            (silent @ Self::Silent { .. }, _) => silent,
            (Self::Unfit { wall }, Event::FellSilent) => Self::Silent { wall: Some(wall) },
            (_, Event::FellSilent) => Self::Silent { wall: None },

            (_, Event::Strayed) => Self::Astray,
            (_, Event::Routed { delay }) => settled(delay),
            (_, Event::WentPartway { queue, further: true }) if !on_course => {
                Self::Partway { queue, tries: 0 }
            }
            (Self::Astray | Self::Unfit { .. }, Event::Stopped) => settled(0.0),
            (Self::Astray, _) => Self::Astray,
            (_, Event::Invalidated { wall }) => Self::Unfit { wall },
            (unfit @ Self::Unfit { .. }, _) => unfit,

            (_, Event::NewGoal | Event::Cancelled) => settled(f64::INFINITY),
            (_, _) if on_course => settled(f64::INFINITY),
            (Self::Partway { tries, .. }, Event::WentPartway { queue, .. }) => {
                Self::Partway { queue, tries: tries.saturating_add(1) }
            }
            (_, Event::WentPartway { queue, .. }) => Self::Partway { queue, tries: 1 },
            (Self::Blocked { failure: old, tries }, Event::Failed(new)) => {
                // The first wording stays, so that a try that changes nothing republishes nothing.
                let same = (old.status, &old.blockers) == (new.status, &new.blockers);
                Self::Blocked { failure: if same { old } else { new }, tries: tries.saturating_add(1) }
            }
            (_, Event::Failed(failure)) => Self::Blocked { failure, tries: 1 },
            (Self::Blocked { failure, .. }, Event::Reconsidered) => Self::Blocked { failure, tries: 0 },
            (blocked @ Self::Blocked { .. }, _) => blocked,
            (Self::OnCourse { .. } | Self::Waiting | Self::Partway { .. }, _) => Self::Waiting,
        }
    }

    pub fn is_silent(&self) -> bool {
        matches!(self, Self::Silent { .. })
    }

    /// Whether the robot's trajectory cannot stay as it is.
    pub fn must_restart(&self) -> bool {
        matches!(self, Self::Astray | Self::Unfit { .. })
    }
}
