//! Writes graphs so that reading them back gives the same collection, or refuses.

mod graphml;

use std::io::{self, BufWriter, Write};

use super::error::excerpt;
use super::spec::{data_items, fields_in_text};
use super::syntax::{gspan, sdf, smiles};
use super::table::{TableSpool, field_cell, quote, spreadsheet_safe};
use super::{Format, GraphSpec};
use crate::chem::{self, MoleculeText};
use crate::fields::Fields;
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
    is_brief: bool,
    /// In SMILES, the fields follow the id.
    has_columns: bool,
    flattened: bool,
    /// How many molecules lost a stereo mark in another notation, and the first of them.
    lost_stereo: Option<(u64, String)>,
    /// Some field has been left out or changed.
    lost_fields: bool,
    /// The rows of a CSV file, until its header is known.
    table: Option<TableSpool>,
    keys: graphml::FieldKeys,
}

impl<W: Write> GraphWriter<W> {
    pub fn new(out: W, format: Format, direction: Direction) -> Self {
        let (started, is_brief, has_columns, flattened, lost_fields, table, keys, lost_stereo) =
            Default::default();
        let out = BufWriter::new(out);
        Self {
            out,
            format,
            direction,
            started,
            is_brief,
            has_columns,
            flattened,
            lost_fields,
            table,
            keys,
            lost_stereo,
        }
    }

    /// JSON will not repeat the data items of an SD record as `fields`.
    pub fn brief(self) -> Self {
        Self { is_brief: true, ..self }
    }

    /// In SMILES, the values of the fields will follow the id, after tabs. If graphs differ in their
    /// fields, the columns are lined up under a header.
    pub fn with_columns(mut self, do_fields_differ: bool) -> io::Result<Self> {
        self.has_columns = self.format == Format::Smiles;
        self.table =
            (self.has_columns && do_fields_differ).then(|| TableSpool::new("\t")).transpose()?;
        Ok(self)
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
        let has_room =
            matches!(self.format, Format::Jsonl | Format::Csv | Format::Sdf | Format::Graphml);
        self.lost_fields |= !has_room && !self.has_columns && !graph.fields().is_empty();
        let out = &mut self.out;
        match self.format {
            Format::Line => write_line(out, id, graph)?,
            Format::Gspan => write_gspan(out, id, graph)?,
            Format::Gfu => write_gfu(out, id, graph)?,
            Format::Graphml => {
                self.lost_fields |= self.keys.write_graph(out, id, graph, self.direction)?
            }
            Format::Jsonl => write_json(out, id, graph, self.is_brief)?,
            Format::Smiles if self.has_columns => {
                let start = format!("{}\t{id}", text.trim());
                let cells =
                    graph.fields().iter().map(|(name, value)| (name, tabbed_cell(&value.text())));
                match &mut self.table {
                    Some(table) => table.push(&start, cells)?,
                    None => {
                        writeln!(out, "{}", cells.fold(start, |row, (_, cell)| row + "\t" + &cell))?
                    }
                }
            }
            Format::Smiles => writeln!(out, "{} {id}", text.trim())?,
            Format::Csv => {
                let start = format!("{},{}", quote(text.trim()), quote(&spreadsheet_safe(id)));
                let cells = graph.fields().iter().map(|(name, value)| (name, field_cell(&value)));
                self.table.as_mut().expect("`start` has made it").push(&start, cells)?;
            }
            Format::Sdf => self.lost_fields |= write_sdf(out, id, &text, graph)?,
            Format::Tu | Format::Smarts | Format::Dot | Format::Gml => {
                return Err(WriteError::ReadOnly(self.format));
            }
        }
        Ok(())
    }

