//! One tree of frames, as a pair of topics `tf` and `tf_static` describes it.

use std::collections::HashMap;
use std::time::Duration;

use nalgebra::{Isometry3, Point3, Quaternion, UnitQuaternion, Vector3};
use r2r::builtin_interfaces::msg::Time;
use r2r::geometry_msgs::msg as geometry;
use r2r::stgcs_planner::msg;
use transforms::errors::RegistryError;
use transforms::time::{Stamp, Timestamp};
use transforms::{Registry, Transform};

use crate::ros::{clock, messages};
use crate::{Point, Waypoint};

/// How long transforms are kept, as in tf2.
const HISTORY: Duration = Duration::from_secs(10);

/// With one sample for each millisecond of the history, this bounds the memory.
const MOST_FRAMES: usize = 10_000;

pub(super) struct Tree {
    /// How much older than a message its transform may be, in seconds.
    tolerance: f64,
    registry: Registry,
    /// The parent of each frame that has one.
    parents: HashMap<String, String>,
}

impl Tree {
    pub(super) fn new(tolerance: f64) -> Self {
        Self { tolerance, registry: Registry::with_max_age(HISTORY), parents: HashMap::new() }
    }

    /// Takes in a transform from `/tf` heard at `now`, or with no time one from `/tf_static`.
    pub(super) fn add(&mut self, link: &geometry::TransformStamped, now: Option<f64>) -> Result<(), String> {
        let (parent, child) = (plain(&link.header.frame_id), plain(&link.child_frame_id));
        let stamp = match (messages::seconds(&link.header.stamp), now) {
            (_, None) => Stamp::Static,
            (0.0, Some(now)) => Stamp::At(timestamp(now)),
            (stamp, Some(now)) => {
                clock::check_stamp(stamp, now)?;
                // It would push every good transform out of the history.
                if stamp > now + HISTORY.as_secs_f64() {
                    return Err(format!("its stamp is {:.1} s in the future", stamp - now));
                }
                Stamp::At(timestamp(stamp))
            }
        };
        if self.parents.len() >= MOST_FRAMES && !self.parents.contains_key(child) {
            return Err(format!("there are more than {MOST_FRAMES} frames"));
        }
        let geometry::Vector3 { x, y, z } = link.transform.translation;
        let turn = rotation(&link.transform.rotation).ok_or("its rotation is not a quaternion")?;
        let shift = transforms::geometry::Vector3::new(x, y, z);
        let turn = transforms::geometry::Quaternion::from_wxyz(turn.w, turn.i, turn.j, turn.k);
        let transform =
            Transform::new(parent, child, shift, turn, stamp).map_err(|error| error.to_string())?;
        // As in tf2, the newest word on a frame's parent, and on whether it moves, is the one that holds.
        let added = match self.registry.add_transform(transform.clone()) {
            Err(RegistryError::ReparentingNotSupported { .. }) => self.registry.reparent_frame(transform),
            Err(RegistryError::StaticDynamicConflict) => {
                self.registry.remove_frame(child);
                self.registry.add_transform(transform)
            }
            added => added,
        };
        added.map_err(|error| error.to_string())?;
        self.parents.insert(child.into(), parent.into());
        Ok(())
    }

    /// Forgets all but the static transforms.
    pub(super) fn forget_motion(&mut self) {
        self.registry.remove_transforms_before(timestamp(f64::from(i32::MAX)));
    }

    /// The frame's furthest ancestor, or the frame itself if it has no parent.
    pub(super) fn root<'a>(&'a self, frame: &'a str) -> &'a str {
        let ancestors =
            std::iter::successors(Some(frame), |frame| self.parents.get(*frame).map(String::as_str));
        ancestors.take(MOST_FRAMES).last().unwrap_or(frame)
    }

    /// Whether a transform that is not static lies between two frames.
    pub(super) fn moves(&self, fixed: &str, frame: &str) -> bool {
        !frame.is_empty()
            && frame != fixed
            && matches!(self.registry.latest_common_time(fixed, frame), Ok(Stamp::At(_)))
    }

