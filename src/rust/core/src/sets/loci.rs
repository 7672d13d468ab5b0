//! From draws of the model to loci. Each lead in turn is located and tested.

use super::evidence::{lead_statistic, LeadFit, Verdict};
use super::location::{Lead, Locator};
use super::moments::Moments;
use super::sampler::Posterior;
use crate::distributions::t_p_value;
use crate::tuning::REFERENCE_LEVEL;
use crate::Result;

/// A locus whose adjusted p-value is larger could be reported at no useful error rate.
const MOST_ADJUSTED_P: f64 = 2.0;
/// A less likely member could matter at no useful error rate.
const LEAST_MEMBER: f64 = 1e-7;
/// A column more correlated than this with a lead is a near copy of it.
const SAME_LEAD: f64 = 0.9;

#[derive(Debug, Clone)]
pub struct Locus {
    /// The lead, and then the other columns that could hold its effect, the likeliest first.
    pub members: Vec<usize>,
    /// Each member's probability of holding the effect, and its correlation with the lead.
    pub probabilities: Vec<f64>,
    pub correlations: Vec<f64>,
    /// Multiplied by the number of columns that were searched, and so perhaps above 1.
    pub p_value: f64,
    /// The lead's, given the other significant leads and the background.
    pub estimate: f64,
    pub standard_error: f64,
}

impl Locus {
    /// From each column's probability of holding the effect.
    pub(super) fn members_of(lead: usize, probabilities: &[f64]) -> Vec<usize> {
        let is_member = |&j: &usize| j != lead && probabilities[j] > LEAST_MEMBER;
        let mut members = Vec::from_iter((0..probabilities.len()).filter(is_member));
        members.sort_by(|&a, &b| probabilities[b].total_cmp(&probabilities[a]));
        members.insert(0, lead);
        members
    }

    fn untested(lead: &Lead, probabilities: &[f64]) -> Self {
        let members = Locus::members_of(lead.column, probabilities);
        Locus {
            probabilities: members.iter().map(|&j| probabilities[j]).collect(),
            correlations: members.iter().map(|&j| lead.correlations[j]).collect(),
            members,
            p_value: f64::NAN,
            estimate: f64::NAN,
            standard_error: f64::NAN,
        }
    }

    /// The fewest members that miss the effect with a probability of at most `REFERENCE_LEVEL`.
    fn reference_set(&self) -> &[usize] {
        let mut miss = 1.0;
        let is_enough = |probability: &f64| {
            miss -= probability;
            miss <= REFERENCE_LEVEL
        };
        self.probabilities.iter().position(is_enough).map_or(&[], |last| &self.members[..=last])
    }
}

pub struct Finder<'a, 'b> {
    pub moments: &'b mut Moments<'a>,
    pub posterior: &'b Posterior,
    /// The column of each candidate.
    pub candidates: &'b [usize],
    pub own_test: &'b dyn Fn(&LeadFit) -> Result<Verdict>,
}

impl Finder<'_, '_> {
    /// From the smallest p-value up. Columns are the candidates' numbers.
    pub fn loci(&mut self) -> Result<Vec<Locus>> {
        let (count, inclusion) = (self.moments.count(), &self.posterior.inclusion);
        let (locator, totals) =
            (Locator::new(self.moments, self.posterior)?, self.moments.totals(0)?);
        let mut leads = Vec::from_iter(0..count);
        leads.sort_by(|&a, &b| inclusion[b].total_cmp(&inclusion[a]));
        // Covariates may explain a column, which can then be no lead.
        let mut is_tried = Vec::from_iter(totals.squares.iter().map(|&square| square < 1e-7));
        let (mut is_taken, mut loci, mut statistics) = (vec![false; count], Vec::new(), Vec::new());
        for (rank, column) in leads.into_iter().enumerate() {
            // The first is always tested, so that a response without a set has a p-value too.
            if is_tried[column] || rank > 0 && !locator.is_promising(column, &is_taken) {
                continue;
            }
            let (gram, squares) = (self.moments.gram(0, column)?, &totals.squares);
            let correlation =
                |j: usize| (gram[j] / (squares[column] * squares[j]).sqrt()).clamp(-1.0, 1.0);
            let correlations = &Vec::from_iter((0..count).map(correlation));
            let design_effect =
                self.verdict(&[column], &significant_leads(&loci))?.design_effect.max(1.0);
            let lead = Lead { column, correlations, is_taken: &is_taken, design_effect };
            let mut locus = Locus::untested(&lead, &locator.probabilities(self.moments, &lead)?);
            locus.members.iter().for_each(|&j| is_tried[j] |= correlations[j].abs() > SAME_LEAD);
            if locus.reference_set().is_empty() {
                continue;
            }
            let is_copy = |j: usize| !is_taken[j] && correlations[j].abs() > SAME_LEAD;
            let (t, df) = lead_statistic(
                self.moments,
                self.candidates,
                self.posterior,
                locus.reference_set(),
                is_copy,
            )?;
            locus.p_value = self.posterior.prior.count as f64 * t_p_value(t, df);
            if locus.p_value <= MOST_ADJUSTED_P {
                locus
                    .reference_set()
                    .iter()
                    .for_each(|&j| (is_taken[j], is_tried[j]) = (true, true));
                loci.push(locus);
                statistics.push((t, df));
            }
        }
        self.confirm(&mut loci, &statistics)?;
        loci.sort_by(|a, b| a.p_value.total_cmp(&b.p_value));
        Ok(loci)
    }

    fn verdict(&mut self, set: &[usize], others: &[usize]) -> Result<Verdict> {
        (self.own_test)(&LeadFit::new(
            self.moments,
            self.candidates,
            self.posterior.level,
            set,
            others,
        )?)
    }

    /// Tests each lead under the fit's own errors, adjusted for the other significant leads. If
    /// some of those then fail, the worst is dropped from the adjustment and all are tested again.
    /// `statistics` has each lead's |t| from the draws, and its degrees of freedom.
    fn confirm(&mut self, loci: &mut [Locus], statistics: &[(f64, f64)]) -> Result<()> {
        let mut given = significant_leads(loci);
        loop {
            for (locus, (t, df)) in loci.iter_mut().zip(statistics) {
                let others =
                    Vec::from_iter(given.iter().copied().filter(|&j| j != locus.members[0]));
                let verdict = self.verdict(locus.reference_set(), &others)?;
                let own = t_p_value(t / verdict.design_effect.max(1.0).sqrt(), df.min(verdict.df));
                locus.p_value = self.posterior.prior.count as f64 * own.max(verdict.least_p_value);
                (locus.estimate, locus.standard_error) = (verdict.estimate, verdict.standard_error);
            }
            let fails = |locus: &&Locus| {
                given.contains(&locus.members[0]) && locus.p_value > REFERENCE_LEVEL
            };
            let worst = loci.iter().filter(fails).max_by(|a, b| a.p_value.total_cmp(&b.p_value));
            let Some(worst) = worst.map(|locus| locus.members[0]) else { return Ok(()) };
            given.retain(|&j| j != worst);
        }
    }
}

/// The members of the loci that chance would give in under half of all searches.
pub fn likely_members(loci: &[Locus]) -> Vec<usize> {
    let likely = loci.iter().filter(|locus| locus.p_value < 0.5);
    likely.flat_map(|locus| locus.reference_set().to_vec()).collect()
}

pub fn significant_leads(loci: &[Locus]) -> Vec<usize> {
    let significant = loci.iter().filter(|locus| locus.p_value <= REFERENCE_LEVEL);
    significant.map(|locus| locus.members[0]).collect()
}
