//! How far z departs from what its correlations allow, beside the effects of a forward selection.
//!
//! A panel of N samples misjudges Rb by errors whose covariance is about (b'Rb / N) R. That is a
//! dispersion φ, which grows with the signal, and which multiplies the `covariance`.

use super::covariance::{ridges, Covariance};
use super::Panel;
use crate::linalg::{add_scaled, all_products, dot, scale, Matrix};
use crate::task::checkpoint;
use crate::{Error, Result};

/// A larger ridge or a dispersion must lower the deviance by more than this.
const LEAST_GAIN: f64 = 2.0;
/// Effects may seem to explain this share of the trait's variance, by the errors of a panel.
const MOST_EXPLAINED: f64 = 1.2;
/// A floor on the share that they leave.
const LEAST_LEFT: f64 = 1e-3;

/// Some rotated statistics, and what reading z as those adds to the deviance.
type Reading = (Vec<f64>, f64);

pub struct Mismatch {
    pub covariance: Covariance,
    /// The variance that the effects would leave with exact correlations, and φ over that.
    exact_variance: f64,
    pub dispersion: f64,
    /// The trait's sum of squares, which is the number of samples if the effects leave any of that.
    pub total_squares: f64,
    /// The statistics that were fitted and their residuals, both whitened.
    response: Vec<f64>,
    residuals: Vec<f64>,
    pub deviance: f64,
}

impl Mismatch {
    /// The model holds for √n times the correlations with the trait. A score statistic is that
    /// already, and a t statistic is a function of it. Both readings of `z` are tried.
    pub fn fit(panel: &Panel, z: &[f64], sizes: &[f64], rows: f64) -> Result<Self> {
        let ratios = Vec::from_iter(z.iter().zip(sizes).map(|(z, n)| n / (z * z + n - 2.0)));
        let scores = Vec::from_iter(z.iter().zip(&ratios).map(|(z, ratio)| z * ratio.sqrt()));
        let jacobian: f64 = ratios
            .iter()
            .zip(sizes)
            .map(|(ratio, n)| 3.0 * ratio.ln() + 2.0 * (1.0 - 2.0 / n).ln())
            .sum();
        let readings = [(panel.rotate(&scores)?, -jacobian), (panel.rotate(z)?, LEAST_GAIN)];
        let mut fits = Vec::new();
        for covariance in ridges().map(Covariance::single) {
            fits.extend(Mismatch::under(covariance, panel, &readings, rows)?);
        }
        let least = fits.iter().map(|fit| fit.deviance).fold(f64::INFINITY, f64::min);
        let chosen = fits.into_iter().find(|fit| fit.deviance <= least + LEAST_GAIN);
        let mut fit = chosen.ok_or(Error::NotCorrelations)?;
        if !fit.covariance.is_exact() || fit.is_dispersed() {
            fit = fit.with_mixture(panel, &readings, rows)?;
        }
        (fit.total_squares <= MOST_EXPLAINED * rows).then_some(fit).ok_or(Error::TooFewSamples)
    }

    /// There are too many mixtures to select effects under each. So the residuals choose one, and
    /// the effects are selected again, for as long as that gains.
    fn with_mixture(mut self, panel: &Panel, readings: &[Reading], rows: f64) -> Result<Self> {
        let count = panel.means.rows() as f64;
        let with_determinant = |one: Covariance| (one.log_determinant(panel), one);
        let all = Vec::from_iter(
            Covariance::mixtures().map(with_determinant).filter(|one| one.0.is_finite()),
        );
        loop {
            let residuals = self.covariance.colour(panel, &self.residuals);
            let deviance = |(log_determinant, one): &(f64, Covariance)| {
                let square = one.square(panel, &residuals);
                let variance = (square / count).max(self.exact_variance);
                log_determinant + count * variance.ln() + square / variance
            };
            let best =
                all.iter().map(|one| (deviance(one), &one.1)).min_by(|a, b| a.0.total_cmp(&b.0));
            let Some((_, covariance)) = best else { return Ok(self) };
            let fits = Mismatch::under(covariance.clone(), panel, readings, rows)?.into_iter();
            match fits.min_by(|a, b| a.deviance.total_cmp(&b.deviance)) {
                Some(fit) if fit.deviance < self.deviance - 2.0 * LEAST_GAIN => self = fit,
                _ => return Ok(self),
            }
        }
    }

