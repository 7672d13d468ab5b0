//! The polygenic background: a random effect of variance σ² h / p for each of the p columns.
//!
//! It gives the rows the covariance σ² V, with V = I + h XX'/p. One reduction of XX'/p, or of X'X/p
//! if that is smaller, serves every h and every response. X stands for the columns' residuals on
//! the covariates.

use std::borrow::Cow;

use crate::linalg::{add_scaled, all_products, dot, gram};
use crate::linalg::{multiply, multiply_add, Basis, Factored, Matrix, Readable, Tridiagonal, View};
use crate::standardize::{Columns, Design, EXACT_DEPENDENCE};
use crate::tuning::{BACKGROUND_RATIOS, MOST_BACKGROUND_EFFECT, MOST_HIDDEN};
use crate::{random, Result};

/// A smaller eigenvalue of XX'/p counts as zero. Their mean is 1.
const LEAST_EIGENVALUE: f64 = 1e-4;

/// The standardized columns, and a basis of the intercept and the covariates.
pub struct Predictors<'a> {
    pub x: Columns<'a>,
    pub fixed: Basis,
}

impl<'a> Predictors<'a> {
    pub fn new(design: &'a Design) -> Result<Self> {
        let mut fixed = Basis::with_intercept(design.roots(), design.covariates.len())?;
        fixed.extend(
            design.x(),
            design.covariates.iter().copied(),
            EXACT_DEPENDENCE,
            usize::MAX,
        )?;
        Ok(Predictors { x: design.x(), fixed })
    }

    /// Replaces each column of `matrix` by its residual on the covariates.
    fn adjust(&self, matrix: &mut Matrix) -> Result<()> {
        let along = multiply(self.fixed.q().t(), matrix.view())?;
        multiply_add(-1.0, self.fixed.q(), along.view(), matrix.data_mut())
    }

    pub fn adjusted(&self, columns: &[usize]) -> Result<Matrix> {
        let mut selected = self.x.select(columns)?;
        self.adjust(&mut selected).map(|()| selected)
    }

    pub fn are_wide(&self) -> bool {
        self.x.cols() > self.x.rows()
    }

    /// So many columns estimate the kernel well enough.
    pub fn enough(&self) -> usize {
        (10 * self.x.rows()).max(20_000)
    }

    /// At most `most` columns, to stand for all.
    fn sample(&self, most: usize) -> Result<Vec<usize>> {
        let (rows, cols) = (self.x.rows(), self.x.cols());
        let mut chosen = Vec::from_iter(0..cols);
        if cols > most {
            // Ranks in an arbitrary direction choose the same columns in any order.
            let products = self.x.products(&random::probe(rows, 9))?;
            chosen.sort_unstable_by(|&a, &b| products[a].abs().total_cmp(&products[b].abs()));
            chosen = (0..most).map(|k| chosen[k * cols / most]).collect();
            chosen.sort_unstable();
        }
        Ok(chosen)
    }

    /// `weight` times the sum of xx' over these `columns`.
    pub fn row_products(&self, columns: &[usize], weight: f64) -> Result<Matrix> {
        let mut kernel = self.x.kernel(&Vec::from_iter(columns.iter().map(|&j| (j, weight))))?;
        if !self.fixed.columns().is_empty() {
            self.adjust(&mut kernel)?;
            kernel = kernel.t().to_matrix()?;
            self.adjust(&mut kernel)?;
        }
        Ok(kernel)
    }

    /// V⁻¹ times a residual on the covariates. `solve` multiplies by the inverse of I + h times the
    /// `kernel`, for h the `ratio`.
    pub fn precision(
        &self,
        ratio: f64,
        vector: &[f64],
        solve: impl Fn(&[f64]) -> Result<Vec<f64>>,
    ) -> Result<Vec<f64>> {
        if ratio == 0.0 {
            return Ok(vector.to_vec());
        }
        if self.are_wide() {
            return solve(vector);
        }
        // By Woodbury's identity, V⁻¹ = I − (h / p) X (I + h X'X/p)⁻¹ X'.
        let (solved, mut result) = (solve(&self.x.products(vector)?)?, vector.to_vec());
        let sum = multiply(self.x.whole(&mut Vec::new())?, View::new(&solved, solved.len(), 1))?;
        add_scaled(&mut result, -ratio / solved.len() as f64, &self.fixed.residual(sum.data()));
        Ok(result)
    }

