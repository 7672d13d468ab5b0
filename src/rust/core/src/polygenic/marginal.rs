//! Each column alone in the mixed model, with h as it is without that column (EMMAX: Kang et al.,
//! 2010).
//!
//! A column's score is V⁻¹x. Its own chromosome may be left out of V, since the background would
//! otherwise absorb a part of its effect (Yang et al., 2014).

use std::collections::{BTreeMap, HashMap};

use rayon::prelude::*;

use super::{Kernel, Predictors, Reml};
use crate::column_test::Partial;
use crate::linalg::{add_scaled, all_products, divide, dot, multiply, multiply_add, norm};
use crate::linalg::{ridge_inverse, room_in, scale, Matrix, Operator, Readable, View};
use crate::noise::{NullInputs, NullModel, NullModels};
use crate::standardize::Design;
use crate::task::Stage;
use crate::{CovarianceRoot, Data, Error, Labels, Observations, Result};

/// The most columns whose scores one thread finds together.
const BLOCK: usize = 1024;
/// Under a larger h, taking a chromosome out of V⁻¹ would magnify the rounding of its scores.
const MOST_UPDATED_RATIO: f64 = 30.0;

pub struct MarginalSettings {
    /// h, if its estimate is known.
    pub ratio: Option<f64>,
    /// A label for each column of the input, or empty to leave nothing out.
    pub chromosomes: Labels,
    /// For two classes. Each response takes the place of their `y`.
    pub observations: Option<Observations>,
    /// For each response, the positions of the columns to test, if not all. They are then left out
    /// of the background, in the place of a chromosome.
    pub windows: Option<Vec<Vec<usize>>>,
}

/// For each column of the input or of the window, in its units. A covariate, or a column that does not vary beside
/// them, has NaN.
pub struct MarginalTests {
    pub estimates: Vec<f64>,
    pub standard_errors: Vec<f64>,
    pub df: f64,
}

/// Tests each response. Whatever depends on x alone is done once.
pub fn marginal_tests(
    data: Data,
    responses: &[&[f64]],
    settings: &MarginalSettings,
) -> Result<Vec<Result<MarginalTests>>> {
    let design = &Design::for_search(data, Vec::new())?;
    let (predictors, all) = (&Predictors::new(design)?, Vec::from_iter(0..design.cols()));
    let matrix = &predictors.kernel(&all)?;
    let reduce = || Kernel::of(predictors, matrix.view().to_matrix()?, all);
    let kernel = settings.ratio.is_none().then(reduce).transpose()?;
    let windows = |k: usize| settings.windows.as_ref().map(|each| &each[k][..]);
    let count = (0..responses.len()).map(|k| windows(k).map_or(design.cols(), <[usize]>::len));
    let stage = &Stage::begin("marginal tests", count.sum());
    let shared = Shared { design, predictors, matrix, kernel, settings, stage };
    let each = responses.par_iter().enumerate();
    each.map(|(k, y)| Error::unless_fatal(shared.tests(y, windows(k)))).collect()
}

struct Shared<'a> {
    design: &'a Design<'a>,
    predictors: &'a Predictors<'a>,
    /// As `Predictors::kernel` has it, and its reduction if h is to be estimated.
    matrix: &'a Matrix,
    kernel: Option<Kernel>,
    settings: &'a MarginalSettings,
    stage: &'a Stage,
}

