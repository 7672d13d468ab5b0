//! A tree of the columns, by average linkage on their absolute correlations. A tree by position
//! needs only the correlations of neighbours.

use rayon::prelude::*;

use crate::linalg::{dot, filled, single_products};
use crate::standardize::Source;
use crate::task::{checkpoint, Stage};
use crate::Result;

/// Beyond this many columns, which take 100 MB, each half gets a tree and the two are joined.
const MOST_COLUMNS: usize = 5000;
const BLOCK: usize = 256;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Node {
    /// A place among the columns that were given.
    Leaf(usize),
    /// A place among the merges.
    Merge(usize),
}

/// The merges, each after those below it.
pub fn tree(source: &Source, columns: &[usize]) -> Result<Vec<[Node; 2]>> {
    let stage = Stage::begin("clustering", columns.len());
    let mut grower = Grower { source, stage, merges: Vec::new() };
    grower.grow(columns, 0)?;
    Ok(grower.merges)
}

/// The absolute correlation of each of the `columns` with the next.
pub fn neighbour_likeness(source: &Source, columns: &[usize]) -> Result<Vec<f64>> {
    let of_block = |start: usize| {
        let x = source.standardized(&columns[start..columns.len().min(start + BLOCK + 1)])?;
        let likeness = |k: usize| dot(x.col(k - 1), x.col(k)).abs() / x.rows() as f64;
        Ok(Vec::from_iter((1..x.cols()).map(likeness)))
    };
    Ok((0..columns.len())
        .into_par_iter()
        .step_by(BLOCK)
        .map(of_block)
        .collect::<Result<Vec<_>>>()?
        .concat())
}

struct Grower<'a> {
    source: &'a Source<'a>,
    stage: Stage,
    merges: Vec<[Node; 2]>,
}

impl Grower<'_> {
    /// Returns the root over `columns`, of which the first has place `first`.
    fn grow(&mut self, columns: &[usize], first: usize) -> Result<Node> {
        if columns.len() <= MOST_COLUMNS {
            let root = self.link(Clusters::new(self.source, columns)?, first)?;
            return self.stage.advance(columns.len()).map(|()| root);
        }
        let (left, right) = columns.split_at(columns.len() / 2);
        let halves = [self.grow(left, first)?, self.grow(right, first + left.len())?];
        Ok(self.join(halves))
    }

    fn join(&mut self, pair: [Node; 2]) -> Node {
        self.merges.push(pair);
        Node::Merge(self.merges.len() - 1)
    }

    /// Follows a chain of nearest neighbours until two are each other's, and merges those.
    fn link(&mut self, mut clusters: Clusters, first: usize) -> Result<Node> {
        let mut nodes = Vec::from_iter((first..first + clusters.sizes.len()).map(Node::Leaf));
        let mut chain = vec![0];
        for _ in 1..nodes.len() {
            checkpoint()?;
            let (a, b) = loop {
                let (last, previous) = (chain[chain.len() - 1], chain.iter().rev().nth(1).copied());
                let nearest = clusters.nearest(last, previous);
                // A return to an earlier cluster can only be a tie, disguised by rounding.
                if let Some(place) = chain.iter().rposition(|&earlier| earlier == nearest) {
                    chain.truncate(place);
                    break (last.min(nearest), last.max(nearest));
                }
                chain.push(nearest);
            };
            clusters.merge(a, b);
            nodes[a] = self.join([nodes[a], nodes[b]]);
            if chain.is_empty() {
                chain.push(a);
            }
        }
        Ok(nodes[0])
    }
}

/// The likeness of each pair of clusters. A cluster has the row of its first column.
///
/// Writing a merge into every row would miss the cache each time. So a row catches up on the
/// merges only when it is read, and holds totals over pairs of columns, which simply add.
struct Clusters {
    totals: Vec<f32>,
    /// The inverse of each cluster's size.
    shares: Vec<f32>,
    sizes: Vec<usize>,
    history: Vec<(usize, usize)>,
    /// How much of the history each row has seen.
    seen: Vec<usize>,
}

/// The total for a cluster with itself, or with one that is gone.
const NEVER: f32 = f32::NEG_INFINITY;

impl Clusters {
    fn new(source: &Source, columns: &[usize]) -> Result<Self> {
        let (rows, count) = (source.rows(), columns.len());
        let mut x = filled(0.0, rows * count)?;
        for (target, some) in x.chunks_mut(rows * BLOCK).zip(columns.chunks(BLOCK)) {
            let block = source.standardized(some)?;
            target.iter_mut().zip(block.data()).for_each(|(to, from)| *to = *from as f32);
        }
        let mut totals = filled(0.0, count * count)?;
        let blocks = totals.par_chunks_mut(count * BLOCK).zip(x.par_chunks(rows * BLOCK));
        blocks.try_for_each(|(out, some)| {
            single_products(rows, &x, some, out);
            out.iter_mut().for_each(|product| *product = product.abs());
            checkpoint()
        })?;
        totals.iter_mut().step_by(count + 1).for_each(|own| *own = NEVER);
        let (shares, sizes, seen) = (vec![1.0; count], vec![1; count], vec![0; count]);
        Ok(Clusters { totals, shares, sizes, history: Vec::new(), seen })
    }

    fn catch_up(&mut self, a: usize) {
        let row = &mut self.totals[a * self.sizes.len()..][..self.sizes.len()];
        for &(into, from) in &self.history[self.seen[a]..] {
            row[into] += std::mem::replace(&mut row[from], NEVER);
        }
        self.seen[a] = self.history.len();
    }

    /// The cluster with the largest mean correlation. `preferred` wins a tie.
    fn nearest(&mut self, a: usize, preferred: Option<usize>) -> usize {
        self.catch_up(a);
        let row = &self.totals[a * self.sizes.len()..][..self.sizes.len()];
        let mut best = preferred.map_or((a, NEVER), |b| (b, row[b] * self.shares[b]));
        for (b, (total, share)) in row.iter().zip(&self.shares).enumerate() {
            if total * share > best.1 {
                best = (b, total * share);
            }
        }
        best.0
    }

    /// Moves cluster `b` into the earlier `a`.
    fn merge(&mut self, a: usize, b: usize) {
        self.history.push((a, b));
        self.catch_up(a);
        self.catch_up(b);
        let count = self.sizes.len();
        let (earlier, later) = self.totals.split_at_mut(b * count);
        earlier[a * count..][..count].iter_mut().zip(later).for_each(|(to, from)| *to += *from);
        self.sizes[a] += self.sizes[b];
        self.shares[a] = 1.0 / self.sizes[a] as f32;
    }
}
