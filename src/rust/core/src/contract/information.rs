//! Chooses the λ of a likelihood's lasso by the corrected AIC (Hurvich and Tsai, 1989), and then
//! frees strong columns from most of the penalty.

use super::entry::{Entry, Glm, LeastSquares};
use super::lasso::{Newton, Screen, Task};
use super::path::{grid, LEAST_LAMBDA_MAX, STEPS};
use super::strong::survivors;
use super::{Contraction, Curve, Path, Point, Solution};
use crate::standardize::largest_model;
use crate::task::Stage;
use crate::tuning::{AIC_ALLOWANCE, ALWAYS_SELECTABLE, EVENTS_PER_SELECTED, FREEING_ROUNDS};
use crate::{Error, Result, Settings, Weighting};

/// After columns are freed, the path starts from at least this share of the last λ.
const LEAST_RESTART: f64 = 0.01;

/// The dispersion, which turns a deviance at weights of mean 1 into the scaled deviance.
#[derive(Clone, Copy)]
struct Dispersion {
    weighting: Weighting,
    /// Whether it may fall below the family's nominal one, as in a quasi family.
    is_estimated: bool,
}

impl Dispersion {
    /// Pearson's estimate, if there is one. It includes the effects that the model lacks.
    fn at(self, newton: &Newton) -> f64 {
        let df = (newton.eta.len() - newton.solution.columns.len() - 1) as f64;
        let (nominal, design_effect) = (self.weighting.nominal(), self.weighting.design_effect);
        let least = if self.is_estimated { 1e-12 * newton.local.mass / df } else { nominal };
        newton.local.pearson.map_or(nominal, |pearson| (design_effect * pearson / df).max(least))
    }
}

/// A contraction, with the linear predictor of its choice.
pub struct Fitted {
    pub contraction: Contraction,
    pub eta: Vec<f64>,
    /// The kept and freed columns.
    pub unpenalized: Vec<usize>,
}

/// The largest support that the path may reach, and the sample size for the AIC's correction.
#[derive(Clone, Copy)]
struct Budget {
    largest: usize,
    rows: f64,
}

impl Budget {
    /// The events limit the support. They are also the sample size of a partial likelihood.
    fn new(task: Task, weighting: Weighting) -> Self {
        let (largest, rows) = (task.design.largest_support(), task.design.distinct_rows() as f64);
        let events = task.likelihood.events() * weighting.count;
        let allowed = ALWAYS_SELECTABLE.max(((events + 0.5) / EVENTS_PER_SELECTED) as usize);
        Budget {
            largest: largest.min(allowed.saturating_add(task.design.kept.len())),
            rows: if task.likelihood.form().is_partial() { rows.min(events) } else { rows },
        }
    }
}

pub fn by_information(task: Task, settings: &Settings) -> Result<Fitted> {
    let (weighting, is_estimated) = (settings.weighting, settings.family.is_quasi);
    let (dispersion, budget) =
        (Dispersion { weighting, is_estimated }, Budget::new(task, weighting));
    let entry = Entry { design: task.design, errors: &settings.errors };
    let (kept, screen) = (&task.design.kept[..], Screen::new(task.design.x())?);
    // With few columns, the likelihood's maximum bounds how far the AIC can still fall.
    let is_bounded = task.design.has_few_columns() && !is_estimated;
    let floor = if is_bounded { least_deviance(task)? } else { f64::NEG_INFINITY };
    let (mut freed, mut previous) = (Vec::new(), None::<Solution>);
    // A column enters once only, since the little penalty that it keeps could drop it again.
    let (mut rounds, mut entered) = (0..FREEING_ROUNDS, Vec::new());
    loop {
        let mut newton = Newton::new(task, kept, &freed, previous.as_ref())?;
        newton.converge(previous.as_ref().map_or(0.0, |solution| solution.lambda))?;
        let contraction = walk(&mut newton, &screen, dispersion, budget, floor)?;
        let (mut start, unpenalized) = (contraction.chosen().clone(), [kept, &freed].concat());
        let mut more = match rounds.next() {
            Some(_) => strong_columns(&newton, &unpenalized, task.design.cols(), dispersion)?,
            None => Vec::new(),
        };
        if more.is_empty() {
            for (j, sign) in left_out(&newton, task, entry, dispersion, budget, &entered)? {
                // A freed column keeps its small penalty only for as long as it keeps its sign.
                start.columns.push(j);
                start.beta.push(sign * f64::EPSILON);
                more.push(j);
            }
            entered.extend(&more);
        }
        if more.is_empty() {
            return Ok(Fitted { eta: newton.eta, contraction, unpenalized });
        }
        drop(newton);
        freed.retain(|j| start.columns.contains(j));
        freed.extend(more);
        previous = Some(start);
    }
}

