//! Brings poses from other frames into the planning frame, by the shared tree on `/tf` and by each robot's own.

mod tree;

use std::collections::{BTreeMap, HashMap};

use r2r::geometry_msgs::msg::TransformStamped;
use r2r::std_msgs::msg::Header;
pub(super) use tree::Placement;
use tree::{Tree, plain};

/// A robot counts as a user of its odometry's frame for this many seconds after its last message.
const IN_USE: f64 = 5.0;

/// Every tree of frames that a node follows.
pub(super) struct Frames {
    fixed: String,
    tolerance: f64,
    shared: Tree,
    /// By robot, for those that have sent any.
    own: HashMap<String, Tree>,
    /// For each moving frame of the shared tree, the robots whose odometry is in it, and when it last was.
    users: HashMap<String, BTreeMap<String, f64>>,
    /// The frame under which each robot is in `users`.
    used: HashMap<String, String>,
}

impl Frames {
    /// A transform may be `tolerance` seconds older than the message that it is used for.
    pub(super) fn new(fixed: &str, tolerance: f64) -> Self {
        let (own, users, used) = Default::default();
        Self { fixed: plain(fixed).into(), tolerance, shared: Tree::new(tolerance), own, users, used }
    }

    /// Takes a transform into a robot's tree, or into the shared one. It was heard at `now`, or is static.
    pub(super) fn add(
        &mut self,
        robot: Option<&str>,
        link: &TransformStamped,
        now: Option<f64>,
    ) -> Result<(), String> {
        let own =
            robot.map(|robot| self.own.entry(robot.into()).or_insert_with(|| Tree::new(self.tolerance)));
        own.unwrap_or(&mut self.shared).add(link, now)
    }

    /// Forgets all but the static transforms.
    pub(super) fn forget_motion(&mut self) {
        self.own.values_mut().chain([&mut self.shared]).for_each(Tree::forget_motion);
        self.users.clear();
        self.used.clear();
    }

    /// What takes a message with this header into the fixed frame. A header that names no frame means that one.
    ///
    /// A robot's own tree goes first. If it has the frame but does not reach the fixed one, the shared tree goes on
    /// from its root.
    pub(super) fn placement(&self, robot: Option<&str>, header: &Header) -> Result<Placement, String> {
        self.placement_in(&self.fixed, robot, header)
    }

    /// The same into any other frame, such as that of a robot's base.
    pub(super) fn placement_in(
        &self,
        fixed: &str,
        robot: Option<&str>,
        header: &Header,
    ) -> Result<Placement, String> {
        let (fixed, frame, stamp) = (plain(fixed), plain(&header.frame_id), &header.stamp);
        let found = match self.own_tree(robot, fixed, frame) {
            _ if frame.is_empty() => Ok(Placement::default()),
            None => self.shared.placement(fixed, frame, stamp),
            Some(own) if own.root(frame) == own.root(fixed) => own.placement(fixed, frame, stamp),
            Some(own) => {
                let (root, inner) = (own.root(frame), own.placement(own.root(frame), frame, stamp));
                self.shared.placement(fixed, root, stamp).and_then(|outer| Ok(outer.after(inner?)))
            }
        };
        found.map_err(|cause| format!("no transform from frame {frame:?} to {fixed:?}: {cause}"))
    }

    /// [`Self::placement`] for a robot's odometry, which fails if another robot has the same moving frame on `/tf`.
    /// The two robots' localisers would then overwrite each other's transform.
    pub(super) fn odometry_placement(
        &mut self,
        robot: &str,
        header: &Header,
        now: f64,
    ) -> Result<Placement, String> {
        let frame = plain(&header.frame_id);
        let placement = self.placement(Some(robot), header)?;
        let is_shared =
            self.own_tree(Some(robot), &self.fixed, frame).is_none() && self.shared.moves(&self.fixed, frame);
        self.note_use(robot, is_shared.then_some(frame), now);
        match self.rival(robot, now) {
            None => Ok(placement),
            Some(other) => Err(format!(
                "{robot} and {other} both have the frame {frame:?} on /tf, and are held. Give each robot its own frame, \
                 or its own tree on <robot>/tf. A frame that they really share belongs on /tf_static"
            )),
        }
    }

