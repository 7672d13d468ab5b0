//! Errors that may be correlated in any way within clusters.

use rayon::prelude::*;

use super::residuals::{halved, leverage_factor, Hat, LeverageCorrection};
use super::{Estimator, Residuals};
use crate::column_test::{label_count, sums_by, Covariance, CovarianceRoot, Dependence, ScoreDf};
use crate::linalg::{add_gram, dot, gram, multiply, multiply_add, Matrix, View};
use crate::task::Stage;
use crate::{Labels, Result};

/// Bell and McCaffrey's degrees of freedom may take this many products, and store this many
/// numbers. Data that are larger have little leverage, and get Satterthwaite's plain rule.
const MOST_WORK: f64 = 2e9;
const MOST_STORED: usize = 1 << 21;

/// The cluster jackknife: each cluster has the residuals that it would have if left out of the fit.
pub struct Cr3<'a>(pub &'a Labels);

impl Estimator for Cr3<'_> {
    fn estimate(&self, residuals: &Residuals) -> Result<Covariance> {
        Ok(summed("CR3", self.0, Some(left_out(residuals, self.0)?), residuals))
    }
}

pub fn left_out(residuals: &Residuals, labels: &Labels) -> Result<Vec<f64>> {
    let blocks = Blocks { hat: residuals.hat(Some(labels))?, weighting: None };
    Ok(blocks.correct(&residuals.values, labels, 1.0, false)?.0)
}

/// Satterthwaite's degrees of freedom for the variance of a `score`, if the errors of a cluster are
/// as correlated as the `residuals` show (Imbens and Kolesár, 2016). Large clusters then count for
/// more than they would with independent errors, which leaves fewer.
pub fn equicorrelated_df(labels: &Labels, score: &[f64], residuals: &[f64]) -> f64 {
    let mut sums = vec![[0.0; 4]; label_count(labels)];
    for ((&label, entry), residual) in labels.iter().zip(score).zip(residuals) {
        let terms = [*entry, entry * entry, *residual, 1.0];
        sums[label].iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
    }
    let (rows, squares) = (labels.len() as f64, dot(residuals, residuals));
    let total = |k: usize| sums.iter().map(|one| one[k] * one[k]).sum::<f64>();
    let pairs = (total(3) - rows).max(1.0);
    let correlation = ((total(2) / squares - 1.0) * rows / pairs).clamp(0.0, 1.0);
    let variances = Vec::from_iter(
        sums.iter().map(|one| correlation * one[0] * one[0] + (1.0 - correlation) * one[1]),
    );
    variances.iter().sum::<f64>().powi(2) / dot(&variances, &variances)
}

/// The estimator of Bell and McCaffrey (2002), which is unbiased if the errors are independent.
pub struct Cr2<'a> {
    pub labels: &'a Labels,
    /// Whether the errors are taken to have one variance before they are weighted, as in estimatr.
    pub has_sampling_weights: bool,
}

impl Estimator for Cr2<'_> {
    fn estimate(&self, residuals: &Residuals) -> Result<Covariance> {
        let (design, hat) = (residuals.design, residuals.hat(Some(self.labels))?);
        let (roots, width) = (design.roots(), hat.vectors.len());
        let is_whole =
            design.geometry.effects.as_ref().map_or(Ok(true), |all| Ok(all.span()?.is_some()))?;
        let is_weighted = self.has_sampling_weights && roots.iter().any(|&root| root != roots[0]);
        let weighting =
            (is_weighted && is_whole).then(|| UnweightedHat::new(&hat, roots)).transpose()?;
        let work = [label_count(self.labels), width, width, design.cols()].map(|size| size as f64);
        let is_exact = is_whole
            && work.iter().product::<f64>() <= MOST_WORK
            && roots.len() * width <= MOST_STORED;

        let blocks = Blocks { hat, weighting };
        let (spreads, clusters) = blocks.correct(&residuals.values, self.labels, 0.5, is_exact)?;
        let mut covariance = summed("CR2", self.labels, Some(spreads), residuals);
        if is_exact {
            covariance.score_df = Some(Box::new(move |w| bell_mccaffrey(&clusters, w)));
        }
        Ok(covariance)
    }
}

/// Plain sums over clusters, for a W whose rows already hold the score residuals.
pub struct ClusterSums<'a>(pub &'a Labels);

impl Estimator for ClusterSums<'_> {
    fn estimate(&self, residuals: &Residuals) -> Result<Covariance> {
        Ok(summed("CR0", self.0, None, residuals))
    }
}

fn summed(
    name: &'static str,
    labels: &Labels,
    spreads: Option<Vec<f64>>,
    residuals: &Residuals,
) -> Covariance {
    Covariance {
        estimator: Some(name),
        root: CovarianceRoot { spreads, dependence: Dependence::clusters(labels.clone()) },
        most_df: Some(label_count(labels) as f64 - 1.0),
        score_df: Some(satterthwaite(labels.clone(), residuals)),
        ..Covariance::default()
    }
}

/// Satterthwaite's degrees of freedom: the number of equal clusters that would estimate a score's
/// variance as precisely. Weights are taken as sampling weights, which gives the fewer.
pub fn satterthwaite(labels: Labels, residuals: &Residuals) -> ScoreDf {
    let (roots, count) = (residuals.sampling_roots.to_vec(), label_count(&labels));
    Box::new(move |w| {
        let shares =
            sums_by(&labels, count, w.iter().zip(&roots).map(|(w, root)| (w * root).powi(2)));
        Ok(shares.iter().sum::<f64>().powi(2) / dot(&shares, &shares))
    })
}

