//! A fit's results, in the units and positions of the input.

use crate::contract::{Path, Solution};
use crate::debias::{CompactScores, Debiased, Estimate};
use crate::fitted::{Centre, Fitted, Kind, Observations, SoftFit};
use crate::linalg::{dot, Matrix};
use crate::recipe::Steps;
use crate::standardize::{Design, Scaling};
use crate::{Alias, Caution, Errors, Labels, Method, MixedModel, Reason, Result, Settings};

/// Vectors over the columns hold NaN, or zero where that is natural, for those in `aliases`.
#[derive(Debug, Clone)]
pub struct Fit {
    pub estimates: Vec<f64>,
    pub standard_errors: Vec<f64>,
    /// Each column's statistic in the test of zero, over Wald's. It is 1 unless that is a score
    /// test.
    pub score_ratios: Vec<f64>,
    /// Absent for least squares and maximum likelihood.
    pub lasso: Option<LassoSummary>,
    /// The coefficients behind the residuals: the lasso's, or those of least squares.
    pub predictor: Vec<f64>,
    /// The standard deviation of a row's error, at the mean weight.
    pub sigma: f64,
    pub node_lambda: Option<f64>,
    pub expanded: Vec<usize>,
    pub aliases: Vec<Alias>,
    /// Absent for classical errors.
    pub estimator: Option<&'static str>,
    /// Absent for the gaussian family.
    pub likelihood: Option<LikelihoodSummary>,
    pub inference: Fitted,
    /// Present if x is read on demand. Otherwise W has overwritten it.
    pub compact: Option<CompactScores>,
    pub cautions: Vec<Caution>,
}

#[derive(Debug, Clone)]
pub struct LassoSummary {
    pub lambda: f64,
    pub selected: Vec<usize>,
    pub path: PathSummary,
}

#[derive(Debug, Clone)]
pub struct LikelihoodSummary {
    /// The noise's variance over the family's own.
    pub dispersion: f64,
    pub deviance: f64,
    /// Each row's working weight, over its prior weight.
    pub variances: Vec<f64>,
    /// Each outcome less its mean.
    pub residuals: Vec<f64>,
    /// The columns that leave the likelihood without a maximum.
    pub separating: Vec<usize>,
    /// The factors whose effects a partial likelihood absorbed.
    pub factors: Vec<Labels>,
    /// Present if the scores were found under other weights than those given.
    pub score_weights: Option<Vec<f64>>,
}

#[derive(Debug, Clone, Default)]
pub struct PathSummary {
    pub lambda: Vec<f64>,
    /// The criterion that chose λ, and its standard error. They are empty if λ was given.
    pub error: Vec<f64>,
    pub standard_error: Vec<f64>,
    /// These three list the coefficients of standardized columns, wherever they are not zero.
    pub step: Vec<usize>,
    pub column: Vec<usize>,
    pub beta: Vec<f64>,
}

/// Takes results from the standardized design back to the input.
pub(crate) struct Units<'a> {
    pub design: &'a Design<'a>,
    pub response: Scaling,
}

