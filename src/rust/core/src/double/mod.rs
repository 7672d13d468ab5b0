//! Post-double-selection (Belloni, Chernozhukov and Hansen, 2014), with or without instruments.
//!
//! `selection` chooses the controls and the instruments, `regression` fits the kept columns with
//! them, and `anderson_rubin` gives a confidence set that holds however weak the instruments are.

mod anderson_rubin;
mod regression;
mod selection;

use crate::column_test::ColumnTest;
use crate::linalg::Matrix;
use crate::report::Units;
use crate::standardize::{Design, Response};
use crate::{Alias, Caution, Data, Error, Errors, Fitted, Kind, Result, Textbook};
pub use anderson_rubin::anderson_rubin_set;
use regression::FinalRegression;
use selection::{Roles, Selection};

#[derive(Debug, Clone)]
pub struct DoubleSettings {
    /// Sorted positions in the input. If there are any, the kept columns are endogenous.
    pub instruments: Vec<usize>,
    pub errors: Errors,
    pub textbook: Option<Textbook>,
    /// Whether to report a departure from classical errors.
    pub checks_errors: bool,
}

impl DoubleSettings {
    fn sandwich(&self) -> (&Errors, Option<Textbook>) {
        (&self.errors, self.textbook)
    }
}

/// Columns are positions in the input.
#[derive(Debug, Clone)]
pub struct DoubleFit {
    /// These two have an entry for each kept column.
    pub estimates: Vec<f64>,
    pub standard_errors: Vec<f64>,
    /// The final regression's coefficient for every column.
    pub predictor: Vec<f64>,
    pub sigma: f64,
    /// The controls of the final regression, without the covariates.
    pub selected: Vec<usize>,
    pub first_stage: Option<FirstStage>,
    /// Whether no lasso was run.
    pub least_squares: bool,
    pub aliases: Vec<Alias>,
    pub estimator: Option<&'static str>,
    /// These two are for the kept columns alone, except that every column has its centre.
    pub inference: Fitted,
    pub w: Matrix,
    pub cautions: Vec<Caution>,
}

#[derive(Debug, Clone)]
pub struct FirstStage {
    pub instruments: Vec<usize>,
    /// The F below which they are weak.
    pub limit: f64,
    pub is_weak: bool,
    /// Whether the lasso selected too few, so that the strongest others were added.
    pub is_forced: bool,
    /// Each kept column's F.
    pub statistics: Vec<f64>,
}

pub fn double_selection(data: Data, y: &[f64], settings: &DoubleSettings) -> Result<DoubleFit> {
    let keep = data.keep;
    let design = Design::with_instruments(data, &settings.instruments)?;
    let (roles, response) = (Roles::new(&design, settings)?, design.response(y)?);
    let selection = roles.select(&response.values)?;
    let regression = FinalRegression::new(&roles, &selection, &response.values)?;
    report(&roles, &selection, &regression, &response, keep)
}

/// The usual limit is 10. With k instruments the bias is up to √(k / F) standard errors, so each
/// further one adds 1. On the scale of t, a search among `candidates` adds what noise is likely to
/// give the best of them.
fn least_strong_f(count: usize, candidates: usize) -> f64 {
    ((9.0 + count as f64).sqrt() + (2.0 * (candidates as f64).ln()).sqrt()).powi(2)
}

/// Takes the results back to the units and positions of the input, where the kept columns are at
/// `keep`. One that was set aside gets NaN, and zeros in W.
fn report(
    roles: &Roles,
    selection: &Selection,
    regression: &FinalRegression,
    response: &Response,
    keep: &[usize],
) -> Result<DoubleFit> {
    let (design, FinalRegression { noise, w, beta, .. }) = (roles.design, regression);
    let units = Units { design, response: response.scaling };
    let in_units = |values: &[f64]| {
        let each = roles.treatments.iter().zip(values);
        Vec::from_iter(each.map(|(&j, &value)| units.coefficient(j, value)))
    };
    let kept = units.positions(&roles.treatments);
    let places = Vec::from_iter(keep.iter().map(|position| kept.binary_search(position).ok()));
    let of_kept = |absent: f64, values: &[f64]| {
        Vec::from_iter(places.iter().map(|place| place.map_or(absent, |k| values[k])))
    };

    let test = |(w, &beta)| noise.law().test(beta, w, w);
    let tests = w.data().chunks(design.rows()).zip(beta).map(test).collect::<Result<Vec<_>>>()?;
    let each = |part: fn(ColumnTest) -> f64| Vec::from_iter(tests.iter().copied().map(part));
    let (errors, column_df) = (each(ColumnTest::standard_error), each(|test| test.df));
    if !errors.iter().all(|error| error.is_normal()) {
        return Err(Error::NoVariance);
    }
    let inference = Fitted {
        kind: Kind::LeastSquares,
        estimates: of_kept(f64::NAN, &Vec::from_iter(beta.iter().map(|beta| beta / noise.sigma))),
        statistics: of_kept(f64::NAN, &each(ColumnTest::t)),
        units: of_kept(f64::NAN, &in_units(&vec![noise.sigma; beta.len()])),
        centre: Some(units.centre(noise.sigma)),
        covariance_root: noise.covariance.root.clone(),
        divisor: regression.divisor,
        df: noise.df,
        column_df: noise.has_df_by_score().then(|| of_kept(noise.df, &column_df)),
    };
    let mut kept_scores = Matrix::zeros(design.rows(), keep.len())?;
    for (to, from) in places.iter().enumerate().filter_map(|(to, from)| Some((to, (*from)?))) {
        kept_scores.col_mut(to).copy_from_slice(w.col(from));
    }

    let first_stage = regression.first_stage.as_ref().map(|(instruments, statistics)| {
        let candidates = if roles.selects_instruments() { roles.instruments.len() } else { 1 };
        let limit = least_strong_f(instruments.len(), candidates);
        FirstStage {
            instruments: units.positions(instruments),
            limit,
            is_weak: selection.is_forced || statistics.iter().any(|&f| f < limit),
            is_forced: selection.is_forced,
            statistics: of_kept(f64::NAN, statistics),
        }
    });
    let controls = regression.controls.iter().copied();
    let selected = controls.clone().map(|(j, _)| j).filter(|j| !design.covariates.contains(j));
    Ok(DoubleFit {
        estimates: of_kept(f64::NAN, &in_units(beta)),
        standard_errors: of_kept(f64::NAN, &in_units(&errors)),
        predictor: units
            .coefficients(roles.treatments.iter().copied().zip(beta.clone()).chain(controls)),
        sigma: noise.sigma * response.scaling.scale,
        selected: units.positions(&Vec::from_iter(selected)),
        first_stage,
        least_squares: !roles.selects_controls() && !roles.selects_instruments(),
        aliases: design.aliases.clone(),
        estimator: noise.covariance.estimator,
        inference,
        w: kept_scores,
        cautions: units.cautions(noise.cautions.clone()),
    })
}
