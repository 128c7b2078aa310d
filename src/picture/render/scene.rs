//! All that a picture shows, worked out once for the SVG and for the page.
//!
//! The page reads it as JSON. Places are measured from `origin`, since browsers draw in single precision.

use std::io;
use std::ops::Range;

use serde::{Serialize, Serializer};
use stgcs_core::geometry::{Bounds, Motion, Point, Trajectory, Waypoint, tolerance};
use stgcs_core::io::UnreportedBox;
use stgcs_core::problem::{Failure, Floor, Obstacle, Robot, Scenario, check};

use super::backdrop::Backdrop;
use super::blame::{self, Blame, Mark};
use super::site::{StationShown, ZoneShown};
use super::theme::{ARROW, Arrow, THEME, Theme};
use crate::picture::svg::{color, rounded};

/// What became of a scenario.
pub(crate) enum PlanToDraw {
    /// It was not planned.
    Unplanned,
    /// How each robot moves, where that is known. It may be a recording, and need not pass the check.
    Moves(Vec<Option<Trajectory>>),
    /// Planning failed.
    Failed(Failure),
}

/// A scenario and its answer, ready to draw.
#[derive(Serialize)]
pub(crate) struct Scene {
    pub(super) caption: Caption,
    theme: Theme,
    arrow: Arrow,
    /// The most seconds of a segment over which a base spreads a change of velocity.
    ramp: f64,
    pub(super) origin: [f64; 2],
    /// West, south, east and north.
    pub(super) bounds: [f64; 4],
    pub(super) begin: f64,
    pub(super) end: f64,
    pub(super) map: Option<Backdrop>,
    pub(super) regions: Vec<Vec<[f64; 2]>>,
    /// How far bodies reach beyond the regions, which hold only their centres: the largest robot's radius.
    pub(super) reach: f64,
    pub(super) zones: Vec<ZoneShown>,
    pub(super) stations: Vec<StationShown>,
    pub(super) robots: Vec<RobotShown>,
    pub(super) obstacles: Vec<BodyShown>,
    pub(super) boxes: Vec<BoxShown>,
    pub(super) marks: Vec<Mark>,
}

/// A thing that stands on the floor and is not on the map.
#[derive(Serialize)]
pub(super) struct BoxShown {
    pub name: String,
    pub centre: [f64; 2],
    pub corners: [[f64; 2]; 4],
}

