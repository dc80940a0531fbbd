//! Heavy use of a service: each case runs under a cap on memory, and none looks at a clock.

mod kafka;

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::process::Command;

use serde_json::{Value, json};

use crate::support::node::{Node, serve, wait_for};

const BUDGET_BYTES: usize = 8 << 20;
const MOLECULES: usize = 4_000;
/// What a node may grow by beside its budget: one oversized request, threads and the allocator's spare.
const SLACK_BYTES: usize = 64 << 20;
const USED: &str = "graphsieve_budget_used_bytes";
const SHARD_JOBS: &str = "graphsieve_shard_jobs";

pub fn unlabelled(count: usize, mut joined: impl FnMut(usize, usize) -> bool) -> Value {
    let pairs = (0..count).flat_map(|to| (0..to).map(move |from| (from, to)));
    let edges: Vec<_> = pairs.filter(|&(from, to)| joined(from, to)).collect();
    json!({"vertices": vec!["A"; count], "edges": edges})
}

/// A graph of 15 parts, in which [`hard_query`] would take hours to rule out.
pub fn hard_graph() -> Value {
    let mut random = fastrand::Rng::with_seed(1);
    unlabelled(150, |from, to| from % 15 != to % 15 && random.u8(..20) > 0)
}

pub fn hard_query(timeout_ms: u64) -> Value {
    json!({"graph": unlabelled(16, |_, _| true), "timeout_ms": timeout_ms})
}

fn broad_query() -> Value {
    json!({"graph": {"smiles": "c1ccccc1"}, "mappings": true})
}

fn cheap_query() -> Value {
    json!({"graph": {"smiles": "CCCl"}, "limit": 1})
}

/// A node with a small budget and patient deadlines, and its peak of memory when it had been loaded.
struct CappedNode {
    node: Node,
    loaded_bytes: usize,
}

impl CappedNode {
    fn start(command: &mut Command) -> Self {
        command.env("GRAPHSIEVE_SEARCH_BUDGET_BYTES", BUDGET_BYTES.to_string());
        command.env("GRAPHSIEVE_SEARCH_TIMEOUT_MS", "100000").env("GRAPHSIEVE_THREADS", "2");
        let node = Node::spawn(command).ready();
        let file: String =
            (0..MOLECULES).map(|n| format!("CCc1ccccc1 molecule-{n:040}\n")).collect();
        let report = node.send("POST", "/v1/graphs?format=smiles", &[], file.as_bytes()).json();
        assert_eq!(report["loaded"], MOLECULES, "{report}");
        node.search(&broad_query());
        Self { loaded_bytes: peak_bytes(&node), node }
    }

    fn check_memory(&self) {
        let charged = self.node.metric("graphsieve_budget_peak_bytes") as usize;
        // Long ids take more than is reserved for them, which shows once a result is encoded.
        assert!((BUDGET_BYTES / 4..=BUDGET_BYTES * 5 / 4).contains(&charged), "{charged}");
        // The kernel counts pages in batches, so its peak can fall a little.
        let grown = peak_bytes(&self.node).saturating_sub(self.loaded_bytes);
        assert!(grown <= BUDGET_BYTES + SLACK_BYTES, "it grew by {} MiB", grown >> 20);
    }
}

/// The most resident memory that a node has had, where the system tells.
fn peak_bytes(node: &Node) -> usize {
    let status =
        std::fs::read_to_string(format!("/proc/{}/status", node.pid())).unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    peak.map_or(0, |kibibytes| kibibytes.trim().parse::<usize>().unwrap() << 10)
}

fn wait_for_metric(node: &Node, name: &str, is_wanted: impl Fn(f64) -> bool) {
    wait_for(name, || is_wanted(node.metric(name)).then_some(()));
}

/// Sends a search, and reads nothing.
fn send_search(node: &Node, body: &str) -> TcpStream {
    let mut socket = TcpStream::connect(node.url.trim_start_matches("http://")).unwrap();
    let head = "POST /v1/search HTTP/1.1\r\nhost: localhost\r\nconnection: close";
    let request = format!("{head}\r\ncontent-length: {}\r\n\r\n{body}", body.len());
    socket.write_all(request.as_bytes()).unwrap();
    socket
}

fn status_of(socket: &TcpStream) -> String {
    BufReader::new(socket).lines().next().unwrap().unwrap()[9..12].to_owned()
}

#[test]
fn an_array_of_broad_queries_is_answered_in_full_within_the_budget() {
    let capped = CappedNode::start(&mut serve(&[]));
    let one = capped.node.post("/v1/search", &broad_query()).text();
    let all = capped.node.post("/v1/search", &json!(vec![broad_query(); 128])).text();
    assert!(all == format!("[{}]\n", vec![one.trim_end(); 128].join(",")));
    assert!(capped.node.metric("graphsieve_reruns_total") > 0.0);
    capped.check_memory();
    wait_for_metric(&capped.node, USED, |bytes| bytes == 0.0);
}

#[test]
fn readers_that_stall_bring_429_for_arrays_but_not_for_a_cheap_query() {
    let capped = CappedNode::start(&mut serve(&[]));
    let array = json!(vec![json!({"graph": {"smiles": "CC"}}); 256]).to_string();
    let mut stalled = Vec::new();
    while stalled.last().is_none_or(|socket| status_of(socket) == "200") {
        assert!(stalled.len() < 100, "nothing was refused");
        stalled.push(send_search(&capped.node, &array));
    }
    assert_eq!(status_of(&send_search(&capped.node, &cheap_query().to_string())), "200");
    capped.check_memory();
    drop(stalled);
    wait_for_metric(&capped.node, USED, |bytes| bytes == 0.0);
}

