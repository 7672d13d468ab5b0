//! Every factor by which the soft method inflates the variance of a score.
//!
//! Noise alone gives z'y the variance σ² ‖Lz‖², where L is the root of the errors' covariance. A
//! test multiplies that by [`Inflation::of_variance`].

#[derive(Debug, Clone, Copy)]
pub struct Inflation {
    /// For the effects of the columns outside the model. `OmittedVariance::inflation` gives it.
    pub omitted: f64,
    /// Added to `omitted` in the test of a group, for the columns outside the group that are next
    /// to enter the lasso. It is zero for a single column.
    pub next_columns: f64,
    /// For the model having been selected to fit y. It is a power of the correction for
    /// overfitting: at least 1 for a column of the model, and at most 1 for any other.
    pub overfitting: f64,
    /// For the downward bias in σ̂² from a large group's own selected columns. It is 1 in any other
    /// test, and `tuning::selection_inflation` gives it.
    pub selection: f64,
}

impl Inflation {
    pub fn of_variance(self) -> f64 {
        self.overfitting * (self.omitted + self.next_columns) * self.selection
    }
}

/// A partial likelihood's estimates vary more than its information implies, by about 1 / (1 − s /
/// d) for s fitted columns and d events. This is that factor, up to 2.
pub fn partial_dispersion(columns_per_event: f64) -> f64 {
    1.0 / (1.0 - columns_per_event.min(0.5))
}

/// How a fit counts omitted-variable variance, which is what the random effects of the columns
/// outside the model add to the variance of a score.
#[derive(Debug, Clone, Copy)]
pub struct OmittedVariance {
    /// How much of it σ̂² already includes, as a multiple of the errors' variance.
    pub typical: f64,
    /// The least share of it that a test allows for, however much σ̂² includes.
    /// `tuning::omitted_weight` gives it.
    pub weight: f64,
}

impl OmittedVariance {
    /// The share by which σ̂² understates the variance of a score. `ratio` is that variance, from
    /// errors and omitted effects together, over the variance from errors alone.
    pub fn excess(self, ratio: f64) -> f64 {
        (ratio / (1.0 + self.typical) - 1.0).max(0.0)
    }

    /// The factor on the variance of a score that is tested in a group of `size` columns. A
    /// column's likeliest proxies tend to be in its group, and so leave the model with it. That
    /// hides part of the omitted variance, so in a large group the `excess` is counted twice.
    pub fn inflation(self, ratio: f64, size: usize) -> f64 {
        let excess = self.excess(ratio);
        1.0 + excess.max(self.weight * (ratio - 1.0)) + (1.0 - 1.0 / size as f64) * excess
    }
}
