//! Makes the sandwich of a partial likelihood agree with Lin and Wei's (1989) as the rows grow.
//!
//! The working linear model gives each row a leverage, and so a sandwich that holds for rare
//! columns. But it centres a column once, while the true score residuals centre it in each risk
//! set. Where a column's mean drifts with time the two differ, and that difference is added here.

use crate::column_test::{CovarianceRoot, Dependence};
use crate::linalg::{add_scaled, gram, multiply, symmetric_power, Matrix, View};
use crate::Result;

/// `root` is the working model's, whose `residuals` are in units of σ. `q` is an orthonormal basis
/// of the scores, and the columns of `exact` hold the score residuals of its vectors.
pub fn allow_for_drift(
    root: &CovarianceRoot,
    residuals: &[f64],
    q: View,
    exact: View,
) -> Result<CovarianceRoot> {
    let sums = CovarianceRoot { dependence: root.dependence.clone(), ..CovarianceRoot::default() };
    let mut terms = Matrix::with_capacity(root.term_count(q.rows()), q.cols())?;
    for k in 0..q.cols() {
        let rows = exact.col(k).iter().zip(q.col(k)).zip(residuals);
        let drift = Vec::from_iter(rows.map(|((exact, q), residual)| exact - q * residual));
        let (mut own, drift) =
            (root.variance_terms(q.col(k)).to_vec(), sums.variance_terms(&drift));
        add_scaled(&mut own[..drift.len()], 1.0, &drift);
        terms.push(&own);
    }
    // A test of all the columns asks for more terms than it has restrictions, so one is zero.
    let (on_q, mut whole) = (gram(1.0, terms.view())?, Matrix::zeros(q.rows(), q.cols() + 1)?);
    whole.set_block(0, 0, multiply(q, symmetric_power(&on_q, 0.5).view())?.view());
    Ok(CovarianceRoot { dependence: Dependence::Root(whole), ..CovarianceRoot::default() })
}
