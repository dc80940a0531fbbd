//! GraphML, as yEd, Gephi, Cytoscape, igraph, networkx, Neo4j and TinkerPop write it.
//!
//! Each outermost `<graph>` is a graph, and graphs nested in its nodes are flattened into it.
//! The file is read as a stream of events. Entities that a DTD declares are never expanded.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::io::{self, BufRead, Read};

use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::graph::{AttributedGraph, DEEPEST, Part, Scope};
use super::keys::{KeyTable, OWN};
use crate::formats::error::{excerpt, refuse};
use crate::formats::text::Text;
use crate::formats::{ReadError, SpecError};

/// The graphs of a file. An error is a fault of the file, after which nothing can be trusted.
pub(crate) fn graphs(
    text: Text,
    scope: Scope,
) -> impl Iterator<Item = Result<AttributedGraph, ReadError>> {
    let (file, most) = (text.name().to_owned(), scope.record_bytes);
    let mut xml = Reader::from_reader(CountedText { text, line: 1, allowance: 0 });
    xml.config_mut().expand_empty_elements = true;
    let (keys, open, data, graph, finished) = Default::default();
    let mut document =
        Document { scope, line: 1, keys, open, data, graph, finished, has_news: false };
    let (mut buffer, mut has_ended, mut waiting_since) = (Vec::new(), false, 0);
    std::iter::from_fn(move || {
        loop {
            // A graph waits for keys that may yet be declared, but only for one record's worth of text.
            let is_overdue = has_ended || xml.buffer_position() - waiting_since > most as u64;
            let is_ready =
                |graph: &mut AttributedGraph| is_overdue || document.keys.declares_all(graph);
            if (is_overdue || document.has_news)
                && let Some(graph) = document.finished.pop_front_if(is_ready)
            {
                return Some(Ok(document.keys.name_attributes(graph)));
            }
            if has_ended {
                return None;
            }
            if document.finished.is_empty() {
                waiting_since = xml.buffer_position();
            }
            document.has_news = false;
            buffer.clear();
            xml.get_mut().allowance = most;
            document.line = xml.get_ref().line;
            let outcome = match xml.read_event_into(&mut buffer) {
                _ if xml.get_ref().allowance == 0 => {
                    return Some(Err(ReadError::too_long(&file, document.line, most)));
                }
                Ok(Event::Eof) if document.open.is_empty() => {
                    has_ended = true;
                    Ok(())
                }
                Ok(Event::Eof) => Err("the file is cut short, with elements still open".to_owned()),
                Ok(event) => document.take(event).map_err(|cause| cause.to_string()),
                Err(cause) => Err(cause.to_string().escape_debug().to_string()),
            };
            if let Err(cause) = outcome {
                let cause = format!("line {}: not valid GraphML: {cause}", document.line);
                return Some(Err(ReadError::unusable(&file, cause)));
            }
        }
    })
}

/// Counts lines, and ends the input if one event outgrows its allowance.
struct CountedText {
    text: Text,
    line: u64,
    allowance: usize,
}

