//! R's way into `moce-core`: convert, call, convert back.
//!
//! R has checked every argument. Failures return as values, and R raises them: a message raised
//! from here would be read as a format, and R's jump would skip Rust's destructors.

mod arguments;
mod predictors;
mod results;
mod values;

use extendr_api::prelude::*;
use moce_core::infer::{Inference, Limits, NullLaw, ReducedModels};
use moce_core::{Data, Error, Outcome, Readable, Result, Settings, Values};

use predictors::SourceParts;
use values::{matrix, positions, Fields};

/// Runs `work` on threads of its own, while this thread calls R's `poll`.
fn run<T: Send>(task: &Robj, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let task = Fields::new(task)?;
    let poll = task.get("poll").as_function().ok_or_else(|| values::malformed("poll"))?;
    let go_on = |stage: &str, share: f64| {
        // extendr evaluates at R's top level, so that no jump from R crosses this frame.
        poll.call(pairlist!(stage, share)).is_ok_and(|answer| answer.as_bool() == Some(true))
    };
    moce_core::task::run(task.count("threads")?, go_on, work)
}

/// Gives R the result of `call`, or a description of its failure.
fn answer(call: impl FnOnce() -> Result<Robj>) -> Robj {
    call().unwrap_or_else(|error: Error| list!(failure = results::failure(&error)).into())
}

/// Runs `work` on a fit.
fn on_fit<T: Send>(
    parts: &arguments::FitParts,
    task: &Robj,
    work: impl FnOnce(Inference) -> Result<T> + Send,
) -> Result<T> {
    parts.with_inference(|inference| run(task, || work(inference.with_headroom()?)))
}

/// Runs `work` on a soft fit and what it was fitted to.
fn on_reduced_models<T: Send>(
    parts: &arguments::FitParts,
    mixture: &Robj,
    source: &Robj,
    task: &Robj,
    work: impl FnOnce(&ReducedModels) -> Result<T> + Send,
) -> Result<T> {
    let (null, source) = (arguments::NullParts::new(mixture)?, SourceParts::new(source)?);
    let (mixture, null) = (arguments::mixed_model(mixture)?, null.as_ref().map(|null| null.law()));
    let (source, tails) = (source.source()?, &parts.tails);
    let null = null.transpose()?;
    on_fit(parts, task, |inference| {
        let models = ReducedModels::new(inference, &source, &mixture, tails)?;
        match &null {
            Some((likelihood, dispersions)) => {
                work(&models.under_null(&**likelihood, *dispersions)?)
            }
            None => work(&models),
        }
    })
}

/// Runs `work` on the data of a fit or scan. `x` is a source, or else a matrix that R made for this
/// call, and which is overwritten.
fn on_data<T: Send>(
    (mut x, y): (Robj, Robj),
    settings: &Robj,
    task: &Robj,
    work: impl FnOnce(Data, &[Outcome], &Settings) -> Result<T> + Send,
) -> Result<T> {
    let (fields, rows) = (Fields::new(settings)?, y.nrows());
    let (parts, y) =
        (arguments::DataParts::new(&fields)?, arguments::OutcomeParts::new(y, &fields)?);
    let (y, settings) = (y.outcomes()?, arguments::settings(&fields)?);
    let work = |x: Values| work(parts.data(x, rows), &y, &settings);
    if let Some(workspace) = x.as_real_slice_mut() {
        return run(task, || work(Values::InMemory(workspace)));
    }
    let source = SourceParts::new(&x)?;
    let given = source.given()?;
    run(task, || work(Values::OnDemand(&given.patched()?)))
}

/// A matrix `x` becomes W.
#[extendr]
fn fit(x: Robj, y: Robj, settings: Robj, task: Robj) -> Robj {
    let fit = |data: Data, y: &[Outcome], settings: &_| moce_core::fit(data, y[0], settings);
    answer(|| on_data((x, y), &settings, &task, fit).map(results::fit))
}

