//! The schedule: every robot's trajectory and reservations, and the obstacles.
//!
//! It is the only record of who may be where, and when. A scenario begins with one in which no robot has a route, and
//! a live fleet keeps one all day. The searches see it through an [`Index`].

mod agent;
mod capacity;
mod claim;
mod floors;
mod frame;
mod index;
mod prediction;
mod spacing;
mod vehicle;

use std::ops::Range;
use std::sync::Arc;

pub use agent::{Agent, Answer, Method, Queue, Route, Start, Ticket};
pub(crate) use capacity::full_times;
pub(crate) use claim::{Claim, Reservation};
pub use claim::{ClaimKind, Uncertainty};
pub use floors::Floors;
pub(crate) use frame::Frame;
pub use index::Index;
pub(crate) use index::Tables;
pub use prediction::Prediction;
pub(crate) use prediction::Trust;
pub use spacing::Spacing;
pub use vehicle::Vehicle;

use crate::geometry::{Bounds, Point, Trajectory, Waypoint, tolerance};
use crate::problem::{Goal, Site, Visit};

/// A base is taken to begin braking within this many seconds of having a trajectory that says so.
const REACTION: f64 = 0.25;
/// It may still be moving for this many seconds after its trajectory has come to rest.
const SETTLING: f64 = 0.4;
/// So many segments of a trajectory are tested against the obstacles as one box.
const STRETCH: usize = 16;
/// A robot is in a crowd if so many walkers are within so many metres.
const CROWD: (usize, f64) = (3, 5.0);

/// A trajectory runs into one of a robot's reservations.
#[derive(Clone, Copy, Debug)]
pub struct Meeting {
    /// That robot.
    pub other: usize,
    /// Why it has the reservation.
    pub kind: ClaimKind,
    /// When.
    pub time: f64,
}

/// The robots and the obstacles. A clone is cheap, so a change is tried out on one.
#[derive(Clone, Debug)]
pub struct Schedule {
    /// What plans leave between them.
    pub spacing: Arc<Spacing>,
    /// The robots, which go by their places here.
    pub agents: Vec<Agent>,
    /// The bodies that no plan can move.
    pub obstacles: Arc<[Prediction]>,
    /// The zones, in some of which robots have places.
    pub site: Site,
    /// When the doors are expected to be shut.
    pub shut_doors: Arc<[Visit]>,
}

impl Schedule {
    /// Gives a robot a trajectory, and reserves it.
    pub fn set_trajectory(&mut self, robot: usize, trajectory: &Trajectory) {
        self.agents[robot].trajectory = Arc::new(without_final_wait(trajectory));
        self.reserve_until(robot, f64::INFINITY);
    }

    /// Says where else a robot may be, and reserves that too.
    pub fn set_uncertainty(&mut self, robot: usize, uncertainty: Uncertainty) {
        if self.agents[robot].uncertainty != uncertainty {
            self.agents[robot].uncertainty = uncertainty;
            self.reserve_until(robot, f64::INFINITY);
        }
    }

    /// Reserves a robot's trajectory afresh, up to `until`.
    pub fn reserve_until(&mut self, robot: usize, until: f64) {
        let agent = &mut self.agents[robot];
        agent.claim = Claim::of_robot(
            &agent.vehicle,
            &agent.trajectory,
            &agent.uncertainty,
            (&self.spacing, &self.site),
            until,
        );
    }

