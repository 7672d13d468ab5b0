//! Tests a chain of groups, each within the one before, as down one branch of a tree.
//!
//! Returning some columns X_o to the model is an update of their own rank. If U has the larger
//! group's scores, the smaller group's are U − U_o (D_o⁻¹ + X_o'U_o)⁻¹ X_o'U. D has the variances
//! of the random effects, and its inverse is zero for a column with a fixed effect.

use std::collections::HashSet;

use super::{ReducedModels, Sums};
use crate::infer::GroupResult;
use crate::linalg::{multiply, multiply_add, ridge_inverse, Matrix};
use crate::{Error, Result};

/// The thresholds that end a chain, or that make the exact p-value of a group needless.
pub struct Limits<'a> {
    /// For each group, the p-value that its sum of squares needs for the chain to go on.
    pub p_values: &'a [f64],
    /// The chain also goes on if a column's |t| is above this.
    pub needed: f64,
    /// If a column's |t| is above this, its group is significant without a test of W_bs.
    pub decisive: f64,
}

impl ReducedModels<'_> {
    /// Tests the first group, and the others for as long as the one before looks significant.
    /// Each keeps the order that its columns have in the first.
    pub fn chain(&self, groups: &[Vec<usize>], limits: &Limits) -> Result<Vec<GroupResult>> {
        let (mut x, mut scores) = self.start(&groups[0])?;
        let mut tests = Vec::new();
        for (k, group) in groups.iter().enumerate() {
            let mut sums = Sums::new(self.inference, group).settled_at(limits.decisive);
            self.add(&mut sums, &self.parts(group)?, group, x.view(), scores.view().to_matrix()?)?;
            let test = sums.test()?;
            let goes_on = test.wbs.p_value.is_some_and(|p| p <= limits.p_values[k])
                || test.t_statistics.iter().any(|t| t.abs() > limits.needed)
                || self.inference.bonferroni_bound(group) <= limits.p_values[k];
            tests.push(self.inference.combine(group, &test));
            let Some(next) = groups.get(k + 1).filter(|_| goes_on) else { break };
            let is_near = group.len() - next.len() < x.rows();
            (x, scores) = match is_near.then(|| self.narrow(group, next, &x, &scores)) {
                None | Some(Err(Error::NotInvertible)) => self.start(next)?,
                Some(outcome) => outcome?,
            };
        }
        Ok(tests)
    }

    /// A group's standardized columns and their scores.
    fn start(&self, group: &[usize]) -> Result<(Matrix, Matrix)> {
        let x = self.source.standardized(group)?;
        let scores = self.reduced_operator(group, false)?.apply(x.view())?;
        Ok((x, scores))
    }

    /// The columns and scores of `next`, updated from those of the `group` that holds it.
    fn narrow(
        &self,
        group: &[usize],
        next: &[usize],
        x: &Matrix,
        scores: &Matrix,
    ) -> Result<(Matrix, Matrix)> {
        let members: HashSet<usize> = next.iter().copied().collect();
        let (stay, leave): (Vec<usize>, Vec<usize>) =
            (0..group.len()).partition(|&place| members.contains(&group[place]));
        let (leaving, their_scores) = (x.view().select(&leave)?, scores.view().select(&leave)?);
        let mut system = multiply(leaving.t(), their_scores.view())?;
        for (k, &place) in leave.iter().enumerate() {
            let variance = self.mixed_model.variances[group[place]];
            system[(k, k)] += if variance > 0.0 { 1.0 / variance } else { 0.0 };
        }
        let weighted = multiply(their_scores.view(), ridge_inverse(1.0, system, 0.0)?.view())?;
        let mut scores = scores.view().select(&stay)?;
        let overlaps = multiply(leaving.t(), scores.view())?;
        multiply_add(-1.0, weighted.view(), overlaps.view(), scores.data_mut())?;
        Ok((x.view().select(&stay)?, scores))
    }
}