    /// XX'/p over the p `members` if the data `are_wide`, and otherwise X'X/p over all the columns.
    pub fn kernel(&self, members: &[usize]) -> Result<Matrix> {
        let (mut scratch, unit) = (Vec::new(), 1.0 / members.len() as f64);
        if self.are_wide() {
            return self.row_products(members, unit);
        }
        let whole = self.x.whole(&mut scratch)?;
        let (mut all, along) = (gram(unit, whole)?, multiply(self.fixed.q().t(), whole)?);
        multiply_add(-unit, along.t(), along.view(), all.data_mut()).map(|()| all)
    }
}

/// The reduction Q T Q' of XX'/p, or of X'X/p.
pub struct Kernel {
    pub reduced: Tridiagonal,
    pub rotation: Matrix,
    pub is_of_rows: bool,
    /// p
    pub cols: usize,
    /// The columns that it was estimated from, in order.
    pub members: Vec<usize>,
}

/// A response in the kernel's basis: Q'y or Q'X'y, and y'y.
pub struct Rotated {
    pub values: Vec<f64>,
    pub squares: f64,
}

impl Kernel {
    /// Where there are more than `most` columns, so many of them stand for all. It may not
    /// be under the number of rows.
    pub fn new(predictors: &Predictors, most: usize) -> Result<Self> {
        let members = predictors.sample(most)?;
        Kernel::of(predictors, predictors.kernel(&members)?, members)
    }

    /// Reduces a `matrix` from `Predictors::kernel`.
    pub fn of(predictors: &Predictors, matrix: Matrix, members: Vec<usize>) -> Result<Self> {
        let (reduced, rotation) = Tridiagonal::of(matrix)?;
        let (is_of_rows, cols) = (predictors.are_wide(), predictors.x.cols());
        Ok(Kernel { reduced, rotation, is_of_rows, cols, members })
    }

    /// For a regression on so many `rows` that has no background.
    pub fn empty(rows: usize) -> Result<Self> {
        let reduced = Tridiagonal { diagonal: vec![0.0; rows], beside: vec![0.0; rows - 1] };
        let (rotation, members) = (Matrix::zeros(rows, 0)?, Vec::new());
        Ok(Kernel { reduced, rotation, is_of_rows: true, cols: 0, members })
    }

    pub fn rotate(&self, vector: &[f64]) -> Result<Vec<f64>> {
        all_products(self.rotation.view(), vector)
    }

    pub fn rotate_back(&self, vector: &[f64]) -> Result<Vec<f64>> {
        Ok(multiply(self.rotation.view(), View::new(vector, vector.len(), 1))?.data().to_vec())
    }

    /// `y` is a residual on the covariates.
    pub fn response(&self, predictors: &Predictors, y: &[f64]) -> Result<Rotated> {
        let values = match self.is_of_rows {
            true => self.rotate(y)?,
            false => self.rotate(&predictors.x.products(y)?)?,
        };
        Ok(Rotated { values, squares: dot(y, y) })
    }

    /// A vector a_j for each of these `columns`, such that x_j'V⁻¹x_k = a_j'(I + hT)⁻¹ `dual`(a_k).
    pub fn columns(&self, predictors: &Predictors, columns: &[usize]) -> Result<Matrix> {
        match self.is_of_rows {
            true => multiply(self.rotation.t(), predictors.adjusted(columns)?.view()),
            false => self.rotation.t().to_matrix()?.view().select(columns),
        }
    }

