//! A path that a base can follow, cut into short steps, each with the limits that it puts on the speed.

use std::f64::consts::PI;

use super::tuning::stations::{CURVE_SHARE, CURVE_SPEED_SHARE};
use crate::geometry::{Base, Point, VelocityBounds, tolerance, unit, unwrapped};
use crate::low_level::Trip;
use crate::low_level::ramp::Trapezoid;

/// A point of a curve.
#[derive(Clone, Copy, Debug)]
pub(super) struct Station {
    pub position: Point,
    /// The direction of travel, in radians, not wrapped.
    pub direction: f64,
    /// The rate at which the direction changes, in radians a metre.
    pub curvature: f64,
}

/// A curve that is driven without having to stop: two or more stations.
#[derive(Clone, Debug)]
pub(super) struct Run {
    pub stations: Vec<Station>,
    /// Whether a differential base drives it backwards.
    pub backwards: bool,
    pub speed_limit: f64,
}

impl Run {
    /// The heading of a differential base at one of the stations, give or take whole turns.
    pub fn heading(&self, station: &Station) -> f64 {
        station.direction + if self.backwards { PI } else { 0.0 }
    }
}

/// Which way the speed changes in a step.
#[derive(Clone, Copy, Debug)]
pub(super) enum Change {
    Rising,
    Falling,
}

/// The piece of a curve between two stations. Its acceleration along the curve is constant.
#[derive(Clone, Copy, Debug)]
pub(super) struct Arc {
    pub from: Station,
    pub to: Station,
    pub length: f64,
    /// The greatest speed in it.
    top_speed: f64,
    /// What is added to the direction to give a differential base's heading.
    heading_offset: f64,
    acceleration: f64,
    /// Infinite for a holonomic base, which need not turn to follow a curve.
    turn_acceleration: f64,
    /// The greatest magnitude of the curvature.
    bend: f64,
    /// For each [`Change`] of speed, the greatest change of curvature in a metre that moves the turn rate the same
    /// way. Braking into a curve that tightens asks less of a base than either would alone.
    twists: [f64; 2],
}

impl Arc {
    pub fn new(
        from: Station,
        to: Station,
        heading_offset: f64,
        base: &Base,
        bounds: &VelocityBounds,
    ) -> Self {
        let (chord, turned) = (to.position - from.position, to.direction - from.direction);
        let length = chord.norm() * (1.0 + turned * turned / 24.0);
        // The direction is the cubic in the distance that has both stations' directions and curvatures.
        let (mean, first, last) = (turned / length, from.curvature, to.curvature);
        let bend = first.abs().max(last.abs()).max((1.5 * mean - (first + last) / 4.0).abs());
        let (drift, swing) = ((last - first) / length, (6.0 * mean - 3.0 * (first + last)).abs() / length);
        let twist = drift.abs() + swing;
        let one_way = first * last > 0.0 && first * (3.0 * mean - first - last) > 0.0;
        let tightening = drift * first.signum();
        let twists = [tightening, -tightening].map(|it| if one_way { (it + swing).max(0.0) } else { twist });
        let (share, speed_share) = if bend > 0.0 { (CURVE_SHARE, CURVE_SPEED_SHARE) } else { (1.0, 1.0) };
        let mut top_speed = chord.norm() / bounds.travel_time(chord);
        if bend > 0.0 && bounds.axis_bounds().is_some() {
            let pace = [from, to].map(|end| bounds.travel_time(unit(end.direction)));
            top_speed = top_speed.min(pace[0].max(pace[1]).recip()) * (turned / 2.0).cos();
        }
        let acceleration = share * base.max_acceleration;
        top_speed = (top_speed * speed_share).min((acceleration / bend).sqrt());
        let mut turn_acceleration = f64::INFINITY;
        if base.is_differential() {
            turn_acceleration = share * base.max_turn_acceleration;
            top_speed =
                top_speed.min(share * base.max_turn_rate / bend).min((turn_acceleration / twist).sqrt());
        }
        Self { from, to, length, top_speed, heading_offset, acceleration, turn_acceleration, bend, twists }
    }

