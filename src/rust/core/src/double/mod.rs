//! Post-double-selection (Belloni, Chernozhukov and Hansen, 2014), with or without instruments.
//!
//! `selection` chooses the controls and the instruments, `regression` fits the kept columns with
//! them, and `anderson_rubin` gives a confidence set that holds however weak the instruments are.

mod anderson_rubin;
mod regression;
mod selection;

use crate::linalg::Matrix;
use crate::standardize::{Design, Response};
use crate::{Alias, Caution, Centre, Data, Error, Errors, Fitted, Kind, Result};
pub use anderson_rubin::anderson_rubin_set;
use regression::Regression;
use selection::{Roles, Selection};

#[derive(Debug, Clone)]
pub struct DoubleSettings {
    /// Sorted positions in the input. If there are any, the kept columns are endogenous.
    pub instruments: Vec<usize>,
    pub errors: Errors,
}

/// Columns are positions in the input.
#[derive(Debug, Clone)]
pub struct DoubleFit {
    /// These three have an entry for every column. Only kept columns have estimates.
    pub estimates: Vec<f64>,
    pub standard_errors: Vec<f64>,
    pub predictor: Vec<f64>,
    pub sigma: f64,
    /// The controls of the final regression, without the covariates.
    pub selected: Vec<usize>,
    pub first_stage: Option<FirstStage>,
    /// Whether any lasso was run.
    pub has_selection: bool,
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
    /// How many instruments they were selected from, unless all were taken.
    pub candidates: Option<usize>,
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
    let regression = Regression::new(&roles, &selection, &response.values)?;
    report(&roles, &selection, &regression, &response, keep)
}

/// Takes the results back to the units and positions of the input, where the kept columns are at
/// `keep`. One that was set aside gets NaN, and zeros in W.
fn report(
    roles: &Roles,
    selection: &Selection,
    regression: &Regression,
    response: &Response,
    keep: &[usize],
) -> Result<DoubleFit> {
    let (design, Regression { noise, w, beta, .. }) = (roles.design, regression);
    let positions = |columns: &[usize]| {
        let mut positions = Vec::from_iter(columns.iter().map(|&j| design.positions[j]));
        positions.sort_unstable();
        positions
    };
    let by_column = |absent: f64, values: &mut dyn Iterator<Item = (usize, f64)>| {
        let mut all = vec![absent; design.given_cols()];
        values.for_each(|(j, value)| all[design.positions[j]] = value);
        all
    };
    let in_units =
        |(j, value): (usize, f64)| (j, value * response.scaling.scale / design.scalings[j].scale);
    let treatments = || roles.treatments.iter().copied();
    let of_treatments =
        |values: &[f64]| by_column(f64::NAN, &mut treatments().zip(values.to_vec()).map(in_units));
    let kept = positions(&roles.treatments);
    let places = Vec::from_iter(keep.iter().map(|position| kept.binary_search(position).ok()));
    let of_kept = |absent: f64, values: &[f64]| {
        Vec::from_iter(places.iter().map(|place| place.map_or(absent, |k| values[k])))
    };

    let scores = || w.data().chunks(design.rows());
    let errors = Vec::from_iter(scores().map(|w| noise.standard_error(w)));
    if !errors.iter().all(|error| error.is_normal()) {
        return Err(Error::NoVariance);
    }
    let column_df = scores().map(|w| noise.df_of(w)).collect::<Result<Vec<_>>>()?;
    let statistics = Vec::from_iter(beta.iter().zip(&errors).map(|(beta, error)| beta / error));
    let units = Vec::from_iter(treatments().map(|j| in_units((j, noise.sigma)).1));
    let inference = Fitted {
        kind: Kind::LeastSquares,
        estimates: of_kept(f64::NAN, &Vec::from_iter(beta.iter().map(|beta| beta / noise.sigma))),
        statistics: of_kept(f64::NAN, &statistics),
        units: of_kept(f64::NAN, &units),
        centre: Some(Centre {
            x: by_column(0.0, &mut design.scalings.iter().map(|one| one.centre).enumerate()),
            y: response.scaling.centre,
            unit: noise.sigma * response.scaling.scale,
        }),
        covariance_root: noise.covariance.root.clone(),
        divisor: regression.divisor,
        df: noise.df,
        column_df: noise.has_df_by_score().then(|| of_kept(noise.df, &column_df)),
    };
    let mut kept_scores = Matrix::zeros(design.rows(), keep.len())?;
    for (to, from) in places.iter().enumerate().filter_map(|(to, from)| Some((to, (*from)?))) {
        kept_scores.col_mut(to).copy_from_slice(w.col(from));
    }

    let first_stage = regression.first_stage.as_ref().map(|(instruments, statistics)| FirstStage {
        instruments: positions(instruments),
        candidates: roles.selects_instruments().then_some(roles.instruments.len()),
        is_forced: selection.is_forced,
        statistics: of_kept(f64::NAN, statistics),
    });
    let controls = regression.controls.iter().copied();
    let selected = controls.clone().map(|(j, _)| j).filter(|j| !design.covariates.contains(j));
    Ok(DoubleFit {
        estimates: of_treatments(beta),
        standard_errors: of_treatments(&errors),
        predictor: by_column(
            0.0,
            &mut treatments().zip(beta.clone()).chain(controls).map(in_units),
        ),
        sigma: noise.sigma * response.scaling.scale,
        selected: positions(&Vec::from_iter(selected)),
        first_stage,
        has_selection: roles.selects_controls() || roles.selects_instruments(),
        aliases: design.aliases.clone(),
        estimator: noise.covariance.estimator,
        inference,
        w: kept_scores,
        cautions: noise.cautions.iter().map(|one| one.clone().placed(&design.positions)).collect(),
    })
}
