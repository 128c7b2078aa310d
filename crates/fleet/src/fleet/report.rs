//! What the fleet gives out, and what it lets be seen.

use stgcs_core::coordination::Request;
use stgcs_core::geometry::FreeSpace;
use stgcs_core::problem::{Obstacle, Scenario};
use stgcs_core::schedule::Queue;

use super::phase::Phase;
use super::{Config, Diagnostics, Fleet, Output, QueuePlace, RobotView, State};

impl Fleet {
    /// All that has changed since the last call. Pass the trajectories on together: they are one plan.
    pub fn take_outputs(&mut self) -> Vec<Output> {
        let mut outputs = Vec::from_iter(std::mem::take(&mut self.restarted).then_some(Output::Restarted));
        outputs.extend(self.warnings.drain(..).map(Output::Warning));
        self.plans += u64::from(self.members.iter().any(|member| member.outbox.trajectory_is_news));
        for (member, agent) in self.members.iter_mut().zip(&self.schedule.agents) {
            if std::mem::take(&mut member.outbox.trajectory_is_news) && agent.is_placed() {
                outputs.push(Output::Trajectory {
                    robot: agent.vehicle.name.clone(),
                    plan_id: self.plans,
                    trajectory: agent.trajectory.since(self.now),
                    heading: member
                        .arrival(agent)
                        .and(member.goal())
                        .and(member.destination())
                        .and_then(|goal| goal.heading),
                });
            }
        }
        outputs.extend(self.doors.take_outputs(self.schedule.agents.iter().all(|it| it.is_placed())));
        for (outbox, robot) in self.members.iter_mut().map(|it| &mut it.outbox).zip(&self.config.robots) {
            if outbox.told_restriction != outbox.restriction {
                outbox.told_restriction = outbox.restriction.clone();
                outputs.push(Output::Restriction {
                    robot: robot.name.clone(),
                    restriction: outbox.restriction.clone(),
                });
            }
            if outbox.told.as_ref() != Some(&outbox.status) {
                outbox.told = Some(outbox.status.clone());
                outputs.push(Output::Status { robot: robot.name.clone(), status: outbox.status.clone() });
            }
        }
        outputs
    }

    /// The robots and the settings.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// The regions that it plans on. Robots that are smaller than the largest may have more room.
    pub fn regions(&self) -> Option<&FreeSpace> {
        self.floor.as_ref().map(|floor| floor.spaces.common())
    }

    /// The regions of a robot with this radius, its tracking margin included.
    pub fn regions_for(&self, radius: f64) -> Option<&FreeSpace> {
        self.floor.as_ref().map(|floor| floor.spaces.of(radius))
    }

    /// The obstacles with their predicted motion, on the fleet's clock.
    pub fn obstacles(&self) -> impl Iterator<Item = &Obstacle> {
        self.schedule.obstacles.iter().map(|prediction| &prediction.obstacle)
    }

    /// The robots, in the order of the configuration.
    pub fn robots(&self) -> impl Iterator<Item = RobotView<'_>> {
        (0..self.members.len()).map(|place| self.view(place))
    }

    /// The robot of this name.
    pub fn robot(&self, name: &str) -> Option<RobotView<'_>> {
        self.place_of(name).ok().map(|place| self.view(place))
    }

    /// Figures on its health.
    pub fn diagnostics(&self, now: f64) -> Diagnostics {
        let count = |state: State| self.members.iter().filter(|it| it.outbox.status.state == state).count();
        let robots = self.members.iter().zip(&self.config.robots);
        let stale = robots.filter(|(member, _)| {
            member.phase().is_silent() || member.sensing.is_stale(now, self.config.odometry_timeout)
        });
        let silent = self.sources.silent(now, self.config.obstacle_timeout);
        Diagnostics {
            p99_replan: self.tally.p99_replan(),
            blocked: count(State::Blocked),
            in_danger: count(State::InDanger),
            stale_odometry: stale.map(|(_, robot)| robot.name.clone()).collect(),
            stale_obstacles: !silent.is_empty(),
            stale_obstacle_sources: silent,
            has_regions: self.floor.is_some(),
            ..self.tally.totals.clone()
        }
    }

    /// What the planner was last asked. Its time 0 is when the planned part of the trajectories begins, its
    /// radii include the margins, and the robots that were not being planned are among its obstacles.
    ///
    /// Once it is saved, `stgcs plan` replays it. A suffix on an obstacle's name marks what was added for a body:
    ///
    /// | Name | What it reserves |
    /// |---|---|
    /// | `r1 (+0.40 s)`, `r1 (-0.40 s)` | The headway |
    /// | `r1 (held up)` | A spot that the robot may not have left |
    /// | `r1 (silent)` | A place that a robot may get to which is silent, or driven by hand |
    /// | `walker (berth)` | The inflation of an obstacle that spoilt the last plan |
    /// | `r1 (parting)` | A smaller disc for the first 2 s, where the body already covers a start |
    pub fn last_request(&self) -> Option<&Scenario> {
        self.last_request.as_deref().map(Request::scenario)
    }

    /// The last such request that had no plan.
    pub fn last_failure(&self) -> Option<&Scenario> {
        self.last_failure.as_deref().map(Request::scenario)
    }

    fn view(&self, place: usize) -> RobotView<'_> {
        let (member, robot, agent) =
            (&self.members[place], &self.config.robots[place], &self.schedule.agents[place]);
        let trajectory = agent.is_placed().then_some(&*agent.trajectory);
        let planned = trajectory.map(|trajectory| trajectory.position(self.now));
        let measured =
            member.sensing.last.filter(|_| !member.sensing.is_stale(self.now, self.config.odometry_timeout));
        RobotView {
            name: &robot.name,
            radius: robot.radius,
            footprint: robot.footprint.as_ref(),
            heading: measured.and_then(|it| it.heading).or_else(|| trajectory?.heading(self.now)),
            position: measured.map(|odometry| odometry.position).or(planned).or(robot.start),
            goal: member.goal(),
            trajectory,
            status: &member.outbox.status,
            is_held: member.is_held,
            is_at_rest: agent.arrival() <= self.now
                && member.grant.is_at_rest()
                && measured.is_none_or(|odometry| odometry.is_standing()),
            queue: match *member.phase() {
                Phase::Partway { queue: Some(Queue { head, ahead }), .. } => Some(QueuePlace {
                    number: ahead,
                    last_moved: [
                        self.members[head].goal().map(|_| self.schedule.agents[head].arrival()),
                        self.members[head].is_held.then_some(self.now),
                        member.wait.moved_up,
                    ]
                    .into_iter()
                    .flatten()
                    .reduce(f64::max),
                }),
                _ => None,
            },
        }
    }
}
