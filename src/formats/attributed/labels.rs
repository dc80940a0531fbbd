//! What GraphML and node-link data share: named vertices, attributes to choose labels from, and
//! a direction of their own.

use foldhash::HashMap;

use crate::formats::error::{excerpt, refuse};
use crate::formats::{ReadOptions, SpecError};
use crate::graph::{Edge, Graph, Label};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Part {
    Vertex,
    Edge,
}

/// The attributes that serve as labels when none is chosen, best first.
const USUAL: &[&str] =
    &["label", "edge label", "edgelabel", "element", "symbol", "type", "kind", "relation", "name"];

/// The place among `names` of the attribute that labels this part of a graph.
pub(super) fn choose(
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
                Some(name) if name.to_ascii_lowercase().ends_with("label") => {}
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

/// A graph whose edges name their ends, perhaps before those have been seen.
#[derive(Default)]
pub(super) struct Named {
    numbers: HashMap<Label, u32>,
    pub vertices: Vec<Label>,
    pub edges: Vec<NamedEdge>,
}

pub(super) struct NamedEdge {
    pub source: Label,
    pub target: Label,
    pub label: Label,
    /// What the file says, if anything.
    pub directed: Option<bool>,
}

impl Named {
    pub fn add_vertex(
        &mut self,
        name: &str,
        label: Label,
        options: &ReadOptions,
    ) -> Result<(), SpecError> {
        options.limits.check_graph(self.vertices.len() + 1, 0)?;
        if self.numbers.insert(Label::new(name), self.vertices.len() as u32).is_some() {
            refuse!("two nodes have the id {}", shown(name));
        }
        self.vertices.push(label);
        Ok(())
    }

    pub fn add_edge(&mut self, edge: NamedEdge, options: &ReadOptions) -> Result<(), SpecError> {
        options.limits.check_graph(0, self.edges.len() + 1)?;
        self.edges.push(edge);
        Ok(())
    }

    pub fn has_vertex(&self, name: &str) -> bool {
        self.numbers.contains_key(name)
    }

    pub fn finish(
        self,
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Result<Graph, SpecError> {
        let number = |name: &Label| match self.numbers.get(name) {
            Some(&number) => Ok::<_, SpecError>(number),
            None => refuse!("an edge names the node {}, which does not exist", shown(name)),
        };
        let directed = options.direction.is_directed();
        let mut differs = false;
        let mut edges = Vec::with_capacity(self.edges.len());
        for edge in &self.edges {
            let (from, to) = (number(&edge.source)?, number(&edge.target)?);
            edges.push(Edge::new(from, to, edge.label.clone()));
            differs |= edge.directed == Some(!directed);
            if directed && edge.directed == Some(false) && from != to {
                edges.push(Edge::new(to, from, edge.label.clone()));
            }
        }
        options.limits.check_graph(self.vertices.len(), edges.len())?;
        if differs {
            notes.push(String::from(if directed {
                "the collection is directed, so each undirected edge goes both ways"
            } else {
                "the collection is undirected, so directions are dropped (--directed keeps them)"
            }));
        }
        Ok(Graph::new(self.vertices, edges)?)
    }
}

/// The names of node-link data come with their JSON quotes.
fn shown(name: &str) -> String {
    excerpt(name.trim_matches('"'))
}
