//! Every kind of query against plain breadth-first search, on random networks and budgets.

use std::collections::VecDeque;
use std::fs;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use fastrand::Rng;
use serde_json::json;

use super::draft::{Draft, RankedGraph};
use super::labels::HubLabels;
use super::*;
use crate::formats::network::NetworkBuilder;
use crate::graph::{Budget, Direction, Label};

/// A network as plain lists, whose vertex `n` is named `n`.
struct NetworkModel {
    direction: Direction,
    edges: Vec<(usize, usize)>,
    types: Vec<Vec<usize>>,
}

const TYPES: usize = 3;

impl NetworkModel {
    /// From a scatter of small parts to one dense part, with or without hubs and long chains.
    fn random(rng: &mut Rng, most_vertices: usize) -> Self {
        let vertices = rng.usize(TYPES..=most_vertices);
        let (skew, span) = (rng.i32(1..=3), if rng.bool() { vertices } else { 4 });
        let edges = (0..rng.usize(..=vertices * 3)).map(|_| {
            let from = (rng.f64().powi(skew) * vertices as f64) as usize;
            let to = (from + rng.usize(..span)) % vertices;
            if rng.bool() { (from, to) } else { (to, from) }
        });
        let edges = edges.collect();
        let types = (0..vertices).map(|vertex| {
            (0..TYPES).filter(|&kind| kind == vertex || rng.usize(..3) == 0).collect()
        });
        Self { edges, types: types.collect(), direction: Direction::from_flag(rng.bool()) }
    }

    fn untyped(vertices: usize, edges: Vec<(usize, usize)>, direction: Direction) -> Self {
        Self { direction, edges, types: vec![Vec::new(); vertices] }
    }

    fn ranked(&self) -> RankedGraph {
        let mut draft = Draft::default();
        draft.direction = self.direction;
        for (vertex, types) in self.types.iter().enumerate() {
            let vertex = draft.vertices.intern(&vertex.to_string());
            types.iter().for_each(|kind| draft.vertex_type(vertex, &kind.to_string()));
        }
        draft.edges = self.edges.iter().map(|&(from, to)| (from as u32, to as u32)).collect();
        draft.rank()
    }

    fn indexed(&self, budget: usize) -> Network {
        let graph = self.ranked();
        let labels = HubLabels::build(&graph.topology, budget);
        Network::new(graph, labels, usize::MAX)
    }

    /// With no labels, some and all; with roots and without.
    fn indexed_every_way(&self, rng: &mut Rng) -> Vec<Network> {
        let index = |budget, root_groups| {
            let graph = self.ranked();
            let groups = if self.direction.is_directed() { 0 } else { root_groups };
            let labels = HubLabels::build_with_root_groups(&graph.topology, budget, groups);
            Network::new(graph, labels, usize::MAX)
        };
        let least = index(0, 0).labels.bytes();
        let mut networks = vec![index(0, 0), self.indexed(usize::MAX)];
        for root_groups in [0, 1] {
            let whole = index(usize::MAX, root_groups);
            let budget = rng.usize(least..=whole.labels.bytes());
            let partial = index(budget, root_groups);
            assert!(whole.labels.is_complete() && partial.labels.bytes() <= budget);
            networks.extend([whole, partial]);
        }
        networks
    }

    fn has_edge(&self, from: usize, to: usize) -> bool {
        self.edges.contains(&(from, to))
            || !self.direction.is_directed() && self.edges.contains(&(to, from))
    }

    fn distances(&self) -> Vec<Vec<Option<u32>>> {
        let mut next = vec![Vec::<usize>::new(); self.types.len()];
        for &(from, to) in &self.edges {
            next[from].push(to);
            next[to].extend((!self.direction.is_directed()).then_some(from));
        }
        let from = |start: usize| {
            let mut hops = vec![None; next.len()];
            let mut queue = VecDeque::from([(start, 0_u32)]);
            while let Some((vertex, depth)) = queue.pop_front() {
                if let unseen @ None = &mut hops[vertex] {
                    *unseen = Some(depth);
                    queue.extend(next[vertex].iter().map(|&next| (next, depth + 1)));
                }
            }
            hops
        };
        (0..next.len()).map(from).collect()
    }

