//! The types of topics and services: those that r2r generated at build time, and those that are loaded at run time.

use std::sync::Arc;

use r2r::{WrappedServiceTypeSupport, WrappedTypesupport};
use serde_yaml::Value;

use super::codec::{Codec, Generated};
use super::introspection::Introspected;
use super::{Error, sys};

/// rosidl's description of a type. It lasts as long as the process.
pub(super) struct Support<T>(*const T);

// SAFETY: it points to a static, and a thread that has the pointer can only give it to rcl under the context's lock.
unsafe impl Send for Support<sys::rosidl_message_type_support_t> {}
// SAFETY: as for a message's.
unsafe impl Send for Support<sys::rosidl_service_type_support_t> {}
// SAFETY: a shared one gives only a copy of the pointer.
unsafe impl Sync for Support<sys::rosidl_service_type_support_t> {}

impl<T> Support<T> {
    pub fn get(&self) -> *const T {
        self.0
    }
}

/// A type of message, whose values are `M`s. Its support and its codec are for the same C struct.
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
    let file = libloading::library_filename(format!("{package}__{flavour}"));
    // SAFETY: rosidl generates the library, so loading it only sets up its own statics. The function takes nothing and
    // returns a pointer to one of them, which stays valid because the library is never unloaded.
    let support = unsafe {
        let library = std::mem::ManuallyDrop::new(libloading::Library::new(file).map_err(failed)?);
        library.get::<unsafe extern "C" fn() -> *const T>(function.as_bytes()).map_err(failed)?()
    };
    if support.is_null() { Err(Error(format!("{name} has no {flavour}"))) } else { Ok(Support(support)) }
}

#[cfg(test)]
mod tests {
    use std::ptr::NonNull;

    use r2r::std_msgs::msg::Header;

    use super::*;

    #[test]
    fn a_loaded_type_writes_and_reads_the_same_struct_as_the_generated_one() {
        let loaded = MessageType::load("std_msgs/msg/Header").unwrap().codec;
        let fields: Value = serde_yaml::from_str("{stamp: {sec: -3, nanosec: 7}, frame_id: map}").unwrap();
        let mut header = None;
        loaded.send(&fields, &mut |native| {
            // SAFETY: the codec has made a Header.
            header = Some(Header::from_native(unsafe { NonNull::new(native).unwrap().cast().as_ref() }));
            0
        });
        let header = header.unwrap();
        assert_eq!((header.stamp.sec, header.stamp.nanosec, header.frame_id.as_str()), (-3, 7, "map"));

        let read = loaded.receive(&mut |native| {
            // SAFETY: the codec has made a Header.
            header.copy_to_native(unsafe { NonNull::new(native).unwrap().cast().as_mut() });
            true
        });
        assert_eq!(read, Some(fields));
    }

    #[test]
    fn a_type_that_is_not_installed_is_an_error() {
        for name in ["std_msgs/msg/Nothing", "no_msgs/msg/Header", "", "std_msgs/msg/\0"] {
            assert!(MessageType::load(name).is_err(), "{name}");
        }
    }
}
