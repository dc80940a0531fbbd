//! A graph with named vertices and attributes, as its file gives it.

use foldhash::HashMap;

use crate::fields::{DecimalMark, Value};
use crate::formats::SpecError;
use crate::formats::error::{excerpt, refuse};
use crate::graph::{Edge, Label, Limits};

/// Far deeper than any tool nests elements, lists or subgraphs.
pub(super) const DEEPEST: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Part {
    Vertex,
    Edge,
}

/// What a parser keeps, and how much of it.
pub(crate) struct Scope {
    /// `None` for a network, which may have any size and may repeat a vertex.
    pub limits: Option<Limits>,
    /// The most text in one element, and in the values kept for one graph of a collection.
    pub record_bytes: usize,
    /// For each part, the attributes whose values are kept. Letter case does not count.
    pub wanted: [Vec<String>; 2],
}

impl Scope {
    pub fn wants(&self, part: Part, name: &str) -> bool {
        self.wanted[part as usize].iter().any(|wanted| wanted.eq_ignore_ascii_case(name))
    }
}

#[derive(Default)]
pub(crate) struct Attribute {
    pub name: Label,
    /// The value of a vertex or an edge that gives none.
    pub default: Label,
    /// Each with the number of its vertex or edge. Empty if the scope does not want them.
    pub values: Vec<(u32, Label)>,
    /// Why a value could not be read, which matters only if the attribute is used.
    pub fault: Option<String>,
}

#[derive(Default)]
pub(crate) struct AttributedGraph {
    pub id: String,
    pub line: u64,
    /// Vertices are numbered as they are first named, which an edge may do.
    pub names: Vec<Label>,
    numbers: HashMap<Label, u32>,
    /// The vertices in the order of their declarations.
    pub declared: Vec<u32>,
    is_declared: Vec<bool>,
    /// Each edge's label says whether it is directed, if the file does.
    pub edges: Vec<Edge<Option<bool>>>,
    /// Those of the vertices, and those of the edges.
    pub attributes: [Vec<Attribute>; 2],
    /// The place of each name in `attributes`.
    places: [HashMap<Label, usize>; 2],
    value_bytes: usize,
    /// Whether a vertex without a `label` is shown with its name, as Graphviz does.
    pub shows_names: bool,
    /// The graph's own attributes, as the file has them. Of two with one name, the last counts.
    pub fields: Vec<(Label, Value<'static>)>,
    /// The first thing wrong with the graph, and its line.
    pub fault: Option<(u64, SpecError)>,
}

impl AttributedGraph {
    pub fn new(id: String, line: u64) -> Self {
        Self { id, line, ..Self::default() }
    }

    pub fn find(&self, name: &str) -> Option<u32> {
        self.numbers.get(name).copied()
    }

    /// The number of the vertex of this name, which is added if it is new.
    pub fn vertex(&mut self, name: &str, scope: &Scope) -> Result<u32, SpecError> {
        if let Some(number) = self.find(name) {
            return Ok(number);
        }
        let (number, name) = (self.names.len(), Label::new(name));
        scope.limits.map_or(Ok(()), |limits| limits.check_graph(number + 1, 0))?;
        self.numbers.insert(name.clone(), number as u32);
        self.names.push(name);
        self.is_declared.push(false);
        Ok(number as u32)
    }

    pub fn declare(&mut self, name: &str, scope: &Scope) -> Result<u32, SpecError> {
        let vertex = self.vertex(name, scope)?;
        if !std::mem::replace(&mut self.is_declared[vertex as usize], true) {
            self.declared.push(vertex);
        } else if scope.limits.is_some() {
            // The names of node-link data come with their JSON quotes.
            refuse!("two nodes have the id {}", excerpt(name.trim_matches('"')));
        }
        Ok(vertex)
    }

    pub fn add_undeclared(&mut self) {
        self.declared.extend((0..).zip(&self.is_declared).filter(|it| !it.1).map(|it| it.0));
        self.is_declared.fill(true);
    }

    /// Takes the attributes of a part away.
    pub fn take_attributes(&mut self, part: Part) -> Vec<Attribute> {
        self.places[part as usize].clear();
        std::mem::take(&mut self.attributes[part as usize])
    }

    /// A vertex that only edges name.
    pub fn undeclared(&self) -> Option<&Label> {
        self.is_declared.iter().position(|declared| !declared).map(|vertex| &self.names[vertex])
    }

    /// Returns the number of the new edge.
    pub fn add_edge(
        &mut self,
        [from, to]: [u32; 2],
        directed: Option<bool>,
        scope: &Scope,
    ) -> Result<u32, SpecError> {
        scope.limits.map_or(Ok(()), |limits| limits.check_graph(0, self.edges.len() + 1))?;
        self.edges.push(Edge::new(from, to, directed));
        Ok(self.edges.len() as u32 - 1)
    }

    /// The attribute of this name, which is added if it is new.
    pub fn attribute(&mut self, part: Part, name: &str) -> &mut Attribute {
        let (attributes, places) =
            (&mut self.attributes[part as usize], &mut self.places[part as usize]);
        let place = places.get(name).copied().unwrap_or_else(|| {
            places.insert(name.into(), attributes.len());
            attributes.push(Attribute { name: name.into(), ..Attribute::default() });
            self.value_bytes += name.len() + size_of::<Attribute>();
            attributes.len() - 1
        });
        &mut attributes[place]
    }

    /// Notes that the attribute exists, and keeps its value if `scope` wants it.
    pub fn set(
        &mut self,
        (part, item): (Part, u32),
        name: &str,
        value: &str,
        scope: &Scope,
    ) -> Result<(), SpecError> {
        if scope.wants(part, name) {
            return self.keep((part, item), name, value.into(), scope);
        }
        self.attribute(part, name);
        Ok(())
    }

    /// Keeps an attribute of the graph itself. A network has no use for any.
    pub fn keep_field(&mut self, name: &str, text: &str, scope: &Scope) -> Result<(), SpecError> {
        if scope.limits.is_some() {
            self.count_value(name.len() + text.len() + size_of::<(Label, Value)>(), scope)?;
            self.fields.push((name.into(), Value::of_cell(text, DecimalMark::Point).into_owned()));
        }
        Ok(())
    }

    fn count_value(&mut self, bytes: usize, scope: &Scope) -> Result<(), SpecError> {
        self.value_bytes += bytes;
        if scope.limits.is_some() && self.value_bytes > scope.record_bytes {
            refuse!("its attributes are longer than {} bytes", scope.record_bytes);
        }
        Ok(())
    }

    pub fn keep(
        &mut self,
        (part, item): (Part, u32),
        name: &str,
        value: Label,
        scope: &Scope,
    ) -> Result<(), SpecError> {
        self.count_value(value.len() + 1, scope)?;
        self.attribute(part, name).values.push((item, value));
        Ok(())
    }
}
