//! The variance of the effect that each column outside the model may have, in units of σ².
//!
//! It has three terms: for many effects too weak to be selected, for a look-alike of a selected
//! column being the true one, and for one effect that the lasso just missed.

use super::dependence::{count_parallel, probes};
use super::substitutes::{Claims, Remainder, Substitutes};
use super::Leak;
use crate::expand::{Model, NEAR_DEPENDENCE};
use crate::linalg::{dot, dot_columns, Matrix, Readable, View};
use crate::standardize::Design;
use crate::task::Stage;
use crate::tuning::{
    leak_weight, weak_variance, Search, ENTRANT_GUARD, ENTRANT_WEIGHT, GUARDED_ENTRANTS,
    LEAST_OWN_SHARE,
};
use crate::Result;

/// A bound on n times a variance, past which the rows' covariance could not be inverted accurately.
const MOST_VARIANCE: f64 = 1e6;
const BLOCK: usize = 512;
/// With more claims than this, a second pass finds them again, and they are not held.
const MOST_CLAIMS: usize = 1 << 22;

pub struct Prior {
    /// Zero for the columns of the model.
    pub variances: Vec<f64>,
    /// The part of each that it has as a look-alike.
    pub claimed: Vec<f64>,
    /// The likeliest entrants, each with the variance that a group's test guards against.
    pub guards: Vec<(usize, f64)>,
    pub leak: Leak,
}

/// What one pass finds of a block of columns.
struct Block {
    /// `None` in the model.
    remainders: Vec<Option<Remainder>>,
    claims: Claims,
    /// Of the residuals that do not vanish.
    prints: Vec<[f64; 2]>,
}

impl Prior {
    /// `y` is in units of σ̂, whose sum of squares had this `divisor`.
    pub fn new(
        design: &Design,
        y: &[f64],
        model: &Model,
        divisor: f64,
        search: Search,
    ) -> Result<Self> {
        let (x, basis) = (design.x(), &*model.basis);
        let (n, p, size) = (x.rows() as f64, x.cols() as f64, basis.columns().len());
        let spare_rows = design.spare_rows() as f64;
        let load = (model.selected().len() - design.kept.len()) as f64 * p.ln() / spare_rows;
        let fitted = dot_columns(basis.q(), &Vec::from_iter(0..size), y);
        let substitutes = Substitutes::new(basis, &fitted, search.tempering(load))?;

        let mut directions = Matrix::with_capacity(x.rows(), size + 3)?;
        (0..size).for_each(|k| directions.push(basis.q().col(k)));
        directions.push(&basis.residual(y));
        probes(basis).iter().for_each(|probe| directions.push(probe));
        let mut is_outside = vec![true; x.cols()];
        basis.columns().iter().for_each(|&j| is_outside[j] = false);
        let survey = |first: usize, products: View| {
            Block::new(products, n, &is_outside[first..][..products.cols()], &substitutes)
        };
        let are_held = substitutes.count() * x.cols() <= MOST_CLAIMS;
        let stage = Stage::begin("weighing look-alikes", x.cols() * if are_held { 1 } else { 2 });
        let blocks = x.each_products(BLOCK, directions.view(), |first, products| {
            let mut block = survey(first, products)?;
            if !are_held {
                block.claims.variances = Matrix::zeros(0, 0)?;
            }
            stage.advance(products.cols()).map(|()| block)
        })?;

        let remainders = || blocks.iter().flat_map(|block| &block.remainders);
        let each = search.weak_share * weak_variance(load) * spare_rows / p;
        let diffuse = |one: &Remainder| each / one.square.max(LEAST_OWN_SHARE * n);
        let shares = substitutes.shares(blocks.iter().map(|block| &block.claims));
        let claimed_in = |block: &Block| {
            let claims = &block.claims.variances;
            Vec::from_iter(
                (0..claims.cols()).map(|k| dot(claims.col(k), &shares).min(MOST_VARIANCE / n)),
            )
        };
        let claimed = match are_held {
            true => blocks.iter().map(claimed_in).collect(),
            false => x.each_products(BLOCK, directions.view(), |first, products| {
                stage.advance(products.cols())?;
                Ok(claimed_in(&survey(first, products)?))
            })?,
        };
        let claimed = claimed.concat();
        let entrants = entrant_variances(remainders(), n);
        let total = |((one, claimed), entrant): ((&Option<Remainder>, f64), f64)| {
            one.map_or(0.0, |one| (diffuse(&one) + claimed + entrant).min(MOST_VARIANCE / n))
        };
        let variances = remainders()
            .zip(claimed.iter().copied())
            .zip(entrants.iter().copied())
            .map(total)
            .collect();

        let typical: f64 = remainders().flatten().map(|one| diffuse(one) * one.square).sum();
        let prints = Vec::from_iter(blocks.iter().flat_map(|block| block.prints.iter().copied()));
        let tied = x.cols() - size - prints.len() + count_parallel(prints);
        let leak = Leak { typical: typical / divisor, weight: leak_weight(load, tied as f64 / p) };
        Ok(Prior { variances, claimed, guards: guards(&entrants, remainders(), n), leak })
    }
}

