//! Reads and writes the C struct of a message by rosidl's description of its fields.

use std::ffi::c_void;

use serde_yaml::Value;
use sys::rosidl_runtime_c__String as CString;
use sys::rosidl_runtime_c__message_initialization::{self as Initialisation, ROSIDL_RUNTIME_C_MSG_INIT_ALL};
use sys::{
    rosidl_typesupport_introspection_c__MessageMember as Member,
    rosidl_typesupport_introspection_c__MessageMembers as Members,
};

use super::codec::Codec;
use super::ffi::{items, text};
use super::sys;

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
///
/// It is a copy of rosidl's description, because rosidl writes to its own each time that the type is looked up, and
/// another thread may be sending a response then.
pub(super) struct Introspected {
    size: usize,
    init: Option<unsafe extern "C" fn(*mut c_void, Initialisation)>,
    fini: Option<unsafe extern "C" fn(*mut c_void)>,
    fields: Vec<Field>,
}

struct Field {
    name: String,
    /// From the start of the message, in bytes.
    offset: usize,
    type_code: u8,
    /// The type of a field that is a message.
    nested: Option<Introspected>,
    is_array: bool,
    length: Option<unsafe extern "C" fn(*const c_void) -> usize>,
    element: Option<unsafe extern "C" fn(*mut c_void, usize) -> *mut c_void>,
}

impl Introspected {
    /// # Safety
    /// `support` is a type support of rosidl_typesupport_introspection_c, and stays loaded.
    pub unsafe fn new(support: *const sys::rosidl_message_type_support_t) -> Self {
        // SAFETY: the data of such a type support is a `Members`, whose count is that of its array. A member that is a
        // message has a type support of the same kind.
        unsafe {
            let members = &*(*support).data.cast::<Members>();
            let field = |member: &Member| Field {
                name: text(member.name_),
                offset: member.offset_ as usize,
                type_code: member.type_id_,
                nested: (member.type_id_ == MESSAGE).then(|| Self::new(member.members_)),
                is_array: member.is_array_,
                length: member.size_function,
                element: member.get_function,
            };
            let fields = items(members.members_, members.member_count_ as usize).iter().map(field).collect();
            Self { size: members.size_of_, init: members.init_function, fini: members.fini_function, fields }
        }
    }

    /// Lends `work` a message with its default values.
    fn with_default<T>(&self, work: impl FnOnce(*mut c_void) -> T) -> T {
        let mut memory = vec![0_u128; self.size.div_ceil(size_of::<u128>())];
        let message = memory.as_mut_ptr().cast();
        // SAFETY: the memory is as large as the struct, and aligned for any of its fields. It is initialised once,
        // and finalised once.
        unsafe {
            self.init.inspect(|init| init(message, ROSIDL_RUNTIME_C_MSG_INIT_ALL));
            let result = work(message);
            self.fini.inspect(|fini| fini(message));
            result
        }
    }

    /// # Safety
    /// `message` is an initialised struct of this type.
    unsafe fn read(&self, message: *mut c_void) -> Value {
        // SAFETY: each field is at its offset, and has the type that its description says.
        let entry = |field: &Field| unsafe {
            let place = message.byte_add(field.offset);
            let value = match field.is_array {
                true => elements(field, place).map(|element| read_one(field, element)).collect(),
                false => read_one(field, place),
            };
            (field.name.as_str().into(), value)
        };
        Value::Mapping(self.fields.iter().map(entry).collect())
    }

    /// Arrays keep their lengths, so only those of a fixed length can be written.
    ///
    /// # Safety
    /// `message` is an initialised struct of this type.
    unsafe fn write(&self, message: *mut c_void, fields: &Value) {
        for field in &self.fields {
            // SAFETY: each field is at its offset, and has the type that its description says.
            unsafe {
                let place = message.byte_add(field.offset);
                match (fields.get(&field.name), field.is_array) {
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
    // SAFETY: the function is the one for this array.
    let count = field.length.map_or(0, |size| unsafe { size(array) });
    // SAFETY: so is this one, and the index is within the array.
    (0..count).filter_map(move |index| field.element.map(|get| unsafe { get(array, index) }))
}

/// # Safety
/// `place` holds one value of the field's type.
unsafe fn read_one(field: &Field, place: *mut c_void) -> Value {
    // SAFETY: each cast is to the C type that the code stands for. A string's data ends in a NUL.
    unsafe {
        match field.type_code {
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
            MESSAGE => field.nested.as_ref().map_or(Value::Null, |nested| nested.read(place)),
            _ => Value::Null,
        }
    }
}

/// # Safety
/// `place` holds one value of the field's type.
unsafe fn write_one(field: &Field, place: *mut c_void, value: &Value) {
    let (real, whole) = (value.as_f64().unwrap_or_default(), value.as_i64().unwrap_or_default());
    // SAFETY: each cast is to a type as large as the one that the code stands for. `assignn` copies the string's bytes,
    // and adds the NUL.
    unsafe {
        match field.type_code {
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
            MESSAGE => field.nested.iter().for_each(|nested| nested.write(place, value)),
            _ => {}
        }
    }
}
