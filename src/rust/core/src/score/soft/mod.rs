//! The soft method: columns outside the expanded model are in it a little, as random effects.
//!
//! `prior` gives each of them a variance, `rows` or `columns` finds the scores on the side with
//! fewer entries, and `leak` widens each standard error by what the others may leak into it.

mod columns;
mod leak;
mod prior;
mod rows;
mod substitutes;

use super::{Scored, Scorer, Scores, Start, Table};
use crate::expand::{Model, SpanTest, NEAR_DEPENDENCE};
use crate::linalg::{dot, gram, multiply, scale, Matrix, View};
use crate::standardize::{Design, Response};
use crate::Result;
use leak::Leak;
use prior::Prior;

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
    /// w_j'V w_j for each column of the model, in its order.
    inner_variances: Vec<f64>,
    /// The share by which the rank of x falls short of what its shape allows.
    deficiency: f64,
}

/// The diagonal of R⁻¹ C R⁻ᵀ, where C is the covariance of the coefficients on Q.
fn inner_variances(covariance: View, r_inverse: &Matrix) -> Result<Vec<f64>> {
    let rows = r_inverse.t().to_matrix()?;
    let weighted = multiply(covariance, rows.view())?;
    Ok((0..rows.cols()).map(|k| dot(rows.col(k), weighted.col(k))).collect())
}

impl Scorer for Soft {
    fn score<'a>(&'a self, design: &Design, y: &Response, model: &'a Model) -> Result<Scored<'a>> {
        let (x, basis, start) = (design.x(), &*model.basis, Start::lasso(design, y, model, true));
        let prior = Prior::new(design, &y.values, model, &start)?;
        let solved = match &self.column_products {
            Some(products) => columns::solve(x, products, basis, &prior.variances)?,
            None => rows::solve(x, basis, &prior.variances)?,
        };
        let mut inner_variances = vec![None; x.cols()];
        for (&j, &variance) in basis.columns().iter().zip(&solved.inner_variances) {
            inner_variances[j] = Some(variance);
        }
        let leak = Leak::new(prior.typical_leak, solved.deficiency);
        let scores = SoftScores {
            table: solved.table,
            inner_variances,
            kept: design.kept.clone(),
            prior,
            leak,
        };
        Ok(Scored::new(start, scores, SpanTest::new(basis, NEAR_DEPENDENCE)))
    }
}

struct SoftScores {
    table: Table,
    inner_variances: Vec<Option<f64>>,
    kept: Vec<usize>,
    prior: Prior,
    leak: Leak,
}

impl Scores for SoftScores {
    /// Each w_j is left multiplied by √κ_j, so that W'W is the covariance.
    fn fill(&self, first: usize, block: View, residual: &[f64], w: &mut [f64]) -> Result<Vec<f64>> {
        self.table.write(first, block, w)?;
        let correct = |(k, w): (usize, &mut [f64])| {
            let (factor, total, stretch) = match self.inner_variances[first + k] {
                Some(total) => (1.0, total, 1.0),
                None => {
                    let factor = 1.0 / dot(w, block.col(k));
                    (factor, factor - self.prior.variances[first + k], self.prior.stretch)
                }
            };
            let correction = stretch * factor * dot(w, residual);
            let mut widening = self.leak.widening(total / (factor * factor * dot(w, w)));
            // The search for entrants adds variance, which matters most for a kept column.
            if self.kept.binary_search(&(first + k)).is_ok() {
                widening *= self.prior.stretch;
            }
            scale(w, stretch * factor * widening.sqrt());
            correction
        };
        Ok(w.chunks_mut(block.rows()).enumerate().map(correct).collect())
    }
}
