//! Chooses the λ of a likelihood's lasso by the corrected AIC (Hurvich and Tsai, 1989), and then
//! frees strong columns from most of the penalty.

use super::entry::{Entry, LeastSquares, WorkingModel};
use super::freeing::{free_and_enter, survivors, Freeing};
use super::lasso::{Newton, Screen, Task};
use super::path::{grid, LEAST_LAMBDA_MAX, STEPS};
use super::{Contraction, Curve, Path, Point};
use crate::standardize::{largest_model, Design};
use crate::task::Stage;
use crate::tuning::{AIC_ALLOWANCE, ALWAYS_SELECTABLE, EVENTS_PER_SELECTED};
use crate::{Error, Result, Settings};

/// After columns are freed, the path starts from at least this share of the last λ.
const LEAST_RESTART: f64 = 0.01;

/// A contraction, with the linear predictor of its choice.
pub struct LikelihoodLasso {
    pub contraction: Contraction,
    pub eta: Vec<f64>,
    /// The kept and freed columns.
    pub unpenalized: Vec<usize>,
}

/// What every round of one likelihood's lasso shares.
struct Criterion<'a> {
    design: &'a Design<'a>,
    task: Task<'a>,
    settings: &'a Settings,
    screen: Screen,
    /// The largest support that the path may reach, and the sample size for the AIC's correction.
    largest: usize,
    rows: f64,
    /// A bound below the deviance, or −∞ if none is known.
    floor: f64,
}

struct AicRounds<'a> {
    criterion: &'a Criterion<'a>,
    /// At the contraction's choice.
    newton: Newton<'a>,
    contraction: Contraction,
    /// The columns that were once left out, each with the sign of its effect. A column enters once
    /// only, since the little penalty that it keeps could drop it again.
    entered: Vec<(usize, f64)>,
}

pub fn by_information(design: &Design, task: Task, settings: &Settings) -> Result<LikelihoodLasso> {
    let criterion = &Criterion::new(design, task, settings)?;
    let mut newton = Newton::unpenalized(task, &design.kept)?;
    let contraction = criterion.walk(&mut newton, 0.0)?;
    let AicRounds { newton, contraction, .. } =
        free_and_enter(AicRounds { criterion, newton, contraction, entered: Vec::new() })?;
    let unpenalized = [&design.kept[..], &newton.freed].concat();
    Ok(LikelihoodLasso { eta: newton.eta, contraction, unpenalized })
}

impl<'a> Criterion<'a> {
    fn new(design: &'a Design, task: Task<'a>, settings: &'a Settings) -> Result<Self> {
        // The events limit the support. They are also the sample size of a partial likelihood.
        let events = task.likelihood.events() * settings.weighting.count;
        let allowed = ALWAYS_SELECTABLE.max(((events + 0.5) / EVENTS_PER_SELECTED) as usize);
        let largest = design.largest_support().min(allowed.saturating_add(design.kept.len()));
        let rows = design.distinct_rows() as f64;
        let rows = if task.likelihood.form().is_partial() { rows.min(events) } else { rows };
        // With few columns, the likelihood's maximum bounds how far the AIC can still fall.
        let mut floor = f64::NEG_INFINITY;
        if design.has_few_columns() && !settings.family.is_quasi {
            let all = Vec::from_iter(0..design.cols());
            let mut maximum = Newton::unpenalized(Task { ridge: 0.0, ..task }, &all)?;
            if maximum.maximize()?.is_empty() {
                floor = maximum.local.deviance;
            }
        }
        let screen = Screen::new(design.x())?;
        Ok(Criterion { design, task, settings, screen, largest, rows, floor })
    }

    /// What turns a deviance at weights of mean 1 into the scaled deviance. Where there is
    /// Pearson's estimate, it includes the effects that the model lacks.
    fn dispersion(&self, newton: &Newton) -> f64 {
        let Settings { weighting, family, .. } = self.settings;
        let df = (newton.eta.len() - newton.solution.columns.len() - 1) as f64;
        let least =
            if family.is_quasi { 1e-12 * newton.local.mass / df } else { weighting.nominal() };
        let estimate = |pearson: f64| (weighting.design_effect * pearson / df).max(least);
        newton.local.pearson.map_or(weighting.nominal(), estimate)
    }

