//! The manual's commands run, and its links lead somewhere.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{files_under, repository};

fn pages() -> Vec<PathBuf> {
    let mut pages = files_under(&repository("docs"), "md");
    pages.extend(["README.md", "ARCHITECTURE.md"].map(repository));
    pages
}

/// A page's blocks that are fenced as `sh run` share a fresh directory that holds the examples.
#[test]
fn commands_run() {
    let programs = Path::new(env!("CARGO_BIN_EXE_graphsieve")).parent().unwrap();
    let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
    let mut blocks = 0;
    for page in pages() {
        let directory = tempfile::tempdir().unwrap();
        for folder in ["examples", "config"] {
            let copy =
                Command::new("cp").arg("-R").arg(repository(folder)).arg(directory.path()).status();
            assert!(copy.unwrap().success());
        }
        for block in fs::read_to_string(&page).unwrap().split("```sh run\n").skip(1) {
            let commands = block.split("```").next().unwrap();
            let output = Command::new("bash")
                .args(["-euo", "pipefail", "-c", commands])
                .current_dir(&directory)
                .env("PATH", &path)
                .env("XDG_CACHE_HOME", directory.path())
                .output()
                .unwrap();
            let errors = String::from_utf8_lossy(&output.stderr);
            assert!(output.status.success(), "{}:\n{commands}\n{errors}", page.display());
            blocks += 1;
        }
    }
    assert!(blocks >= 5, "only {blocks} blocks were found");
}

#[test]
fn links_lead_to_files() {
    for page in pages() {
        for link in fs::read_to_string(&page).unwrap().split("](").skip(1) {
            let target = link.split([')', '#']).next().unwrap();
            // SMILES and SMARTS have brackets before parentheses too.
            if target.contains(['.', '/']) && !target.contains("://") {
                let file = page.parent().unwrap().join(target);
                assert!(file.exists(), "{} links to {target}", page.display());
            }
        }
    }
}

#[test]
fn the_readme_lists_every_page() {
    let readme = fs::read_to_string(repository("README.md")).unwrap();
    for page in files_under(&repository("docs"), "md") {
        let name = page.file_name().unwrap().to_str().unwrap();
        assert!(readme.contains(&format!("(docs/{name})")), "{name}");
    }
}
