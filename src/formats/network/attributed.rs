//! A network from a format whose vertices have names and attributes. One attribute gives the types.

use super::reading::Reading;
use crate::formats::attributed::{Attribute, AttributedGraph, Part, Scope, graphml};
use crate::formats::text::Text;
use crate::formats::{ReadError, ReadOptions};
use crate::graph::Direction;

/// The attributes that are taken for types unless the user names one, best first.
const TYPE_ATTRIBUTES: [&str; 6] = ["type", "types", "class", "kind", "labels", "label"];

pub(super) fn read_graphml(text: Text, reading: &mut Reading) -> Result<(), ReadError> {
    add_all(graphml::graphs(text, scope(reading)), reading)
}

fn scope(reading: &Reading) -> Scope {
    let types = reading.options.type_attribute.into_iter().chain(TYPE_ATTRIBUTES);
    let wanted = [types.map(String::from).collect(), Vec::new()];
    Scope { limits: None, record_bytes: ReadOptions::default().record_bytes(), wanted }
}

/// The network is the union of the graphs.
fn add_all(
    graphs: impl Iterator<Item = Result<AttributedGraph, ReadError>>,
    reading: &mut Reading,
) -> Result<(), ReadError> {
    let (mut undirected, mut has_directed_edges, mut has_weights) = (Vec::new(), false, false);
    for graph in graphs {
        let graph = graph?;
        if let Some((line, cause)) = &graph.fault {
            return Err(reading.unreadable(format!("line {line}: {cause}")));
        }
        let vertices: Vec<_> =
            graph.names.iter().map(|name| reading.network.vertex(name)).collect();
        add_types(&graph, &vertices, reading)?;
        for edge in &graph.edges {
            let (from, to) = (vertices[edge.from as usize], vertices[edge.to as usize]);
            if edge.label == Some(true) {
                has_directed_edges = true;
                reading.network.edge(from, to);
            } else {
                undirected.push((from, to));
            }
        }
        let mut of_edges = graph.attributes[Part::Edge as usize].iter();
        has_weights |= of_edges.any(|attribute| attribute.name.eq_ignore_ascii_case("weight"));
    }
    if has_directed_edges {
        reading.direction = Direction::Directed;
        undirected.iter().for_each(|&(from, to)| reading.network.edge(to, from));
    } else if reading.options.directed {
        reading
            .warn("its edges are undirected, but are read from source to target as asked".into());
    }
    undirected.iter().for_each(|&(from, to)| reading.network.edge(from, to));
    if has_weights {
        reading.warn_of_weights("the attribute \"weight\" is");
    }
    Ok(())
}

/// `vertices` has the network's number for each vertex of `graph`.
fn add_types(
    graph: &AttributedGraph,
    vertices: &[u32],
    reading: &mut Reading,
) -> Result<(), ReadError> {
    let attributes = || graph.attributes[Part::Vertex as usize].iter();
    let usual = |name: &&str| attributes().find(|it| it.name.eq_ignore_ascii_case(name));
    let attribute = match reading.options.type_attribute {
        Some(chosen) => Some(attributes().find(|it| it.name == chosen).ok_or_else(|| {
            reading.unreadable(format!("its nodes have no attribute {chosen:?}"))
        })?),
        None => TYPE_ATTRIBUTES.iter().find_map(usual),
    };
    let Some(Attribute { default, values, fault, .. }) = attribute else { return Ok(()) };
    if let Some(fault) = fault {
        return Err(reading.unreadable(fault));
    }
    let mut has_value = vec![false; vertices.len()];
    values.iter().for_each(|&(vertex, _)| has_value[vertex as usize] = true);
    let others = graph.declared.iter().filter(|&&vertex| !has_value[vertex as usize]);
    let given = values.iter().map(|(vertex, value)| (vertex, value));
    for (&vertex, value) in given.chain(others.map(|vertex| (vertex, default))) {
        if !value.trim().is_empty() {
            reading.network.vertex_type(vertices[vertex as usize], value.trim());
        }
    }
    Ok(())
}
