//! From the core's values to R's. Positions gain R's offset of one, and NaN becomes NA.

use extendr_api::prelude::*;
use moce_core::infer::{EffectSet, GroupTest, Node, Wbs};
use moce_core::{
    Alias, Caution, CompactScores, Dependence, Dispersions, Error, Fit, LikelihoodSummary, Matrix,
    MixedModel, PathSummary, Reason, Scan, Scanned, Survey, Tails,
};

fn positions(columns: impl IntoIterator<Item = usize>) -> Robj {
    columns.into_iter().map(|j| j as i32 + 1).collect::<Vec<_>>().into()
}

pub fn matrix(values: Matrix) -> Robj {
    let mut matrix = Robj::from(values.data());
    let shape = Robj::from([values.rows() as i32, values.cols() as i32]);
    matrix.set_attrib(dim_symbol(), shape).cloned().unwrap_or_default()
}

pub fn lists(lists: Vec<Vec<usize>>) -> Robj {
    List::from_values(lists.into_iter().map(positions)).into()
}

pub fn with_missing(mut values: Vec<f64>) -> Robj {
    values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = f64::na());
    values.into()
}

pub fn counts(counts: &[u32]) -> Robj {
    counts.iter().map(|&count| f64::from(count)).collect::<Vec<_>>().into()
}

pub fn survey(Survey { columns, missing_by_row }: &Survey) -> Robj {
    list!(
        missing = Vec::from_iter(columns.iter().map(|one| one.missing as f64)),
        is_infinite = Vec::from_iter(columns.iter().map(|one| one.is_infinite)),
        mean = Vec::from_iter(columns.iter().map(|one| one.mean)),
        minimum = Vec::from_iter(columns.iter().map(|one| one.minimum)),
        missing_by_row = counts(missing_by_row)
    )
    .into()
}

/// The kind of failure, and the one fact that its message needs.
pub fn failure(error: &Error) -> Robj {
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
        Error::NoMixedStratum => ("no_mixed_stratum", ().into()),
        Error::StrataTooLarge => ("strata_too_large", ().into()),
        Error::NothingCompared => ("nothing_compared", ().into()),
        Error::NonFiniteColumn { column } => ("non_finite_column", positions([*column])),
        Error::NonFiniteResponse => ("non_finite_response", ().into()),
        Error::TooManyKept { limit } => ("too_many_kept", (*limit as i32).into()),
        Error::TooManyExpanded { limit } => ("too_many_expanded", (*limit as i32).into()),
        Error::LambdaTooSmall { smallest } => ("lambda_too_small", smallest.into()),
        Error::NotConverged | Error::NotInvertible => ("not_converged", ().into()),
        Error::UnevenWeights { ratio } => ("uneven_weights", ratio.into()),
        Error::RidgeTooSmall => ("ridge_too_small", ().into()),
        Error::SingularCovariance => ("singular", ().into()),
        Error::Internal(text) => ("internal", text.into()),
    };
    list!(kind = kind, detail = detail).into()
}

/// A named list of the columns or rows that each is about.
fn cautions(cautions: Vec<Caution>) -> Robj {
    let describe = |caution: Caution| match caution {
        Caution::ExactFit => ("exact_fit", Vec::new()),
        Caution::KeptPredictorsCut => ("kept_predictors_cut", Vec::new()),
        Caution::Saturated => ("saturated", Vec::new()),
        Caution::FewRowsSpare => ("few_rows_spare", Vec::new()),
        Caution::ScoresOverlap(columns) => ("scores_overlap", columns),
        Caution::SigmaTooSmall => ("sigma_too_small", Vec::new()),
        Caution::Overdispersed => ("overdispersed", Vec::new()),
        Caution::RareColumns(columns) => ("rare_columns", columns),
        Caution::Replicates(pairs) => ("replicates", pairs.concat()),
        Caution::OutlyingRow(row) => ("outlying_row", vec![row]),
    };
    let described = cautions.into_iter().map(describe);
    List::from_pairs(Vec::from_iter(described.map(|(name, about)| (name, positions(about))))).into()
}

fn aliases(aliases: &[Alias]) -> Robj {
    let describe = |alias: &Alias| match alias.reason {
        Reason::Constant => ("constant", i32::na()),
        Reason::Absorbed => ("absorbed", i32::na()),
        Reason::Repeats(first) => ("repeated", first as i32 + 1),
        Reason::Dependent => ("dependent", i32::na()),
        Reason::Unidentified => ("not identified", i32::na()),
    };
    let (reason, stand_in): (Vec<&str>, Vec<i32>) = aliases.iter().map(describe).unzip();
    let position = positions(aliases.iter().map(|alias| alias.column));
    list!(position = position, reason = reason, stand_in = stand_in).into()
}

fn path(path: PathSummary) -> Robj {
    let entries = &path.coefficients;
    list!(
        lambda = path.lambdas,
        error = path.errors,
        standard_error = path.standard_errors,
        step = positions(entries.iter().map(|entry| entry.0)),
        column = positions(entries.iter().map(|entry| entry.1)),
        beta = entries.iter().map(|entry| entry.2).collect::<Vec<_>>()
    )
    .into()
}

fn dispersions(Dispersions { nominal, fitted }: Dispersions) -> Robj {
    list!(nominal = nominal, fitted = fitted).into()
}

