//! The choices that make one method out of the pipeline. Columns are positions in the input.

use crate::{Dependence, Family, Labels};

/// How the lasso's penalty is chosen.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Lambda {
    OneStandardError,
    LeastError,
    Gcv,
    /// In the units of the response.
    Fixed(f64),
}

impl Lambda {
    pub(crate) fn needs_folds(self) -> bool {
        matches!(self, Lambda::OneStandardError | Lambda::LeastError)
    }
}

/// How the expanded model is filled.
#[derive(Debug, Clone, PartialEq)]
pub enum Expansion {
    Size(usize),
    /// The paper's rule, with its constant C.
    Paper(f64),
    Listed(Vec<usize>),
}

/// A tuning value of `None` takes its default.
#[derive(Debug, Clone, PartialEq)]
pub enum Method {
    Soft,
    BlockRidge { expansion: Expansion, tau_a: Option<f64>, tau_c: Option<f64> },
    Ridge { tau: Option<f64> },
    Nodewise { lambda: Option<f64> },
}

/// The indicator of a factor's level, up to a constant, as a sum of the factor's columns.
#[derive(Debug, Clone, PartialEq)]
pub struct Level {
    pub columns: Vec<usize>,
    pub weights: Vec<f64>,
}

/// How the columns stand for the predictors.
#[derive(Debug, Clone, PartialEq)]
pub enum Coding {
    Plain,
    /// A predictor has a column for each class. Those add up to nothing, and yet all stay, so that
    /// the lasso treats the classes alike. They stand for one fewer `contrasts`.
    EachClass {
        contrasts: usize,
    },
    /// A predictor has a column for each class but the reference, side by side. An effect on the
    /// reference is spread over these `siblings`, where a lasso would miss it. So the `lasso` is
    /// that of `EachClass`, and the siblings are estimated together. Without one, the fit must be
    /// by maximum likelihood.
    Contrasts {
        siblings: usize,
        lasso: Option<GivenLasso>,
    },
}

/// Coefficients in the units of the input.
#[derive(Debug, Clone, PartialEq)]
pub struct GivenLasso {
    pub lambda: f64,
    pub columns: Vec<usize>,
    pub beta: Vec<f64>,
    /// The columns that separate the outcomes.
    pub separating: Vec<usize>,
}

impl Coding {
    pub(crate) fn siblings(&self) -> usize {
        match self {
            Coding::Contrasts { siblings, .. } => *siblings,
            _ => 1,
        }
    }

    /// How many coefficients a predictor has.
    pub(crate) fn contrasts(&self) -> usize {
        match self {
            Coding::EachClass { contrasts } => *contrasts,
            _ => self.siblings(),
        }
    }

    pub(crate) fn lasso(&self) -> Option<&GivenLasso> {
        match self {
            Coding::Contrasts { lasso, .. } => lasso.as_ref(),
            _ => None,
        }
    }

    /// Whether the fit may be of all the columns at once, less those that others add up to.
    pub(crate) fn may_fit_all(&self) -> bool {
        matches!(self, Coding::Plain | Coding::Contrasts { lasso: None, .. })
    }
}

/// What the covariance of the errors may be.
#[derive(Debug, Clone, PartialEq)]
pub enum Errors {
    Classical,
    /// Independent, with unequal variances.
    Robust,
    Clustered(Labels),
    TwoWay([Labels; 2]),
    /// The number of lags, if it is given.
    Serial(Option<usize>),
}

/// A sandwich as the textbooks define it, in place of the default. With clusters, `Hc0` and `Hc1`
/// are also known as CR0 and CR1, and with lags `Hc1` is the usual Newey–West estimator.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Textbook {
    Hc0,
    Hc1,
    Hc3,
    Cr2,
}

impl Errors {
    pub fn are_independent(&self) -> bool {
        matches!(self, Errors::Classical | Errors::Robust)
    }

    /// Which rows a lasso's plain sandwich sums. A series is cut into runs of √n `rows`, which
    /// serve as clusters.
    pub fn in_clusters(&self, rows: usize) -> Dependence {
        match self {
            Errors::Clustered(labels) => Dependence::clusters(labels.clone()),
            Errors::TwoWay(ways) => Dependence::two_way(ways.clone()),
            Errors::Serial(_) => {
                Dependence::clusters((0..rows).map(|i| i / rows.isqrt()).collect())
            }
            _ => Dependence::None,
        }
    }

    /// The same errors in only these `rows`, with the clusters numbered anew.
    pub(crate) fn on_rows(&self, rows: &[usize]) -> Errors {
        let part = |labels: &Labels| {
            let own = Vec::from_iter(rows.iter().map(|&row| labels[row]));
            crate::column_test::crossed(&own, &own)
        };
        match self {
            Errors::Clustered(labels) => Errors::Clustered(part(labels)),
            Errors::TwoWay(ways) => Errors::TwoWay(ways.each_ref().map(part)),
            other => other.clone(),
        }
    }

    /// Each way in which the rows are clustered.
    pub fn clusters(&self) -> Vec<&Labels> {
        match self {
            Errors::Clustered(labels) => vec![labels],
            Errors::TwoWay(ways) => ways.iter().collect(),
            _ => Vec::new(),
        }
    }
}

/// What the rows' weights mean to a likelihood. Frequency weights count a row many times. The scale
/// of sampling weights means nothing.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Weighting {
    pub mean: f64,
    /// How many times the mean row counts.
    pub count: f64,
    /// What unequal sampling weights multiply a variance by (Kish, 1965).
    pub design_effect: f64,
}

impl Weighting {
    /// The family's own dispersion, at weights of mean 1.
    pub fn nominal(self) -> f64 {
        self.design_effect / self.count
    }
}

#[derive(Debug, Clone)]
pub struct Settings {
    pub family: &'static Family,
    pub weighting: Weighting,
    pub coding: Coding,
    pub lambda: Lambda,
    pub method: Method,
    pub calibrate: bool,
    pub errors: Errors,
    pub textbook: Option<Textbook>,
    /// Whether to report a departure from classical errors.
    pub checks_errors: bool,
    /// The levels of factors that have no column of their own. Those checks look at them too.
    pub levels: Vec<Level>,
    /// The error's standard deviation at the mean weight, if known.
    pub sigma: Option<f64>,
    pub fold_count: usize,
    /// Each row's fold, numbered from zero without gaps. It overrides `fold_count`.
    pub fold_of_row: Option<Vec<usize>>,
    pub seed: u64,
}

impl Settings {
    /// Whether a partial likelihood's sandwich is that of Lin and Wei (1989), which sums the score
    /// residuals. The others need each row's leverage, and take the working linear model's.
    pub(crate) fn sums_score_residuals(&self) -> bool {
        self.textbook.is_some_and(|named| named != Textbook::Cr2)
    }
}