#[derive(Serialize)]
pub(super) struct Caption {
    pub title: String,
    pub status: String,
    pub tone: Tone,
    pub facts: Vec<String>,
    /// What went wrong, or nothing.
    pub message: String,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Tone {
    Good,
    Plain,
    Bad,
}

/// A robot or an obstacle.
#[derive(Serialize)]
pub(super) struct BodyShown {
    pub name: String,
    pub color: &'static str,
    pub radius: f64,
    /// Its outline in its own frame, if it is no disc.
    pub footprint: Option<Vec<[f64; 2]>>,
    #[serde(serialize_with = "as_rows")]
    pub track: Trajectory,
    pub appears: f64,
    /// Infinity, which JSON has as `null`, for a body that stays.
    pub vanishes: f64,
    /// Whether it has a part in a failure or an overlap.
    pub blamed: bool,
}

#[derive(Serialize)]
pub(super) struct RobotShown {
    #[serde(flatten)]
    pub body: BodyShown,
    pub start: [f64; 2],
    pub goal: [f64; 2],
    /// Which way it must face at its goal.
    pub goal_heading: Option<f64>,
    /// Its speed and turn rate at its start time.
    start_motion: [f64; 2],
    /// Without a trajectory, it stands at its start.
    pub planned: bool,
}

impl Scene {
    /// Lays out a scenario and its answer.
    pub fn new(title: &str, scenario: &Scenario, answer: &PlanToDraw) -> io::Result<Self> {
        let given: &[_] = if let PlanToDraw::Moves(moves) = answer { moves } else { &[] };
        let given = |index: usize| given.get(index).and_then(Option::as_ref);
        let robots = || scenario.robots.iter().enumerate();
        let tracks: Vec<_> =
            robots().map(|(index, robot)| given(index).cloned().unwrap_or_else(|| standing(robot))).collect();

        let least_radius = scenario.robots.iter().map(|robot| robot.radius).reduce(f64::min);
        let space = scenario
            .floor
            .free_space(least_radius.unwrap_or(0.0), &[], &|| Ok(()))
            .map_err(io::Error::other)?;
        let reach = scenario.robots.iter().map(|robot| robot.radius).fold(0.0, f64::max);
        let bounds = frame(scenario, space.bounds(), &tracks, reach);
        let origin = bounds.min.map(f64::floor);
        let local = |point: &Point| [rounded(point.x - origin.x, 6), rounded(point.y - origin.y, 6)];

        let (mut caption, blame) = judge(title, scenario, answer, &tracks);
        caption.facts.push(counted(space.regions().len(), "region"));
        let (begin, end) = span(scenario, &tracks, &blame.marks);
        let body = |name: &str, color, radius, track: &Trajectory, present: Range<f64>| BodyShown {
            name: name.into(),
            color,
            radius,
            footprint: None,
            track: track.shifted(0.0, -origin),
            appears: present.start,
            vanishes: present.end,
            blamed: blame.bodies.contains(name),
        };
        let obstacle =
            |it: &Obstacle| body(&it.name, THEME.obstacle, it.radius, &it.track, it.present.clone());
        let show = |(index, robot): (usize, &Robot)| RobotShown {
            body: BodyShown {
                footprint: robot
                    .footprint
                    .as_ref()
                    .map(|it| it.corners().iter().map(|&it| it.into()).collect()),
                ..body(&robot.name, color(index), robot.radius, &tracks[index], 0.0..f64::INFINITY)
            },
            start: local(&robot.start),
            goal: local(&robot.goal),
            goal_heading: robot.base.and(scenario.goal_of(robot).heading),
            start_motion: {
                let Motion { velocity, turn_rate, .. } =
                    robot.base.map(|_| robot.start_motion).unwrap_or_default();
                [velocity.norm(), turn_rate]
            },
            planned: given(index).is_some(),
        };
        let top = scenario.robots.iter().map(|robot| robot.velocity.top_speed()).fold(0.0, f64::max);
        Ok(Self {
            caption,
            zones: scenario.site.zones().iter().map(|it| ZoneShown::new(it, top, local)).collect(),
            stations: scenario.site.stations().iter().map(|it| StationShown::new(it, local)).collect(),
            theme: THEME,
            arrow: ARROW,
            ramp: tolerance::RAMP,
            origin: origin.into(),
            bounds: [
                bounds.min.x - origin.x,
                bounds.min.y - origin.y,
                bounds.max.x - origin.x,
                bounds.max.y - origin.y,
            ],
            begin,
            end,
            map: match &scenario.floor {
                Floor::Map(map) => Some(Backdrop::new(map, origin)?),
                _ => None,
            },
            regions: space.regions().iter().map(|it| it.vertices().iter().map(local).collect()).collect(),
            reach,
            robots: robots().map(show).collect(),
            obstacles: scenario.obstacles.iter().map(obstacle).collect(),
            boxes: Vec::new(),
            marks: blame.marks.into_iter().map(|mark| Mark { at: local(&mark.at.into()), ..mark }).collect(),
        })
    }

