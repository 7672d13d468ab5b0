//! Step 1: centre and scale the data, and set aside the columns that cannot be estimated.

mod columns;
mod effects;
mod geometry;
mod groups;
mod links;
mod pools;
mod products;
mod repeats;
mod scaling;
mod source;
mod values;

use std::sync::Arc;

use crate::linalg::{copied, divide, dot, Basis, Matrix, Readable};
use crate::task::{checkpoint, expect_data, Stage};
use crate::{Error, Given, Result};
use columns::OnDemand;
pub use columns::{Columns, Gathered};
pub use effects::{level_effects, Effects, Labels};
pub use geometry::Geometry;
pub use groups::{Groups, RandomIntercept};
pub use pools::Pools;
pub use scaling::{Scaling, Weights};
pub use source::Source;
pub use values::Values;

/// A column is a combination of others when its residual is under this share of its norm, as in
/// R's `lm()`.
pub const EXACT_DEPENDENCE: f64 = 1e-7;

/// A column is in a model's span when its residual is under this share of its norm.
pub const NEAR_DEPENDENCE: f64 = 1e-4;
const LEAST_ROWS: usize = 4;

/// The predictors as given.
pub struct Data<'a> {
    pub x: Values<'a>,
    pub rows: usize,
    /// Positive, one for each row.
    pub weights: Option<&'a [f64]>,
    /// The factors whose fixed effects are absorbed.
    pub factors: Vec<Labels>,
    /// For a partial likelihood, which compares only rows of one label. A column must vary in
    /// those.
    pub links: Option<Labels>,
    pub random: Option<RandomIntercept>,
    /// The columns that are never penalized, in increasing order.
    pub keep: &'a [usize],
    /// More unpenalized columns, which are only adjusted for and bring no predictors into the
    /// model.
    pub covariates: &'a [usize],
}

impl<'a> Data<'a> {
    /// Without absorbed effects or kept columns.
    pub(crate) fn plain(x: Values<'a>, weights: &'a [f64]) -> Self {
        let (rows, weights) = (weights.len(), Some(weights));
        Data {
            x,
            rows,
            weights,
            factors: Vec::new(),
            links: None,
            random: None,
            keep: &[],
            covariates: &[],
        }
    }

    pub fn cols(&self) -> usize {
        self.x.cols(self.rows)
    }

    /// The same data for another fit. Values that are in memory are copied to `memory`.
    pub fn again<'b>(&'b self, memory: &'b mut Vec<f64>) -> Result<Data<'b>> {
        let x = match &self.x {
            Values::InMemory(all) => {
                *memory = copied(all)?;
                Values::InMemory(memory)
            }
            Values::OnDemand(given) => Values::OnDemand(given),
        };
        Ok(Data {
            x,
            factors: self.factors.clone(),
            links: self.links.clone(),
            random: self.random.clone(),
            ..*self
        })
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Reason {
    Constant,
    /// The absorbed effects explain it, or it is constant among linked rows.
    Absorbed,
    /// It equals the column at this position, up to shift, scale and sign.
    Repeats(usize),
    /// It lies in the span of earlier columns.
    Dependent,
    /// It lies outside the selected or expanded model, yet in its span.
    Unidentified,
}

/// A column that gets no estimate.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Alias {
    pub column: usize,
    pub reason: Reason,
}

/// The standardized columns that remain. Later steps number them from zero.
pub struct Design<'a> {
    pub values: Values<'a>,
    pub geometry: Geometry,
    /// For each remaining column, its position in the input and its scaling.
    pub positions: Vec<usize>,
    pub scalings: Vec<Scaling>,
    /// The columns that are never penalized, and the covariates among them.
    pub kept: Vec<usize>,
    pub covariates: Vec<usize>,
    pub aliases: Vec<Alias>,
    /// For each alias that repeats a column, its slope on that column in the input's units.
    pub alias_slopes: Vec<f64>,
    /// A QR basis of all the columns, if they are few enough to have been tested for dependence.
    pub basis: Option<Arc<Basis>>,
    /// The rows that count as one, and over which a response is averaged.
    pub pools: Pools,
}

