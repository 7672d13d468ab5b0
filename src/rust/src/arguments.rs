//! From R's lists to the core's settings, and to the parts of a fit that its tests need.

use extendr_api::prelude::*;
use moce_core::infer::{Candidates, Implied, Inference, NullLaw, ScoreMatrix};
use moce_core::{
    CovarianceRoot, Family, Matrix, MixedModel, OmittedVariance, Outcome, Tails, Values,
};
use moce_core::{
    Data, Dispersions, Errors, Expansion, Lambda, Likelihood, Method, Result, Settings, Weighting,
};
use moce_core::{Dependence, Labels, ResidualLaw, Summand};

use crate::predictors::SourceParts;
use crate::values::{factors, groups, malformed, matrix, numbers, positions, Fields};

/// `limits` has a vector for each of the `lists`.
pub fn candidates(lists: &Robj, limits: &List) -> Result<Vec<Candidates>> {
    let pair = |(columns, limits)| Ok(Candidates { columns, limits: numbers(&limits)?.to_vec() });
    groups(lists)?.into_iter().zip(limits.values()).map(pair).collect()
}

/// What the settings say of the rows and columns of x.
pub struct DataParts {
    weights: Option<Vec<f64>>,
    factors: Vec<Labels>,
    keep: Vec<usize>,
    covariates: Vec<usize>,
}

impl DataParts {
    pub fn new(fields: &Fields) -> Result<Self> {
        Ok(DataParts {
            weights: fields.vector("weights"),
            factors: factors(fields)?,
            keep: positions(&fields.get("keep"))?,
            covariates: positions(&fields.get("covariates"))?,
        })
    }

    pub fn data<'a>(&'a self, x: Values<'a>, rows: usize) -> Data<'a> {
        Data {
            x,
            rows,
            weights: self.weights.as_deref(),
            factors: self.factors.clone(),
            links: None,
            keep: &self.keep,
            covariates: &self.covariates,
        }
    }
}

fn weighting(fields: &Fields) -> Result<Weighting> {
    Ok(Weighting {
        mean: fields.number("mean_weight")?,
        count: fields.number("mean_count")?,
        design_effect: fields.number("design_effect")?,
    })
}

fn family(fields: &Fields) -> Result<&'static Family> {
    Family::named(fields.get("family").as_str().ok_or_else(|| malformed("family"))?)
}

/// The labels of the clusters, which are a matrix if there are two ways.
fn ways(fields: &Fields) -> Result<Vec<Labels>> {
    let labels = fields.get("clusters");
    Ok(positions(&labels)?.chunks(labels.nrows().max(1)).map(<[_]>::to_vec).collect())
}

pub fn settings(fields: &Fields) -> Result<Settings> {
    let optional_positions = |name: &str| {
        let value = fields.get(name);
        (!value.is_null()).then(|| positions(&value)).transpose()
    };
    let expansion = || match (optional_positions("expanded")?, fields.optional("size")) {
        (Some(given), _) => Ok(Expansion::Listed(given)),
        (None, Some(size)) => Ok(Expansion::Size(size as usize)),
        (None, None) => fields.number("C").map(Expansion::Paper),
    };
    Ok(Settings {
        family: family(fields)?,
        weighting: weighting(fields)?,
        lambda: match fields.get("lambda").as_str() {
            Some("1se") => Lambda::OneStandardError,
            Some("min") => Lambda::LeastError,
            Some("gcv") => Lambda::Gcv,
            _ => Lambda::Fixed(fields.number("lambda")?),
        },
        method: match fields.get("method").as_str() {
            Some("soft") => Method::Soft,
            Some("ridge") => Method::Ridge { tau: fields.optional("tau") },
            Some("nodewise") => Method::Nodewise { lambda: fields.optional("node_lambda") },
            _ => Method::BlockRidge {
                expansion: expansion()?,
                tau_a: fields.optional("tau_a"),
                tau_c: fields.optional("tau_c"),
            },
        },
        calibrate: fields.flag("calibrate")?,
        errors: match fields.get("errors").as_str() {
            Some("robust") => Errors::Robust,
            Some("HC1") => Errors::Hc1,
            Some("HC3") => Errors::Hc3,
            Some("clustered") => match ways(fields)?.try_into() {
                Ok(both) => Errors::TwoWay(both),
                Err(_) => Errors::Clustered(positions(&fields.get("clusters"))?),
            },
            Some("serial") => Errors::Serial(fields.optional("lags").map(|lags| lags as usize)),
            _ => Errors::Classical,
        },
        sigma: fields.optional("sigma"),
        fold_count: fields.count("nfolds")?,
        fold_of_row: optional_positions("foldid")?,
        seed: fields.seed(),
    })
}

