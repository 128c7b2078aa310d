//! Has [AGVs](crate::fleet::agv) and other robots pass each place in the order of their plans, however late an AGV is.
//!
//! It is an action dependency graph (Hönig, Kiesel, Tinka, Durham and Ayanian, 2019), worked out as it is needed. A piece
//! of a route is released once nobody who is due there first has still to pass. A robot that keeps a timetable is stopped
//! short of all that an AGV has still to drive. An AGV that has fallen far behind has its plan moved later, so that new
//! plans count on what is so.

use stgcs_core::geometry::{Point, Shape, Solid, Trajectory, Waypoint, tolerance};
use stgcs_core::schedule::Uncertainty;

use super::retiming::with_wait;
use super::{Rule, Supervisor};
use crate::fleet::POLL_PERIOD;
use crate::fleet::agv::{STRAIGHTENING, Stretch};

/// A piece is so many seconds of a route.
const PIECE: f64 = 0.5;
/// A base is long enough for its AGV to stop in, and to drive on for this many seconds first.
const SPARE: f64 = 1.5;
/// A plan is moved later once a piece is this many seconds overdue.
const OVERDUE: f64 = 2.0;
/// An AGV is kept off all that a person may cross while it stops, and for this many seconds more.
const NOTICE: f64 = 1.0;
/// A robot that waits for an AGV is looked at again, or planned again, after this many seconds.
const PATIENCE: f64 = 0.5;

