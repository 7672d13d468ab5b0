//! The two products that take most of a wide fit's time: the kernel of the columns, and an n × n
//! operator times each of them. Each goes the fastest way that the columns allow.

use super::Columns;
use crate::linalg::{add_outer_products, add_rounded_kernel, repays_rounding};
use crate::linalg::{Coding, Matrix, Operator, Readable};
use crate::Result;

/// Columns are taken as genotypes if, in a sample of so many, at most this share of the values are
/// not 0, 1 or 2. Each of those costs as much as some ten others.
const SAMPLED: usize = 32;
const MOST_REMAINDERS: f64 = 0.1;

impl Columns<'_> {
    /// Whether products with all the columns may be rounded to single precision. Such a fit's W is
    /// computed again in double precision, so its later tests are not affected.
    fn may_round(self) -> bool {
        matches!(self, Columns::OnDemand(_)) && repays_rounding(self.rows(), self.cols())
    }

    /// `None` unless the columns are genotypes, from which no effects are absorbed, even in part.
    fn coding(self) -> Result<Option<Coding>> {
        let Columns::OnDemand(x) = self else { return Ok(None) };
        let (mut values, mut others) = (vec![0.0; self.rows()], 0);
        for k in 0..SAMPLED {
            x.given.read(x.positions[k * self.cols() / SAMPLED], &mut values)?;
            others += values.iter().filter(|value| ![0.0, 1.0, 2.0].contains(value)).count();
        }
        let are_counts = others as f64 <= MOST_REMAINDERS * (SAMPLED * self.rows()) as f64;
        let scalings = x.scalings.iter().map(|one| (one.centre, one.scale));
        Ok((are_counts && x.geometry.effects.is_none() && x.geometry.groups.is_none())
            .then(|| Coding::new(x.geometry.roots(), scalings)))
    }

    /// Σ weight · x_k x_k' over the `terms` (k, weight), for a sum that is added to the identity.
    pub fn kernel(self, terms: &[(usize, f64)]) -> Result<Matrix> {
        let mut kernel = Matrix::zeros(self.rows(), self.rows())?;
        if self.may_round() {
            add_rounded_kernel(self, self.coding()?.as_ref(), terms, kernel.data_mut())?;
        } else {
            let (columns, weights): (Vec<usize>, Vec<f64>) = terms.iter().copied().unzip();
            add_outer_products(Chosen(self, &columns), &weights, kernel.data_mut())?;
        }
        Ok(kernel)
    }

    /// Prepares a symmetric `matrix` for products with these columns.
    pub fn operator(self, matrix: Matrix) -> Result<Operator> {
        match self.may_round() {
            true => Operator::rounded(matrix, self.coding()?),
            false => Ok(Operator::new(matrix)),
        }
    }
}

#[derive(Clone, Copy)]
struct Chosen<'a>(Columns<'a>, &'a [usize]);

impl Readable for Chosen<'_> {
    fn rows(self) -> usize {
        self.0.rows()
    }

    fn read(self, j: usize, target: &mut [f64]) -> Result<()> {
        self.0.read(self.1[j], target)
    }
}
