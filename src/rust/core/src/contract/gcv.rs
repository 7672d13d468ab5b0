//! Chooses λ by generalized cross-validation (Craven and Wahba, 1979).

use super::entry::LeastSquares;
use super::freeing::{free_and_enter, strong_columns, Freeing};
use super::{Contraction, Lasso, LassoInput, Point};
use crate::linalg::{norm, Basis, Readable};
use crate::standardize::EXACT_DEPENDENCE;
use crate::tuning::GCV_ALLOWANCE;
use crate::Result;

struct GcvRounds<'a> {
    lasso: &'a Lasso,
    regression: LassoInput<'a>,
    y: &'a [f64],
    /// The columns that are not penalized in this round.
    free: Vec<usize>,
    contraction: Contraction,
}

pub fn with_freeing(lasso: &Lasso, regression: LassoInput) -> Result<Contraction> {
    let (y, contraction) = (&regression.target.values(regression.x)?, by_gcv(lasso, regression)?);
    let (free, lambda_max) = (regression.free.to_vec(), contraction.path.lambda_max);
    let mut last =
        free_and_enter(GcvRounds { lasso, regression, y, free, contraction })?.contraction;
    last.path.lambda_max = lambda_max;
    Ok(last)
}

impl Freeing for GcvRounds<'_> {
    fn strong_columns(&self) -> Result<Vec<usize>> {
        let (x, chosen) = (self.regression.x, self.contraction.chosen());
        let size = chosen.columns.len();
        if size <= self.free.len() {
            return Ok(Vec::new());
        }
        let df = (self.lasso.free_rows - size - 1) as f64;
        let limit = 2.0 * (x.cols() as f64).ln() * norm(&chosen.residual(x, self.y)?).powi(2) / df;
        let mut basis = Basis::new(x.rows(), size)?;
        basis.extend(x, chosen.columns.iter().copied(), EXACT_DEPENDENCE, usize::MAX)?;
        strong_columns(&basis, self.y, &self.free, limit)
    }

    fn left_out(&mut self) -> Result<Vec<usize>> {
        let Some(entry) = self.regression.entry else { return Ok(Vec::new()) };
        let barred = self.regression.target.parts();
        let problem =
            LeastSquares { entry, y: self.y, largest: self.lasso.largest_support, working: None };
        let found = problem.significant_columns(&self.contraction.chosen().columns, barred)?;
        Ok(found.into_iter().map(|(j, _)| j).collect())
    }

    fn with_freed(mut self, columns: Vec<usize>) -> Result<Self> {
        self.free.extend(columns);
        self.contraction = by_gcv(self.lasso, LassoInput { free: &self.free, ..self.regression })?;
        Ok(self)
    }
}

pub(super) fn by_gcv(lasso: &Lasso, regression: LassoInput) -> Result<Contraction> {
    let LassoInput { x, target, free, .. } = regression;
    let rows = lasso.free_rows as f64;
    let path =
        lasso.walk("lasso", &mut [lasso.problem(x, target, free)?.frugal()], |problems| {
            let squares = problems[0].mean_square() * x.rows() as f64;
            let error = squares * rows / (rows - problems[0].support_size() as f64 - 1.0).powi(2);
            Point { error, standard_error: error * (2.0 / rows).sqrt() }
        })?;
    Ok(Contraction { step: path.curve.within(GCV_ALLOWANCE), path })
}