/// The standardized response.
pub struct Response {
    pub values: Vec<f64>,
    pub scaling: Scaling,
    /// The errors' standard deviation, where the family fixes it and the residuals cannot measure
    /// it.
    pub sigma: Option<f64>,
}

impl<'a> Design<'a> {
    pub fn new(data: Data<'a>) -> Result<Self> {
        let weights = data.weights;
        Design::build(data, Vec::new(), weights, &[], true)
    }

    /// A design for a search, whose `instruments` are sorted positions. One may well equal a kept
    /// column, or be a combination of those. So it is set aside only if it repeats another kind of
    /// column.
    pub fn with_instruments(data: Data<'a>, instruments: &[usize]) -> Result<Self> {
        let weights = data.weights;
        Design::build(data, Vec::new(), weights, instruments, false)
    }

    /// The `pools` are of `Data::equal_rows`. They are ignored if they would leave too few rows.
    /// The `weights` take the place of the data's.
    pub fn pooled(
        data: Data<'a>,
        pools: Pools,
        weights: Option<&[f64]>,
        may_fit_all: bool,
    ) -> Result<Self> {
        Design::build(data, pools, weights, &[], may_fit_all)
    }

    /// For a search among sparse models, in which a column that many others add up to could still
    /// be the one with an effect. So it is not set aside.
    pub fn for_search(data: Data<'a>, pools: Pools) -> Result<Self> {
        let weights = data.weights;
        Design::build(data, pools, weights, &[], false)
    }

