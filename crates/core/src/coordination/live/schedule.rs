//! Every robot's trajectory and reservations, and the obstacles.

use std::sync::Arc;

use super::claim::Claim;
use super::{Answer, ClaimKind, Errand, Prediction, Spacing, Uncertainty, Vehicle};
use crate::geometry::{Point, Trajectory, Waypoint, tolerance::SPLICE, wrapped};

/// Headings that differ by less than this, in radians, are the same.
const SAME_HEADING: f64 = 1e-3;
/// A base is taken to begin braking within this many seconds of having a trajectory that says so.
const REACTION: f64 = 0.25;
/// It may still be moving for this many seconds after its trajectory has come to rest.
const SETTLING: f64 = 0.4;

/// Where a robot's trajectory is to end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Target {
    pub position: Point,
    /// It counts only for a robot with a base.
    pub heading: Option<f64>,
}

impl Target {
    /// Where and how a trajectory ends.
    pub fn end_of(trajectory: &Trajectory) -> Self {
        Self { position: trajectory.last().position, heading: trajectory.heading(trajectory.last().time) }
    }

    pub fn at(position: Point) -> Self {
        Self { position, heading: None }
    }
}

/// One robot of a schedule. A clone shares its trajectory and its reservations.
#[derive(Clone, Debug)]
pub struct Agent {
    pub vehicle: Arc<Vehicle>,
    /// It means nothing until the robot [is placed](Self::is_placed).
    pub trajectory: Arc<Trajectory>,
    pub uncertainty: Uncertainty,
    pub(super) claim: Arc<Claim>,

    pub target: Target,
    pub errand: Option<Errand>,
    /// If it is parked: the time, before the resolver's, from which it may set off.
    pub early_start: Option<f64>,
    /// Whether it may be moved for another robot's sake.
    pub yields: bool,
    /// If a resolver has given it a new trajectory: the time from which that differs from the old one.
    pub changed: Option<f64>,
    pub answer: Option<Answer>,
}

impl Agent {
    /// A robot whose position is not known, and which reserves nothing.
    pub fn new(vehicle: Vehicle) -> Self {
        Self {
            vehicle: Arc::new(vehicle),
            trajectory: Arc::new(Trajectory::resting(0.0, Point::zeros())),
            uncertainty: Uncertainty::None,
            claim: Claim::nothing(),
            target: Target::at(Point::zeros()),
            errand: None,
            early_start: None,
            yields: false,
            changed: None,
            answer: None,
        }
    }

    pub fn is_placed(&self) -> bool {
        !self.claim.parts.is_empty()
    }

    /// Whether its reservations are the very same as the other's.
    pub fn reserves_the_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.claim, &other.claim)
    }

    /// When its trajectory ends.
    pub fn arrival(&self) -> f64 {
        self.trajectory.last().time
    }

    pub fn ends_at(&self, target: Target) -> bool {
        let end = Target::end_of(&self.trajectory);
        let faces = |wanted: f64| end.heading.is_some_and(|it| wrapped(it - wanted).abs() < SAME_HEADING);
        self.is_placed()
            && (end.position - target.position).norm() <= SPLICE
            && (self.vehicle.base.is_none() || target.heading.is_none_or(faces))
    }

    pub fn is_bound_for_target(&self) -> bool {
        self.ends_at(self.target)
    }
}

/// A trajectory runs into one of a robot's reservations.
#[derive(Clone, Copy, Debug)]
pub struct Meeting {
    pub other: usize,
    pub kind: ClaimKind,
    pub time: f64,
}

/// The robots and the obstacles. A clone is cheap, so a change is tried out on one.
#[derive(Clone, Debug)]
pub struct Schedule {
    pub spacing: Arc<Spacing>,
    pub agents: Vec<Agent>,
    pub obstacles: Arc<[Prediction]>,
}

impl Schedule {
    /// Gives a robot a trajectory, and reserves it.
    pub fn set_trajectory(&mut self, robot: usize, trajectory: &Trajectory) {
        self.agents[robot].trajectory = Arc::new(without_final_wait(trajectory));
        self.reserve_until(robot, f64::INFINITY);
    }

    pub fn set_uncertainty(&mut self, robot: usize, uncertainty: Uncertainty) {
        if self.agents[robot].uncertainty != uncertainty {
            self.agents[robot].uncertainty = uncertainty;
            self.reserve_until(robot, f64::INFINITY);
        }
    }

