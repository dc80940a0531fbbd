//! GML, as networkx, igraph, yEd, Gephi and Cytoscape write it: keys with values, which may be lists.

use std::borrow::Cow;

use super::bracketed::{Bracketed, GraphSpan, Located};
use super::graph::{AttributedGraph, Part, Scope};
use crate::formats::SpecError;
use crate::formats::error::{excerpt, refuse};

pub(crate) const GML: Bracketed = Bracketed { opens, first_span, parse };

/// The names of the characters from U+00A0 on, by which GML spells Latin-1.
const LATIN_1: &str = "nbsp iexcl cent pound curren yen brvbar sect uml copy ordf laquo not shy reg \
    macr deg plusmn sup2 sup3 acute micro para middot cedil sup1 ordm raquo frac14 frac12 frac34 \
    iquest Agrave Aacute Acirc Atilde Auml Aring AElig Ccedil Egrave Eacute Ecirc Euml Igrave Iacute \
    Icirc Iuml ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash Ugrave Uacute Ucirc Uuml \
    Yacute THORN szlig agrave aacute acirc atilde auml aring aelig ccedil egrave eacute ecirc euml \
    igrave iacute icirc iuml eth ntilde ograve oacute ocirc otilde ouml divide oslash ugrave uacute \
    ucirc uuml yacute thorn yuml";

/// Yields brackets, words, and strings with their quotes.
struct GmlLexer<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Iterator for GmlLexer<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        let mut rest = self.text[self.at..].trim_start();
        while rest.starts_with('#') {
            rest = rest.split_once('\n').map_or("", |(_, after)| after).trim_start();
        }
        let length = match rest.bytes().next()? {
            b'[' | b']' => Some(1),
            b'"' => rest[1..].find('"').map(|at| at + 2),
            _ => rest.find(|c: char| c.is_whitespace() || "[]\"".contains(c)),
        };
        let token = &rest[..length.unwrap_or(rest.len())];
        self.at = self.text.len() - rest.len() + token.len();
        Some(token)
    }
}

impl<'a> GmlLexer<'a> {
    /// The next key of the open list and the first token of its value, or `None` at the list's end.
    fn pair(&mut self) -> Result<Option<(&'a str, &'a str)>, SpecError> {
        match self.next() {
            None => refuse!("the text ends inside a list"),
            Some("]") => Ok(None),
            Some(key) if !is_key(key) => refuse!("expected a key, found {}", excerpt(key)),
            Some(key) => match self.next() {
                None | Some("]") => refuse!("{} has no value", excerpt(key)),
                Some(value) => Ok(Some((key, value))),
            },
        }
    }

    /// Passes over the rest of a list, and says whether it was closed.
    fn skip_list(&mut self) -> bool {
        let mut depth = 1_i64;
        self.any(|token| {
            depth += i64::from(token == "[") - i64::from(token == "]");
            depth == 0
        })
    }
}

fn is_key(token: &str) -> bool {
    token.starts_with(|c: char| c.is_alphabetic() || c == '_')
}

fn opens(text: &str) -> bool {
    let mut lexer = GmlLexer { text, at: 0 };
    let pairs = std::iter::from_fn(|| lexer.pair().ok().flatten());
    pairs.take(8).find(|(_, value)| *value == "[").is_some_and(|(key, _)| key == "graph")
}

fn first_span(text: &str) -> Option<GraphSpan> {
    let mut lexer = GmlLexer { text, at: 0 };
    let (mut key, mut start) = ("", 0);
    loop {
        match lexer.next()? {
            // A node or an edge out here is a fault, and must not be lost in silence.
            "[" if matches!(key, "graph" | "node" | "edge") => {
                let is_closed = lexer.skip_list();
                return Some(GraphSpan { range: start..lexer.at, is_closed });
            }
            "[" => _ = lexer.skip_list(),
            token => (key, start) = (token, lexer.at - token.len()),
        }
    }
}

fn parse(text: &str, graph: &mut AttributedGraph, scope: &Scope) -> Result<(), Located> {
    let mut lexer = GmlLexer { text, at: 0 };
    read_graph(&mut lexer, graph, scope).map_err(|cause| (lexer.at, cause))
}

