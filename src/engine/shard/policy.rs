//! Which segments are merged.
//!
//! A segment is copied again only along with enough others, so each graph is copied a logarithmic
//! number of times, and a shard has few segments.

/// No merge gives more, so that none takes long.
const MOST_BYTES: usize = 512 << 20;
/// Unlike segments are indexed anew, which is slower and done on the heap.
pub(super) const MOST_BYTES_ON_HEAP: usize = 64 << 20;
/// Outside a bulk load, a segment this small is merged with whatever else there is.
const SMALL_BYTES: usize = if cfg!(test) { 2 << 10 } else { 8 << 20 };
/// In a bulk load, a merge gives at least so many times what it copies from one segment,
/// unless its result is nearly as large as any may be.
const BULK_FACTOR: usize = 6;

#[derive(Clone, Copy, Debug)]
pub(super) struct MergeCandidate {
    /// Those of its live graphs.
    pub bytes: usize,
    /// It is not sealed, or wastes room.
    pub must_be_written: bool,
    /// Equal for segments of one codebook and one depth.
    pub family: usize,
}

/// Groups of places in `candidates`, each of which is to become one segment.
pub(super) fn choose(candidates: &[MergeCandidate], is_bulk: bool) -> Vec<Vec<usize>> {
    let mut left: Vec<_> = (0..candidates.len()).collect();
    left.sort_by_key(|&place| candidates[place].bytes);
    let smallest = |places: &mut Vec<usize>, most_bytes: usize| -> Option<Vec<usize>> {
        let (mut total, mut largest_optional, mut count) = (0, 0, 0);
        for (candidate, taken) in places.iter().map(|&place| candidates[place]).zip(1..) {
            total += candidate.bytes;
            largest_optional =
                if candidate.must_be_written { largest_optional } else { candidate.bytes };
            let pays = match is_bulk {
                true if 4 * total >= 3 * most_bytes => 3 * largest_optional <= total,
                true => BULK_FACTOR * largest_optional <= total,
                false => largest_optional <= SMALL_BYTES || 3 * largest_optional <= 2 * total,
            };
            count = if pays && total <= most_bytes { taken } else { count };
        }
        (count > 1).then(|| places.drain(..count).collect())
    };
    let mut groups = Vec::new();
    if candidates.iter().any(|candidate| candidate.family != candidates[0].family) {
        groups.extend(smallest(&mut left, MOST_BYTES_ON_HEAP));
    }
    while let Some(family) = left.first().map(|&place| candidates[place].family) {
        let mut alike = left.extract_if(.., |place| candidates[*place].family == family).collect();
        groups.extend(std::iter::from_fn(|| smallest(&mut alike, MOST_BYTES)));
        alike.retain(|&place| candidates[place].must_be_written);
        groups.extend(alike.into_iter().map(|place| vec![place]));
    }
    groups
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Adds so many heads of 16 MB, and returns the most segments and how often a byte was written.
    fn load(heads: usize, is_bulk: bool) -> (usize, usize) {
        let (mut segments, mut most, mut written) = (Vec::new(), 0, 0);
        for _ in 0..heads {
            segments.push(MergeCandidate { bytes: 16 << 20, must_be_written: true, family: 0 });
            for group in choose(&segments, is_bulk) {
                let bytes = group.iter().map(|&it| std::mem::take(&mut segments[it].bytes)).sum();
                assert!(bytes <= MOST_BYTES);
                written += bytes;
                segments.push(MergeCandidate { bytes, must_be_written: false, family: 0 });
            }
            segments.retain(|segment| segment.bytes > 0);
            assert!(segments.iter().all(|segment| !segment.must_be_written));
            most = most.max(segments.len());
        }
        (most, written.div_ceil(heads * (16 << 20)))
    }

    #[test]
    fn a_shard_of_two_gigabytes_has_few_segments_and_writes_each_byte_a_few_times() {
        let ((bulk_segments, bulk_writes), (segments, writes)) =
            (load(128, true), load(128, false));
        assert!(bulk_segments <= 16 && bulk_writes <= 3, "{bulk_segments} {bulk_writes}");
        assert!(segments <= 10 && writes <= 6, "{segments} {writes}");
    }
}
