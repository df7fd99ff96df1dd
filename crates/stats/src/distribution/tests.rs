use super::*;
use rand::{Rng, SeedableRng};

fn spans(seed: u64) -> Vec<u64> {
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..4001).map(|_| rng.random::<u64>() >> rng.random_range(seed..64)).collect()
}

fn of(spans: &[u64]) -> Distribution {
    let mut distribution = Distribution::default();
    spans.iter().for_each(|&ps| distribution.record(Time::from_ps(ps)));
    distribution
}

#[test]
fn counts_in_the_same_cells_as_hdrhistogram() {
    for seed in 0..50 {
        let mut direct = Histogram::<u64>::new_with_max(u64::MAX, 3).unwrap();
        spans(seed).iter().for_each(|&ps| direct.record(ps).unwrap());
        let cells = direct.iter_recorded();
        let cells = cells.map(|v| (direct.lowest_equivalent(v.value_iterated_to()), v.count_at_value()));
        assert!(
            of(&spans(seed)).cells().map(|(cell, count)| (Distribution::lowest_in(cell), count)).eq(cells)
        );
    }
}

#[test]
fn percentiles_are_within_a_thousandth_of_the_sorted_samples() {
    for seed in 0..50 {
        let mut spans = spans(seed);
        let figures = of(&spans).percentiles();
        spans.sort_unstable();
        assert_eq!((figures.min, figures.max), (ns(spans[0]), ns(spans[4000])));
        for (figure, rank) in [(figures.p50, 2000), (figures.p99, 3960), (figures.p999, 3996)] {
            assert!((ns(spans[rank])..=ns(spans[rank]) * 1.001).contains(&figure), "seed {seed}");
        }
    }
}

#[test]
fn one_value_is_every_percentile_exactly() {
    let mut distribution = Distribution::default();
    distribution.record_each(&[6720; 9], |&ps| Time::from_ps(ps));
    let Percentiles { count, min, mean, p50, p9999, max, .. } = distribution.percentiles();
    assert_eq!((count, [min, mean, p50, p9999, max]), (9, [6.72; 5]));
}

#[test]
fn merged_parts_equal_the_whole() {
    let spans = spans(20);
    let mut merged = Distribution::default();
    spans.chunks(7).for_each(|part| merged.merge(&of(part)));
    assert_eq!(merged.percentiles(), of(&spans).percentiles());
}

#[test]
fn bins_hold_the_samples_between_their_edges() {
    let spans = spans(30);
    let bins = of(&spans).bins(10);
    assert_eq!(bins.iter().map(|bin| bin.count).sum::<u64>(), 4001);
    for bin in &bins[..9] {
        let inside = spans.iter().filter(|&&ps| (bin.from_ns..bin.to_ns).contains(&ns(ps)));
        assert_eq!(bin.count, inside.count() as u64);
    }
}

#[test]
fn bursts_count_as_single_spans_do() {
    let edges = (0..64).flat_map(|bit| [(1 << bit) - 1, 1 << bit, (1 << bit) + 1]).chain([u64::MAX]);
    let edges = edges.flat_map(|ps| [ps; LEAST_BURST]);
    let longest = vec![Sums::LONGEST - 1; 3 * Sums::MOST];
    let cases = (0..50)
        .map(|seed| (spans(seed), LEAST_BURST))
        .chain([(edges.collect(), LEAST_BURST), (longest, usize::MAX)]);
    for (spans, burst) in cases {
        // The second pass finds every cell in place, and so takes the fast way wherever it may.
        let mut fast = of(&spans);
        spans.chunks(burst).for_each(|burst| fast.record_each(burst, |&ps| Time::from_ps(ps)));
        let slow = of(&spans.repeat(2));
        assert!(fast.cells().eq(slow.cells()));
        assert_eq!(fast.percentiles(), slow.percentiles());
    }
}

#[test]
fn the_mean_survives_a_sum_beyond_64_bits() {
    assert_eq!(of(&[1 << 63, 1 << 63, 1 << 63, 1 << 62]).percentiles().mean, ns(7 << 60));
}

#[test]
fn a_sparse_histogram_has_the_coarse_figures_which_are_within_a_hundredth() {
    let (mut spans, mut sparse) = (spans(25), Sparse::default());
    spans.iter().for_each(|&ps| sparse.record(Time::from_ps(ps)));
    let figures = sparse.dense().percentiles();
    spans.sort_unstable();
    assert_eq!((figures.count, figures.max), (4001, ns(spans[4000])));
    for (figure, rank) in [(figures.p50, 2000), (figures.p99, 3960)] {
        assert!((ns(spans[rank])..=ns(spans[rank]) * 1.01).contains(&figure));
    }
}
