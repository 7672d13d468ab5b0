//! Scores that are worked out block by block, so that wide data needs no second n × p matrix.

use crate::linalg::{Matrix, Operator, View};
use crate::standardize::Columns;
use crate::Result;

pub struct Table {
    /// An n × n matrix that takes a column to its score.
    operator: Option<Operator>,
    /// Scores that do not come from the operator, and for each column its position among them.
    stored: Matrix,
    places: Vec<Option<u32>>,
    /// Whether each score is already orthogonal to the selected columns other than its own.
    pub are_orthogonal: bool,
}

impl Table {
    /// Of `count` columns, `stored` has the scores of `columns`, and `operator` gives the others.
    pub fn new(
        count: usize,
        operator: Option<Operator>,
        columns: &[usize],
        stored: Matrix,
    ) -> Self {
        let mut places = vec![None; count];
        for (place, &j) in (0..).zip(columns) {
            places[j] = Some(place);
        }
        Table { operator, stored, places, are_orthogonal: false }
    }

    /// `stored` has the score of every column.
    pub fn in_order(stored: Matrix) -> Self {
        Table::new(stored.cols(), None, &Vec::from_iter(0..stored.cols()), stored)
    }

    /// Computes and stores every score, for use with many responses, unless x is read on demand.
    pub fn into_stored(self, x: Columns) -> Result<Self> {
        let (Some(_), Columns::InMemory(x)) = (&self.operator, x) else { return Ok(self) };
        let mut stored = Matrix::zeros(x.rows(), x.cols())?;
        self.write(0, x, stored.data_mut())?;
        Ok(Table::in_order(stored))
    }

    pub fn operator(&self) -> Result<Option<Matrix>> {
        self.operator.as_ref().map(|operator| operator.exact.view().to_matrix()).transpose()
    }

    pub fn stored_score(&self, j: usize) -> Option<&[f64]> {
        self.places[j].map(|place| self.stored.col(place as usize))
    }

    /// Writes the scores of `block`, whose first column is column `first`.
    pub fn write(&self, first: usize, block: View, out: &mut [f64]) -> Result<()> {
        let is_needed = |_: &_| self.places[first..][..block.cols()].contains(&None);
        if let Some(operator) = self.operator.as_ref().filter(is_needed) {
            operator.apply(&Vec::from_iter(first..first + block.cols()), block, out)?;
        }
        for (score, place) in out.chunks_mut(block.rows()).zip(&self.places[first..]) {
            if let Some(place) = place {
                score.copy_from_slice(self.stored.col(*place as usize));
            }
        }
        Ok(())
    }
}