impl BufRead for CountedText {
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

impl Read for CountedText {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum OpenElement {
    Key,
    Default,
    Graph {
        directed: Option<bool>,
    },
    Item(Part, u32),
    /// A `<data>` whose value is kept for this vertex or edge.
    Data(Part, u32),
    /// A `<data>` of the graph itself.
    Field,
    /// Markup inside such a `<data>`, as in yEd's drawing instructions.
    Markup,
    /// The element of a drawing that holds the text shown.
    Caption,
    /// `<data>` of no interest, whose content is not GraphML whatever it is called.
    Foreign,
    Other,
}

/// The `<data>` or `<default>` being read.
#[derive(Default)]
struct DataValue {
    key: String,
    text: String,
    /// The first caption that is not blank, or the one being read.
    caption: String,
    has_markup: bool,
    fault: Option<String>,
}

struct Document {
    scope: Scope,
    line: u64,
    keys: KeyTable,
    open: Vec<OpenElement>,
    data: DataValue,
    /// Until a graph is finished, its attributes are named by the ids of their keys.
    graph: Option<AttributedGraph>,
    finished: VecDeque<AttributedGraph>,
    /// Whether the last event finished a graph or a key.
    has_news: bool,
}

impl Document {
    fn take(&mut self, event: Event) -> Result<(), SpecError> {
        let data = &mut self.data;
        let value = match self.open.last() {
            Some(OpenElement::Data(..) | OpenElement::Field | OpenElement::Default) => {
                Some(&mut data.text)
            }
            Some(OpenElement::Caption) => Some(&mut data.caption),
            _ => None,
        };
        match (event, value) {
            (Event::Start(tag), _) if self.open.len() < DEEPEST => {
                let element = self.start(&tag)?;
                self.open.push(element);
            }
            (Event::Start(_), _) => refuse!("elements are nested more than {DEEPEST} deep"),
            (Event::End(_), _) => self.end(),
            (Event::Text(text), Some(value)) => value.push_str(&text.xml10_content()),
            (Event::CData(text), Some(value)) => value.push_str(&text.xml10_content()),
            (Event::GeneralRef(entity), Some(value)) => match resolve(&entity) {
                Ok(character) => value.push(character),
                Err(cause) => data.fault = Some(format!("in line {}, {cause}", self.line)),
            },
            _ => {}
        }
        if self.data.text.len() + self.data.caption.len() > self.scope.record_bytes {
            refuse!("a label is longer than {} bytes", self.scope.record_bytes);
        }
        Ok(())
    }

    fn start(&mut self, tag: &BytesStart) -> Result<OpenElement, SpecError> {
        use OpenElement::*;
        let name = tag.local_name();
        let name: &str = name.as_ref();
        Ok(match (self.open.last().copied(), name) {
            (None, "graphml") => Other,
            (None, _) => refuse!("the outermost element is {}, not graphml", excerpt(name)),
            (Some(Data(..) | Markup), _) => self.start_markup(name, tag)?,
            (Some(Foreign | Caption | Default | Field), _) => Foreign,
            (Some(Key), "default") => Default,
            (Some(Item(part, item)), "data") => match attribute(tag, "key")? {
                Some(key) if self.keys.is_wanted(part, &key, &self.scope) => {
                    self.data.key.replace_range(.., &key);
                    Data(part, item)
                }
                _ => Foreign,
            },
            (Some(Graph { .. }), "data") if self.open.len() == 2 => {
                self.data.key = attribute(tag, "key")?.unwrap_or_default().into();
                Field
            }
            (_, "data") => Foreign,
            (_, "key") => {
                let value = |name| attribute(tag, name);
                let (id, name) = (value("id")?.unwrap_or_default(), value("attr.name")?);
                let (domain, yfiles_type) = (value("for")?, value("yfiles.type")?);
                let [name, domain, yfiles_type] =
                    [&name, &domain, &yfiles_type].map(|it| it.as_deref());
                self.keys.declare(&id, name, domain, yfiles_type, &self.scope)?;
                self.keys.set_type(&value("attr.type")?.unwrap_or_default());
                Key
            }
            (_, "graph") => {
                let id = attribute(tag, "id")?.unwrap_or_default();
                self.graph.get_or_insert_with(|| AttributedGraph::new(id.into(), self.line));
                Graph { directed: attribute(tag, "edgedefault")?.map(|kind| kind == "directed") }
            }
            (Some(Graph { directed }), _) => self
                .change(|graph, scope| add(graph, name, tag, directed, scope))
                .unwrap_or(Foreign),
            _ => Other,
        })
    }

