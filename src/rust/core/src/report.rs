//! A fit's results, in the units and positions of the input.

use crate::contract::{Path, Solution};
use crate::debias::{CompactScores, Debiased, Estimate};
use crate::linalg::Matrix;
use crate::noise::{CovarianceRoot, Dispersions, Tails};
use crate::recipe::Steps;
use crate::standardize::{Design, Scaling};
use crate::{Alias, Caution, Labels, MixedModel, Reason, Result};

/// Vectors over the columns hold NaN, or zero where that is natural, for those in `aliases`.
#[derive(Debug, Clone)]
pub struct Fit {
    pub estimates: Vec<f64>,
    pub standard_errors: Vec<f64>,
    /// What multiplies each t in a test of zero. Present for a family's soft fit, as are these.
    pub score_ratios: Option<Vec<f64>>,
    pub dispersions: Option<Dispersions>,
    pub lasso: Vec<f64>,
    /// The coefficients behind the residuals: the lasso's, or those of least squares.
    pub predictor: Vec<f64>,
    pub centres: Vec<f64>,
    pub scales: Vec<f64>,
    pub response_centre: f64,
    pub lambda: f64,
    pub node_lambda: Option<f64>,
    pub selected: Vec<usize>,
    pub expanded: Vec<usize>,
    pub aliases: Vec<Alias>,
    /// The error's standard deviation at the mean weight.
    pub sigma: f64,
    pub covariance_root: CovarianceRoot,
    /// Absent for classical errors.
    pub estimator: Option<&'static str>,
    pub tails: Vec<Tails>,
    /// Absent for the gaussian family.
    pub likelihood: Option<LikelihoodSummary>,
    /// The divisor of the residual sum of squares.
    pub divisor: f64,
    pub df: f64,
    /// Present where columns have fewer degrees of freedom than that, each its own.
    pub column_df: Option<Vec<f64>>,
    pub is_least_squares: bool,
    /// An orthonormal basis of the intercept and the support. Least squares needs none.
    pub fitted_space: Matrix,
    /// Present for the soft method, unless it is least squares.
    pub mixed_model: Option<MixedModel>,
    /// Present with it: each strong column, and then its rivals.
    pub proxies: Vec<Vec<usize>>,
    /// Present unless W has taken the place of x.
    pub compact: Option<CompactScores>,
    pub path: PathSummary,
    pub cautions: Vec<Caution>,
}

#[derive(Debug, Clone)]
pub struct LikelihoodSummary {
    /// The noise's variance over the family's own.
    pub dispersion: f64,
    pub deviance: f64,
    /// What multiplied each row's weight.
    pub variances: Vec<f64>,
    /// Each outcome less its mean.
    pub residuals: Vec<f64>,
    /// The columns that leave the likelihood without a maximum.
    pub separating: Vec<usize>,
    /// Those whose effects a partial likelihood had absorbed.
    pub factors: Vec<Labels>,
}

#[derive(Debug, Clone, Default)]
pub struct PathSummary {
    pub lambdas: Vec<f64>,
    /// Empty if λ was given.
    pub errors: Vec<f64>,
    pub standard_errors: Vec<f64>,
    /// The step, the column and the coefficient on standardized columns, wherever it is not zero.
    pub coefficients: Vec<(usize, usize, f64)>,
}

/// Takes results from the standardized design back to the input.
pub(crate) struct Units<'a> {
    pub design: &'a Design<'a>,
    pub response: Scaling,
}

