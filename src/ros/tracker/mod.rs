//! `tracker_node`: the whole fleet's scans and odometry into the [`ScanTracker`], and `scan_obstacles` out.

mod diagnostics;
mod map;
mod markers;
mod team;

use std::process::ExitCode;
use std::time::{Duration, Instant};

use r2r::nav_msgs::msg::{OccupancyGrid, Odometry};
use r2r::sensor_msgs::msg::LaserScan;
use r2r::stgcs_planner::msg::ObstacleTracks;
use stgcs_fleet::perception::ScanTracker;

use self::diagnostics::Health;
use self::map::MapSource;
use self::team::Team;
use super::endpoints::Publisher;
use super::markers::MarkerPublisher;
use super::parameters::ParameterChange;
use super::scanners::{Fault, MountedScan};
use super::{Node, NodeError, messages, qos, startup};
use crate::fleet::Track;

/// The least time between two reports. Scans that come within it share the next.
const REPORT_PERIOD: Duration = Duration::from_millis(40);
/// How often markers are published, and a map that waits for its transform is tried.
const DISPLAY: Duration = Duration::from_millis(200);
/// How often diagnostics are published.
const REVIEW: Duration = Duration::from_secs(1);

/// A clock that goes back by more than this many seconds has been reset, and not just corrected.
const RESET: f64 = 0.5;

const NO_MAP: &str =
    "there is no map to tell walls from obstacles: set the parameter map, or publish the topic map";

enum TrackerEvent {
    Grid(Box<OccupancyGrid>),
    /// With the robot's place in the [`Team`], as in the next.
    Odometry(usize, Box<Odometry>),
    /// Also with the place of its topic.
    Scan(usize, usize, Box<LaserScan>),
    Parameters(ParameterChange),
    ReportDue,
    Display,
    Review,
}

struct TrackerNode {
    tracker: ScanTracker,
    frame: String,
    map: MapSource,
    team: Team,
    reports: Publisher<ObstacleTracks>,
    /// When the last report was sent, by the node's clock and by the machine's.
    reported: Option<(f64, Instant)>,
    /// What it said.
    tracks: Vec<Track>,
    /// Whether a scan has been taken since then.
    has_news: bool,
    markers: MarkerPublisher,
    health: Health,
}

/// Runs the node until it is stopped.
pub fn main() -> ExitCode {
    startup::run("stgcs_tracker", serve)
}

async fn serve(node: &mut Node<TrackerEvent>) -> Result<(), NodeError> {
    let mut tracker = TrackerNode::new(node)?;
    let (mut before, mut is_waiting) = (0.0, false);
    while let Some(event) = node.next().await {
        let now = node.now();
        if now.is_some_and(|now| now < std::mem::replace(&mut before, now) - RESET) {
            tracker.start_afresh();
        }
        is_waiting &= !matches!(event, TrackerEvent::ReportDue);
        tracker.handle(node, event)?;
        if let Some(due) = node.now().and_then(|now| tracker.report(now))
            && !std::mem::replace(&mut is_waiting, true)
        {
            node.at(due, TrackerEvent::ReportDue);
        }
    }
    Ok(())
}

impl TrackerNode {
    fn new(node: &mut Node<TrackerEvent>) -> Result<Self, NodeError> {
        let (frame, robots) = (node.parameters().frame()?, team::read(node.parameters())?);
        let mut tracker = ScanTracker::new();
        let map = MapSource::new(node, &mut tracker)?;
        node.track_frames(&frame)?;
        node.parameters().refuse_unknown()?;

        let mut this = Self {
            tracker,
            frame,
            map,
            team: Team::default(),
            reports: node.publisher("scan_obstacles", qos::reliable(1))?,
            reported: None,
            tracks: Vec::new(),
            has_news: false,
            markers: MarkerPublisher::new(node, "scan_markers")?,
            health: Health::new(node)?,
        };
        this.team.take_on(node, &mut this.tracker, robots)?;
        node.on_parameter_change(TrackerEvent::Parameters);
        node.every(DISPLAY, || TrackerEvent::Display);
        node.every(REVIEW, || TrackerEvent::Review);
        Ok(this)
    }

