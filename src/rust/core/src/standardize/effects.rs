//! Absorbed fixed effects, which are projected out of a column without forming dummies.

use std::sync::OnceLock;

use super::{Scaling, EXACT_DEPENDENCE};
use crate::linalg::{add_scaled, dot, norm, scale, Basis, Matrix, View};
use crate::task::checkpoint;
use crate::{Error, Result};

/// A projection has converged when the part that the levels explain is this share of the first
/// norm.
const MOST_OVERLAP: f64 = 1e-13;
/// A table of rows by levels up to this size is cheap enough to factor.
const SMALL: usize = 1 << 21;

/// A label for each row, numbered from zero without gaps.
pub type Labels = Vec<usize>;

pub struct Effects {
    /// The levels of all the factors are numbered together.
    factors: Vec<Labels>,
    roots: Vec<f64>,
    /// Each level's total weight.
    masses: Vec<f64>,
    /// Present if there is one factor, whose levels each have this many rows in turn.
    run: Option<usize>,
    /// The degrees of freedom that the effects take, beyond the intercept's.
    pub cost: usize,
    basis: OnceLock<Basis>,
}

impl Effects {
    /// `None` without factors.
    pub fn new(factors: &[Labels], roots: &[f64]) -> Result<Option<Self>> {
        let (mut numbered, mut masses) = (Vec::new(), Vec::new());
        for factor in factors {
            let levels = Vec::from_iter(factor.iter().map(|level| level + masses.len()));
            masses.resize(levels.iter().max().map_or(0, |last| last + 1), 0.0);
            levels.iter().zip(roots).for_each(|(&level, root)| masses[level] += root * root);
            numbered.push(levels);
        }
        let (roots, basis) = (roots.to_vec(), OnceLock::new());
        let is_run = |run: &usize| numbered.concat().iter().enumerate().all(|(i, &k)| k == i / run);
        let run =
            roots.len().checked_div(masses.len()).filter(|&run| run > 0 && factors.len() == 1);
        let run = run.filter(is_run);
        let mut effects = Effects { factors: numbered, roots, masses, run, cost: 0, basis };
        effects.cost = match factors.len() {
            0 => return Ok(None),
            1 | 2 => effects.paired_rank() - 1,
            _ => effects.span()?.map_or_else(|| effects.paired_rank() - 1, View::cols),
        };
        Ok(Some(effects))
    }

    /// The same effects under other weights.
    pub fn reweighted(&self, roots: &[f64]) -> Self {
        let (factors, mut masses) = (self.factors.clone(), vec![0.0; self.masses.len()]);
        for levels in &factors {
            levels.iter().zip(roots).for_each(|(&level, root)| masses[level] += root * root);
        }
        Effects { factors, roots: roots.to_vec(), masses, basis: OnceLock::new(), ..*self }
    }

    pub fn factors(&self) -> &[Labels] {
        &self.factors
    }

    /// Takes the effects out of a standardized column and standardizes it again. Its scale becomes
    /// zero if they explain it.
    pub fn absorb(&self, values: &mut [f64], scaling: &mut Scaling) -> Result<()> {
        self.remove(values)?;
        let left = norm(values) / (values.len() as f64).sqrt();
        let is_left = left > EXACT_DEPENDENCE.max(2.0 * scaling.rounding());
        scale(values, if is_left { 1.0 / left } else { 0.0 });
        scaling.scale *= if is_left { left } else { 0.0 };
        Ok(())
    }

    /// `regress`, without the effects. A fit on demand does this to each column in each pass.
    pub fn remove(&self, values: &mut [f64]) -> Result<()> {
        match self.run {
            Some(3) => self.remove_from_runs(values, 3),
            Some(4) => self.remove_from_runs(values, 4),
            Some(run) => self.remove_from_runs(values, run),
            None => drop(self.regress(values)?),
        }
        Ok(())
    }

    /// Inlined, so that the loops over the commonest short runs are unrolled.
    #[inline(always)]
    fn remove_from_runs(&self, values: &mut [f64], run: usize) {
        let runs = values.chunks_exact_mut(run).zip(self.roots.chunks_exact(run));
        for ((own, roots), mass) in runs.zip(&self.masses) {
            let mean = own.iter().zip(roots).map(|(value, root)| value * root).sum::<f64>() / mass;
            own.iter_mut().zip(roots).for_each(|(value, root)| *value -= mean * root);
        }
    }

