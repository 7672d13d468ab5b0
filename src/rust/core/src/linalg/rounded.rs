//! Large products in single precision, at twice the speed. Terms that need more digits stay in
//! double.

use rayon::prelude::*;

use super::genotypes::{add_genotype_kernel, GenotypeOperator};
use super::product::{add_lower, mirror, Half};
use super::{add_outer_products, convert_into, dot, filled, gemm, multiply, room_in};
use super::{Coding, Matrix, Readable, View};
use crate::task::Stage;
use crate::Result;

/// How many columns are multiplied together, and how many such slabs are summed in single
/// precision.
const SLAB: usize = 256;
const SLABS_SUMMED: usize = 16;
/// A weight above this many times 1/p keeps double precision. The others then sum to at most this.
const HEAVY: f64 = 8.0;
/// A product whose square is under this share of a typical one's has lost digits to cancellation.
const CANCELLED: f64 = 4e-3;

/// Whether products of this many columns with an n × n matrix take long enough to matter.
pub fn repays_rounding(rows: usize, cols: usize) -> bool {
    (rows as f64).powi(2) * cols as f64 > 1e8
}

fn round_into(target: &mut [f32], values: &[f64], factor: f64) {
    convert_into(target, values, |value| (value * factor) as f32);
}

/// out += Σ weight · x_k x_k' over the `terms` (k, weight), for columns of mean square 1 and an
/// `out` that is added to the identity. Genotypes come with their `coding`.
pub fn add_rounded_kernel(
    x: impl Readable,
    coding: Option<&Coding>,
    terms: &[(usize, f64)],
    out: &mut [f64],
) -> Result<()> {
    let is_heavy = |&(_, weight): &(usize, f64)| weight * terms.len() as f64 > HEAVY;
    let (heavy, light): (Vec<_>, Vec<_>) = terms.iter().copied().partition(is_heavy);
    match coding {
        Some(coding) => add_genotype_kernel(x, coding, &light, out)?,
        None => add_rounded_outer_products(x, &light, out)?,
    }
    for some in heavy.chunks(SLAB) {
        let (columns, weights): (Vec<usize>, Vec<f64>) = some.iter().copied().unzip();
        add_outer_products(x.select(&columns)?.view(), &weights, out)?;
    }
    Ok(())
}

/// out += Σ weight · x_k x_k' over the `terms` (k, weight), to about seven digits.
pub fn add_rounded_outer_products(
    x: impl Readable,
    terms: &[(usize, f64)],
    out: &mut [f64],
) -> Result<()> {
    let (rows, stage) = (x.rows(), Stage::begin("inner products", terms.len()));
    let (mut slab, mut sums) = (filled(0.0, rows * SLAB)?, filled(0.0f32, rows * rows)?);
    for terms in terms.chunks(SLAB * SLABS_SUMMED) {
        for terms in terms.chunks(SLAB) {
            let round = |values: &mut Vec<f64>, (target, &(k, weight)): (_, &(usize, f64))| {
                x.read(k, values).map(|()| round_into(target, values, weight.sqrt()))
            };
            let columns = slab.par_chunks_mut(rows).zip(terms).with_min_len(SLAB / 4);
            columns.try_for_each_init(|| vec![0.0; rows], round)?;
            let slab = View::new(&slab[..rows * terms.len()], rows, terms.len());
            add_lower(1.0, slab.t(), &mut sums, rows)?;
            stage.advance(terms.len())?;
        }
        let columns = out.par_chunks_mut(rows).zip(sums.par_chunks_mut(rows)).enumerate();
        columns.for_each(|(j, (out, sums))| {
            let lower = out[j..].iter_mut().zip(&mut sums[j..]);
            lower.for_each(|(total, sum)| *total += f64::from(std::mem::take(sum)));
        });
    }
    mirror(out, rows, Half::Lower)
}

/// A square matrix that multiplies many standardized columns.
pub struct Operator {
    pub exact: Matrix,
    rounded: Option<Rounded>,
    /// The squared length of its product with a typical vector of mean square 1.
    typical: f64,
}

thread_local! {
    /// Each thread reuses its working memory, since fresh pages cost a tenth as much as the work.
    static SCRATCH: std::cell::RefCell<Vec<f32>> = const { std::cell::RefCell::new(Vec::new()) };
}

