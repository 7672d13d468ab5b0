//! The steps in order, split into what depends on x alone and what depends on a response.

use crate::contract::{assign_folds, Lasso, Path, Solution, Target};
use crate::debias::{Debiaser, Estimate, Noise, Projection, SpanTest};
use crate::expand::{predictors_of_kept, selected_basis, Contraction, Plan, NEAR_DEPENDENCE};
use crate::linalg::{dot_columns, multiply, norm, Basis, Matrix, View};
use crate::score::{block_ridge, kept_scores, ridge, row_products, Nodewise, Scores};
use crate::standardize::{Design, Response, EXACT_DEPENDENCE};
use crate::{Error, Expansion, Lambda, Result, ScoreKind, Settings};

/// A reason to doubt a fit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Caution {
    /// The selected columns explain the response but for rounding.
    ExactFit,
    /// The rows left no room for some predictors of the kept columns.
    KeptPredictorsCut,
    /// The support holds more than half as many columns as there are rows.
    Saturated,
    /// The paper's rule left fewer than ten rows beyond the expanded model.
    FewRowsSpare,
    /// Nodewise scores could not tell some columns from the selected ones.
    ScoresOverlap,
}

/// What the contraction of every response shares.
pub struct Contractor {
    lasso: Lasso,
    kept_predictors: Vec<Vec<usize>>,
}

/// A response after steps 2 and 3.
pub struct Contracted {
    pub path: Path,
    pub chosen: Solution,
    /// The expanded model if the method has one, and the support otherwise. `None` stands for
    /// the design's own basis of all the columns.
    model: Option<Basis>,
    kept_scores: Vec<Vec<f64>>,
    cautions: Vec<Caution>,
}

impl Contractor {
    pub fn new(design: &Design, settings: &Settings) -> Result<Self> {
        let needs_predictors = !design.kept.is_empty()
            && match &settings.scores {
                ScoreKind::BlockRidge { expansion: Expansion::Given(_), .. } => false,
                ScoreKind::BlockRidge { expansion: Expansion::Size(size), .. } => {
                    *size < design.cols()
                }
                _ => true,
            };
        let needs_folds = needs_predictors || !matches!(settings.lambda, Lambda::Given(_));
        let folds = needs_folds.then(|| assign_folds(design.rows(), settings));
        let lasso = Lasso::new(design, folds.as_deref(), 0)?;
        let kept_predictors = match needs_predictors {
            true => predictors_of_kept(design, &lasso)?,
            false => Vec::new(),
        };
        Ok(Contractor { lasso, kept_predictors })
    }

    fn choose(
        &self,
        design: &Design,
        response: &Response,
        lambda: Lambda,
    ) -> Result<(Path, usize)> {
        let (x, target) = (design.x(), Target::Response(&response.values));
        let Lambda::Given(given) = lambda else {
            let path = self.lasso.cross_validate(x, target, &design.kept)?;
            let step = match lambda {
                Lambda::LeastError => path.curve.least(),
                _ => path.curve.within_one_error(),
            };
            return Ok((path, step));
        };
        let goal = given / response.scaling.scale;
        let path = self.lasso.descend(x, target, &design.kept, goal, design.largest_model())?;
        if path.end().lambda > goal {
            return Err(Error::LambdaTooSmall {
                smallest: path.end().lambda * response.scaling.scale,
            });
        }
        let step = path.solutions.len() - 1;
        Ok((path, step))
    }

    pub fn contract(
        &self,
        design: &Design,
        response: &Response,
        settings: &Settings,
    ) -> Result<Contracted> {
        let (path, step) = self.choose(design, response, settings.lambda)?;
        let chosen = path.solutions[step].clone();
        let (selected, mut cautions) = (&chosen.columns[..], Vec::new());
        let (model, kept_scores, had_room) = match &settings.scores {
            ScoreKind::BlockRidge { expansion, .. } => {
                let from =
                    Contraction { lasso: &self.lasso, response, path: &path, chosen: &chosen };
                let plan = Plan::new(design, expansion, from, &self.kept_predictors)?;
                if settings.calibrate
                    && design.basis.is_some()
                    && plan.is_complete(design, selected)
                {
                    (None, Vec::new(), true)
                } else {
                    let (model, had_room) = plan.expand(design, selected, settings.seed)?;
                    let is_paper = matches!(expansion, Expansion::Paper(_));
                    if is_paper && design.rows() < model.columns().len() + 10 {
                        cautions.push(Caution::FewRowsSpare);
                    }
                    (Some(model), Vec::new(), had_room)
                }
            }
            _ => {
                let (scores, had_room) = kept_scores(design, selected, &self.kept_predictors)?;
                (Some(selected_basis(design, selected, 0)?), scores, had_room)
            }
        };
        cautions.extend((!had_room).then_some(Caution::KeptPredictorsCut));
        Ok(Contracted { path, chosen, model, kept_scores, cautions })
    }
}

/// What the scores of every response share.
pub struct Scorer {
    /// Ridge and nodewise scores do not depend on the response.
    pub scores: Option<Scores>,
    pub node_lambda: Option<f64>,
    /// Block ridge scores start from XX'/n on wide data.
    pub row_products: Option<Matrix>,
}

