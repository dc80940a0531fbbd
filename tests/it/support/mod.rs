//! What the end-to-end tests share.

pub mod broker;
pub mod node;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

/// The program under test, with no setting inherited from the environment.
pub fn graphsieve() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_graphsieve"));
    for (name, _) in std::env::vars_os() {
        if name.to_string_lossy().starts_with("GRAPHSIEVE_") {
            command.env_remove(name);
        }
    }
    command
}

/// A path inside the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The files with this extension in a folder and all below it.
pub fn files_under(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let (folders, mut files): (Vec<_>, Vec<_>) = paths.partition(|path| path.is_dir());
    files.retain(|file| file.extension().is_some_and(|found| found == extension));
    files.extend(folders.iter().flat_map(|folder| files_under(folder, extension)));
    files
}

/// Says that the calling test is skipped for want of something, or fails under CI.
pub fn skip(missing: &str) {
    use std::io::Write;
    assert!(std::env::var_os("CI").is_none(), "CI needs {missing}");
    let test = std::thread::current().name().unwrap_or("a test").to_owned();
    // Written directly, because the harness hides what a passing test prints.
    let notice = format!("skipped {test}: it needs {missing}\n");
    std::io::stderr().write_all(notice.as_bytes()).unwrap();
}

/// The folder of outside data: `let Some(data) = support::data() else { return };`.
pub fn data() -> Option<PathBuf> {
    let Some(folder) = std::env::var_os("GRAPHSIEVE_DATA").map(PathBuf::from) else {
        skip("GRAPHSIEVE_DATA");
        return None;
    };
    assert!(folder.join("answers").is_dir(), "no data in {}", folder.display());
    Some(folder)
}

/// The numeric columns of a workload's reference answers, by query id.
pub fn reference_answers(data: &Path, workload: &str) -> HashMap<String, Vec<u64>> {
    let table = std::fs::read_to_string(data.join(format!("answers/{workload}.tsv"))).unwrap();
    let row = |line: &str| {
        let (id, numbers) = line.split_once('\t').unwrap();
        (id.to_owned(), numbers.split('\t').map(|cell| cell.parse().unwrap()).collect())
    };
    table.lines().skip(1).map(row).collect()
}

/// A result's `count`, and the sum of its `ids` as integers.
pub fn count_and_id_sum(result: &Value) -> Vec<u64> {
    let ids = result["ids"].as_array().unwrap().iter();
    let sum = ids.map(|id| id.as_str().unwrap().parse::<u64>().unwrap()).sum();
    vec![result["count"].as_u64().unwrap(), sum]
}

/// Standard output as JSON Lines.
pub fn json_lines(output: &Output) -> Vec<Value> {
    let lines = std::str::from_utf8(&output.stdout).unwrap().lines();
    lines.map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// Runs a command that must succeed, and parses its JSON Lines.
pub fn results(command: &mut Command) -> Vec<Value> {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    json_lines(&output)
}