    /// Another robot whose odometry is in the same moving frame as this one's.
    pub(super) fn rival(&self, robot: &str, now: f64) -> Option<&str> {
        let mut users = self.users.get(self.used.get(robot)?)?.iter();
        users.find(|&(other, &last)| other != robot && now < last + IN_USE).map(|(other, _)| other.as_str())
    }

    fn note_use(&mut self, robot: &str, frame: Option<&str>, now: f64) {
        if let Some(before) = self.used.remove(robot)
            && let Some(users) = self.users.get_mut(&before)
        {
            users.remove(robot);
        }
        if let Some(frame) = frame {
            self.users.entry(frame.into()).or_default().insert(robot.into(), now);
            self.used.insert(robot.into(), frame.into());
        }
    }

    /// The robot's own tree, if that says where the frame is.
    fn own_tree(&self, robot: Option<&str>, fixed: &str, frame: &str) -> Option<&Tree> {
        let tree = self.own.get(robot?).filter(|_| frame != fixed)?;
        (tree.root(frame) != frame || tree.root(fixed) == frame).then_some(tree)
    }
}

#[cfg(test)]
mod tests {
    use super::tree::tests::link;
    use super::*;
    use crate::ros::messages;

    fn origin(frames: &mut Frames, robot: &str, frame: &str, now: f64) -> Result<f64, String> {
        let placement = frames.odometry_placement(robot, &messages::header(frame, now), now)?;
        Ok(placement.point(&Default::default()).x)
    }

    #[test]
    fn a_robots_own_tree_goes_first_and_the_shared_one_may_go_on_from_it() {
        let mut frames = Frames::new("map", 2.0);
        frames.add(None, &link("map", "odom", 10.0, 1.0, 0.0), Some(10.0)).unwrap();
        frames.add(None, &link("map", "odom", 13.0, 1.0, 0.0), Some(13.0)).unwrap();
        frames.add(None, &link("map", "hall", 0.0, 100.0, 0.0), None).unwrap();
        frames.add(Some("a"), &link("map", "odom", 10.0, 2.0, 0.0), Some(10.0)).unwrap();
        frames.add(Some("b"), &link("hall", "odom", 10.0, 3.0, 0.0), Some(10.0)).unwrap();
        assert_eq!(
            ["a", "b", "c"].map(|it| origin(&mut frames, it, "odom", 11.0)),
            [Ok(2.0), Ok(103.0), Ok(1.0)]
        );
        // Another robot's transform is no stand-in for one that has gone stale.
        assert!(origin(&mut frames, "a", "odom", 13.0).unwrap_err().contains("3.0 s old"));
    }

    #[test]
    fn a_scanner_is_placed_on_its_base_without_the_localiser_and_across_both_trees() {
        let mut frames = Frames::new("map", 2.0);
        frames.add(Some("a"), &link("odom", "base", 1.0, 7.0, 0.0), Some(1.0)).unwrap();
        frames.add(Some("a"), &link("base", "laser", 0.0, 0.25, 0.0), None).unwrap();
        frames.add(Some("b"), &link("mast", "laser", 0.0, 0.25, 0.0), None).unwrap();
        frames.add(None, &link("base", "mast", 0.0, 0.5, 0.0), None).unwrap();
        let ahead = |robot| {
            let placement = frames.placement_in("/base", Some(robot), &messages::header("laser", 60.0));
            placement.ok().map(|it| it.point(&Default::default()).x)
        };
        assert_eq!(["a", "b", "c"].map(ahead), [Some(0.25), Some(0.75), None]);
    }

    #[test]
    fn two_robots_may_share_a_static_frame_but_not_a_moving_one() {
        let mut frames = Frames::new("map", 20.0);
        frames.add(None, &link("map", "odom", 10.0, 1.0, 0.0), Some(10.0)).unwrap();
        frames.add(None, &link("map", "mocap", 0.0, 2.0, 0.0), None).unwrap();
        for frame in ["mocap", "map", ""] {
            assert!(["a", "b", "a"].iter().all(|it| origin(&mut frames, it, frame, 10.0).is_ok()));
        }
        assert!(origin(&mut frames, "a", "odom", 10.0).is_ok());
        assert!(
            origin(&mut frames, "b", "odom", 10.0)
                .unwrap_err()
                .contains("b and a both have the frame \"odom\"")
        );
        assert!(origin(&mut frames, "a", "odom", 11.0).is_err());
        assert!(origin(&mut frames, "a", "odom", 10.0 + IN_USE).is_ok(), "b has been switched off");
    }
}
