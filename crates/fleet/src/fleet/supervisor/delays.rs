//! Moves plans later for an [AGV](crate::fleet::agv) that is late.
//!
//! Those that were to pass after it wait on their way, and keep their routes. A stop and a new plan would
//! lose any manoeuvre in which robots make way for each other, and the AGV would be late for the next one too.

use stgcs_core::geometry::{Motion, Trajectory, Waypoint};

use super::retiming::{interrupted, with_wait};
use super::{Braking, Event, Phase, Supervisor};
use crate::fleet::agv::Stretch;

/// A plan that has been moved later so many times with no piece released may be one that never can be.
const MOST_PUT_OFF: u32 = 3;
/// One delay is passed on to a robot at most so many times. If it is still in somebody's way, it is stopped.
const ROUNDS: usize = 2;
/// The seconds between the times at which a robot is tried for a wait, and how many are tried.
const WAITS: (f64, u32) = (0.5, 16);

impl Supervisor<'_> {
    /// Moves the plan of an AGV whose next piece is overdue, or has it planned anew from the end of its base.
    pub(super) fn catch_up_with(&mut self, robot: usize) {
        let grant = &mut self.members[robot].grant;
        grant.times_put_off = (grant.times_put_off + 1) % (MOST_PUT_OFF + 1);
        match grant.tip().filter(|_| grant.times_put_off == 0) {
            Some(tip) => {
                self.put_agv_back(
                    robot,
                    &Trajectory::resting(self.now, tip),
                    Event::Stopped,
                    Some(Braking::Full),
                );
            }
            None => self.put_agv_off(robot),
        }
    }

    /// Moves an AGV's plan later, so that it leaves the end of the base now. Its waits take up as much of that as they can.
    fn put_agv_off(&mut self, robot: usize) {
        let Some(owed) = self.members[robot].grant.next_move() else { return };
        let old = owed.followed_by(&self.schedule.agents[robot].trajectory.since(self.now));
        let later = old.segments().scan(self.now, |time, (from, to)| {
            *time =
                if from.position == to.position { time.max(to.time) } else { *time + (to.time - from.time) };
            Some(Waypoint::new(*time, to.position))
        });
        let new = Trajectory::through(Waypoint::new(self.now, old.first().position), later);
        let delay = self.now - owed.first().time;
        self.put_agv_back(robot, &new, Event::Amended, None);
        self.pass_delay_on(robot, delay);
    }

    /// Gives an AGV a trajectory that begins now, behind its old one. Those that were owed a way through it wait too.
    pub(super) fn put_agv_back(
        &mut self,
        robot: usize,
        new: &Trajectory,
        event: Event,
        braking: Option<Braking>,
    ) {
        self.members[robot].grant.begin_at(self.now, new.first().position);
        self.order(robot, new, event, braking);
        let base = self.base(robot);
        for other in (0..self.members.len()).filter(|&it| it != robot) {
            let shape = self.schedule.agents[other].vehicle.shape();
            let is_behind = self.members[other].grant.next_move().is_some_and(|owed| {
                let start = shape.at(owed.first().position, None);
                Stretch::of(shape.on(owed)).meets(&start, &base, self.slack([robot, other]))
            });
            if is_behind {
                self.members[other].grant.accrue(&self.schedule.agents[other].trajectory, self.now);
                self.put_agv_off(other);
            }
        }
    }

    fn is_on_course(&self, robot: usize) -> bool {
        matches!(self.members[robot].phase(), Phase::OnCourse { .. }) && self.members[robot].braking.is_none()
    }

    /// The times at which a robot that keeps a timetable is due to end a standstill, and could still be told not to.
    pub(super) fn departures(&self, robot: usize) -> impl DoubleEndedIterator<Item = f64> + use<> {
        let (agent, is_on_course) = (&self.schedule.agents[robot], self.is_on_course(robot));
        let soonest = self.now + self.config.reaction_time(robot);
        let times =
            agent.trajectory.segments().map(|(from, _)| from.time).filter(|&it| is_on_course && it > soonest);
        Vec::from_iter(times.filter(|&it| agent.trajectory.motion_into(it) == Motion::default())).into_iter()
    }

    /// Gives a robot its own route at later times, and has those wait that were to pass after it.
    pub(super) fn hold_back(&mut self, robot: usize, new: &Trajectory) {
        let delay = self.delay_of(robot, new);
        self.order(robot, new, Event::Amended, None);
        self.pass_delay_on(robot, delay);
    }

    /// A robot's trajectory with a `stop` in it that makes it at least so many seconds later, if it may stand there.
    pub(super) fn resumed(&self, robot: usize, stop: &Trajectory, delay: f64) -> Option<Trajectory> {
        let (agent, site) = (&self.schedule.agents[robot], &self.schedule.site);
        let may_stand = self.is_on_course(robot) && !self.schedule.ends_where_none_may_stand(robot, stop);
        let base = agent.vehicle.base.filter(|_| may_stand)?;
        interrupted(&agent.trajectory, stop, self.now, delay, &base).find(|new| {
            site.beyond_limits(new, &base.without_reserve(), Motion::default()).all(|it| it.0 < self.now)
        })
    }

    fn delay_of(&self, robot: usize, new: &Trajectory) -> f64 {
        new.last().time - self.schedule.agents[robot].trajectory.last().time
    }

    fn pass_delay_on(&mut self, first: usize, delay: f64) {
        let (mut delayed, mut next) = (vec![(first, delay)], 0);
        while let Some(&(late, delay)) = delayed.get(next) {
            for other in self.schedule.neighbours(late).collect::<Vec<_>>() {
                if delayed.iter().filter(|it| it.0 == other).count() < ROUNDS
                    && let Some(new) = self.waiting_for(other, late, delay)
                {
                    delayed.push((other, self.delay_of(other, &new)));
                    self.order(other, &new, Event::Amended, None);
                }
            }
            next += 1;
        }
    }

    /// The trajectory of `robot` with the latest wait that keeps it clear of the `late` one, if it needs one and has one.
    /// A base rather waits where it stands anyway.
    fn waiting_for(&self, robot: usize, late: usize, delay: f64) -> Option<Trajectory> {
        let meeting = |way: &Trajectory| {
            let meetings =
                self.schedule.meetings_with(late, robot, way, self.now + self.config.delivery_time);
            meetings.map(|it| it.time).reduce(f64::min)
        };
        let agent = &self.schedule.agents[robot];
        let before = meeting(&agent.trajectory)?.min(agent.arrival());
        let on_its_way = |soonest: f64| {
            let earlier = (1..=WAITS.1).map(|it| before - WAITS.0 * f64::from(it));
            earlier.take_while(move |&it| it > soonest).chain([soonest])
        };
        let times: Vec<f64> = if self.config.robots[robot].is_agv {
            on_its_way(self.now).collect()
        } else {
            self.departures(robot).rev().filter(|&it| it <= before).collect()
        };
        let may_stand =
            |&time: &f64| !self.schedule.ends_where_none_may_stand(robot, &agent.trajectory.until(time));
        let waits = times.into_iter().filter(may_stand).map(|time| with_wait(&agent.trajectory, time, delay));
        let stops = on_its_way(self.now + self.config.reaction_time(robot))
            .take_while(|_| agent.vehicle.base.is_some() && self.is_on_course(robot))
            .map(|time| agent.vehicle.stop(&agent.trajectory, time))
            .filter_map(|stop| self.resumed(robot, &stop, delay));
        waits.chain(stops).find(|way| meeting(way).is_none())
    }
}
