//! What every call into C needs: structs at fixed addresses, return codes, strings and arrays.

use std::cell::UnsafeCell;
use std::ffi::{CStr, CString, c_char, c_int};

use super::{Error, sys};

/// A struct of rcl's, at a fixed address.
///
/// These structs hold raw pointers, so a handle is neither `Send` nor `Sync`. An owner that crosses threads says why it
/// may.
pub(super) struct Handle<T>(Box<UnsafeCell<T>>);

impl<T> Handle<T> {
    pub fn new(value: T) -> Self {
        Self(Box::new(UnsafeCell::new(value)))
    }

    pub fn get(&self) -> *mut T {
        self.0.get()
    }
}

/// The outcome of the last call to rcl or rmw on this thread.
pub(super) fn check(code: sys::rcl_ret_t) -> Result<(), Error> {
    if code == sys::RCL_RET_OK as sys::rcl_ret_t {
        return Ok(());
    }
    // SAFETY: the error state belongs to this thread. Its text is a copy that ends in a NUL, and lasts for the statement.
    let message = unsafe { text(sys::rcutils_get_error_string().str_.as_ptr()) };
    forget_error();
    // The rest is the places in rcl's source.
    Err(Error(message.split(", at ").next().unwrap_or_default().into()))
}

/// Whether a take gave anything. Its failure is logged, unless it only means that there was nothing to take.
pub(super) fn taken(code: sys::rcl_ret_t) -> bool {
    if code == sys::RCL_RET_SUBSCRIPTION_TAKE_FAILED as sys::rcl_ret_t {
        // A message that cannot be decoded ends this way too, and sets an error.
        forget_error();
        return false;
    }
    check(code).inspect_err(|cause| log::error!("dropped a message that could not be read: {cause}")).is_ok()
}

/// Clears this thread's error. Otherwise rcutils complains on the console when the next one replaces it.
pub(super) fn forget_error() {
    // SAFETY: the error state belongs to this thread.
    unsafe { sys::rcutils_reset_error() }
}

pub(super) fn c_string(text: impl Into<Vec<u8>>) -> Result<CString, Error> {
    CString::new(text).map_err(|cause| Error(cause.to_string()))
}

/// # Safety
/// The pointer is null, or is to a string that ends in a NUL.
pub(super) unsafe fn text(pointer: *const c_char) -> String {
    if pointer.is_null() {
        return String::new();
    }
    // SAFETY: it is not null, so the caller vouches for it.
    unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into()
}

/// # Safety
/// The pointer is null, or is to `count` items that last for `'a` and do not change meanwhile.
pub(super) unsafe fn items<'a, T>(pointer: *const T, count: usize) -> &'a [T] {
    if pointer.is_null() {
        return &[];
    }
    // SAFETY: it is not null, so the caller vouches for it.
    unsafe { std::slice::from_raw_parts(pointer, count) }
}

/// Ends the process with no exit handlers, since the middleware's can hang as its other clean-up can.
pub(in crate::ros) fn exit_at_once(code: u8) -> ! {
    // SAFETY: this is POSIX's signature, and any thread may call it with any status.
    unsafe extern "C" {
        safe fn _exit(status: c_int) -> !;
    }
    _exit(code.into())
}

#[cfg(test)]
mod tests {
    use static_assertions::assert_not_impl_any;

    use super::*;

    assert_not_impl_any!(Handle<sys::rcl_service_t>: Send, Sync);
    assert_not_impl_any!(Handle<std::rc::Rc<()>>: Send, Sync);
}
