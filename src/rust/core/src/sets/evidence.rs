//! Whether a locus has an effect: the test of its lead, in models without the rest of its set.

use super::moments::{Adjusted, Moments};
use super::sampler::Posterior;
use crate::tuning::EVIDENCE_QUANTILE;
use crate::Result;

/// How many evenly spaced draws test a lead.
const TESTING_DRAWS: usize = 41;
/// At most this many members are taken out of the background, which costs their number cubed.
const MOST_LEFT_OUT: usize = 30;
/// A ridge that keeps nearly equal columns apart, and shrinks nothing.
const SLIGHT_RIDGE: f64 = 1e-4;

/// A lead's regression on other leads, under a background that lacks the lead's set.
pub struct LeadFit<'a> {
    pub lead: usize,
    pub others: &'a [usize],
    pub level: usize,
    /// The other leads and then that set, each with its ridge.
    pub given: Vec<(usize, f64)>,
    pub adjusted: Adjusted,
    pub df: f64,
}

/// A lead's test under the fit's own kind of errors.
pub struct Verdict {
    pub estimate: f64,
    pub standard_error: f64,
    /// The variance of the estimate, over that under classical errors.
    pub design_effect: f64,
    /// The degrees of freedom of that variance.
    pub df: f64,
    /// The lead's p-value may not be smaller than this.
    pub least_p_value: f64,
}

impl<'a> LeadFit<'a> {
    /// The lead is the first of the `set`. The test is of the set having no effect at all, so its
    /// columns leave the background too. `candidates` has the column of each candidate.
    pub fn new(
        moments: &mut Moments,
        candidates: &[usize],
        level: usize,
        set: &[usize],
        others: &'a [usize],
    ) -> Result<Self> {
        let (lead, members) = (set[0], &moments.kernel.members);
        let mut given = Vec::from_iter(others.iter().map(|&j| (j, SLIGHT_RIDGE)));
        if level > 0 {
            let ridge = -(members.len() as f64) / moments.grid[level].ratio;
            let inside = set.iter().filter(|&&j| members.binary_search(&candidates[j]).is_ok());
            given.extend(inside.take(MOST_LEFT_OUT).map(|&j| (j, ridge)));
        }
        let (adjusted, df) =
            (moments.adjust(level, &given, lead)?, moments.df - others.len() as f64 - 1.0);
        Ok(LeadFit { lead, others, level, given, adjusted, df })
    }

    /// The verdict under normal errors of one variance.
    pub fn classical(&self) -> Verdict {
        let Adjusted { partial, rest, .. } = self.adjusted;
        let (estimate, standard_error) =
            (partial.estimate(), partial.standard_error(rest, self.df));
        Verdict { estimate, standard_error, design_effect: 1.0, df: self.df, least_p_value: 0.0 }
    }
}

/// A low quantile of the lead's |t| over the draws, where it stands in the place of its `set`, and
/// the degrees of freedom there. A draw may hold a needless near copy of the lead too, which would
/// hide it. So if a draw has columns for which `is_copy` holds, it is also tried without them.
pub fn lead_statistic(
    moments: &mut Moments,
    candidates: &[usize],
    posterior: &Posterior,
    set: &[usize],
    is_copy: impl Fn(usize) -> bool,
) -> Result<(f64, f64)> {
    let mut given = |others: &[usize]| {
        let LeadFit { adjusted: Adjusted { partial, rest, .. }, df, .. } =
            LeadFit::new(moments, candidates, posterior.level, set, others)?;
        Ok((partial.t_squared(rest, df).sqrt(), df))
    };
    let mut all = Vec::new();
    for draw in posterior.thinned(posterior.affordable(TESTING_DRAWS)) {
        let others = Vec::from_iter(draw.model.iter().copied().filter(|j| !set.contains(j)));
        let distinct = Vec::from_iter(others.iter().copied().filter(|&j| !is_copy(j)));
        let with_copies = given(&others)?;
        let without = if distinct.len() < others.len() { given(&distinct)? } else { with_copies };
        all.push(if without.0 > with_copies.0 { without } else { with_copies });
    }
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(all[(EVIDENCE_QUANTILE * (all.len() - 1) as f64) as usize])
}
