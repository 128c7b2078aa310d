//! Reads a robot's lidars, for the follower and the tracker alike: each `LaserScan` becomes a [`Scan`] and a [`Mount`].

mod faults;

use std::f64::consts::{FRAC_PI_2, PI};
use std::time::Instant;

use r2r::sensor_msgs::msg::LaserScan;
use r2r::std_msgs::msg::Header;
use stgcs_fleet::control::Pose;
use stgcs_fleet::fleet::clock::{ClockWatch, describe};
use stgcs_fleet::perception::{Mount, Scan};

pub(super) use self::faults::Fault;
use self::faults::FaultLog;
use super::frames::Placement;
use super::parameters::MAX_SCANNERS;
use super::{Node, NodeError, clock, messages, qos};

/// How many scans may wait on a topic. Several scanners may share one, and publish at the same instant.
const DEPTH: usize = 4;

/// A scanner that is tilted by more than this many degrees sees the floor as a wall, or looks over things.
const MOST_TILT: f64 = 5.0;
/// A frame that is further than this many metres from a robot's base is not on that robot.
const FURTHEST: f64 = 10.0;

/// A scanner whose scans all arrive more than this many seconds after their last beam is out of step.
const LATEST: f64 = 0.3;

/// A scan that can be used.
pub(super) struct MountedScan<'a> {
    /// Its scanner's name: the topic, and the frame too if it is not the first on that topic.
    pub scanner: &'a str,
    pub scan: Scan,
    /// Relative to the point that the robot's odometry reports.
    pub mount: Mount,
}

/// The lidars of one robot.
pub(super) struct Scanners {
    robot: String,
    /// The frame that the robot's odometry describes, once that has been heard.
    base_frame: Option<String>,
    topics: Vec<Topic>,
    /// Those that have had a transform.
    scanners: Vec<Scanner>,
}

struct Topic {
    name: String,
    faults: FaultLog,
}

/// What publishes in one frame on one topic.
struct Scanner {
    name: String,
    topic: usize,
    frame: String,
    /// Where it was when it last had a transform.
    placement: Placement,
    clock: ClockWatch,
    /// Why its last scan could not be used, if so.
    refusal: Option<String>,
}

impl Scanners {
    /// Subscribes to these topics. Each message becomes an event with the place of its topic, for [`Self::read`].
    pub fn new<E: 'static>(
        node: &mut Node<E>,
        robot: &str,
        topics: &[String],
        event: impl Fn(usize, Box<LaserScan>) -> E + Copy + 'static,
    ) -> Result<Self, NodeError> {
        for (place, topic) in topics.iter().enumerate() {
            node.subscribe(topic, qos::best_effort(DEPTH), move |it| event(place, Box::new(it)))?;
        }
        let topics =
            topics.iter().map(|name| Topic { name: name.clone(), faults: FaultLog::default() }).collect();
        Ok(Self { robot: robot.into(), base_frame: None, topics, scanners: Vec::new() })
    }

    /// Takes the `child_frame_id` of the robot's odometry.
    pub fn set_base_frame(&mut self, frame: &str) {
        if self.base_frame.as_deref() != Some(frame) {
            self.base_frame = Some(frame.into());
        }
    }

    /// Gives a message that came `now` to `take`, if it can be used, and logs the cause if it cannot or is refused.
    /// Returns whether it was taken.
    pub fn read<E: 'static>(
        &mut self,
        node: &Node<E>,
        now: f64,
        topic: usize,
        message: LaserScan,
        take: impl FnOnce(MountedScan<'_>) -> Result<(), Fault>,
    ) -> bool {
        let (known, mut out_of_step) = (self.find(topic, &message.header), None);
        let outcome = read_scan(now, message).and_then(|(header, scan)| {
            let (scanner, mount) = self.mounted(node, topic, header)?;
            out_of_step = scanner.judge_clock(now, &scan).err().map(Fault::OutOfStep);
            take(MountedScan { scanner: &scanner.name, scan, mount })
        });
        let is_taken = outcome.is_ok();
        if let Some(place) = known {
            self.scanners[place].refusal = outcome.as_ref().err().map(|fault| fault.cause().into());
        }
        let Topic { name, faults } = &mut self.topics[topic];
        match out_of_step.or(outcome.err()) {
            Some(fault) => {
                if let Some(fault) = faults.note(fault, Instant::now()) {
                    log::warn!("{} on {name}: {}", fault.consequence(), fault.cause());
                }
            }
            None if faults.has_ended(Instant::now()) => log::info!("the scans on {name} are good now"),
            None => {}
        }
        is_taken
    }

    /// What has lately been wrong on each topic, with the topic's name.
    pub fn faults(&self) -> impl Iterator<Item = (&str, &str)> {
        let now = Instant::now();
        self.topics.iter().filter_map(move |it| Some((it.name.as_str(), it.faults.recent(now)?.cause())))
    }

    /// The name of each scanner whose last scan could not be used, and the cause.
    pub fn refusals(&self) -> impl Iterator<Item = (&str, &str)> {
        self.scanners.iter().filter_map(|it| Some((it.name.as_str(), it.refusal.as_deref()?)))
    }

    fn find(&self, topic: usize, header: &Header) -> Option<usize> {
        self.scanners.iter().position(|it| it.topic == topic && it.frame == header.frame_id)
    }

    /// The scanner that sent this header, which may be a new one, and its mount.
    fn mounted<E: 'static>(
        &mut self,
        node: &Node<E>,
        topic: usize,
        header: Header,
    ) -> Result<(&mut Scanner, Mount), Fault> {
        let known = self.find(topic, &header);
        let placement = self
            .placement(node, &header)
            .or_else(|fault| known.map(|it| self.scanners[it].placement).ok_or(fault))?;
        let mount = mount(placement)
            .map_err(|cause| Fault::Unusable(format!("its frame {:?} {cause}", header.frame_id)))?;
        let place = known.map_or_else(|| self.add_scanner(topic, header.frame_id), Ok)?;
        self.scanners[place].placement = placement;
        Ok((&mut self.scanners[place], mount))
    }

    /// Returns its place.
    fn add_scanner(&mut self, topic: usize, frame: String) -> Result<usize, Fault> {
        if self.scanners.len() >= MAX_SCANNERS {
            return Err(Fault::Unusable(format!(
                "{} has {MAX_SCANNERS} scanners, which is the limit",
                self.robot
            )));
        }
        let mut name = self.topics[topic].name.clone();
        if self.scanners.iter().any(|it| it.topic == topic) {
            name = format!("{name} ({frame})");
        }
        self.scanners.push(Scanner {
            name,
            topic,
            frame,
            placement: Placement::default(),
            clock: ClockWatch::default(),
            refusal: None,
        });
        Ok(self.scanners.len() - 1)
    }

    /// Where a scan's frame is on the base. The way there does not lead through the localiser's transform.
    fn placement<E: 'static>(&self, node: &Node<E>, header: &Header) -> Result<Placement, Fault> {
        let (robot, frame) = (&self.robot, &header.frame_id);
        match self.base_frame.as_deref() {
            _ if frame.is_empty() => Err(Fault::Unusable("its header names no frame".into())),
            None => Err(Fault::Unplaced(format!("{robot} has no odometry"))),
            Some("") => Err(Fault::Unplaced(format!(
                "the odometry of {robot} has no child_frame_id, so nothing says where the frame {frame:?} is on it"
            ))),
            Some(base) => node.placement_on(robot, base, header).map_err(Fault::Unplaced),
        }
    }
}

