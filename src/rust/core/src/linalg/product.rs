//! Blocked matrix products, on the kernels of the `gemm` crates.

use std::ops::{Add, Mul};

use gemm_common::Parallelism;
use rayon::prelude::*;

use super::{cross_products, filled, scale, Lookup, Matrix, Readable, View};
use crate::task::{checkpoint, Stage};
use crate::Result;

/// How much of the inner dimension is multiplied between two checks for an interrupt.
const DEPTH: usize = 1024;

/// So many numbers stay in a core's own cache.
const MOST_CACHED: usize = 1 << 15;

/// The arguments of `gemm::gemm`.
type GemmFn<T> = unsafe fn(
    usize,
    usize,
    usize,
    *mut T,
    isize,
    isize,
    bool,
    *const T,
    isize,
    isize,
    *const T,
    isize,
    isize,
    T,
    T,
    bool,
    bool,
    bool,
    Parallelism,
);

/// A number in single or double precision.
pub trait Real:
    Copy + Send + Sync + Default + PartialEq + Add<Output = Self> + Mul<Output = Self>
{
    const ONE: Self;

    /// The one for this processor.
    fn kernel() -> GemmFn<Self>;
}

impl Real for f32 {
    const ONE: f32 = 1.0;

    fn kernel() -> GemmFn<f32> {
        gemm_f32::gemm::f32::get_gemm_fn()
    }
}

impl Real for f64 {
    const ONE: f64 = 1.0;

    fn kernel() -> GemmFn<f64> {
        gemm_f64::gemm::f64::get_gemm_fn()
    }
}

/// gemm picks its AVX2 kernels wherever the processor has FMA, and they panic if it lacks AVX2.
fn kernels_would_panic() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("fma") && !pulp::x86::V3::is_available();
    #[cfg(not(target_arch = "x86_64"))]
    false
}

/// `gemm_strided` in plain loops, for any processor.
fn gemm_portable<T: Real>(alpha: T, a: View<T>, b: View<T>, beta: T, out: &mut [T], step: usize) {
    for (j, column) in out.chunks_mut(step).take(b.cols()).enumerate() {
        for (i, entry) in column[..a.rows()].iter_mut().enumerate() {
            let product = (0..a.cols()).fold(T::default(), |sum, k| sum + a.at(i, k) * b.at(k, j));
            *entry = alpha * product + if beta == T::default() { beta } else { beta * *entry };
        }
    }
}

/// out = alpha · a b + beta · out on this thread, where out's columns are `step` apart.
#[allow(unsafe_code)]
fn gemm_strided<T: Real>(alpha: T, a: View<T>, b: View<T>, beta: T, out: &mut [T], step: usize) {
    let (m, k, n) = (a.rows(), a.cols(), b.cols());
    if m == 0 || n == 0 {
        return;
    }
    assert!(k == b.rows() && m <= step && (n - 1) * step + m <= out.len());
    if kernels_would_panic() {
        return gemm_portable(alpha, a, b, beta, out, step);
    }
    // SAFETY: a view's entries lie within its slice. The assertion shows the same of `out`, and
    // that its entries are distinct; being borrowed mutably, it overlaps neither input.
    unsafe {
        T::kernel()(
            m,
            n,
            k,
            out.as_mut_ptr(),
            step as isize,
            1,
            beta != T::default(),
            a.data.as_ptr(),
            a.col_step as isize,
            a.row_step as isize,
            b.data.as_ptr(),
            b.col_step as isize,
            b.row_step as isize,
            beta,
            alpha,
            false,
            false,
            false,
            Parallelism::None,
        );
    }
}

/// out = a'b in single precision, where the columns of `a` and `b` have `depth` entries.
pub fn single_products(depth: usize, a: &[f32], b: &[f32], out: &mut [f32]) {
    let (m, n) = (a.len() / depth, b.len() / depth);
    assert_eq!(out.len(), m * n);
    gemm_strided(1.0, View::new(a, depth, m).t(), View::new(b, depth, n), 0.0, out, m);
}