    pub fn is_straight(&self) -> bool {
        self.bend == 0.0
    }

    /// The furthest that it strays from its chord.
    pub fn bulge(&self) -> f64 {
        self.bend * self.length * self.length / 8.0
    }

    /// The greatest speed at one end, if the other end has the speed `slow`. Cornering and turning take their
    /// part of the limits first.
    #[inline]
    pub fn faster(&self, slow: f64, change: Change) -> f64 {
        let (squared, span) = (slow.min(self.top_speed).powi(2), 2.0 * self.length);
        let (bent, reach) = ((span * self.bend).powi(2), span * self.acceleration);
        let root = (reach * reach * (1.0 + bent) - bent * squared * squared).max(0.0).sqrt();
        let by_turning = (squared * self.bend + span * self.turn_acceleration)
            / (self.bend + span * self.twists[change as usize]);
        ((squared + root) / (1.0 + bent)).min(by_turning).sqrt().min(self.top_speed)
    }

    /// The least speed at one end, if the other end has the speed `fast`.
    #[inline]
    pub fn slower(&self, fast: f64, change: Change) -> f64 {
        let left = fast * fast - 2.0 * self.length * self.spare(fast, change);
        if left > fast * fast * tolerance::PLANE { left.sqrt() } else { 0.0 }
    }

    /// The acceleration along the curve that is left at this speed.
    #[inline]
    fn spare(&self, speed: f64, change: Change) -> f64 {
        let squared = speed * speed;
        let by_grip = (self.acceleration.powi(2) - (squared * self.bend).powi(2)).max(0.0).sqrt();
        by_grip.min((self.turn_acceleration - squared * self.twists[change as usize]).max(0.0) / self.bend)
    }

    /// The position, and a differential base's heading, after this fraction of the length.
    pub fn pose(&self, u: f64) -> (Point, f64) {
        let (from, to, v) = (self.from, self.to, 1.0 - u);
        if u >= 1.0 {
            return (to.position, to.direction + self.heading_offset);
        }
        if self.is_straight() {
            return (from.position.lerp(&to.position, u), from.direction + self.heading_offset);
        }
        let (onward, first, last) =
            (u * u * (1.0 + 2.0 * v), u * v * v * self.length, -u * u * v * self.length);
        let position = from.position.lerp(&to.position, onward)
            + unit(from.direction) * first
            + unit(to.direction) * last;
        let turned = (to.direction - from.direction) * onward + from.curvature * first + to.curvature * last;
        (position, from.direction + turned + self.heading_offset)
    }
}

/// One step of a path.
#[derive(Clone, Copy, Debug)]
pub(super) enum PathStep {
    Drive(Arc),
    /// A stop, in which a differential base turns on the spot from `heading`.
    Stop {
        position: Point,
        heading: f64,
        turn: Trapezoid,
    },
}

impl PathStep {
    /// Where it begins and where it ends.
    pub fn ends(&self) -> (Point, Point) {
        match self {
            Self::Drive(arc) => (arc.from.position, arc.to.position),
            Self::Stop { position, .. } => (*position, *position),
        }
    }

    /// The furthest that it strays from the line between its ends.
    pub fn bulge(&self) -> f64 {
        if let Self::Drive(arc) = self { arc.bulge() } else { 0.0 }
    }

    /// A differential base's heading as it begins and as it ends.
    pub fn headings(&self) -> (f64, f64) {
        match self {
            Self::Drive(arc) => (arc.pose(0.0).1, arc.pose(1.0).1),
            Self::Stop { heading, turn, .. } => (*heading, heading + turn.covered(turn.duration)),
        }
    }

    /// How long it takes between these two speeds.
    #[inline]
    pub fn duration(&self, entry: f64, exit: f64) -> f64 {
        match self {
            Self::Drive(arc) => 2.0 * arc.length / (entry + exit),
            Self::Stop { turn, .. } => turn.duration,
        }
    }

    #[inline]
    pub fn faster(&self, slow: f64, change: Change) -> f64 {
        if let Self::Drive(arc) = self { arc.faster(slow, change) } else { 0.0 }
    }

