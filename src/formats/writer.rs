//! Writes graphs so that reading them back gives the same collection, or refuses.

use std::io::{self, BufWriter, Write};

use super::error::excerpt;
use super::syntax::{gspan, sdf, smiles};
use super::table::{quote, spreadsheet_safe};
use super::{Format, GraphSpec};
use crate::chem::{self, MoleculeText};
use crate::graph::{Direction, Edge, Graph};

#[derive(Debug, thiserror::Error)]
pub(crate) enum WriteError {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error(
        "the {format} format cannot hold {what} (graph {}); jsonl holds everything",
        excerpt(id)
    )]
    CannotHold { format: Format, id: String, what: String },
    #[error("the {0} format can be read but not written")]
    ReadOnly(Format),
}

/// Buffers its output. A graph that is refused leaves nothing of itself there.
pub(crate) struct GraphWriter<W: Write> {
    out: BufWriter<W>,
    format: Format,
    direction: Direction,
    started: bool,
    flattened: bool,
    /// How many molecules lost a stereo mark in another notation, and the first of them.
    lost_stereo: Option<(u64, String)>,
}

const GRAPHML_HEADER: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="v" for="node" attr.name="label" attr.type="string"/>
  <key id="e" for="edge" attr.name="label" attr.type="string"/>
"#;

impl<W: Write> GraphWriter<W> {
    pub fn new(out: W, format: Format, direction: Direction) -> Self {
        let out = BufWriter::new(out);
        Self { out, format, direction, started: false, flattened: false, lost_stereo: None }
    }

    pub fn write(&mut self, id: &str, graph: &Graph) -> Result<(), WriteError> {
        self.start()?;
        let MoleculeText { text, keeps_stereo } = notation(self.format, graph);
        if let Some(what) = obstacle(self.format, id, graph, &text) {
            return Err(WriteError::CannotHold { format: self.format, id: id.to_owned(), what });
        }
        let plain =
            matches!(self.format, Format::Line | Format::Gspan | Format::Gfu | Format::Graphml);
        self.flattened |= plain && graph.chemistry().is_some();
        if !keeps_stereo {
            self.lost_stereo.get_or_insert_with(|| (0, excerpt(id).to_string())).0 += 1;
        }
        let out = &mut self.out;
        match self.format {
            Format::Line => write_line(out, id, graph)?,
            Format::Gspan => write_gspan(out, id, graph)?,
            Format::Gfu => write_gfu(out, id, graph)?,
            Format::Graphml => write_graphml(out, id, graph, self.direction)?,
            Format::Jsonl => write_json(out, id, graph)?,
            Format::Smiles => writeln!(out, "{} {id}", text.trim())?,
            Format::Csv => {
                writeln!(out, "{},{}", quote(text.trim()), quote(&spreadsheet_safe(id)))?
            }
            Format::Sdf => write_sdf(out, id, &text)?,
            Format::Tu | Format::Smarts | Format::Dot | Format::Gml => {
                return Err(WriteError::ReadOnly(self.format));
            }
        }
        Ok(())
    }

    /// What the user should be told about the graphs written so far.
    pub fn warning(&self) -> Option<String> {
        let lost = "keeps elements and bonds, but not charges, isotopes, hydrogen counts or stereo";
        self.flattened.then(|| format!("the {} format {lost}", self.format)).or_else(|| {
            let (count, first) = self.lost_stereo.as_ref()?;
            Some(format!(
                "some stereo marks could not be written in the {} format, and are left unspecified \
                 (molecules: {count}, the first {first})",
                self.format
            ))
        })
    }

    pub fn finish(mut self) -> Result<(), WriteError> {
        self.start()?;
        if self.format == Format::Graphml {
            self.out.write_all(b"</graphml>\n")?;
        }
        Ok(self.out.flush()?)
    }

    fn start(&mut self) -> Result<(), WriteError> {
        let header = match self.format {
            Format::Tu | Format::Smarts | Format::Dot | Format::Gml => {
                return Err(WriteError::ReadOnly(self.format));
            }
            _ if std::mem::replace(&mut self.started, true) => "",
            Format::Csv => "smiles,id\n",
            Format::Graphml => GRAPHML_HEADER,
            _ => "",
        };
        Ok(self.out.write_all(header.as_bytes())?)
    }
}

