//! The soft method: columns outside the expanded model are in it a little, as random effects.
//!
//! `prior` gives each of them a variance, `rows` or `columns` finds the scores on the side with
//! fewer entries, and `leak` widens each standard error by what the others may leak into it.

mod columns;
mod leak;
mod prior;
mod rows;
mod substitutes;

use std::sync::OnceLock;

use super::{Scored, Scorer, Scores, Start, Table};
use crate::expand::{Model, SpanTest, NEAR_DEPENDENCE};
use crate::linalg::{dot, gram, multiply, scale, Matrix, View};
use crate::standardize::{Design, Response};
use crate::Result;
pub use leak::Leak;
use prior::Prior;
pub use rows::MixedModel;

pub struct Soft {
    /// X'X, if there are more rows than columns.
    column_products: Option<Matrix>,
}

impl Soft {
    pub fn new(x: View) -> Result<Self> {
        Ok(Soft { column_products: (x.cols() < x.rows()).then(|| gram(1.0, x)).transpose()? })
    }
}

/// What either side finds.
struct Solved {
    /// w_j for a column of the model, and M x_j for the others.
    table: Table,
    /// (F'V⁻¹F)⁻¹ over the model's columns.
    covariance: Matrix,
    /// The share by which the rank of x falls short of what its shape allows.
    deficiency: f64,
}

/// R⁻¹ C R⁻ᵀ, where C is the covariance of the coefficients on Q.
fn on_columns(covariance: View, r_inverse: &Matrix) -> Result<Matrix> {
    multiply(r_inverse.view(), multiply(covariance, r_inverse.t())?.view())
}

impl Scorer for Soft {
    fn score<'a>(&'a self, design: &Design, y: &Response, model: &'a Model) -> Result<Scored<'a>> {
        let (x, basis, start) = (design.x(), &*model.basis, Start::lasso(design, y, model, true));
        let prior = Prior::new(design, &y.values, model, &start)?;
        let Solved { table, covariance, deficiency } = match &self.column_products {
            Some(products) => columns::solve(x, products, basis, &prior.variances)?,
            None => rows::solve(x, basis, &prior.variances)?,
        };
        let mixture = Mixture {
            model: basis.columns().to_vec(),
            covariance,
            variances: prior.variances,
            multipliers: Vec::new(),
            kept: design.kept.clone(),
            stretch: prior.stretch,
            leak: Leak::new(prior.typical_leak, deficiency),
            response: y.values.clone(),
        };
        let scores = SoftScores { table, mixture, multipliers: vec![OnceLock::new(); x.cols()] };
        Ok(Scored::new(start, scores, SpanTest::new(basis, NEAR_DEPENDENCE)))
    }
}

/// The fixed and random effects behind a soft fit.
#[derive(Debug, Clone)]
pub struct Mixture {
    /// The columns of Ã, in the order of `covariance`.
    pub model: Vec<usize>,
    pub covariance: Matrix,
    /// D, which is zero in the model.
    pub variances: Vec<f64>,
    /// What takes each column of W to the score of the ridge regression with these variances.
    pub multipliers: Vec<f64>,
    pub kept: Vec<usize>,
    pub stretch: f64,
    pub leak: Leak,
    /// Standardized; in a fit, in units of σ̂.
    pub response: Vec<f64>,
}

struct SoftScores {
    table: Table,
    mixture: Mixture,
    multipliers: Vec<OnceLock<f64>>,
}

impl SoftScores {
    /// Turns `w` from the table's score for column `j` into w_j √κ_j, so that W'W is the
    /// covariance, and returns the correction.
    fn finish(&self, j: usize, column: &[f64], residual: &[f64], w: &mut [f64]) -> f64 {
        let Mixture { model, covariance, variances, kept, stretch, leak, .. } = &self.mixture;
        let place = (variances[j] == 0.0).then(|| model.iter().position(|&k| k == j)).flatten();
        let (unit, total, stretched, to_ridge) = match place {
            Some(place) => (1.0, covariance[(place, place)], 1.0, 1.0),
            None => {
                let unit = 1.0 / dot(w, column);
                (unit, unit - variances[j], unit * stretch, variances[j])
            }
        };
        let mut widening = leak.widening(total / (unit * unit * dot(w, w)));
        // The search for entrants adds variance, which matters most for a kept column.
        if kept.binary_search(&j).is_ok() {
            widening *= stretch;
        }
        let (correction, factor) = (stretched * dot(w, residual), stretched * widening.sqrt());
        scale(w, factor);
        self.multipliers[j]
            .get_or_init(|| if factor.is_normal() { to_ridge / factor } else { 0.0 });
        correction
    }
}

impl Scores for SoftScores {
    fn fill(&self, first: usize, block: View, residual: &[f64], w: &mut [f64]) -> Result<Vec<f64>> {
        self.table.write(first, block, w)?;
        let finish = |(k, w)| self.finish(first + k, block.col(k), residual, w);
        Ok(w.chunks_mut(block.rows()).enumerate().map(finish).collect())
    }

    fn mixture(&self) -> Option<Mixture> {
        let multipliers = self.multipliers.iter().map(|one| one.get().copied().unwrap_or(0.0));
        Some(Mixture { multipliers: multipliers.collect(), ..self.mixture.clone() })
    }
}
