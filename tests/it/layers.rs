//! Imports point only from later layers to earlier ones.

use std::fs;

use crate::support::{files_under, repository};

const LAYERS: [&str; 16] = [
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
