//! Finds the columns that a lasso left out, although they would be significant in its model.
//!
//! GCV and the AIC allow an error of a few standard errors above the least, which in units of σ² is
//! a multiple of √n. With thousands of rows that can hide an effect with t = 12, and the columns
//! correlated with it then seem significant. Forward selection finds such effects.

use crate::column_test::{Covariance, CovarianceRoot, Partial, ScoreLaw, Tails};
use crate::distributions::t_p_value;
use crate::family::{Law, Local};
use crate::linalg::{divide, dot, norm, thin_products, Basis, Matrix, Readable, View};
use crate::standardize::{Design, EXACT_DEPENDENCE};
use crate::{Errors, Result};

/// The family-wise level at which a column counts as significant, with Bonferroni's adjustment.
const LEVEL: f64 = 0.05;
const BLOCK: usize = 256;

/// What the rule needs of a fit. Only the default method's soft fits use it.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub design: &'a Design<'a>,
    pub errors: &'a Errors,
}

/// A least-squares problem. For a likelihood it is the one that a Newton step solves.
pub struct LeastSquares<'a> {
    pub entry: Entry<'a>,
    /// The response, or its residual on any columns of the model.
    pub y: &'a [f64],
    /// The most columns that the model may have.
    pub largest: usize,
    pub working: Option<WorkingModel<'a>>,
}

/// What a likelihood adds to that problem.
pub struct WorkingModel<'a> {
    /// The square roots of the working weights, over those of the prior weights.
    pub factors: &'a [f64],
    /// The dispersion, or its lower bound if it `is_measured` from the residuals.
    pub dispersion: f64,
    pub is_measured: bool,
    /// The law of a row's error, with each row's mean and prior weight.
    pub law: (&'static dyn Law, &'a [f64], &'a [f64]),
    pub local: &'a Local<'a>,
}