    /// The matrix R such that V⁻¹x_j = R (I + hT)⁻¹ a_j, for the a_j of `columns`.
    pub fn rows(&self, predictors: &Predictors) -> Result<Cow<'_, Matrix>> {
        if self.is_of_rows {
            return Ok(Cow::Borrowed(&self.rotation));
        }
        let mut rows = multiply(predictors.x.whole(&mut Vec::new())?, self.rotation.view())?;
        predictors.adjust(&mut rows).map(|()| Cow::Owned(rows))
    }

    /// The entries of V⁻¹ at these `pairs`, from the result of `rows`.
    pub fn precisions(
        &self,
        background: &Background,
        rows: &Matrix,
        pairs: &[(usize, usize)],
    ) -> Vec<f64> {
        let forms = background.factored.forms(rows, pairs);
        if self.is_of_rows {
            return forms;
        }
        let factor = background.ratio / self.cols as f64;
        pairs.iter().zip(forms).map(|((i, j), form)| f64::from(i == j) - factor * form).collect()
    }

    pub fn dual(&self, column: &[f64]) -> Vec<f64> {
        match self.is_of_rows {
            true => column.to_vec(),
            false => self.reduced.times(column).iter().map(|one| one * self.cols as f64).collect(),
        }
    }

    pub fn at(&self, ratio: f64) -> Background {
        let factored = self.reduced.shifted(ratio, 1.0).factored();
        Background { ratio, log_determinant: factored.log_determinant(), factored, penalty: 0.0 }
    }

    /// The backgrounds that the sampler chooses from, starting with none. A column's own random
    /// effect must be too small to detect, or the background would hide effects that are not.
    /// Where the `rows` count as fewer `distinct` ones, each of those has more than the mean
    /// weight.
    pub fn grid(&self, rows: f64, distinct: f64) -> Vec<Background> {
        // With more rows than columns, what counts is a column's effect beside its own error.
        let share = self.cols as f64 / distinct;
        let ratios = BACKGROUND_RATIOS.map(|ratio| ratio * share.min(1.0)).into_iter();
        let diffuse = ratios.filter(|ratio| ratio / share <= MOST_BACKGROUND_EFFECT);
        // Linked columns span few directions, which a background can fit as well as a few loci do.
        // So it must outdo them by the t² that it adds to a typical column, which is h tr(T²) / n.
        let Tridiagonal { diagonal, beside } = &self.reduced;
        let linkage = (dot(diagonal, diagonal) + 2.0 * dot(beside, beside)) / rows;
        let level = |ratio: f64| {
            let penalty = 0.5 * (1.0 - share).max(0.0) * (ratio * linkage).min(MOST_HIDDEN);
            Background { penalty, ..self.at(ratio) }
        };
        diffuse.map(|ratio| level(ratio * distinct / rows)).collect()
    }

    /// y'V⁻¹y
    pub fn squares(&self, background: &Background, y: &Rotated) -> f64 {
        self.squares_from(background.ratio, background.factored.square(&y.values), y)
    }

    /// The same from the `form` of y's values with (I + hT)⁻¹, for h the `ratio`.
    pub fn squares_from(&self, ratio: f64, form: f64, y: &Rotated) -> f64 {
        if self.is_of_rows {
            form
        } else {
            y.squares - ratio / self.cols as f64 * form
        }
    }

    /// The degrees of freedom of y, which are `df` unless it lacks the directions that x lacks, as
    /// when both were centred within batches, or both repeat some rows. Those directions then hold
    /// no error, and counting them would make σ² too small.
    pub fn varying_df(&self, y: &Rotated, df: f64) -> f64 {
        // As h grows, y'V⁻¹y falls to the squared length of y's part outside the span of x.
        let squares = |ratio: f64| self.squares(&self.at(ratio), y);
        match self.is_of_rows
            && squares(0.1 / LEAST_EIGENVALUE) > 2.0 * squares(1.0 / LEAST_EIGENVALUE)
        {
            true => df.min(self.reduced.count_above(LEAST_EIGENVALUE) as f64),
            false => df,
        }
    }

    /// V⁻¹ times a residual on the covariates.
    pub fn precision(
        &self,
        background: &Background,
        predictors: &Predictors,
        vector: &[f64],
    ) -> Result<Vec<f64>> {
        let solve =
            |right: &[f64]| self.rotate_back(&background.factored.solve(&self.rotate(right)?));
        predictors.precision(background.ratio, vector, solve)
    }
}

/// One value of h, with the factors of I + hT and the logarithm of V's determinant.
pub struct Background {
    pub ratio: f64,
    pub factored: Factored,
    pub log_determinant: f64,
    /// What the sampler takes from its log prior.
    pub penalty: f64,
}