    fn handle(&mut self, node: &mut Node<TrackerEvent>, event: TrackerEvent) -> Result<(), NodeError> {
        match (event, node.now()) {
            (TrackerEvent::Grid(grid), _) => self.map.hear(node, &mut self.tracker, grid),
            (TrackerEvent::Odometry(place, message), Some(now)) => {
                let heard = self.team.hear_odometry(node, &mut self.tracker, now, place, &message);
                // A fleet without lidars has no use for this node's view of its odometry.
                if let Some(complaint) = heard.err().filter(|_| self.health.has_had_scans()) {
                    log::warn!("{complaint}");
                }
            }
            (TrackerEvent::Scan(place, topic, message), Some(now)) => {
                self.hear_scan(node, now, place, topic, *message)
            }
            (TrackerEvent::Parameters(change), _) => self.change_parameters(node, change)?,
            (TrackerEvent::Display, _) => {
                self.map.try_again(node, &mut self.tracker);
                if self.markers.listeners() > 0 {
                    self.markers.publish(&self.frame, markers::draw(&self.tracks), None);
                }
            }
            (TrackerEvent::Review, now) => {
                self.health.publish(now, self.map.is_known(), &self.team, &self.tracks)
            }
            (TrackerEvent::ReportDue, _) | (_, None) => {}
        }
        Ok(())
    }

    fn hear_scan(
        &mut self,
        node: &Node<TrackerEvent>,
        now: f64,
        place: usize,
        topic: usize,
        message: LaserScan,
    ) {
        let Some((robot, scanners)) = self.team.scanners(place) else { return };
        let began = Instant::now();
        let is_taken = scanners.read(node, now, topic, message, |MountedScan { scan, mount, .. }| {
            // Without a map, every wall would be reported.
            if !self.map.is_known() {
                return Err(Fault::Unplaced(NO_MAP.into()));
            }
            if scan.is_blind() {
                return Err(Fault::Unusable("it has only zeros and NaNs".into()));
            }
            self.tracker.add_scan(now, robot, &scan, &mount).map_err(|error| Fault::Unplaced(error.cause))
        });
        self.health.count_scan(is_taken, began.elapsed());
        self.has_news |= is_taken;
    }

    /// Publishes what is new. If it is too soon for that, returns when it will not be.
    fn report(&mut self, now: f64) -> Option<Instant> {
        if !self.has_news {
            return None;
        }
        // A simulator's clock may run faster than the machine's, or stand still.
        if let Some((time, instant)) = self.reported
            && now < time + REPORT_PERIOD.as_secs_f64()
            && instant.elapsed() < REPORT_PERIOD
        {
            return Some(instant + REPORT_PERIOD);
        }
        (self.reported, self.has_news) = (Some((now, Instant::now())), false);
        self.tracks = self.tracker.tracks(now);
        let tracks = self.tracks.iter().map(messages::track).collect();
        self.reports.publish(&ObstacleTracks { header: messages::header(&self.frame, now), tracks });
        None
    }

    fn start_afresh(&mut self) {
        log::warn!("the clock jumped back: forgetting all that was seen");
        self.tracker.forget();
        self.team.forget_odometry();
        (self.reported, self.tracks, self.has_news) = (None, Vec::new(), false);
    }

    fn change_parameters(
        &mut self,
        node: &mut Node<TrackerEvent>,
        change: ParameterChange,
    ) -> Result<(), NodeError> {
        let mut robots = None;
        let changeable = |name: &str| {
            matches!(name.rsplit('.').next(), Some("footprint" | "map" | "radius" | "robots" | "safe_radius"))
        };
        node.change_parameters(change, changeable, |parameters| {
            let read = team::read(parameters)?;
            self.map.adopt(parameters, &mut self.tracker)?;
            robots = Some(read);
            Ok(())
        });
        robots.map_or(Ok(()), |robots| self.team.take_on(node, &mut self.tracker, robots))
    }
}
