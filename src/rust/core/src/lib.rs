//! The Method of Contraction-Expansion: inference for every coefficient of a sparse linear model.
//!
//! Every method runs the same steps, and each is a module that uses only those before it:
//! `standardize`, `contract`, `expand`, `score`, `noise`, `debias`. `recipe` lists them for each
//! kind of fit, and `linearize` first makes a linear model of any other `family`.
//! Each test of a single column goes through `column_test`.
//! [`fit`] and [`scan`] run them, and [`infer`] tests hypotheses on what a fit returns.
//! [`double_selection`] estimates only the kept columns, and so needs no scores for the others.

#![deny(unsafe_code)]

pub mod average;
mod brent;
mod caution;
mod column_test;
mod contract;
mod debias;
mod distributions;
mod double;
mod error;
mod expand;
mod family;
mod fit;
mod fitted;
mod given;
pub mod infer;
mod inflation;
mod linalg;
mod linearize;
pub mod marginal;
mod memory;
mod noise;
pub mod polygenic;
mod random;
mod recipe;
mod report;
mod rows;
mod saddlepoint;
mod scan;
mod score;
pub mod sets;
mod settings;
mod standardize;
pub mod storage;
pub mod task;
mod tuning;

pub use caution::{Caution, Departure};
pub use column_test::{CovarianceRoot, Dependence, ResidualLaw, Tails};
pub use debias::CompactScores;
pub use double::{anderson_rubin_set, double_selection, DoubleFit, DoubleSettings, FirstStage};
pub use error::{Error, Result};
pub use family::{law_named, Family, Law, Outcome};
pub use fit::fit;
pub use fitted::{Centre, Fitted, Kind, Misfit, Observations, SoftFit};
pub use given::{Given, Regressions, Summand, Survey};
pub use inflation::OmittedVariance;
pub use linalg::{are_complete, Matrix, Readable, View};
pub use noise::Dispersions;
pub use recipe::{lasso_alone, variance_ratio};
pub use report::{Fit, LassoSummary, LikelihoodSummary, PathSummary};
pub use scan::{scan, Scan, Scanned};
pub use score::MixedModel;
pub use settings::{
    Coding, Errors, Expansion, GivenLasso, Lambda, Level, Method, Settings, Textbook, Weighting,
};
pub use standardize::{
    level_effects, Alias, Data, Labels, RandomIntercept, Reason, Source, Values,
};