impl Units<'_> {
    pub fn report(
        &self,
        Steps { response, model, scored, noise, working, .. }: &Steps,
        (debiased, compact): (Debiased, Option<CompactScores>),
        kind: Kind,
    ) -> Fit {
        let (design, chosen) = (self.design, model.contraction.chosen());
        let of_columns = |absent: f64, part: &dyn Fn(usize, Estimate) -> f64| {
            let each = debiased.estimates.iter().enumerate();
            self.spread(absent, each.filter_map(|(j, one)| Some((j, part(j, (*one)?)))))
        };
        let estimate = |j, one: Estimate| self.coefficient(j, one.value);
        let error = |j, one: Estimate| self.coefficient(j, one.standard_error);
        let unit = |j: usize| self.coefficient(j, noise.sigma);
        let Solution { columns, beta, .. } = &scored.start.solution;
        let inference = Fitted {
            kind,
            estimates: of_columns(f64::NAN, &|j, one| estimate(j, one) / unit(j) * one.score_ratio),
            statistics: of_columns(f64::NAN, &|j, one| {
                estimate(j, one) / error(j, one) * one.score_ratio
            }),
            units: self.spread(f64::NAN, (0..design.cols()).map(|j| (j, unit(j)))),
            centre: Some(self.centre(noise.sigma)),
            covariance_root: noise.covariance.root.clone(),
            divisor: scored.start.divisor,
            df: noise.df,
            column_df: noise.has_df_by_score().then(|| of_columns(noise.df, &|_, one| one.df)),
        };
        Fit {
            estimates: of_columns(f64::NAN, &estimate),
            standard_errors: of_columns(f64::NAN, &error),
            score_ratios: of_columns(1.0, &|_, one| one.score_ratio),
            lasso: (!scored.start.is_least_squares).then(|| LassoSummary {
                lambda: chosen.lambda * self.response.scale,
                selected: self.positions(&chosen.columns),
                path: self.path(&model.contraction.path),
            }),
            predictor: self.coefficients(columns.iter().copied().zip(beta.iter().copied())),
            sigma: self.row_sigma(noise.sigma, &response.values) * self.response.scale,
            node_lambda: scored.node_lambda,
            expanded: self.positions(model.expanded()),
            aliases: self.aliases(&debiased.estimates),
            estimator: noise.covariance.estimator,
            likelihood: working.as_ref().map(|working| LikelihoodSummary {
                dispersion: (noise.sigma / working.sigma).powi(2),
                separating: self.positions(&working.separating),
                factors: design
                    .geometry
                    .effects
                    .iter()
                    .flat_map(|all| all.factors())
                    .cloned()
                    .collect(),
                score_weights: working.score_weights.clone(),
                deviance: working.deviance,
                variances: working.variances.clone(),
                residuals: working.residuals.clone(),
            }),
            inference,
            compact,
            cautions: self.cautions(debiased.cautions),
        }
    }

    pub fn kind(
        &self,
        Steps { scored, noise, soft, .. }: &Steps,
        estimates: &[Option<Estimate>],
        observations: Option<Observations>,
        settings: &Settings,
    ) -> Result<Kind> {
        let Some(soft) = soft else {
            let fitted_space = match scored.start.is_least_squares {
                _ if settings.method == Method::Soft => return Ok(Kind::LeastSquares),
                true => Matrix::zeros(self.design.rows(), 0)?,
                false => scored.start.fitted_space().to_matrix()?,
            };
            let is_noise_known = settings.sigma.is_some() || settings.errors != Errors::Classical;
            return Ok(Kind::Debiased { fitted_space, is_noise_known });
        };
        let (mixed, place) = (&soft.mixed_model, |j: &usize| self.design.positions[*j]);
        let leads = soft.strong.iter().copied();
        let leads = leads.filter(|j| noise.is_sigma_fitted && !self.design.kept.contains(j));
        let lengths = estimates.iter().map(|one| one.map_or(0.0, |one| one.ridge_length));
        let mixed_model = MixedModel {
            model: mixed.model.iter().map(place).collect(),
            variances: self.spread(0.0, mixed.variances.iter().copied().enumerate()),
            proxy_variances: self.spread(0.0, mixed.proxy_variances.iter().copied().enumerate()),
            next_columns: mixed.next_columns.iter().map(|(j, size)| (place(j), *size)).collect(),
            lengths: self.spread(0.0, lengths.enumerate()),
            leads: self.positions(&Vec::from_iter(leads)),
            response: mixed.response.iter().map(|value| value / noise.sigma).collect(),
            ..mixed.clone()
        };
        let rare_tails = noise.rare_columns.as_ref().map(|rare| &rare.tails);
        Ok(Kind::Soft(Box::new(SoftFit {
            mixed_model,
            tails: noise.tails.iter().chain(rare_tails).cloned().collect(),
            observations,
        })))
    }

    /// Where the standardized response `y` is pooled, `sigma` measures only the pools' means. A
    /// row's error also has the variation that averaging took out of y'y = n.
    fn row_sigma(&self, sigma: f64, y: &[f64]) -> f64 {
        if self.design.pools.is_empty() {
            return sigma;
        }
        let between = sigma * sigma * self.design.free_rows() as f64;
        let within = (y.len() as f64 - dot(y, y)).max(0.0);
        ((between + within) / self.design.geometry.free_rows() as f64).sqrt()
    }

    fn aliases(&self, estimates: &[Option<Estimate>]) -> Vec<Alias> {
        let mut aliases = self.design.aliases.clone();
        let absent = self.design.positions.iter().zip(estimates).filter(|(_, some)| some.is_none());
        aliases.extend(absent.map(|(&column, _)| Alias { column, reason: Reason::Unidentified }));
        aliases.sort_by_key(|alias| alias.column);
        aliases
    }

    pub fn cautions(&self, all: Vec<Caution>) -> Vec<Caution> {
        all.into_iter().map(|caution| caution.placed(&self.design.positions)).collect()
    }

    pub fn coefficient(&self, j: usize, value: f64) -> f64 {
        value * self.response.scale / self.design.scalings[j].scale
    }

    fn spread(&self, absent: f64, values: impl Iterator<Item = (usize, f64)>) -> Vec<f64> {
        let mut spread = vec![absent; self.design.given_cols()];
        values.for_each(|(j, value)| spread[self.design.positions[j]] = value);
        spread
    }

    /// A coefficient for every column, from those of some standardized ones.
    pub fn coefficients(&self, some: impl Iterator<Item = (usize, f64)>) -> Vec<f64> {
        self.spread(0.0, some.map(|(j, beta)| (j, self.coefficient(j, beta))))
    }

    pub fn centre(&self, sigma: f64) -> Centre {
        Centre {
            x: self.spread(0.0, self.design.scalings.iter().map(|one| one.centre).enumerate()),
            y: self.response.centre,
            unit: sigma * self.response.scale,
        }
    }

    pub fn positions(&self, columns: &[usize]) -> Vec<usize> {
        let mut positions: Vec<usize> = columns.iter().map(|&j| self.design.positions[j]).collect();
        positions.sort_unstable();
        positions
    }

    fn path(&self, path: &Path) -> PathSummary {
        let (unit, mut summary) = (self.response.scale, PathSummary::default());
        for (step, solution) in path.solutions.iter().enumerate() {
            summary.lambda.push(solution.lambda * unit);
            summary.step.extend(solution.columns.iter().map(|_| step));
            summary.column.extend(solution.columns.iter().map(|&j| self.design.positions[j]));
            summary.beta.extend(solution.beta.iter().map(|beta| beta * unit));
        }
        for point in &path.curve.0 {
            summary.error.push(point.error * unit * unit);
            summary.standard_error.push(point.standard_error * unit * unit);
        }
        summary
    }
}
