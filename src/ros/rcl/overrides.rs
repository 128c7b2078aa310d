//! The parameters that rcl has read from the command line and its files.

use r2r::ParameterValue;

use super::ffi::{check, items, text};
use super::{Error, RawNode, sys};

/// The parameters for the nodes whose names match a pattern.
pub(in crate::ros) struct Section {
    pub pattern: String,
    pub parameters: Vec<(String, ParameterValue)>,
}

impl RawNode {
    /// Every section, in the order of first mention.
    pub fn parameter_sections(&self) -> Result<Vec<Section>, Error> {
        let (mut table, node) = (std::ptr::null_mut(), self.lock());
        // SAFETY: the context is locked. rcl gives a copy of its table, or null, and the counts in it are those of its
        // arrays. The sections borrow nothing from the table, so it can be freed.
        unsafe {
            check(sys::rcl_arguments_get_param_overrides(node.context.arguments(), &mut table))?;
            let Some(all) = table.as_ref() else { return Ok(Vec::new()) };
            let section = |(&pattern, own): (_, &sys::rcl_node_params_t)| {
                let names = items(own.parameter_names, own.num_params).iter().map(|&name| text(name));
                let values = items(own.parameter_values, own.num_params).iter().map(|it| value(it));
                Section { pattern: text(pattern), parameters: names.zip(values).collect() }
            };
            let patterns =
                items(all.node_names, all.num_nodes).iter().map(|it| it.cast_const()).collect::<Vec<_>>();
            let sections = patterns.iter().zip(items(all.params, all.num_nodes)).map(section).collect();
            sys::rcl_yaml_node_struct_fini(table);
            Ok(sections)
        }
    }
}

/// # Safety
/// Each pointer of the variant is null or valid.
unsafe fn value(variant: &sys::rcl_variant_t) -> ParameterValue {
    use ParameterValue as Value;
    // SAFETY: each pointer is tested for null, and each array holds as many items as its `size` says.
    unsafe {
        let texts =
            |it: &sys::rcutils_string_array_t| items(it.data, it.size).iter().map(|&it| text(it)).collect();
        let kinds = [
            variant.bool_value.as_ref().map(|&it| Value::Bool(it)),
            variant.integer_value.as_ref().map(|&it| Value::Integer(it)),
            variant.double_value.as_ref().map(|&it| Value::Double(it)),
            (!variant.string_value.is_null()).then(|| Value::String(text(variant.string_value))),
            variant.byte_array_value.as_ref().map(|it| Value::ByteArray(items(it.values, it.size).into())),
            variant.bool_array_value.as_ref().map(|it| Value::BoolArray(items(it.values, it.size).into())),
            variant
                .integer_array_value
                .as_ref()
                .map(|it| Value::IntegerArray(items(it.values, it.size).into())),
            variant
                .double_array_value
                .as_ref()
                .map(|it| Value::DoubleArray(items(it.values, it.size).into())),
            variant.string_array_value.as_ref().map(|it| Value::StringArray(texts(it))),
        ];
        kinds.into_iter().flatten().next().unwrap_or(Value::NotSet)
    }
}
