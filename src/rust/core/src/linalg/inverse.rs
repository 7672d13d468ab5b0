//! Inverses by recursive halving, which leaves nearly all the work to matrix products. They
//! work in place, since fresh memory is slow to touch.

use std::ops::Range;

use nalgebra::DMatrix;

use super::product::{add_lower_gram, triangular_product, upper_square, Triangle};
use super::{Matrix, View};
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

fn halves(range: &Range<usize>) -> [Range<usize>; 2] {
    let middle = range.start + range.len() / 2;
    [range.start..middle, middle..range.end]
}

fn block<'a>(a: &'a Matrix, rows: &Range<usize>, cols: &Range<usize>) -> View<'a> {
    a.view().row_range(rows.clone()).col_range(cols.clone())
}

// Each of the next three works on the square of `a` whose rows and columns are in `range`.

/// Takes [A⁻¹ B; * C⁻¹] to the inverse of [A B; 0 C].
fn invert_corner(a: &mut Matrix, range: &Range<usize>) -> Result<()> {
    let [first, last] = &halves(range);
    let (corner, inverse) = (block(a, first, last), |half| block(a, half, half));
    let partial = triangular_product(1.0, corner, inverse(last), Triangle::UpperRight)?;
    let corner = triangular_product(-1.0, inverse(first), partial.view(), Triangle::UpperLeft)?;
    a.set_block(first.start, last.start, corner.view());
    first.clone().for_each(|j| a.col_mut(j)[last.clone()].fill(0.0));
    Ok(())
}

/// Inverts an upper triangular square.
fn invert_upper(a: &mut Matrix, range: &Range<usize>) -> Result<()> {
    if range.len() <= LEAF {
        let inverse = leaf_upper_inverse(&leaf(block(a, range, range)))?;
        a.set_block(range.start, range.start, inverse.view());
        return Ok(());
    }
    halves(range).iter().try_for_each(|half| invert_upper(a, half))?;
    invert_corner(a, range)
}

/// Takes R'R to the inverse of that Cholesky factor R. It reads only the lower triangle.
fn invert_factor(a: &mut Matrix, range: &Range<usize>) -> Result<()> {
    if range.len() <= LEAF {
        let factor = leaf(block(a, range, range)).cholesky().ok_or(Error::NotInvertible)?;
        let inverse = leaf_upper_inverse(&factor.l().transpose())?;
        a.set_block(range.start, range.start, inverse.view());
        return Ok(());
    }
    let ([first, last], step) = (&halves(range), a.rows());
    invert_factor(a, first)?;
    let (inverse, below) = (block(a, first, first), block(a, last, first));
    let corner = triangular_product(1.0, inverse.t(), below.t(), Triangle::LowerLeft)?;
    add_lower_gram(-1.0, corner.view(), &mut a.data_mut()[last.start * (step + 1)..], step)?;
    a.set_block(first.start, last.start, corner.view());
    drop(corner);
    invert_factor(a, last)?;
    invert_corner(a, range)
}

/// The inverse of an upper triangular matrix.
pub fn upper_inverse(upper: View) -> Result<Matrix> {
    let mut inverse = upper.to_matrix()?;
    invert_upper(&mut inverse, &(0..upper.rows())).map(|()| inverse)
}

/// The upper triangular R with R'R = a.
pub fn root(a: &Matrix) -> Result<Matrix> {
    let (mut root, all) = (a.view().to_matrix()?, 0..a.rows());
    invert_factor(&mut root, &all)?;
    invert_upper(&mut root, &all).map(|()| root)
}

/// alpha · (a + ridge · I)⁻¹ for a positive semidefinite `a`.
pub fn ridge_inverse(alpha: f64, mut a: Matrix, ridge: f64) -> Result<Matrix> {
    let all = 0..a.rows();
    all.clone().for_each(|i| a[(i, i)] += ridge);
    invert_factor(&mut a, &all)?;
    upper_square(alpha, a)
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
    fn a_root_is_upper_triangular_and_has_the_right_square() {
        for size in [1, 25, 131] {
            let a = gram(1.0, random(200, size, 1).view()).unwrap();
            let found = dense(&root(&a).unwrap());
            assert!((&found - dense(&a).cholesky().unwrap().l().transpose()).amax() < 1e-10);
        }
    }

    #[test]
    fn a_singular_matrix_is_refused() {
        let ones = Matrix::from_columns(2, vec![1.0; 4]);
        assert_eq!(ridge_inverse(1.0, ones, 0.0), Err(Error::NotInvertible));
    }
}
