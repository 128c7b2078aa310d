//! The doors of a site: when each is asked for, and when plans may count on it.

use std::collections::HashMap;
use std::sync::Arc;

use stgcs_core::problem::{InputError, Site, Status, Visit};

use super::input::shortened;
use super::phase::{Event, Phase};
use super::{Fleet, Output};

/// A door is asked for this many seconds sooner than it need be.
const SPARE: f64 = 2.0;
/// It is let go this many seconds after it was last needed.
const LINGER: f64 = 1.0;
/// A door that was open when it was asked for may have begun to shut. It is believed after this many seconds.
const SETTLING: f64 = 1.0;
/// One that is late is expected to open within this many seconds.
const SOON: f64 = 1.0;
/// It is taken to be stuck once it is late by its opening time and this many seconds...
const PATIENCE: f64 = 5.0;
/// ...and is tried again when it has not been asked for in this many.
const FORGIVEN: f64 = 60.0;

#[derive(Debug, Default)]
struct Door {
    name: String,
    /// Its zone's place in the site.
    zone: usize,
    opening_time: f64,
    /// Since when it has been asked for, or since when it has been shut if that is later.
    requested: Option<f64>,
    /// When it was last needed.
    needed: Option<f64>,
    is_open: bool,
    /// Whether it has opened since it was asked for.
    has_answered: bool,
    is_stuck: bool,
    /// The request that was last given out.
    told: Option<bool>,
}

impl Door {
    fn admits(&self, now: f64) -> bool {
        self.is_open && self.requested.is_some_and(|since| self.has_answered || now >= since + SETTLING)
    }

    /// When it will let robots in, if it is asked now at the latest.
    fn expected(&self, now: f64) -> f64 {
        match self.requested.unwrap_or(now) {
            _ if self.is_stuck => f64::INFINITY,
            since if self.is_open => since + SETTLING,
            since => (since + self.opening_time).max(now + SOON),
        }
    }
}

/// All the doors, in the order of their zones.
#[derive(Debug, Default)]
pub(super) struct Doors {
    doors: Vec<Door>,
    /// Those that have left the site while they were asked for.
    dropped: Vec<String>,
}

impl Doors {
    /// Takes the doors of another site. Those that keep their names keep their states.
    pub fn change_site(&mut self, site: &Site) {
        let mut old: HashMap<String, Door> = self.doors.drain(..).map(|it| (it.name.clone(), it)).collect();
        for (zone, it) in site.zones().iter().enumerate().filter(|it| it.1.door) {
            let before = old.remove(&it.name).unwrap_or_default();
            self.doors.push(Door { name: it.name.clone(), zone, opening_time: it.opening_time, ..before });
        }
        self.dropped.extend(old.into_values().filter(|it| it.told == Some(true)).map(|it| it.name));
        self.dropped.sort();
    }

    /// Forgets every time.
    pub fn start_afresh(&mut self) {
        for door in &mut self.doors {
            (door.requested, door.needed, door.is_stuck) = (None, None, false);
        }
    }

    /// Whether robots may enter a zone, for all that a door has to say.
    pub fn admit(&self, zone: usize, now: f64) -> bool {
        self.doors.binary_search_by_key(&zone, |it| it.zone).ok().is_none_or(|it| self.doors[it].admits(now))
    }

    /// The times in which plans must keep out of the doors. A robot is let in `lead` seconds before it enters.
    pub fn closures(&self, now: f64, lead: f64) -> Arc<[Visit]> {
        let shut = self.doors.iter().filter(|it| !it.admits(now));
        shut.map(|it| Visit { zone: it.zone, during: 0.0..it.expected(now) + lead }).collect()
    }

    /// The names of the doors that do not open.
    pub fn stuck(&self) -> impl Iterator<Item = &String> {
        self.doors.iter().filter(|it| it.is_stuck).map(|it| &it.name)
    }

