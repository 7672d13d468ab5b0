//! Rows that are one observation of the predictors, such as the plots of one line.
//!
//! No column can explain the differences within such a pool. So the response is averaged over it,
//! and it counts as one row.

use super::{Data, Values};
use crate::task::checkpoint;
use crate::Result;

/// Each has two or more rows.
pub type Pools = Vec<Vec<usize>>;

/// Splits each pool into those of its rows that have one `key`.
fn split_by<K: Ord>(pools: Pools, key: impl Fn(usize) -> K) -> Pools {
    let mut parts = Vec::new();
    for mut rows in pools {
        rows.sort_by_key(|&row| key(row));
        let runs = rows.chunk_by(|&a, &b| key(a) == key(b));
        parts.extend(runs.filter(|run| run.len() > 1).map(<[usize]>::to_vec));
    }
    parts
}

impl Data<'_> {
    /// The rows that share a `key`, every absorbed level, and the value of every column.
    pub fn equal_rows<K: Ord>(&self, key: impl Fn(usize) -> K) -> Result<Pools> {
        let mut pools = split_by(vec![Vec::from_iter(0..self.rows)], key);
        for labels in &self.factors {
            pools = split_by(pools, |row| labels[row]);
        }
        let mut column = vec![0.0; self.rows];
        for j in 0..self.cols() {
            if pools.is_empty() {
                break;
            }
            checkpoint()?;
            match &self.x {
                Values::InMemory(all) => column.copy_from_slice(&all[j * self.rows..][..self.rows]),
                Values::OnDemand(given) => given.read(j, &mut column)?,
            }
            let is_constant =
                |rows: &Vec<usize>| rows.iter().all(|&i| column[i] == column[rows[0]]);
            if !pools.iter().all(is_constant) {
                // Adding zero gives −0 the bits of 0.
                pools = split_by(pools, |row| (column[row] + 0.0).to_bits());
            }
        }
        Ok(pools)
    }
}

/// How many fewer rows there are once each pool counts as one.
pub fn lost_rows(pools: &Pools) -> usize {
    pools.iter().map(|rows| rows.len() - 1).sum()
}

/// Gives each row its pool's weighted mean. The `values` include the `roots` of the weights.
pub fn average(pools: &Pools, roots: &[f64], values: &mut [f64]) {
    for rows in pools {
        let weight: f64 = rows.iter().map(|&i| roots[i] * roots[i]).sum();
        let mean = rows.iter().map(|&i| roots[i] * values[i]).sum::<f64>() / weight;
        rows.iter().for_each(|&i| values[i] = roots[i] * mean);
    }
}
