//! Dense linear algebra. Work is split by size alone, so the number of threads changes no bit.

mod access;
mod basis;
mod counts;
mod eigen;
mod factor;
mod genotypes;
mod inverse;
mod kernels;
mod matrix;
mod product;
mod rounded;
mod shifted;
mod tridiagonal;
mod vector;

pub use access::{Lookup, Readable};
pub use basis::Basis;
pub use counts::Coding;
pub use eigen::{eigenvalues, largest_eigenvalue, symmetric_power};
pub use factor::Factor;
pub use inverse::{ridge_inverse, root, upper_inverse};
pub use kernels::{add_columns, add_scaled, cross_products, dot, dot_columns, norm, scale};
pub use kernels::{are_complete, shift_and_weigh};
pub use matrix::{Matrix, View};

pub use crate::memory::{copied, filled, room_in};
pub use product::{
    add_gram, add_outer_products, all_products, gemm, gram, multiply, multiply_add,
    single_products, symmetric_product, thin_products, threaded_products,
};
pub use rounded::{add_rounded_kernel, add_rounded_outer_products, repays_rounding, Operator};
pub use shifted::{Lanes, Shifted};
pub use tridiagonal::{Factored, Tridiagonal};
pub use vector::{convert_into, divide, each_where, sum, to_length};

#[cfg(test)]
pub mod testing {
    use super::Matrix;

    pub fn random(rows: usize, cols: usize, index: usize) -> Matrix {
        Matrix::from_columns(rows, crate::random::probe(rows * cols, index))
    }

    pub fn dense(matrix: &Matrix) -> nalgebra::DMatrix<f64> {
        nalgebra::DMatrix::from_column_slice(matrix.rows(), matrix.cols(), matrix.data())
    }
}
