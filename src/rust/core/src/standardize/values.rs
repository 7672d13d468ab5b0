//! Where a design's columns are: in memory that it may overwrite, or in the input.

use rayon::prelude::*;

use super::{Columns, Geometry, OnDemand, Scaling};
use crate::linalg::{filled, View};
use crate::{Given, Result};

pub enum Values<'a> {
    /// A column-major copy of the input. It is standardized in place, and at last becomes W.
    InMemory(&'a mut [f64]),
    OnDemand(&'a Given<'a>),
}

impl Values<'_> {
    pub(super) fn cols(&self, rows: usize) -> usize {
        match self {
            Values::InMemory(all) => all.len() / rows,
            Values::OnDemand(given) => given.cols(),
        }
    }

    /// The columns that came from these `positions`. In memory, they have been moved to the front.
    pub(super) fn columns<'b>(
        &'b self,
        geometry: &'b Geometry,
        positions: &'b [usize],
        scalings: &'b [Scaling],
    ) -> Columns<'b> {
        let (rows, cols) = (geometry.roots().len(), positions.len());
        match self {
            Values::InMemory(all) => Columns::InMemory(View::new(&all[..rows * cols], rows, cols)),
            Values::OnDemand(given) => {
                Columns::OnDemand(OnDemand { given, geometry, positions, scalings })
            }
        }
    }

    /// Applies `change` to each of the first `cols` columns. A column in memory stays changed. One
    /// on demand is written to a temporary copy by `read`, so only the result of `change` remains.
    pub(super) fn change<T: Send>(
        &mut self,
        (rows, cols): (usize, usize),
        read: impl Fn(&Given, usize, &mut [f64]) -> Result<()> + Sync,
        change: impl Fn(usize, &mut [f64]) -> Result<T> + Sync,
    ) -> Vec<Result<T>> {
        match self {
            Values::InMemory(all) => {
                let columns = all[..rows * cols].par_chunks_mut(rows).enumerate();
                columns.map(|(j, values)| change(j, values)).collect()
            }
            Values::OnDemand(given) => {
                let of_copy = |copy: &mut Result<Vec<f64>>, j: usize| {
                    let copy = copy.as_mut().map_err(|error| error.clone())?;
                    read(given, j, copy).and_then(|()| change(j, copy))
                };
                (0..cols).into_par_iter().map_init(|| filled(0.0, rows), of_copy).collect()
            }
        }
    }
}
