//! A TUDataset folder: `NAME_A.txt`, `NAME_graph_indicator.txt` and optional files of labels.
//!
//! Edges may come in any order, so this is the one format that is read whole before its first
//! graph is handed on. A fault in any file stops the load, as it shifts every row after it.

use std::io::BufRead;
use std::path::{Path, PathBuf};

use super::entry::{FileEntry, ParseJob, ParseJobs, ParsedGraph};
use crate::formats::error::excerpt;
use crate::formats::table::{is_excel_hint, unquoted, whole_number};
use crate::formats::text::{self, Input, is_filler};
use crate::formats::{ReadError, ReadOptions, SpecError};
use crate::graph::{Edge, Graph, Label};

const GRAPHS_IN_A_JOB: usize = 256;

/// The path of a data set's files, up to the `_` before their part.
struct DataSet(PathBuf);

impl DataSet {
    /// The data set that has `path` as its file of edges.
    fn of_file(path: &Path) -> Option<Self> {
        let name = path.file_name()?.to_str()?.trim_end_matches(".gz").strip_suffix("_A.txt")?;
        Some(Self(path.with_file_name(name))).filter(|set| set.part("graph_indicator").is_some())
    }

    /// Also looks where unzipping and PyTorch Geometric put the files.
    fn find(path: &Path) -> Option<Self> {
        let folders =
            [path.to_owned(), path.join("raw"), path.join(path.file_name().unwrap_or_default())];
        let files =
            folders.into_iter().filter_map(|folder| folder.read_dir().ok()).flatten().flatten();
        let sets = files.filter_map(|file| Self::of_file(&file.path()));
        Self::of_file(path).or_else(|| sets.min_by(|a, b| a.0.cmp(&b.0)))
    }

    fn part(&self, part: &str) -> Option<PathBuf> {
        let with = |ending: &str| {
            let mut path = self.0.clone().into_os_string();
            path.push(format!("_{part}{ending}"));
            PathBuf::from(path)
        };
        [with(".txt"), with(".txt.gz")].into_iter().find(|path| path.is_file())
    }

    /// Calls `take` on each row of a part, and returns how many there were if the part exists.
    fn rows(
        &self,
        part: &str,
        mut take: impl FnMut(&str) -> Result<(), String>,
    ) -> Result<Option<usize>, ReadError> {
        let Some(path) = self.part(part) else { return Ok(None) };
        let mut text = text::open(Input::Path(path))?;
        let (mut row, mut rows) = (String::new(), 0);
        for line in 1u64.. {
            row.clear();
            if text.read_line(&mut row).map_err(|cause| ReadError::io(text.name(), cause))? == 0 {
                break;
            }
            if !is_filler(&row) && !is_excel_hint(row.trim()) {
                rows += 1;
                take(row.trim()).map_err(|cause| {
                    ReadError::unusable(text.name(), format!("line {line}: {cause}"))
                })?;
            }
        }
        Ok(Some(rows))
    }

    /// The labels in a part, which must have `expected` rows if it exists.
    fn labels(&self, part: &str, expected: Option<usize>) -> Result<Vec<Label>, ReadError> {
        let mut labels = Vec::new();
        let found = self.rows(part, |row| {
            labels.push(Label::new(unquoted(row)));
            Ok(())
        })?;
        if let (Some(found), Some(expected)) = (found, expected)
            && found != expected
        {
            let file = self.part(part).unwrap_or_default().display().to_string();
            return Err(ReadError::unusable(
                &file,
                format!("{found} rows, where {expected} are needed"),
            ));
        }
        Ok(labels)
    }
}

/// Whether `path` holds a TUDataset, rather than, say, a service's data.
pub(crate) fn is_tu_folder(path: &Path) -> bool {
    DataSet::find(path).is_some()
}

pub(crate) fn is_part(path: &Path) -> bool {
    DataSet::of_file(path).is_some()
}

