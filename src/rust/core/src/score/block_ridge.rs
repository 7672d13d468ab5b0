//! The scores of Wang et al. (2019). Each inverse is n × n or p × p, whichever is smaller.

use super::ridge::row_products;
use super::{calibrated, least_squares, Scored, Table, Uses};
use crate::expand::Model;
use crate::linalg::{add_gram, gram, largest_eigenvalue, multiply, multiply_add, ridge_inverse};
use crate::linalg::{dot, Basis, Matrix, Operator, Readable};
use crate::standardize::{Columns, Design, Response};
use crate::{Error, Result};

/// τ_a tr(S_aa⁻¹) bounds the share of the expanded columns that the ridge leaves in a score. It is
/// tiny unless they are nearly dependent, as raw powers of a kept covariate can be.
const NEGLIGIBLE_OVERLAP: f64 = 0.01;

pub struct BlockRidge {
    ridges: [Option<f64>; 2],
    calibrate: bool,
    /// XX'/n, stored only for many responses, since the scores of each overwrite a copy.
    row_products: Option<Matrix>,
}

impl BlockRidge {
    pub fn new(x: Columns, ridges: [Option<f64>; 2], calibrate: bool, uses: Uses) -> Result<Self> {
        let row_products = if uses == Uses::Many { row_products(x)? } else { None };
        Ok(BlockRidge { ridges, calibrate, row_products })
    }

    pub fn score(&self, design: &Design, y: &Response, model: &Model) -> Result<Scored<'_>> {
        if self.calibrate && model.basis.columns().len() == design.cols() {
            return least_squares(design, y, model, None);
        }
        let products = match &self.row_products {
            Some(shared) => Some(shared.view().to_matrix()?),
            None => row_products(design.x())?,
        };
        let [tau_a, tau_c] = self.ridges;
        let table = block_ridge(design.x(), &model.basis, products, tau_a, tau_c)
            .map_err(Error::of_ridge)?;
        calibrated(table, Vec::new(), self.calibrate, design, y, model)
    }
}

/// Z' = L⁻¹X'/n, where L is block triangular over the `expanded` columns and the rest.
/// `products` is the result of [`row_products`].
fn block_ridge(
    x: Columns,
    expanded: &Basis,
    products: Option<Matrix>,
    tau_a: Option<f64>,
    tau_c: Option<f64>,
) -> Result<Table> {
    let (n, inside) = (x.rows() as f64, expanded.columns());
    let tau_a = tau_a.unwrap_or(1e-8 * (x.cols() as f64).ln().sqrt() / n);
    let default_tau_c = |rest: &Matrix| -> Result<f64> {
        // An empty model counts as one column, whose eigenvalue is 1.
        let first = match inside.is_empty() {
            true => 1.0,
            false => largest_eigenvalue(&gram(1.0 / n, expanded.r()?.view())?)?,
        };
        Ok(1e-4 * (first * largest_eigenvalue(rest)?).sqrt())
    };
    let invert = |rest: Matrix| {
        let tau_c = tau_c.map_or_else(|| default_tau_c(&rest), Ok)?;
        ridge_inverse(1.0 / n, rest, tau_c)
    };

    // `outer` is the n × n operator if there is one, and otherwise the outside columns' scores.
    let mut columns = inside.to_vec();
    let row_side = products.filter(|_| x.cols() - inside.len() >= x.rows());
    let is_operator = row_side.is_some();
    let mut outer = if let Some(mut rest) = row_side {
        add_gram(-1.0 / n, x.select(inside)?.t(), rest.data_mut())?;
        invert(rest)?
    } else if inside.len() < x.cols() {
        let mut is_inside = vec![false; x.cols()];
        inside.iter().for_each(|&j| is_inside[j] = true);
        columns.extend((0..x.cols()).filter(|&j| !is_inside[j]));
        let rest = x.select(&columns[inside.len()..])?;
        multiply(rest.view(), invert(gram(1.0 / n, rest.view())?)?.view())?
    } else {
        Matrix::zeros(x.rows(), 0)?
    };

    // With X_a = QR, T = R⁻¹ and G = (I + nτ T'T)⁻¹: Z_a = QGT' and Z_a X_a' = QGQ'. This avoids
    // S_aa, whose condition number is the square of R's.
    let t = expanded.r_inverse()?;
    let overlap = n * tau_a * dot(t.data(), t.data());
    let damping = ridge_inverse(1.0, gram(n * tau_a, t.view())?, 1.0)?;
    let damped = multiply(expanded.q(), damping.view())?;
    let coordinates = multiply(expanded.q().t(), outer.view())?;
    multiply_add(-1.0, damped.view(), coordinates.view(), outer.data_mut())?;
    drop(coordinates);
    let mut stored = Matrix::zeros(x.rows(), columns.len())?;
    let (inner_scores, outer_scores) = stored.data_mut().split_at_mut(x.rows() * inside.len());
    multiply_add(1.0, damped.view(), t.t(), inner_scores)?;
    if !is_operator {
        outer_scores.copy_from_slice(outer.data());
    }
    let mut table =
        Table::new(x.cols(), is_operator.then_some(Operator::new(outer)), &columns, stored);
    table.are_orthogonal = overlap < NEGLIGIBLE_OVERLAP;
    Ok(table)
}