    fn build(
        data: Data<'a>,
        mut pools: Pools,
        weights: Option<&[f64]>,
        instruments: &[usize],
        may_fit_all: bool,
    ) -> Result<Self> {
        let Data { mut x, rows, factors, links, random, keep, covariates, .. } = data;
        expect_data(rows, x.cols(rows))?;
        let geometry = Geometry::new(rows, weights, &factors, random.as_ref())?;
        let free_rows = geometry.free_rows();
        if free_rows < LEAST_ROWS {
            return Err(Error::TooManyLevels);
        }
        if free_rows < LEAST_ROWS + pools::lost_rows(&pools) {
            pools.clear();
        }
        let (scalings, (fingerprints, mut reasons)) = scale_columns(&mut x, &geometry)?;
        let every = Vec::from_iter(0..scalings.len());
        let all = x.columns(&geometry, &every, &scalings);

        let is_covariate = |j: &usize| covariates.binary_search(j).is_ok();
        let is_kept = |j: &usize| keep.binary_search(j).is_ok() || is_covariate(j);
        // Covariates come first, so that a kept column that they explain is the one set aside.
        let mut order = [covariates, keep].concat();
        let is_instrument = |j: &usize| instruments.binary_search(j).is_ok();
        order.extend((0..all.cols()).filter(|j| !is_kept(j) && !is_instrument(j)));
        order.extend(instruments);
        let mut set_aside = |columns: &mut Vec<usize>, found: Vec<(usize, Reason)>| {
            found.into_iter().for_each(|(j, reason)| reasons[j] = Some(reason));
            columns.retain(|&j| reasons[j].is_none());
        };
        set_aside(&mut order, Vec::new());
        let links =
            Effects::new(links.as_slice(), geometry.roots())?.filter(|links| links.cost > 0);
        if let Some(links) = &links {
            let constant = links::constant(all, links, &order)?;
            set_aside(&mut order, constant);
        }
        let sizes = Vec::from_iter(fingerprints.iter().map(|print| print.map(f64::abs)));
        let repeats = repeats::find(all, &order, &scalings, &sizes)?.into_iter();
        let repeats = repeats.filter(|(j, first)| !is_instrument(j) || !keep.contains(first));
        set_aside(&mut order, repeats.map(|(j, first)| (j, Reason::Repeats(first))).collect());

        // Kept columns have no penalty to choose among them, so they are always tested.
        let distinct = free_rows - pools::lost_rows(&pools);
        let few = may_fit_all
            && 2 * order.len() <= free_rows
            && order.len() + 2 <= distinct
            && has_groups_to_spare(all, &geometry, &order)?;
        let mut tested: Vec<usize> = order.into_iter().filter(|j| few || is_kept(j)).collect();
        if let Some(links) = &links {
            let dependent = links::dependent(all, links, &tested)?;
            set_aside(&mut tested, dependent);
        }
        let mut basis = Basis::with_intercept(geometry.roots(), tested.len())?;
        for j in basis.extend(all, tested, EXACT_DEPENDENCE, usize::MAX)? {
            reasons[j] = Some(Reason::Dependent);
        }

        let positions: Vec<usize> = (0..reasons.len()).filter(|&j| reasons[j].is_none()).collect();
        if positions.iter().all(is_covariate) {
            let is_absorbed = reasons.contains(&Some(Reason::Absorbed));
            return Err(if is_absorbed { Error::ColumnsAbsorbed } else { Error::NoColumns });
        }
        if let Values::InMemory(x) = &mut x {
            for (to, &from) in positions.iter().enumerate().filter(|(to, from)| to != *from) {
                x.copy_within(from * rows..(from + 1) * rows, to * rows);
            }
        }
        basis.renumber(|position| positions.partition_point(|&other| other < position));
        let alias = |(column, reason): (usize, &Option<Reason>)| {
            reason.map(|reason| Alias { column, reason })
        };
        let aliases = Vec::from_iter(reasons.iter().enumerate().filter_map(alias));
        let slope = |&Alias { column, reason }: &Alias| match reason {
            Reason::Repeats(first) => (scalings[column].scale / scalings[first].scale)
                .copysign(dot(&fingerprints[column], &fingerprints[first])),
            _ => f64::NAN,
        };
        let design = Design {
            values: x,
            geometry,
            scalings: positions.iter().map(|&j| scalings[j]).collect(),
            kept: (0..positions.len()).filter(|&j| is_kept(&positions[j])).collect(),
            covariates: (0..positions.len()).filter(|&j| is_covariate(&positions[j])).collect(),
            positions,
            alias_slopes: aliases.iter().map(slope).collect(),
            aliases,
            basis: few.then(|| Arc::new(basis)),
            pools,
        };
        match design.largest_model() {
            limit if design.kept.len() > limit => Err(Error::TooManyKept { limit }),
            _ => Ok(design),
        }
    }

    pub fn rows(&self) -> usize {
        self.roots().len()
    }

    pub fn roots(&self) -> &[f64] {
        self.geometry.roots()
    }

    pub fn free_rows(&self) -> usize {
        self.geometry.free_rows() - pools::lost_rows(&self.pools)
    }

    /// The rows, with each pool counted once.
    pub fn distinct_rows(&self) -> usize {
        self.rows() - pools::lost_rows(&self.pools)
    }

    /// Averages weighted `values` over each pool.
    pub fn pool(&self, values: &mut [f64]) {
        pools::average(&self.pools, self.roots(), values);
    }

    /// The degrees of freedom that the absorbed effects and the covariates leave.
    pub fn spare_rows(&self) -> usize {
        self.free_rows() - self.covariates.len()
    }

    /// The most columns that a lasso may select: the covariates, and one for every two spare rows.
    /// More would leave too few degrees of freedom to estimate σ.
    pub fn largest_support(&self) -> usize {
        self.covariates.len() + self.spare_rows() / 2
    }

    /// Whether there are at least two rows for each column, so that all can be fitted together.
    pub fn has_few_columns(&self) -> bool {
        self.basis.is_some()
    }

    /// Whether some kept column is of interest in itself, and not just a covariate.
    pub fn has_exposures(&self) -> bool {
        self.kept.len() > self.covariates.len()
    }

    pub fn exposures(&self) -> Vec<usize> {
        self.kept.iter().copied().filter(|j| !self.covariates.contains(j)).collect()
    }