/// One response, or a matrix of them, and what the settings add to it.
pub struct OutcomeParts {
    y: Robj,
    /// Each is empty, or has the shape of `y`.
    times: Robj,
    starts: Robj,
    offset: Robj,
    strata: Labels,
}

impl OutcomeParts {
    pub fn new(y: Robj, fields: &Fields) -> Result<Self> {
        let [times, starts, offset] = ["times", "starts", "offset"].map(|name| fields.get(name));
        Ok(OutcomeParts { y, times, starts, offset, strata: positions(&fields.get("strata"))? })
    }

    pub fn outcomes(&self) -> Result<Vec<Outcome<'_>>> {
        let (rows, offset) = (self.y.nrows(), numbers(&self.offset)?);
        let mut times = numbers(&self.times)?.chunks(rows);
        let mut starts = numbers(&self.starts)?.chunks(rows);
        let outcome = |y| Outcome {
            y,
            times: times.next().unwrap_or_default(),
            starts: starts.next().unwrap_or_default(),
            offset,
            strata: &self.strata,
        };
        Ok(numbers(&self.y)?.chunks(rows).map(outcome).collect())
    }
}

/// What the null models of a family's soft fit need.
pub struct NullParts {
    fields: Fields,
    outcome: OutcomeParts,
}

impl NullParts {
    pub fn new(mixed_model: &Robj) -> Result<Option<Self>> {
        let null = Fields::new(mixed_model)?.get("null");
        if null.is_null() {
            return Ok(None);
        }
        let fields = Fields::new(&null)?;
        Ok(Some(NullParts { outcome: OutcomeParts::new(fields.get("y"), &fields)?, fields }))
    }

    pub fn law(&self) -> Result<(Box<dyn Likelihood + '_>, Dispersions)> {
        let (fields, weights) = (&self.fields, self.fields.vector("weights"));
        let outcome = self.outcome.outcomes()?.pop().ok_or_else(|| malformed("y"))?;
        let dispersions =
            Dispersions { nominal: fields.number("nominal")?, fitted: fields.number("fitted")? };
        Ok((family(fields)?.likelihood(outcome, weights.as_deref())?, dispersions))
    }
}

fn tails(value: &Robj) -> Result<Tails> {
    let fields = Fields::new(value)?;
    let vector = |name: &str| fields.vector(name).ok_or_else(|| malformed(name));
    let Some(law) = fields.get("law").as_str().map(moce_core::law_named).transpose()? else {
        let law = ResidualLaw::new(vector("residuals")?);
        return Ok(Tails::Residuals { law, suspects: positions(&fields.get("suspects"))? });
    };
    Ok(Tails::Family { law, means: vector("means")?, trials: vector("trials")? })
}

fn covariance_root(fields: &Fields) -> Result<CovarianceRoot> {
    let (mut ways, root) = (ways(fields)?, fields.get("root"));
    let dependence = match (fields.optional("lags"), ways.pop(), ways.pop()) {
        _ if !root.is_null() => Dependence::Root(matrix(&root)?.to_matrix()?),
        (Some(lags), ..) => {
            Dependence::Serial { lags: lags as usize, persistence: fields.number("persistence")? }
        }
        (_, Some(second), Some(first)) => Dependence::two_way([first, second]),
        (_, Some(labels), _) => Dependence::clusters(labels),
        _ => Dependence::None,
    };
    Ok(CovarianceRoot {
        spreads: fields.vector("row_spreads"),
        lift: fields.vector("lift"),
        dependence,
    })
}