fn read_graph(
    lexer: &mut GmlLexer,
    graph: &mut AttributedGraph,
    scope: &Scope,
) -> Result<(), SpecError> {
    if let Some((key @ ("node" | "edge"), _)) = lexer.pair()? {
        refuse!("this {key} stands outside any graph");
    }
    let (mut directed, mut names) = (false, [""; 3]);
    while let Some(pair) = lexer.pair()? {
        match pair {
            ("node", "[") => read_item(lexer, Part::Vertex, graph, scope)?,
            ("edge", "[") => read_item(lexer, Part::Edge, graph, scope)?,
            (_, "[") => _ = lexer.skip_list(),
            ("directed", value) => directed = matches!(&*text_of(value), "1" | "true"),
            ("name", name) => names[0] = name,
            ("label", name) => names[1] = name,
            ("id", name) => names[2] = name,
            ("multigraph" | "hierarchic", _) => {}
            (name, value) => graph.keep_field(name, &text_of(value), scope)?,
        }
    }
    graph.id =
        names.into_iter().map(text_of).find(|name| !name.is_empty()).unwrap_or_default().into();
    graph.edges.iter_mut().for_each(|edge| edge.label = Some(directed));
    Ok(())
}

fn read_item(
    lexer: &mut GmlLexer,
    part: Part,
    graph: &mut AttributedGraph,
    scope: &Scope,
) -> Result<(), SpecError> {
    let (mut pairs, mut caption) = (Vec::new(), None);
    while let Some(pair) = lexer.pair()? {
        match pair {
            // yEd keeps here the text that it shows.
            ("LabelGraphics", "[") => {
                while let Some(pair) = lexer.pair()? {
                    match pair {
                        (_, "[") => _ = lexer.skip_list(),
                        ("text", text) => _ = caption.get_or_insert(text),
                        _ => {}
                    }
                }
            }
            (_, "[") => _ = lexer.skip_list(),
            pair => pairs.push(pair),
        }
    }
    let value = |wanted: &str| {
        pairs.iter().find(|(key, _)| *key == wanted).map(|(_, value)| text_of(value))
    };
    let required =
        |key: &str| value(key).ok_or_else(|| SpecError::Syntax(format!("an edge has no {key}")));
    let item = match part {
        Part::Vertex => {
            // A node that no edge names needs no id.
            let id = value("id").unwrap_or_else(|| format!("#{}", graph.declared.len() + 1).into());
            graph.declare(&id, scope)?
        }
        Part::Edge => {
            let from = graph.vertex(&required("source")?, scope)?;
            let to = graph.vertex(&required("target")?, scope)?;
            graph.add_edge([from, to], None, scope)?
        }
    };
    let caption = caption.filter(|_| value("label").is_none()).map(|text| ("label", text));
    let is_structural =
        |key: &str| part == Part::Edge && ["source", "target", "key"].contains(&key);
    let mut attributes = pairs.into_iter().chain(caption).filter(|(key, _)| !is_structural(key));
    attributes.try_for_each(|(key, value)| graph.set((part, item), key, &text_of(value), scope))
}

/// A value without its quotes and entities. An `&` that starts no entity stands for itself.
fn text_of(token: &str) -> Cow<'_, str> {
    let text = token.trim_matches('"');
    let mut pieces = text.split('&');
    let mut plain = Cow::Borrowed(pieces.next().unwrap_or_default());
    for piece in pieces {
        match piece.split_once(';').and_then(|(name, rest)| Some((entity(name)?, rest))) {
            Some((character, rest)) => {
                plain.to_mut().extend([character].into_iter().chain(rest.chars()))
            }
            None => plain.to_mut().extend(["&", piece]),
        }
    }
    plain
}

fn entity(name: &str) -> Option<char> {
    if let Some(text) = quick_xml::escape::resolve_xml_entity(name) {
        return text.chars().next();
    }
    char::from_u32(match name.strip_prefix('#') {
        Some(number) if number.starts_with(['x', 'X']) => {
            u32::from_str_radix(&number[1..], 16).ok()?
        }
        Some(number) => number.parse().ok()?,
        None => 0xa0 + LATIN_1.split(' ').position(|known| known == name)? as u32,
    })
}
