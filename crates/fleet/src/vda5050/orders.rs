//! Turns one release into orders and their updates, and follows how far the vehicle has got with them.

use std::collections::VecDeque;

use stgcs_core::geometry::Point;

use super::incoming::State;
use super::outgoing::{NamedNode, OrderMessage, Writer};
use crate::fleet::agv::{Node, Release};

/// A vehicle that is heard has this many seconds to take an order.
const TAKING: f64 = 3.0;
/// The first node of a new order is where the vehicle stands, within this many times the usual deviation.
const STANDING: f64 = 4.0;

/// Why a vehicle no longer keeps to its release.
#[derive(Debug, PartialEq)]
pub(super) enum Lapse {
    /// It has rejected an order, in these words.
    Rejected(String),
    /// It has dropped the order, or has another.
    Lost,
}

/// The orders of one release. Nodes go by their numbers in that. Only one message is unconfirmed at a time, so each
/// update joins what the vehicle has.
#[derive(Debug, Default)]
pub(super) struct Orders {
    /// The nodes that have been sent, from the last that was passed. It has the number `first`.
    sent: VecDeque<NamedNode>,
    first: u32,
    /// How many nodes have been passed.
    pub passed: u32,
    /// The last message, and the number of its order's first node.
    last: Option<(OrderMessage, u32)>,
    /// When that message was first sent, until a state confirms it.
    unconfirmed: Option<f64>,
}

impl Orders {
    fn count(&self) -> u32 {
        self.first + self.sent.len() as u32
    }

    /// The message that has yet to be confirmed.
    pub fn unconfirmed(&self) -> Option<&OrderMessage> {
        self.unconfirmed.and(self.last.as_ref()).map(|it| &it.0)
    }

    /// Whether a state is about the last message, if there has been one.
    pub fn is_current(&self, state: &State) -> bool {
        self.last
            .as_ref()
            .is_some_and(|(it, _)| (&it.id, it.update) == (&state.order_id, state.order_update_id))
    }

    /// The places that it has been sent and has not passed.
    pub fn ahead(&self) -> impl Iterator<Item = Point> {
        self.sent.iter().skip((self.passed - self.first) as usize).map(|it| it.node.position)
    }

    /// Takes the newest state, which `came` then.
    pub fn follow(&mut self, state: &State, came: f64) -> Result<(), Lapse> {
        let Some((message, _)) = &self.last else {
            return if state.node_states.is_empty() { Ok(()) } else { Err(Lapse::Lost) };
        };
        if let Some(place) = self.sent.iter().position(|it| it.id == state.last_node_id) {
            self.sent.drain(..place);
            self.first += place as u32;
            self.passed = self.first + 1;
        }
        if self.is_current(state) {
            self.unconfirmed = None;
            let has_dropped_it =
                self.passed < self.count() && !state.node_states.iter().any(|it| it.released);
            return if has_dropped_it { Err(Lapse::Lost) } else { Ok(()) };
        }
        let Some(since) = self.unconfirmed.filter(|_| message.update == 0 || state.order_id == message.id)
        else {
            return Err(Lapse::Lost);
        };
        let update = message.update.to_string();
        let mut named = state.rejections().filter(|it| it.reference("orderId") == Some(&message.id));
        match named.find(|it| it.reference("orderUpdateId").is_none_or(|it| it == update)) {
            Some(error) => Err(Lapse::Rejected(error.describe())),
            None if came > since + TAKING => Err(Lapse::Rejected(
                state.rejections().next_back().map_or("it gives no cause".into(), |it| it.describe()),
            )),
            None => Ok(()),
        }
    }

    /// The message for the nodes of a release that have not been sent, with at `most` so many in all. It is a new order
    /// if the vehicle has nothing left of the last.
    pub fn extend(
        &mut self,
        now: f64,
        release: &Release,
        (state, most): (&State, usize),
        writer: &mut Writer,
    ) -> Option<&OrderMessage> {
        let joint = self.count().saturating_sub(1);
        let (start, news) = release.base.get(joint.checked_sub(release.first)? as usize..)?.split_first()?;
        if self.unconfirmed.is_some() || news.is_empty() {
            return None;
        }
        let has_finished = state.node_states.is_empty() && self.passed == self.count();
        let (id, update, begins) = match self.last.take().filter(|_| !has_finished) {
            Some((last, begins)) => (last.id, last.update + 1, begins),
            None => {
                let (node, deviation) = (Node { heading: None, ..*start }, STANDING * release.deviation);
                self.sent = VecDeque::from([NamedNode { id: writer.id(), node, deviation }]);
                (writer.id(), 0, joint)
            }
        };
        let mut named = |&node: &Node| NamedNode { id: writer.id(), node, deviation: release.deviation };
        let mut base = Vec::from_iter(self.sent.back().cloned());
        base.extend(news.iter().take(most - 1).map(&mut named));
        let unsent = news[base.len() - 1..].iter().chain(&release.horizon);
        let horizon = unsent.take(most - base.len()).map(named).collect();
        self.sent.extend(base[1..].iter().cloned());
        self.unconfirmed = Some(now);
        Some(
            &self
                .last
                .insert((OrderMessage { id, update, skipped: joint - begins, base, horizon }, begins))
                .0,
        )
    }
}
