//! DOT, the language of Graphviz.
//!
//! Subgraphs are flattened, and ports are dropped. As in Graphviz, `node [...]` and `edge [...]` apply
//! to what is created after them in their subgraph.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};

use super::bracketed::{Bracketed, GraphSpan, Located};
use super::graph::{AttributedGraph, DEEPEST, Part, Scope};
use crate::formats::SpecError;
use crate::formats::error::{excerpt, refuse};
use crate::graph::Label;

pub(crate) const DOT: Bracketed = Bracketed { opens, first_span, parse };

#[derive(Clone, PartialEq)]
enum DotToken<'a> {
    /// A name, a number or a keyword.
    Word(&'a str),
    /// The inside of a quoted or an HTML string.
    Quoted(Cow<'a, str>),
    /// `->` or `--`
    Arrow,
    Mark(char),
    End,
}

use DotToken::{Arrow, End, Mark, Quoted, Word};

/// Holds the next token, and where it lies.
#[derive(Clone)]
struct DotLexer<'a> {
    text: &'a str,
    token: DotToken<'a>,
    start: usize,
    end: usize,
}

impl<'a> DotLexer<'a> {
    fn new(text: &'a str) -> Self {
        let mut lexer = Self { text, token: End, start: 0, end: 0 };
        lexer.advance();
        lexer
    }

    /// Returns the token that was next. A string or a comment that is never closed ends the text.
    fn advance(&mut self) -> DotToken<'a> {
        let rest = without_comments(&self.text[self.end..]);
        let is_word = |c: char| c.is_ascii_alphanumeric() || "_.".contains(c) || !c.is_ascii();
        let word = |from: usize| {
            let length = rest[from..].find(|c| !is_word(c)).map_or(rest.len(), |at| from + at);
            (Word(&rest[..length]), length)
        };
        let (token, length) = match rest.as_bytes() {
            [] => (End, 0),
            [b'-', b'>' | b'-', ..] => (Arrow, 2),
            [b'-', b'0'..=b'9' | b'.', ..] => word(1),
            [b'"', ..] => quoted(rest).unwrap_or((Mark('"'), rest.len())),
            [b'<', ..] => html(rest).unwrap_or((Mark('<'), rest.len())),
            _ if rest.starts_with(is_word) => word(0),
            [mark, ..] => (Mark(char::from(*mark)), 1),
        };
        self.start = self.text.len() - rest.len();
        self.end = self.start + length;
        std::mem::replace(&mut self.token, token)
    }

    fn eat(&mut self, token: DotToken) -> bool {
        (self.token == token).then(|| self.advance()).is_some()
    }

    fn is_keyword(&self, keyword: &str) -> bool {
        matches!(self.token, Word(word) if word.eq_ignore_ascii_case(keyword))
    }

    fn eat_keyword(&mut self, keyword: &str) -> bool {
        self.is_keyword(keyword).then(|| self.advance()).is_some()
    }

    fn expected<T>(&self, what: &str) -> Result<T, SpecError> {
        match self.token {
            End => refuse!("expected {what}, but the text ends"),
            Mark('"' | '<') => refuse!("a string is opened and never closed"),
            _ => refuse!("expected {what}, found {}", excerpt(&self.text[self.start..self.end])),
        }
    }

    /// Quoted strings may be joined by `+`.
    fn name(&mut self) -> Result<Cow<'a, str>, SpecError> {
        let mut name = Cow::Borrowed("");
        loop {
            match self.token.clone() {
                Word(word) => name += word,
                Quoted(text) => name += text,
                _ => return self.expected("a name"),
            }
            self.advance();
            if !self.eat(Mark('+')) {
                return Ok(name);
            }
        }
    }

    /// Reads up to the `{` of a graph, and returns whether it is strict and directed, and its name.
    fn heading(&mut self) -> Result<(bool, bool, Cow<'a, str>), SpecError> {
        let (strict, directed) = (self.eat_keyword("strict"), self.eat_keyword("digraph"));
        if !directed && !self.eat_keyword("graph") {
            return self.expected("`graph` or `digraph`");
        }
        Ok((strict, directed, self.name_and_brace()?))
    }

    fn name_and_brace(&mut self) -> Result<Cow<'a, str>, SpecError> {
        let name = if self.token == Mark('{') { "".into() } else { self.name()? };
        if self.eat(Mark('{')) { Ok(name) } else { self.expected("`{`") }
    }
}

