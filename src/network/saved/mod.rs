//! The saved index: a cache that is used only if it was made from the same bytes and settings.
//!
//! It lives in a folder of its own, so the source may be read-only. A source is recognised by a
//! hash of its content, which a restored backup or a coarse file clock cannot fool. A file that is
//! stale, damaged or of another version is rebuilt, never an error.

mod codec;

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use xxhash_rust::xxh3::{Xxh3, xxh3_128};

pub(super) use self::codec::Indexed;
use super::NetworkSource;

const EXTENSION: &str = "network-index";

/// Indexes that nobody has opened for this long are removed, so that the cache does not only grow.
const UNUSED_LIFETIME: Duration = Duration::from_secs(30 * 24 * 60 * 60);

/// Where the index of one source belongs.
pub(super) struct IndexFile {
    folder: PathBuf,
    file: PathBuf,
    stamp: u128,
}

impl IndexFile {
    /// There is none for a source that cannot be read twice, such as a pipe.
    pub fn of(source: &NetworkSource) -> Option<Self> {
        let folder = source.index_dir.clone().or_else(user_cache)?;
        let paths: Vec<_> = source.files().map(|file| file.canonicalize().ok()).collect();
        let name = xxh3_128(format!("{paths:?} {}", source.directed).as_bytes());
        let file = folder.join(format!("{name:032x}.{EXTENSION}"));
        Some(Self { folder, file, stamp: stamp(source)? })
    }

    pub fn load(&self) -> Option<Indexed> {
        let file = File::open(&self.file).ok()?;
        let indexed = codec::read(&file, self.stamp).ok()?;
        // This only puts off its removal, so a read-only cache is no obstacle.
        file.set_modified(SystemTime::now()).ok();
        Some(indexed)
    }

    /// Replaces the file in one step, so that other processes see the old index or the new one.
    pub fn save(&self, source: &NetworkSource, indexed: &Indexed) -> Result<(), String> {
        let write = || {
            if stamp(source) != Some(self.stamp) {
                return Err(io::Error::other("its source changed while it was read"));
            }
            fs::create_dir_all(&self.folder)?;
            let suffix = format!(".{EXTENSION}");
            let temporary = tempfile::Builder::new().suffix(&suffix).tempfile_in(&self.folder)?;
            codec::write(temporary.as_file(), self.stamp, indexed)?;
            temporary.persist(&self.file)?;
            Ok(())
        };
        remove_unused(&self.folder);
        write().map_err(|cause| {
            let folder = self.folder.display();
            format!("the index is not saved in {folder} (--index-dir chooses another): {cause}")
        })
    }
}

fn user_cache() -> Option<PathBuf> {
    let chosen = std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from);
    let cache = chosen.filter(|folder| folder.is_absolute());
    let cache = cache.or_else(|| Some(std::env::home_dir()?.join(".cache")))?;
    Some(cache.join("graphsieve").join("networks"))
}

/// Raised when some file is read differently, so that an index of the earlier reading is not used.
const READERS: u32 = 2;

/// A hash of everything that the index depends on.
fn stamp(source: &NetworkSource) -> Option<u128> {
    let NetworkSource { directed, format, header, type_attribute, memory_mib, strict, .. } = source;
    let settings = (directed, format, header, type_attribute, memory_mib, strict);
    let mut hasher = Xxh3::new();
    hasher.update(format!("{} {READERS} {settings:?}", env!("CARGO_PKG_VERSION")).as_bytes());
    let mut buffer = vec![0; 1 << 16];
    for path in source.files() {
        let metadata = fs::metadata(path).ok().filter(|metadata| metadata.is_file())?;
        hasher.update(&metadata.len().to_le_bytes());
        let mut file = File::open(path).ok()?;
        while let read @ 1.. = file.read(&mut buffer).ok()? {
            hasher.update(&buffer[..read]);
        }
    }
    Some(hasher.digest128())
}

fn remove_unused(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let idle = || entry.metadata().ok()?.modified().ok()?.elapsed().ok();
        let is_ours = entry.path().extension().is_some_and(|extension| extension == EXTENSION);
        if is_ours && idle().is_some_and(|idle| idle > UNUSED_LIFETIME) {
            fs::remove_file(entry.path()).ok();
        }
    }
}