/// The deviance at the maximum, or −∞ if there is none.
fn least_deviance(task: Task) -> Result<f64> {
    let all = Vec::from_iter(0..task.design.cols());
    let mut newton = Newton::new(Task { ridge: 0.0, ..task }, &all, &[], None)?;
    Ok(if newton.maximize()?.is_empty() { newton.local.deviance } else { f64::NEG_INFINITY })
}

/// The columns outside `newton`'s solution whose score tests are significant.
fn left_out(
    newton: &Newton,
    Task { design, likelihood, .. }: Task,
    entry: Entry,
    Dispersion { weighting, is_estimated }: Dispersion,
    budget: Budget,
    barred: &[usize],
) -> Result<Vec<(usize, f64)>> {
    let factors = Vec::from_iter(likelihood.variances(&newton.eta).iter().map(|one| one.sqrt()));
    let scales = design.roots().iter().zip(&factors).map(|(root, factor)| root * factor);
    let y = Vec::from_iter(newton.local.gradient.iter().zip(scales).map(|(g, scale)| g / scale));
    let ((law, means), weights) = (likelihood.law(&newton.eta), design.geometry.weights.values());
    let glm = Glm {
        factors: &factors,
        dispersion: if is_estimated { 0.0 } else { weighting.nominal() },
        is_measured: is_estimated || likelihood.form().has_dispersion(),
        law: (law, &means, &weights),
        local: &newton.local,
    };
    LeastSquares { entry, y: &y, largest: budget.largest, glm: Some(glm) }
        .significant_columns(&newton.solution.columns, barred)
}

/// Follows the path until the AIC has clearly passed its minimum, or the support would exceed the
/// `largest`, or no deviance above the `floor` could change the choice. Leaves `newton` at the
/// largest λ within a standard error of the minimum.
fn walk(
    newton: &mut Newton,
    screen: &Screen,
    dispersion: Dispersion,
    Budget { largest, rows }: Budget,
    floor: f64,
) -> Result<Contraction> {
    // The path must start at a positive λ even if no other column would enter, or the freed columns
    // would have no penalty.
    let least = (LEAST_RESTART * newton.solution.lambda).max(LEAST_LAMBDA_MAX);
    let lambda_max = newton.lambda_max()?.max(least);
    let mut path = Path { lambda_max, solutions: Vec::new(), curve: Curve::default() };
    let (mut etas, mut last, mut scaled) = (Vec::new(), 0.0, 0.0);
    let stage = Stage::begin("lasso", STEPS);
    for step in 0..STEPS {
        // Rounding must not let the first column in at its own λ.
        let lambda = grid(lambda_max, step) * if step == 0 { 1.0 + 1e-7 } else { 1.0 };
        match newton.solve(screen, lambda, grid(lambda_max, step + 1)) {
            // The outcomes are separated, and the penalty is too small to keep the coefficients
            // finite.
            Err(Error::NotConverged) if step > 0 => break,
            outcome => outcome?,
        }
        let size = newton.solution.columns.len() as f64;
        if step > 0 && size > largest as f64 {
            break;
        }
        scaled += (newton.local.deviance - last) / dispersion.at(newton);
        last = newton.local.deviance;
        let effective = newton.local.effective_rows.min(rows);
        let error = scaled + 2.0 * size * effective / (effective - size - 1.0).max(1.0);
        path.curve.0.push(Point { error, standard_error: AIC_ALLOWANCE * (2.0 * rows).sqrt() });
        path.solutions.push(newton.solution.clone());
        etas.push(newton.eta.clone());
        // Once every useful column has entered, the curve can stay flat and never rise.
        let gain = path.curve.0[step.saturating_sub(10)].error - error;
        let least_to_come = scaled - (last - floor) / dispersion.weighting.nominal() + 2.0 * size;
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

fn strong_columns(
    newton: &Newton,
    unpenalized: &[usize],
    cols: usize,
    dispersion: Dispersion,
) -> Result<Vec<usize>> {
    let columns = &newton.solution.columns;
    let tested = Vec::from_iter((0..columns.len()).filter(|&k| !unpenalized.contains(&columns[k])));
    if tested.is_empty() {
        return Ok(tested);
    }
    let (mut beta, covariance) = newton.refit()?;
    let limit = 2.0 * (cols as f64).ln() * dispersion.at(newton);
    Ok(survivors(&mut beta, covariance, tested, limit)?.iter().map(|&k| columns[k]).collect())
}

/// The lasso at the given λ `goal`, with no column freed.
pub fn at_lambda(task: Task, goal: f64) -> Result<Fitted> {
    let (kept, screen) = (&task.design.kept, Screen::new(task.design.x())?);
    let mut newton = Newton::new(task, kept, &[], None)?;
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
    Ok(Fitted { contraction, eta: newton.eta, unpenalized: kept.clone() })
}
