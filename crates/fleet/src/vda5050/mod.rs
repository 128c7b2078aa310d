//! A master control for VDA 5050, versions 2.0 and 2.1, with no MQTT in it.
//!
//! The fleet decides how far each [AGV](crate::fleet::agv) may drive. One [`MasterControl`] for each turns that into
//! orders, and the vehicle's messages into a status. It keeps nothing across a restart: a vehicle whose order it does
//! not know has that cancelled, and the fleet then takes the vehicle up where it stands.

mod address;
mod heard;
mod incoming;
mod orders;
mod outgoing;
#[cfg(test)]
mod tests;

pub use address::{Address, Topic, Version};
use heard::Heard;
pub use incoming::LARGEST_MESSAGE;
use orders::{Lapse, Orders};
use outgoing::Writer;
pub use outgoing::timestamp;

use crate::fleet::agv::{AgvStatus, Fault, MOST_AHEAD, Release};

/// A message that has had no effect is sent again after this many seconds.
const REPEAT: f64 = 0.4;
/// A vehicle is asked for its state when it has sent none in so many seconds while it has an order, or in so many without.
const QUIET: (f64, f64) = (0.8, 1.5);
/// An order is taken to be overtaken by no message that is sent this many seconds after it.
const OVERTAKING: f64 = 1.0;
/// A vehicle that does not report its instant actions is believed this many seconds after that.
const UNANSWERED: f64 = 10.0;
/// One that has rejected an order gets no other for this many seconds.
const REJECTED: f64 = 5.0;
/// It is asked for its factsheet so many times, so many seconds apart.
const FACTSHEET_REQUESTS: (u32, f64) = (3, 5.0);
/// The most nodes in one message, unless its factsheet allows fewer.
const MOST_NODES: usize = 50;

/// An order may be on its way to the vehicle, or its state may be out of date. That is settled once the vehicle has
/// answered a request that was sent after the order.
#[derive(Debug)]
struct Doubt {
    since: f64,
    /// The ids of the last few requests.
    requests: Vec<String>,
}

/// The master control of one vehicle. Times are seconds since 1970, and never go back.
#[derive(Debug)]
pub struct MasterControl {
    writer: Writer,
    heard: Heard,
    release: Release,
    /// Whether the vehicle keeps to that release. If not, `orders` are those of an earlier one.
    is_kept: bool,
    orders: Orders,
    doubt: Option<Doubt>,
    /// The last rejection, and when it was.
    rejection: Option<(f64, String)>,
    /// When it last sent an order, a cancellation, a request for the state and one for the factsheet.
    ordered: f64,
    cancelled: f64,
    asked: f64,
    factsheet_requests: (u32, f64),
}

impl MasterControl {
    /// It knows nothing of the vehicle, which may be driving on an earlier master control's order.
    pub fn new(address: Address, now: f64) -> Self {
        Self {
            writer: Writer::new(address, now),
            heard: Heard::default(),
            release: Release::default(),
            is_kept: false,
            orders: Orders::default(),
            doubt: Some(Doubt { since: now, requests: Vec::new() }),
            rejection: None,
            ordered: 0.0,
            cancelled: 0.0,
            asked: 0.0,
            factsheet_requests: (0, 0.0),
        }
    }

    /// Its vehicle.
    pub fn address(&self) -> &Address {
        &self.writer.address
    }

    /// Takes a message from the vehicle. One that is dropped changes nothing, and the error says why.
    pub fn hear(&mut self, now: f64, topic: Topic, payload: &[u8]) -> Result<(), String> {
        self.heard.take(now, topic, payload, &self.writer.address)?;
        let Some(state) = self.heard.state.as_ref().filter(|it| topic == Topic::State && it.came == now)
        else {
            return Ok(());
        };
        let (lapse, state) = (self.orders.follow(&state.value, now).err(), &state.value);
        let is_answered = |doubt: &mut Doubt| {
            state.action_states.iter().any(|it| doubt.requests.contains(&it.action_id))
                || now > doubt.since + UNANSWERED
        };
        self.doubt.take_if(is_answered);
        if let Some(lapse) = lapse.filter(|_| self.is_kept) {
            if let Lapse::Rejected(cause) = lapse {
                self.rejection = Some((now, cause));
            }
            self.give_up();
        }
        Ok(())
    }

    /// Takes the fleet's latest release.
    pub fn set_release(&mut self, release: Release) {
        if release.id != self.release.id && self.is_kept {
            self.give_up();
        }
        self.release = release;
    }

    /// The vehicle no longer keeps to its release, and is to drop its order.
    fn give_up(&mut self) {
        self.is_kept = false;
        if !self.heard.state().is_some_and(|it| self.orders.is_current(it)) {
            self.doubt = Some(Doubt { since: self.ordered, requests: Vec::new() });
        }
        self.release.id = 0;
    }

    /// The messages that are due. Call it after each input, and about ten times a second.
    pub fn poll(&mut self, now: f64) -> Vec<(Topic, String)> {
        if !self.is_kept && self.release.id != 0 && self.release.base.is_empty() && self.is_free() {
            (self.is_kept, self.orders, self.doubt) = (true, Orders::default(), None);
        }
        // The standard has a vehicle in manual mode sent nothing.
        if self.heard.state().is_some_and(|it| !it.is_automatic()) {
            return Vec::new();
        }
        let directions = if self.is_kept { self.order(now) } else { self.cancellation(now) };
        [directions, self.state_request(now), self.factsheet_request(now)].into_iter().flatten().collect()
    }

