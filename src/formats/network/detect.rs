//! Recognises a network's format by how its text begins.

use super::options::NetworkFormat;
use crate::formats::attributed::{DOT, GML};
use crate::formats::format::without_compression_suffix;

/// The format, or else why the text is no network. Formats that would pass for an edge list, and
/// give a wrong one, are refused by name.
pub(super) fn format(start: &str, file_name: &str) -> Result<NetworkFormat, String> {
    let foreign = |name| {
        Err(format!(
            "it looks like {name}; a network is an edge list, SIF, GraphML, GML, DOT, node-link JSON or RDF \
             (--format edges reads it as an edge list anyway)"
        ))
    };
    if start.starts_with("%%MatrixMarket") {
        return foreign("a Matrix Market file");
    }
    let lines = start.lines().map(str::trim).filter(|line| is_content(line));
    let first = lines.clone().next().unwrap_or_default();
    let words: Vec<_> = first.split_whitespace().take(3).map(str::to_lowercase).collect();
    let words: Vec<_> = words.iter().map(String::as_str).collect();
    let is_named = |extension| {
        without_compression_suffix(&file_name.to_ascii_lowercase()).ends_with(extension)
    };
    let is_triple = |line: &str| line.starts_with(['<', '_']) && line.ends_with('.');
    let is_xml = ["<?xml", "<!", "<graphml", "<rdf:RDF", "<RDF", "<gexf", "<html"]
        .iter()
        .any(|opening| first.starts_with(opening));

    match words[..] {
        _ if is_xml && start.contains("graphml") => Ok(NetworkFormat::GraphMl),
        _ if is_xml && start.contains("22-rdf-syntax-ns") => Ok(NetworkFormat::RdfXml),
        _ if is_xml => foreign("XML of another kind"),
        ["@prefix" | "@base", ..] => Ok(NetworkFormat::Turtle),
        ["prefix", name, ..] if name.contains(':') => Ok(NetworkFormat::Turtle),
        ["base", iri, ..] if iri.starts_with('<') => Ok(NetworkFormat::Turtle),
        _ if is_named(".ttl") => Ok(NetworkFormat::Turtle),
        _ if is_named(".nt") => Ok(NetworkFormat::NTriples),
        // N-Triples is a subset of Turtle.
        _ if first.starts_with(['<', '_']) && lines.take(20).any(is_triple) => {
            Ok(NetworkFormat::Turtle)
        }
        _ if first.starts_with('<') && first.ends_with([';', ',']) => Ok(NetworkFormat::Turtle),
        _ if first == "{"
            || first.strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"')) =>
        {
            Ok(NetworkFormat::Json)
        }
        _ if first == "[" || first.starts_with("[{") => foreign("a JSON array"),
        ["t", "#", ..] => foreign("a gSpan collection"),
        ["*vertices" | "*network", ..] => foreign("a Pajek file"),
        _ if (DOT.opens)(start) || is_named(".dot") || is_named(".gv") => Ok(NetworkFormat::Dot),
        _ if (GML.opens)(start) || is_named(".gml") => Ok(NetworkFormat::Gml),
        _ if is_named(".sif") => Ok(NetworkFormat::Sif),
        _ => Ok(NetworkFormat::Edges),
    }
}

/// False for a blank line, a comment, and the fence around text pasted from Markdown.
pub(super) fn is_content(line: &str) -> bool {
    !line.is_empty() && !["#", "%", "//", "```"].iter().any(|mark| line.starts_with(mark))
}
