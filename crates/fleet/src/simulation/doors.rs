//! The doors of a site, which open some seconds after they are asked to, unless they are stuck.

use stgcs_core::problem::{InputError, Site};

use super::{EPOCH, FaultKind, STEP, Simulation};

/// A door takes this share of its zone's opening time.
const PROMPTNESS: f64 = 0.8;

pub(super) struct Door {
    pub name: String,
    opening_time: f64,
    pub is_requested: bool,
    /// For how many seconds it has been opening.
    moved: f64,
}

impl Door {
    pub fn all_of(site: &Site) -> Vec<Self> {
        let doors = site.zones().iter().filter(|it| it.door);
        doors
            .map(|it| Self {
                name: it.name.clone(),
                opening_time: it.opening_time,
                is_requested: false,
                moved: 0.0,
            })
            .collect()
    }

    pub fn is_open(&self) -> bool {
        self.moved > PROMPTNESS * self.opening_time
    }
}

impl Simulation {
    /// Moves the doors through one step. One that is let go is shut at once.
    pub(super) fn move_doors(&mut self) {
        let count = self.floor.doors.len();
        for (place, door) in self.floor.doors.iter_mut().enumerate() {
            let mut incidents = self.faults.striking(0, self.now);
            let is_stuck = incidents.any(|it| it.fault == FaultKind::StuckDoor && it.robot % count == place);
            let was_open = door.is_open();
            door.moved = if door.is_requested { door.moved + if is_stuck { 0.0 } else { STEP } } else { 0.0 };
            if door.is_open() != was_open {
                log::debug!("{:.2} {} is open: {}", self.now - EPOCH, door.name, !was_open);
            }
        }
    }

    pub(super) fn tell_of_doors(&mut self) -> Result<(), InputError> {
        self.floor.doors.iter().try_for_each(|it| self.fleet.set_door_open(self.now, &it.name, it.is_open()))
    }
}