/// The id and the class of each graph, if `path` is a TUDataset that has graph labels.
pub(crate) fn tu_classes(path: &Path) -> Result<Option<Vec<(String, String)>>, ReadError> {
    let Some(set) = DataSet::find(path) else { return Ok(None) };
    let labels = set.labels("graph_labels", None)?;
    let classes = (1u64..).zip(&labels).map(|(id, class)| (id.to_string(), class.to_string()));
    Ok((!labels.is_empty()).then(|| classes.collect()))
}

#[derive(Default)]
struct TuGraph {
    id: u64,
    /// The row of its first vertex in the graph indicator.
    line: u64,
    vertices: Vec<Label>,
    edges: Vec<Edge<Label>>,
}

pub(crate) fn jobs(path: &Path, options: &ReadOptions) -> Result<ParseJobs, ReadError> {
    let set = DataSet::find(path).ok_or_else(|| {
        let cause = "a folder must be a TUDataset, with NAME_A.txt and NAME_graph_indicator.txt";
        ReadError::unusable(&path.display().to_string(), cause)
    })?;
    let mut drafts = read(&set)?.into_iter();
    let ReadOptions { direction, limits, .. } = *options;
    let entry = move |TuGraph { id, line, vertices, edges }| {
        // An undirected edge is listed from both of its ends.
        let mut edges: Vec<_> =
            edges.into_iter().map(|edge: Edge<Label>| edge.oriented(direction)).collect();
        edges.sort_unstable();
        edges.dedup();
        let checked = limits.check_graph(vertices.len(), edges.len()).map_err(SpecError::from);
        let body = checked.and_then(|()| Ok(ParsedGraph::Labels(Graph::new(vertices, edges)?)));
        FileEntry::record(&id.to_string(), line, body)
    };
    Ok(Box::new(std::iter::from_fn(move || {
        let some: Vec<_> = drafts.by_ref().take(GRAPHS_IN_A_JOB).collect();
        (!some.is_empty())
            .then(|| Ok(Box::new(move || some.into_iter().map(entry).collect()) as ParseJob))
    })))
}

fn read(set: &DataSet) -> Result<Vec<TuGraph>, ReadError> {
    let mut drafts = Vec::<TuGraph>::new();
    let mut draft_of_id = foldhash::HashMap::default();
    // The draft that each vertex of the data set belongs to, and its number there.
    let mut places = Vec::new();
    set.rows("graph_indicator", |row| {
        let id = whole_number(unquoted(row).trim());
        let id = id.ok_or_else(|| format!("{} is not a graph number", excerpt(row)))?;
        let draft = *draft_of_id.entry(id).or_insert_with(|| {
            drafts.push(TuGraph { id, line: places.len() as u64 + 1, ..TuGraph::default() });
            drafts.len() - 1
        });
        places.push((draft, drafts[draft].vertices.len() as u32));
        drafts[draft].vertices.push(Label::default());
        Ok(())
    })?;
    for (label, &(draft, vertex)) in
        set.labels("node_labels", Some(places.len()))?.into_iter().zip(&places)
    {
        drafts[draft].vertices[vertex as usize] = label;
    }

    let mut ends = Vec::new();
    set.rows("A", |row| {
        let words = row.split([',', ';', ' ', '\t', '"']).filter(|word| !word.is_empty());
        let mut found = words.map(|word| places.get(whole_number::<usize>(word)?.checked_sub(1)?));
        match (found.next(), found.next(), found.next()) {
            (Some(Some(from)), Some(Some(to)), None) if from.0 == to.0 => {
                ends.push((from.0, from.1, to.1))
            }
            (Some(Some(_)), Some(Some(_)), None) => {
                return Err(format!("{} joins two graphs", excerpt(row)));
            }
            _ => {
                return Err(format!(
                    "{} is not two vertices from 1 to {}",
                    excerpt(row),
                    places.len()
                ));
            }
        }
        Ok(())
    })?;
    let mut labels = set.labels("edge_labels", Some(ends.len()))?.into_iter();
    for (draft, from, to) in ends {
        drafts[draft].edges.push(Edge::new(from, to, labels.next().unwrap_or_default()));
    }
    Ok(drafts)
}
