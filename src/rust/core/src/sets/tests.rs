//! The search's algebra and its sampler, against dense matrices and a sum over all models.

use nalgebra::{DMatrix, DVector};

use super::moments::Moments;
use super::regression::SweptRegression;
use super::sampler::ModelPrior;
use crate::linalg::testing::{dense, random};
use crate::linalg::Readable;
use crate::polygenic::{Kernel, Predictors};
use crate::standardize::Design;
use crate::tuning::{NO_BACKGROUND_WEIGHT, SLAB_VARIANCES};
use crate::{Data, Values};

/// The residuals on the covariate, which is the last column, of the others and of y.
struct DenseModel {
    x: DMatrix<f64>,
    y: DVector<f64>,
}

impl DenseModel {
    /// Under a background of this `ratio`, without these columns.
    fn precision(&self, ratio: f64, without: &[usize]) -> DMatrix<f64> {
        let kept = self.x.clone().remove_columns_at(without);
        let share = ratio / (self.x.ncols() + 1) as f64;
        let rows = self.y.len();
        (DMatrix::identity(rows, rows) + share * &kept * kept.transpose()).try_inverse().unwrap()
    }

    /// The matrix M for which y'My is the residual sum of squares of a ridge regression on `model`.
    fn operator(&self, precision: DMatrix<f64>, model: &[usize], ridge: f64) -> DMatrix<f64> {
        let weighed = &precision * self.x.select_columns(model);
        let size = model.len();
        let system = self.x.select_columns(model).transpose() * &weighed
            + ridge * DMatrix::identity(size, size);
        precision - &weighed * system.try_inverse().unwrap() * weighed.transpose()
    }
}

fn with_moments(rows: usize, cols: usize, check: impl Fn(&mut Moments, &DenseModel)) {
    let mut x = random(rows, cols + 1, 1);
    (0..rows).for_each(|i| x[(i, 1)] = x[(i, 0)] + 0.25 * x[(i, 1)]);
    let noise = random(rows, 1, 2);
    let y = Vec::from_iter((0..rows).map(|i| 1.5 * x[(i, 0)] + 0.7 * x[(i, 3)] + noise[(i, 0)]));
    let (values, covariates) = (Values::InMemory(x.data_mut()), &[cols]);
    let data = Data {
        x: values,
        rows,
        weights: None,
        factors: Vec::new(),
        links: None,
        random: None,
        keep: &[],
        covariates,
    };
    let design = Design::for_search(data, Vec::new()).unwrap();
    let (predictors, all) = (Predictors::new(&design).unwrap(), Vec::from_iter(0..cols));
    let covariate = dense(&design.x().select(covariates).unwrap());
    let adjust = DMatrix::identity(rows, rows) - &covariate * covariate.transpose() / rows as f64;
    let y = &adjust * DVector::from(design.response(&y).unwrap().values);
    let expected = DenseModel { x: adjust * dense(&design.x().select(&all).unwrap()), y };

    let kernel = Kernel::new(&predictors, usize::MAX).unwrap();
    let (grid, y) = (kernel.grid(rows as f64, rows as f64), expected.y.as_slice());
    let last = grid.last().unwrap();
    let weighed = DVector::from(kernel.precision(last, &predictors, y).unwrap());
    assert!((weighed - expected.precision(last.ratio, &[]) * &expected.y).amax() < 1e-9);
    let (response, columns) =
        (kernel.response(&predictors, y).unwrap(), kernel.columns(&predictors, &all).unwrap());
    check(&mut Moments::new(&kernel, &grid, &response, columns, rows as f64 - 2.0), &expected);
}

#[test]
fn sweeps_and_partial_regressions_equal_dense_algebra_on_wide_and_tall_data() {
    for (rows, cols) in [(30, 70), (60, 20)] {
        with_moments(rows, cols, |moments, data| {
            let (level, x) = (3, data.x.column(7));
            let ratio = moments.grid[level].ratio;
            let mut regression = SweptRegression::new(moments, level, 0.4, &[1, 5, 0, 9]).unwrap();
            regression.remove(5);
            regression.add(moments, 3).unwrap();
            let operator = data.operator(data.precision(ratio, &[]), &[1, 0, 9, 3], 0.4);
            let sums = |m: &DMatrix<f64>| {
                [x.dot(&(m * x)), x.dot(&(m * &data.y)), data.y.dot(&(m * &data.y))]
            };
            let are_near =
                |a: [f64; 3], b: [f64; 3]| a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-8);
            assert!(are_near(
                [regression.partial(7).square, regression.partial(7).product, regression.rest],
                sums(&operator)
            ));

            let swap = regression.swaps(7).find(|swap| swap.column == 0).unwrap();
            let [own, product, rest] =
                sums(&data.operator(data.precision(ratio, &[]), &[1, 9, 3], 0.4));
            assert!((swap.rest - (rest - product * product / own)).abs() < 1e-8);

            let out = -((cols + 1) as f64) / ratio;
            let found = moments.adjust(level, &[(1, 0.0), (7, out), (8, out)], 7).unwrap();
            let operator = data.operator(data.precision(ratio, &[7, 8]), &[1], 0.0);
            assert!(are_near(
                [found.partial.square, found.partial.product, found.rest],
                sums(&operator)
            ));
        });
    }
}

#[test]
fn the_sampler_gives_the_probabilities_of_a_sum_over_all_models() {
    let (rows, cols) = (36, 6);
    with_moments(rows, cols, |moments, data| {
        let (mut sums, mut total) = (vec![0.0; cols], 0.0);
        for (level, background) in moments.grid.iter().enumerate() {
            let precision = data.precision(background.ratio, &[]);
            let prior = precision.determinant().sqrt()
                * if level == 0 { NO_BACKGROUND_WEIGHT } else { 1.0 };
            for (bits, variance) in
                (0..1 << cols).flat_map(|bits| SLAB_VARIANCES.map(|one| (bits, one)))
            {
                let model = Vec::from_iter((0..cols).filter(|j| bits >> j & 1 == 1));
                let (size, ridge) = (model.len(), rows as f64 / variance);
                let ways: f64 = (0..size).map(|k| (cols - k) as f64 / (k + 1) as f64).product();
                let cost = |&j: &usize| {
                    (1.0 + data.x.column(j).dot(&(&precision * data.x.column(j))) / ridge).sqrt()
                };
                let rest = data.y.dot(&(data.operator(precision.clone(), &model, ridge) * &data.y));
                let weight = prior * (rest / rows as f64).powf(-moments.df / 2.0)
                    / (((size + 1) * (size + 2)) as f64
                        * ways
                        * model.iter().map(cost).product::<f64>());
                total += weight;
                model.iter().for_each(|&j| sums[j] += weight);
            }
        }
        let posterior = ModelPrior::new(cols, rows as f64).sample(moments).unwrap();
        assert!(sums.iter().any(|sum| (0.2..0.8).contains(&(sum / total))));
        for (found, sum) in posterior.inclusion.iter().zip(sums) {
            assert!((found - sum / total).abs() < 0.06, "{found} for {}", sum / total);
        }
    });
}
