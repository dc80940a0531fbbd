//! The embedded store: every graph of a collection, in one redb file.
//!
//! A commit is atomic and durable when it returns. Opening reads the whole file and checks every
//! page before it writes anything. Commits are in two phases, because with one redb could not tell
//! damage to the last commit from a crash during it, and would quietly go back to the one before.
//!
//! Beside the graphs, a journal lists the ids that each commit touched since the shard's last
//! snapshot. It holds no values: catching up reads what each id is now, so it cannot put an older
//! graph in the place of a newer one.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Included};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;

use redb::{
    Database, DatabaseError, ReadOnlyDatabase, ReadTransaction, ReadableDatabase, ReadableTable,
    ReadableTableMetadata, WriteTransaction,
};

use super::closed::{ClosedStore, JournalHead};
use super::directory::replace_file;
use super::schema::{CollectionSchema, Requested};
use super::tables::{
    COLLECTION, FORMAT, FORMAT_VERSION, GRAPHS, JOURNAL, LOADED, builder, create, explain, key,
    open_to_write, transact, write_schema,
};
use super::{Access, DataDirectory, Snapshots, StoreError, record};
use crate::engine::Position;
use crate::formats::GraphSpec;
use crate::graph::{Contents, Graph};

/// A put, or with no graph a delete.
pub(crate) struct CommitEntry<'a> {
    pub shard: u32,
    pub id: &'a str,
    pub graph: Option<&'a Graph>,
}

enum Handle {
    Reader(ReadOnlyDatabase),
    /// Not opened before it is needed, since its writer left a note. With the number of graphs.
    Unread(Mutex<Option<ReadOnlyDatabase>>, u64),
    Writer(Database),
    /// redb refuses all work after an I/O error, until the file is opened again.
    Closed,
}

pub(crate) struct Store {
    handle: Handle,
    file: PathBuf,
    schema: CollectionSchema,
    heads: Vec<JournalHead>,
    /// Last, so that the lock outlives the handle.
    directory: Arc<DataDirectory>,
}

impl Store {
    /// Opens the store in `path` for this process alone, creating it if there is none.
    pub fn open(path: &Path, requested: &Requested) -> Result<Self, StoreError> {
        let directory = DataDirectory::lock(path, Access::Write)?;
        let file = directory.graphs_file();
        if !file.exists() {
            if directory.snapshots_folder().exists() {
                return Err(StoreError::OnlySnapshots(path.to_owned()));
            }
            replace_file(&file, |unfinished| {
                create(unfinished, &requested.or_defaults()).map_err(|e| explain(&file, e))
            })?;
        }
        let database = open_to_write(&file).map_err(|e| explain(&file, e))?;
        Self::read_front(directory, Handle::Writer(database), requested)
    }

    /// Opens an existing store beside other readers. The first one after a crash repairs it.
    pub fn open_to_read(path: &Path, requested: &Requested) -> Result<Self, StoreError> {
        if !DataDirectory::holds_collection(path) {
            return Err(StoreError::NoCollection(path.to_owned()));
        }
        let directory = DataDirectory::lock(path, Access::Read)?;
        let file = directory.graphs_file();
        if let Some(ClosedStore { schema, heads, graphs }) = ClosedStore::read(&directory) {
            requested.check(&schema, &file)?;
            let (handle, directory) =
                (Handle::Unread(Mutex::default(), graphs), Arc::new(directory));
            return Ok(Self { handle, file, schema, heads, directory });
        }
        let mut database = builder().open_read_only(&file);
        if matches!(database, Err(DatabaseError::RepairAborted)) {
            let repaired = open_to_write(&file).and_then(Database::close);
            database = repaired.and_then(|()| builder().open_read_only(&file));
        }
        let database = database.map_err(|e| explain(&file, e))?;
        Self::read_front(directory, Handle::Reader(database), requested)
    }

    fn read_front(
        directory: DataDirectory,
        handle: Handle,
        requested: &Requested,
    ) -> Result<Self, StoreError> {
        let (file, directory) = (directory.graphs_file(), Arc::new(directory));
        let schema = requested.or_defaults();
        let mut store = Self { handle, file, schema, heads: Vec::new(), directory };
        let version =
            store.read(|read| Ok(read.open_table(FORMAT)?.get(())?.map(|v| v.value())))?;
        let found = version.ok_or_else(|| store.damaged("it has no format version"))?;
        if found > FORMAT_VERSION {
            let path = store.file.clone();
            return Err(StoreError::NewerFormat { path, found, supported: FORMAT_VERSION });
        }
        let json = store.read(|read| {
            Ok(read.open_table(COLLECTION)?.get(())?.map(|json| json.value().to_owned()))
        })?;
        store.schema = serde_json::from_str(&json.unwrap_or_default())
            .map_err(|_| store.damaged("its settings cannot be read"))?;
        // A directed store may have been created for molecules, though it never took one.
        let CollectionSchema { direction, contents, .. } = &mut store.schema;
        contents.take_if(|contents| *contents == Contents::Molecules && direction.is_directed());
        requested.check(&store.schema, &store.file)?;
        store.heads = store.read_heads()?;
        Ok(store)
    }

