//! Finds undeclared replicates: rows that are near-duplicates in x, and whose responses agree more
//! closely than independent errors allow.
//!
//! Equal predictors alone are no fault: relatives and designed experiments have them.

use rayon::prelude::*;

use super::sampled;
use crate::linalg::{add_scaled, divide, dot, gemm, norm, Matrix};
use crate::noise::ScoredFit;
use crate::standardize::{Design, EXACT_DEPENDENCE};
use crate::tuning::{
    CROWD, DUPLICATE_DISTANCE, DUPLICATE_LEVELS, LEAST_DUPLICATES, MANY_DUPLICATES,
};
use crate::{random, Caution, Errors, Result};

/// A random projection to this many dimensions keeps the distances between rows to about a fifth.
const SUMS: usize = 32;
const BLOCK: usize = 128;
/// Among fewer columns, most rows lie near another by chance.
const LEAST_COLUMNS: usize = 10;
/// How many pairs of rows estimate the distribution of differences between unrelated outcomes.
const UNRELATED_PAIRS: usize = 2000;

/// `unfitted` are the residuals of the model without columns, and `residuals` those of the `fit`.
/// Pairs within a declared cluster count only if the lasso has nearly interpolated the distinct
/// rows. A sample has `run` rows: one for each class of a multinomial fit, and otherwise one.
pub fn replicates(
    (fit, run): (ScoredFit, usize),
    unfitted: &[f64],
    residuals: &[f64],
    errors: &Errors,
    may_repeat: impl Fn([usize; 2]) -> bool,
) -> Result<Option<Caution>> {
    // Neighbours in a time series are expected to be alike, and so are the rows of a group.
    if matches!(errors, Errors::Serial(_)) || fit.design.geometry.groups.is_some() {
        return Ok(None);
    }
    if fit.design.cols() < LEAST_COLUMNS {
        return Ok(None);
    }
    let (design, selected, clusters) = (fit.design, fit.model.selected().len(), errors.clusters());
    let points = sketch(design, run)?;
    // A row that is alone in its absorbed level, or in no risk set, has nothing left to compare.
    let least = EXACT_DEPENDENCE * norm(points.data());
    let present = Vec::from_iter((0..points.cols()).filter(|&i| norm(points.col(i)) > least));
    if present.is_empty() {
        return Ok(None);
    }
    let mut pairs = near_duplicates(&points.view().select(&present)?)?;
    let rows_of = |place: usize| present[place] * run..(present[place] + 1) * run;
    let expanded = |&[a, b]: &[usize; 2]| rows_of(a).zip(rows_of(b)).map(<[usize; 2]>::from);
    pairs = pairs.iter().flat_map(expanded).collect();
    let present = Vec::from_iter((0..present.len()).flat_map(rows_of));
    let mut pool_of = Vec::from_iter(0..design.rows());
    design.pools.iter().for_each(|rows| rows.iter().for_each(|&row| pool_of[row] = rows[0]));
    pairs.retain(|&[a, b]| pool_of[a] != pool_of[b] && may_repeat([a, b]));
    let rows = present.len() as f64;
    let repeated = pairs.len() / run * (run - 1).max(1);
    let distinct = (design.free_rows() as f64 - repeated as f64).max(1.0);
    let left = (distinct - selected as f64 - 1.0).max(0.0) / distinct;
    if left > 0.25 {
        pairs.retain(|&[a, b]| !clusters.iter().any(|labels| labels[a] == labels[b]));
    }
    // Counting the chance copies sorts every column, so it is done only if there are many pairs.
    if pairs.len() as f64 >= LEAST_DUPLICATES * rows {
        let copies = chance_copies(design, run)?;
        pairs.retain(|pair| pair.iter().all(|&row| copies[row / run] < 1.0));
    }
    let share = pairs.len() as f64 / rows;
    if share < LEAST_DUPLICATES {
        return Ok(None);
    }
    let y = &Vec::from_iter(present.iter().map(|&i| unfitted[i]));
    let gap = |a: f64, b: f64| (a - b).powi(2) / 2.0;
    let lags = (1..=UNRELATED_PAIRS.div_ceil(y.len()))
        .map(|k| k * y.len() / (UNRELATED_PAIRS.div_ceil(y.len()) + 1));
    let unrelated = lags.flat_map(|lag| {
        (0..y.len()).map(move |i| gap(y[i], y[(i + lag.max(1).next_multiple_of(run)) % y.len()]))
    });
    let unrelated = Vec::from_iter(unrelated);
    let variance = unrelated.iter().sum::<f64>() / unrelated.len() as f64;
    // The errors' variance by GCV on the distinct rows, since replicates overstate the residual df.
    let noise = (dot(residuals, residuals) / rows / (left * left)).min(variance);
    let observed = pairs.iter().map(|&[a, b]| gap(unfitted[a], unfitted[b])).sum::<f64>()
        / pairs.len() as f64
        / noise;
    let log_chance = (pairs.len() / run) as f64 * chernoff(&unrelated, variance, observed);
    let limit = DUPLICATE_LEVELS[usize::from(share >= MANY_DUPLICATES)].ln();
    Ok((log_chance < limit).then_some(Caution::Replicates(pairs)))
}

/// How many copies of each row would be expected if the columns were independent. Among a few
/// discrete columns, or rare ones, distinct samples often have equal rows.
fn chance_copies(design: &Design, run: usize) -> Result<Vec<f64>> {
    let rows = (design.rows() / run) as f64;
    let mut copies = vec![rows; design.rows() / run];
    for j in sampled(design) {
        let column = by_sample(design, j, run)?;
        let mut sorted = column.clone();
        sorted.sort_unstable_by(f64::total_cmp);
        let below = |limit: f64| sorted.partition_point(|&value| value < limit);
        for (copies, value) in copies.iter_mut().zip(&column) {
            let equal = below(value + EXACT_DEPENDENCE) - below(value - EXACT_DEPENDENCE);
            *copies *= equal as f64 / rows;
        }
    }
    Ok(copies)
}

/// Column `j` without its weights. Of a sample's several rows, all but one are equal, and that one
/// differs from them by the predictor's value.
fn by_sample(design: &Design, j: usize, run: usize) -> Result<Vec<f64>> {
    let mut column = design.x().column(j)?.into_owned();
    divide(&mut column, design.roots());
    let value = |own: &[f64]| {
        let common = own[0].clamp(own[1].min(own[2]), own[1].max(own[2]));
        own.iter().map(|entry| entry - common).sum()
    };
    Ok(if run == 1 { column } else { column.chunks(run).map(value).collect() })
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
fn sketch(design: &Design, run: usize) -> Result<Matrix> {
    let (mut sums, columns) = (Matrix::zeros(design.rows() / run, SUMS)?, sampled(design));
    for (k, (&j, sign)) in columns.iter().zip(random::probe(columns.len(), 8)).enumerate() {
        add_scaled(sums.col_mut(k % SUMS), sign.signum(), &by_sample(design, j, run)?);
    }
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
