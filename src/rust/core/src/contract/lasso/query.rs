//! What a lasso asks of a pass over all the columns, and what the pass finds.

/// Asks for the columns whose product with `residual` may exceed `threshold` in size.
pub struct Query<'a> {
    pub residual: &'a [f64],
    pub threshold: f64,
}

pub struct Findings {
    /// Each such column in increasing order, with a bound on its product.
    pub hits: Vec<(usize, f64)>,
    /// A bound on the products of all the other columns.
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