/// The mean of a fit's predictor, and its terms.
pub fn predictor(value: &Robj) -> Result<(f64, impl Iterator<Item = Summand>)> {
    let fields = Fields::new(value)?;
    let vector = |name: &str| fields.vector(name).unwrap_or_default();
    let parts = positions(&fields.get("columns"))?.into_iter().zip(vector("centres"));
    let term = |((column, centre), coefficient)| Summand { column, centre, coefficient };
    Ok((fields.number("mean")?, parts.zip(vector("beta")).map(term)))
}

pub fn mixed_model(value: &Robj) -> Result<MixedModel> {
    let fields = Fields::new(value)?;
    let vector = |name: &str| fields.vector(name).unwrap_or_default();
    let model = positions(&fields.get("model"))?;
    Ok(MixedModel {
        covariance: Matrix::from_columns(model.len(), vector("covariance")),
        model,
        variances: vector("variances"),
        proxy_variances: vector("claimed"),
        next_columns: positions(&fields.get("guards"))?
            .into_iter()
            .zip(vector("guard_variances"))
            .collect(),
        lengths: vector("lengths"),
        model_inflations: vector("search_factors"),
        // Format 2 has neither this nor leads.
        outside_correction: fields.optional("outside_gain").unwrap_or(1.0),
        omitted: OmittedVariance {
            typical: fields.number("typical_leak")?,
            weight: fields.number("leak_weight")?,
        },
        leads: positions(&fields.get("leads"))?,
        response: vector("response"),
        working_roots: vector("working_roots"),
    })
}

/// What gives the columns of W that a fit does not store.
struct ImpliedParts {
    stored: Vec<usize>,
    operator: Robj,
    factors: Robj,
    source: SourceParts,
}

impl ImpliedParts {
    fn new(value: &Robj) -> Result<Self> {
        let fields = Fields::new(value)?;
        Ok(ImpliedParts {
            stored: positions(&fields.get("stored"))?,
            operator: fields.get("operator"),
            factors: fields.get("factors"),
            source: SourceParts::new(&fields.get("source"))?,
        })
    }

    fn implied(&self) -> Result<Implied<'_>> {
        Ok(Implied {
            places: self.stored.iter().copied().zip(0..).collect(),
            operator: matrix(&self.operator)?,
            factors: numbers(&self.factors)?,
            source: self.source.source()?,
        })
    }
}

/// The parts of a fit that inference borrows.
pub struct FitParts {
    w: Robj,
    implied: Option<ImpliedParts>,
    estimates: Robj,
    covariance_root: CovarianceRoot,
    pub tails: Vec<Tails>,
    column_df: Vec<f64>,
    fitted_space: Robj,
    divisor: f64,
    df: f64,
    pub seed: u64,
}

impl FitParts {
    pub fn new(value: &Robj) -> Result<Self> {
        let fields = Fields::new(value)?;
        let implied = fields.get("implied");
        Ok(FitParts {
            w: fields.get("w"),
            implied: (!implied.is_null()).then(|| ImpliedParts::new(&implied)).transpose()?,
            estimates: fields.get("estimates"),
            covariance_root: covariance_root(&fields)?,
            tails: fields
                .get("tails")
                .as_list()
                .map_or(Ok(Vec::new()), |all| all.values().map(|one| tails(&one)).collect())?,
            column_df: fields.vector("column_df").unwrap_or_default(),
            fitted_space: fields.get("fitted_space"),
            divisor: fields.number("divisor")?,
            df: fields.number("df")?,
            seed: fields.seed(),
        })
    }

    /// Lends the fit to `work`.
    pub fn with_inference<T>(&self, work: impl FnOnce(Inference) -> Result<T>) -> Result<T> {
        let implied = self.implied.as_ref().map(ImpliedParts::implied).transpose()?;
        work(Inference {
            w: ScoreMatrix { stored: matrix(&self.w)?, implied: implied.as_ref() },
            estimates: numbers(&self.estimates)?,
            covariance_root: &self.covariance_root,
            df: self.df,
            column_df: &self.column_df,
        })
    }

    pub fn estimated_noise(&self) -> Result<NullLaw<'_>> {
        let fitted_space = matrix(&self.fitted_space)?;
        Ok(NullLaw::EstimatedNoise { fitted_space, divisor: self.divisor })
    }
}
