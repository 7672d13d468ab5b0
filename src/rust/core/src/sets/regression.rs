//! A ridge regression on a few candidates, with what each other candidate would add to it.
//!
//! A column enters or leaves by the sweep operator (Goodnight, 1979), in time proportional to the
//! candidates times the size of the model.

use std::rc::Rc;

use pulp::Simd;

use super::moments::Moments;
use crate::column_test::Partial;
use crate::linalg::{add_scaled, scale};
use crate::Result;

/// One column of the model.
#[derive(Clone)]
struct Term {
    column: usize,
    beta: f64,
    /// Its coefficient in the regression of each candidate on the model.
    slopes: Vec<f64>,
    /// Its row of (X'V⁻¹X + ridge · I)⁻¹.
    inverse: Vec<f64>,
}

/// The model with a candidate in the place of one `column`.
pub struct Swap {
    pub column: usize,
    /// The candidate's t², and the residual sum of squares.
    pub t_squared: f64,
    pub rest: f64,
}

#[derive(Clone)]
pub struct SweptRegression {
    level: usize,
    ridge: f64,
    df: f64,
    terms: Vec<Term>,
    /// The logarithm of each candidate's Occam factor, which its Bayes factor is divided by.
    costs: Rc<[f64]>,
    /// The products under V⁻¹ of the residuals on the model: each candidate's with itself and with
    /// that of y, and that of y with itself.
    own: Vec<f64>,
    product: Vec<f64>,
    pub rest: f64,
}

impl SweptRegression {
    pub fn new(moments: &mut Moments, level: usize, ridge: f64, model: &[usize]) -> Result<Self> {
        let totals = moments.totals(level)?;
        let mut new = SweptRegression {
            level,
            ridge,
            df: moments.df,
            terms: Vec::new(),
            costs: occam_costs(&totals.squares, ridge).into(),
            own: totals.squares.clone(),
            product: totals.products.clone(),
            rest: moments.response_squares[level],
        };
        model.iter().try_for_each(|&j| new.add(moments, j)).map(|()| new)
    }

    pub fn model(&self) -> Vec<usize> {
        self.terms.iter().map(|term| term.column).collect()
    }

    /// The product of candidate `j`'s residual with each other's.
    pub fn covariances(&self, moments: &mut Moments, j: usize) -> Result<Vec<f64>> {
        let gram = moments.gram(self.level, j)?;
        let mut all = gram.to_vec();
        self.terms.iter().for_each(|term| add_scaled(&mut all, -gram[term.column], &term.slopes));
        Ok(all)
    }

    pub fn add(&mut self, moments: &mut Moments, j: usize) -> Result<()> {
        let mut slopes = self.covariances(moments, j)?;
        let pivot = slopes[j].max(0.0) + self.ridge;
        let beta = self.product[j] / pivot;
        self.rest -= beta * self.product[j];
        add_scaled(&mut self.product, -beta, &slopes);
        scale(&mut slopes, 1.0 / pivot);
        self.own.iter_mut().zip(&slopes).for_each(|(own, slope)| *own -= pivot * slope * slope);
        let mut inverse = Vec::from_iter(self.terms.iter().map(|term| -term.slopes[j] / pivot));
        inverse.push(1.0 / pivot);
        for term in &mut self.terms {
            let along = term.slopes[j];
            term.beta -= along * beta;
            term.inverse.push(0.0);
            add_scaled(&mut term.inverse, -along, &inverse);
            add_scaled(&mut term.slopes, -along, &slopes);
        }
        self.terms.push(Term { column: j, beta, slopes, inverse });
        Ok(())
    }

    pub fn remove(&mut self, j: usize) {
        let Some(place) = self.terms.iter().position(|term| term.column == j) else { return };
        let Term { beta, slopes, inverse, .. } = self.terms.remove(place);
        let pivot = 1.0 / inverse[place];
        self.rest += pivot * beta * beta;
        add_scaled(&mut self.product, pivot * beta, &slopes);
        self.own.iter_mut().zip(&slopes).for_each(|(own, slope)| *own += pivot * slope * slope);
        for term in &mut self.terms {
            let along = pivot * term.inverse[place];
            term.beta -= along * beta;
            add_scaled(&mut term.inverse, -along, &inverse);
            term.inverse.remove(place);
            add_scaled(&mut term.slopes, -along, &slopes);
        }
    }

