//! Fields and values as JSON and MessagePack spell them. Nothing here nests more than two deep.

use std::fmt;

use foldhash::HashSet;
use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Fields, Number, Value};

impl Serialize for Value<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Null => serializer.serialize_none(),
            Self::Bool(bool) => serializer.serialize_bool(*bool),
            Self::Text(text) => serializer.serialize_str(text),
            Self::List(members) => members.serialize(serializer),
            Self::Number(text) => match self.number() {
                Some(Number::Float(float)) => serializer.serialize_f64(float),
                Some(Number::Integer(it)) if let Ok(it) = u64::try_from(it) => {
                    it.serialize(serializer)
                }
                Some(Number::Integer(it)) if let Ok(it) = i64::try_from(it) => {
                    it.serialize(serializer)
                }
                _ => serializer.serialize_str(text),
            },
        }
    }
}

impl<'de> Deserialize<'de> for Value<'_> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        ValueVisitor { is_member: false }.deserialize(deserializer)
    }
}

#[derive(Clone, Copy)]
struct ValueVisitor {
    is_member: bool,
}

impl<'de> DeserializeSeed<'de> for ValueVisitor {
    type Value = Value<'static>;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for ValueVisitor {
    type Value = Value<'static>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.is_member {
            true => "a member of a list: a string, a number or a boolean",
            false => "a value: a string, a number, a boolean, or a list of those",
        })
    }

    fn visit_bool<E>(self, bool: bool) -> Result<Self::Value, E> {
        Ok(Value::Bool(bool))
    }

    fn visit_i64<E>(self, integer: i64) -> Result<Self::Value, E> {
        Ok(Number::Integer(integer.into()).into())
    }

    fn visit_u64<E>(self, integer: u64) -> Result<Self::Value, E> {
        Ok(Number::Integer(integer.into()).into())
    }

    fn visit_f64<E: de::Error>(self, float: f64) -> Result<Self::Value, E> {
        if !float.is_finite() {
            return Err(E::invalid_value(de::Unexpected::Float(float), &"a finite number"));
        }
        Ok(Number::Float(float).into())
    }

    fn visit_str<E>(self, text: &str) -> Result<Self::Value, E> {
        Ok(Value::Text(text.to_owned().into()))
    }

    fn visit_unit<E: de::Error>(self) -> Result<Self::Value, E> {
        match self.is_member {
            true => Err(E::invalid_type(de::Unexpected::Other("null"), &self)),
            false => Ok(Value::Null),
        }
    }

    fn visit_none<E: de::Error>(self) -> Result<Self::Value, E> {
        self.visit_unit()
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Self::Value, A::Error> {
        if self.is_member {
            return Err(de::Error::invalid_type(de::Unexpected::Seq, &self));
        }
        let members =
            std::iter::from_fn(|| list.next_element_seed(Self { is_member: true }).transpose());
        members.collect::<Result<_, _>>().map(Value::List)
    }
}

impl Serialize for Fields {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(self.len()))?;
        self.iter().try_for_each(|(name, value)| map.serialize_entry(name, &value))?;
        map.end()
    }
}

impl<'de> Deserialize<'de> for Fields {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(FieldsVisitor)
    }
}

struct FieldsVisitor;

impl<'de> Visitor<'de> for FieldsVisitor {
    type Value = Fields;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a map from names to values")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Fields, A::Error> {
        let mut fields = Fields::default();
        while let Some(name) = map.next_key::<String>()? {
            let placed = |cause| de::Error::custom(format_args!("`{name}`: {cause}"));
            fields.push(&name, &map.next_value().map_err(placed)?);
        }
        let mut seen = HashSet::default();
        if let Some(name) = fields.row().names().find(|name| !seen.insert(*name)) {
            return Err(de::Error::custom(format_args!("`{name}` is given twice")));
        }
        drop(seen);
        Ok(fields)
    }
}
