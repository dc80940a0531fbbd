//! Every fault in turn, in a seeded order, under a workload that checks each reply.
//!
//! `GRAPHSIEVE_FAULT_SECONDS` repeats the round for that long, with the default session timeout.
//! `GRAPHSIEVE_FAULT_SEED` changes the order and the workload.

use std::time::{Duration, Instant};

use super::await_balance;
use crate::kafka::site::Site;
use crate::kafka::workload::Workload;
use crate::support::broker::PrivateBroker;
use crate::support::node::Node;

#[derive(Clone, Copy, Debug)]
enum Fault {
    Kill,
    /// Past the group's timeout.
    Freeze,
    Join,
    RollingRestart,
    BrokerRestart,
    WipedDirectory,
}

struct Cluster {
    site: Site,
    nodes: Vec<Node>,
    workload: Workload,
    broker: PrivateBroker,
}

impl Cluster {
    fn start_node(&mut self, number: usize) {
        self.nodes.insert(number, self.site.start(&number.to_string(), &[]));
        self.workload.use_nodes(&self.nodes);
    }

    /// Waits until the nodes serve every shard, and gives the time that took.
    fn await_takeover(&self) -> Duration {
        let started = Instant::now();
        await_balance(&self.nodes);
        let taken = started.elapsed();
        self.workload.await_progress();
        taken
    }

    /// Gives the time until the cluster was whole again without the victim, if there is one.
    fn suffer(&mut self, fault: Fault, victim: usize) -> Duration {
        match fault {
            Fault::Kill | Fault::WipedDirectory => {
                self.nodes.remove(victim).kill();
                if matches!(fault, Fault::WipedDirectory) {
                    std::fs::remove_dir_all(self.site.path(&victim.to_string())).unwrap();
                }
                let taken = self.await_takeover();
                self.start_node(victim);
                taken
            }
            Fault::Freeze => {
                // The writer of updates has the most to get wrong when it wakes.
                let is_writer =
                    |node: &Node| node.metric("graphsieve_shard_graphs{shard=\"0\"}") > 0.0;
                let victim = self.nodes.iter().position(is_writer).unwrap_or(victim);
                let mut frozen = self.nodes.remove(victim);
                frozen.signal(libc::SIGSTOP);
                let taken = self.await_takeover();
                std::thread::sleep(Duration::from_secs(2));
                frozen.signal(libc::SIGCONT);
                self.nodes.insert(victim, frozen);
                taken
            }
            Fault::Join => {
                self.start_node(3);
                self.await_takeover();
                self.nodes.remove(3).terminate();
                self.await_takeover()
            }
            Fault::RollingRestart => {
                let started = Instant::now();
                for number in 0..self.nodes.len() {
                    self.nodes.remove(number).terminate();
                    self.start_node(number);
                }
                started.elapsed()
            }
            Fault::BrokerRestart => {
                self.broker.restart();
                self.workload.find_again(self.broker.address());
                self.workload.await_progress()
            }
        }
    }
}

fn variable(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|value| value.parse().unwrap())
}

#[test]
fn three_nodes_survive_every_fault() {
    let Some(broker) = PrivateBroker::start(&[]) else { return };
    let (seconds, seed) =
        (variable("GRAPHSIEVE_FAULT_SECONDS"), variable("GRAPHSIEVE_FAULT_SEED").unwrap_or(7));
    let site = Site::on(broker.address(), "faults");
    let session = if seconds.is_some() { "" } else { "session_timeout_ms = 2000" };
    site.configure(&format!("snapshot_interval_ms = 3000\n{session}"));
    let nodes = (0..3).map(|number| site.start(&number.to_string(), &[])).collect();
    let workload = Workload::start(&site, seed, Duration::from_millis(20));
    let mut cluster = Cluster { site, nodes, workload, broker };

    let (mut random, started) = (fastrand::Rng::with_seed(seed), Instant::now());
    loop {
        use Fault::*;
        let mut round = [Kill, Freeze, Join, RollingRestart, BrokerRestart, WipedDirectory];
        random.shuffle(&mut round);
        for fault in round {
            cluster.workload.use_nodes(&cluster.nodes);
            cluster.await_takeover();
            std::thread::sleep(Duration::from_millis(random.u64(..1_000)));
            let taken = cluster.suffer(fault, random.usize(..3));
            println!("{:>4} s: {fault:?}, {taken:.1?}", started.elapsed().as_secs());
        }
        if started.elapsed().as_secs() >= seconds.unwrap_or(0) {
            break;
        }
    }
    cluster.await_takeover();
    println!("seed {seed}: {:?}", cluster.workload.finish(&cluster.nodes[0]));
}
