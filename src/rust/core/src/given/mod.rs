//! The predictors as given, with their missing values filled in as they are read.

mod neighbours;
mod patches;
mod survey;

use pulp::Simd;
use rayon::prelude::*;

use crate::linalg::{each_where, filled};
use crate::storage::{Storage, Subset};
use crate::task::Stage;
use crate::Result;
pub use neighbours::Regressions;
use patches::Patches;
pub use survey::Survey;

pub struct Given<'a> {
    storage: Box<dyn Storage + 'a>,
    /// Each column's mean over its present values. If this is empty, missing values stay missing.
    means: &'a [f64],
    regressions: Regressions<'a>,
    patches: Option<Patches>,
}

/// One column's part in a prediction.
pub struct Summand {
    pub column: usize,
    pub centre: f64,
    /// A value counts as no farther than this from the centre. It is positive, and may be infinite.
    pub reach: f64,
    pub coefficient: f64,
}

impl<'a> Given<'a> {
    pub fn new(
        storage: Box<dyn Storage + 'a>,
        means: &'a [f64],
        regressions: Regressions<'a>,
    ) -> Self {
        Given { storage, means, regressions, patches: None }
    }

    /// Only the rows of positive weight.
    pub fn on_rows(self, weights: Option<&[f64]>) -> Self {
        let rows = (0..self.rows()).filter(|&i| weights.is_none_or(|all| all[i] > 0.0));
        let rows = Vec::from_iter(rows);
        match rows.len() == self.rows() {
            true => self,
            false => Given {
                storage: Box::new(Subset { whole: self.storage, rows }),
                patches: None,
                ..self
            },
        }
    }

    pub fn rows(&self) -> usize {
        self.storage.rows()
    }

    pub fn cols(&self) -> usize {
        self.storage.cols()
    }

    /// Finds and stores the imputed value of every missing entry, to speed up repeated passes.
    pub fn patched(self) -> Result<Self> {
        let patches = (!self.means.is_empty()).then(|| Patches::new(&self)).transpose()?;
        Ok(Given { patches, ..self })
    }

    pub(crate) fn is_packed(&self) -> bool {
        self.storage.is_packed() && (self.patches.is_some() || self.means.is_empty())
    }

    pub fn read(&self, column: usize, target: &mut [f64]) -> Result<()> {
        self.storage.read(column, target)?;
        if let Some(patches) = &self.patches {
            patches.of(column).for_each(|(row, value)| target[row] = value);
        } else if !self.means.is_empty() {
            let rows = missing_rows(target);
            rows.iter().zip(self.fills(column, &rows)?).for_each(|(&i, value)| target[i] = value);
        }
        Ok(())
    }

    /// Every column's product with `vector`, if it `is_packed`.
    pub(crate) fn products(&self, vector: &[f64]) -> Result<Vec<f64>> {
        let mut products = filled(0.0, self.cols())?;
        self.storage.products(vector, &mut products)?;
        self.patches.iter().for_each(|patches| patches.add_products(vector, &mut products));
        Ok(products)
    }

    /// Writes these `columns` one after another, with each value as `convert` makes it.
    pub fn copy<T: Send>(
        &self,
        columns: &[usize],
        target: &mut [T],
        convert: impl Fn(f64) -> T + Sync,
    ) -> Result<()> {
        let stage = Stage::begin("reading", columns.len());
        let copy = |values: &mut Vec<f64>, (target, &column): (&mut [T], &usize)| {
            self.read(column, values)?;
            target.iter_mut().zip(values).for_each(|(to, from)| *to = convert(*from));
            stage.advance(1)
        };
        let pairs = target.par_chunks_mut(self.rows().max(1)).zip(columns);
        pairs.try_for_each_init(|| vec![0.0; self.rows()], copy)
    }

    /// Sums the centred columns, each held within its reach and then raised to a `power`. Centring
    /// first keeps the digits of columns with a huge mean.
    pub fn predict(
        &self,
        mean: f64,
        summands: impl Iterator<Item = Summand>,
        power: impl Fn(f64) -> f64,
    ) -> Result<Vec<f64>> {
        let (mut sums, mut values) = (filled(mean, self.rows())?, filled(0.0, self.rows())?);
        for Summand { column, centre, reach, coefficient } in summands {
            self.read(column, &mut values)?;
            let part = |x: &f64| power((x - centre).clamp(-reach, reach)) * coefficient;
            sums.iter_mut().zip(&values).for_each(|(sum, x)| *sum += part(x));
        }
        Ok(sums)
    }
}

#[pulp::with_simd(missing_rows = pulp::Arch::new())]
#[inline(always)]
fn missing_rows_with<S: Simd>(_simd: S, values: &[f64]) -> Vec<usize> {
    let mut rows = Vec::with_capacity(32);
    each_where(values, f64::is_nan, |row| rows.push(row));
    rows
}
