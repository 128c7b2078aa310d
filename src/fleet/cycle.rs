//! The fleet's cycle: watch the robots, hand out a job, and take in its outcome.

use super::Fleet;
use super::job::{Job, Outcome, Task};
use super::machine::Pending;
use super::member::{Attempt, Threat};
use super::motion::{place, same_place};
use super::tracker::first_threat;
use super::traffic::{Agent, Traffic};
use crate::geometry::{Trajectory, first_contact, tolerance::SPLICE};

/// How often, in seconds, a trajectory is tested against obstacles that have not changed.
const LOOK_PERIOD: f64 = 0.1;
/// The most robots in one job whose task could wait.
const MOST_OPTIONAL: usize = 3;
/// A job that is this many seconds overdue will never come back.
const LOST: f64 = 5.0;
/// The most seconds that are added to the commit time when jobs come back late.
const MOST_ALLOWANCE: f64 = 5.0;

impl Fleet {
    /// Brings the fleet up to `now`, and hands out a job if something must be planned and none is out.
    ///
    /// Call it after inputs, after [`Self::finish`], and about 20 times a second. Emergency stops are
    /// made here, so they never wait for a job.
    pub fn poll(&mut self, now: f64) -> Option<Job> {
        self.advance(now);
        self.notice_silence();
        self.place_robots();
        self.look_ahead();
        self.update_statuses();
        if self.pending.take_if(|job| self.now > job.due + LOST).is_some() {
            self.warn("a replan never came back, and has been given up".into());
        }
        if self.pending.is_some() { None } else { self.dispatch() }
    }

    /// Takes in what a job found. What is too late, or no longer safe, is left for the next job.
    pub fn finish(&mut self, now: f64, mut outcome: Outcome) {
        self.advance(now);
        let Some(job) = self.pending.take_if(|job| job.id == outcome.id) else { return };
        if let Some(request) = outcome.last_request.take() {
            self.tally.count_replan(outcome.runtime);
            self.last_request = Some(request);
        }
        self.last_failure = outcome.last_failure.take().or(self.last_failure.take());
        if self.now > job.due {
            self.tally.totals.late += 1;
            self.warn(format!("a plan was ready {:.2} s too late, and was thrown away", self.now - job.due));
            self.allowance = (self.allowance + 2.0 * (self.now - job.due)).min(MOST_ALLOWANCE);
            return;
        }
        self.allowance *= 0.9;
        self.adopt(&job, outcome);
        self.look_ahead();
        self.update_statuses();
    }

    /// The time by which a job that is handed out now must be back.
    fn due(&self) -> f64 {
        self.now + self.config.planning.time_limit.as_secs_f64() + self.allowance
    }

    /// The time from which that job may change trajectories.
    fn commit_time(&self) -> f64 {
        self.due() + self.config.delivery_time + self.config.lookahead
    }

    /// The robots as they have been told to move, with changes allowed from `from` on.
    pub(super) fn traffic(&self, from: f64) -> Traffic {
        let agent = |robot: usize| {
            let (member, radius) = (&self.members[robot], self.config.padded_radius(robot));
            let trajectory = member.trajectory.clone()?;
            Some(Agent {
                robot,
                radius,
                swept: trajectory.bounds().grown(radius),
                destination: member.destination().unwrap_or(trajectory.last().position),
                yields: member.yields(self.now, &self.config),
                parked: trajectory.last().time <= self.now,
                doubt: member.doubt,
                present_until: f64::INFINITY,
                changed: false,
                answer: None,
                trajectory,
            })
        };
        let agents = (0..self.members.len()).filter_map(agent).collect();
        Traffic { config: self.config.clone(), agents, predictions: self.tracker.current.clone(), from }
    }

    fn notice_silence(&mut self) {
        let (now, config) = (self.now, self.config.clone());
        let expired = self.tracker.expire(now, config.obstacle_timeout);
        if expired > 0 {
            let timeout = config.obstacle_timeout;
            self.warn(format!("the tracker has been silent for {timeout} s: {expired} obstacle(s) expired"));
        }
        if self.tracker.forget(now) || expired > 0 {
            self.obstacles_changed();
        }
        for (place, robot) in config.robots.iter().enumerate() {
            let member = &mut self.members[place];
            member.doubt.take_if(|doubt| doubt.until < now);
            let silent = member.has_gone_silent(now, config.odometry_timeout);
            if !std::mem::replace(&mut member.silent, silent) && silent {
                member.version += 1;
                self.warn(format!(
                    "the odometry of {} is silent: it is held to its last trajectory",
                    robot.name
                ));
            }
        }
    }

