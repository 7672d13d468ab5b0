//! Ridge scores (Bühlmann, 2013). The inverse is n × n or p × p, whichever is smaller.

use super::{kept, Scored, Table, Uses};
use crate::expand::Model;
use crate::linalg::{
    add_outer_products, gram, multiply, ridge_inverse, Matrix, Operator, Readable,
};
use crate::standardize::{Columns, Design, Response};
use crate::{Error, Result};

pub struct Ridge {
    table: Table,
    calibrate: bool,
}

impl Ridge {
    pub fn new(x: Columns, tau: Option<f64>, calibrate: bool, uses: Uses) -> Result<Self> {
        let table = ridge(x, tau).map_err(Error::of_ridge)?;
        Ok(Ridge {
            table: if uses == Uses::Many { table.into_stored(x)? } else { table },
            calibrate,
        })
    }

    pub fn score(&self, design: &Design, y: &Response, model: &Model) -> Result<Scored<'_>> {
        kept::scored_with(&self.table, self.calibrate, design, y, model)
    }
}

/// XX'/n, if the data are wide enough for scores to need it.
pub fn row_products(x: Columns) -> Result<Option<Matrix>> {
    let share = 1.0 / x.rows() as f64;
    match x {
        _ if x.cols() < x.rows() => Ok(None),
        Columns::InMemory(x) => gram(share, x.t()).map(Some),
        Columns::OnDemand(_) => {
            let mut products = Matrix::zeros(x.rows(), x.rows())?;
            add_outer_products(x, &vec![share; x.cols()], products.data_mut())?;
            Ok(Some(products))
        }
    }
}

/// Z = X (X'X/n + τI)⁻¹ / n
fn ridge(x: Columns, tau: Option<f64>) -> Result<Table> {
    let n = x.rows() as f64;
    let tau = tau.unwrap_or(0.02 * x.cols() as f64 / n);
    if let Some(products) = row_products(x)? {
        let operator = ridge_inverse(1.0 / n, products, tau)?;
        return Ok(Table::new(
            x.cols(),
            Some(Operator::new(operator)),
            &[],
            Matrix::zeros(x.rows(), 0)?,
        ));
    }
    let mut scratch = Vec::new();
    let x = x.whole(&mut scratch)?;
    let inverse = ridge_inverse(1.0 / n, gram(1.0 / n, x)?, tau)?;
    Ok(Table::in_order(multiply(x, inverse.view())?))
}