/// Its copy in single precision.
enum Rounded {
    Plain(Vec<f32>),
    ForGenotypes(GenotypeOperator),
}

impl Operator {
    pub fn new(exact: Matrix) -> Self {
        Operator { exact, rounded: None, typical: 0.0 }
    }

    /// A symmetric one that works in single precision. Genotypes come with their `coding`.
    pub fn rounded(exact: Matrix, coding: Option<Coding>) -> Result<Self> {
        let rounded = match coding {
            Some(coding) => Rounded::ForGenotypes(GenotypeOperator::new(&exact, coding)?),
            None => {
                let mut entries = filled(0.0, exact.data().len())?;
                round_into(&mut entries, exact.data(), 1.0);
                Rounded::Plain(entries)
            }
        };
        Ok(Operator { typical: dot(exact.data(), exact.data()), exact, rounded: Some(rounded) })
    }

    /// Writes its product with the `block` of these `columns`.
    pub fn apply(&self, columns: &[usize], block: View, out: &mut [f64]) -> Result<()> {
        let rows = block.rows();
        match &self.rounded {
            None => return gemm(1.0, self.exact.view(), block, 0.0, out),
            Some(Rounded::ForGenotypes(operator)) => operator.apply(columns, block, out)?,
            Some(Rounded::Plain(entries)) => SCRATCH.with_borrow_mut(|memory| {
                rounded_product(View::new(entries, rows, rows), block, memory, out)
            })?,
        }
        let has_cancelled = |k: &usize| {
            let product = &out[k * rows..][..rows];
            dot(product, product) < CANCELLED * self.typical
        };
        let cancelled = Vec::from_iter((0..block.cols()).filter(has_cancelled));
        // The operator is symmetric, and is read faster as its transpose.
        let again = multiply(self.exact.t(), block.select(&cancelled)?.view())?;
        for (place, k) in cancelled.into_iter().enumerate() {
            out[k * rows..][..rows].copy_from_slice(again.col(place));
        }
        Ok(())
    }
}

/// out = a b
fn rounded_product(a: View<f32>, b: View, memory: &mut Vec<f32>, out: &mut [f64]) -> Result<()> {
    let (columns, products) = room_in(memory, 2 * out.len())?.split_at_mut(out.len());
    columns.chunks_mut(b.rows()).enumerate().for_each(|(k, to)| round_into(to, b.col(k), 1.0));
    gemm(1.0, a, View::new(columns, b.rows(), b.cols()), 0.0, products)?;
    convert_into(out, products, |&product| f64::from(product));
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::super::testing::{dense, random};
    use super::*;

    #[test]
    fn a_heavy_weight_keeps_its_digits() {
        let (x, mut weights) = (random(50, 5000, 1), vec![1.0 / 5000.0; 5000]);
        weights[17] = 1e4;
        let mut kernel = Matrix::zeros(50, 50).unwrap();
        let terms = Vec::from_iter(weights.iter().copied().enumerate());
        add_rounded_kernel(x.view(), None, &terms, kernel.data_mut()).unwrap();
        let weights = nalgebra::DVector::from(weights).transpose();
        let weighted = dense(&x).component_mul(&(nalgebra::DVector::repeat(50, 1.0) * weights));
        assert!((dense(&kernel) - weighted * dense(&x).transpose()).amax() < 1e-6);
    }

    #[test]
    fn a_product_that_cancels_keeps_its_digits() {
        let mut x = random(60, 20, 1);
        let first = dense(&x).column(0).into_owned();
        let projection =
            nalgebra::DMatrix::identity(60, 60) - &first * first.transpose() / first.norm_squared();
        (0..60).for_each(|i| x[(i, 1)] = first[i] + 1e-6 * x[(i, 1)]);
        let (exact, mut out) =
            (Matrix::from_columns(60, projection.data.into()), random(60, 20, 2));
        let operator = Operator::rounded(exact.clone(), None).unwrap();
        operator.apply(&Vec::from_iter(0..20), x.view(), out.data_mut()).unwrap();
        let expected = dense(&exact) * dense(&x);
        for k in 1..20 {
            assert!(
                (dense(&out).column(k) - expected.column(k)).norm()
                    < 1e-6 * expected.column(k).norm()
            );
        }
    }
}
