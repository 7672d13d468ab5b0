//! One pass over all the columns finds those whose gradients may be large, for many residuals.

use super::query::{Findings, Query};
use super::rounded::Rounded;
use crate::standardize::Columns;
use crate::Result;

/// A 16-bit copy of x, unless x is packed (as genotypes are) and so is already small.
pub struct Screen(Option<Rounded>);

impl Screen {
    pub fn new(x: Columns) -> Result<Self> {
        (!x.are_packed()).then(|| Rounded::new(x)).transpose().map(Screen)
    }

    /// Whether one pass serves several queries.
    pub fn shares_passes(&self) -> bool {
        self.0.is_some()
    }

    pub fn search(&self, x: Columns, queries: &[Query]) -> Result<Vec<Findings>> {
        match &self.0 {
            Some(rounded) => rounded.search(queries),
            None => queries.iter().map(|query| search_exactly(x, query)).collect(),
        }
    }
}

fn search_exactly(x: Columns, query: &Query) -> Result<Findings> {
    let mut findings = Findings { hits: Vec::new(), ceiling: 0.0 };
    for (j, product) in x.products(query.residual)?.into_iter().enumerate() {
        if product.abs() > query.threshold {
            findings.hits.push((j, product.abs()));
        } else if product.abs() > findings.ceiling {
            findings.ceiling = product.abs();
        }
    }
    Ok(findings)
}
