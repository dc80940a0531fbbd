//! GraphML's keys, which give names and defaults to the `<data>` of nodes and edges.

use foldhash::HashMap;

use super::graph::{Attribute, AttributedGraph, Part, Scope};
use crate::fields::{DecimalMark, Value};
use crate::formats::SpecError;
use crate::formats::error::refuse;
use crate::graph::Label;

/// Far more than any tool writes.
const MOST_KEYS: usize = 4096;

/// Starts the key under which an XML attribute of a node or an edge is kept. No XML can spell it.
pub(super) const OWN: char = '\0';

/// The name of the text that yEd shows, where another attribute is called `label`.
pub(super) const DRAWN_LABEL: &str = "yEd label";

struct DataKey {
    id: Label,
    name: Label,
    /// Whether it applies to vertices, and to edges.
    applies: [bool; 2],
    applies_to_graphs: bool,
    is_boolean: bool,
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
        let applies_to_graphs = domain.is_none_or(|it| it == "graph" || it == "all");
        let (is_boolean, is_drawing) = (false, is_label);
        self.keys.push(DataKey {
            id,
            name,
            applies,
            applies_to_graphs,
            is_boolean,
            default,
            is_drawing,
        });
        Ok(())
    }

    /// Sets the type of the key declared last.
    pub fn set_type(&mut self, name: &str) {
        self.keys.last_mut().into_iter().for_each(|key| key.is_boolean = name == "boolean");
    }

    /// Sets the default of the key declared last.
    pub fn set_default(&mut self, default: &str) {
        self.keys.last_mut().into_iter().for_each(|key| key.default = default.into());
    }

    /// The name of a key that is not declared yet could be any.
    pub fn is_wanted(&self, part: Part, id: &str, scope: &Scope) -> bool {
        let known = self.wanted[part as usize].get(id).copied();
        known.unwrap_or(!scope.wanted[part as usize].is_empty())
    }

    fn graph_keys(&self) -> HashMap<&Label, &DataKey> {
        self.keys.iter().filter(|key| key.applies_to_graphs).map(|key| (&key.id, key)).collect()
    }

    pub fn declares_all(&self, graph: &AttributedGraph) -> bool {
        let graph_keys = self.graph_keys();
        graph.fields.iter().all(|(id, _)| graph_keys.contains_key(id))
            && self.wanted.iter().zip(&graph.attributes).all(|(declared, used)| {
                used.iter().all(|it| it.name.starts_with(OWN) || declared.contains_key(&it.name))
            })
    }

    /// Replaces attributes that go by the ids of keys with ones that go by their names. A key that
    /// is not declared is named by its id. Keys of one name make one attribute: networkx declares
    /// one for each type of value.
    pub fn name_attributes(&self, mut graph: AttributedGraph) -> AttributedGraph {
        for part in [Part::Vertex, Part::Edge] {
            let given = graph.take_attributes(part);
            let keys = || self.keys.iter().filter(|key| key.applies[part as usize]);
            let has_label =
                keys().any(|key| !key.is_drawing && key.name.eq_ignore_ascii_case("label"));
            let mut names = HashMap::default();
            for key in keys() {
                let name = if key.is_drawing && has_label { DRAWN_LABEL } else { &key.name };
                names.entry(key.id.as_str()).or_insert(name);
                let default = &mut graph.attribute(part, name).default;
                if default.is_empty() {
                    default.clone_from(&key.default);
                }
            }
            for Attribute { name: id, mut values, fault, .. } in given {
                let name = names.get(id.as_str()).copied().unwrap_or(id.trim_start_matches(OWN));
                let named = graph.attribute(part, name);
                // A later value replaces an earlier one, and a `<data>` counts for more than the element.
                if id.starts_with(OWN) {
                    std::mem::swap(&mut named.values, &mut values);
                }
                named.values.extend(values);
                named.fault = named.fault.take().or(fault);
            }
        }
        graph.attribute(Part::Edge, "id");
        self.name_fields(&mut graph);
        graph
    }

    fn name_fields(&self, graph: &mut AttributedGraph) {
        // The default of a key for everything is meant for vertices and edges.
        let is_for_graphs = |key: &&DataKey| key.applies_to_graphs && key.applies == [false; 2];
        let defaults =
            self.keys.iter().filter(is_for_graphs).filter(|key| !key.default.is_empty()).map(
                |key| {
                    (key.id.clone(), Value::of_cell(&key.default, DecimalMark::Point).into_owned())
                },
            );
        let keys = self.graph_keys();
        let named = |(id, value): (Label, Value<'static>)| match keys.get(&id) {
            Some(key) if key.is_boolean && value != Value::Null => {
                let text = value.text();
                (
                    key.name.clone(),
                    Value::Bool(text.trim().eq_ignore_ascii_case("true") || text == "1"),
                )
            }
            key => (key.map_or(id, |key| key.name.clone()), value),
        };
        graph.fields = defaults.chain(std::mem::take(&mut graph.fields)).map(named).collect();
    }
}
