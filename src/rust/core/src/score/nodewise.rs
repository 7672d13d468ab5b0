//! Nodewise scores: each column's residual from a lasso on all the others (Zhang and Zhang, 2014;
//! van de Geer et al., 2014).

use rayon::prelude::*;

use super::{kept, Scored, ShiftCheck, Table};
use crate::contract::{assign_folds, Curve, Lasso, Point, Solution, Target, LOCKSTEP};
use crate::expand::Model;
use crate::linalg::{add_scaled, dot, Matrix, Readable};
use crate::random::{shuffled, stream, Purpose};
use crate::standardize::{Columns, Design, Response};
use crate::task::Stage;
use crate::{Result, Settings};

/// The grid runs from 1 to 0.01 in this many steps.
const STEPS: usize = 41;
/// Cross-validation takes at most this many columns.
const SAMPLE: usize = 100;
/// The cache of inner products may always hold this many numbers (32 MB), however small the data.
const LEAST_ROOM: usize = 1 << 22;

fn grid(step: usize) -> f64 {
    0.01f64.powf(step as f64 / (STEPS - 1) as f64)
}

pub struct Nodewise {
    lambda: f64,
    table: Table,
    calibrate: bool,
}

impl Nodewise {
    pub fn new(design: &Design, lambda: Option<f64>, settings: &Settings) -> Result<Self> {
        let x = design.x();
        let folds = lambda.is_none().then(|| assign_folds(x.rows(), settings));
        let lasso = Lasso::new(design, folds.as_deref(), (x.rows() * x.cols()).max(LEAST_ROOM))?;
        let lambda = lambda.map_or_else(|| choose_lambda(x, &lasso, settings.seed), Ok)?;
        let solutions = regress_all(x, &lasso, lambda)?;
        drop(lasso);

        let mut scores = Matrix::zeros(x.rows(), x.cols())?;
        let columns = scores.data_mut().par_chunks_mut(x.rows()).zip(solutions).enumerate();
        columns.try_for_each(|(j, (score, solution))| {
            let column = x.column(j)?;
            let residual = solution.residual(x, &column)?;
            add_scaled(score, 1.0 / dot(&residual, &column), &residual);
            crate::task::checkpoint()
        })?;
        Ok(Nodewise { lambda, table: Table::in_order(scores), calibrate: settings.calibrate })
    }

    pub fn score(&self, design: &Design, y: &Response, model: &Model) -> Result<Scored<'_>> {
        let mut scored = kept::scored_with(&self.table, self.calibrate, design, y, model)?;
        scored.node_lambda = Some(self.lambda);
        scored.shift_check = self.calibrate.then(|| ShiftCheck::new(&scored.start, design.cols()));
        Ok(scored)
    }
}

/// The λ with the least cross-validation error, pooled over a sample of the columns.
fn choose_lambda(x: Columns, lasso: &Lasso, seed: u64) -> Result<f64> {
    let generator = stream(seed, Purpose::NodewiseSample, 0);
    let sample: Vec<usize> = shuffled(x.cols(), generator).take(SAMPLE).collect();
    // Small λ costs far more than large, so a pilot on a few columns finds how far down to go.
    let pilot = curve_to_its_end(x, lasso, &sample[..sample.len().div_ceil(16)], STEPS / 2)?;
    Ok(grid(curve_to_its_end(x, lasso, &sample, pilot.0.len() + 1)?.least()))
}

/// The pooled error curve, to where it has clearly passed its minimum. Storing every column's folds
/// would take too much memory, so if `depth` steps are too few, all start again with more.
fn curve_to_its_end(x: Columns, lasso: &Lasso, columns: &[usize], depth: usize) -> Result<Curve> {
    let stage = Stage::begin("choosing node_lambda", columns.len());
    let losses_of = |&j: &usize| {
        let mut folds = lasso.fold_problems(x, Target::Column(j), &[])?;
        let at_step = |step| {
            lasso.solve(&mut folds, grid(step), grid(step + 1))?;
            Ok(Point::losses(&folds))
        };
        let losses = (0..depth.min(STEPS)).map(at_step).collect::<Result<Vec<_>>>()?;
        stage.advance(1).map(|()| losses)
    };
    let losses = columns.par_iter().map(losses_of).collect::<Result<Vec<_>>>()?;
    drop(stage);
    let mut curve = Curve::default();
    for step in 0..depth.min(STEPS) {
        let mut pooled = vec![(0.0, 0.0); losses[0][step].len()];
        for column in &losses {
            for (total, unit) in pooled.iter_mut().zip(&column[step]) {
                *total = (total.0 + unit.0, total.1 + unit.1);
            }
        }
        curve.0.push(Point::new(&pooled));
        if curve.has_turned() || step + 1 == STEPS {
            return Ok(curve);
        }
    }
    curve_to_its_end(x, lasso, columns, depth + 6)
}

fn regress_all(x: Columns, lasso: &Lasso, lambda: f64) -> Result<Vec<Solution>> {
    // Only the last λ is needed, so the warm starts take longer steps than the grid's.
    let steps = (lambda.ln() / 0.7f64.ln()).ceil().clamp(1.0, 50.0);
    let at_step = |step: f64| if step < steps { lambda.powf(step / steps) } else { lambda };
    let (stage, columns) = (Stage::begin("nodewise lassos", x.cols()), Vec::from_iter(0..x.cols()));
    let regress = |some: &[usize]| {
        let problem = |&j: &usize| Ok(lasso.problem(x, Target::Column(j), &[])?.frugal());
        let mut problems = some.iter().map(problem).collect::<Result<Vec<_>>>()?;
        for step in (1..steps as u32).map(f64::from) {
            lasso.approach(&mut problems, at_step(step), at_step(step + 1.0))?;
        }
        lasso.solve(&mut problems, lambda, lambda)?;
        stage.advance(some.len())?;
        Ok(problems.iter().map(|problem| problem.solution(lambda)).collect::<Vec<_>>())
    };
    let solutions = columns.par_chunks(LOCKSTEP).map(regress).collect::<Result<Vec<_>>>()?;
    Ok(solutions.into_iter().flatten().collect())
}