/// out = alpha · a b + beta · out, on this thread.
pub fn gemm<T: Real>(alpha: T, a: View<T>, b: View<T>, beta: T, out: &mut [T]) -> Result<()> {
    for start in (0..a.cols().max(1)).step_by(DEPTH) {
        checkpoint()?;
        let inner = start..a.cols().min(start + DEPTH);
        let beta = if start == 0 { beta } else { T::ONE };
        let (a, b) = (a.col_range(inner.clone()), b.row_range(inner));
        // The kernel passes over `a` once for every few columns of `b`.
        let height = (MOST_CACHED / a.cols().max(1)).max(DEPTH).next_multiple_of(32);
        for first in (0..a.rows()).step_by(height).filter(|_| b.cols() > 0) {
            let rows = a.row_range(first..a.rows().min(first + height));
            gemm_strided(alpha, rows, b, beta, &mut out[first..], a.rows());
        }
    }
    Ok(())
}

/// out += alpha · a b, with threads over blocks of columns.
pub fn multiply_add(alpha: f64, a: View, b: View, out: &mut [f64]) -> Result<()> {
    assert_eq!(out.len(), a.rows() * b.cols());
    if out.is_empty() {
        return Ok(());
    }
    // An even number of blocks, wide enough to repay the packing of `a`.
    let blocks = if b.cols() < 128 { 1 } else { 2 * b.cols().div_ceil(512) };
    let width = b.cols().div_ceil(blocks).next_multiple_of(8);
    out.par_chunks_mut(a.rows() * width).enumerate().try_for_each(|(block, out)| {
        let first = block * width;
        gemm(alpha, a, b.col_range(first..first + out.len() / a.rows()), 1.0, out)
    })
}

pub fn multiply(a: View, b: View) -> Result<Matrix> {
    let mut product = Matrix::zeros(a.rows(), b.cols())?;
    multiply_add(1.0, a, b, product.data_mut())?;
    Ok(product)
}

/// Which factor of a product is triangular.
#[derive(Clone, Copy)]
pub enum Triangle {
    UpperLeft,
    LowerLeft,
    UpperRight,
}

/// alpha · a b, skipping most of the `triangle`'s zeros.
pub fn triangular_product(alpha: f64, a: View, b: View, triangle: Triangle) -> Result<Matrix> {
    let (rows, depth, mut product) = (a.rows(), a.cols(), Matrix::zeros(a.rows(), b.cols())?);
    let width = b.cols().div_ceil(2 * b.cols().div_ceil(512)).next_multiple_of(8);
    let slab = (depth / 6).next_multiple_of(8).clamp(32, 256);
    product.data_mut().par_chunks_mut(rows * width).enumerate().try_for_each(|(block, out)| {
        let (first, end) = (block * width, block * width + out.len() / rows);
        for start in (0..depth).step_by(slab) {
            let inner = start..depth.min(start + slab);
            let (down, across) = match triangle {
                Triangle::UpperLeft => (0..inner.end, first..end),
                Triangle::LowerLeft => (start..rows, first..end),
                Triangle::UpperRight if start >= end => break,
                Triangle::UpperRight => (0..rows, start.max(first)..end),
            };
            let out = &mut out[(across.start - first) * rows + down.start..];
            let (a, b) = (a.row_range(down).col_range(inner.clone()), b.row_range(inner));
            gemm_strided(alpha, a, b.col_range(across), 1.0, out, rows);
            checkpoint()?;
        }
        Ok(())
    })?;
    Ok(product)
}

/// out += alpha · a'a, for a symmetric `out`.
pub fn add_gram(alpha: f64, a: View, out: &mut [f64]) -> Result<()> {
    let size = a.cols();
    assert_eq!(out.len(), size * size);
    add_lower_gram(alpha, a, out, size)?;
    mirror(out, size, Half::Lower)
}

/// `add_lower` for an `a` of any depth.
pub(super) fn add_lower_gram(alpha: f64, a: View, out: &mut [f64], step: usize) -> Result<()> {
    let stage = Stage::begin("inner products", a.rows());
    for start in (0..a.rows()).step_by(DEPTH) {
        let slab = a.row_range(start..a.rows().min(start + DEPTH));
        add_lower(alpha, slab, out, step)?;
        stage.advance(slab.rows())?;
    }
    Ok(())
}

