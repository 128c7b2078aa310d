//! What one AGV has been given of its route, and what it is still owed.

use std::collections::VecDeque;

use stgcs_core::geometry::{Point, Trajectory, Waypoint, nearest_on_segment, tolerance, unit, wrapped};
use stgcs_core::problem::Site;
use stgcs_core::schedule::{Agent, Vehicle};

use super::{AgvStatus, Fault, Node, Odometer, Release};
use crate::control::Pose;
use crate::fleet::{HEADING_TOLERANCE, Odometry};

/// The master control is silent after this many seconds with no status.
const SILENT: f64 = 1.5;
/// An AGV has so many seconds to confirm that it has stopped, before that counts as a fault.
const UNCONFIRMED: f64 = 2.5;
/// It gets on if it moves by so many metres, or turns by so many radians.
const HEADWAY: (f64, f64) = (0.03, 0.1);

/// An order's straight edges keep within this share of the margin of the route...
pub(in crate::fleet) const STRAIGHTENING: f64 = 0.2;
/// ...and the AGV may cut its corners by this share.
const DEVIATION: f64 = 0.5;
/// The most nodes of a horizon.
const HORIZON: usize = 10;

/// One AGV's release. Other robots have one too, which stays empty.
#[derive(Debug, Default)]
pub(in crate::fleet) struct Grant {
    id: u64,
    /// When it began. It holds once the AGV has `confirmed` that it has dropped every earlier order.
    began: f64,
    pub is_confirmed: bool,
    /// The base from the last node that was passed, which has the number `first`. It outlasts its release until the
    /// next one is confirmed.
    nodes: VecDeque<Node>,
    first: u32,
    /// What its trajectory has covered beyond the base.
    owed: Option<Trajectory>,
    is_news: bool,
    status: AgvStatus,
    heard: Option<f64>,
    /// Where it was last known to be, and when and where it last got on.
    pub pose: Option<Pose>,
    got_on: (f64, Pose),
    odometer: Odometer,
    /// Whether nobody counts on it to go on, and when its reservation was last made for that.
    pub is_halted: bool,
    pub reserved: f64,
    /// Whether its goal has been cancelled since the supervisor last looked, or the floor has changed in its way.
    pub is_called_off: bool,
    /// How many times its plan has been moved later since it was last given a piece.
    pub times_put_off: u32,
    /// What keeps its next piece from it, to follow "r1 waits for".
    pub waits_for: Option<String>,
}

impl Grant {
    /// Takes a status, and gives the odometry that it amounts to.
    pub fn hear(&mut self, now: f64, status: AgvStatus) -> Option<Odometry> {
        if status.release == self.id && self.is_confirmed {
            let passed = status.passed.saturating_sub(self.first + 1) as usize;
            let passed = passed.min(self.nodes.len().saturating_sub(1));
            self.nodes.drain(..passed);
            self.first += passed as u32;
        }

        (self.pose, self.heard, self.status) = (status.pose.or(self.pose), Some(now), status);
        let (odometry, pose) = (self.odometer.hear(now, &self.status), self.pose?);
        if (pose.position - self.got_on.1.position).norm() > HEADWAY.0
            || wrapped(pose.heading - self.got_on.1.heading).abs() > HEADWAY.1
        {
            self.got_on = (now, pose);
        }
        odometry
    }

    /// What is wrong with the AGV, in words that follow its name.
    pub fn fault(&self, now: f64) -> Option<(Fault, &str)> {
        match (self.heard, &self.status.fault) {
            _ if self.id == 0 => None,
            (heard, _) if heard.is_none_or(|it| now > it + SILENT) => {
                Some((Fault::Offline, "is offline: its master control, vda5050_node, is silent"))
            }
            (_, Some((fault, text))) => Some((*fault, text)),
            _ if !self.is_confirmed && now > self.began + UNCONFIRMED => {
                Some((Fault::Offline, "has yet to confirm that it has stopped"))
            }
            _ => None,
        }
    }

    /// Whether the AGV's last status names this release.
    pub fn is_kept(&self) -> bool {
        self.id != 0 && self.status.release == self.id
    }

    /// Whether it has a release at all.
    pub fn has_begun(&self) -> bool {
        self.id != 0
    }

