//! Where a locus's effect is: each candidate's probability of holding it.
//!
//! In each draw, the slot of the lead or of its substitute is emptied. The chances of the columns
//! that could then fill it in the lead's place are averaged over the draws, which has far less
//! Monte Carlo error than a count of the draws that hold each column.

use super::moments::Moments;
use super::regression::SweptRegression;
use super::sampler::{Draw, ModelPrior, Posterior};
use crate::task::checkpoint;
use crate::tuning::EXPLAINED_T;
use crate::Result;

/// How many evenly spaced draws locate an effect, and how many of those judge a possible lead.
const LOCATING_DRAWS: usize = 100;
const SCREENING_DRAWS: usize = 11;
/// Fewer draws serve if their regressions would hold more numbers than this.
const MOST_STORED: usize = 1 << 25;
/// A smaller chance could matter at no useful error rate.
const LEAST_CHANCE: f64 = 1e-9;

/// The regressions of distinct draws under the median background, each with its share of the draws.
pub struct Locator {
    regressions: Vec<(SweptRegression, f64)>,
    prior: ModelPrior,
}

/// A lead, and what is known of it before it is located.
pub struct Lead<'a> {
    pub column: usize,
    /// Each candidate's correlation with it.
    pub correlations: &'a [f64],
    /// Whether each candidate is in the set of an earlier locus.
    pub is_taken: &'a [bool],
    /// The variance of its estimate, over that under the sampler's errors.
    pub design_effect: f64,
}

impl Locator {
    pub fn new(moments: &mut Moments, posterior: &Posterior) -> Result<Self> {
        let largest = posterior.draws.iter().map(|draw| draw.model.len()).max().unwrap_or(0);
        let count = (MOST_STORED / ((largest + 2) * moments.count()))
            .clamp(1, posterior.affordable(LOCATING_DRAWS));
        let mut distinct = Vec::<(&Draw, f64)>::new();
        for draw in posterior.thinned(count) {
            match distinct
                .iter_mut()
                .find(|(known, _)| (&known.model, known.ridge) == (&draw.model, draw.ridge))
            {
                Some(known) => known.1 += 1.0,
                None => distinct.push((draw, 1.0)),
            }
        }
        let fit = |(draw, share): (&Draw, f64)| {
            checkpoint()?;
            Ok((SweptRegression::new(moments, posterior.level, draw.ridge, &draw.model)?, share))
        };
        Ok(Locator {
            regressions: distinct.into_iter().map(fit).collect::<Result<_>>()?,
            prior: posterior.prior,
        })
    }

    /// Whether a column is near significance in most draws, beside their columns or in the place of
    /// one that no locus has taken. Bonferroni's limit on t² is about 2 log p + 3.
    pub fn is_promising(&self, j: usize, is_taken: &[bool]) -> bool {
        let limit = (2.0 * (self.prior.count as f64).ln() - 6.0).max(2.0);
        let vote = |(regression, share): &(SweptRegression, f64)| {
            let is_strong = regression.t_squared(j) > limit
                || regression.swaps(j).any(|swap| !is_taken[swap.column] && swap.t_squared > limit);
            if is_strong {
                *share
            } else {
                -share
            }
        };
        let some =
            self.regressions.iter().step_by(self.regressions.len().div_ceil(SCREENING_DRAWS));
        some.map(vote).sum::<f64>() > 0.0
    }

    /// They sum to 1, or are all zero if no draw has room for the lead's effect. A design effect
    /// tempers the likelihood, and so spreads them.
    pub fn probabilities(&self, moments: &mut Moments, lead: &Lead) -> Result<Vec<f64>> {
        let (mut probabilities, mut chances) =
            (vec![0.0; moments.count()], vec![0.0; moments.count()]);
        for (regression, share) in &self.regressions {
            checkpoint()?;
            let regression = lead.vacate(regression.clone());
            regression.chances(
                None,
                self.prior.odds(regression.model().len()),
                lead.design_effect,
                &mut chances,
            );
            let (covariances, strength) =
                (regression.covariances(moments, lead.column)?, regression.t_squared(lead.column));
            // A column stands in the lead's place if it explains the lead away, or halves its t².
            let most_left =
                (0.5 * strength).max(if strength < lead.limit() { 0.0 } else { lead.limit() });
            let (own, df) = (regression.partial(lead.column), regression.df());
            for j in (0..chances.len()).filter(|&j| chances[j] > LEAST_CHANCE && !lead.is_taken[j])
            {
                let other = regression.partial(j);
                let left = own
                    .beside(covariances[j] / other.square, other)
                    .t_squared(regression.rest - other.gain(df), df - 1.0);
                if j == lead.column || left < most_left {
                    probabilities[j] += share * chances[j];
                }
            }
        }
        let total = probabilities.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        Ok(probabilities.into_iter().map(|one| one / total).collect())
    }
}

impl Lead<'_> {
    /// The t² below which it is explained away.
    fn limit(&self) -> f64 {
        self.design_effect * EXPLAINED_T * EXPLAINED_T
    }

    /// Of the columns in whose place it would reach the `least` t², the one that costs the least
    /// fit.
    fn substitute(&self, regression: &SweptRegression, least: f64) -> Option<usize> {
        let swaps = regression
            .swaps(self.column)
            .filter(|swap| !self.is_taken[swap.column] && swap.t_squared >= least);
        swaps.min_by(|a, b| a.rest.total_cmp(&b.rest)).map(|swap| swap.column)
    }

    /// Takes from a draw the columns that hold its effect.
    fn vacate(&self, mut regression: SweptRegression) -> SweptRegression {
        let holder = match regression.model().contains(&self.column) {
            true => Some(self.column),
            false => self.substitute(&regression, 2.0 * regression.t_squared(self.column)),
        };
        holder.inspect(|&j| regression.remove(j));
        while regression.t_squared(self.column) < self.limit() {
            // Of two proxies in one draw, neither explains the lead alone.
            let likeness = |j: &usize| self.correlations[*j].abs();
            let near =
                regression.model().into_iter().filter(|j| !self.is_taken[*j] && likeness(j) > 0.5);
            let nearest = near.max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
            let Some(j) = self.substitute(&regression, self.limit()).or(nearest) else { break };
            regression.remove(j);
        }
        regression
    }
}
