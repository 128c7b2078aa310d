//! Automated guided vehicles (AGVs): robots that drive themselves along a route, and keep no timetable.
//!
//! An AGV is planned as a disc with no base. Its trajectory does not say where it is, but how far it may have been
//! *released*. The route is released piece by piece behind that, and the AGV follows at its own speed. No piece is given
//! out until all who are to pass there first have really passed, so nothing rests on when the AGV comes.
//!
//! | File | Job |
//! |---|---|
//! | `grant.rs` | What one AGV has been given, and what it is still owed |
//! | `odometer.rs` | Its velocity, from its poses |
//! | `stretch.rs` | The room that a body may take, whenever it comes |
//! | `../supervisor/agvs.rs` | Recalls a release, and reserves what an AGV that has halted may still drive |
//! | `../supervisor/passing_order.rs` | Gives out the pieces, and keeps the other robots off them |
//! | `../supervisor/delays.rs` | Moves plans later for an AGV that is late |

mod grant;
mod odometer;
mod stretch;

pub(super) use grant::{Grant, STRAIGHTENING};
pub use odometer::Odometer;
use stgcs_core::geometry::{Point, in_range, point_in_range, tolerance};
use stgcs_core::problem::InputError;
pub(super) use stretch::Stretch;

use super::Fleet;
use crate::control::Pose;

/// A fault's message is cut to this many characters.
const LONGEST_MESSAGE: usize = 200;
/// A status may name this many places ahead.
pub const MOST_AHEAD: usize = 1000;

/// A place on an AGV's route, and how the AGV is to drive there from the place before.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Node {
    /// The place.
    pub position: Point,
    /// Which way it is to face there.
    pub heading: Option<f64>,
    /// Its speed limit on the way.
    pub max_speed: f64,
    /// Whether it drives there backwards.
    pub is_backwards: bool,
}

/// How far an AGV may drive.
///
/// A release begins with no nodes. That asks the AGV to stop, and to drop all that it had before. Once its
/// [status](AgvStatus::release) names the release, nodes are added at the end of the base.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Release {
    /// It is never 0, and never used twice.
    pub id: u64,
    /// The number of the base's first node. Nodes are dropped from the start as the AGV passes them, all but the last.
    pub first: u32,
    /// The AGV may drive through these.
    pub base: Vec<Node>,
    /// It will probably be given these next.
    pub horizon: Vec<Node>,
    /// How near it must come to each node.
    pub deviation: f64,
}

/// What keeps an AGV from taking orders.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// It is not heard.
    Offline,
    /// A person has control of it.
    ManualMode,
    /// It reports a fatal error or an emergency stop, or has been paused.
    Error,
    /// It does not know where it is.
    NotLocalised,
    /// It is on another map.
    OtherMap,
    /// It has not taken an order.
    OrderRejected,
}

/// What an AGV's master control knows of it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct AgvStatus {
    /// Where it last said that it is.
    pub pose: Option<Pose>,
    /// Whether it drives or turns.
    pub is_driving: bool,
    /// The release that it keeps to, or 0. It keeps to one from when it has dropped every earlier order, and stands.
    pub release: u64,
    /// How many of that release's nodes it has passed.
    pub passed: u32,
    /// With no release: where it may still drive on an earlier order.
    pub ahead: Vec<Point>,
    /// What is wrong, also in words that follow its name.
    pub fault: Option<(Fault, String)>,
}

impl AgvStatus {
    fn checked(mut self) -> Result<Self, String> {
        if self.ahead.len() > MOST_AHEAD {
            return Err(format!("it names over {MOST_AHEAD} places ahead"));
        }
        for &place in self.pose.iter().map(|it| &it.position).chain(&self.ahead) {
            point_in_range(place).map_err(|error| format!("position: {error}"))?;
        }
        in_range(self.pose.map_or(0.0, |it| it.heading), tolerance::LARGEST_HEADING)
            .map_err(|error| format!("heading: {error}"))?;
        self.fault.iter_mut().for_each(|(_, text)| *text = text.chars().take(LONGEST_MESSAGE).collect());
        Ok(self)
    }
}

impl Fleet {
    /// Takes what is known of an AGV. Say it again at least twice a second.
    #[doc(hidden)]
    pub fn set_agv_status(&mut self, now: f64, robot: &str, status: AgvStatus) -> Result<(), InputError> {
        self.advance(now);
        let checked = self.place_of(robot).and_then(|place| {
            let status =
                if self.config.robots[place].is_agv { status.checked() } else { Err("it is no AGV".into()) };
            Ok((place, status.map_err(|cause| InputError::new(format!("the status of {robot}"), cause))?))
        });
        let (place, status) = self.counting_refusal(checked)?;
        let member = &mut self.members[place];
        if let Some(odometry) = member.grant.hear(self.now, status) {
            member.sensing.hear(
                self.now,
                odometry,
                &self.schedule.agents[place],
                self.config.odometry_timeout,
            );
        }
        Ok(())
    }

    /// The releases that have changed since the last call, each with its robot.
    #[doc(hidden)]
    pub fn take_releases(&mut self) -> Vec<(String, Release)> {
        let (members, site) = (self.members.iter_mut(), &self.schedule.site);
        let changed = members.zip(&self.schedule.agents).filter_map(|(member, agent)| {
            Some((agent.vehicle.name.clone(), member.grant.take_release(agent, site)?))
        });
        changed.collect()
    }
}