    /// The same with these boxes on the floor. They are only drawn, and have no part in the status.
    pub fn with_boxes(self, boxes: &[UnreportedBox]) -> Self {
        let local = |point: Point| [0, 1].map(|axis| rounded(point[axis] - self.origin[axis], 6));
        let show = |it: &UnreportedBox| BoxShown {
            name: it.name.clone(),
            centre: local(it.centre),
            corners: it.corners().map(local),
        };
        Self { boxes: boxes.iter().map(show).collect(), ..self }
    }
}

/// A robot that stays at its start, and faces the way that the scenario says.
fn standing(robot: &Robot) -> Trajectory {
    let start = Waypoint::new(robot.start_time, robot.start);
    Trajectory::through_poses((start, robot.base.and(robot.start_heading)), [])
}

/// The box to show: the free space and wherever a robot is, with room for its body and the walls.
/// Obstacles widen it only a little, since a track may lead far away.
fn frame(scenario: &Scenario, free: Bounds, tracks: &[Trajectory], reach: f64) -> Bounds {
    let ends = scenario.robots.iter().flat_map(|robot| [robot.start, robot.goal]);
    let visited = tracks.iter().flat_map(Trajectory::waypoints).map(|waypoint| waypoint.position);
    let corners = [free.min, free.max].into_iter().filter(|corner| corner.x.is_finite());
    let points: Vec<Point> = corners.chain(ends).chain(visited).collect();
    let bounds = Bounds::around(if points.is_empty() { vec![Point::zeros()] } else { points });
    let (floor, near) = (bounds.grown(reach), bounds.grown(0.2 * bounds.size().max()));
    let discs = scenario.obstacles.iter().flat_map(|obstacle| {
        let centres = obstacle.track.waypoints().iter().map(|waypoint| Bounds::around([waypoint.position]));
        centres.filter(|centre| centre.meets(&near)).map(|centre| centre.grown(obstacle.radius))
    });
    let shown = Bounds::around(discs.chain([floor]).flat_map(|part| [part.min, part.max]));
    shown.grown((0.02 * shown.size().max()).max(0.01))
}

/// The times to show: until the robots are done, or with no motion of theirs, the obstacles.
fn span(scenario: &Scenario, tracks: &[Trajectory], marks: &[Mark]) -> (f64, f64) {
    let still = tracks.iter().all(|track| track.duration() == 0.0);
    let obstacles = scenario.obstacles.iter().filter(|_| still).map(|obstacle| &obstacle.track);
    let last = tracks.iter().chain(obstacles).map(|track| track.last().time);
    let end = last.chain(marks.iter().map(|mark| mark.time)).fold(0.0, f64::max);
    // A recording may be stamped with a clock that began long before it.
    let first = tracks.iter().map(|track| track.first().time).fold(end, f64::min);
    let begin = if first > 10.0 * (end - first).max(1.0) { first } else { 0.0 };
    (begin, if end - begin < 0.01 { begin + 1.0 } else { end })
}

/// What to say of the answer, and what to mark.
fn judge(title: &str, scenario: &Scenario, answer: &PlanToDraw, tracks: &[Trajectory]) -> (Caption, Blame) {
    let mut facts = vec![counted(scenario.robots.len(), "robot")];
    let (status, tone, message, blame) = match answer {
        PlanToDraw::Unplanned => ("not planned".into(), Tone::Plain, String::new(), Blame::default()),
        PlanToDraw::Failed(failure) => (
            failure.status.to_string(),
            Tone::Bad,
            failure.message.clone(),
            blame::failure(scenario, failure),
        ),
        PlanToDraw::Moves(_) => {
            let costs = || tracks.iter().map(Trajectory::duration);
            facts.push(format!("sum of costs {:.2} s", costs().fold(0.0, |sum, cost| sum + cost)));
            facts.push(format!("makespan {:.2} s", costs().fold(0.0, f64::max)));
            let faults = check(scenario, tracks);
            let overlaps: Vec<_> = faults.iter().filter(|fault| fault.other.is_some()).collect();
            let (status, tone) = match overlaps.len() {
                0 if faults.is_empty() => ("solved".into(), Tone::Good),
                0 => ("no bodies overlap".into(), Tone::Plain),
                count => (counted(count, "overlap"), Tone::Bad),
            };
            let message = overlaps.first().map(ToString::to_string).unwrap_or_default();
            (status, tone, message, blame::overlaps(scenario, tracks, &overlaps))
        }
    };
    (Caption { title: title.into(), status, tone, facts, message }, blame)
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Writes a track as rows of `[t, x, y]` or `[t, x, y, heading]`, to six decimals.
fn as_rows<S: Serializer>(track: &Trajectory, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(track.poses().map(|(Waypoint { time, position, .. }, heading)| {
        let values = [time, position.x, position.y].into_iter().chain(heading);
        values.map(|value| rounded(value, 6)).collect::<Vec<_>>()
    }))
}
