//! GraphML as a network, streamed. Node ids name the vertices, and one attribute gives their types.
//! Nested graphs are flattened.

use std::io::BufRead;

use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::Reading;
use crate::graph::Direction;
use crate::network::OpenError;

/// The attributes that are taken for types unless the user names one, best first.
const TYPE_ATTRIBUTES: [&str; 6] = ["type", "types", "class", "kind", "labels", "label"];

type Fault = Box<dyn std::error::Error>;

pub(super) fn read(text: impl BufRead, reading: &mut Reading) -> Result<(), OpenError> {
    let mut reader = Reader::from_reader(text);
    reader.config_mut().expand_empty_elements = true;
    let chosen =
        reading.source.type_attribute.as_deref().filter(|_| reading.source.types.is_none());
    let mut document = Document { chosen, ..Document::default() };
    if let Err(cause) = document.read(&mut reader, reading) {
        return Err(reading.unreadable(format!("near byte {}: {cause}", reader.buffer_position())));
    }
    if let (Some(chosen), None) = (chosen, &document.type_key) {
        return Err(reading.unreadable(format!("its nodes have no attribute {chosen:?}")));
    }

    let draft = &mut reading.draft;
    if document.has_directed_edges {
        draft.direction = Direction::Directed;
        draft.edges.extend(document.undirected.iter().map(|&(from, to)| (to, from)));
    }
    draft.edges.append(&mut document.undirected);
    if !document.has_directed_edges && reading.source.directed {
        reading
            .warn("its edges are undirected, but are read from source to target as asked".into());
    }
    if document.has_weights {
        reading.warn_of_weights("the attribute \"weight\" is");
    }
    Ok(())
}

#[derive(Default)]
struct Document<'a> {
    chosen: Option<&'a str>,
    /// How good the best attribute so far is for types (lower is better), and its key.
    type_key: Option<(usize, String)>,
    default_type: String,
    is_in_type_key: bool,
    has_weights: bool,
    /// For each open graph, whether its edges are directed by default.
    graphs: Vec<bool>,
    /// For each open node, its vertex and whether it has a type yet.
    nodes: Vec<(u32, bool)>,
    /// The text so far of an element that holds a type.
    type_text: Option<String>,
    undirected: Vec<(u32, u32)>,
    has_directed_edges: bool,
}

impl Document<'_> {
    fn read(
        &mut self,
        reader: &mut Reader<impl BufRead>,
        reading: &mut Reading,
    ) -> Result<(), Fault> {
        let (mut buffer, mut depth) = (Vec::new(), 0_usize);
        loop {
            buffer.clear();
            match (reader.read_event_into(&mut buffer)?, &mut self.type_text) {
                (Event::Start(element), _) => {
                    depth += 1;
                    self.open(&element, reading)?;
                }
                (Event::End(element), _) => {
                    depth -= 1;
                    self.close(element.local_name().as_ref(), reading);
                }
                (Event::Text(text), Some(kind)) => kind.push_str(&text.xml10_content()),
                (Event::CData(text), Some(kind)) => kind.push_str(&text.xml10_content()),
                (Event::GeneralRef(entity), Some(kind)) => match entity.resolve_char_ref()? {
                    Some(character) => kind.push(character),
                    None => {
                        let name = entity.xml10_content();
                        let text = resolve_predefined_entity(&name);
                        kind.push_str(text.ok_or_else(|| format!("unknown entity &{name};"))?);
                    }
                },
                (Event::Eof, _) if depth > 0 => return Err("the file is cut short".into()),
                (Event::Eof, _) => return Ok(()),
                _ => {}
            }
        }
    }

    fn open(&mut self, element: &BytesStart, reading: &mut Reading) -> Result<(), Fault> {
        let optional = |name: &str| -> Result<Option<String>, Fault> {
            let Some(attribute) = element.try_get_attribute(name)? else { return Ok(None) };
            Ok(Some(attribute.normalized_value(XmlVersion::Implicit1_0)?.into_owned()))
        };
        let tag = element.local_name();
        let required = |name: &str| -> Result<String, Fault> {
            Ok(optional(name)?.ok_or_else(|| format!("<{}> has no {name}", tag.as_ref()))?)
        };
        let vertices = &mut reading.draft.vertices;
        match tag.as_ref() {
            "key" => {
                let id = required("id")?;
                let name = optional("attr.name")?.unwrap_or_else(|| id.clone());
                self.declare(id, &name, optional("for")?.as_deref().unwrap_or("all"));
            }
            "default" if self.is_in_type_key => self.type_text = Some(String::new()),
            "graph" => self.graphs.push(optional("edgedefault")?.as_deref() == Some("directed")),
            "node" => self.nodes.push((vertices.intern(&required("id")?), false)),
            "edge" => {
                let edge =
                    (vertices.intern(&required("source")?), vertices.intern(&required("target")?));
                let stated = optional("directed")?.map(|value| matches!(&*value, "true" | "1"));
                if stated.or(self.graphs.last().copied()).unwrap_or_default() {
                    self.has_directed_edges = true;
                    reading.draft.edges.push(edge);
                } else {
                    self.undirected.push(edge);
                }
            }
            "hyperedge" => return Err("a network has no hyperedges".into()),
            // Data directly inside a node, and not inside a graph within it.
            "data" if !self.nodes.is_empty() && self.nodes.len() == self.graphs.len() => {
                let key = optional("key")?;
                if self.type_key.as_ref().is_some_and(|(_, id)| Some(id) == key.as_ref()) {
                    self.type_text = Some(String::new());
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn declare(&mut self, id: String, name: &str, domain: &str) {
        self.has_weights |= domain != "node" && name.eq_ignore_ascii_case("weight");
        let merit = match self.chosen {
            Some(chosen) => (name == chosen).then_some(0),
            None => TYPE_ATTRIBUTES.iter().position(|usual| name.eq_ignore_ascii_case(usual)),
        };
        let is_best = |merit: &usize| self.type_key.as_ref().is_none_or(|(best, _)| merit < best);
        if let Some(merit) = merit.filter(is_best).filter(|_| matches!(domain, "node" | "all")) {
            self.type_key = Some((merit, id));
            self.default_type.clear();
            self.is_in_type_key = true;
        }
    }

    fn close(&mut self, tag: &str, reading: &mut Reading) {
        let mut add_type = |vertex, kind: &str| {
            if !kind.trim().is_empty() {
                reading.draft.add_type(vertex, kind.trim());
            }
        };
        match tag {
            "key" => self.is_in_type_key = false,
            "default" if self.is_in_type_key => {
                self.default_type = self.type_text.take().unwrap_or_default();
            }
            "graph" => drop(self.graphs.pop()),
            "data" => {
                if let (Some(kind), Some(node)) = (self.type_text.take(), self.nodes.last_mut()) {
                    add_type(node.0, &kind);
                    node.1 = true;
                }
            }
            "node" => {
                if let Some((vertex, false)) = self.nodes.pop() {
                    add_type(vertex, &self.default_type);
                }
            }
            _ => {}
        }
    }
}
