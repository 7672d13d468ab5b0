//! Finishes a column's marginal test, under the fit's family and kind of errors.

use super::estimate::Refit;
use super::scores::{Block, Scores};
use crate::column_test::{looks_normal, ColumnTest, CovarianceRoot, Partial, Tails};
use crate::contract::posterior_mode;
use crate::family::Likelihood;
use crate::inflation::partial_dispersion;
use crate::linalg::{add_scaled, divide, dot, norm, scale};
use crate::noise::{self, Noise, NullModel};
use crate::standardize::Design;
use crate::tuning::EVENTS_PER_COLUMN;
use crate::{Dispersions, Errors, Observations, Result};

/// Past this |t|, the null model is too far from the truth to give a column's estimate or its
/// sandwich. So the column is fitted, which would cost too much for all of them.
const LEAST_FITTED_T: f64 = 2.5;

/// For the standardized column.
#[derive(Clone, Copy)]
pub struct Tested {
    pub estimate: f64,
    pub standard_error: f64,
    pub df: f64,
}

impl Tested {
    pub const UNIDENTIFIED: Tested =
        Tested { estimate: f64::NAN, standard_error: f64::NAN, df: f64::NAN };
}

pub struct Tester<'a> {
    design: &'a Design<'a>,
    scores: &'a Scores<'a>,
    /// The squares of y that the covariates leave, and the degrees of freedom that it has left
    /// beside the background's fixed components too.
    total: f64,
    df: f64,
    errors: &'a Errors,
    /// Of the errors V⁻¹y, in the model with only the covariates.
    noise: Noise,
    /// The same of y itself, if rows may share errors that the background would fit and so hide.
    unhidden: Option<Noise>,
    family: Option<(&'a Observations, NullModel<'a>)>,
}

impl<'a> Tester<'a> {
    pub fn new(
        design: &'a Design,
        scores: &'a Scores,
        total: f64,
        errors: &'a Errors,
        family: Option<(&'a Observations, &'a dyn Likelihood)>,
    ) -> Result<Self> {
        // Every other effect overdisperses counts, in a way that no one factor describes.
        let has_dispersion = family.is_some_and(|one| one.1.form().has_dispersion());
        let errors =
            if has_dispersion && *errors == Errors::Classical { &Errors::Robust } else { errors };
        let (fixed, values) = (&scores.predictors.fixed, &scores.errors);
        let df = (design.free_rows() - fixed.vectors().cols()) as f64;
        let mut noise = noise::of_residuals(design, values, fixed, df, errors, design.roots())?;
        if family.is_none() && !looks_normal(values, &fixed.leverages(), None) {
            let spread = norm(values) / (values.len() as f64).sqrt();
            noise.tails =
                Some(Tails::of_residuals(values.iter().map(|one| one / spread).collect()));
        }
        let may_hide = scores.ratio > 0.0 && !errors.are_independent();
        let unhidden = may_hide
            .then(|| noise::of_residuals(design, scores.y, fixed, df, errors, design.roots()))
            .transpose()?;
        let family =
            family.map(|(all, likelihood)| Ok((all, null_model(design, all, likelihood, &noise)?)));
        Ok(Tester {
            design,
            scores,
            total,
            df,
            errors,
            family: family.transpose()?,
            noise,
            unhidden,
        })
    }

    /// Classical tests of numbers need only the columns' sums.
    pub fn needs_scores(&self) -> bool {
        self.family.is_some() || *self.errors != Errors::Classical
    }

    pub fn test(&self, block: Block) -> Result<Vec<(usize, Tested)>> {
        let Block { columns, x, scores, partials, squares } = block;
        let test = |(k, partial): (usize, Partial)| {
            let score = scores.map_or(&[][..], |all| all.col(k));
            let tested = match &self.family {
                _ if !partial.is_identified(x.rows() as f64) => Tested::UNIDENTIFIED,
                Some(family) => {
                    self.of_likelihood(family, x.col(k), score, partial.square, squares[k])?
                }
                None => self.of_numbers(columns[k], x.col(k), score, partial, squares[k])?,
            };
            // A sandwich is zero where the column's scores cancel within every cluster.
            let has_error = tested.standard_error.is_normal();
            Ok((columns[k], if has_error { tested } else { Tested::UNIDENTIFIED }))
        };
        partials.into_iter().enumerate().map(test).collect()
    }