#[extendr]
fn scan(x: Robj, y: Robj, settings: Robj, cutoff: f64, task: Robj) -> Robj {
    let scan = |data: Data, y: &[Outcome], settings: &_| moce_core::scan(data, y, settings, cutoff);
    answer(|| on_data((x, y), &settings, &task, scan).map(results::scan))
}

#[extendr]
fn prediction(source: Robj, predictor: Robj) -> Robj {
    answer(|| {
        let (mean, summands) = arguments::predictor(&predictor)?;
        SourceParts::new(&source)?.given()?.predict(mean, summands).map(results::with_missing)
    })
}

#[extendr]
fn is_complete(x: Robj, code: i32) -> bool {
    predictors::is_complete(&x, code)
}

#[extendr]
fn survey(source: Robj, task: Robj) -> Robj {
    answer(|| {
        let parts = SourceParts::new(&source)?;
        let given = parts.given()?;
        Ok(results::survey(&run(&task, || given.survey())?))
    })
}

/// Writes the columns in `out`, a matrix that R made for this call.
#[extendr]
fn copy_columns(source: Robj, columns: Robj, mut out: Robj, task: Robj) -> Robj {
    answer(|| {
        let (parts, columns) = (SourceParts::new(&source)?, positions(&columns)?);
        let (given, missing) = (parts.given()?, f64::na());
        if let Some(out) = out.as_integer_slice_mut() {
            let whole = |value: f64| if value.is_nan() { i32::MIN } else { value as i32 };
            return run(&task, || given.copy(&columns, out, whole)).map(Robj::from);
        }
        let out = out.as_real_slice_mut().ok_or_else(|| values::malformed("out"))?;
        let real = |value: f64| if value.is_nan() { missing } else { value };
        run(&task, || given.copy(&columns, out, real)).map(Robj::from)
    })
}

/// Writes in `offsets` and `coefficients`, matrices of zeros that R made for this call.
#[extendr]
fn neighbours(
    source: Robj,
    runs: Robj,
    mut offsets: Robj,
    mut coefficients: Robj,
    task: Robj,
) -> Robj {
    answer(|| {
        let parts = SourceParts::new(&source)?;
        let runs = Vec::from_iter(values::integers(&runs)?.iter().map(|&length| length as usize));
        let outputs = offsets.as_integer_slice_mut().zip(coefficients.as_real_slice_mut());
        let (offsets, coefficients) = outputs.ok_or_else(|| values::malformed("outputs"))?;
        let given = parts.given()?;
        run(&task, || given.regress_on_neighbours(&runs, offsets, coefficients)).map(Robj::from)
    })
}

#[extendr]
fn checksums(genotypes: Robj, task: Robj) -> Robj {
    answer(|| {
        let files = predictors::bed_files(&Fields::new(&genotypes)?)?;
        let each = || files.iter().map(|file| file.checksums()).collect::<Result<Vec<_>>>();
        Ok(results::counts(&run(&task, each)?.concat()))
    })
}

#[extendr]
fn level_effects(values: Robj, rows: Robj, task: Robj) -> Robj {
    answer(|| {
        let (fields, values) = (Fields::new(&rows)?, values::numbers(&values)?);
        let (factors, weights) = (values::factors(&fields)?, fields.get("weights"));
        let weights = weights.as_real_slice();
        run(&task, || moce_core::level_effects(values, &factors, weights)).map(Robj::from)
    })
}

/// These `columns` of W, times any `weights`.
#[extendr]
fn scores(fit: Robj, columns: Robj, weights: Robj, task: Robj) -> Robj {
    answer(|| {
        let (parts, columns) = (arguments::FitParts::new(&fit)?, positions(&columns)?);
        let weights = (!weights.is_null()).then(|| matrix(&weights)).transpose()?;
        let scores = on_fit(&parts, &task, |Inference { w, .. }| match weights {
            Some(weights) => w.times(&columns, weights),
            None => w.select(&columns),
        })?;
        Ok(results::matrix(scores))
    })
}

