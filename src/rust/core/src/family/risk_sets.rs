//! The risk sets of a Cox model, and sums over them.
//!
//! Hazards may differ by many orders of magnitude, so no sum is found by subtracting from another.

use std::ops::Range;

use super::Outcome;
use crate::Labels;

/// The events at one time in one stratum. Efron's approximation takes the d tied events in turn,
/// and at turn k = 0, …, d − 1 counts each tied row as (d − k) / d at risk.
pub struct Tie {
    pub turns: Range<usize>,
    starts_stratum: bool,
}

impl Tie {
    /// Each turn, and the share of each tied row that is still at risk then.
    fn shares(&self) -> impl Iterator<Item = (usize, f64)> {
        let (end, count) = (self.turns.end, self.turns.len() as f64);
        self.turns.clone().map(move |turn| (turn, (end - turn) as f64 / count))
    }
}

pub struct RiskSets {
    rows: usize,
    /// Sorted by stratum, and then by time.
    pub ties: Vec<Tie>,
    /// The rows with events, in that order. A turn is a position in this list.
    pub events: Vec<usize>,
    /// The rows at risk from their stratum's first event time, each with the last tie that it
    /// survives.
    from_start: Vec<(usize, usize)>,
    /// The rows that enter later, each with the range of ties that it survives.
    late: Vec<(usize, Range<usize>)>,
    /// Rows have one label if a chain of risk sets joins them.
    pub links: Labels,
}

impl RiskSets {
    pub fn new(outcome: Outcome) -> Self {
        let Outcome { y, times, starts, .. } = outcome;
        let (rows, end) = (y.len(), |i: usize| (outcome.stratum(i), times[i]));
        let mut events = Vec::from_iter((0..rows).filter(|&i| y[i] > 0.0));
        events.sort_by(|&a, &b| end(a).0.cmp(&end(b).0).then(times[a].total_cmp(&times[b])));
        let (mut ties, mut moments) = (Vec::<Tie>::new(), Vec::<(usize, f64)>::new());
        for tied in events.chunk_by(|&a, &b| end(a) == end(b)) {
            let first = ties.last().map_or(0, |tie| tie.turns.end);
            let starts_stratum = moments.last().is_none_or(|last| last.0 != end(tied[0]).0);
            ties.push(Tie { turns: first..first + tied.len(), starts_stratum });
            moments.push(end(tied[0]));
        }

        let passed = |moment: (usize, f64)| moments.partition_point(|&other| other <= moment);
        let start = |i: usize| (end(i).0, starts.get(i).copied().unwrap_or(f64::NEG_INFINITY));
        let spans = Vec::from_iter((0..rows).map(|i| passed(start(i))..passed(end(i))));
        let (mut from_start, mut late) = (Vec::new(), Vec::new());
        for (i, span) in spans.iter().enumerate() {
            match span.start..span.end - usize::from(y[i] > 0.0) {
                outlived if outlived.is_empty() => {}
                outlived if ties[span.start].starts_stratum => {
                    from_start.push((i, outlived.end - 1))
                }
                outlived => late.push((i, outlived)),
            }
        }
        RiskSets { rows, links: links(&spans, ties.len()), ties, events, from_start, late }
    }

    /// For each turn, the sum of `value` over the rows at risk.
    pub fn at_risk(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let count = self.ties.len();
        let (mut leaving, mut tree) = (vec![0.0; count], vec![0.0; 2 * count]);
        self.from_start.iter().for_each(|&(i, last)| leaving[last] += value(i));
        for (i, span) in &self.late {
            each_node(count, span, |node| tree[node] += value(*i));
        }
        if !self.late.is_empty() {
            (2..2 * count).for_each(|node| tree[node] += tree[node / 2]);
        }
        let (mut sums, mut later) = (vec![0.0; self.events.len()], 0.0);
        for (k, tie) in self.ties.iter().enumerate().rev() {
            later += leaving[k];
            let tied: f64 = self.events[tie.turns.clone()].iter().map(|&i| value(i)).sum();
            for (turn, share) in tie.shares() {
                sums[turn] = later + tree[count + k] + share * tied;
            }
            if tie.starts_stratum {
                later = 0.0;
            }
        }
        sums
    }

    /// For each row, the sum of `by_turn` over the turns at which it was at risk.
    pub fn while_at_risk(&self, by_turn: &[f64]) -> Vec<f64> {
        let (count, mut sums, mut earlier) = (self.ties.len(), vec![0.0; self.rows], 0.0);
        let (mut so_far, mut tree) = (vec![0.0; count], vec![0.0; 2 * count]);
        for (k, tie) in self.ties.iter().enumerate() {
            let own: f64 = tie.shares().map(|(turn, share)| share * by_turn[turn]).sum();
            self.events[tie.turns.clone()].iter().for_each(|&i| sums[i] = own);
            tree[count + k] = by_turn[tie.turns.clone()].iter().sum();
            earlier = tree[count + k] + if tie.starts_stratum { 0.0 } else { earlier };
            so_far[k] = earlier;
        }
        self.from_start.iter().for_each(|&(i, last)| sums[i] += so_far[last]);
        if !self.late.is_empty() {
            (1..count).rev().for_each(|node| tree[node] = tree[2 * node] + tree[2 * node + 1]);
        }
        for (i, span) in &self.late {
            each_node(count, span, |node| sums[*i] += tree[node]);
        }
        sums
    }
}

/// Visits the nodes that cover `span` in a segment tree, whose leaf k is node `leaves` + k.
fn each_node(leaves: usize, span: &Range<usize>, mut visit: impl FnMut(usize)) {
    let (mut low, mut high) = (leaves + span.start, leaves + span.end);
    while low < high {
        if low % 2 == 1 {
            visit(low);
        }
        if high % 2 == 1 {
            visit(high - 1);
        }
        (low, high) = (low.div_ceil(2), high / 2);
    }
}

/// Labels the connected components of rows that share risk sets, given the range of ties at which
/// each row is at risk. A row in no risk set has a label of its own.
fn links(spans: &[Range<usize>], ties: usize) -> Labels {
    let mut reach = vec![0; ties];
    for span in spans.iter().filter(|span| !span.is_empty()) {
        reach[span.start] = span.end.max(reach[span.start]);
    }
    let (mut of_tie, mut count, mut furthest) = (Vec::new(), 0, 0);
    for (tie, &end) in reach.iter().enumerate() {
        count += usize::from(tie >= furthest);
        furthest = end.max(furthest);
        of_tie.push(count - 1);
    }
    let label = |span: &Range<usize>| {
        count += usize::from(span.is_empty());
        if span.is_empty() {
            count - 1
        } else {
            of_tie[span.start]
        }
    };
    spans.iter().map(label).collect()
}
