//! The products x'V⁻¹x and x'V⁻¹y of the candidate columns, computed when first needed and kept.
//!
//! Candidates are numbered from zero here. A level is a place in the grid of backgrounds.

use std::collections::HashMap;
use std::rc::Rc;

use nalgebra::DMatrix;
use rayon::prelude::*;

use crate::column_test::Partial;
use crate::linalg::{all_products, dot, symmetric_product, Factored, Lanes, Matrix, Shifted, View};
use crate::polygenic::{Background, Kernel, Rotated};
use crate::{Error, Result};

/// A matrix product finds all the columns of X'V⁻¹X in the time that one in this many takes alone.
const PRODUCT_GAIN: usize = 6;
/// How many candidates are whitened at a time.
const BLOCK: usize = 16;
/// With more candidates, the whole matrix would take too much memory.
const MOST_WHOLE: usize = 1500;

/// What all the candidates have under one background.
pub struct Totals {
    pub squares: Vec<f64>,
    pub products: Vec<f64>,
}

pub struct Moments<'a> {
    pub kernel: &'a Kernel,
    pub grid: &'a [Background],
    response: &'a Rotated,
    /// From `Kernel::columns`.
    columns: Matrix,
    /// The degrees of freedom that the intercept, the covariates and absorbed effects leave.
    pub df: f64,
    /// y'V⁻¹y at each level.
    pub response_squares: Vec<f64>,
    totals: Vec<Option<Rc<Totals>>>,
    gram: Vec<HashMap<usize, Rc<[f64]>>>,
    /// The product of two candidates at every level. A candidate's with y is under `usize::MAX`.
    pairs: HashMap<(usize, usize), Lanes>,
    shifted: Shifted,
}

/// The generalized least-squares regression of one candidate, and of y, on some others.
pub struct Adjusted {
    pub partial: Partial,
    /// The square under V⁻¹ of y's residual.
    pub rest: f64,
    /// The coefficients for the candidate in the first column, and for y in the second.
    pub coefficients: DMatrix<f64>,
}

/// Some `columns` of this `size`, and their duals if those differ, such that plain products of the
/// two are those under V⁻¹.
fn whitened(
    kernel: &Kernel,
    factored: &Factored,
    columns: &[f64],
    size: usize,
) -> (Vec<f64>, Option<Vec<f64>>) {
    let duals = || columns.chunks(size).flat_map(|one| kernel.dual(one)).collect();
    let (mut own, mut duals) = (columns.to_vec(), (!kernel.is_of_rows).then(duals));
    duals.iter_mut().chain([&mut own]).for_each(|all: &mut Vec<f64>| factored.whiten_each(all));
    (own, duals)
}

impl<'a> Moments<'a> {
    pub fn new(
        kernel: &'a Kernel,
        grid: &'a [Background],
        response: &'a Rotated,
        columns: Matrix,
        df: f64,
    ) -> Self {
        let ratios = Vec::from_iter(grid.iter().map(|one| one.ratio));
        Moments {
            kernel,
            grid,
            response,
            columns,
            df,
            response_squares: grid.iter().map(|one| kernel.squares(one, response)).collect(),
            totals: vec![None; grid.len()],
            gram: vec![HashMap::new(); grid.len()],
            pairs: HashMap::new(),
            shifted: Shifted::new(&kernel.reduced, &ratios),
        }
    }

    pub fn count(&self) -> usize {
        self.columns.cols()
    }

    pub fn column(&self, j: usize) -> &[f64] {
        self.columns.col(j)
    }

    pub fn into_columns(self) -> Matrix {
        self.columns
    }

    fn weighed(&self, level: usize, j: usize) -> Vec<f64> {
        let dual = self.kernel.dual(self.columns.col(j));
        if level == 0 {
            dual
        } else {
            self.grid[level].factored.solve(&dual)
        }
    }

