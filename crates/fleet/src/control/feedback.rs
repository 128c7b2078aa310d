//! The feedback law that both controllers use to close a gap.

/// A parked robot moves again only when it is this many tolerances off, so that noise cannot make it fidget.
pub(super) const HYSTERESIS: f64 = 2.0;

/// Proportional feedback that allows for a limit on braking.
#[derive(Clone, Copy, Debug)]
pub(super) struct Feedback {
    /// The share of a small gap that is closed each second.
    pub gain: f64,
}

impl Feedback {
    /// The quickest feedback for a loop with this `latency`.
    pub fn new(latency: f64) -> Self {
        // A delayed loop overshoots once its gain passes 1 / (e × delay).
        Self { gain: (0.35 / latency).min(4.0) }
    }

    /// The rate that closes `gap` without overshoot: in proportion to a small gap, and for a large
    /// one such that `braking` slows it in time.
    pub fn closing_rate(self, gap: f64, braking: f64) -> f64 {
        let knee = braking / self.gain;
        ((knee * knee + 2.0 * braking * gap.abs()).sqrt() - knee).copysign(gap)
    }
}
