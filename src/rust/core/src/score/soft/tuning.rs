//! The soft method's constants. Each was chosen by simulation, on all the cells of the study at once.
//!
//! Several grow with the load: the number of selected columns times log p, over the rows. Near zero
//! the lasso has surely found the true model, and near one it surely has not.

use crate::{Errors, Family, Settings};

/// A column that the model nearly explains is taken to have this share of its own.
pub const LEAST_SHARE: f64 = 0.01;

/// The variance of all the weak effects together, over σ². A loaded model has missed more of them.
pub fn weak_variance(load: f64) -> f64 {
    1.0 + load
}

/// Only a column of the model with a larger |t| has an effect to lose to a look-alike.
pub const STRONG_T: f64 = 2.5;

/// A perfect copy, with even odds, then has the whole squared effect as its variance.
pub const CHANCE_WEIGHT: f64 = 2.0;

/// The most that the chances of one column's look-alikes add up to. Without a bound they grow with
/// the number of columns, and so does every standard error.
pub const MOST_CHANCES: f64 = 12.0;

/// How many times the next column to enter counts. Less lets its effect leak into its neighbours.
pub const ENTRANT_WEIGHT: f64 = 2.0;

/// How many of the likeliest entrants a group's test is guarded against, and how many more times
/// their leak then counts. A group of a missed effect's neighbours is otherwise rejected for it.
pub const GUARDED_ENTRANTS: usize = 10;
pub const ENTRANT_GUARD: f64 = 4.0;

/// The share of a leak that counts even where σ̂ seems to hold it. `tied` is the share of columns
/// in short dependencies, among which a wrong model leaves no trace in the residuals.
pub fn leak_weight(load: f64, tied: f64) -> f64 {
    load * (0.25 + 100.0 * tied).min(4.0)
}

/// How much the lasso's search counts, which depends on where the noise's size comes from.
#[derive(Clone, Copy)]
pub struct Search {
    /// The powers of the stretch that multiply the variances of the model's columns.
    pub selected: f64,
    pub kept: f64,
    /// The power that multiplies the squared statistics of the others.
    pub outside: f64,
    least_tempering: f64,
    /// What multiplies the variance of the weak effects.
    pub weak_share: f64,
}

impl Search {
    /// An estimated σ̂ holds the lasso's shrinkage, which leaves the statistics outside the model too
    /// small. A sandwich, whose residuals are a smaller model's, already covers for most of the
    /// search in it. Where the family fixes the noise, the stretch overstates what the search did.
    pub fn new(settings: &Settings) -> Self {
        let (selected, kept, outside, least_tempering) = match settings.family {
            Family::Gaussian if settings.errors == Errors::Classical => (0.5, 1.0, 1.0, 1.0),
            Family::Gaussian => (0.0, 0.5, 1.0, 1.0),
            Family::Binomial { is_quasi: false } => (0.25, 1.0, 0.0, 1.0),
            Family::Binomial { .. } | Family::Poisson { .. } => (1.0, 1.0, 1.0, 1.0),
            Family::Cox => (0.25, 1.0, 0.0, 3.0),
        };
        Search { selected, kept, outside, least_tempering, weak_share: 1.0 }
    }

    /// Weak effects tie together the rows of one subject, and only a survivor has a later row. That
    /// biases a column which changes over time, by about their variance times √n standard errors.
    pub fn on_split_rows(self, rows: usize) -> Self {
        Search { weak_share: 0.3 / (rows as f64).sqrt(), ..self }
    }

    /// What divides the gap in t² between a look-alike and the column that the model holds. The
    /// model was chosen for its good fit, so a loaded one leads by more than it deserves.
    pub fn tempering(self, load: f64) -> f64 {
        self.least_tempering + 6.0 * load
    }
}

/// A fit that leaves less than this share of its noise unexplained is exact, and has none to restore.
pub const LEAST_UNEXPLAINED: f64 = 0.01;
