//! The node-link JSON of networkx and d3: `nodes` with `links` or `edges`.

use std::borrow::Cow;
use std::collections::BTreeSet;

use serde_json::value::RawValue;

use super::attributes::{Named, NamedEdge, Part, choose};
use super::json::{Object, field};
use crate::formats::error::refuse;
use crate::formats::{ReadOptions, SpecError};
use crate::graph::{Graph, Label};

/// The id or name among the graph's own attributes.
pub(super) fn name(data: &Object) -> Option<String> {
    let about: Object = field("graph", data.get("graph")?).ok()?;
    let name = text(about.get("id").or(about.get("name"))?);
    (!name.is_empty()).then(|| name.into_owned())
}

/// Python writes `NaN` and `Infinity` bare, which JSON does not allow. `None` if there are none.
pub(super) fn with_python_floats_quoted(data: &str) -> Option<String> {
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

pub(super) fn read(
    data: &Object,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Graph, SpecError> {
    let list = |name: &str| data.get(name).map(|list| field::<Vec<&RawValue>>(name, list));
    let nodes = list("nodes").transpose()?.unwrap_or_default();
    let Some(links) = list("links").or_else(|| list("edges")).transpose()? else {
        refuse!("node-link data needs `links` or `edges` beside `nodes`");
    };
    options.limits.check_graph(nodes.len(), links.len())?;
    let directed = data.get("directed").map(|value| field("directed", value)).transpose()?;
    let vertex_key = label_key(Part::Vertex, &nodes, options, notes)?;
    let edge_key = label_key(Part::Edge, &links, options, notes)?;
    let label = |object: &Object, key: &Option<String>| {
        let value = key.as_ref().and_then(|key| object.get(key));
        value.map(|value| Label::new(text(value))).unwrap_or_default()
    };

    let mut graph = Named::default();
    let mut names = Vec::with_capacity(nodes.len());
    for (position, node) in nodes.iter().enumerate() {
        let node: Object = field("nodes", node)?;
        let name = node.get("id").map_or_else(|| position.to_string().into(), |id| key(id));
        graph.add_vertex(&name, label(&node, &vertex_key), options)?;
        names.push(name);
    }
    for link in links {
        let link: Object = field("links", link)?;
        let end = |name: &str| -> Result<Label, SpecError> {
            let Some(end) = link.get(name) else { refuse!("a link has no `{name}`") };
            let end = key(end);
            // d3 and networkx 1 give the position of a node instead of its id.
            let position = end
                .parse::<usize>()
                .ok()
                .filter(|_| names.iter().take(1).all(|n| n.starts_with('"')));
            match position.and_then(|position| names.get(position)) {
                Some(name) if !graph.has_vertex(&end) => Ok(Label::new(name)),
                _ => Ok(Label::new(end)),
            }
        };
        let (source, target) = (end("source")?, end("target")?);
        graph.add_edge(
            NamedEdge { source, target, label: label(&link, &edge_key), directed },
            options,
        )?;
    }
    graph.finish(options, notes)
}

fn label_key(
    part: Part,
    items: &[&RawValue],
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Option<String>, SpecError> {
    if items.is_empty() {
        return Ok(None);
    }
    let mut names = BTreeSet::new();
    for item in items {
        let list = if part == Part::Vertex { "nodes" } else { "links" };
        names.extend(field::<Object>(list, item)?.into_keys());
    }
    let structural = |name: &&str| part == Part::Edge && ["source", "target", "key"].contains(name);
    let names: Vec<_> = names.iter().map(String::as_str).filter(|name| !structural(name)).collect();
    Ok(choose(part, &names, options, notes)?.map(|chosen| names[chosen].to_owned()))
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
