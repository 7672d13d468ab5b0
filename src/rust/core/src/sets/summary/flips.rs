//! Variants whose z has the other sign than their neighbours predict, as when two sources count
//! different alleles. The model here is z ~ N(0, (1 − s) R + s I), which needs no effects.

use super::covariance::Covariance;
use super::Panel;
use crate::linalg::{add_scaled, Tridiagonal};
use crate::task::checkpoint;
use crate::Result;

/// The shrinkages s that are tried rise from this, by four steps for each factor of ten.
const LEAST_SHRINKAGE: f64 = 1e-8;
/// One flipped sign makes the best s so large that no variant looks flipped under it. So the search
/// for a flip caps s at this.
const MOST_SHRINKAGE: f64 = 0.2;
/// Half the 5% point of χ² on one degree of freedom.
const SIGNIFICANT_GAIN: f64 = 1.92;
/// A variant can only look flipped if the others explain all but this share of its variance.
const MOST_OWN_VARIANCE: f64 = 0.5;

/// A flip must gain more log likelihood than chance would among so many variants.
pub fn least_gain(count: usize) -> f64 {
    (count as f64).ln() + SIGNIFICANT_GAIN
}

/// The flipped variants, in order.
pub fn flipped(panel: &Panel, z: &[f64]) -> Result<Vec<usize>> {
    let (mut z, mut rotated, mut flipped) = (z.to_vec(), panel.rotate(z)?, Vec::new());
    let (mut shrinkage, mut likelihood) = best_shrinkage(&panel.reduced, &rotated);
    while shrinkage > LEAST_SHRINKAGE {
        checkpoint()?;
        let Some(j) = likeliest_flip(panel, shrinkage.min(MOST_SHRINKAGE), &z, &rotated)? else {
            break;
        };
        add_scaled(
            &mut rotated,
            -2.0 * z[j],
            panel.rotation.view().row_range(j..j + 1).to_matrix()?.data(),
        );
        let new = best_shrinkage(&panel.reduced, &rotated);
        if new.1 - likelihood <= least_gain(z.len()) {
            break;
        }
        (z[j], (shrinkage, likelihood)) = (-z[j], new);
        flipped.push(j);
    }
    flipped.sort_unstable();
    Ok(flipped)
}

fn shrunk(reduced: &Tridiagonal, shrinkage: f64) -> Tridiagonal {
    reduced.shifted(1.0 - shrinkage, shrinkage)
}

/// The least s under which z ~ N(0, (1 − s) R + s I) is not significantly less likely than under
/// any, and the largest log likelihood.
fn best_shrinkage(reduced: &Tridiagonal, rotated: &[f64]) -> (f64, f64) {
    let likelihood = |shrinkage: f64| {
        let factored = shrunk(reduced, shrinkage).factored();
        (shrinkage, -0.5 * (factored.log_determinant() + factored.square(rotated)))
    };
    let all = Vec::from_iter(
        (0..32).map(|k| likelihood(LEAST_SHRINKAGE * 10f64.powf(0.25 * f64::from(k)))),
    );
    let best = all.iter().map(|one| one.1).fold(f64::NEG_INFINITY, f64::max);
    all.iter()
        .find(|one| one.1 >= best - SIGNIFICANT_GAIN)
        .map_or((MOST_SHRINKAGE, best), |one| (one.0, best))
}

/// The variant whose negated z would gain the most likelihood, given all the others.
fn likeliest_flip(
    panel: &Panel,
    shrinkage: f64,
    z: &[f64],
    rotated: &[f64],
) -> Result<Option<usize>> {
    let covariance = Covariance::single(shrinkage / (1.0 - shrinkage));
    if !covariance.log_determinant(panel).is_finite() {
        return Ok(None);
    }
    let (surprises, precisions) = covariance.given_others(panel, rotated)?;
    let may_flip =
        |&j: &usize| z[j].abs() > 2.0 && precisions[j] * MOST_OWN_VARIANCE > 1.0 - shrinkage;
    let gain = |j: usize| -z[j] * (z[j] - surprises[j]) * precisions[j];
    Ok((0..z.len()).filter(may_flip).max_by(|&a, &b| gain(a).total_cmp(&gain(b))))
}
