//! The rows that a lasso is fitted to: all of them, or those outside a fold.

use rayon::prelude::*;

use crate::linalg::{add_gram, add_scaled, dot, gram, Matrix, Readable, View};
use crate::standardize::Columns;
use crate::task::checkpoint;
use crate::Result;

/// The Gram matrix of a training set, centred on its rows and divided by the sum of their weights.
pub struct Cache {
    pub gram: Matrix,
    /// The held-out rows of x, centred by the training means.
    pub held_out: Matrix,
}

pub struct Training {
    pub held_out: Vec<usize>,
    /// The square roots of the held-out rows' weights.
    pub held_out_roots: Vec<f64>,
    /// The square roots of the weights, with zero for held-out rows.
    intercept: Vec<f64>,
    /// The sum of the training rows' weights.
    pub mass: f64,
    pub cache: Option<Cache>,
}

impl Training {
    fn without(held_out: Vec<usize>, roots: &[f64]) -> Self {
        let mut intercept = roots.to_vec();
        let held_out_roots = held_out.iter().map(|&i| std::mem::take(&mut intercept[i])).collect();
        let mass = dot(&intercept, &intercept);
        Training { held_out, held_out_roots, intercept, mass, cache: None }
    }

    pub fn full(x: Columns, roots: &[f64], cached: bool) -> Result<Self> {
        let mut training = Training::without(Vec::new(), roots);
        if cached {
            let gram = gram(1.0 / training.mass, x.whole(&mut Vec::new())?)?;
            training.cache = Some(Cache { gram, held_out: Matrix::zeros(0, x.cols())? });
        }
        Ok(training)
    }

    pub fn gram(&self) -> Option<&Matrix> {
        self.cache.as_ref().map(|cache| &cache.gram)
    }

    /// Centres `vector` on the training rows and zeroes the others, whose centred values it
    /// returns. Its product with a full column is then its product with the training column.
    pub fn restrict(&self, vector: &mut [f64]) -> Vec<f64> {
        if self.held_out.is_empty() {
            return Vec::new();
        }
        let mean = dot(vector, &self.intercept) / self.mass;
        add_scaled(vector, -mean, &self.intercept);
        let held_out = self.held_out.iter().zip(&self.held_out_roots);
        held_out.map(|(&i, root)| std::mem::take(&mut vector[i]) - mean * root).collect()
    }

    /// Downdates the full data's Gram matrix, which costs only a product over the held-out rows.
    fn cache_from(&mut self, x: View, full_gram: &Matrix) -> Result<()> {
        let mut held_out = Matrix::zeros(self.held_out.len(), x.cols())?;
        let mut means = vec![0.0; x.cols()];
        for (j, mean) in means.iter_mut().enumerate() {
            checkpoint()?;
            for (entry, &i) in held_out.col_mut(j).iter_mut().zip(&self.held_out) {
                *entry = x.at(i, j);
            }
            // The full column sums to zero.
            *mean = -dot(held_out.col(j), &self.held_out_roots) / self.mass;
        }
        let mut gram = Matrix::zeros(x.cols(), x.cols())?;
        add_scaled(gram.data_mut(), x.rows() as f64 / self.mass, full_gram.data());
        add_gram(-1.0 / self.mass, held_out.view(), gram.data_mut())?;
        for (j, mean) in means.iter().enumerate() {
            add_scaled(gram.col_mut(j), -mean, &means);
            add_scaled(held_out.col_mut(j), -mean, &self.held_out_roots);
        }
        self.cache = Some(Cache { gram, held_out });
        Ok(())
    }
}

pub fn training_sets(
    x: Columns,
    roots: &[f64],
    fold_of_row: &[usize],
    count: usize,
    full_gram: Option<&Matrix>,
) -> Result<Vec<Training>> {
    let training_set = |fold| {
        let held_out = (0..x.rows()).filter(|&i| fold_of_row[i] == fold).collect();
        let mut training = Training::without(held_out, roots);
        if let Some(full_gram) = full_gram {
            training.cache_from(x.whole(&mut Vec::new())?, full_gram)?;
        }
        Ok(training)
    };
    (0..count).into_par_iter().map(training_set).collect()
}
