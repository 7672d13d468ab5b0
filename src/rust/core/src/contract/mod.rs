//! Step 2: the lasso's path, and the rules that choose a point on it.

mod curve;
mod directions;
mod entry;
mod folds;
mod freeing;
mod gcv;
mod given;
mod information;
mod lasso;
mod mode;
mod path;
mod plug_in;

use crate::standardize::{largest_model, Columns, Design, Response};
use crate::{Error, Errors, Lambda, Method, Result, Settings};
pub use curve::{Curve, Point};
pub use directions::kept_directions;
use entry::Entry;
pub use folds::assign_folds;
pub use freeing::strong_columns;
pub use given::as_given;
pub use information::{at_lambda, by_information, LikelihoodLasso};
pub use lasso::{Lasso, Newton, Problem, Solution, Target, Task, LOCKSTEP};
pub use mode::{posterior_mode, PRIOR_SPREAD};
pub use path::Path;
pub use plug_in::PlugIn;

#[derive(Clone, Copy)]
pub struct LassoInput<'a> {
    pub x: Columns<'a>,
    pub target: Target<'a>,
    /// The columns that are not penalized.
    pub free: &'a [usize],
    /// The target's standard deviation in the input.
    pub unit: f64,
    /// Present if GCV may leave no significant column out.
    pub entry: Option<Entry<'a>>,
}

/// A path, and the step on it that was chosen.
#[derive(Clone)]
pub struct Contraction {
    pub path: Path,
    step: usize,
}

impl Contraction {
    /// Stands for a lasso that was not run.
    pub fn empty() -> Self {
        let solutions = vec![Solution { lambda: f64::NAN, columns: Vec::new(), beta: Vec::new() }];
        let path = Path { lambda_max: f64::NAN, solutions, curve: Curve::default() };
        Contraction { path, step: 0 }
    }

    pub fn chosen(&self) -> &Solution {
        &self.path.solutions[self.step]
    }
}

impl Lasso {
    fn choose(&self, rule: Lambda, regression: LassoInput) -> Result<Contraction> {
        let LassoInput { x, target, free, unit, .. } = regression;
        let by_folds = |pick: fn(&Curve) -> usize| {
            let path = self.cross_validate(x, target, free)?;
            Ok(Contraction { step: pick(&path.curve), path })
        };
        match rule {
            Lambda::OneStandardError => by_folds(Curve::within_one_error),
            Lambda::LeastError => by_folds(Curve::least),
            Lambda::Gcv => gcv::with_freeing(self, regression),
            Lambda::Fixed(lambda) => {
                let goal = lambda / unit;
                let path = self.descend(x, target, free, goal, largest_model(self.free_rows))?;
                if path.end().lambda > goal {
                    return Err(Error::LambdaTooSmall { smallest: path.end().lambda * unit });
                }
                Ok(Contraction { step: path.solutions.len() - 1, path })
            }
        }
    }
}

/// What the contraction of every response shares.
pub struct Contractor {
    pub lasso: Lasso,
    rule: Lambda,
    /// The errors under which a column that was left out is tested, if any is.
    entry_errors: Option<Errors>,
    /// The columns that each lasso of the kept ones selects. The default method runs one for each
    /// of `kept_directions`. The others run one for each kept column, and a covariate has none.
    pub kept_predictors: Vec<Vec<usize>>,
}

impl Contractor {
    /// `kept_rule` chooses the predictors of kept columns, if they are wanted.
    pub fn new(design: &Design, kept_rule: Option<Lambda>, settings: &Settings) -> Result<Self> {
        let (rule, kept_rule) = (settings.lambda, kept_rule.filter(|_| design.has_exposures()));
        let needs_folds = rule.needs_folds() || kept_rule.is_some_and(Lambda::needs_folds);
        let folds = needs_folds.then(|| assign_folds(design.rows(), settings));
        let lasso = Lasso::new(design, folds.as_deref(), 0)?;
        let entry_errors = (settings.method == Method::Soft).then(|| settings.errors.clone());
        let kept_predictors = match (kept_rule, &entry_errors) {
            (Some(_), Some(errors)) => predictors_of_span(design, &lasso, errors)?,
            (Some(rule), None) => predictors_of_each(design, &lasso, rule)?,
            (None, _) => vec![Vec::new(); design.kept.len()],
        };
        Ok(Contractor { lasso, rule, entry_errors, kept_predictors })
    }

    pub fn contract(&self, design: &Design, response: &Response) -> Result<Contraction> {
        let (target, unit) = (Target::Response(&response.values), response.scaling.scale);
        let entry = self.entry_errors.as_ref().map(|errors| Entry { design, errors });
        self.lasso.choose(
            self.rule,
            LassoInput { x: design.x(), target, free: &design.kept, unit, entry },
        )
    }
}

/// `Contractor::kept_predictors` for a likelihood's fit, which has no `Contractor`.
pub fn kept_predictors(design: &Design, errors: &Errors) -> Result<Vec<Vec<usize>>> {
    match design.has_exposures() {
        true => predictors_of_span(design, &Lasso::new(design, None, 0)?, errors),
        false => Ok(vec![Vec::new(); design.kept.len()]),
    }
}

fn predictors_of_span(design: &Design, lasso: &Lasso, errors: &Errors) -> Result<Vec<Vec<usize>>> {
    let (columns, candidates, free) = (&design.exposures(), design.penalized(), &design.covariates);
    let predictors = |values: &Vec<f64>| {
        // GCV takes the rows as independent, and so would select columns that only fit clusters.
        if !errors.clusters().is_empty() {
            return PlugIn::new(design, errors, free)?.select(values, &candidates);
        }
        let (target, entry) =
            (Target::Combination { values, columns }, Some(Entry { design, errors }));
        let regression = LassoInput { x: design.x(), target, free, unit: 1.0, entry };
        Ok(lasso.choose(Lambda::Gcv, regression)?.chosen().columns.clone())
    };
    kept_directions(design, &candidates)?.iter().map(predictors).collect()
}

fn predictors_of_each(design: &Design, lasso: &Lasso, rule: Lambda) -> Result<Vec<Vec<usize>>> {
    let predictors = |&j: &usize| {
        if design.covariates.contains(&j) {
            return Ok(Vec::new());
        }
        let others: Vec<usize> = design.kept.iter().copied().filter(|&k| k != j).collect();
        let (target, unit) = (Target::Column(j), design.scalings[j].scale);
        let regression = LassoInput { x: design.x(), target, free: &others, unit, entry: None };
        Ok(lasso.choose(rule, regression)?.chosen().columns.clone())
    };
    design.kept.iter().map(predictors).collect()
}