impl Shared<'_> {
    fn tests(&self, given: &[f64], window: Option<&[usize]>) -> Result<MarginalTests> {
        let Shared { design, predictors, matrix, settings, stage, .. } = *self;
        let (response, searched) = (design.response(given)?, design.searched(window));
        if searched.is_empty() {
            return Err(Error::EmptyWindow);
        }
        let (y, df) =
            (&predictors.fixed.residual(&response.values), design.spare_rows() as f64 - 1.0);
        let ratio = match &self.kernel {
            Some(kernel) => {
                let response = &kernel.response(predictors, y)?;
                Reml { kernel, response, df: kernel.varying_df(response, df) }.best_ratio()
            }
            None => settings.ratio.unwrap_or_default(),
        };
        let observations =
            settings.observations.clone().map(|all| Observations { y: given.to_vec(), ..all });
        let likelihood = observations.as_ref().map(Observations::likelihood).transpose()?;
        let root = &CovarianceRoot::default();
        let null = likelihood.as_deref().zip(observations.as_ref()).map(|(likelihood, all)| {
            let family = (likelihood, all.dispersions);
            NullModels::new(NullInputs::of_design(design, &design.covariates, family, root)?)
                .without(&[])
        });
        let null = null.transpose()?;
        let tester =
            Tester { predictors, roots: design.roots(), y, df, null: null.as_deref(), stage };

        let mut groups = BTreeMap::<_, Vec<usize>>::new();
        for j in searched {
            let chromosome = settings.chromosomes.get(design.positions[j]);
            groups.entry(window.map(|_| &0).or(chromosome)).or_default().push(j);
        }
        let (whole, mut found) = (Precision::new(predictors, matrix, ratio, y)?, HashMap::new());
        for (left_out, columns) in groups {
            let pairs = match left_out.is_none() || ratio == 0.0 {
                true => tester.under(&whole, &columns)?,
                false => tester.outside_background(&whole, matrix, ratio, &columns)?,
            };
            found.extend(columns.into_iter().zip(pairs));
        }
        let unit = if null.is_some() { 1.0 } else { response.scaling.scale };
        let at = |position: usize| {
            let Some((j, [estimate, error])) =
                design.column_at(position).and_then(|j| Some((j, *found.get(&j)?)))
            else {
                return (f64::NAN, f64::NAN);
            };
            let alias = design.aliases.binary_search_by_key(&position, |alias| alias.column);
            let slope = alias.map_or(1.0, |place| design.alias_slopes[place]);
            let unit = unit / (design.scalings[j].scale * slope);
            (estimate * unit, error * unit.abs())
        };
        let (estimates, standard_errors) = match window {
            Some(positions) => positions.iter().copied().map(at).unzip(),
            None => (0..design.given_cols()).map(at).unzip(),
        };
        Ok(MarginalTests {
            estimates,
            standard_errors,
            df: if null.is_some() { f64::INFINITY } else { df - 1.0 },
        })
    }
}

/// V⁻¹ as a matrix, which for one h and every column is quicker than the kernel's reduction.
struct Precision {
    scores: PrecisionScores,
    /// y'V⁻¹y
    squares: f64,
}

enum PrecisionScores {
    /// It takes a column to its score.
    Operator(Operator),
    /// The score of each column, if they are no more than the rows.
    Stored(Matrix),
}

impl Precision {
    /// `kernel` is as `Predictors::kernel` has it.
    fn new(predictors: &Predictors, kernel: &Matrix, ratio: f64, y: &[f64]) -> Result<Self> {
        let mut scaled = kernel.view().to_matrix()?;
        scale(scaled.data_mut(), ratio);
        let (mut inverse, q) = (ridge_inverse(1.0, scaled, 1.0)?, predictors.fixed.q());
        let solve = |right: &[f64]| all_products(inverse.view(), right);
        let squares = dot(y, &predictors.precision(ratio, y, solve)?);
        let scores = if predictors.are_wide() {
            multiply_add(-1.0, q, q.t(), inverse.data_mut())?;
            PrecisionScores::Operator(predictors.x.operator(inverse)?)
        } else {
            let x = predictors.adjusted(&Vec::from_iter(0..predictors.x.cols()))?;
            PrecisionScores::Stored(multiply(x.view(), inverse.view())?)
        };
        Ok(Precision { scores, squares })
    }

    /// Writes the scores of the `block` of these `columns`.
    fn write(&self, columns: &[usize], block: View, out: &mut [f64]) -> Result<()> {
        match &self.scores {
            PrecisionScores::Operator(operator) => operator.apply(columns, block, out),
            PrecisionScores::Stored(all) => {
                let mut each = out.chunks_mut(block.rows()).zip(columns);
                each.try_for_each(|(out, &j)| all.view().read(j, out))
            }
        }
    }
}

