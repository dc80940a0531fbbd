//! A TUDataset folder: `NAME_A.txt`, `NAME_graph_indicator.txt` and optional files of labels.
//!
//! Edges may come in any order, so this is the one format that is read whole before its first
//! graph is handed on. A fault in any file stops the load, as it shifts every row after it.

use std::io::BufRead;
use std::path::{Path, PathBuf};

use super::entry::{FileEntry, ParseJob, ParseJobs, ParsedGraph};
use crate::fields::{DecimalMark, Value};
use crate::formats::error::excerpt;
use crate::formats::format::without_compression_suffix;
use crate::formats::input::{self, ByteStream, Input};
use crate::formats::table::{is_excel_hint, unquoted, whole_number};
use crate::formats::text::{self, is_filler};
use crate::formats::{ReadError, ReadOptions, SpecError};
use crate::graph::{Edge, Graph, Label, Limits};

const GRAPHS_IN_A_JOB: usize = 256;

/// The path of a data set's files, up to the `_` before their part.
struct PathStem(PathBuf);

impl PathStem {
    /// The data set that has `path` as its file of edges.
    fn of_file(path: &Path) -> Option<Self> {
        let name =
            without_compression_suffix(path.file_name()?.to_str()?).strip_suffix("_A.txt")?;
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
        [".txt", ".txt.gz", ".txt.zst", ".txt.bz2", ".txt.xz"]
            .into_iter()
            .map(with)
            .find(|path| path.is_file())
    }
}

/// The files of a data set that have not been read yet, by the names of their parts.
pub(crate) struct DataSet {
    parts: Vec<(&'static str, ByteStream)>,
    /// Whether it comes from an archive, whose size says little about the memory that it needs.
    is_packed: bool,
}

const PARTS: [&str; 5] = ["A", "graph_indicator", "node_labels", "edge_labels", "graph_labels"];

impl DataSet {
    pub fn in_folder(path: &Path) -> Result<Self, ReadError> {
        let stem = PathStem::find(path).ok_or_else(|| {
            let cause =
                "a folder must be a TUDataset, with NAME_A.txt and NAME_graph_indicator.txt";
            ReadError::unusable(&path.display().to_string(), cause)
        })?;
        let open =
            |part| Some(ByteStream::open(Input::Path(stem.part(part)?)).map(|file| (part, file)));
        Ok(Self {
            parts: PARTS.into_iter().filter_map(open).collect::<Result<_, _>>()?,
            is_packed: false,
        })
    }

    /// Removes the files of a data set from the members of an archive, if they hold one.
    pub fn take_from(members: &mut Vec<ByteStream>) -> Option<Self> {
        let part_of = |member: &ByteStream, stem: &str| {
            let part = without_compression_suffix(&member.name)
                .strip_prefix(stem)?
                .strip_suffix(".txt")?;
            Some(PARTS.into_iter().find(|known| *known == part))
        };
        let names = members.iter().map(|member| without_compression_suffix(&member.name));
        let stem =
            names.filter_map(|name| name.strip_suffix("graph_indicator.txt")).next()?.to_owned();
        members.iter().find(|member| part_of(member, &stem) == Some(Some("A")))?;
        let own = members.extract_if(.., |member| part_of(member, &stem).is_some());
        let parts = own.filter_map(|member| Some((part_of(&member, &stem)??, member)));
        Some(Self { parts: parts.collect(), is_packed: true })
    }

    fn file_name(&self, part: &str) -> String {
        self.parts.iter().find(|it| it.0 == part).map(|it| it.1.name.clone()).unwrap_or_default()
    }

