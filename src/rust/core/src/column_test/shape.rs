//! Skewness and kurtosis, which reveal a rare column, or errors that are not normal.

use pulp::Simd;

use crate::tuning::{LEAST_NONZERO_ROWS, MOST_LEVERAGE, MOST_NORMAL};

/// The third and fourth moments of a centred vector, on the scale of its variance.
pub struct Shape {
    pub skewness: f64,
    pub kurtosis: f64,
    rows: f64,
}

/// The sums of the second, third and fourth powers.
#[pulp::with_simd(power_sums = pulp::Arch::new())]
#[inline(always)]
fn power_sums_with<S: Simd>(simd: S, values: &[f64]) -> [f64; 3] {
    let (lanes, tail) = S::as_simd_f64s(values);
    let mut sums = [simd.splat_f64s(0.0); 3];
    for &value in lanes.iter().chain([&simd.partial_load_f64s(tail)]) {
        let square = simd.mul_f64s(value, value);
        sums[0] = simd.add_f64s(sums[0], square);
        sums[1] = simd.mul_add_e_f64s(square, value, sums[1]);
        sums[2] = simd.mul_add_e_f64s(square, square, sums[2]);
    }
    [simd.reduce_sum_f64s(sums[0]), simd.reduce_sum_f64s(sums[1]), simd.reduce_sum_f64s(sums[2])]
}

impl Shape {
    pub fn of(values: &[f64]) -> Self {
        let rows = values.len() as f64;
        let [second, third, fourth] = power_sums(values).map(|sum| sum / rows);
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

/// Judges by each row's residual when that row is left out of the fit. A row that the model all but
/// fits is judged by its entry of `unfitted`, from a smaller model, or not at all without those.
pub fn looks_normal(residuals: &[f64], leverages: &[f64], unfitted: Option<&[f64]>) -> bool {
    let left_out = |i: usize| match leverages[i] < MOST_LEVERAGE {
        true => Some(residuals[i] / (1.0 - leverages[i])),
        false => unfitted.map(|all| all[i]),
    };
    let left_out = Vec::from_iter((0..residuals.len()).filter_map(left_out));
    Shape::of(&left_out).jarque_bera() <= MOST_NORMAL
}
