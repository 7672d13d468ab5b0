//! Steps 2 and 3 of a linear fit, with the work that all responses on one design share.

use super::{injection, paper, Contracted, Expanded, Model};
use crate::contract::Contractor;
use crate::standardize::{Design, Response};
use crate::{Expansion, Lambda, Result, Settings};

/// Which columns join the lasso's support in the model.
pub enum Expander {
    /// None do, for the methods that have no expanded model.
    SupportOnly,
    KeptPredictors,
    /// Random or listed columns, for the methods with block ridge scores.
    Injection(Expansion),
}

pub enum Selector {
    /// Only for a design that `has_few_columns`.
    AllColumns,
    OnLasso(Box<Contractor>, Expander),
}

impl Selector {
    pub fn new(design: &Design, expander: Expander, settings: &Settings) -> Result<Self> {
        // The rule for the λ of each kept column's own lasso, if its predictors are needed.
        let kept_rule = match (&expander, settings.lambda) {
            (Expander::Injection(Expansion::Listed(_)), _) => None,
            (Expander::Injection(Expansion::Size(size)), _) if *size >= design.cols() => None,
            (Expander::KeptPredictors, _) | (_, Lambda::Gcv) => Some(Lambda::Gcv),
            _ => Some(Lambda::OneStandardError),
        };
        Ok(Selector::OnLasso(Contractor::new(design, kept_rule, settings)?.into(), expander))
    }

    pub fn select(
        &self,
        design: &Design,
        response: &Response,
        settings: &Settings,
    ) -> Result<Model> {
        let Selector::OnLasso(contractor, expander) = self else {
            return Model::of_all_columns(design);
        };
        let predictors = contractor.kept_predictors.clone();
        let contraction = contractor.contract(design, response)?;
        let from = Contracted { design, response, contractor, contraction: &contraction, settings };
        let expanded = match expander {
            Expander::SupportOnly => Expanded::default(),
            Expander::KeptPredictors => {
                return Model::with_predictors(design, contraction, predictors)
            }
            Expander::Injection(Expansion::Size(size)) => {
                injection::fill(from, &predictors.concat(), &[], *size)?
            }
            Expander::Injection(Expansion::Paper(constant)) => paper::expand(from, *constant)?,
            Expander::Injection(Expansion::Listed(positions)) => {
                injection::listed(from, positions)?
            }
        };
        Model::new(design, contraction, expanded, predictors)
    }
}
