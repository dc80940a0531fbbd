//! GraphML, as yEd, Gephi, igraph and networkx write it.
//!
//! Each outermost `<graph>` is a record, and graphs nested in its nodes are flattened into it.
//! The file is read as a stream of events. Entities that a DTD declares are never expanded.

use std::io::{self, BufRead, Read};

use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::attributes::{Named, NamedEdge, Part, choose};
use crate::formats::blocks::too_long;
use crate::formats::entry::{Body, Entry, Job, Jobs};
use crate::formats::error::{excerpt, refuse};
use crate::formats::text::Text;
use crate::formats::{ReadError, ReadOptions, SpecError};
use crate::graph::Label;

/// Far more keys, and far deeper elements, than any tool writes.
const MOST_KEYS: usize = 4096;
const DEEPEST: usize = 256;

pub(super) fn jobs(text: Text, options: &ReadOptions) -> Jobs {
    let file = text.name().to_owned();
    let mut xml = Reader::from_reader(Lines { text, line: 1, allowance: 0 });
    xml.config_mut().expand_empty_elements = true;
    let mut document = Document { options: options.clone(), ..Document::default() };
    let mut buffer = Vec::new();
    Box::new(std::iter::from_fn(move || {
        while document.entries.is_empty() {
            buffer.clear();
            let most = document.options.record_bytes();
            xml.get_mut().allowance = most;
            document.line = xml.get_ref().line;
            let outcome = match xml.read_event_into(&mut buffer) {
                _ if xml.get_ref().allowance == 0 => {
                    return Some(Err(too_long(&file, document.line, most)));
                }
                Ok(Event::Eof) if document.open.is_empty() => return None,
                Ok(Event::Eof) => Err("the file ends before its elements are closed".to_owned()),
                Ok(event) => document.take(event).map_err(|cause| cause.to_string()),
                Err(cause) => Err(cause.to_string().escape_debug().to_string()),
            };
            if let Err(cause) = outcome {
                let cause = format!("line {}: not valid GraphML: {cause}", document.line);
                return Some(Err(ReadError::unusable(&file, cause)));
            }
        }
        let entries = std::mem::take(&mut document.entries);
        Some(Ok(Box::new(move || entries) as Job))
    }))
}

/// Counts lines, and ends the input if one event outgrows its allowance.
struct Lines {
    text: Text,
    line: u64,
    allowance: usize,
}

impl BufRead for Lines {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let bytes = self.text.fill_buf()?;
        Ok(&bytes[..bytes.len().min(self.allowance)])
    }

    fn consume(&mut self, count: usize) {
        if count > 0
            && let Ok(bytes) = self.text.fill_buf()
        {
            self.line += memchr::memchr_iter(b'\n', &bytes[..count]).count() as u64;
        }
        self.allowance -= count;
        self.text.consume(count);
    }
}

impl Read for Lines {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

/// A declared attribute.
#[derive(Clone, Default)]
struct Key {
    id: String,
    name: String,
    domain: String,
    default: Label,
    /// yEd keeps the text that it shows inside its drawing instructions.
    drawing: bool,
}

/// An open element.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Element {
    Key,
    Graph {
        directed: Option<bool>,
    },
    Item(Part, usize),
    /// yEd's drawing of this item.
    Drawing(Part, usize),
    /// Its text is the label of this item.
    Label(Part, usize),
    Default,
    /// `<data>` of no interest, whose content is not GraphML whatever it is called.
    Foreign,
    Other,
}

struct Draft {
    id: String,
    line: u64,
    graph: Named,
    /// The keys that label vertices and edges.
    keys: [Option<Key>; 2],
    notes: Vec<String>,
    fault: Option<(u64, SpecError)>,
}

#[derive(Default)]
struct Document {
    options: ReadOptions,
    line: u64,
    keys: Vec<Key>,
    open: Vec<Element>,
    text: String,
    draft: Option<Draft>,
    entries: Vec<Entry>,
}

