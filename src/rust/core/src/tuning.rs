//! The constants that were chosen by simulation, on all the cells of the study at once.
//!
//! Several grow with the sparsity ratio s log p / n, for s selected columns. Near zero the lasso
//! has almost surely found the true model, and near one it has almost surely not.

/// A column of the model is called strong if its |t| is larger. Only a strong column has proxies,
/// or is given a score test under the null.
pub const STRONG_T: f64 = 2.5;

// The lasso. It selects fewer columns than would predict best, since each that it selects by chance
// fits some of the noise and biases σ̂ downwards.

/// How many standard errors the GCV of the chosen λ may lie above the minimum.
pub const GCV_ALLOWANCE: f64 = 2.0;
/// How far a likelihood's AIC may lie above its minimum, in standard deviations of the deviance.
pub const AIC_ALLOWANCE: f64 = 0.5;

/// How often the lasso is rerun without a penalty on its strong columns, to uncover weaker ones.
pub const FREEING_ROUNDS: usize = 4;
/// The share of the penalty that a likelihood keeps on them, so that separation stays finite.
pub const FREED_SHARE: f64 = 0.02;

/// The events that each selected column needs, beyond the first few. With fewer, the refits behind
/// the tests can separate the outcomes by chance.
pub const EVENTS_PER_SELECTED: f64 = 3.0;
pub const ALWAYS_SELECTABLE: usize = 3;

/// How many times a quasi family's weights and lasso are found from each other. One round is too
/// few: a lasso has fitted some of the overdispersion, and without one the effects add to it.
pub const REWEIGHTING_ROUNDS: usize = 3;

// The soft scores.

/// A floor on 1 − R² of a column on the model, which divides the variance of its random effect.
pub const LEAST_OWN_SHARE: f64 = 0.01;

/// The total variance of the effects too weak to select, over σ². A less sparse fit misses more.
pub fn weak_variance(sparsity_ratio: f64) -> f64 {
    1.0 + sparsity_ratio
}

/// Multiplies a proxy's probability, so that an exact copy (at ½) has its squared effect as
/// variance.
pub const PROXY_WEIGHT: f64 = 2.0;

/// A bound on the sum of the weighted probabilities of one column's proxies. Without it the sum
/// grows with the number of columns, and so does every standard error.
pub const MOST_PROXY_CHANCES: f64 = 12.0;

/// Multiplies the variance of the next column to enter the lasso. With less, the effect of that
/// column biases the estimates of those correlated with it.
pub const NEXT_COLUMN_WEIGHT: f64 = 2.0;

/// A group's test allows for this many of the likeliest next columns, at this multiple of their
/// variance. A group that is correlated with a missed effect would otherwise be falsely rejected.
pub const NEXT_COLUMNS: usize = 10;
pub const NEXT_COLUMN_GROUP_WEIGHT: f64 = 4.0;

/// The share of the omitted-variable variance that a test allows for, even where σ̂² includes it.
/// `tied` is the share of columns in exact dependencies of a few columns, among which a wrong model
/// leaves no trace in the residuals.
pub fn omitted_weight(sparsity_ratio: f64, tied: f64) -> f64 {
    sparsity_ratio * (0.25 + 100.0 * tied).min(4.0)
}

/// Multiplies σ̂² in the test of a group with this `share` of the columns, whose strong columns
/// give the `sparsity_ratio`. On pure noise the lasso finds a few strong columns, which bias σ̂²
/// downwards. Up to a share of ½, the omitted-variable variance already makes up for that.
pub fn selection_inflation(sparsity_ratio: f64, share: f64) -> f64 {
    (sparsity_ratio * (2.0 * share - 1.0).max(0.0)).exp()
}

/// A model that was selected to fit y leaves a residual variance that is too small, by a factor s:
/// the correction for overfitting. Each family declares which powers of s its tests take.
#[derive(Debug, Clone, Copy)]
pub struct Powers {
    /// The powers that multiply the variances of the selected and of the kept columns.
    pub selected: f64,
    pub kept: f64,
    /// The power that multiplies the squared statistics of the columns outside the model.
    pub outside: f64,
}

impl Powers {
    /// For a likelihood whose dispersion is measured from the residuals.
    pub const MEASURED_NOISE: Powers = Powers { selected: 1.0, kept: 1.0, outside: 1.0 };
    /// For a likelihood with a fixed dispersion, where s overstates the effect of selection.
    pub const FIXED_NOISE: Powers = Powers { selected: 0.25, kept: 1.0, outside: 0.0 };
}

/// Multiplies `weak_variance` where a subject may have several start-stop rows. Random effects make
/// those rows correlated, and only a survivor has a later one. That biases the estimate of a
/// time-varying column, by about the effects' variance times √n standard errors.
pub fn weak_share_on_split_rows(rows: usize) -> f64 {
    0.3 / (rows as f64).sqrt()
}

/// Divides the gap in t² between a selected column and its proxy, to give their log odds. The
/// selected one was chosen for its good fit, so the gap overstates the evidence for it, and the
/// more so the less sparse the model is. Each family declares its `least`.
pub fn tempering(least: f64, sparsity_ratio: f64) -> f64 {
    least + 6.0 * sparsity_ratio
}

