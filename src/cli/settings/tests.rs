use std::io::Write;

use super::*;

const COMMENTED: &str = include_str!("../../../config/graphsieve.toml");

fn read(file: &str, variables: &[(&str, &str)]) -> Result<Settings, String> {
    let mut saved = tempfile::NamedTempFile::new().unwrap();
    saved.write_all(file.as_bytes()).unwrap();
    let variables = variables.iter().map(|(name, text)| (name.to_string(), text.to_string()));
    Settings::read(Some(saved.path()), variables).map_err(|error| error.to_string())
}

#[test]
fn the_commented_file_holds_the_defaults() {
    let json = |settings| serde_json::to_value::<Settings>(settings).unwrap();
    assert_eq!(json(read(COMMENTED, &[]).unwrap()), json(Settings::default()));
}

#[test]
fn the_commented_file_names_every_setting() {
    // A setting with no default is shown as `#key = example`.
    let uncommented = COMMENTED.lines().map(|line| match line.strip_prefix('#') {
        Some(rest) if !rest.is_empty() && !rest.starts_with(' ') => rest,
        _ => line,
    });
    let uncommented = uncommented.collect::<Vec<_>>().join("\n");
    read(&uncommented, &[]).unwrap();
    let table = toml::Value::Table(toml::from_str(&uncommented).unwrap());
    for key in layers::keys::<Settings>() {
        assert!(key.iter().try_fold(&table, |table, part| table.get(part)).is_some(), "{key:?}");
    }
}

#[test]
fn variables_of_every_type_win_over_the_file() {
    let file =
        "\u{feff}listen = 'file:1'\r\nshards = 3\r\n[limits]\r\nid_bytes = 9\r\ngraph_edges = 5";
    let variables = [
        ("GRAPHSIEVE_LISTEN", "variable:2"),
        ("GRAPHSIEVE_LIMITS_ID_BYTES", "12"),
        ("GRAPHSIEVE_DIRECTED", "1"),
        ("GRAPHSIEVE_ACCESS_WRITE_TOKEN", "12345"),
        ("GRAPHSIEVE_ACCESS_ALLOWED_HOSTS", "a.example, b.example"),
        ("GRAPHSIEVE_BROKERS", "one:1,two:2"),
        ("GRAPHSIEVE_DATA", "/benchmarks"),
    ];
    let settings = read(file, &variables).unwrap();
    assert_eq!((settings.listen.as_str(), settings.shards), ("variable:2", Some(3)));
    assert_eq!((settings.limits.id_bytes, settings.limits.graph_edges), (12, 5));
    assert!(settings.directed);
    assert_eq!(settings.access.write_token.unwrap().bearer(), "Bearer 12345");
    assert_eq!(settings.access.allowed_hosts, ["a.example", "b.example"]);
    assert_eq!(settings.kafka.brokers, "one:1,two:2");
    assert_eq!(settings.data_dir, None);
    assert_eq!(settings.unknown_variables, ["GRAPHSIEVE_DATA"]);
}

#[test]
fn a_mistake_is_named_with_its_place() {
    let unknown = read("\n[limits]\nid_byte = 1", &[]).unwrap_err();
    assert!(unknown.contains(":3: unknown field `id_byte`"), "{unknown}");
    let variable = read("", &[("GRAPHSIEVE_THREADS", "many")]).unwrap_err();
    assert!(variable.contains("GRAPHSIEVE_THREADS"), "{variable}");
    assert!(read("shards = 0", &[]).unwrap_err().contains("shards must be from 1"));
    assert!(read("", &[("GRAPHSIEVE_ACCESS_READ_TOKEN", "")]).unwrap_err().contains("not empty"));
}

#[test]
fn a_broken_line_with_a_secret_is_not_quoted() {
    let error = read("[access]\nwrite_token = hunter2", &[]).unwrap_err();
    assert!(error.contains(":2:") && !error.contains("hunter2"), "{error}");
}
