//! Gives a velocity-only plan its headways, by having the robots take turns.
//!
//! In such a plan robots follow each other nose to tail, which no retiming of the whole can mend at a fair price. But
//! it says in which order they pass each place. So it is cut into turns, in each of which one robot goes as far as that
//! order lets it while the others stand. Each turn is then planned as a route of its own, among the turns before it. It
//! has one, since the robot could wait until those are over. Mostly it need not, and the robots drive at the same time.

use super::Coordinator;
use super::departure::Departure;
use super::lockstep::{Move, aligned_moves};
use super::route::{Proposal, Search};
use super::tuning::group::FIRST_SHARE;
use crate::geometry::{Point, Trajectory, nearest_on_segment, tolerance};
use crate::low_level::{Stop, Trip};
use crate::problem::Goal;
use crate::schedule::{Method, Route, Start};

/// One robot goes through some points, and stays at the last.
#[derive(Debug, PartialEq)]
struct Turn {
    /// Its place in the group.
    member: usize,
    points: Vec<Point>,
}

/// A plan as few long turns. There are none if some robots must move at once, as in a ring.
fn turns_of(trips: &[Trip], plan: &[Trajectory]) -> Option<Vec<Turn>> {
    let (moves, overlaps) = aligned_moves(trips, plan);
    let waits_for = |own: &Move, other: &Move| {
        let reach = trips[own.robot].radius + trips[other.robot].radius - tolerance::CONFLICT;
        let hits = |it: &Move, place: Point| {
            (nearest_on_segment(it.from.position, it.to.position, place) - place).norm() < reach
        };
        other.from.time < own.from.time
            || (other.from.time == own.from.time
                && (hits(own, other.from.position) || hits(other, own.to.position)))
    };
    let mut left: Vec<Vec<usize>> = vec![Vec::new(); trips.len()];
    moves.iter().enumerate().for_each(|(place, it)| left[it.robot].push(place));
    let (mut done, mut turns) = (vec![false; moves.len()], Vec::new());
    while left.iter().any(|it| !it.is_empty()) {
        let is_ready = |&&it: &&usize| {
            overlaps[it].iter().all(|&other| done[other] || !waits_for(&moves[it], &moves[other]))
        };
        let length = |&it: &usize| (moves[it].to.position - moves[it].from.position).norm();
        let ready = left.iter().enumerate().map(|(member, own)| {
            let count = own.iter().take_while(is_ready).count();
            (
                member,
                count,
                if count == own.len() { f64::INFINITY } else { own[..count].iter().map(length).sum() },
            )
        });
        let (member, count, _) = ready.filter(|it| it.1 > 0).max_by(|a, b| a.2.total_cmp(&b.2))?;
        let taken: Vec<usize> = left[member].drain(..count).collect();
        taken.iter().for_each(|&it| done[it] = true);
        turns.push(Turn { member, points: taken.iter().map(|&it| moves[it].to.position).collect() });
    }
    Some(turns)
}

impl Coordinator<'_> {
    /// Takes a group from its departures to its goals, in the order of a velocity-only `plan` for these `trips`. The
    /// `methods` found its robots' parts.
    pub(super) fn in_turns(
        &mut self,
        group: &[usize],
        departures: &[Departure],
        (trips, plan): (&[Trip], &[Trajectory]),
        methods: &[Method],
    ) -> Result<(), Stop> {
        let turns = turns_of(trips, plan).ok_or(Stop::NoPath)?;
        self.attempt(group, |this| this.take_turns(group, departures, &turns, methods))?;
        self.within(self.budget.share(FIRST_SHARE), |this| {
            this.shorten(group, Method::Sipp, &mut Vec::new())
        });
        Ok(())
    }

    fn take_turns(
        &mut self,
        group: &[usize],
        departures: &[Departure],
        turns: &[Turn],
        methods: &[Method],
    ) -> Result<(), Stop> {
        let before = self.agents(group);
        for (&robot, departure) in group.iter().zip(departures) {
            self.follow(robot, &departure.before);
            self.schedule.agents[robot].start = Start::Early(departure.start().time);
        }
        for (place, Turn { member, points }) in turns.iter().enumerate() {
            let (robot, origin) = (group[*member], self.index.frame.origin);
            let points: Vec<Point> = points.iter().map(|it| it + origin).collect();
            let is_last = turns[place + 1..].iter().all(|it| it.member != *member);
            let goal = if is_last {
                before[*member].goal
            } else {
                self.with_room_to_turn(robot, points[points.len() - 1])
            };
            match self.go_on_to(robot, goal) {
                Err(stop) if stop.is_dead_end() => self.dash_through(robot, &points)?,
                outcome => outcome?,
            }
        }
        for (member, &robot) in group.iter().enumerate() {
            if !self.schedule.agents[robot].is_bound_for_goal() {
                self.go_on_to(robot, before[member].goal)?;
            }
            let (agent, from) = (&mut self.schedule.agents[robot], departures[member].start().time);
            agent.start = before[member].start;
            let route = Route { method: methods[member], from, has_margins: false, relaxed: None };
            let trajectory = Trajectory::clone(&agent.trajectory);
            self.accept(robot, &Proposal { trajectory, route });
        }
        group.iter().all(|&robot| self.fits(robot, &[])).then_some(()).ok_or(Stop::NoPath)
    }

    /// A place where a turn ends. An outline that was to stand against a wall stands where it can turn, if that is near.
    fn with_room_to_turn(&self, robot: usize, place: Point) -> Goal {
        let vehicle = &self.schedule.agents[robot].vehicle;
        let within = std::f64::consts::SQRT_2 * (vehicle.radius - vehicle.shape().half_width());
        Goal::new(self.floor(robot).nearest(place, within).filter(|_| within > 0.0).unwrap_or(place))
    }

    /// Adds a route to a robot's trajectory, and has the next begin where that ends.
    fn go_on_to(&mut self, robot: usize, goal: Goal) -> Result<(), Stop> {
        let proposal = self.propose(robot, goal, &Search::by(&[Method::Sipp, Method::StGcs]))?;
        self.follow_and_go_on(robot, &proposal.trajectory);
        Ok(())
    }

    /// The same by straight moves once all else is still, which fits where there is no room for a curve.
    fn dash_through(&mut self, robot: usize, points: &[Point]) -> Result<(), Stop> {
        let (agent, still) = (&self.schedule.agents[robot], self.settled() + self.schedule.spacing.headway);
        let waited = agent.trajectory.until(still.max(self.start_time(robot)));
        let whole = points
            .iter()
            .try_fold(waited, |so_far, &point| agent.vehicle.dash_on(&self.schedule.site, &so_far, point));
        self.follow_and_go_on(robot, &whole.ok_or(Stop::NoPath)?);
        Ok(())
    }
}