/// A floor on 1 / s, which keeps the correction for overfitting finite when a fit is exact.
pub const LEAST_UNEXPLAINED: f64 = 0.01;

/// A floor on an instrument's correlation with its column under the working weights, as a share of
/// that under the prior weights. A weaker one could give a Newton step of any size and sign.
pub const LEAST_RELEVANCE: f64 = 0.25;

// The sandwich estimator in a likelihood's score test.

/// A bound on the small-sample correction G / (G − k − 1), for G clusters and k fitted columns.
pub const MOST_SANDWICH_GAIN: f64 = 4.0;
/// A floor on its variance over the model-based one, since residuals vanish near separation.
pub const LEAST_SANDWICH: f64 = 0.5;

// Effect sets.

/// The grid of h, the background's variance over σ², or of nh/p if there are more rows than
/// columns. The first has this prior weight, against 1 for each of the others.
pub const BACKGROUND_RATIOS: [f64; 8] = [0.0, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0];
pub const NO_BACKGROUND_WEIGHT: f64 = 21.0;
/// A bound on the variance of one column's background effect, over that of its estimate.
pub const MOST_BACKGROUND_EFFECT: f64 = 4.0;
/// A bound on the χ² by which a background must outdo the loci that it could hide. One that
/// relatives call for gains far more.
pub const MOST_HIDDEN: f64 = 30.0;
/// The grid of an effect's variance, over that of its estimate.
pub const SLAB_VARIANCES: [f64; 7] = [16.0, 64.0, 256.0, 1024.0, 4096.0, 16384.0, 1e6];

/// The sweeps of each of two chains, of which the first fifth are discarded, and the slots in each.
pub const SWEEPS: usize = 250;
pub const LEAST_SLOTS: usize = 30;

/// Other columns explain a lead away if they leave it a smaller |t|.
pub const EXPLAINED_T: f64 = 3.0;
/// A lead is tested by this quantile of its |t| over the draws. The median gave errors of 8 to 12%.
pub const EVIDENCE_QUANTILE: f64 = 0.2;
/// The error rate of the set that a locus is tested without, so that its p-value does not depend on
/// the rate that a user asks for.
pub const REFERENCE_LEVEL: f64 = 0.05;

// Rare columns, which are non-zero in few rows.

/// Normal residuals exceed this Jarque–Bera statistic about one time in forty.
pub const MOST_NORMAL: f64 = 10.0;
/// A column that is non-zero in fewer rows can fit an outlier, and so hide it.
pub const LEAST_NONZERO_ROWS: f64 = 20.0;
/// A row with more leverage is fitted too closely for its residual to show its error.
pub const MOST_LEVERAGE: f64 = 0.9;

// The checks of the rows, which must stay silent on ordinary data.

/// Two rows are near-duplicates if their squared distance is under this share of the typical one,
/// and of that to the `CROWD`-th nearest row. The second condition spares families and batches.
pub const DUPLICATE_DISTANCE: f64 = 0.25;
pub const CROWD: usize = 10;
/// A smaller share of near-duplicate rows does little harm.
pub const LEAST_DUPLICATES: f64 = 0.08;
/// The levels at which the responses of near-duplicates are tested for agreeing too well. The
/// second applies from a share of `MANY_DUPLICATES`, which ordinary data hardly reach.
pub const DUPLICATE_LEVELS: [f64; 2] = [1e-4, 0.2];
pub const MANY_DUPLICATES: f64 = 0.4;

/// A row is an outlier if both its response and its term in y'XX'y are this many standard
/// deviations out.
pub const OUTLIER_Z: f64 = 4.0;
/// The other rows show no effect if their standardized y'XX'y is under the first bound, and their
/// largest |t| under the second times √(2 log p). With an effect, a large x explains a large y.
pub const NO_EFFECT_SUM: f64 = 2.5;
pub const NO_EFFECT_T: f64 = 1.1;

/// A gross outlier lies this many standard deviations out, and this many times as far as the next.
/// Its square is at least this share of all the others' sum.
pub const GROSS_Z: f64 = 8.0;
pub const GROSS_GAP: f64 = 2.5;
pub const GROSS_SHARE: f64 = 0.5;

/// The level at which each kind of departure from classical errors is tested.
pub const DEPARTURE_LEVEL: f64 = 0.01;
/// A trend in the errors' spread matters if it multiplies some estimate's variance by more.
pub const MOST_UNDERSTATED: f64 = 1.25;
/// Overdispersion matters from here on. It is less, since it reaches every estimate.
pub const LEAST_OVERDISPERSION: f64 = 1.1;
/// With this skewness or excess kurtosis, a statistic passes 3.5 about half again as often.
pub const MOST_SHAPE: f64 = 0.1;

/// Maximum likelihood is nearly unbiased with this many events for each column (Vittinghoff and
/// McCulloch, 2007).
pub const EVENTS_PER_COLUMN: f64 = 5.0;