fn without_comments(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        let closer = match text.as_bytes() {
            [b'#', ..] | [b'/', b'/', ..] => "\n",
            [b'/', b'*', ..] => "*/",
            _ => return text,
        };
        text = text[closer.len()..].split_once(closer).map_or("", |(_, after)| after);
    }
}

/// Only `\"` and a backslash before a line end are escapes. Others belong to the drawing.
fn quoted(text: &str) -> Option<(DotToken<'_>, usize)> {
    let mut is_escaped = true;
    let end = text.bytes().position(|byte| {
        let ends = byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        ends
    })?;
    let inside = &text[1..end];
    let unescaped = || inside.replace("\\\"", "\"").replace("\\\n", "").into();
    Some((Quoted(if inside.contains('\\') { unescaped() } else { inside.into() }), end + 1))
}

fn html(text: &str) -> Option<(DotToken<'_>, usize)> {
    let mut depth = 0_i64;
    let end = text.bytes().position(|byte| {
        depth += i64::from(byte == b'<') - i64::from(byte == b'>');
        depth == 0
    })?;
    Some((Quoted(text[1..end].into()), end + 1))
}

fn opens(text: &str) -> bool {
    DotLexer::new(text).heading().is_ok()
}

fn first_span(text: &str) -> Option<GraphSpan> {
    let mut lexer = DotLexer::new(text);
    while lexer.eat(Mark(';')) {}
    let (start, mut depth) = (lexer.start, 0_i64);
    loop {
        let end = lexer.end;
        match lexer.advance() {
            End => {
                return (start < end).then_some(GraphSpan { range: start..end, is_closed: false });
            }
            Mark('{') => depth += 1,
            Mark('}') if depth > 1 => depth -= 1,
            Mark('}') => return Some(GraphSpan { range: start..end, is_closed: true }),
            _ => {}
        }
    }
}

fn parse(text: &str, graph: &mut AttributedGraph, scope: &Scope) -> Result<(), Located> {
    let mut lexer = DotLexer::new(text);
    let (strict, directed, name) = lexer.heading().map_err(|cause| (lexer.end, cause))?;
    (graph.id, graph.shows_names) = (name.into_owned(), true);
    let edges_left = (1 << 20) + 16 * text.len();
    let (mentioned, strict_edges) = (Vec::new(), strict.then(HashMap::default));
    let mut parser =
        DotParser { lexer, graph, scope, directed, mentioned, strict_edges, edges_left };
    parser.statements(Default::default(), 0).map_err(|cause| (parser.lexer.end, cause))?;
    graph.add_undeclared();
    let mut of_vertices = graph.attributes[Part::Vertex as usize].iter();
    if !of_vertices.any(|attribute| scope.wants(Part::Vertex, &attribute.name)) {
        graph.attribute(Part::Vertex, "label");
    }
    Ok(())
}

/// The attributes of a list that the scope wants, each name once.
type AttributeList = Vec<(Label, Label)>;

struct DotParser<'a> {
    lexer: DotLexer<'a>,
    graph: &'a mut AttributedGraph,
    scope: &'a Scope,
    directed: bool,
    /// The vertices named so far in the open subgraphs, in order.
    mentioned: Vec<u32>,
    /// In a strict graph, the one edge between each pair of ends.
    strict_edges: Option<HashMap<[u32; 2], u32>>,
    /// `{a b} -> {c d}` makes edges in proportion to the square of its length, so they are counted.
    edges_left: usize,
}

