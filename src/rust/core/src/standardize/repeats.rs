//! Finds standardized columns that are equal up to sign, without comparing all pairs.

use std::collections::BTreeMap;

use super::{Columns, Scaling, EXACT_DEPENDENCE};
use crate::linalg::{dot, norm, scale};
use crate::task::checkpoint;
use crate::{random, Result};

/// Two fixed vectors, whose products with a column are its fingerprint. Two fingerprints differ by
/// no more than the root mean square difference of their columns.
pub struct Fingerprinter([Vec<f64>; 2]);

impl Fingerprinter {
    pub fn new(rows: usize) -> Self {
        Fingerprinter([1, 2].map(|index| {
            let mut probe = random::probe(rows, index);
            let factor = 1.0 / (norm(&probe) * (rows as f64).sqrt());
            scale(&mut probe, factor);
            probe
        }))
    }

    pub fn print(&self, column: &[f64]) -> [f64; 2] {
        [dot(column, &self.0[0]), dot(column, &self.0[1])]
    }
}

/// How far a column may be from one that it repeats.
fn tolerance(scaling: Scaling) -> f64 {
    (2.0 * scaling.rounding()).clamp(EXACT_DEPENDENCE, 1e-3)
}

fn are_equal(a: &[f64], b: &[f64], tolerance: f64) -> bool {
    let sign = dot(a, b).signum();
    let distance: f64 = a.iter().zip(b).map(|(a, b)| (a - sign * b).powi(2)).sum();
    distance <= tolerance * tolerance * a.len() as f64
}

/// The places in `order` of the columns whose fingerprints are within `tolerance` of another's, and
/// of a few more. Most columns are cleared here by a sort.
fn crowded(order: &[usize], fingerprints: &[[f64; 2]], tolerance: f64) -> Vec<usize> {
    let mut sorted = Vec::from_iter(order.iter().map(|&j| fingerprints[j]).zip(0..));
    sorted.sort_unstable_by_key(|(print, _)| print[0].to_bits());
    let is_near =
        |k: usize| move |a: &([f64; 2], usize), b: &([f64; 2], usize)| b.0[k] - a.0[k] <= tolerance;
    let mut ranks = Vec::new();
    for run in sorted.chunk_by_mut(is_near(0)) {
        run.sort_unstable_by_key(|(print, _)| print[1].to_bits());
        let crowds = run.chunk_by(is_near(1)).filter(|crowd| crowd.len() > 1);
        ranks.extend(crowds.flatten().map(|(_, rank)| rank));
    }
    ranks.sort_unstable();
    ranks
}

/// Pairs each column that repeats another with the one that comes first in `order`. The
/// `fingerprints` have no signs.
pub fn find(
    x: Columns,
    order: &[usize],
    scalings: &[Scaling],
    fingerprints: &[[f64; 2]],
) -> Result<Vec<(usize, usize)>> {
    // With the precise columns first, a column's own tolerance is the larger of any pair's.
    let tolerances: Vec<f64> = order.iter().map(|&j| tolerance(scalings[j])).collect();
    let mut ranks = crowded(order, fingerprints, tolerances.iter().copied().fold(0.0, f64::max));
    ranks.sort_by(|&a, &b| tolerances[a].total_cmp(&tolerances[b]));

    // Non-negative floats sort as their bits do.
    let mut founders: BTreeMap<(u64, usize), f64> = BTreeMap::new();
    let mut founder_of: Vec<usize> = (0..order.len()).collect();
    let mut first_of_class = founder_of.clone();
    for rank in ranks {
        checkpoint()?;
        let ([print, second], tolerance) = (fingerprints[order[rank]], tolerances[rank]);
        let low = ((print - tolerance).max(0.0).to_bits(), 0);
        let high = ((print + tolerance).to_bits(), usize::MAX);
        let mut original = None;
        for (&(_, other), other_second) in founders.range(low..high) {
            if (second - other_second).abs() <= tolerance
                && are_equal(&x.column(order[rank])?, &x.column(order[other])?, tolerance)
            {
                original = Some(other);
                break;
            }
        }
        if let Some(founder) = original {
            founder_of[rank] = founder;
            first_of_class[founder] = first_of_class[founder].min(rank);
        } else {
            founders.insert((print.to_bits(), rank), second);
        }
    }
    let pair = |rank: usize| (order[rank], order[first_of_class[founder_of[rank]]]);
    Ok((0..order.len()).map(pair).filter(|(j, first)| j != first).collect())
}
