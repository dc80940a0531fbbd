//! The node-link JSON of networkx and d3: `nodes` with `links` or `edges`.

use std::borrow::Cow;

use foldhash::HashMap;
use serde_json::value::RawValue;

use super::graph::{AttributedGraph, Part, Scope};
use crate::formats::SpecError;
use crate::formats::error::{excerpt, refuse};
use crate::formats::table::whole_number;
use crate::formats::text::json::{Object, field, field_value};
use crate::graph::Label;

/// The id or name among the graph's own attributes.
pub(crate) fn name(data: &Object) -> Option<String> {
    let about: Object = field("graph", data.get("graph")?).ok()?;
    let name = text(about.get("id").or(about.get("name"))?);
    (!name.is_empty()).then(|| name.into_owned())
}

/// Python writes `NaN` and `Infinity` bare, which JSON does not allow. `None` if there are none.
pub(crate) fn with_python_floats_quoted(data: &str) -> Option<String> {
    if !data.contains("\"nodes\"") {
        return None;
    }
    let mut quoted = String::with_capacity(data.len());
    let mut in_string = false;
    for piece in data.split_inclusive('"') {
        if in_string {
            quoted += piece;
            let before_quote = piece.bytes().rev().skip(1);
            in_string = before_quote.take_while(|&byte| byte == b'\\').count() % 2 == 1;
        } else {
            let piece = piece.replace("NaN", "\"NaN\"").replace("Infinity", "\"Infinity\"");
            quoted += &piece.replace("-\"I", "\"-I");
            in_string = true;
        }
    }
    (quoted.len() > data.len()).then_some(quoted)
}

/// Adds to `notes` if the links turn out to go by position.
pub(crate) fn read(
    data: &Object,
    scope: &Scope,
    notes: &mut Vec<String>,
) -> Result<AttributedGraph, SpecError> {
    let list = |name: &str| data.get(name).map(|list| field::<Vec<&RawValue>>(name, list));
    let nodes = list("nodes").transpose()?.unwrap_or_default();
    let Some(links) = list("links").or_else(|| list("edges")).transpose()? else {
        refuse!("node-link data needs `links` or `edges` beside `nodes`");
    };
    scope.limits.map_or(Ok(()), |limits| limits.check_graph(nodes.len(), links.len()))?;
    let directed = data.get("directed").map(|value| field("directed", value)).transpose()?;

    let mut graph = AttributedGraph::default();
    let about = data.get("graph").and_then(|about| field::<Object>("graph", about).ok());
    if let Some(mut about) = about {
        about.remove("id").or_else(|| about.remove("name"));
        graph.fields = about.iter().map(|(name, it)| (Label::new(name), field_value(it))).collect();
    }
    let mut index = NodeIndex::default();
    for (position, node) in nodes.iter().enumerate() {
        let node: Object = field("nodes", node)?;
        let id = node.get("id").map_or_else(|| position.to_string().into(), |id| key(id));
        let vertex = graph.declare(&id, scope)?;
        index.add(vertex, &node);
        for (name, value) in &node {
            graph.set((Part::Vertex, vertex), name, &text(value), scope)?;
        }
    }
    let mut ends = Vec::with_capacity(2 * links.len());
    for link in links {
        let mut link: Object = field("links", link)?;
        for (name, other) in [("source", "from"), ("target", "to")] {
            let Some(end) = link.remove(name).or_else(|| link.remove(other)) else {
                refuse!("a link has no `{name}`")
            };
            // A d3 simulation replaces each end with the node itself.
            let node =
                end.get().starts_with('{').then(|| field::<Object>(name, end)).transpose()?;
            ends.push(
                node.and_then(|node| node.get("id").or(node.get("index")).copied()).unwrap_or(end),
            );
        }
        let edge = graph.add_edge([0, 0], directed, scope)?;
        for (name, value) in link.iter().filter(|(name, _)| *name != "key") {
            graph.set((Part::Edge, edge), name, &text(value), scope)?;
        }
    }
    let ends = index.resolve(&ends, &graph, notes)?;
    for (edge, ends) in graph.edges.iter_mut().zip(ends.chunks(2)) {
        (edge.from, edge.to) = (ends[0], ends[1]);
    }
    if index.by_text.len() == graph.names.len() {
        index.by_text.into_iter().for_each(|(name, vertex)| graph.names[vertex as usize] = name);
    } else {
        graph.names.iter_mut().for_each(|name| *name = name.trim_matches('"').into());
    }
    Ok(graph)
}

/// The other ways in which links name their ends.
#[derive(Default)]
struct NodeIndex {
    by_position: Vec<u32>,
    /// By the text of a node's id, or of its `name` if it has none.
    by_text: HashMap<Label, u32>,
    has_ids: bool,
}

impl NodeIndex {
    fn add(&mut self, vertex: u32, node: &Object) {
        self.by_position.push(vertex);
        self.has_ids |= node.contains_key("id");
        self.by_text
            .extend(node.get("id").or(node.get("name")).map(|name| (text(name).into(), vertex)));
    }

    /// Takes the first way that fits every end. Older d3 and networkx give positions, and JavaScript
    /// does not tell `1` from `"1"`.
    fn resolve(
        &self,
        ends: &[&RawValue],
        graph: &AttributedGraph,
        notes: &mut Vec<String>,
    ) -> Result<Vec<u32>, SpecError> {
        let by_id = |end: &&RawValue| graph.find(&key(end));
        let by_position =
            |end: &&RawValue| self.by_position.get(whole_number::<usize>(end.get())?).copied();
        let by_text = |end: &&RawValue| self.by_text.get(&*text(end)).copied();
        if let Some(vertices) = ends.iter().map(by_id).collect() {
            return Ok(vertices);
        }
        let has_number_ids =
            self.has_ids && self.by_text.keys().any(|id| id.parse::<u64>().is_ok());
        if let Some(vertices) = ends.iter().map(by_position).collect() {
            let note =
                "not every end of a link is an id, so all are read as positions among the nodes";
            notes.extend(has_number_ids.then(|| note.to_owned()));
            return Ok(vertices);
        }
        let any_way = |end| {
            let vertex = by_id(end)
                .or_else(|| by_text(end))
                .or_else(|| by_position(end).filter(|_| !has_number_ids));
            let Some(vertex) = vertex else {
                refuse!("an edge names the node {}, which does not exist", excerpt(&text(end)))
            };
            Ok(vertex)
        };
        ends.iter().map(any_way).collect()
    }
}

/// A node's id in a form where `1` and `"1"` differ, as they do in networkx, and spacing does not.
fn key(value: &RawValue) -> Cow<'_, str> {
    if !value.get().contains(['\\', '[']) {
        return value.get().into();
    }
    let parsed = serde_json::from_str::<serde_json::Value>(value.get());
    parsed.map_or(value.get().into(), |parsed| parsed.to_string().into())
}

/// A string's content, nothing for `null`, and any other value as it is written.
fn text(value: &RawValue) -> Cow<'_, str> {
    match serde_json::from_str::<Option<String>>(value.get()) {
        Ok(text) => text.unwrap_or_default().into(),
        Err(_) => value.get().into(),
    }
}
