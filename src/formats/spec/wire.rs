//! Labels and edges as JSON and MessagePack spell them. Nothing here is recursive.

use std::fmt;

use serde::de::{self, IgnoredAny, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use utoipa::openapi::RefOr;
use utoipa::openapi::schema::{ArrayBuilder, ObjectBuilder, OneOfBuilder, Schema, Type};
use utoipa::{PartialSchema, ToSchema};

use crate::graph::Label;

/// A label, or in a pattern a choice of labels.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(untagged)]
pub(crate) enum LabelSpec {
    /// `null`
    Any,
    One(Label),
    OneOf(Vec<Label>),
}

/// `[from, to]` or `[from, to, label]`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct EdgeSpec {
    pub from: u32,
    pub to: u32,
    /// Without one, a stored edge has the label `""` and a pattern's edge matches any.
    pub label: Option<LabelSpec>,
}

impl<'de> Deserialize<'de> for LabelSpec {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(LabelVisitor)
    }
}

struct LabelVisitor;

impl<'de> Visitor<'de> for LabelVisitor {
    type Value = LabelSpec;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a label: a string or an integer, or in a pattern a list of them or null")
    }

    fn visit_str<E>(self, label: &str) -> Result<LabelSpec, E> {
        Ok(LabelSpec::One(Label::new(label)))
    }

    fn visit_u64<E: de::Error>(self, label: u64) -> Result<LabelSpec, E> {
        self.visit_str(itoa::Buffer::new().format(label))
    }

    fn visit_i64<E: de::Error>(self, label: i64) -> Result<LabelSpec, E> {
        self.visit_str(itoa::Buffer::new().format(label))
    }

    fn visit_unit<E>(self) -> Result<LabelSpec, E> {
        Ok(LabelSpec::Any)
    }

    fn visit_none<E>(self) -> Result<LabelSpec, E> {
        Ok(LabelSpec::Any)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<LabelSpec, A::Error> {
        let mut labels = Vec::new();
        while let Some(Listed(label)) = list.next_element()? {
            labels.push(label);
        }
        Ok(LabelSpec::OneOf(labels))
    }
}

/// A member of a list of labels, which cannot be a list again.
struct Listed(Label);

impl<'de> Deserialize<'de> for Listed {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = crate::formats::Id::deserialize(deserializer)
            .map_err(|_| de::Error::custom("a list of labels holds only strings and integers"))?;
        Ok(Self(Label::new(&*text)))
    }
}

impl Serialize for EdgeSpec {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.label {
            Some(label) => (self.from, self.to, label).serialize(serializer),
            None => (self.from, self.to).serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for EdgeSpec {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(EdgeVisitor)
    }
}

struct EdgeVisitor;

impl<'de> Visitor<'de> for EdgeVisitor {
    type Value = EdgeSpec;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an edge: [from, to] or [from, to, label]")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut parts: A) -> Result<EdgeSpec, A::Error> {
        let End(from) = parts.next_element()?.ok_or_else(|| de::Error::invalid_length(0, &self))?;
        let End(to) = parts.next_element()?.ok_or_else(|| de::Error::invalid_length(1, &self))?;
        let label = parts.next_element()?;
        if label.is_some() && parts.next_element::<IgnoredAny>()?.is_some() {
            return Err(de::Error::custom("an edge is [from, to, label], but this one has more"));
        }
        Ok(EdgeSpec { from, to, label })
    }
}

/// A vertex number, with a better complaint than "expected u32".
struct End(u32);

impl<'de> Deserialize<'de> for End {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(End(0))
    }
}

impl Visitor<'_> for End {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the end of an edge: a vertex number, counted from 0")
    }

    fn visit_u64<E: de::Error>(self, end: u64) -> Result<Self, E> {
        end.try_into().map(Self).map_err(|_| E::invalid_value(de::Unexpected::Unsigned(end), &self))
    }

    fn visit_i64<E: de::Error>(self, end: i64) -> Result<Self, E> {
        end.try_into().map(Self).map_err(|_| E::invalid_value(de::Unexpected::Signed(end), &self))
    }
}

impl PartialSchema for LabelSpec {
    fn schema() -> RefOr<Schema> {
        let of = |kind: Type| ObjectBuilder::new().schema_type(kind);
        let listed = OneOfBuilder::new().item(of(Type::String)).item(of(Type::Integer));
        let label = OneOfBuilder::new()
            .item(of(Type::String))
            .item(of(Type::Integer))
            .item(of(Type::Null))
            .item(ArrayBuilder::new().items(RefOr::T(Schema::OneOf(listed.build()))))
            .description(Some("A label. In a pattern, also a list (any of these) or null (any)."));
        Schema::OneOf(label.build()).into()
    }
}

impl ToSchema for LabelSpec {}

impl PartialSchema for EdgeSpec {
    fn schema() -> RefOr<Schema> {
        let edge = ArrayBuilder::new()
            .items(LabelSpec::schema())
            .min_items(Some(2))
            .max_items(Some(3))
            .description(Some("[from, to] or [from, to, label]. Vertices count from 0."));
        Schema::Array(edge.build()).into()
    }
}

impl ToSchema for EdgeSpec {}