    #[inline]
    pub fn slower(&self, fast: f64, change: Change) -> f64 {
        if let Self::Drive(arc) = self { arc.slower(fast, change) } else { 0.0 }
    }
}

/// Steps from a start to a stop at the goal. Node `i` is where step `i` begins.
#[derive(Clone, Debug)]
pub(super) struct DrivePath {
    pub steps: Vec<PathStep>,
    /// The speed at each node when nothing is in the way.
    pub fastest: Vec<f64>,
    /// The time from each node to the end, at those speeds.
    pub time_left: Vec<f64>,
}

impl DrivePath {
    /// The path of these steps, entered at `speed`. None if the base cannot slow down in time for one of them,
    /// or its bounds do not let it go that way.
    ///
    /// A pass from the end and a pass from the start give the time-optimal speeds (Bobrow, Dubowsky and Gibson, 1985).
    pub fn new(steps: Vec<PathStep>, speed: f64) -> Option<Self> {
        let mut fastest = vec![0.0; steps.len() + 1];
        for (node, step) in steps.iter().enumerate().rev() {
            fastest[node + 1] = step.faster(fastest[node + 1], Change::Falling).min(fastest[node + 1]);
            fastest[node] = step.faster(fastest[node + 1], Change::Falling);
        }
        // The speed of entry is a mean over the segment before, and a curve's limits have some to spare.
        if speed * CURVE_SHARE > fastest[0] {
            return None;
        }
        fastest[0] = speed.min(fastest[0]);
        for (node, step) in steps.iter().enumerate() {
            fastest[node + 1] = fastest[node + 1].min(step.faster(fastest[node], Change::Rising));
        }
        let mut time_left = vec![0.0; fastest.len()];
        for (node, step) in steps.iter().enumerate().rev() {
            time_left[node] = time_left[node + 1] + step.duration(fastest[node], fastest[node + 1]);
        }
        time_left[0].is_finite().then_some(Self { steps, fastest, time_left })
    }

    /// The steps of some runs that end at `goal`, with a stop before each and after the last. There is none
    /// before the first if the robot is `moving`. A heading that is not given needs no turn.
    pub fn steps(
        runs: &[Run],
        trip: &Trip,
        (start_heading, goal_heading): (Option<f64>, Option<f64>),
        moving: bool,
        base: &Base,
    ) -> Vec<PathStep> {
        let (goal, has_outline) = (trip.goal, trip.rules.footprint.is_some());
        let first = runs.first().map(|run| run.heading(&run.stations[0]));
        let mut heading = start_heading.or(first).or(goal_heading).unwrap_or(0.0);
        let stop = |position, heading: f64, next: f64| {
            let angle = if base.is_differential() { next - heading } else { 0.0 };
            let angle = if angle.abs() < tolerance::LIMIT / 2.0 { 0.0 } else { angle };
            PathStep::Stop { position, heading, turn: Trapezoid::turn(angle, base) }
        };
        // An outline takes more room as it turns, so to stand is a step of its own.
        let mut steps =
            Vec::from_iter((has_outline && !moving).then(|| stop(trip.start.position, heading, heading)));
        for run in runs {
            let start = run.stations[0];
            let leaving = unwrapped(run.heading(&start), heading);
            if !(moving && steps.is_empty()) {
                steps.push(stop(start.position, heading, leaving));
            }
            let offset = leaving - start.direction;
            for pair in run.stations.windows(2) {
                let mut arc = Arc::new(pair[0], pair[1], offset, base, &trip.velocity);
                let reversing = base.max_reverse_speed.filter(|_| run.backwards && base.is_differential());
                let in_zones = trip.rules.speed_limit((pair[0].position, pair[1].position), arc.bulge());
                arc.top_speed =
                    arc.top_speed.min(run.speed_limit).min(reversing.unwrap_or(f64::INFINITY)).min(in_zones);
                steps.push(PathStep::Drive(arc));
                heading = pair[1].direction + offset;
            }
        }
        let last = goal_heading.map_or(heading, |goal| unwrapped(goal, heading));
        steps.push(stop(goal, heading, last));
        steps.extend(has_outline.then(|| stop(goal, last, last)));
        steps
    }
}
