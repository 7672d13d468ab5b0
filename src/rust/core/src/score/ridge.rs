//! Ridge scores. The inverse is taken on the side with fewer entries.

use super::{kept, Scored, Scorer, Table, Uses};
use crate::expand::Model;
use crate::linalg::{gram, multiply, ridge_inverse, Matrix, View};
use crate::standardize::{Design, Response};
use crate::Result;

pub struct Ridge {
    table: Table,
    calibrate: bool,
}

impl Ridge {
    pub fn new(x: View, tau: Option<f64>, calibrate: bool, uses: Uses) -> Result<Self> {
        let table = ridge(x, tau)?;
        Ok(Ridge {
            table: if uses == Uses::Many { table.into_stored(x)? } else { table },
            calibrate,
        })
    }
}

impl Scorer for Ridge {
    fn score<'a>(&'a self, design: &Design, y: &Response, model: &'a Model) -> Result<Scored<'a>> {
        kept::scored_with(&self.table, self.calibrate, design, y, model)
    }
}

/// XX'/n, if the data are wide enough for scores to need it.
pub fn row_products(x: View) -> Result<Option<Matrix>> {
    (x.cols() >= x.rows()).then(|| gram(1.0 / x.rows() as f64, x.t())).transpose()
}

/// Z = X (S + τI)⁻¹ / n
fn ridge(x: View, tau: Option<f64>) -> Result<Table> {
    let n = x.rows() as f64;
    let tau = tau.unwrap_or(0.02 * x.cols() as f64 / n);
    if let Some(products) = row_products(x)? {
        let operator = ridge_inverse(1.0 / n, products, tau)?;
        return Ok(Table::new(x.cols(), Some(operator), &[], Matrix::zeros(x.rows(), 0)?));
    }
    let inverse = ridge_inverse(1.0 / n, gram(1.0 / n, x)?, tau)?;
    Ok(Table::in_order(multiply(x, inverse.view())?))
}
