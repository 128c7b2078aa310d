//! The graph of one trip: from a source at the start, through the sets, to a target at the goal.

use crate::geometry::{Bounds, Point, tolerance};
use crate::low_level::Trip;
use crate::space_time::{Graph, HalfSpace, Polygon, SpaceTimePoint, state};

/// An edge of the graph, or one from the source or to the target, which are not sets.
#[derive(Debug)]
pub(super) struct Link {
    pub from: Option<usize>,
    pub to: Option<usize>,
    /// The states at which a robot can take it.
    pub crossing: Polygon,
    /// The box around their positions, and their first and last instants.
    pub bounds: Bounds,
    pub opens: f64,
    pub closes: f64,
}

#[derive(Debug)]
pub(super) struct Network<'a> {
    pub trip: &'a Trip,
    /// The time from which the robot can stay at its goal.
    pub goal_frees: f64,
    /// The half-spaces of each set.
    pub sets: Vec<Vec<HalfSpace>>,
    pub links: Vec<Link>,
    /// The links into and out of each set.
    pub inward: Vec<Vec<usize>>,
    pub outward: Vec<Vec<usize>>,
}

impl<'a> Network<'a> {
    /// Every set that holds the start is linked from the source, and every set that holds the goal at a
    /// time from which the robot can stay is linked to the target (the paper's section III-B). Links that
    /// are on no way from the one to the other are left out.
    pub fn new(graph: &Graph, trip: &'a Trip, goal_frees: f64) -> Self {
        let sets: Vec<Vec<HalfSpace>> =
            graph.sets.iter().map(|set| set.sides().map(HalfSpace::forgiving).collect()).collect();
        let start = state(trip.start.position, trip.start.time);
        let mut links = Vec::new();
        for (set, sides) in sets.iter().enumerate() {
            if sides.iter().all(|side| side.excess(&start) <= tolerance::PLANE) {
                links.push(Link::new(None, Some(set), Polygon::from_iter([start])));
            }
            if let Some((first, last)) =
                HalfSpace::times_at(sides.iter().copied(), trip.goal, goal_frees, trip.horizon)
            {
                links.push(Link::new(
                    Some(set),
                    None,
                    [first, last].into_iter().map(|time| state(trip.goal, time)).collect(),
                ));
            }
        }
        links.extend(
            graph.edges.iter().map(|edge| Link::new(Some(edge.from), Some(edge.to), edge.crossing.clone())),
        );
        let at_start = Bounds::around([trip.start.position]);
        links.retain(|link| {
            trip.start.time + least_time(trip, &at_start, &link.bounds) <= link.closes + tolerance::TIE
        });

        let (reached, reaching) = (connected(&links, sets.len(), true), connected(&links, sets.len(), false));
        links.retain(|link| {
            link.from.is_none_or(|set| reached[set]) && link.to.is_none_or(|set| reaching[set])
        });
        let (inward, outward) =
            (by_set(&links, sets.len(), |link| link.to), by_set(&links, sets.len(), |link| link.from));
        Self { trip, goal_frees, sets, links, inward, outward }
    }

    /// The state from which the program's variables are measured.
    pub fn origin(&self) -> SpaceTimePoint {
        state(self.trip.start.position, self.trip.start.time)
    }
}

impl Link {
    fn new(from: Option<usize>, to: Option<usize>, crossing: Polygon) -> Self {
        let (opens, closes) = crossing.extent(&HalfSpace::before(0.0));
        Self {
            from,
            to,
            bounds: Bounds::around(crossing.corners().iter().map(|corner| corner.xy())),
            crossing,
            opens,
            closes,
        }
    }
}

/// The least time in which the robot can go from anywhere in one box to anywhere in another.
pub(super) fn least_time(trip: &Trip, from: &Bounds, to: &Bounds) -> f64 {
    let gap = (to.min - from.max).sup(&Point::zeros()) + (to.max - from.min).inf(&Point::zeros());
    trip.velocity.travel_time(gap.map(|part| if part.abs() < tolerance::CHECK { 0.0 } else { part }))
}

fn by_set(links: &[Link], sets: usize, end: impl Fn(&Link) -> Option<usize>) -> Vec<Vec<usize>> {
    let mut lists = vec![Vec::new(); sets];
    for (place, link) in links.iter().enumerate() {
        end(link).into_iter().for_each(|set| lists[set].push(place));
    }
    lists
}

/// Which sets the links lead to from the source, or else lead from to the target.
fn connected(links: &[Link], sets: usize, forwards: bool) -> Vec<bool> {
    let ends = |link: &Link| if forwards { (link.from, link.to) } else { (link.to, link.from) };
    let onward = by_set(links, sets, |link| ends(link).0);
    let mut open: Vec<usize> =
        links.iter().map(ends).filter_map(|(near, far)| far.filter(|_| near.is_none())).collect();
    let mut reached = vec![false; sets];
    while let Some(set) = open.pop() {
        if !std::mem::replace(&mut reached[set], true) {
            open.extend(onward[set].iter().filter_map(|&link| ends(&links[link]).1));
        }
    }
    reached
}