    /// Starts from the last round's `lambda`. Follows the path until the AIC has clearly passed its
    /// minimum, or the support would be too large, or no deviance above the floor could change the
    /// choice. Leaves `newton` at the largest λ within a standard error of the minimum.
    fn walk(&self, newton: &mut Newton, lambda: f64) -> Result<Contraction> {
        let Criterion { largest, rows, floor, .. } = *self;
        newton.converge(lambda)?;
        // The path must start at a positive λ even if no other column would enter, or the freed
        // columns would have no penalty.
        let least = (LEAST_RESTART * newton.solution.lambda).max(LEAST_LAMBDA_MAX);
        let lambda_max = newton.lambda_max()?.max(least);
        let mut path = Path { lambda_max, solutions: Vec::new(), curve: Curve::default() };
        let (mut etas, mut last, mut scaled) = (Vec::new(), 0.0, 0.0);
        let stage = Stage::begin("lasso", STEPS);
        for step in 0..STEPS {
            // Rounding must not let the first column in at its own λ.
            let lambda = grid(lambda_max, step) * if step == 0 { 1.0 + 1e-7 } else { 1.0 };
            match newton.solve(&self.screen, lambda, grid(lambda_max, step + 1)) {
                // The outcomes are separated, and the penalty is too small to keep the coefficients
                // finite.
                Err(Error::NotConverged) if step > 0 => break,
                outcome => outcome?,
            }
            let size = newton.solution.columns.len() as f64;
            if step > 0 && size > largest as f64 {
                break;
            }
            scaled += (newton.local.deviance - last) / self.dispersion(newton);
            last = newton.local.deviance;
            let effective = newton.local.effective_rows.min(rows);
            let error = scaled + 2.0 * size * effective / (effective - size - 1.0).max(1.0);
            path.curve.0.push(Point { error, standard_error: AIC_ALLOWANCE * (2.0 * rows).sqrt() });
            path.solutions.push(newton.solution.clone());
            etas.push(newton.eta.clone());
            // Once every useful column has entered, the curve can stay flat and never rise.
            let gain = path.curve.0[step.saturating_sub(10)].error - error;
            let least_to_come =
                scaled - (last - floor) / self.settings.weighting.nominal() + 2.0 * size;
            let choice = path.curve.0[path.curve.within_one_error()];
            let is_settled = step > 0 && choice.error <= least_to_come + choice.standard_error;
            if is_settled || path.curve.has_turned() || step >= 10 && gain.abs() < 0.01 {
                break;
            }
            stage.advance(1)?;
        }
        let step = path.curve.within_one_error();
        newton.return_to(&path.solutions[step], etas.swap_remove(step))?;
        Ok(Contraction { path, step })
    }
}

impl Freeing for AicRounds<'_> {
    fn strong_columns(&self) -> Result<Vec<usize>> {
        let (design, newton) = (self.criterion.design, &self.newton);
        let columns = &newton.solution.columns;
        let is_penalized = |j| !design.kept.contains(j) && !newton.freed.contains(j);
        let tested = Vec::from_iter((0..columns.len()).filter(|&k| is_penalized(&columns[k])));
        if tested.is_empty() {
            return Ok(tested);
        }
        let (mut beta, covariance) = newton.refit()?;
        let limit = 2.0 * (design.cols() as f64).ln() * self.criterion.dispersion(newton);
        Ok(survivors(&mut beta, covariance, tested, limit)?.iter().map(|&k| columns[k]).collect())
    }

    fn left_out(&mut self) -> Result<Vec<usize>> {
        let Criterion { design, task: Task { likelihood, .. }, settings, largest, .. } =
            *self.criterion;
        let Newton { eta, local, solution, .. } = &self.newton;
        let factors = Vec::from_iter(likelihood.variances(eta).iter().map(|one| one.sqrt()));
        let scales = design.roots().iter().zip(&factors).map(|(root, factor)| root * factor);
        let y = Vec::from_iter(local.gradient.iter().zip(scales).map(|(g, scale)| g / scale));
        let ((law, means), weights) = (likelihood.law(eta), design.geometry.weights.values());
        let working = WorkingModel {
            factors: &factors,
            dispersion: if settings.family.is_quasi { 0.0 } else { settings.weighting.nominal() },
            is_measured: settings.family.is_quasi || likelihood.form().has_dispersion(),
            law: (law, &means, &weights),
            local,
        };
        let entry = Entry { design, errors: &settings.errors };
        let barred = Vec::from_iter(self.entered.iter().map(|one| one.0));
        let found = LeastSquares { entry, y: &y, largest, working: Some(working) }
            .significant_columns(&solution.columns, &barred)?;
        self.entered.extend(&found);
        Ok(found.into_iter().map(|(j, _)| j).collect())
    }

    fn with_freed(self, columns: Vec<usize>) -> Result<Self> {
        let AicRounds {
            criterion,
            newton: Newton { mut freed, solution: mut start, .. },
            entered,
            ..
        } = self;
        // A freed column keeps its small penalty only for as long as it keeps its sign.
        for &(j, sign) in entered.iter().filter(|(j, _)| columns.contains(j)) {
            start.columns.push(j);
            start.beta.push(sign * f64::EPSILON);
        }
        freed.retain(|j| start.columns.contains(j));
        freed.extend(columns);
        let kept = criterion.design.kept.clone();
        let mut newton = Newton::new(criterion.task, kept, freed, Some(&start))?;
        let contraction = criterion.walk(&mut newton, start.lambda)?;
        Ok(AicRounds { criterion, newton, contraction, entered })
    }
}

/// The lasso at the given λ `goal`, with no column freed.
pub fn at_lambda(design: &Design, task: Task, goal: f64) -> Result<LikelihoodLasso> {
    let (kept, screen) = (&design.kept, Screen::new(design.x())?);
    let mut newton = Newton::unpenalized(task, kept)?;
    newton.converge(0.0)?;
    let lambda_max = newton.lambda_max()?.max(LEAST_LAMBDA_MAX);
    let mut path = Path { lambda_max, solutions: Vec::new(), curve: Curve::default() };
    let lambdas = super::path::grid_down_to(lambda_max, goal);
    let stage = Stage::begin("lasso", lambdas.len());
    for (step, &lambda) in lambdas.iter().enumerate() {
        newton.solve(&screen, lambda, lambdas.get(step + 1).copied().unwrap_or(goal))?;
        if step > 0 && newton.solution.columns.len() > largest_model(newton.eta.len()) {
            return Err(Error::LambdaTooSmall { smallest: path.end().lambda });
        }
        path.solutions.push(newton.solution.clone());
        stage.advance(1)?;
    }
    let contraction = Contraction { step: path.solutions.len() - 1, path };
    Ok(LikelihoodLasso { contraction, eta: newton.eta, unpenalized: kept.clone() })
}
