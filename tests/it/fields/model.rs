//! Random conditions, lists of patterns, orders, pages and groups, with SQLite as their judge.

use std::collections::BTreeMap;
use std::io::Write;
use std::process::{Command, Stdio};

use fastrand::Rng;
use serde_json::{Value, json};

use crate::support::node::Node;
use crate::support::skip;

/// Takes `[rows, statements]`, and prints the rows of each statement.
const JUDGE: &str = "
import json, sqlite3, sys
rows, statements = json.load(sys.stdin)
db = sqlite3.connect(':memory:')
db.executescript('PRAGMA case_sensitive_like = ON; CREATE TABLE t (id, labels, a, b, _vertices)')
db.executemany('INSERT INTO t VALUES (?, ?, ?, ?, ?)', rows)
json.dump([db.execute(statement).fetchall() for statement in statements], sys.stdout)
";

fn judge(rows: Vec<&Value>, statements: &[String]) -> Option<Vec<Value>> {
    let mut python = Command::new("python3");
    let python = python.args(["-c", JUDGE]).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut python = python.spawn().inspect_err(|_| skip("python3")).ok()?;
    let input = json!([rows, statements]).to_string();
    python.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    Some(serde_json::from_slice(&python.wait_with_output().unwrap().stdout).unwrap())
}

fn pick<'a>(random: &mut Rng, choices: &'a str) -> &'a str {
    random.choice(choices.split('|').collect::<Vec<_>>()).unwrap()
}

fn condition(random: &mut Rng, depth: u32) -> String {
    let (field, not) = (pick(random, "a|\"b\"|_vertices"), pick(random, "|NOT "));
    let [one, other] = [(); 2].map(|()| pick(random, "-1|0|2|2.5|3|'Ab'|'ab'|'é'|NULL|b"));
    match random.u8(..if depth == 0 { 6 } else { 12 }) {
        0 | 1 => format!("{field} {} {one}", pick(random, "=|<>|<|<=|>|>=")),
        2 => format!("{field} {not}BETWEEN {one} AND {other}"),
        3 => format!("{field} {not}IN ({one}, {other})"),
        4 => format!("{field} {not}LIKE '{}'", pick(random, "a%|%b|_|%.5|A_|%")),
        5 => format!("{field} IS {not}NULL"),
        _ => {
            let [left, right] = [(); 2].map(|()| condition(random, depth - 1));
            format!("{not}({left} {} {right})", pick(random, "AND|OR|OR NOT"))
        }
    }
}

/// A path whose vertices have these labels.
fn path(labels: &str) -> Value {
    let edges: Vec<_> = (1..labels.len()).map(|to| json!([to - 1, to, "e"])).collect();
    json!({"vertices": labels.chars().collect::<Vec<_>>(), "edges": edges})
}

fn labels(random: &mut Rng, most: usize) -> String {
    (0..random.usize(1..=most)).map(|_| random.char('A'..='C')).collect()
}

/// A query, and the same as a statement for its rows and one for its groups.
fn question(random: &mut Rng) -> (Value, [String; 2]) {
    let mut tests = vec![condition(random, 2)];
    let (key, order, group) =
        (pick(random, "a|b|_vertices"), pick(random, "asc|desc"), pick(random, "a|b"));
    let mut query = json!({
        "where": tests[0], "order_by": format!("{key} {order}"), "group_by": group, "select": ["a"],
        "limit": random.usize(5..60), "timeout_ms": 120_000,
    });
    let holds = |pattern: &str| {
        let reversed: String = pattern.chars().rev().collect();
        format!("(instr(labels, '{pattern}') OR instr(labels, '{reversed}'))")
    };
    for (list, join, not) in
        [("graph", "", ""), ("all", " AND ", ""), ("any", " OR ", ""), ("none", " OR ", "NOT ")]
    {
        if random.u8(..3) == 0 {
            let count = if list == "graph" { 1 } else { random.usize(1..3) };
            let patterns: Vec<_> = (0..count).map(|_| labels(random, 3)).collect();
            tests.push(format!(
                "{not}({})",
                Vec::from_iter(patterns.iter().map(|it| holds(it))).join(join)
            ));
            query[list] = if list == "graph" {
                path(&patterns[0])
            } else {
                patterns.iter().map(|it| path(it)).collect()
            };
        }
    }
    let from = format!("FROM t WHERE ({})", tests.join(") AND ("));
    let rows = format!("SELECT id, a {from} ORDER BY {key} IS NULL, {key} {order}, length(id), id");
    let groups =
        format!("SELECT {group}, count(*) {from} GROUP BY 1 ORDER BY 2 DESC, {group} IS NULL, 1");
    (query, [rows, groups])
}

fn all_pages(nodes: &[Node], mut query: Value) -> [Value; 2] {
    let mut rows = Vec::new();
    for node in nodes.iter().cycle() {
        let page = node.search(&query);
        assert_eq!(page["status"], "ok", "{query}: {page}");
        let [ids, records, groups] =
            ["ids", "records", "groups"].map(|it| page[it].as_array().unwrap());
        rows.extend(ids.iter().zip(records).map(|(id, record)| json!([id, record["a"]])));
        query["after"] = page["next"].clone();
        if query["after"].is_null() {
            assert_eq!(page["count"], rows.len(), "{query}");
            return [
                rows.into(),
                groups.iter().map(|it| json!([it["value"], it["count"]])).collect(),
            ];
        }
    }
    unreachable!("there is a node")
}

pub fn check(nodes: &[Node], seed: u64) {
    let (mut random, mut rows) = (Rng::with_seed(seed), BTreeMap::new());
    let values = json!([null, -1, 0, 2, 2.5, 3, 100, "Ab", "ab", "b", "é"]);
    for node in nodes.iter().cycle().take(3) {
        let update = |_| {
            let (id, labels) = (random.u8(..).to_string(), labels(&mut random, 5));
            if random.u8(..5) == 0 {
                rows.remove(&id);
                return json!({"op": "delete", "id": id});
            }
            let [a, b] = [(); 2].map(|()| random.choice(values.as_array().unwrap()).unwrap());
            let mut graph = path(&labels);
            graph["fields"] = json!({"a": a, "b": b});
            rows.insert(id.clone(), json!([id, labels, a, b, labels.len()]));
            json!({"op": "put", "id": id, "graph": graph})
        };
        let acks = node.post("/v1/updates", &(0..200).map(update).collect()).json();
        assert!(acks.as_array().unwrap().iter().all(|ack| ack["status"] == "ok"), "{acks}");
        let (queries, statements): (Vec<_>, Vec<_>) =
            (0..40).map(|_| question(&mut random)).unzip();
        let Some(answers) = judge(rows.values().collect(), statements.as_flattened()) else {
            return;
        };
        assert!(answers.iter().filter(|rows| rows.as_array().unwrap().len() > 5).count() > 20);
        for (query, expected) in queries.into_iter().zip(answers.chunks(2)) {
            assert_eq!(all_pages(nodes, query.clone()), expected, "{query}");
        }
    }
}
