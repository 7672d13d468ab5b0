//! Reasons to doubt a fit. The caller words the warning, or fits again with the remedy.

#[derive(Debug, Clone, PartialEq)]
pub enum Caution {
    /// The selected columns explain the response but for rounding.
    ExactFit,
    /// The rows left no room for some predictors of the kept columns.
    KeptPredictorsCut,
    /// The lasso selected more columns than half the number of rows.
    Saturated,
    /// The paper's rule left fewer than ten rows beyond the expanded model.
    FewRowsSpare,
    /// The nodewise scores of these columns overlap the selected columns enough to be biased.
    ScoresOverlap(Vec<usize>),
    /// The residuals are too large for the given σ.
    SigmaTooSmall,
    /// In each pair of rows, the second repeats the sample of the first.
    Replicates(Vec<[usize; 2]>),
    /// This row's residual dwarfs all the others.
    GrossOutlier(usize),
    Departure(Departure),
}

/// How the data contradict classical errors.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Departure {
    /// The residuals are too large for the family.
    Overdispersion,
    /// The weighted errors grow with the weights, which in a likelihood are the working weights.
    Weights,
    /// The errors grow with the rows' leverage.
    Leverage,
    /// The errors' spread changes with the fitted mean.
    Mean,
    /// The errors' spread changes with this column.
    Column(usize),
    /// The errors are skewed or heavy-tailed, and a few rows carry some score.
    Tails,
    /// A few survival times carry this column.
    RareColumn(usize),
    /// This row alone makes the columns seem to matter.
    Row(usize),
}

impl Caution {
    /// With its columns at their `positions` in the input.
    pub(crate) fn placed(mut self, positions: &[usize]) -> Self {
        match &mut self {
            Caution::ScoresOverlap(columns) => columns.iter_mut().for_each(|j| *j = positions[*j]),
            Caution::Departure(Departure::Column(j) | Departure::RareColumn(j)) => {
                *j = positions[*j]
            }
            _ => {}
        }
        self
    }
}