    /// Where a frame is in the `fixed` one at a time, or else where it was last seen if that was recent.
    /// A time of zero means the latest transform. As in tf2, a time before the history is refused.
    pub(super) fn placement(&self, fixed: &str, frame: &str, stamp: &Time) -> Result<Placement, String> {
        if frame == fixed {
            return Ok(Placement::default());
        }
        let stamp = messages::seconds(stamp);
        let latest = || match self.registry.latest_common_time(fixed, frame) {
            Ok(Stamp::At(time)) => match stamp - time.as_nanos() as f64 * 1e-9 {
                age if age > self.tolerance => Err(format!("the last one is {age:.1} s old")),
                age if age < 0.0 && stamp != 0.0 => {
                    Err(format!("none is kept from as early as its stamp, {:.1} s before the last one", -age))
                }
                _ => Ok(time),
            },
            Ok(_) => Ok(timestamp(stamp)),
            Err(error) => Err(error.to_string()),
        };
        let at = |time| self.registry.get_transform(fixed, frame, time).map_err(|error| error.to_string());
        let exact = (stamp != 0.0).then(|| at(timestamp(stamp)).ok()).flatten();
        let found = exact.map_or_else(|| at(latest()?), Ok)?;
        let (shift, turn) = (found.translation(), found.rotation());
        let turn = UnitQuaternion::from_quaternion(Quaternion::new(turn.w, turn.x, turn.y, turn.z));
        Ok(Placement(Some(Isometry3::from_parts(Vector3::new(shift.x, shift.y, shift.z).into(), turn))))
    }
}

/// Takes what is given in one frame onto the floor of the fixed frame. The default is that frame itself.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::ros) struct Placement(Option<Isometry3<f64>>);

impl Placement {
    /// Applies `inner` first, and then this.
    pub(super) fn after(self, inner: Self) -> Self {
        Self(Some(self.0.unwrap_or_default() * inner.0.unwrap_or_default()))
    }

    pub fn point(&self, point: &geometry::Point) -> Point {
        let point = Point3::new(point.x, point.y, point.z);
        self.0.map_or(point, |placement| placement * point).coords.xy()
    }

    pub fn waypoint(&self, waypoint: &msg::Waypoint) -> Waypoint {
        Waypoint::new(messages::seconds(&waypoint.stamp), self.point(&waypoint.position))
    }

    pub fn vector(&self, vector: &geometry::Vector3) -> Point {
        self.turned(Vector3::new(vector.x, vector.y, vector.z))
    }

    /// The direction of an orientation's x axis. There is none if it is all zeros or not finite.
    pub fn heading(&self, orientation: &geometry::Quaternion) -> Option<f64> {
        let forward = self.turned(rotation(orientation)? * Vector3::x());
        Some(forward.y.atan2(forward.x))
    }

    /// [`Self::heading`], which tells an orientation that was left at zero from one that is broken.
    pub fn checked_heading(&self, orientation: &geometry::Quaternion) -> Result<Option<f64>, String> {
        let geometry::Quaternion { x, y, z, w } = *orientation;
        match [x, y, z, w].into_iter().find(|value| !value.is_finite()) {
            Some(value) => Err(format!("its orientation has {value} in it")),
            None => Ok(self.heading(orientation)),
        }
    }

    /// The angle from the fixed frame's z axis to the given frame's, from 0 to pi.
    pub fn tilt(&self) -> f64 {
        (self.0.unwrap_or_default() * Vector3::z()).z.clamp(-1.0, 1.0).acos()
    }

    fn turned(&self, vector: Vector3<f64>) -> Point {
        self.0.map_or(vector, |placement| placement * vector).xy()
    }
}

fn rotation(quaternion: &geometry::Quaternion) -> Option<UnitQuaternion<f64>> {
    let quaternion = Quaternion::new(quaternion.w, quaternion.x, quaternion.y, quaternion.z);
    quaternion.norm().is_normal().then(|| UnitQuaternion::from_quaternion(quaternion))
}

/// A frame's name without the slash that ROS 1 put before it.
pub(super) fn plain(frame: &str) -> &str {
    frame.trim_start_matches('/')
}

/// A time, to the nearest millisecond.
fn timestamp(seconds: f64) -> Timestamp {
    Timestamp::from_nanos((seconds * 1e3).round() as u64 * 1_000_000)
}

#[cfg(test)]
pub(super) mod tests {
    use std::f64::consts::FRAC_PI_2;

    use super::*;

    pub fn link(parent: &str, child: &str, time: f64, x: f64, heading: f64) -> geometry::TransformStamped {
        let translation = geometry::Vector3 { x, y: 0.0, z: 0.0 };
        let rotation = messages::orientation(heading);
        geometry::TransformStamped {
            header: messages::header(parent, time),
            child_frame_id: child.into(),
            transform: geometry::Transform { translation, rotation },
        }
    }

