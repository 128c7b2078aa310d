//! The robots whose scans the tracker reads, and whose bodies it leaves out.

use r2r::nav_msgs::msg::Odometry;
use stgcs_fleet::control::Measurement;
use stgcs_fleet::perception::ScanTracker;

use super::TrackerEvent;
use crate::ros::follower::read_odometry;
use crate::ros::parameters::{BaseTopic, Parameters};
use crate::ros::scanners::Scanners;
use crate::ros::{Node, NodeError, clock, messages, qos};
use crate::{Footprint, InputError};

/// The parameters of one robot.
pub(super) struct TrackedRobot {
    name: String,
    radius: f64,
    footprint: Option<Footprint>,
    odom_topic: String,
    scan_topics: Vec<String>,
}

/// The robots that the parameters name, or none if no robot's scans are to be read.
pub(super) fn read(parameters: &mut Parameters) -> Result<Vec<TrackedRobot>, InputError> {
    let names = parameters.robots()?;
    let (odometry, scans) =
        (parameters.topics(BaseTopic::Odometry, &names)?, parameters.scan_topics(&names)?);
    let read = |(name, (odom_topic, scan_topics)): (String, _)| {
        Ok(TrackedRobot {
            radius: parameters.radius(&name)?,
            footprint: parameters.footprint(&name)?,
            name,
            odom_topic,
            scan_topics,
        })
    };
    let robots: Vec<_> = names
        .into_iter()
        .zip(odometry.into_iter().zip(scans))
        .map(read)
        .collect::<Result<_, InputError>>()?;
    Ok(if robots.iter().all(|it| it.scan_topics.is_empty()) { Vec::new() } else { robots })
}

/// Every robot that has ever been in the fleet. One that leaves keeps its topics, in case it returns.
#[derive(Default)]
pub(super) struct Team {
    members: Vec<Member>,
}

struct Member {
    name: String,
    /// Its number in the tracker, while it is in the fleet.
    number: Option<usize>,
    scanners: Scanners,
    last: Option<Measurement>,
}

impl Team {
    /// Makes these robots the fleet.
    pub fn take_on(
        &mut self,
        node: &mut Node<TrackerEvent>,
        tracker: &mut ScanTracker,
        robots: Vec<TrackedRobot>,
    ) -> Result<(), NodeError> {
        tracker.set_robots(&robots.iter().map(|it| it.radius).collect::<Vec<_>>());
        self.members.iter_mut().for_each(|member| member.number = None);
        for (number, robot) in robots.into_iter().enumerate() {
            tracker.set_footprint(number, robot.footprint);
            if let Some(member) = self.members.iter_mut().find(|it| it.name == robot.name) {
                member.number = Some(number);
                // Otherwise the next scan could take it for an obstacle.
                member.last.into_iter().for_each(|last| tracker.note_odometry(number, last));
                continue;
            }
            let place = self.members.len();
            node.track_frames_of(&robot.name)?;
            node.subscribe(&robot.odom_topic, qos::newest(), move |it| {
                TrackerEvent::Odometry(place, Box::new(it))
            })?;
            let event = move |topic, message| TrackerEvent::Scan(place, topic, message);
            let scanners = Scanners::new(node, &robot.name, &robot.scan_topics, event)?;
            self.members.push(Member { name: robot.name, number: Some(number), scanners, last: None });
        }
        Ok(())
    }

    /// Passes odometry on. An error says why it is dropped.
    pub fn hear_odometry(
        &mut self,
        node: &mut Node<TrackerEvent>,
        tracker: &mut ScanTracker,
        now: f64,
        place: usize,
        message: &Odometry,
    ) -> Result<(), String> {
        let member = &mut self.members[place];
        // A robot that has left the fleet may still share its frame with one that has not.
        let placed = node.odometry_placement(&member.name, &message.header);
        let Some(number) = member.number else { return Ok(()) };
        member.scanners.set_base_frame(&message.child_frame_id);
        let stamp = messages::stamp_or(&message.header, now);
        let read =
            clock::check_stamp(stamp, now).and(placed).and_then(|it| read_odometry(message, stamp, it));
        let measured = read.map_err(|cause| format!("dropped odometry of {}: {cause}", member.name))?;
        tracker.note_odometry(number, *member.last.insert(measured));
        Ok(())
    }

    pub fn forget_odometry(&mut self) {
        self.members.iter_mut().for_each(|member| member.last = None);
    }

    /// The number in the tracker and the scanners of a robot that is in the fleet.
    pub fn scanners(&mut self, place: usize) -> Option<(usize, &mut Scanners)> {
        let member = &mut self.members[place];
        Some((member.number?, &mut member.scanners))
    }

    /// What has lately been wrong with the scans on each topic, with the topic's name.
    pub fn faults(&self) -> impl Iterator<Item = (&str, &str)> {
        self.members.iter().flat_map(|member| member.scanners.faults())
    }
}
