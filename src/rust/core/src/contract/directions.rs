//! The combinations of the kept columns whose predictors are sought. They depend only on the span
//! of those columns, so `d * g` and `g:d` select alike, whichever level is the reference.
//!
//! A control may predict the treatment in one subgroup alone, which most combinations would dilute.
//! So the first is the one that some control predicts best, the next the best of those orthogonal
//! to it, and so on. Once no control stands out from chance, following the best would only select
//! it. The rest are then the principal directions of all the controls' correlations.

use nalgebra::{DMatrix, DVector};

use crate::distributions::share_p_value;
use crate::linalg::{dot, multiply, to_length, Readable, View};
use crate::standardize::{Design, NEAR_DEPENDENCE};
use crate::task::checkpoint;
use crate::Result;

/// The family-wise level at which a control stands out.
const LEVEL: f64 = 0.1;
const BLOCK: usize = 256;

/// Each has the length of a standardized column. Any that none of the `candidates` goes with is
/// left out.
pub fn kept_directions(design: &Design, candidates: &[usize]) -> Result<Vec<Vec<f64>>> {
    let exposures = design.exposures();
    if let [j] = exposures[..] {
        return Ok(vec![design.x().column(j)?.into_owned()]);
    }
    let basis = design.basis_of(&[&design.covariates[..], &exposures].concat())?;
    let (size, rows) = (basis.columns().len(), design.rows() as f64);
    let first = basis.columns().iter().take_while(|j| design.covariates.contains(j)).count();
    // Each column has a candidate's correlations with the span's basis, given the covariates.
    let mut correlations = DMatrix::zeros(size - first, candidates.len());
    for (index, columns) in candidates.chunks(BLOCK).enumerate() {
        let products = multiply(basis.q().t(), design.x().select(columns)?.view())?;
        for k in 0..columns.len() {
            let (shared, own) = products.col(k).split_at(first);
            let length = (rows - dot(shared, shared)).max(rows * NEAR_DEPENDENCE.powi(2)).sqrt();
            correlations.set_column(index * BLOCK + k, &(DVector::from_column_slice(own) / length));
        }
    }
    let span = basis.q().col_range(first..size);
    let on_rows = |weights: DVector<f64>| {
        let mut values = multiply(span, View::new(weights.as_slice(), size - first, 1))?;
        to_length(values.data_mut(), rows.sqrt());
        Ok(values.data().to_vec())
    };
    in_turn(correlations, design.spare_rows() as f64 - 1.0)?.into_iter().map(on_rows).collect()
}

/// The directions, as weights on the span's basis.
fn in_turn(mut correlations: DMatrix<f64>, df: f64) -> Result<Vec<DVector<f64>>> {
    let ((size, count), mut found) = (correlations.shape(), Vec::new());
    while found.len() + 1 < size && count > 0 {
        checkpoint()?;
        let (best, share) = correlations.map(|one| one * one).row_sum_tr().argmax();
        if share_p_value(share, (size - found.len()) as f64, df) * count as f64 > LEVEL {
            break;
        }
        let direction = correlations.column(best).normalize();
        let along = correlations.tr_mul(&direction);
        correlations.ger(-1.0, &direction, &along, 1.0);
        found.push(direction);
    }
    let rest = (&correlations * correlations.transpose()).symmetric_eigen();
    let mut present = Vec::from_iter((0..size).filter(|&k| rest.eigenvalues[k] * df > 1e-6));
    present.sort_by(|&a, &b| rest.eigenvalues[b].total_cmp(&rest.eigenvalues[a]));
    found.extend(present.into_iter().map(|k| rest.eigenvectors.column(k).into_owned()));
    Ok(found)
}
