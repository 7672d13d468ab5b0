//! The scores V⁻¹x of many columns. For one h, V⁻¹ as a matrix is quicker than the kernel's
//! reduction.

use rayon::prelude::*;

use super::stretches::Stretch;
use crate::column_test::Partial;
use crate::linalg::{add_scaled, all_products, dot, multiply, multiply_add, ridge_inverse};
use crate::linalg::{room_in, scale, symmetric_product, Matrix, Operator, Readable, View};
use crate::polygenic::Predictors;
use crate::Result;

/// The most columns whose scores one thread finds together.
const BLOCK: usize = 1024;
/// Under a larger h, taking columns out of V⁻¹ would magnify the rounding of their scores.
const MOST_UPDATED_RATIO: f64 = 30.0;

/// Some standardized columns `x`, with their sums and y'V⁻¹y under the V of each.
pub struct Block<'a> {
    pub columns: &'a [usize],
    pub x: View<'a>,
    /// V⁻¹x. It may be absent unless it was asked for.
    pub scores: Option<View<'a>>,
    pub partials: Vec<Partial>,
    pub squares: Vec<f64>,
}

pub struct Scores<'a> {
    pub predictors: &'a Predictors<'a>,
    /// As `Predictors::kernel` has it.
    kernel: &'a Matrix,
    pub ratio: f64,
    /// Its residual on the covariates, and V⁻¹ times that.
    pub y: &'a [f64],
    pub errors: Vec<f64>,
    source: Source,
}

enum Source {
    /// Without a background, a score is the column's residual on the covariates.
    Plain,
    /// It takes a column to its score.
    Operator(Operator),
    /// The score of each column, if they are no more than the rows.
    Stored(Matrix),
}

impl<'a> Scores<'a> {
    pub fn new(
        predictors: &'a Predictors,
        kernel: &'a Matrix,
        ratio: f64,
        y: &'a [f64],
    ) -> Result<Self> {
        if ratio == 0.0 {
            return Ok(Scores {
                predictors,
                kernel,
                ratio,
                y,
                errors: y.to_vec(),
                source: Source::Plain,
            });
        }
        let mut scaled = kernel.view().to_matrix()?;
        scale(scaled.data_mut(), ratio);
        let (mut inverse, q) = (ridge_inverse(1.0, scaled, 1.0)?, predictors.fixed.q());
        let errors = predictors.precision(ratio, y, |right| all_products(inverse.view(), right))?;
        let source = if predictors.are_wide() {
            multiply_add(-1.0, q, q.t(), inverse.data_mut())?;
            Source::Operator(predictors.x.operator(inverse)?)
        } else {
            let x = predictors.adjusted(&Vec::from_iter(0..predictors.x.cols()))?;
            Source::Stored(multiply(x.view(), inverse.view())?)
        };
        Ok(Scores { predictors, kernel, ratio, y, errors, source })
    }

    /// The variance of one column's background effect, over σ².
    fn share(&self) -> f64 {
        self.ratio / self.predictors.x.cols() as f64
    }

    /// Writes the scores of the `block` of these `columns`.
    fn write(&self, columns: &[usize], block: View, out: &mut [f64]) -> Result<()> {
        let mut each = out.chunks_mut(block.rows()).zip(columns).enumerate();
        match &self.source {
            Source::Operator(operator) => return operator.apply(columns, block, out),
            Source::Stored(all) => each.try_for_each(|(_, (out, &j))| all.view().read(j, out))?,
            Source::Plain => each.for_each(|(k, (out, _))| {
                out.copy_from_slice(&self.predictors.fixed.residual(block.col(k)))
            }),
        }
        Ok(())
    }

    /// Gives `test` the `columns` in blocks. Each one's own effect `may_leave` the background.
    pub fn under_all<T: Send>(
        &self,
        columns: &[usize],
        may_leave: bool,
        test: impl Fn(Block) -> Result<Vec<T>> + Sync,
    ) -> Result<Vec<T>> {
        let whole = dot(self.y, &self.errors);
        let of_block = |scratch: &mut Vec<f64>, columns: &[usize]| {
            let x = self.predictors.x.select(columns)?;
            let (scores, mut squares) =
                (room_in(scratch, x.data().len())?, vec![whole; columns.len()]);
            self.write(columns, x.view(), scores)?;
            let mut partials = Vec::with_capacity(columns.len());
            for (k, score) in scores.chunks_mut(x.rows()).enumerate() {
                let (square, product) = (dot(score, x.col(k)), dot(score, self.y));
                // This is the formula of Sherman and Morrison.
                let share = if may_leave { self.share() } else { 0.0 };
                let factor = 1.0 / (1.0 - share * square).max(1e-6);
                squares[k] += share * factor * product * product;
                partials.push(Partial { square: factor * square, product: factor * product });
                scale(score, factor);
            }
            let scores = Some(View::new(scores, x.rows(), x.cols()));
            test(Block { columns, x: x.view(), scores, partials, squares })
        };
        let blocks = columns.par_chunks(BLOCK).map_init(Vec::new, of_block);
        Ok(blocks.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }

    /// The same for the tested columns of a `stretch`, with the whole of it out of the background.
    pub fn under_all_but<T: Send>(
        &self,
        Stretch { left_out, tested }: &Stretch,
        needs_scores: bool,
        test: impl Fn(Block) -> Result<Vec<T>> + Sync,
    ) -> Result<Vec<T>> {
        let (predictors, columns) = (self.predictors, &left_out[tested.clone()]);
        if predictors.are_wide()
            && (left_out.len() > self.y.len() || self.ratio > MOST_UPDATED_RATIO)
        {
            let mut rest = predictors.row_products(left_out, 1.0 / predictors.x.cols() as f64)?;
            scale(rest.data_mut(), -1.0);
            add_scaled(rest.data_mut(), 1.0, self.kernel.data());
            return Scores::new(predictors, &rest, self.ratio, self.y)?
                .under_all(columns, false, test);
        }
        // Woodbury's identity is quicker for a few columns.
        let (x, ridge) = (predictors.x.select(left_out)?, 1.0 / self.share());
        let mut scores = Matrix::zeros(x.rows(), x.cols())?;
        self.write(left_out, x.view(), scores.data_mut())?;
        let system = symmetric_product(-1.0, x.view(), scores.view())?;
        let inverse = ridge_inverse(ridge, system.view().to_matrix()?, ridge)?;
        let products = all_products(scores.view(), self.y)?;
        let mixed = all_products(inverse.view(), &products)?;
        let partial =
            |k: usize| Partial { square: -dot(system.col(k), inverse.col(k)), product: mixed[k] };
        let of_tested = inverse.view().col_range(tested.clone());
        let scores = needs_scores.then(|| multiply(scores.view(), of_tested)).transpose()?;
        test(Block {
            columns,
            x: x.view().col_range(tested.clone()),
            scores: scores.as_ref().map(Matrix::view),
            partials: tested.clone().map(partial).collect(),
            squares: vec![
                dot(self.y, &self.errors) + dot(&mixed, &products) / ridge;
                columns.len()
            ],
        })
    }
}
