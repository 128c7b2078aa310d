//! What is expected of a robot that has left its trajectory: that it is held up, stalled, or driven by hand.
//!
//! Each is predicted from what was measured, and reserved, until the robot is seen to behave again.

use std::sync::Arc;

use stgcs_core::coordination::place;
use stgcs_core::geometry::{Point, Trajectory};
use stgcs_core::schedule::{Uncertainty, Vehicle};

use super::{Event, Phase, Rule, Supervisor};
use crate::fleet::conduct::{ByHand, HoldUp, Stall};
use crate::fleet::member::Member;
use crate::fleet::{Odometry, State};

/// The least and the most seconds for which a robot that has strayed is expected to stay where it is.
/// Between them, it is as long as it has been there already.
const HOLD_UP: (f64, f64) = (2.0, 10.0);
/// It has left that place when it is this many margins away.
const LEFT: f64 = 4.0;
/// It has stalled once it has made no headway for this many seconds.
const STALL: f64 = 4.0;
/// It is then sent off again this many seconds after each failure...
const RETRY: f64 = 1.0;
/// ...and the first of every so many tries goes round a disc in front of it, with this many times its own radius.
const DETOUR: (u32, f64) = (8, 2.0);
/// The most such discs that it keeps clear of on one trip.
const MOST_SHUNNED: usize = 8;

/// A robot that has been told to stand for this many seconds has no speed of its own left.
const AT_REST: f64 = 1.0;
/// One that rolls this share of its margin from its place is really moving. Less may be noise.
const OFF_ITS_PLACE: f64 = 0.2;
/// A robot that strays this many times in a row without standing is left on its stop, for [`AT_REST`] beyond its end.
/// One that is always sent on at once could be driven by hand unnoticed. One that is too fast is left there the second time.
const SUSPECT: u32 = 3;
/// One that overruns a stop with this share of the speed at which the stop began is not braking.
const UNBRAKED: f64 = 0.8;
/// A robot that is driven by hand is expected to keep on for this many seconds...
pub(super) const KEEPING_ON: f64 = 8.0;
/// ...its course is worked out afresh this often...
const NEW_COURSE: f64 = 0.25;
/// ...and it has been let go once it has stood for this long.
const LET_GO: f64 = 2.0;
/// If it falls silent there within this many seconds of its last move, its operator is expected to drive on.
const PAUSE: f64 = 10.0;
/// It is under way, and neither starting nor stopping, while it has this share of the speed that it had when last under way.
const UNDER_WAY: f64 = 0.9;

