//! Inverses by recursive halving, which leaves nearly all the work to matrix products.

use nalgebra::DMatrix;

use super::product::{triangular_product, Triangle};
use super::{add_gram, upper_square, Matrix, View};
use crate::{Error, Result};

/// Blocks up to this size go to nalgebra.
const LEAF: usize = 24;

fn leaf(a: View) -> DMatrix<f64> {
    DMatrix::from_fn(a.rows(), a.cols(), |i, j| a.at(i, j))
}

fn leaf_upper_inverse(upper: &DMatrix<f64>) -> Result<Matrix> {
    let size = upper.nrows();
    let inverse = upper.solve_upper_triangular(&DMatrix::identity(size, size));
    Ok(Matrix::from_columns(size, inverse.ok_or(Error::NotInvertible)?.data.into()))
}

/// The upper left, upper right and lower right blocks.
fn split(a: View) -> [View; 3] {
    let (half, size) = (a.rows() / 2, a.rows());
    let (top, bottom) = (a.row_range(0..half), a.row_range(half..size));
    [top.col_range(0..half), top.col_range(half..size), bottom.col_range(half..size)]
}

/// The upper left, upper right and lower right blocks of the inverse of [A B; 0 C].
fn inverse_blocks(a_inverse: Matrix, b: View, c_inverse: Matrix) -> Result<[Matrix; 3]> {
    let partial = triangular_product(1.0, b, c_inverse.view(), Triangle::UpperRight)?;
    let coupling = triangular_product(-1.0, a_inverse.view(), partial.view(), Triangle::UpperLeft)?;
    Ok([a_inverse, coupling, c_inverse])
}

fn join([first, corner, last]: [Matrix; 3]) -> Result<Matrix> {
    let (half, size) = (first.rows(), first.rows() + last.rows());
    let mut whole = Matrix::zeros(size, size)?;
    whole.set_block(0, 0, first.view());
    whole.set_block(0, half, corner.view());
    whole.set_block(half, half, last.view());
    Ok(whole)
}

/// The inverse of an upper triangular matrix.
pub fn upper_inverse(upper: View) -> Result<Matrix> {
    if upper.rows() <= LEAF {
        return leaf_upper_inverse(&leaf(upper));
    }
    let [first, corner, last] = split(upper);
    join(inverse_blocks(upper_inverse(first)?, corner, upper_inverse(last)?)?)
}

/// The inverse of the Cholesky factor R, where a = R'R.
fn factor_inverse(a: View) -> Result<Matrix> {
    if a.rows() <= LEAF {
        let factor = leaf(a).cholesky().ok_or(Error::NotInvertible)?;
        return leaf_upper_inverse(&factor.l().transpose());
    }
    let [first, corner, last] = split(a);
    let first_inverse = factor_inverse(first)?;
    let factor_corner = triangular_product(1.0, first_inverse.t(), corner, Triangle::LowerLeft)?;
    let mut complement = last.to_matrix()?;
    add_gram(-1.0, factor_corner.view(), complement.data_mut())?;
    let last_inverse = factor_inverse(complement.view())?;
    drop(complement);
    join(inverse_blocks(first_inverse, factor_corner.view(), last_inverse)?)
}

/// The upper triangular R with R'R = a.
pub fn root(a: &Matrix) -> Result<Matrix> {
    upper_inverse(factor_inverse(a.view())?.view())
}

/// alpha · (a + ridge · I)⁻¹ for a positive semidefinite `a`, in its place.
pub fn ridge_inverse(alpha: f64, mut a: Matrix, ridge: f64) -> Result<Matrix> {
    for i in 0..a.rows() {
        a[(i, i)] += ridge;
    }
    let factor = factor_inverse(a.view())?;
    drop(a);
    upper_square(alpha, factor.view())
}

#[cfg(test)]
mod tests {
    use super::super::gram;
    use super::super::testing::{dense, random};
    use super::*;

    #[test]
    fn ridge_inverse_inverts() {
        for size in [1, 24, 25, 131, 300] {
            let a = gram(1.0, random(40, size, 1).view()).unwrap();
            let identity = DMatrix::<f64>::identity(size, size);
            let shifted = dense(&a) + 0.1 * &identity;
            let inverse = ridge_inverse(2.0, a, 0.1).unwrap();
            assert!((shifted * dense(&inverse) - 2.0 * identity).amax() < 1e-10);
        }
    }

    #[test]
    fn a_singular_matrix_is_refused() {
        let ones = Matrix::from_columns(2, vec![1.0; 4]);
        assert_eq!(ridge_inverse(1.0, ones, 0.0), Err(Error::NotInvertible));
    }
}