/// Adds the covariance to `out`, a matrix of zeros that R made for this call.
#[extendr]
fn covariance(fit: Robj, columns: Robj, units: Robj, mut out: Robj, task: Robj) -> Robj {
    answer(|| {
        let (parts, columns) = (arguments::FitParts::new(&fit)?, positions(&columns)?);
        let units = values::numbers(&units)?;
        let out = out.as_real_slice_mut().ok_or_else(|| values::malformed("out"))?;
        on_fit(&parts, &task, |inference| inference.covariance(&columns, units, out))
            .map(Robj::from)
    })
}

#[extendr]
fn contrast_errors(fit: Robj, columns: Robj, weights: Robj, task: Robj) -> Robj {
    answer(|| {
        let (parts, columns) = (arguments::FitParts::new(&fit)?, positions(&columns)?);
        let weights = matrix(&weights)?;
        on_fit(&parts, &task, |inference| inference.contrast_errors(&columns, weights))
            .map(Robj::from)
    })
}

#[extendr]
fn wald(fit: Robj, columns: Robj, weights: Robj, gaps: Robj, tolerance: f64, task: Robj) -> Robj {
    answer(|| {
        let (parts, columns) = (arguments::FitParts::new(&fit)?, positions(&columns)?);
        let gaps = matrix(&gaps)?;
        let weights = (!weights.is_null()).then(|| matrix(&weights)).transpose()?;
        on_fit(&parts, &task, |inference| inference.wald(&columns, weights, gaps, tolerance))
            .map(Robj::from)
    })
}

#[extendr]
fn wald_tests(fit: Robj, groups: Robj, gaps: List, tolerance: f64, task: Robj) -> Robj {
    answer(|| {
        let (parts, groups) = (arguments::FitParts::new(&fit)?, values::groups(&groups)?);
        let gaps = Vec::from_iter(gaps.values());
        let gaps = gaps.iter().map(values::numbers).collect::<Result<Vec<_>>>()?;
        on_fit(&parts, &task, |inference| inference.wald_tests(&groups, &gaps, tolerance))
            .map(results::with_missing)
    })
}

#[extendr]
fn wbs_tests(fit: Robj, groups: Robj, law: &str, task: Robj) -> Robj {
    answer(|| {
        let (parts, groups) = (arguments::FitParts::new(&fit)?, values::groups(&groups)?);
        let law = match law {
            "normal" => NullLaw::Normal,
            "known" => NullLaw::KnownNoise,
            _ => parts.estimated_noise()?,
        };
        Ok(results::wbs_tests(&on_fit(&parts, &task, |inference| {
            inference.wbs_tests(&groups, law)
        })?))
    })
}

/// Without a `mixture` the fit is least squares, and `source` is not read.
#[extendr]
fn released_tests(fit: Robj, groups: Robj, mixture: Robj, source: Robj, task: Robj) -> Robj {
    answer(|| {
        let (parts, groups) = (arguments::FitParts::new(&fit)?, values::groups(&groups)?);
        let tests = if mixture.is_null() {
            on_fit(&parts, &task, |inference| inference.least_squares_tests(&groups))?
        } else {
            on_reduced_models(&parts, &mixture, &source, &task, |models| models.tests(&groups))?
        };
        Ok(results::group_tests(&tests))
    })
}

#[extendr]
fn released_chain(
    fit: Robj,
    groups: Robj,
    limits: Robj,
    mixture: Robj,
    source: Robj,
    task: Robj,
) -> Robj {
    answer(|| {
        let (parts, groups) = (arguments::FitParts::new(&fit)?, values::groups(&groups)?);
        let fields = Fields::new(&limits)?;
        let (p_values, needed) = (fields.get("p_values"), fields.number("needed")?);
        let (p_values, decisive) = (values::numbers(&p_values)?, fields.number("decisive")?);
        let chain =
            |models: &ReducedModels| models.chain(&groups, &Limits { p_values, needed, decisive });
        Ok(results::group_tests(&on_reduced_models(&parts, &mixture, &source, &task, chain)?))
    })
}