    /// Puts robots where they really are, and stops those that would run into them. A robot that has
    /// strayed and endangers nobody for now is left to the next job, which can spare the others a stop.
    fn place_robots(&mut self) {
        let from = self.now + self.config.delivery_time;
        let mut placed = Vec::new();
        for robot in 0..self.members.len() {
            let member = &self.members[robot];
            let start = self.config.robots[robot].start.filter(|_| member.trajectory.is_none());
            let measured = member.resting_place(from, self.config.odometry_timeout);
            let Some(resting) = measured.or(start.map(|start| Trajectory::resting(self.now, start))) else {
                continue;
            };
            if self.can_wait_for_a_job(robot, &resting) {
                continue;
            }
            self.warn_of_straying(robot);
            let member = &mut self.members[robot];
            // One that moves of its own accord may be on a trajectory from before this fleet's time.
            member.driven |= member.is_rolling() || member.doubt.is_some();
            member.follow(self.now, &resting, &self.config);
            (member.astray, member.unfit) = (None, false);
            placed.push(robot);
        }
        if placed.is_empty() {
            return;
        }
        let mut traffic = self.traffic(from);
        traffic.halt_behind(
            (0..traffic.agents.len()).filter(|&it| placed.contains(&traffic.agents[it].robot)).collect(),
        );
        for agent in traffic.agents.iter().filter(|agent| agent.changed) {
            self.members[agent.robot].follow(self.now, &agent.trajectory, &self.config);
        }
        self.changes += 1;
    }

    fn can_wait_for_a_job(&self, robot: usize, resting: &Trajectory) -> bool {
        let member = &self.members[robot];
        // The job that is out may have to come back before the next can begin.
        let answered = self.commit_time() + (self.due() - self.now) + self.config.headway;
        let spares = |other: usize| {
            let distance = self.config.padded_radius(robot) + self.config.padded_radius(other);
            let meets =
                |trajectory| first_contact(resting, trajectory, distance, self.now..answered).is_some();
            other == robot || !self.members[other].trajectory.as_ref().is_some_and(meets)
        };
        let plannable = self.floor.is_some() && member.trajectory.is_some() && !member.silent;
        let under_way = member.driven && member.destination().is_some() && member.failure.is_none();
        plannable && under_way && !member.is_rolling() && (0..self.members.len()).all(spares)
    }

    fn warn_of_straying(&mut self, robot: usize) {
        let member = &mut self.members[robot];
        if let Some(doubt) = member.doubt.as_mut().filter(|doubt| !doubt.reported && member.astray.is_some())
        {
            doubt.reported = true;
            let (name, position) = (&self.config.robots[robot].name, place(doubt.position));
            self.warn(format!("{name} is off its trajectory at {position}, and is taken up from there"));
        }
    }

    /// Finds the robots whose trajectories meet an obstacle, and those that stand in one another.
    fn look_ahead(&mut self) {
        let (now, commit) = (self.now, self.commit_time());
        for robot in 0..self.members.len() {
            let (member, radius) = (&self.members[robot], self.config.padded_radius(robot));
            if member.looked.is_some_and(|looked| now < looked + LOOK_PERIOD) && member.astray.is_none() {
                continue;
            }
            let resting = member.resting_place(now, self.config.odometry_timeout);
            let Some(trajectory) = &member.trajectory else { continue };
            let threat = first_threat(&self.tracker.current, trajectory, radius, commit)
                .map(|(it, time)| Threat { obstacle: it.obstacle.name.clone(), time });
            let real = resting.as_ref().unwrap_or(trajectory);
            let imminent = self.obstacles().find_map(|it| {
                let time = first_contact(
                    real,
                    &it.track,
                    radius + it.radius - 2.0 * SPLICE,
                    now..commit.min(it.present.end),
                )?;
                Some(Threat { obstacle: it.name.clone(), time })
            });
            let overlapping = self.stands_in_another(robot);
            let member = &mut self.members[robot];
            member.cornered &= threat.is_some();
            (member.looked, member.threat, member.imminent) = (Some(now), threat, imminent);
            member.overlapping = overlapping;
        }
    }

    fn stands_in_another(&self, robot: usize) -> bool {
        let standing = |robot: usize| {
            let last = self.members[robot].trajectory.as_ref()?.last();
            (last.time <= self.now).then_some((last.position, self.config.robots[robot].radius))
        };
        standing(robot).is_some_and(|(position, radius)| {
            let mut others = (0..self.members.len()).filter(|&other| other != robot).filter_map(standing);
            others.any(|(other, other_radius)| (other - position).norm() < radius + other_radius - SPLICE)
        })
    }

