//! From R's list of settings to the core's settings and data.

use extendr_api::prelude::*;
use moce_core::average::AverageSettings;
use moce_core::marginal::MarginalSettings;
use moce_core::polygenic::LiabilitySettings;
use moce_core::sets::SearchSettings;
use moce_core::{Coding, Data, Errors, Expansion, Labels, Lambda, Method, Outcome, Result};
use moce_core::{DoubleSettings, RandomIntercept, Settings, Textbook, Values, Weighting};

use crate::values::{malformed, numbers, Fields, FromR};

impl FromR for Settings {
    fn from_r(value: &Robj) -> Result<Self> {
        settings(&Fields::from_r(value)?)
    }
}

impl FromR for SearchSettings {
    fn from_r(value: &Robj) -> Result<Self> {
        let fields = Fields::from_r(value)?;
        Ok(SearchSettings {
            errors: errors(&fields)?,
            observations: fields.read("observations")?,
            windows: fields.read("windows")?,
            uses_all_columns: fields.read("uses_all_columns")?,
            summarizes: fields.read("summarizes")?,
            predicts: fields.read("predicts")?,
        })
    }
}

impl FromR for MarginalSettings {
    fn from_r(value: &Robj) -> Result<Self> {
        let fields = Fields::from_r(value)?;
        Ok(MarginalSettings {
            errors: errors(&fields)?,
            leaves_out: fields.read("leaves_out")?,
            windows: fields.read("windows")?,
            chromosomes: fields.read("chromosomes")?,
            observations: fields.read("observations")?,
        })
    }
}

impl FromR for LiabilitySettings {
    fn from_r(value: &Robj) -> Result<Self> {
        let fields = Fields::from_r(value)?;
        Ok(LiabilitySettings {
            observations: fields.read("observations")?,
            prevalence: fields.read("prevalence")?,
            leads: fields.read("leads")?,
        })
    }
}

impl FromR for DoubleSettings {
    fn from_r(value: &Robj) -> Result<Self> {
        let fields = Fields::from_r(value)?;
        Ok(DoubleSettings {
            instruments: fields.read("instruments")?,
            errors: errors(&fields)?,
            textbook: fields.read("textbook")?,
            checks_errors: fields.read("checks_errors")?,
        })
    }
}

impl FromR for AverageSettings {
    fn from_r(value: &Robj) -> Result<Self> {
        let fields = Fields::from_r(value)?;
        Ok(AverageSettings {
            arms: fields.read("arms")?,
            among_treated: fields.read("among_treated")?,
            errors: errors(&fields)?,
        })
    }
}

/// For a routine that needs only the data.
impl FromR for () {
    fn from_r(_: &Robj) -> Result<Self> {
        Ok(())
    }
}

impl FromR for RandomIntercept {
    fn from_r(value: &Robj) -> Result<Self> {
        let fields = Fields::from_r(value)?;
        Ok(RandomIntercept { labels: fields.read("labels")?, ratio: fields.read("ratio")? })
    }
}

impl FromR for Textbook {
    fn from_r(value: &Robj) -> Result<Self> {
        match String::from_r(value)?.as_str() {
            "HC0" => Ok(Textbook::Hc0),
            "HC1" => Ok(Textbook::Hc1),
            "HC3" => Ok(Textbook::Hc3),
            "CR2" => Ok(Textbook::Cr2),
            _ => Err(malformed("")),
        }
    }
}

fn settings(fields: &Fields) -> Result<Settings> {
    Ok(Settings {
        family: fields.read("family")?,
        weighting: Weighting {
            mean: fields.read("mean_weight")?,
            count: fields.read("mean_count")?,
            design_effect: fields.read("design_effect")?,
        },
        coding: match Option::from_r(&fields.get("contrasts"))? {
            None => Coding::Plain,
            Some(contrasts) if fields.read("is_symmetric")? => Coding::EachClass { contrasts },
            Some(siblings) => Coding::Contrasts { siblings, lasso: fields.read("given_lasso")? },
        },
        lambda: match fields.get("lambda").as_str() {
            Some("1se") => Lambda::OneStandardError,
            Some("min") => Lambda::LeastError,
            Some("gcv") => Lambda::Gcv,
            _ => Lambda::Fixed(fields.read("lambda")?),
        },
        method: method(fields)?,
        calibrate: fields.read("calibrate")?,
        errors: errors(fields)?,
        textbook: fields.read("textbook")?,
        checks_errors: fields.read("checks_errors")?,
        levels: fields.read("levels")?,
        sigma: fields.read("sigma")?,
        fold_count: fields.read("nfolds")?,
        fold_of_row: fields.read("foldid")?,
        seed: seed(&fields.get("seed")),
    })
}

