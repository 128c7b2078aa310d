//! Finds the returns of a scan that are neither walls nor the fleet's robots.

use stgcs_core::geometry::Point;
use stgcs_core::map::OccupancyMap;

use super::bodies::Body;
use super::view::{PASSED, View, error_at};
use crate::perception::Reading;

/// Two returns are on one surface if they are within the first of these, in metres, plus the second times the distance
/// between their beams.
const SAME_SURFACE: (f64, f64) = (0.07, 1.5);
/// A return from within this many metres of a robot's own disc is a part of it.
const OWN_PARTS: f64 = 0.05;
/// A wall may be this many metres from where the map has it.
const MAP_ERROR: f64 = 0.03;
/// A robot that is badly localised may be this many metres further out than [`error_at`] allows.
const MISLOCALISED: f64 = 0.2;
/// It is taken to be so if this share of the walls that it sees are that far out.
const MISFIT: f64 = 0.15;
/// A leg is at most the first of these wide, and within the second of the other leg, in metres.
const LEGS: (f64, f64) = (0.22, 0.5);
/// A surface is close behind a leg if the next beam ends within this many metres of it.
const BACKING: f64 = 0.5;
/// No leg is thinner than this many metres, as a chair's is.
const THIN: f64 = 0.07;
/// No person is wider than this many metres.
const BROAD: f64 = 0.7;

/// What the surface of a return looks like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    /// One of two that might be a person's legs.
    Leg,
    /// Too thin to be a leg. Beams hit it only now and then.
    Thin,
    /// Too wide to be a person.
    Broad,
    Other,
}

impl Shape {
    pub fn may_be_a_person(self) -> bool {
        matches!(self, Self::Leg | Self::Other)
    }
}

/// A point on something that is not on the map.
#[derive(Clone, Copy, Debug)]
pub(super) struct Return {
    pub point: Point,
    pub range: f64,
    pub shape: Shape,
    /// Returns with the same number are neighbours on one surface.
    surface: usize,
    /// Whether its surface is a leg's with something close behind it. No error of localisation makes that of a wall.
    stands_out: bool,
}

/// The returns that neither the map nor the `bodies` explain, in the order of their beams.
pub(super) fn unexplained(view: &View, map: &OccupancyMap, bodies: &[Body]) -> Vec<Return> {
    let returns = off_the_walls(on_surfaces(view), map);
    let mut returns: Vec<Return> =
        returns.chunk_by(|a, b| a.surface == b.surface).flat_map(|it| off_the_robots(it, bodies)).collect();
    pair_legs(&mut returns);
    returns
}

/// The returns within reach. A beam that grazes an edge lands between that and what is behind, and is left out.
fn on_surfaces(view: &View) -> Vec<Return> {
    let answered = view.beams.iter().enumerate().filter_map(|(index, beam)| match beam.reading {
        Reading::Hit(range) if range < view.reach => Some((index, range)),
        Reading::Hit(_) | Reading::Clear => Some((index, f64::INFINITY)),
        Reading::Lost => None,
    });
    let answered: Vec<(usize, f64)> = answered.collect();
    let point =
        |&(index, range): &(usize, f64)| view.beams[index].origin + view.beams[index].direction * range;
    let are_joined = |a: &(usize, f64), b: &(usize, f64)| {
        let apart = a.1.min(b.1) * view.step.abs();
        b.0 - a.0 <= 3 && (a.1 - b.1).abs() < SAME_SURFACE.0 + SAME_SURFACE.1 * apart
    };
    let (mut returns, mut end) = (Vec::with_capacity(answered.len()), 0);
    for (surface, run) in answered.chunk_by(are_joined).enumerate() {
        let (first, last, before) = (run[0], run[run.len() - 1], usize::checked_sub(end, 1));
        end += run.len();
        // The range at each end of the surface, and that of the beam beside it.
        let sides = [(first.1, before), (last.1, Some(end))]
            .map(|(own, next)| (own, next.and_then(|it| answered.get(it))));
        let hidden = sides.map(|(own, next)| next.is_some_and(|it| it.1 < own));
        if first.1.is_infinite() || (run.len() == 1 && hidden[0] != hidden[1]) {
            continue;
        }
        let shape = match (point(&first) - point(&last)).norm() {
            width if width > BROAD => Shape::Broad,
            width if width + 2.0 * first.1 * view.step.abs() < THIN && hidden == [false; 2] => Shape::Thin,
            width if width < LEGS.0 && hidden != [true; 2] => Shape::Leg,
            _ => Shape::Other,
        };
        let backed = sides.map(|(own, next)| next.is_some_and(|it| (own..own + BACKING).contains(&it.1)));
        let stands_out = shape == Shape::Leg && hidden == [false; 2] && backed.contains(&true);
        returns.extend(run.iter().map(|it| Return {
            point: point(it),
            range: it.1,
            shape,
            surface,
            stands_out,
        }));
    }
    returns
}

/// Leaves out the returns from walls. If many only just miss them, the robot is badly localised, and those go too.
fn off_the_walls(mut returns: Vec<Return>, map: &OccupancyMap) -> Vec<Return> {
    // Beams spread, so a return stands for a length of wall in proportion to its range.
    let length = |returns: &[Return]| returns.iter().map(|it| it.range).sum::<f64>();
    let is_clear = |it: &Return, more: f64| map.has_room(it.point, error_at(it.range) + more);
    let is_before_a_wall = |it: &Return| it.stands_out && map.has_room(it.point, PASSED * error_at(it.range));
    let all = length(&returns);
    returns.retain(|it| is_before_a_wall(it) || is_clear(it, 0.0));
    let well_clear: Vec<Return> =
        returns.iter().filter(|it| is_clear(it, MAP_ERROR + MISLOCALISED)).copied().collect();
    let (near_misses, walls) = (length(&returns) - length(&well_clear), all - length(&well_clear));
    if near_misses > MISFIT * walls {
        return well_clear;
    }
    returns.retain(|it| is_before_a_wall(it) || is_clear(it, MAP_ERROR));
    returns
}

/// Leaves out the returns of one surface that are from robots. A surface that touches a robot's place is that robot
/// as far as a bad localisation could put it, but a person who stands beside it is another surface.
fn off_the_robots<'a>(surface: &'a [Return], bodies: &[Body]) -> impl Iterator<Item = Return> + 'a {
    let touched = bodies
        .iter()
        .filter(|body| body.is_observer || surface.iter().any(|it| body.gap(it.point) < error_at(it.range)));
    let touched: Vec<Body> = touched.cloned().collect();
    let is_from = |it: &Return, body: &Body| {
        body.gap(it.point) < if body.is_observer { OWN_PARTS } else { error_at(it.range) + MISLOCALISED }
    };
    surface.iter().filter(move |it| !touched.iter().any(|body| is_from(it, body))).copied()
}

/// A thin thing with no other beside it is a post, and not a leg.
fn pair_legs(returns: &mut [Return]) {
    let surfaces = returns.chunk_by_mut(|a, b| a.surface == b.surface);
    let mut thin: Vec<&mut [Return]> = surfaces.filter(|it| it[0].shape == Shape::Leg).collect();
    let middles: Vec<Point> = thin.iter().map(|it| it[it.len() / 2].point).collect();
    for (index, surface) in thin.iter_mut().enumerate() {
        let neighbours = [index + 1, index + middles.len() - 1].map(|it| it % middles.len());
        if !neighbours.iter().any(|&it| it != index && (middles[it] - middles[index]).norm() < LEGS.1) {
            surface.iter_mut().for_each(|it| it.shape = Shape::Other);
        }
    }
}