    fn dispatch(&mut self) -> Option<Job> {
        let (floor, commit) = (self.floor.as_ref()?.space.clone(), self.commit_time());
        let placed = self.members.iter().filter(|member| member.trajectory.is_some()).enumerate();
        let mut wanted: Vec<_> = placed
            .filter_map(|(agent, member)| {
                Some((member.task(self.now, commit, self.changes, &self.config)?, member, agent))
            })
            .collect();
        if wanted.is_empty() {
            return None;
        }
        // Of the tasks that could wait, those that have waited longest are taken.
        wanted.sort_by(|a, b| {
            a.0.min(Task::Retry)
                .cmp(&b.0.min(Task::Retry))
                .then(a.1.attempt.time.total_cmp(&b.1.attempt.time))
        });
        wanted.truncate(wanted.partition_point(|it| it.0 < Task::Retry) + MOST_OPTIONAL);
        let tasks = wanted.into_iter().map(|(task, _, agent)| (task, agent)).collect();

        let mut traffic = self.traffic(commit);
        for agent in &mut traffic.agents {
            let member = &self.members[agent.robot];
            if let Some(resting) = member.resting_place(self.now, self.config.odometry_timeout) {
                agent.follow(&resting);
                agent.parked = true;
            }
            if member.goal().is_none() {
                agent.destination =
                    floor.nearest(agent.destination, agent.radius).unwrap_or(agent.destination);
            }
            self.warn_of_straying(agent.robot);
        }
        self.jobs += 1;
        let versions = self.members.iter().map(|member| member.version).collect();
        self.pending = Some(Pending { id: self.jobs, due: self.due(), changes: self.changes, versions });
        Some(Job { id: self.jobs, traffic, floor, vanished: self.tracker.vanished(), tasks })
    }

    /// The traffic with as many of the planned trajectories as are safe among the robots' present ones.
    fn merged(&self, job: &Pending, planned: &Traffic) -> Traffic {
        let present = self.traffic(planned.from);
        let mut merged = present.clone();
        let mut proposed = Vec::new();
        for agent in planned.agents.iter().filter(|it| it.changed) {
            let index = present.agents.partition_point(|it| it.robot < agent.robot);
            if self.members[agent.robot].version == job.versions[agent.robot] {
                merged.agents[index].follow(&agent.trajectory);
                proposed.push(index);
            }
        }
        let clashes = |merged: &Traffic, index: usize| {
            merged.conflicts(index, &merged.agents[index].trajectory).next().is_some()
        };
        while let Some(position) = proposed.iter().position(|&index| clashes(&merged, index)) {
            let index = proposed.swap_remove(position);
            merged.agents[index] = present.agents[index].clone();
        }
        merged
    }

    fn adopt(&mut self, job: &Pending, outcome: Outcome) {
        let merged = self.merged(job, &outcome.traffic);
        let undisturbed = self.changes == job.changes;
        self.changes += u64::from(merged.agents.iter().any(|agent| agent.changed));
        let mut failed = false;
        for (index, planned) in outcome.traffic.agents.iter().enumerate() {
            let place = merged.agents.partition_point(|it| it.robot < planned.robot);
            let task = outcome.tasks.iter().find(|&&(_, agent)| agent == index).map(|&(task, _)| task);
            let (member, adopted) = (&mut self.members[planned.robot], &merged.agents[place]);
            if member.version != job.versions[planned.robot] || planned.changed != adopted.changed {
                continue;
            }
            if adopted.changed {
                member.follow(self.now, &adopted.trajectory, &self.config);
                (member.astray, member.unfit) = (None, false);
            }
            if adopted.changed || task == Some(Task::Review) {
                member.tight = !merged.keeps_headway(place, &adopted.trajectory);
            }
            if planned.answer.is_some() || task == Some(Task::Review) {
                // A robot need not be tried again for a change that is its own doing.
                let changes = if undisturbed { self.changes } else { job.changes };
                member.note_attempt(Attempt { time: self.now, changes, task }, adopted.changed);
                member.cornered = outcome.traffic.threat(index, &planned.trajectory, 0.0).is_some();
            }
            if member.goal().is_none()
                || member.destination().is_some_and(|it| same_place(it, planned.destination))
            {
                member.fresh &= task != Some(Task::Start) && planned.answer.is_none();
                failed |= planned.answer.clone().is_some_and(|answer| member.learn(answer));
            }
        }
        self.tally.totals.failures += u64::from(failed);
    }
}
