//! Whether the residuals contradict classical errors in a way that matters.
//!
//! Each kind of departure must first be significant, so that normal errors of one variance seldom
//! show one. It must then also mislead some column's test, so that large data keep classical errors
//! where a sandwich would agree with them.

use super::trend::{centred, mean};
use crate::column_test::Shape;
use crate::distributions::normal_critical;
use crate::linalg::{add_scaled, dot, norm, scale};
use crate::noise::Residuals;
use crate::tuning::{DEPARTURE_LEVEL, MOST_LEVERAGE, MOST_NORMAL, MOST_SHAPE, MOST_UNDERSTATED};
use crate::{Departure, Level, Result};

/// The largest value of a measure over the scores of the tested columns.
pub type Worst<'a> = &'a dyn Fn(&(dyn Fn(&[f64]) -> f64 + Sync)) -> Result<f64>;

pub struct ResidualChecks<'a> {
    residuals: Residuals<'a>,
    leverages: Vec<f64>,
    /// Each residual with the variance of its error. A row that is all but fitted has none.
    studentized: Vec<Option<f64>>,
    /// The roots of their sizes, which are nearly normal, centred and at unit length.
    sizes: Vec<f64>,
    /// The length that `sizes` had, over their mean.
    variation: f64,
    worst: Worst<'a>,
}

impl<'a> ResidualChecks<'a> {
    pub fn new(residuals: Residuals<'a>, worst: Worst<'a>) -> Result<Self> {
        let leverages = residuals.leverages()?;
        let studentize = |(e, &h): (&f64, &f64)| (h < MOST_LEVERAGE).then(|| e / (1.0 - h).sqrt());
        let studentized = Vec::from_iter(residuals.values.iter().zip(&leverages).map(studentize));
        let roots = Vec::from_iter(studentized.iter().flatten().map(|e| e.abs().sqrt()));
        let typical = mean(&roots);
        // Normal errors hardly reach this cap. It keeps a few outliers from looking like a trend.
        let size = |e: f64| e.abs().sqrt().min(2.2 * typical);
        // Under skewed errors, the error in a fitted slope gives the sizes a trend of their own.
        // Taking out their response to a shift makes the test allow for that.
        let shift = typical * typical / 2.0;
        let changes = studentized.iter().flatten().map(|e| size(e + shift) - size(e - shift));
        let response = changes.sum::<f64>() / (2.0 * shift * roots.len() as f64);
        let corrected = |e: &Option<f64>| e.map_or(typical, |e| size(e) - response * e);
        let mut sizes = centred(studentized.iter().map(corrected).collect());
        let length = norm(&sizes);
        scale(&mut sizes, 1.0 / length);
        Ok(ResidualChecks {
            residuals,
            leverages,
            studentized,
            sizes,
            variation: length / typical,
            worst,
        })
    }

    /// Any departure of a regression that selected no columns by their fit. Its `model`'s columns
    /// give these `fitted` values. Each trend is tested as by Glejser (1969).
    pub fn any(
        &self,
        fitted: &[f64],
        model: &[usize],
        levels: &[Level],
    ) -> Result<Option<Departure>> {
        let roots = self.residuals.design.roots();
        let leverages = centred(self.leverages.iter().map(|h| h.sqrt()).collect());
        let means = centred(fitted.iter().zip(roots).map(|(value, root)| value / root).collect());
        Ok(if self.grow_with_weights()? {
            Some(Departure::Weights)
        } else if let Some(departure) = self.by_column(model, levels, false)? {
            Some(departure)
        } else if self.have_heavy_tails()? {
            // An outlier pulls the fit, which looks like either of the two trends that follow.
            Some(Departure::Tails)
        } else if self.grow_with(&leverages)? {
            Some(Departure::Leverage)
        } else {
            let has_trend = self.trend(&means).abs() > normal_critical(DEPARTURE_LEVEL);
            (has_trend && self.misleads(&means)?).then_some(Departure::Mean)
        })
    }

    pub fn grow_with_weights(&self) -> Result<bool> {
        self.grow_with(&centred(
            self.residuals.design.roots().iter().map(|root| root.ln()).collect(),
        ))
    }

    fn grow_with(&self, driver: &[f64]) -> Result<bool> {
        Ok(self.trend(driver) > normal_critical(2.0 * DEPARTURE_LEVEL) && self.misleads(driver)?)
    }

