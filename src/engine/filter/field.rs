//! A field that a query names, and its value in one stored graph.

use strum::VariantArray;

use crate::chem::{Descriptor, DescriptorValue};
use crate::engine::segment::Graphs;
use crate::fields::{Number, Row, Value};
use crate::graph::{Contents, Fuel};

/// For each vertex and edge, the work of a descriptor, and that of a canonical SMILES.
const DESCRIPTOR_WORK: usize = 40;
const SMILES_WORK: usize = 400;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Field {
    Stored(String),
    OfGraph(GraphField),
    OfMolecule(Descriptor),
}

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, strum::EnumString, strum::IntoStaticStr, VariantArray,
)]
#[strum(serialize_all = "snake_case")]
pub(super) enum GraphField {
    Id,
    Vertices,
    Edges,
    Components,
}

/// The names of the computed fields of a collection.
pub(crate) fn computed_fields(contents: Option<Contents>) -> impl Iterator<Item = String> {
    let of_molecules = if contents == Some(Contents::Graphs) { &[] } else { Descriptor::VARIANTS };
    let names = GraphField::VARIANTS.iter().map(<&str>::from);
    names.chain(of_molecules.iter().map(<&str>::from)).map(|name| format!("_{name}"))
}

impl Field {
    /// A computed field hides a stored one of its name.
    pub fn named(name: &str, contents: Option<Contents>) -> Self {
        let computed = name.strip_prefix('_').and_then(|name| {
            let descriptor = || name.parse().ok().filter(|_| contents != Some(Contents::Graphs));
            name.parse().ok().map(Self::OfGraph).or_else(|| descriptor().map(Self::OfMolecule))
        });
        computed.unwrap_or_else(|| Self::Stored(name.to_owned()))
    }

    /// The name of its column. The version must change with the meaning of any value.
    pub fn column_name(&self) -> String {
        match self {
            Self::Stored(name) => {
                format!("field-v1-{:032x}", xxhash_rust::xxh3::xxh3_128(name.as_bytes()))
            }
            Self::OfGraph(field) => format!("field-v1-{}", <&str>::from(field)),
            Self::OfMolecule(descriptor) => format!("field-v1-{}", <&str>::from(descriptor)),
        }
    }

    pub fn value<'a>(&self, graphs: &'a Graphs, slot: u32, fuel: &mut Fuel) -> Value<'a> {
        let count = |count: u32| Number::Integer(count.into()).into();
        let elements = || {
            let (vertices, edges) = graphs.size(slot);
            (vertices + edges) as usize
        };
        fuel.burn(32);
        match self {
            Self::Stored(name) => {
                let row = graphs.fields(slot);
                fuel.burn(row.len() / 4);
                Row::new(row).get(name)
            }
            Self::OfGraph(GraphField::Id) => Value::Text(graphs.id(slot)),
            Self::OfGraph(GraphField::Vertices) => count(graphs.size(slot).0),
            Self::OfGraph(GraphField::Edges) => count(graphs.size(slot).1),
            Self::OfGraph(GraphField::Components) => {
                fuel.burn(4 * elements());
                count(components(graphs, slot))
            }
            Self::OfMolecule(descriptor) => {
                let is_smiles = *descriptor == Descriptor::Smiles;
                fuel.burn(elements() * if is_smiles { SMILES_WORK } else { DESCRIPTOR_WORK });
                match descriptor.of(&graphs.spelled_out(slot)) {
                    Some(DescriptorValue::Integer(it)) => Number::Integer(it.into()).into(),
                    Some(DescriptorValue::Real(it)) => Number::Float(it).into(),
                    Some(DescriptorValue::Text(text)) => Value::Text(text.into()),
                    None => Value::Null,
                }
            }
        }
    }
}

/// The connected components, whatever the direction of the edges.
fn components(graphs: &Graphs, slot: u32) -> u32 {
    let mut count = graphs.size(slot).0;
    let mut parents: Vec<u32> = (0..count).collect();
    for edge in &graphs.coded(slot).edges {
        let [from, to] = [edge.from, edge.to].map(|mut vertex| {
            while parents[vertex as usize] != vertex {
                parents[vertex as usize] = parents[parents[vertex as usize] as usize];
                vertex = parents[vertex as usize];
            }
            vertex
        });
        parents[from as usize] = to;
        count -= u32::from(from != to);
    }
    count
}
