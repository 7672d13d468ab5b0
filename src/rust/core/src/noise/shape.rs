//! Skewness and kurtosis, which reveal a rare column, or errors that are not normal.

use crate::tuning::{LEAST_NONZERO_ROWS, MOST_NORMAL};

/// The third and fourth moments of a centred vector, on the scale of its variance.
pub struct Shape {
    skewness: f64,
    pub kurtosis: f64,
    rows: f64,
}

impl Shape {
    pub fn of(values: &[f64]) -> Self {
        let (rows, (fours, rest)) = (values.len() as f64, pulp::as_arrays::<4, _>(values));
        // Four sums side by side are vectorized. A centred vector may be padded with zeros.
        let last = std::array::from_fn(|k| rest.get(k).copied().unwrap_or(0.0));
        let mut sums = [[0.0; 4]; 3];
        pulp::Arch::new().dispatch(|| {
            for four in fours.iter().chain([&last]) {
                for (k, value) in four.iter().enumerate() {
                    let square = value * value;
                    sums[0][k] += square;
                    sums[1][k] += square * value;
                    sums[2][k] += square * square;
                }
            }
        });
        let [second, third, fourth] = sums.map(|sums| sums.iter().sum::<f64>() / rows);
        Shape {
            skewness: third / (second * second.sqrt()),
            kurtosis: fourth / (second * second),
            rows,
        }
    }

    /// Whether a few rows dominate a sum with these weights, so that it is not close to normal.
    fn is_concentrated(&self) -> bool {
        self.skewness.abs() > 0.8 || self.kurtosis > 4.5
    }

    /// A column with k ones has a kurtosis near n / k.
    pub fn is_rare(&self) -> bool {
        self.kurtosis > 8.0 && self.rows / self.kurtosis < LEAST_NONZERO_ROWS
    }

    /// The Jarque–Bera statistic, except that light tails do no harm and do not count.
    pub fn jarque_bera(&self) -> f64 {
        self.rows * (self.skewness.powi(2) / 6.0 + (self.kurtosis - 3.0).max(0.0).powi(2) / 24.0)
    }
}

/// Whether outliers could sway a standardized column's statistic. If there are `suspects`, only
/// those rows may be outliers.
pub fn is_sensitive(column: &[f64], suspects: &[usize]) -> bool {
    let share = suspects.iter().map(|&i| column[i] * column[i]).sum::<f64>() / column.len() as f64;
    (suspects.is_empty() || share * LEAST_NONZERO_ROWS > 1.0) && Shape::of(column).is_concentrated()
}

pub fn looks_normal(residuals: impl Iterator<Item = f64>) -> bool {
    Shape::of(&Vec::from_iter(residuals)).jarque_bera() <= MOST_NORMAL
}
