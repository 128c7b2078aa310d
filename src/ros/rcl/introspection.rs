//! Reads and writes the C struct of a message by rosidl's description of its fields.

use std::ffi::c_void;

use serde_yaml::Value;
use sys::rosidl_runtime_c__String as CString;
use sys::rosidl_runtime_c__message_initialization::ROSIDL_RUNTIME_C_MSG_INIT_ALL;
use sys::{
    rosidl_typesupport_introspection_c__MessageMember as Field,
    rosidl_typesupport_introspection_c__MessageMembers as Fields,
};

use super::codec::Codec;
use super::{items, sys, text};

// The codes of rosidl's field types. Fields of the others are read as null, and are not written.
const FLOAT: u8 = 1;
const DOUBLE: u8 = 2;
const BOOLEAN: u8 = 6;
const UINT8: u8 = 8;
const INT8: u8 = 9;
const UINT16: u8 = 10;
const INT16: u8 = 11;
const UINT32: u8 = 12;
const INT32: u8 = 13;
const STRING: u8 = 16;
const MESSAGE: u8 = 18;

/// One type of message.
pub(super) struct Introspected(&'static Fields);

// SAFETY: the description is constant.
unsafe impl Send for Introspected {}
unsafe impl Sync for Introspected {}

impl Introspected {
    /// # Safety
    /// `support` is a type support of rosidl_typesupport_introspection_c, and stays loaded.
    pub unsafe fn new(support: *const sys::rosidl_message_type_support_t) -> Self {
        Self(unsafe { &*(*support).data.cast() })
    }

    /// Lends `work` a message with its default values.
    fn with_default<T>(&self, work: impl FnOnce(*mut c_void) -> T) -> T {
        let mut memory = vec![0_u128; self.0.size_of_.div_ceil(size_of::<u128>())];
        let message = memory.as_mut_ptr().cast();
        // SAFETY: the memory is as large as the struct, and aligned for any of its fields.
        unsafe {
            self.0.init_function.inspect(|init| init(message, ROSIDL_RUNTIME_C_MSG_INIT_ALL));
            let result = work(message);
            self.0.fini_function.inspect(|fini| fini(message));
            result
        }
    }

    fn fields(&self) -> &'static [Field] {
        // SAFETY: the count is that of the array.
        unsafe { items(self.0.members_, self.0.member_count_ as usize) }
    }

    /// # Safety
    /// `message` is an initialised struct of this type.
    unsafe fn read(&self, message: *mut c_void) -> Value {
        let entry = |field: &Field| unsafe {
            let place = message.byte_add(field.offset_ as usize);
            let value = match field.is_array_ {
                true => elements(field, place).map(|element| read_one(field, element)).collect(),
                false => read_one(field, place),
            };
            (text(field.name_).into(), value)
        };
        Value::Mapping(self.fields().iter().map(entry).collect())
    }

    /// Arrays keep their lengths, so only those of a fixed length can be written.
    ///
    /// # Safety
    /// `message` is an initialised struct of this type.
    unsafe fn write(&self, message: *mut c_void, fields: &Value) {
        for field in self.fields() {
            unsafe {
                let place = message.byte_add(field.offset_ as usize);
                match (fields.get(text(field.name_)), field.is_array_) {
                    (Some(Value::Sequence(values)), true) => {
                        elements(field, place)
                            .zip(values)
                            .for_each(|(element, it)| write_one(field, element, it));
                    }
                    (Some(value), false) => write_one(field, place, value),
                    _ => {}
                }
            }
        }
    }
}

impl Codec<Value> for Introspected {
    fn receive(&self, take: &mut dyn FnMut(*mut c_void) -> bool) -> Option<Value> {
        // SAFETY: the message is of this type.
        self.with_default(|message| take(message).then(|| unsafe { self.read(message) }))
    }

    fn send(&self, fields: &Value, send: &mut dyn FnMut(*mut c_void) -> sys::rcl_ret_t) -> sys::rcl_ret_t {
        self.with_default(|message| {
            // SAFETY: the message is of this type.
            unsafe { self.write(message, fields) };
            send(message)
        })
    }
}

/// # Safety
/// `array` is an array or a sequence that `field` describes, and outlives the iterator.
unsafe fn elements(field: &Field, array: *mut c_void) -> impl Iterator<Item = *mut c_void> {
    let count = field.size_function.map_or(0, |size| unsafe { size(array) });
    (0..count).filter_map(move |index| field.get_function.map(|get| unsafe { get(array, index) }))
}

/// # Safety
/// `place` holds one value of the field's type.
unsafe fn read_one(field: &Field, place: *mut c_void) -> Value {
    unsafe {
        match field.type_id_ {
            FLOAT => place.cast::<f32>().read().into(),
            DOUBLE => place.cast::<f64>().read().into(),
            BOOLEAN => (place.cast::<u8>().read() != 0).into(),
            UINT8 => place.cast::<u8>().read().into(),
            INT8 => place.cast::<i8>().read().into(),
            UINT16 => place.cast::<u16>().read().into(),
            INT16 => place.cast::<i16>().read().into(),
            UINT32 => place.cast::<u32>().read().into(),
            INT32 => place.cast::<i32>().read().into(),
            STRING => text((*place.cast::<CString>()).data).into(),
            MESSAGE => Introspected::new(field.members_).read(place),
            _ => Value::Null,
        }
    }
}

/// # Safety
/// `place` holds one value of the field's type.
unsafe fn write_one(field: &Field, place: *mut c_void, value: &Value) {
    let (real, whole) = (value.as_f64().unwrap_or_default(), value.as_i64().unwrap_or_default());
    unsafe {
        match field.type_id_ {
            FLOAT => place.cast::<f32>().write(real as f32),
            DOUBLE => place.cast::<f64>().write(real),
            BOOLEAN => place.cast::<bool>().write(value.as_bool().unwrap_or_default()),
            UINT8 | INT8 => place.cast::<u8>().write(whole as u8),
            UINT16 | INT16 => place.cast::<u16>().write(whole as u16),
            UINT32 | INT32 => place.cast::<u32>().write(whole as u32),
            STRING => {
                let string = value.as_str().unwrap_or_default();
                sys::rosidl_runtime_c__String__assignn(place.cast(), string.as_ptr().cast(), string.len());
            }
            MESSAGE => Introspected::new(field.members_).write(place, value),
            _ => {}
        }
    }
}
