//! The results that go from the core to R, other than what a fit keeps for its tests.

use extendr_api::prelude::*;
use moce_core::average::AverageEffect;
use moce_core::infer::{GroupResult, Maxima, Node};
use moce_core::marginal::MarginalTests;
use moce_core::polygenic::{Liability, Profile, Share, VarianceExplained};
use moce_core::sets::{
    CorrelationSurvey, EffectSet, Locus, PosteriorMean, PredictionErrors, Search, Searches,
    SummarySearch,
};
use moce_core::{
    Alias, Caution, CompactScores, Departure, DoubleFit, Error, FirstStage, Fit, GivenLasso,
    LassoSummary, Level, LikelihoodSummary, Misfit, PathSummary, Reason, Result, Scan, Scanned,
    Survey,
};

use crate::values::{convert, list_of, malformed, record, Fields, FromR, ToR};

record!(Fit {
    estimates,
    standard_errors,
    score_ratios,
    lasso,
    predictor,
    sigma,
    node_lambda,
    expanded,
    aliases,
    estimator,
    likelihood,
    inference,
    compact,
    cautions
});
record!(LassoSummary { lambda, selected, path });
record!(DoubleFit {
    estimates,
    standard_errors,
    predictor,
    sigma,
    selected,
    first_stage,
    least_squares,
    aliases,
    estimator,
    inference,
    w,
    cautions
});
record!(AverageEffect {
    estimates,
    standard_errors,
    propensities,
    weights,
    selected,
    aliases,
    estimator,
    inference,
    w
});
record!(FirstStage { instruments, limit, is_weak, is_forced, statistics });
record!(LikelihoodSummary {
    dispersion,
    deviance,
    variances,
    residuals,
    separating,
    factors,
    score_weights
});
record!(PathSummary { lambda, error, standard_error, step, column, beta });
record!(CompactScores { stored, columns, operator, factors, mixing });
record!(both GivenLasso { lambda, columns, beta, separating });
record!(Scan { aliases, responses });
record!(Scanned {
    columns,
    estimates,
    standard_errors,
    score_ratios,
    df,
    has_column_df,
    absent,
    least_squares,
    separating,
    cautions
});
record!(SummarySearch { loci, dispersion, ridge, predicted, flipped });
record!(Searches { aliases, responses });
record!(Search { loci, variance, posterior_mean });
record!(VarianceExplained { all, profile, leads, profile_given_leads });
record!(Liability { explained, are_sought_out });
record!(Share { estimate, standard_error });
record!(Profile { shares, deviances, errors });
record!(PosteriorMean { beta, centres, scales, mean, errors });
record!(PredictionErrors { noise, mean, beta });
record!(Misfit { residuals, deviance, intercepts });
record!(MarginalTests { estimates, standard_errors, df });
record!(both Locus { members, probabilities, correlations, p_value, estimate, standard_error });
list_of!(Locus);
record!(both Level { columns, weights });
list_of!(Level);
record!(CorrelationSurvey { are_sound, have_negatives, perfect });
record!(EffectSet { locus, resolved });
record!(Maxima { draws, exceedances });

/// A failure becomes a list with its `kind`, and the one `detail` that its message needs.
impl<T: ToR> ToR for Result<T> {
    fn to_r(self) -> Robj {
        self.map_or_else(|error| list!(failure = failure(&error)).into(), T::to_r)
    }
}

impl<T: ToR> ToR for Vec<Result<T>> {
    fn to_r(self) -> Robj {
        List::from_values(self.into_iter().map(ToR::to_r)).into()
    }
}

