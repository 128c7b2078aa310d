//! Between Rust values and the C structs of rcl.

use std::ffi::c_void;

use r2r::{NativeMsg, WrappedTypesupport};

use super::sys;

/// Converts between a Rust value and the C struct that rcl sends and receives.
pub(super) trait Codec<M>: Send + Sync {
    /// Has `take` fill an initialised struct, and reads that if it says that it did.
    fn receive(&self, take: &mut dyn FnMut(*mut c_void) -> bool) -> Option<M>;

    fn send(&self, message: &M, send: &mut dyn FnMut(*mut c_void) -> sys::rcl_ret_t) -> sys::rcl_ret_t;
}

/// The conversions that r2r generated.
pub(super) struct Generated;

impl<M: WrappedTypesupport + 'static> Codec<M> for Generated {
    fn receive(&self, take: &mut dyn FnMut(*mut c_void) -> bool) -> Option<M> {
        let native = NativeMsg::<M>::new();
        take(native.msg.cast()).then(|| M::from_native(&native))
    }

    fn send(&self, message: &M, send: &mut dyn FnMut(*mut c_void) -> sys::rcl_ret_t) -> sys::rcl_ret_t {
        let native = NativeMsg::from(message);
        send(native.msg.cast())
    }
}
