//! gSpan text: `t # id`, then `v n label` and `e u v label` lines.

use foldhash::HashMap;

use super::blocks::{Syntax, TextBlock};
use super::entry::{FileEntry, ParsedGraph};
use crate::formats::error::{excerpt, refuse};
use crate::formats::text::{is_filler, label_of, lines_backwards};
use crate::formats::{ReadOptions, SpecError};
use crate::graph::{Edge, Graph, Label, Limits};

pub(crate) struct Gspan;

impl Syntax for Gspan {
    fn whole_records(&self, text: &str) -> usize {
        lines_backwards(text).find(|(_, line)| title(line).is_some()).map_or(0, |(start, _)| start)
    }

    fn parse(&self, block: &TextBlock, options: &ReadOptions) -> Vec<FileEntry> {
        let mut entries = Vec::new();
        let mut draft = GspanGraph::default();
        for (number, line) in block.lines() {
            let mut words = GspanWords(line);
            let outcome = match words.next() {
                Some("v" | "V") => draft.add_vertex(number, words, &options.limits),
                Some("e" | "E") => draft.add_edge(number, words, &options.limits),
                _ if is_filler(line) || is_mining_output(line) => continue,
                _ if let Some(id) = title(line) => {
                    entries.extend(draft.finish());
                    match id {
                        "-1" => entries.push(FileEntry::End),
                        _ => draft.heading = Some((id, number)),
                    }
                    continue;
                }
                _ if draft.heading.is_none() => {
                    let message = "text outside any graph is ignored".to_owned();
                    entries.push(FileEntry::Note { line: number, message });
                    continue;
                }
                _ => Err(SpecError::Syntax(format!("{} is no t, v or e line", excerpt(line)))),
            };
            if let Err(cause) = outcome {
                draft.fault.get_or_insert((number, cause));
            }
        }
        entries.extend(draft.finish());
        entries
    }
}

/// The id on a line that starts a graph. Miners write `t # id * support`.
pub(crate) fn title(line: &str) -> Option<&str> {
    let rest = line.trim_start().strip_prefix(['t', 'T'])?;
    if rest.starts_with(|c: char| c != '#' && !c.is_whitespace()) {
        return None;
    }
    let rest = rest.trim();
    let id = rest.strip_prefix('#').unwrap_or(rest);
    let counted = id.rsplit_once(" * ").filter(|(_, support)| support.parse::<u64>().is_ok());
    Some(counted.map_or(id, |(id, _)| id).trim())
}

/// Whether this is one of the lines that miners add to a pattern.
fn is_mining_output(line: &str) -> bool {
    ["x ", "x:", "Support:", "where:", "-----"].iter().any(|start| line.starts_with(start))
}

/// The rest of a line, split at ASCII space and control characters.
struct GspanWords<'a>(&'a str);

impl<'a> Iterator for GspanWords<'a> {
    type Item = &'a str;

    #[inline]
    fn next(&mut self) -> Option<&'a str> {
        let start = self.0.bytes().position(|byte| byte > b' ')?;
        let rest = &self.0[start..];
        let (word, rest) =
            rest.split_at(rest.bytes().position(|b| b <= b' ').unwrap_or(rest.len()));
        self.0 = rest;
        Some(word)
    }
}

impl GspanWords<'_> {
    #[inline]
    fn vertex_number(&mut self) -> Result<u64, SpecError> {
        let Some(word) = self.next() else { refuse!("a vertex number is missing") };
        let Ok(number) = word.parse() else { refuse!("{} is not a vertex number", excerpt(word)) };
        Ok(number)
    }

    #[inline]
    fn label(mut self) -> Result<Label, SpecError> {
        let label = self.next().unwrap_or_default();
        match self.next() {
            Some(extra) if !extra.starts_with('#') => {
                refuse!(
                    "{} follows the label {}: a label is one word",
                    excerpt(extra),
                    excerpt(label)
                )
            }
            _ => Ok(label_of(label)),
        }
    }
}

/// The graph being read. Its buffers serve the whole block.
#[derive(Default)]
struct GspanGraph<'a> {
    /// The id and the line where the graph starts.
    heading: Option<(&'a str, u64)>,
    fault: Option<(u64, SpecError)>,
    vertices: Vec<Label>,
    /// The number of vertex 0, while numbers run on from it.
    first_number: u64,
    /// The index of each vertex number, once they stop doing so.
    scattered: HashMap<u64, u32>,
    /// The line and the ends of each edge, which may come before its vertices.
    ends: Vec<[u64; 3]>,
    edge_labels: Vec<Label>,
}

impl GspanGraph<'_> {
    fn add_vertex(
        &mut self,
        line: u64,
        mut words: GspanWords,
        limits: &Limits,
    ) -> Result<(), SpecError> {
        self.heading.get_or_insert(("", line));
        let (number, label) = (words.vertex_number()?, words.label()?);
        let index = self.vertices.len();
        limits.check_graph(index + 1, 0)?;
        if index == 0 {
            self.first_number = number;
        } else if !self.scattered.is_empty()
            || number.checked_sub(self.first_number) != Some(index as u64)
        {
            if self.scattered.is_empty() {
                self.scattered
                    .extend((0..index as u32).map(|n| (self.first_number + u64::from(n), n)));
            }
            if self.scattered.insert(number, index as u32).is_some() {
                refuse!("vertex {number} is given twice");
            }
        }
        self.vertices.push(label);
        Ok(())
    }

    fn add_edge(
        &mut self,
        line: u64,
        mut words: GspanWords,
        limits: &Limits,
    ) -> Result<(), SpecError> {
        self.heading.get_or_insert(("", line));
        let (from, to, label) = (words.vertex_number()?, words.vertex_number()?, words.label()?);
        limits.check_graph(0, self.ends.len() + 1)?;
        self.ends.push([line, from, to]);
        self.edge_labels.push(label);
        Ok(())
    }

    fn finish(&mut self) -> Option<FileEntry> {
        let (id, line) = self.heading.take()?;
        let entry = match self.fault.take().map_or_else(|| self.graph(line), Err) {
            Ok(graph) => FileEntry::record(id, line, Ok(ParsedGraph::Labels(graph))),
            Err((line, cause)) => FileEntry::record(id, line, Err(cause)),
        };
        self.vertices.clear();
        self.scattered = HashMap::default();
        self.ends.clear();
        self.edge_labels.clear();
        Some(entry)
    }

    fn graph(&mut self, line: u64) -> Result<Graph, (u64, SpecError)> {
        let count = self.vertices.len();
        let mut edges = Vec::with_capacity(self.ends.len());
        for (&[line, from, to], label) in self.ends.iter().zip(self.edge_labels.drain(..)) {
            let index = |number: u64| {
                let index = if self.scattered.is_empty() {
                    let offset = number.checked_sub(self.first_number);
                    offset.filter(|&offset| offset < count as u64).map(|offset| offset as u32)
                } else {
                    self.scattered.get(&number).copied()
                };
                index.ok_or_else(|| {
                    let cause = format!("an edge names vertex {number}, which no v line gives");
                    (line, SpecError::Syntax(cause))
                })
            };
            edges.push(Edge::new(index(from)?, index(to)?, label));
        }
        let vertices = std::mem::replace(&mut self.vertices, Vec::with_capacity(count.min(256)));
        Graph::new(vertices, edges).map_err(|cause| (line, cause.into()))
    }
}