impl DotParser<'_> {
    /// Reads up to and including a `}`. `defaults` are those of vertices and of edges.
    fn statements(
        &mut self,
        mut defaults: [AttributeList; 2],
        depth: usize,
    ) -> Result<(), SpecError> {
        if depth > DEEPEST {
            refuse!("subgraphs are nested more than {DEEPEST} deep");
        }
        while !self.lexer.eat(Mark('}')) {
            if self.lexer.eat_keyword("node") {
                self.lists(Some(Part::Vertex), &mut defaults[Part::Vertex as usize])?;
            } else if self.lexer.eat_keyword("edge") {
                self.lists(Some(Part::Edge), &mut defaults[Part::Edge as usize])?;
            } else if self.lexer.eat_keyword("graph") {
                self.lists(None, &mut Vec::new())?;
            } else if self.lexer.token == End {
                return self.lexer.expected("`}`");
            } else if !self.lexer.eat(Mark(';')) {
                self.vertices_or_edges(&defaults, depth)?;
            }
            if depth == 0 {
                self.mentioned.clear();
            }
        }
        Ok(())
    }

    fn vertices_or_edges(
        &mut self,
        defaults: &[AttributeList; 2],
        depth: usize,
    ) -> Result<(), SpecError> {
        let is_subgraph = self.lexer.is_keyword("subgraph") || self.lexer.token == Mark('{');
        let mut ahead = self.lexer.clone();
        if !is_subgraph && ahead.name().is_ok() && ahead.eat(Mark('=')) {
            // An attribute of the graph.
            self.lexer = ahead;
            return self.lexer.name().map(drop);
        }
        let mut groups = vec![self.group(defaults, depth)?];
        while self.lexer.eat(Arrow) {
            groups.push(self.group(defaults, depth)?);
        }
        let mut settings = Vec::new();
        if let [vertices] = &groups[..] {
            self.lists((!is_subgraph).then_some(Part::Vertex), &mut settings)?;
            return vertices
                .iter()
                .try_for_each(|&vertex| self.set((Part::Vertex, vertex), &settings));
        }
        self.lists(Some(Part::Edge), &mut settings)?;
        for pair in groups.windows(2) {
            for (&from, &to) in
                pair[0].iter().flat_map(|from| pair[1].iter().map(move |to| (from, to)))
            {
                let edge = self.edge([from, to], &defaults[Part::Edge as usize])?;
                self.set((Part::Edge, edge), &settings)?;
            }
        }
        Ok(())
    }

    fn edge(&mut self, ends: [u32; 2], defaults: &AttributeList) -> Result<u32, SpecError> {
        let Some(left) = self.edges_left.checked_sub(1) else {
            refuse!("its subgraphs are joined by more than 16 edges for each byte of the file")
        };
        self.edges_left = left;
        let key = if self.directed || ends[0] <= ends[1] { ends } else { [ends[1], ends[0]] };
        if let Some(&edge) = self.strict_edges.as_ref().and_then(|edges| edges.get(&key)) {
            return Ok(edge);
        }
        let edge = self.graph.add_edge(ends, Some(self.directed), self.scope)?;
        self.strict_edges.iter_mut().for_each(|edges| _ = edges.insert(key, edge));
        self.set((Part::Edge, edge), defaults).map(|()| edge)
    }

    /// The vertices of a subgraph, or of a list of names.
    fn group(
        &mut self,
        defaults: &[AttributeList; 2],
        depth: usize,
    ) -> Result<Vec<u32>, SpecError> {
        let first = self.mentioned.len();
        if self.lexer.eat_keyword("subgraph") || self.lexer.token == Mark('{') {
            self.lexer.name_and_brace()?;
            self.statements(defaults.clone(), depth + 1)?;
            let mut seen = HashSet::default();
            return Ok(self.mentioned[first..]
                .iter()
                .copied()
                .filter(|&it| seen.insert(it))
                .collect());
        }
        loop {
            let known = self.graph.names.len();
            let vertex = self.graph.vertex(&self.lexer.name()?, self.scope)?;
            if vertex as usize == known {
                self.set((Part::Vertex, vertex), &defaults[Part::Vertex as usize])?;
            }
            self.mentioned.push(vertex);
            while self.lexer.eat(Mark(':')) {
                self.lexer.name()?;
            }
            if !self.lexer.eat(Mark(',')) {
                return Ok(self.mentioned[first..].to_vec());
            }
        }
    }

    /// Reads any `[name=value, ...]` lists into `settings`. Those of no part are passed over.
    fn lists(&mut self, part: Option<Part>, settings: &mut AttributeList) -> Result<(), SpecError> {
        while self.lexer.eat(Mark('[')) {
            while !self.lexer.eat(Mark(']')) {
                let name = self.lexer.name()?;
                let value =
                    if self.lexer.eat(Mark('=')) { self.lexer.name()? } else { "true".into() };
                _ = self.lexer.eat(Mark(',')) || self.lexer.eat(Mark(';'));
                let Some(part) = part else { continue };
                self.graph.attribute(part, &name);
                if self.scope.wants(part, &name) {
                    settings.retain(|(other, _)| *other != *name);
                    settings.push((name.into(), value.into()));
                }
            }
        }
        Ok(())
    }

    fn set(&mut self, item: (Part, u32), settings: &AttributeList) -> Result<(), SpecError> {
        settings
            .iter()
            .try_for_each(|(name, value)| self.graph.keep(item, name, value.clone(), self.scope))
    }
}
