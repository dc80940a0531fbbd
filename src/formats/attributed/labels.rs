//! Makes a graph of a collection from an attributed one: chooses the attributes that become labels,
//! and gives the edges the collection's direction.

use super::graph::{AttributedGraph, Part, Scope};
use super::keys::DRAWN_LABEL;
use crate::formats::error::{excerpt, refuse};
use crate::formats::{ReadOptions, SpecError};
use crate::graph::{Edge, Graph, Label};

/// The attributes that serve as labels when none is chosen, best first.
const USUAL: &[&str] = &[
    "label",
    "labelV",
    "labelE",
    "edge label",
    "edgelabel",
    "NodeLabels",
    "EdgeLabels",
    "labels",
    "element",
    "symbol",
    "type",
    "kind",
    "relation",
    "name",
];

/// The place among `names` of the attribute that labels this part of a graph.
fn choose(
    part: Part,
    names: &[&str],
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Option<usize>, SpecError> {
    let (chosen, flag, parts) = match part {
        Part::Vertex => (&options.vertex_label, "--vertex-label", "vertices"),
        Part::Edge => (&options.edge_label, "--edge-label", "edges"),
    };
    let find = |wanted: &str| {
        let exact = names.iter().position(|name| *name == wanted);
        exact.or_else(|| names.iter().position(|name| name.eq_ignore_ascii_case(wanted)))
    };
    let listed = || names.iter().take(20).map(|name| excerpt(name)).collect::<Vec<_>>().join(", ");
    match chosen.as_deref() {
        Some("") => Ok(None),
        Some(wanted) => match find(wanted) {
            None => refuse!("{flag} {}: the {parts} have only [{}]", excerpt(wanted), listed()),
            found => Ok(found),
        },
        None => {
            let found = USUAL.iter().find_map(|wanted| find(wanted));
            match found.map(|found| names[found]) {
                Some(name) if name != "labels" && name.to_ascii_lowercase().contains("label") => {}
                Some(name) => notes.push(format!(
                    "{parts} are labelled by {name:?}; {flag} chooses among {}",
                    listed()
                )),
                None if names.iter().all(|name| *name == "id") => {}
                None => {
                    notes.push(format!("{parts} get no label; {flag} chooses among {}", listed()))
                }
            }
            Ok(found)
        }
    }
}

/// The scope that keeps whatever could become a label.
pub(crate) fn scope_of_labels(options: &ReadOptions) -> Scope {
    let wanted = [&options.vertex_label, &options.edge_label].map(|chosen| match chosen {
        Some(chosen) => vec![chosen.clone()],
        None => USUAL.iter().map(ToString::to_string).collect(),
    });
    Scope { limits: Some(options.limits), record_bytes: options.record_bytes(), wanted }
}

/// Adds to `notes` what the user should know of the choices made.
pub(crate) fn labelled(
    graph: &AttributedGraph,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Graph, SpecError> {
    let mut vertex_labels = labels(graph, Part::Vertex, options, notes)?;
    let edge_labels = labels(graph, Part::Edge, options, notes)?;
    if let Some(name) = graph.undeclared() {
        refuse!("an edge names the node {}, which does not exist", excerpt(name));
    }
    let mut numbers = vec![0; graph.names.len()];
    let vertices = (0..).zip(&graph.declared).map(|(number, &vertex)| {
        numbers[vertex as usize] = number;
        std::mem::take(&mut vertex_labels[vertex as usize])
    });
    let vertices: Vec<_> = vertices.collect();

    let directed = options.direction.is_directed();
    let mut edges = Vec::with_capacity(graph.edges.len());
    for (edge, label) in graph.edges.iter().zip(edge_labels) {
        let (from, to) = (numbers[edge.from as usize], numbers[edge.to as usize]);
        edges.push(Edge::new(from, to, label.clone()));
        if directed && edge.label == Some(false) && from != to {
            edges.push(Edge::new(to, from, label));
        }
    }
    options.limits.check_graph(vertices.len(), edges.len())?;
    if graph.edges.iter().any(|edge| edge.label == Some(!directed)) {
        notes.push(String::from(if directed {
            "the collection is directed, so each undirected edge goes both ways"
        } else {
            "the collection is undirected, so directions are dropped (--directed keeps them)"
        }));
    }
    let last: foldhash::HashMap<_, _> =
        graph.fields.iter().enumerate().map(|(at, it)| (&it.0, at)).collect();
    let fields = graph.fields.iter().enumerate().filter(|(at, (name, _))| last[name] == *at);
    Ok(Graph::new(vertices, edges)?.with_fields(fields.map(|(_, field)| field.clone()).collect()))
}

fn labels(
    graph: &AttributedGraph,
    part: Part,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Vec<Label>, SpecError> {
    let count = if part == Part::Vertex { graph.names.len() } else { graph.edges.len() };
    if count == 0 {
        return Ok(Vec::new());
    }
    let attributes = &graph.attributes[part as usize];
    let mut names: Vec<_> = attributes.iter().map(|attribute| attribute.name.as_str()).collect();
    // A vertex's own name can be chosen too.
    names.extend(Some("id").filter(|id| part == Part::Vertex && !names.contains(id)));
    let Some(chosen) = choose(part, &names, options, notes)? else {
        return Ok(vec![Label::default(); count]);
    };
    let Some(attribute) = attributes.get(chosen) else { return Ok(graph.names.clone()) };
    if let Some(fault) = &attribute.fault {
        refuse!("{fault}");
    }
    let mut labels = vec![None; count];
    for (item, value) in &attribute.values {
        labels[*item as usize] = Some(value.clone());
    }
    let is_chosen = [&options.vertex_label, &options.edge_label][part as usize].is_some();
    if !is_chosen {
        as_shown(graph, part, &attribute.name, &mut labels);
    }
    Ok(labels.into_iter().map(|label| label.unwrap_or_else(|| attribute.default.clone())).collect())
}

/// Makes the values of the attribute `name` what the tool that wrote them would show.
fn as_shown(graph: &AttributedGraph, part: Part, name: &str, labels: &mut [Option<Label>]) {
    let drawn = graph.attributes[part as usize].iter().find(|it| it.name == DRAWN_LABEL);
    for (item, text) in drawn.iter().flat_map(|drawn| &drawn.values).filter(|it| !it.1.is_empty()) {
        labels[*item as usize].get_or_insert_with(|| text.clone());
    }
    if name == "labels" {
        // Neo4j writes `:Person`.
        labels.iter_mut().flatten().for_each(|label| *label = label.trim_start_matches(':').into());
    } else if graph.shows_names && (part, name) == (Part::Vertex, "label") {
        for (label, name) in labels.iter_mut().zip(&graph.names) {
            if label.as_ref().is_none_or(|label| label == "\\N") {
                *label = Some(name.clone());
            }
        }
    }
}
