//! The distribution of one row's error, from which the saddlepoint method finds a score's tail.

use std::fmt::Debug;

use crate::linalg::norm;
use crate::saddlepoint;

pub trait Law: Debug + Sync {
    /// The name under which a fit saves it.
    fn name(&self) -> &'static str;

    /// The cumulant generating function at `s` of an error whose row has this `mean`, and its first
    /// two derivatives.
    fn cumulants(&self, mean: f64, s: f64) -> [f64; 3];

    /// The normal deviate whose tail is that of w'e / ‖w‖ beyond `t`, where e_i is the standardized
    /// sum of `trials[i]` errors. It is a method so that `cumulants` is inlined in its loops.
    fn deviate(&self, means: &[f64], trials: &[f64], w: &[f64], t: f64) -> Option<f64> {
        let of_row = |i: usize, s| self.cumulants(means[i], s).map(|one| trials[i] * one);
        let unit = t.signum() / norm(w);
        let slope = |i: usize| unit * w[i] / of_row(i, 0.0)[2].sqrt().max(1e-9);
        saddlepoint::deviate(&Vec::from_iter((0..w.len()).map(slope)), of_row, t.abs())
    }
}
