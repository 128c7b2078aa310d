//! The newest of what a vehicle has said, however its messages come.

use super::incoming::{Connection, Factsheet, Header, Position, State, Visualization, one_line, read};
use super::{Address, Topic};
use crate::control::Pose;
use crate::fleet::agv::Fault;

/// A vehicle is offline when it has not been heard for this many seconds, though it has been asked.
const SILENT: f64 = 3.0;
/// A message that seems older than the last is taken all the same after this many seconds, since the vehicle's clock
/// may have been set back.
const SET_BACK: f64 = 2.0;

/// The newest value of something, with its message's header and the time at which that came.
#[derive(Debug)]
pub(super) struct Newest<T> {
    pub value: T,
    header: Header,
    pub came: f64,
}

/// Each topic numbers its own messages, so only those of `one_topic` that have the same time go by their numbers.
fn keep_newest<T>(known: &mut Option<Newest<T>>, now: f64, header: &Header, value: T, one_topic: bool) {
    let is_later = |old: &Header| {
        if one_topic { header.order() > old.order() } else { header.order().0 >= old.order().0 }
    };
    if known.as_ref().is_none_or(|it| is_later(&it.header) || now > it.came + SET_BACK) {
        *known = Some(Newest { value, header: header.clone(), came: now });
    }
}

#[derive(Debug, Default)]
pub(super) struct Heard {
    pub state: Option<Newest<State>>,
    position: Option<Newest<Option<Position>>>,
    pub factsheet: Option<Factsheet>,
    /// When it last spoke for itself.
    pub last: Option<f64>,
    /// Whether the broker has said since then that it has gone.
    has_left: bool,
}

impl Heard {
    /// Takes a message. An error says why it is dropped.
    pub fn take(&mut self, now: f64, topic: Topic, payload: &[u8], address: &Address) -> Result<(), String> {
        let (header, position) = match topic {
            Topic::State => {
                let (header, state): (_, State) = read(payload, address)?;
                let position = state.agv_position.clone();
                position.as_ref().map(Position::pose).transpose()?;
                keep_newest(&mut self.state, now, &header, state, true);
                (header, Some(position))
            }
            Topic::Visualization => {
                let (header, Visualization { agv_position }) = read(payload, address)?;
                agv_position.as_ref().map(Position::pose).transpose()?;
                (header, agv_position.map(Some))
            }
            Topic::Connection => {
                let (_, Connection { connection_state }) = read(payload, address)?;
                self.has_left = connection_state != "ONLINE";
                return Ok(());
            }
            Topic::Factsheet => {
                self.factsheet = Some(read(payload, address)?.1);
                return Ok(());
            }
            Topic::Order | Topic::InstantActions => return Err("no vehicle publishes that topic".into()),
        };
        position.into_iter().for_each(|it| keep_newest(&mut self.position, now, &header, it, false));
        (self.last, self.has_left) = (Some(now), false);
        Ok(())
    }

    pub fn state(&self) -> Option<&State> {
        self.state.as_ref().map(|it| &it.value)
    }

    /// Where it is, if it knows and is on this map.
    pub fn pose(&self, map_id: &str) -> Option<Pose> {
        let position = self.position.as_ref()?.value.as_ref();
        position.filter(|it| it.position_initialized && it.map_id == map_id)?.pose().ok()
    }

    /// What keeps it from taking orders, by its own account.
    pub fn fault(&self, now: f64, map_id: &str) -> Option<(Fault, String)> {
        let Some(state) = self.state() else {
            return Some((Fault::Offline, "is offline: it has sent no state".into()));
        };
        let position =
            self.position.as_ref().and_then(|it| it.value.as_ref()).filter(|it| it.position_initialized);
        let fatal = state.errors.iter().find(|it| it.error_level == "FATAL");
        Some(match (fatal, position) {
            _ if self.has_left => (Fault::Offline, "is offline: it has left the broker".into()),
            _ if !state.is_automatic() => {
                (Fault::ManualMode, format!("is in the mode {}", one_line(&state.operating_mode)))
            }
            _ if self.last.is_none_or(|it| now > it + SILENT) => {
                (Fault::Offline, "is offline: it does not answer".into())
            }
            (Some(error), _) => (Fault::Error, format!("is in error: {}", error.describe())),
            _ if state.safety_state.e_stop != "NONE" => {
                (Fault::Error, "is in error: its emergency stop is on".into())
            }
            _ if state.paused == Some(true) => (Fault::Error, "is paused on the vehicle".into()),
            (_, None) => (Fault::NotLocalised, "is not localised".into()),
            (_, Some(it)) if it.map_id != map_id => {
                (Fault::OtherMap, format!("is on the map {:?}, not {map_id:?}", one_line(&it.map_id)))
            }
            _ => return None,
        })
    }
}
