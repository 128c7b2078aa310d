//! Typed parameters, and the services through which ROS reads and sets them.

mod base;
mod fleet;
mod names;
mod robots;
mod sections;
mod server;
mod site;
mod topics;
mod value;
mod vda5050;

use std::collections::BTreeMap;
use std::time::Duration;

use r2r::ParameterValue;
pub(super) use server::{ParameterChange, ParameterRequest, ParameterServer};
pub(super) use topics::{BaseTopic, MAX_SCANNERS};
pub(super) use value::Value;

use crate::InputError;

/// What a node was given, and the defaults that it has used for the rest. Errors name the parameter.
#[derive(Clone, Debug, Default)]
pub(super) struct Parameters {
    given: BTreeMap<String, ParameterValue>,
    /// Every name that was read, with the value that was used.
    used: BTreeMap<String, ParameterValue>,
}

impl Parameters {
    /// A parameter that has no default.
    pub(super) fn get<T: Value>(&mut self, name: &str) -> Result<Option<T>, InputError> {
        let value = match self.given.get(name) {
            None | Some(ParameterValue::NotSet) => None,
            Some(given) => Some(T::read(given).map_err(|cause| InputError::new(name, cause))?),
        };
        self.used.insert(name.into(), value.as_ref().map_or(ParameterValue::NotSet, T::write));
        Ok(value)
    }

    pub(super) fn or<T: Value>(&mut self, name: &str, default: T) -> Result<T, InputError> {
        let value = self.get(name)?.unwrap_or(default);
        self.used.insert(name.into(), value.write());
        Ok(value)
    }

    fn is_given(&self, name: &str) -> bool {
        self.given.get(name).is_some_and(|value| *value != ParameterValue::NotSet)
    }

    /// A number that is not negative.
    pub(super) fn amount(&mut self, name: &str, default: f64) -> Result<f64, InputError> {
        match self.or(name, default)? {
            value if value < 0.0 => Err(InputError::new(name, format!("{value} is negative"))),
            value => Ok(value),
        }
    }

    /// A time in seconds.
    pub(super) fn duration(&mut self, name: &str, default: Duration) -> Result<Duration, InputError> {
        Duration::try_from_secs_f64(self.amount(name, default.as_secs_f64())?)
            .map_err(|_| InputError::new(name, "it is too long"))
    }
}

#[cfg(test)]
impl<const N: usize> From<[(&str, ParameterValue); N]> for Parameters {
    fn from(given: [(&str, ParameterValue); N]) -> Self {
        Self {
            given: given.into_iter().map(|(name, value)| (name.into(), value)).collect(),
            ..Self::default()
        }
    }
}