    /// Each reservation of the other robots that `robot` would run into on `trajectory`, from `from` on.
    pub fn meetings<'a>(
        &'a self,
        robot: usize,
        trajectory: &'a Trajectory,
        from: f64,
    ) -> impl Iterator<Item = Meeting> + 'a {
        let swept = trajectory.bounds().grown(self.agents[robot].vehicle.radius);
        let near = (0..self.agents.len())
            .filter(move |&it| it != robot && self.agents[it].claim.swept.meets(&swept));
        let others = self.agents.iter().enumerate().filter(move |it| it.0 != robot);
        let in_zones = self.overfilling(&self.agents[robot].vehicle, trajectory, from, others);
        near.flat_map(move |other| self.meetings_with(other, robot, trajectory, from)).chain(in_zones)
    }

    /// The same for one other robot.
    pub fn meetings_with<'a>(
        &'a self,
        other: usize,
        robot: usize,
        trajectory: &'a Trajectory,
        from: f64,
    ) -> impl Iterator<Item = Meeting> + 'a {
        self.meetings_between(&self.agents[other], &self.agents[robot].vehicle, trajectory, from)
            .into_iter()
            .map(move |(kind, time)| Meeting { other, kind, time })
    }

    /// Each reservation of `other` that a vehicle would run into on `trajectory`, from `from` on, and when.
    pub(crate) fn meetings_between(
        &self,
        other: &Agent,
        vehicle: &Vehicle,
        trajectory: &Trajectory,
        from: f64,
    ) -> Vec<(ClaimKind, f64)> {
        let mut claim = Arc::clone(&other.claim);
        let is_near = || {
            claim.has_row_near(trajectory.position(from), vehicle.radius + vehicle.longest_stop(REACTION))
                && claim.row_near(trajectory, vehicle.radius, from).next().is_some()
        };
        if other.uncertainty.is_uncontrolled() && is_near() {
            // A robot that cannot stop short of a silent one's route is as good as on it.
            let told = from + vehicle.base.map_or(0.0, |_| REACTION);
            let halt = Goal::end_of(&vehicle.emergency_stop(&trajectory.since(from), told));
            for place in [trajectory, &Trajectory::standing(from, halt.position, halt.heading)] {
                claim = claim.for_robot_at(vehicle.shape().on(place), from);
            }
        }
        claim.meetings(vehicle.shape().on(trajectory), from, &self.spacing).collect()
    }

    /// The same as [`Self::meetings_with`], without the places where `other` may be because it is silent.
    pub fn meetings_on_course<'a>(
        &'a self,
        other: usize,
        robot: usize,
        trajectory: &'a Trajectory,
        from: f64,
    ) -> impl Iterator<Item = Meeting> + 'a {
        let meetings = self.agents[other].claim.meetings_besides_row(
            self.agents[robot].vehicle.shape().on(trajectory),
            from,
            &self.spacing,
        );
        meetings.map(move |(kind, time)| Meeting { other, kind, time })
    }

    /// When `robot` on `trajectory` first comes, `during` a time, to a place where the silent robot `other` was due before
    /// it, and so may have stopped.
    pub fn meets_overdue(
        &self,
        other: usize,
        robot: usize,
        trajectory: &Trajectory,
        during: Range<f64>,
    ) -> Option<f64> {
        let (claim, vehicle) = (&self.agents[other].claim, &self.agents[robot].vehicle);
        let reach = vehicle.radius + vehicle.longest_stop(during.end - during.start);
        claim
            .has_row_near(trajectory.position(during.start), reach)
            .then(|| claim.meets_overdue_row(vehicle.shape().on(trajectory), during, &self.spacing))?
    }

    /// The robots whose reservations come anywhere near a robot's own.
    pub fn neighbours(&self, robot: usize) -> impl Iterator<Item = usize> + '_ {
        let swept = self.agents[robot].claim.swept;
        (0..self.agents.len()).filter(move |&it| it != robot && self.agents[it].claim.swept.meets(&swept))
    }

    /// Whether `robot` could take `trajectory` from `from` on, and stay at its end, for all that the others care.
    pub fn has_room(&self, robot: usize, trajectory: &Trajectory, from: f64) -> bool {
        self.occupants_at(robot, Goal::end_of(trajectory)).next().is_none()
            && self.meetings(robot, trajectory, from).next().is_none()
    }

    /// The other robots that keep `robot` from ever staying at `place`.
    pub fn occupants(&self, robot: usize, place: Point) -> impl Iterator<Item = usize> + '_ {
        self.occupants_at(robot, self.agents[robot].pose_at(place))
    }

    /// The same for a pose.
    pub fn occupants_at(&self, robot: usize, pose: Goal) -> impl Iterator<Item = usize> + '_ {
        let shape = self.agents[robot].vehicle.shape();
        (0..self.agents.len())
            .filter(move |&it| it != robot && self.agents[it].claim.takes_for_good(pose, shape))
    }

    /// Whether a trajectory leaves `robot` standing in a door, or in a zone with no stopping.
    pub fn ends_where_none_may_stand(&self, robot: usize, trajectory: &Trajectory) -> bool {
        let (end, reach) =
            (trajectory.last().position, self.agents[robot].vehicle.radius - tolerance::SPLICE);
        self.site.zones_near((end, end), reach, |it| it.no_stopping || it.door).next().is_some()
    }

    /// Whether SIPP can search the very motions of a robot's base. It must be a disc, on a site with no rules.
    pub fn has_manoeuvres(&self, robot: usize) -> bool {
        let vehicle = &self.agents[robot].vehicle;
        vehicle.base.is_some() && vehicle.footprint.is_none() && self.site.is_empty()
    }

    /// Whether a robot's trajectory ends at a station.
    pub fn docks(&self, robot: usize) -> bool {
        let (agent, end) = (&self.agents[robot], self.agents[robot].trajectory.last().position);
        self.site.station_at(end, agent.vehicle.margin().max(tolerance::SPLICE)).is_some()
    }

    /// The obstacle that `robot` would first come within `margin` of on `trajectory`, from `from` on, and when.
    pub fn threat(
        &self,
        robot: usize,
        trajectory: &Trajectory,
        margin: f64,
        from: f64,
    ) -> Option<(&Prediction, f64)> {
        let shape = self.agents[robot].vehicle.shape().grown(margin);
        self.obstacles_near(trajectory, shape.radius)
            .filter_map(|it| Some((it, it.meets(shape.on(trajectory), from..f64::INFINITY, &self.spacing)?)))
            .min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The first [threat](Self::threat) that is worth a new trajectory. A robot on its way can still answer a guess
    /// once that is surer. One that will be parked needs all the time there is to get going.
    pub fn sure_threat(
        &self,
        robot: usize,
        trajectory: &Trajectory,
        from: f64,
    ) -> Option<(&Prediction, f64)> {
        let (own, arrival) = (self.agents[robot].vehicle.shape().on(trajectory), trajectory.last().time);
        let trust = self.trust(trajectory.position(from), from);
        let meets = |it: &Prediction| {
            let time = it.meets(own, from..f64::INFINITY, &self.spacing)?;
            if time >= arrival || !it.is_guessed() {
                Some(time)
            } else {
                it.surely_meets(own, (from, trust), &self.spacing)
            }
        };
        let met = self.obstacles_near(trajectory, own.shape.radius).filter_map(|it| Some((it, meets(it)?)));
        met.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// How far a robot that is at a `place` at this `time` trusts a guess. It is only briefly in a [crowd](CROWD).
    pub(crate) fn trust(&self, place: Point, time: f64) -> Trust {
        if self.walkers_within(place, CROWD.1, time) >= CROWD.0 { Trust::Brief } else { Trust::Fading }
    }

    /// How many obstacles whose ways are guessed are within a `distance` of a place, at this time.
    pub(crate) fn walkers_within(&self, place: Point, distance: f64, time: f64) -> usize {
        let walkers = self.obstacles.iter().filter(|it| it.is_guessed());
        walkers.filter(|it| (it.obstacle.track.position(time) - place).norm() < distance).count()
    }

    /// The obstacles that may come within `radius` of a trajectory's path. It is a quick first test.
    pub fn obstacles_near<'a>(
        &'a self,
        trajectory: &Trajectory,
        radius: f64,
    ) -> impl Iterator<Item = &'a Prediction> + use<'a> {
        let waypoints = if self.obstacles.is_empty() { &[] } else { trajectory.waypoints() };
        let around = |first: usize| {
            Bounds::around(waypoints[first..].iter().take(STRETCH + 1).map(|it| it.position)).grown(radius)
        };
        let stretches: Vec<Bounds> = (0..waypoints.len()).step_by(STRETCH).map(around).collect();
        self.obstacles.iter().filter(move |it| stretches.iter().any(|stretch| it.reaches(stretch)))
    }

    /// When `robot` would first meet an obstacle while it is driving along `trajectory`, from `from` on.
    pub fn drives_into_obstacle(&self, robot: usize, trajectory: &Trajectory, from: f64) -> Option<f64> {
        let vehicle = &self.agents[robot].vehicle;
        let (radius, has_base) = (vehicle.radius, vehicle.base.is_some());
        let near: Vec<&Prediction> = self.obstacles_near(trajectory, radius).collect();
        let waypoints = &trajectory.waypoints()[trajectory.next_after(from).saturating_sub(1)..];
        // An outline also drives into things by turning on the spot.
        let turns = |a: &Waypoint, b: &Waypoint| {
            vehicle.footprint.is_some() && trajectory.heading(a.time) != trajectory.heading(b.time)
        };
        waypoints.chunk_by(|a, b| a.position != b.position || turns(a, b)).find_map(|drive| {
            let settling = if has_base && drive.len() > 1 { SETTLING } else { 0.0 };
            let during = drive[0].time.max(from)..drive[drive.len() - 1].time + settling;
            let sets_off = has_base && drive.len() > 1 && drive[0].time >= from;
            let meets = |it: &Prediction| match sets_off
                && it.keeps_standing(vehicle, trajectory, drive[0].time, drive[1].position)
            {
                true => Some(during.start),
                false => it.meets(vehicle.shape().on(trajectory), during.clone(), &self.spacing),
            };
            near.iter().copied().filter_map(meets).reduce(f64::min)
        })
    }
}

/// The same motion without the waiting at its end, so that its last waypoint is its arrival.
fn without_final_wait(trajectory: &Trajectory) -> Trajectory {
    let end = Goal::end_of(trajectory);
    let poses: Vec<_> = trajectory.poses().collect();
    let away =
        |(waypoint, heading): &(Waypoint, _)| waypoint.position != end.position || *heading != end.heading;
    let arrival = poses.iter().rposition(away).map_or(0, |away| away + 1);
    Trajectory::through_poses(poses[0], poses[1..=arrival].iter().copied())
}
