use fearless_simd::Level;

use super::{BLOCK_SLOTS, Block, Fingerprint, Probe, Score};
use crate::chem::read_smiles;
use crate::graph::Limits;

/// The bits that RDKit 2026.9.3 sets. `LONG` stands for an epoxide with over 128 bonds.
#[rustfmt::skip]
const EXPECTED: &[(&str, &[u32])] = &[
    ("CC(=O)Nc1ccc(O)cc1", &[191, 245, 530, 650, 745, 807, 843, 849, 1017, 1057, 1077, 1152, 1313, 1380, 1602, 1750, 1778, 1816, 1873, 1917]),
    ("C1CC1C", &[926, 1019, 1057, 1148, 1309, 1325, 1818]),
    ("[2H]C([2H])[13CH3]", &[1057, 1275, 1552, 1643, 1966]),
    ("C[N+](=O)[O-].[Na+].CO", &[77, 152, 650, 715, 753, 807, 838, 1057, 1155, 1213, 1963]),
    ("N->[Pt](Cl)Cl", &[348, 529, 688, 1263, 1525, 1683]),
    ("C12C3C1C23", &[854, 1019, 1300]),
    ("LONG", &[26, 80, 294, 334, 591, 656, 794, 802, 832, 926, 1019, 1057, 1143, 1391, 1444, 1483, 1523, 1911, 1923]),
];

#[test]
fn fingerprints_have_rdkits_bits() {
    for (smiles, bits) in EXPECTED {
        let text = smiles.replace("LONG", &("C".repeat(140) + "C1OC1"));
        let fingerprint = Fingerprint::of(&read_smiles(&text, &Limits::default()).unwrap());
        assert_eq!(fingerprint.bits().collect::<Vec<_>>(), *bits, "{smiles}");
    }
}

#[test]
fn a_distance_gives_its_score_back() {
    let mut random = fastrand::Rng::with_seed(1);
    let extremes = [(0, 1), (1, 1), (1, 2048), (2047, 2048), (2046, 2047), (1023, 2047)];
    let others = (0..50_000).map(|_| random.u32(1..=2048)).collect::<Vec<_>>();
    let others = others.into_iter().map(|either| (random.u32(0..=either), either));
    let mut last = Score::new(0, 0);
    for score in
        extremes.into_iter().chain(others).map(|(shared, either)| Score::new(shared, either))
    {
        assert_eq!(Score::from_distance(score.distance()).value(), score.value());
        assert_eq!(score.distance().cmp(&last.distance()), last.value().total_cmp(&score.value()));
        last = score;
    }
}

#[test]
fn a_scan_finds_what_scoring_each_pair_finds() {
    let mut random = fastrand::Rng::with_seed(2);
    // Few distinct bits make the scores high, and many make the counts wide.
    for (distinct, most) in [(12, 12), (90, 120), (300, 700), (2048, 20_000)] {
        let mut fingerprint = || -> Fingerprint {
            (0..random.u32(..most)).map(|_| random.u32(..distinct) * (2048 / distinct)).collect()
        };
        let stored: Vec<_> = (0..BLOCK_SLOTS).map(|_| fingerprint()).collect();
        let mut block: Box<Block> = bytemuck::zeroed_box();
        (0..).zip(&stored).for_each(|(lane, fingerprint)| block.set(lane, fingerprint));
        for query in stored[..6].iter().chain([&Fingerprint::default()]) {
            let scores: Vec<_> =
                (0..).zip(&stored).map(|(lane, it)| (lane, query.score(it).value())).collect();
            for min_score in [0.0, 0.2, 0.35, 0.5, 0.7, 1.0, scores[7].1, scores[8].1] {
                let expected: Vec<_> =
                    scores.iter().copied().filter(|it| it.1 >= min_score).collect();
                for level in [Level::new(), Level::baseline()] {
                    let (mut probe, mut found) = (Probe::new(query, &block), Vec::new());
                    probe.raise_to(min_score);
                    probe.scan_at(level, &block, None, &mut |lane, score| {
                        found.push((lane, score.value()))
                    });
                    assert_eq!(found, expected, "{distinct} bits, from {min_score}");
                }
            }
        }
    }
}