/// For D the roots of the weights, the unweighted residuals have the covariance I − UV' − VU',
/// where U = D⁻¹Q and V = DQ − U (Q'D²Q) / 2.
struct UnweightedHat<'a> {
    roots: &'a [f64],
    products: Matrix,
}

impl<'a> UnweightedHat<'a> {
    fn new(hat: &Hat, roots: &'a [f64]) -> Result<Self> {
        let mut products = Matrix::zeros(hat.vectors.len(), hat.vectors.len())?;
        for rows in Vec::from_iter(0..roots.len()).chunks(1024) {
            let mut block = hat.rows(rows)?;
            scale_rows(&mut block, rows.iter().map(|&i| roots[i]));
            add_gram(1.0, block.view(), products.data_mut())?;
        }
        Ok(UnweightedHat { roots, products })
    }
}

fn scale_rows(block: &mut Matrix, factors: impl Iterator<Item = f64> + Clone) {
    for k in 0..block.cols() {
        block.col_mut(k).iter_mut().zip(factors.clone()).for_each(|(entry, by)| *entry *= by);
    }
}

struct Blocks<'a> {
    hat: Hat<'a>,
    weighting: Option<UnweightedHat<'a>>,
}

struct Cluster {
    rows: Vec<usize>,
    /// The factors that take a score to the scale on which the errors have equal variances.
    units: Vec<f64>,
    u: Matrix,
    v: Matrix,
    correction: LeverageCorrection,
}

impl Blocks<'_> {
    fn cluster(&self, rows: &[usize], power: f64) -> Result<Cluster> {
        let mut u = self.hat.rows(rows)?;
        let (v, units) = match &self.weighting {
            None => (halved(&u)?, vec![1.0; rows.len()]),
            Some(UnweightedHat { roots, products }) => {
                let (mut v, units) = (u.clone(), Vec::from_iter(rows.iter().map(|&i| roots[i])));
                scale_rows(&mut v, units.iter().copied());
                scale_rows(&mut u, units.iter().map(|unit| 1.0 / unit));
                multiply_add(-0.5, u.view(), products.view(), v.data_mut())?;
                (v, units)
            }
        };
        let correction = LeverageCorrection::new(u.view(), v.view(), power)?;
        Ok(Cluster { rows: rows.to_vec(), units, u, v, correction })
    }

    /// (I − H_gg)^−power times each cluster's `values`; and the clusters, if they `are_kept`.
    fn correct(
        &self,
        values: &[f64],
        labels: &Labels,
        power: f64,
        are_kept: bool,
    ) -> Result<(Vec<f64>, Vec<Cluster>)> {
        let mut members = vec![Vec::new(); label_count(labels)];
        labels.iter().enumerate().for_each(|(i, &label)| members[label].push(i));
        let stage = Stage::begin("clusters", members.len());
        let correct = |rows: &Vec<usize>| {
            let cluster = self.cluster(rows, power)?;
            let plain =
                |(&i, unit)| values[i] * leverage_factor(self.hat.diagonal[i], power) / unit;
            let mut own = Vec::from_iter(rows.iter().zip(&cluster.units).map(plain));
            cluster.correction.apply(&mut own);
            own.iter_mut().zip(&cluster.units).for_each(|(value, unit)| *value *= unit);
            stage.advance(1).map(|()| (own, are_kept.then_some(cluster)))
        };
        let results = members.par_iter().map(correct).collect::<Result<Vec<_>>>()?;
        let (mut all, mut clusters) = (vec![0.0; values.len()], Vec::new());
        for (rows, (own, cluster)) in members.iter().zip(results) {
            rows.iter().zip(own).for_each(|(&i, value)| all[i] = value);
            clusters.extend(cluster);
        }
        Ok((all, clusters))
    }
}

/// (tr P)² / tr P², where P = diag(d) − AB' − BA' is the covariance of the clusters' sums.
fn bell_mccaffrey(clusters: &[Cluster], w: &[f64]) -> Result<f64> {
    let empty = || Matrix::with_capacity(clusters[0].u.cols(), clusters.len());
    let (mut a, mut b, mut trace, mut squares) = (empty()?, empty()?, 0.0, 0.0);
    for Cluster { rows, units, u, v, correction } in clusters {
        let mut own = Vec::from_iter(rows.iter().zip(units).map(|(&i, unit)| w[i] * unit));
        correction.apply(&mut own);
        let on = |part: &Matrix| multiply(part.t(), View::new(&own, own.len(), 1));
        let (on_u, on_v, d) = (on(u)?, on(v)?, dot(&own, &own));
        let overlap = dot(on_u.data(), on_v.data());
        (trace, squares) = (trace + d - 2.0 * overlap, squares + d * d - 4.0 * d * overlap);
        a.push(on_u.data());
        b.push(on_v.data());
    }
    let cross = multiply(a.view(), b.t())?;
    squares += 2.0 * dot(cross.data(), cross.t().to_matrix()?.data());
    squares += 2.0 * dot(gram(1.0, a.t())?.data(), gram(1.0, b.t())?.data());
    Ok((trace * trace / squares).max(1.0))
}
