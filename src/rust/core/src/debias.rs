//! Step 5: estimates, standard errors and the vectors w_j, a block of columns at a time.

use crate::contract::Solution;
use crate::linalg::{
    add_scaled, dot, dot_columns, gemm, norm, scale, upper_inverse, Basis, Matrix, View,
};
use crate::random;
use crate::score::Scores;
use crate::Result;

/// One column's results, on the standardized scale.
#[derive(Debug, Clone, Copy)]
pub struct Estimate {
    pub value: f64,
    pub standard_error: f64,
    /// The part of `value` that comes from the lasso's shrinkage: r'P_j z_j / d_j.
    shift: f64,
    /// ‖w_j‖
    length: f64,
}

/// What multiplies w_j to give a standard error.
pub struct Noise {
    pub sigma: f64,
    /// For robust errors, each row's own standard deviation.
    pub by_row: Option<Vec<f64>>,
}

impl Noise {
    /// Neither is below rounding error, so that an exact fit still has finite statistics.
    pub fn new(residual: &[f64], divisor: f64, sigma: Option<f64>, robust: bool) -> Self {
        let inflation = (residual.len() as f64 / divisor).sqrt();
        let spread = |entry: &f64| (entry.abs() * inflation).max(f64::EPSILON);
        Noise {
            sigma: sigma.unwrap_or((norm(residual) / divisor.sqrt()).max(f64::EPSILON)),
            by_row: robust.then(|| residual.iter().map(spread).collect()),
        }
    }

    fn standard_error(&self, w: &[f64]) -> f64 {
        match &self.by_row {
            Some(spreads) => {
                w.iter().zip(spreads).map(|(w, s)| (w * s).powi(2)).sum::<f64>().sqrt()
            }
            None => self.sigma * norm(w),
        }
    }
}

/// Finds the columns that lie outside a model, yet in its span.
pub struct SpanTest<'a> {
    model: &'a Basis,
    members: Vec<usize>,
    /// Unit vectors orthogonal to the span. A column with weight on one is cleared at once.
    probes: [Vec<f64>; 3],
    limit: f64,
}

impl<'a> SpanTest<'a> {
    pub fn new(model: &'a Basis, tolerance: f64) -> Self {
        let rows = model.vectors().rows();
        let probes = [3, 4, 5].map(|index| {
            let mut probe = model.residual(&random::probe(rows, index));
            let length = norm(&probe);
            scale(&mut probe, 1.0 / length);
            probe
        });
        let mut members = model.columns().to_vec();
        members.sort_unstable();
        SpanTest { model, members, probes, limit: tolerance * (rows as f64).sqrt() }
    }

    fn catches(&self, j: usize, column: &[f64]) -> bool {
        self.probes.iter().all(|probe| dot(probe, column).abs() <= self.limit)
            && self.members.binary_search(&j).is_err()
            && norm(&self.model.residual(column)) <= self.limit
    }
}

/// Takes the selected columns' part out of scores that are not already free of it.
pub struct Projection<'a> {
    q: View<'a>,
    selected: &'a [usize],
    /// Column k holds the coordinates of the k-th selected column's residual on the others.
    own_directions: Matrix,
}

impl<'a> Projection<'a> {
    /// The selected columns are the first `count` of `model`.
    pub fn new(model: &'a Basis, count: usize) -> Result<Self> {
        let inverse = upper_inverse(model.r()?.view().row_range(0..count).col_range(0..count))?;
        Ok(Projection {
            q: model.q().col_range(0..count),
            selected: &model.columns()[..count],
            own_directions: inverse.t().to_matrix()?,
        })
    }

    /// z_j ← (I − P_j) z_j for the columns from `first` on.
    fn apply(&self, first: usize, scores: &mut [f64]) -> Result<()> {
        let q = self.q;
        let width = scores.len() / q.rows();
        let mut coordinates = Matrix::zeros(q.cols(), width)?;
        gemm(1.0, q.t(), View::new(scores, q.rows(), width), 0.0, coordinates.data_mut())?;
        for (place, &j) in self.selected.iter().enumerate() {
            if (first..first + width).contains(&j) {
                let (own, column) =
                    (self.own_directions.col(place), coordinates.col_mut(j - first));
                let share = dot(own, column) / dot(own, own);
                add_scaled(column, -share, own);
            }
        }
        gemm(-1.0, q, coordinates.view(), 1.0, scores)
    }
}

