//! The ratio of a random intercept's variance to that of the errors, by restricted maximum
//! likelihood (REML). A fit then takes it as given.
//!
//! With few columns, REML has them all. Otherwise it has the lasso's selection, which in turn
//! depends on the ratio. The first ratio is that of the response alone, which counts every effect
//! between groups as an intercept, so that no column is selected only to fit those.

use nalgebra::{DMatrix, DVector};

use crate::brent::zero_between;
use crate::contract::Contractor;
use crate::linalg::{gram, Basis, Matrix};
use crate::standardize::{Design, Geometry, Groups};
use crate::{Data, Error, Result, Settings};

const MOST_SELECTIONS: usize = 3;
/// A ratio is settled if no group's weight would change by more than this share.
const SETTLED: f64 = 0.1;
/// The largest ratio, times the mean group's weight.
const LARGEST_RATIO: f64 = 1e8;

/// Without the `settings` of a fit, the model has only the covariates.
pub fn variance_ratio(mut data: Data, y: &[f64], settings: Option<&Settings>) -> Result<f64> {
    let geometry = Geometry::new(data.rows, data.weights, &[], data.random.as_ref())?;
    let mut alone = y.to_vec();
    if geometry.standardize(&mut alone, Error::NonFiniteResponse)?.1.is_some() {
        return Err(Error::ConstantResponse);
    }
    let mut ratio = best_ratio(&geometry, &Basis::with_intercept(geometry.roots(), 0)?, &alone)?;
    let mut memory = Vec::new();
    for _ in 0..MOST_SELECTIONS {
        data.random.iter_mut().for_each(|random| random.ratio = ratio);
        let design = Design::new(data.again(&mut memory)?)?;
        let (response, before) = (design.response(y)?, ratio);
        let basis = match (settings, &design.basis) {
            (None, _) => design.basis_of(&design.covariates)?,
            (_, Some(all)) => return best_ratio(&design.geometry, all, &response.values),
            (Some(settings), None) => {
                let lasso =
                    Contractor::new(&design, None, settings)?.contract(&design, &response)?;
                design.basis_of(&lasso.chosen().columns)?
            }
        };
        ratio = best_ratio(&design.geometry, &basis, &response.values)?;
        let is_near =
            |mass: &f64| ((1.0 + mass * ratio) / (1.0 + mass * before)).ln().abs() < SETTLED;
        if settings.is_none()
            || design.geometry.groups.iter().flat_map(|all| &all.masses).all(is_near)
        {
            break;
        }
    }
    Ok(ratio)
}

/// For the regression of `y` on a `basis`, both of which are under the `geometry`'s own ratio.
fn best_ratio(geometry: &Geometry, basis: &Basis, y: &[f64]) -> Result<f64> {
    let groups = geometry.groups.as_deref().ok_or(Error::Malformed { field: "random".into() })?;
    let reml = Reml::new(groups, basis, y)?;
    let mean_mass = y.len() as f64 / groups.masses.len() as f64;
    let ratio = |log: f64| log.exp_m1() / mean_mass;
    let mut failure = None;
    let mut slope =
        |log: f64| reml.slope(ratio(log)).map_err(|error| failure = Some(error)).unwrap_or(0.0);
    let log = match slope(0.0) < 0.0 {
        true => zero_between(0.0, LARGEST_RATIO.ln(), slope).unwrap_or(LARGEST_RATIO.ln()),
        false => 0.0,
    };
    failure.map_or(Ok(ratio(log)), Err)
}

/// The sums of the basis's vectors, and last of the response's residual on them.
struct Reml<'a> {
    groups: &'a Groups,
    within: DMatrix<f64>,
    /// A row for each group.
    between: Matrix,
    df: f64,
}

impl<'a> Reml<'a> {
    fn new(groups: &'a Groups, basis: &Basis, y: &[f64]) -> Result<Self> {
        let (vectors, residual, count) = (basis.vectors(), basis.residual(y), groups.masses.len());
        let size = vectors.cols();
        let mut within = Matrix::with_capacity(y.len(), size + 1)?;
        let mut between = Matrix::with_capacity(count, size + 1)?;
        for column in (0..size).map(|k| vectors.col(k)).chain([&residual[..]]) {
            within.push(&groups.within(column));
            between.push(&groups.between(column));
        }
        // The columns may leave nothing of one of the two variances to be measured.
        let spent: f64 = between.data()[..count * size].iter().map(|one| one * one).sum();
        let (df, left) = ((y.len() - size) as f64, count as f64 - spent);
        if left < 1e-6 || df - left < 1e-6 {
            return Err(Error::VariancesConfounded);
        }
        Ok(Reml { groups, within: dense(&gram(1.0, within.view())?), between, df })
    }

    /// The slope of the restricted deviance in the ratio, on a scale near 1.
    fn slope(&self, ratio: f64) -> Result<f64> {
        let (masses, last) = (&self.groups.masses, self.within.ncols() - 1);
        let weight = |mass: f64| (1.0 + mass * self.groups.ratio) / (1.0 + mass * ratio);
        let rate = |mass: f64| mass / (1.0 + mass * ratio);
        let products = &self.within + self.between_products(weight)?;
        let falls = self.between_products(|mass| weight(mass) * rate(mass))?;
        let factor = products.view((0, 0), (last, last)).cholesky().ok_or(Error::NotInvertible)?;
        let beta: DVector<f64> = factor.solve(&products.column(last).rows(0, last));
        let residual = beta.push(-1.0);
        let form = |matrix: &DMatrix<f64>| residual.dot(&(matrix * &residual));
        let total: f64 = masses.iter().map(|&mass| rate(mass)).sum();
        let fitted = factor.solve(&falls.view((0, 0), (last, last))).trace();
        Ok(1.0 - (fitted + self.df * form(&falls) / form(&products).max(f64::MIN_POSITIVE)) / total)
    }

    fn between_products(&self, weight: impl Fn(f64) -> f64) -> Result<DMatrix<f64>> {
        let roots = Vec::from_iter(self.groups.masses.iter().map(|&mass| weight(mass).sqrt()));
        let mut scaled = self.between.view().to_matrix()?;
        for column in scaled.data_mut().chunks_mut(roots.len()) {
            column.iter_mut().zip(&roots).for_each(|(value, root)| *value *= root);
        }
        Ok(dense(&gram(1.0, scaled.view())?))
    }
}

fn dense(matrix: &Matrix) -> DMatrix<f64> {
    DMatrix::from_column_slice(matrix.rows(), matrix.cols(), matrix.data())
}
