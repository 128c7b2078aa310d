//! What goes wrong, how often, and for how long.

use std::ops::Range;

use fastrand::Rng;

use super::{EPOCH, between};

/// An incident is remembered for this many seconds after its end, for the judge to ask about.
const MEMORY: f64 = 5.0;

/// A kind of fault or disturbance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub enum FaultKind {
    /// A base brakes at its limit and stands, whatever it is told.
    HoldUp,
    /// A robot's odometry reaches neither its follower nor the planner.
    OdometrySilence,
    /// Of the messages to and from a robot, 30% are lost, and the rest are up to 0.4 s late.
    BadLink,
    /// No message gets to or from a robot.
    LinkCut,
    /// A robot's odometry does not reach the planner, which the robot still hears. It drives on.
    UplinkCut,
    /// A robot's localisation jumps, to an error of up to half its margin.
    LocalisationJump,
    /// A robot's goal is cancelled on its way, and it gets another.
    ChangeOfGoal,
    /// A person appears 0.2 to 3 m ahead of a robot, and stands there.
    StepOut,
    /// A person walks the aisles at 0.7 to 1.4 m/s, and pays no heed to robots.
    Walker,
    /// No message gets to or from any robot.
    NetworkCut,
    /// The planner dies, and starts again with nothing.
    PlannerRestart,
    /// Replans come back up to 0.8 s late.
    LateJobs,
    /// A pallet is put down in an aisle, and on the map.
    MapChange,
    /// An operator pauses the fleet.
    Pause,
    /// The tracker of people sends nothing.
    TrackerSilence,
}

impl FaultKind {
    /// How often it happens in an hour to a fleet of 20, and for how many seconds.
    fn habits(self) -> (f64, Range<f64>) {
        match self {
            Self::HoldUp => (240.0, 0.1..5.0),
            Self::OdometrySilence | Self::LinkCut | Self::UplinkCut => (20.0, 0.1..8.0),
            Self::BadLink => (60.0, 1.0..10.0),
            Self::LocalisationJump => (120.0, 0.0..0.0),
            Self::ChangeOfGoal => (60.0, 0.0..2.0),
            Self::StepOut => (60.0, 2.0..6.0),
            Self::Walker => (60.0, 10.0..40.0),
            Self::NetworkCut | Self::PlannerRestart | Self::TrackerSilence => (4.0, 0.1..6.0),
            Self::LateJobs => (12.0, 1.0..5.0),
            Self::MapChange => (20.0, 10.0..40.0),
            Self::Pause => (6.0, 0.1..6.0),
        }
    }

    fn strikes_one_robot(self) -> bool {
        self < Self::Walker
    }
}

/// One occurrence of a fault.
#[derive(Clone, Debug)]
pub(super) struct Incident {
    pub fault: FaultKind,
    /// It means nothing for a fault that strikes the whole fleet.
    pub robot: usize,
    pub during: Range<f64>,
}

/// The incidents of one kind come as a Poisson process.
struct Source {
    fault: FaultKind,
    /// Incidents a second.
    rate: f64,
    next: f64,
}

/// The incidents of a run: those that begin at random, and those that are injected.
pub struct Faults {
    sources: Vec<Source>,
    /// Those that begin with the next step, each with its robot and its length.
    injected: Vec<(FaultKind, usize, f64)>,
    recent: Vec<Incident>,
    robots: usize,
    random: Rng,
}

impl Faults {
    pub(super) fn new(rates: &[(FaultKind, f64)], robots: usize, mut random: Rng) -> Self {
        let source = |&(fault, often): &(FaultKind, f64)| {
            let size = if fault.strikes_one_robot() { robots as f64 / 20.0 } else { 1.0 };
            let rate = often * size * fault.habits().0 / 3600.0;
            (rate > 0.0 && robots > 0).then(|| Source { fault, rate, next: EPOCH + wait(&mut random, rate) })
        };
        let sources = rates.iter().filter_map(source).collect();
        Self { sources, injected: Vec::new(), recent: Vec::new(), robots, random }
    }

    /// The incidents that begin from `now` until `next`. Of the random ones, there is at most one of each kind.
    pub(super) fn advance(&mut self, now: f64, next: f64) -> Vec<Incident> {
        self.recent.retain(|it| it.during.end + MEMORY > now);
        let known = self.recent.len();
        for (fault, robot, seconds) in self.injected.drain(..) {
            self.recent.push(Incident { fault, robot, during: now..now + seconds });
        }
        for source in self.sources.iter_mut().filter(|it| it.next < next) {
            let (start, lasts) = (source.next.max(now), between(&mut self.random, source.fault.habits().1));
            let robot = self.random.usize(..self.robots);
            self.recent.push(Incident { fault: source.fault, robot, during: start..start + lasts });
            source.next += wait(&mut self.random, source.rate);
        }
        self.recent[known..].to_vec()
    }

    /// Has a fault strike a robot from the next step on, for so many seconds. A fault of the whole fleet ignores `robot`.
    pub fn inject(&mut self, fault: FaultKind, robot: usize, seconds: f64) {
        self.injected.push((fault, robot, seconds));
    }

    /// Ends every incident of this kind that has begun, at the time `now`.
    pub fn end(&mut self, fault: FaultKind, now: f64) {
        for Incident { during, .. } in self.recent.iter_mut().filter(|it| it.fault == fault) {
            during.end = during.end.min(now);
        }
    }

    /// No more incidents begin at random.
    pub(super) fn cease(&mut self) {
        self.sources.clear();
    }

    /// The recent incidents that strike this robot, or the whole fleet.
    pub(super) fn of_robot(&self, robot: usize) -> impl Iterator<Item = &Incident> {
        self.recent.iter().filter(move |it| it.robot == robot || !it.fault.strikes_one_robot())
    }

    pub(super) fn strikes(&self, fault: FaultKind, robot: usize, time: f64) -> bool {
        self.of_robot(robot).any(|it| it.fault == fault && it.during.contains(&time))
    }

    /// The same for a fault that strikes the whole fleet.
    pub(super) fn prevails(&self, fault: FaultKind, time: f64) -> bool {
        self.strikes(fault, 0, time)
    }
}

fn wait(random: &mut Rng, rate: f64) -> f64 {
    -(1.0 - random.f64()).ln() / rate
}
