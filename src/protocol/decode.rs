//! Turns a Kafka record or an HTTP body into messages.

use std::collections::VecDeque;
use std::fmt;
use std::ops::Range;

use serde::Deserializer;
use serde::de::{SeqAccess, Visitor};
use serde_json::value::RawValue;

use super::fields::{MessageFields, Raw};
use super::scan::{Head, Packed};
use super::{Encoding, ErrorCode, Failure, Refusal};
use crate::formats::GraphSpec;
use crate::graph::{LimitExceeded, Limits};

/// What clients send: a [`Request`](super::Request) or an [`Update`](super::Update).
pub(crate) trait Message: Sized {
    fn from_fields(fields: MessageFields) -> Result<Self, Refusal>;
}

/// The messages of one record, in order.
#[derive(Debug)]
pub(crate) struct Decoded<M> {
    pub messages: Vec<Result<M, Refusal>>,
    /// The record was an array, even if of one message.
    pub is_array: bool,
}

/// Fails as a whole only if the record is too large or its messages cannot be told apart.
pub(crate) fn decode<M: Message>(
    record: &[u8],
    encoding: Encoding,
    limits: &Limits,
) -> Result<Decoded<M>, Failure> {
    let value = only_value(record, encoding, limits)?;
    let items = array_items(value, limits)?;
    let is_array = items.is_some();
    let message = |raw| M::from_fields(MessageFields::of(raw, is_array.into(), limits)?);
    let messages = items.unwrap_or_else(|| vec![value]).into_iter().map(message).collect();
    Ok(Decoded { messages, is_array })
}

/// A record whose messages have been told apart, and are decoded a few at a time. Decoded, they take
/// many times the room.
pub(crate) struct SplitRecord {
    record: Vec<u8>,
    encoding: Encoding,
    limits: Limits,
    /// Where the messages that are left lie.
    spans: VecDeque<Range<usize>>,
    pub is_array: bool,
}

impl SplitRecord {
    /// Fails where [`decode`] does.
    pub fn new(record: Vec<u8>, encoding: Encoding, limits: Limits) -> Result<Self, Failure> {
        let value = only_value(&record, encoding, &limits)?;
        let items = array_items(value, &limits)?;
        let is_array = items.is_some();
        let span = |raw| {
            let bytes = match raw {
                Raw::Json(text) => text.as_bytes(),
                Raw::MessagePack(bytes) => bytes,
            };
            let start = bytes.as_ptr().addr() - record.as_ptr().addr();
            start..start + bytes.len()
        };
        let spans = items.unwrap_or_else(|| vec![value]).into_iter().map(span).collect();
        Ok(Self { record, encoding, limits, spans, is_array })
    }

    /// How many messages are left.
    pub fn len(&self) -> usize {
        self.spans.len()
    }

    pub fn heap_bytes(&self) -> usize {
        self.record.len() + self.spans.len() * size_of::<Range<usize>>()
    }

    /// The encoded size of the largest message that is left.
    pub fn largest_bytes(&self) -> usize {
        self.spans.iter().map(Range::len).max().unwrap_or(0)
    }

    /// Decodes up to `most` messages. More than one are taken only within `most_bytes` of the record.
    pub fn take<M: Message>(&mut self, most: usize, most_bytes: usize) -> Vec<Result<M, Refusal>> {
        let end = self.spans.front().map_or(0, |first| first.end.max(first.start + most_bytes));
        let count = self.spans.iter().take(most).take_while(|span| span.end <= end).count();
        let message = |span| {
            let bytes = &self.record[span];
            let raw = match self.encoding {
                Encoding::Json => Raw::Json(str::from_utf8(bytes).expect("`new` has checked it")),
                Encoding::MessagePack => Raw::MessagePack(bytes),
            };
            M::from_fields(MessageFields::of(raw, self.is_array.into(), &self.limits)?)
        };
        self.spans.drain(..count).map(message).collect()
    }
}

/// Decodes a body that is one graph.
pub(crate) fn decode_graph(
    body: &[u8],
    encoding: Encoding,
    limits: &Limits,
) -> Result<GraphSpec, Failure> {
    let invalid = |cause: &str| Failure::new(ErrorCode::InvalidGraph, cause);
    only_value(body, encoding, limits)?.parse(0, limits, invalid)
}

/// Checks that the record is one well-formed value with nothing after it.
fn only_value<'a>(
    record: &'a [u8],
    encoding: Encoding,
    limits: &Limits,
) -> Result<Raw<'a>, Failure> {
    limits.check_request(record.len())?;
    if record.is_empty() {
        return Err(Failure::invalid_request("the request is empty"));
    }
    // A record that is both malformed and nested too deeply is refused for its depth.
    let malformed = |raw: Raw, cause: &dyn fmt::Display| {
        raw.check_nesting(0, limits).err().unwrap_or_else(|| encoding.malformed(cause))
    };
    match encoding {
        Encoding::Json => {
            let text = str::from_utf8(record).map_err(|cause| encoding.malformed(cause))?;
            let text = text.trim_start_matches('\u{feff}');
            let value = serde_json::from_str::<&RawValue>(text);
            Ok(Raw::Json(value.map_err(|cause| malformed(Raw::Json(text), &cause))?.get()))
        }
        Encoding::MessagePack => {
            let mut packed = Packed { rest: record };
            let value =
                packed.value().map_err(|cause| malformed(Raw::MessagePack(record), &cause))?;
            match packed.rest.len() {
                0 => Ok(Raw::MessagePack(value)),
                extra => Err(encoding.malformed(format_args!("{extra} trailing bytes"))),
            }
        }
    }
}

/// The items of `value`, if it is an array.
fn array_items<'a>(value: Raw<'a>, limits: &Limits) -> Result<Option<Vec<Raw<'a>>>, Failure> {
    match value {
        Raw::Json(text) if text.starts_with('[') => {
            let visitor = JsonItems { most: most_messages(limits) };
            let items = serde_json::Deserializer::from_str(text).deserialize_seq(visitor);
            let (items, count) = items.map_err(|cause| Encoding::Json.malformed(cause))?;
            check_messages(count, limits)?;
            Ok(Some(items))
        }
        Raw::Json(_) => Ok(None),
        Raw::MessagePack(bytes) => {
            let mut packed = Packed { rest: bytes };
            let Ok(Head::Array { items }) = packed.head() else { return Ok(None) };
            check_messages(items as usize, limits)?;
            let items = (0..items).map(|_| packed.value().map(Raw::MessagePack));
            let items = items.collect::<Result<_, _>>();
            items.map(Some).map_err(|cause| Encoding::MessagePack.malformed(cause))
        }
    }
}

/// A message takes far more memory decoded than `{}` does on the wire, so their number is bounded.
fn most_messages(limits: &Limits) -> usize {
    (limits.request_bytes / 128).max(4_096)
}

fn check_messages(found: usize, limits: &Limits) -> Result<(), LimitExceeded> {
    let (what, limit) = ("messages in a request", most_messages(limits));
    if found > limit {
        return Err(LimitExceeded { what, setting: "request_bytes", found, limit });
    }
    Ok(())
}

/// Keeps the first `most` items, and counts them all.
struct JsonItems {
    most: usize,
}

impl<'de> Visitor<'de> for JsonItems {
    type Value = (Vec<Raw<'de>>, usize);

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an array")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut array: A) -> Result<Self::Value, A::Error> {
        let (mut items, mut count) = (Vec::new(), 0);
        while let Some(item) = array.next_element::<&RawValue>()? {
            count += 1;
            if count <= self.most {
                items.push(Raw::Json(item.get()));
            }
        }
        Ok((items, count))
    }
}