    /// What the user should be told about the graphs written so far.
    pub fn warning(&self) -> Option<String> {
        let of_atoms =
            "keeps elements and bonds, but not charges, isotopes, hydrogen counts or stereo";
        let of_fields = match self.format {
            Format::Sdf => "cannot hold some lines of fields, which now start with ' or a space",
            Format::Graphml => "cannot hold fields that have control characters",
            _ => "holds no fields; jsonl, csv, sdf and graphml do",
        };
        let losses = [(self.flattened, of_atoms), (self.lost_fields, of_fields)].into_iter();
        let losses = losses
            .filter(|(is, _)| *is)
            .map(|(_, what)| format!("the {} format {what}", self.format));
        let of_stereo = self.lost_stereo.as_ref().map(|(count, first)| {
            format!(
                "some stereo marks could not be written in the {} format, and are left unspecified \
                 (molecules: {count}, the first {first})",
                self.format
            )
        });
        losses.chain(of_stereo).reduce(|one, other| format!("{one}; {other}"))
    }

    pub fn finish(mut self) -> Result<(), WriteError> {
        self.start()?;
        if self.format == Format::Graphml {
            self.out.write_all(b"</graphml>\n")?;
        }
        if let Some(table) = self.table {
            let (start, delimiter) =
                if self.has_columns { ("SMILES\tid", "\t") } else { ("smiles,id", ",") };
            let names = table
                .names()
                .iter()
                .map(|name| format!("{delimiter}{}", quote(&spreadsheet_safe(name))));
            writeln!(self.out, "{start}{}", names.collect::<String>())?;
            table.finish(&mut self.out)?;
        }
        Ok(self.out.flush()?)
    }

    fn start(&mut self) -> Result<(), WriteError> {
        let header = match self.format {
            Format::Tu | Format::Smarts | Format::Dot | Format::Gml => {
                return Err(WriteError::ReadOnly(self.format));
            }
            _ if std::mem::replace(&mut self.started, true) => "",
            Format::Csv => {
                self.table = Some(TableSpool::new(",")?);
                ""
            }
            Format::Graphml => graphml::HEADER,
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
    let in_xml = graphml::fits_xml;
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

fn write_json(out: &mut impl Write, id: &str, graph: &Graph, is_brief: bool) -> Written {
    #[derive(serde::Serialize)]
    struct JsonRecord<'a> {
        id: &'a str,
        graph: GraphSpec,
    }
    let spec = GraphSpec::from_graph(graph);
    let graph = if is_brief { spec } else { spec.with_all_fields() };
    serde_json::to_writer(&mut *out, &JsonRecord { id, graph })?;
    writeln!(out)
}

fn tabbed_cell(text: &str) -> String {
    if text.contains(['\t', '\n', '\r', '"']) { quote(text).into() } else { text.to_owned() }
}

/// A molecule as a chemical format has it. For anything else, the text is empty.
fn notation(format: Format, graph: &Graph) -> MoleculeText {
    match (format, graph.chemistry()) {
        (Format::Smiles | Format::Csv, Some(_)) => chem::write_smiles(graph),
        (Format::Sdf, Some(_)) => chem::write_molfile(graph),
        _ => MoleculeText { text: String::new(), keeps_stereo: true },
    }
}

/// The original record, with the id as its title and the graph's fields as its data items. Returns
/// whether one had to be changed.
fn write_sdf(out: &mut impl Write, id: &str, molfile: &str, graph: &Graph) -> io::Result<bool> {
    let (molecule, items) = data_items::split(molfile);
    let is_whole = !items.contains("$DTYPE") && *graph.fields() == fields_in_text(graph);
    let (kept, added) =
        if is_whole { (molfile, &Fields::default()) } else { (molecule, graph.fields()) };
    writeln!(out, "{id}")?;
    let mut is_skipped = data_items::skip_tracker();
    for line in kept.lines().skip(1).take_while(|line| is_skipped(line) || line.trim() != "$$$$") {
        writeln!(out, "{line}")?;
    }
    let is_changed = data_items::write(out, added)?;
    writeln!(out, "$$$$").map(|()| is_changed)
}
