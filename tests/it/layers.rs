//! Imports point only from later layers to earlier ones.

use std::fs;

use crate::support::{files_under, repository};

const LAYERS: [&str; 15] = [
    "graph", "chem", "formats", "matching", "mining", "index", "network", "engine", "protocol",
    "store", "actors", "kafka", "http", "cli", "library",
];

#[test]
fn no_layer_uses_a_later_one() {
    let folders = fs::read_dir(repository("src")).unwrap().map(|entry| entry.unwrap().path());
    assert_eq!(folders.filter(|path| path.is_dir()).count(), LAYERS.len());
    for (place, layer) in LAYERS.iter().enumerate() {
        for file in files_under(&repository("src").join(layer), "rs") {
            let source = fs::read_to_string(&file).unwrap();
            assert!(!source.contains("use crate::{"), "{} hides its imports", file.display());
            for later in &LAYERS[place + 1..] {
                assert!(
                    !source.contains(&format!("crate::{later}::")),
                    "{} uses {later}",
                    file.display()
                );
            }
        }
    }
}