    /// Tries every tuple. An empty list of types stands for any.
    fn rows(&self, types: &[Vec<usize>], links: &[Vec<u32>]) -> Vec<Vec<usize>> {
        let distances = self.distances();
        let mut rows = vec![Vec::new()];
        for wanted in types {
            let fits = |vertex: &usize| {
                wanted.is_empty() || wanted.iter().any(|kind| self.types[*vertex].contains(kind))
            };
            let extend = |row: Vec<usize>| {
                let free = (0..self.types.len()).filter(fits).filter(|it| !row.contains(it));
                free.map(|vertex| [&row[..], &[vertex]].concat()).collect::<Vec<_>>()
            };
            let holds = |row: &[usize], link: &[u32]| {
                let ends = row.get(link[0] as usize).zip(row.get(link[1] as usize));
                ends.is_none_or(|(&from, &to)| {
                    distances[from][to].is_some_and(|hops| link.get(2).is_none_or(|&k| hops <= k))
                })
            };
            let extended = rows.into_iter().flat_map(extend);
            rows = extended.filter(|row| links.iter().all(|link| holds(row, link))).collect();
        }
        rows
    }
}

fn numbers(names: &[Label]) -> Vec<usize> {
    names.iter().map(|name| name.parse().unwrap()).collect()
}

fn page(
    network: &Network,
    pattern: &serde_json::Value,
    limit: Option<usize>,
    after: Option<String>,
    deadline: Option<Instant>,
) -> Result<Rows, NetworkError> {
    let pattern = serde_json::from_value(pattern.clone()).unwrap();
    match network.answer(
        &NetworkQuery::Pattern { pattern, limit, after },
        Budget::until(deadline),
        &mut |_| {},
    )? {
        Some(NetworkAnswer::Rows(rows)) => Ok(rows),
        other => panic!("a pattern was answered with {other:?}"),
    }
}

#[test]
fn routes_agree_with_breadth_first_search() {
    for seed in 0..120 {
        let rng = &mut Rng::with_seed(seed);
        let model = NetworkModel::random(rng, if seed % 3 == 0 { 400 } else { 40 });
        let distances = model.distances();
        for network in model.indexed_every_way(rng) {
            for _ in 0..150 {
                let (from, to) = (rng.usize(..distances.len()), rng.usize(..distances.len()));
                let expected = distances[from][to];
                let ends = network.ends(&from.to_string(), &to.to_string()).unwrap();
                assert_eq!(network.distance(ends), expected, "seed {seed}");
                assert_eq!(network.reaches(ends), expected.is_some(), "seed {seed}");
                let path = network.path(ends).map(|path| numbers(&path));
                assert_eq!(path.as_ref().map(|path| path.len() as u32 - 1), expected);
                if let Some(path) = path {
                    assert_eq!((path[0], path[path.len() - 1]), (from, to), "seed {seed}");
                    assert!(path.windows(2).all(|hop| model.has_edge(hop[0], hop[1])));
                }
            }
        }
    }
}

#[test]
fn patterns_agree_with_trying_every_tuple() {
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let places = rng.usize(1..=6);
        let model = NetworkModel::random(rng, [40, 120, 24, 11, 8, 7][places - 1]);
        let types: Vec<Vec<_>> = (0..places)
            .map(|_| (0..rng.usize(..3)).map(|_| rng.usize(..TYPES)).collect())
            .collect();
        let links = (0..rng.usize(..=places + 1)).map(|_| {
            let ends = [rng.u32(..places as u32), rng.u32(..places as u32)];
            ends.into_iter().chain((rng.usize(..4) > 0).then(|| rng.u32(..7))).collect()
        });
        let links: Vec<Vec<_>> = links.collect();
        let expected = model.rows(&types, &links);
        let types: Vec<_> = types.iter().map(|any| Some(any).filter(|it| !it.is_empty())).collect();
        let pattern = json!({"types": types, "links": links});

        let networks = model.indexed_every_way(rng);
        let all = page(&networks[0], &pattern, None, None, None).unwrap();
        let mut found: Vec<_> = all.rows.iter().map(|row| numbers(row)).collect();
        found.sort();
        assert_eq!((all.count, found), (expected.len() as u64, expected), "seed {seed}");
        for network in &networks {
            let counted = page(network, &pattern, Some(0), None, None).unwrap();
            assert_eq!(counted, Rows { count: all.count, ..Rows::default() }, "seed {seed}");
        }
        // The order is that of the network, so any index may serve the next page.
        let (limit, mut paged, mut after) = (1 + all.rows.len() / 7, Vec::new(), None);
        for network in networks.iter().cycle() {
            let rows = page(network, &pattern, Some(limit), after, None).unwrap();
            assert_eq!((rows.count, rows.partial), (all.count, false), "seed {seed}");
            paged.extend(rows.rows);
            after = rows.next;
            assert_eq!(after.is_some(), paged.len() < all.rows.len(), "seed {seed}");
            if after.is_none() {
                break;
            }
        }
        assert_eq!(paged, all.rows, "seed {seed}");
    }
}