    /// Closes the file, and leaves a note that spares readers from opening it.
    pub fn close(self) {
        let graphs = self.len();
        let Self { handle: Handle::Writer(database), schema, heads, directory, .. } = self else {
            return;
        };
        if let (Ok(graphs), Ok(())) = (graphs, database.close()) {
            // Without it, readers are only slower.
            _ = ClosedStore { schema, heads, graphs }.write(&directory);
        }
    }

    pub fn schema(&self) -> &CollectionSchema {
        &self.schema
    }

    pub fn snapshots(&self) -> Snapshots {
        Snapshots::new(Arc::clone(&self.directory))
    }

    /// The place just after the shard's latest commit.
    pub fn position(&self, shard: u32) -> Position {
        let head = self.heads[shard as usize];
        Position { history: history(head.tag), offset: head.number + 1, current_at: None }
    }

    /// Applies `entries` in order, all or none. The first graph fixes the collection's contents.
    pub fn commit(&mut self, entries: &[CommitEntry<'_>]) -> Result<(), StoreError> {
        let first_contents = || entries.iter().find_map(|entry| entry.graph.map(Graph::contents));
        let contents = self.schema.contents.or_else(first_contents);
        let updated = CollectionSchema { contents, ..self.schema };
        let schema = (updated != self.schema).then_some(&updated);

        // The last entry for an id wins, and a B-tree is filled fastest in the order of its keys.
        let latest: BTreeMap<_, _> =
            entries.iter().map(|e| (key(e.shard, e.id), e.graph)).collect();
        let mut touched = BTreeMap::<u32, Vec<&str>>::new();
        for &(shard, _, id) in latest.keys() {
            touched.entry(shard).or_default().push(id);
        }
        let mut heads = self.heads.clone();
        let has_fields = latest.values().flatten().any(|graph| GraphSpec::needs_fields(graph));
        self.write(|write| {
            if has_fields {
                write.open_table(FORMAT)?.insert((), FORMAT_VERSION)?;
            }
            let mut graphs = write.open_table(GRAPHS)?;
            let mut buffer = Vec::new();
            for (key, graph) in latest {
                match graph {
                    Some(graph) => graphs.insert(key, record::encode(key.2, graph, &mut buffer))?,
                    None => graphs.remove(key)?,
                };
            }
            let mut journal = write.open_table(JOURNAL)?;
            for (shard, ids) in touched {
                let head = &mut heads[shard as usize];
                *head = JournalHead { number: head.number + 1, tag: fastrand::u64(..) };
                journal.insert((shard, head.number), (head.tag, ids))?;
            }
            schema.map_or(Ok(()), |schema| write_schema(write, schema))
        })?;
        (self.heads, self.schema) = (heads, updated);
        Ok(())
    }

    pub fn was_loaded(&self, fingerprint: &str) -> Result<bool, StoreError> {
        self.read(|read| Ok(read.open_table(LOADED)?.get(fingerprint)?.is_some()))
    }

    pub fn mark_loaded(&mut self, fingerprint: &str) -> Result<(), StoreError> {
        self.write(|write| Ok(write.open_table(LOADED)?.insert(fingerprint, ()).map(drop)?))
    }

    /// Forgets which ids changed before the positions at which these shards have snapshots.
    pub fn trim_journal(&mut self, snapshots: &[(u32, Position)]) -> Result<(), StoreError> {
        self.write(|write| {
            let mut journal = write.open_table(JOURNAL)?;
            for &(shard, Position { offset, .. }) in snapshots {
                let last_held = (shard, offset - 1);
                let Some(tag) = journal.get(last_held)?.map(|row| row.value().0) else { continue };
                journal.retain_in((shard, 0)..last_held, |_, _| false)?;
                journal.insert(last_held, (tag, Vec::new()))?;
            }
            Ok(())
        })
    }

    /// The ids changed since `position`, in order, or `None` if the journal does not pass through it.
    pub fn changed_since(
        &self,
        shard: u32,
        position: &Position,
    ) -> Result<Option<Vec<String>>, StoreError> {
        if *position == self.position(shard) {
            return Ok(Some(Vec::new()));
        }
        let Some(last_held) = position.offset.checked_sub(1) else { return Ok(None) };
        self.read(|read| {
            let journal = read.open_table(JOURNAL)?;
            let tag = journal.get((shard, last_held))?.map(|row| row.value().0);
            if tag.map(history).as_ref() != Some(&position.history) {
                return Ok(None);
            }
            let mut ids = Vec::new();
            for row in journal.range((shard, position.offset)..=(shard, u64::MAX))? {
                ids.extend(row?.1.value().1.into_iter().map(str::to_owned));
            }
            ids.sort_unstable_by(|a, b| key(shard, a).cmp(&key(shard, b)));
            ids.dedup();
            Ok(Some(ids))
        })
    }

    pub fn get(&self, shard: u32, id: &str) -> Result<Option<Graph>, StoreError> {
        let graph = self.read(|read| {
            let graphs = read.open_table(GRAPHS)?;
            Ok(graphs.get(key(shard, id))?.map(|bytes| self.decode(id, bytes.value())))
        })?;
        graph.transpose()
    }

    /// Up to `limit` graphs of a shard, in the order of their ids.
    pub fn page(
        &self,
        shard: u32,
        after: Option<&str>,
        limit: usize,
    ) -> Result<Vec<(String, Graph)>, StoreError> {
        let start = after.map_or(Included(key(shard, "")), |id| Excluded(key(shard, id)));
        let page = self.read(|read| {
            let graphs = read.open_table(GRAPHS)?;
            let mut page = Vec::new();
            for row in graphs.range((start, Excluded(key(shard + 1, ""))))?.take(limit) {
                let (key, bytes) = row?;
                let id = key.value().2;
                page.push(self.decode(id, bytes.value()).map(|graph| (id.to_owned(), graph)));
            }
            Ok(page)
        })?;
        page.into_iter().collect()
    }

    /// How many graphs there are, in all shards.
    pub fn len(&self) -> Result<u64, StoreError> {
        match self.handle {
            Handle::Unread(_, graphs) => Ok(graphs),
            _ => self.read(|read| Ok(read.open_table(GRAPHS)?.len()?)),
        }
    }

    fn decode(&self, id: &str, bytes: &[u8]) -> Result<Graph, StoreError> {
        let contents = self.schema.contents.unwrap_or(Contents::Graphs);
        record::decode(id, bytes, contents)
            .map_err(|cause| self.damaged(format!("graph {id:?}: {cause}")))
    }

    fn read_heads(&self) -> Result<Vec<JournalHead>, StoreError> {
        let heads = self.read(|read| {
            let journal = read.open_table(JOURNAL)?;
            let head = |shard| {
                let last =
                    journal.range((shard, 0)..=(shard, u64::MAX))?.next_back().transpose()?;
                Ok(last.map(|(key, row)| JournalHead { number: key.value().1, tag: row.value().0 }))
            };
            (0..self.schema.shards).map(head).collect::<Result<Option<_>, _>>()
        })?;
        heads.ok_or_else(|| self.damaged("a shard has no journal"))
    }

    fn read<T>(
        &self,
        work: impl FnOnce(&ReadTransaction) -> Result<T, redb::Error>,
    ) -> Result<T, StoreError> {
        let read = match &self.handle {
            Handle::Reader(database) => database.begin_read(),
            Handle::Unread(database, _) => match &mut *database.lock() {
                Some(database) => database.begin_read(),
                none => {
                    let opened = builder().open_read_only(&self.file);
                    none.insert(opened.map_err(|e| explain(&self.file, e))?).begin_read()
                }
            },
            Handle::Writer(database) => database.begin_read(),
            Handle::Closed => return Err(explain(&self.file, redb::Error::PreviousIo)),
        };
        read.map_err(Into::into).and_then(|read| work(&read)).map_err(|e| explain(&self.file, e))
    }

    fn write(
        &mut self,
        work: impl FnOnce(&WriteTransaction) -> Result<(), redb::Error>,
    ) -> Result<(), StoreError> {
        if matches!(self.handle, Handle::Closed) {
            self.reopen()?;
        }
        let Handle::Writer(database) = &self.handle else {
            return Err(StoreError::io(&self.file, std::io::ErrorKind::PermissionDenied.into()));
        };
        transact(database, work).map_err(|error| {
            self.handle = Handle::Closed;
            explain(&self.file, error)
        })
    }

    fn reopen(&mut self) -> Result<(), StoreError> {
        let database = open_to_write(&self.file).map_err(|e| explain(&self.file, e))?;
        self.handle = Handle::Writer(database);
        // A sync that fails may have written all the same, and memory does not hold that commit.
        let agreed = self.read_heads().and_then(|heads| {
            if heads == self.heads { Ok(()) } else { Err(StoreError::InDoubt(self.file.clone())) }
        });
        agreed.inspect_err(|_| self.handle = Handle::Closed)
    }

    fn damaged(&self, cause: impl Into<String>) -> StoreError {
        StoreError::Damaged { path: self.file.clone(), cause: cause.into() }
    }
}

fn history(tag: u64) -> String {
    format!("{tag:016x}")
}
