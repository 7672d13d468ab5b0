//! Reasons to doubt a fit. The caller words the warning.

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
    /// The residuals are too large for the family.
    Overdispersed,
    /// A quasi family's dispersion grows with the rows' working weights.
    UnequalDispersion,
    /// The weighted errors grow with the weights.
    NotPrecisions,
    /// These columns are non-zero in few rows, and the errors are far from normal.
    RareColumns(Vec<usize>),
    /// In each pair of rows, the second repeats the sample of the first.
    Replicates(Vec<[usize; 2]>),
    /// This row alone makes the columns seem to matter.
    OutlyingRow(usize),
}

impl Caution {
    /// With its columns at their `positions` in the input.
    pub(crate) fn placed(mut self, positions: &[usize]) -> Self {
        if let Caution::ScoresOverlap(columns) | Caution::RareColumns(columns) = &mut self {
            columns.iter_mut().for_each(|j| *j = positions[*j]);
        }
        self
    }
}
