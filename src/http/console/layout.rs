//! Lays a small graph out so that distances on the page follow distances in the graph.
//!
//! This is stress minimisation by stochastic gradient descent, in time quadratic in the vertices.
//! It is seeded, so a graph always looks the same.

const SWEEPS: i32 = 24;
const LAST_STEP: f32 = 0.05;

/// A place for each vertex. Edges come out about 1 long, and the drawing wider than it is high.
pub(super) fn places(
    vertices: usize,
    edges: impl Iterator<Item = (usize, usize)>,
) -> Vec<[f32; 2]> {
    let mut pairs = wanted_distances(vertices, edges);
    let mut random = fastrand::Rng::with_seed(1);
    let mut places: Vec<_> = (0..vertices).map(|_| [random.f32(), random.f32()]).collect();
    let first_step = pairs.iter().map(|&(_, _, wanted)| wanted * wanted).fold(1.0, f32::max);
    let decay = (LAST_STEP / first_step).powf(1.0 / (SWEEPS - 1) as f32);
    for sweep in 0..SWEEPS {
        let step = first_step * decay.powi(sweep);
        random.shuffle(&mut pairs);
        for &(one, other, wanted) in &pairs {
            let apart = [0, 1].map(|axis| places[one][axis] - places[other][axis]);
            let length = apart[0].hypot(apart[1]).max(1e-4);
            let pull = (step / (wanted * wanted)).min(1.0) * (length - wanted) / (2.0 * length);
            for axis in [0, 1] {
                places[one][axis] -= pull * apart[axis];
                places[other][axis] += pull * apart[axis];
            }
        }
    }
    turn_level(&mut places);
    places
}

/// The hops between each two vertices. Separate parts are kept a little beyond each other.
fn wanted_distances(
    vertices: usize,
    edges: impl Iterator<Item = (usize, usize)>,
) -> Vec<(usize, usize, f32)> {
    let mut neighbours = vec![Vec::new(); vertices];
    for (from, to) in edges {
        neighbours[from].push(to);
        neighbours[to].push(from);
    }
    let hops: Vec<_> = (0..vertices).map(|start| hops_from(start, &neighbours)).collect();
    let reach: Vec<_> =
        hops.iter().map(|row| row.iter().flatten().max().map_or(0, |&it| it)).collect();
    let pairs = (0..vertices).flat_map(|one| (0..one).map(move |other| (one, other)));
    let wanted = |(one, other): (usize, usize)| {
        let across = || 1.5 + (reach[one] + reach[other]) as f32 / 2.0;
        (one, other, hops[one][other].map_or_else(across, |hops| hops as f32))
    };
    pairs.map(wanted).collect()
}

fn hops_from(start: usize, neighbours: &[Vec<usize>]) -> Vec<Option<u32>> {
    let mut hops = vec![None; neighbours.len()];
    hops[start] = Some(0);
    let mut queue = std::collections::VecDeque::from([(start, 0)]);
    while let Some((vertex, depth)) = queue.pop_front() {
        for &next in &neighbours[vertex] {
            if hops[next].is_none() {
                hops[next] = Some(depth + 1);
                queue.push_back((next, depth + 1));
            }
        }
    }
    hops
}

/// Centres the drawing, and turns its principal axis horizontal.
fn turn_level(places: &mut [[f32; 2]]) {
    let mean = |axis: usize| places.iter().map(|at| at[axis]).sum::<f32>() / places.len() as f32;
    let centre = [mean(0), mean(1)];
    places.iter_mut().for_each(|[x, y]| (*x, *y) = (*x - centre[0], *y - centre[1]));
    let moment = |term: fn(&[f32; 2]) -> f32| places.iter().map(term).sum::<f32>();
    let angle = moment(|[x, y]| 2.0 * x * y).atan2(moment(|[x, y]| x * x - y * y)) / 2.0;
    let (sin, cos) = angle.sin_cos();
    places.iter_mut().for_each(|[x, y]| (*x, *y) = (*x * cos + *y * sin, *y * cos - *x * sin));
}
