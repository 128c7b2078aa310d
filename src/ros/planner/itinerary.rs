//! The poses of one action's goal, and how far along them the robot is.

use crate::fleet::Goal;

pub(super) struct Itinerary {
    /// At least one.
    poses: Vec<Goal>,
    /// The place of the pose that the robot is going to.
    index: usize,
    /// How many more times it starts again from the first pose.
    loops: u32,
    stops_at_each: bool,
}

impl Itinerary {
    /// The robot passes each pose, and stops at the last. There is none without poses.
    pub fn through(poses: Vec<Goal>) -> Option<Self> {
        (!poses.is_empty()).then_some(Self { poses, index: 0, loops: 0, stops_at_each: false })
    }

    /// The robot stops at each pose from the one at `first`, and then at all of them `loops` times more. There is none
    /// without a pose at `first`.
    pub fn stopping(poses: Vec<Goal>, first: usize, loops: u32) -> Option<Self> {
        (first < poses.len()).then_some(Self { poses, index: first, loops, stops_at_each: true })
    }

    pub fn index(&self) -> usize {
        self.index
    }

    /// The pose that the robot is going to.
    pub fn pose(&self) -> Goal {
        self.poses[self.index]
    }

    /// That pose, and those after it in this loop.
    pub fn remaining(&self) -> &[Goal] {
        &self.poses[self.index..]
    }

    /// Whether the robot need only come near its pose.
    pub fn is_passing(&self) -> bool {
        !self.stops_at_each && self.remaining().len() > 1
    }

    /// Goes on to the next pose, if there is one.
    pub fn advance(&mut self) -> bool {
        match (self.remaining().len(), self.loops) {
            (1, 0) => return false,
            (1, loops) => (self.index, self.loops) = (0, loops - 1),
            _ => self.index += 1,
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Point;

    fn visits(mut itinerary: Itinerary) -> Vec<(usize, bool)> {
        let mut visits = vec![(itinerary.index(), itinerary.is_passing())];
        while itinerary.advance() {
            visits.push((itinerary.index(), itinerary.is_passing()));
        }
        visits
    }

    #[test]
    fn only_the_first_loop_begins_at_the_given_pose() {
        let poses = || vec![Goal::new(Point::zeros()); 2];
        assert_eq!(visits(Itinerary::through(poses()).unwrap()), [(0, true), (1, false)]);
        assert_eq!(visits(Itinerary::stopping(poses(), 1, 1).unwrap()), [(1, false), (0, false), (1, false)]);
        assert!(Itinerary::stopping(poses(), 2, 0).is_none());
    }
}
