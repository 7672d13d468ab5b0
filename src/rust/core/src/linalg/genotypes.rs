//! The two large products of a fit to genotypes, in single precision, on the tables of `counts`.

use pulp::Simd;
use rayon::prelude::*;

use super::counts::{add_product, place_value, word, Coding, Lanes, Split, Tables, Tile};
use super::counts::{STRIP, TILE};
use super::product::{mirror, Half};
use super::{filled, Matrix, Readable, View};
use crate::task::{checkpoint, Stage};
use crate::Result;

/// How many columns are summed in single precision, before the sums move to double.
const SLAB: usize = 32 * TILE;

/// `TILE` columns of a matrix, as a strip for every `STRIP` rows.
struct Strips(Vec<[Lanes; TILE]>);

impl Strips {
    fn new(rows: usize) -> Result<Self> {
        filled([Lanes::default(); TILE], rows.div_ceil(STRIP)).map(Strips)
    }
}

/// Writes the `counts` in one `row` of the tile, and `factor` · `values` in that column of the
/// strips. The values are padded to whole strips.
#[pulp::with_simd(set_term = pulp::Arch::new())]
#[inline(always)]
fn set_term_with<S: Simd>(
    _simd: S,
    factors: &mut (Strips, Tile),
    row: usize,
    values: &[f64],
    counts: &[u8],
    factor: f64,
) {
    let ((Strips(strips), tile), unit) = (factors, place_value(row));
    for (strip, some) in strips.iter_mut().zip(pulp::as_arrays::<STRIP, _>(values).0) {
        for (to, from) in strip[row].0.iter_mut().zip(some) {
            *to = (from * factor) as f32;
        }
    }
    for (word, &count) in tile.words.iter_mut().zip(counts) {
        *word += unit * u64::from(count);
    }
}

/// The two factors of Σ weight · x_k x_k' over up to `TILE` `terms`. The second lacks the roots.
fn set_factors(
    factors: &mut (Strips, Tile),
    x: impl Readable,
    coding: &Coding,
    terms: &[(usize, f64)],
) -> Result<()> {
    let (rows, mut split) = (x.rows(), Split::default());
    let mut values = vec![0.0; rows.next_multiple_of(STRIP)];
    factors.1.words.fill(0);
    factors.1.remainders.clear();
    factors.1.centres.fill(0.0);
    for (row, &(k, weight)) in terms.iter().enumerate() {
        x.read(k, &mut values[..rows])?;
        coding.split(k, &values[..rows], &mut split);
        set_term(factors, row, &values, &split.counts, weight / split.scale);
        let tile = &mut factors.1;
        tile.remainders.extend(split.remainders.iter().map(|&(i, rest)| (i, row as u8, rest)));
        tile.centres[row] = split.centre as f32;
    }
    factors.1.remainders.sort_unstable_by_key(|one| one.0 << 8 | u32::from(one.1));
    checkpoint()
}

/// out += Σ weight · x_k x_k' over the `terms` (k, weight), for a symmetric `out`.
pub fn add_genotype_kernel(
    x: impl Readable,
    coding: &Coding,
    terms: &[(usize, f64)],
    out: &mut [f64],
) -> Result<()> {
    let (rows, stage) = (x.rows(), Stage::begin("inner products", terms.len()));
    let new = |_| Ok((Strips::new(rows)?, Tile { words: filled(0, rows)?, ..Tile::default() }));
    let mut all: Vec<_> = terms.chunks(TILE).take(SLAB / TILE).map(new).collect::<Result<_>>()?;
    for terms in terms.chunks(SLAB) {
        let factors = &mut all[..terms.len().div_ceil(TILE)];
        let each = factors.par_iter_mut().zip(terms.par_chunks(TILE));
        each.try_for_each(|(factors, terms)| set_factors(factors, x, coding, terms))?;
        // By symmetry a strip of rows is also a strip of columns, which is one piece of `out`.
        out.par_chunks_mut(STRIP * rows).enumerate().try_for_each(|(index, out)| {
            let end = rows.min((index + 1) * STRIP);
            let (mut sums, mut tables) = (vec![Lanes::default(); end], Tables::new());
            for (strips, tile) in &*factors {
                add_product(&strips.0[index], tile, &mut tables, &mut sums);
            }
            for (lane, column) in out.chunks_mut(rows).enumerate() {
                for ((entry, sums), root) in column.iter_mut().zip(&sums).zip(&coding.roots) {
                    *entry += root * f64::from(sums.0[lane]);
                }
            }
            checkpoint()
        })?;
        stage.advance(terms.len())?;
    }
    mirror(out, rows, Half::Upper)
}

/// A square matrix, prepared for products with standardized genotypes.
pub struct GenotypeOperator {
    coding: Coding,
    /// The matrix with each column multiplied by its root, by strip and then by tile.
    strips: Vec<[Lanes; TILE]>,
    /// The sums of its rows.
    sums: Vec<f64>,
}

