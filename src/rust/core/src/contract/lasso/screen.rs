//! One pass over all the columns finds those whose gradients may be large, for many residuals.

use super::query::{Findings, Query};
use super::rounded::RoundedColumns;
use crate::linalg::{dot, norm};
use crate::standardize::Columns;
use crate::Result;

/// A 16-bit copy of x, unless x is packed (as genotypes are) and so is already small.
pub struct Screen(Option<RoundedColumns>);

impl Screen {
    pub fn new(x: Columns) -> Result<Self> {
        (!x.are_packed()).then(|| RoundedColumns::new(x)).transpose().map(Screen)
    }

    /// Whether one pass serves several queries.
    pub fn shares_passes(&self) -> bool {
        self.0.is_some()
    }

    /// The exact size of the largest product of `residual` with a column that is not `barred`.
    pub fn largest_product(&self, x: Columns, residual: &[f64], barred: &[usize]) -> Result<f64> {
        // Among many columns, a few have at least twice the product that chance would give one.
        let (mut threshold, mut largest) = (2.0 * norm(residual), 0.0);
        loop {
            let query = Query { residual, threshold };
            let Findings { mut hits, ceiling } = self.search(x, &[query])?.swap_remove(0);
            hits.retain(|hit| !barred.contains(&hit.0));
            // With the highest bound first, few other columns need their exact products.
            let highest = hits.iter().copied().max_by(|a, b| a.1.total_cmp(&b.1));
            for (j, bound) in highest.into_iter().chain(hits) {
                if bound > largest {
                    largest = dot(&x.column(j)?, residual).abs().max(largest);
                }
            }
            if largest >= ceiling || threshold == 0.0 {
                return Ok(largest);
            }
            threshold = 0.0;
        }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::random;

    #[test]
    fn the_largest_product_is_exact_even_if_no_column_stands_out() {
        for cols in [2, 3, 10, 700] {
            let (x, residual) = (random(90, cols, 1), random(90, 1, 2));
            let size = |j: usize| dot(x.col(j), residual.data()).abs();
            let mut ranked = Vec::from_iter(0..cols);
            ranked.sort_by(|&a, &b| size(b).total_cmp(&size(a)));
            let columns = Columns::InMemory(x.view());
            for screen in [Screen::new(columns).unwrap(), Screen(None)] {
                let found = screen.largest_product(columns, residual.data(), &ranked[..1]);
                assert_eq!(found, Ok(size(ranked[1])));
            }
        }
    }
}