    fn start_markup(&mut self, name: &str, tag: &BytesStart) -> Result<OpenElement, SpecError> {
        self.data.has_markup = true;
        let is_first = self.data.caption.trim().is_empty();
        match name {
            "NodeLabel" | "EdgeLabel" | "Label.Text" if is_first => {
                return Ok(OpenElement::Caption);
            }
            // yEd Live writes a short text as an attribute, in which `{}` escapes a leading brace.
            "Label" if is_first && let Some(text) = attribute(tag, "Text")? => {
                self.data.caption.replace_range(.., text.strip_prefix("{}").unwrap_or(&text));
            }
            _ => {}
        }
        Ok(OpenElement::Markup)
    }

    /// Changes the open graph, unless it has a fault. A failure becomes its fault.
    fn change<T>(
        &mut self,
        change: impl FnOnce(&mut AttributedGraph, &Scope) -> Result<T, SpecError>,
    ) -> Option<T> {
        let graph = self.graph.as_mut().filter(|graph| graph.fault.is_none())?;
        change(graph, &self.scope).map_err(|cause| graph.fault = Some((self.line, cause))).ok()
    }

    fn end(&mut self) {
        let is_graph = |open: &OpenElement| matches!(open, OpenElement::Graph { .. });
        match self.open.pop() {
            Some(OpenElement::Default) => {
                self.keys.set_default(&std::mem::take(&mut self.data).text)
            }
            Some(OpenElement::Data(part, item)) => {
                let DataValue { key, text, caption, has_markup, fault } =
                    std::mem::take(&mut self.data);
                // A drawing pads the text that it shows.
                let value =
                    if has_markup && text.trim().is_empty() { caption.trim() } else { &text };
                self.change(|graph, scope| {
                    if fault.is_some() {
                        graph.attribute(part, &key).fault = fault;
                    }
                    graph.keep((part, item), &key, value.into(), scope)
                });
            }
            Some(OpenElement::Field) => {
                let DataValue { key, text, .. } = std::mem::take(&mut self.data);
                let text = if text.trim().is_empty() { "" } else { &text };
                self.change(|graph, scope| graph.keep_field(&key, text, scope));
            }
            Some(OpenElement::Key) => self.has_news = true,
            Some(closed) if is_graph(&closed) && !self.open.iter().any(is_graph) => {
                self.finished.extend(self.graph.take());
                self.has_news = true;
            }
            _ => {}
        }
    }
}

/// Takes a child of `<graph>`.
fn add(
    graph: &mut AttributedGraph,
    name: &str,
    tag: &BytesStart,
    directed: Option<bool>,
    scope: &Scope,
) -> Result<OpenElement, SpecError> {
    let required = |wanted: &str| match attribute(tag, wanted)? {
        Some(value) => Ok::<_, SpecError>(value),
        None => refuse!("<{name}> has no {wanted}"),
    };
    // Neo4j and TinkerPop put labels on the element itself.
    let (part, item, own_attributes): (_, _, &[&str]) = match name {
        "node" => (Part::Vertex, graph.declare(&required("id")?, scope)?, &["labels"]),
        "edge" => {
            let from = graph.vertex(&required("source")?, scope)?;
            let to = graph.vertex(&required("target")?, scope)?;
            let own = attribute(tag, "directed")?.map(|own| own == "true" || own == "1");
            (Part::Edge, graph.add_edge([from, to], own.or(directed), scope)?, &["label", "id"])
        }
        "hyperedge" => refuse!("hyperedges are not supported"),
        _ => return Ok(OpenElement::Other),
    };
    for name in own_attributes.iter().filter(|name| scope.wants(part, name)) {
        if let Some(value) = attribute(tag, name)? {
            graph.keep((part, item), &format!("{OWN}{name}"), value.into(), scope)?;
        }
    }
    Ok(OpenElement::Item(part, item))
}

fn attribute<'a>(tag: &'a BytesStart, name: &str) -> Result<Option<Cow<'a, str>>, SpecError> {
    let value = || -> Result<_, quick_xml::Error> {
        let Some(found) = tag.try_get_attribute(name)? else { return Ok(None) };
        Ok(Some(found.normalized_value(XmlVersion::Implicit1_0)?))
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
