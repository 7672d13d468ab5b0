//! A likely model to start the sampler from, by stepwise selection.
//!
//! A background can fit several loci at once, so that none of them gains much by joining alone.
//! So selection runs both with a background and without, and the likelier model wins.

use super::moments::Moments;
use super::regression::SweptRegression;
use super::sampler::{most_slots, Draw, ModelPrior};
use crate::task::checkpoint;
use crate::Result;

/// Akaike's limit on t², by which a column joins if there are rows enough to fit them all.
const LENIENT_LIMIT: f64 = 2.0;

impl ModelPrior {
    pub fn best_start(self, moments: &mut Moments) -> Result<Draw> {
        let with = self.stepwise(moments, moments.grid.len())?;
        if moments.grid.len() == 1 {
            return Ok(with.0);
        }
        let without = self.stepwise(moments, 1)?;
        // Both often find one model in two orders, between which rounding must not choose.
        Ok(if without.1 > with.1 + 1e-6 { without.0 } else { with.0 })
    }

    /// Selects under the likeliest v, and h among the first `levels`. Returns the model and its log
    /// posterior. It goes on well past the limit of significance, since effects that cancel may
    /// each look weak until both are in the model, and so may each of very many.
    fn stepwise(self, moments: &mut Moments, levels: usize) -> Result<(Draw, f64)> {
        let limit = 1.5 * (self.count as f64).ln().max(2.0);
        let is_lenient = levels == 1 && 2.0 * self.count as f64 <= moments.df;
        let mut model = Vec::new();
        loop {
            checkpoint()?;
            let (Draw { level, ridge, .. }, _) = self.likeliest(moments, &model, levels);
            let mut regression = SweptRegression::new(moments, level, ridge, &model)?;
            // The variances cost the cube of the model's size, so they are kept while it grows by
            // a quarter.
            let goal = (model.len() + 1 + model.len() / 4).min(most_slots(moments));
            let grows = model.len() < goal;
            while model.len() < goal {
                let outside = (0..moments.count()).filter(|j| !model.contains(j));
                let best = outside
                    .map(|j| (j, regression.t_squared(j)))
                    .max_by(|a, b| a.1.total_cmp(&b.1));
                let entry = if is_lenient { LENIENT_LIMIT } else { limit };
                let Some((j, _)) = best.filter(|best| best.1 > entry) else { break };
                regression.add(moments, j)?;
                model.push(j);
            }
            if grows && model.len() == goal {
                continue;
            }
            if is_lenient {
                regression.prune(limit);
            }
            return Ok(self.likeliest(moments, &regression.model(), moments.grid.len()));
        }
    }

    /// The `model` with its likeliest variances among the first `levels`, and its log posterior.
    fn likeliest(self, moments: &mut Moments, model: &[usize], levels: usize) -> (Draw, f64) {
        let all = self.variances(moments, model, levels).into_iter();
        let best = all.max_by(|a, b| a.1.total_cmp(&b.1));
        let ((level, ridge), weight) = best.unwrap_or(((0, 1.0), f64::NEG_INFINITY));
        let ratio =
            |k: usize| (k as f64 + 1.0).powi(2) / ((k as f64 + 3.0) * (self.count - k) as f64);
        let prior: f64 = (0..model.len()).map(|k| ratio(k).ln()).sum();
        (Draw { model: model.to_vec(), level, ridge }, weight + prior)
    }
}
