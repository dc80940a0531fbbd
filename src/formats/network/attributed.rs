//! A network from a format whose vertices have names and attributes. One attribute gives the types.

use std::io::Read;

use super::detect;
use super::reading::Reading;
use crate::formats::attributed::{
    Attribute, AttributedGraph, Bracketed, Part, Scope, graphml, node_link,
};
use crate::formats::text::Text;
use crate::formats::text::json::Object;
use crate::formats::{ReadError, ReadOptions};
use crate::graph::Direction;

/// The attributes that are taken for types unless the user names one, best first.
const TYPE_ATTRIBUTES: [&str; 7] = ["type", "types", "class", "kind", "labels", "labelV", "label"];

pub(super) fn read_graphml(text: Text, reading: &mut Reading) -> Result<(), ReadError> {
    add_all(graphml::graphs(text, scope(reading)), reading)
}

/// Vertices are named by the first of the attributes `names` that tells them all apart.
pub(super) fn read_bracketed(
    text: Text,
    format: &Bracketed,
    names: &[&str],
    reading: &mut Reading,
) -> Result<(), ReadError> {
    let (text, mut scope) = (whole(text, reading)?, scope(reading));
    scope.wanted[Part::Vertex as usize].extend(names.iter().map(ToString::to_string));
    let chosen = reading.options.type_attribute;
    let graphs = format.graphs(&text, 1, &scope).map(|mut graph| {
        names.iter().any(|name| name_by(&mut graph, name, chosen));
        Ok(graph)
    });
    add_all(graphs, reading)
}

/// Whether the attribute could name the vertices. It then gives no types, unless it is `chosen`.
fn name_by(graph: &mut AttributedGraph, name: &str, chosen: Option<&str>) -> bool {
    let attributes = &mut graph.attributes[Part::Vertex as usize];
    let Some(at) = attributes.iter().position(|it| it.name == name) else { return false };
    let values = &attributes[at].values;
    let distinct: foldhash::HashSet<_> =
        values.iter().map(|(_, value)| value).filter(|it| !it.is_empty()).collect();
    let is_one_each =
        values.len() == graph.names.len() && values.windows(2).all(|pair| pair[0].0 != pair[1].0);
    if !is_one_each || distinct.len() < values.len() {
        return false;
    }
    values.iter().for_each(|(vertex, value)| graph.names[*vertex as usize] = value.clone());
    if chosen != Some(name) {
        attributes.remove(at);
    }
    true
}

pub(super) fn read_node_link(text: Text, reading: &mut Reading) -> Result<(), ReadError> {
    let mut text = whole(text, reading)?;
    let is_content = |line: &&str| detect::is_content(line.trim());
    if !text.lines().all(|line| is_content(&line)) {
        // Blank lines stay, so that a message names the right line.
        text = text
            .lines()
            .flat_map(|line| [if is_content(&line) { line } else { "" }, "\n"])
            .collect();
    }
    if serde_json::from_str::<Object>(&text).is_err() {
        text = node_link::with_python_floats_quoted(&text).unwrap_or(text);
    }
    let data: Object = serde_json::from_str(&text)
        .map_err(|cause| reading.unreadable(format!("it is not one JSON object: {cause}")))?;
    if !data.contains_key("nodes") {
        return Err(reading.unreadable("a network in JSON needs `nodes`, and `links` or `edges`"));
    }
    let mut notes = Vec::new();
    let graph = node_link::read(&data, &scope(reading), &mut notes)
        .map_err(|cause| reading.unreadable(cause));
    notes.into_iter().for_each(|note| reading.warn(note));
    add_all([graph].into_iter(), reading)
}

fn whole(mut text: Text, reading: &Reading) -> Result<String, ReadError> {
    let mut whole = String::new();
    text.read_to_string(&mut whole).map_err(|cause| reading.unreadable(cause))?;
    Ok(whole)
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
    let Some(Attribute { name, default, values, fault, .. }) = attribute else { return Ok(()) };
    if let Some(fault) = fault {
        return Err(reading.unreadable(fault));
    }
    let mut has_value = vec![false; vertices.len()];
    values.iter().for_each(|&(vertex, _)| has_value[vertex as usize] = true);
    let others = graph.declared.iter().filter(|&&vertex| !has_value[vertex as usize]);
    let given = values.iter().map(|(vertex, value)| (vertex, value));
    for (&vertex, value) in given.chain(others.map(|vertex| (vertex, default))) {
        // Neo4j writes `:Person:Actor`, and Graphviz `\N` for no label.
        let is_usual = reading.options.type_attribute.is_none();
        let is_list = is_usual && name == "labels" && value.starts_with(':');
        let types = value.split(|c| is_list && c == ':').map(str::trim);
        for kind in types.filter(|kind| !(kind.is_empty() || is_usual && *kind == "\\N")) {
            reading.network.vertex_type(vertices[vertex as usize], kind);
        }
    }
    Ok(())
}