    /// Whether anything has been released since the AGV last confirmed that it stands.
    pub fn has_nodes(&self) -> bool {
        !self.nodes.is_empty()
    }

    /// Whether it has any left to pass.
    pub fn has_way_to_go(&self) -> bool {
        self.has_nodes() && !(self.is_kept() && self.status.passed >= self.first + self.nodes.len() as u32)
    }

    /// Whether it has any, or is owed a piece.
    pub fn is_under_way(&self) -> bool {
        self.has_way_to_go() || self.next_move().is_some()
    }

    /// Whether it is under way, and can be counted on to get there.
    pub fn is_going_on(&self) -> bool {
        self.is_under_way() && !self.is_halted
    }

    /// Whether it has driven all that its trajectory has covered, and stands.
    pub fn is_at_rest(&self) -> bool {
        !self.has_begun() || (self.is_confirmed && !self.is_under_way() && !self.status.is_driving)
    }

    /// Whether it has been told to face a way, or faces so of itself.
    pub fn faces(&self, heading: f64) -> bool {
        self.nodes.back().is_some_and(|it| it.heading == Some(heading))
            || (!self.has_way_to_go()
                && self.pose.is_none_or(|it| wrapped(it.heading - heading).abs() <= HEADING_TOLERANCE))
    }

    /// For how many seconds it has had a way to go, and has not got on.
    pub fn stalled_for(&self, now: f64) -> f64 {
        if self.is_confirmed && self.has_way_to_go() { now - self.got_on.0 } else { 0.0 }
    }

    /// Begins a new release, which asks the AGV to stop.
    pub fn recall(&mut self, now: f64) {
        self.id = (self.id + 1).max((now * 1e6) as u64);
        (self.began, self.is_confirmed, self.is_news) = (now, false, true);
    }

    /// Notes that the AGV has dropped all that it had.
    pub fn confirm(&mut self) {
        (self.is_confirmed, self.first) = (true, 0);
        self.nodes.clear();
    }

    /// The end of its base, or where it was taken up.
    pub fn tip(&self) -> Option<Point> {
        self.owed.as_ref().map(|it| it.first().position)
    }

    /// It is owed nothing, and its next piece begins at this place.
    pub fn begin_at(&mut self, now: f64, place: Point) {
        self.owed = Some(Trajectory::resting(now, place));
    }

    /// Notes what its trajectory has covered by `now`.
    pub fn accrue(&mut self, trajectory: &Trajectory, now: f64) {
        if let Some(owed) = self.owed.as_mut().filter(|it| it.last().time < now) {
            let onward = trajectory.since(owed.last().time).until(now);
            *owed = owed.followed_by(&onward).simplified(tolerance::SPLICE / 10.0);
            let departure = owed.standing_until(owed.first().time);
            *owed = owed.since(departure.min(now));
        }
    }

    /// What it is owed, if that leads anywhere. It begins at the tip, when the trajectory left that.
    pub fn next_move(&self) -> Option<&Trajectory> {
        self.owed.as_ref().filter(|it| it.waypoints().iter().any(|next| next.position != it.first().position))
    }

    /// Releases what it is owed up to a time. At the end it is to face a `heading`, if that is given.
    pub fn extend(&mut self, now: f64, until: f64, heading: Option<f64>, vehicle: &Vehicle, site: &Site) {
        let Some(owed) = self.owed.take() else { return };
        self.times_put_off = 0;
        if !self.has_way_to_go() {
            self.got_on.0 = now;
        }
        let start = node(owed.first().position, owed.first().position, vehicle, site);
        let mut added = nodes_along(&owed.until(until), vehicle, site);
        if heading.is_some() {
            let last = added.pop().unwrap_or(start);
            added.push(Node { heading, ..last });
        }
        if !added.is_empty() {
            self.nodes.extend(self.nodes.is_empty().then_some(start).into_iter().chain(added));
            self.is_news = true;
        }
        self.owed = Some(owed.since(until));
    }