    pub fn totals(&mut self, level: usize) -> Result<Rc<Totals>> {
        if let Some(totals) = &self.totals[level] {
            return Ok(totals.clone());
        }
        let (kernel, factored, size) =
            (self.kernel, &self.grid[level].factored, self.columns.rows());
        let of_block = |block: &[f64]| {
            let (own, duals) = whitened(kernel, factored, block, size);
            let pairs = own.chunks(size).zip(duals.as_ref().unwrap_or(&own).chunks(size));
            Vec::from_iter(pairs.map(|(own, dual)| dot(own, dual)))
        };
        let blocks = self.columns.data().par_chunks(BLOCK * size).with_min_len(8);
        let totals = Totals {
            squares: blocks.flat_map_iter(of_block).collect(),
            products: all_products(self.columns.view(), &factored.solve(&self.response.values))?,
        };
        Ok(self.totals[level].insert(Rc::new(totals)).clone())
    }

    /// Column `j` of X'V⁻¹X.
    pub fn gram(&mut self, level: usize, j: usize) -> Result<Rc<[f64]>> {
        let (count, known) = (self.count(), &self.gram[level]);
        if let Some(column) = known.get(&j) {
            return Ok(column.clone());
        }
        if count <= MOST_WHOLE && PRODUCT_GAIN * known.len() >= count {
            let (factored, size) = (&self.grid[level].factored, self.columns.rows());
            let (own, duals) = whitened(self.kernel, factored, self.columns.data(), size);
            let duals = View::new(duals.as_ref().unwrap_or(&own), size, count);
            let whole = symmetric_product(1.0, View::new(&own, size, count), duals)?;
            self.gram[level] = (0..count).map(|k| (k, whole.col(k).into())).collect();
        } else {
            let column = all_products(self.columns.view(), &self.weighed(level, j))?;
            self.gram[level].insert(j, column.into());
        }
        Ok(self.gram[level][&j].clone())
    }

    /// For each level, the products among the columns of `model` and y, which comes last.
    pub fn of_model(&mut self, model: &[usize]) -> Vec<DMatrix<f64>> {
        let (size, levels) = (model.len(), 0..self.grid.len());
        let mut all = vec![DMatrix::zeros(size + 1, size + 1); levels.len()];
        levels.clone().for_each(|level| all[level][(size, size)] = self.response_squares[level]);
        for (a, &j) in model.iter().enumerate() {
            let mut solved = None;
            for (b, k) in model[..=a].iter().copied().enumerate().chain([(size, usize::MAX)]) {
                let products = self.pairs.entry((j.min(k), j.max(k))).or_insert_with(|| {
                    let own = solved.get_or_insert_with(|| self.shifted.solve(self.columns.col(j)));
                    match k {
                        usize::MAX => own.products(&self.response.values),
                        _ => own.products(&self.kernel.dual(self.columns.col(k))),
                    }
                });
                for (matrix, product) in all.iter_mut().zip(*products) {
                    (matrix[(a, b)], matrix[(b, a)]) = (product, product);
                }
            }
        }
        all
    }

    /// X'V⁻¹X of the `given` candidates, with each one's ridge on the diagonal.
    pub fn system(&mut self, level: usize, given: &[(usize, f64)]) -> Result<DMatrix<f64>> {
        let mut system = DMatrix::zeros(given.len(), given.len());
        for (a, &(k, ridge)) in given.iter().enumerate() {
            let column = self.gram(level, k)?;
            given.iter().enumerate().for_each(|(b, other)| system[(b, a)] = column[other.0]);
            system[(a, a)] += ridge;
        }
        Ok(system)
    }

    /// Regresses candidate `j` and y on the `given` ones, each under its own ridge. A ridge of
    /// −p/h takes a column's random effect out of the background.
    pub fn adjust(&mut self, level: usize, given: &[(usize, f64)], j: usize) -> Result<Adjusted> {
        let (totals, size) = (self.totals(level)?, given.len());
        let (system, mut right) = (self.system(level, given)?, DMatrix::zeros(size, 2));
        for (a, &(k, _)) in given.iter().enumerate() {
            (right[(a, 0)], right[(a, 1)]) = (self.gram(level, k)?[j], totals.products[k]);
        }
        let coefficients = match size {
            0 => right.clone(),
            _ => system.lu().solve(&right).ok_or(Error::NotInvertible)?,
        };
        let explained = right.transpose() * &coefficients;
        Ok(Adjusted {
            partial: Partial {
                square: totals.squares[j] - explained[(0, 0)],
                product: totals.products[j] - explained[(0, 1)],
            },
            rest: self.response_squares[level] - explained[(1, 1)],
            coefficients,
        })
    }
}