    /// Generalized least squares. Its numerator is also the column's product with the errors V⁻¹y,
    /// so a sandwich and the tails are those of that product.
    fn of_numbers(
        &self,
        j: usize,
        column: &[f64],
        score: &[f64],
        partial: Partial,
        squares: f64,
    ) -> Result<Tested> {
        let (estimate, df) = (partial.estimate(), self.df - 1.0);
        let plain_error = partial.standard_error(squares, df);
        let mut test = ColumnTest { observed: estimate, plain_error, widening: 1.0, df };
        let residual = || self.scores.predictors.fixed.residual(column);
        if *self.errors == Errors::Classical {
            let of_groups = self.noise.covariance.score_df.as_ref();
            test.df = of_groups.map_or(Ok(df), |of| of(&residual()))?.min(df);
        } else {
            let (own, classical) = (residual(), test);
            test = self.under(&self.noise, classical, &own)?;
            if test.t().abs() > LEAST_FITTED_T {
                let (mut errors, model) =
                    (self.scores.errors.clone(), [&self.design.covariates[..], &[j]].concat());
                let slope = dot(&errors, &own) / dot(score, &own);
                add_scaled(&mut errors, -slope, score);
                let noise = noise::of_residuals(
                    self.design,
                    &errors,
                    &self.design.basis_of(&model)?,
                    df,
                    self.errors,
                    self.design.roots(),
                )?;
                test = self.under(&noise, classical, &own)?;
            }
        }
        if let Some(noise) = &self.unhidden {
            test.plain_error = test.plain_error.max(noise.standard_error(score) / partial.square);
        }
        // The residuals' law is under the null, and so is for the t whose σ is estimated there.
        let at_null = partial.product / (partial.square * squares / (df + 1.0)).sqrt();
        let tails = self.noise.tails.as_ref();
        test.limit(|_| tails.filter(|one| one.apply_to(column))?.deviate(&residual(), at_null));
        Ok(Tested { estimate, standard_error: test.standard_error(), df: test.df })
    }

    /// Revises a `classical` test by the sandwich in `noise`. A background has allowed for some of
    /// what rows share already, so beside one the variance may only grow.
    fn under(&self, noise: &Noise, classical: ColumnTest, own: &[f64]) -> Result<ColumnTest> {
        let sandwich = noise.law().test(0.0, own, own)?;
        let factor = sandwich.plain_error / (noise.sigma * norm(own));
        let factor = factor.max(if self.scores.ratio > 0.0 { 1.0 } else { f64::EPSILON });
        Ok(ColumnTest {
            plain_error: factor * classical.plain_error,
            df: classical.df.min(sandwich.df),
            ..classical
        })
    }

    /// The score test, with the saddlepoint for its tail (Dey et al., 2017). The standard error is
    /// the one that gives that test's p-value. But an effect overdisperses counts about the null
    /// model, so a fitted column's sandwich is that of its own fit.
    fn of_likelihood(
        &self,
        (observations, null): &(&Observations, NullModel),
        column: &[f64],
        score: &[f64],
        own: f64,
        squares: f64,
    ) -> Result<Tested> {
        let length = norm(score);
        // The likelihood takes the rows as independent. The linear model shows by what factor their
        // relatedness changes the score's variance. A sandwich over several rows sees that itself.
        let related = squares * own / self.total / (length * length);
        let are_apart = self.errors.are_independent();
        let unweighted = |values: &[f64]| {
            let mut values = values.to_vec();
            divide(&mut values, self.design.roots());
            values
        };
        let mut instrument = unweighted(score);
        let inflation = if are_apart { related } else { related.max(1.0) };
        let test = null.test(&mut instrument, inflation)?;
        let information = (norm(&instrument) / length).powi(2) * own / null.dispersion.sqrt();
        let (mut estimate, mut standard_error) =
            (test.observed / information, test.standard_error() / information);
        let mut df = match are_apart {
            true => f64::INFINITY,
            false => self.noise.law().test(0.0, score, score)?.df,
        };
        // The null model's sandwich keeps a rare column's |t| small, however large its effect.
        if test.t().abs().max(test.observed.abs() / norm(&instrument)) > LEAST_FITTED_T {
            let mut pair = [unweighted(column), unweighted(score)];
            pair.iter_mut().try_for_each(|one| null.tangent.orthogonalize(one))?;
            let [column, mut instrument] = pair;
            scale(&mut instrument, 1.0 / test.observed.abs());
            let refit = Refit { observations, eta: &null.eta, column, instrument };
            estimate = refit.estimate(estimate)?;
            standard_error = estimate / test.t();
            if null.tangent.local.pearson.is_some() {
                let dependence = null.covariance.root.dependence.clone();
                let sums = CovarianceRoot { dependence, ..CovarianceRoot::default() };
                let (error, own_df) = refit.sandwich(estimate, &sums, self.df - 1.0)?;
                (standard_error, df) = (error * inflation.sqrt() * test.widening, df.min(own_df));
            }
        }
        Ok(Tested { estimate, standard_error, df })
    }
}

/// The fit of the covariates alone, with its own dispersion and the kind of sandwich of `noise`.
fn null_model<'a>(
    design: &Design,
    observations: &Observations,
    likelihood: &'a dyn Likelihood,
    noise: &Noise,
) -> Result<NullModel<'a>> {
    let (nominal, covariates) =
        (observations.dispersions.nominal, design.unweighted(&design.covariates)?);
    let pearson = likelihood.at(&posterior_mode(likelihood, covariates.view(), nominal)?).pearson;
    // Many covariates for the events make a partial likelihood's scores vary more.
    let spent = design.covariates.len() as f64 * nominal / likelihood.events();
    let is_overfitted = likelihood.form().is_partial() && spent > 1.0 / EVENTS_PER_COLUMN;
    let own = if is_overfitted { nominal * partial_dispersion(spent) } else { nominal };
    let fitted = pearson.map_or(own, |squares| squares / (design.spare_rows() as f64 - 1.0));
    let family = (likelihood, Dispersions { nominal, fitted });
    NullModel::of_covariates(design, family, &noise.covariance.root)
}
