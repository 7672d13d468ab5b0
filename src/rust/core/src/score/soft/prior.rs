//! The prior variance of the random effect of each column outside the model, in units of σ².
//!
//! It has three terms: for many effects too weak to be selected, for the column being the true one
//! of which the lasso selected a proxy, and for its being the next column to enter.

use super::dependence::count_parallel;
use super::proxy_variances::{ProxyVariances, StrongColumns};
use crate::column_test::Partial;
use crate::expand::Model;
use crate::linalg::{dot, dot_columns, Matrix, Readable, View};
use crate::standardize::Design;
use crate::task::Stage;
use crate::tuning::{
    omitted_weight, tempering, weak_variance, LEAST_OWN_SHARE, NEXT_COLUMNS,
    NEXT_COLUMN_GROUP_WEIGHT, NEXT_COLUMN_WEIGHT,
};
use crate::{OmittedVariance, Result};

/// A bound on n times a variance, past which the rows' covariance could not be inverted accurately.
const MOST_VARIANCE: f64 = 1e6;
const BLOCK: usize = 512;
/// With more pairs of a strong and another column, a second pass recomputes their proxy variances.
/// Tests lower the limit, so that small data reach that pass.
pub(super) const MOST_STORED: usize = if cfg!(test) { 1 << 12 } else { 1 << 22 };

pub struct Prior {
    /// Zero for the columns of the model.
    pub variances: Vec<f64>,
    /// The part of each variance that is due to the column being a proxy.
    pub proxy_variances: Vec<f64>,
    /// The columns likeliest to enter the lasso next, each with its variance in a group's test.
    pub next_columns: Vec<(usize, f64)>,
    pub omitted: OmittedVariance,
}

/// What one pass finds of a block of columns.
struct ProxyBlock {
    /// Each column's residual on the model, or `None` if it is in the model.
    residuals: Vec<Option<Partial>>,
    as_proxies: ProxyVariances,
    /// A fingerprint of each residual that does not vanish, for `count_parallel`.
    fingerprints: Vec<[f64; 2]>,
}

impl Prior {
    /// `y` is in units of σ̂.
    pub fn new(
        design: &Design,
        y: &[f64],
        model: &Model,
        least_tempering: f64,
        weak_share: f64,
    ) -> Result<Self> {
        let (x, basis) = (design.x(), &*model.basis);
        let (n, p, size) = (x.rows() as f64, x.cols() as f64, basis.columns().len());
        let spare_rows = design.spare_rows() as f64;
        let sparsity_ratio =
            (model.selected().len() - design.kept.len()) as f64 * p.ln() / spare_rows;
        let fitted = dot_columns(basis.q(), &Vec::from_iter(0..size), y);
        let strong =
            StrongColumns::new(basis, &fitted, tempering(least_tempering, sparsity_ratio))?;

        let mut directions = Matrix::with_capacity(x.rows(), size + 3)?;
        (0..size).for_each(|k| directions.push(basis.q().col(k)));
        directions.push(&basis.residual(y));
        // The products with two arbitrary vectors are a fingerprint of a column's residual.
        (6..8).for_each(|index| directions.push(&basis.probe(index)));
        let mut is_outside = vec![true; x.cols()];
        basis.columns().iter().for_each(|&j| is_outside[j] = false);
        let survey = |first: usize, products: View| {
            ProxyBlock::new(products, n, &is_outside[first..][..products.cols()], &strong)
        };
        let are_stored = strong.count() * x.cols() <= MOST_STORED;
        let stage = Stage::begin("weighing proxies", x.cols() * if are_stored { 1 } else { 2 });
        let blocks = x.each_products(BLOCK, directions.view(), |first, products| {
            let mut block = survey(first, products)?;
            if !are_stored {
                block.as_proxies.variances = Matrix::zeros(0, 0)?;
            }
            stage.advance(products.cols()).map(|()| block)
        })?;

        let residuals = || blocks.iter().flat_map(|block| &block.residuals);
        let each = weak_share * weak_variance(sparsity_ratio) * spare_rows / p;
        let breadths = breadths(design)?;
        let diffuse = |(j, one): (usize, &Option<Partial>)| {
            let own = each * breadths.get(j).unwrap_or(&1.0);
            one.map(|one| (own / one.square.max(LEAST_OWN_SHARE * n), one.square))
        };
        let diffuse = || residuals().enumerate().map(diffuse);
        let shares = strong.shares(blocks.iter().map(|block| &block.as_proxies));
        let summed = |block: &ProxyBlock| {
            let as_proxies = &block.as_proxies.variances;
            Vec::from_iter(
                (0..as_proxies.cols())
                    .map(|k| dot(as_proxies.col(k), &shares).min(MOST_VARIANCE / n)),
            )
        };
        let proxy_variances = match are_stored {
            true => blocks.iter().map(summed).collect(),
            false => x.each_products(BLOCK, directions.view(), |first, products| {
                stage.advance(products.cols())?;
                Ok(summed(&survey(first, products)?))
            })?,
        };
        let proxy_variances = proxy_variances.concat();
        let next_variances = next_column_variances(residuals(), n);
        let total = |((one, proxy_variances), next): ((Option<(f64, f64)>, f64), f64)| {
            one.map_or(0.0, |(own, _)| (own + proxy_variances + next).min(MOST_VARIANCE / n))
        };
        let variances = diffuse()
            .zip(proxy_variances.iter().copied())
            .zip(next_variances.iter().copied())
            .map(total)
            .collect();

        let divisor = (design.free_rows() - model.selected().len() - 1) as f64;
        let typical: f64 = diffuse().flatten().map(|(own, square)| own * square).sum();
        let fingerprints =
            Vec::from_iter(blocks.iter().flat_map(|block| block.fingerprints.iter().copied()));
        let tied = x.cols() - size - fingerprints.len() + count_parallel(fingerprints);
        let omitted = OmittedVariance {
            typical: typical / divisor,
            weight: omitted_weight(sparsity_ratio, tied as f64 / p),
        };
        Ok(Prior {
            variances,
            proxy_variances,
            next_columns: next_columns(&next_variances, residuals(), n),
            omitted,
        })
    }
}

