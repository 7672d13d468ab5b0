//! How much the columns outside the model widen a standard error.

#[derive(Debug, Clone, Copy)]
pub struct OmittedVariance {
    /// What σ̂² already holds, as a multiple of the noise.
    pub typical: f64,
    /// The share that counts all the same.
    pub weight: f64,
}

impl OmittedVariance {
    /// What σ̂² lacks of a variance that is `ratio` times the noise's, as a multiple of itself.
    pub fn excess(self, ratio: f64) -> f64 {
        (ratio / (1.0 + self.typical) - 1.0).max(0.0)
    }

    /// For a score whose variance from noise and leak together is `ratio` times that from noise,
    /// and which is tested among `size` columns. Their likeliest substitutes are one another, and
    /// leave the model with them, so the leak that remains counts up to twice.
    pub fn inflation(self, ratio: f64, size: usize) -> f64 {
        let excess = self.excess(ratio);
        1.0 + excess.max(self.weight * (ratio - 1.0)) + (1.0 - 1.0 / size as f64) * excess
    }
}
