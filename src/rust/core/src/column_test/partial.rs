//! A column given a model: what least squares would find if the column joined it.

use crate::standardize::NEAR_DEPENDENCE;

/// The sums of a column's residual on the model. Under generalized least squares they are products
/// under V⁻¹.
#[derive(Clone, Copy)]
pub struct Partial {
    pub square: f64,
    /// Its product with the response.
    pub product: f64,
}

impl Partial {
    /// Whether the model leaves enough of a standardized column for it to have a coefficient.
    pub fn is_identified(self, rows: f64) -> bool {
        self.square > NEAR_DEPENDENCE * NEAR_DEPENDENCE * rows
    }

    pub fn estimate(self) -> f64 {
        self.product / self.square
    }

    /// By how much the column would lower the residual sum of squares.
    pub fn gain(self, rows: f64) -> f64 {
        match self.is_identified(rows) {
            true => self.product * self.estimate(),
            false => 0.0,
        }
    }

    /// The errors' variance once the column is fitted, on `df` degrees of freedom. The model alone
    /// leaves the sum of squares `rest`.
    pub fn error_variance(self, rest: f64, df: f64) -> f64 {
        (rest - self.gain(df)).max(f64::EPSILON * rest) / df
    }

    pub fn standard_error(self, rest: f64, df: f64) -> f64 {
        (self.error_variance(rest, df) / self.square).sqrt()
    }

    pub fn t_squared(self, rest: f64, df: f64) -> f64 {
        self.gain(df) / self.error_variance(rest, df)
    }

    /// Once an `other` column has left the model. Its sums are given the rest of the model, and
    /// this column has the `slope` on it.
    pub fn without(self, slope: f64, other: Partial) -> Self {
        Partial {
            square: self.square + slope * slope * other.square,
            product: self.product + slope * other.product,
        }
    }

    /// The reverse of `without`.
    pub fn beside(self, slope: f64, other: Partial) -> Self {
        self.without(slope, Partial { square: -other.square, product: -other.product })
    }
}
