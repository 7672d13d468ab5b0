//! The scores of kept columns, for the methods that have no expanded model.

use crate::expand::{selected_basis, NEAR_DEPENDENCE};
use crate::linalg::multiply;
use crate::standardize::Design;
use crate::Result;

/// Each kept column's residual on the rest of the support and on its own predictors, scaled to
/// meet the column at 1; and whether the rows left room for all those predictors.
pub fn kept_scores(
    design: &Design,
    selected: &[usize],
    predictors: &[Vec<usize>],
) -> Result<(Vec<Vec<f64>>, bool)> {
    let (mut scores, mut had_room) = (Vec::new(), true);
    for (place, own) in predictors.iter().enumerate() {
        let mut basis = selected_basis(design, selected, selected.len() + own.len())?;
        let mut new = own.iter().copied().filter(|j| !selected.contains(j));
        basis.extend(design.x(), &mut new, NEAR_DEPENDENCE, design.largest_model())?;
        had_room &= new.next().is_none();
        let inverse = basis.r_inverse()?;
        scores.push(multiply(basis.q(), inverse.t().col_range(place..place + 1))?.data().to_vec());
    }
    Ok((scores, had_room))
}
