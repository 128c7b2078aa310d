//! What lies ahead of each robot on its trajectory.

/// An obstacle that a robot's trajectory meets.
#[derive(Clone, Debug)]
pub(super) struct Threat {
    pub obstacle: String,
    pub time: f64,
    /// When it was foreseen.
    pub seen: f64,
}

/// What is in one robot's way.
#[derive(Debug, Default)]
pub(super) struct Outlook {
    /// When the threats were last worked out, unless they are out of date.
    pub looked: Option<f64>,
    /// Whether its trajectory meets any obstacle after the commit time, however unsure that is.
    pub is_met: bool,
    /// What it meets then that is sure enough to be answered.
    pub threat: Option<Threat>,
    /// What it meets before.
    pub imminent: Option<Threat>,
    /// Whether the last replan found no way out of the threat.
    pub cornered: bool,
    /// Whether it stands in another robot, or is in the way of one that is silent or driven by hand.
    pub crowded: bool,
    /// When an obstacle that may have hindered it last moved or went.
    pub opened: f64,
}

impl Outlook {
    pub fn expire(&mut self) {
        self.looked = None;
    }
}
