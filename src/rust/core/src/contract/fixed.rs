//! Takes the λ that the user gives.

use super::{Contraction, Lasso, Regression, Rule};
use crate::standardize::largest_model;
use crate::{Error, Result};

/// λ in the units of the input.
pub struct FixedLambda(pub f64);

impl Rule for FixedLambda {
    fn choose(&self, lasso: &Lasso, regression: Regression) -> Result<Contraction> {
        let Regression { x, target, free, unit } = regression;
        let goal = self.0 / unit;
        let path = lasso.descend(x, target, free, goal, largest_model(lasso.free_rows))?;
        if path.end().lambda > goal {
            return Err(Error::LambdaTooSmall { smallest: path.end().lambda * unit });
        }
        Ok(Contraction { step: path.solutions.len() - 1, path })
    }
}
