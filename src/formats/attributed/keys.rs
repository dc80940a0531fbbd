//! GraphML's keys, which give names and defaults to the `<data>` of nodes and edges.

use foldhash::HashMap;

use super::graph::{Attribute, AttributedGraph, Part, Scope};
use crate::formats::SpecError;
use crate::formats::error::refuse;
use crate::graph::Label;

/// Far more than any tool writes.
const MOST_KEYS: usize = 4096;

/// The key under which an edge's own `id` is kept. No XML can spell it.
pub(super) const EDGE_ID: &str = "\0";

struct DataKey {
    id: Label,
    name: Label,
    /// Whether it applies to vertices, and to edges.
    applies: [bool; 2],
    default: Label,
    /// yEd keeps the text that it shows inside its drawing instructions.
    is_drawing: bool,
}

#[derive(Default)]
pub(super) struct KeyTable {
    keys: Vec<DataKey>,
    /// For each part, whether the values of each of its keys are kept.
    wanted: [HashMap<Label, bool>; 2],
}

impl KeyTable {
    pub fn declare(
        &mut self,
        id: &str,
        name: Option<&str>,
        domain: Option<&str>,
        yfiles_type: Option<&str>,
        scope: &Scope,
    ) -> Result<(), SpecError> {
        if self.keys.len() == MOST_KEYS {
            refuse!("there are more than {MOST_KEYS} keys");
        }
        let is_drawing = matches!(yfiles_type, Some("nodegraphics" | "edgegraphics"));
        let is_label = is_drawing && scope.limits.is_some();
        let name = if is_label { "label" } else { name.unwrap_or(id) };
        let applies =
            ["node", "edge"].map(|part| domain.is_none_or(|it| it == part || it == "all"));
        for part in [Part::Vertex, Part::Edge].into_iter().filter(|&part| applies[part as usize]) {
            *self.wanted[part as usize].entry(id.into()).or_default() |= scope.wants(part, name);
        }
        let (id, name, default) = (id.into(), name.into(), Label::default());
        self.keys.push(DataKey { id, name, applies, default, is_drawing });
        Ok(())
    }

    /// Sets the default of the key declared last.
    pub fn set_default(&mut self, default: &str) {
        self.keys.last_mut().into_iter().for_each(|key| key.default = default.into());
    }

    pub fn is_wanted(&self, part: Part, id: &str) -> bool {
        self.wanted[part as usize].get(id) == Some(&true)
    }

    /// Replaces attributes that go by the ids of keys with ones that go by their names.
    pub fn name_attributes(&self, mut graph: AttributedGraph) -> AttributedGraph {
        for part in [Part::Vertex, Part::Edge] {
            let mut keys: Vec<_> =
                self.keys.iter().filter(|key| key.applies[part as usize]).collect();
            keys.sort_by_key(|key| key.is_drawing);
            let mut take = |id: &str, name: &Label, default: &Label| {
                let given = std::mem::take(graph.attribute(part, id));
                Attribute { name: name.clone(), default: default.clone(), ..given }
            };
            let mut named: Vec<_> =
                keys.iter().map(|key| take(&key.id, &key.name, &key.default)).collect();
            if part == Part::Edge {
                named.push(take(EDGE_ID, &"id".into(), &Label::default()));
            }
            graph.attributes[part as usize] = named;
        }
        graph
    }
}
