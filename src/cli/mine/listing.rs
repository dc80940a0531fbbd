//! Writes patterns. JSON Lines and gSpan text can be read again, as a collection or as queries.

use std::io::{self, IsTerminal, Write};

use clap::ValueEnum;
use serde::{Serialize, Serializer};

use crate::chem;
use crate::cli::CliError;
use crate::cli::output::{Stdout, printable, stdout, write_csv_row};
use crate::formats::{Format, GraphSpec, GraphWriter};
use crate::graph::dfs_code::CanonicalCode;
use crate::graph::{Contents, Direction, Edge, Graph, Label};
use crate::mining::{Classes, MinedPattern, Separation};

#[derive(Clone, Copy, clap::Args)]
#[command(next_help_heading = "Output", about = None, long_about = None)]
pub(super) struct ListingFlags {
    /// How to write patterns [default: table on a terminal, otherwise jsonl]
    #[arg(long, value_name = "FORMAT")]
    output: Option<ListingStyle>,
    /// Add the ids of the graphs that contain each pattern
    #[arg(long)]
    pub supporting_ids: bool,
    /// Add each pattern as SMARTS; for molecules
    #[arg(long)]
    smarts: bool,
    /// Add a hash that is the same for isomorphic patterns, in any run on any collection
    #[arg(long)]
    hash: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum ListingStyle {
    Table,
    Jsonl,
    Csv,
    Gspan,
}

/// A pattern with what is to be said about it.
pub(super) struct ListedPattern {
    pattern: MinedPattern,
    separation: Option<Separation>,
}

impl ListedPattern {
    pub fn new(mut pattern: MinedPattern, separation: Option<Separation>) -> Self {
        if let Some(ids) = &mut pattern.ids {
            // Shorter first, which puts numbers in their order.
            ids.sort_by(|a, b| a.len().cmp(&b.len()).then_with(|| a.cmp(b)));
        }
        Self { pattern, separation }
    }
}

#[derive(Serialize)]
struct PatternLine<'a> {
    id: String,
    support: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    score: Option<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty", serialize_with = "as_map")]
    classes: Vec<(&'a Label, &'a u64)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    hash: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    smarts: Option<String>,
    graph: GraphSpec,
    #[serde(skip_serializing_if = "Option::is_none")]
    ids: Option<&'a [Label]>,
}

fn as_map<S: Serializer>(pairs: &[(&Label, &u64)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(pairs.iter().copied())
}

pub(super) struct PatternListing<'a> {
    out: Stdout,
    style: ListingStyle,
    flags: ListingFlags,
    direction: Direction,
    class_names: &'a [Label],
    /// The least width of each column of a table.
    widths: Vec<usize>,
}

impl<'a> PatternListing<'a> {
    pub fn new(
        flags: &ListingFlags,
        direction: Direction,
        contents: Option<Contents>,
        classes: Option<&'a Classes>,
    ) -> Result<Self, CliError> {
        let default =
            if io::stdout().is_terminal() { ListingStyle::Table } else { ListingStyle::Jsonl };
        let (style, mut flags) = (flags.output.unwrap_or(default), *flags);
        if flags.smarts && contents == Some(Contents::Graphs) {
            return Err(CliError::usage(
                "--smarts needs molecules, and these are plain graphs; \
                 if their labels are elements and bond orders, add --molecules",
            ));
        }
        if style == ListingStyle::Gspan && (flags.smarts || flags.hash) {
            return Err(CliError::usage("gSpan text has no place for --smarts or --hash"));
        }
        flags.smarts |= style == ListingStyle::Table && contents == Some(Contents::Molecules);
        let class_names = classes.map_or(&[][..], Classes::names);
        let mut listing =
            Self { out: stdout()?, style, flags, direction, class_names, widths: Vec::new() };
        if matches!(style, ListingStyle::Table | ListingStyle::Csv) {
            let header = listing.header();
            listing.widths = header.iter().map(|name| name.chars().count().max(7)).collect();
            listing.write_row(&header)?;
        }
        Ok(listing)
    }

