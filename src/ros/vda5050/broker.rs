//! The connection to the MQTT broker.
//!
//! Any ROS node can read a parameter, so the user's name and password come from the environment.

use std::net::IpAddr;
use std::time::Duration;

use futures::{Stream, StreamExt, future, stream};
use rumqttc::{
    AsyncClient, Event, Incoming, MqttOptions, Publish, PublishOptions, QoS, TlsConfiguration, Transport,
};
use stgcs_fleet::vda5050::Topic;

use crate::InputError;
use crate::ros::NodeError;
use crate::ros::parameters::Parameters;

const USERNAME: &str = "STGCS_MQTT_USERNAME";
const PASSWORD: &str = "STGCS_MQTT_PASSWORD";

/// How long it waits before it tries the broker again.
const RETRY: Duration = Duration::from_millis(300);
/// A connection that has broken unseen is noticed within twice this many seconds.
const KEEP_ALIVE: u16 = 5;
/// The most messages that may wait to be sent.
const QUEUE: usize = 4096;
/// MQTT's own limit. With a lower one, a vehicle's oversized message would end the connection for all.
const LARGEST_PACKET: usize = 268_435_455;

pub(super) enum BrokerEvent {
    Connected,
    /// With the cause.
    Lost(String),
    Message(Box<Publish>),
}

pub(super) struct Broker {
    client: AsyncClient,
    /// Its host and port.
    pub name: String,
    interface: String,
    pub is_connected: bool,
}

impl Broker {
    /// It connects, and connects again, for as long as its events are read.
    pub fn new(
        parameters: &mut Parameters,
    ) -> Result<(Self, impl Stream<Item = BrokerEvent> + use<>), NodeError> {
        let url = parameters.or("vda5050.broker", "mqtt://127.0.0.1:1883".to_owned())?;
        let (is_secure, host, port) =
            parse(&url).map_err(|cause| InputError::new("vda5050.broker", cause))?;
        let mut options =
            MqttOptions::new(format!("stgcs{:016x}", fastrand::u64(..)), (host.to_owned(), port));
        options.set_keep_alive(KEEP_ALIVE).set_max_packet_size(LARGEST_PACKET, LARGEST_PACKET);
        if let Some(tls) = tls(parameters, is_secure)? {
            options.set_transport(Transport::tls_with_config(tls));
        }
        match (std::env::var(USERNAME), std::env::var(PASSWORD)) {
            (Ok(username), Ok(password)) => {
                if !is_secure && host != "localhost" && !host.parse().is_ok_and(|it: IpAddr| it.is_loopback())
                {
                    log::warn!("the broker's password is sent unencrypted: use mqtts://");
                }
                options.set_credentials(username, password);
            }
            (Ok(username), Err(_)) => drop(options.set_username(username)),
            (Err(_), Ok(_)) => {
                return Err(NodeError::Arguments(format!("{PASSWORD} is set, and {USERNAME} is not")));
            }
            (Err(_), Err(_)) => {}
        }
        let (client, mut connection) = AsyncClient::builder(options)
            .capacity(QUEUE)
            .try_build()
            .map_err(NodeError::failed_to("set up MQTT"))?;
        connection.network_options.set_tcp_nodelay(true);
        let polls = stream::unfold((connection, false), |(mut connection, has_failed)| async move {
            if has_failed {
                tokio::time::sleep(RETRY).await;
            }
            let polled = connection.poll().await;
            let has_failed = polled.is_err();
            Some((polled, (connection, has_failed)))
        });
        let events = polls.filter_map(|polled| {
            future::ready(match polled {
                Ok(Event::Incoming(Incoming::ConnAck(_))) => Some(BrokerEvent::Connected),
                Ok(Event::Incoming(Incoming::Publish(message))) => {
                    Some(BrokerEvent::Message(Box::new(message)))
                }
                Ok(_) => None,
                Err(error) => Some(BrokerEvent::Lost(error.to_string())),
            })
        });
        let interface = parameters.vda5050_interface()?;
        Ok((Self { client, name: format!("{host}:{port}"), interface, is_connected: false }, events))
    }

