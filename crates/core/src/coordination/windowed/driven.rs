//! A windowed route for a base, found among the manoeuvres that it will drive.

use crate::coordination::Coordinator;
use crate::coordination::departure::Departure;
use crate::coordination::route::Proposal;
use crate::coordination::tuning::window::LATER_JUNCTIONS;
use crate::geometry::{Motion, Trajectory};
use crate::low_level::{LeadIn, Manoeuvres, Trip, is_drivable};
use crate::schedule::Method;

impl Coordinator<'_> {
    /// The trajectory that a `search` finds, given the trip on from a lead-in. A robot that cannot drive on into any
    /// route stops first, if it `may_stop`.
    pub(super) fn driven_route(
        &mut self,
        robot: usize,
        (departure, may_stop): (Departure, bool),
        search: impl Fn(&mut Self, &Trip, Option<&LeadIn>) -> Option<Trajectory>,
    ) -> Option<Proposal> {
        let from = |this: &mut Self, departure: Departure| {
            let trip = this.trip(robot, &departure, this.schedule.agents[robot].goal);
            let lead_in = lead_in(&trip)?;
            this.enter(robot, &trip, true, None);
            let route = search(this, &lead_in.onward(), Some(&lead_in))?;
            let (drive, proposal) = (trip.drive?, this.proposal(&departure, &route, Method::Sipp, true));
            let limits = (&drive.base, &this.schedule.site);
            let is_joined = departure.leads_into(&proposal.trajectory, limits, this.junction(robot));
            (is_joined && is_drivable(&route, &trip, &drive)).then_some(proposal)
        };
        let is_moving = departure.motion != Motion::default();
        let driving_on = self.with_a_lead_in(robot, departure).and_then(|it| from(self, it));
        driving_on.or_else(|| {
            let at_rest = (is_moving && may_stop).then(|| self.departure(robot, true))??;
            from(self, at_rest)
        })
    }

    /// A `departure`, or the first soon after it on the robot's trajectory, from which it can go straight on. In the
    /// middle of a corner it mostly faces a wall.
    fn with_a_lead_in(&self, robot: usize, departure: Departure) -> Option<Departure> {
        let (agent, (count, interval)) = (&self.schedule.agents[robot], LATER_JUNCTIONS);
        let later = |it: &Departure| {
            let time = agent.trajectory.junction(it.start().time + interval);
            let kept = Departure::at_end_of(agent.trajectory.until(time));
            (it.motion != Motion::default())
                .then(|| Departure { motion: agent.trajectory.motion_into(time), ..kept })
        };
        let mut departures = std::iter::successors(Some(departure), later).take(count);
        departures.find(|it| lead_in(&self.trip(robot, it, agent.goal)).is_some())
    }
}

fn lead_in(trip: &Trip) -> Option<LeadIn<'_>> {
    Manoeuvres::of(trip).and_then(LeadIn::new)
}
