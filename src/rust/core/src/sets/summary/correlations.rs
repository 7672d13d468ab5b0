//! The correlations as given, and the variants among them that a search needs.
//!
//! The search costs the cube of its variants. One that is linked to no signal cannot hold an effect
//! that the data could show, nor hide one, so a long locus leaves it out.

use crate::linalg::{add_scaled, scale, Matrix, View};
use crate::task::checkpoint;
use crate::Result;

/// So many variants are always searched. They also measure the mismatch.
const LEAST_SEARCHED: usize = 800;
/// So is any other of whose variance the signals explain this share.
const LINKED: f64 = 0.3;
/// Forward selection takes at least the first number of leads, however weak, and at most the second.
const LEADS: [usize; 2] = [30, 300];
/// Keeps a panel's small eigenvalues from passing for signals in that selection.
const RIDGE: f64 = 0.05;
/// How far a matrix that was saved with few digits may be from a correlation matrix.
const ROUNDING: f64 = 0.01;
/// A square of the matrix and its mirror image, of this side, stay in the cache together.
const TILE: usize = 64;

/// The variants at these `places` of a matrix.
#[derive(Clone, Copy)]
pub struct Correlations<'a> {
    pub all: View<'a>,
    pub places: &'a [usize],
}

pub struct CorrelationSurvey {
    /// Whether they are finite, symmetric, at most 1, and 1 on the diagonal.
    pub are_sound: bool,
    pub have_negatives: bool,
    /// The pairs of variants whose correlation is 1 or −1, each with the earlier one first.
    pub perfect: Vec<usize>,
}

impl Correlations<'_> {
    fn at(self, j: usize, k: usize) -> f64 {
        self.all.at(self.places[j], self.places[k])
    }

    pub fn survey(self) -> Result<CorrelationSurvey> {
        let count = self.places.len();
        let mut are_sound = (0..count).all(|j| (self.at(j, j) - 1.0).abs() <= ROUNDING);
        let (mut have_negatives, mut perfect) = (false, Vec::new());
        for first in (0..count).step_by(TILE) {
            checkpoint()?;
            for k in first..count {
                for j in first..k.min(first + TILE) {
                    let (own, mirrored) = (self.at(j, k), self.at(k, j));
                    are_sound &= own.abs() <= 1.0 + ROUNDING && (own - mirrored).abs() <= ROUNDING;
                    have_negatives |= own + mirrored < 0.0;
                    if (own + mirrored).abs() > 2.0 - 2e-12 {
                        perfect.extend([j, k]);
                    }
                }
            }
        }
        Ok(CorrelationSurvey { are_sound, have_negatives, perfect })
    }

    /// The symmetric matrix of these `variants`.
    pub(super) fn among(self, variants: &[usize]) -> Result<Matrix> {
        let mut matrix = Matrix::zeros(variants.len(), variants.len())?;
        for (b, &k) in variants.iter().enumerate() {
            checkpoint()?;
            for (a, &j) in variants[..=b].iter().enumerate() {
                let mean = 0.5 * (self.at(j, k) + self.at(k, j));
                (matrix[(a, b)], matrix[(b, a)]) = (mean, mean);
            }
        }
        Ok(matrix)
    }

    /// The variants to search, in order, and what the clear signals predict of every `z`. They are
    /// chosen by their linkage, since a choice by their own z would look like a mismatch.
    pub(super) fn needed(self, z: &[f64]) -> Result<(Vec<usize>, Vec<f64>)> {
        let (count, mut predicted) = (z.len(), vec![0.0; z.len()]);
        if count <= LEAST_SEARCHED {
            return Ok(((0..count).collect(), predicted));
        }
        let limit = 2.0 * (count as f64).ln();
        let (mut residuals, mut variances) = (z.to_vec(), vec![1.0 + RIDGE; count]);
        let (mut directions, mut linkage) = (Vec::<Vec<f64>>::new(), vec![0.0; count]);
        while directions.len() < LEADS[1] {
            checkpoint()?;
            let gain = |j: usize| residuals[j].powi(2) / variances[j].max(RIDGE);
            let lead = (0..count).max_by(|&a, &b| gain(a).total_cmp(&gain(b))).unwrap_or(0);
            let weight = (gain(lead) / limit).min(1.0);
            if weight < 1.0 && directions.len() >= LEADS[0] {
                break;
            }
            let mut direction = Vec::from_iter((0..count).map(|j| self.at(j, lead)));
            direction[lead] += RIDGE;
            directions.iter().for_each(|known| add_scaled(&mut direction, -known[lead], known));
            let spread = variances[lead].max(RIDGE).sqrt();
            scale(&mut direction, 1.0 / spread);
            let along = residuals[lead] / spread;
            add_scaled(&mut residuals, -along, &direction);
            add_scaled(&mut predicted, if weight < 1.0 { 0.0 } else { along }, &direction);
            for (j, entry) in direction.iter().enumerate() {
                variances[j] -= entry * entry;
                linkage[j] += weight * entry * entry;
            }
            directions.push(direction);
        }
        let mut needed = Vec::from_iter(0..count);
        needed.sort_by(|&a, &b| linkage[b].total_cmp(&linkage[a]));
        needed.truncate(needed.partition_point(|&j| linkage[j] > LINKED).max(LEAST_SEARCHED));
        needed.sort_unstable();
        Ok((needed, predicted))
    }
}
