//! Effect sets from marginal z statistics and the correlations R of the columns.
//!
//! With the sample's own correlations, z ~ N(Rb, σ²R). Those of a reference panel disagree with z,
//! and that would look like effects. So `mismatch` fits z ~ N(Rb, φ(R + rI)). Whitening by that
//! covariance gives a regression with a row for each variant, on which the sampler runs. One locus
//! has no relatives to allow for, and so no background.

mod correlations;
mod covariance;
mod flips;
mod mismatch;
mod zeros;

use super::evidence::LeadFit;
use super::loci::{Finder, Locus};
use super::moments::Moments;
use super::sampler::ModelPrior;
use super::screen::in_own_order;
use crate::linalg::{all_products, multiply, Factored, Matrix, Tridiagonal, View};
use crate::polygenic::{Kernel, Rotated};
use crate::{Error, Result};
pub use correlations::{CorrelationSurvey, Correlations};
use mismatch::Mismatch;

/// A matrix with an eigenvalue below minus this is no correlation matrix, unless its small entries
/// were set to zero.
const MOST_REPAIR: f64 = 0.25;

pub struct SummarySearch {
    /// Their estimates are in standard deviations of the column and of the response.
    pub loci: Vec<Locus>,
    /// φ over the variance that exact correlations would leave, and r.
    pub dispersion: f64,
    pub ridge: f64,
    /// What the effects and the other variants predict of each z.
    pub predicted: Vec<f64>,
    /// The columns whose z was negated, since their neighbours predict the other sign.
    pub flipped: Vec<usize>,
}

/// The correlations of the z statistics, as Q T Q'.
struct Panel {
    reduced: Tridiagonal,
    rotation: Matrix,
    /// Q' times the mean of z for a unit effect of each variant.
    means: Matrix,
}

impl Panel {
    /// `shares` has the root of each variant's share of the samples. Those of a variant with fewer
    /// are taken to be among those of one with more.
    fn new(correlations: View, shares: &[f64]) -> Result<Self> {
        let (mut matrix, count) = (correlations.to_matrix()?, shares.len());
        let has_zeros = matrix.data().contains(&0.0);
        let is_even = shares.iter().all(|&share| share == 1.0);
        let mut means = if is_even { Matrix::zeros(0, 0)? } else { correlations.to_matrix()? };
        for (j, k) in (0..means.cols()).flat_map(|k| (0..count).map(move |j| (j, k))) {
            matrix[(j, k)] *= shares[j].min(shares[k]) / shares[j].max(shares[k]);
            means[(j, k)] *= shares[j];
        }
        let (reduced, rotation) = Tridiagonal::of(matrix)?;
        if !has_zeros && reduced.count_above(-MOST_REPAIR) < count {
            return Err(Error::NotCorrelations);
        }
        if is_even {
            // Q'R is T Q', which needs no product of two full matrices.
            means = rotation.t().to_matrix()?;
            means
                .data_mut()
                .chunks_mut(count)
                .for_each(|one| one.copy_from_slice(&reduced.times(one)));
        } else {
            means = multiply(rotation.t(), means.view())?;
        }
        Ok(Panel { reduced, rotation, means })
    }

    fn rotate(&self, vector: &[f64]) -> Result<Vec<f64>> {
        all_products(self.rotation.view(), vector)
    }

    fn rotate_back(&self, vector: &[f64]) -> Result<Vec<f64>> {
        Ok(multiply(self.rotation.view(), View::new(vector, vector.len(), 1))?.data().to_vec())
    }

    fn factored(&self, ridge: f64) -> Factored {
        self.reduced.shifted(1.0, ridge).factored()
    }
}

/// `sizes` has the number of samples behind each `z`.
pub fn search_summary(z: &[f64], given: Correlations, sizes: &[f64]) -> Result<SummarySearch> {
    let (needed, mut predicted) = given.needed(z)?;
    let of_needed = |all: &[f64]| Vec::from_iter(needed.iter().map(|&j| all[j]));
    let correlations = given.among(&needed)?;
    let mut found = search_part(&of_needed(z), correlations.view(), &of_needed(sizes), z.len())?;
    needed.iter().zip(&found.predicted).for_each(|(&j, own)| predicted[j] = *own);
    let members = found.loci.iter_mut().flat_map(|locus| &mut locus.members);
    members.chain(&mut found.flipped).for_each(|k| *k = needed[*k]);
    Ok(SummarySearch { predicted, ..found })
}

/// Searches some of the variants, and allows for there being `total` of them.
fn search_part(
    z: &[f64],
    correlations: View,
    sizes: &[f64],
    total: usize,
) -> Result<SummarySearch> {
    let (count, rows) = (z.len(), sizes.iter().copied().fold(0.0, f64::max));
    let panel = Panel::new(correlations, &Vec::from_iter(sizes.iter().map(|n| (n / rows).sqrt())))?;
    let (mut mismatch, mut z) = (Mismatch::fit(&panel, z, sizes, rows), z.to_vec());
    let mut flipped = flips::flipped(&panel, &z)?;
    if !flipped.is_empty() {
        // A small panel can turn a sign beside a strong effect, and the mismatch allows for that.
        let mut mended = z.clone();
        flipped.iter().for_each(|&j| mended[j] = -z[j]);
        let new = Mismatch::fit(&panel, &mended, sizes, rows)?;
        let price = 2.0 * flipped.len() as f64 * flips::least_gain(count);
        match mismatch {
            Ok(ref old) if old.deviance < new.deviance + price => flipped.clear(),
            _ => (mismatch, z) = (Ok(new), mended),
        }
    }
    let mismatch = mismatch?;

    let mut candidates = Vec::from_iter(0..count);
    in_own_order(&mut candidates, &z);
    let (columns, values) = mismatch.regression(&panel, &candidates, rows)?;
    let (kernel, response) = (Kernel::empty(values.len())?, Rotated { values, squares: f64::NAN });
    let grid = [kernel.at(0.0)];
    // A dispersion is known only as well as the variants can tell it. Without one, the errors have
    // the variance that the effects leave of the trait's.
    let df = if mismatch.is_dispersed() { count as f64 } else { rows - 1.0 };
    let mut moments = Moments::new(&kernel, &grid, &response, columns, df);
    if !mismatch.is_dispersed() {
        moments.response_squares[0] = mismatch.total_squares;
    }
    let posterior = &ModelPrior::new(total, rows).sample(&mut moments)?;
    let own_test = &|fit: &LeadFit| Ok(fit.classical());
    let mut loci =
        Finder { moments: &mut moments, posterior, candidates: &candidates, own_test }.loci()?;
    for locus in &mut loci {
        locus.members.iter_mut().for_each(|k| *k = candidates[*k]);
        let with_lead = correlations.col(locus.members[0]);
        locus.correlations = locus.members.iter().map(|&j| with_lead[j]).collect();
    }
    zeros::allow_for_zeros(&mut loci, correlations, &z, total);
    let predicted = mismatch.predicted(&panel, &z)?;
    Ok(SummarySearch {
        loci,
        dispersion: mismatch.dispersion,
        ridge: mismatch.covariance.ridge(),
        predicted,
        flipped,
    })
}
