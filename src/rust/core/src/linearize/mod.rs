//! Turns a likelihood into a linear model at its lasso, or at its maximum if the columns are few.

use crate::contract::{at_lambda, by_information, Contraction, Dispersion};
use crate::contract::{Fitted, Newton, Solution, Task};
use crate::family::{Law, Likelihood};
use crate::linalg::{
    add_gram, add_scaled, dot, multiply, norm, ridge_inverse, root, scale, Matrix,
};
use crate::noise::Tails;
use crate::standardize::{Design, Response, Scaling};
use crate::{Error, Errors, Lambda, Result, Settings};

/// Maximum likelihood is nearly unbiased with this many events for each column (Vittinghoff and
/// McCulloch, 2007).
const EVENTS_PER_COLUMN: f64 = 5.0;
/// So few columns leave a lasso nothing to choose, however few the events.
const ALWAYS_FEW: usize = 3;
/// The standard deviation of the prior that holds separating columns finite, when standardized.
const SEPARATED_SPREAD: f64 = 5.0;

/// What the later steps need to know of the likelihood.
pub struct Working {
    /// In the units of the reweighted design.
    pub contraction: Contraction,
    /// The family's own standard deviation of a row.
    pub sigma: f64,
    pub has_dispersion: bool,
    pub law: (Law, Vec<f64>),
    /// Of mean 1.
    pub weights: Vec<f64>,
    pub variances: Vec<f64>,
    pub residuals: Vec<f64>,
    pub deviance: f64,
    pub separating: Vec<usize>,
    /// A vector a such that the noise in w'e is that of (w + a a'w)'e for independent errors.
    pub lift: Option<Vec<f64>>,
    /// W itself, at a maximum whose information is no weighted X'X.
    pub loadings: Option<Matrix>,
}

/// Where the likelihood is made linear.
struct Point {
    contraction: Contraction,
    /// The lasso's, or the maximum.
    solution: Solution,
    eta: Vec<f64>,
    separating: Vec<usize>,
    loadings: Option<Matrix>,
}

fn find_point(
    design: &Design,
    likelihood: &dyn Likelihood,
    is_few: bool,
    settings: &Settings,
) -> Result<Point> {
    let nominal = 1.0 / settings.mean_weight;
    let plain = Task { design, likelihood, ridge: 0.0 };
    let held = Task { ridge: nominal / SEPARATED_SPREAD.powi(2), ..plain };
    let mut separating = Newton::new(plain, &design.kept, &[], None).maximize()?;
    let task = if separating.is_empty() { plain } else { held };
    let dispersion = Dispersion { nominal, is_estimated: settings.family.is_quasi() };
    let Fitted { contraction, eta, unpenalized } = match settings.lambda {
        Lambda::Given(lambda) => at_lambda(task, lambda)?,
        _ => by_information(task, dispersion)?,
    };
    let unpenalized = if is_few { Vec::from_iter(0..design.cols()) } else { unpenalized };
    let mut maximum = Newton::new(plain, &unpenalized, &[], None);
    separating.extend(maximum.maximize()?);
    separating.sort_unstable();
    separating.dedup();
    if !is_few {
        let solution = contraction.chosen().clone();
        return Ok(Point { contraction, solution, eta, separating, loadings: None });
    }
    if !separating.is_empty() {
        maximum = Newton::new(held, &unpenalized, &[], None);
        maximum.maximize()?;
    }
    let loadings = own_loadings(
        if separating.is_empty() { plain } else { held },
        &maximum,
        nominal,
        settings.errors != Errors::Classical,
    )?;
    Ok(Point { contraction, solution: maximum.solution, eta: maximum.eta, separating, loadings })
}

