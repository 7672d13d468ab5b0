//! Finds the columns outside a model that lie in its span, and so are not identified.

use std::sync::Arc;

use crate::linalg::{dot, norm, Basis};

pub struct SpanTest {
    model: Arc<Basis>,
    members: Vec<usize>,
    /// Unit vectors orthogonal to the span, which rule out most columns without a projection.
    probes: [Vec<f64>; 3],
    limit: f64,
}

impl SpanTest {
    pub fn new(model: Arc<Basis>, tolerance: f64) -> Self {
        let rows = model.vectors().rows();
        let probes = [3, 4, 5].map(|index| model.probe(index));
        let mut members = model.columns().to_vec();
        members.sort_unstable();
        SpanTest { model, members, probes, limit: tolerance * (rows as f64).sqrt() }
    }

    pub fn catches(&self, j: usize, column: &[f64]) -> bool {
        self.probes.iter().all(|probe| dot(probe, column).abs() <= self.limit)
            && self.members.binary_search(&j).is_err()
            && norm(&self.model.residual(column)) <= self.limit
    }
}
