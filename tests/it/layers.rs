//! Imports point only from later layers to earlier ones, and never in a circle.

mod imports;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use imports::{circles, import_graph};

use crate::support::{files_under, repository};

const LAYERS: [&str; 17] = [
    "fields",
    "graph",
    "chem",
    "formats",
    "matching",
    "mining",
    "index",
    "network",
    "engine",
    "protocol",
    "store",
    "actors",
    "kafka",
    "collection",
    "http",
    "cli",
    "library",
];

#[test]
fn no_layer_uses_a_later_one() {
    let folders = fs::read_dir(repository("src")).unwrap().map(|entry| entry.unwrap().path());
    assert_eq!(folders.filter(|path| path.is_dir()).count(), LAYERS.len());
    for (place, layer) in LAYERS.iter().enumerate() {
        for file in files_under(&repository("src").join(layer), "rs") {
            let source = fs::read_to_string(&file).unwrap();
            assert!(!source.contains("use crate::{"), "{} hides its imports", file.display());
            let depth = file.strip_prefix(repository("src")).unwrap().iter().count();
            let to_the_root = "super::".repeat(depth - usize::from(file.ends_with("mod.rs")));
            for later in &LAYERS[place + 1..] {
                for root in ["crate::", &to_the_root] {
                    let path = format!("{root}{later}");
                    assert!(!names(&source, &path), "{} uses {later}", file.display());
                }
            }
        }
    }
}

fn names(source: &str, path: &str) -> bool {
    let goes_on = |rest: &str| rest.starts_with(|c: char| c.is_alphanumeric() || c == '_');
    source.split(path).skip(1).any(|rest| !goes_on(rest))
}

#[test]
fn the_architecture_page_lists_the_layers_in_order() {
    let page = fs::read_to_string(repository("ARCHITECTURE.md")).unwrap();
    let (_, tour) = page.split_once("## The folders of `src`").unwrap();
    let cells = tour.lines().filter_map(|line| line.split('|').nth(1));
    let folders: Vec<_> = cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).collect();
    assert_eq!(folders, LAYERS);
}

const MOST_FILES_IN_A_FOLDER: usize = 15;

/// The text of every Rust file of `src`, by its path from there.
fn sources() -> BTreeMap<String, String> {
    let root = repository("src");
    let read = |file: PathBuf| {
        let name = file.strip_prefix(&root).unwrap().to_str().unwrap().to_owned();
        (name, fs::read_to_string(file).unwrap())
    };
    files_under(&root, "rs").into_iter().map(read).collect()
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let graph = import_graph(&sources());
    assert!(graph["collection/handle.rs"].contains("actors/write/updater.rs"));
    let circles = circles(&graph);
    assert!(circles.is_empty(), "{circles:#?}");
}

#[test]
fn a_circle_is_found_however_its_paths_are_written() {
    let circles_with = |two: &str| {
        let files = [
            ("lib.rs", "mod a;"),
            ("a/mod.rs", "mod one; mod two; pub(crate) use one::One; pub use self::two::{Two};"),
            ("a/one.rs", "use super::Two; pub struct One(Two);"),
            ("a/two.rs", two),
            ("a/tests.rs", "use super::One;"),
        ];
        let graph = import_graph(&files.map(|(file, text)| (file.into(), text.into())).into());
        circles(&graph).into_iter().map(|circle| circle.join(" ")).collect::<Vec<_>>()
    };
    for two in [
        "use super::one::One;",
        "use crate::a::{self, One as First};",
        "use super::one; fn f() { one::helper() }",
        "struct Two(Box<crate::a::One>);",
        "fn f() { g('\"'); super::One::new() }",
    ] {
        assert_eq!(circles_with(two), ["a/one.rs a/two.rs"], "{two}");
    }
    for two in [
        "// super::One\nconst NAME: &str = \"super::One\";",
        "struct Two;\n#[cfg(test)]\nmod tests { use crate::a::One; }",
    ] {
        assert_eq!(circles_with(two), [""; 0], "{two}");
    }
}

/// The folders at or under `folder` that hold too many files.
fn crowded(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let (folders, files): (Vec<_>, Vec<_>) = entries.partition(|path| path.is_dir());
    let own = (files.len() > MOST_FILES_IN_A_FOLDER).then(|| folder.to_owned());
    folders.iter().flat_map(|folder| crowded(folder)).chain(own).collect()
}

#[test]
fn no_folder_has_too_many_files() {
    let crowded = crowded(&repository("src"));
    assert!(crowded.is_empty(), "{crowded:#?}");
}

#[test]
fn one_file_too_many_is_found() {
    let root = tempfile::tempdir().unwrap();
    let inner = root.path().join("inner");
    fs::create_dir(&inner).unwrap();
    for number in 0..=MOST_FILES_IN_A_FOLDER {
        assert!(crowded(root.path()).is_empty());
        fs::write(inner.join(format!("{number}.rs")), "").unwrap();
    }
    assert_eq!(crowded(root.path()), [inner]);
}
