//! Step 5: the covariance of the errors, and the law to which a statistic is referred.

mod choice;
mod classical;
mod clusters;
mod components;
mod dispersion;
mod drift;
mod null;
mod pruned;
mod rare;
mod residuals;
mod robust;
mod serial;
mod singles;
mod two_way;

use crate::column_test::{ColumnTest, Covariance, ScoreLaw, Tails};
use crate::expand::Model;
use crate::linalg::{multiply, View};
use crate::score::Scored;
use crate::standardize::{Design, Response};
use crate::task::checkpoint;
use crate::{Caution, Result};
pub use choice::{
    of_maximum, of_plain_fit, of_regression, of_residuals, of_soft_family, of_soft_fit,
};
pub use clusters::equicorrelated_df;
pub use components::component_df;
pub use null::{Dispersions, NullInputs, NullModel, NullModels};
use rare::RareColumns;
pub use residuals::Residuals;
use singles::NullTest;

/// The results of steps 1 to 4 for one response.
#[derive(Clone, Copy)]
pub struct ScoredFit<'a> {
    pub design: &'a Design<'a>,
    pub response: &'a Response,
    pub model: &'a Model,
    pub scored: &'a Scored<'a>,
}

impl ScoredFit<'_> {
    /// Of least squares: applies `measure` to the score of each column that is no covariate. The
    /// scores are found a few at a time, so that tall data need no further matrix of their size.
    pub fn each_dual(&self, measure: impl Fn(&[f64]) -> f64) -> Result<Vec<f64>> {
        const BLOCK: usize = 32;
        let (basis, mut found) = (&self.model.basis, Vec::new());
        let inverse = basis.r_inverse()?;
        for (index, columns) in basis.columns().chunks(BLOCK).enumerate() {
            checkpoint()?;
            let places = index * BLOCK..index * BLOCK + columns.len();
            let scores = multiply(basis.q(), inverse.t().col_range(places))?;
            let tested =
                columns.iter().enumerate().filter(|(_, j)| !self.design.covariates.contains(j));
            found.extend(tested.map(|(k, _)| measure(scores.col(k))));
        }
        Ok(found)
    }
}

/// A way to estimate the errors' covariance.
trait Estimator {
    fn estimate(&self, residuals: &Residuals) -> Result<Covariance>;
}

#[derive(Default)]
pub struct Noise {
    pub sigma: f64,
    /// Whether tests use a σ̂ that the lasso's selection has biased downwards.
    pub is_sigma_fitted: bool,
    pub covariance: Covariance,
    /// The degrees of freedom of Student's t, and infinite for the normal distribution.
    pub df: f64,
    pub tails: Option<Tails>,
    pub rare_columns: Option<RareColumns>,
    /// Present for a likelihood's soft fit, as are the score tests of its strong columns.
    pub dispersions: Option<Dispersions>,
    null_tests: Vec<NullTest>,
    pub cautions: Vec<Caution>,
}

impl Noise {
    fn plain(sigma: f64, df: f64, caution: Option<Caution>) -> Self {
        Noise { sigma, df, cautions: Vec::from_iter(caution), ..Noise::default() }
    }

    /// Takes an estimated covariance, which is in units of σ.
    fn adopt(&mut self, covariance: Covariance) {
        self.df = covariance.most_df.map_or(self.df, |most| most.min(self.df));
        self.covariance = covariance;
    }

    /// Limits each score's degrees of freedom by those of a random intercept, if there is one. The
    /// fit has the orthonormal `space`. Clusters, which hold the groups, allow for that already.
    fn allow_for_groups(&mut self, design: &Design, space: View, df: f64) -> Result<()> {
        if self.covariance.most_df.is_some() {
            return Ok(());
        }
        if let Some(of_groups) = component_df(design, space, df)? {
            self.covariance.score_df = Some(match self.covariance.score_df.take() {
                None => of_groups,
                Some(own) => Box::new(move |w| Ok(own(w)?.min(of_groups(w)?))),
            });
        }
        Ok(())
    }

    pub fn law(&self) -> ScoreLaw<'_> {
        let Noise { sigma, ref covariance, df, .. } = *self;
        ScoreLaw { sigma, covariance, tails: Vec::from_iter(&self.tails), df }
    }

    pub fn standard_error(&self, w: &[f64]) -> f64 {
        self.law().standard_error(w)
    }

    pub fn has_df_by_score(&self) -> bool {
        self.covariance.score_df.is_some()
    }

    pub fn null_test(&self, j: usize) -> Option<&NullTest> {
        self.null_tests.iter().find(|test| test.column == j)
    }

    /// A `test` of column `j`, limited by its second test if it is rare and the errors have
    /// outliers.
    pub fn guarded(&self, mut test: ColumnTest, j: usize, column: &[f64]) -> ColumnTest {
        test.limit(|t| self.rare_columns.as_ref()?.deviate(j, column, t));
        test
    }
}
