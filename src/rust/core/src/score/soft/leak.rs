//! How much the columns outside the model widen a standard error.

/// How many times the leak counts among exactly dependent columns, where no residual shows it.
const DEPENDENT_WEIGHT: f64 = 4.0;
/// The share of the rank that must be missing for that weight to apply in full.
const FULL_DEFICIENCY: f64 = 0.02;

#[derive(Debug, Clone, Copy)]
pub struct Leak {
    /// What σ̂² already holds, as a multiple of the noise.
    pub typical: f64,
    pub weight: f64,
}

impl Leak {
    pub fn new(typical: f64, deficiency: f64) -> Self {
        let share = (deficiency / FULL_DEFICIENCY).min(1.0);
        Leak { typical, weight: DEPENDENT_WEIGHT * share }
    }

    /// The same for a column released with `size` in all. Their likeliest substitutes, which are
    /// one another, then leave the model, so the leak that remains counts up to twice.
    pub fn released_widening(self, ratio: f64, size: usize) -> f64 {
        let excess = (ratio / (1.0 + self.typical) - 1.0).max(0.0);
        self.widening(ratio) + (1.0 - 1.0 / size as f64) * excess
    }

    /// κ, for a score whose variance from noise and leak together is `ratio` times that from noise.
    pub fn widening(self, ratio: f64) -> f64 {
        (ratio / (1.0 + self.typical)).max(1.0 + self.weight * (ratio - 1.0)).max(1.0)
    }
}
