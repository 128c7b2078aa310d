//! Services, with their requests and responses.

use std::sync::{Arc, Weak};

use futures::Stream;
use r2r::QosProfile;

use super::readiness::Readiness;
use super::{Error, Handle, RawNode, Service, ServiceType, c_string, check, sys};

struct Server<S: Service> {
    handle: Handle<sys::rcl_service_t>,
    readiness: Arc<Readiness>,
    kind: ServiceType<S>,
    node: RawNode,
}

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
        let (name, _graph) = (c_string(name)?, self.lock_graph());
        // SAFETY: the server holds the node and the callback's argument, and type supports are never unloaded.
        let server = unsafe {
            let (handle, readiness) =
                (Handle::new(sys::rcl_get_zero_initialized_service()), Arc::<Readiness>::default());
            let mut options = sys::rcl_service_get_default_options();
            options.qos = qos.into();
            check(sys::rcl_service_init(
                handle.get(),
                self.get(),
                kind.support.get(),
                name.as_ptr(),
                &options,
            ))?;
            readiness
                .listen(|call, data| sys::rcl_service_set_on_new_request_callback(handle.get(), call, data));
            Arc::new(Server { handle, readiness, kind, node: self.clone() })
        };
        Ok(Arc::clone(&server.readiness).stream(move || server.take()))
    }
}

impl<S: Service> Server<S> {
    fn take(self: &Arc<Self>) -> Option<ServiceRequest<S>> {
        let mut id = sys::rmw_request_id_t { writer_guid: Default::default(), sequence_number: 0 };
        // SAFETY: the codec gives an initialised request of the service's type.
        let mut take = |native| unsafe { sys::rcl_take_request(self.handle.get(), &mut id, native) };
        let message = self.kind.request.receive(&mut |native| super::types::taken(take(native)))?;
        Some(ServiceRequest { message, id, server: Arc::downgrade(self) })
    }
}

impl<S: Service> Drop for Server<S> {
    fn drop(&mut self) {
        let _graph = self.node.lock_graph();
        // SAFETY: it was made on this node, and is not used again. Its callback ends with it, before `readiness` does.
        let _ = check(unsafe { sys::rcl_service_fini(self.handle.get(), self.node.get()) });
    }
}

impl<S: Service<Response: Send>> ServiceRequest<S> {
    pub fn response(self, message: S::Response) -> Response {
        let Self { mut id, server, .. } = self;
        let client = id.writer_guid;
        let send = move || {
            let server = server.upgrade().ok_or_else(|| Error("the service has ended".into()))?;
            // SAFETY: the codec makes a response of the service's type.
            let mut send = |native| unsafe { sys::rcl_send_response(server.handle.get(), &mut id, native) };
            let code = server.kind.response.send(&message, &mut send);
            match check(code) {
                Err(_) if code == sys::RCL_RET_TIMEOUT as sys::rcl_ret_t => Ok(Delivery::Unreachable),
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
