//! Tells which robots a change of the obstacles may have opened a way for.
//!
//! A tracker reports many times a second, and some obstacle has nearly always changed. One that appears opens nothing,
//! and whom it threatens is found by [`threats`](super::threats).

use std::collections::HashMap;

use stgcs_core::geometry::Bounds;
use stgcs_core::schedule::{Agent, Prediction};

use super::Fleet;
use super::member::Member;
use super::phase::Phase;
use super::tuning::retry::NEARBY;

impl Fleet {
    /// Takes the sources' obstacles into the schedule.
    pub(super) fn obstacles_changed(&mut self) {
        let before = std::mem::replace(&mut self.schedule.obstacles, self.sources.predictions());
        let current = self.schedule.obstacles.clone();
        let by_name: HashMap<_, _> = current.iter().map(|it| (&it.obstacle.name, it)).collect();
        let has_left = |old: &&Prediction| !by_name.get(&old.obstacle.name).is_some_and(|it| it.is_as(old));
        self.note_openings(&before.iter().filter(has_left).collect::<Vec<_>>());
        self.agenda.obstacles_changed = self.now;
        self.members.iter_mut().for_each(|member| member.outlook.expire());
    }

    /// Notes that these predictions no longer hold.
    pub(super) fn note_openings(&mut self, left: &[&Prediction]) {
        for (member, agent) in self.members.iter_mut().zip(&self.schedule.agents) {
            if left.iter().any(|it| may_have_hindered(it, member, agent, self.now)) {
                member.outlook.opened = self.now;
            }
        }
    }
}

/// Whether an obstacle may be why a robot is blocked or delayed.
fn may_have_hindered(prediction: &Prediction, member: &Member, agent: &Agent, now: f64) -> bool {
    let is_near = |until: f64| {
        let ends = [now, until].map(|time| agent.trajectory.position(time));
        prediction.reaches(&Bounds::around(ends).grown(agent.vehicle.radius + NEARBY))
    };
    match member.phase() {
        Phase::Blocked { failure, .. } => {
            failure.blockers.contains(&prediction.obstacle.name) || (prediction.is_guessed() && is_near(now))
        }
        // A way round what stands may lead anywhere.
        _ => !prediction.is_guessed() || is_near(prediction.obstacle.present.end),
    }
}