#[test]
fn long_paths_overflow_nothing_and_keep_short_labels() {
    const LAST: usize = 70_000;
    for direction in [Direction::Undirected, Direction::Directed] {
        let chain = (0..LAST).map(|vertex| (vertex, vertex + 1)).collect();
        let network = NetworkModel::untyped(LAST + 1, chain, direction).indexed(LAST << 10);
        assert!(network.labels.is_complete());
        let [there, back] =
            [("0", "70000"), ("70000", "1")].map(|(a, b)| network.ends(a, b).unwrap());
        assert_eq!(network.distance(there), Some(70_000));
        assert_eq!(network.distance(back).is_none(), direction.is_directed());
        assert_eq!(numbers(&network.path(there).unwrap()), Vec::from_iter(0..=LAST));
    }
}

#[test]
fn labels_do_not_depend_on_the_threads() {
    for seed in 0..10 {
        let graph = NetworkModel::random(&mut Rng::with_seed(seed), 1_000).ranked();
        for budget in [graph.vertices.len() * 100, usize::MAX] {
            let [one, three] = [1, 3].map(|threads| {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
                pool.install(|| HubLabels::build(&graph.topology, budget))
            });
            assert!(one == three, "seed {seed}");
        }
    }
}

fn star(leaves: usize) -> Network {
    let edges = (1..=leaves).map(|leaf| (0, leaf)).collect();
    NetworkModel::untyped(leaves + 1, edges, Direction::Directed).indexed(usize::MAX)
}

#[test]
fn vast_counts_are_exact_or_refused() {
    let fan = json!({"types": [null, null, null, null], "links": [[0, 1], [0, 2], [0, 3]]});
    let network = star(70_000);
    let rows = page(&network, &fan, Some(2), None, None).unwrap();
    assert_eq!((rows.count, rows.rows.len()), (70_000 * 69_999 * 69_998, 2));

    let unlinked = json!({"types": [null, null, null, null]});
    assert!(matches!(
        page(&network, &unlinked, Some(0), None, None),
        Err(NetworkError::TooLarge(_))
    ));
    let network = Network { max_result_ids: 100, ..network };
    assert_eq!(page(&network, &fan, Some(25), None, None).unwrap().rows.len(), 25);
    let refusal = page(&network, &fan, None, None, None).unwrap_err();
    assert!(refusal.to_string().contains("max_result_ids"), "{refusal}");
}

#[test]
fn a_deadline_gives_true_rows_that_can_be_resumed() {
    let (network, pattern) = (star(300), json!({"types": [null, null, null], "links": [[0, 1]]}));
    let all = page(&network, &pattern, None, None, None).unwrap();
    let early = page(&network, &pattern, None, None, Some(Instant::now())).unwrap();
    assert!(early.partial && early.count < all.count && early.next.is_some());
    let rest = page(&network, &pattern, None, early.next, None).unwrap();
    assert_eq!([early.rows, rest.rows].concat(), all.rows);
}

/// The answer, and how often the budget was looked at. The query is cancelled at look `last`.
fn cancelled_at(
    network: &Network,
    query: &NetworkQuery,
    last: usize,
) -> (Option<NetworkAnswer>, usize) {
    let (cancelled, looks) = (Arc::new(AtomicBool::new(false)), Arc::new(AtomicUsize::new(0)));
    let (mut budget, counted) = (Budget::default(), Arc::clone(&looks));
    budget.cancelled = Some(Arc::clone(&cancelled));
    budget.on_refill =
        Some(Arc::new(move || cancelled.store(counted.fetch_add(1, Relaxed) + 1 >= last, Relaxed)));
    (network.answer(query, budget, &mut |_| {}).unwrap(), looks.load(Relaxed))
}

fn chain(last: usize, budget: usize) -> Network {
    let edges = (0..last).map(|vertex| (vertex, vertex + 1)).collect();
    NetworkModel::untyped(last + 1, edges, Direction::Directed).indexed(budget)
}