/// Reweights `design` by the variances, and returns the working response.
pub fn linearize(
    design: &mut Design,
    likelihood: &dyn Likelihood,
    settings: &Settings,
) -> Result<(Response, Working)> {
    if likelihood.events() <= 1e-12 {
        return Err(Error::ConstantResponse);
    }
    let (rows, nominal) = (design.rows() as f64, 1.0 / settings.mean_weight);
    // The half keeps rounding from costing an event.
    let enough = (likelihood.events() / nominal + 0.5) / EVENTS_PER_COLUMN;
    let is_few = design.basis.is_some() && design.cols() <= ALWAYS_FEW.max(enough as usize);
    let Point { mut contraction, solution, eta, separating, mut loadings } =
        find_point(design, likelihood, is_few, settings)?;

    let (local, variances) = (likelihood.at(&eta), likelihood.variances(&eta));
    let prior = Vec::from_iter(design.weights.roots().iter().map(|root| root * root));
    let residuals = Vec::from_iter(local.gradient.iter().zip(&prior).map(|(g, w)| g / w));
    let mean_variance = dot(&prior, &variances) / rows;
    let direction =
        Task { design, likelihood, ridge: 0.0 }.predict(&solution.columns, &solution.beta);
    let scales = design.reweight(&variances, is_few)?;
    contraction.path.rescale(&scales);

    let roots = design.weights.roots();
    let (mut values, centre) = centred(&eta, roots);
    let mut errors = Vec::from_iter((0..eta.len()).map(|i| roots[i] * residuals[i] / variances[i]));
    let (mut lift, mut overfit) = (None, 1.0);
    if likelihood.intercept().is_none() && !is_few {
        // A partial likelihood's estimates vary more than its information says, as they use it up.
        let spent = solution.columns.len() as f64 * nominal / likelihood.events();
        overfit = 1.0 / (1.0 - spent.min(0.5));
        lift = lift_along(&direction, &local.curvature, roots, mean_variance, &mut errors);
    }
    // At a maximum, least squares on them only polishes it. That step must not undo a ridge, and
    // is the wrong one for a likelihood with loadings of its own.
    if let Some(basis) =
        design.basis.as_ref().filter(|_| !separating.is_empty() || loadings.is_some())
    {
        errors = basis.residual(&errors);
    }
    add_scaled(&mut values, 1.0, &errors);
    if let Some(loadings) = &mut loadings {
        (0..scales.len())
            .for_each(|j| scale(loadings.col_mut(j), scales[j] * mean_variance.sqrt()));
    }
    let sigma = (overfit * nominal / mean_variance).sqrt();
    let scaling = Scaling { centre, scale: 1.0 };
    let is_nominal = local.pearson.is_none() && !settings.family.is_quasi();
    let working = Working {
        contraction,
        sigma,
        has_dispersion: local.pearson.is_some(),
        law: likelihood.law(&eta),
        weights: prior,
        variances,
        residuals,
        deviance: local.deviance / nominal,
        separating,
        lift,
        loadings,
    };
    Ok((Response { values, scaling, sigma: is_nominal.then_some(sigma) }, working))
}

impl Working {
    /// The family's law, with as many trials in each row as noise of size `sigma` implies.
    pub fn tails(&self, sigma: f64) -> Tails {
        let mean_variance = dot(&self.weights, &self.variances) / self.weights.len() as f64;
        let trials = self.weights.iter().map(|weight| weight / (mean_variance * sigma * sigma));
        Tails::Family { law: self.law.0, means: self.law.1.clone(), trials: trials.collect() }
    }
}

/// `values` times the roots, less their weighted mean, and that mean.
fn centred(values: &[f64], roots: &[f64]) -> (Vec<f64>, f64) {
    let mut weighted = Vec::from_iter(values.iter().zip(roots).map(|(value, root)| value * root));
    let mean = dot(&weighted, roots) / roots.len() as f64;
    add_scaled(&mut weighted, -mean, roots);
    (weighted, mean)
}

/// Risk sets drift along the linear predictor, so a partial likelihood holds less information in
/// that `direction` than its variances say. Scales `errors` up there, and returns the noise's lift.
fn lift_along(
    direction: &[f64],
    curvature: &dyn Fn(&mut [f64]),
    roots: &[f64],
    mean_variance: f64,
    errors: &mut [f64],
) -> Option<Vec<f64>> {
    let (mut curved, (mut unit, _)) = (direction.to_vec(), centred(direction, roots));
    curvature(&mut curved);
    let length = norm(&unit);
    let shortfall = mean_variance * length * length / dot(&curved, direction);
    (shortfall > 1.0 && shortfall.is_finite()).then(|| {
        scale(&mut unit, 1.0 / length);
        add_scaled(errors, (shortfall - 1.0) * dot(&unit, errors), &unit);
        scale(&mut unit, (shortfall.sqrt() - 1.0).sqrt());
        unit
    })
}

/// For a likelihood with score terms of its own: a W whose W'W is the inverse information at
/// weights of mean 1, or the sandwich in the same units.
fn own_loadings(task: Task, at: &Newton, nominal: f64, robust: bool) -> Result<Option<Matrix>> {
    let (design, likelihood) = (task.design, task.likelihood);
    let Some(basis) = &design.basis else {
        return Ok(None);
    };
    // Q stands in for the columns, which may be nearly dependent.
    let (q, to_columns) = (basis.q(), basis.r_inverse()?);
    let mut terms = Matrix::with_capacity(q.rows(), q.cols())?;
    let mut curved = Matrix::with_capacity(q.rows(), q.cols())?;
    for k in 0..q.cols() {
        let mut column = task.on_columns(q.col(k));
        let Some(own) = likelihood.score_terms(&at.eta, &column) else {
            return Ok(None);
        };
        terms.push(&own);
        (at.local.curvature)(&mut column);
        curved.push(&task.on_columns(&column));
    }
    let mut information = multiply(q.t(), curved.view())?;
    add_gram(task.ridge, to_columns.view(), information.data_mut())?;
    let covariance = ridge_inverse(1.0, information, 0.0)?;
    scale(terms.data_mut(), 1.0 / nominal.sqrt());
    let on_q = match robust {
        true => multiply(terms.view(), covariance.view())?,
        false => multiply(q, root(&covariance)?.view())?,
    };
    let mut places = Vec::from_iter(0..q.cols());
    places.sort_by_key(|&place| basis.columns()[place]);
    multiply(on_q.view(), to_columns.t())?.view().select(&places).map(Some)
}
