//! The W_bs test of a group: the sum of its squared estimates.

use super::chi_square::{upper_tail, ScaledChiSquare};
use super::{compress, Inference};
use crate::linalg::{
    add_gram, dot, eigenvalues, gram, multiply, multiply_add, Matrix, Readable, View,
};
use crate::task::Stage;
use crate::Result;

/// How many columns of W are copied at a time.
const BLOCK: usize = 1024;

#[derive(Clone, Copy)]
pub enum NullLaw<'a> {
    /// The caller refers the statistic to N(0, 1).
    Normal,
    /// A weighted sum of χ² variables, with the covariance taken as known.
    KnownNoise,
    /// The same, allowing for σ̂² being a sum of squares outside `fitted_space`, over `divisor`.
    /// For least squares the space is left empty: it holds W, and leaves `divisor` dimensions.
    EstimatedNoise { fitted_space: View<'a>, divisor: f64 },
}

#[derive(Debug, Clone, Copy)]
pub struct Wbs {
    pub statistic: f64,
    pub p_value: Option<f64>,
}

impl Inference<'_> {
    pub(super) fn wbs_test(&self, group: &[usize], law: NullLaw) -> Result<Wbs> {
        let squares: f64 = group.iter().map(|&j| self.fit.estimates[j].powi(2)).sum();
        let fitted_dimensions = match law {
            NullLaw::EstimatedNoise { fitted_space, .. } => fitted_space.cols(),
            _ => 0,
        };
        let is_large = group.len() + fitted_dimensions >= self.w.rows();
        // Either matrix has the covariance's non-zero eigenvalues.
        let products = match is_large {
            true => self.row_products(group)?,
            false => gram(1.0, self.column_terms(group)?.view())?,
        };
        let statistic = standardized(squares, &products);
        let p_value = match law {
            NullLaw::Normal => None,
            NullLaw::KnownNoise => {
                Some(upper_tail(&chi_square_terms(products, 0.0, 0.0)?, squares))
            }
            NullLaw::EstimatedNoise { fitted_space, divisor } => {
                let penalty = squares / divisor;
                let residual_dimensions = (self.w.rows() - fitted_dimensions) as f64;
                let (form, unused) = if fitted_dimensions == 0 {
                    (products, divisor)
                } else if is_large {
                    (whole_form(products, fitted_space, penalty)?, 0.0)
                } else {
                    let (form, used) =
                        reduced_form(self.column_terms(group)?, fitted_space, penalty)?;
                    (form, residual_dimensions - used as f64)
                };
                Some(upper_tail(&chi_square_terms(form, -penalty, unused)?, 0.0))
            }
        };
        Ok(Wbs { statistic, p_value })
    }

    /// W_G W_G'
    fn row_products(&self, group: &[usize]) -> Result<Matrix> {
        let mut products = Matrix::zeros(self.w.rows(), self.w.rows())?;
        let stage = Stage::begin("covariance", group.len());
        for some in group.chunks(BLOCK) {
            add_gram(1.0, self.column_terms(some)?.t(), products.data_mut())?;
            stage.advance(some.len())?;
        }
        Ok(products)
    }
}

/// W_bs, from a sum of squares and a matrix with the eigenvalues of its terms' covariance.
pub fn standardized(squares: f64, products: &Matrix) -> f64 {
    let trace: f64 = (0..products.rows()).map(|k| products[(k, k)]).sum();
    (squares - trace) / (2.0 * dot(products.data(), products.data())).sqrt()
}

/// The eigenvalues of `form`, and one more `weight` that stands `count` times.
pub fn chi_square_terms(form: Matrix, weight: f64, count: f64) -> Result<Vec<ScaledChiSquare>> {
    let mut weights = eigenvalues(form)?;
    let noise = 8.0 * f64::EPSILON * weights.iter().fold(0.0, |most, w| w.abs().max(most));
    weights.retain(|weight| weight.abs() > noise);
    let mut terms: Vec<ScaledChiSquare> =
        weights.iter().map(|&weight| ScaledChiSquare { weight, count: 1.0 }).collect();
    if count > 0.0 && weight != 0.0 {
        terms.push(ScaledChiSquare { weight, count });
    }
    Ok(terms)
}

/// WW' − penalty · R, where R projects off `fitted_space`.
fn whole_form(mut products: Matrix, fitted_space: View, penalty: f64) -> Result<Matrix> {
    add_gram(penalty, fitted_space.t(), products.data_mut())?;
    (0..products.rows()).for_each(|i| products[(i, i)] -= penalty);
    Ok(products)
}

/// The same form on the few dimensions that W reaches, and how many of them lie in R's range.
fn reduced_form(mut w: Matrix, fitted_space: View, penalty: f64) -> Result<(Matrix, usize)> {
    let inside = multiply(fitted_space.t(), w.view())?;
    multiply_add(-1.0, fitted_space, inside.view(), w.data_mut())?;
    let (inside, outside) = (compress(inside)?, compress(w)?);
    let mut stacked = Matrix::zeros(inside.rows() + outside.rows(), inside.cols())?;
    stacked.set_block(0, 0, inside.view());
    stacked.set_block(inside.rows(), 0, outside.view());
    let mut form = gram(1.0, stacked.t())?;
    (inside.rows()..form.rows()).for_each(|i| form[(i, i)] -= penalty);
    Ok((form, outside.rows()))
}
