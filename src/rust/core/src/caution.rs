//! Reasons to doubt a fit. The caller words the warning.

#[derive(Debug, Clone, PartialEq)]
pub enum Caution {
    /// The selected columns explain the response but for rounding.
    ExactFit,
    /// The rows left no room for some predictors of the kept columns.
    KeptPredictorsCut,
    /// The support holds more than half as many columns as there are rows.
    Saturated,
    /// The paper's rule left fewer than ten rows beyond the expanded model.
    FewRowsSpare,
    /// Nodewise scores could not tell these columns from the selected ones.
    ScoresOverlap(Vec<usize>),
    /// The residuals are too large for the given σ.
    SigmaTooSmall,
    /// The residuals are too large for the family.
    Overdispersed,
    /// These columns rest on a few rows, and the errors are far from normal.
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
