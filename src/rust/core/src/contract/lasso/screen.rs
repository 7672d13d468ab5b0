//! One pass over all the columns finds those whose gradients may be large, for many residuals.

use super::rounded::Rounded;
use crate::standardize::Columns;
use crate::Result;

/// Asks for the columns whose product with `residual` may exceed `threshold` in size.
pub struct Query<'a> {
    pub residual: &'a [f64],
    pub threshold: f64,
}

pub struct Findings {
    /// Each such column in increasing order, with a bound on its product.
    pub hits: Vec<(usize, f64)>,
    /// A bound for all the other columns.
    pub ceiling: f64,
}

impl Findings {
    /// The hits above `limit` that are not among the sorted `known`.
    pub fn others_above(&self, limit: f64, known: &[usize]) -> Self {
        let is_new = |(j, bound): &(usize, f64)| *bound > limit && known.binary_search(j).is_err();
        Findings { hits: self.hits.iter().copied().filter(is_new).collect(), ceiling: limit }
    }

    /// Keeps the `count` largest hits, and any others above `limit`.
    pub fn trim(&mut self, count: usize, limit: f64) {
        if self.hits.len() > count {
            let mut bounds = Vec::from_iter(self.hits.iter().map(|hit| hit.1));
            let cut = bounds.select_nth_unstable_by(count, |a, b| b.total_cmp(a)).1.min(limit);
            self.hits.retain(|hit| hit.1 > cut);
            self.ceiling = self.ceiling.max(cut);
        }
    }
}

/// Packed columns need no smaller copy, and are multiplied as they are.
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