/// Without a `mixture` the fit is least squares, and `source` is not read.
#[extendr]
fn effect_sets(
    fit: Robj,
    lists: Robj,
    limits: List,
    mixture: Robj,
    source: Robj,
    task: Robj,
) -> Robj {
    answer(|| {
        let (parts, all) =
            (arguments::FitParts::new(&fit)?, arguments::candidates(&lists, &limits)?);
        let sets = match mixture.is_null() {
            true => on_fit(&parts, &task, |inference| inference.least_squares_sets(&all))?,
            false => {
                on_reduced_models(&parts, &mixture, &source, &task, |models| models.sets(&all))?
            }
        };
        Ok(results::effect_sets(&sets))
    })
}

#[extendr]
fn rivals(
    source: Robj,
    columns: Robj,
    estimates: Robj,
    model: Robj,
    covariates: Robj,
    task: Robj,
) -> Robj {
    answer(|| {
        let (parts, columns) = (SourceParts::new(&source)?, positions(&columns)?);
        let (model, covariates) = (positions(&model)?, positions(&covariates)?);
        let (source, fitted) = (parts.source()?, (&columns[..], values::numbers(&estimates)?));
        let rank = || moce_core::proxies_of_least_squares(&source, fitted, &model, &covariates);
        run(&task, rank).map(results::lists)
    })
}

#[extendr]
fn excess_leak(source: Robj, mixture: Robj, score: Robj, weights: Robj, task: Robj) -> Robj {
    answer(|| {
        let (parts, mixture) = (SourceParts::new(&source)?, arguments::mixed_model(&mixture)?);
        let (score, weights) = (values::numbers(&score)?, values::numbers(&weights)?);
        let source = parts.source()?;
        run(&task, || moce_core::infer::excess_omitted_variance(&source, &mixture, score, weights))
            .map(Robj::from)
    })
}

#[extendr]
fn tree(source: Robj, columns: Robj, task: Robj) -> Robj {
    answer(|| {
        let (parts, columns) = (SourceParts::new(&source)?, positions(&columns)?);
        let source = parts.source()?;
        Ok(results::merges(&run(&task, || moce_core::infer::tree(&source, &columns))?))
    })
}

#[extendr]
fn neighbour_likeness(source: Robj, columns: Robj, task: Robj) -> Robj {
    answer(|| {
        let (parts, columns) = (SourceParts::new(&source)?, positions(&columns)?);
        let source = parts.source()?;
        run(&task, || moce_core::infer::neighbour_likeness(&source, &columns)).map(Robj::from)
    })
}

#[extendr]
fn maxima(fit: Robj, columns: Robj, draws: i32, task: Robj) -> Robj {
    answer(|| {
        let (parts, columns) = (arguments::FitParts::new(&fit)?, positions(&columns)?);
        let seed = parts.seed;
        let maxima =
            on_fit(&parts, &task, |inference| inference.maxima(&columns, draws as usize, seed))?;
        Ok(list!(draws = maxima.draws, exceedances = results::counts(&maxima.exceedances)).into())
    })
}

#[extendr]
fn max_tests(fit: Robj, groups: Robj, draws: i32, task: Robj) -> Robj {
    answer(|| {
        let (parts, groups) = (arguments::FitParts::new(&fit)?, values::groups(&groups)?);
        let seed = parts.seed;
        Ok(results::counts(&on_fit(&parts, &task, |inference| {
            inference.max_tests(&groups, draws as usize, seed)
        })?))
    })
}

/// The processors that this process may use, within its container's limits.
#[extendr]
fn available_threads() -> i32 {
    std::thread::available_parallelism().map_or(1, |count| count.get() as i32)
}

extendr_module! {
    mod moce;
    fn fit;
    fn scan;
    fn scores;
    fn covariance;
    fn contrast_errors;
    fn wald;
    fn wald_tests;
    fn wbs_tests;
    fn released_tests;
    fn released_chain;
    fn effect_sets;
    fn rivals;
    fn excess_leak;
    fn tree;
    fn neighbour_likeness;
    fn prediction;
    fn is_complete;
    fn survey;
    fn copy_columns;
    fn neighbours;
    fn checksums;
    fn level_effects;
    fn maxima;
    fn max_tests;
    fn available_threads;
}
