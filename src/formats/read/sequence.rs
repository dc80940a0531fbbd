//! The part of reading that must see records in order: ids, and what is said once for a file.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use roaring::RoaringBitmap;
use smol_str::SmolStr;

use crate::formats::Warning;
use crate::formats::error::excerpt;
use crate::formats::syntax::entry::{FileEntry, Parsed};
use crate::formats::text::ReadProgress;

pub(super) struct Sequence {
    pub file: String,
    pub progress: Arc<ReadProgress>,
    pub warnings: Vec<Warning>,
    /// How many records have been seen, readable or not.
    pub position: u64,
    /// Most files number their records, and then this is all the memory that ids take.
    numbers: RoaringBitmap,
    names: HashSet<SmolStr>,
    repeats: HashMap<String, u64>,
    said: HashSet<String>,
    past_end: bool,
}

impl Sequence {
    pub fn new(file: String, progress: Arc<ReadProgress>) -> Self {
        Self {
            file,
            progress,
            warnings: Vec::new(),
            position: 0,
            numbers: RoaringBitmap::new(),
            names: HashSet::default(),
            repeats: HashMap::default(),
            said: HashSet::default(),
            past_end: false,
        }
    }

    /// Passes a record on with its id or its position, and deals with any other entry.
    pub fn admit<B>(&mut self, entry: FileEntry<B>) -> Option<(String, Parsed<B>)> {
        match entry {
            FileEntry::Record(record) if self.past_end => {
                let message = "this record and all after it are ignored: `t # -1` ended the file";
                self.warn_once(Some(record.line), message.to_owned());
            }
            FileEntry::Record(mut record) => {
                self.position += 1;
                let id = record.id.take().unwrap_or_else(|| self.position.to_string());
                return Some((id, record));
            }
            FileEntry::Note { line, message } => self.warn_once(Some(line), message),
            FileEntry::End => self.past_end = true,
        }
        None
    }

    /// `id` if it is new to this file, and otherwise the first of `id#2`, `id#3`... that is.
    pub fn unique(&mut self, id: String, line: u64) -> String {
        if self.claim(&id) {
            return id;
        }
        let mut repeat = self.repeats.get(&id).copied().unwrap_or(1);
        let renamed = loop {
            repeat += 1;
            let renamed = format!("{id}#{repeat}");
            if self.claim(&renamed) {
                break renamed;
            }
        };
        let (old, new) = (excerpt(&id), excerpt(&renamed));
        self.warn(Some(line), format!("the id {old} is repeated, so this record is {new}"));
        self.repeats.insert(id, repeat);
        renamed
    }

    fn claim(&mut self, id: &str) -> bool {
        match id.parse() {
            Ok(number) if !id.starts_with(['0', '+']) => self.numbers.insert(number),
            _ => self.names.insert(SmolStr::new(id)),
        }
    }

    pub fn warn(&mut self, line: Option<u64>, message: String) {
        self.warnings.push(Warning { file: self.file.clone(), line, message });
    }

    fn warn_once(&mut self, line: Option<u64>, message: String) {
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
