//! A Gibbs sampler of sparse models, over slots that are each empty or hold one column.
//!
//! The k effects are N(0, σ²v), with P(k) ∝ 1 / ((k + 1)(k + 2)). They, σ and the background are
//! integrated out, and v and h are drawn from grids. A dilution prior (George, 2010) charges each
//! column what it would cost if it were unrelated to the others. Without it, a column that the
//! model nearly explains would join for nothing, and models of spectra would swell.

use std::collections::HashMap;

use rand::Rng;

use super::moments::Moments;
use super::regression::SweptRegression;
use crate::linalg::add_scaled;
use crate::random::{stream, Purpose};
use crate::task::Stage;
use crate::tuning::{LEAST_SLOTS, NO_BACKGROUND_WEIGHT, SLAB_VARIANCES, SWEEPS};
use crate::Result;

/// The second chain has no background for so many sweeps.
const BARE_SWEEPS: usize = 3;
/// Past this size, the work on a model is cut down in step with its cost.
const LARGE_MODEL: usize = 20;

#[derive(Clone, PartialEq)]
pub struct Draw {
    pub model: Vec<usize>,
    /// The place of h in its grid, and 1 / v.
    pub level: usize,
    pub ridge: f64,
}

#[derive(Clone)]
pub struct Posterior {
    pub prior: ModelPrior,
    pub draws: Vec<Draw>,
    /// Each candidate's probability of being in the model.
    pub inclusion: Vec<f64>,
    /// The median level of the background.
    pub level: usize,
}

impl Posterior {
    /// As many of `count` draws as are worth regressions for each locus. The draws of a large model
    /// differ in a small share of their columns, and cost far more.
    pub fn affordable(&self, count: usize) -> usize {
        let size = self.inclusion.iter().sum::<f64>() / (2 * LARGE_MODEL) as f64;
        ((count as f64 / size.max(1.0).powi(2)) as usize).max(count / 8)
    }

    /// So many evenly spaced draws.
    pub fn thinned(&self, count: usize) -> impl Iterator<Item = &Draw> {
        (0..count).map(move |k| &self.draws[(2 * k + 1) * self.draws.len() / (2 * count)])
    }

    /// Takes from the draws every column that is not `allowed`, and draws their variances again.
    pub fn confine(&mut self, moments: &mut Moments, allowed: &[usize]) {
        let (mut generator, mut known) = (stream(0, Purpose::Models, 2), HashMap::new());
        for Draw { model, level, ridge } in &mut self.draws {
            model.retain(|j| allowed.contains(j));
            let weights = known
                .entry(model.clone())
                .or_insert_with(|| self.prior.variances(moments, model, usize::MAX));
            (*level, *ridge) = draw_from(weights, &mut generator).unwrap_or((0, 1.0));
        }
    }
}

#[derive(Clone, Copy)]
pub struct ModelPrior {
    /// How many columns are searched, whether they are candidates or not.
    pub count: usize,
    pub rows: f64,
    slots: usize,
}

impl ModelPrior {
    pub fn new(count: usize, rows: f64) -> Self {
        ModelPrior { count, rows, slots: LEAST_SLOTS }
    }

    /// The odds that one slot holds a given column, against its being empty, beside `size` others.
    pub fn odds(self, size: usize) -> f64 {
        let left = |total: usize| total.saturating_sub(size).max(1) as f64;
        (size as f64 + 1.0).powi(2) / ((size as f64 + 3.0) * left(self.slots) * left(self.count))
    }

    /// Each v with each h of the first `levels`, and their log posterior with this `model`, up to a
    /// constant.
    pub fn variances(
        self,
        moments: &mut Moments,
        model: &[usize],
        levels: usize,
    ) -> Vec<((usize, f64), f64)> {
        let (size, mut all) = (model.len(), Vec::new());
        for (level, products) in moments.of_model(model).into_iter().enumerate().take(levels) {
            let prior =
                if level == 0 { NO_BACKGROUND_WEIGHT.ln() } else { -moments.grid[level].penalty };
            for ridge in SLAB_VARIANCES.map(|variance| self.rows / variance) {
                let mut system = products.clone();
                (0..size).for_each(|k| system[(k, k)] += ridge);
                // The last pivot is the residual sum of squares, which an exact fit would lose.
                system[(size, size)] *= 1.0 + 1e-10;
                let Some(factor) = system.cholesky() else { continue };
                let cost: f64 = (0..size).map(|k| 0.5 * (products[(k, k)] / ridge).ln_1p()).sum();
                let rest = factor.l_dirty()[(size, size)];
                let fit = 0.5 * moments.grid[level].log_determinant + moments.df * rest.ln();
                all.push(((level, ridge), prior - cost - fit));
            }
        }
        all
    }

