//! A matrix L such that the errors have covariance σ² L'L. Every interval and test uses this one.

use std::borrow::Cow;

use crate::linalg::{add_scaled, dot};
use crate::Labels;

#[derive(Debug, Clone, Default)]
pub struct Loading {
    /// What multiplies each row: its standard deviation or its residual, in units of σ.
    pub spreads: Option<Vec<f64>>,
    /// A vector a, for the factor I + aa' that comes before them in a Cox fit of format 2.
    pub lift: Option<Vec<f64>>,
    pub dependence: Dependence,
}

/// Which rows are then summed.
#[derive(Debug, Clone, Default)]
pub enum Dependence {
    #[default]
    None,
    Clusters {
        labels: Labels,
        count: usize,
    },
    /// Every run of `lags` + 1 rows, of errors that first follow an AR(1) with this `persistence`.
    Serial {
        lags: usize,
        persistence: f64,
    },
}

impl Dependence {
    pub fn clusters(labels: Labels) -> Self {
        Dependence::Clusters { count: label_count(&labels), labels }
    }
}

impl Loading {
    /// The rows of L, for data with this many.
    pub fn rows(&self, rows: usize) -> usize {
        match self.dependence {
            Dependence::None => rows,
            Dependence::Clusters { count, .. } => count,
            Dependence::Serial { lags, .. } => rows + lags,
        }
    }

    pub fn is_identity(&self) -> bool {
        self.spreads.is_none() && self.lift.is_none() && matches!(self.dependence, Dependence::None)
    }

    pub fn apply<'a>(&self, w: &'a [f64]) -> Cow<'a, [f64]> {
        if self.is_identity() {
            return w.into();
        }
        let mut w = w.to_vec();
        if let Some(lift) = &self.lift {
            let overlap = dot(lift, &w);
            add_scaled(&mut w, overlap, lift);
        }
        if let Dependence::Serial { persistence, .. } = self.dependence {
            // Each innovation lives on in the later errors.
            (1..w.len()).rev().for_each(|i| w[i - 1] += persistence * w[i]);
        }
        if let Some(spreads) = &self.spreads {
            w.iter_mut().zip(spreads).for_each(|(entry, spread)| *entry *= spread);
        }
        Cow::Owned(match &self.dependence {
            Dependence::None => w,
            Dependence::Clusters { labels, count } => sums_by(labels, *count, w),
            Dependence::Serial { lags, .. } => running_sums(&w, *lags),
        })
    }
}

pub fn label_count(labels: &[usize]) -> usize {
    labels.iter().max().map_or(0, |last| last + 1)
}

pub fn sums_by(labels: &[usize], count: usize, values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut sums = vec![0.0; count];
    labels.iter().zip(values).for_each(|(&label, value)| sums[label] += value);
    sums
}

/// Their squares add up to the Newey–West sum, with Bartlett's weights.
fn running_sums(values: &[f64], lags: usize) -> Vec<f64> {
    let (unit, mut sum) = (1.0 / (lags as f64 + 1.0).sqrt(), 0.0);
    let run_to = |end: usize| {
        sum += values.get(end).unwrap_or(&0.0);
        sum -= end.checked_sub(lags + 1).map_or(0.0, |gone| values[gone]);
        unit * sum
    };
    (0..values.len() + lags).map(run_to).collect()
}