impl GenotypeOperator {
    pub fn new(exact: &Matrix, coding: Coding) -> Result<Self> {
        let (rows, tiles) = (exact.rows(), exact.rows().div_ceil(TILE));
        let mut strips = filled([Lanes::default(); TILE], tiles * rows.div_ceil(STRIP))?;
        let mut sums = vec![0.0; rows];
        for (j, root) in coding.roots.iter().enumerate() {
            for (i, (entry, sum)) in exact.col(j).iter().zip(&mut sums).enumerate() {
                strips[i / STRIP * tiles + j / TILE][j % TILE].0[i % STRIP] = (entry * root) as f32;
                *sum += entry * root;
            }
        }
        Ok(GenotypeOperator { coding, strips, sums })
    }

    /// Writes its product with the `block` of these `columns`.
    pub fn apply(&self, columns: &[usize], block: View, out: &mut [f64]) -> Result<()> {
        let (rows, mut split, mut scalings) = (block.rows(), Split::default(), Vec::new());
        let new = |_| Ok(Tile { words: filled(0, columns.len())?, ..Tile::default() });
        let mut tiles: Vec<Tile> = (0..rows.div_ceil(TILE)).map(new).collect::<Result<_>>()?;
        for (k, &j) in columns.iter().enumerate() {
            self.coding.split(j, block.col(k), &mut split);
            for (tile, counts) in tiles.iter_mut().zip(pulp::as_arrays(&split.counts).0) {
                tile.words[k] = word(counts);
            }
            for &(i, rest) in &split.remainders {
                let (tile, row) = (i as usize / TILE, i as usize % TILE);
                tiles[tile].remainders.push((k as u32, row as u8, rest));
            }
            scalings.push((split.centre, 1.0 / split.scale));
        }
        let (mut products, mut tables) = (vec![Lanes::default(); columns.len()], Tables::new());
        let each = self.strips.chunks(tiles.len()).zip(self.sums.chunks(STRIP));
        for (first, (strips, sums)) in (0..).step_by(STRIP).zip(each) {
            checkpoint()?;
            products.fill(Lanes::default());
            for (strip, tile) in strips.iter().zip(&tiles) {
                add_product(strip, tile, &mut tables, &mut products);
            }
            write_strip(&products, &scalings, sums, &mut out[first..], rows);
        }
        Ok(())
    }
}

/// Writes a strip's `products` with counts as those with standardized columns, which are `step`
/// apart in `out`. `scalings` has each one's centre and inverse scale.
#[pulp::with_simd(write_strip = pulp::Arch::new())]
#[inline(always)]
fn write_strip_with<S: Simd>(
    _simd: S,
    products: &[Lanes],
    scalings: &[(f64, f64)],
    sums: &[f64],
    out: &mut [f64],
    step: usize,
) {
    for ((out, product), (centre, unit)) in out.chunks_mut(step).zip(products).zip(scalings) {
        for ((out, &product), sum) in out.iter_mut().zip(&product.0).zip(sums) {
            *out = (f64::from(product) - centre * sum) * unit;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::{dense, random};
    use super::*;

    /// Weighted and standardized genotypes. Some calls are filled, and the last column is a year.
    fn genotypes(rows: usize, cols: usize) -> (Matrix, Coding) {
        let roots = Vec::from_iter((0..rows).map(|i| 0.5 + (i % 3) as f64 / 2.0));
        let (mut x, mut scalings) = (random(rows, cols, 1), Vec::new());
        for j in 0..cols {
            let (centre, scale) =
                if j + 1 == cols { (2e3, 3.0) } else { (0.1 * (j % 20) as f64, 0.6) };
            for (i, (entry, root)) in x.col_mut(j).iter_mut().zip(&roots).enumerate() {
                let count = ((entry.abs() * 1e4) as u64 % 3) as f64;
                let value =
                    if j + 1 == cols || (i + j) % 23 == 0 { centre + *entry } else { count };
                *entry = root * (value - centre) / scale;
            }
            scalings.push((centre, scale));
        }
        (x, Coding::new(&roots, scalings.into_iter()))
    }

    #[test]
    fn both_products_equal_dense_algebra_at_any_remainder() {
        for (rows, cols) in [(5, 3), (32, 64), (77, 1100)] {
            let ((x, coding), mut kernel) =
                (genotypes(rows, cols), Matrix::zeros(rows, rows).unwrap());
            let terms = Vec::from_iter((0..cols).map(|j| (j, 1.0 / cols as f64)));
            add_genotype_kernel(x.view(), &coding, &terms, kernel.data_mut()).unwrap();
            let expected = dense(&x) * dense(&x).transpose() / cols as f64;
            assert!((dense(&kernel) - &expected).amax() < 1e-6 * expected.amax());

            let (matrix, mut out) = (random(rows, rows, 2), random(rows, cols, 3));
            let operator = GenotypeOperator::new(&matrix, coding).unwrap();
            operator.apply(&Vec::from_iter(0..cols), x.view(), out.data_mut()).unwrap();
            let expected = dense(&matrix) * dense(&x);
            assert!((dense(&out) - &expected).amax() < 2e-6 * expected.amax());
        }
    }
}