/// out += Σ weights[k] · x_k x_k', for a symmetric `out` and no negative weight.
pub fn add_outer_products(x: impl Readable, weights: &[f64], out: &mut [f64]) -> Result<()> {
    const SLAB: usize = 256;
    let (rows, stage) = (x.rows(), Stage::begin("inner products", weights.len()));
    let mut slab = filled(0.0, rows * SLAB.min(weights.len()))?;
    for (index, weights) in weights.chunks(SLAB).enumerate() {
        let slab = &mut slab[..rows * weights.len()];
        let columns = slab.par_chunks_mut(rows).zip(weights).enumerate().with_min_len(SLAB / 4);
        columns.try_for_each(|(k, (column, weight))| {
            x.read(index * SLAB + k, column).map(|()| scale(column, weight.sqrt()))
        })?;
        add_lower(1.0, View::new(slab, rows, weights.len()).t(), out, rows)?;
        stage.advance(weights.len())?;
    }
    mirror(out, rows, Half::Lower)
}

/// alpha · u u' for an upper triangular u, in its place, skipping most of its zeros.
pub fn upper_square(alpha: f64, mut upper: Matrix) -> Result<Matrix> {
    let size = upper.rows();
    let width = (size / 6).next_multiple_of(8).clamp(48, 256);
    for first in (0..size).step_by(width) {
        // A slab's products fall only on its own columns and on earlier ones.
        let end = size.min(first + width);
        let slab = upper.view().row_range(0..end).col_range(first..end).to_matrix()?;
        upper.data_mut()[first * size..end * size].fill(0.0);
        add_lower(alpha, slab.t(), upper.data_mut(), size)?;
    }
    mirror(upper.data_mut(), size, Half::Lower)?;
    Ok(upper)
}

/// out += alpha · a'a, on and below the diagonal at least, where out's columns are `step` apart.
pub(super) fn add_lower<T: Real>(alpha: T, a: View<T>, out: &mut [T], step: usize) -> Result<()> {
    add_lower_product(alpha, a, a, out, step)
}

/// alpha · a'b, where that is known to be symmetric.
pub fn symmetric_product(alpha: f64, a: View, b: View) -> Result<Matrix> {
    let mut product = Matrix::zeros(a.cols(), a.cols())?;
    add_lower_product(alpha, a, b, product.data_mut(), a.cols())?;
    mirror(product.data_mut(), a.cols(), Half::Lower).map(|()| product)
}

fn add_lower_product<T: Real>(
    alpha: T,
    a: View<T>,
    b: View<T>,
    out: &mut [T],
    step: usize,
) -> Result<()> {
    let size = a.cols();
    let width = (size / 6).next_multiple_of(8).clamp(40, 192);
    let blocks = out.par_chunks_mut(step.max(1) * width).take(size.div_ceil(width));
    blocks.enumerate().try_for_each(|(block, out)| {
        let first = block * width;
        let (below, across) =
            (a.col_range(first..size), b.col_range(first..size.min(first + width)));
        gemm_strided(alpha, below.t(), across, T::ONE, &mut out[first..], step);
        checkpoint()
    })
}

/// A triangle of a square matrix.
#[derive(Clone, Copy)]
pub(super) enum Half {
    Lower,
    Upper,
}

/// Copies the `known` triangle to the other, in strips, to stay in cache.
pub(super) fn mirror(out: &mut [f64], size: usize, known: Half) -> Result<()> {
    for strip in (0..size).step_by(16) {
        checkpoint()?;
        for i in strip..size {
            for j in strip..i.min(strip + 16) {
                match known {
                    Half::Lower => out[i * size + j] = out[j * size + i],
                    Half::Upper => out[j * size + i] = out[i * size + j],
                }
            }
        }
    }
    Ok(())
}

