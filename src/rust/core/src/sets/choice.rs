//! The rule that turns loci into effect sets, at the error rate that a user asks for.

use std::collections::HashSet;

use super::Locus;

/// A larger set is too vague to count as having placed its effect.
const LARGEST_RESOLVED: usize = 100;

pub struct EffectSet {
    /// Cut down to the members of the set, and with its adjusted p-value.
    pub locus: Locus,
    pub resolved: bool,
}

/// The significant ones of `loci`, which come from the smallest p-value up. `alpha` bounds the
/// chance of any false set, or if `is_fdr` their expected share (Benjamini and Hochberg, 1995).
pub fn choose_sets(mut loci: Vec<Locus>, alpha: f64, is_fdr: bool) -> Vec<EffectSet> {
    let mut least = f64::INFINITY;
    for (rank, locus) in loci.iter_mut().enumerate().rev().filter(|_| is_fdr) {
        least = least.min(locus.p_value / (rank + 1) as f64);
        locus.p_value = least;
    }
    loci.retain(|locus| locus.p_value <= alpha);
    let allowed = if is_fdr { alpha } else { alpha / loci.len() as f64 };
    let mut taken = HashSet::from_iter(loci.iter().map(|locus| locus.members[0]));
    loci.into_iter().map(|locus| cut(locus, allowed, &mut taken)).collect()
}

/// The fewest members that miss the effect with at most the `allowed` probability. None but the
/// lead may be `taken` by another set already.
fn cut(locus: Locus, allowed: f64, taken: &mut HashSet<usize>) -> EffectSet {
    let Locus { members, probabilities, correlations, .. } = &locus;
    let mut free = Vec::from_iter(0..members.len());
    free.retain(|&k| k == 0 || !taken.contains(&members[k]));
    let misses = free.iter().scan(1.0, |miss, &k| {
        *miss -= probabilities[k];
        Some(*miss)
    });
    let misses = Vec::from_iter(misses);
    // Where no set is enough, the members stop once the rest have little more to give.
    let least = misses[misses.len() - 1];
    let goal = if least <= allowed { allowed } else { allowed + least };
    free.truncate(misses.partition_point(|&miss| miss > goal) + 1);
    let of_free = |values: &[f64]| free.iter().map(|&k| values[k]).collect();
    let (probabilities, correlations) = (of_free(probabilities), of_free(correlations));
    let members = Vec::from_iter(free.iter().map(|&k| members[k]));
    taken.extend(&members);
    let resolved = least <= allowed && members.len() <= LARGEST_RESOLVED;
    EffectSet { locus: Locus { members, probabilities, correlations, ..locus }, resolved }
}
