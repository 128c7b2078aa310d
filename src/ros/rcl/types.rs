//! The types of topics and services: those that r2r generated at build time, and those that are loaded at run time.

use std::sync::Arc;

use r2r::{WrappedServiceTypeSupport, WrappedTypesupport};
use serde_yaml::Value;

use super::codec::{Codec, Generated};
use super::introspection::Introspected;
use super::{Error, check, sys};

/// Whether a take gave anything.
pub(super) fn taken(code: sys::rcl_ret_t) -> bool {
    let empty =
        [sys::RCL_RET_SUBSCRIPTION_TAKE_FAILED, sys::RCL_RET_SERVICE_TAKE_FAILED].contains(&(code as u32));
    if empty {
        // SAFETY: the error state belongs to this thread. A message that cannot be decoded sets it.
        unsafe { sys::rcutils_reset_error() };
        return false;
    }
    check(code).inspect_err(|cause| log::error!("dropped a message that could not be read: {cause}")).is_ok()
}

/// A description of a type that lasts as long as the process, and that nobody changes.
pub(super) struct Support<T>(*const T);

// SAFETY: what it points to is constant.
unsafe impl<T> Send for Support<T> {}
unsafe impl<T> Sync for Support<T> {}

impl<T> Support<T> {
    pub fn get(&self) -> *const T {
        self.0
    }
}

/// A type of message, whose values are `M`s.
pub(in crate::ros) struct MessageType<M> {
    pub(super) support: Support<sys::rosidl_message_type_support_t>,
    pub(super) codec: Arc<dyn Codec<M>>,
}

/// The values that a service exchanges.
pub(in crate::ros) trait Service: 'static {
    type Request;
    type Response;
}

impl<S: WrappedServiceTypeSupport + 'static> Service for S {
    type Request = S::Request;
    type Response = S::Response;
}

/// A service whose type is loaded at run time. Its messages are trees of fields by name: YAML's, since JSON's cannot
/// hold NaN. In writing, a field that the type lacks is skipped, and one that is left out keeps its default.
pub(in crate::ros) struct AnyService;

impl Service for AnyService {
    type Request = Value;
    type Response = Value;
}

pub(in crate::ros) struct ServiceType<S: Service> {
    pub(super) support: Support<sys::rosidl_service_type_support_t>,
    pub(super) request: Arc<dyn Codec<S::Request>>,
    pub(super) response: Arc<dyn Codec<S::Response>>,
}

impl<M: WrappedTypesupport + 'static> MessageType<M> {
    pub fn generated() -> Self {
        Self { support: Support(M::get_ts()), codec: Arc::new(Generated) }
    }
}

impl<S: WrappedServiceTypeSupport + 'static> ServiceType<S> {
    pub fn generated() -> Self {
        Self { support: Support(S::get_ts()), request: Arc::new(Generated), response: Arc::new(Generated) }
    }
}

impl MessageType<Value> {
    /// An installed type, such as `std_msgs/msg/Header`.
    pub fn load(name: &str) -> Result<Self, Error> {
        Ok(Self { support: load("rosidl_typesupport_c", "message", name)?, codec: introspected(name)? })
    }
}

impl ServiceType<AnyService> {
    /// An installed type, such as `std_srvs/srv/Trigger`.
    pub fn load(name: &str) -> Result<Self, Error> {
        Ok(Self {
            support: load("rosidl_typesupport_c", "service", name)?,
            request: introspected(&format!("{name}_Request"))?,
            response: introspected(&format!("{name}_Response"))?,
        })
    }
}

fn introspected(name: &str) -> Result<Arc<dyn Codec<Value>>, Error> {
    let support = load("rosidl_typesupport_introspection_c", "message", name)?;
    // SAFETY: this is an introspection type support, of a library that is never unloaded.
    Ok(Arc::new(unsafe { Introspected::new(support.get()) }))
}

/// Finds a type's description in its package's library, by the names that rosidl gives to both.
fn load<T>(flavour: &str, kind: &str, name: &str) -> Result<Support<T>, Error> {
    let package = name.split('/').next().unwrap_or(name);
    let function = format!("{flavour}__get_{kind}_type_support_handle__{}", name.replace('/', "__"));
    let failed = |cause: libloading::Error| Error(cause.to_string());
    // SAFETY: rosidl generates the library, and the function takes nothing and returns a pointer to a static.
    unsafe {
        let file = libloading::library_filename(format!("{package}__{flavour}"));
        let library = std::mem::ManuallyDrop::new(libloading::Library::new(file).map_err(failed)?);
        Ok(Support(library.get::<unsafe extern "C" fn() -> *const T>(function.as_bytes()).map_err(failed)?()))
    }
}
