//! Chooses the candidates that the sampler works on, where all the columns would take too long.

use super::moments::Moments;
use super::regression::SweptRegression;
use super::sampler::{Draw, ModelPrior};
use crate::column_test::Partial;
use crate::linalg::{add_scaled, dot, multiply, ridge_inverse, Matrix, Readable, View};
use crate::polygenic::{Background, Kernel, Predictors, Rotated};
use crate::standardize::Columns;
use crate::tuning::EXPLAINED_T;
use crate::Result;

/// So many columns are always candidates. Up to the most, more join if they are strong.
const LEAST_CANDIDATES: usize = 500;
const MOST_CANDIDATES: usize = 5000;
const MOST_ROUNDS: usize = 8;
const BLOCK: usize = 512;

/// One response, with all that a search of it shares with the searches of others.
#[derive(Clone, Copy)]
pub struct SearchProblem<'a> {
    pub predictors: &'a Predictors<'a>,
    pub kernel: &'a Kernel,
    pub grid: &'a [Background],
    /// Its residual on the covariates, as it is and in the kernel's basis.
    pub y: &'a [f64],
    pub rotated: &'a Rotated,
    pub df: f64,
}

/// Puts `columns` in the order of their marginal `products` with y. The sampler's draws then do not
/// depend on the order in which they were given.
pub fn in_own_order(columns: &mut [usize], products: &[f64]) {
    // In single precision, products that differ only by rounding tie, and so keep their order.
    let size = |j: usize| products[j].abs() as f32;
    columns.sort_by(|&a, &b| size(b).total_cmp(&size(a)));
}

impl<'a> SearchProblem<'a> {
    /// The candidates among the `searched` columns, and their moments. Each round selects a model
    /// among the candidates, and one pass then seeks other columns that could join it or stand in
    /// it.
    pub(super) fn candidates(
        self,
        searched: &[usize],
        prior: ModelPrior,
    ) -> Result<(Vec<usize>, Moments<'a>)> {
        let SearchProblem { predictors, kernel, grid, rotated, df, .. } = self;
        // A narrow window is copied, so that its passes cost no time for the other columns.
        let is_narrow = searched.len() <= MOST_CANDIDATES.min(predictors.x.cols() / 2);
        let copy = is_narrow.then(|| predictors.x.select(searched)).transpose()?;
        let x = copy.as_ref().map_or(predictors.x, |copy| Columns::InMemory(copy.view()));
        let of_design = |places: &[usize]| {
            Vec::from_iter(places.iter().map(|&k| if is_narrow { searched[k] } else { k }))
        };
        let mut ranked =
            if is_narrow { Vec::from_iter(0..searched.len()) } else { searched.to_vec() };
        // Discrete columns often tie in their products with y itself. A slight background parts
        // them.
        let slight = kernel.precision(&grid[1], predictors, self.y)?;
        in_own_order(&mut ranked, &x.products(&slight)?);
        let size = kernel.rotation.rows();
        let first =
            if ranked.len() <= LEAST_CANDIDATES { ranked.len() } else { LEAST_CANDIDATES / 4 + 1 };
        let (mut chosen, mut outside) = (of_design(&ranked[..first]), ranked[first..].to_vec());
        let mut columns = kernel.columns(predictors, &chosen)?;
        let mut round = 0;
        loop {
            round += 1;
            let mut moments = Moments::new(kernel, grid, rotated, columns, df);
            let mut new = 0;
            if !outside.is_empty() && round < MOST_ROUNDS {
                let selection = prior.best_start(&mut moments)?;
                let strengths = self.strengths(x, &mut moments, &chosen, &selection)?;
                outside.sort_by(|&a, &b| strengths[b].total_cmp(&strengths[a]));
                let above = |limit: f64| outside.partition_point(|&j| strengths[j] > limit);
                // After the first round, only a column that could be in the model calls for
                // another.
                if round == 1 || above(2.0 * (prior.count as f64).ln()) > 0 {
                    let strong = above(EXPLAINED_T.powi(2)).min(MOST_CANDIDATES / (2 * round));
                    new = strong
                        .max(LEAST_CANDIDATES.saturating_sub(chosen.len()))
                        .min(outside.len());
                }
            }
            if new == 0 {
                return Ok((chosen, moments));
            }
            let joining = of_design(&Vec::from_iter(outside.drain(..new)));
            let (old, added) = (moments.into_columns(), kernel.columns(predictors, &joining)?);
            columns = Matrix::zeros(size, chosen.len() + new)?;
            columns.set_block(0, 0, old.view());
            columns.set_block(0, chosen.len(), added.view());
            chosen.extend(joining);
        }
    }

