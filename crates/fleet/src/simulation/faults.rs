//! What goes wrong, how often, and for how long.

use std::ops::Range;

use fastrand::Rng;

use super::{EPOCH, between};

/// An incident is remembered for this many seconds after its end, for the judge to ask about.
const MEMORY: f64 = 5.0;
/// At most one robot in so many is switched off at random, however often faults happen.
const SWITCHED_OFF: usize = 10;

/// A kind of fault or disturbance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub enum FaultKind {
    /// A base brakes at its limit and stands, whatever it is told.
    HoldUp,
    /// The same for long, as with an emergency stop or before a thing that nobody has reported.
    Stalled,
    /// A base's own safety field limits its speed. Its size is that limit: 0.2 to 0.5 m/s, or 0.3 if it is injected.
    Slowed,
    /// A careful operator drives a robot with a joystick. Its size is the speed: 0.2 to 0.5 m/s, or 0.4 straight on if
    /// it is injected. [`Body::joystick`](super::Body::joystick) chooses any other twist.
    DrivenByHand,
    /// An operator holds a robot, as if to load it.
    Hold,
    /// A robot brakes, and never sends or hears anything again. When the incident ends, an operator takes it off the
    /// floor and out of the fleet, so the later robots' indices go down by one. If its length is finite, that is done
    /// sooner where the fleet is held for the robot, or must keep its whole route reserved.
    SwitchedOff,
    /// A robot's clock, which its follower uses too, is out of step. Its size is the seconds that the clock is fast:
    /// 0.03 to 5 either way, or -0.2 if it is injected.
    ClockSkew,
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
    /// A robot's first lidar sends nothing.
    ScannerSilence,
    /// It loses every beam.
    ScannerBlind,
    /// An AGV stops, says nothing, and starts again with no order. It and the next happen only to AGVs.
    AgvRestart,
    /// An AGV stops with a fatal error, and rejects orders.
    AgvError,
    /// A robot's goal is cancelled on its way, and it gets another.
    ChangeOfGoal,
    /// A person appears 0.2 to 3 m ahead of a robot, and stands there.
    StepOut,
    /// A person stands for long where a robot is to be in a few seconds.
    Bystander,
    /// A person walks the aisles at 0.7 to 1.4 m/s, and pays no heed to robots.
    Walker,
    /// No message gets to or from any robot.
    NetworkCut,
    /// The planner dies, and starts again with nothing.
    PlannerRestart,
    /// The same happens to the AGVs' master control.
    MasterRestart,
    /// No message gets to or from any AGV.
    BrokerRestart,
    /// Replans come back up to 0.8 s late.
    LateJobs,
    /// A pallet is put down in an aisle, and on the map.
    MapChange,
    /// A post, a box or a pallet is put down in an aisle, and not on the map. It happens only where there are lidars.
    Clutter,
    /// An operator pauses the fleet.
    Pause,
    /// The tracker of people sends nothing.
    TrackerSilence,
    /// The tracker's clock is out of step. Its size is the seconds that the clock is fast: 0.1 to 10 either way, or -5 if
    /// it is injected.
    TrackerClock,
    /// The tracks are noisier, and their ids change about once a second. Its size is how many times the usual noise
    /// they have: 3 to 8, or 4 if it is injected.
    NoisyTracks,
    /// A door does not move, so that it is slow to open or seems never to. The robot's number chooses the door. It
    /// happens only where there are doors.
    StuckDoor,
}

