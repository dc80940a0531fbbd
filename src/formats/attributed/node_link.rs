//! The node-link JSON of networkx and d3: `nodes` with `links` or `edges`.

use std::borrow::Cow;

use serde_json::value::RawValue;

use super::graph::{AttributedGraph, Part, Scope};
use crate::formats::SpecError;
use crate::formats::error::{excerpt, refuse};
use crate::formats::text::json::{Object, field};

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

pub(crate) fn read(data: &Object, scope: &Scope) -> Result<AttributedGraph, SpecError> {
    let list = |name: &str| data.get(name).map(|list| field::<Vec<&RawValue>>(name, list));
    let nodes = list("nodes").transpose()?.unwrap_or_default();
    let Some(links) = list("links").or_else(|| list("edges")).transpose()? else {
        refuse!("node-link data needs `links` or `edges` beside `nodes`");
    };
    scope.limits.map_or(Ok(()), |limits| limits.check_graph(nodes.len(), links.len()))?;
    let directed = data.get("directed").map(|value| field("directed", value)).transpose()?;

    let mut graph = AttributedGraph::default();
    for (position, node) in nodes.iter().enumerate() {
        let node: Object = field("nodes", node)?;
        let name = node.get("id").map_or_else(|| position.to_string().into(), |id| key(id));
        let vertex = graph.declare(&name, scope)?;
        for (name, value) in &node {
            graph.set((Part::Vertex, vertex), name, &text(value), scope)?;
        }
    }
    // d3 and networkx 1 give the position of a node instead of its id.
    let has_text_ids = graph.names.first().is_some_and(|name| name.starts_with('"'));
    for link in links {
        let mut link: Object = field("links", link)?;
        let mut end = |name: &str| -> Result<u32, SpecError> {
            let Some(end) = link.remove(name).map(key) else { refuse!("a link has no `{name}`") };
            let position = end.parse().ok().filter(|&at| has_text_ids && at < nodes.len() as u32);
            let Some(vertex) = graph.find(&end).or(position) else {
                refuse!(
                    "an edge names the node {}, which does not exist",
                    excerpt(end.trim_matches('"'))
                )
            };
            Ok(vertex)
        };
        let ends = [end("source")?, end("target")?];
        let edge = graph.add_edge(ends, directed, scope)?;
        for (name, value) in link.iter().filter(|(name, _)| *name != "key") {
            graph.set((Part::Edge, edge), name, &text(value), scope)?;
        }
    }
    Ok(graph)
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