impl Document {
    fn take(&mut self, event: Event) -> Result<(), SpecError> {
        let wanted = matches!(self.open.last(), Some(Element::Label(..) | Element::Default));
        match event {
            Event::Start(tag) if self.open.len() < DEEPEST => {
                let element = self.start(&tag)?;
                self.open.push(element);
            }
            Event::Start(_) => refuse!("elements are nested more than {DEEPEST} deep"),
            Event::End(_) => self.end(),
            Event::Text(text) if wanted => self.text.push_str(&text.xml10_content()),
            Event::CData(text) if wanted => self.text.push_str(&text.xml10_content()),
            Event::GeneralRef(entity) if wanted => self.text.push(resolve(&entity)?),
            _ => {}
        }
        if self.text.len() > self.options.record_bytes() {
            refuse!("a label is longer than {} bytes", self.options.record_bytes());
        }
        Ok(())
    }

    fn start(&mut self, tag: &BytesStart) -> Result<Element, SpecError> {
        let name = tag.local_name();
        let name: &str = name.as_ref();
        Ok(match (self.open.last().copied(), name) {
            (None, "graphml") => Element::Other,
            (None, _) => refuse!("the outermost element is {}, not graphml", excerpt(name)),
            (Some(Element::Drawing(part, item)), "NodeLabel" | "EdgeLabel") => {
                Element::Label(part, item)
            }
            (Some(drawing @ Element::Drawing(..)), _) => drawing,
            (Some(Element::Foreign | Element::Label(..) | Element::Default), _) => Element::Foreign,
            (Some(Element::Key), "default") => Element::Default,
            (Some(Element::Item(part, item)), "data") => {
                let key = self.draft.as_ref().and_then(|draft| draft.keys[part as usize].as_ref());
                match key {
                    Some(key) if attribute(tag, "key")?.as_ref() != Some(&key.id) => {
                        Element::Foreign
                    }
                    Some(key) if key.drawing => Element::Drawing(part, item),
                    Some(_) => Element::Label(part, item),
                    None => Element::Foreign,
                }
            }
            (_, "data") => Element::Foreign,
            (_, "key") => self.declare(tag)?,
            (_, "graph") => {
                if self.draft.is_none() {
                    self.draft = Some(self.begin(attribute(tag, "id")?.unwrap_or_default()));
                }
                let directed = attribute(tag, "edgedefault")?.map(|kind| kind == "directed");
                Element::Graph { directed }
            }
            (Some(Element::Graph { directed }), _) => {
                let Some(draft) = self.draft.as_mut().filter(|draft| draft.fault.is_none()) else {
                    return Ok(Element::Foreign);
                };
                draft.add(name, tag, directed, &self.options).unwrap_or_else(|cause| {
                    draft.fault = Some((self.line, cause));
                    Element::Foreign
                })
            }
            _ => Element::Other,
        })
    }

    fn declare(&mut self, tag: &BytesStart) -> Result<Element, SpecError> {
        if self.keys.len() == MOST_KEYS {
            refuse!("there are more than {MOST_KEYS} keys");
        }
        let id = attribute(tag, "id")?.unwrap_or_default();
        let yed = attribute(tag, "yfiles.type")?;
        let drawing = matches!(yed.as_deref(), Some("nodegraphics" | "edgegraphics"));
        let name = if drawing { Some("label".to_owned()) } else { attribute(tag, "attr.name")? };
        let domain = attribute(tag, "for")?.unwrap_or_else(|| "all".to_owned());
        let name = name.unwrap_or_else(|| id.clone());
        self.keys.push(Key { id, name, domain, default: Label::default(), drawing });
        Ok(Element::Key)
    }

    fn begin(&self, id: String) -> Draft {
        let (mut notes, mut fault) = (Vec::new(), None);
        let keys = [(Part::Vertex, "node"), (Part::Edge, "edge")].map(|(part, domain)| {
            // The `id` of the element itself can be chosen too. It has no key.
            let own_id = Key { name: "id".to_owned(), ..Key::default() };
            let declared =
                self.keys.iter().filter(|key| key.domain == domain || key.domain == "all");
            let mut keys: Vec<_> = declared.chain([&own_id]).collect();
            keys.sort_by_key(|key| key.drawing);
            let names: Vec<_> = keys.iter().map(|key| key.name.as_str()).collect();
            let chosen = choose(part, &names, &self.options, &mut notes);
            let chosen = chosen.map_err(|cause| fault = Some((self.line, cause)));
            chosen.ok().flatten().map(|chosen| keys[chosen].clone())
        });
        Draft { id, line: self.line, graph: Named::default(), keys, notes, fault }
    }