fn failure(error: &Error) -> Robj {
    let (kind, detail): (&str, Robj) = match error {
        Error::Interrupted => ("interrupted", ().into()),
        Error::OutOfMemory { bytes } => ("memory", bytes.into()),
        Error::FileUnreadable { path, cause } => ("file_unreadable", [&path[..], cause].into()),
        Error::FileChanged { path } => ("file_changed", path.into()),
        Error::NoColumns => ("no_columns", ().into()),
        Error::ConstantResponse => ("constant_response", ().into()),
        Error::TooManyLevels => ("too_many_levels", ().into()),
        Error::ColumnsAbsorbed => ("columns_absorbed", ().into()),
        Error::ResponseAbsorbed => ("response_absorbed", ().into()),
        Error::VariancesConfounded => ("variances_confounded", ().into()),
        Error::NoMixedStratum => ("no_mixed_stratum", ().into()),
        Error::StrataTooLarge => ("strata_too_large", ().into()),
        Error::NothingCompared => ("nothing_compared", ().into()),
        Error::NonFiniteColumn { column } => ("non_finite_column", vec![*column].to_r()),
        Error::NonFiniteResponse => ("non_finite_response", ().into()),
        Error::TooManyKept { limit } => ("too_many_kept", (*limit as i32).into()),
        Error::TooManyExpanded { limit } => ("too_many_expanded", (*limit as i32).into()),
        Error::TooManySelected => ("too_many_selected", ().into()),
        Error::KeptExplained => ("kept_explained", ().into()),
        Error::TooFewInstruments => ("too_few_instruments", ().into()),
        Error::NoVariance => ("no_variance", ().into()),
        Error::NoOverlap { subgroup } => ("no_overlap", Vec::from_iter(*subgroup).to_r()),
        Error::UniformOutcome { subgroup } => ("uniform_outcome", vec![*subgroup].to_r()),
        Error::LambdaTooSmall { smallest } => ("lambda_too_small", smallest.into()),
        Error::NotConverged | Error::NotInvertible => ("not_converged", ().into()),
        Error::UnevenWeights { ratio } => ("uneven_weights", ratio.into()),
        Error::RidgeTooSmall => ("ridge_too_small", ().into()),
        Error::SingularCovariance => ("singular", ().into()),
        Error::NotCorrelations => ("not_correlations", ().into()),
        Error::EmptyWindow => ("empty_window", ().into()),
        Error::TooFewSamples => ("too_few_samples", ().into()),
        Error::Malformed { field } => ("malformed", field.into()),
        Error::Internal(text) => ("internal", text.into()),
    };
    list!(kind = kind, detail = detail).into()
}

/// A named list, with the columns or rows that each caution is about.
impl ToR for Vec<Caution> {
    fn to_r(self) -> Robj {
        let describe = |caution: Caution| match caution {
            Caution::ExactFit => ("exact_fit", Vec::new()),
            Caution::KeptPredictorsCut => ("kept_predictors_cut", Vec::new()),
            Caution::Saturated => ("saturated", Vec::new()),
            Caution::FewRowsSpare => ("few_rows_spare", Vec::new()),
            Caution::ScoresOverlap(columns) => ("scores_overlap", columns),
            Caution::SigmaTooSmall => ("sigma_too_small", Vec::new()),
            Caution::Replicates(pairs) => ("replicates", pairs.concat()),
            Caution::GrossOutlier(row) => ("gross_outlier", vec![row]),
            Caution::Departure(departure) => match departure {
                Departure::Overdispersion => ("overdispersion", Vec::new()),
                Departure::Weights => ("weights", Vec::new()),
                Departure::Leverage => ("leverage", Vec::new()),
                Departure::Mean => ("mean", Vec::new()),
                Departure::Column(j) => ("column", vec![j]),
                Departure::Tails => ("tails", Vec::new()),
                Departure::RareColumn(j) => ("rare_column", vec![j]),
                Departure::Row(row) => ("row", vec![row]),
            },
        };
        let pairs = self.into_iter().map(describe).map(|(name, about)| (name, about.to_r()));
        List::from_pairs(Vec::from_iter(pairs)).into()
    }
}

impl ToR for Vec<Alias> {
    fn to_r(self) -> Robj {
        let describe = |alias: &Alias| match alias.reason {
            Reason::Constant => ("constant", i32::na()),
            Reason::Absorbed => ("absorbed", i32::na()),
            Reason::Repeats(first) => ("repeated", first as i32 + 1),
            Reason::Dependent => ("dependent", i32::na()),
            Reason::Unidentified => ("not identified", i32::na()),
        };
        let (reason, stand_in): (Vec<&str>, Vec<i32>) = self.iter().map(describe).unzip();
        let position = each(&self, |alias| alias.column);
        list!(position = position, reason = reason, stand_in = stand_in).into()
    }
}

/// A vector with one `part` of each item.
fn each<T, U>(items: &[T], part: impl Fn(&T) -> U) -> Robj
where
    Vec<U>: ToR,
{
    Vec::from_iter(items.iter().map(part)).to_r()
}

impl ToR for Survey {
    fn to_r(self) -> Robj {
        list!(
            missing = each(&self.0, |one| one.missing as f64),
            is_infinite = Vec::from_iter(self.0.iter().map(|one| one.is_infinite)),
            mean = each(&self.0, |one| one.mean),
            minimum = each(&self.0, |one| one.minimum)
        )
        .into()
    }
}

impl ToR for Vec<GroupResult> {
    fn to_r(self) -> Robj {
        list!(
            wbs = each(&self, |test| test.wbs.statistic),
            wbs_p_value = each(&self, |test| test.wbs.p_value.unwrap_or(f64::NAN)),
            combined = each(&self, |test| test.combined)
        )
        .into()
    }
}

/// The rows of hclust's `merge`, one after another.
impl ToR for Vec<[Node; 2]> {
    fn to_r(self) -> Robj {
        let number = |node: &Node| match *node {
            Node::Leaf(place) => -(place as i32) - 1,
            Node::Merge(place) => place as i32 + 1,
        };
        Vec::from_iter(self.iter().flatten().map(number)).into()
    }
}
