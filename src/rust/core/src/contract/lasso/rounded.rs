//! One pass over a 16-bit copy of the design bounds every column's gradient for many residuals.
//!
//! The bounds allow for all rounding. They only choose which columns the solver looks at, in
//! double precision, so they change no solution.

use std::ops::Range;

use pulp::Simd;
use rayon::prelude::*;

use super::query::{Findings, Query};
use crate::linalg::{filled, norm, Readable, View};
use crate::standardize::Columns;
use crate::task::checkpoint;
use crate::Result;

/// Columns in a panel. A panel is stored row by row.
const WIDTH: usize = 16;
/// The most residuals whose sums fit in the registers together.
const GROUP: usize = 6;

pub struct RoundedColumns {
    panels: Vec<[i16; WIDTH]>,
    /// For each panel, the value that the integer 1 stands for.
    units: Vec<f32>,
    rows: usize,
    cols: usize,
}

/// A query on its residual divided by `length`.
struct Normalized {
    length: f64,
    threshold: f32,
    /// The error from storing x in 16 bits, for a panel whose unit is 1.
    storage_error: f32,
    /// The error from summing in single precision.
    summing_error: f32,
}

/// Up to `GROUP` queries, with their residuals interleaved.
struct Group {
    queries: Vec<Normalized>,
    residuals: Vec<f32>,
}

impl Group {
    fn new(queries: &[Query], rows: usize) -> Self {
        let mut residuals = vec![0.0; rows * queries.len()];
        let normalize = |(k, query): (usize, &Query)| {
            let length = norm(query.residual).max(f64::MIN_POSITIVE);
            let (factor, mut total) = (1.0 / length, 0.0);
            for (row, entry) in residuals.chunks_exact_mut(queries.len()).zip(query.residual) {
                row[k] = (entry * factor) as f32;
                total += row[k].abs();
            }
            Normalized {
                length,
                threshold: (query.threshold * factor) as f32,
                storage_error: 0.52 * total,
                summing_error: (rows as f32 + 8.0) * 0.5 * f32::EPSILON * (rows as f32).sqrt(),
            }
        };
        let queries = queries.iter().enumerate().map(normalize).collect();
        Group { queries, residuals }
    }
}

/// How many vectors of a row are summed at a time. Two for each residual fill the registers, and
/// with AVX-512 a row is only one.
#[inline(always)]
fn vectors<S: Simd>() -> usize {
    2.min(WIDTH / S::F32_LANES)
}

/// Keeps `RUNS` independent sums, since with few residuals each addition would otherwise wait for
/// the one before.
#[inline(always)]
fn panel_sums<S: Simd, const K: usize, const RUNS: usize>(
    simd: S,
    panel: &[[i16; WIDTH]],
    residuals: &[f32],
    out: &mut [[f32; WIDTH]; GROUP],
) {
    let (rows, last_rows) = pulp::as_arrays::<RUNS, _>(panel);
    let (residuals, last_residuals) =
        pulp::as_arrays::<RUNS, _>(pulp::as_arrays::<K, _>(residuals).0);
    for pair in (0..WIDTH / S::F32_LANES).step_by(vectors::<S>()) {
        let mut runs = [[[simd.splat_f32s(0.0); 2]; K]; RUNS];
        for (rows, residuals) in rows.iter().zip(residuals) {
            for run in 0..RUNS {
                add_row(simd, &mut runs[run], &rows[run], pair, &residuals[run]);
            }
        }
        for (row, residuals) in last_rows.iter().zip(last_residuals) {
            add_row(simd, &mut runs[0], row, pair, residuals);
        }
        for k in 0..K {
            let out = &mut S::as_mut_simd_f32s(&mut out[k]).0[pair..][..vectors::<S>()];
            for (l, out) in out.iter_mut().enumerate() {
                *out = runs[0][k][l];
                for run in &runs[1..] {
                    *out = simd.add_f32s(*out, run[k][l]);
                }
            }
        }
    }
}

#[inline(always)]
fn add_row<S: Simd, const K: usize>(
    simd: S,
    sums: &mut [[S::f32s; 2]; K],
    row: &[i16; WIDTH],
    pair: usize,
    residuals: &[f32; K],
) {
    let values: [f32; WIDTH] = std::array::from_fn(|l| f32::from(row[l]));
    let values = &S::as_simd_f32s(&values).0[pair..][..vectors::<S>()];
    for k in 0..K {
        let residual = simd.splat_f32s(residuals[k]);
        for l in 0..vectors::<S>() {
            sums[k][l] = simd.mul_add_e_f32s(values[l], residual, sums[k][l]);
        }
    }
}

