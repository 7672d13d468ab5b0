//! The soft method: a mixed model, in which the columns outside the lasso's have random effects.
//!
//! `prior` gives each random effect its variance. `rows` or `columns` then finds the generalized
//! least-squares scores, from n × n or p × p matrices. `mixed_model` inflates each score's variance
//! for the effects of the other columns.

mod columns;
mod dependence;
mod events;
mod mixed_model;
mod prior;
mod proxy_variances;
mod rows;

use super::{Filled, Scored, Scores, Start, Table};
use crate::expand::Model;
use crate::linalg::{dot, gram, multiply, norm, scale, Matrix, Readable, View};
use crate::standardize::{Columns, Design, Response, NEAR_DEPENDENCE};
use crate::tuning::{weak_share_on_split_rows, Powers, LEAST_UNEXPLAINED};
use crate::{Errors, Outcome, Result, Settings};
pub use events::of_events;
pub use mixed_model::MixedModel;
use prior::Prior;
pub use rows::Gls;

/// A σ̂ below this is rounding error.
const LEAST_SIGMA: f64 = 1e-8;

/// A response after step 4 of the soft method, with what its tests need beyond the scores.
pub struct SoftScored<'a> {
    pub scored: Scored<'a>,
    pub mixed_model: MixedModel,
    /// One for each column of the model.
    pub instruments: Vec<Instrument>,
}

/// A column's score in the linear mixed model, as an instrument for a likelihood's score test.
pub struct Instrument {
    pub column: usize,
    /// The score, divided by the square roots of the weights.
    pub values: Vec<f64>,
    /// The factor on its variance, from `MixedModel::inflation`.
    pub inflation: f64,
    /// Its statistic in the linear fit, before that inflation.
    pub t: f64,
}

pub struct Soft {
    /// X'X, if there are more rows than columns.
    column_products: Option<Matrix>,
    powers: Powers,
    least_tempering: f64,
    /// The factor on `tuning::weak_variance`, which is 1 but for start-stop survival data.
    weak_share: f64,
}

impl Soft {
    pub fn new(x: Columns, settings: &Settings) -> Result<Self> {
        let (family, is_classical) = (settings.family, settings.errors == Errors::Classical);
        Ok(Soft {
            column_products: (x.cols() < x.rows())
                .then(|| gram(1.0, x.whole(&mut Vec::new())?))
                .transpose()?,
            powers: if is_classical { family.powers } else { family.sandwich_powers },
            least_tempering: family.least_tempering,
            weak_share: 1.0,
        })
    }

    pub fn of_outcome(x: Columns, outcome: Outcome, settings: &Settings) -> Result<Self> {
        let weak_share =
            if outcome.has_split_rows() { weak_share_on_split_rows(x.rows()) } else { 1.0 };
        Ok(Soft { weak_share, ..Soft::new(x, settings)? })
    }
}

/// The solution of the mixed model. M is the matrix that `Gls::operator` describes.
struct Solved {
    /// The scores. Those of the model have z'x = 1, and the others have yet to be scaled to that.
    table: Table,
    /// The covariance of the fixed effects' estimates, with the random effects counted as noise.
    covariance: Matrix,
    /// y'My, and tr M, which would be its expectation had the model not been selected to fit y.
    squares: f64,
    trace: f64,
}

/// R⁻¹ C R⁻ᵀ, where C is the covariance of the coefficients on Q.
fn on_columns(covariance: View, r_inverse: &Matrix) -> Result<Matrix> {
    multiply(r_inverse.view(), multiply(covariance, r_inverse.t())?.view())
}