    /// A fit to each reading, or none if the `covariance` is not positive definite.
    fn under(
        covariance: Covariance,
        panel: &Panel,
        readings: &[Reading],
        rows: f64,
    ) -> Result<Vec<Self>> {
        let log_determinant = covariance.log_determinant(panel);
        if !log_determinant.is_finite() {
            return Ok(Vec::new());
        }
        let columns = covariance.whiten(panel, panel.means.data().chunks(panel.means.rows()))?;
        let fit = |(rotated, cost): &Reading| {
            let response = covariance.whiten(panel, std::iter::once(&rotated[..]))?.data().to_vec();
            let fit = Mismatch::forward(&columns, response, covariance.clone(), rows)?;
            Ok(Mismatch { deviance: fit.deviance + log_determinant + cost, ..fit })
        };
        readings.iter().map(fit).collect()
    }

    /// Each effect must be worth a price near Bonferroni's limit, under the dispersion that it
    /// leaves.
    fn forward(
        columns: &Matrix,
        response: Vec<f64>,
        covariance: Covariance,
        rows: f64,
    ) -> Result<Self> {
        let (count, total) = (columns.cols() as f64, dot(&response, &response));
        let price = 2.0 * count.ln() + 4.0;
        let mut squares =
            Vec::from_iter((0..columns.cols()).map(|j| dot(columns.col(j), columns.col(j))));
        let (mut products, mut residuals) =
            (all_products(columns.view(), &response)?, response.clone());
        let (mut basis, mut rest) = (Vec::<Vec<f64>>::new(), total);
        // The variance under exact correlations, and the fitted one, beside so many effects.
        let variances = |rest: f64, effects: usize| {
            let exact = (1.0 - (total - rest) / rows).max(LEAST_LEFT);
            (exact, exact.max(rest / (count - effects as f64).max(1.0)))
        };
        while 3.0 * (basis.len() as f64) < count {
            checkpoint()?;
            let gain = |j: usize| products[j].powi(2) / squares[j].max(1e-6);
            let Some(j) = (0..squares.len()).max_by(|&a, &b| gain(a).total_cmp(&gain(b))) else {
                break;
            };
            if gain(j) < price * variances(rest - gain(j), basis.len() + 1).1 {
                break;
            }
            let mut unit = columns.col(j).to_vec();
            for known in &basis {
                let along = dot(known, &unit);
                add_scaled(&mut unit, -along, known);
            }
            scale(&mut unit, 1.0 / squares[j].max(1e-6).sqrt());
            let (along, overlaps) = (dot(&unit, &residuals), all_products(columns.view(), &unit)?);
            add_scaled(&mut residuals, -along, &unit);
            add_scaled(&mut products, -along, &overlaps);
            squares.iter_mut().zip(overlaps).for_each(|(square, one)| *square -= one * one);
            rest = dot(&residuals, &residuals);
            basis.push(unit);
        }
        let (exact, fitted) = variances(rest, basis.len());
        let deviance =
            |variance: f64| count * variance.ln() + rest / variance + basis.len() as f64 * price;
        // A ridge shows that the correlations are not exact, and then any dispersion counts.
        let is_dispersed =
            !covariance.is_exact() || deviance(exact) - deviance(fitted) > LEAST_GAIN;
        let variance = if is_dispersed { fitted } else { exact };
        Ok(Mismatch {
            covariance,
            exact_variance: exact,
            dispersion: variance / exact,
            total_squares: total - rest + exact * rows,
            deviance: deviance(variance),
            response,
            residuals,
        })
    }

    pub fn is_dispersed(&self) -> bool {
        self.dispersion > 1.0
    }

    /// The whitened `columns` and response, with effects in standard deviations.
    pub fn regression(
        &self,
        panel: &Panel,
        columns: &[usize],
        rows: f64,
    ) -> Result<(Matrix, Vec<f64>)> {
        let mut columns =
            self.covariance.whiten(panel, columns.iter().map(|&j| panel.means.col(j)))?;
        scale(columns.data_mut(), rows.sqrt());
        Ok((columns, self.response.clone()))
    }

    /// Each `z`, less the part of its residual that the other residuals do not predict.
    pub fn predicted(&self, panel: &Panel, z: &[f64]) -> Result<Vec<f64>> {
        let residuals = self.covariance.colour(panel, &self.residuals);
        let surprises = self.covariance.given_others(panel, &residuals)?.0;
        Ok(z.iter().zip(surprises).map(|(z, surprise)| z - surprise).collect())
    }
}