    /// The columns that are neither kept nor covariates.
    pub fn penalized(&self) -> Vec<usize> {
        (0..self.cols()).filter(|j| self.kept.binary_search(j).is_err()).collect()
    }

    pub fn cols(&self) -> usize {
        self.positions.len()
    }

    /// The number of columns in the input, including those that were set aside.
    pub fn given_cols(&self) -> usize {
        self.cols() + self.aliases.len()
    }

    pub fn x(&self) -> Columns<'_> {
        self.values.columns(&self.geometry, &self.positions, &self.scalings)
    }

    pub fn largest_model(&self) -> usize {
        largest_model(self.free_rows())
    }

    /// These standardized columns, without the roots of the weights.
    pub fn unweighted(&self, columns: &[usize]) -> Result<Matrix> {
        Ok(self.geometry.weights.unweighted(self.x().select(columns)?))
    }

    /// Multiplies the weights by `factors` and standardizes again. Returns what each column was
    /// divided by. The basis of all the columns is rebuilt if it `has_basis`.
    pub fn reweight(&mut self, factors: &[f64], has_basis: bool) -> Result<Vec<f64>> {
        let (shape, new) = ((self.rows(), self.cols()), self.geometry.reweighted(factors));
        let old = std::mem::replace(&mut self.geometry, new);
        let (positions, scalings) = (&self.positions, &self.scalings);
        let read = |given: &Given, j: usize, target: &mut [f64]| {
            Columns::OnDemand(OnDemand { given, geometry: &old, positions, scalings })
                .read(j, target)
        };
        let stage = Stage::begin("weighting", positions.len());
        let reweight = |_, values: &mut [f64]| {
            divide(values, old.roots());
            match self.geometry.standardize(values, Error::NotConverged)? {
                (scaling, None) => stage.advance(1).map(|()| scaling),
                _ => Err(Error::NotConverged),
            }
        };
        let (changes, mut scales) = (self.values.change(shape, read, reweight), Vec::new());
        for (scaling, change) in self.scalings.iter_mut().zip(changes) {
            let Scaling { centre, scale } = change?;
            scaling.centre += scaling.scale * centre;
            scaling.scale *= scale;
            scales.push(scale);
        }
        if let Some(old) = self.basis.take().filter(|_| has_basis) {
            self.basis = Some(self.rebuilt(&old)?);
        }
        Ok(scales)
    }

    /// A basis of the intercept and these columns, less any that those before it explain.
    pub fn basis_of(&self, columns: &[usize]) -> Result<Basis> {
        let mut basis = Basis::with_intercept(self.roots(), columns.len())?;
        basis.extend(self.x(), columns.iter().copied(), EXACT_DEPENDENCE, usize::MAX)?;
        Ok(basis)
    }

    /// A basis of the same columns as one from before `reweight`.
    pub fn rebuilt(&self, old: &Basis) -> Result<Arc<Basis>> {
        let mut basis = Basis::with_intercept(self.roots(), old.columns().len())?;
        if !basis.extend(self.x(), old.columns().iter().copied(), 0.0, usize::MAX)?.is_empty() {
            return Err(Error::NotConverged);
        }
        Ok(Arc::new(basis))
    }

    /// Moves columns in memory back to their positions in the input, with zeros for those set
    /// aside.
    pub fn restore_positions(&mut self) -> Result<()> {
        let rows = self.rows();
        let Values::InMemory(x) = &mut self.values else { return Ok(()) };
        for (from, &to) in self.positions.iter().enumerate().rev().filter(|(from, to)| from != *to)
        {
            checkpoint()?;
            x.copy_within(from * rows..(from + 1) * rows, to * rows);
        }
        for alias in &self.aliases {
            x[alias.column * rows..][..rows].fill(0.0);
        }
        Ok(())
    }

    /// The remaining column that stands for the input's column at `position`, if any.
    pub fn column_at(&self, position: usize) -> Option<usize> {
        let alias = self.aliases.binary_search_by_key(&position, |alias| alias.column);
        match alias.map(|found| self.aliases[found].reason) {
            Ok(Reason::Repeats(first)) => self.column_at(first),
            _ => self.positions.binary_search(&position).ok(),
        }
    }

    /// The remaining columns that are no covariates, and are in the `window` of the input or stand
    /// for a repeat in it.
    pub fn searched(&self, window: Option<&[usize]>) -> Vec<usize> {
        let mut columns = match window {
            None => Vec::from_iter(0..self.cols()),
            Some(positions) => positions.iter().filter_map(|&one| self.column_at(one)).collect(),
        };
        columns.sort_unstable();
        columns.dedup();
        columns.retain(|j| !self.covariates.contains(j));
        columns
    }

    pub fn response(&self, y: &[f64]) -> Result<Response> {
        assert_eq!(y.len(), self.rows());
        let mut values = y.to_vec();
        let (scaling, reason) = self.geometry.standardize(&mut values, Error::NonFiniteResponse)?;
        self.pool(&mut values);
        match reason {
            Some(Reason::Constant) => Err(Error::ConstantResponse),
            Some(_) => Err(Error::ResponseAbsorbed),
            None => Ok(Response { values, scaling, sigma: None }),
        }
    }
}

