//! RDF as a directed network: `rdf:type` gives types, other triples between resources are edges,
//! and literals are left out.
//!
//! The parsers are lenient, so IRIs are taken as written. A relative one without a base stays
//! relative: a vertex's name never depends on where its file lies.

use std::borrow::Cow;
use std::io::BufRead;

use foldhash::HashMap;
use oxrdf::vocab::rdf;
use oxrdf::{BlankNode, NamedOrBlankNode, Term, Triple};
use oxrdfxml::RdfXmlParser;
use oxttl::{NTriplesParser, TurtleParseError, TurtleParser};

use super::reading::Reading;
use crate::formats::ReadError;
use crate::graph::Direction;

pub(super) fn read_ntriples(text: impl BufRead, reading: &mut Reading) -> Result<(), ReadError> {
    Triples::new(reading, None).add_all(NTriplesParser::new().lenient().for_reader(text))
}

pub(super) fn read_turtle(text: impl BufRead, reading: &mut Reading) -> Result<(), ReadError> {
    let parser = TurtleParser::new().lenient().for_reader(text);
    Triples::new(reading, Some(HashMap::default())).add_all(parser)
}

pub(super) fn read_xml(text: impl BufRead, reading: &mut Reading) -> Result<(), ReadError> {
    let mut triples = Triples::new(reading, Some(HashMap::default()));
    let mut parser = RdfXmlParser::new().lenient().for_reader(text);
    while let Some(triple) = parser.next() {
        match triple {
            Ok(triple) => triples.add(triple),
            Err(cause) => {
                let at = parser.buffer_position();
                return Err(triples.reading.unreadable(format!("near byte {at}: {cause}")));
            }
        }
    }
    Ok(())
}

struct Triples<'r, 'a> {
    reading: &'r mut Reading<'a>,
    /// Parsers name unnamed nodes at random. They are numbered instead, in formats that have them.
    unnamed: Option<HashMap<u128, usize>>,
}

impl<'r, 'a> Triples<'r, 'a> {
    fn new(reading: &'r mut Reading<'a>, unnamed: Option<HashMap<u128, usize>>) -> Self {
        reading.direction = Direction::Directed;
        Self { reading, unnamed }
    }

    fn add_all(
        mut self,
        parser: impl Iterator<Item = Result<Triple, TurtleParseError>>,
    ) -> Result<(), ReadError> {
        let mut last_bad_line = 0;
        for triple in parser {
            match triple {
                Ok(triple) => self.add(triple),
                Err(TurtleParseError::Io(cause)) => return Err(self.reading.unreadable(cause)),
                Err(TurtleParseError::Syntax(cause)) => {
                    let line = cause.location().start.line + 1;
                    if std::mem::replace(&mut last_bad_line, line) != line {
                        self.reading.skip(line, cause.message().into())?;
                    }
                }
            }
        }
        Ok(())
    }

    fn add(&mut self, Triple { subject, predicate, object }: Triple) {
        let subject = match &subject {
            NamedOrBlankNode::NamedNode(node) => Cow::from(node.as_str()),
            NamedOrBlankNode::BlankNode(node) => self.name(node).into(),
        };
        let subject = self.reading.network.vertex(&subject);
        let object = match &object {
            Term::NamedNode(node) => Cow::from(node.as_str()),
            Term::BlankNode(node) => self.name(node).into(),
            Term::Literal(_) => return,
        };
        let network = &mut self.reading.network;
        if predicate == rdf::TYPE {
            network.vertex_type(subject, &object);
        } else {
            let object = network.vertex(&object);
            network.edge(subject, object);
        }
    }

    fn name(&mut self, node: &BlankNode) -> String {
        let random = node.as_ref().unique_id().filter(|&id| id > u128::from(u64::MAX));
        match (random, &mut self.unnamed) {
            (Some(id), Some(unnamed)) => {
                let next = unnamed.len() + 1;
                format!("_:#{}", unnamed.entry(id).or_insert(next))
            }
            _ => node.to_string(),
        }
    }
}
