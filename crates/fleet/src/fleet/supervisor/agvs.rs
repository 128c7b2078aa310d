//! Keeps an [AGV](crate::fleet::agv)'s trajectory and reservations true to what it may really do.
//!
//! A base cannot be taken back. To stop an AGV is to *recall* its release, and all of the base stays reserved until the
//! AGV confirms that it has dropped it. The AGV is then taken up where it stands.

use std::sync::Arc;

use stgcs_core::coordination::place;
use stgcs_core::geometry::{Point, Trajectory};
use stgcs_core::schedule::Uncertainty;

use super::conduct::KEEPING_ON;
use super::{Braking, Event, Rule, Supervisor};
use crate::fleet::agv::Fault;

/// An AGV that has not got on for so many seconds has halted, and after so many its release is recalled.
const STALL: (f64, f64) = (2.0, 10.0);
/// While it is halted, its reservation follows it this often, in seconds.
const RENEWAL: f64 = 0.25;

impl Supervisor<'_> {
    /// Draws the conclusions from an AGV's status, or from the lack of it.
    pub(super) fn locate_agv(&mut self, robot: usize) {
        let (now, margin) = (self.now, self.margin(robot));
        self.members[robot].grant.accrue(&self.schedule.agents[robot].trajectory, now);
        if self.must_recall(robot) {
            self.members[robot].grant.recall(now);
        }
        let grant = &mut self.members[robot].grant;
        let is_new = !grant.is_confirmed && grant.is_kept();
        if is_new {
            grant.confirm();
        }
        let has_been_moved = grant.is_confirmed && !grant.has_nodes() && grant.offset() > margin;
        let is_halted = !grant.is_confirmed || grant.fault(now).is_some() || grant.stalled_for(now) > STALL.0;
        let was_halted = std::mem::replace(&mut grant.is_halted, is_halted);

        let measured = grant.pose.map(|it| it.position).or(self.config.robots[robot].start);
        let is_taken_up = is_new || has_been_moved || grant.tip().is_none();
        let rest = if is_taken_up { measured } else { grant.tip().filter(|_| is_halted && !was_halted) };
        if has_been_moved {
            self.members[robot].leave_where_it_is();
        }
        if let Some(place) = rest {
            // One that is as near to its goal as it need be does not shuffle to it.
            let goal = self.members[robot].destination().map(|it| it.position);
            let place = goal.filter(|it| is_taken_up && (it - place).norm() < margin / 2.0).unwrap_or(place);
            self.put_agv_back(robot, &Trajectory::resting(now, place), Event::Stopped, Some(Braking::Full));
        }
        if is_halted != was_halted {
            self.tell(robot, Event::Reconsidered);
            self.acted = true;
        }
        if is_halted != was_halted || (is_halted && now > self.members[robot].grant.reserved + RENEWAL) {
            self.reserve_base(robot);
        }
    }

    /// Whether an AGV must stop and drop its base. What it stops for is noted.
    fn must_recall(&mut self, robot: usize) -> bool {
        let (margin, name) = (self.margin(robot), &self.config.robots[robot].name);
        let is_called_off = std::mem::take(&mut self.members[robot].grant.is_called_off);
        let (member, now) = (&self.members[robot], self.now);
        let grant = &member.grant;
        if !grant.is_confirmed {
            return !grant.has_begun();
        }
        if !grant.is_kept()
            || (grant.has_nodes() && grant.fault(now).is_some())
            || (grant.is_under_way() && (self.holding || member.is_held || is_called_off))
        {
            return true;
        }
        if let Some(pose) = grant.pose.filter(|_| grant.has_nodes() && grant.offset() > margin) {
            self.warnings.push(format!(
                "{name} is further than its tracking margin from its route at {}, and is taken up from there",
                place(pose.position)
            ));
            return true;
        }
        if grant.stalled_for(now) > STALL.1 {
            self.shun_what_is_ahead(robot);
            return true;
        }
        let threat =
            (grant.has_way_to_go() && self.keeps(Rule::BrakeAtOnce)).then(|| self.threat_to_base(robot));
        threat.flatten().map(|it| self.members[robot].grant.waits_for = Some(it)).is_some()
    }

    /// A stalled AGV may be held by something that nobody has reported. So every other try goes round what is before it.
    fn shun_what_is_ahead(&mut self, robot: usize) {
        let (member, vehicle) = (&mut self.members[robot], &self.schedule.agents[robot].vehicle);
        let base = member.grant.base_ahead();
        let ahead: Option<Point> = base.iter().find_map(|it| (it - base[0]).try_normalize(vehicle.margin()));
        if std::mem::take(&mut member.conduct.shunned).is_empty() {
            member.conduct.shunned.extend(ahead.map(|way| super::conduct::disc_ahead(base[0], way, vehicle)));
        }
    }

    /// Reserves all that an AGV which has halted may still drive, or frees that.
    fn reserve_base(&mut self, robot: usize) {
        let (member, agent) = (&mut self.members[robot], &self.schedule.agents[robot]);
        if !agent.is_placed() {
            return;
        }
        member.grant.reserved = self.now;
        let (grant, before) = (&member.grant, &agent.uncertainty);
        let is_by_hand = grant.is_confirmed && matches!(grant.fault(self.now), Some((Fault::ManualMode, _)));
        let ways = grant.ways(self.now, agent.vehicle.velocity.top_speed());
        let is_elsewhere = |way: &Trajectory| {
            let is_off =
                |place: Point| (place - agent.trajectory.last().position).norm() > agent.vehicle.margin();
            way.waypoints().iter().any(|it| is_off(it.position))
        };
        let places = |ways: &[Trajectory]| -> Vec<Point> {
            ways.iter().flat_map(Trajectory::waypoints).map(|it| it.position).collect()
        };
        let uncertainty = match (member.sensing.last.filter(|it| is_by_hand && it.is_rolling()), before) {
            (Some(odometry), _) => {
                Uncertainty::ByHand(Arc::new(odometry.keeping_on(&agent.vehicle, KEEPING_ON)))
            }
            _ if !grant.is_halted || !ways.iter().any(is_elsewhere) => Uncertainty::None,
            (_, Uncertainty::Silent(old)) if places(old) == places(&ways) => return,
            _ => Uncertainty::Silent(ways.into()),
        };
        if uncertainty != *before {
            self.acted |= uncertainty.is_uncontrolled() != before.is_uncontrolled();
            self.disturbed.extend(uncertainty.is_uncontrolled().then_some(robot));
            self.schedule.set_uncertainty(robot, uncertainty);
        }
    }
}