/// A fit whose seed is NA draws from a fixed stream.
pub fn seed(value: &Robj) -> u64 {
    f64::from_r(value).unwrap_or(0.0) as i64 as u64
}

fn method(fields: &Fields) -> Result<Method> {
    Ok(match fields.read::<String>("method")?.as_str() {
        "soft" => Method::Soft,
        "ridge" => Method::Ridge { tau: fields.read("tau")? },
        "nodewise" => Method::Nodewise { lambda: fields.read("node_lambda")? },
        "moce" | "paper" => Method::BlockRidge {
            expansion: match (fields.read("expanded")?, fields.read("size")?) {
                (Some(given), _) => Expansion::Listed(given),
                (None, Some(size)) => Expansion::Size(size),
                (None, None) => Expansion::Paper(fields.read("C")?),
            },
            tau_a: fields.read("tau_a")?,
            tau_c: fields.read("tau_c")?,
        },
        _ => return Err(malformed("method")),
    })
}

fn errors(fields: &Fields) -> Result<Errors> {
    Ok(match fields.read::<String>("errors")?.as_str() {
        "classical" => Errors::Classical,
        "robust" => Errors::Robust,
        "serial" => Errors::Serial(fields.read("lags")?),
        "clustered" => match fields.read::<Vec<Labels>>("clusters")?.as_slice() {
            [labels] => Errors::Clustered(labels.clone()),
            [first, second] => Errors::TwoWay([first.clone(), second.clone()]),
            _ => return Err(malformed("clusters")),
        },
        _ => return Err(malformed("errors")),
    })
}

/// One response, or a matrix of them, with what the settings say of the rows and columns.
pub struct DataParts {
    y: Robj,
    /// Each is empty, or has the shape of `y`.
    times: Robj,
    starts: Robj,
    offset: Vec<f64>,
    strata: Labels,
    weights: Option<Vec<f64>>,
    factors: Vec<Labels>,
    random: Option<RandomIntercept>,
    keep: Vec<usize>,
    covariates: Vec<usize>,
}

impl DataParts {
    pub fn new(y: Robj, fields: &Fields) -> Result<Self> {
        Ok(DataParts {
            y,
            times: fields.get("times"),
            starts: fields.get("starts"),
            offset: fields.read("offset")?,
            strata: fields.read("strata")?,
            weights: fields.read("weights")?,
            factors: fields.read("factors")?,
            random: Option::from_r(&fields.get("random"))?,
            keep: fields.read("keep")?,
            covariates: fields.read("covariates")?,
        })
    }

    pub fn data<'a>(&'a self, x: Values<'a>) -> Data<'a> {
        Data {
            x,
            rows: self.y.nrows(),
            weights: self.weights.as_deref(),
            factors: self.factors.clone(),
            links: None,
            random: self.random.clone(),
            keep: &self.keep,
            covariates: &self.covariates,
        }
    }

    pub fn outcomes(&self) -> Result<Vec<Outcome<'_>>> {
        let rows = self.y.nrows();
        let mut times = numbers(&self.times)?.chunks(rows);
        let mut starts = numbers(&self.starts)?.chunks(rows);
        let outcome = |y| Outcome {
            y,
            times: times.next().unwrap_or_default(),
            starts: starts.next().unwrap_or_default(),
            offset: &self.offset,
            strata: &self.strata,
        };
        Ok(numbers(&self.y)?.chunks(rows).map(outcome).collect())
    }
}