impl Scorer {
    pub fn new(design: &Design, settings: &Settings) -> Result<Self> {
        let mut scorer = Scorer { scores: None, node_lambda: None, row_products: None };
        match settings.scores {
            ScoreKind::BlockRidge { .. } => scorer.row_products = row_products(design.x())?,
            ScoreKind::Ridge { tau } => scorer.scores = Some(ridge(design.x(), tau)?),
            ScoreKind::Nodewise { lambda } => {
                let nodewise = Nodewise::new(design, lambda, settings)?;
                (scorer.scores, scorer.node_lambda) =
                    (Some(nodewise.scores), Some(nodewise.lambda));
            }
        }
        Ok(scorer)
    }
}

/// A response after step 4, ready to be debiased.
pub struct Scored<'a> {
    pub model: &'a Basis,
    /// The lasso, or least squares.
    pub start: Solution,
    pub residual: Vec<f64>,
    pub noise: Noise,
    /// The divisor of the residual sum of squares.
    pub divisor: f64,
    pub df: f64,
    pub is_least_squares: bool,
    cautions: Vec<Caution>,
    /// The intercept and the support, whose complement holds the noise. Empty for least squares.
    pub fitted_space: View<'a>,
    own_scores: Option<Scores>,
    replacements: Vec<(usize, Vec<f64>)>,
    calibrate: bool,
}

impl<'a> Scored<'a> {
    /// `all_columns` is the design's basis, which a fit moves out of the design that it overwrites.
    pub fn new(
        design: &Design,
        all_columns: Option<&'a Basis>,
        response: &Response,
        contracted: &'a Contracted,
        row_products: Option<Matrix>,
        settings: &Settings,
    ) -> Result<Self> {
        let (x, y) = (design.x(), &response.values[..]);
        let model = contracted.model.as_ref().or(all_columns).ok_or(Error::NoColumns)?;
        let mut start = contracted.chosen.clone();
        let (mut own_scores, mut is_least_squares) = (None, false);
        if let ScoreKind::BlockRidge { tau_a, tau_c, .. } = settings.scores {
            is_least_squares = settings.calibrate && model.columns().len() == x.cols();
            own_scores = Some(match is_least_squares {
                true => Scores::stored(model.columns(), model.duals()?),
                false => block_ridge(x, model, row_products, tau_a, tau_c)?,
            });
        }
        if is_least_squares {
            let coordinates = dot_columns(model.q(), &Vec::from_iter(0..x.cols()), y);
            let beta = multiply(model.r_inverse()?.view(), View::new(&coordinates, x.cols(), 1))?;
            (start.columns, start.beta) = (model.columns().to_vec(), beta.data().to_vec());
        }
        let residual = if is_least_squares { model.residual(y) } else { start.residual(x, y) };

        let size = start.columns.len();
        let divisor = (x.rows() - size - usize::from(settings.calibrate)) as f64;
        let sigma = settings.sigma.map(|sigma| sigma / response.scaling.scale);
        let mut cautions = contracted.cautions.clone();
        if sigma.is_none() && norm(&model.residual(y)) < 1e-10 * norm(y) {
            cautions.push(Caution::ExactFit);
        }
        if !is_least_squares && 2 * size > x.rows() {
            cautions.push(Caution::Saturated);
        }
        Ok(Scored {
            model,
            noise: Noise::new(&residual, divisor, sigma, settings.robust),
            start,
            residual,
            divisor,
            df: if settings.calibrate && sigma.is_none() { divisor } else { f64::INFINITY },
            is_least_squares,
            cautions,
            fitted_space: model.vectors().col_range(0..if is_least_squares { 0 } else { size + 1 }),
            own_scores,
            replacements: design.kept.iter().copied().zip(contracted.kept_scores.clone()).collect(),
            calibrate: settings.calibrate,
        })
    }

    pub fn debiaser<'b>(&'b self, scorer: &'b Scorer) -> Result<Debiaser<'b>> {
        let scores = self.own_scores.as_ref().or(scorer.scores.as_ref()).ok_or(Error::NoColumns)?;
        // Least-squares scores meet their own columns at 1 already, and the others at 0.
        let calibrate = self.calibrate && !self.is_least_squares;
        let project = || Projection::new(self.model, self.start.columns.len());
        // Without calibration nothing is divided by d_j, so only exact dependence does harm.
        let tolerance = if self.calibrate { NEAR_DEPENDENCE } else { EXACT_DEPENDENCE };
        Ok(Debiaser {
            start: &self.start,
            residual: &self.residual,
            scores,
            replacements: self.replacements.clone(),
            span_test: SpanTest::new(self.model, tolerance),
            projection: (calibrate && !scores.are_orthogonal).then(project).transpose()?,
            calibrate,
            shift_check: scorer.node_lambda.map(|_| self.divisor),
            noise: &self.noise,
        })
    }

    /// The step that needs every block's estimates. Returns all the reasons to doubt them.
    pub fn finish(&self, debiaser: &Debiaser, estimates: &mut [Option<Estimate>]) -> Vec<Caution> {
        let overlap = debiaser.remove_outsized_shifts(estimates).then_some(Caution::ScoresOverlap);
        self.cautions.iter().copied().chain(overlap).collect()
    }
}