impl Supervisor<'_> {
    /// Gives each AGV the pieces that are due, and keeps the other robots off them.
    pub(super) fn keep_passing_order(&mut self) {
        let robots = 0..self.members.len();
        let is_agv = |robot: &usize| self.config.robots[*robot].is_agv;
        let (agvs, others): (Vec<usize>, Vec<usize>) = robots.clone().partition(is_agv);
        if agvs.is_empty() {
            return;
        }

        let mut stretches: Vec<Stretch> = robots.map(|robot| self.stretch(robot)).collect();
        let mut late = Vec::new();
        for &robot in &agvs {
            if self.release_pieces(robot, &mut stretches) > OVERDUE {
                late.push(robot);
            }
        }
        if self.keeps(Rule::KeepPassingOrder) {
            for robot in others {
                self.put_off_departure(robot, &agvs, &stretches);
                self.keep_off_bases(robot, &agvs, &stretches);
            }
        }
        late.into_iter().for_each(|robot| self.catch_up_with(robot));
        self.clear_the_way();
    }

    /// Where a robot may be or is due to go, whatever it is told from now on. For one that keeps a timetable it is quick
    /// to make, and goes on for as long as a stop can take.
    fn stretch(&self, robot: usize) -> Stretch {
        let end = self.latest_stop(robot) + self.config.stopping_time(robot);
        self.stretch_with(robot, |it| it.until(end))
    }

    /// The same, given how much of a trajectory the robot drives if it is `stopped` as late as may be.
    fn stretch_with(&self, robot: usize, stopped: impl Fn(&Trajectory) -> Trajectory) -> Stretch {
        let (member, agent) = (&self.members[robot], &self.schedule.agents[robot]);
        let (shape, mut stretch) = (agent.vehicle.shape(), Stretch::default());
        if !agent.is_placed() {
            return stretch;
        }
        if self.config.robots[robot].is_agv {
            stretch = self.base(robot);
            member.grant.next_move().into_iter().for_each(|owed| stretch.add_planned(shape.on(owed)));
        } else {
            let seen = member.sensing.last_confirmed().map_or(self.now, |it| it.min(self.now));
            let followed = member.sensing.replaced().map(|it| it.1).chain([&*agent.trajectory]);
            match &agent.uncertainty {
                Uncertainty::Silent(routes) => routes.iter().for_each(|it| stretch.add(shape.on(it))),
                _ => followed.for_each(|it| stretch.add(shape.on(&stopped(it).since(seen)))),
            }
        }
        if let Some(measured) = member.sensing.last {
            stretch.add_pose(agent.vehicle.body(), measured.position, measured.heading);
        }
        stretch
    }

    /// All that an AGV may drive with no further word.
    pub(super) fn base(&self, robot: usize) -> Stretch {
        let (vehicle, mut stretch) = (&self.schedule.agents[robot].vehicle, Stretch::default());
        let ways = self.members[robot].grant.ways(self.now, vehicle.velocity.top_speed());
        ways.iter().for_each(|way| stretch.add(vehicle.shape().on(way)));
        stretch
    }

    /// By how much two robots' stretches may overlap. Plans let margins touch, and an order's edges are straighter.
    pub(super) fn slack(&self, robots: [usize; 2]) -> f64 {
        let straightened = robots.into_iter().filter(|&it| self.config.robots[it].is_agv);
        straightened.map(|it| STRAIGHTENING * self.margin(it)).sum::<f64>() + 10.0 * tolerance::SPLICE
    }

    /// Releases what it can to an AGV, and says by how many seconds the next piece is overdue.
    fn release_pieces(&mut self, robot: usize, stretches: &mut [Stretch]) -> f64 {
        let (member, now) = (&self.members[robot], self.now);
        if member.must_stand() || self.holding || !self.schedule.agents[robot].is_placed() {
            return 0.0;
        }
        while let Some(end) = self.end_of_piece(robot) {
            let cause = self.cause_to_withhold(robot, end, stretches);
            self.members[robot].grant.waits_for.clone_from(&cause);
            if cause.is_some() || self.has_enough(robot) {
                return now - end;
            }
            let (member, agent) = (&mut self.members[robot], &self.schedule.agents[robot]);
            let is_last = member.arrival(agent).is_some_and(|it| it <= end);
            let heading = member.destination().and_then(|it| it.heading).filter(|_| is_last);
            member.grant.extend(now, end, heading, &agent.vehicle, &self.schedule.site);
            stretches[robot] = self.stretch(robot);
        }
        0.0
    }

    /// The time on its trajectory at which an AGV's next piece ends, once the trajectory has got there. No piece ends
    /// where a robot may not stand. At its goal, an AGV may still have to turn.
    fn end_of_piece(&self, robot: usize) -> Option<f64> {
        let (member, agent) = (&self.members[robot], &self.schedule.agents[robot]);
        let Some(owed) = member.grant.next_move() else {
            let heading =
                member.arrival(agent).filter(|&it| it <= self.now).and(member.destination())?.heading?;
            return (!member.grant.faces(heading)).then_some(self.now);
        };
        let rests = agent.trajectory.standing_until(self.now) > self.now;
        let departure = owed.standing_until(owed.first().time);
        let ends =
            (0..).map(|it| departure + PIECE * (1.0 + f64::from(it) / 2.0)).take_while(|&it| it < self.now);
        let may_stand = |&end: &f64| {
            !self.schedule.ends_where_none_may_stand(robot, &Trajectory::resting(end, owed.position(end)))
        };
        ends.chain(rests.then_some(self.now)).find(may_stand)
    }

    /// Whether an AGV's base is as long as it needs to be, for the AGV not to slow down.
    fn has_enough(&self, robot: usize) -> bool {
        let (base, config) = (self.members[robot].grant.base_ahead(), &self.config.robots[robot]);
        let length: f64 = base.windows(2).map(|it| (it[1] - it[0]).norm()).sum();
        length > config.velocity.top_speed() * (config.braking_time() / 2.0 + SPARE)
    }

    /// The robot, the door or the obstacle that keeps the piece up to the time `end` from an AGV.
    fn cause_to_withhold(&self, robot: usize, end: f64, stretches: &[Stretch]) -> Option<String> {
        if let Some(name) = self.passer_by(robot) {
            return Some(name);
        }
        // A piece that leads nowhere is a turn at its goal.
        let Some(owed) = self.members[robot].grant.next_move() else { return self.threat_to_base(robot) };
        let vehicle = &self.schedule.agents[robot].vehicle;
        let (way, start) = (owed.until(end), vehicle.shape().at(owed.first().position, None));
        let mut piece = Stretch::default();
        // It is in short parts, since who comes first may differ along it.
        let times =
            (1..).map(|it| way.first().time + PIECE * f64::from(it)).take_while(|&it| it < end + PIECE);
        times.for_each(|time| {
            piece.add_planned(vehicle.shape().on(&way.since(time - PIECE).until(time.min(end))))
        });

        let mut others = (0..stretches.len()).filter(|&it| it != robot && self.keeps(Rule::KeepPassingOrder));
        let first = others.find(|&other| {
            let meets =
                |it: &Stretch| piece.is_near(it) && piece.meets(&start, it, self.slack([robot, other]));
            // A robot that is due later must not keep the AGV waiting with a way that it can still be stopped short of.
            let stop =
                |it: &Trajectory| self.schedule.agents[other].vehicle.stop(it, self.latest_stop(other));
            meets(&stretches[other])
                && (self.config.robots[other].is_agv || meets(&self.stretch_with(other, stop)))
        });
        let site = &self.schedule.site;
        let door = || {
            let visits = site.visits(&way, vehicle.radius, way.first().time);
            let shut = visits
                .iter()
                .find(|it| it.during.start > way.first().time && !self.doors.admit(it.zone, self.now))?;
            Some(format!("the door {} to open", site.zones()[shut.zone].name))
        };
        first
            .map(|it| self.config.robots[it].name.clone())
            .or_else(door)
            .or_else(|| self.threat(robot, &start, &piece))
    }

    /// Somebody who is walking past a standing AGV, and touches it. It stands only about at its first node, so whatever
    /// it is given, it may first move their way.
    fn passer_by(&self, robot: usize) -> Option<String> {
        let (grant, vehicle) = (&self.members[robot].grant, &self.schedule.agents[robot].vehicle);
        let here = grant.tip().filter(|_| !grant.has_way_to_go())?;
        let mut walkers = self.schedule.obstacles.iter().filter(|it| it.is_guessed());
        let walker = walkers.find(|it| {
            (it.obstacle.track.position(self.now) - here).norm() < vehicle.body_radius + it.obstacle.radius
        });
        walker.map(|it| it.label())
    }

    /// The obstacle, or the robot that is driven by hand, that may get in the way of what an AGV has been released.
    pub(super) fn threat_to_base(&self, robot: usize) -> Option<String> {
        let here = *self.members[robot].grant.base_ahead().first()?;
        self.threat(robot, &self.schedule.agents[robot].vehicle.shape().at(here, None), &self.base(robot))
    }

    /// The same for any way of that AGV. It may come at any time, so all that they are soon to cross counts.
    fn threat(&self, robot: usize, start: &Solid, way: &Stretch) -> Option<String> {
        let soon = self.now + self.config.robots[robot].braking_time() + NOTICE;
        let slack = self.slack([robot, robot]);
        let meets = |track: &Trajectory, radius: f64, until: f64| {
            let times = (0..).map(|it| self.now + PIECE * f64::from(it)).take_while(|&it| it < until + PIECE);
            let mut places = times.map(|time| Waypoint::new(time, track.position(time.min(until))));
            let ahead = places.next().map(|first| Trajectory::through(first, places));
            ahead.is_some_and(|it| way.meets(start, &Stretch::of(Shape::disc(radius).on(&it)), slack))
        };
        let mut obstacles = self.schedule.obstacles.iter().filter(|it| {
            it.obstacle.present.end > self.now && way.bounds().is_some_and(|bounds| it.reaches(&bounds))
        });
        // It may leave a place that somebody is coming to only if it is fast enough already. Otherwise it had better stand.
        let (shape, course) =
            (self.schedule.agents[robot].vehicle.shape(), self.members[robot].grant.course(self.now));
        let catches = |track: &Trajectory, radius: f64| {
            course.as_ref().is_some_and(|course| {
                let gap = (course.first().position - track.position(self.now)).norm();
                let least = (shape.radius + radius).min(gap) - slack;
                shape.on(course).first_nearer(&Shape::disc(radius).on(track), least, self.now..soon).is_some()
            })
        };
        let obstacle = obstacles.find(|it| {
            let (track, radius) = (&it.obstacle.track, it.obstacle.radius);
            meets(track, radius, soon) || catches(track, radius)
        });
        obstacle.map(|it| it.label()).or_else(|| {
            let mut others = self.schedule.agents.iter().enumerate().filter(|it| it.0 != robot);
            others.find_map(|(_, other)| match &other.uncertainty {
                Uncertainty::ByHand(course) if meets(course, other.vehicle.radius, soon) => {
                    Some(other.vehicle.name.clone())
                }
                _ => None,
            })
        })
    }

    /// Keeps a robot that is about to set off standing, while an AGV that is under way has yet to clear the first seconds
    /// of its route. The AGV may fall behind, and the robot keeps its plan only if it need not be stopped.
    fn put_off_departure(&mut self, robot: usize, agvs: &[usize], stretches: &[Stretch]) {
        let (agent, mut departures) = (&self.schedule.agents[robot], self.departures(robot));
        let Some(time) = departures.next().filter(|&it| it < self.latest_stop(robot) + POLL_PERIOD) else {
            return;
        };
        let end = departures.next().unwrap_or(f64::INFINITY).min(time + self.config.headway + OVERDUE);
        let way = Stretch::of(agent.vehicle.shape().on(&agent.trajectory.since(time).until(end)));
        let is_in_the_way = |&agv: &usize| {
            self.members[agv].grant.is_going_on()
                && way.meets(&agent.mover().at(time), &stretches[agv], self.slack([robot, agv]))
        };
        if agvs.iter().any(is_in_the_way) {
            self.hold_back(robot, &with_wait(&agent.trajectory, time, PATIENCE));
        }
    }

    /// Stops a robot that keeps a timetable, just before it could no longer stop short of what an AGV has still to drive.
    /// One that is moving keeps its route, if the AGV is only late.
    fn keep_off_bases(&mut self, robot: usize, agvs: &[usize], stretches: &[Stretch]) {
        let agent = &self.schedule.agents[robot];
        if agent.arrival() <= self.now {
            return;
        }
        let near: Vec<usize> =
            agvs.iter().copied().filter(|&it| stretches[robot].is_near(&stretches[it])).collect();
        let (start, latest) = (agent.mover().at(self.now), self.latest_stop(robot));
        let is_clear = |way: &Trajectory| {
            let own = Stretch::of(agent.vehicle.shape().on(&way.since(self.now)));
            !near.iter().any(|&it| own.meets(&start, &stretches[it], self.slack([robot, it])))
        };
        if near.is_empty()
            || is_clear(&agent.trajectory.until(latest + self.config.stopping_time(robot)))
            || is_clear(&agent.vehicle.stop(&agent.trajectory, latest))
        {
            return;
        }
        let stop = self.last_stop(robot, latest, is_clear);
        let may_go_on = agent.trajectory.velocity(self.now) != Point::zeros()
            && near.iter().all(|&it| self.members[it].grant.is_going_on());
        if let Some(new) =
            stop.as_ref().filter(|_| may_go_on).and_then(|it| self.resumed(robot, it, PATIENCE))
        {
            return self.hold_back(robot, &new);
        }
        self.stop_or_brake(robot, stop);
        let conduct = &mut self.members[robot].conduct;
        conduct.halts_until = conduct.halts_until.max(self.now + PATIENCE);
    }
}