    /// The requests that have changed. An earlier planner may have left a robot in a door, so no door is let go at the
    /// start unless `all_are_placed`.
    pub fn take_outputs(&mut self, all_are_placed: bool) -> impl Iterator<Item = Output> {
        let changed = self.doors.iter_mut().filter_map(move |door| {
            let wanted = door.requested.is_some();
            ((wanted || all_are_placed || door.told.is_some()) && door.told.replace(wanted) != Some(wanted))
                .then(|| (door.name.clone(), wanted))
        });
        let requests = self.dropped.drain(..).map(|name| (name, false)).chain(changed);
        requests.map(|(zone, requested)| Output::DoorRequest { zone, requested })
    }
}

impl Fleet {
    /// Takes what a door says of itself. One that has said nothing is shut.
    pub fn set_door_open(&mut self, now: f64, zone: &str, open: bool) -> Result<(), InputError> {
        self.advance(now);
        let unknown = || InputError::new("zone", format!("there is no door named {:?}", shortened(zone)));
        let place = self.doors.doors.iter().position(|it| it.name == zone).ok_or_else(unknown);
        let place = self.counting_refusal(place)?;
        let (door, now) = (&mut self.doors.doors[place], self.now);
        if std::mem::replace(&mut door.is_open, open) == open {
            return Ok(());
        }
        door.has_answered = open && door.requested.is_some();
        door.requested = door.requested.map(|since| if open { since } else { now });
        if open {
            door.is_stuck = false;
            self.note_opened_door();
        }
        Ok(())
    }

    fn note_opened_door(&mut self) {
        self.agenda.changes += 1;
        self.members.iter_mut().for_each(|member| member.outlook.opened = self.now);
    }

    /// Asks for the doors that robots need, lets the others go, and tells the plans what to expect.
    pub(super) fn tend_doors(&mut self) {
        let (now, lead) = (self.now, self.schedule.spacing.lead());
        for place in 0..self.doors.doors.len() {
            let is_needed =
                (0..self.members.len()).any(|robot| self.needs(robot, &self.doors.doors[place], lead));
            let door = &mut self.doors.doors[place];
            door.needed = if is_needed { Some(now) } else { door.needed };
            let idle = door.needed.map_or(f64::INFINITY, |it| now - it);
            door.requested = (idle <= LINGER).then(|| door.requested.unwrap_or(now));
            door.has_answered &= door.requested.is_some();
            let is_late =
                door.requested.is_some_and(|since| now > since + 2.0 * door.opening_time + PATIENCE);
            if is_late && !door.is_open && !door.is_stuck {
                self.give_up_door(place);
            } else if door.is_stuck && idle > FORGIVEN {
                door.is_stuck = false;
                self.note_opened_door();
            }
        }
        if !self.doors.doors.is_empty() {
            self.schedule.shut_doors = self.doors.closures(now, lead);
        }
    }

    /// Whether a robot is in a door, will soon come to it, or waits for it. One with no way to its goal may wait for any
    /// door that is stuck, since its failure names only what closes the shortest way.
    fn needs(&self, robot: usize, door: &Door, lead: f64) -> bool {
        let (member, soon) = (&self.members[robot], self.now + door.opening_time + lead + SPARE);
        member.passage.holds(door.zone)
            || member.passage.awaited.is_some_and(|(zone, _)| zone == door.zone)
            || member.passage.ahead(self.now).any(|it| it.zone == door.zone && it.during.start < soon)
            || matches!(member.phase(), Phase::Blocked { failure, .. } if door.is_stuck && failure.status == Status::NoPath)
    }

    /// Has the robots that were to pass a door look for another way.
    fn give_up_door(&mut self, place: usize) {
        let door = &mut self.doors.doors[place];
        door.is_stuck = true;
        let (zone, warning) = (
            door.zone,
            format!("the door {} does not open, so robots take another way if there is one", door.name),
        );
        self.warn(warning);
        self.dispatcher.void();
        for (member, agent) in self.members.iter_mut().zip(&self.schedule.agents) {
            if member.passage.ahead(self.now).any(|it| it.zone == zone) {
                member.handle(Event::Invalidated { wall: f64::INFINITY }, agent);
            }
        }
    }
}
