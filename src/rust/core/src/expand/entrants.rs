//! Adds the few columns that are nearest to entering the model.
//!
//! A weak signal that the lasso missed would otherwise leak into the estimates of its neighbours.

use std::sync::Arc;

use super::{require, selected_basis, Contracted, Expanded, Expander, NEAR_DEPENDENCE};
use crate::linalg::{all_products, dot, norm, View};
use crate::{Caution, Result};

const COUNT: usize = 3;

pub struct Entrants;

impl Expander for Entrants {
    fn expand(&self, from: Contracted) -> Result<Expanded> {
        let (design, selected) = (from.design, &from.contraction.chosen().columns);
        let (x, y) = (design.x(), &from.response.values);
        let required = from.contractor.kept_predictors.concat();
        let mut basis = selected_basis(design, selected, selected.len() + required.len() + COUNT)?;
        let had_room = require(&mut basis, design, &required)?;
        let first = basis.columns().len();
        for _ in 0..COUNT {
            let best = most_correlated(x, y, &basis.residual(y))?;
            basis.extend(x, best, NEAR_DEPENDENCE, design.largest_model())?;
        }
        Ok(Expanded {
            entrants: basis.columns().len() - first,
            basis: Some(Arc::new(basis)),
            cautions: Vec::from_iter((!had_room).then_some(Caution::KeptPredictorsCut)),
        })
    }
}

/// The column with the largest product with `residual`, unless all are rounding error. Columns that
/// differ only within the model tie; their product with `y` decides, so that their order does not.
fn most_correlated(x: View, y: &[f64], residual: &[f64]) -> Result<Option<usize>> {
    let products = all_products(x, residual)?;
    let largest = products.iter().fold(0.0, |most, product| product.abs().max(most));
    if largest <= 1e-10 * norm(y).powi(2) {
        return Ok(None);
    }
    let tied = (0..x.cols()).filter(|&j| products[j].abs() >= (1.0 - 1e-9) * largest);
    Ok(tied.max_by(|&a, &b| dot(x.col(a), y).abs().total_cmp(&dot(x.col(b), y).abs())))
}