#[cfg(target_os = "linux")]
#[test]
fn a_body_larger_than_the_budget_is_answered_and_a_stalled_reader_gives_it_back() {
    let capped = CappedNode::start(serve(&[]).env("GRAPHSIEVE_WRITE_TIMEOUT_MS", "1000"));
    let (node, query) = (&capped.node, json!({"graph": {"smiles": "CC"}}));
    let array = format!("[{}]", vec![format!("{:<200}", query.to_string()); 50_000].join(","));
    let stalled = send_search(node, &array);
    assert_eq!(status_of(&stalled), "200");
    assert_eq!(node.search(&cheap_query())["count"], 0);

    wait_for_metric(node, "graphsieve_budget_oversized_bytes", |bytes| bytes == 0.0);
    wait_for_metric(node, USED, |bytes| bytes == 0.0);
    assert_eq!(node.metric("graphsieve_http_body_bytes"), 0.0);
    assert_eq!(status_of(&send_search(node, &array)), "200");
    capped.check_memory();
}

#[test]
fn unfinished_bodies_keep_out_other_large_ones_but_no_query() {
    let node = Node::spawn(serve(&[]).env("GRAPHSIEVE_SEARCH_BUDGET_BYTES", "8388608")).ready();
    let (query, length) = (json!({"graph": {"vertices": []}}).to_string(), 1_200 << 10);
    let unfinished = [(); 2].map(|()| {
        let mut socket = TcpStream::connect(node.url.trim_start_matches("http://")).unwrap();
        let head = format!(
            "POST /v1/search HTTP/1.1\r\nhost: localhost\r\ncontent-length: {length}\r\n\r\n"
        );
        socket.write_all((head + &" ".repeat(length - 1)).as_bytes()).unwrap();
        socket
    });
    wait_for_metric(&node, "graphsieve_http_body_bytes", |held| held as usize == 2 * (length - 1));
    let large = query.clone() + &" ".repeat(1 << 20);
    let status = |body: &str| node.send("POST", "/v1/search", &[], body.as_bytes()).status;
    assert_eq!((status(&large), status(&query)), (429, 200));
    drop(unfinished);
    wait_for("the budget to come back", || (status(&large) == 200).then_some(()));
}

#[test]
fn a_client_that_hangs_up_cancels_its_work_and_one_that_only_stops_sending_does_not() {
    let node = Node::start(&[]);
    node.put("hard", &hard_graph());
    let mine = json!({"kind": "mine", "min_support": 1, "timeout_ms": 600_000});
    // In the array, the reply has begun when the client leaves.
    let array = json!([{"graph": {"vertices": ["B"]}}, hard_query(600_000)]);
    for (request, cancelled) in [hard_query(600_000), mine, array].iter().zip(1..) {
        let mut socket = send_search(&node, &request.to_string());
        let mut received = Vec::new();
        while request.is_array() && !received.ends_with(b"}\r\n") {
            received.push(0);
            socket.read_exact(received.last_chunk_mut::<1>().unwrap()).unwrap();
        }
        wait_for_metric(&node, SHARD_JOBS, |jobs| jobs > 0.0);
        drop(socket);
        wait_for_metric(&node, "graphsieve_cancellations_total", |n| n == f64::from(cancelled));
        wait_for_metric(&node, SHARD_JOBS, |jobs| jobs == 0.0);
        wait_for_metric(&node, USED, |bytes| bytes == 0.0);
    }

    let (mut socket, mut reply) = (send_search(&node, &hard_query(700).to_string()), String::new());
    socket.shutdown(Shutdown::Write).unwrap();
    socket.read_to_string(&mut reply).unwrap();
    assert!(reply.starts_with("HTTP/1.1 200 OK") && reply.contains(r#""undecided":1"#), "{reply}");
}

#[test]
fn ctrl_c_stops_a_service_without_waiting_for_long_queries() {
    let mut node = Node::spawn(serve(&[]).env("GRAPHSIEVE_SEARCH_TIMEOUT_MS", "600000")).ready();
    node.put("hard", &hard_graph());
    let socket = send_search(&node, &hard_query(600_000).to_string());
    wait_for_metric(&node, SHARD_JOBS, |jobs| jobs > 0.0);
    node.signal(libc::SIGINT);
    assert!(node.wait().success());
    assert_eq!(status_of(&socket), "503");
}

#[test]
fn a_trivial_network_pattern_passes_long_ones_which_end_with_their_clients() {
    let folder = tempfile::tempdir().unwrap();
    let (file, mut random) = (folder.path().join("edges.txt"), fastrand::Rng::with_seed(1));
    let edge = |from: u32| format!("{} {}\n", from % 400, random.u32(..400));
    std::fs::write(&file, (0..4_000).map(edge).collect::<String>()).unwrap();
    let mut command = serve(&["--threads", "1", "--network", &format!("n={}", file.display())]);
    let node = Node::spawn(command.env("GRAPHSIEVE_SEARCH_TIMEOUT_MS", "600000")).ready();

    let pairs = (0..7).flat_map(|to| (0..to).map(move |from| [from, to, 2]));
    let pattern = json!({"types": vec![Value::Null; 7], "links": pairs.collect::<Vec<_>>()});
    let long = json!({"kind": "pattern", "pattern": pattern, "limit": 0}).to_string();
    let sockets = [(); 3].map(|()| send_search(&node, &long));
    wait_for_metric(&node, "graphsieve_queries_in_flight", |queries| queries == 3.0);
    let trivial = node.search(&json!({"kind": "pattern", "pattern": {"types": [null]}}));
    assert_eq!((&trivial["status"], &trivial["count"]), (&json!("ok"), &json!(400)));
    assert_eq!(node.metric("graphsieve_queries_in_flight"), 3.0);
    drop(sockets);
    wait_for_metric(&node, USED, |bytes| bytes == 0.0);
}
