//! A pattern checked against a network, with its names turned into numbers.

use std::collections::BTreeMap;

use crate::network::draft::RankedGraph;
use crate::network::labels::FAR;
use crate::network::query::{TypeChoice, TypeName};
use crate::network::{NetworkError, NetworkPattern};

/// The sorted numbers of the types that a place accepts. `None` accepts every vertex.
pub(super) type TypeSet = Option<Vec<u32>>;

/// A path of at most `max_hops` from the vertex in one place of a row to that in another.
#[derive(Clone, Copy, Debug)]
pub(super) struct PathLink {
    pub from: usize,
    pub to: usize,
    pub max_hops: u32,
}

pub(super) struct CheckedPattern {
    /// For each place in a row.
    pub types: Vec<TypeSet>,
    /// No two say the same, and none joins a place to itself, which every vertex satisfies.
    pub links: Vec<PathLink>,
}

impl CheckedPattern {
    pub fn new(pattern: &NetworkPattern, graph: &RankedGraph) -> Result<Self, NetworkError> {
        let invalid = |message| Err(NetworkError::InvalidPattern(message));
        let places = pattern.types.len();
        if places == 0 {
            return invalid("a pattern needs at least one entry in `types`".into());
        }
        let mut tightest = BTreeMap::new();
        for (number, link) in pattern.links.iter().enumerate() {
            let (from, to, max_hops) = match link[..] {
                [from, to] => (from as usize, to as usize, FAR),
                [from, to, max_hops] => (from as usize, to as usize, max_hops),
                _ => return invalid(format!("link {number} is not [i, j] or [i, j, max_hops]")),
            };
            let last = from.max(to);
            if last >= places {
                return invalid(format!(
                    "link {number} names vertex {last}, but there are {places}"
                ));
            }
            let is_directed = graph.topology.direction().is_directed();
            let ends = if is_directed { (from, to) } else { (from.min(to), last) };
            let hops = tightest.entry(ends).or_insert(FAR);
            *hops = max_hops.min(*hops);
        }
        let links = tightest.into_iter().filter(|((from, to), _)| from != to);
        let links = links.map(|((from, to), max_hops)| PathLink { from, to, max_hops }).collect();
        let types = pattern.types.iter().map(|choice| type_set(choice, graph));
        Ok(Self { types: types.collect::<Result<_, _>>()?, links })
    }
}

fn type_set(choice: &TypeChoice, graph: &RankedGraph) -> Result<TypeSet, NetworkError> {
    let names = match choice {
        TypeChoice::Any => return Ok(None),
        TypeChoice::One(name) => std::slice::from_ref(name),
        TypeChoice::OneOf(names) => names,
    };
    let numbers = names.iter().map(|name| match name {
        TypeName::Text(name) => type_number(name, graph),
        TypeName::Number(number) => type_number(&number.to_string(), graph),
    });
    let mut numbers = numbers.collect::<Result<Vec<_>, _>>()?;
    numbers.sort_unstable();
    numbers.dedup();
    Ok(Some(numbers))
}

fn type_number(name: &str, graph: &RankedGraph) -> Result<u32, NetworkError> {
    graph.types.find(name).ok_or_else(|| {
        // The likeliest slip is the local name of an IRI, so such types are offered first.
        let all = graph.types.all().iter();
        let (alike, others) = (all.clone().filter(|known| known.ends_with(name)), all);
        let known = alike.chain(others.filter(|known| !known.ends_with(name)));
        let known = known.take(32).map(ToString::to_string).collect();
        NetworkError::UnknownType { name: name.into(), known }
    })
}