/// What there is about this graph that `format` would not give back. `text` is its
/// [`notation`].
fn obstacle(format: Format, id: &str, graph: &Graph, text: &str) -> Option<String> {
    // A NUL would make the file pass for binary.
    let one_line = |text: &str| !text.contains(['\n', '\r', '\0']);
    let trimmed = |text: &str| one_line(text) && text.trim() == text;
    let word = |text: &str| !text.contains(|c: char| c <= ' ' || c.is_whitespace());
    let starts_line = |text: &str| trimmed(text) && !text.starts_with(['\u{feff}', '\x1a']);
    let in_xml = |text: &str| !text.contains(|c| c < ' ' && !matches!(c, '\t' | '\n' | '\r'));
    let any = |_: &str| true;
    type Fits<'a> = &'a dyn Fn(&str) -> bool;
    let (id_fits, vertex_fits, edge_fits): (bool, Fits, Fits) = match format {
        Format::Jsonl | Format::Tu | Format::Smarts | Format::Dot | Format::Gml => return None,
        Format::Line => (one_line(id), &one_line, &one_line),
        Format::Graphml => (in_xml(id), &in_xml, &in_xml),
        Format::Gspan => (
            trimmed(id) && id != "-1" && gspan::title(&format!("t # {id}")) == Some(id),
            &word,
            &word,
        ),
        Format::Gfu => (
            trimmed(id),
            &|text| starts_line(text) && !text.is_empty() && !text.starts_with('#'),
            &word,
        ),
        _ if graph.chemistry().is_none() => {
            return Some("a graph that is not a molecule".to_owned());
        }
        Format::Smiles | Format::Csv if graph.vertices().is_empty() => {
            return Some("a molecule without atoms".to_owned());
        }
        Format::Smiles | Format::Csv if !fits_a_line(text.trim()) => {
            return Some("this CXSMILES extension".to_owned());
        }
        Format::Smiles => (one_line(id) && smiles::split(&format!("C {id}")).id == id, &any, &any),
        Format::Csv => (one_line(id), &any, &any),
        Format::Sdf => (starts_line(id) && !sdf::is_telltale(id), &any, &any),
    };
    if !id_fits {
        return Some("this id".to_owned());
    }
    let vertex = graph.vertices().iter().find(|label| !vertex_fits(label));
    let label =
        vertex.or_else(|| graph.edges().iter().map(|e| &e.label).find(|label| !edge_fits(label)));
    label.map(|label| format!("the label {}", excerpt(label)))
}

fn fits_a_line(text: &str) -> bool {
    !text.contains(['\n', '\r', '\0']) && smiles::split(text).id.is_empty()
}

type Written = io::Result<()>;

fn write_line(out: &mut impl Write, id: &str, graph: &Graph) -> Written {
    write!(out, "{},{},{}", quote(id), graph.vertices().len(), graph.edges().len())?;
    for label in graph.vertices() {
        write!(out, ",{}", quote(label))?;
    }
    for Edge { from, to, label } in graph.edges() {
        write!(out, ",{from},{to},{}", quote(label))?;
    }
    writeln!(out)
}

fn end_with_label(out: &mut impl Write, label: &str) -> Written {
    if label.is_empty() { writeln!(out) } else { writeln!(out, " {label}") }
}

fn write_gspan(out: &mut impl Write, id: &str, graph: &Graph) -> Written {
    writeln!(out, "t # {id}")?;
    for (number, label) in graph.vertices().iter().enumerate() {
        write!(out, "v {number}")?;
        end_with_label(out, label)?;
    }
    for Edge { from, to, label } in graph.edges() {
        write!(out, "e {from} {to}")?;
        end_with_label(out, label)?;
    }
    Ok(())
}

fn write_gfu(out: &mut impl Write, id: &str, graph: &Graph) -> Written {
    writeln!(out, "#{id}\n{}", graph.vertices().len())?;
    for label in graph.vertices() {
        writeln!(out, "{label}")?;
    }
    writeln!(out, "{}", graph.edges().len())?;
    for Edge { from, to, label } in graph.edges() {
        write!(out, "{from} {to}")?;
        end_with_label(out, label)?;
    }
    Ok(())
}

fn write_json(out: &mut impl Write, id: &str, graph: &Graph) -> Written {
    #[derive(serde::Serialize)]
    struct JsonRecord<'a> {
        id: &'a str,
        graph: GraphSpec,
    }
    serde_json::to_writer(&mut *out, &JsonRecord { id, graph: GraphSpec::from_graph(graph) })?;
    writeln!(out)
}

fn write_graphml(out: &mut impl Write, id: &str, graph: &Graph, direction: Direction) -> Written {
    // XML parsers change white space unless it is written as references.
    let escape = |text: &str| {
        let text = quick_xml::escape::escape(text);
        text.replace('\t', "&#9;").replace('\n', "&#10;").replace('\r', "&#13;")
    };
    let kind = if direction.is_directed() { "directed" } else { "undirected" };
    writeln!(out, r#"  <graph id="{}" edgedefault="{kind}">"#, escape(id))?;
    for (n, label) in graph.vertices().iter().enumerate() {
        writeln!(out, r#"    <node id="n{n}"><data key="v">{}</data></node>"#, escape(label))?;
    }
    for Edge { from, to, label } in graph.edges() {
        let data = format!(r#"<data key="e">{}</data>"#, escape(label));
        writeln!(out, r#"    <edge source="n{from}" target="n{to}">{data}</edge>"#)?;
    }
    writeln!(out, "  </graph>")
}

/// A molecule as a chemical format has it. For anything else, the text is empty.
fn notation(format: Format, graph: &Graph) -> MoleculeText {
    match (format, graph.chemistry()) {
        (Format::Smiles | Format::Csv, Some(_)) => chem::write_smiles(graph),
        (Format::Sdf, Some(_)) => chem::write_molfile(graph),
        _ => MoleculeText { text: String::new(), keeps_stereo: true },
    }
}

/// The original record, data fields included, with the id as its title.
fn write_sdf(out: &mut impl Write, id: &str, molfile: &str) -> Written {
    writeln!(out, "{id}")?;
    let mut is_skipped = sdf::skip_tracker();
    for line in molfile.lines().skip(1).take_while(|line| is_skipped(line) || line.trim() != "$$$$")
    {
        writeln!(out, "{line}")?;
    }
    writeln!(out, "$$$$")
}
