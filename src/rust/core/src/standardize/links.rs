//! Finds the columns that a partial likelihood cannot identify. It compares only linked rows: those
//! of one matched set, or those that a chain of risk sets joins.

use super::{Columns, Effects, Reason, EXACT_DEPENDENCE};
use crate::linalg::{norm, Basis, Matrix, Readable};
use crate::Result;

/// Those of the `columns` that are constant among linked rows.
pub fn constant(x: Columns, links: &Effects, columns: &[usize]) -> Result<Vec<(usize, Reason)>> {
    let mut found = Vec::new();
    for &j in columns {
        let column = x.column(j)?;
        if norm(&within(&column, links)?) <= EXACT_DEPENDENCE * norm(&column) {
            found.push((j, Reason::Absorbed));
        }
    }
    Ok(found)
}

/// Those of the `columns` that are combinations of earlier ones among linked rows.
pub fn dependent(x: Columns, links: &Effects, columns: &[usize]) -> Result<Vec<(usize, Reason)>> {
    let mut seen = Matrix::with_capacity(x.rows(), columns.len())?;
    for &j in columns {
        seen.push(&within(&x.column(j)?, links)?);
    }
    let mut basis = Basis::new(x.rows(), columns.len())?;
    let skipped = basis.extend(seen.view(), 0..columns.len(), EXACT_DEPENDENCE, usize::MAX)?;
    Ok(skipped.into_iter().map(|place| (columns[place], Reason::Dependent)).collect())
}

fn within(column: &[f64], links: &Effects) -> Result<Vec<f64>> {
    let mut rest = column.to_vec();
    links.regress(&mut rest).map(|_| rest)
}
