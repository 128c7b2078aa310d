//! `vda5050_node`: the planner's releases to the vehicles as orders, and their states back as statuses.

mod broker;
mod vehicle;

use std::collections::HashMap;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use futures::StreamExt;
use r2r::std_msgs::msg::Bool;
use r2r::stgcs_planner::msg::Release;
use stgcs_fleet::vda5050::Topic;

use self::broker::{Broker, BrokerEvent};
use self::vehicle::{Settings, Vehicle};
use super::diagnostics::{DiagnosticsPublisher, ERROR, WARN};
use super::parameters::ParameterChange;
use super::{Node, NodeError, agv_messages, clock, qos, startup};

/// How often each vehicle is looked at when nothing happens.
const TICK: Duration = Duration::from_millis(100);
/// How often diagnostics are published.
const REVIEW: Duration = Duration::from_secs(1);

/// Those about one vehicle have its place.
enum MasterEvent {
    Broker(BrokerEvent),
    Release(usize, Box<Release>),
    Held(usize, bool),
    Parameters(ParameterChange),
    Tick,
    Review,
}

struct MasterNode {
    broker: Broker,
    frame: String,
    vehicles: Vec<Vehicle>,
    /// The vehicle and the kind of each MQTT topic that is read.
    topics: HashMap<Vec<u8>, (usize, Topic)>,
    diagnostics: DiagnosticsPublisher,
    /// The wall time at which the node started, and that instant.
    started: (f64, Instant),
}

/// Runs the node until it is stopped.
pub fn main() -> ExitCode {
    startup::run("stgcs_vda5050", serve)
}

async fn serve(node: &mut Node<MasterEvent>) -> Result<(), NodeError> {
    let (frame, settings) = (node.parameters().frame()?, Settings::of_all(node.parameters())?);
    let (broker, events) = Broker::new(node.parameters())?;
    node.parameters().refuse_unknown()?;

    log::info!("directing {} vehicle(s) through the broker at {}", settings.len(), broker.name);
    let mut master = MasterNode {
        broker,
        frame,
        vehicles: Vec::new(),
        topics: HashMap::new(),
        diagnostics: DiagnosticsPublisher::new(node)?,
        started: (clock::wall_time(), Instant::now()),
    };
    master.take_on(node, settings)?;
    node.add(events.map(MasterEvent::Broker));
    node.on_parameter_change(MasterEvent::Parameters);
    node.every(TICK, || MasterEvent::Tick);
    node.every(REVIEW, || MasterEvent::Review);
    while let Some(event) = node.next().await {
        master.handle(node, event)?;
    }
    Ok(())
}

impl MasterNode {
    /// The vehicles go by real time, even under `use_sim_time`. This clock never goes back.
    fn now(&self) -> f64 {
        self.started.0 + self.started.1.elapsed().as_secs_f64()
    }

    /// Directs these vehicles from now on, and no others.
    fn take_on(&mut self, node: &mut Node<MasterEvent>, all: Vec<Settings>) -> Result<(), NodeError> {
        for vehicle in &mut self.vehicles {
            vehicle.is_directed = all.iter().any(|it| it.name == vehicle.settings.name);
        }
        for settings in all {
            if self.vehicles.iter().any(|it| it.settings.name == settings.name) {
                continue;
            }
            let (place, name) = (self.vehicles.len(), &settings.name);
            self.topics.extend(Topic::HEARD.map(|it| (settings.address.topic(it).into_bytes(), (place, it))));
            node.subscribe(&format!("{name}/release"), qos::latched(), move |it| {
                MasterEvent::Release(place, Box::new(it))
            })?;
            node.subscribe(&format!("{name}/held"), qos::latched(), move |it: Bool| {
                MasterEvent::Held(place, it.data)
            })?;
            self.vehicles.push(Vehicle::new(node, settings, self.now())?);
        }
        Ok(())
    }

    fn handle(&mut self, node: &mut Node<MasterEvent>, event: MasterEvent) -> Result<(), NodeError> {
        let (now, mut concerned) = (self.now(), 0..0);
        match event {
            MasterEvent::Broker(BrokerEvent::Connected) => {
                log::info!("connected to the broker at {}", self.broker.name);
                self.broker.is_connected = true;
                self.broker.subscribe();
            }
            MasterEvent::Broker(BrokerEvent::Lost(cause)) => {
                log::warn!("no connection to the broker at {}: {cause}", self.broker.name);
                self.broker.is_connected = false;
            }
            MasterEvent::Broker(BrokerEvent::Message(message)) => {
                if let Some(&(place, topic)) = self.topics.get(&message.topic[..]) {
                    self.vehicles[place].hear(now, topic, &message.payload);
                    concerned = place..place + 1;
                }
            }
            MasterEvent::Release(place, message) => {
                match agv_messages::read_release(&message) {
                    Ok(release) => self.vehicles[place].master.set_release(release),
                    Err(cause) => {
                        log::warn!("dropped a release of {}: {cause}", self.vehicles[place].settings.name)
                    }
                }
                concerned = place..place + 1;
            }
            MasterEvent::Held(place, held) => self.vehicles[place].is_held = held,
            MasterEvent::Parameters(change) => {
                let mut all = None;
                node.change_parameters(
                    change,
                    |name| name == "robots",
                    |new| Settings::of_all(new).map(|it| all = Some(it)),
                );
                all.map_or(Ok(()), |all| self.take_on(node, all))?;
            }
            MasterEvent::Tick => concerned = 0..self.vehicles.len(),
            MasterEvent::Review => self.review(node.now()),
        }
        let header = (self.frame.as_str(), node.now().unwrap_or_default());
        self.vehicles[concerned].iter_mut().for_each(|it| it.advance(now, &self.broker, header));
        Ok(())
    }

    fn review(&self, stamp: Option<f64>) {
        let directed = || self.vehicles.iter().filter(|it| it.is_directed);
        let fault = |it: &Vehicle| {
            it.told.0.fault.as_ref().map(|(_, text)| (WARN, format!("{} {text}", it.settings.name)))
        };
        let troubles: Vec<_> = match self.broker.is_connected {
            true => directed().map(fault).collect(),
            false => vec![Some((ERROR, format!("no connection to the broker at {}", self.broker.name)))],
        };
        let dropped: u64 = self.vehicles.iter().map(|it| it.dropped).sum();
        let values =
            [("vehicles", directed().count().to_string()), ("dropped messages", dropped.to_string())];
        self.diagnostics.publish(stamp, vec![self.diagnostics.status("vehicles", troubles, values)]);
    }
}
