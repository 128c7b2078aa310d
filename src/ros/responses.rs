//! Sends the responses to service requests, and keeps trying while a client cannot be reached.
//!
//! A request can arrive before the middleware has discovered where its response goes. Fast DDS then waits for 100 ms
//! and drops the response, and the client waits for ever. That is rare for a small client, and usual for one with a
//! thousand subscriptions. So each client that is owed a response has a thread, which holds up neither the node's loop
//! nor the other clients.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use super::rcl::{ClientId, Delivery, Response, Service, ServiceRequest};

/// How long a client may stay unreachable. After 20 s of silence, Fast DDS itself takes a node to be gone.
const PATIENCE: Duration = Duration::from_secs(20);

/// The pause between two tries, for a middleware that does not wait by itself.
const RETRY_PAUSE: Duration = Duration::from_millis(10);

struct Backlog {
    /// Oldest first. A client is here for as long as its thread runs.
    queues: BTreeMap<ClientId, VecDeque<Response>>,
    closing: bool,
}

static BACKLOG: Mutex<Backlog> = Mutex::new(Backlog { queues: BTreeMap::new(), closing: false });
static THREAD_ENDED: Condvar = Condvar::new();

fn backlog() -> MutexGuard<'static, Backlog> {
    BACKLOG.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Answers a request, from any thread and without waiting.
pub(super) fn respond<S: Service<Response: Send>>(request: ServiceRequest<S>, response: S::Response) {
    let response = request.response(response);
    let (client, mut backlog) = (response.client, backlog());
    if !backlog.queues.contains_key(&client)
        && let Err(cause) = thread::Builder::new().name("responses".into()).spawn(move || send_all(client))
    {
        return log::warn!("could not answer a request: {cause}");
    }
    backlog.queues.entry(client).or_default().push_back(response);
}

/// Waits until each response that is left has had its try. A node does this before it leaves.
pub(super) fn flush() {
    let mut backlog = backlog();
    backlog.closing = true;
    drop(THREAD_ENDED.wait_while(backlog, |backlog| !backlog.queues.is_empty()));
}

fn send_all(client: ClientId) {
    while let Some(mut response) = next_for(client) {
        if !send(&mut response) {
            let behind = backlog().queues.get_mut(&client).map_or(0, |queue| queue.drain(..).count());
            log::warn!("could not reach a client, and dropped its responses: {}", behind + 1);
        }
    }
}

/// The client's oldest response. If there is none, its thread has to end.
fn next_for(client: ClientId) -> Option<Response> {
    let mut backlog = backlog();
    let next = backlog.queues.get_mut(&client)?.pop_front();
    if next.is_none() {
        backlog.queues.remove(&client);
        THREAD_ENDED.notify_all();
    }
    next
}

/// Returns false if the client stayed unreachable.
fn send(response: &mut Response) -> bool {
    let began = Instant::now();
    loop {
        match response.send() {
            Ok(Delivery::Sent) => return true,
            Ok(Delivery::Unreachable) if backlog().closing || began.elapsed() > PATIENCE => return false,
            Ok(Delivery::Unreachable) => thread::sleep(RETRY_PAUSE),
            Err(cause) => {
                log::warn!("could not answer a request: {cause}");
                return true;
            }
        }
    }
}
