//! The quadratic approximation of a likelihood at one fit. It makes any vector z orthogonal to the
//! fit's columns under the information J, so that z'e is an efficient score: to first order, the
//! errors in the fitted coefficients do not change it.

use super::{Likelihood, Local};
use crate::linalg::{add_scaled, dot, multiply, multiply_add, norm, ridge_inverse, scale};
use crate::linalg::{divide, to_length, Basis, Matrix, View};
use crate::standardize::Effects;
use crate::Result;

/// A ridge that keeps the information invertible if the working weights make two columns collinear.
const LEAST_INFORMATION: f64 = 1e-10;

/// Vectors here are not multiplied by the square roots of the weights, unless by `weigh`.
pub struct Tangent<'a> {
    pub local: Local<'a>,
    /// The working weights: each row's prior weight times its variance.
    pub masses: Vec<f64>,
    shifts: Shifts,
    basis: Basis,
    /// A basis B of the centred columns, (B'JB)⁻¹, and JB (B'JB)⁻¹.
    directions: Matrix,
    covariance: Matrix,
    influences: Matrix,
    /// The result of `drift`, by which `weigh` shortens vectors in the direction of η.
    drift: (Vec<f64>, f64),
}

impl<'a> Tangent<'a> {
    /// The fit at `eta` has the `columns`, and an intercept for each of the `strata` or for all
    /// rows. A partial likelihood ignores such intercepts, which comes to the same.
    pub fn new(
        likelihood: &'a dyn Likelihood,
        eta: &[f64],
        columns: View,
        strata: &[usize],
    ) -> Result<Self> {
        let (local, masses) = (likelihood.for_scores(eta), likelihood.masses(eta));
        let shifts = Shifts::new(strata, &masses)?;
        let mut weighted = columns.to_matrix()?;
        (0..columns.cols()).for_each(|k| shifts.weigh(weighted.col_mut(k)));
        let mut basis = Basis::with_intercept(&shifts.roots, columns.cols())?;
        basis.extend(weighted.view(), 0..columns.cols(), 0.0, usize::MAX)?;

        let mut directions = basis.q().to_matrix()?;
        directions.data_mut().chunks_mut(eta.len()).for_each(|one| divide(one, &shifts.roots));
        let mut curved = directions.view().to_matrix()?;
        curved.data_mut().chunks_mut(eta.len()).for_each(&local.curvature);
        let information = multiply(directions.t(), curved.view())?;
        let covariance = ridge_inverse(1.0, information, LEAST_INFORMATION * shifts.mean_mass)?;
        let influences = multiply(curved.view(), covariance.view())?;
        let drift = drift(&local, &shifts, eta);
        Ok(Tangent { local, masses, shifts, basis, directions, covariance, influences, drift })
    }

    /// Replaces each of the `vectors` by its residual on the fit's columns, under J.
    pub fn orthogonalize(&self, vectors: &mut [f64]) -> Result<()> {
        let rows = self.masses.len();
        vectors.chunks_mut(rows).for_each(|vector| self.shifts.centre(vector));
        let parts = multiply(self.influences.t(), View::new(vectors, rows, vectors.len() / rows))?;
        multiply_add(-1.0, self.directions.view(), parts.view(), vectors)
    }

    /// X (X'JX)⁻¹, whose product with the gradient is the Newton step of the coefficients.
    pub fn duals(&self) -> Result<Matrix> {
        let on_directions = multiply(self.covariance.view(), self.basis.r_inverse()?.t())?;
        multiply(self.directions.view(), on_directions.view())
    }

    /// Whether the fit has this many linearly independent columns under the working weights.
    pub fn has_rank(&self, columns: usize) -> bool {
        self.basis.columns().len() == columns
    }

    /// The diagonal of the hat matrix, where the rows are independent.
    pub fn leverages(&self) -> Vec<f64> {
        self.basis.leverages()
    }

    /// Multiplies a centred `vector` z by an approximate square root of J, up to a constant factor.
    /// The result's product with independent standardized errors stands for the score z'e.
    pub fn weigh(&self, vector: &mut [f64]) {
        vector.iter_mut().zip(&self.shifts.roots).for_each(|(entry, root)| *entry *= root);
        let (unit, shortfall) = &self.drift;
        add_scaled(vector, -shortfall * dot(unit, vector), unit);
    }

    /// `weigh`, and then scale to this `length`. Returns the factor of that scaling.
    pub fn weigh_to_length(&self, vector: &mut [f64], length: f64) -> f64 {
        self.weigh(vector);
        to_length(vector, length)
    }
}

/// Rows with large η leave the risk sets first, so a partial likelihood has less information along
/// η than its working weights imply. Returns the weighted η as a unit vector, and the share by
/// which the root of the information falls short along it. For independent rows that share is zero.
fn drift(local: &Local, shifts: &Shifts, eta: &[f64]) -> (Vec<f64>, f64) {
    let mut unit = eta.to_vec();
    shifts.centre(&mut unit);
    let information = dot(&local.curved(&unit), &unit);
    shifts.weigh(&mut unit);
    let length = norm(&unit);
    if length < 1e-8 {
        return (unit, 0.0);
    }
    scale(&mut unit, 1.0 / length);
    (unit, 1.0 - (information / shifts.mean_mass).max(0.0).sqrt().min(length) / length)
}

/// Centres vectors under the working weights, within strata if there are any.
struct Shifts {
    /// Absent if all rows share one intercept.
    strata: Option<Effects>,
    /// The square roots of the working weights, scaled to a mean square of 1.
    roots: Vec<f64>,
    /// The working weights, scaled to a sum of 1.
    shares: Vec<f64>,
    mean_mass: f64,
}

impl Shifts {
    fn new(labels: &[usize], masses: &[f64]) -> Result<Self> {
        let mean_mass = masses.iter().sum::<f64>() / masses.len() as f64;
        let roots = Vec::from_iter(masses.iter().map(|mass| (mass / mean_mass).sqrt()));
        let shares = Vec::from_iter(roots.iter().map(|root| root * root / roots.len() as f64));
        let factors = Vec::from_iter((!labels.is_empty()).then(|| labels.to_vec()));
        Ok(Shifts { strata: Effects::new(&factors, &roots)?, roots, shares, mean_mass })
    }

    fn centre(&self, vector: &mut [f64]) {
        if let Some(strata) = &self.strata {
            return strata.centre(vector);
        }
        let mean = dot(vector, &self.shares);
        vector.iter_mut().for_each(|entry| *entry -= mean);
    }

    fn weigh(&self, vector: &mut [f64]) {
        self.centre(vector);
        vector.iter_mut().zip(&self.roots).for_each(|(entry, root)| *entry *= root);
    }
}
