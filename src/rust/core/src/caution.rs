//! Reasons to doubt a fit. The caller words the warning.

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Caution {
    /// The selected columns explain the response but for rounding.
    ExactFit,
    /// The rows left no room for some predictors of the kept columns.
    KeptPredictorsCut,
    /// The support holds more than half as many columns as there are rows.
    Saturated,
    /// The paper's rule left fewer than ten rows beyond the expanded model.
    FewRowsSpare,
    /// Nodewise scores could not tell some columns from the selected ones.
    ScoresOverlap,
    /// The residuals are too large for the given σ.
    SigmaTooSmall,
    /// The residuals are too large for the family.
    Overdispersed,
    /// Some columns rest on a few rows, and the errors are far from normal.
    RareColumns,
}