    /// Whether the vehicle has no order, and will get none that has been sent.
    fn is_free(&self) -> bool {
        self.heard.state().is_some_and(|state| {
            state.node_states.is_empty()
                && (!state.is_automatic() || (!state.driving && self.doubt.is_none()))
        }) && self.heard.pose(&self.writer.address.map_id).is_some()
    }

    fn order(&mut self, now: f64) -> Option<(Topic, String)> {
        let (state, limits) = (self.heard.state()?, self.heard.factsheet.unwrap_or_default().protocol_limits);
        let pause = if self.orders.unconfirmed().is_some() { REPEAT } else { 0.0 };
        // Some vehicles reject an order while there is something in their protective field.
        if now < self.ordered + limits.timing.min_order_interval.max(pause)
            || (state.safety_state.field_violation && self.orders.unconfirmed().is_none())
            || self.heard.fault(now, &self.writer.address.map_id).is_some()
        {
            return None;
        }
        let most = Some(limits.max_array_lens.nodes)
            .filter(|&it| it > 0)
            .map_or(MOST_NODES, |it| it.clamp(2, MOST_NODES));
        self.orders.extend(now, &self.release, (state, most), &mut self.writer);
        let message = self.writer.order(now, self.orders.unconfirmed()?);
        self.ordered = now;
        Some(message)
    }

    fn cancellation(&mut self, now: f64) -> Option<(Topic, String)> {
        self.heard.state().filter(|it| !it.node_states.is_empty() && now >= self.cancelled + REPEAT)?;
        self.cancelled = now;
        let id = self.writer.id();
        Some(self.writer.action(now, "cancelOrder", &id))
    }

    /// A vehicle need send its state only every 30 s, and any message may be lost.
    fn state_request(&mut self, now: f64) -> Option<(Topic, String)> {
        let is_idle = self.is_kept
            && self.orders.ahead().next().is_none()
            && self.heard.state().is_some_and(|it| !it.driving);
        let quiet = if is_idle { QUIET.1 } else { QUIET.0 };
        let doubt = self.doubt.as_mut().filter(|it| now > it.since + OVERTAKING);
        let is_due = doubt.is_some() || self.heard.state.as_ref().is_none_or(|it| now > it.came + quiet);
        if !is_due || now < self.asked + REPEAT {
            return None;
        }
        let id = self.writer.id();
        if let Some(Doubt { requests, .. }) = doubt {
            requests.truncate(10);
            requests.insert(0, id.clone());
        }
        self.asked = now;
        Some(self.writer.action(now, "stateRequest", &id))
    }

    fn factsheet_request(&mut self, now: f64) -> Option<(Topic, String)> {
        let (count, last) = self.factsheet_requests;
        let is_due = count < FACTSHEET_REQUESTS.0 && now >= last + FACTSHEET_REQUESTS.1;
        self.heard.state().filter(|_| is_due && self.heard.factsheet.is_none())?;
        self.factsheet_requests = (count + 1, now);
        let id = self.writer.id();
        Some(self.writer.action(now, "factsheetRequest", &id))
    }

    /// What the fleet is to know.
    pub fn status(&self, now: f64) -> AgvStatus {
        let (state, map_id) = (self.heard.state(), &self.writer.address.map_id);
        let rejection = self.rejection.as_ref().filter(|it| now < it.0 + REJECTED);
        let rejection =
            rejection.map(|(_, cause)| (Fault::OrderRejected, format!("has rejected its order: {cause}")));
        let mut status = AgvStatus {
            pose: self.heard.pose(map_id),
            is_driving: state.is_some_and(|it| it.driving),
            fault: self.heard.fault(now, map_id).or(rejection),
            ..AgvStatus::default()
        };
        if self.is_kept {
            (status.release, status.passed) = (self.release.id, self.orders.passed);
            return status;
        }
        status.ahead.extend(self.orders.ahead());
        if status.ahead.is_empty() {
            let base =
                state.into_iter().flat_map(|it| &it.node_states).filter(|it| it.released).take(MOST_AHEAD);
            // With no word of where it is going, where it is now would only mislead.
            let places: Option<_> = base.map(|it| it.node_position?.point()).collect();
            (status.pose, status.ahead) =
                (status.pose.filter(|_| places.is_some() && state.is_some()), places.unwrap_or_default());
        }
        status
    }

    /// Where the vehicle's factsheet contradicts the `radius` and the `speed` that it is planned with, in words that
    /// follow its name.
    pub fn misfits(&self, radius: f64, speed: f64) -> Vec<String> {
        let sheet = self.heard.factsheet.unwrap_or_default().physical_parameters;
        let size = (sheet.length.max(sheet.width) > 2.0 * radius).then(|| {
            format!(
                "is {} by {} m by its factsheet, and a radius of {radius} m does not cover that",
                sheet.length, sheet.width
            )
        });
        let slow = (sheet.speed_max > 0.0 && sheet.speed_max < speed).then(|| {
            format!(
                "drives {} m/s by its factsheet, and is planned with {speed} m/s, so others will wait for it",
                sheet.speed_max
            )
        });
        size.into_iter().chain(slow).collect()
    }
}
