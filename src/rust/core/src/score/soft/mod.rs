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
    /// How much of the variance that the search for entrants adds is counted for the model's
    /// columns, as a power. Kept columns count it all.
    search_power: f64,
}

impl Soft {
    pub fn new(x: View, search_power: f64) -> Result<Self> {
        Ok(Soft {
            column_products: (x.cols() < x.rows()).then(|| gram(1.0, x)).transpose()?,
            search_power,
        })
    }
}

/// What either side finds.
struct Solved {
    /// w_j for a column of the model, and M x_j for the others.
    table: Table,
    /// (F'V⁻¹F)⁻¹ over the model's columns.
    covariance: Matrix,
    /// The rank of x.
    rank: usize,
}

/// R⁻¹ C R⁻ᵀ, where C is the covariance of the coefficients on Q.
fn on_columns(covariance: View, r_inverse: &Matrix) -> Result<Matrix> {
    multiply(r_inverse.view(), multiply(covariance, r_inverse.t())?.view())
}

impl Scorer for Soft {
    fn score<'a>(&'a self, design: &Design, y: &Response, model: &'a Model) -> Result<Scored<'a>> {
        let (x, basis, start) = (design.x(), &*model.basis, Start::lasso(design, y, model, true));
        let prior = Prior::new(design, y, model, &start)?;
        let Solved { table, covariance, rank } = match &self.column_products {
            Some(products) => columns::solve(x, products, basis, &prior.variances)?,
            None => rows::solve(x, basis, &prior.variances)?,
        };
        let most = x.cols().min(design.free_rows() - 1);
        let deficiency = most.saturating_sub(rank) as f64 / most as f64;
        let power = |j| if design.kept.contains(j) { 1.0 } else { self.search_power };
        let mixture = Mixture {
            model: basis.columns().to_vec(),
            covariance,
            variances: prior.variances,
            lengths: Vec::new(),
            search_factors: basis.columns().iter().map(|j| prior.stretch.powf(power(j))).collect(),
            leak: Leak::new(prior.typical_leak, deficiency),
            response: y.values.clone(),
        };
        let scores = SoftScores {
            table,
            stretch: prior.stretch,
            mixture,
            lengths: vec![OnceLock::new(); x.cols()],
        };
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
    /// The length of each column's score in the ridge regression with these variances.
    pub lengths: Vec<f64>,
    /// What multiplies the variance of each column of the model, for the search for entrants.
    pub search_factors: Vec<f64>,
    pub leak: Leak,
    /// Standardized; in a fit, in units of σ̂.
    pub response: Vec<f64>,
}

impl Mixture {
    /// Where column `j` stands in the model, if it does.
    pub fn place(&self, j: usize) -> Option<usize> {
        (self.variances[j] == 0.0).then(|| self.model.iter().position(|&k| k == j)).flatten()
    }

    pub fn search_factor(&self, j: usize) -> f64 {
        self.place(j).map_or(1.0, |place| self.search_factors[place])
    }
}

struct SoftScores {
    table: Table,
    stretch: f64,
    mixture: Mixture,
    lengths: Vec<OnceLock<f64>>,
}

impl SoftScores {
    /// Turns `w` from the table's score for column `j` into w_j √κ_j, so that W'W is the
    /// covariance, and returns the correction.
    fn finish(&self, j: usize, column: &[f64], residual: &[f64], w: &mut [f64]) -> f64 {
        let Mixture { covariance, variances, leak, .. } = &self.mixture;
        let (unit, total, stretched, to_ridge) = match self.mixture.place(j) {
            Some(place) => (1.0, covariance[(place, place)], 1.0, 1.0),
            None => {
                let unit = 1.0 / dot(w, column);
                (unit, unit - variances[j], unit * self.stretch, variances[j])
            }
        };
        let square = dot(w, w);
        let widening =
            self.mixture.search_factor(j) * leak.widening(total / (unit * unit * square));
        let (correction, factor) = (stretched * dot(w, residual), stretched * widening.sqrt());
        self.lengths[j].get_or_init(|| to_ridge * square.sqrt());
        scale(w, factor);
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
        let lengths = self.lengths.iter().map(|one| one.get().copied().unwrap_or(0.0));
        Some(Mixture { lengths: lengths.collect(), ..self.mixture.clone() })
    }
}
