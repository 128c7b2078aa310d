//! The standard parameter services.

use futures::stream::{self, LocalBoxStream};
use futures::{Stream, StreamExt};
use r2r::rcl_interfaces::msg::{self, Parameter, ParameterEvent, SetParametersResult};
use r2r::rcl_interfaces::srv::{
    DescribeParameters, GetParameterTypes, GetParameters, ListParameters, SetParameters,
    SetParametersAtomically,
};
use r2r::{ParameterValue, WrappedServiceTypeSupport};

use super::Parameters;
use crate::InputError;
use crate::ros::endpoints::{Endpoints, Publisher};
use crate::ros::rcl::{MessageType, ServiceRequest, ServiceType};
use crate::ros::responses::respond;
use crate::ros::{NodeError, messages, qos};

pub(in crate::ros) struct ParameterServer {
    node_name: String,
    pub(in crate::ros) current: Parameters,
    events: Publisher<ParameterEvent>,
}

pub(in crate::ros) enum ParameterRequest {
    Get(ServiceRequest<GetParameters::Service>),
    Types(ServiceRequest<GetParameterTypes::Service>),
    Describe(ServiceRequest<DescribeParameters::Service>),
    List(ServiceRequest<ListParameters::Service>),
    Change(ParameterChange),
}

/// A request to set parameters.
pub(in crate::ros) enum ParameterChange {
    OneByOne(ServiceRequest<SetParameters::Service>),
    Together(ServiceRequest<SetParametersAtomically::Service>),
}

impl ParameterChange {
    /// Whether it sets this parameter, even if to the value that it has.
    pub(in crate::ros) fn sets(&self, name: &str) -> bool {
        let parameters = match self {
            Self::OneByOne(request) => &request.message.parameters,
            Self::Together(request) => &request.message.parameters,
        };
        parameters.iter().any(|it| it.name == name)
    }
}

impl ParameterServer {
    /// The server of what the node was started with, and the requests that come for it.
    pub(in crate::ros) fn new(
        ros: &Endpoints,
        current: Parameters,
    ) -> Result<(Self, impl Stream<Item = ParameterRequest> + use<>), NodeError> {
        use ParameterChange::{OneByOne, Together};
        use ParameterRequest::{Change, Describe, Get, List, Types};

        let requests = stream::select_all([
            offer(ros, "get_parameters", Get)?,
            offer(ros, "get_parameter_types", Types)?,
            offer(ros, "describe_parameters", Describe)?,
            offer(ros, "list_parameters", List)?,
            offer(ros, "set_parameters", |request| Change(OneByOne(request)))?,
            offer(ros, "set_parameters_atomically", |request| Change(Together(request)))?,
        ]);
        let node_name = ros.rcl.name();
        let events = ros.publisher("/parameter_events", MessageType::generated(), qos::reliable(100))?;
        Ok((Self { node_name, current, events }, requests))
    }

    /// Answers a question. A change is for the node to judge, and is handed back.
    pub(in crate::ros) fn answer(&self, request: ParameterRequest) -> Option<ParameterChange> {
        match request {
            ParameterRequest::Get(request) => {
                let values = request.message.names.iter().map(|name| self.value(name)).collect();
                respond(request, GetParameters::Response { values });
            }
            ParameterRequest::Types(request) => {
                let types = request.message.names.iter().map(|name| self.value(name).type_).collect();
                respond(request, GetParameterTypes::Response { types });
            }
            ParameterRequest::Describe(request) => {
                let describe = |name: &String| msg::ParameterDescriptor {
                    name: name.clone(),
                    type_: self.value(name).type_,
                    ..Default::default()
                };
                let descriptors = request.message.names.iter().map(describe).collect();
                respond(request, DescribeParameters::Response { descriptors });
            }
            ParameterRequest::List(request) => {
                let result = self.list(&request.message);
                respond(request, ListParameters::Response { result });
            }
            ParameterRequest::Change(change) => return Some(change),
        }
        None
    }

    fn value(&self, name: &str) -> msg::ParameterValue {
        self.current.used.get(name).map(to_message).unwrap_or_default()
    }

    fn list(&self, request: &ListParameters::Request) -> msg::ListParametersResult {
        let shallow = |rest: &str| request.depth == 0 || (rest.matches('.').count() as u64) < request.depth;
        let under = |name: &str, prefix: &str| {
            name == prefix
                || name.strip_prefix(prefix).and_then(|rest| rest.strip_prefix('.')).is_some_and(shallow)
        };
        let wanted = |name: &str| match request.prefixes.as_slice() {
            [] => shallow(name),
            prefixes => prefixes.iter().any(|prefix| under(name, prefix)),
        };
        let set = self.current.used.iter().filter(|(_, value)| **value != ParameterValue::NotSet);
        let names: Vec<_> = set.map(|(name, _)| name.clone()).filter(|name| wanted(name)).collect();
        let mut prefixes: Vec<String> =
            names.iter().filter_map(|name| Some(name.rsplit_once('.')?.0.into())).collect();
        prefixes.sort_unstable();
        prefixes.dedup();
        msg::ListParametersResult { names, prefixes }
    }

