//! Where the robots of a simulated shift start, and where they are sent.

use fastrand::Rng;
use stgcs_core::geometry::{FreeSpace, Point, Region, nearest_on_segment};
use stgcs_core::problem::{Site, Station};
use stgcs_fleet::simulation::{GoalRequest, GoalSource};

use super::floors::ATTEMPTS;
use crate::fleet::Goal;

/// Where goals are.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub(crate) enum Goals {
    /// Anywhere on the floor
    Anywhere,
    /// At the goals of the scenario's robots
    Listed,
    /// Those two in turn, as between shelves and packing stations
    Alternate,
    /// At the stations of the scenario's site
    Stations,
}

/// The places that robots can reach.
#[derive(Clone)]
pub(super) struct Places {
    /// The regions, each with the area of those up to it.
    regions: Vec<(f64, Region)>,
}

impl Places {
    /// The part of `space` that is connected to `home`. There is none if that is outside free space.
    fn new(space: &FreeSpace, home: Point) -> Option<Self> {
        let mut reached = vec![space.regions_at(home).next()?];
        let mut seen = vec![false; space.regions().len()];
        seen[reached[0]] = true;
        let (mut regions, mut area) = (Vec::new(), 0.0);
        while let Some(region) = reached.pop() {
            let onward = space.portals(region).iter().map(|portal| portal.region);
            reached.extend(onward.filter(|&it| !std::mem::replace(&mut seen[it], true)));
            let region = space.regions()[region].clone();
            area += triangles(&region).map(|it| it.0).sum::<f64>();
            regions.push((area, region));
        }
        Some(Self { regions })
    }

    /// Any one of them, all as likely.
    pub fn draw(&self, random: &mut Rng) -> Point {
        let last = self.regions.len() - 1;
        let share = random.f64() * self.regions[last].0;
        let (area, region) = &self.regions[self.regions.partition_point(|it| it.0 < share).min(last)];
        let mut left = area - share;
        let chosen = triangles(region).find(|(area, _)| {
            left -= area;
            left <= 0.0
        });
        let Some((_, [a, b, c])) = chosen else { return region.vertices()[0] };
        a.lerp(&b.lerp(&c, random.f64()), random.f64().sqrt())
    }
}

/// Draws starts and goals at random.
pub(super) struct RandomGoals {
    pub places: Places,
    listed: Vec<Point>,
    goals: Goals,
    /// The seconds that a robot stays at each goal.
    pub work: f64,
    /// A random place is this far from the zones of this site where robots are not to stay, and clear of its stations.
    pub reach: f64,
    pub site: Site,
    /// How many goals each robot has had, and the last of them or else its start.
    progress: Vec<(usize, Point)>,
    random: Rng,
}

impl RandomGoals {
    /// On the part of `space` that is connected to `home`. There is none if that is outside free space.
    pub fn new(space: &FreeSpace, home: Point, listed: Vec<Point>, goals: Goals, seed: u64) -> Option<Self> {
        let places = Places::new(space, home)?;
        Some(Self {
            places,
            listed,
            goals,
            work: 0.0,
            reach: 0.0,
            site: Site::default(),
            progress: Vec::new(),
            random: Rng::with_seed(seed),
        })
    }

    /// A start for each of these radii, clear of the others, unless the floor is too small.
    pub fn starts(&mut self, radii: &[f64]) -> Option<Vec<Point>> {
        let mut starts: Vec<Point> = Vec::new();
        for &radius in radii {
            let is_clear = |place: &Point| {
                starts.iter().zip(radii).all(|(it, other)| (it - place).norm() > radius + other)
            };
            let place = std::iter::repeat_with(|| self.anywhere()).take(ATTEMPTS).find(is_clear)?;
            starts.push(place);
        }
        self.progress = starts.iter().map(|&start| (0, start)).collect();
        Some(starts)
    }

    /// The next goal of a robot that has reached so many, and that had the goal `last`.
    fn next(&mut self, reached: usize, last: Point) -> Point {
        let is_listed = matches!(self.goals, Goals::Listed | Goals::Stations)
            || (self.goals == Goals::Alternate && reached % 2 == 1);
        let others: Vec<Point> = self.listed.iter().copied().filter(|&it| is_listed && it != last).collect();
        // Drawn as a u32, so that it does not depend on the machine's word size.
        match others.len() as u32 {
            0 => self.anywhere(),
            count => others[self.random.u32(..count) as usize],
        }
    }

    fn anywhere(&mut self) -> Point {
        let is_free = |place: &Point| {
            let is_clear = |it: &Station| {
                (nearest_on_segment(it.position, it.entry(), *place) - place).norm() > 2.0 * self.reach
            };
            self.site
                .zones_near((*place, *place), self.reach, |it| it.keepout || it.is_guarded())
                .next()
                .is_none()
                && self.site.stations().iter().all(is_clear)
        };
        let free = std::iter::repeat_with(|| self.places.draw(&mut self.random)).take(ATTEMPTS).find(is_free);
        free.unwrap_or_else(|| self.places.draw(&mut self.random))
    }
}

impl GoalSource for RandomGoals {
    fn next_goal(&mut self, request: &GoalRequest) -> Goal {
        let (reached, last) = self.progress[request.robot];
        let position = self.next(reached, last);
        self.progress[request.robot] = (reached + 1, position);
        Goal::new(position)
    }

    fn work_time(&mut self) -> f64 {
        self.work
    }
}

/// A region as a fan of triangles, each with its area.
fn triangles(region: &Region) -> impl Iterator<Item = (f64, [Point; 3])> + '_ {
    let first = region.vertices()[0];
    let triangle = move |side: &[Point]| {
        ((side[0] - first).perp(&(side[1] - first)).abs() / 2.0, [first, side[0], side[1]])
    };
    region.vertices()[1..].windows(2).map(triangle)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn places_are_spread_evenly_over_what_can_be_reached() {
        let rectangle = |a: [f64; 2], b: [f64; 2]| Region::rectangle(a.into(), b.into()).unwrap();
        let rooms = [([0., 0.], [1., 1.]), ([1., 0.], [4., 1.]), ([6., 0.], [9., 9.])];
        let space = FreeSpace::new(rooms.map(|(a, b)| rectangle(a, b)).into());
        let mut errands = RandomGoals::new(&space, Point::zeros(), Vec::new(), Goals::Anywhere, 1).unwrap();
        let mut counts = [0; 4];
        (0..4000).for_each(|_| counts[errands.anywhere().x as usize] += 1);
        assert!(counts.iter().all(|count| (900..1100).contains(count)), "{counts:?}");
    }
}
