//! Finds undeclared replicates: rows that are near-duplicates in x, and whose responses agree more
//! closely than independent errors allow.
//!
//! Equal predictors alone are no fault: relatives and designed experiments have them.

use rayon::prelude::*;

use super::sampled;
use crate::linalg::{add_scaled, divide, dot, gemm, norm, Matrix, Readable};
use crate::noise::ScoredFit;
use crate::standardize::{Design, EXACT_DEPENDENCE};
use crate::tuning::{
    CROWD, DUPLICATE_DISTANCE, DUPLICATE_LEVELS, LEAST_DUPLICATES, MANY_DUPLICATES,
};
use crate::{random, Caution, Errors, Result};

/// A random projection to this many dimensions keeps the distances between rows to about a fifth.
const SUMS: usize = 32;
const BLOCK: usize = 128;
/// How many pairs of rows estimate the distribution of differences between unrelated outcomes.
const UNRELATED_PAIRS: usize = 2000;

/// `unfitted` are the residuals of the model without columns, and `residuals` those of the `fit`.
/// Pairs within a declared cluster count only if the lasso has nearly interpolated the distinct
/// rows.
pub fn replicates(
    fit: ScoredFit,
    unfitted: &[f64],
    residuals: &[f64],
    errors: &Errors,
    may_repeat: impl Fn([usize; 2]) -> bool,
) -> Result<Option<Caution>> {
    // Neighbours in a time series are expected to be alike, and so are the rows of a group.
    if matches!(errors, Errors::Serial(_)) || fit.design.geometry.groups.is_some() {
        return Ok(None);
    }
    let (design, selected, clusters) = (fit.design, fit.model.selected().len(), errors.clusters());
    let points = sketch(design)?;
    // A row that is alone in its absorbed level, or in no risk set, has nothing left to compare.
    let least = EXACT_DEPENDENCE * norm(points.data());
    let present = Vec::from_iter((0..points.cols()).filter(|&i| norm(points.col(i)) > least));
    if present.is_empty() {
        return Ok(None);
    }
    let mut pairs = near_duplicates(&points.view().select(&present)?)?;
    pairs.iter_mut().flatten().for_each(|row| *row = present[*row]);
    let mut pool_of = Vec::from_iter(0..design.rows());
    design.pools.iter().for_each(|rows| rows.iter().for_each(|&row| pool_of[row] = rows[0]));
    pairs.retain(|&[a, b]| pool_of[a] != pool_of[b] && may_repeat([a, b]));
    let rows = present.len() as f64;
    let distinct = (design.free_rows() as f64 - pairs.len() as f64).max(1.0);
    let left = (distinct - selected as f64 - 1.0).max(0.0) / distinct;
    if left > 0.25 {
        pairs.retain(|&[a, b]| !clusters.iter().any(|labels| labels[a] == labels[b]));
    }
    // Counting the chance copies sorts every column, so it is done only if there are many pairs.
    if pairs.len() as f64 >= LEAST_DUPLICATES * rows {
        let copies = chance_copies(design)?;
        pairs.retain(|pair| pair.iter().all(|&row| copies[row] < 1.0));
    }
    let share = pairs.len() as f64 / rows;
    if share < LEAST_DUPLICATES {
        return Ok(None);
    }
    let y = &Vec::from_iter(present.iter().map(|&i| unfitted[i]));
    let gap = |a: f64, b: f64| (a - b).powi(2) / 2.0;
    let lags = (1..=UNRELATED_PAIRS.div_ceil(y.len()))
        .map(|k| k * y.len() / (UNRELATED_PAIRS.div_ceil(y.len()) + 1));
    let unrelated =
        lags.flat_map(|lag| (0..y.len()).map(move |i| gap(y[i], y[(i + lag.max(1)) % y.len()])));
    let unrelated = Vec::from_iter(unrelated);
    let variance = unrelated.iter().sum::<f64>() / unrelated.len() as f64;
    // The errors' variance by GCV on the distinct rows, since replicates overstate the residual df.
    let noise = (dot(residuals, residuals) / rows / (left * left)).min(variance);
    let observed = pairs.iter().map(|&[a, b]| gap(unfitted[a], unfitted[b])).sum::<f64>()
        / pairs.len() as f64
        / noise;
    let log_chance = pairs.len() as f64 * chernoff(&unrelated, variance, observed);
    let limit = DUPLICATE_LEVELS[usize::from(share >= MANY_DUPLICATES)].ln();
    Ok((log_chance < limit).then_some(Caution::Replicates(pairs)))
}