impl FaultKind {
    /// How often it happens in an hour to a fleet of 20, and for how many seconds.
    fn habits(self) -> (f64, Range<f64>) {
        match self {
            Self::HoldUp => (240.0, 0.1..5.0),
            Self::OdometrySilence | Self::LinkCut | Self::UplinkCut => (20.0, 0.1..8.0),
            Self::Stalled => (6.0, 10.0..40.0),
            Self::Slowed => (40.0, 2.0..10.0),
            Self::DrivenByHand => (10.0, 3.0..12.0),
            Self::Hold => (20.0, 5.0..20.0),
            Self::SwitchedOff => (1.5, 120.0..600.0),
            Self::ClockSkew => (6.0, 5.0..20.0),
            Self::BadLink => (60.0, 1.0..10.0),
            Self::LocalisationJump => (120.0, 0.0..0.0),
            Self::ChangeOfGoal => (60.0, 0.0..2.0),
            Self::StepOut => (60.0, 2.0..6.0),
            Self::Bystander => (6.0, 20.0..60.0),
            Self::Walker => (60.0, 10.0..40.0),
            Self::NetworkCut | Self::PlannerRestart | Self::TrackerSilence => (4.0, 0.1..6.0),
            Self::MasterRestart | Self::BrokerRestart => (4.0, 0.1..6.0),
            Self::AgvRestart | Self::AgvError => (12.0, 2.0..15.0),
            Self::LateJobs => (12.0, 1.0..5.0),
            Self::MapChange => (20.0, 10.0..40.0),
            Self::ScannerSilence | Self::ScannerBlind => (10.0, 0.1..8.0),
            Self::Clutter => (60.0, 20.0..60.0),
            Self::Pause => (6.0, 0.1..6.0),
            Self::TrackerClock => (2.0, 3.0..15.0),
            Self::NoisyTracks => (4.0, 10.0..30.0),
            Self::StuckDoor => (40.0, 1.0..40.0),
        }
    }

    /// Its size when it is injected, and the range of its sizes at random. Most kinds have none.
    fn sizes(self) -> Option<(f64, Range<f64>)> {
        match self {
            Self::Slowed => Some((0.3, 0.2..0.5)),
            Self::DrivenByHand => Some((0.4, 0.2..0.5)),
            Self::ClockSkew => Some((-0.2, 0.03..5.0)),
            Self::TrackerClock => Some((-5.0, 0.1..10.0)),
            Self::NoisyTracks => Some((4.0, 3.0..8.0)),
            _ => None,
        }
    }

    /// Its logarithm is uniform, since the small errors of a clock are the hardest to notice.
    fn random_size(self, random: &mut Rng) -> f64 {
        let Some((_, sizes)) = self.sizes() else { return 0.0 };
        let size = between(random, sizes.start.ln()..sizes.end.ln()).exp();
        if matches!(self, Self::ClockSkew | Self::TrackerClock) && random.bool() { -size } else { size }
    }

    pub(super) fn needs_lidars(self) -> bool {
        matches!(self, Self::ScannerSilence | Self::ScannerBlind | Self::Clutter)
    }

    pub(super) fn needs_agvs(self) -> bool {
        matches!(self, Self::AgvRestart | Self::AgvError | Self::MasterRestart | Self::BrokerRestart)
    }

    pub(super) fn strikes_one_robot(self) -> bool {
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
    /// What this means depends on the [`FaultKind`].
    pub size: f64,
    pub is_random: bool,
}

/// The incidents of one kind come as a Poisson process.
struct Source {
    fault: FaultKind,
    /// Incidents a second.
    rate: f64,
    next: f64,
    /// How many more it may have.
    left: usize,
}

/// The incidents of a run: those that begin at random, and those that are injected.
pub struct Faults {
    sources: Vec<Source>,
    /// Those that begin with the next step, each with its robot, its length and its size.
    injected: Vec<(FaultKind, usize, f64, f64)>,
    recent: Vec<Incident>,
    robots: usize,
    random: Rng,
}

impl Faults {
    pub(super) fn new(rates: &[(FaultKind, f64)], robots: usize, mut random: Rng) -> Self {
        let source = |&(fault, often): &(FaultKind, f64)| {
            let size = if fault.strikes_one_robot() { robots as f64 / 20.0 } else { 1.0 };
            let rate = often * size * fault.habits().0 / 3600.0;
            let left = if fault == FaultKind::SwitchedOff { robots / SWITCHED_OFF } else { usize::MAX };
            (rate > 0.0 && robots > 0).then(|| Source {
                fault,
                rate,
                next: EPOCH + wait(&mut random, rate),
                left,
            })
        };
        let sources = rates.iter().filter_map(source).collect();
        Self { sources, injected: Vec::new(), recent: Vec::new(), robots, random }
    }