/// With a random intercept, each column's `Groups::breadth`. Weak effects would otherwise crowd
/// into the few directions between the groups, and drown what the columns there could show.
fn breadths(design: &Design) -> Result<Vec<f64>> {
    let Some(groups) = &design.geometry.groups else { return Ok(Vec::new()) };
    (0..design.cols()).map(|j| Ok(groups.breadth(&design.x().column(j)?))).collect()
}

impl ProxyBlock {
    /// The `products` are with the model's basis, the response's residual on it, and two probes.
    fn new(products: View, n: f64, is_outside: &[bool], strong: &StrongColumns) -> Result<Self> {
        let size = products.rows() - 3;
        let (mut residuals, mut fingerprints) = (Vec::new(), Vec::new());
        for (k, &is_outside) in is_outside.iter().enumerate() {
            let (coordinates, others) = products.col(k).split_at(size);
            let square = (n - dot(coordinates, coordinates)).max(0.0);
            let residual = Partial { square, product: others[0] };
            residuals.push(is_outside.then_some(residual));
            if is_outside && residual.is_identified(n) {
                fingerprints.push([others[1], others[2]].map(|product| product / square.sqrt()));
            }
        }
        let as_proxies = strong.as_proxies(products.row_range(0..size), &residuals)?;
        Ok(ProxyBlock { residuals, as_proxies, fingerprints })
    }
}

/// Each column's squared coefficient if added to the model, times its probability ∝ exp(t²/2) of
/// being the next to enter, times `NEXT_COLUMN_WEIGHT`.
fn next_column_variances<'a>(
    residuals: impl Iterator<Item = &'a Option<Partial>>,
    rows: f64,
) -> Vec<f64> {
    let if_added = |one: &Option<Partial>| match one.filter(|one| one.is_identified(rows)) {
        Some(one) => (one.gain(rows), one.estimate()),
        None => (f64::NEG_INFINITY, 0.0),
    };
    let (mut chances, effects): (Vec<f64>, Vec<f64>) = residuals.map(if_added).unzip();
    let best = chances.iter().copied().fold(0.0, f64::max);
    chances.iter_mut().for_each(|t_squared| *t_squared = ((*t_squared - best) / 2.0).exp());
    let unit = NEXT_COLUMN_WEIGHT / chances.iter().sum::<f64>().max(1.0);
    chances.iter().zip(effects).map(|(chance, effect)| unit * chance * effect * effect).collect()
}

/// The columns whose `variances` would explain the most of y, with those for a group's test.
fn next_columns<'a>(
    variances: &[f64],
    residuals: impl Iterator<Item = &'a Option<Partial>>,
    rows: f64,
) -> Vec<(usize, f64)> {
    let explained = |(k, one): (usize, &Option<Partial>)| Some((k, variances[k] * (*one)?.square));
    let mut ranked = Vec::from_iter(residuals.enumerate().filter_map(explained));
    if ranked.len() > NEXT_COLUMNS {
        ranked.select_nth_unstable_by(NEXT_COLUMNS, |a, b| b.1.total_cmp(&a.1));
    }
    let next = |&(k, _): &(usize, f64)| {
        (k, NEXT_COLUMN_GROUP_WEIGHT * variances[k].min(MOST_VARIANCE / rows))
    };
    ranked.iter().take(NEXT_COLUMNS).map(next).collect()
}