    /// Reserves a robot's trajectory afresh, up to `until`.
    pub fn reserve_until(&mut self, robot: usize, until: f64) {
        let agent = &mut self.agents[robot];
        agent.claim =
            Claim::of_robot(&agent.vehicle, &agent.trajectory, &agent.uncertainty, &self.spacing, until);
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
        near.flat_map(move |other| self.meetings_with(other, robot, trajectory, from))
    }

    /// The same for one other robot.
    pub fn meetings_with<'a>(
        &'a self,
        other: usize,
        robot: usize,
        trajectory: &'a Trajectory,
        from: f64,
    ) -> impl Iterator<Item = Meeting> + 'a {
        let (vehicle, mut claim) = (&self.agents[robot].vehicle, Arc::clone(&self.agents[other].claim));
        if let Uncertainty::Silent(_) = self.agents[other].uncertainty {
            // A robot that cannot stop short of a silent one's route is as good as on it.
            let told = from + vehicle.base.map_or(0.0, |_| REACTION);
            let halt = vehicle.emergency_stop(&trajectory.since(from), told).last().position;
            for place in [trajectory.position(from), halt] {
                claim = claim.for_robot_at(Waypoint::new(from, place), vehicle.radius);
            }
        }
        let met = claim.meetings(trajectory, vehicle.radius, from, self.spacing.parting);
        met.map(|(kind, time)| Meeting { other, kind, time }).collect::<Vec<_>>().into_iter()
    }

    /// The robots whose reservations come anywhere near a robot's own.
    pub fn neighbours(&self, robot: usize) -> impl Iterator<Item = usize> + '_ {
        let swept = self.agents[robot].claim.swept;
        (0..self.agents.len()).filter(move |&it| it != robot && self.agents[it].claim.swept.meets(&swept))
    }

    /// Whether `robot` could take `trajectory` from `from` on, and stay at its end, for all that the others care.
    pub fn has_room(&self, robot: usize, trajectory: &Trajectory, from: f64) -> bool {
        self.occupants(robot, trajectory.last().position).next().is_none()
            && self.meetings(robot, trajectory, from).next().is_none()
    }

    /// The other robots that keep `robot` from ever staying at `place`.
    pub fn occupants(&self, robot: usize, place: Point) -> impl Iterator<Item = usize> + '_ {
        let radius = self.agents[robot].vehicle.radius;
        (0..self.agents.len())
            .filter(move |&it| it != robot && self.agents[it].claim.takes_for_good(place, radius))
    }

    /// The obstacle that `robot` would first come within `margin` of on `trajectory`, from `from` on, and when.
    pub fn threat(
        &self,
        robot: usize,
        trajectory: &Trajectory,
        margin: f64,
        from: f64,
    ) -> Option<(&Prediction, f64)> {
        let radius = self.agents[robot].vehicle.radius + margin;
        let swept = trajectory.bounds().grown(radius);
        let near = self.obstacles.iter().filter(|it| it.reaches(&swept));
        near.filter_map(|it| {
            Some((it, it.meets(trajectory, radius, from..f64::INFINITY, self.spacing.parting)?))
        })
        .min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// When `robot` would first meet an obstacle while it is driving along `trajectory`, from `from` on.
    pub fn drives_into_obstacle(&self, robot: usize, trajectory: &Trajectory, from: f64) -> Option<f64> {
        let radius = self.agents[robot].vehicle.radius;
        let swept = trajectory.bounds().grown(radius);
        let has_base = self.agents[robot].vehicle.base.is_some();
        let waypoints = &trajectory.waypoints()[trajectory.next_after(from).saturating_sub(1)..];
        waypoints.chunk_by(|a, b| a.position != b.position).find_map(|drive| {
            let settling = if has_base && drive.len() > 1 { SETTLING } else { 0.0 };
            let during = drive[0].time.max(from)..drive[drive.len() - 1].time + settling;
            let near = self.obstacles.iter().filter(|it| it.reaches(&swept));
            near.filter_map(|it| it.meets(trajectory, radius, during.clone(), self.spacing.parting))
                .reduce(f64::min)
        })
    }
}

/// The same motion without the waiting at its end, so that its last waypoint is its arrival.
fn without_final_wait(trajectory: &Trajectory) -> Trajectory {
    let end = Target::end_of(trajectory);
    let poses: Vec<_> = trajectory.poses().collect();
    let away =
        |(waypoint, heading): &(Waypoint, _)| waypoint.position != end.position || *heading != end.heading;
    let arrival = poses.iter().rposition(away).map_or(0, |away| away + 1);
    Trajectory::through_poses(poses[0], poses[1..=arrival].iter().copied())
}
