//! Errors that may be correlated in any way within clusters.

use rayon::prelude::*;

use super::residuals::{halved, leverage_factor, Hat, LeverageCorrection};
use super::{Estimator, Residuals};
use crate::column_test::{label_count, sums_by, Covariance, CovarianceRoot, Dependence, ScoreDf};
use crate::linalg::{add_gram, dot, gram, multiply, multiply_add, norm, scale, Matrix, View};
use crate::task::Stage;
use crate::{Labels, Result};

/// Bell and McCaffrey's degrees of freedom may take this many products, and store this many
/// numbers. Data that are larger have little leverage, and get Satterthwaite's plain rule.
const MOST_WORK: f64 = 2e9;
const MOST_STORED: usize = 1 << 21;

/// The residuals, corrected so that each cluster's have the covariance of independent errors.
pub struct Corrected {
    pub spreads: Vec<f64>,
    /// As in a `CovarianceRoot`.
    pub unmeasured: Matrix,
    clusters: Vec<Cluster>,
}

impl Corrected {
    pub fn new(residuals: &Residuals, labels: &Labels) -> Result<Self> {
        Blocks { hat: residuals.hat(Some(labels))?, weighting: None }
            .correct(residuals, labels, false)
    }
}

/// CR2 for a selected model. Bell and McCaffrey's degrees of freedom would cost too much there,
/// with so many scores, and Satterthwaite's plain rule serves.
pub struct BiasReduced<'a>(pub &'a Labels);

impl Estimator for BiasReduced<'_> {
    fn estimate(&self, residuals: &Residuals) -> Result<Covariance> {
        let Corrected { spreads, unmeasured, .. } = Corrected::new(residuals, self.0)?;
        let covariance = summed("CR2", self.0, spreads, Some(unmeasured));
        Ok(Covariance { score_df: Some(satterthwaite(self.0.clone(), residuals)), ..covariance })
    }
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
    /// If not, it also allows for a column that one cluster fits alone.
    pub is_textbook: bool,
}

impl Estimator for Cr2<'_> {
    fn estimate(&self, residuals: &Residuals) -> Result<Covariance> {
        let (design, hat) = (residuals.design, residuals.hat(Some(self.labels))?);
        let (roots, width) = (design.roots(), hat.vectors.len());
        let is_whole =
            design.geometry.effects.as_ref().map_or(Ok(true), |all| Ok(all.span()?.is_some()))?;
        let is_weighted = self.has_sampling_weights && design.geometry.has_unequal_weights();
        let weighting =
            (is_weighted && is_whole).then(|| UnweightedHat::new(&hat, roots)).transpose()?;
        let work = [label_count(self.labels), width, width, design.cols()].map(|size| size as f64);
        let is_exact = is_whole
            && work.iter().product::<f64>() <= MOST_WORK
            && roots.len() * width <= MOST_STORED;

        let blocks = Blocks { hat, weighting };
        let Corrected { spreads, unmeasured, clusters } =
            blocks.correct(residuals, self.labels, is_exact)?;
        let (plain, is_textbook) =
            (satterthwaite(self.labels.clone(), residuals), self.is_textbook);
        let score_df: ScoreDf = Box::new(move |w| match (is_exact, is_textbook) {
            (false, _) => plain(w),
            (true, true) => bell_mccaffrey(&clusters, w),
            (true, false) => Ok(bell_mccaffrey(&clusters, w)?.min(plain(w)?)),
        });
        let covariance = summed("CR2", self.labels, spreads, (!is_textbook).then_some(unmeasured));
        Ok(Covariance { score_df: Some(score_df), ..covariance })
    }
}

/// Plain sums over G clusters.
pub struct ClusterSums<'a> {
    pub labels: &'a Labels,
    /// Whether the variance is multiplied by G / (G − 1), and in a linear model by (n − 1) / df.
    pub is_corrected: bool,
    pub is_linear: bool,
}

impl Estimator for ClusterSums<'_> {
    fn estimate(&self, residuals: &Residuals) -> Result<Covariance> {
        let mut spreads = residuals.values.clone();
        if self.is_corrected {
            let (count, rows) = (label_count(self.labels) as f64, spreads.len() as f64);
            let df = residuals.clustered_df(std::slice::from_ref(self.labels));
            let for_columns = if self.is_linear { (rows - 1.0) / df } else { 1.0 };
            scale(&mut spreads, (for_columns * count / (count - 1.0)).sqrt());
        }
        Ok(summed(if self.is_corrected { "CR1" } else { "CR0" }, self.labels, spreads, None))
    }
}

fn summed(
    name: &'static str,
    labels: &Labels,
    spreads: Vec<f64>,
    unmeasured: Option<Matrix>,
) -> Covariance {
    let dependence = Dependence::clusters(labels.clone());
    Covariance {
        estimator: Some(name),
        root: CovarianceRoot { spreads: Some(spreads), dependence, unmeasured },
        most_df: Some(label_count(labels) as f64 - 1.0),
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
    fn cluster(&self, rows: &[usize]) -> Result<Cluster> {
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
        let correction = LeverageCorrection::new(u.view(), v.view())?;
        Ok(Cluster { rows: rows.to_vec(), units, u, v, correction })
    }

    /// Multiplies each cluster's residuals by (I − H_gg)^−½, and says if the clusters `are_kept`.
    fn correct(&self, residuals: &Residuals, labels: &Labels, are_kept: bool) -> Result<Corrected> {
        let values = &residuals.values;
        let mut members = vec![Vec::new(); label_count(labels)];
        labels.iter().enumerate().for_each(|(i, &label)| members[label].push(i));
        let stage = Stage::begin("clusters", members.len());
        let correct = |rows: &Vec<usize>| {
            let cluster = self.cluster(rows)?;
            let plain = |(&i, unit)| values[i] * leverage_factor(self.hat.diagonal[i]) / unit;
            let mut own = Vec::from_iter(rows.iter().zip(&cluster.units).map(plain));
            cluster.correction.apply(&mut own);
            own.iter_mut().zip(&cluster.units).for_each(|(value, unit)| *value *= unit);
            let unmeasured = cluster.unmeasured(residuals)?;
            stage.advance(1).map(|()| (own, unmeasured, are_kept.then_some(cluster)))
        };
        let results = members.par_iter().map(correct).collect::<Result<Vec<_>>>()?;
        let count = results.iter().map(|one| one.1.len()).sum();
        let mut all = Corrected {
            spreads: vec![0.0; values.len()],
            unmeasured: Matrix::with_capacity(values.len(), count)?,
            clusters: Vec::new(),
        };
        for (rows, (own, unmeasured, cluster)) in members.iter().zip(results) {
            rows.iter().zip(own).for_each(|(&i, value)| all.spreads[i] = value);
            unmeasured.iter().for_each(|direction| all.unmeasured.push(direction));
            all.clusters.extend(cluster);
        }
        Ok(all)
    }
}

impl Cluster {
    /// The directions that the fit leaves no residual in, over all the rows. Those of absorbed
    /// effects are left out, since no score has a part in them.
    fn unmeasured(&self, residuals: &Residuals) -> Result<Vec<Vec<f64>>> {
        let mut found = Vec::new();
        for own in self.correction.fitted_exactly() {
            let mut direction = vec![0.0; residuals.values.len()];
            (0..own.len()).for_each(|k| direction[self.rows[k]] = own[k] * self.units[k]);
            residuals.design.geometry.absorb(&mut direction)?;
            found.extend((norm(&direction) > 1e-6).then_some(direction));
        }
        Ok(found)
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
