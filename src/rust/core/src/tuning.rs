//! The constants that were chosen by simulation, on all the cells of the study at once.
//!
//! Several grow with the load: the number of selected columns times log p, over the rows. Near zero
//! the lasso has surely found the true model, and near one it surely has not.
//!
//! R judges the effect sets, and `size_price()` there has their constants.

/// A column of the model with a larger |t| may well have an effect. Only such a one can lose it to
/// a look-alike, lead an effect set, or gain from a test under the null.
pub const STRONG_T: f64 = 2.5;

// The lasso. It stops short of the best prediction, since each column that it selects for its luck
// hides some of the noise.

/// How many of its standard errors GCV may lie above its least.
pub const GCV_ALLOWANCE: f64 = 2.0;
/// The same for a family's AIC, in standard deviations of the deviance.
pub const AIC_ALLOWANCE: f64 = 0.5;

/// How many times strong columns may be freed from the penalty. Each round can uncover weaker ones.
pub const FREEING_ROUNDS: usize = 4;
/// The share of the penalty that a family leaves on them, which keeps a separating one finite.
pub const FREED_SHARE: f64 = 0.02;

/// The events that each selected column needs, beyond the first few. With fewer, the refits behind
/// the tests can order the outcomes perfectly by chance.
pub const EVENTS_PER_SELECTED: f64 = 3.0;
pub const LEAST_BEARABLE: usize = 3;

// The soft scores.

/// A column that the model nearly explains is taken to have this share of its own. Its variance
/// would otherwise have no bound.
pub const LEAST_OWN_SHARE: f64 = 0.01;

/// The variance of all the weak effects together, over σ². A loaded model has missed more of them.
pub fn weak_variance(sparsity_ratio: f64) -> f64 {
    1.0 + sparsity_ratio
}

/// A perfect copy, with even odds, then has the whole squared effect as its variance.
pub const PROXY_WEIGHT: f64 = 2.0;

/// The most that the chances of one column's look-alikes add up to. Without a bound they grow with
/// the number of columns, and so does every standard error.
pub const MOST_PROXY_CHANCES: f64 = 12.0;

/// How many times the next column to enter counts. Less lets its effect leak into its neighbours.
pub const NEXT_COLUMN_WEIGHT: f64 = 2.0;

/// How many of the likeliest entrants a group's test is guarded against, and how many more times
/// their leak then counts. A group of a missed effect's neighbours is otherwise rejected for it.
pub const NEXT_COLUMNS: usize = 10;
pub const NEXT_COLUMN_GROUP_WEIGHT: f64 = 4.0;

/// The share of a leak that counts even where σ̂ seems to hold it. `tied` is the share of columns
/// in short dependencies, among which a wrong model leaves no trace in the residuals.
pub fn omitted_weight(sparsity_ratio: f64, tied: f64) -> f64 {
    sparsity_ratio * (0.25 + 100.0 * tied).min(4.0)
}

/// What multiplies σ̂² in the test of a group that has this `share` of the columns, where `sparsity_ratio`
/// counts only its strong columns. On noise alone a wide search finds a few, and they take much of
/// σ̂² with them. Up to half of the columns, the leak from the others already makes up for that.
pub fn selection_inflation(sparsity_ratio: f64, share: f64) -> f64 {
    (sparsity_ratio * (2.0 * share - 1.0).max(0.0)).exp()
}

/// A model that was selected to fit y leaves too small a residual, by a factor s, which is the
/// correction for overfitting. Each family declares which powers of s its tests take.
#[derive(Debug, Clone, Copy)]
pub struct Powers {
    /// These multiply the variances of the model's selected and kept columns.
    pub selected: f64,
    pub kept: f64,
    /// This one multiplies the squared statistics of the columns outside the model.
    pub outside: f64,
}

impl Powers {
    /// For a likelihood whose dispersion is measured from the residuals.
    pub const MEASURED_NOISE: Powers = Powers { selected: 1.0, kept: 1.0, outside: 1.0 };
    /// For one that fixes the size of the noise. There s overstates what the selection did.
    pub const FIXED_NOISE: Powers = Powers { selected: 0.25, kept: 1.0, outside: 0.0 };
}

/// What multiplies `weak_variance` where a subject may have several start-stop rows. Random effects
/// make those rows correlated, and only a survivor has a later one. That biases the estimate of a
/// time-varying column, by about the effects' variance times √n standard errors.
pub fn weak_share_on_split_rows(rows: usize) -> f64 {
    0.3 / (rows as f64).sqrt()
}

/// What divides the gap in t² between a selected column and its proxy, to give their log odds. The
/// selected one was chosen for its good fit, so the gap overstates the evidence for it, and the
/// more so the less sparse the model is. Each family declares its `least`.
pub fn tempering(least: f64, sparsity_ratio: f64) -> f64 {
    least + 6.0 * sparsity_ratio
}

/// A fit that leaves less than this share of its noise unexplained is exact, and has none to
/// restore.
pub const LEAST_UNEXPLAINED: f64 = 0.01;

/// On the rows that carry a family's information, a score is taken to keep at least this share of
/// its correlation with its column. Its Newton step would otherwise be of any size, and either
/// sign.
pub const LEAST_RELEVANCE: f64 = 0.25;

// A family's sandwich, in a test under the null.

/// The most that its variance is raised for the columns that were fitted. With few clusters the
/// usual correction has no bound.
pub const MOST_SANDWICH_GAIN: f64 = 4.0;
/// Residuals vanish as outcomes come apart, so it is at least this share of the model's variance.
pub const LEAST_SANDWICH: f64 = 0.5;

// Rare columns.

/// Normal residuals pass this value of Jarque and Bera's statistic about one time in forty.
pub const MOST_NORMAL: f64 = 10.0;
/// The value that justifies a warning.
pub const CLEARLY_NOT_NORMAL: f64 = 25.0;
/// A column with fewer rows of its own can hide an outlier.
pub const LEAST_CARRIERS: f64 = 20.0;
/// A row with more leverage has no residual to go by.
pub const MOST_LEVERAGE: f64 = 0.9;

// The warnings about rows, which must stay silent on ordinary data.

/// A twin's squared distance is under this share of a typical row's, and of that to the row which
/// is `CROWD` places away. Members of a family or a batch are near many rows.
pub const TWIN_DISTANCE: f64 = 0.25;
pub const CROWD: usize = 10;
/// Fewer repeats than this share of the rows do little harm.
pub const LEAST_TWINS: f64 = 0.08;
/// The chance that independent errors would agree as well must be under the first. The second
/// serves from a share of `MANY_TWINS`, which ordinary data hardly reach.
pub const TWIN_CHANCES: [f64; 2] = [1e-4, 0.2];
pub const MANY_TWINS: f64 = 0.4;

/// A spoilt row's response, and its part in the test of all columns, are both this many standard
/// deviations out.
pub const OUTLIER_Z: f64 = 4.0;
/// The other rows show no effect if their own test is under this many, and their largest |t| under
/// this multiple of √(2 log p). With an effect, a large x explains a large y.
pub const NO_EFFECT_SUM: f64 = 2.5;
pub const NO_EFFECT_T: f64 = 1.1;
