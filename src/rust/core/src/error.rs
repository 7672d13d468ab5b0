//! Why a computation gave no result. The caller words the message.

#[derive(Debug, Clone, PartialEq)]
pub enum Error {
    Interrupted,
    OutOfMemory {
        bytes: f64,
    },
    FileUnreadable {
        path: String,
        cause: String,
    },
    /// The file no longer has the size or the contents that it had when it was first read.
    FileChanged {
        path: String,
    },
    /// Every column is constant, or a covariate, or explained by those.
    NoColumns,
    ConstantResponse,
    /// The absorbed effects leave no room to estimate the noise.
    TooManyLevels,
    /// The absorbed effects explain every column that varies.
    ColumnsAbsorbed,
    ResponseAbsorbed,
    /// The columns fit all the groups' means, or all that varies within them.
    VariancesConfounded,
    /// No matched set has both a case and a control.
    NoMixedStratum,
    /// The conditional likelihood would take too long.
    StrataTooLarge,
    /// No column varies among the rows that a partial likelihood compares.
    NothingCompared,
    /// A value, or the range of the column at this position, is not finite.
    NonFiniteColumn {
        column: usize,
    },
    NonFiniteResponse,
    /// The kept columns leave no room to estimate the noise.
    TooManyKept {
        limit: usize,
    },
    /// The listed and the selected columns together leave no room to estimate the noise.
    TooManyExpanded {
        limit: usize,
    },
    /// Double selection chose so many controls that none of the rows is left for the noise.
    TooManySelected,
    /// The selected controls and the other kept columns explain a kept column.
    KeptExplained,
    /// The instruments have less rank than the kept columns, given the controls.
    TooFewInstruments,
    /// The sandwich of a kept column is zero.
    NoVariance,
    /// The controls tell which arm a row is in, in this subgroup or in all.
    NoOverlap {
        subgroup: Option<usize>,
    },
    /// The outcome has no residual in either arm of this subgroup.
    UniformOutcome {
        subgroup: usize,
    },
    /// The given λ saturates the model; `smallest` is the last one that does not.
    LambdaTooSmall {
        smallest: f64,
    },
    NotConverged,
    /// A numerical failure, where the largest weight is this many times the least.
    UnevenWeights {
        ratio: f64,
    },
    NotInvertible,
    /// A matrix could not be inverted, and a larger ridge from the user would help.
    RidgeTooSmall,
    SingularCovariance,
    /// A matrix of correlations is far from positive definite.
    NotCorrelations,
    /// A response's window has no column that varies, but for covariates.
    EmptyWindow,
    /// The effects in some z statistics would explain more than all of the trait's variance.
    TooFewSamples,
    /// A value from the caller lacks this field, or has it in the wrong type or length.
    Malformed {
        field: String,
    },
    /// A panic, or a failure to start threads.
    Internal(String),
}

/// With a larger ratio of weights, a few rows dominate the fit.
const MOST_EVEN: f64 = 1e4;

impl Error {
    /// Passes on an error that would end any other work too, and keeps any other as the result.
    pub fn unless_fatal<T>(result: Result<T>) -> Result<Result<T>> {
        match result {
            Err(error) if error.is_fatal() => Err(error),
            result => Ok(result),
        }
    }

    /// Whether it ends the work on every response, and not just on the one that met it.
    pub(crate) fn is_fatal(&self) -> bool {
        matches!(
            self,
            Error::Interrupted
                | Error::OutOfMemory { .. }
                | Error::FileChanged { .. }
                | Error::FileUnreadable { .. }
        )
    }

    /// For a step whose ridge the user can set.
    pub(crate) fn of_ridge(self) -> Self {
        match self {
            Error::NotInvertible => Error::RidgeTooSmall,
            other => other,
        }
    }

    /// Blames a numerical failure on very uneven `weights`, which make columns nearly collinear.
    pub(crate) fn under(self, weights: Option<&[f64]>) -> Self {
        let all = weights.unwrap_or_default().iter().copied();
        let ratio = all.clone().fold(0.0, f64::max) / all.fold(f64::INFINITY, f64::min);
        match self {
            Error::NotConverged | Error::NotInvertible if ratio > MOST_EVEN => {
                Error::UnevenWeights { ratio }
            }
            other => other,
        }
    }
}

pub type Result<T> = std::result::Result<T, Error>;
