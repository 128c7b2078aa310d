//! Services, with their requests and responses.
//!
//! The node's loop takes requests while other threads send responses. rcl does not allow that, and a lock would hold up
//! the loop for 100 ms at each try to reach an undiscovered client. rmw, the layer below, does allow it, so those two
//! calls go straight there. All that rcl adds to them is service introspection, which the nodes do not turn on.

use std::sync::{Arc, Weak};

use futures::Stream;
use r2r::QosProfile;

use super::ffi::{Handle, c_string, check, forget_error, taken};
use super::readiness::Readiness;
use super::{Error, RawNode, Service, ServiceType, sys};

struct Server<S: Service> {
    handles: ServiceHandles,
    readiness: Arc<Readiness>,
    kind: ServiceType<S>,
    node: RawNode,
}

/// One service, as each layer knows it.
struct ServiceHandles {
    /// Only for making and destroying it.
    rcl: Handle<sys::rcl_service_t>,
    /// This belongs to `rcl`, and is freed only by `rcl_service_fini`.
    rmw: *const sys::rmw_service_t,
}

// SAFETY: neither layer ties a service to the thread that made it.
unsafe impl Send for ServiceHandles {}
// SAFETY: a shared service is used only through rmw, where every call but its destruction is thread-safe.
unsafe impl Sync for ServiceHandles {}

/// A request that waits for its answer, which any thread may give.
pub(in crate::ros) struct ServiceRequest<S: Service> {
    pub message: S::Request,
    id: sys::rmw_request_id_t,
    server: Weak<Server<S>>,
}

/// The same for all requests of one client.
pub(in crate::ros) type ClientId = [u8; 16];

/// The response to a request, of any type of service.
pub(in crate::ros) struct Response {
    pub client: ClientId,
    send: Box<dyn FnMut() -> Result<Delivery, Error> + Send>,
}

/// How one try to send a response has ended.
pub(in crate::ros) enum Delivery {
    Sent,
    /// The middleware has not discovered the client yet. A later try may succeed.
    Unreachable,
}

impl RawNode {
    /// Offers a service for as long as the stream of its requests is kept.
    pub fn serve<S: Service>(
        &self,
        name: &str,
        kind: ServiceType<S>,
        qos: QosProfile,
    ) -> Result<impl Stream<Item = ServiceRequest<S>> + use<S>, Error> {
        let (name, readiness) = (c_string(name)?, Arc::<Readiness>::default());
        // SAFETY: the node is locked, and no other thread has the service yet. The server holds the node and the
        // callback's argument, and type supports are never unloaded.
        let handles = unsafe {
            let (rcl, node) = (Handle::new(sys::rcl_get_zero_initialized_service()), self.lock());
            let mut options = sys::rcl_service_get_default_options();
            options.qos = qos.into();
            check(sys::rcl_service_init(rcl.get(), node.get(), kind.support.get(), name.as_ptr(), &options))?;
            readiness
                .listen(|call, data| sys::rcl_service_set_on_new_request_callback(rcl.get(), call, data));
            ServiceHandles { rmw: sys::rcl_service_get_rmw_handle(rcl.get()), rcl }
        };
        let server = Arc::new(Server { handles, readiness, kind, node: self.clone() });
        Ok(Arc::clone(&server.readiness).stream(move || server.take()))
    }
}

impl<S: Service> Server<S> {
    fn take(self: &Arc<Self>) -> Option<ServiceRequest<S>> {
        let request_id = sys::rmw_request_id_t { writer_guid: Default::default(), sequence_number: 0 };
        let mut info = sys::rmw_service_info_t { source_timestamp: 0, received_timestamp: 0, request_id };
        let message = self.kind.request.receive(&mut |native| {
            let mut found = false;
            // SAFETY: the call is thread-safe, and the codec gives an initialised request of the service's type.
            let succeeded =
                taken(unsafe { sys::rmw_take_request(self.handles.rmw, &mut info, native, &mut found) });
            // For a request that cannot be decoded, the call succeeds, finds nothing, and sets an error.
            forget_error();
            succeeded && found
        })?;
        Some(ServiceRequest { message, id: info.request_id, server: Arc::downgrade(self) })
    }
}

impl<S: Service> Drop for Server<S> {
    fn drop(&mut self) {
        let node = self.node.lock();
        // SAFETY: it was made on this node, which is locked. No thread is sending, since that holds a reference to it.
        self.readiness.stop_listening(unsafe { sys::rcl_service_fini(self.handles.rcl.get(), node.get()) });
    }
}

impl<S: Service<Response: Send>> ServiceRequest<S> {
    pub fn response(self, message: S::Response) -> Response {
        let Self { mut id, server, .. } = self;
        let client = id.writer_guid;
        let send = move || {
            let server = server.upgrade().ok_or_else(|| Error("the service has ended".into()))?;
            // SAFETY: the call is thread-safe, and the codec makes a response of the service's type.
            let mut send = |native| unsafe { sys::rmw_send_response(server.handles.rmw, &mut id, native) };
            let code = server.kind.response.send(&message, &mut send);
            match check(code) {
                Err(_) if code == sys::RMW_RET_TIMEOUT as sys::rmw_ret_t => Ok(Delivery::Unreachable),
                outcome => outcome.map(|()| Delivery::Sent),
            }
        };
        Response { client, send: Box::new(send) }
    }
}

impl Response {
    /// Tries once, which may block.
    pub fn send(&mut self) -> Result<Delivery, Error> {
        (self.send)()
    }
}
