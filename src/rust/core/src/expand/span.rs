//! Finds the columns outside a model that lie in its span, and so are not identified.

use std::sync::{Arc, OnceLock};

use crate::linalg::{dot, norm, Basis};

pub struct SpanTest {
    model: Arc<Basis>,
    members: Vec<usize>,
    /// Unit vectors orthogonal to the span, which rule out most columns without a projection.
    /// They are found when first needed, which in a fit of all the columns is never.
    probes: OnceLock<[Vec<f64>; 3]>,
    limit: f64,
}

impl SpanTest {
    pub fn new(model: Arc<Basis>, tolerance: f64) -> Self {
        let (rows, probes) = (model.vectors().rows(), OnceLock::new());
        let mut members = model.columns().to_vec();
        members.sort_unstable();
        SpanTest { model, members, probes, limit: tolerance * (rows as f64).sqrt() }
    }

    pub fn catches(&self, j: usize, column: &[f64]) -> bool {
        let probes = || self.probes.get_or_init(|| [3, 4, 5].map(|index| self.model.probe(index)));
        self.members.binary_search(&j).is_err()
            && probes().iter().all(|probe| dot(probe, column).abs() <= self.limit)
            && norm(&self.model.residual(column)) <= self.limit
    }
}