#[pulp::with_simd(search_panels = pulp::Arch::new())]
#[inline(always)]
fn search_panels_with<S: Simd>(
    simd: S,
    copy: &RoundedColumns,
    indices: Range<usize>,
    group: &Group,
    findings: &mut [Findings],
) {
    let (mut sums, mut ceilings) = ([[0.0; WIDTH]; GROUP], [simd.splat_f32s(0.0); GROUP]);
    for index in indices {
        let panel = &copy.panels[index * copy.rows..][..copy.rows];
        match group.queries.len() {
            1 => panel_sums::<S, 1, 4>(simd, panel, &group.residuals, &mut sums),
            2 => panel_sums::<S, 2, 2>(simd, panel, &group.residuals, &mut sums),
            3 => panel_sums::<S, 3, 1>(simd, panel, &group.residuals, &mut sums),
            4 => panel_sums::<S, 4, 1>(simd, panel, &group.residuals, &mut sums),
            5 => panel_sums::<S, 5, 1>(simd, panel, &group.residuals, &mut sums),
            _ => panel_sums::<S, GROUP, 1>(simd, panel, &group.residuals, &mut sums),
        }
        let (unit, first) = (copy.units[index], index * WIDTH);
        for (k, (query, findings)) in group.queries.iter().zip(&mut *findings).enumerate() {
            let Normalized { storage_error, summing_error, threshold, .. } = *query;
            for bound in S::as_mut_simd_f32s(&mut sums[k]).0 {
                let stored = simd.add_f32s(simd.abs_f32s(*bound), simd.splat_f32s(storage_error));
                let scaled = simd.mul_f32s(stored, simd.splat_f32s(unit));
                *bound = simd.add_f32s(scaled, simd.splat_f32s(summing_error));
                let is_hit = simd.greater_than_f32s(*bound, simd.splat_f32s(threshold));
                let others = simd.select_f32s(is_hit, simd.splat_f32s(0.0), *bound);
                ceilings[k] = simd.max_f32s(ceilings[k], others);
            }
            // A bit for each hit, since a branch for each column would often be mispredicted.
            let mut hits = 0u32;
            for (l, &bound) in sums[k].iter().enumerate() {
                hits |= u32::from(bound > threshold) << l;
            }
            hits &= (1 << WIDTH.min(copy.cols - first)) - 1;
            while hits != 0 {
                let l = hits.trailing_zeros() as usize;
                findings.hits.push((first + l, f64::from(sums[k][l]) * query.length));
                hits &= hits - 1;
            }
        }
    }
    for ((query, ceiling), findings) in group.queries.iter().zip(ceilings).zip(findings) {
        let ceiling = f64::from(simd.reduce_max_f32s(ceiling));
        findings.ceiling = findings.ceiling.max(ceiling * query.length);
    }
}

/// Stores up to `WIDTH` columns, and returns the panel's unit.
#[pulp::with_simd(store_panel = pulp::Arch::new())]
#[inline(always)]
fn store_panel_with<'a, S: Simd>(_simd: S, x: View<'a>, panel: &mut [[i16; WIDTH]]) -> f32 {
    // Sizes of floats sort as their bits do, and integer maxima vectorize.
    let mut largest = 0;
    for j in 0..x.cols() {
        largest = x.col(j).iter().fold(largest, |most, entry| most.max(entry.abs().to_bits()));
    }
    let factor = f64::from(i16::MAX) / f64::from_bits(largest);
    // Adding this leaves the nearest integer in the low bits.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    for j in 0..x.cols() {
        for (row, entry) in panel.iter_mut().zip(x.col(j)) {
            row[j % WIDTH] = (entry * factor + ROUNDER).to_bits() as i16;
        }
    }
    (1.0 / factor) as f32
}

impl RoundedColumns {
    pub fn new(x: Columns) -> Result<Self> {
        let (rows, cols) = (x.rows(), x.cols());
        let mut panels = filled([0; WIDTH], rows * cols.div_ceil(WIDTH))?;
        let store = |scratch: &mut Vec<f64>, (index, panel): (usize, &mut [[i16; WIDTH]])| {
            checkpoint()?;
            Ok(store_panel(x.block(index * WIDTH..cols.min((index + 1) * WIDTH), scratch)?, panel))
        };
        let units = panels
            .par_chunks_mut(rows)
            .enumerate()
            .map_init(Vec::new, store)
            .collect::<Result<Vec<_>>>()?;
        Ok(RoundedColumns { panels, units, rows, cols })
    }

    pub fn search(&self, queries: &[Query]) -> Result<Vec<Findings>> {
        let size = queries.len().div_ceil(queries.len().div_ceil(GROUP));
        let groups: Vec<Group> =
            queries.chunks(size).map(|some| Group::new(some, self.rows)).collect();
        let batch = (1usize << 15).div_ceil(self.rows);
        let search_batch = |first: usize| {
            checkpoint()?;
            let empty = |_| Findings { hits: Vec::with_capacity(2 * WIDTH), ceiling: 0.0 };
            let mut findings = Vec::from_iter(queries.iter().map(empty));
            let indices = first..self.units.len().min(first + batch);
            for (group, findings) in groups.iter().zip(findings.chunks_mut(size)) {
                search_panels(self, indices.clone(), group, findings);
            }
            Ok(findings)
        };
        let merge = |mut earlier: Vec<Findings>, later: Vec<Findings>| {
            for (earlier, later) in earlier.iter_mut().zip(later) {
                earlier.hits.extend(later.hits);
                earlier.ceiling = earlier.ceiling.max(later.ceiling);
            }
            Ok(earlier)
        };
        let starts = (0..self.units.len()).into_par_iter().step_by(batch);
        starts.map(search_batch).try_reduce_with(merge).unwrap_or(Ok(Vec::new()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{dot, testing::random};

    #[test]
    fn bounds_hold_and_are_tight() {
        for count in 1..=13 {
            let (x, residuals) = (random(300, 1000, 1), random(300, count, 2));
            let query = |k| Query { residual: residuals.col(k), threshold: 12.0 };
            let queries: Vec<Query> = (0..count).map(query).collect();
            let found =
                RoundedColumns::new(Columns::InMemory(x.view())).unwrap().search(&queries).unwrap();
            assert_eq!(found.len(), count);
            for (k, findings) in found.iter().enumerate() {
                assert!(!findings.hits.is_empty() && findings.ceiling <= 12.00001);
                for j in 0..1000 {
                    let exact = dot(x.col(j), residuals.col(k)).abs();
                    match findings.hits.iter().find(|hit| hit.0 == j) {
                        Some(hit) => assert!(exact <= hit.1 && hit.1 < exact + 0.02),
                        None => assert!(exact <= findings.ceiling),
                    }
                }
            }
        }
    }
}