    /// The part of its base that it has not been seen to pass.
    pub fn base_ahead(&self) -> Vec<Point> {
        let mut places: Vec<Point> = self.nodes.iter().map(|it| it.position).collect();
        if let ([from, to, ..], Some(pose)) = (&mut places[..], self.pose) {
            *from = nearest_on_segment(*from, *to, pose.position);
        }
        if places.is_empty() { Vec::from_iter(self.tip()) } else { places }
    }

    /// The same as a trajectory at its speed limits, and any way that an earlier order may still take it at this `speed`.
    pub fn ways(&self, now: f64, speed: f64) -> Vec<Trajectory> {
        let earlier = self.pose.filter(|_| !self.is_confirmed);
        let earlier =
            earlier.and_then(|it| timed(now, &[&[it.position], &self.status.ahead[..]].concat(), |_| speed));
        timed(now, &self.base_ahead(), |index| self.nodes[index].max_speed)
            .into_iter()
            .chain(earlier)
            .collect()
    }

    /// How it would drive its base if it kept its speed.
    pub fn course(&self, now: f64) -> Option<Trajectory> {
        timed(now, &self.base_ahead(), |_| self.odometer.speed().max(tolerance::SPLICE))
    }

    /// How far the AGV is from its base, or from the place where it was taken up.
    pub fn offset(&self) -> f64 {
        let (places, Some(pose)) = (self.base_ahead(), self.status.pose) else { return 0.0 };
        let ends = places.iter().zip(places.iter().skip(1).chain(places.last()));
        let gaps =
            ends.map(|(&from, &to)| (nearest_on_segment(from, to, pose.position) - pose.position).norm());
        gaps.reduce(f64::min).unwrap_or(0.0)
    }

    /// The release, if it has changed since the last call.
    pub fn take_release(&mut self, agent: &Agent, site: &Site) -> Option<Release> {
        std::mem::take(&mut self.is_news).then_some(())?;
        let mut release =
            Release { id: self.id, deviation: DEVIATION * agent.vehicle.margin(), ..Release::default() };
        if let Some(owed) = self.owed.as_ref().filter(|_| self.is_confirmed) {
            let onward = owed.followed_by(&agent.trajectory.since(owed.last().time));
            release.horizon = nodes_along(&onward, &agent.vehicle, site);
            release.horizon.truncate(HORIZON);
            (release.first, release.base) = (self.first, self.nodes.iter().copied().collect());
        }
        Some(release)
    }
}

/// A trajectory from `now` on, which comes to each of these places at the `speed` for its index.
fn timed(now: f64, places: &[Point], speed: impl Fn(usize) -> f64) -> Option<Trajectory> {
    let first = Waypoint::new(now, *places.first()?);
    let onward = places.iter().enumerate().skip(1).scan(first, |last, (index, &place)| {
        *last = Waypoint::new(last.time + (place - last.position).norm() / speed(index), place);
        Some(*last)
    });
    Some(Trajectory::through(first, onward))
}

/// The nodes of a way, after its first place.
fn nodes_along(way: &Trajectory, vehicle: &Vehicle, site: &Site) -> Vec<Node> {
    let straight = way.simplified(STRAIGHTENING * vehicle.margin());
    let moves = straight.segments().filter(|(from, to)| from.position != to.position);
    moves.map(|(from, to)| node(from.position, to.position, vehicle, site)).collect()
}

/// The node at the end of a straight move. On a station's line the AGV faces as the station does, both ways.
fn node(from: Point, to: Point, vehicle: &Vehicle, site: &Site) -> Node {
    let top = vehicle.velocity.top_speed();
    let in_bounds = Some((to - from).norm() / vehicle.velocity.travel_time(to - from)).filter(|it| *it > 0.0);
    let is_along = |heading: f64| unit(heading).perp(&(to - from)).abs() < 0.1 * (to - from).norm();
    let station = site.line_under(from.lerp(&to, 0.5), None).filter(|it| is_along(it.heading));
    let limits = in_bounds.into_iter().chain(station.map(|it| it.max_speed));
    Node {
        position: to,
        heading: None,
        max_speed: limits.fold(site.speed_limit((from, to), vehicle.margin(), top).min(top), f64::min),
        is_backwards: station.is_some_and(|it| unit(it.heading).dot(&(to - from)) < 0.0),
    }
}