    /// The residual degrees of freedom with one more column.
    pub fn df(&self) -> f64 {
        self.df - self.terms.len() as f64 - 1.0
    }

    pub fn partial(&self, j: usize) -> Partial {
        Partial { square: self.own[j], product: self.product[j] }
    }

    /// Of candidate `j`, if it were added.
    pub fn t_squared(&self, j: usize) -> f64 {
        self.partial(j).t_squared(self.rest, self.df())
    }

    /// Removes the weakest column for as long as its t² is under the `limit`.
    pub fn prune(&mut self, limit: f64) {
        while let Some((j, _)) = self.weakest().filter(|one| one.1 < limit) {
            self.remove(j);
        }
    }

    /// The column of the model with the least t², and that t².
    fn weakest(&self) -> Option<(usize, f64)> {
        let variance = self.rest / (self.df() + 1.0);
        let each = self.terms.iter().enumerate();
        each.map(|(place, term)| {
            (term.column, term.beta.powi(2) / (term.inverse[place] * variance))
        })
        .min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// What comes of putting candidate `j` in the place of each column of the model.
    pub fn swaps(&self, j: usize) -> impl Iterator<Item = Swap> + '_ {
        self.terms.iter().enumerate().map(move |(place, Term { column, beta, slopes, inverse })| {
            let leaving = Partial { square: 1.0 / inverse[place], product: beta / inverse[place] };
            let (rest, df) = (self.rest + beta * leaving.product, self.df() + 1.0);
            let t_squared = self.partial(j).without(slopes[j], leaving).t_squared(rest, df);
            Swap { column: *column, t_squared, rest: rest / (1.0 + t_squared / df) }
        })
    }

    /// Writes the chance that each candidate fills one more slot, given its prior `odds` against
    /// the slot staying empty. The likelihood is raised to the power 1 / `temperature`. With a
    /// column `vacated`, the slot is that column's. Returns the chances' sum.
    pub fn chances(
        &self,
        vacated: Option<usize>,
        odds: f64,
        temperature: f64,
        out: &mut [f64],
    ) -> f64 {
        let place = self.terms.iter().position(|term| Some(term.column) == vacated);
        let (pivot, beta, slopes) = place.map_or((0.0, 0.0, &self.own), |place| {
            let term = &self.terms[place];
            (1.0 / term.inverse[place], term.beta, &term.slopes)
        });
        let sums = SlotSums {
            own: &self.own,
            product: &self.product,
            costs: &self.costs,
            slopes,
            pivot,
            beta,
        };
        let rest = (self.rest + pivot * beta * beta).max(f64::MIN_POSITIVE);
        log_bayes_factors(&sums, rest, self.ridge, self.df / (2.0 * temperature), out);
        let others = self.terms.iter().filter(|term| Some(term.column) != vacated);
        others.for_each(|term| out[term.column] = f64::NEG_INFINITY);
        normalize(out, -odds.ln())
    }
}

#[pulp::with_simd(occam_costs = pulp::Arch::new())]
#[inline(always)]
fn occam_costs_with<S: Simd>(_: S, squares: &[f64], ridge: f64) -> Vec<f64> {
    let mut costs = squares.to_vec();
    costs.iter_mut().for_each(|one| *one = 0.5 * ln(1.0 + one.max(0.0) / ridge));
    costs
}

/// A regression's sums, and the term of the column that they are to be without.
struct SlotSums<'a> {
    own: &'a [f64],
    product: &'a [f64],
    costs: &'a [f64],
    slopes: &'a [f64],
    pivot: f64,
    beta: f64,
}

