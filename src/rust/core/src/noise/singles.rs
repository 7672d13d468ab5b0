//! Score tests of zero for the strong columns of a likelihood's soft fit.

use super::null::{Dispersions, NullInputs, NullModels};
use super::{Noise, ScoredFit};
use crate::family::Likelihood;
use crate::linalg::norm;
use crate::parallel::InParallel;
use crate::score::Instrument;
use crate::tuning::STRONG_T;
use crate::Result;

pub struct NullTest {
    pub column: usize,
    t: f64,
    /// The coefficient in the lasso.
    start: f64,
}

impl NullTest {
    /// The score statistic, as a function of the coefficient, is `t` at zero. At the lasso it has
    /// the value and slope of the line (`estimate` − β) / `error`. If the Newton step to `estimate`
    /// would overshoot the root of the parabola that fits these three, that root is the new
    /// estimate. Returns the estimate, and the ratio of `t` to its Wald statistic, which is at
    /// least 1.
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

/// The score test of each strong column of the model that is not a covariate.
pub fn null_tests(
    fit: ScoredFit,
    instruments: &[Instrument],
    noise: &Noise,
    likelihood: &dyn Likelihood,
    dispersions: Dispersions,
) -> Result<Vec<NullTest>> {
    let (design, model) = (fit.design, fit.model.basis.columns());
    let nulls = NullModels::new(NullInputs {
        likelihood,
        columns: design.unweighted(model)?,
        model,
        strata: design.geometry.strata(),
        dispersions,
        covariance_root: &noise.covariance.root,
    });
    let test = |instrument: &Instrument| {
        let (j, (estimate, w)) = (instrument.column, fit.scored.column(design, instrument.column)?);
        if !(estimate.abs() > STRONG_T * noise.standard_error(&w) || instrument.t.abs() > STRONG_T)
        {
            return Ok(None);
        }
        let (null, w) = (nulls.without(&[j])?, &mut instrument.values.clone());
        let (column, score) = (design.x().column(j)?, null.score(w)? / instrument.inflation.sqrt());
        let t = score / norm(&null.variance_terms(w));
        let of_rare = noise.rare_columns.as_ref().map(|rare| rare.widening(j, &column, t));
        let t = t / null.tails.widening(w, t).max(of_rare.unwrap_or(1.0));
        let start = fit.scored.start.solution.coefficient(j);
        Ok(t.is_finite().then_some(NullTest { column: j, t, start }))
    };
    let tested = instruments.iter().filter(|one| !design.covariates.contains(&one.column));
    Ok(tested.par_map(test)?.into_iter().flatten().collect())
}
