//! A fit's W, which it stores whole or computes from x on demand.

use std::collections::HashMap;

use crate::linalg::{multiply, multiply_add, scale, Matrix, Readable, View};
use crate::standardize::Source;
use crate::Result;

/// How many columns are copied at a time.
pub(super) const BLOCK: usize = 512;

#[derive(Clone, Copy)]
pub struct ScoreMatrix<'a> {
    /// Every column, unless some are `implied`.
    pub stored: View<'a>,
    pub implied: Option<&'a Implied<'a>>,
}

/// The w_j that are not stored: each is its factor times the operator times its column.
pub struct Implied<'a> {
    /// For each column that is stored, its place there.
    pub places: HashMap<usize, usize>,
    pub operator: View<'a>,
    /// Zero for a column that is stored, or has no estimate.
    pub factors: &'a [f64],
    /// Unless this is empty, each column gives way to a sum of its siblings with these weights.
    pub mixing: &'a [f64],
    pub source: Source<'a>,
}

impl Implied<'_> {
    /// The places of those `columns` that need the operator, and the columns times their factors.
    fn operands(&self, columns: &[usize]) -> Result<(Vec<usize>, Matrix)> {
        let places =
            Vec::from_iter((0..columns.len()).filter(|&k| self.factors[columns[k]] != 0.0));
        let needed = Vec::from_iter(places.iter().map(|&k| columns[k]));
        let mut x = self.mixed(&needed)?;
        needed.iter().enumerate().for_each(|(k, &j)| scale(x.col_mut(k), self.factors[j]));
        Ok((places, x))
    }

    fn mixed(&self, columns: &[usize]) -> Result<Matrix> {
        let count = self.mixing.len() / self.factors.len();
        if count == 0 {
            return self.source.standardized(columns);
        }
        let mut x = Matrix::with_capacity(self.source.rows(), columns.len())?;
        for run in columns.chunk_by(|a, b| a / count == b / count) {
            let first = run[0] - run[0] % count;
            let siblings = self.source.standardized(&Vec::from_iter(first..first + count))?;
            for j in run {
                let weights = View::new(&self.mixing[j * count..][..count], count, 1);
                x.push(multiply(siblings.view(), weights)?.data());
            }
        }
        Ok(x)
    }
}

impl Readable for ScoreMatrix<'_> {
    fn rows(self) -> usize {
        self.stored.rows()
    }

    fn read(self, j: usize, target: &mut [f64]) -> Result<()> {
        self.select(&[j]).map(|w| target.copy_from_slice(w.data()))
    }

    fn select(self, columns: &[usize]) -> Result<Matrix> {
        let Some(implied) = self.implied else { return self.stored.select(columns) };
        let mut w = self.stored_part(implied, columns)?;
        for (first, some) in (0..).step_by(BLOCK).zip(columns.chunks(BLOCK)) {
            let (places, x) = implied.operands(some)?;
            let found = multiply(implied.operator, x.view())?;
            for (k, place) in places.into_iter().enumerate() {
                w.col_mut(first + place).copy_from_slice(found.col(k));
            }
        }
        Ok(w)
    }
}

impl ScoreMatrix<'_> {
    pub fn cols(self) -> usize {
        self.implied.map_or(self.stored.cols(), |implied| implied.factors.len())
    }

    /// With zeros for the columns that are not stored.
    fn stored_part(self, implied: &Implied, columns: &[usize]) -> Result<Matrix> {
        let mut w = Matrix::zeros(self.rows(), columns.len())?;
        for (k, j) in columns.iter().enumerate() {
            if let Some(&place) = implied.places.get(j) {
                w.col_mut(k).copy_from_slice(self.stored.col(place));
            }
        }
        Ok(w)
    }

    /// These `columns` times `weights`. The operator is applied once, to the sums.
    pub fn times(self, columns: &[usize], weights: View) -> Result<Matrix> {
        let zeros = || Matrix::zeros(self.rows(), weights.cols());
        let (mut sums, mut operands) = (zeros()?, None);
        for (first, some) in (0..).step_by(BLOCK).zip(columns.chunks(BLOCK)) {
            let weights = weights.row_range(first..first + some.len());
            let Some(implied) = self.implied else {
                multiply_add(1.0, self.select(some)?.view(), weights, sums.data_mut())?;
                continue;
            };
            multiply_add(1.0, self.stored_part(implied, some)?.view(), weights, sums.data_mut())?;
            let (places, x) = implied.operands(some)?;
            if !places.is_empty() {
                let mut total = operands.map_or_else(zeros, Ok)?;
                let weights = weights.t().to_matrix()?.view().select(&places)?;
                multiply_add(1.0, x.view(), weights.t(), total.data_mut())?;
                operands = Some(total);
            }
        }
        if let (Some(implied), Some(operands)) = (self.implied, operands) {
            multiply_add(1.0, implied.operator, operands.view(), sums.data_mut())?;
        }
        Ok(sums)
    }
}