impl Scanner {
    /// Says so if its stamps are not from the clock that shows `now`.
    fn judge_clock(&mut self, now: f64, scan: &Scan) -> Result<(), String> {
        clock::check_stamp(scan.stamp, now)?;
        // Some drivers stamp the last beam and not the first, so a sweep seems to end up to its length in the future.
        let earliest = -clock::TOLERANCE - (scan.end() - scan.stamp).abs();
        self.clock.note(now, scan.end(), earliest..=LATEST, clock::OUT_OF_STEP);
        self.clock
            .lag()
            .map_or(Ok(()), |lag| Err(format!("its clock {}: synchronise the clocks", describe(lag))))
    }
}

/// A message's numbers, checked. With a stamp of zero, its sweep ends `now`.
fn read_scan(now: f64, message: LaserScan) -> Result<(Header, Scan), Fault> {
    let mut scan = Scan {
        stamp: messages::seconds(&message.header.stamp),
        angle_min: message.angle_min.into(),
        angle_increment: message.angle_increment.into(),
        time_increment: message.time_increment.into(),
        range_min: message.range_min.into(),
        range_max: message.range_max.into(),
        ranges: message.ranges,
    };
    scan.check().map_err(|error| Fault::Unusable(error.to_string()))?;
    if scan.stamp == 0.0 {
        scan.stamp = now - scan.end().max(0.0);
    }
    Ok((message.header, scan))
}

/// The mount of a scanner that has this placement on its base. An error is the end of a sentence about its frame.
fn mount(placement: Placement) -> Result<Mount, String> {
    let (tilt, position) = (placement.tilt(), placement.point(&Default::default()));
    let degrees = tilt.min(PI - tilt).to_degrees();
    if degrees > MOST_TILT {
        return Err(format!(
            "is tilted by {degrees:.0} degrees, and a scanner must be level within {MOST_TILT}"
        ));
    }
    if position.norm() > FURTHEST {
        return Err(format!("is {:.1} m from the base, so it is not on this robot", position.norm()));
    }
    let heading = placement.heading(&messages::orientation(0.0)).unwrap_or_default();
    Ok(Mount { pose: Pose { position, heading }, upside_down: tilt > FRAC_PI_2 })
}
