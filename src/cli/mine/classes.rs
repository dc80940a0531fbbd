//! The class of each graph, from a file.

use std::io::Read;
use std::path::Path;

use foldhash::{HashMap, HashSet};

use super::class_table::{self, ClassRow, Membership};
use crate::cli::{CliError, progress};
use crate::formats::{Input, is_tu_folder, text, tu_classes};
use crate::graph::Label;
use crate::mining::Classes;

/// Classes as a file gives them, before they are matched with a collection.
pub(super) struct ClassList {
    name: String,
    rows: Vec<ClassRow>,
    was_asked_for: bool,
}

impl ClassList {
    /// Reads `file`, or else the graph labels of `db` if it is a TUDataset that has them.
    pub fn find(file: Option<&Path>, db: &Path) -> Result<Option<Self>, CliError> {
        let path = file.unwrap_or(db);
        let classes = tu_classes(path)?;
        if classes.is_none() && !is_tu_folder(path) {
            return file.map(|file| Self::read(Input::from_argument(file))).transpose();
        }
        let row = |((id, class), line): ((String, String), u64)| ClassRow {
            line,
            cells: vec![id.into(), class.into()],
        };
        let rows = classes.into_iter().flatten().zip(1..).map(row).collect();
        Ok(Some(Self { name: path.display().to_string(), rows, was_asked_for: file.is_some() }))
    }

    fn read(input: Input) -> Result<Self, CliError> {
        let (name, mut text, mut contents) = (input.name(), text::open(input)?, String::new());
        text.read_to_string(&mut contents)
            .map_err(|cause| CliError::failed(format_args!("cannot read {name}: {cause}")))?;
        if let Some(warning) = text.progress().encoding_warning() {
            progress::warn(format_args!("{name}: {warning}"));
        }
        let rows = class_table::rows(&contents)
            .map_err(|cause| CliError::failed(format_args!("{name}: {cause}")))?;
        Ok(Self { name, rows, was_asked_for: true })
    }

    /// Matches the rows with the collection's `ids`. Labels that were merely found, and make no
    /// two classes, give `None`.
    pub fn assign(self, ids: &[Label]) -> Result<Option<Classes>, CliError> {
        let Self { name, rows, was_asked_for } = self;
        let refuse = |cause: String| Err(CliError::failed(format_args!("{name}: {cause}")));
        let known: HashSet<_> = ids.iter().map(Label::as_str).collect();
        let members = match class_table::members(&rows, &known) {
            Ok(members) => members,
            Err(cause) => return refuse(cause.to_string()),
        };

        let (mut by_id, mut strangers) = (HashMap::default(), Vec::new());
        for Membership { line, id, class } in members {
            if !known.contains(id.as_str()) {
                strangers.push(id);
            } else if !class.is_empty()
                && let Some(other) = by_id.insert(id.clone(), class.clone())
                && other != class
            {
                return refuse(format!(
                    "line {line} puts {id:?} in {class:?}, but it is in {other:?}"
                ));
            }
        }
        let classes = Classes::new(by_id);
        match (classes.names().len(), ids.first()) {
            (0 | 1, _) if !was_asked_for => return Ok(None),
            (0, Some(id)) => {
                return refuse(format!("no line names a graph of the collection, such as {id:?}"));
            }
            (0 | 1, _) => return refuse("ranking needs graphs of two classes or more".into()),
            _ => {}
        }
        if let Some(first) = strangers.first() {
            let count = strangers.len();
            progress::warn(format_args!("{name}: {count} ids name no graph, such as {first:?}"));
        }
        if let count @ 1.. = ids.len() - classes.graphs() {
            progress::warn(format_args!(
                "{name}: {count} graphs have no class, and add to no score"
            ));
        }
        Ok(Some(classes))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assign(contents: &str) -> Result<Classes, String> {
        let list = ClassList::read(Input::from_bytes(contents, "f"));
        let classes = list.and_then(|list| list.assign(&["1", "2", "3", "4"].map(Label::from)));
        classes.map(Option::unwrap).map_err(|error| error.to_string())
    }

    #[test]
    fn a_file_may_be_saved_in_many_ways() {
        for contents in [
            "1,yes\n2,yes\n3,no\n4,no",
            "id;class;\r\n1;yes;\r\n\r\n2;yes;\r\n3;no;\r\n4;no;\r\n;;\r\n",
            "\"id, or name\"\t\"class\"\n\"1\"\t\"yes\"\n2\tyes\n3\tno\n4\tno\n",
            "4  no\n 3 no\n2 yes\n1 yes\n1 yes\n",
            "yes\nyes\nno\nno\n",
            "active\nyes\nyes\nno\nno\n",
            "\"id\" \"class\"\n\"1\" \"yes\"\n\"2\" \"yes\"\n\"3\" \"no\"\n\"4\" \"no\"\n",
            "yes,1\nyes,2\nno,3\nno,4\n",
            "sep=;\nAssay 7, May\n\nresult;id\nyes;1\nyes;2\nno;3\nno;4\n",
            "My title,\n1,yes\n2,yes\n3,no\n4,no\n",
            ",result\n1,yes\n2,yes\n3,no\n4,no\n",
            ",id,result\n1,4,no\n2,3,no\n3,2,yes\n4,1,yes\n",
            "note,Class,id,mass\n\"a,\nb\",yes,1,2.5\n,yes,2\nc,no,3,1\nd,no,4,\n",
        ] {
            let classes = assign(contents).unwrap();
            assert_eq!(classes.names(), ["no", "yes"], "{contents}");
            assert_eq!(classes.separation(&["1", "2", "3"].map(Label::from)).supports, [1, 2]);
        }
    }

    #[test]
    fn a_bad_file_is_refused_with_its_cause() {
        for (contents, cause) in [
            ("1,a\n2,b,c\n", "2: expected two columns"),
            ("1,a\n2,\"b\n3,a\n4,b\n", "2: a quote is opened and never closed"),
            ("1,a\n2,\"b\n3,a\"\n4,b\n", "2: expected two columns"),
            ("1,a\n2\n3,b\n", "2: expected two columns"),
            ("id,x,y\n1,a,c\n2,b,d\n", "a header that names one column \"class\""),
            ("id,class\n1,a\n2,4-D,b\n", "3: expected two columns"),
            ("g1,1\ng2,2\ng3,1\ng4,2\n", "no line names a graph"),
            ("1,a\n2,b\n1,b\n", "line 3 puts \"1\" in \"b\""),
            ("g1,a\ng2,b\n", "no line names a graph"),
            ("", "no line names a graph"),
            ("1,a\n2,a\n", "two classes"),
            ("a\nb\n", "2 classes for 4 graphs"),
        ] {
            let error = assign(contents).err().unwrap();
            assert!(error.contains(cause), "{contents}: {error}");
        }
    }

    #[test]
    fn the_score_is_the_information_gain() {
        let classes = assign("1,a\n2,a\n3,b\n4,b\n").unwrap();
        let score =
            |ids: &str| classes.separation(&Vec::from_iter(ids.split(' ').map(Label::from))).score;
        assert_eq!([score("1 2"), score("1 3"), score("1 2 3 4")], [1.0, 0.0, 0.0]);
        assert_eq!(score("1"), 0.311_278_124);
    }
}
