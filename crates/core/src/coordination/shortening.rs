//! Makes a safe plan better one robot at a time, among all the others as they are.

use super::Coordinator;
use super::departure::Departure;
use super::route::{Proposal, Search};
use super::tuning::shortening::{LEAST_GAIN, PASSES};
use crate::geometry::Trajectory;
use crate::low_level::{self, Traffic, Trip};
use crate::schedule::{Method, Route};
use crate::sorting::sort_by_number;
use crate::space_time::Sweep;
use crate::threads;

/// A route that is to be smoothed, in local coordinates.
struct Bent {
    robot: usize,
    route: Route,
    departure: Departure,
    trip: Trip,
    trajectory: Trajectory,
    sweeps: Vec<Sweep>,
}

impl Coordinator<'_> {
    /// Plans each robot anew, in order of arrival, for as long as that helps. One that is `unfit` takes any route, and
    /// then leaves that list.
    pub(super) fn shorten(&mut self, group: &[usize], method: Method, unfit: &mut Vec<usize>) {
        if self.prepare_distances(group).is_err() {
            return;
        }
        let (mut order, methods) = (group.to_vec(), [method]);
        for _ in 0..PASSES {
            sort_by_number(&mut order, |&robot| self.schedule.agents[robot].arrival());
            let mut gained = false;
            for &robot in &order {
                let sooner = self.schedule.agents[robot].arrival() - LEAST_GAIN;
                let search = match unfit.contains(&robot) {
                    true => Search::by(&methods),
                    false if self.soonest(robot).is_some_and(|soonest| soonest > sooner) => continue,
                    false => Search::by(&methods).better(sooner),
                };
                match self.plan_one(robot, &search) {
                    Ok(()) => gained = true,
                    Err(stop) if stop.is_dead_end() => continue,
                    Err(_) => return,
                }
                unfit.retain(|&it| it != robot);
            }
            if !gained {
                break;
            }
        }
    }

    /// Makes a group's routes go straight and steady where they can, by the convex restriction. A base's route is
    /// smooth already.
    ///
    /// All are smoothed at once, among the routes as they were. One that then hits a smoothed route is done again.
    pub(super) fn smooth(&mut self, group: &[usize]) {
        let bent: Vec<Bent> = group.iter().filter_map(|&robot| self.bent(robot)).collect();
        let proposals = threads::map(self.settings, bent.len(), |place| self.smoothed(&bent[place]));
        for (Bent { robot, .. }, proposal) in bent.into_iter().zip(proposals) {
            let has_room = |this: &Self, it: &Proposal| this.first_robot_met(robot, &it.trajectory).is_none();
            let proposal = match proposal {
                Some(clash) if !has_room(self, &clash) => {
                    self.bent(robot).and_then(|it| self.smoothed(&it)).filter(|it| has_room(self, it))
                }
                proposal => proposal,
            };
            if let Some(proposal) = proposal.filter(|it| self.obeys(robot, &it.trajectory)) {
                self.accept(robot, &proposal);
            }
        }
    }

    fn bent(&mut self, robot: usize) -> Option<Bent> {
        let agent = self.schedule.agents[robot].clone();
        let route = agent
            .route
            .filter(|_| agent.vehicle.base.is_none() && self.prefers_st_gcs() && self.has_time())?;
        let onward = Some(agent.trajectory.since(route.from)).filter(|it| it.waypoints().len() > 2)?;
        let departure = Departure::at_end_of(agent.trajectory.until(route.from));
        let trip = self.trip(robot, &departure, agent.goal);
        // The smoothing knows of no stations and no zones.
        if trip.rules.ends.is_some() || !self.needs_no_speeds(&trip, &onward) {
            return None;
        }
        self.enter(robot, &trip, route.has_margins, None);
        Some(Bent {
            robot,
            route,
            departure,
            trajectory: self.index.frame.to_local(&onward),
            sweeps: self.index.sweeps(&trip),
            trip,
        })
    }

    fn smoothed(&self, bent: &Bent) -> Option<Proposal> {
        let smoothed =
            low_level::smooth(&bent.trajectory, &Traffic::new(&bent.trip, &bent.sweeps), &self.budget)?;
        Some(Proposal {
            trajectory: bent.departure.followed_by(&self.index.frame.to_world(&smoothed)),
            route: bent.route,
        })
    }
}
