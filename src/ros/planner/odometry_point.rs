//! Goals and reported poses are those of the point that a robot's odometry reports. The fleet's are its axle's.

use std::f64::consts::TAU;

use stgcs_core::geometry::bearing;

use crate::fleet::{Fleet, Goal};
use crate::ros::axle::AxleOffset;
use crate::{FreeSpace, Point};

/// A robot that is within this many metres of a goal with no heading keeps the heading that it has.
const THERE: f64 = 0.05;
/// A goal with no heading that is within this many metres of the last one keeps the heading chosen for that. Otherwise a
/// goal that is sent again and again would change as the robot moves.
const SAME_GOAL: f64 = 0.25;
/// How many headings are tried for one that leaves the axle in free space.
const HEADINGS: i32 = 16;

#[derive(Default)]
pub(super) struct OdometryPoint {
    pub offset: AxleOffset,
    /// The way that the robot last faced.
    pub heading: f64,
    /// The last goal, if it had no heading, and the heading that was chosen for it.
    chosen: Option<(Point, f64)>,
}

impl OdometryPoint {
    /// Where the point is while the axle is at `axle`.
    pub fn position(&self, axle: Point) -> Point {
        self.offset.point(axle, self.heading)
    }

    /// The goal for the axle of `robot` that puts the point on `goal`.
    pub fn axle_goal(&mut self, goal: Goal, fleet: &Fleet, robot: &str) -> Goal {
        if self.offset.is_zero() {
            return goal;
        }
        self.convert(goal, fleet.robot(robot).and_then(|it| it.position), fleet.regions())
    }

    /// Where the point ends depends on the heading, so a goal that has none is given one.
    fn convert(&mut self, goal: Goal, axle: Option<Point>, floor: Option<&FreeSpace>) -> Goal {
        let is_same = |(last, _): &(Point, f64)| (last - goal.position).norm() <= SAME_GOAL;
        let last = self.chosen.take().filter(is_same).map(|(_, heading)| heading);
        let heading = goal.heading.unwrap_or_else(|| {
            let wanted = last.unwrap_or_else(|| self.approach(goal.position, axle));
            let heading = self.nearest_with_room(wanted, goal.position, floor);
            self.chosen = Some((goal.position, heading));
            heading
        });
        Goal::new(self.offset.axle(goal.position, heading)).facing(Some(heading))
    }

    /// The heading with which the robot would reach `goal` on an open floor.
    fn approach(&self, goal: Point, axle: Option<Point>) -> f64 {
        let elsewhere = axle.filter(|&axle| (self.position(axle) - goal).norm() > THERE);
        elsewhere.map_or(self.heading, |axle| bearing(goal - axle))
    }

    fn nearest_with_room(&self, wanted: f64, goal: Point, floor: Option<&FreeSpace>) -> f64 {
        let turns = (0..=HEADINGS / 2).flat_map(|step| [step, -step]);
        let has_room = |&heading: &f64| floor.is_none_or(|it| it.contains(self.offset.axle(goal, heading)));
        turns
            .map(|step| wanted + TAU * f64::from(step) / f64::from(HEADINGS))
            .find(has_room)
            .unwrap_or(wanted)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Region;

    fn ahead(metres: f64) -> OdometryPoint {
        OdometryPoint { offset: AxleOffset(metres), ..OdometryPoint::default() }
    }

    #[test]
    fn the_point_ends_on_the_goal_with_or_without_a_heading() {
        for (metres, heading) in [(0.2, Some(1.0)), (0.2, None), (-0.3, Some(-2.0)), (-0.3, None)] {
            let (mut point, goal) = (ahead(metres), Goal::new(Point::new(3.0, 4.0)).facing(heading));
            let axle = point.convert(goal, Some(Point::zeros()), None);
            assert_eq!(axle.heading, heading.or(Some(bearing(goal.position))));
            point.heading = axle.heading.unwrap();
            assert!((point.position(axle.position) - goal.position).norm() < 1e-9);
        }
    }

    #[test]
    fn a_goal_that_is_sent_again_keeps_its_heading_and_a_robot_on_its_goal_stays() {
        let (mut point, goal) = (ahead(0.25), Goal::new(Point::new(3.0, 0.0)));
        let first = point.convert(goal, Some(Point::zeros()), None);
        assert_eq!(point.convert(goal, Some(Point::new(2.0, 2.0)), None), first);
        let axle = Point::new(3.25, 0.0);
        assert_eq!(ahead(-0.25).convert(goal, Some(axle), None).position, axle);
    }

    #[test]
    fn the_chosen_heading_leaves_the_axle_in_free_space() {
        let corners = [(0.0, 0.0), (4.0, 0.0), (4.0, 4.0), (0.0, 4.0)].map(|(x, y)| Point::new(x, y));
        let floor = FreeSpace::new(vec![Region::new(corners).unwrap()]);
        let goal = Goal::new(Point::new(3.9, 2.0));
        assert!(floor.contains(ahead(-0.3).convert(goal, Some(Point::new(1.0, 2.0)), Some(&floor)).position));
    }
}