    /// Makes the changes that are `changeable` and that `adopt` accepts, and answers the request.
    pub(in crate::ros) fn change(
        &mut self,
        change: ParameterChange,
        changeable: impl Fn(&str) -> bool,
        now: f64,
        mut adopt: impl FnMut(&mut Parameters) -> Result<(), InputError>,
    ) {
        let mut set = |changes: &[Parameter]| {
            let outcome =
                self.changed(changes, &changeable).and_then(|mut next| adopt(&mut next).map(|()| next));
            match outcome {
                Ok(next) => {
                    self.current = next;
                    self.announce(changes, now);
                    SetParametersResult { successful: true, reason: String::new() }
                }
                Err(error) => {
                    log::warn!("refused to set {error}");
                    SetParametersResult { successful: false, reason: messages::text(error) }
                }
            }
        };
        match change {
            ParameterChange::OneByOne(request) => {
                let results = request.message.parameters.chunks(1).map(set).collect();
                respond(request, SetParameters::Response { results });
            }
            ParameterChange::Together(request) => {
                let result = set(&request.message.parameters);
                respond(request, SetParametersAtomically::Response { result });
            }
        }
    }

    /// The parameters as they would be after these changes.
    fn changed(
        &self,
        changes: &[Parameter],
        changeable: impl Fn(&str) -> bool,
    ) -> Result<Parameters, InputError> {
        let mut next = self.current.clone();
        let robots = changes.iter().rfind(|change| change.name == "robots");
        let robots = robots.map_or(&[][..], |change| &change.value.string_array_value);
        for Parameter { name, value } in changes {
            let refuse = |cause| Err(InputError::new(name, cause));
            let Some(value) = from_message(value) else { return refuse("no parameter has this type") };
            match self.current.used.get(name) {
                // A robot that joins may bring its own parameters.
                _ if self.current.is_of_newcomer(name, robots) => {}
                None => return refuse("there is no such parameter"),
                Some(before) if value != *before && (name == "use_sim_time" || !changeable(name)) => {
                    return refuse("it is read only when the node starts");
                }
                Some(_) => {}
            }
            next.given.insert(name.clone(), value);
        }
        Ok(next)
    }

    fn announce(&self, changes: &[Parameter], now: f64) {
        let adopted =
            |change: &Parameter| Parameter { name: change.name.clone(), value: self.value(&change.name) };
        self.events.publish(&ParameterEvent {
            stamp: messages::stamp(now),
            node: self.node_name.clone(),
            changed_parameters: changes.iter().map(adopted).collect(),
            ..Default::default()
        });
    }
}

fn offer<S: WrappedServiceTypeSupport + 'static>(
    ros: &Endpoints,
    service: &str,
    wrap: fn(ServiceRequest<S>) -> ParameterRequest,
) -> Result<LocalBoxStream<'static, ParameterRequest>, NodeError> {
    Ok(ros.requests(&format!("~/{service}"), ServiceType::generated())?.map(wrap).boxed_local())
}

// The codes of rcl_interfaces/ParameterType.
const NOT_SET: u8 = 0;
const BOOL: u8 = 1;
const INTEGER: u8 = 2;
const DOUBLE: u8 = 3;
const STRING: u8 = 4;
const INTEGER_ARRAY: u8 = 7;
const DOUBLE_ARRAY: u8 = 8;
const STRING_ARRAY: u8 = 9;

fn from_message(value: &msg::ParameterValue) -> Option<ParameterValue> {
    Some(match value.type_ {
        NOT_SET => ParameterValue::NotSet,
        BOOL => ParameterValue::Bool(value.bool_value),
        INTEGER => ParameterValue::Integer(value.integer_value),
        DOUBLE => ParameterValue::Double(value.double_value),
        STRING => ParameterValue::String(value.string_value.clone()),
        INTEGER_ARRAY => ParameterValue::IntegerArray(value.integer_array_value.clone()),
        DOUBLE_ARRAY => ParameterValue::DoubleArray(value.double_array_value.clone()),
        STRING_ARRAY => ParameterValue::StringArray(value.string_array_value.clone()),
        _ => return None,
    })
}

fn to_message(value: &ParameterValue) -> msg::ParameterValue {
    let mut message = msg::ParameterValue::default();
    match value.clone() {
        ParameterValue::Bool(value) => (message.type_, message.bool_value) = (BOOL, value),
        ParameterValue::Integer(value) => (message.type_, message.integer_value) = (INTEGER, value),
        ParameterValue::Double(value) => (message.type_, message.double_value) = (DOUBLE, value),
        ParameterValue::String(value) => (message.type_, message.string_value) = (STRING, value),
        ParameterValue::DoubleArray(value) => {
            (message.type_, message.double_array_value) = (DOUBLE_ARRAY, value)
        }
        ParameterValue::StringArray(value) => {
            (message.type_, message.string_array_value) = (STRING_ARRAY, value)
        }
        _ => {}
    }
    message
}
