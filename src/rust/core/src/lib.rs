//! The Method of Contraction-Expansion: inference for every coefficient of a sparse linear model.
//!
//! Every method runs one pipeline, and each step is a module that uses only those before it:
//! `standardize`, `contract`, `expand`, `score`, `debias`. [`fit`] and [`scan`] drive them, and
//! [`infer`] tests hypotheses on what a fit returns.

#![deny(unsafe_code)]

mod contract;
mod debias;
mod error;
mod expand;
mod fit;
pub mod infer;
mod linalg;
mod pipeline;
mod random;
mod scan;
mod score;
mod settings;
mod standardize;
pub mod task;

pub use error::{Error, Result};
pub use fit::{fit, Fit, PathSummary};
pub use linalg::{Matrix, View};
pub use pipeline::Caution;
pub use scan::{scan, Scan, Scanned};
pub use settings::{Expansion, Lambda, ScoreKind, Settings};
pub use standardize::{Alias, Data, Reason};
