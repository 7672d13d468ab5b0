//! The distribution of the rows' errors, from which the saddlepoint method finds a score's tail.

use std::fmt::Debug;

use super::glm::Distribution;
use crate::linalg::{dot, norm};
use crate::saddlepoint;

pub trait Law: Debug + Sync {
    /// The name under which a fit saves it.
    fn name(&self) -> &'static str;

    /// The normal deviate whose tail is that of w'e / ‖w‖ beyond `t`, where e_i is the standardized
    /// sum of `trials[i]` errors. The `means` are those of `Likelihood::law`.
    fn deviate(&self, means: &[f64], trials: &[f64], w: &[f64], t: f64) -> Option<f64>;
}

/// `Law::deviate` for independent rows, each with one mean.
pub fn of_rows<D: Distribution>(means: &[f64], trials: &[f64], w: &[f64], t: f64) -> Option<f64> {
    let of_row = |i: usize, s| D::cumulants(means[i], s).map(|one| trials[i] * one);
    let unit = t.signum() / norm(w);
    let slope = |i: usize| unit * w[i] / of_row(i, 0.0)[2].sqrt().max(1e-9);
    saddlepoint::deviate(&Vec::from_iter((0..w.len()).map(slope)), of_row, t.abs())
}

/// `Law::deviate` for a standardized sum of draws. Each of a sample's `trials` draws one of its
/// classes, with these `chances`, and adds that class's entry of `values`.
pub fn of_draws(chances: &[f64], mut values: Vec<f64>, trials: &[f64], t: f64) -> Option<f64> {
    let (classes, mut variance) = (chances.len() / trials.len(), 0.0);
    for ((own, chances), count) in
        values.chunks_mut(classes).zip(chances.chunks(classes)).zip(trials)
    {
        let mean = dot(own, chances);
        own.iter_mut().for_each(|value| *value -= mean);
        variance +=
            count * own.iter().zip(chances).map(|(value, p)| p * value * value).sum::<f64>();
    }
    let of_sample = |i: usize, s: f64| {
        let own = || (i * classes..(i + 1) * classes).map(|k| (values[k], chances[k]));
        let largest = own().fold(0.0, |most: f64, (value, _)| most.max(s * value));
        let [total, first, second] = own().fold([0.0; 3], |sums, (value, chance)| {
            let tilted = chance * (s * value - largest).exp();
            [sums[0] + tilted, sums[1] + tilted * value, sums[2] + tilted * value * value]
        });
        let mean = first / total;
        [total.ln() + largest, mean, second / total - mean * mean].map(|one| trials[i] * one)
    };
    saddlepoint::deviate(&vec![t.signum() / variance.sqrt(); trials.len()], of_sample, t.abs())
}
