//! The test of a lead under a fit's own kind of errors. The sampler takes them as normal, equal and
//! independent, which they need not be.

use super::evidence::{LeadFit, Verdict};
use super::moments::Adjusted;
use super::screen::SearchProblem;
use crate::column_test::{is_sensitive, looks_normal, ColumnTest, Shape};
use crate::distributions::t_p_value;
use crate::family::Likelihood;
use crate::linalg::{add_scaled, divide, dot, multiply, norm, View};
use crate::noise::{self, equicorrelated_df, Noise, NullInputs, NullModels};
use crate::standardize::Design;
use crate::tuning::MOST_LEVERAGE;
use crate::{CovarianceRoot, Dispersions, Errors, Result, Tails};

pub struct OwnTest<'a> {
    pub design: &'a Design<'a>,
    pub problem: SearchProblem<'a>,
    /// The design's column for each candidate.
    pub candidates: &'a [usize],
    pub errors: &'a Errors,
    pub likelihood: Option<(&'a dyn Likelihood, Dispersions)>,
}

/// A lead's regression, row by row. V is the covariance of the errors and the background together.
struct Rows {
    /// The estimate is proportional to the score's product with y.
    score: Vec<f64>,
    /// The residuals, which include the background.
    residuals: Vec<f64>,
    /// V⁻¹ times them, which estimates the errors alone, and the same without the lead.
    errors: Vec<f64>,
    null_errors: Vec<f64>,
    /// The design's columns that have fixed effects. The lead is the last.
    model: Vec<usize>,
    has_other_rare_lead: bool,
}