    /// One chain starts from the best model of a search, and one from no column and no background,
    /// so that two explanations of the data both count. There are enough slots for twice the first.
    pub fn sample(self, moments: &mut Moments) -> Result<Posterior> {
        let start = self.best_start(moments)?.model;
        let slots = LEAST_SLOTS.max(2 * start.len()).min(most_slots(moments));
        let (prior, inclusion) = (ModelPrior { slots, ..self }, vec![0.0; moments.count()]);
        let mut posterior = Posterior { prior, draws: Vec::new(), inclusion, level: 0 };
        let stage = Stage::begin("sampling models", 2 * SWEEPS);
        // From no column, a chain would take too long to reach a large model.
        let other = if start.len() > LEAST_SLOTS { start.clone() } else { Vec::new() };
        for (chain, start) in [start, other].into_iter().enumerate() {
            prior.run_chain(moments, start, chain, &stage, &mut posterior)?;
        }
        let mut levels = Vec::from_iter(posterior.draws.iter().map(|draw| draw.level));
        levels.sort_unstable();
        posterior.level = levels[levels.len() / 2];
        posterior.inclusion.iter_mut().for_each(|sum| *sum /= levels.len() as f64);
        Ok(posterior)
    }

    fn run_chain(
        self,
        moments: &mut Moments,
        start: Vec<usize>,
        chain: usize,
        stage: &Stage,
        posterior: &mut Posterior,
    ) -> Result<()> {
        let mut slots = Vec::from_iter((0..self.slots).map(|k| start.get(k).copied()));
        let mut chances = vec![0.0; moments.count()];
        let (mut regression, mut variances) =
            (SweptRegression::new(moments, 0, 1.0, &start)?, (0, 1.0));
        let (mut known, mut generator) = (HashMap::new(), stream(0, Purpose::Models, chain));
        // The variances cost the cube of the model's size, and a large model leaves them in little
        // doubt. So it draws them less often.
        let period = 1 + (start.len() / LARGE_MODEL).pow(2);
        for sweep in 0..SWEEPS {
            stage.advance(1)?;
            let mut model = Vec::from_iter(slots.iter().flatten().copied());
            model.sort_unstable();
            let levels = if chain > 0 && sweep < BARE_SWEEPS { 1 } else { usize::MAX };
            let mut draw = || {
                let weights = known.entry((model.clone(), levels));
                draw_from(
                    weights.or_insert_with(|| self.variances(moments, &model, levels)),
                    &mut generator,
                )
            };
            let is_due = sweep % period == 0 || sweep == BARE_SWEEPS;
            let (level, ridge) = if is_due { draw().unwrap_or((0, 1.0)) } else { variances };
            if (level, ridge) != variances {
                (regression, variances) =
                    (SweptRegression::new(moments, level, ridge, &model)?, (level, ridge));
            }
            let mut size = model.len();
            let is_kept = sweep >= SWEEPS / 5;
            let mut place = 0;
            while place < slots.len() {
                let (old, first) = (slots[place], place);
                size -= usize::from(old.is_some());
                let total = regression.chances(old, self.odds(size), 1.0, &mut chances);
                let mut point = generator.random::<f64>();
                // A run of empty slots shares its chances, until one of them is filled.
                while old.is_none() && point >= total && slots.get(place + 1) == Some(&None) {
                    (point, place) = (generator.random(), place + 1);
                }
                let is_reached = |chance: &f64| {
                    point -= chance;
                    point < 0.0
                };
                let new = chances.iter().position(is_reached);
                if new != old {
                    old.inspect(|&j| regression.remove(j));
                    new.map(|j| regression.add(moments, j)).transpose()?;
                }
                (slots[place], size, place) = (new, size + usize::from(new.is_some()), place + 1);
                if is_kept {
                    add_scaled(&mut posterior.inclusion, (place - first) as f64, &chances);
                }
            }
            if is_kept {
                let mut model = regression.model();
                model.sort_unstable();
                posterior.draws.push(Draw { model, level, ridge });
            }
        }
        Ok(())
    }
}

/// A model leaves two thirds of the degrees of freedom to the errors.
pub fn most_slots(moments: &Moments) -> usize {
    ((moments.df / 3.0) as usize).clamp(1, 1000).min(moments.count())
}

fn draw_from<T: Copy>(log_weights: &[(T, f64)], generator: &mut impl Rng) -> Option<T> {
    let top = log_weights.iter().map(|one| one.1).fold(f64::NEG_INFINITY, f64::max);
    let weights = Vec::from_iter(log_weights.iter().map(|one| (one.1 - top).exp()));
    let mut point = generator.random::<f64>() * weights.iter().sum::<f64>();
    let is_reached = |weight: &f64| {
        point -= weight;
        point < 0.0
    };
    weights.iter().position(is_reached).map(|place| log_weights[place].0)
}
