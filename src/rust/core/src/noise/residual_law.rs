//! The empirical law of some residuals, by a table of its cumulant function.

/// Knots on each side of zero.
const KNOTS: usize = 96;

#[derive(Debug, Clone)]
pub struct ResidualLaw {
    /// Centred, and in units of σ.
    pub residuals: Vec<f64>,
    /// Half the knots lie nearer to zero than this.
    unit: f64,
    /// Each knot's place, and there the function and its first two derivatives.
    knots: Vec<[f64; 4]>,
}

impl ResidualLaw {
    pub fn new(mut residuals: Vec<f64>) -> Self {
        let count = residuals.len() as f64;
        let mean = residuals.iter().sum::<f64>() / count;
        residuals.iter_mut().for_each(|residual| *residual -= mean);
        let (low, high) = residuals.iter().fold((0.0, 0.0), |(a, b), &e| (e.min(a), e.max(b)));
        let unit = count.ln() / high.max(-low);
        let knot = |index: usize| {
            let place = (index as f64 - KNOTS as f64) / (KNOTS + 1) as f64;
            let s = unit * place / (1.0 - place.abs());
            let (edge, mut sums) = (if s > 0.0 { high } else { low }, [0.0; 3]);
            for gap in residuals.iter().map(|residual| residual - edge) {
                let tilt = (s * gap).exp();
                sums = [sums[0] + tilt, sums[1] + tilt * gap, sums[2] + tilt * gap * gap];
            }
            let (first, second) = (sums[1] / sums[0], sums[2] / sums[0]);
            [s, s * edge + (sums[0] / count).ln(), edge + first, second - first * first]
        };
        ResidualLaw { knots: (0..=2 * KNOTS).map(knot).collect(), unit, residuals }
    }

    /// The cumulant function at `s`, and its first two derivatives.
    pub fn cumulants(&self, s: f64) -> [f64; 3] {
        let place = KNOTS as f64 + (KNOTS + 1) as f64 * s / (self.unit + s.abs());
        if !(0.0..(2 * KNOTS) as f64).contains(&place) {
            let [at, value, slope, _] = self.knots[if s > 0.0 { 2 * KNOTS } else { 0 }];
            return [value + slope * (s - at), slope, 0.0];
        }
        let (left, right) = (self.knots[place as usize], self.knots[place as usize + 1]);
        let width = right[0] - left[0];
        let share = (s - left[0]) / width;
        // Hermite's cubic, from the values in entry k and the slopes in the next.
        let cubic = |k: usize| {
            let rise = right[k] - left[k];
            let bow = (1.0 - share) * (width * left[k + 1] - rise)
                + share * (rise - width * right[k + 1]);
            left[k] + share * (rise + (1.0 - share) * bow)
        };
        [cubic(1), cubic(2), left[3] + share * (right[3] - left[3])]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::family::Law;

    #[test]
    fn matches_the_binomial_law_of_its_residuals() {
        let law = ResidualLaw::new((0..200).map(|i| f64::from(i < 10)).collect());
        for s in [-900.0, -7.3, -0.01, 0.0, 0.4, 2.9, 11.0, 900.0] {
            let (found, exact) = (law.cumulants(s), Law::Binomial.cumulants(0.05, s));
            assert!((0..3).all(|k| (found[k] - exact[k]).abs() < [1e-6, 1e-6, 1e-3][k]), "{s}");
        }
    }
}