    /// A trend in any column or further `levels`, or in the square of one of the `model`. The kept
    /// columns and the covariates are few and likely causes, so they share a level of their own. So
    /// do the model's. A fit that `has_own_tails` needs no sandwich for an outlier.
    pub fn by_column(
        &self,
        model: &[usize],
        levels: &[Level],
        has_own_tails: bool,
    ) -> Result<Option<Departure>> {
        let (design, x) = (self.residuals.design, self.residuals.design.x());
        let limit = |j: usize| {
            let tests = match (design.kept.contains(&j), model.contains(&j)) {
                (true, _) => 2 * design.kept.len(),
                (_, true) => 2 * model.len(),
                _ => design.cols(),
            };
            normal_critical(DEPARTURE_LEVEL / tests as f64)
        };
        let squared = |j: usize| Ok(centred(x.column(j)?.iter().map(|x| x * x).collect()));
        // A standardized column has the length √n, so its product with the sizes is its statistic.
        let mut trends = Vec::from_iter(x.products(&self.sizes)?.into_iter().enumerate());
        let least = normal_critical(DEPARTURE_LEVEL);
        trends.retain(|&(_, z)| z.abs() > least);
        let mut found = Vec::from_iter(trends.iter().map(|&(j, z)| (z.abs(), j, false)));
        for &j in model {
            found.push((self.trend(&squared(j)?), j, true));
        }
        found.retain(|&(z, j, _)| z > limit(j));
        found.sort_by(|a, b| b.0.total_cmp(&a.0));
        // Each trial takes a pass over the scores, so only the clearest few trends get one.
        for &(_, j, is_squared) in found.iter().take(3) {
            let column = x.column(j)?;
            let driver = if is_squared { squared(j)? } else { centred(column.to_vec()) };
            // A lasso selects a rare column for one outlier, and so spreads that over its rows.
            if has_own_tails
                && Shape::of(&column).is_rare()
                && self.without_outlier(&column)?.trend(&driver).abs() <= limit(j)
            {
                continue;
            }
            if self.misleads(&driver)? {
                return Ok(Some(Departure::Column(j)));
            }
        }
        for Level { columns, weights } in levels {
            let (mut driver, mut first) = (vec![0.0; design.rows()], None);
            for (position, weight) in columns.iter().zip(weights) {
                let Ok(j) = design.positions.binary_search(position) else { continue };
                add_scaled(&mut driver, weight * design.scalings[j].scale, &x.column(j)?);
                first = first.or(Some(j));
            }
            let driver = centred(driver);
            if first.is_some_and(|j| self.trend(&driver).abs() > limit(j))
                && self.misleads(&driver)?
            {
                return Ok(first.map(Departure::Column));
            }
        }
        Ok(None)
    }

    /// The checks without the row that pulls most at this `column`, which is fitted again.
    fn without_outlier(&self, column: &[f64]) -> Result<Self> {
        let (mut values, mut column) = (self.residuals.values.clone(), column.to_vec());
        let pull = |i: &usize| (column[*i] * values[*i]).abs();
        let outlier = (0..values.len()).max_by(|a, b| pull(a).total_cmp(&pull(b))).unwrap_or(0);
        (values[outlier], column[outlier]) = (0.0, 0.0);
        let slope = dot(&column, &values) / dot(&column, &column);
        add_scaled(&mut values, -slope, &column);
        ResidualChecks::new(Residuals { values, ..self.residuals }, self.worst)
    }

    /// The normal statistic of the sizes' correlation with a centred `driver`.
    fn trend(&self, driver: &[f64]) -> f64 {
        // A driver that varies only by rounding is constant.
        match norm(driver) > 1e-6 {
            true => (driver.len() as f64).sqrt() * dot(&self.sizes, driver) / norm(driver),
            false => 0.0,
        }
    }

    /// Whether classical errors would understate some column's variance, if the sizes followed
    /// their line in the `driver`.
    fn misleads(&self, driver: &[f64]) -> Result<bool> {
        let slope = self.variation * dot(&self.sizes, driver) / dot(driver, driver);
        let variances = Vec::from_iter(driver.iter().map(|v| (1.0 + slope * v).max(0.0).powi(4)));
        // The classical estimate of σ² sees little of a row that the fit follows closely.
        let average = (mean(&variances)
            - dot(&variances, &self.leverages) / variances.len() as f64)
            / (1.0 - mean(&self.leverages));
        let understatement = |w: &[f64]| {
            w.iter().zip(&variances).map(|(w, own)| w * w * own).sum::<f64>()
                / (average * dot(w, w))
        };
        Ok((self.worst)(&understatement)? > MOST_UNDERSTATED)
    }

    /// Skewed or heavy-tailed errors matter only to a score that a few rows carry. Its skewness and
    /// excess kurtosis are those of the errors, times its own over √n and over n.
    pub fn have_heavy_tails(&self) -> Result<bool> {
        let errors = Shape::of(&Vec::from_iter(self.studentized.iter().flatten().copied()));
        let rows = self.sizes.len() as f64;
        let shape = |w: &[f64]| {
            let own = Shape::of(w);
            let skewness = errors.skewness * own.skewness / rows.sqrt();
            skewness.abs().max((errors.kurtosis - 3.0).max(0.0) * (own.kurtosis - 3.0) / rows)
        };
        Ok(errors.jarque_bera() > MOST_NORMAL && (self.worst)(&shape)? > MOST_SHAPE)
    }
}
