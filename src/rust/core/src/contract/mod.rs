//! Step 2: the lasso's path, and the rules that choose a point on it.

mod curve;
mod fixed;
mod folds;
mod gcv;
mod information;
mod lasso;
mod path;
mod strong;

use crate::standardize::{Columns, Design, Response};
use crate::{Result, Settings};
pub use curve::{Curve, Point};
pub use fixed::FixedLambda;
pub use folds::{assign_folds, Folds};
pub use gcv::Gcv;
pub use information::{at_lambda, by_information, Budget, Dispersion, Fitted};
pub use lasso::{Lasso, Newton, Problem, Solution, Target, Task, LOCKSTEP};
pub use path::Path;
pub use strong::survivors;

/// A way to choose λ.
pub trait Rule: Sync {
    fn needs_folds(&self) -> bool {
        false
    }

    fn choose(&self, lasso: &Lasso, regression: Regression) -> Result<Contraction>;
}

#[derive(Clone, Copy)]
pub struct Regression<'a> {
    pub x: Columns<'a>,
    pub target: Target<'a>,
    /// The columns that are not penalized.
    pub free: &'a [usize],
    /// The target's standard deviation in the input.
    pub unit: f64,
}

/// A path, and the step on it that was chosen.
#[derive(Clone)]
pub struct Contraction {
    pub path: Path,
    step: usize,
}

impl Contraction {
    pub fn chosen(&self) -> &Solution {
        &self.path.solutions[self.step]
    }
}

/// What the contraction of every response shares.
pub struct Contractor {
    pub lasso: Lasso,
    rule: Box<dyn Rule>,
    /// For each kept column, the columns that its own lasso selects, in order of entry. A covariate
    /// has none.
    pub kept_predictors: Vec<Vec<usize>>,
}

impl Contractor {
    /// `kept_rule` chooses the predictors of kept columns, if they are wanted.
    pub fn new(
        design: &Design,
        rule: Box<dyn Rule>,
        kept_rule: Option<&dyn Rule>,
        settings: &Settings,
    ) -> Result<Self> {
        let kept_rule = kept_rule.filter(|_| design.has_exposures());
        let needs_folds = rule.needs_folds() || kept_rule.is_some_and(Rule::needs_folds);
        let folds = needs_folds.then(|| assign_folds(design.rows(), settings));
        let lasso = Lasso::new(design, folds.as_deref(), 0)?;
        let kept_predictors = match kept_rule {
            Some(rule) => predictors_of_kept(design, &lasso, rule)?,
            None => vec![Vec::new(); design.kept.len()],
        };
        Ok(Contractor { lasso, rule, kept_predictors })
    }

    pub fn uses_folds(&self) -> bool {
        self.rule.needs_folds()
    }

    pub fn contract(&self, design: &Design, response: &Response) -> Result<Contraction> {
        let (target, unit) = (Target::Response(&response.values), response.scaling.scale);
        self.rule
            .choose(&self.lasso, Regression { x: design.x(), target, free: &design.kept, unit })
    }
}

/// What `Contractor` finds by GCV, for a fit that contracts in its own way.
pub fn kept_predictors(design: &Design) -> Result<Vec<Vec<usize>>> {
    match design.has_exposures() {
        true => predictors_of_kept(design, &Lasso::new(design, None, 0)?, &Gcv),
        false => Ok(vec![Vec::new(); design.kept.len()]),
    }
}

fn predictors_of_kept(design: &Design, lasso: &Lasso, rule: &dyn Rule) -> Result<Vec<Vec<usize>>> {
    let predictors = |&j: &usize| {
        if design.covariates.contains(&j) {
            return Ok(Vec::new());
        }
        let others: Vec<usize> = design.kept.iter().copied().filter(|&k| k != j).collect();
        let (target, unit) = (Target::Column(j), design.scalings[j].scale);
        let regression = Regression { x: design.x(), target, free: &others, unit };
        Ok(rule.choose(lasso, regression)?.chosen().columns.clone())
    };
    design.kept.iter().map(predictors).collect()
}
