//! Effect sets from marginal z statistics and the correlations of the columns.
//!
//! The sampler needs only X'X, X'y and y'y. Correlations from a reference panel disagree with z,
//! and the disagreement would look like effects. So they are shrunk towards the identity by the
//! amount that fits z best (Zou, Carbonetto, Wang and Stephens, 2022).

use super::evidence::LeadFit;
use super::loci::{Finder, Locus};
use super::moments::Moments;
use super::sampler::ModelPrior;
use super::screen::in_own_order;
use crate::linalg::{add_scaled, dot, Matrix, Tridiagonal, View};
use crate::polygenic::{Kernel, Rotated};
use crate::task::checkpoint;
use crate::{Error, Result};

/// The shrinkages that are tried rise from this, by four steps for each factor of ten.
const LEAST_SHRINKAGE: f64 = 1e-8;
/// A matrix that needs more shrinkage to be positive definite is no correlation matrix.
const MOST_REPAIR: f64 = 0.2;
/// Half the 5% point of χ² on one degree of freedom.
const SIGNIFICANT_GAIN: f64 = 1.92;
/// A variant can only look flipped if the others explain all but this share of its variance.
const MOST_OWN_VARIANCE: f64 = 0.5;

pub struct SummarySearch {
    /// Their estimates are in standard deviations of the column and of the response.
    pub loci: Vec<Locus>,
    pub shrinkage: f64,
    /// The columns whose z was negated, since their neighbours predict the other sign.
    pub flipped: Vec<usize>,
}

/// `rows` is the number of samples behind `z`.
pub fn search_summary(z: &[f64], correlations: View, rows: f64) -> Result<SummarySearch> {
    let (reduced, rotation) = Tridiagonal::of(correlations.to_matrix()?)?;
    if !shrunk(&reduced, MOST_REPAIR).factored().log_determinant().is_finite() {
        return Err(Error::NotCorrelations);
    }
    let (cols, members) = (z.len(), Vec::from_iter(0..z.len()));
    let mut kernel = Kernel { reduced, rotation, is_of_rows: false, cols, members };
    let mut candidates = kernel.members.clone();
    let columns = kernel.columns(None, &candidates)?;
    // These are √n times the correlations with the response.
    let mut scores = Vec::from_iter(z.iter().map(|z| z * (rows / (z * z + rows - 2.0)).sqrt()));
    let mut flipped = Vec::new();
    let mut rotated = kernel.rotate(&scores)?;
    let (mut shrinkage, mut likelihood) = best_shrinkage(&kernel.reduced, &rotated);
    while shrinkage > LEAST_SHRINKAGE {
        checkpoint()?;
        // One flipped sign makes the best shrinkage so large that no variant looks flipped under
        // it. So the search for a flip caps the shrinkage.
        let matrix = shrunk(&kernel.reduced, shrinkage.min(MOST_REPAIR));
        let Some(j) = likeliest_flip(&matrix, &columns, &scores, &rotated) else { break };
        add_scaled(&mut rotated, -2.0 * scores[j], columns.col(j));
        let new = best_shrinkage(&kernel.reduced, &rotated);
        // The gain must be beyond chance among so many variants.
        if new.1 - likelihood <= (cols as f64).ln() + SIGNIFICANT_GAIN {
            break;
        }
        (scores[j], (shrinkage, likelihood)) = (-scores[j], new);
        flipped.push(j);
    }

    kernel.reduced = shrunk(&kernel.reduced, shrinkage).shifted(rows / cols as f64, 0.0);
    in_own_order(&mut candidates, &scores);
    let products = Vec::from_iter(scores.iter().map(|score| score * rows.sqrt()));
    let (response, grid) =
        (Rotated { values: kernel.rotate(&products)?, squares: rows }, kernel.grid(rows, rows));
    let mut moments =
        Moments::new(&kernel, &grid, &response, columns.view().select(&candidates)?, rows - 1.0);
    let posterior = &ModelPrior::new(cols, rows).sample(&mut moments)?;
    let own_test = &|fit: &LeadFit| Ok(fit.classical());
    let mut loci =
        Finder { moments: &mut moments, posterior, candidates: &candidates, own_test }.loci()?;
    for locus in &mut loci {
        locus.members.iter_mut().for_each(|k| *k = candidates[*k]);
        let with_lead = correlations.col(locus.members[0]);
        locus.correlations = locus.members.iter().map(|&j| with_lead[j]).collect();
    }
    flipped.sort_unstable();
    Ok(SummarySearch { loci, shrinkage, flipped })
}

fn shrunk(reduced: &Tridiagonal, shrinkage: f64) -> Tridiagonal {
    reduced.shifted(1.0 - shrinkage, shrinkage)
}

/// The least s under which z ~ N(0, (1 − s) R + s I) is not significantly less likely than under
/// any, and the largest log likelihood.
fn best_shrinkage(reduced: &Tridiagonal, rotated: &[f64]) -> (f64, f64) {
    let likelihood = |shrinkage: f64| {
        let factored = shrunk(reduced, shrinkage).factored();
        (shrinkage, -0.5 * (factored.log_determinant() + dot(rotated, &factored.solve(rotated))))
    };
    let all = Vec::from_iter(
        (0..32).map(|k| likelihood(LEAST_SHRINKAGE * 10f64.powf(0.25 * f64::from(k)))),
    );
    let best = all.iter().map(|one| one.1).fold(f64::NEG_INFINITY, f64::max);
    all.iter()
        .find(|one| one.1 >= best - SIGNIFICANT_GAIN)
        .map_or((MOST_REPAIR, best), |one| (one.0, best))
}

/// The variant whose negated z would gain the most likelihood, given all the others.
fn likeliest_flip(
    matrix: &Tridiagonal,
    columns: &Matrix,
    z: &[f64],
    rotated: &[f64],
) -> Option<usize> {
    let factored = matrix.factored();
    let solved = factored.solve(rotated);
    let gain = |j: usize| {
        let precision = dot(columns.col(j), &factored.solve(columns.col(j)));
        let predicted = z[j] - dot(columns.col(j), &solved) / precision;
        (precision * MOST_OWN_VARIANCE > 1.0).then_some((j, -2.0 * z[j] * predicted * precision))
    };
    let worst = (0..z.len())
        .filter(|&j| z[j].abs() > 2.0)
        .filter_map(gain)
        .max_by(|a, b| a.1.total_cmp(&b.1));
    worst.map(|one| one.0)
}