/// How many copies of each row would be expected if the columns were independent. Among a few
/// discrete columns, or rare ones, distinct samples often have equal rows.
fn chance_copies(design: &Design) -> Result<Vec<f64>> {
    let rows = design.rows() as f64;
    let mut copies = vec![rows; design.rows()];
    for j in sampled(design) {
        let column = design.unweighted(&[j])?;
        let mut sorted = column.data().to_vec();
        sorted.sort_unstable_by(f64::total_cmp);
        let below = |limit: f64| sorted.partition_point(|&value| value < limit);
        for (copies, value) in copies.iter_mut().zip(column.data()) {
            let equal = below(value + EXACT_DEPENDENCE) - below(value - EXACT_DEPENDENCE);
            *copies *= equal as f64 / rows;
        }
    }
    Ok(copies)
}

/// Chernoff's bound on the log probability, per term, that a mean of draws from `values` / `unit`
/// is as low as `observed`.
fn chernoff(values: &[f64], unit: f64, observed: f64) -> f64 {
    let at = |tilt: f64| {
        let total: f64 = values.iter().map(|value| (-tilt * value / unit).exp()).sum();
        tilt * observed + (total / values.len() as f64).ln()
    };
    (-4..10).map(|power| at(2f64.powi(power))).fold(0.0, f64::min)
}

/// The random projection of the unweighted rows, with a column for each row.
fn sketch(design: &Design) -> Result<Matrix> {
    let (x, columns) = (design.x(), sampled(design));
    let (mut sums, signs) = (Matrix::zeros(x.rows(), SUMS)?, random::probe(columns.len(), 8));
    for (k, (&j, sign)) in columns.iter().zip(signs).enumerate() {
        add_scaled(sums.col_mut(k % SUMS), sign.signum(), &x.column(j)?);
    }
    sums.data_mut().chunks_mut(x.rows()).for_each(|sum| divide(sum, design.roots()));
    sums.t().to_matrix()
}

/// The pairs [earlier, later] in which a row is a near-duplicate of its nearest earlier row.
fn near_duplicates(points: &Matrix) -> Result<Vec<[usize; 2]>> {
    let rows = points.cols();
    let squares = Vec::from_iter((0..rows).map(|i| dot(points.col(i), points.col(i))));
    let mut sorted = squares.clone();
    let limit =
        DUPLICATE_DISTANCE * 2.0 * *sorted.select_nth_unstable_by(rows / 2, f64::total_cmp).1;
    let of_block = |first: usize| {
        let block = points.view().col_range(first..rows.min(first + BLOCK));
        let (mut distances, mut pairs) = (Matrix::zeros(rows, block.cols())?, Vec::new());
        gemm(-2.0, points.t(), block, 0.0, distances.data_mut())?;
        for (row, distances) in (first..).zip(distances.data_mut().chunks_mut(rows)) {
            add_scaled(distances, 1.0, &squares);
            let near = (0..row).filter(|&i| distances[i] < limit - squares[row]);
            let Some(nearest) = near.min_by(|&a, &b| distances[a].total_cmp(&distances[b])) else {
                continue;
            };
            let own = distances[nearest] + squares[row];
            let crowd = *distances.select_nth_unstable_by(CROWD.min(rows / 3), f64::total_cmp).1;
            // Exact copies count however many there are.
            pairs.extend(
                (own < DUPLICATE_DISTANCE * (crowd + squares[row]) || own < 1e-9 * limit)
                    .then_some([nearest, row]),
            );
        }
        Ok(pairs)
    };
    Ok((0..rows).into_par_iter().step_by(BLOCK).map(of_block).collect::<Result<Vec<_>>>()?.concat())
}
