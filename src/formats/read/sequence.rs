//! The part of reading that must see records in order: ids, and what is said once for a file.

use std::sync::Arc;

use foldhash::HashSet;

use crate::formats::error::excerpt;
use crate::formats::id_set::SeenIds;
use crate::formats::input::ReadProgress;
use crate::formats::syntax::entry::{FileEntry, Parsed};
use crate::formats::{EarlierIds, Format, ReadError, Warning};

#[derive(Default)]
pub(super) struct Sequence {
    /// The name of the input, and of the file in it that is being read.
    pub input: String,
    pub file: String,
    pub progress: Arc<ReadProgress>,
    /// How many records have been seen, readable or not.
    pub position: u64,
    /// The format of the file, while that is a guess which no record has tested.
    pub guess: Option<Format>,
    /// Why the first record or file was passed over.
    pub first_fault: Option<String>,
    pub earlier: Option<EarlierIds>,
    ids: SeenIds,
    warnings: Vec<Warning>,
    said: HashSet<String>,
    has_clashed: bool,
    past_end: bool,
    is_ignoring: bool,
}

impl Sequence {
    pub fn new(input: String, progress: Arc<ReadProgress>) -> Self {
        Self { file: input.clone(), input, progress, ..Self::default() }
    }

    /// Passes a record on with its id or its position, and deals with any other entry.
    pub fn admit<B>(&mut self, entry: FileEntry<B>) -> Option<(String, Parsed<B>)> {
        match entry {
            FileEntry::Start { file, guess } => {
                (self.file, self.guess, self.past_end, self.is_ignoring) =
                    (file, guess, false, false);
            }
            FileEntry::Ignored(why) => self.ignore_file(why),
            _ if self.is_ignoring => {}
            FileEntry::Record(record) if self.past_end => {
                let message = "this record and all after it are ignored: `t # -1` ended the file";
                self.warn_once(Some(record.line), message.to_owned());
            }
            FileEntry::Record(mut record) => {
                self.position += 1;
                record.is_stock_id |= record.id.is_none();
                let id = record.id.take().unwrap_or_else(|| self.position.to_string());
                return Some((id, record));
            }
            FileEntry::Note { line, message } => self.warn_once(Some(line), message),
            FileEntry::End => self.past_end = true,
        }
        None
    }

    /// Passes over a member of an archive, up to the start of the next.
    pub fn ignore_file(&mut self, why: String) {
        self.is_ignoring = true;
        let message = format!("ignored {why}");
        self.warnings.push(Warning { file: self.input.clone(), line: None, message });
        self.first_fault.get_or_insert(why);
    }

    /// `id` if it is free, and otherwise the first of `id#2`, `id#3`... that is. An id of an earlier
    /// file is free to be replaced, unless it was made up there or here.
    pub fn unique(&mut self, id: String, is_made_up: bool, line: u64) -> String {
        let earlier = self.earlier.clone();
        let earlier = earlier.as_ref().map(|earlier| earlier.0.lock());
        let earlier = earlier.as_deref();
        let clashes = earlier
            .is_some_and(|it| (if is_made_up { &it.all } else { &it.made_up }).contains(&id));
        if !clashes && self.ids.all.insert(&id) {
            if is_made_up && earlier.is_some() {
                self.ids.made_up.insert(&id);
            }
            return id;
        }
        let repeats = self.ids.repeats.get(&id).or_else(|| earlier?.repeats.get(&id));
        let mut repeat = repeats.copied().unwrap_or(1);
        let renamed = loop {
            repeat += 1;
            let renamed = format!("{id}#{repeat}");
            if !earlier.is_some_and(|it| it.all.contains(&renamed)) && self.ids.all.insert(&renamed)
            {
                break renamed;
            }
        };
        let (old, new) = (excerpt(&id), excerpt(&renamed));
        if !clashes {
            self.warn(Some(line), format!("the id {old} is repeated, so this record is {new}"));
        } else if !std::mem::replace(&mut self.has_clashed, true) {
            let message = format!(
                "an earlier file has the id {old} too, and one of the two was made up, so this record \
                 is {new}; others like it are renamed the same way"
            );
            self.warn(Some(line), message);
        }
        if earlier.is_some() {
            self.ids.made_up.insert(&renamed);
        }
        if repeat > 2 {
            self.ids.repeats.insert(id, repeat);
        }
        renamed
    }

    /// Ends the input, and leaves its ids to the files that follow.
    pub fn finish(&mut self) {
        self.file.clone_from(&self.input);
        if let Some(earlier) = &self.earlier {
            let (mut earlier, own) = (earlier.0.lock(), std::mem::take(&mut self.ids));
            earlier.all.add(own.all);
            earlier.made_up.add(own.made_up);
            earlier.repeats.extend(own.repeats);
        }
    }

    pub fn no_records(&mut self) -> ReadError {
        ReadError::NoRecords { file: self.input.clone(), first: self.first_fault.take() }
    }

    pub fn warn(&mut self, line: Option<u64>, message: String) {
        self.warnings.push(Warning { file: self.file.clone(), line, message });
    }

    pub fn warn_once(&mut self, line: Option<u64>, message: String) {
        if self.said.insert(message.clone()) {
            self.warn(line, message);
        }
    }

    pub fn take_warnings(&mut self) -> Vec<Warning> {
        if let Some(message) = self.progress.encoding_warning() {
            self.warn_once(None, message + " or name its encoding with --encoding");
        }
        std::mem::take(&mut self.warnings)
    }
}