impl Supervisor<'_> {
    /// Notes that a robot was measured off its trajectory.
    pub(super) fn note_straying(&mut self, robot: usize, odometry: &Odometry) {
        if !self.keeps(Rule::TakeUpStrays) {
            return;
        }
        let (member, agent) = (&self.members[robot], &self.schedule.agents[robot]);
        let (was_parked, is_new) =
            (agent.arrival() + AT_REST < odometry.stamp, *member.phase() != Phase::Astray);
        if member.conduct.by_hand.is_none() && self.moves_unbidden(robot, odometry) {
            let name = &agent.vehicle.name;
            self.warnings.push(format!(
                "{name} moves though it is told to stand: it is taken to be driven by hand, and the others avoid it"
            ));
            self.predict_course(robot, odometry);
        }
        if was_parked || self.members[robot].conduct.by_hand.is_some() {
            self.members[robot].leave_where_it_is();
        }
        if is_new {
            if self.members[robot].conduct.by_hand.is_none() {
                self.note_hold_up(robot, odometry);
            }
            self.members[robot].outbox.driven = true;
            self.tell(robot, Event::Strayed);
            self.reserve_conduct(robot);
        }
    }

    /// Notes that a robot was measured on its trajectory.
    pub(super) fn note_following(&mut self, robot: usize, odometry: &Odometry) {
        let (left, member) = (LEFT * self.margin(robot), &mut self.members[robot]);
        let has_left = |it: &mut HoldUp| (it.position - odometry.position).norm() > left;
        // The end of its trajectory is not enough: one that had only to turn may not have done so.
        let has_arrived = matches!(member.outbox.status.state, State::Arrived | State::Idle)
            && member.arrival(&self.schedule.agents[robot]).is_some_and(|it| it <= self.now);
        member.conduct.lapsed.take_if(|it| has_arrived || has_left(it));
        let is_over = |(place, drive): &mut (Point, ByHand)| {
            (*place - odometry.position).norm() > left || odometry.stamp > drive.moved + PAUSE
        };
        member.conduct.let_go.take_if(is_over);
        if member.braking.is_none() && member.conduct.hold_up.take_if(has_left).is_some() {
            self.reserve_conduct(robot);
        }
    }

    /// Frees the place of a hold-up that has not recurred. A stall lasts while the robot has a trajectory left to try.
    pub(super) fn expire_hold_up(&mut self, robot: usize) {
        let is_untried = self.schedule.agents[robot].arrival() > self.now;
        let is_over = |it: &mut HoldUp| it.until < self.now && !(it.stall.is_some() && is_untried);
        if let Some(lapsed) = self.members[robot].conduct.hold_up.take_if(is_over) {
            let conduct = &mut self.members[robot].conduct;
            conduct.lapsed = Some(lapsed);
            // It has been given no way round in all that time, so it tries straight on again.
            if lapsed.stall.is_some_and(|it| it.is_going_round) {
                conduct.shunned.pop();
            }
            self.reserve_conduct(robot);
        }
    }

    /// Leaves a robot on the stop that it has just been given, if it has strayed too often without standing.
    pub(super) fn test_obedience(&mut self, robot: usize) {
        let conduct = &mut self.members[robot].conduct;
        if conduct.hold_up.is_some_and(|it| it.rolling_strays >= SUSPECT) {
            conduct.halts_until = self.schedule.agents[robot].arrival() + AT_REST;
        }
    }

    /// Keeps up with a robot that is driven by hand, and takes it up once it has been let go.
    pub(super) fn follow_by_hand(&mut self, robot: usize, odometry: &Odometry) {
        let Some(by_hand) = &mut self.members[robot].conduct.by_hand else { return };
        if !odometry.is_standing() {
            by_hand.moved = odometry.stamp;
            if odometry.is_rolling() && odometry.stamp >= by_hand.course.first().time + NEW_COURSE {
                self.predict_course(robot, odometry);
            }
        } else if odometry.stamp >= by_hand.moved + LET_GO {
            let conduct = &mut self.members[robot].conduct;
            conduct.let_go = conduct.by_hand.take().map(|it| (odometry.position, it));
            self.take_up(robot);
        }
    }

    /// Reserves where a robot may be besides on its trajectory. A silent robot's release says that instead.
    pub(super) fn reserve_conduct(&mut self, robot: usize) {
        let (member, before) = (&self.members[robot], &self.schedule.agents[robot].uncertainty);
        let agent = &self.schedule.agents[robot];
        let heading = agent.vehicle.footprint.as_ref().and(member.conduct.hold_up).and_then(|it| it.heading);
        let uncertainty = match (&member.conduct.by_hand, member.conduct.hold_up) {
            _ if member.phase().is_silent() => return,
            (Some(by_hand), _) => Uncertainty::ByHand(Arc::new(by_hand.course.clone())),
            (_, Some(HoldUp { position, stall: Some(_), .. })) => {
                Uncertainty::HeldUp { position, heading, until: f64::INFINITY }
            }
            (_, Some(HoldUp { position, until, .. })) => Uncertainty::HeldUp { position, heading, until },
            (None, None) => Uncertainty::None,
        };
        if uncertainty != *before {
            let lasts = |it: &Uncertainty| match it {
                Uncertainty::HeldUp { until, .. } => until.is_infinite(),
                other => other.is_uncontrolled(),
            };
            // Others may have counted on it to leave and now cannot, or may have a way again.
            self.disturbed.extend(lasts(&uncertainty).then_some(robot));
            self.acted |= lasts(before) && !lasts(&uncertainty);
            self.schedule.set_uncertainty(robot, uncertainty);
        }
    }

    /// Whether a robot that has never been sent anything is rolling off its place, though it has yet to stray. A plan that
    /// takes it to be standing does not suit it.
    pub(super) fn is_being_moved(&self, robot: usize) -> bool {
        let Member { outbox, sensing, .. } = &self.members[robot];
        !outbox.driven && sensing.error > OFF_ITS_PLACE && sensing.last.is_some_and(|it| it.is_rolling())
    }

    /// Whether a robot that is off its trajectory is getting further off under power, though it is told to stand.
    fn moves_unbidden(&self, robot: usize, odometry: &Odometry) -> bool {
        let (conduct, trajectory) = (&self.members[robot].conduct, &self.schedule.agents[robot].trajectory);
        let is_resting = trajectory.first().time < odometry.stamp - AT_REST
            && trajectory.standing_until(odometry.stamp - AT_REST) > odometry.stamp + AT_REST;
        let is_unbraked =
            conduct.taken_up_at.is_some_and(|speed| odometry.velocity.norm() >= UNBRAKED * speed);
        let away = odometry.position - trajectory.position(odometry.stamp);
        (is_resting || is_unbraked)
            && self.members[robot].sensing.error > 1.0
            && odometry.is_rolling()
            && away.dot(&odometry.velocity) > 0.5 * away.norm() * odometry.velocity.norm()
    }

    fn predict_course(&mut self, robot: usize, odometry: &Odometry) {
        let course = odometry.keeping_on(&self.schedule.agents[robot].vehicle, KEEPING_ON);
        let conduct = &mut self.members[robot].conduct;
        let faster = |it: &Odometry| UNDER_WAY * it.velocity.norm() > odometry.velocity.norm();
        let under_way = conduct.by_hand.as_ref().map(|it| it.under_way).filter(faster).unwrap_or(*odometry);
        (conduct.by_hand, conduct.hold_up) =
            (Some(ByHand { course, moved: odometry.stamp, under_way }), None);
        self.reserve_conduct(robot);
    }

    fn note_hold_up(&mut self, robot: usize, odometry: &Odometry) {
        let (now, position, margin) = (self.now, odometry.position, self.margin(robot));
        let planned = self.schedule.agents[robot].trajectory.velocity(odometry.stamp);
        let is_too_fast = UNBRAKED * odometry.velocity.norm() > planned.norm();
        let (name, conduct) = (&self.config.robots[robot].name, &mut self.members[robot].conduct);
        // A robot that had to wait for others between two tries has made no more headway for that.
        let is_here = |it: &HoldUp| (it.position - position).norm() < margin;
        let before = conduct.hold_up.or(conduct.lapsed.take().filter(is_here));
        let rolling_strays = match before.map_or(0, |it| it.rolling_strays) {
            _ if !odometry.is_rolling() => 0,
            // No safety field makes a base faster than it is told to be.
            1.. if is_too_fast => SUSPECT,
            strays => strays + 1,
        };
        if before.is_none() {
            let place = place(position);
            self.warnings
                .push(format!("{name} is off its trajectory at {place}, and is taken up from there"));
        }
        let unmoved = before.filter(|it| is_here(it) && !odometry.is_rolling());
        let (since, standing_since) =
            (before.map_or(now, |it| it.since), unmoved.map_or(now, |it| it.standing_since));
        let last_try = unmoved.and_then(|it| it.stall);
        if last_try.is_none() && now - standing_since >= STALL {
            self.warnings
                .push(format!("{name} has stalled at {}: it is told to move and does not", place(position)));
        }
        let stall = (now - standing_since >= STALL).then(|| self.next_try(robot, odometry, last_try));
        let expected = if stall.is_some() { HOLD_UP.1 } else { (now - since).clamp(HOLD_UP.0, HOLD_UP.1) };
        // The first new route may already go round what it has seen. If that fails too, the thing has to leave.
        let patience = if before.is_some() { now + RETRY } else { now };
        self.members[robot].conduct.hold_up = Some(HoldUp {
            position,
            heading: odometry.heading,
            since,
            until: now + expected,
            standing_since,
            stall,
            patience,
            rolling_strays,
        });
    }

    /// How a stalled robot is sent off next. It may be held by something in front of it that nobody has reported, so
    /// it tries a way round. If it does not take that either, the cause is in the robot, and it tries its best way.
    fn next_try(&mut self, robot: usize, odometry: &Odometry, last: Option<Stall>) -> Stall {
        let (shunned, agent) = (&mut self.members[robot].conduct.shunned, &self.schedule.agents[robot]);
        if last.is_some_and(|it| it.is_going_round) {
            shunned.pop();
        }
        let tries = last.map_or(0, |it| it.tries.saturating_add(1));
        let way = way_on(&agent.trajectory, odometry)
            .filter(|_| tries.is_multiple_of(DETOUR.0) && shunned.len() < MOST_SHUNNED);
        shunned.extend(way.map(|way| disc_ahead(odometry.position, way, &agent.vehicle)));
        Stall { tries, next_try: self.now + RETRY, is_going_round: way.is_some() }
    }
}

/// The centre and the radius of the disc that a robot goes round, if it has stalled at a place while going this `way`.
pub(super) fn disc_ahead(place: Point, way: Point, vehicle: &Vehicle) -> (Point, f64) {
    let radius = DETOUR.1 * vehicle.radius;
    (place + way * (radius + 2.0 * vehicle.radius - vehicle.body_radius), radius)
}

/// The direction in which a robot should have got away, if its trajectory has done more than turn.
fn way_on(trajectory: &Trajectory, odometry: &Odometry) -> Option<Point> {
    trajectory.velocity(odometry.stamp).try_normalize(f64::EPSILON)
}
