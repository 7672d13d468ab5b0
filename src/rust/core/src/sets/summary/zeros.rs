//! Correlations whose small entries were set to zero.
//!
//! A strong effect then leaves a pattern in z that the matrix cannot explain. That can look like a
//! further effect, or move the true one. Each variant's own z, given the stronger leads, needs few
//! correlations and so is not misled. A locus must agree with that too.

use nalgebra::{DMatrix, DVector};

use crate::distributions::t_p_value;
use crate::linalg::View;
use crate::sets::Locus;

/// If all the other correlations are larger than this, the zeros are meant as they stand.
const MOST_CUTOFF: f64 = 0.5;

pub fn allow_for_zeros(loci: &mut [Locus], correlations: View, z: &[f64], total: usize) {
    let sizes = || (0..z.len()).flat_map(|j| correlations.col(j)).map(|entry| entry.abs());
    let cutoff = sizes().filter(|&size| size > 0.0).fold(1.0, f64::min);
    if cutoff > MOST_CUTOFF || sizes().all(|size| size > 0.0) {
        return;
    }
    let mut leads = Vec::<usize>::new();
    loci.sort_by(|a, b| z[b.members[0]].abs().total_cmp(&z[a.members[0]].abs()));
    for locus in loci.iter_mut() {
        let (lead, count) = (locus.members[0], leads.len());
        let among = DMatrix::from_fn(count, count, |a, b| correlations.at(leads[a], leads[b]));
        let Some(among) = among.cholesky() else { continue };
        // A variant's z given the stronger leads, and its standard deviation.
        let given = |j: usize| {
            let with = DVector::from_fn(count, |a, _| correlations.at(leads[a], j));
            let slopes = among.solve(&with);
            let explained: f64 = leads.iter().zip(&slopes).map(|(&k, slope)| slope * z[k]).sum();
            (z[j] - explained, (1.0 - slopes.dot(&with)).max(cutoff * cutoff).sqrt())
        };
        let near = (0..z.len()).filter(|&j| correlations.at(j, lead).abs() > MOST_CUTOFF);
        let evidence = near
            .map(|j| (j, given(j)))
            .map(|(j, (left, spread))| (j, 0.5 * (left / spread).powi(2)));
        blend(locus, &Vec::from_iter(evidence), correlations);
        let lead = locus.members[0];
        // A lead that seems unlinked may have any correlation up to the cutoff.
        let unlinked = leads.iter().filter(|&&k| correlations.at(k, lead) == 0.0);
        let (added, (left, spread)) =
            (cutoff * unlinked.map(|&k| z[k].abs()).sum::<f64>(), given(lead));
        let own = t_p_value((left.abs() - added).max(0.0) / spread, f64::INFINITY);
        locus.p_value = locus.p_value.max(total as f64 * own);
        leads.extend((locus.p_value < 1.0).then_some(lead));
    }
    loci.sort_by(|a, b| a.p_value.total_cmp(&b.p_value));
}

/// Averages the members' probabilities with those of some variants' log `evidence`, the clearest of
/// which becomes the lead.
fn blend(locus: &mut Locus, evidence: &[(usize, f64)], correlations: View) {
    let Some(&(lead, top)) = evidence.iter().max_by(|a, b| a.1.total_cmp(&b.1)) else { return };
    let with_lead = correlations.col(lead);
    locus.estimate *= with_lead[locus.members[0]].signum();
    let total: f64 = evidence.iter().map(|one| (one.1 - top).exp()).sum();
    let mut all = vec![0.0; with_lead.len()];
    evidence.iter().for_each(|&(j, log)| all[j] = 0.5 * (log - top).exp() / total);
    locus.members.iter().zip(&locus.probabilities).for_each(|(&j, own)| all[j] += 0.5 * own);
    locus.members = Locus::members_of(lead, &all);
    locus.probabilities = locus.members.iter().map(|&j| all[j]).collect();
    locus.correlations = locus.members.iter().map(|&j| with_lead[j]).collect();
}
