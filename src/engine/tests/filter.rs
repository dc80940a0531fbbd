//! Columns and their evaluation, against the plain evaluation of each graph's own fields.

use std::sync::Arc;
use std::time::Instant;

use fastrand::Rng;
use serde_json::json;

use super::harness::{Harness, request};
use crate::engine::query::Query;
use crate::engine::query::subgraph::Subgraph;
use crate::engine::{Answer, Filtered, IndexLevel, ShardSearch};
use crate::fields::{Expression, Fields};
use crate::graph::{Direction, Graph, Label, Pattern, Test, VertexFact};

fn random_graph(random: &mut Rng) -> Graph {
    let values = json!([
        null,
        0,
        -0.0,
        1,
        2.5,
        7,
        9_007_199_254_740_993_u64,
        "007",
        "7",
        "true",
        "x",
        "xy",
        true,
        false,
        [],
        [1, "x"],
        [7, 2.5]
    ]);
    let mut value = || random.choice(values.as_array().unwrap()).unwrap();
    let fields: Fields = serde_json::from_value(json!({"a": value(), "b": value()})).unwrap();
    let labels = (0..random.usize(1..4)).map(|_| Label::new(random.u8(..20).to_string()));
    Graph::new(labels.collect(), Vec::new()).unwrap().with_fields(fields)
}

fn random_condition(random: &mut Rng, depth: u32) -> String {
    let mut pick =
        |choices: &str| random.choice(choices.split('|').collect::<Vec<_>>()).unwrap().to_owned();
    let field = pick("a|b|gone");
    let [one, other] =
        [(); 2].map(|()| pick("0|1|2.5|7|9007199254740993|'7'|'x'|'true'|TRUE|NULL|b"));
    let (comparison, pattern) = (pick("=|!=|<|<=|>|>="), pick("'x%'|'_'|'%.5'|'%7'"));
    match random.u8(..if depth == 0 { 6 } else { 10 }) {
        0 | 1 => format!("{field} {comparison} {one}"),
        2 => format!("{field} BETWEEN {one} AND {other}"),
        3 => format!("{field} IN ({one}, {other})"),
        4 => format!("{field} LIKE {pattern}"),
        5 => format!("{field} IS NULL"),
        6 => format!("NOT ({})", random_condition(random, depth - 1)),
        kind => {
            let [left, right] = [(); 2].map(|()| random_condition(random, depth - 1));
            format!("({left}) {} ({right})", if kind == 7 { "AND" } else { "OR" })
        }
    }
}

fn has_label(label: &str) -> Arc<dyn Query> {
    let pattern = Pattern::new(vec![Test::Is(VertexFact::Label(label.into()))], Vec::new());
    Arc::new(Subgraph { pattern: pattern.unwrap(), induced: false })
}

fn sorted_ids(answer: &Answer) -> Vec<String> {
    let mut ids: Vec<_> = answer.ids.iter().map(String::from).collect();
    ids.sort();
    ids
}

#[test]
fn conditions_agree_with_their_plain_evaluation_under_updates() {
    let mut random = Rng::with_seed(19);
    let mut harness = Harness::new(Direction::Undirected, 2, IndexLevel::Edges);
    let mut update = {
        let mut random = random.fork();
        move |harness: &mut Harness| {
            harness.update(&random.u16(..900).to_string(), Some(random_graph(&mut random)))
        }
    };
    (0..800).for_each(|_| update(&mut harness));
    for round in 0..300 {
        if round % 100 == 50 {
            harness.restart(|_| {});
        }
        let text = random_condition(&mut random, 2);
        let condition = Arc::new(Expression::parse(&text, &Fields::default(), 8).unwrap());
        // A rare label leaves so few graphs that they are read one by one, unless a column exists.
        let label = (round < 30 || random.bool()).then_some("3");
        let passes = |graph: &Graph| {
            label.is_none_or(|label| graph.vertices().contains(&label.into()))
                && condition.holds(&|name| graph.fields().row().get(name)) == Some(true)
        };
        let expected: Vec<_> =
            harness.model.iter().filter(|it| passes(it.1)).map(|it| it.0.clone()).collect();
        let query = Filtered {
            main: label.map(has_label),
            condition: Some(condition),
            stored_fields: ["a", "b", "gone"].map(String::from).into(),
            ..Filtered::default()
        };
        let mut updates = 0..3;
        let answers = harness.search(&[request(Arc::new(query), false)], |harness| {
            updates.next().inspect(|_| update(harness));
        });
        assert_eq!(sorted_ids(&answers[0]), expected, "{text}");
    }
}

#[test]
fn whenever_the_time_runs_out_no_match_is_false_and_none_is_lost() {
    let mut random = Rng::with_seed(2);
    let mut harness = Harness::new(Direction::Undirected, 1, IndexLevel::None);
    (0..400).for_each(|id| harness.update(&id.to_string(), Some(random_graph(&mut random))));
    harness.restart(|_| {});
    let condition = Expression::parse("a IS NOT NULL", &Fields::default(), 8).unwrap();
    let query = Arc::new(Filtered {
        condition: Some(Arc::new(condition)),
        any: ["1", "2", "3", "4"].map(has_label).into(),
        none: ["5", "6"].map(has_label).into(),
        ..Filtered::default()
    });
    let whole = sorted_ids(&harness.ask(&request(query.clone(), false)));
    for slices in 0.. {
        let mut request = request(query.clone(), false);
        request.budget.deadline = Some(Instant::now() + std::time::Duration::from_secs(3_600));
        let (shard, plan) = (&harness.shards[0], harness.plan(std::slice::from_ref(&request)));
        let mut search = ShardSearch::begin(shard, plan);
        let mut partials: Vec<_> =
            (0..slices).flat_map(|_| search.advance(shard, Instant::now())).collect();
        if partials.is_empty() {
            partials = search.expire(shard);
        }
        let answer = Answer::merge(&request, vec![partials.remove(0).1]);
        assert!(sorted_ids(&answer).iter().all(|id| whole.contains(id)), "after {slices}");
        assert!(answer.count + answer.undecided >= whole.len() as u64, "after {slices}");
        if answer.undecided == 0 {
            assert!(slices > 6 && !whole.is_empty());
            return;
        }
    }
}