    /// Those of the `searched` columns that stepwise selection takes, and those of them that are
    /// well past Bonferroni's limit.
    pub fn stepwise(self, searched: &[usize]) -> Result<[Vec<usize>; 2]> {
        let prior = ModelPrior::new(searched.len(), self.y.len() as f64);
        let (candidates, mut moments) = self.candidates(searched, prior)?;
        let Draw { model, level, ridge } = prior.best_start(&mut moments)?;
        let mut regression = SweptRegression::new(&mut moments, level, ridge, &model)?;
        regression.prune(2.0 * (searched.len() as f64).ln() + 10.0);
        Ok([model, regression.model()]
            .map(|some| some.into_iter().map(|k| candidates[k]).collect()))
    }

    /// For each column of `x`, its largest t² beside the `selection`, or in the place of one of its
    /// columns. For x'V⁻¹x it takes the candidates' mean, as GRAMMAR-Gamma does (Svishcheva et al.,
    /// 2012).
    fn strengths(
        self,
        x: Columns,
        moments: &mut Moments,
        chosen: &[usize],
        selection: &Draw,
    ) -> Result<Vec<f64>> {
        let Draw { model, level, ridge } = selection;
        let (size, background) = (model.len(), &self.grid[*level]);
        let fitted = self.predictors.adjusted(&Vec::from_iter(model.iter().map(|&k| chosen[k])))?;
        let mut directions = Matrix::with_capacity(self.y.len(), size + 1)?;
        for vector in (0..size).map(|k| fitted.col(k)).chain([self.y]) {
            directions.push(&self.kernel.precision(background, self.predictors, vector)?);
        }
        let weighed = directions.view().col_range(0..size);
        let inverse = ridge_inverse(1.0, multiply(fitted.t(), weighed)?, *ridge)?;
        let with_y = Vec::from_iter((0..size).map(|k| dot(weighed.col(k), self.y)));
        let beta = Vec::from_iter((0..size).map(|k| dot(inverse.col(k), &with_y)));
        let rest = dot(directions.col(size), self.y) - dot(&beta, &with_y);
        let squares = &moments.totals(*level)?.squares;
        let typical = squares.iter().sum::<f64>() / squares.len() as f64;
        let of_block = |_, products: View| {
            let strength = |k: usize| {
                let (overlaps, mut slopes) = (&products.col(k)[..size], vec![0.0; size]);
                (0..size).for_each(|a| add_scaled(&mut slopes, overlaps[a], inverse.col(a)));
                let square = (typical - dot(overlaps, &slopes)).max(0.05 * typical);
                let own = Partial { square, product: products.at(size, k) - dot(overlaps, &beta) };
                let in_place_of = |a: usize| {
                    let pivot = 1.0 / inverse[(a, a)];
                    let leaving = Partial { square: pivot, product: pivot * beta[a] };
                    let rest = rest + beta[a] * leaving.product;
                    own.without(slopes[a], leaving).t_squared(rest, self.df)
                };
                (0..size).map(in_place_of).fold(own.t_squared(rest, self.df), f64::max)
            };
            Ok(Vec::from_iter((0..products.cols()).map(strength)))
        };
        Ok(x.each_products(BLOCK, directions.view(), of_block)?.concat())
    }
}
