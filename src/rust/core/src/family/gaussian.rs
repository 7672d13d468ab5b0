//! A numeric response. The linear methods fit it directly, so this family needs no likelihood.

use super::{Family, Fitting, Powers};

/// The estimated σ̂ includes the lasso's shrinkage, which leaves the statistics outside the model
/// too small. A sandwich takes its residuals from a smaller model, and so already allows for most
/// of the overfitting.
pub const GAUSSIAN: Family = Family {
    name: "gaussian",
    fitting: Fitting::Linear,
    is_quasi: false,
    has_skewed_residuals: false,
    overfits_under_penalty: true,
    laws: &[],
    powers: Powers { selected: 0.5, kept: 1.0, outside: 1.0 },
    sandwich_powers: Powers { selected: 0.0, kept: 0.5, outside: 1.0 },
    least_tempering: 1.0,
};
