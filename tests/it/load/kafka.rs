//! Heavy use through Kafka, and cancellation across a cluster.

use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use serde_json::json;

use super::{CappedNode, SHARD_JOBS, USED, broad_query, hard_graph, hard_query};
use super::{send_search, wait_for_metric};
use crate::kafka::site::Site;
use crate::support::node::wait_for;

#[test]
fn a_backlog_of_broad_queries_is_answered_in_full_within_the_budget() {
    let Some(site) = Site::new("budget") else { return };
    let capped = CappedNode::start(&mut site.serve("a", &[]));
    let (results, expected) = (site.reader("results"), capped.node.search(&broad_query()));
    site.writer(&[]).send_json("queries", &json!(vec![broad_query(); 48]));
    (0..48).for_each(|_| assert!(results.next_json() == expected));
    capped.check_memory();
    wait_for_metric(&capped.node, USED, |bytes| bytes == 0.0);
}

#[test]
fn a_hang_up_and_ctrl_c_end_the_work_on_another_node() {
    let Some(site) = Site::new("cancel") else { return };
    let nodes = ["a", "b"].map(|name| site.start(name, &["--shards", "2"]));
    // These fall into different shards.
    for id in ["a", "b", "c", "d"] {
        assert_eq!(nodes[0].put(id, &hard_graph())["status"], "ok");
    }
    nodes.iter().for_each(|node| wait_for_metric(node, "graphsieve_shards_held", |n| n == 1.0));
    let all_have = |is_wanted: fn(f64) -> bool| {
        nodes.iter().for_each(|node| wait_for_metric(node, SHARD_JOBS, is_wanted));
    };

    let socket = send_search(&nodes[0], &hard_query(600_000).to_string());
    all_have(|jobs| jobs > 0.0);
    drop(socket);
    all_have(|jobs| jobs == 0.0);

    std::fs::write(site.path("hard.jsonl"), hard_query(600_000).to_string()).unwrap();
    let mut command = site.command("search");
    let mut search = command.arg(site.path("hard.jsonl")).stdout(Stdio::null()).spawn().unwrap();
    let asked =
        || nodes.iter().map(|node| node.metric("graphsieve_queries_in_flight")).sum::<f64>();
    wait_for("the query", || (asked() == 1.0).then_some(()));
    all_have(|jobs| jobs > 0.0);
    // SAFETY: `kill` takes no pointer, and the id is still our child's, as it is not yet reaped.
    unsafe { libc::kill(search.id() as libc::pid_t, libc::SIGINT) };
    assert_eq!(search.wait().unwrap().signal(), Some(libc::SIGINT));
    all_have(|jobs| jobs == 0.0);
    wait_for("the query to end", || (asked() == 0.0).then_some(()));
    assert_eq!(site.written("results"), 0);
}
