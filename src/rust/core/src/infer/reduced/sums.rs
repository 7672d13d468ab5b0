//! The tests of a group, from its scores a block at a time.

use crate::infer::chi_square::upper_tail;
use crate::infer::wbs::{chi_square_terms, standardized};
use crate::infer::{Inference, Wbs};
use crate::linalg::{add_gram, add_rounded_outer_products, gram, norm, repays_rounding, Matrix};
use crate::Result;

pub struct GroupTest {
    /// NaN if no column has a score. If one column is decisive, the p-value is the bound 1.
    pub wbs: Wbs,
    /// The t statistic of each column that has a score.
    pub t_statistics: Vec<f64>,
    pub df: f64,
}

pub struct Sums {
    pub size: usize,
    df: f64,
    squares: f64,
    t_statistics: Vec<f64>,
    /// A matrix with the non-zero eigenvalues of the statistics' covariance.
    products: Option<Matrix>,
    decisive: f64,
    /// Whether the products may be in single precision, which moves a p-value in its sixth digit.
    may_round: bool,
}

impl Sums {
    pub fn new(inference: Inference, group: &[usize]) -> Self {
        let (size, df) = (group.len(), inference.df_of(group));
        let decisive = f64::INFINITY;
        let may_round =
            inference.w.implied.is_some() && repays_rounding(inference.term_count(), size);
        Sums {
            size,
            df,
            squares: 0.0,
            t_statistics: Vec::new(),
            products: None,
            decisive,
            may_round,
        }
    }

    /// A column with |t| above `decisive` makes the group significant alone. The test of W_bs is
    /// then skipped, since its eigenvalues are the costly part.
    pub fn settled_at(self, decisive: f64) -> Self {
        Sums { decisive, ..self }
    }

    fn is_settled(&self) -> bool {
        self.decisive.is_finite() && self.t_statistics.iter().any(|t| t.abs() > self.decisive)
    }

    /// Under the null, each statistic varies as the product of its `terms` with independent errors.
    pub fn add(&mut self, terms: Matrix, statistics: &[f64]) -> Result<()> {
        for (k, statistic) in statistics.iter().enumerate() {
            let length = norm(terms.col(k));
            self.squares += statistic * statistic;
            self.t_statistics.extend((length > 0.0).then(|| statistic / length));
        }
        if self.is_settled() {
            return Ok(());
        }
        let is_whole = terms.cols() == self.size && self.size < terms.rows();
        match &mut self.products {
            Some(products) if self.may_round => {
                let weights = Vec::from_iter((0..terms.cols()).map(|k| (k, 1.0)));
                add_rounded_outer_products(terms.view(), &weights, products.data_mut())?;
            }
            Some(products) => add_gram(1.0, terms.t(), products.data_mut())?,
            None if is_whole => self.products = Some(gram(1.0, terms.view())?),
            None => self.products = Some(gram(1.0, terms.t())?),
        }
        Ok(())
    }

    pub fn test(self) -> Result<GroupTest> {
        let bound = self.is_settled().then_some(1.0);
        let Sums { squares, t_statistics, df, .. } = self;
        let Some(products) = self.products.filter(|_| !t_statistics.is_empty() && bound.is_none())
        else {
            return Ok(GroupTest {
                wbs: Wbs { statistic: f64::NAN, p_value: bound },
                t_statistics,
                df,
            });
        };
        let statistic = standardized(squares, &products);
        let p_value = match df.is_finite() {
            true => upper_tail(&chi_square_terms(products, -squares / df, df)?, 0.0),
            false => upper_tail(&chi_square_terms(products, 0.0, 0.0)?, squares),
        };
        Ok(GroupTest { wbs: Wbs { statistic, p_value: Some(p_value) }, t_statistics, df })
    }
}
