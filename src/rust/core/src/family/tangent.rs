//! A likelihood near one fit. It turns any vector over the rows into a score that the fit's own
//! columns cannot move.

use super::{Likelihood, Local};
use crate::linalg::{add_scaled, dot, multiply, multiply_add, norm, ridge_inverse, scale};
use crate::linalg::{divide, to_length, Basis, Matrix, View};
use crate::Result;

/// Keeps the information invertible where the rows that carry it leave two columns alike.
const LEAST_INFORMATION: f64 = 1e-10;

/// Vectors here are unweighted: an entry is a row's own value.
pub struct Tangent<'a> {
    pub local: Local<'a>,
    /// Each row's weight times its variance.
    pub masses: Vec<f64>,
    strata: Strata,
    basis: Basis,
    /// The span of the columns, the inverse information in it, and each row's pull on it.
    directions: Matrix,
    covariance: Matrix,
    pulls: Matrix,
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
        let strata = Strata::new(strata, &masses);
        let mut weighted = columns.to_matrix()?;
        (0..columns.cols()).for_each(|k| strata.weigh(weighted.col_mut(k)));
        let mut basis = Basis::with_intercept(&strata.roots, columns.cols())?;
        basis.extend(weighted.view(), 0..columns.cols(), 0.0, usize::MAX)?;

        let mut directions = basis.q().to_matrix()?;
        directions.data_mut().chunks_mut(eta.len()).for_each(|one| divide(one, &strata.roots));
        let mut curved = directions.view().to_matrix()?;
        curved.data_mut().chunks_mut(eta.len()).for_each(&local.curvature);
        let information = multiply(directions.t(), curved.view())?;
        let covariance = ridge_inverse(1.0, information, LEAST_INFORMATION * strata.mean_mass)?;
        let pulls = multiply(curved.view(), covariance.view())?;
        let drift = drift(&local, &strata, eta);
        Ok(Tangent { local, masses, strata, basis, directions, covariance, pulls, drift })
    }

    /// Takes from each of the `vectors` the part that the fit's columns explain.
    pub fn orthogonalize(&self, vectors: &mut [f64]) -> Result<()> {
        let rows = self.masses.len();
        vectors.chunks_mut(rows).for_each(|vector| self.strata.centre(vector));
        let parts = multiply(self.pulls.t(), View::new(vectors, rows, vectors.len() / rows))?;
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
    pub fn spread(&self, vector: &mut [f64]) {
        vector.iter_mut().zip(&self.strata.roots).for_each(|(entry, root)| *entry *= root);
        let (unit, shortfall) = &self.drift;
        add_scaled(vector, -shortfall * dot(unit, vector), unit);
    }

    /// The same with this `length`. Returns the factor.
    pub fn load(&self, vector: &mut [f64], length: f64) -> f64 {
        self.spread(vector);
        to_length(vector, length)
    }
}

/// Risk sets drift along the linear predictor, so a partial likelihood holds less information in
/// that direction than its masses say.
fn drift(local: &Local, strata: &Strata, eta: &[f64]) -> (Vec<f64>, f64) {
    let mut unit = eta.to_vec();
    strata.centre(&mut unit);
    let mut curved = unit.clone();
    (local.curvature)(&mut curved);
    let information = dot(&curved, &unit);
    strata.weigh(&mut unit);
    let length = norm(&unit);
    if length < 1e-8 {
        return (unit, 0.0);
    }
    scale(&mut unit, 1.0 / length);
    (unit, 1.0 - (information / strata.mean_mass).max(0.0).sqrt().min(length) / length)
}

/// Means by mass, within strata.
struct Strata {
    labels: Vec<usize>,
    totals: Vec<f64>,
    /// Of the masses over their mean.
    roots: Vec<f64>,
    mean_mass: f64,
}

impl Strata {
    fn new(labels: &[usize], masses: &[f64]) -> Self {
        let mean_mass = masses.iter().sum::<f64>() / masses.len() as f64;
        let roots = Vec::from_iter(masses.iter().map(|mass| (mass / mean_mass).sqrt()));
        let mut totals = vec![0.0; labels.iter().max().map_or(0, |last| last + 1)];
        labels.iter().zip(&roots).for_each(|(&label, root)| totals[label] += root * root);
        Strata { labels: labels.to_vec(), totals, roots, mean_mass }
    }

    fn centre(&self, vector: &mut [f64]) {
        let terms = vector.iter().zip(&self.roots).map(|(entry, root)| entry * root * root);
        if self.labels.is_empty() {
            let mean = terms.sum::<f64>() / vector.len() as f64;
            return vector.iter_mut().for_each(|entry| *entry -= mean);
        }
        let mut sums = vec![0.0; self.totals.len()];
        self.labels.iter().zip(terms).for_each(|(&label, term)| sums[label] += term);
        for (entry, &label) in vector.iter_mut().zip(&self.labels) {
            *entry -= sums[label] / self.totals[label];
        }
    }

    fn weigh(&self, vector: &mut [f64]) {
        self.centre(vector);
        vector.iter_mut().zip(&self.roots).for_each(|(entry, root)| *entry *= root);
    }
}
