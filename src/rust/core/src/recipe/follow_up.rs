//! Joins the start-stop rows into which one stretch of follow-up was split.
//!
//! Splitting leaves the partial likelihood as it is. But the soft scores come from a linear model,
//! in which each piece would count as a subject. So the pieces are pooled, and share one weight.

use std::collections::HashMap;

use crate::standardize::Pools;
use crate::{Data, Outcome, Result};

pub struct FollowUp {
    pub pools: Pools,
    /// Each row has the start, the stop and the event of its whole stretch.
    starts: Vec<f64>,
    times: Vec<f64>,
    events: Vec<f64>,
    /// Each row's weight, over the number of pieces in its stretch.
    pub weights: Vec<f64>,
}

impl FollowUp {
    /// `None` unless a row starts as an equal one is censored. It does not matter whether the two
    /// are one subject's, since the likelihood is the same.
    pub fn of(data: &Data, outcome: Outcome) -> Result<Option<Self>> {
        if !outcome.has_split_rows() {
            return Ok(None);
        }
        let bits = |values: &[f64], row: usize| values.get(row).map(|value| value.to_bits());
        let given = data.weights.unwrap_or_default();
        let key = |row| (outcome.strata.get(row), bits(outcome.offset, row), bits(given, row));
        let equal = data.equal_rows(key)?.into_iter();
        let pools = Vec::from_iter(equal.flat_map(|rows| stretches(rows, outcome)));
        let [mut starts, mut times, mut events] =
            [outcome.starts, outcome.times, outcome.y].map(<[f64]>::to_vec);
        let mut weights = data.weights.map_or_else(|| vec![1.0; data.rows], <[f64]>::to_vec);
        for rows in &pools {
            let (first, last) = (rows[0], rows[rows.len() - 1]);
            for &row in rows {
                starts[row] = outcome.starts[first];
                (times[row], events[row]) = (outcome.times[last], outcome.y[last]);
                weights[row] /= rows.len() as f64;
            }
        }
        // Follow-up from time zero is that of right-censored times.
        if starts.iter().all(|&start| start == 0.0) {
            starts.clear();
        }
        Ok((!pools.is_empty()).then_some(FollowUp { pools, starts, times, events, weights }))
    }

    /// Has the risk sets of the data before they were split, with a row for each piece.
    pub fn whole<'a>(&'a self, split: Outcome<'a>) -> Outcome<'a> {
        Outcome { y: &self.events, times: &self.times, starts: &self.starts, ..split }
    }
}

/// The runs of two or more `rows` in which each starts as the one before is censored.
fn stretches(mut rows: Vec<usize>, outcome: Outcome) -> Pools {
    rows.sort_by(|&a, &b| outcome.starts[a].total_cmp(&outcome.starts[b]));
    let (mut runs, mut open) = (Pools::new(), HashMap::<u64, Vec<usize>>::new());
    for row in rows {
        let continued = open.get_mut(&outcome.starts[row].to_bits()).and_then(Vec::pop);
        let run = continued.unwrap_or_else(|| {
            runs.push(Vec::new());
            runs.len() - 1
        });
        runs[run].push(row);
        if outcome.y[row] == 0.0 {
            open.entry(outcome.times[row].to_bits()).or_default().push(run);
        }
    }
    runs.retain(|run| run.len() > 1);
    runs
}