impl Block {
    /// The `products` are with the model's basis, the response's residual on it, and two probes.
    fn new(products: View, n: f64, is_outside: &[bool], substitutes: &Substitutes) -> Result<Self> {
        let size = products.rows() - 3;
        let (mut remainders, mut prints) = (Vec::new(), Vec::new());
        for (k, &is_outside) in is_outside.iter().enumerate() {
            let (coordinates, others) = products.col(k).split_at(size);
            let square = (n - dot(coordinates, coordinates)).max(0.0);
            let remainder = Remainder { square, product: others[0] };
            remainders.push(is_outside.then_some(remainder));
            if is_outside && !vanishes(&remainder, n) {
                prints.push([others[1], others[2]].map(|product| product / square.sqrt()));
            }
        }
        let claims = substitutes.claims(products.row_range(0..size), &remainders)?;
        Ok(Block { remainders, claims, prints })
    }
}

fn vanishes(remainder: &Remainder, rows: f64) -> bool {
    remainder.square <= NEAR_DEPENDENCE * NEAR_DEPENDENCE * rows
}

/// Each column's squared effect if it joined the model, times its chance of being the next to join.
fn entrant_variances<'a>(
    remainders: impl Iterator<Item = &'a Option<Remainder>>,
    rows: f64,
) -> Vec<f64> {
    let if_added = |one: &Option<Remainder>| match one.filter(|one| !vanishes(one, rows)) {
        Some(Remainder { square, product }) => (product * product / square, product / square),
        None => (f64::NEG_INFINITY, 0.0),
    };
    let (mut chances, effects): (Vec<f64>, Vec<f64>) = remainders.map(if_added).unzip();
    let best = chances.iter().copied().fold(0.0, f64::max);
    chances.iter_mut().for_each(|t_squared| *t_squared = ((*t_squared - best) / 2.0).exp());
    let unit = ENTRANT_WEIGHT / chances.iter().sum::<f64>().max(1.0);
    chances.iter().zip(effects).map(|(chance, effect)| unit * chance * effect * effect).collect()
}

/// The entrants that would explain the most.
fn guards<'a>(
    variances: &[f64],
    remainders: impl Iterator<Item = &'a Option<Remainder>>,
    rows: f64,
) -> Vec<(usize, f64)> {
    let explained =
        |(k, one): (usize, &Option<Remainder>)| Some((k, variances[k] * (*one)?.square));
    let mut ranked = Vec::from_iter(remainders.enumerate().filter_map(explained));
    if ranked.len() > GUARDED_ENTRANTS {
        ranked.select_nth_unstable_by(GUARDED_ENTRANTS, |a, b| b.1.total_cmp(&a.1));
    }
    let guard =
        |&(k, _): &(usize, f64)| (k, ENTRANT_GUARD * variances[k].min(MOST_VARIANCE / rows));
    ranked.iter().take(GUARDED_ENTRANTS).map(guard).collect()
}
