//! The inner products of one regression on one training set, divided by the sum of its weights.
//!
//! They come from the training set's cache if it has one, and from the rows otherwise.

use std::borrow::Cow;

use super::solver::Quadratic;
use super::training::Training;
use crate::linalg::{add_columns, dot, scale, threaded_products, Lookup};
use crate::standardize::{Columns, Gathered};
use crate::Result;

/// What a lasso predicts.
#[derive(Clone, Copy)]
pub enum Target<'a> {
    Response(&'a [f64]),
    /// A column, from the others.
    Column(usize),
    /// The `values` of a combination of some `columns`, from the others.
    Combination {
        values: &'a [f64],
        columns: &'a [usize],
    },
}

impl<'a> Target<'a> {
    pub fn values(self, x: Columns<'a>) -> Result<Cow<'a, [f64]>> {
        match self {
            Target::Response(values) | Target::Combination { values, .. } => Ok(values.into()),
            Target::Column(j) => x.column(j),
        }
    }

    /// The columns that it is made of, and which may not predict it.
    pub fn parts(&self) -> &[usize] {
        match self {
            Target::Response(_) => &[],
            Target::Column(j) => std::slice::from_ref(j),
            Target::Combination { columns, .. } => columns,
        }
    }
}

pub struct Products<'a> {
    /// Without a cache, `fetch` must first make the working set's columns available here.
    pub x: Gathered<'a>,
    pub training: &'a Training,
    /// The response, centred, on the held-out rows.
    held_out_response: Vec<f64>,
    /// Without a cache: the response, restricted to the training rows. With one: its product
    /// with every column.
    response: Vec<f64>,
    /// Without a cache: the residual at the last `gradient`, on training and held-out rows.
    residual: Vec<f64>,
    held_out_residual: Vec<f64>,
}

impl<'a> Products<'a> {
    pub fn new(x: Columns<'a>, training: &'a Training, target: Target) -> Result<Self> {
        let (response, held_out_response) = match (&training.cache, target) {
            (Some(cache), Target::Column(j)) => {
                (cache.gram.col(j).to_vec(), cache.held_out.col(j).to_vec())
            }
            _ => {
                let mut response = target.values(x)?.to_vec();
                let held_out_response = training.restrict(&mut response);
                if training.cache.is_some() {
                    response = x.products(&response)?;
                    scale(&mut response, 1.0 / training.mass);
                }
                (response, held_out_response)
            }
        };
        let (residual, held_out_residual) = (Vec::new(), Vec::new());
        Ok(Products {
            x: x.gather(&[])?,
            training,
            held_out_response,
            response,
            residual,
            held_out_residual,
        })
    }

    /// Makes these lists of columns the working set.
    pub fn fetch(&mut self, lists: &[&[usize]]) -> Result<()> {
        self.x.fetch(if self.training.cache.is_some() { &[] } else { lists })
    }

    /// The `gradient` of every column.
    pub fn whole_gradient(&mut self, active: &[usize], beta: &[f64]) -> Result<Vec<f64>> {
        if self.training.cache.is_some() {
            return Ok(self.gradient(active, beta, &Vec::from_iter(0..self.x.all.cols())));
        }
        self.gradient(active, beta, &[]);
        let mut gradient = self.x.all.products(&self.residual)?;
        scale(&mut gradient, 1.0 / self.training.mass);
        Ok(gradient)
    }

    /// The mean squared residual of the fit last passed to `gradient`, for a standardized target.
    pub fn mean_square(&self, active: &[usize], beta: &[f64]) -> f64 {
        let Some(gram) = self.training.gram() else {
            return dot(&self.residual, &self.residual) / self.training.mass;
        };
        let mut fitted = vec![0.0; gram.rows()];
        add_columns(&mut fitted, 1.0, gram.view(), active, beta);
        let gains = active.iter().zip(beta).map(|(&j, b)| b * (2.0 * self.response[j] - fitted[j]));
        (1.0 - gains.sum::<f64>()).max(f64::EPSILON)
    }

    /// The residual at the last `gradient`, zero on held-out rows. Empty with a cache.
    pub fn residual(&self) -> &[f64] {
        &self.residual
    }

    /// The prediction errors on the held-out rows, for the fit last passed to `gradient`.
    pub fn held_out_errors(&self, active: &[usize], beta: &[f64]) -> Vec<f64> {
        let mut errors = self.held_out_response.clone();
        match &self.training.cache {
            Some(cache) => add_columns(&mut errors, -1.0, cache.held_out.view(), active, beta),
            None => crate::linalg::add_scaled(&mut errors, 1.0, &self.held_out_residual),
        }
        errors
    }
}

impl Quadratic for Products<'_> {
    fn rows(&self) -> usize {
        self.x.height()
    }

    fn with_response(&self, j: usize) -> f64 {
        match self.training.cache {
            Some(_) => self.response[j],
            None => dot(self.x.col(j), &self.response) / self.training.mass,
        }
    }

    fn between(&self, new: &[usize], columns: &[usize]) -> Vec<f64> {
        if let Some(gram) = self.training.gram() {
            let mut products = Vec::with_capacity(new.len() * columns.len());
            new.iter().for_each(|&j| products.extend(columns.iter().map(|&k| gram.col(j)[k])));
            return products;
        }
        let mut restricted = Vec::with_capacity(new.len() * self.x.height());
        for &j in new {
            let start = restricted.len();
            restricted.extend_from_slice(self.x.col(j));
            self.training.restrict(&mut restricted[start..]);
        }
        let mut products = threaded_products(&self.x, columns, &restricted);
        scale(&mut products, 1.0 / self.training.mass);
        products
    }

    fn gradient(&mut self, active: &[usize], beta: &[f64], columns: &[usize]) -> Vec<f64> {
        if let Some(gram) = self.training.gram() {
            let mut all = self.response.clone();
            add_columns(&mut all, -1.0, gram.view(), active, beta);
            return columns.iter().map(|&j| all[j]).collect();
        }
        self.residual.clone_from(&self.response);
        add_columns(&mut self.residual, -1.0, &self.x, active, beta);
        self.held_out_residual = self.training.restrict(&mut self.residual);
        let mut gradient = threaded_products(&self.x, columns, &self.residual);
        scale(&mut gradient, 1.0 / self.training.mass);
        gradient
    }
}