impl Soft {
    pub fn score(
        &self,
        design: &Design,
        y: &Response,
        model: &Model,
    ) -> Result<SoftScored<'static>> {
        let start = Start::lasso(design, y, model, true)?;
        let estimated = (norm(&start.residual) / start.divisor.sqrt()).max(LEAST_SIGMA);
        let scores = self.scores(design, &y.values, y.sigma.unwrap_or(estimated), model)?;
        let (mixed_model, instruments) = (scores.mixed_model.clone(), scores.instruments());
        Ok(SoftScored {
            scored: Scored::new(start, scores, NEAR_DEPENDENCE),
            mixed_model,
            instruments,
        })
    }

    /// The scores for a response `y` whose errors have the standard deviation `sigma`.
    pub fn scores(
        &self,
        design: &Design,
        y: &[f64],
        sigma: f64,
        model: &Model,
    ) -> Result<SoftScores> {
        let (x, basis, mut scaled) = (design.x(), &*model.basis, y.to_vec());
        scale(&mut scaled, 1.0 / sigma);
        let Prior { variances, proxy_variances, next_columns, omitted } =
            Prior::new(design, &scaled, model, self.least_tempering, self.weak_share)?;
        let Solved { table, covariance, trace, squares } = match &self.column_products {
            Some(products) => {
                columns::solve(x.whole(&mut Vec::new())?, products, basis, &variances, &scaled)?
            }
            None => rows::solve(x, basis, &variances, &scaled)?,
        };
        // Each dimension of the absorbed effects adds 1 to tr M, but y has no noise along it.
        let trace = trace - (design.rows() - design.free_rows()) as f64;
        // A model selected to fit y has shrunk its noise, and every effect outside it, by this
        // factor.
        let overfitting = 1.0 / (squares / trace).clamp(LEAST_UNEXPLAINED, 1.0);
        let Powers { selected, kept, outside } = self.powers;
        let power = |j| if design.kept.contains(j) { kept } else { selected };
        let mixed_model = MixedModel {
            model: basis.columns().to_vec(),
            covariance,
            variances,
            proxy_variances,
            next_columns,
            lengths: Vec::new(),
            model_inflations: basis.columns().iter().map(|j| overfitting.powf(power(j))).collect(),
            outside_correction: overfitting.powf(outside),
            omitted,
            leads: Vec::new(),
            response: y.to_vec(),
            working_roots: Vec::new(),
        };
        Ok(SoftScores { table, overfitting, mixed_model, sigma, roots: design.roots().to_vec() })
    }
}

pub struct SoftScores {
    table: Table,
    /// The correction for overfitting, which multiplies the estimates outside the model.
    overfitting: f64,
    mixed_model: MixedModel,
    sigma: f64,
    roots: Vec<f64>,
}

/// The factors that turn a score of the table into w_j.
struct Factors {
    /// Scales the score to z'x = 1.
    unit: f64,
    overfitting: f64,
    /// Multiplies its variance.
    inflation: f64,
    ridge_length: f64,
}

impl SoftScores {
    /// `w` is the table's score for column `j`. `column` is not read if `j` is in the model.
    fn factors(&self, j: usize, column: &[f64], w: &[f64]) -> Factors {
        let MixedModel { covariance, variances, .. } = &self.mixed_model;
        let (unit, total, overfitting, to_ridge) = match self.mixed_model.place(j) {
            Some(place) => (1.0, covariance[(place, place)], 1.0, 1.0),
            None => {
                let unit = 1.0 / dot(w, column);
                (unit, unit - variances[j], self.overfitting, variances[j])
            }
        };
        let square = dot(w, w);
        let inflation =
            self.mixed_model.inflation(j, 1, unit * unit * square, total, 0.0).of_variance();
        Factors { unit, overfitting, inflation, ridge_length: to_ridge * square.sqrt() }
    }

    fn instruments(&self) -> Vec<Instrument> {
        let instrument = |&column: &usize| {
            self.table.stored_score(column).map(|w| Instrument {
                column,
                values: w.iter().zip(&self.roots).map(|(entry, root)| entry / root).collect(),
                inflation: self.factors(column, &[], w).inflation,
                t: dot(w, &self.mixed_model.response) / (self.sigma * norm(w)),
            })
        };
        self.mixed_model.model.iter().filter_map(instrument).collect()
    }

    /// Scales `w`, the table's score for column `j`, so that σ‖w‖ is the standard error.
    fn finish(&self, j: usize, column: &[f64], residual: &[f64], w: &mut [f64]) -> Filled {
        let Factors { unit, overfitting, inflation, ridge_length } = self.factors(j, column, w);
        let correction = unit * overfitting * dot(w, residual);
        let factor = unit * overfitting * inflation.sqrt();
        scale(w, factor);
        let factor = self.table.stored_score(j).is_none().then_some(factor);
        Filled { correction, factor, ridge_length }
    }
}

impl Scores for SoftScores {
    fn fill(
        &self,
        first: usize,
        block: View,
        residual: &[f64],
        w: &mut [f64],
    ) -> Result<Vec<Filled>> {
        self.table.write(first, block, w)?;
        let finish = |(k, w)| self.finish(first + k, block.col(k), residual, w);
        Ok(w.chunks_mut(block.rows()).enumerate().map(finish).collect())
    }

    fn operator(&self) -> Result<Option<Matrix>> {
        self.table.operator()
    }
}

#[cfg(test)]
mod tests;
