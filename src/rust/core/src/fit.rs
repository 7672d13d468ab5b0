//! One response through the whole pipeline, reported in the units and positions of the input.

use rayon::prelude::*;

use crate::contract::{Path, Solution};
use crate::debias::{Debiaser, Estimate};
use crate::linalg::{filled, Matrix, View};
use crate::pipeline::{Contractor, Scored, Scorer};
use crate::standardize::{Design, Scaling};
use crate::task::{checkpoint, Stage};
use crate::{Alias, Caution, Data, Reason, Result, ScoreKind, Settings};

/// Vectors over the columns hold NaN, or zero where that is natural, for those in `aliases`.
#[derive(Debug, Clone)]
pub struct Fit {
    pub estimates: Vec<f64>,
    pub standard_errors: Vec<f64>,
    pub lasso: Vec<f64>,
    /// The coefficients behind the residuals: the lasso's, or those of least squares.
    pub predictor: Vec<f64>,
    pub centres: Vec<f64>,
    pub scales: Vec<f64>,
    pub response_centre: f64,
    pub lambda: f64,
    pub node_lambda: Option<f64>,
    pub selected: Vec<usize>,
    pub expanded: Vec<usize>,
    pub aliases: Vec<Alias>,
    /// The error's standard deviation at the mean weight.
    pub sigma: f64,
    /// For robust errors, each row's standard deviation as a multiple of `sigma`.
    pub row_spreads: Option<Vec<f64>>,
    /// The divisor of the residual sum of squares.
    pub divisor: f64,
    pub df: f64,
    pub is_least_squares: bool,
    /// An orthonormal basis of the intercept and the support. Least squares needs none.
    pub fitted_space: Matrix,
    pub path: PathSummary,
    pub cautions: Vec<Caution>,
}

#[derive(Debug, Clone, Default)]
pub struct PathSummary {
    pub lambdas: Vec<f64>,
    /// Empty without cross-validation.
    pub errors: Vec<f64>,
    pub standard_errors: Vec<f64>,
    /// The step, the column and the coefficient on standardized columns, wherever it is not zero.
    pub coefficients: Vec<(usize, usize, f64)>,
}

/// Fits the model, and leaves W in the place of `data.x`, for standardized columns.
pub fn fit(data: Data, y: &[f64], settings: &Settings) -> Result<Fit> {
    let mut design = Design::new(data)?;
    let response = design.response(y)?;
    let contracted = Contractor::new(&design, settings)?.contract(&design, &response, settings)?;
    let mut scorer = Scorer::new(&design, settings)?;
    let (all_columns, products) = (design.basis.take(), scorer.row_products.take());
    let scored =
        Scored::new(&design, all_columns.as_ref(), &response, &contracted, products, settings)?;
    let debiaser = scored.debiaser(&scorer)?;
    let mut estimates = replace_with_w(&mut design, &debiaser)?;
    let cautions = scored.finish(&debiaser, &mut estimates);

    let units = Units { design: &design, response: response.scaling };
    let has_expansion = matches!(settings.scores, ScoreKind::BlockRidge { .. });
    let mut aliases = design.aliases.clone();
    let unidentified = design.positions.iter().zip(&estimates).filter(|(_, some)| some.is_none());
    aliases.extend(unidentified.map(|(&column, _)| Alias { column, reason: Reason::Unidentified }));
    aliases.sort_by_key(|alias| alias.column);
    let of_estimates = |part: fn(Estimate) -> f64| {
        let parts = estimates.iter().map(|estimate| estimate.map_or(f64::NAN, part));
        units.coefficients(f64::NAN, parts.enumerate())
    };
    let relative = |spreads: &Vec<f64>| spreads.iter().map(|s| s / scored.noise.sigma).collect();
    Ok(Fit {
        estimates: of_estimates(|estimate| estimate.value),
        standard_errors: of_estimates(|estimate| estimate.standard_error),
        lasso: units.solution(&contracted.chosen),
        predictor: units.solution(&scored.start),
        centres: units.spread(0.0, design.scalings.iter().map(|s| s.centre).enumerate()),
        scales: units.spread(f64::NAN, design.scalings.iter().map(|s| s.scale).enumerate()),
        response_centre: response.scaling.centre,
        lambda: contracted.chosen.lambda * response.scaling.scale,
        node_lambda: scorer.node_lambda,
        selected: units.positions(&contracted.chosen.columns),
        expanded: units.positions(if has_expansion { scored.model.columns() } else { &[] }),
        aliases,
        sigma: scored.noise.sigma * response.scaling.scale,
        row_spreads: scored.noise.by_row.as_ref().map(relative),
        divisor: scored.divisor,
        df: scored.df,
        is_least_squares: scored.is_least_squares,
        fitted_space: scored.fitted_space.to_matrix()?,
        path: units.path(&contracted.path),
        cautions,
    })
}

