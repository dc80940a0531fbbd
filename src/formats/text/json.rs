//! JSON that is parsed a field at a time.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::value::RawValue;

use crate::fields::Value;
use crate::formats::SpecError;
use crate::formats::error::refuse;

/// An object whose values are not parsed yet.
pub(crate) type Object<'a> = BTreeMap<String, &'a RawValue>;

pub(crate) fn field<'a, T: Deserialize<'a>>(
    name: &str,
    value: &'a RawValue,
) -> Result<T, SpecError> {
    serde_json::from_str(value.get())
        .or_else(|error| refuse!("in `{}`: {}", name.escape_debug(), without_place(&error)))
}

/// serde's message, less a position that counts from the wrong start, and safe to print.
pub(crate) fn without_place(error: &serde_json::Error) -> String {
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(message.as_str(), |(cause, _)| cause);
    cause.chars().filter(|c| !c.is_control()).take(300).collect()
}

/// A value as a graph's field. One that is not flat is kept as its JSON text.
pub(crate) fn field_value(value: &RawValue) -> Value<'static> {
    serde_json::from_str(value.get()).unwrap_or_else(|_| Value::Text(value.get().to_owned().into()))
}
