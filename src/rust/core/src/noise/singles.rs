//! Score tests of zero for the strong columns of a likelihood's soft fit.

use rayon::prelude::*;

use super::null::{Dispersions, NullInputs, NullModels};
use super::{Noise, ScoredFit};
use crate::family::Likelihood;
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
    let root = &noise.covariance.root;
    let nulls =
        NullModels::new(NullInputs::of_design(design, model, (likelihood, dispersions), root)?);
    let test = |instrument: &Instrument| {
        let (j, (estimate, w)) = (instrument.column, fit.scored.column(design, instrument.column)?);
        if !(estimate.abs() > STRONG_T * noise.standard_error(&w) || instrument.t.abs() > STRONG_T)
        {
            return Ok(None);
        }
        let test =
            nulls.without(&[j])?.test(&mut instrument.values.clone(), instrument.inflation)?;
        let t = noise.guarded(test, j, &design.x().column(j)?).t();
        let start = fit.scored.start.solution.coefficient(j);
        Ok(t.is_finite().then_some(NullTest { column: j, t, start }))
    };
    let tested = instruments.par_iter().filter(|one| !design.covariates.contains(&one.column));
    Ok(tested.map(test).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The score statistic (root − β)(1 + bend · β), whose root the Newton step from `start`
    /// misses.
    fn revised(root: f64, bend: f64, start: f64) -> (f64, (f64, f64)) {
        let statistic = |beta: f64| (root - beta) * (1.0 + bend * beta);
        let error = 2e-6 / (statistic(start - 1e-6) - statistic(start + 1e-6));
        let newton = start + error * statistic(start);
        let test = NullTest { column: 0, t: statistic(0.0), start };
        let (estimate, ratio) = test.revise(newton, error);
        (newton, (estimate, ratio * estimate / error))
    }

    #[test]
    fn an_overshooting_step_gives_way_to_the_root_of_the_parabola() {
        for (root, bend, start) in [(3.0, -0.1, 5.0), (-3.0, 0.1, -5.0), (4.0, -0.12, 5.5)] {
            let (newton, (estimate, t)) = revised(root, bend, start);
            assert!(newton.abs() < root.abs() - 0.5);
            assert!((estimate - root).abs() < 1e-8 && (t - root).abs() < 1e-8);
        }
    }

    #[test]
    fn any_other_step_stands_and_the_larger_statistic_counts() {
        // A step away from zero, a parabola that bends the other way, and a start of the wrong
        // sign.
        for (root, bend, start) in [(3.0, -0.1, 2.0), (3.0, 0.1, 5.0), (-3.0, -0.1, 1.0)] {
            let (newton, (estimate, _)) = revised(root, bend, start);
            assert_eq!(estimate, newton);
        }
        let test = NullTest { column: 0, t: 6.0, start: 0.0 };
        assert_eq!(test.revise(2.0, 0.5), (2.0, 1.5));
        assert_eq!(test.revise(4.0, 0.5), (4.0, 1.0));
        assert_eq!(test.revise(-2.0, 0.5), (-2.0, 1.0));
        assert_eq!(test.revise(0.0, 0.5), (0.0, 1.0));
    }
}