impl Units<'_> {
    pub fn report(
        &self,
        steps: &Steps,
        (debiased, compact): (Debiased, Option<CompactScores>),
    ) -> Result<Fit> {
        let (Steps { model, scored, noise, working, soft, .. }, estimates) =
            (steps, &debiased.estimates);
        let mut proxies = soft.as_ref().map_or(Vec::new(), |soft| soft.proxies.clone());
        let leads = proxies.iter().map(|list| list[0]);
        let leads = leads.filter(|j| noise.is_sigma_fitted && !self.design.kept.contains(j));
        let leads = self.positions(&Vec::from_iter(leads));
        proxies.iter_mut().flatten().for_each(|j| *j = self.design.positions[*j]);
        let (design, unit, start) = (self.design, self.response.scale, &scored.start);
        let chosen = model.contraction.chosen();
        let of_estimates = |part: fn(Estimate) -> f64| {
            let parts = estimates.iter().map(|estimate| estimate.map_or(f64::NAN, part));
            self.coefficients(f64::NAN, parts.enumerate())
        };
        Ok(Fit {
            estimates: of_estimates(|estimate| estimate.value),
            standard_errors: of_estimates(|estimate| estimate.standard_error),
            score_ratios: noise.dispersions.map(|_| {
                let each = estimates.iter().map(|one| one.map_or(1.0, |one| one.score_ratio));
                self.spread(1.0, each.enumerate())
            }),
            dispersions: noise.dispersions,
            lasso: self.solution(chosen),
            predictor: self.solution(&start.solution),
            centres: self.spread(0.0, design.scalings.iter().map(|s| s.centre).enumerate()),
            scales: self.spread(f64::NAN, design.scalings.iter().map(|s| s.scale).enumerate()),
            response_centre: self.response.centre,
            lambda: chosen.lambda * unit,
            node_lambda: scored.node_lambda,
            selected: self.positions(&chosen.columns),
            expanded: self.positions(model.expanded()),
            aliases: self.aliases(estimates),
            sigma: noise.sigma * unit,
            covariance_root: noise.covariance.root.clone(),
            estimator: noise.covariance.estimator,
            tails: noise
                .tails
                .iter()
                .chain(noise.rare_columns.as_ref().map(|rare| &rare.tails))
                .cloned()
                .collect(),
            likelihood: working.as_ref().map(|working| LikelihoodSummary {
                dispersion: (noise.sigma / working.sigma).powi(2),
                separating: self.positions(&working.separating),
                factors: design
                    .geometry
                    .effects
                    .as_ref()
                    .map_or(Vec::new(), |all| all.factors().to_vec()),
                deviance: working.deviance,
                variances: working.variances.clone(),
                residuals: working.residuals.clone(),
            }),
            divisor: start.divisor,
            df: noise.df,
            column_df: noise.has_df_by_score().then(|| {
                let each = estimates.iter().map(|one| one.map_or(noise.df, |one| one.df));
                self.spread(noise.df, each.enumerate())
            }),
            is_least_squares: start.is_least_squares,
            fitted_space: match start.is_least_squares {
                true => Matrix::zeros(design.rows(), 0)?,
                false => start.fitted_space().to_matrix()?,
            },
            mixed_model: soft.as_ref().map(|soft| MixedModel {
                leads,
                ..self.mixed_model(&soft.mixed_model, estimates, noise.sigma)
            }),
            proxies,
            compact,
            path: self.path(&model.contraction.path),
            cautions: self.cautions(debiased.cautions),
        })
    }

    fn mixed_model(
        &self,
        mixed: &MixedModel,
        estimates: &[Option<Estimate>],
        sigma: f64,
    ) -> MixedModel {
        let positions = &self.design.positions;
        let lengths = estimates.iter().map(|one| one.map_or(0.0, |one| one.ridge_length));
        MixedModel {
            model: mixed.model.iter().map(|&j| positions[j]).collect(),
            variances: self.spread(0.0, mixed.variances.iter().copied().enumerate()),
            proxy_variances: self.spread(0.0, mixed.proxy_variances.iter().copied().enumerate()),
            next_columns: mixed
                .next_columns
                .iter()
                .map(|&(j, size)| (positions[j], size))
                .collect(),
            lengths: self.spread(0.0, lengths.enumerate()),
            response: mixed.response.iter().map(|value| value / sigma).collect(),
            ..mixed.clone()
        }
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

    fn coefficients(&self, absent: f64, values: impl Iterator<Item = (usize, f64)>) -> Vec<f64> {
        self.spread(absent, values.map(|(j, value)| (j, self.coefficient(j, value))))
    }

    fn solution(&self, solution: &Solution) -> Vec<f64> {
        self.coefficients(0.0, solution.columns.iter().copied().zip(solution.beta.iter().copied()))
    }

    pub fn positions(&self, columns: &[usize]) -> Vec<usize> {
        let mut positions: Vec<usize> = columns.iter().map(|&j| self.design.positions[j]).collect();
        positions.sort_unstable();
        positions
    }

    fn path(&self, path: &Path) -> PathSummary {
        let (unit, mut summary) = (self.response.scale, PathSummary::default());
        for (step, solution) in path.solutions.iter().enumerate() {
            summary.lambdas.push(solution.lambda * unit);
            for (&j, beta) in solution.columns.iter().zip(&solution.beta) {
                summary.coefficients.push((step, self.design.positions[j], beta * unit));
            }
        }
        for point in &path.curve.0 {
            summary.errors.push(point.error * unit * unit);
            summary.standard_errors.push(point.standard_error * unit * unit);
        }
        summary
    }
}
