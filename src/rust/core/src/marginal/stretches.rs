//! What a column's test leaves out of the background. That must hold its proxies, and leave columns
//! enough to describe how the rows are related.

use std::collections::BTreeMap;

/// A chromosome is left out whole if it has at most this share of the columns. A longer one is
/// tested a third of that at a time, with half as much again left out on each side.
const MOST_LEFT_OUT: f64 = 0.15;

pub struct Stretch {
    pub left_out: Vec<usize>,
    /// The places among those of the columns that are tested.
    pub tested: std::ops::Range<usize>,
}

/// The `columns`, in their order, are among `count` in the background.
pub fn of<L: Ord>(
    columns: &[usize],
    chromosome: impl Fn(usize) -> L,
    count: usize,
) -> Vec<Stretch> {
    let mut chromosomes = BTreeMap::<L, Vec<usize>>::new();
    columns.iter().for_each(|&j| chromosomes.entry(chromosome(j)).or_default().push(j));
    let (most, mut all) = (MOST_LEFT_OUT * count as f64, Vec::new());
    for own in chromosomes.into_values() {
        let length = if own.len() as f64 <= most {
            own.len()
        } else {
            ((most / 3.0).round() as usize).max(1)
        };
        for first in (0..own.len()).step_by(length) {
            let (end, flank) = ((first + length).min(own.len()), length.div_ceil(2));
            let from = first.saturating_sub(flank);
            let left_out = own[from..(end + flank).min(own.len())].to_vec();
            all.push(Stretch { left_out, tested: first - from..end - from });
        }
    }
    all
}