/// Whether there are two groups for each of the `columns` that is constant within them, or else
/// those are only a few. More would fit the random intercepts themselves.
fn has_groups_to_spare(x: Columns, geometry: &Geometry, columns: &[usize]) -> Result<bool> {
    let Some(groups) = &geometry.groups else { return Ok(true) };
    let mut between = 0;
    for &j in columns {
        between += usize::from(groups.is_between(&x.column(j)?));
    }
    Ok(between <= (groups.masses.len() / 2).max(largest_model(groups.masses.len()).min(5)))
}

/// The most columns that leave two degrees of freedom for the noise.
pub fn largest_model(rows: usize) -> usize {
    rows.saturating_sub(3)
}

/// Each column's scaling and fingerprint, and the reason if it is constant or absorbed.
type Scaled = (Vec<Scaling>, (Vec<[f64; 2]>, Vec<Option<Reason>>));

/// Standardizes each column, and takes its fingerprint while it is in cache.
fn scale_columns(x: &mut Values, geometry: &Geometry) -> Result<Scaled> {
    let rows = geometry.roots().len();
    let (cols, fingerprinter) = (x.cols(rows), repeats::Fingerprinter::new(rows));
    let stage = Stage::begin("standardizing", cols);
    let scale = |column: usize, values: &mut [f64]| {
        stage.advance(1)?;
        let (scaling, reason) = geometry.standardize(values, Error::NonFiniteColumn { column })?;
        Ok((scaling, (fingerprinter.print(values), reason)))
    };
    x.change((rows, cols), |given, j, target| given.read(j, target), scale).into_iter().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::random;

    #[test]
    fn sets_aside_redundant_columns_with_kept_ones_first() {
        let mut x = random(20, 7, 1);
        for i in 0..20 {
            x[(i, 1)] = if i % 2 == 0 { 0.3 } else { 0.1 + 0.2 };
            x[(i, 2)] = 1.7e9 - 3.0 * x[(i, 0)];
            x[(i, 5)] = x[(i, 0)] + x[(i, 3)];
            x[(i, 6)] = 1e-200 * x[(i, 4)];
        }
        let data = Data {
            x: Values::InMemory(x.data_mut()),
            rows: 20,
            weights: None,
            factors: Vec::new(),
            links: None,
            random: None,
            keep: &[6],
            covariates: &[],
        };
        let design = Design::new(data).unwrap();
        let reasons: Vec<_> = design.aliases.iter().map(|a| (a.column, a.reason)).collect();
        use Reason::*;
        assert_eq!(reasons, [(1, Constant), (2, Repeats(0)), (4, Repeats(6)), (5, Dependent)]);
        assert_eq!((design.positions, design.kept), (vec![0, 3, 6], vec![2]));
    }
}
