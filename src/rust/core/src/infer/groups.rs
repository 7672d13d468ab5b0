//! The tests of a group of columns, for every kind of fit.

use super::reduced::{GroupTest, ReducedModels};
use super::wbs::NullLaw;
use super::{each_group, Inference, Wbs};
use crate::distributions::{cauchy_combination, t_p_value};
use crate::fitted::Kind;
use crate::{Error, Result, Source};

pub struct GroupResult {
    pub wbs: Wbs,
    /// The p-value that combines that of W_bs with a test of each column.
    pub combined: f64,
}

impl Inference<'_> {
    /// Only a soft fit needs its `source`. If `is_normal`, the caller refers W_bs to the normal law
    /// itself, and the methods for comparison then skip the costly p-value of the mixture.
    pub fn group_tests(
        &self,
        groups: &[Vec<usize>],
        source: Option<&Source>,
        is_normal: bool,
    ) -> Result<Vec<GroupResult>> {
        let tests = match &self.fit.kind {
            Kind::LeastSquares => self.least_squares_tests(groups)?,
            Kind::Soft(_) => {
                let source = source.ok_or_else(|| Error::Malformed { field: "source".into() })?;
                ReducedModels::lend(*self, source, |models| models.tests(groups))?
            }
            Kind::Debiased { fitted_space, is_noise_known } => {
                let (fitted_space, divisor) = (fitted_space.view(), self.fit.divisor);
                let law = match (is_normal, is_noise_known) {
                    (true, _) => NullLaw::Normal,
                    (_, true) => NullLaw::KnownNoise,
                    _ => NullLaw::EstimatedNoise { fitted_space, divisor },
                };
                each_group(groups.len(), |k| {
                    let t_statistics = groups[k].iter().map(|&j| self.fit.statistics[j]).collect();
                    let wbs = self.wbs_test(&groups[k], law)?;
                    Ok(GroupTest { wbs, t_statistics, df: self.fit.df })
                })?
            }
        };
        Ok(groups.iter().zip(&tests).map(|(group, test)| self.combine(group, test)).collect())
    }

    pub(super) fn combine(&self, group: &[usize], test: &GroupTest) -> GroupResult {
        let singles = cauchy_combination(test.t_statistics.iter().map(|&t| t_p_value(t, test.df)));
        let combined = cauchy_combination([test.wbs.p_value.unwrap_or(f64::NAN), singles]);
        let bound = self.bonferroni_bound(group);
        GroupResult { wbs: test.wbs, combined: if bound < combined { bound } else { combined } }
    }

    /// A sandwich at the null fit takes the effects under test for noise, which among counts can
    /// hide them. There the columns' own tests bound a group's p-value. Elsewhere the bound is 1.
    pub(super) fn bonferroni_bound(&self, group: &[usize]) -> f64 {
        let is_refitted = self.fit.soft().is_some_and(|soft| soft.observations.is_some());
        if self.fit.covariance_root.is_identity() || !is_refitted {
            return 1.0;
        }
        let own = |&j: &usize| t_p_value(self.fit.statistics[j], self.fit.df_of_column(j));
        group.iter().map(|j| group.len() as f64 * own(j)).fold(1.0, f64::min)
    }
}
