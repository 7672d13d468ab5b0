//! The position and the imputed value of every missing entry.

use rayon::prelude::*;

use super::{missing_rows, Given};
use crate::linalg::{copied, filled};
use crate::task::Stage;
use crate::Result;

const BLOCK: usize = 256;

pub struct Patches(Vec<PatchBlock>);

struct PatchBlock {
    /// Where each column's entries start, and where the last one's end.
    starts: Vec<usize>,
    rows: Vec<u32>,
    values: Vec<f64>,
}

impl PatchBlock {
    fn of(&self, place: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let range = self.starts[place]..self.starts[place + 1];
        let pairs = self.rows[range.clone()].iter().zip(&self.values[range]);
        pairs.map(|(&row, &value)| (row as usize, value))
    }
}

impl Patches {
    pub fn new(given: &Given) -> Result<Self> {
        let stage = Stage::begin("filling missing values", given.cols());
        let block = |first: usize| {
            let mut read = filled(0.0, given.rows())?;
            let (mut starts, mut rows, mut values) = (vec![0], Vec::new(), Vec::new());
            for column in first..given.cols().min(first + BLOCK) {
                given.storage.read(column, &mut read)?;
                let missing = missing_rows(&read);
                values.extend(given.fills(column, &missing)?);
                rows.extend(missing.into_iter().map(|row| row as u32));
                starts.push(rows.len());
            }
            stage.advance(starts.len() - 1)?;
            Ok(PatchBlock { starts, rows: copied(&rows)?, values: copied(&values)? })
        };
        (0..given.cols())
            .into_par_iter()
            .step_by(BLOCK)
            .map(block)
            .collect::<Result<_>>()
            .map(Patches)
    }

    /// The rows in which a column is missing, each with its imputed value.
    pub fn of(&self, column: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.0[column / BLOCK].of(column % BLOCK)
    }

    /// Adds the imputed values' terms to each column's product with `vector`.
    pub fn add_products(&self, vector: &[f64], products: &mut [f64]) {
        products.par_chunks_mut(BLOCK).zip(&self.0).for_each(|(products, block)| {
            for (place, product) in products.iter_mut().enumerate() {
                *product += block.of(place).map(|(row, value)| value * vector[row]).sum::<f64>();
            }
        });
    }
}