impl OwnTest<'_> {
    pub fn verdict(&self, fit: &LeadFit) -> Result<Verdict> {
        let mut verdict = fit.classical();
        let rows = self.rows(fit, verdict.estimate)?;
        let noise = match self.errors {
            Errors::Classical => self.allow_for_groups(&mut verdict, fit, &rows)?,
            _ => self.apply_sandwich(&mut verdict, fit, &rows)?,
        };
        verdict.least_p_value = verdict.least_p_value.max(self.outlier_bound(fit, &rows)?);
        let Some(likelihood) = self.likelihood else { return Ok(verdict) };
        let Rows { score, model, .. } = rows;
        // Under the null, a strong effect on counts would pass for noise in a sandwich, and hide
        // itself. The verdict has the sandwich already, and this test then gives only the tails.
        let classical = CovarianceRoot::default();
        let root =
            if likelihood.0.form().has_dispersion() { &classical } else { &noise.covariance.root };
        let with_root = |root| {
            NullInputs::of_design(self.design, &model, likelihood, root).map(NullModels::new)
        };
        let nulls = with_root(root)?;
        let (null, mut instrument) = (nulls.without(&[self.candidates[fit.lead]])?, score);
        divide(&mut instrument, self.design.roots());
        let test = ColumnTest { df: verdict.df, ..null.test(&mut instrument, 1.0)? };
        verdict.least_p_value = verdict.least_p_value.max(test.p_value());
        (verdict.estimate, verdict.standard_error) =
            with_root(&noise.covariance.root)?.last_estimate(&self.design.unweighted(&model)?)?;
        Ok(verdict)
    }

    fn rows(&self, fit: &LeadFit, estimate: f64) -> Result<Rows> {
        let SearchProblem { predictors, kernel, grid, y, .. } = self.problem;
        let lead = self.candidates[fit.lead];
        let given = predictors
            .adjusted(&Vec::from_iter(fit.given.iter().map(|one| self.candidates[one.0])))?;
        let fitted = multiply(
            given.view(),
            View::new(fit.adjusted.coefficients.as_slice(), given.cols(), 2),
        )?;
        let residual = |values: &[f64], k: usize| {
            let mut rest = values.to_vec();
            add_scaled(&mut rest, -1.0, fitted.col(k));
            rest
        };
        let weighed = |rest: &[f64]| kernel.precision(&grid[fit.level], predictors, rest);
        let own = residual(predictors.adjusted(&[lead])?.data(), 0);
        let mut residuals = residual(y, 1);
        let (score, null_errors) = (weighed(&own)?, weighed(&residuals)?);
        let mut errors = null_errors.clone();
        add_scaled(&mut residuals, -estimate, &own);
        add_scaled(&mut errors, -estimate, &score);

        let others = fit.others.iter().map(|&k| self.candidates[k]);
        let model = self.design.covariates.iter().copied().chain(others).chain([lead]).collect();
        let has_other_rare_lead = (0..fit.others.len()).any(|k| Shape::of(given.col(k)).is_rare());
        Ok(Rows { score, residuals, errors, null_errors, model, has_other_rare_lead })
    }

    /// Gives a classical `verdict` the degrees of freedom of any random intercept.
    fn allow_for_groups(&self, verdict: &mut Verdict, fit: &LeadFit, rows: &Rows) -> Result<Noise> {
        if self.design.geometry.groups.is_some() {
            let basis = self.design.basis_of(&rows.model)?;
            let df = noise::component_df(self.design, basis.vectors(), fit.df)?;
            verdict.df = df.map_or(Ok(verdict.df), |of| of(&rows.score))?;
            verdict.least_p_value =
                t_p_value(verdict.estimate / verdict.standard_error, verdict.df);
        }
        Ok(Noise::default())
    }

    /// Revises a classical `verdict` by the fit's sandwich, which it returns.
    fn apply_sandwich(&self, verdict: &mut Verdict, fit: &LeadFit, rows: &Rows) -> Result<Noise> {
        let Rows { score, residuals, errors, model, .. } = rows;
        let basis = self.design.basis_of(model)?;
        // Only the prior weights may be sampling weights. The working weights are inverse
        // variances.
        let prior = |row: usize| {
            self.likelihood.map_or(self.design.roots()[row], |one| one.0.weight(row).sqrt())
        };
        let roots = Vec::from_iter((0..score.len()).map(prior));
        let of =
            |values| noise::of_residuals(self.design, values, &basis, fit.df, self.errors, &roots);
        // The sandwich is for the errors alone. The rest of the variance is the background's.
        let (noise, own) = (of(errors)?, fit.adjusted.partial.square);
        let test = noise.law().test(verdict.estimate * own, score, score)?;
        let excess = (test.standard_error() / noise.sigma).powi(2) - dot(score, score);
        verdict.design_effect = (1.0 + excess / own).max(f64::EPSILON);
        // The background can fit errors that rows share, or that grow with their weights, and so
        // hide them. So the variance is at least the sandwich of the residuals that include it.
        let may_hide = *self.errors != Errors::Robust || self.design.geometry.has_unequal_weights();
        if fit.level > 0 && may_hide {
            let unhidden = of(residuals)?.standard_error(score) / (own * verdict.standard_error);
            verdict.design_effect = verdict.design_effect.max(unhidden.powi(2));
        }
        verdict.standard_error *= verdict.design_effect.sqrt();
        let ways = self.errors.clusters().into_iter();
        let dfs = ways.map(|labels| equicorrelated_df(labels, score, residuals));
        verdict.df = dfs.fold(test.df, f64::min);
        verdict.least_p_value = t_p_value(verdict.estimate / verdict.standard_error, verdict.df);
        Ok(noise)
    }

    /// The least p-value that outliers allow a rare or skewed lead, and zero for any other.
    fn outlier_bound(&self, fit: &LeadFit, rows: &Rows) -> Result<f64> {
        let Rows { score, errors, null_errors, model, .. } = rows;
        let is_measured = self.likelihood.is_none_or(|one| one.0.form().has_dispersion());
        if !is_measured || !is_sensitive(&self.design.x().column(self.candidates[fit.lead])?, &[]) {
            return Ok(0.0);
        }
        // Absorbed effects add no leverage here, since they are out of the score as well.
        let leverages = |columns| self.design.basis_of(columns).map(|basis| basis.leverages());
        // Another rare lead may have fitted the outlier that would show the errors' tails.
        if !rows.has_other_rare_lead && looks_normal(errors, &leverages(model)?, Some(null_errors))
        {
            return Ok(0.0);
        }
        Ok(outlier_p_value(fit, score, null_errors, &leverages(&model[..model.len() - 1])?))
    }
}

/// A few outliers can give a rare or skewed column any t. So its score is referred to errors that
/// are drawn from the residuals of the model without the lead, whose `leverages` these are.
fn outlier_p_value(fit: &LeadFit, score: &[f64], null_errors: &[f64], leverages: &[f64]) -> f64 {
    let rows = score.len() as f64;
    let (spread, average) = (norm(null_errors) / rows.sqrt(), leverages.iter().sum::<f64>() / rows);
    // Other columns fit part of an outlier on a row of high leverage, so that part is put back.
    // The average leverage shrinks the spread as well, and so needs no correction.
    let factor = |i: usize| ((1.0 - average) / (1.0 - leverages[i].min(MOST_LEVERAGE))).max(1.0);
    let errors = (0..score.len()).map(|i| null_errors[i] * factor(i) / spread);
    let Adjusted { partial, rest, .. } = fit.adjusted;
    let t = partial.product / (partial.square * rest / (fit.df + 1.0)).sqrt();
    let deviate = Tails::of_residuals(errors.collect()).deviate(score, t);
    deviate.map_or(0.0, |z| t_p_value(z.max(0.0), f64::INFINITY))
}
