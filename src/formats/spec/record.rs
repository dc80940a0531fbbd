//! What `select` gives for one graph.

use std::fmt;

use serde::de::{MapAccess, Visitor};
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::GraphSpec;
use crate::fields::Fields;

const SPELLINGS: &str = "_spellings";

/// One map on the wire: the fields, in which an absent one is null, and then the graph.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct RecordSpec {
    pub fields: Fields,
    pub graph: Option<Box<GraphSpec>>,
    /// Whether the map also says how a file wrote its numbers.
    pub has_spellings: bool,
}

impl RecordSpec {
    /// The name under which the graph is selected and given.
    pub const GRAPH: &str = "_graph";

    /// Whether a stored field of this name is hidden.
    pub fn is_reserved(name: &str) -> bool {
        [Self::GRAPH, SPELLINGS].contains(&name)
    }

    /// About what it takes, in memory or encoded.
    pub fn bytes(&self) -> usize {
        let graph = self.graph.as_deref().map_or(0, GraphSpec::heap_bytes);
        size_of::<Self>() + self.fields.as_bytes().len() + graph
    }
}

impl Serialize for RecordSpec {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let spellings = self.has_spellings.then(|| self.fields.spellings()).flatten();
        let entries =
            self.fields.len() + usize::from(self.graph.is_some()) + spellings.iter().len();
        let mut map = serializer.serialize_map(Some(entries))?;
        self.fields.iter().try_for_each(|(name, value)| map.serialize_entry(name, &value))?;
        self.graph.iter().try_for_each(|graph| map.serialize_entry(Self::GRAPH, graph))?;
        spellings.iter().try_for_each(|spellings| map.serialize_entry(SPELLINGS, spellings))?;
        map.end()
    }
}

impl<'de> Deserialize<'de> for RecordSpec {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(RecordVisitor)
    }
}

struct RecordVisitor;

impl<'de> Visitor<'de> for RecordVisitor {
    type Value = RecordSpec;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a record: a map from names to values")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<RecordSpec, A::Error> {
        let (mut record, mut spellings) = (RecordSpec::default(), None);
        while let Some(name) = map.next_key::<String>()? {
            match name.as_str() {
                RecordSpec::GRAPH => record.graph = Some(map.next_value()?),
                SPELLINGS => spellings = Some(map.next_value()?),
                _ => record.fields.push(&name, &map.next_value()?),
            }
        }
        let Some(spellings) = spellings else { return Ok(record) };
        Ok(RecordSpec { fields: record.fields.spelt_as(&spellings), has_spellings: true, ..record })
    }
}