    pub fn write(&mut self, entry: &ListedPattern) -> Result<(), CliError> {
        let ListedPattern { pattern: MinedPattern { number, support, graph, ids }, separation } =
            entry;
        let hash = || CanonicalCode::of(graph, self.direction).stable_hash();
        let supports = separation.as_ref().map_or(&[][..], |separation| &separation.supports);
        let line = PatternLine {
            id: format!("p{number}"),
            support: *support,
            score: separation.as_ref().map(|separation| separation.score),
            classes: self.class_names.iter().zip(supports).collect(),
            hash: self.flags.hash.then(|| format!("{:016x}", hash())),
            smarts: self.flags.smarts.then(|| chem::write_smarts(graph)),
            graph: GraphSpec::from_labels(graph),
            ids: ids.as_deref(),
        };
        match self.style {
            ListingStyle::Gspan => self.write_gspan(&line, graph)?,
            ListingStyle::Table | ListingStyle::Csv => self.write_row(&self.cells(line, graph))?,
            ListingStyle::Jsonl => {
                serde_json::to_writer(&mut self.out, &line).map_err(io::Error::from)?;
                self.out.write_all(b"\n")?;
            }
        }
        Ok(())
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    /// On a terminal, SMARTS says all that the graph would.
    fn shows_graph(&self) -> bool {
        self.style == ListingStyle::Csv || !self.flags.smarts
    }

    fn header(&self) -> Vec<String> {
        let mut names = Vec::from(["id", "support", "edges"].map(String::from));
        names.extend((!self.class_names.is_empty()).then(|| "score".into()));
        names.extend(self.class_names.iter().map(|class| format!("in {class}")));
        let ListingFlags { hash, smarts, supporting_ids, .. } = self.flags;
        let optional = [
            (hash, "hash"),
            (smarts, "smarts"),
            (self.shows_graph(), "graph"),
            (supporting_ids, "ids"),
        ];
        names.extend(optional.into_iter().filter(|(shown, _)| *shown).map(|(_, name)| name.into()));
        names
    }

    fn cells(&self, line: PatternLine, graph: &Graph) -> Vec<String> {
        fn json(value: &impl Serialize) -> String {
            serde_json::to_string(value).expect("labels and numbers can be written")
        }
        let is_table = self.style == ListingStyle::Table;
        let mut cells = vec![line.id, line.support.to_string(), graph.edges().len().to_string()];
        let decimals = if is_table { 4 } else { 9 };
        cells.extend(line.score.map(|score| format!("{score:.decimals$}")));
        cells.extend(line.classes.iter().map(|(_, support)| support.to_string()));
        cells.extend(line.hash.into_iter().chain(line.smarts));
        if self.shows_graph() {
            cells.push(if is_table { one_line(graph, self.direction) } else { json(&line.graph) });
        }
        cells.extend(line.ids.map(|ids| if is_table { ids.join(", ") } else { json(&ids) }));
        cells
    }

    fn write_row(&mut self, cells: &[String]) -> io::Result<()> {
        if self.style == ListingStyle::Csv {
            return write_csv_row(&mut self.out, cells.iter().map(String::as_str));
        }
        let pad = |(cell, &width): (&String, _)| format!("{:width$}", printable(cell));
        let cells: Vec<_> = cells.iter().zip(&self.widths).map(pad).collect();
        writeln!(self.out, "{}", cells.join("  ").trim_end())
    }

    /// As gSpan itself writes: the support after a star, and the graphs on a line of `x`.
    fn write_gspan(&mut self, line: &PatternLine, graph: &Graph) -> Result<(), CliError> {
        let mut text = Vec::new();
        let mut writer = GraphWriter::new(&mut text, Format::Gspan, self.direction);
        writer.write(&line.id, graph)?;
        writer.finish()?;
        writeln!(self.out, "t # {} * {}", line.id, line.support)?;
        let mut below_title = text.split_inclusive(|&byte| byte == b'\n').skip(1);
        below_title.try_for_each(|row| self.out.write_all(row))?;
        if let Some(ids) = line.ids {
            writeln!(self.out, "x: {}", printable(&ids.join(" ")))?;
        }
        Ok(())
    }
}

/// A pattern on one line, such as `(0 A)-b-(1 B)--(2 A), (2)--(0)`. Its edges are in DFS order.
fn one_line(graph: &Graph, direction: Direction) -> String {
    let mut is_named = vec![false; graph.vertices().len()];
    let mut name = |vertex: u32| {
        let label = &graph.vertices()[vertex as usize];
        if std::mem::replace(&mut is_named[vertex as usize], true) || label.is_empty() {
            format!("({vertex})")
        } else {
            format!("({vertex} {label})")
        }
    };
    let (mut text, mut at) = (String::new(), None);
    for &Edge { from, to, ref label } in graph.edges() {
        let is_against = at == Some(to) && from != to;
        let (near, far) = if is_against { (to, from) } else { (from, to) };
        if at != Some(near) {
            text += if at.is_some() { ", " } else { "" };
            text += &name(near);
        }
        text += &match (direction, is_against) {
            (Direction::Undirected, _) => format!("-{label}-"),
            (Direction::Directed, false) => format!("-{label}->"),
            (Direction::Directed, true) => format!("<-{label}-"),
        };
        text += &name(far);
        at = Some(far);
    }
    text
}