    fn end(&mut self) {
        match (self.open.pop(), &mut self.draft) {
            (Some(Element::Default), _) => {
                let default = Label::new(std::mem::take(&mut self.text));
                self.keys.last_mut().into_iter().for_each(|key| key.default = default.clone());
            }
            (Some(Element::Label(part, item)), Some(draft)) => {
                let label = match part {
                    Part::Vertex => &mut draft.graph.vertices[item],
                    Part::Edge => &mut draft.graph.edges[item].label,
                };
                // A drawing can have several labels, and pads their text. The first one counts.
                if !matches!(self.open.last(), Some(Element::Drawing(..))) {
                    *label = Label::new(&self.text);
                } else if label.is_empty() {
                    *label = Label::new(self.text.trim());
                }
                self.text.clear();
            }
            (Some(Element::Graph { .. }), _)
                if !self.open.iter().any(|open| matches!(open, Element::Graph { .. })) =>
            {
                let Some(Draft { id, line, graph, mut notes, fault, .. }) = self.draft.take()
                else {
                    return;
                };
                let (line, graph) = match fault {
                    Some((line, cause)) => (line, Err(cause)),
                    None => (line, graph.finish(&self.options, &mut notes)),
                };
                self.entries.extend(notes.into_iter().map(|message| Entry::Note { line, message }));
                self.entries.push(Entry::record(&id, line, graph.map(Body::Labels)));
            }
            _ => {}
        }
    }
}

impl Draft {
    /// Takes a child of `<graph>`.
    fn add(
        &mut self,
        name: &str,
        tag: &BytesStart,
        directed: Option<bool>,
        options: &ReadOptions,
    ) -> Result<Element, SpecError> {
        let required = |wanted: &str| match attribute(tag, wanted)? {
            Some(value) => Ok::<_, SpecError>(Label::new(value)),
            None => refuse!("<{name}> has no {wanted}"),
        };
        let label = |part: Part| match &self.keys[part as usize] {
            Some(key) if key.id.is_empty() => {
                attribute(tag, "id").map(|id| id.unwrap_or_default().into())
            }
            key => Ok(key.as_ref().map(|key| key.default.clone()).unwrap_or_default()),
        };
        match name {
            "node" => {
                self.graph.add_vertex(&required("id")?, label(Part::Vertex)?, options)?;
                Ok(Element::Item(Part::Vertex, self.graph.vertices.len() - 1))
            }
            "edge" => {
                let (source, target) = (required("source")?, required("target")?);
                let own = attribute(tag, "directed")?.map(|own| own == "true" || own == "1");
                let (label, directed) = (label(Part::Edge)?, own.or(directed));
                self.graph.add_edge(NamedEdge { source, target, label, directed }, options)?;
                Ok(Element::Item(Part::Edge, self.graph.edges.len() - 1))
            }
            "hyperedge" => refuse!("hyperedges are not supported"),
            _ => Ok(Element::Other),
        }
    }
}

fn attribute(tag: &BytesStart, name: &str) -> Result<Option<String>, SpecError> {
    let value = || -> Result<_, quick_xml::Error> {
        let Some(found) = tag.try_get_attribute(name)? else { return Ok(None) };
        Ok(Some(found.normalized_value(XmlVersion::Implicit1_0)?.into_owned()))
    };
    value()
        .or_else(|cause| refuse!("in the attribute {name}: {}", cause.to_string().escape_debug()))
}

fn resolve(entity: &BytesRef) -> Result<char, SpecError> {
    let name = entity.xml10_content();
    let predefined =
        quick_xml::escape::resolve_xml_entity(&name).and_then(|text| text.chars().next());
    match predefined.or_else(|| entity.resolve_char_ref().ok().flatten()) {
        Some(character) => Ok(character),
        None => refuse!("the entity {} is not one of XML's own", excerpt(&name)),
    }
}