/// out = a'b on this thread, for an `a` that fits in the cache. Neither may be transposed.
pub fn thin_products(a: View, b: View, out: &mut [f64]) -> Result<()> {
    // Packing b for the matrix kernel pays only if `a` has many columns, or short ones.
    if a.cols() > 16 || a.rows() < 128 || b.col_step != b.rows() {
        return gemm(1.0, a.t(), b, 0.0, out);
    }
    cross_products(a, &Vec::from_iter(0..a.cols()), &b.data[..b.rows() * b.cols()], out);
    checkpoint()
}

/// What `cross_products` writes. Threads share the work if it takes longer than handing it over.
pub fn threaded_products<'a>(
    x: impl Lookup<'a> + Sync,
    columns: &[usize],
    vectors: &[f64],
) -> Vec<f64> {
    const LEAST_SHARED: usize = 1 << 17;
    let mut products = vec![0.0; columns.len() * (vectors.len() / x.height())];
    if columns.len() < 16 || columns.len() * vectors.len() < LEAST_SHARED {
        cross_products(x, columns, vectors, &mut products);
        return products;
    }
    let (left, right) = columns.split_at(columns.len() / 8 * 4);
    let (of_left, of_right) = rayon::join(
        || threaded_products(x, left, vectors),
        || threaded_products(x, right, vectors),
    );
    let halves = of_left.chunks(left.len()).zip(of_right.chunks(right.len()));
    for (out, (left, right)) in products.chunks_mut(columns.len()).zip(halves) {
        out[..left.len()].copy_from_slice(left);
        out[left.len()..].copy_from_slice(right);
    }
    products
}

/// x' vector, with threads over blocks of columns.
pub fn all_products(x: View, vector: &[f64]) -> Result<Vec<f64>> {
    let (mut products, width) = (filled(0.0, x.cols())?, 4 * (1usize << 15).div_ceil(x.rows()));
    products.par_chunks_mut(width).enumerate().try_for_each(|(block, out)| {
        let columns = Vec::from_iter(block * width..block * width + out.len());
        cross_products(x, &columns, vector, out);
        checkpoint()
    })?;
    Ok(products)
}

/// alpha · a'a, at about half the cost of a general product.
pub fn gram(alpha: f64, a: View) -> Result<Matrix> {
    let mut product = Matrix::zeros(a.cols(), a.cols())?;
    add_gram(alpha, a, product.data_mut())?;
    Ok(product)
}

#[cfg(test)]
mod tests {
    use super::super::testing::{dense, random};
    use super::*;

    #[test]
    fn threaded_products_equal_those_of_one_call() {
        let (x, vectors) = (random(900, 203, 1), random(900, 5, 2));
        let (columns, mut whole) = (Vec::from_iter((0..203).rev()), vec![0.0; 5 * 203]);
        cross_products(x.view(), &columns, vectors.data(), &mut whole);
        assert_eq!(threaded_products(x.view(), &columns, vectors.data()), whole);
    }

    #[test]
    fn the_portable_product_matches_dense_algebra() {
        let (a, b, mut out) = (random(7, 4, 1), random(7, 3, 2), random(4, 3, 3));
        let expected = 2.0 * dense(&a).transpose() * dense(&b) - dense(&out);
        gemm_portable(2.0, a.t(), b.view(), -1.0, out.data_mut(), 4);
        assert!((dense(&out) - expected).amax() < 1e-13);
    }

    #[test]
    fn products_match_dense_algebra_across_blocks() {
        for (depth, m, n) in [(1, 1, 1), (3, 50, 2), (131, 7, 11), (1100, 90, 140)] {
            let (a, b) = (random(depth, m, 1), random(depth, n, 2));
            let product = multiply(a.t(), b.view()).unwrap();
            assert!((dense(&product) - dense(&a).transpose() * dense(&b)).amax() < 1e-11);
            let mut thin = random(m, n, 3);
            thin_products(a.view(), b.view(), thin.data_mut()).unwrap();
            assert!((dense(&thin) - dense(&product)).amax() < 1e-11);
            let square = gram(0.5, b.view()).unwrap();
            assert!((dense(&square) - 0.5 * dense(&b).transpose() * dense(&b)).amax() < 1e-11);
        }
    }
}