    /// Subscribes to what all vehicles say. A broker forgets that with each connection.
    pub fn subscribe(&self) {
        for topic in Topic::HEARD {
            let quality = if topic == Topic::Connection { QoS::AtLeastOnce } else { QoS::AtMostOnce };
            if let Err(error) =
                self.client.try_subscribe(format!("{}/v2/+/+/{}", self.interface, topic.name()), quality)
            {
                log::error!("could not subscribe to the vehicles' {}: {error}", topic.name());
            }
        }
    }

    /// A message is dropped while there is no connection, since it would be stale by the time that there is.
    pub fn publish(&self, topic: String, text: String) {
        if self.is_connected
            && self.client.try_publish(topic, text, PublishOptions::new(QoS::AtMostOnce)).is_err()
        {
            log::warn!("dropped a message: the broker does not take them as fast as they come");
        }
    }
}

/// Whether a broker's address asks for TLS, and its host and port. An error does not repeat it, since it may hold a password.
fn parse(url: &str) -> Result<(bool, &str, u16), String> {
    let usage = "write mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS";
    if url.contains('@') {
        return Err(format!("it must not hold a name or a password: set {USERNAME} and {PASSWORD}"));
    }
    let (is_secure, rest, usual_port) = match url.trim_end_matches('/').split_once("://") {
        Some(("mqtt", rest)) => (false, rest, 1883),
        Some(("mqtts", rest)) => (true, rest, 8883),
        _ => return Err(usage.into()),
    };
    let (host, port) = match rest.rsplit_once(':').filter(|it| !it.1.ends_with(']')) {
        Some((host, port)) => (host, port.parse().map_err(|_| usage)?),
        None => (rest, usual_port),
    };
    let is_fit =
        !host.is_empty() && host.chars().all(|it| it.is_ascii_alphanumeric() || ".-_:[]".contains(it));
    if is_fit { Ok((is_secure, host.trim_matches(['[', ']']), port)) } else { Err(usage.into()) }
}

/// The broker is checked against `ca_file`, or else against the system's certificates.
fn tls(parameters: &mut Parameters, is_secure: bool) -> Result<Option<TlsConfiguration>, InputError> {
    let mut read = |key: &str| {
        let name = format!("vda5050.{key}");
        match parameters.get::<String>(&name)? {
            Some(_) if !is_secure => {
                Err(InputError::new(name, "it is for TLS, and the broker does not begin with mqtts://"))
            }
            Some(path) => std::fs::read(&path)
                .map(Some)
                .map_err(|cause| InputError::new(name, format!("{path}: {cause}"))),
            None => Ok(None),
        }
    };
    match (read("ca_file")?, read("certificate_file")?, read("key_file")?) {
        (None, None, None) if !is_secure => Ok(None),
        (None, None, None) => TlsConfiguration::try_default_rustls()
            .map(Some)
            .map_err(|cause| InputError::new("vda5050.ca_file", cause)),
        (Some(ca), certificate, key) if certificate.is_some() == key.is_some() => {
            Ok(Some(TlsConfiguration::Simple { ca, alpn: None, client_auth: certificate.zip(key) }))
        }
        _ => Err(InputError::new("vda5050.certificate_file", "it goes with key_file and ca_file")),
    }
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn an_address_has_a_usual_port_and_no_password() {
        assert_eq!(parse("mqtt://broker.local"), Ok((false, "broker.local", 1883)));
        assert_eq!(parse("mqtts://[::1]/"), Ok((true, "::1", 8883)));
        assert_eq!(parse("mqtts://[::1]:99"), Ok((true, "::1", 99)));
        for bad in [
            "broker:1883",
            "http://broker",
            "mqtt://",
            "mqtt://a:b",
            "mqtt://me:secret@broker",
            "mqtt://a?secret",
        ] {
            assert!(parse(bad).is_err_and(|it| !it.contains("secret")), "{bad}");
        }
    }
}
