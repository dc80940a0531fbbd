//! Every fault in turn, in a seeded order, on three nodes and three brokers, under a workload that
//! checks each reply.
//!
//! `GRAPHSIEVE_FAULTS` makes that many faults, of every kind.
//! `GRAPHSIEVE_FAULT_SEED` changes the order and the workload.

use std::time::{Duration, Instant};

use rdkafka::consumer::{BaseConsumer, Consumer};

use super::await_copies;
use crate::kafka::site::Site;
use crate::kafka::workload::Workload;
use crate::support::broker::PrivateBroker;
use crate::support::node::{Node, wait_for};

#[derive(Clone, Copy, Debug)]
enum Fault {
    Kill,
    /// Past the group's timeout.
    Freeze,
    Join,
    RollingRestart,
    WipedDirectory,
    BrokerKill,
    BrokerFreeze,
    BrokerStop,
    /// The writer is killed as it repairs what the stop left behind.
    BrokerStopAndKill,
}

struct Cluster {
    site: Site,
    copies: usize,
    nodes: Vec<Node>,
    workload: Workload,
    brokers: PrivateBroker,
    random: fastrand::Rng,
}

impl Cluster {
    fn start_node(&mut self, number: usize) {
        self.nodes.insert(number, self.site.start(&number.to_string(), &[]));
        self.workload.use_nodes(&self.nodes);
    }

    /// Waits until the nodes serve every shard, and answer.
    fn await_takeover(&self) {
        await_copies(&self.nodes, self.copies);
        self.workload.await_progress();
    }

    /// The writer of updates has the most to get wrong.
    fn writer(&self) -> usize {
        let began = |node: &Node| {
            let log = node.log();
            log.lines().rfind(|line| line.contains("writes the updates")).map(str::to_owned)
        };
        // Lines start with their time.
        (0..self.nodes.len()).max_by_key(|&number| began(&self.nodes[number])).unwrap()
    }

    /// Signals the leader of a partition at a moment when a transaction is open there.
    fn signal_in_a_commit(&mut self, signal: i32) -> i32 {
        let shard = self.random.usize(..8);
        let leader = wait_for("a leader", || {
            Some(self.site.replicas("graphs")[shard][0]).filter(|id| *id > 0)
        });
        let [stable, written] = ["read_committed", "read_uncommitted"].map(|level| {
            let client: BaseConsumer =
                self.site.client_config().set("isolation.level", level).create().unwrap();
            let topic = self.site.topic("graphs");
            move || {
                Some(client.fetch_watermarks(&topic, shard as i32, Duration::from_secs(5)).ok()?.1)
            }
        });
        wait_for("an open transaction", || {
            (0..1_000).find(|_| written().zip(stable()).is_some_and(|(a, b)| a > b))
        });
        self.brokers.signal(leader, signal);
        leader
    }

    /// Half of the outages outlast the 9 s after which Kafka elects other leaders.
    fn outage(&mut self) {
        let longest = if self.random.bool() { 0..3_000 } else { 9_000..13_000 };
        std::thread::sleep(Duration::from_millis(self.random.u64(longest)));
    }

    fn suffer(&mut self, fault: Fault) {
        let victim = self.random.usize(..3);
        match fault {
            Fault::Kill | Fault::WipedDirectory => {
                self.nodes.remove(victim).kill();
                if matches!(fault, Fault::WipedDirectory) {
                    std::fs::remove_dir_all(self.site.path(&victim.to_string())).unwrap();
                }
                self.await_takeover();
                self.start_node(victim);
            }
            Fault::Freeze => {
                let victim = self.writer();
                let mut frozen = self.nodes.remove(victim);
                frozen.signal(libc::SIGSTOP);
                self.await_takeover();
                frozen.signal(libc::SIGCONT);
                self.nodes.insert(victim, frozen);
            }
            Fault::Join => {
                self.start_node(3);
                self.await_takeover();
                self.nodes.remove(3).terminate();
            }
            Fault::RollingRestart => {
                for number in 0..self.nodes.len() {
                    self.nodes.remove(number).terminate();
                    self.start_node(number);
                }
            }
            Fault::BrokerKill | Fault::BrokerFreeze => {
                let is_kill = matches!(fault, Fault::BrokerKill);
                let broker =
                    self.signal_in_a_commit(if is_kill { libc::SIGKILL } else { libc::SIGSTOP });
                self.brokers
                    .script(&[if is_kill { "kill" } else { "freeze" }, &broker.to_string()]);
                self.outage();
                self.brokers.restart();
            }
            Fault::BrokerStop | Fault::BrokerStopAndKill => {
                let writer = self.writer();
                let broker = self.signal_in_a_commit(libc::SIGTERM);
                self.brokers.script(&["halt", &broker.to_string()]);
                let seen = self.nodes[writer].log().len();
                self.brokers.restart();
                if matches!(fault, Fault::BrokerStopAndKill) {
                    let (started, longest) = (Instant::now(), self.random.u128(..7_000));
                    while !self.nodes[writer].log()[seen..].contains("left open")
                        && started.elapsed().as_millis() < longest
                    {
                        std::thread::sleep(Duration::from_millis(2));
                    }
                    self.nodes.remove(writer).kill();
                    self.start_node(writer);
                }
            }
        }
    }
}

fn variable(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|value| value.parse().unwrap())
}

/// Suffers `short_round` once, unless the variable asks for a number of faults of every kind.
fn survive(replicas: usize, copies: usize, short_round: &[Fault]) {
    use Fault::*;
    let Some(brokers) = PrivateBroker::three() else { return };
    let (count, seed) =
        (variable("GRAPHSIEVE_FAULTS"), variable("GRAPHSIEVE_FAULT_SEED").unwrap_or(7));
    let site = Site::on(brokers.address(), "faults");
    site.configure(&format!(
        "snapshot_interval_ms = 3000\nreplication_factor = {replicas}\ncopies = {copies}\nsession_timeout_ms = 2000"
    ));
    let nodes = (0..3).map(|number| site.start(&number.to_string(), &[])).collect();
    let workload = Workload::start(&site, seed, Duration::from_millis(80));
    let random = fastrand::Rng::with_seed(seed);
    let mut cluster = Cluster { site, copies, nodes, workload, brokers, random };

    let all = [
        Kill,
        Freeze,
        Join,
        RollingRestart,
        WipedDirectory,
        BrokerKill,
        BrokerFreeze,
        BrokerStop,
        BrokerStopAndKill,
    ];
    let mut faults = match count {
        Some(count) => all.into_iter().cycle().take(count as usize).collect(),
        None => short_round.to_vec(),
    };
    cluster.random.shuffle(&mut faults);
    let started = Instant::now();
    for (number, fault) in faults.into_iter().enumerate() {
        cluster.workload.use_nodes(&cluster.nodes);
        cluster.await_takeover();
        std::thread::sleep(Duration::from_millis(cluster.random.u64(..500)));
        println!("{:>4} s: fault {}, {fault:?}", started.elapsed().as_secs(), number + 1);
        cluster.suffer(fault);
    }
    cluster.await_takeover();
    println!("seed {seed}: {:?}", cluster.workload.finish(&cluster.nodes[0]));
}

#[test]
fn three_brokers_with_three_replicas_and_two_copies() {
    use Fault::*;
    survive(3, 2, &[Kill, Freeze, Join, RollingRestart, BrokerKill, BrokerFreeze]);
}

#[test]
fn three_brokers_with_one_replica_and_one_copy() {
    use Fault::*;
    survive(1, 1, &[WipedDirectory, Freeze, Join, RollingRestart, BrokerStop, BrokerStopAndKill]);
}
