//! The fleet's cycle: watch the robots, hand out a job, and take in its outcome.

use super::Fleet;
use super::job::{Job, Outcome, Task};
use super::machine::Pending;
use super::member::{Attempt, Member, Mission};
use super::motion::same_place;
use super::traffic::{Agent, Traffic};

/// The most robots in one job whose task could wait.
const MOST_OPTIONAL: usize = 2;
/// The least time, in seconds, between two searches for a better route.
const REVIEW_PERIOD: f64 = 0.1;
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
    pub(super) fn due(&self) -> f64 {
        self.now + self.config.planning.time_limit.as_secs_f64() + self.allowance
    }

    /// The time from which that job may change trajectories.
    pub(super) fn commit_time(&self) -> f64 {
        self.due() + self.config.delivery_time + self.config.lookahead
    }

    /// The robots as they have been told to move, with changes allowed from `from` on.
    pub(super) fn traffic(&self, from: f64) -> Traffic {
        let agent = |robot: usize| {
            let (member, radius) = (&self.members[robot], self.config.padded_radius(robot));
            let trajectory = member.trajectory.clone()?;
            let otherwise = match member.mission {
                Mission::Stop => trajectory.position(from),
                _ => trajectory.last().position,
            };
            Some(Agent {
                robot,
                radius,
                swept: trajectory.bounds().grown(radius),
                destination: member.destination().unwrap_or(otherwise),
                yields: member.yields(self.now, &self.config),
                silent: member.silent,
                parked: trajectory.last().time <= self.now + self.config.delivery_time,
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

    /// The tasks for the next job, each with its robot's place among those whose positions are known.
    fn choose_tasks(&mut self, commit: f64) -> Vec<(Task, usize)> {
        let placed = self.members.iter().filter(|member| member.trajectory.is_some()).enumerate();
        let mut wanted: Vec<_> = placed
            .filter_map(|(agent, member)| {
                Some((member.task(self.now, commit, self.changes, &self.config)?, member, agent))
            })
            .collect();
        // Of the tasks that could wait, those that have waited longest are taken.
        wanted.sort_by(|a, b| {
            a.0.min(Task::Retry)
                .cmp(&b.0.min(Task::Retry))
                .then(a.1.attempt.time.total_cmp(&b.1.attempt.time))
        });
        let pressing = wanted.partition_point(|it| it.0 < Task::Retry);
        // The search for a better route delays nothing else, and takes a bounded share of the time.
        let leisure = pressing == 0 && self.now >= self.last_review + REVIEW_PERIOD;
        let is_luxury = |it: &(Task, &Member, usize)| it.0 == Task::Review && !it.1.tight;
        if leisure && wanted.first().is_some_and(is_luxury) {
            self.last_review = self.now;
            wanted.truncate(1);
        } else {
            wanted.retain(|it| !is_luxury(it));
            wanted.truncate(pressing + MOST_OPTIONAL);
        }
        wanted.into_iter().map(|(task, _, agent)| (task, agent)).collect()
    }

    fn dispatch(&mut self) -> Option<Job> {
        let (floor, commit) = (self.floor.as_ref()?.space.clone(), self.commit_time());
        let tasks = self.choose_tasks(commit);
        if tasks.is_empty() {
            return None;
        }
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
        while let Some(position) = proposed.iter().position(|&it| merged.avoidable_conflict(it).is_some()) {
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
                member.note_attempt(Attempt { time: self.now, changes, task, rerouted: adopted.changed });
                if task == Some(Task::Review) && planned.answer.is_some() {
                    member.reviewed = changes;
                }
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