    /// Each level's effect on the weighted `values`, which become the residuals. Conjugate
    /// gradients take one step for one factor, and a few for a panel.
    pub fn regress(&self, values: &mut [f64]) -> Result<Vec<f64>> {
        let (count, goal) = (self.masses.len(), (MOST_OVERLAP * norm(values)).powi(2));
        let (mut effects, mut direction) = (vec![0.0; count], vec![0.0; count]);
        let (mut step, mut last) = (vec![0.0; values.len()], f64::INFINITY);
        for _ in 0..100 + 20 * count {
            checkpoint()?;
            let means = self.means(values);
            let size = means.iter().zip(&self.masses).map(|(mean, mass)| mean * mean * mass).sum();
            if size <= goal {
                return Ok(effects);
            }
            scale(&mut direction, size / last);
            add_scaled(&mut direction, 1.0, &means);
            step.fill(0.0);
            for factor in &self.factors {
                let rows = step.iter_mut().zip(factor).zip(&self.roots);
                rows.for_each(|((sum, &level), root)| *sum += root * direction[level]);
            }
            let length = dot(&step, values) / dot(&step, &step);
            add_scaled(values, -length, &step);
            add_scaled(&mut effects, length, &direction);
            last = size;
        }
        Err(Error::NotConverged)
    }

    /// Takes each level's weighted mean from unweighted `values`. For one factor, that is
    /// `regress`.
    pub fn centre(&self, values: &mut [f64]) {
        if let Some(run) = self.run {
            let runs = values.chunks_exact_mut(run).zip(self.roots.chunks_exact(run));
            return runs.zip(&self.masses).for_each(|((own, roots), mass)| {
                let sum: f64 = own.iter().zip(roots).map(|(value, root)| value * root * root).sum();
                own.iter_mut().for_each(|value| *value -= sum / mass);
            });
        }
        let weighted = Vec::from_iter(values.iter().zip(&self.roots).map(|(one, root)| one * root));
        let means = self.means(&weighted);
        values.iter_mut().zip(&self.factors[0]).for_each(|(value, &level)| *value -= means[level]);
    }

    fn means(&self, values: &[f64]) -> Vec<f64> {
        let mut means = vec![0.0; self.masses.len()];
        for factor in &self.factors {
            let rows = factor.iter().zip(values).zip(&self.roots);
            rows.for_each(|((&level, value), root)| means[level] += root * value);
        }
        means.iter_mut().zip(&self.masses).for_each(|(sum, mass)| *sum /= mass);
        means
    }

    /// The entries at these `pairs` of rows of the projection on the effects.
    pub fn projection_at(&self, pairs: &[(usize, usize)]) -> Result<Vec<f64>> {
        if let [levels] = &self.factors[..] {
            let shared =
                |i: usize, j: usize| f64::from(levels[i] == levels[j]) / self.masses[levels[i]];
            return Ok(pairs
                .iter()
                .map(|&(i, j)| self.roots[i] * self.roots[j] * shared(i, j))
                .collect());
        }
        let mut entries = Vec::with_capacity(pairs.len());
        for column in pairs.chunk_by(|a, b| a.1 == b.1) {
            let mut unit = vec![0.0; self.roots.len()];
            unit[column[0].1] = 1.0;
            self.regress(&mut unit)?;
            entries.extend(column.iter().map(|&(i, j)| f64::from(i == j) - unit[i]));
        }
        Ok(entries)
    }