/// Overwrites each column with its w_j, back at its position in the input.
fn replace_with_w(design: &mut Design, debiaser: &Debiaser) -> Result<Vec<Option<Estimate>>> {
    let (rows, cols) = (design.rows(), design.cols());
    let (width, stage) = (Debiaser::block_width(rows, cols), Stage::begin("debiasing", cols));
    let replace = |copy: &mut Result<Vec<f64>>, (index, block): (usize, &mut [f64])| {
        let copy = &mut copy.as_mut().map_err(|error| error.clone())?[..block.len()];
        copy.copy_from_slice(block);
        let columns = View::new(copy, rows, block.len() / rows);
        let estimates = debiaser.block(index * width, columns, block)?;
        stage.advance(estimates.len()).map(|()| estimates)
    };
    let blocks = design.workspace[..rows * cols].par_chunks_mut(rows * width).enumerate();
    let estimates =
        blocks.map_init(|| filled(0.0, rows * width), replace).collect::<Result<Vec<_>>>()?;

    for (from, &to) in design.positions.iter().enumerate().rev().filter(|(from, to)| from != *to) {
        checkpoint()?;
        design.workspace.copy_within(from * rows..(from + 1) * rows, to * rows);
    }
    for alias in &design.aliases {
        design.workspace[alias.column * rows..][..rows].fill(0.0);
    }
    Ok(estimates.concat())
}

/// Takes results from the standardized design back to the input.
pub(crate) struct Units<'a> {
    pub design: &'a Design<'a>,
    pub response: Scaling,
}

impl Units<'_> {
    pub fn coefficient(&self, j: usize, value: f64) -> f64 {
        value * self.response.scale / self.design.scalings[j].scale
    }

    fn spread(&self, absent: f64, values: impl Iterator<Item = (usize, f64)>) -> Vec<f64> {
        let mut spread = vec![absent; self.design.cols() + self.design.aliases.len()];
        values.for_each(|(j, value)| spread[self.design.positions[j]] = value);
        spread
    }

    fn coefficients(&self, absent: f64, values: impl Iterator<Item = (usize, f64)>) -> Vec<f64> {
        self.spread(absent, values.map(|(j, value)| (j, self.coefficient(j, value))))
    }

    fn solution(&self, solution: &Solution) -> Vec<f64> {
        self.coefficients(0.0, solution.columns.iter().copied().zip(solution.beta.iter().copied()))
    }

    fn positions(&self, columns: &[usize]) -> Vec<usize> {
        let mut positions: Vec<usize> = columns.iter().map(|&j| self.design.positions[j]).collect();
        positions.sort_unstable();
        positions
    }

    fn path(&self, path: &Path) -> PathSummary {
        let (unit, mut summary) = (self.response.scale, PathSummary::default());
        for (step, solution) in path.solutions.iter().enumerate() {
            summary.lambdas.push(solution.lambda * unit);
            for (&j, beta) in solution.columns.iter().zip(&solution.beta) {
                summary.coefficients.push((step, self.design.positions[j], beta * unit));
            }
        }
        for point in &path.curve.0 {
            summary.errors.push(point.error * unit * unit);
            summary.standard_errors.push(point.standard_error * unit * unit);
        }
        summary
    }
}
