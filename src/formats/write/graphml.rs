//! Writes GraphML.

use std::io::{self, Write};

use foldhash::HashMap;

use crate::fields::{Number, Value};
use crate::graph::{Direction, Edge, Graph};

pub(super) const HEADER: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="v" for="node" attr.name="label" attr.type="string"/>
  <key id="e" for="edge" attr.name="label" attr.type="string"/>
"#;

/// The number of the key for each field and type. A key is declared before the first graph that
/// needs it, since the graphs are not known beforehand.
#[derive(Default)]
pub(super) struct FieldKeys(HashMap<(String, &'static str), usize>);

pub(super) fn fits_xml(text: &str) -> bool {
    !text.contains(|c| c < ' ' && !matches!(c, '\t' | '\n' | '\r'))
}

/// XML parsers change white space unless it is written as references.
fn escape(text: &str) -> String {
    let text = quick_xml::escape::escape(text);
    text.replace('\t', "&#9;").replace('\n', "&#10;").replace('\r', "&#13;")
}

fn type_of(value: &Value<'_>) -> &'static str {
    match value {
        Value::Bool(_) => "boolean",
        Value::Number(text) => match Number::parse(text) {
            Some(Number::Integer(integer)) if i64::try_from(integer).is_ok() => "long",
            Some(Number::Float(_)) => "double",
            _ => "string",
        },
        _ => "string",
    }
}

impl FieldKeys {
    /// Returns whether a field was left out, since XML cannot hold its text.
    pub fn write_graph(
        &mut self,
        out: &mut impl Write,
        id: &str,
        graph: &Graph,
        direction: Direction,
    ) -> io::Result<bool> {
        let mut data = Vec::new();
        for (name, value) in
            graph.fields().iter().filter(|(name, it)| fits_xml(name) && fits_xml(&it.text()))
        {
            let (kind, next) = (type_of(&value), self.0.len());
            let key = *self.0.entry((name.to_owned(), kind)).or_insert(next);
            if key == next {
                let name = escape(name);
                writeln!(
                    out,
                    r#"  <key id="f{key}" for="graph" attr.name="{name}" attr.type="{kind}"/>"#
                )?;
            }
            data.push(format!(r#"    <data key="f{key}">{}</data>"#, escape(&value.text())));
        }
        let kind = if direction.is_directed() { "directed" } else { "undirected" };
        writeln!(out, r#"  <graph id="{}" edgedefault="{kind}">"#, escape(id))?;
        data.iter().try_for_each(|line| writeln!(out, "{line}"))?;
        for (n, label) in graph.vertices().iter().enumerate() {
            writeln!(out, r#"    <node id="n{n}"><data key="v">{}</data></node>"#, escape(label))?;
        }
        for Edge { from, to, label } in graph.edges() {
            let data = format!(r#"<data key="e">{}</data>"#, escape(label));
            writeln!(out, r#"    <edge source="n{from}" target="n{to}">{data}</edge>"#)?;
        }
        writeln!(out, "  </graph>")?;
        Ok(data.len() < graph.fields().len())
    }
}
