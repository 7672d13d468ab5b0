//! The empirical distribution of residuals, as an interpolated cumulant generating function.

/// Knots on each side of zero.
const KNOTS: usize = 96;

#[derive(Debug, Clone)]
pub struct ResidualLaw {
    /// Centred, and in units of σ.
    pub residuals: Vec<f64>,
    /// Half the knots lie nearer to zero than this.
    unit: f64,
    /// A piece between each two knots, and a straight line beyond either end.
    pieces: Vec<Piece>,
}

/// The function and its first two derivatives, as cubics in the distance from a knot.
#[derive(Debug, Clone)]
struct Piece {
    start: f64,
    /// The coefficients of each power, padded to four so that one SIMD vector evaluates all three.
    terms: [[f64; 4]; 4],
}

impl Piece {
    /// Each knot is s, and the function and its first two derivatives there. Cubic Hermite
    /// interpolation joins the values and the first derivatives, and a line joins the second.
    fn between(left: [f64; 4], right: [f64; 4]) -> Self {
        let (width, mut terms) = (right[0] - left[0], Piece::straight(left).terms);
        for k in 0..2 {
            let (slope, start, end) =
                ((right[k + 1] - left[k + 1]) / width, left[k + 2], right[k + 2]);
            terms[1][k] = start;
            terms[2][k] = (3.0 * slope - 2.0 * start - end) / width;
            terms[3][k] = (start + end - 2.0 * slope) / (width * width);
        }
        (terms[0][2], terms[1][2]) = (left[3], (right[3] - left[3]) / width);
        Piece { start: left[0], terms }
    }

    fn straight([start, value, slope, _]: [f64; 4]) -> Self {
        Piece {
            start,
            terms: [[value, slope, 0.0, 0.0], [slope, 0.0, 0.0, 0.0], [0.0; 4], [0.0; 4]],
        }
    }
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
        let knots = Vec::from_iter((0..=2 * KNOTS).map(knot));
        let mut pieces = vec![Piece::straight(knots[0])];
        pieces.extend(knots.windows(2).map(|pair| Piece::between(pair[0], pair[1])));
        pieces.push(Piece::straight(knots[2 * KNOTS]));
        ResidualLaw { pieces, unit, residuals }
    }

    /// The cumulant function at `s`, and its first two derivatives.
    #[inline(always)]
    pub fn cumulants(&self, s: f64) -> [f64; 3] {
        let place = (KNOTS + 1) as f64 * (1.0 + s / (self.unit + s.abs()));
        let Piece { start, terms } = &self.pieces[(place as u32 as usize).min(2 * KNOTS + 1)];
        let step = s - start;
        let values: [f64; 4] = std::array::from_fn(|k| {
            terms[0][k] + step * (terms[1][k] + step * (terms[2][k] + step * terms[3][k]))
        });
        [values[0], values[1], values[2]]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_the_binomial_law_of_its_residuals() {
        let law = ResidualLaw::new((0..200).map(|i| f64::from(i < 10)).collect());
        for s in [-900.0, -7.3, -0.01, 0.0, 0.4, 2.9, 11.0, 900.0] {
            let (found, largest) = (law.cumulants(s), f64::max(s, 0.0));
            let (zero, one) = (0.95 * (-largest).exp(), 0.05 * (s - largest).exp());
            let tilted = one / (zero + one);
            let exact =
                [(zero + one).ln() + largest - 0.05 * s, tilted - 0.05, tilted * (1.0 - tilted)];
            assert!((0..3).all(|k| (found[k] - exact[k]).abs() < [1e-6, 1e-6, 1e-3][k]), "{s}");
        }
    }
}
