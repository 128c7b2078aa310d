//! One smooth curve along a stretch of a route.

use std::f64::consts::PI;

use super::clearance::{Passage, Skirted, Surroundings};
use super::outline::TravellingBox;
use super::path::Station;
use super::route::Polyline;
use super::shape::{CurveEnd, Shaper};
use super::smoother::Smoother;
use super::spline::{Spline, beginning};
use super::tuning::curve::{
    FIRST_SPAN_TURN, LATE, LATE_SHARE, LONGEST_SPAN, LONGEST_SWEEP, MOST_POINTS, PASSAGE_SLACK,
    SHORTEST_SPAN, SWEEP, WIDEST_HOOK,
};
use crate::geometry::{Bounds, Convex, Point, bearing, tolerance, unit, wrapped};
use crate::low_level::ramp::Trapezoid;

/// The fewest spans of a curve: three for each end, and one between.
const FEWEST_SPANS: f64 = 7.0;

impl Shaper<'_> {
    /// The stations of a smooth curve along a line, or the place where there is no room for one.
    pub(super) fn curve(
        &self,
        line: &Polyline,
        first: CurveEnd,
        last: CurveEnd,
        backwards: bool,
    ) -> Result<Vec<Station>, Point> {
        let (base, length) = (&self.base, line.length());
        let (start, goal) = (line.at(0.0).0, line.at(length).0);
        let top =
            self.trip.velocity.top_speed().min(
                1.0 / self.trip.velocity.slowest_pace().min(self.trip.velocity.top_speed().recip() * 2.0),
            );
        // A robot under way is taken to have sped up from rest before the line began.
        let entry = if let CurveEnd::Moving(_, speed, _) = first { speed.min(top) } else { 0.0 };
        let (head_start, run_up) =
            (entry / base.max_acceleration, entry * entry / (2.0 * base.max_acceleration));
        let profile = Trapezoid::new(length + run_up, top, base.max_acceleration);
        let duration = (profile.duration - head_start).max(profile.duration / 2.0);
        let peak = profile.ramp * base.max_acceleration;
        let spacing = (2.0 * self.trip.radius).clamp(peak * SHORTEST_SPAN, peak * LONGEST_SPAN);
        let spans = (duration * peak / spacing).ceil().max(FEWEST_SPANS);
        if !(spans < MOST_POINTS && length > tolerance::POINT_PORTAL) {
            return Err(start);
        }
        let (period, spans) = (duration / spans, spans as usize);
        let lead = profile.duration - duration;
        let covered = |knot: usize| (profile.covered(lead + period * knot as f64) - run_up).max(0.0);
        let inner = (0..=spans).map(|knot| line.at(covered(knot)).0);
        let mut spline = Spline { points: [start].into_iter().chain(inner).chain([goal]).collect() };

        // A base that sets off at this speed can turn as fast as its acceleration bends its way.
        let turn_rate = base.max_turn_rate.min(base.max_turn_acceleration.sqrt());
        let creep = (base.max_acceleration / turn_rate).min(peak / 2.0);
        // The seconds over which a corner is spread.
        let sweep = (SWEEP * peak / base.max_acceleration).max(1.0 / turn_rate).min(duration * LONGEST_SWEEP);
        let (shape, skirted) = (self.trip.rules.shape(), self.skirted(line));
        let outline = TravellingBox::of(shape, backwards).filter(|_| base.is_differential());
        let smoother = Smoother {
            surroundings: &Surroundings { outline, skirted: &skirted, ..self.surroundings },
            tension: (period / sweep).powi(2),
            turning_radius: peak * peak / base.max_acceleration,
            trust: spacing,
        };
        let ends = |end: CurveEnd, position: Point, way: f64| {
            let (direction, speed, curvature) = match end {
                CurveEnd::Free => (way, creep.min(base.max_acceleration * period / 2.0), 0.0),
                CurveEnd::Facing(direction) => {
                    (way + wrapped(direction - way).clamp(-WIDEST_HOOK, WIDEST_HOOK), creep, 0.0)
                }
                CurveEnd::Moving(direction, speed, curvature) => {
                    (direction, speed.max(creep.min(FIRST_SPAN_TURN / (curvature.abs() * period))), curvature)
                }
            };
            let step = speed * period;
            beginning(position, unit(direction) * step, unit(direction + PI / 2.0) * curvature * step * step)
        };
        let mut ways = self.bearings(line);
        smoother.smooth(&mut spline, |spline, round| {
            let points = &mut spline.points;
            if (1..=3).contains(&round) {
                let way = |end: CurveEnd, way: f64, offset: Point| {
                    if let CurveEnd::Free = end { bearing(offset) } else { way }
                };
                ways = (way(first, ways.0, points[3] - start), way(last, ways.1, points[spans - 1] - goal));
            }
            points[..3].copy_from_slice(&ends(first, start, ways.0));
            points[spans..].copy_from_slice(&ends(last, goal, ways.1));
            points[spans..].reverse();
            passages(spline, line)
        });

        let mut stations = spline.stations(self.longest_step())?;
        let end = stations.len() - 1;
        (stations[0].position, stations[end].position) = (start, goal);
        let half_turn = if backwards { PI } else { 0.0 };
        let heading = |it: &Station| Some(it.direction + half_turn);
        let wanted = self
            .surroundings
            .blocks
            .map(|it| (it, self.trip.rules.room_leaving(it, start, heading(&stations[0]))));
        let blocked = |pair: &&[Station]| match wanted {
            Some((walls, wanted)) => {
                walls.clearance(&shape.at(pair[1].position, heading(&pair[1])), 0.0) < wanted
            }
            None => !self.trip.space.admits(pair[0].position, pair[1].position, tolerance::TOUCH),
        };
        let trouble = stations.windows(2).find(blocked).map(|pair| pair[1].position);
        trouble.map_or(Ok(stations), Err)
    }

    /// The pieces of the zones near a line that it keeps out of, and that would slow the robot or stop it.
    fn skirted(&self, line: &Polyline) -> Vec<Skirted<'_>> {
        let (rules, mut pieces) = (&self.trip.rules, Vec::new());
        let ways = || line.vertices.windows(2).map(|pair| [pair[0].position, pair[1].position]);
        let around = Bounds::around(line.vertices.iter().map(|it| it.position)).grown(2.0 * rules.radius);
        for (zone, piece) in rules.site.pieces_near(around) {
            let berth = match &rules.site.zones()[zone] {
                it if it.is_guarded() => rules.radius,
                it if it.direction.is_some() || rules.speed_in(it) < rules.top_speed => rules.margin,
                _ => continue,
            };
            let bounds = piece.bounds().grown(berth);
            let keeps_out = |way| {
                !Bounds::around(way).meets(&bounds)
                    || Convex::hull(way).gap(piece).width >= berth - tolerance::SPLICE
            };
            if ways().all(keeps_out) {
                pieces.push(Skirted { piece, berth, bounds });
            }
        }
        pieces
    }
}

/// When the route passes each span of a curve along it, going by the share of the length.
fn passages(spline: &Spline, line: &Polyline) -> Vec<Passage> {
    let lengths: Vec<f64> =
        spline.points[1..spline.points.len() - 1].windows(2).map(|pair| (pair[1] - pair[0]).norm()).collect();
    let scale = line.length() / lengths.iter().sum::<f64>();
    let (mut distance, mut time) = (0.0, line.at(0.0).1);
    let passage = |length: &f64| {
        distance += length * scale;
        let before = std::mem::replace(&mut time, line.at(distance).1);
        Passage {
            latest: time + PASSAGE_SLACK + LATE + LATE_SHARE * (time - line.at(0.0).1),
            during: before - PASSAGE_SLACK..time + PASSAGE_SLACK,
            speed: length / (time - before).max(tolerance::TIE),
        }
    };
    lengths.iter().map(passage).collect()
}