    /// An orthonormal basis of the effects beside the intercept, if the data are small.
    pub fn span(&self) -> Result<Option<View<'_>>> {
        let (rows, count) = (self.roots.len(), self.masses.len());
        if rows.saturating_mul(count) > SMALL {
            return Ok(None);
        }
        if let Some(basis) = self.basis.get() {
            return Ok(Some(basis.q()));
        }
        let mut levels = Matrix::zeros(rows, count)?;
        for factor in &self.factors {
            (0..rows).for_each(|i| levels[(i, factor[i])] = self.roots[i]);
        }
        let mut basis = Basis::with_intercept(&self.roots, count)?;
        basis.extend(levels.view(), 0..count, EXACT_DEPENDENCE, usize::MAX)?;
        Ok(Some(self.basis.get_or_init(|| basis).q()))
    }

    /// Each row's leverage beyond the intercept's, summed over the factors whose levels do not lie
    /// within `clusters`. It is exact for one factor, and for a balanced panel.
    pub fn leverages(&self, clusters: Option<&Labels>) -> Vec<f64> {
        let rows = self.roots.len();
        let mut leverages = vec![0.0; rows];
        for factor in &self.factors {
            let is_nested = clusters.is_some_and(|clusters| self.is_nested(factor, clusters));
            for i in (0..rows).filter(|_| !is_nested) {
                let share = 1.0 / self.masses[factor[i]] - 1.0 / rows as f64;
                leverages[i] += self.roots[i].powi(2) * share;
            }
        }
        leverages
    }

    fn is_nested(&self, factor: &Labels, clusters: &Labels) -> bool {
        let mut home = vec![0; self.masses.len()];
        factor.iter().zip(clusters).for_each(|(&level, &cluster)| home[level] = cluster);
        factor.iter().zip(clusters).all(|(&level, &cluster)| home[level] == cluster)
    }

    /// The degrees of freedom of the factors that are nested in none of these `ways` of clustering.
    pub fn cost_outside(&self, ways: &[Labels]) -> usize {
        let outside = |factor: &&Labels| !ways.iter().any(|way| self.is_nested(factor, way));
        let span =
            |factor: &Labels| factor.iter().max().zip(factor.iter().min()).map(|(a, b)| a - b);
        self.factors.iter().filter(outside).filter_map(span).sum::<usize>().min(self.cost)
    }

    /// The rank of the dummies, which is exact for two factors and never too low for more. Two
    /// factors lose one dimension for each connected component of their levels.
    fn paired_rank(&self) -> usize {
        let shared = |k: usize| {
            let with = |earlier: &Labels| connected_sets(earlier, &self.factors[k]);
            self.factors[..k].iter().map(with).max().unwrap_or(0)
        };
        self.masses.len() - (0..self.factors.len()).map(shared).sum::<usize>()
    }
}

/// The number of connected components in the graph of levels that the rows join. The levels of
/// `later` have the higher numbers.
fn connected_sets(earlier: &Labels, later: &Labels) -> usize {
    fn root(parents: &mut [usize], mut level: usize) -> usize {
        while parents[level] != level {
            parents[level] = parents[parents[level]];
            level = parents[level];
        }
        level
    }
    let mut parents = Vec::from_iter(0..=later.iter().copied().max().unwrap_or(0));
    for (&a, &b) in earlier.iter().zip(later) {
        let (a, b) = (root(&mut parents, a), root(&mut parents, b));
        parents[a] = b;
    }
    let mut roots = Vec::from_iter(later.iter().map(|&level| root(&mut parents, level)));
    roots.sort_unstable();
    roots.dedup();
    roots.len()
}

/// The effect of each level of each factor in turn, in a weighted regression of `values`.
pub fn level_effects(
    values: &[f64],
    factors: &[Labels],
    weights: Option<&[f64]>,
) -> Result<Vec<f64>> {
    let weights = super::Weights::new(values.len(), weights);
    let mut weighted = Vec::from_iter(values.iter().zip(weights.roots()).map(|(v, root)| v * root));
    // Scaled to at most 1, no value's square overflows.
    let unit = weighted.iter().fold(f64::MIN_POSITIVE, |most, value| value.abs().max(most));
    scale(&mut weighted, 1.0 / unit);
    let effects = Effects::new(factors, weights.roots())?;
    let mut found = effects.map_or(Ok(Vec::new()), |effects| effects.regress(&mut weighted))?;
    scale(&mut found, unit);
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::{dense, random};

    /// A chain is the slowest case for the iteration. This one is broken in the middle.
    #[test]
    fn a_broken_chain_of_levels_matches_dense_algebra() {
        let first = Vec::from_iter((0..400).map(|i| i / 4));
        let second = Vec::from_iter((0..400).map(|i| (i + 2) / 4 + i / 200));
        let roots = Vec::from_iter(random(400, 1, 1).data().iter().map(|value| value.exp()));
        let effects = Effects::new(&[first, second], &roots).unwrap().unwrap();
        let span = effects.span().unwrap().unwrap();
        assert_eq!((effects.cost, span.cols()), (199, 199));

        let mut values = random(400, 1, 2);
        let (q, intercept) = (dense(&span.to_matrix().unwrap()), nalgebra::DVector::from(roots));
        let expected = dense(&values)
            - &q * q.transpose() * dense(&values)
            - &intercept * intercept.dot(&dense(&values)) / intercept.norm_squared();
        effects.regress(values.data_mut()).unwrap();
        assert!((dense(&values) - expected).amax() < 1e-9);
    }
}
