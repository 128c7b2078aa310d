//! The parameters that name the files of a site.

use std::path::Path;

use stgcs_core::io::load_speed_mask;

use super::Parameters;
use super::topics::is_topic;
use crate::{InputError, Site, Zone, load_site};

impl Parameters {
    /// The zones and the stations of the file that `site` names.
    pub(in crate::ros) fn site(&mut self) -> Result<Site, InputError> {
        let site = match self.or("site", String::new())? {
            path if path.is_empty() => Site::default(),
            path => load_site(path).map_err(|cause| InputError::new("site", cause))?,
        };
        match site.zones().iter().find(|it| it.door && !is_topic(&format!("zones/{}", it.name))) {
            Some(Zone { name, .. }) => {
                let cause = format!(
                    "the door {name:?} cannot be part of a topic: use a letter, then letters, digits or _"
                );
                Err(InputError::new("site", cause))
            }
            None => Ok(site),
        }
    }

    /// The limits of the file that `speed_mask` names.
    pub(in crate::ros) fn speed_mask(&mut self) -> Result<Vec<Zone>, InputError> {
        match self.or("speed_mask", String::new())? {
            path if path.is_empty() => Ok(Vec::new()),
            path => load_speed_mask(Path::new(&path)).map_err(|cause| InputError::new("speed_mask", cause)),
        }
    }
}