    fn one_ahead(frames: &Tree, frame: &str, time: f64) -> Result<Point, String> {
        let ahead = messages::point(Point::new(1.0, 0.0));
        let found = frames.placement("map", frame, &messages::stamp(time))?.point(&ahead);
        Ok(found.map(|value| (value * 1e6).round() / 1e6))
    }

    #[test]
    fn a_chain_is_interpolated_and_then_held_for_the_tolerance() {
        let mut frames = Tree::new(2.0);
        frames.add(&link("map", "odom", 10.0, 0.0, 0.0), Some(10.0)).unwrap();
        frames.add(&link("map", "odom", 12.0, 4.0, 0.0), Some(12.0)).unwrap();
        frames.add(&link("odom", "/camera", 0.0, 1.0, FRAC_PI_2), None).unwrap();
        assert_eq!(one_ahead(&frames, "camera", 11.0), Ok(Point::new(3.0, 1.0)));
        assert_eq!(one_ahead(&frames, "camera", 13.0), Ok(Point::new(5.0, 1.0)));
        assert_eq!(one_ahead(&frames, "camera", 0.0), Ok(Point::new(5.0, 1.0)));
        assert!(one_ahead(&frames, "camera", 15.0).unwrap_err().contains("3.0 s old"));
        assert!(one_ahead(&frames, "elsewhere", 11.0).is_err());
    }

    #[test]
    fn a_message_from_before_the_history_is_refused() {
        let mut frames = Tree::new(2.0);
        for time in (10..=30).map(f64::from) {
            frames.add(&link("map", "odom", time, time, 0.0), Some(time)).unwrap();
        }
        frames.add(&link("map", "dock", 0.0, 2.0, 0.0), None).unwrap();
        assert_eq!(one_ahead(&frames, "odom", 21.0), Ok(Point::new(22.0, 0.0)));
        assert!(one_ahead(&frames, "odom", 15.0).unwrap_err().contains("15.0 s before"));
        assert_eq!(one_ahead(&frames, "dock", 15.0), Ok(Point::new(3.0, 0.0)));
    }

    #[test]
    fn static_transforms_outlive_a_jump_of_the_clock() {
        let mut frames = Tree::new(2.0);
        frames.add(&link("map", "odom", 10.0, 1.0, 0.0), Some(10.0)).unwrap();
        frames.add(&link("map", "dock", 0.0, 2.0, 0.0), None).unwrap();
        frames.forget_motion();
        assert!(one_ahead(&frames, "odom", 1.0).is_err());
        assert_eq!(one_ahead(&frames, "dock", 1.0), Ok(Point::new(3.0, 0.0)));
    }

    #[test]
    fn a_frame_may_change_its_parent_and_begin_to_move() {
        let mut frames = Tree::new(2.0);
        frames.add(&link("map", "dock", 0.0, 2.0, 0.0), None).unwrap();
        frames.add(&link("map", "cart", 0.0, 9.0, 0.0), None).unwrap();
        frames.add(&link("dock", "cart", 0.0, 1.0, 0.0), None).unwrap();
        assert_eq!(one_ahead(&frames, "cart", 10.0), Ok(Point::new(4.0, 0.0)));
        frames.add(&link("dock", "cart", 10.0, 3.0, 0.0), Some(10.0)).unwrap();
        assert_eq!(one_ahead(&frames, "cart", 10.0), Ok(Point::new(6.0, 0.0)));
    }

    #[test]
    fn a_bad_transform_leaves_the_good_one() {
        let mut frames = Tree::new(2.0);
        frames.add(&link("map", "odom", 10.0, 1.0, 0.0), Some(10.0)).unwrap();
        assert!(
            frames
                .add(&link("map", "odom", 1.7e9, 5.0, 0.0), Some(10.0))
                .unwrap_err()
                .contains("wrong clock")
        );
        assert!(frames.add(&link("map", "odom", 10.1, f64::NAN, 0.0), Some(10.0)).is_err());
        assert!(frames.add(&link("odom", "odom", 10.1, 5.0, 0.0), Some(10.0)).is_err());
        assert_eq!(one_ahead(&frames, "odom", 10.0), Ok(Point::new(2.0, 0.0)));
    }
}