struct Tester<'a> {
    predictors: &'a Predictors<'a>,
    roots: &'a [f64],
    /// Its residual on the covariates.
    y: &'a [f64],
    df: f64,
    /// For two classes, their logistic regression on the covariates.
    null: Option<&'a NullModel<'a>>,
    stage: &'a Stage,
}

impl Tester<'_> {
    /// The estimate and the standard error of each of the `columns`.
    fn under(&self, precision: &Precision, columns: &[usize]) -> Result<Vec<[f64; 2]>> {
        let of_block = |scratch: &mut Vec<f64>, columns: &[usize]| {
            let block = self.predictors.x.select(columns)?;
            let scores = room_in(scratch, block.data().len())?;
            precision.write(columns, block.view(), scores)?;
            self.test(block.view(), scores, precision.squares)
        };
        Ok(columns
            .par_chunks(BLOCK)
            .map_init(Vec::new, of_block)
            .collect::<Result<Vec<_>>>()?
            .concat())
    }

    /// The same with the `columns` out of the background, whose `kernel` and `ratio` gave `whole`.
    fn outside_background(
        &self,
        whole: &Precision,
        kernel: &Matrix,
        ratio: f64,
        columns: &[usize],
    ) -> Result<Vec<[f64; 2]>> {
        let (predictors, count) = (self.predictors, self.predictors.x.cols() as f64);
        if columns.len() <= self.y.len() && ratio <= MOST_UPDATED_RATIO || !predictors.are_wide() {
            return self.under_all_but(whole, count / ratio, columns);
        }
        let mut rest = predictors.row_products(columns, 1.0 / count)?;
        scale(rest.data_mut(), -1.0);
        add_scaled(rest.data_mut(), 1.0, kernel.data());
        self.under(&Precision::new(predictors, &rest, ratio, self.y)?, columns)
    }

    /// The same by Woodbury's identity. `ridge` is p / h.
    fn under_all_but(
        &self,
        precision: &Precision,
        ridge: f64,
        columns: &[usize],
    ) -> Result<Vec<[f64; 2]>> {
        let block = self.predictors.x.select(columns)?;
        let mut scores = Matrix::zeros(block.rows(), block.cols())?;
        precision.write(columns, block.view(), scores.data_mut())?;
        let mut system = multiply(block.t(), scores.view())?;
        scale(system.data_mut(), -1.0);
        let inverse = ridge_inverse(ridge, system, ridge)?;
        let products = all_products(scores.view(), self.y)?;
        let gain = dot(&all_products(inverse.view(), &products)?, &products) / ridge;
        let mut scores = multiply(scores.view(), inverse.view())?;
        self.test(block.view(), scores.data_mut(), precision.squares + gain)
    }

    /// `squares` is y'V⁻¹y.
    fn test(&self, block: View, scores: &mut [f64], squares: f64) -> Result<Vec<[f64; 2]>> {
        let test = |(k, score): (usize, &mut [f64])| {
            let partial = Partial { square: dot(score, block.col(k)), product: dot(score, self.y) };
            match self.null {
                _ if !partial.is_identified(self.df) => Ok([f64::NAN; 2]),
                Some(null) => self.score_test(null, score, partial.square, squares),
                None => Ok([partial.estimate(), partial.standard_error(squares, self.df - 1.0)]),
            }
        };
        self.stage.advance(block.cols())?;
        scores.chunks_mut(block.rows()).enumerate().map(test).collect()
    }

    /// The logistic score test, with the saddlepoint for its tail (Dey et al., 2017). The estimate
    /// is one Newton step from zero, and its error is the one that gives the test's p-value.
    fn score_test(
        &self,
        null: &NullModel,
        score: &mut [f64],
        own: f64,
        squares: f64,
    ) -> Result<[f64; 2]> {
        let length = norm(score);
        // The logistic model takes the rows as independent. The linear one shows by what factor
        // their relatedness changes the score's variance.
        let related = squares * own / dot(self.y, self.y) / (length * length);
        divide(score, self.roots);
        let test = null.test(score, related)?;
        let information = (norm(score) / length).powi(2) * own;
        Ok([test.observed, test.standard_error()].map(|one| one / information))
    }
}