#[test]
fn a_cancelled_route_ends_at_once_and_spoils_no_later_one() {
    let ends = |last: usize| ("0".to_owned(), last.to_string());
    let (unindexed, indexed) = (chain(20_000, 0), chain(2_000, usize::MAX));
    let path = |(from, to)| NetworkQuery::Path { from, to };
    let (from, to) = ends(20_000);
    let names = |last: usize| Some((0..=last).map(|n| n.to_string().as_str().into()).collect());
    let cases = [
        (
            &unindexed,
            NetworkQuery::Reach { from: from.clone(), to: to.clone() },
            NetworkAnswer::Reachable(true),
        ),
        (&unindexed, NetworkQuery::Distance { from, to }, NetworkAnswer::Distance(Some(20_000))),
        (&unindexed, path(ends(20_000)), NetworkAnswer::Path(names(20_000))),
        (&indexed, path(ends(2_000)), NetworkAnswer::Path(names(2_000))),
    ];
    for (network, query, expected) in cases {
        assert_eq!(cancelled_at(network, &query, 2), (None, 2), "{query:?}");
        assert_eq!(cancelled_at(network, &query, usize::MAX).0, Some(expected));
    }
}

#[test]
fn finding_the_components_can_be_cancelled() {
    let network = chain(20_000, 0);
    let pattern = json!({"types": [null, null], "links": [[0, 1]]});
    let pattern = serde_json::from_value(pattern).unwrap();
    let query = NetworkQuery::Pattern { pattern, limit: Some(0), after: None };
    let (answer, _) = cancelled_at(&network, &query, 2);
    assert_eq!(answer, Some(NetworkAnswer::Rows(Rows { partial: true, ..Rows::default() })));
    assert!(!network.hub_table.has_components());
    cancelled_at(&network, &query, 10);
    assert!(network.hub_table.has_components());
}

#[test]
fn mistakes_are_named() {
    let network = NetworkModel::random(&mut Rng::with_seed(1), 20).indexed(usize::MAX);
    assert_eq!(network.ends("0", "x"), Err(NetworkError::UnknownVertex("x".into())));
    for (pattern, message) in [
        (json!({"types": ["cat"]}), "no type \"cat\"; the types are "),
        (json!({"types": []}), "at least one"),
        (json!({"types": [0, 1], "links": [[0, 2]]}), "link 0 names vertex 2, but there are 2"),
        (json!({"types": [0, 1], "links": [[0, 1], [1]]}), "link 1 is not [i, j]"),
    ] {
        let error = page(&network, &pattern, None, None, None).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }

    let (pattern, other) = (json!({"types": [null, null]}), json!({"types": [null, 1]}));
    let next = page(&network, &pattern, Some(1), None, None).unwrap().next.unwrap();
    let (start, _) = next.rsplit_once('.').unwrap();
    for (pattern, cursor) in [
        (&other, next.clone()),
        (&pattern, start.to_owned()),
        (&pattern, format!("{start}.ffffffff")),
        (&pattern, format!("{next}.0")),
        (&pattern, String::new()),
    ] {
        let outcome = page(&network, pattern, None, Some(cursor), None);
        assert_eq!(outcome, Err(NetworkError::InvalidCursor));
    }
}

#[test]
fn a_saved_index_is_reused_until_it_is_stale_or_damaged() {
    let folder = tempfile::tempdir().unwrap();
    let mut source = NetworkSource::new(folder.path().join("edges.txt"));
    source.index_dir = Some(folder.path().join("indexes"));
    let open = |source: &NetworkSource| {
        let (network, warnings) = Network::open(source).unwrap();
        assert!(warnings[0].contains("no weight"), "{warnings:?}");
        (network.build_time().is_some(), network.distance(network.ends("a", "c").unwrap()))
    };
    fs::write(&source.edges, "a b 1\nb c 1\n").unwrap();
    assert_eq!([open(&source), open(&source)], [(true, Some(2)), (false, Some(2))]);
    fs::write(&source.edges, "a b 1\nc a 1\n").unwrap();
    assert_eq!([open(&source), open(&source)], [(true, Some(1)), (false, Some(1))]);

    let saved =
        fs::read_dir(folder.path().join("indexes")).unwrap().next().unwrap().unwrap().path();
    let intact = fs::read(&saved).unwrap();
    for at in (0..intact.len()).step_by(13) {
        let mut flipped = intact.clone();
        flipped[at] ^= 0x40;
        for damaged in [&flipped[..], &intact[..at]] {
            fs::write(&saved, damaged).unwrap();
            assert_eq!(open(&source), (true, Some(1)), "damage at byte {at}");
        }
    }
    source.directed = true;
    assert_eq!([open(&source), open(&source)], [(true, None), (false, None)]);

    source.index_dir = Some(source.edges.join("not a folder"));
    assert!(Network::open(&source).unwrap().1[1].contains("the index is not saved"));
}