    /// Calls `take` on each row of a part, and returns how many there were if the part exists.
    fn rows(
        &mut self,
        part: &str,
        mut take: impl FnMut(&str) -> Result<(), String>,
    ) -> Result<Option<usize>, ReadError> {
        let Some(at) = self.parts.iter().position(|it| it.0 == part) else { return Ok(None) };
        let mut text = text::open_stream(self.parts.swap_remove(at).1)?;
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
    fn labels(&mut self, part: &str, expected: Option<usize>) -> Result<Vec<Label>, ReadError> {
        let (mut labels, file) = (Vec::new(), self.file_name(part));
        let found = self.rows(part, |row| {
            if expected.is_none_or(|expected| labels.len() < expected) {
                labels.push(Label::new(unquoted(row)));
            }
            Ok(())
        })?;
        if let (Some(found), Some(expected)) = (found, expected)
            && found != expected
        {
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
    PathStem::find(path).is_some()
}

pub(crate) fn is_part(path: &Path) -> bool {
    PathStem::of_file(path).is_some()
}

/// The id and the class of each graph, if `path` is a TUDataset, or a zip of one, with graph labels.
pub(crate) fn tu_classes(path: &Path) -> Result<Option<Vec<(String, String)>>, ReadError> {
    let is_zip =
        path.is_file() && path.extension().is_some_and(|it| it.eq_ignore_ascii_case("zip"));
    let set = if is_zip {
        DataSet::take_from(&mut input::files(ByteStream::open(Input::Path(path.into()))?)?)
    } else {
        is_tu_folder(path).then(|| DataSet::in_folder(path)).transpose()?
    };
    let Some(mut set) = set else { return Ok(None) };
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
    class: Label,
}

impl DataSet {
    pub fn jobs(mut self, options: &ReadOptions) -> Result<ParseJobs, ReadError> {
        let limits = self.is_packed.then_some(options.limits);
        let mut drafts = read(&mut self, limits)?.into_iter();
        let ReadOptions { direction, limits, .. } = *options;
        let entry = move |TuGraph { id, line, vertices, edges, class }| {
            // An undirected edge is listed from both of its ends.
            let mut edges: Vec<_> =
                edges.into_iter().map(|edge: Edge<Label>| edge.oriented(direction)).collect();
            edges.sort_unstable();
            edges.dedup();
            let checked = limits.check_graph(vertices.len(), edges.len()).map_err(SpecError::from);
            let fields =
                [("class", Value::of_cell(&class, DecimalMark::Point))].into_iter().collect();
            let graph = checked.and_then(|()| Ok(Graph::new(vertices, edges)?.with_fields(fields)));
            let body = graph.map(ParsedGraph::Labels);
            FileEntry::record(&id.to_string(), line, body).with_stock_id(true)
        };
        Ok(Box::new(std::iter::from_fn(move || {
            let some: Vec<_> = drafts.by_ref().take(GRAPHS_IN_A_JOB).collect();
            (!some.is_empty())
                .then(|| Ok(Box::new(move || some.into_iter().map(entry).collect()) as ParseJob))
        })))
    }
}

/// With `limits`, a graph past them stops the reading before it has taken its memory.
fn read(set: &mut DataSet, limits: Option<Limits>) -> Result<Vec<TuGraph>, ReadError> {
    let check = |vertices, edges| {
        limits.map_or(Ok(()), |it| it.check_graph(vertices, edges)).map_err(|it| it.to_string())
    };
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
        check(drafts[draft].vertices.len(), 0)
    })?;
    for (label, &(draft, vertex)) in
        set.labels("node_labels", Some(places.len()))?.into_iter().zip(&places)
    {
        drafts[draft].vertices[vertex as usize] = label;
    }

    let (mut ends, mut rows) = (Vec::new(), vec![0; drafts.len()]);
    set.rows("A", |row| {
        let words = row.split([',', ';', ' ', '\t', '"']).filter(|word| !word.is_empty());
        let mut found = words.map(|word| places.get(whole_number::<usize>(word)?.checked_sub(1)?));
        match (found.next(), found.next(), found.next()) {
            (Some(Some(from)), Some(Some(to)), None) if from.0 == to.0 => {
                // An undirected edge takes two rows.
                rows[from.0] += 1;
                check(0, rows[from.0] / 2)?;
                ends.push((from.0, from.1, to.1));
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
    let classes = set.labels("graph_labels", None)?;
    for draft in &mut drafts {
        let class = (draft.id as usize).checked_sub(1).and_then(|row| classes.get(row));
        draft.class = class.cloned().unwrap_or_default();
    }
    Ok(drafts)
}