pub struct Debiaser<'a> {
    /// The fit to correct, and its residual.
    pub start: &'a Solution,
    pub residual: &'a [f64],
    pub scores: &'a Scores,
    /// Scores that replace those of the kept columns.
    pub replacements: Vec<(usize, Vec<f64>)>,
    pub span_test: SpanTest<'a>,
    pub projection: Option<Projection<'a>>,
    pub calibrate: bool,
    /// The degrees of freedom, if `remove_outsized_shifts` is to act.
    pub shift_check: Option<f64>,
    pub noise: &'a Noise,
}

impl Debiaser<'_> {
    /// The width of a block: enough to keep matrix products efficient, and threads busy.
    pub fn block_width(rows: usize, cols: usize) -> usize {
        let widest = ((1 << 21) / rows).clamp(8, 512);
        cols.div_ceil(2 * cols.div_ceil(2 * widest)).next_multiple_of(8)
    }

    /// Writes the w_j of `block`, whose first column is column `first`, and returns its estimates.
    /// A column that is not identified gets `None` and zeros.
    pub fn block(&self, first: usize, block: View, w: &mut [f64]) -> Result<Vec<Option<Estimate>>> {
        let (rows, columns) = (block.rows(), first..first + block.cols());
        self.scores.fill(first, block, w)?;
        for (j, score) in self.replacements.iter().filter(|(j, _)| columns.contains(j)) {
            w[(j - first) * rows..][..rows].copy_from_slice(score);
        }
        let corrections: Vec<f64> = w.chunks(rows).map(|z| dot(z, self.residual)).collect();
        if let Some(projection) = &self.projection {
            projection.apply(first, w)?;
        }
        let finish = |(k, w): (usize, &mut [f64])| {
            let leaked = self.shift_check.map_or(0.0, |_| corrections[k] - dot(w, self.residual));
            let divisor = if self.calibrate { dot(w, block.col(k)) } else { 1.0 };
            scale(w, 1.0 / divisor);
            let (value, standard_error) = (corrections[k] / divisor, self.noise.standard_error(w));
            if self.span_test.catches(first + k, block.col(k)) || !standard_error.is_normal() {
                w.fill(0.0);
                return None;
            }
            let length = self.shift_check.map_or(0.0, |_| norm(w));
            Some(Estimate { value, standard_error, shift: leaked / divisor, length })
        };
        let mut estimates: Vec<_> = w.chunks_mut(rows).enumerate().map(finish).collect();
        for (j, beta) in self.start.columns.iter().zip(&self.start.beta) {
            if let Some(Some(estimate)) = j.checked_sub(first).and_then(|k| estimates.get_mut(k)) {
                estimate.value += beta;
            }
        }
        Ok(estimates)
    }

    /// Where scores are unrelated to the selected columns, each shift is noise of a known spread,
    /// which σ̂ allows for. Among nearly dependent columns it is a bias, and gives false findings.
    /// So if any shift is too large to be noise, all are removed. Says whether they were.
    pub fn remove_outsized_shifts(&self, estimates: &mut [Option<Estimate>]) -> bool {
        let (Some(df), Some(projection)) = (self.shift_check, &self.projection) else {
            return false;
        };
        let selected = Vec::from_iter(0..projection.q.cols());
        let shrinkage = norm(&dot_columns(projection.q, &selected, self.residual));
        // With no penalized column selected, the shrinkage and the shifts are rounding error.
        let spread = shrinkage.max(1e-6 * norm(self.residual)) / df.sqrt();
        // The largest of p normal variables passes this in under 1 fit in 300.
        let limit = spread * (2.0 * (100.0 * estimates.len() as f64).ln()).sqrt();
        let is_biased = estimates.iter().flatten().any(|one| one.shift.abs() > limit * one.length);
        if is_biased {
            estimates.iter_mut().flatten().for_each(|one| one.value -= one.shift);
        }
        is_biased
    }
}
