//! The tests under the null of a family's strong columns.

use super::null::{Dispersions, NullInputs, NullModels};
use super::{Evidence, Noise};
use crate::family::Likelihood;
use crate::linalg::{norm, Readable};
use crate::parallel::InParallel;
use crate::tuning::STRONG_T;
use crate::Result;

pub struct NullTest {
    pub column: usize,
    t: f64,
    /// The coefficient in the lasso.
    start: f64,
}

impl NullTest {
    /// The statistic has one value at zero, and another and a slope at the lasso. Returns the root
    /// of the parabola through them, if Newton's step to `estimate` would overshoot that, and what
    /// then multiplies Wald's t in a test of zero.
    pub fn revise(&self, mut estimate: f64, error: f64) -> (f64, f64) {
        let (step, excess) =
            (1.0 - estimate / self.start, (self.t * error - estimate) / self.start);
        if self.t * self.start > 0.0 && step > 0.0 && excess > 0.0 {
            estimate = self.start * (1.0 - 2.0 * step / (1.0 + (1.0 + 4.0 * excess * step).sqrt()));
        }
        let gain = self.t * error / estimate;
        (estimate, if gain.is_finite() { gain.max(1.0) } else { 1.0 })
    }
}

/// The test of each strong column of the model, but for the covariates.
pub fn null_tests(
    fit: Evidence,
    noise: &Noise,
    likelihood: &dyn Likelihood,
    dispersions: Dispersions,
) -> Result<Vec<NullTest>> {
    let (design, model) = (fit.design, fit.model.basis.columns());
    let (scores, start) = (&fit.scored.scores, &fit.scored.start);
    let nulls = NullModels::new(NullInputs {
        likelihood,
        columns: design.unweighted(model)?,
        model,
        strata: design.geometry.strata(),
        dispersions,
        covariance_root: &noise.covariance.root,
    });
    let test = |&j: &usize| {
        let (column, mut w) = (design.x().select(&[j])?, vec![0.0; design.rows()]);
        let place = start.solution.columns.iter().position(|&k| k == j);
        let lasso = place.map_or(0.0, |place| start.solution.beta[place]);
        let estimate =
            lasso + scores.fill(j, column.view(), &start.residual, &mut w)?[0].correction;
        let is_strong = estimate.abs() > STRONG_T * noise.standard_error(&w);
        let instrument = scores.instrument(j).filter(|one| is_strong || one.t.abs() > STRONG_T);
        let Some(mut instrument) = instrument else { return Ok(None) };
        let (null, w) = (nulls.without(&[j])?, &mut instrument.values);
        let score = null.score(w)? / instrument.inflation.sqrt();
        let t = score / norm(&null.variance_terms(w));
        let of_rare = noise.rare_columns.as_ref().map(|rare| rare.widening(j, column.col(0), t));
        let t = t / null.tails.widening(w, t).max(of_rare.unwrap_or(1.0));
        Ok(t.is_finite().then_some(NullTest { column: j, t, start: lasso }))
    };
    let tested = model.iter().filter(|j| !design.covariates.contains(j));
    Ok(tested.par_map(test)?.into_iter().flatten().collect())
}
