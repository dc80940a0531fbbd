//! A message cut into its fields, each still encoded.
//!
//! Fields are decoded one at a time, so an error can name its field, and the `id` of a message is
//! known however wrong the rest is.

use std::fmt;

use serde::de::{self, DeserializeOwned, IntoDeserializer, MapAccess, Visitor, value};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::scan::{Head, Packed, json_depth};
use super::{ErrorCode, Failure};
use crate::formats::{GraphSpec, Id};
use crate::graph::Limits;

/// No message has this many, so the rest need not be kept to refuse it.
const MOST_FIELDS: usize = 64;

/// One well-formed value.
#[derive(Clone, Copy)]
pub(super) enum Raw<'a> {
    Json(&'a str),
    MessagePack(&'a [u8]),
}

impl Raw<'_> {
    /// `level` containers are around the value. It need not be well formed for this.
    pub fn check_nesting(self, level: usize, limits: &Limits) -> Result<(), Failure> {
        let depth = match self {
            Self::Json(text) => json_depth(text),
            Self::MessagePack(bytes) => Packed { rest: bytes }.depth(limits.nesting_depth),
        };
        Ok(limits.check_nesting(level + depth)?)
    }

    /// Decodes the value, unless it nests too deeply.
    pub fn parse<T: DeserializeOwned>(
        self,
        level: usize,
        limits: &Limits,
        invalid: impl Fn(&str) -> Failure,
    ) -> Result<T, Failure> {
        self.check_nesting(level, limits)?;
        match self {
            Self::Json(text) => {
                serde_json::from_str(text).map_err(|error| {
                    // The position counts from the start of this value, which would only mislead.
                    let position = format!(" at line {} column {}", error.line(), error.column());
                    invalid(error.to_string().trim_end_matches(&position))
                })
            }
            Self::MessagePack(bytes) => {
                rmp_serde::from_slice(bytes).map_err(|error| invalid(&error.to_string()))
            }
        }
    }
}

/// The fields of one message that have not been taken yet.
pub(crate) struct MessageFields<'a> {
    entries: Vec<(String, Raw<'a>)>,
    level: usize,
    limits: &'a Limits,
}

impl<'a> MessageFields<'a> {
    /// Cuts up a message that has `level` containers around it.
    pub(super) fn of(message: Raw<'a>, level: usize, limits: &'a Limits) -> Result<Self, Failure> {
        let entries = match message {
            Raw::Json(text) => {
                serde_json::Deserializer::from_str(text).deserialize_map(JsonEntries).ok()
            }
            Raw::MessagePack(bytes) => packed_entries(bytes),
        };
        let Some(entries) = entries else {
            message.check_nesting(level, limits)?;
            return Err(Failure::invalid_request("a message must be a map of named fields"));
        };
        Ok(Self { entries, level: level + 1, limits })
    }

    /// Removes a field and decodes it. A null is as good as no field.
    pub(super) fn take<T: DeserializeOwned>(&mut self, name: &str) -> Result<Option<T>, Failure> {
        self.take_or(ErrorCode::InvalidRequest, name)
    }

    /// Takes an enum by its name alone. MessagePack would also take a variant's number.
    pub(super) fn take_word<T: DeserializeOwned>(
        &mut self,
        name: &str,
    ) -> Result<Option<T>, Failure> {
        let Some(word) = self.take::<String>(name)? else { return Ok(None) };
        T::deserialize(word.into_deserializer()).map(Some).map_err(|cause: value::Error| {
            Failure::invalid_request(format_args!("field `{name}`: {cause}"))
        })
    }

    /// Takes an unsigned integer, with errors that speak neither of Rust's types nor of markers.
    pub(super) fn take_count<T: TryFrom<u64>>(&mut self, name: &str) -> Result<Option<T>, Failure> {
        let Some(Count(count)) = self.take(name)? else { return Ok(None) };
        let too_large = |_| Failure::invalid_request(format_args!("field `{name}` is too large"));
        T::try_from(count).map(Some).map_err(too_large)
    }

    pub(super) fn take_id(&mut self, name: &str) -> Result<Option<String>, Failure> {
        let Some(id) = self.take::<Id>(name)?.map(String::from) else { return Ok(None) };
        self.limits.check_id(&id)?;
        Ok(Some(id))
    }

    pub(super) fn take_graph(&mut self) -> Result<Option<GraphSpec>, Failure> {
        self.take_or(ErrorCode::InvalidGraph, "graph")
    }

    pub(super) fn take_graphs(&mut self, name: &str) -> Result<Option<Vec<GraphSpec>>, Failure> {
        self.take_or(ErrorCode::InvalidGraph, name)
    }

    /// Refuses whatever has not been taken.
    pub(super) fn finish(&self) -> Result<(), Failure> {
        let Some((name, value)) = self.entries.first() else { return Ok(()) };
        value.check_nesting(self.level, self.limits)?;
        let hint = match name.as_str() {
            "vertices" | "edges" | "smiles" | "smarts" | "molfile" | "line" | "fields" => {
                "; it belongs inside `graph`"
            }
            _ => "",
        };
        Err(Failure::invalid_request(format_args!("unknown field `{name}`{hint}")))
    }

    fn take_or<T: DeserializeOwned>(
        &mut self,
        code: ErrorCode,
        name: &str,
    ) -> Result<Option<T>, Failure> {
        let mut values = self.entries.extract_if(.., |(key, _)| key == name);
        let Some((_, value)) = values.next() else { return Ok(None) };
        if values.next().is_some() {
            return Err(Failure::invalid_request(format_args!("field `{name}` is given twice")));
        }
        let invalid = |cause: &str| Failure::new(code, format_args!("field `{name}`: {cause}"));
        value.parse(self.level, self.limits, invalid)
    }
}

fn packed_entries(bytes: &[u8]) -> Option<Vec<(String, Raw<'_>)>> {
    let mut packed = Packed { rest: bytes };
    let Head::Map { entries } = packed.head().ok()? else { return None };
    let entry = |_| {
        let name = rmp_serde::from_slice(packed.value().ok()?).ok()?;
        Some((name, Raw::MessagePack(packed.value().ok()?)))
    };
    (0..entries).take(MOST_FIELDS).map(entry).collect()
}

struct JsonEntries;

impl<'de> Visitor<'de> for JsonEntries {
    type Value = Vec<(String, Raw<'de>)>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a map")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut entries = Vec::new();
        while let Some((name, value)) = map.next_entry::<String, &RawValue>()? {
            if entries.len() < MOST_FIELDS {
                entries.push((name, Raw::Json(value.get())));
            }
        }
        Ok(entries)
    }
}

struct Count(u64);

impl<'de> Deserialize<'de> for Count {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(CountVisitor)
    }
}

struct CountVisitor;

impl Visitor<'_> for CountVisitor {
    type Value = Count;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a whole number, 0 or more")
    }

    fn visit_u64<E>(self, count: u64) -> Result<Count, E> {
        Ok(Count(count))
    }

    fn visit_i64<E: de::Error>(self, count: i64) -> Result<Count, E> {
        let negative = |_| E::invalid_value(de::Unexpected::Signed(count), &self);
        count.try_into().map(Count).map_err(negative)
    }
}