fn mixed_model(mixed: MixedModel) -> Robj {
    list!(
        model = positions(mixed.model),
        covariance = mixed.covariance.data(),
        variances = mixed.variances,
        claimed = mixed.proxy_variances,
        guards = positions(mixed.next_columns.iter().map(|next| next.0)),
        guard_variances = Vec::from_iter(mixed.next_columns.iter().map(|next| next.1)),
        lengths = mixed.lengths,
        search_factors = mixed.model_inflations,
        outside_gain = mixed.outside_correction,
        typical_leak = mixed.omitted.typical,
        leak_weight = mixed.omitted.weight,
        leads = positions(mixed.leads),
        response = mixed.response,
        working_roots = mixed.working_roots
    )
    .into()
}

fn optional(value: Option<impl Into<Robj>>) -> Robj {
    value.map_or_else(|| ().into(), Into::into)
}

fn tails(tails: Tails) -> Robj {
    match tails {
        Tails::Family { law, means, trials } => {
            list!(law = law.name(), means = means, trials = trials).into()
        }
        Tails::Residuals { law, suspects } => {
            list!(residuals = law.residuals, suspects = positions(suspects)).into()
        }
    }
}

fn likelihood(summary: LikelihoodSummary) -> Robj {
    list!(
        dispersion = summary.dispersion,
        deviance = summary.deviance,
        variances = summary.variances,
        residuals = summary.residuals,
        separating = positions(summary.separating),
        factors = lists(summary.factors)
    )
    .into()
}

fn compact(scores: CompactScores) -> Robj {
    list!(
        w = matrix(scores.stored),
        stored = positions(scores.columns),
        operator = matrix(scores.operator),
        factors = scores.factors
    )
    .into()
}

pub fn fit(fit: Fit) -> Robj {
    let (serial, root) = match fit.covariance_root.dependence {
        Dependence::Serial { lags, persistence } => (Some((lags, persistence)), None),
        Dependence::Root(root) => (None, Some(matrix(root))),
        _ => (None, None),
    };
    list!(
        estimates = with_missing(fit.estimates),
        standard_errors = with_missing(fit.standard_errors),
        null_gains = optional(fit.score_ratios),
        dispersions = optional(fit.dispersions.map(dispersions)),
        lasso = fit.lasso,
        predictor = fit.predictor,
        centres = fit.centres,
        scales = with_missing(fit.scales),
        response_centre = fit.response_centre,
        lambda = fit.lambda,
        node_lambda = optional(fit.node_lambda),
        selected = positions(fit.selected),
        expanded = positions(fit.expanded),
        aliases = aliases(&fit.aliases),
        sigma = fit.sigma,
        row_spreads = optional(fit.covariance_root.spreads),
        root = optional(root),
        tails = List::from_values(fit.tails.into_iter().map(tails)),
        lags = optional(serial.map(|(lags, _)| lags as i32)),
        persistence = optional(serial.map(|(_, persistence)| persistence)),
        column_df = optional(fit.column_df),
        likelihood = optional(fit.likelihood.map(likelihood)),
        estimator = optional(fit.estimator),
        divisor = fit.divisor,
        df = fit.df,
        least_squares = fit.is_least_squares,
        fitted_space = matrix(fit.fitted_space),
        mixture = optional(fit.mixed_model.map(mixed_model)),
        rivals = lists(fit.proxies),
        compact = optional(fit.compact.map(compact)),
        path = path(fit.path),
        cautions = cautions(fit.cautions)
    )
    .into()
}

fn scanned(scanned: Scanned) -> Robj {
    list!(
        columns = positions(scanned.columns),
        estimates = scanned.estimates,
        standard_errors = scanned.standard_errors,
        null_gains = scanned.score_ratios,
        df = scanned.df,
        has_column_df = scanned.has_column_df,
        absent = scanned.absent as i32,
        least_squares = scanned.is_least_squares,
        separating = positions(scanned.separating),
        cautions = cautions(scanned.cautions)
    )
    .into()
}

pub fn scan(scan: Scan) -> Robj {
    let convert = |outcome: moce_core::Result<Scanned>| {
        outcome.map_or_else(|error| list!(failure = failure(&error)).into(), scanned)
    };
    let responses = List::from_values(scan.responses.into_iter().map(convert));
    list!(aliases = aliases(&scan.aliases), responses = responses).into()
}

pub fn wbs_tests(tests: &[Wbs]) -> Robj {
    list!(
        statistic = with_missing(tests.iter().map(|test| test.statistic).collect()),
        p_value = with_missing(tests.iter().map(|test| test.p_value.unwrap_or(f64::NAN)).collect())
    )
    .into()
}

/// The singles of all groups are joined, and `counts` says how many each has.
pub fn group_tests(tests: &[GroupTest]) -> Robj {
    list!(
        wbs = wbs_tests(&Vec::from_iter(tests.iter().map(|test| test.wbs))),
        singles = Vec::from_iter(tests.iter().flat_map(|test| test.t_statistics.iter().copied())),
        df = Vec::from_iter(tests.iter().map(|test| test.df)),
        counts = Vec::from_iter(tests.iter().map(|test| test.t_statistics.len() as i32))
    )
    .into()
}

/// A lead without a set has size zero.
pub fn effect_sets(sets: &[Option<EffectSet>]) -> Robj {
    list!(
        size = Vec::from_iter(sets.iter().map(|set| set.map_or(0, |set| set.size as i32))),
        statistic = Vec::from_iter(sets.iter().map(|set| set.map_or(0.0, |set| set.statistic)))
    )
    .into()
}

/// The rows of hclust's `merge`, one after another.
pub fn merges(merges: &[[Node; 2]]) -> Robj {
    let number = |node: &Node| match *node {
        Node::Leaf(place) => -(place as i32) - 1,
        Node::Merge(place) => place as i32 + 1,
    };
    Vec::from_iter(merges.iter().flatten().map(number)).into()
}