impl LeastSquares<'_> {
    /// The columns that join `model` one at a time, each with the sign of its effect. Those that
    /// are `barred` may not.
    pub fn significant_columns(
        &self,
        model: &[usize],
        barred: &[usize],
    ) -> Result<Vec<(usize, f64)>> {
        let mut basis =
            Basis::with_intercept(&self.weighted(self.entry.design.roots()), model.len())?;
        let mut columns = self.entry.design.x().select(model)?;
        columns.data_mut().chunks_mut(self.y.len()).for_each(|column| self.weigh(column));
        basis.extend(columns.view(), 0..model.len(), EXACT_DEPENDENCE, usize::MAX)?;
        let mut residual = basis.residual(self.y);
        let mut candidates = self.candidates(&basis, &residual)?;
        model.iter().chain(barred).for_each(|&j| candidates[j].square = 0.0);

        let mut entered = Vec::new();
        while model.len() + entered.len() < self.largest {
            let df =
                self.entry.design.free_rows() as f64 - (model.len() + entered.len() + 2) as f64;
            let Some((j, own)) = self.next(&candidates, &basis, &residual, df)? else { break };
            entered.push((j, candidates[j].product.signum()));
            basis.extend(View::new(&own, own.len(), 1), [0], 0.0, usize::MAX)?;
            let new = Partial { square: dot(&own, &own), product: dot(&own, &residual) };
            for (one, product) in
                candidates.iter_mut().zip(self.entry.design.x().products(&self.weighted(&own))?)
            {
                *one = one.beside(product / new.square, new);
            }
            candidates[j].square = 0.0;
            residual = basis.residual(&residual);
        }
        Ok(entered)
    }

    fn weigh(&self, values: &mut [f64]) {
        if let Some(WorkingModel { factors, .. }) = self.working {
            values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
        }
    }

    fn weighted(&self, values: &[f64]) -> Vec<f64> {
        let mut values = values.to_vec();
        self.weigh(&mut values);
        values
    }

    fn candidates(&self, basis: &Basis, residual: &[f64]) -> Result<Vec<Partial>> {
        let (rows, size) = (residual.len(), basis.vectors().cols());
        let mut directions = Matrix::with_capacity(rows, size + 1)?;
        (0..size).for_each(|k| directions.push(&self.weighted(basis.vectors().col(k))));
        directions.push(&self.weighted(residual));
        let width = (BLOCK * BLOCK / rows).clamp(size, BLOCK.max(size));
        let blocks = self.entry.design.x().each_block(width, |_, block| {
            let mut products = Matrix::zeros(size + 1, block.cols())?;
            thin_products(directions.view(), block, products.data_mut())?;
            let candidate = |k: usize| {
                let whole = match self.working {
                    Some(_) => norm(&self.weighted(block.col(k))).powi(2),
                    None => rows as f64,
                };
                let (inside, product) = products.col(k).split_at(size);
                Partial { square: whole - dot(inside, inside), product: product[0] }
            };
            Ok(Vec::from_iter((0..block.cols()).map(candidate)))
        })?;
        Ok(blocks.concat())
    }

    /// The strongest candidate that is significant, with its residual on the model.
    fn next(
        &self,
        candidates: &[Partial],
        basis: &Basis,
        residual: &[f64],
        df: f64,
    ) -> Result<Option<(usize, Vec<f64>)>> {
        let (floor, is_measured) = self
            .working
            .as_ref()
            .map_or((0.0, true), |working| (working.dispersion, working.is_measured));
        let squares = dot(residual, residual);
        // An exact fit leaves only rounding error, in which nothing is significant.
        if df < 1.0 || squares < f64::EPSILON * dot(self.y, self.y) {
            return Ok(None);
        }
        let variance = |gain: f64| floor.max(f64::from(is_measured) * (squares - gain) / df);
        let tail_df = if is_measured { df } else { f64::INFINITY };
        let passes = |p_value: f64| p_value * candidates.len() as f64 <= LEVEL;
        let gains = candidates.iter().map(|one| one.gain(residual.len() as f64)).enumerate();
        // Bonferroni's limit on t² is above 2 log p, so no weaker column needs a p-value.
        let least = 2.0 * (candidates.len() as f64).ln();
        let mut ranked = Vec::from_iter(gains.filter(|&(_, gain)| gain > least * variance(gain)));
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        for (j, gain) in ranked {
            if !passes(t_p_value((gain / variance(gain)).sqrt(), tail_df)) {
                break;
            }
            let own = basis.residual(&self.weighted(&self.entry.design.x().column(j)?));
            if passes(self.p_value(&own, residual, variance(gain), tail_df)?) {
                return Ok(Some((j, own)));
            }
        }
        Ok(None)
    }

    /// For a column's `own` residual on the model, if the errors have this `variance`. Errors that
    /// are not classical must also pass with the sandwich of the model's `residual`.
    fn p_value(&self, own: &[f64], residual: &[f64], variance: f64, df: f64) -> Result<f64> {
        let tails =
            self.working.as_ref().map(|&WorkingModel { law: (law, means, weights), .. }| {
                let trials = weights.iter().map(|weight| weight / variance).collect();
                Tails::Family { law, means: means.to_vec(), trials }
            });
        let sigma = (variance * self.variance_inflation(own)).sqrt();
        let (observed, covariance) = (dot(own, residual), &Covariance::default());
        let law = ScoreLaw { sigma, covariance, tails: Vec::from_iter(&tails), df };
        let classical = law.test(observed, own, own)?.p_value();
        if *self.entry.errors == Errors::Classical {
            return Ok(classical);
        }
        let dependence = self.entry.errors.in_clusters(own.len());
        let root =
            CovarianceRoot { spreads: Some(residual.to_vec()), dependence, unmeasured: None };
        let law =
            ScoreLaw { sigma: 1.0, covariance: &Covariance::of_root(root), tails: vec![], df };
        Ok(classical.max(law.test(observed, own, own)?.p_value()))
    }

    /// The variance of a weighted `column`'s score over what the working weights imply, or 1 if
    /// that is more. The outcomes of a matched set depend on each other, which in pairs doubles it.
    fn variance_inflation(&self, column: &[f64]) -> f64 {
        let Some(WorkingModel { factors, local, .. }) = self.working else { return 1.0 };
        let mut unweighted = column.to_vec();
        divide(&mut unweighted, factors);
        divide(&mut unweighted, self.entry.design.roots());
        (dot(&unweighted, &local.curved(&unweighted)) / dot(column, column)).max(1.0)
    }
}
