//! A likelihood near one fit. It turns any vector over the rows into a score that the fit's own
//! columns cannot move.

use super::{Likelihood, Local};
use crate::linalg::{add_scaled, dot, multiply, multiply_add, norm, ridge_inverse, scale};
use crate::linalg::{divide, to_length, Basis, Matrix, View};
use crate::standardize::Effects;
use crate::Result;

/// Keeps the information invertible where the rows that carry it leave two columns alike.
const LEAST_INFORMATION: f64 = 1e-10;

/// Vectors here are unweighted: an entry is a row's own value.
pub struct Tangent<'a> {
    pub local: Local<'a>,
    /// Each row's weight times its variance.
    pub masses: Vec<f64>,
    shifts: Shifts,
    basis: Basis,
    /// The span of the columns, the inverse information in it, and each row's pull on it.
    directions: Matrix,
    covariance: Matrix,
    influences: Matrix,
    /// A unit vector, and the share of a loaded score along it that the likelihood lacks.
    drift: (Vec<f64>, f64),
}

impl<'a> Tangent<'a> {
    /// The likelihood at `eta` has no information on a shift of all rows, or of one of the `strata`
    /// if there are any, that the fit has not used.
    pub fn new(
        likelihood: &'a dyn Likelihood,
        eta: &[f64],
        columns: View,
        strata: &[usize],
    ) -> Result<Self> {
        let (local, masses) = (likelihood.at(eta), likelihood.masses(eta));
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

    /// Takes from each of the `vectors` the part that the fit's columns explain.
    pub fn orthogonalize(&self, vectors: &mut [f64]) -> Result<()> {
        let rows = self.masses.len();
        vectors.chunks_mut(rows).for_each(|vector| self.shifts.centre(vector));
        let parts = multiply(self.influences.t(), View::new(vectors, rows, vectors.len() / rows))?;
        multiply_add(-1.0, self.directions.view(), parts.view(), vectors)
    }

    /// For each column, the vector whose product with the gradient is its Newton step.
    pub fn duals(&self) -> Result<Matrix> {
        let on_directions = multiply(self.covariance.view(), self.basis.r_inverse()?.t())?;
        multiply(self.directions.view(), on_directions.view())
    }

    /// Whether the fit's rows tell all of this many columns apart.
    pub fn holds(&self, columns: usize) -> bool {
        self.basis.columns().len() == columns
    }

    pub fn curved(&self, vector: &[f64]) -> Vec<f64> {
        let mut curved = vector.to_vec();
        (self.local.curvature)(&mut curved);
        curved
    }

    /// Turns a centred `vector` into each row's share in its score, but for a factor.
    pub fn weigh(&self, vector: &mut [f64]) {
        vector.iter_mut().zip(&self.shifts.roots).for_each(|(entry, root)| *entry *= root);
        let (unit, shortfall) = &self.drift;
        add_scaled(vector, -shortfall * dot(unit, vector), unit);
    }

    /// The same with this `length`. Returns the factor.
    pub fn weigh_to_length(&self, vector: &mut [f64], length: f64) -> f64 {
        self.weigh(vector);
        to_length(vector, length)
    }
}

/// Risk sets drift along the linear predictor, so a partial likelihood holds less information in
/// that direction than its masses say.
fn drift(local: &Local, shifts: &Shifts, eta: &[f64]) -> (Vec<f64>, f64) {
    let mut unit = eta.to_vec();
    shifts.centre(&mut unit);
    let mut curved = unit.clone();
    (local.curvature)(&mut curved);
    let information = dot(&curved, &unit);
    shifts.weigh(&mut unit);
    let length = norm(&unit);
    if length < 1e-8 {
        return (unit, 0.0);
    }
    scale(&mut unit, 1.0 / length);
    (unit, 1.0 - (information / shifts.mean_mass).max(0.0).sqrt().min(length) / length)
}

/// The rows' masses, and the shifts that the likelihood has used up.
struct Shifts {
    /// Absent if there is only the shift of all rows.
    strata: Option<Effects>,
    /// Of the masses over their mean.
    roots: Vec<f64>,
    mean_mass: f64,
}

impl Shifts {
    fn new(labels: &[usize], masses: &[f64]) -> Result<Self> {
        let mean_mass = masses.iter().sum::<f64>() / masses.len() as f64;
        let roots = Vec::from_iter(masses.iter().map(|mass| (mass / mean_mass).sqrt()));
        let factors = Vec::from_iter((!labels.is_empty()).then(|| labels.to_vec()));
        Ok(Shifts { strata: Effects::new(&factors, &roots)?, roots, mean_mass })
    }

    fn centre(&self, vector: &mut [f64]) {
        if let Some(strata) = &self.strata {
            return strata.centre(vector);
        }
        let terms = vector.iter().zip(&self.roots).map(|(entry, root)| entry * root * root);
        let mean = terms.sum::<f64>() / vector.len() as f64;
        vector.iter_mut().for_each(|entry| *entry -= mean);
    }

    fn weigh(&self, vector: &mut [f64]) {
        self.centre(vector);
        vector.iter_mut().zip(&self.roots).for_each(|(entry, root)| *entry *= root);
    }
}