    /// The incidents that begin from `now` until `next`. Of the random ones, there is at most one of each kind.
    pub(super) fn advance(&mut self, now: f64, next: f64) -> Vec<Incident> {
        self.recent.retain(|it| it.during.end + MEMORY > now);
        let known = self.recent.len();
        for (fault, robot, seconds, size) in self.injected.drain(..) {
            self.recent.push(Incident { fault, robot, during: now..now + seconds, size, is_random: false });
        }
        for source in self.sources.iter_mut().filter(|it| it.next < next && it.left > 0 && self.robots > 0) {
            let (start, lasts) = (source.next.max(now), between(&mut self.random, source.fault.habits().1));
            let (robot, size) =
                (self.random.usize(..self.robots), source.fault.random_size(&mut self.random));
            self.recent.push(Incident {
                fault: source.fault,
                robot,
                during: start..start + lasts,
                size,
                is_random: true,
            });
            source.left -= 1;
            source.next += wait(&mut self.random, source.rate);
        }
        self.recent[known..].to_vec()
    }

    /// Has a fault strike a robot from the next step on, for so many seconds. A fault of the whole fleet ignores `robot`.
    pub fn inject(&mut self, fault: FaultKind, robot: usize, seconds: f64) {
        self.inject_sized(fault, robot, seconds, fault.sizes().map_or(0.0, |(usual, _)| usual));
    }

    /// The same with a `size` of the caller's choice. Each [`FaultKind`] that has one says what it means.
    pub fn inject_sized(&mut self, fault: FaultKind, robot: usize, seconds: f64, size: f64) {
        self.injected.push((fault, robot, seconds, size));
    }

    /// Ends every incident of this kind that has begun, at the time `now`.
    pub fn end(&mut self, fault: FaultKind, now: f64) {
        for Incident { during, .. } in self.recent.iter_mut().filter(|it| it.fault == fault) {
            during.end = during.end.min(now);
        }
    }

    /// Ends a robot's incidents of this kind by the time `end`, but for those that are to last for ever.
    pub(super) fn shorten(&mut self, fault: FaultKind, robot: usize, end: f64) {
        let is_meant =
            |it: &&mut Incident| (it.fault, it.robot) == (fault, robot) && it.during.end.is_finite();
        self.recent.iter_mut().filter(is_meant).for_each(|it| it.during.end = it.during.end.min(end));
    }

    /// Forgets a robot that has left the fleet. The later robots' indices go down by one.
    pub(super) fn remove_robot(&mut self, robot: usize) {
        self.recent.retain(|it| it.robot != robot || !it.fault.strikes_one_robot());
        self.recent.iter_mut().for_each(|it| it.robot -= usize::from(it.robot > robot));
        self.robots = self.robots.saturating_sub(1);
    }

    /// Whether every incident that will end by itself has, but for the robots that are switched off.
    pub(super) fn are_over(&self, now: f64) -> bool {
        let lasts = |it: &Incident| it.during.end > now && it.during.end.is_finite();
        self.recent.iter().all(|it| it.fault == FaultKind::SwitchedOff || !lasts(it))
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
        self.size(fault, robot, time).is_some()
    }

    /// The size of a fault, if it strikes.
    pub(super) fn size(&self, fault: FaultKind, robot: usize, time: f64) -> Option<f64> {
        self.striking(robot, time).find(|it| it.fault == fault).map(|it| it.size)
    }

    /// The incidents that strike this robot, or the whole fleet, at one time.
    pub(super) fn striking(&self, robot: usize, time: f64) -> impl Iterator<Item = &Incident> {
        self.of_robot(robot).filter(move |it| it.during.contains(&time))
    }

    /// The same for a fault that strikes the whole fleet.
    pub(super) fn prevails(&self, fault: FaultKind, time: f64) -> bool {
        self.strikes(fault, 0, time)
    }
}

fn wait(random: &mut Rng, rate: f64) -> f64 {
    -(1.0 - random.f64()).ln() / rate
}
