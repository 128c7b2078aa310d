//! The few calls of ROS's C libraries, rcl and rmw, that the nodes need. The messages' Rust types are r2r's.
//!
//! r2r's own node finds each message by a wait on all of its subscriptions and services, so the cost of a message grows
//! with the fleet: 200 robots took most of a core (`benches/node_load.py`). Here the middleware wakes only the
//! subscription that has a message, as rclcpp's events executor does. That, and what r2r gives no access to (parameter
//! sections, the types of subscribers, shutting down), is the reason for the `unsafe` code, all of which is here.
//!
//! rcl's headers say of each function whether it is thread-safe. The types keep to that as follows.
//!
//! | Object | Other threads | Why that is safe |
//! |---|---|---|
//! | Context, node | Share it | Each call holds the context's lock, except `rcl_shutdown`, which is thread-safe |
//! | Publisher | May own it | Only one thread has it at a time |
//! | Subscription | Never have it | |
//! | Service | Share it | Requests and responses go through rmw, where both calls are thread-safe |
#![allow(unsafe_code)]
#![deny(clippy::undocumented_unsafe_blocks)]

mod codec;
mod context;
mod ffi;
mod introspection;
mod node;
mod overrides;
mod readiness;
mod services;
mod topics;
mod types;

pub(super) use context::Context;
pub(super) use ffi::exit_at_once;
pub(super) use node::RawNode;
pub(super) use overrides::Section;
use r2r_rcl as sys;
pub(super) use services::{ClientId, Delivery, Response, ServiceRequest};
pub(super) use topics::{Origin, PublisherId, RawPublisher};
pub(super) use types::{AnyService, MessageType, Service, ServiceType};

/// What rcl said of a call that failed.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct Error(String);