#[pulp::with_simd(log_bayes_factors = pulp::Arch::new())]
#[inline(always)]
fn log_bayes_factors_with<S: Simd>(
    _: S,
    sums: &SlotSums<'_>,
    rest: f64,
    ridge: f64,
    power: f64,
    out: &mut [f64],
) {
    let each = sums.own.iter().zip(sums.product).zip(sums.slopes).zip(sums.costs);
    for (out, (((own, product), slope), cost)) in out.iter_mut().zip(each) {
        let own = (own + sums.pivot * slope * slope).max(0.0) + ridge;
        let product = product + sums.pivot * sums.beta * slope;
        let left = (1.0 - product * product / (own * rest)).max(1e-12);
        *out = -power * ln(left) - cost;
    }
}

/// Turns log weights into chances, beside one more outcome of log weight `other`. Returns their
/// sum.
#[pulp::with_simd(normalize = pulp::Arch::new())]
#[inline(always)]
fn normalize_with<S: Simd>(simd: S, values: &mut [f64], other: f64) -> f64 {
    let (vectors, rest) = S::as_simd_f64s(values);
    let tops = vectors.iter().fold(simd.splat_f64s(other), |top, &one| simd.max_f64s(top, one));
    let top = rest.iter().fold(simd.reduce_max_f64s(tops), |top, &one| top.max(one));
    values.iter_mut().for_each(|value| *value = exp(*value - top));
    let (vectors, rest) = S::as_simd_f64s(values);
    let sums = vectors.iter().fold(simd.splat_f64s(0.0), |sum, &one| simd.add_f64s(sum, one));
    let sum = simd.reduce_sum_f64s(sums) + rest.iter().sum::<f64>();
    let unit = 1.0 / (sum + (other - top).exp());
    values.iter_mut().for_each(|value| *value *= unit);
    sum * unit
}

// The standard library's logarithm and exponential are calls, which keep a loop from being
// vectorized. These two are not, and have seven correct digits.

/// Adding this to a double rounds it to a whole number, which its lowest bits then hold.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// For a positive, normal `x`.
#[inline(always)]
fn ln(x: f64) -> f64 {
    let (bits, low) = (x.to_bits(), std::f64::consts::FRAC_1_SQRT_2.to_bits());
    let biased = (bits + (1f64.to_bits() - low)) >> 52;
    let mantissa = f64::from_bits(bits + 1f64.to_bits() - (biased << 52));
    let exponent = f64::from_bits(ROUNDER.to_bits() + biased) - (ROUNDER + 1023.0);
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let square = s * s;
    let series = 2.0 + square * (2.0 / 3.0 + square * (0.4 + square * (2.0 / 7.0 + square / 4.5)));
    exponent * std::f64::consts::LN_2 + s * series
}

/// For an `x` of at most 0. The result is 0 below e⁻⁶⁰.
#[inline(always)]
fn exp(x: f64) -> f64 {
    let rounded = x.max(-60.0) * std::f64::consts::LOG2_E + ROUNDER;
    let r = x.max(-60.0) - (rounded - ROUNDER) * std::f64::consts::LN_2;
    let high = 1.0 / 24.0 + r * (1.0 / 120.0 + r * (1.0 / 720.0 + r * (1.0 / 5040.0)));
    let series = 1.0 + r * (1.0 + r * (0.5 + r * (1.0 / 6.0 + r * high)));
    let power = f64::from_bits((rounded.to_bits() + 1023) << 52);
    if x > -60.0 {
        series * power
    } else {
        0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_functions_have_seven_digits() {
        for x in [1e-12, 0.3, 0.707, 0.708, 1.0 - 1e-9, 1.414, 1.415, 2.0, 7e8] {
            assert!((ln(x) / x.ln() - 1.0).abs() < 1e-7, "{x}");
        }
        for x in [0.0, -1e-9, -0.346, -0.347, -7.7, -59.0] {
            assert!((exp(x) / x.exp() - 1.0).abs() < 1e-7, "{x}");
        }
        assert_eq!([ln(1.0), exp(-61.0), exp(f64::NEG_INFINITY)], [0.0; 3]);
    }
}
