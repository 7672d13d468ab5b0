//! The one place where a fit crosses between R and the core. R stores these lists as they come, so
//! a change here is a new format of saved fits.

use extendr_api::prelude::*;
use moce_core::infer::{Implied, Inference, ScoreMatrix};
use moce_core::{
    law_named, Centre, CovarianceRoot, Dependence, Dispersions, Family, Fitted, Kind, Labels, Law,
    MixedModel, Observations, OmittedVariance, ResidualLaw, Result, SoftFit, Source, Tails,
};

use crate::predictors::SourceParts;
use crate::values::{cases, convert, list_of, record};
use crate::values::{integers, malformed, matrix, numbers, Fields, FromR, ToR};

record!(both Fitted {
    kind, estimates, statistics, units, centre, covariance_root, divisor, df, column_df
});
record!(both Centre { x, y, unit });
cases!(Kind: LeastSquares, Soft(soft), Debiased { fitted_space, is_noise_known });
record!(both SoftFit { mixed_model, tails, observations });
record!(both MixedModel {
    model, covariance, variances, proxy_variances, next_columns, lengths, model_inflations,
    outside_correction, omitted, leads, response, working_roots
});
record!(both OmittedVariance { typical, weight });
record!(both Observations { family, y, times, starts, offset, strata, weights, dispersions });
record!(both Dispersions { nominal, fitted });
record!(both CovarianceRoot { spreads, dependence, unmeasured });
cases!(Dependence:
    None, Clusters { labels, count }, TwoWay { labels, counts }, Root(root),
    Serial { lags, persistence }
);
cases!(Tails: Family { law, means, trials }, Residuals { law, suspects });
list_of!(Tails);

convert!(&'static Family, |family| family.name, |name| Family::named(&String::from_r(name)?));
convert!(&'static dyn Law, |law| law.name(), |name| law_named(&String::from_r(name)?));
convert!(ResidualLaw, |law| law.residuals, |value| FromR::from_r(value).map(ResidualLaw::new));
convert!([Labels; 3], |all| Vec::from(all).to_r(), |value| {
    Vec::<Labels>::from_r(value)?.try_into().map_err(|_| malformed(""))
});
convert!([usize; 3], |all| all.map(|count| count as i32), |value| {
    let counts = Vec::from_iter(integers(value)?.iter().map(|&count| count as usize));
    counts.try_into().map_err(|_| malformed(""))
});
convert!(
    Vec<(usize, f64)>,
    |pairs| {
        let (columns, values): (Vec<usize>, Vec<f64>) = pairs.into_iter().unzip();
        list!(columns = columns.to_r(), values = values)
    },
    |value| {
        let fields = Fields::from_r(value)?;
        let (columns, values): (Vec<usize>, Vec<f64>) =
            (fields.read("columns")?, fields.read("values")?);
        Ok(columns.into_iter().zip(values).collect())
    }
);

/// A fit as R hands it back. W and the source are borrowed, since they may be large.
pub struct FitParts {
    fitted: Fitted,
    w: Robj,
    /// The columns that `w` stores, and the operator, factors and mixing that give the others.
    implied: Option<(Vec<usize>, [Robj; 3])>,
    source: Option<SourceParts>,
}

impl FromR for FitParts {
    fn from_r(value: &Robj) -> Result<Self> {
        let fields = Fields::from_r(value)?;
        let implied = |of: Fields| {
            Ok((of.read("columns")?, ["operator", "factors", "mixing"].map(|name| of.get(name))))
        };
        Ok(FitParts {
            fitted: Fitted::from_r(value)?,
            w: fields.get("w"),
            implied: fields.read::<Option<Fields>>("implied")?.map(implied).transpose()?,
            source: fields.read("source")?,
        })
    }
}

impl FitParts {
    pub fn source(&self) -> Result<Source<'_>> {
        self.source.as_ref().ok_or_else(|| malformed("source"))?.source()
    }

    /// The source, but only if the fit is soft. No other kind reads x in a test.
    pub fn soft_source(&self) -> Result<Option<Source<'_>>> {
        self.fitted.soft().map(|_| self.source()).transpose()
    }

    /// Lends the fit to `work`.
    pub fn lend<T>(&self, work: impl FnOnce(Inference) -> Result<T>) -> Result<T> {
        let implied = self.implied.as_ref().map(|(columns, [operator, factors, mixing])| {
            Ok(Implied {
                places: columns.iter().copied().zip(0..).collect(),
                operator: matrix(operator).map_err(|_| malformed("operator"))?,
                factors: numbers(factors).map_err(|_| malformed("factors"))?,
                mixing: numbers(mixing).map_err(|_| malformed("mixing"))?,
                source: self.source()?,
            })
        });
        let (stored, implied) =
            (matrix(&self.w).map_err(|_| malformed("w"))?, implied.transpose()?);
        work(Inference::new(ScoreMatrix { stored, implied: implied.as_ref() }, &self.fitted)?)
    }
}
