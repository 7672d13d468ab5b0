//! R's way into `moce-core`: convert, call, convert back.
//!
//! R has checked every argument. Failures return as values, and R raises them: a message raised
//! from here would be read as a format, and R's jump would skip Rust's destructors.

mod arguments;
mod fitted;
mod predictors;
mod results;
mod values;

use extendr_api::prelude::*;
use moce_core::infer::{Inference, Limits, ReducedModels, WaldLaw};
use moce_core::sets::Correlations;
use moce_core::{Data, Observations, Outcome, Readable, Result, Source, Summand, Values};

use fitted::FitParts;
use predictors::SourceParts;
use values::{integers, malformed, matrix, numbers, Fields, FromR, ToR};

fn read<T: FromR>(value: &Robj) -> Result<T> {
    T::from_r(value)
}

/// Gives R the result of `call`, or a description of its failure.
fn answer<T: ToR>(call: impl FnOnce() -> Result<T>) -> Robj {
    call().to_r()
}

/// Runs `work` on threads of its own, while this thread calls R's `poll`.
fn run<T: Send>(task: &Robj, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let task: Fields = read(task)?;
    let poll = task.get("poll").as_function().ok_or_else(|| malformed("poll"))?;
    let go_on = |stage: &str, share: f64| {
        // extendr evaluates at R's top level, so that no jump from R crosses this frame.
        poll.call(pairlist!(stage, share)).is_ok_and(|answer| answer.as_bool() == Some(true))
    };
    moce_core::task::run(task.read("threads")?, go_on, work)
}

/// Runs `work` on a fit.
fn on_fit<T: Send>(
    fit: &FitParts,
    task: &Robj,
    work: impl FnOnce(Inference) -> Result<T> + Send,
) -> Result<T> {
    fit.lend(|inference| run(task, || inference.with_headroom().and_then(work)))
}

/// Runs `work` on the predictors that a fit keeps.
fn on_source<T: Send>(
    source: &Robj,
    task: &Robj,
    work: impl FnOnce(&Source) -> Result<T> + Send,
) -> Result<T> {
    let parts: SourceParts = read(source)?;
    let source = parts.source()?;
    run(task, || work(&source))
}

/// Runs `work` on the data of a fit or scan. `x` is a source, or else a matrix that R made for this
/// call, and which is overwritten.
fn on_data<S: FromR + Sync, T: Send>(
    (mut x, y): (Robj, Robj),
    settings: &Robj,
    task: &Robj,
    work: impl FnOnce(Data, &[Outcome], &S) -> Result<T> + Send,
) -> Result<T> {
    let (parts, settings) = (arguments::DataParts::new(y, &read(settings)?)?, read::<S>(settings)?);
    let y = parts.outcomes()?;
    if let Some(workspace) = x.as_real_slice_mut() {
        let data = parts.data(Values::InMemory(workspace));
        return run(task, || work(data, &y, &settings));
    }
    let source: SourceParts = read(&x)?;
    let (given, data) = (source.given()?, parts.data(Values::InMemory(&mut [])));
    run(task, || work(Data { x: Values::OnDemand(&given.patched()?), ..data }, &y, &settings))
}

/// A matrix `x` becomes W.
#[extendr]
fn fit(x: Robj, y: Robj, settings: Robj, task: Robj) -> Robj {
    on_data((x, y), &settings, &task, |data, y, settings| moce_core::fit(data, y[0], settings))
        .to_r()
}

#[extendr]
fn lasso_alone(x: Robj, y: Robj, settings: Robj, task: Robj) -> Robj {
    on_data((x, y), &settings, &task, |data, y, how| moce_core::lasso_alone(data, y[0], how)).to_r()
}

#[extendr]
fn scan(x: Robj, y: Robj, settings: Robj, cutoff: f64, task: Robj) -> Robj {
    let scan = |data: Data, y: &[Outcome], settings: &_| moce_core::scan(data, y, settings, cutoff);
    on_data((x, y), &settings, &task, scan).to_r()
}

#[extendr]
fn variance_ratio(x: Robj, y: Robj, settings: Robj, task: Robj) -> Robj {
    on_data((x, y), &settings, &task, |data, y, settings| {
        moce_core::variance_ratio(data, y[0].y, Some(settings))
    })
    .to_r()
}

#[extendr]
fn null_variance_ratio(x: Robj, y: Robj, settings: Robj, task: Robj) -> Robj {
    let ratio = |data: Data, y: &[Outcome], _: &()| moce_core::variance_ratio(data, y[0].y, None);
    on_data((x, y), &settings, &task, ratio).to_r()
}

#[extendr]
fn double_selection(x: Robj, y: Robj, settings: Robj, task: Robj) -> Robj {
    let fit = |data: Data, y: &[Outcome], how: &_| moce_core::double_selection(data, y[0].y, how);
    on_data((x, y), &settings, &task, fit).to_r()
}

#[extendr]
fn average_effect(x: Robj, y: Robj, settings: Robj, task: Robj) -> Robj {
    on_data((x, y), &settings, &task, |data, y, settings| {
        moce_core::average::average_effect(data, y[0].y, settings)
    })
    .to_r()
}

#[extendr]
fn anderson_rubin_set(x: Robj, y: Robj, settings: Robj, level: f64, task: Robj) -> Robj {
    on_data((x, y), &settings, &task, |data, y, settings| {
        moce_core::anderson_rubin_set(data, y[0].y, settings, level)
    })
    .to_r()
}

#[extendr]
fn search(x: Robj, y: Robj, settings: Robj, task: Robj) -> Robj {
    on_data((x, y), &settings, &task, |data, outcomes, settings| {
        moce_core::sets::search(data, &Vec::from_iter(outcomes.iter().map(|one| one.y)), settings)
    })
    .to_r()
}

#[extendr]
fn marginal_tests(x: Robj, y: Robj, settings: Robj, task: Robj) -> Robj {
    on_data((x, y), &settings, &task, |data, outcomes, settings| {
        moce_core::marginal::marginal_tests(data, outcomes, settings)
    })
    .to_r()
}

#[extendr]
fn liability_explained(x: Robj, y: Robj, settings: Robj, task: Robj) -> Robj {
    on_data((x, y), &settings, &task, |data, _, settings| {
        moce_core::polygenic::liability_explained(data, settings)
    })
    .to_r()
}

#[extendr]
fn survey_correlations(ld: Robj, places: Robj, task: Robj) -> Robj {
    answer(|| {
        let (all, places): (_, Vec<usize>) = (matrix(&ld)?, read(&places)?);
        run(&task, || Correlations { all, places: &places }.survey())
    })
}

#[extendr]
fn search_summary(z: Robj, ld: Robj, places: Robj, n: &[f64], task: Robj) -> Robj {
    answer(|| {
        let (z, all, places): (_, _, Vec<usize>) = (numbers(&z)?, matrix(&ld)?, read(&places)?);
        run(&task, || moce_core::sets::search_summary(z, Correlations { all, places: &places }, n))
    })
}

#[extendr]
fn choose_sets(loci: Robj, alpha: f64, is_fdr: bool) -> Robj {
    let choose = |loci| moce_core::sets::choose_sets(loci, alpha, is_fdr).into_iter().map(Ok);
    read(&loci).map(|loci| Vec::from_iter(choose(loci))).to_r()
}

/// The lower and the upper end of each interval in turn.
#[extendr]
fn interval_ends(estimates: &[f64], reaches: &[f64], ratios: &[f64]) -> Robj {
    let ends = |j: usize| moce_core::infer::interval_ends(estimates[j], reaches[j], ratios[j]);
    Vec::from_iter((0..estimates.len()).flat_map(ends)).to_r()
}

#[extendr]
fn tested_gaps(estimates: &[f64], values: &[f64], ratios: &[f64]) -> Robj {
    let gap = |j: usize| moce_core::infer::tested_gap(estimates[j], values[j], ratios[j]);
    Vec::from_iter((0..estimates.len()).map(gap)).to_r()
}

#[extendr]
fn wald_laws(counts: &[f64], df: &[f64], is_estimated: bool) -> List {
    let laws = counts.iter().zip(df).map(|(&count, &df)| WaldLaw::new(count, df, is_estimated));
    let (df2, scale): (Vec<f64>, Vec<f64>) = laws.map(|law| (law.df2, law.scale)).unzip();
    list!(df2 = df2.to_r(), scale = scale.to_r())
}

#[extendr]
fn prediction(source: Robj, predictor: Robj, are_squared: bool) -> Robj {
    answer(|| {
        let fields: Fields = read(&predictor)?;
        let columns: Vec<usize> = fields.read("columns")?;
        let [centres, beta]: [Vec<f64>; 2] = [fields.read("centres")?, fields.read("beta")?];
        let reaches = fields.get("reaches");
        let reaches = numbers(&reaches)?.iter().copied().chain(std::iter::repeat(f64::INFINITY));
        let summand = |(((column, centre), reach), coefficient)| Summand {
            column,
            centre,
            reach,
            coefficient,
        };
        let summands = columns.into_iter().zip(centres).zip(reaches).zip(beta).map(summand);
        let power = |gap: f64| if are_squared { gap * gap } else { gap };
        read::<SourceParts>(&source)?.given()?.predict(fields.read("mean")?, summands, power)
    })
}

#[extendr]
fn misfit(observations: Robj, eta: &[f64]) -> Robj {
    read(&observations).and_then(|all: Observations| all.misfit(eta)).to_r()
}

#[extendr]
fn is_complete(x: Robj, code: i32) -> bool {
    predictors::is_complete(&x, code)
}

#[extendr]
fn survey(source: Robj, task: Robj) -> Robj {
    answer(|| {
        let parts: SourceParts = read(&source)?;
        let given = parts.given()?;
        run(&task, || given.survey())
    })
}

/// Writes the columns in `out`, a matrix that R made for this call.
#[extendr]
fn copy_columns(source: Robj, columns: Robj, mut out: Robj, task: Robj) -> Robj {
    answer(|| {
        let (parts, columns): (SourceParts, Vec<usize>) = (read(&source)?, read(&columns)?);
        let (given, missing) = (parts.given()?, f64::na());
        if let Some(out) = out.as_integer_slice_mut() {
            let whole = |value: f64| if value.is_nan() { i32::MIN } else { value as i32 };
            return run(&task, || given.copy(&columns, out, whole));
        }
        let out = out.as_real_slice_mut().ok_or_else(|| malformed("out"))?;
        let real = |value: f64| if value.is_nan() { missing } else { value };
        run(&task, || given.copy(&columns, out, real))
    })
}

/// Writes in `offsets` and `slopes`, matrices of zeros that R made for this call.
#[extendr]
fn neighbours(source: Robj, runs: Robj, mut offsets: Robj, mut slopes: Robj, task: Robj) -> Robj {
    answer(|| {
        let parts: SourceParts = read(&source)?;
        let runs = Vec::from_iter(integers(&runs)?.iter().map(|&length| length as usize));
        let outputs = offsets.as_integer_slice_mut().zip(slopes.as_real_slice_mut());
        let ((offsets, slopes), given) = (outputs.ok_or_else(|| malformed("out"))?, parts.given()?);
        run(&task, || given.regress_on_neighbours(&runs, offsets, slopes))
    })
}

#[extendr]
fn checksums(genotypes: Robj, task: Robj) -> Robj {
    answer(|| {
        let files = predictors::bed_files(&read(&genotypes)?)?;
        let each = || files.iter().map(|file| file.checksums()).collect::<Result<Vec<_>>>();
        Ok(run(&task, each)?.concat())
    })
}

#[extendr]
fn level_effects(values: Robj, rows: Robj, task: Robj) -> Robj {
    answer(|| {
        let (fields, values) = (read::<Fields>(&rows)?, numbers(&values)?);
        let factors: Vec<Vec<usize>> = fields.read("factors")?;
        let weights: Option<Vec<f64>> = fields.read("weights")?;
        run(&task, || moce_core::level_effects(values, &factors, weights.as_deref()))
    })
}

/// These `columns` of W.
#[extendr]
fn scores(fit: Robj, columns: Robj, task: Robj) -> Robj {
    answer(|| {
        let columns: Vec<usize> = read(&columns)?;
        on_fit(&read(&fit)?, &task, |inference| inference.w.select(&columns))
    })
}

#[extendr]
fn intercept_score(fit: Robj, source: Robj, shifts: Robj, searched: Robj, task: Robj) -> Robj {
    answer(|| {
        let (parts, searched): (SourceParts, Vec<usize>) = (read(&source)?, read(&searched)?);
        let (source, shifts) = (parts.source()?, numbers(&shifts)?);
        on_fit(&read(&fit)?, &task, |inference| {
            inference.intercept_score(&source, shifts, &searched)
        })
    })
}

/// Adds the covariance to `out`, a matrix of zeros that R made for this call.
#[extendr]
fn covariance(fit: Robj, columns: Robj, mut out: Robj, task: Robj) -> Robj {
    answer(|| {
        let columns: Vec<usize> = read(&columns)?;
        let out = out.as_real_slice_mut().ok_or_else(|| malformed("out"))?;
        on_fit(&read(&fit)?, &task, |inference| inference.covariance(&columns, out))
    })
}

#[extendr]
fn contrast_errors(fit: Robj, columns: Robj, weights: Robj, task: Robj) -> Robj {
    answer(|| {
        let (columns, weights) = (read::<Vec<usize>>(&columns)?, matrix(&weights)?);
        on_fit(&read(&fit)?, &task, |inference| inference.contrast_errors(&columns, weights))
    })
}

#[extendr]
fn wald(fit: Robj, columns: Robj, weights: Robj, gaps: Robj, tolerance: f64, task: Robj) -> Robj {
    answer(|| {
        let (columns, gaps) = (read::<Vec<usize>>(&columns)?, matrix(&gaps)?);
        let weights = (!weights.is_null()).then(|| matrix(&weights)).transpose()?;
        on_fit(&read(&fit)?, &task, |inference| inference.wald(&columns, weights, gaps, tolerance))
    })
}

#[extendr]
fn wald_tests(fit: Robj, groups: Robj, gaps: List, tolerance: f64, task: Robj) -> Robj {
    answer(|| {
        let (groups, gaps): (Vec<Vec<usize>>, Vec<Robj>) =
            (read(&groups)?, gaps.values().collect());
        let gaps = gaps.iter().map(numbers).collect::<Result<Vec<_>>>()?;
        on_fit(&read(&fit)?, &task, |inference| inference.wald_tests(&groups, &gaps, tolerance))
    })
}

#[extendr]
fn group_tests(fit: Robj, groups: Robj, is_normal: bool, task: Robj) -> Robj {
    answer(|| {
        let (fit, groups): (FitParts, Vec<Vec<usize>>) = (read(&fit)?, read(&groups)?);
        let source = fit.soft_source()?;
        on_fit(&fit, &task, |inference| inference.group_tests(&groups, source.as_ref(), is_normal))
    })
}

#[extendr]
fn chain_tests(fit: Robj, groups: Robj, limits: Robj, task: Robj) -> Robj {
    answer(|| {
        let (fit, groups): (FitParts, Vec<Vec<usize>>) = (read(&fit)?, read(&groups)?);
        let (source, fields) = (fit.source()?, read::<Fields>(&limits)?);
        let limits = Limits {
            p_values: &fields.read::<Vec<f64>>("p_values")?,
            needed: fields.read("needed")?,
            decisive: fields.read("decisive")?,
        };
        on_fit(&fit, &task, |inference| {
            ReducedModels::lend(inference, &source, |models| models.chain(&groups, &limits))
        })
    })
}

#[extendr]
fn tree(source: Robj, columns: Robj, task: Robj) -> Robj {
    answer(|| {
        let columns: Vec<usize> = read(&columns)?;
        on_source(&source, &task, |source| moce_core::infer::tree(source, &columns))
    })
}

#[extendr]
fn neighbour_likeness(source: Robj, columns: Robj, task: Robj) -> Robj {
    answer(|| {
        let columns: Vec<usize> = read(&columns)?;
        on_source(&source, &task, |source| moce_core::infer::neighbour_likeness(source, &columns))
    })
}

#[extendr]
fn maxima(fit: Robj, columns: Robj, draws: i32, seed: Robj, task: Robj) -> Robj {
    answer(|| {
        let (columns, seed) = (read::<Vec<usize>>(&columns)?, arguments::seed(&seed));
        on_fit(&read(&fit)?, &task, |inference| inference.maxima(&columns, draws as usize, seed))
    })
}

#[extendr]
fn max_tests(fit: Robj, groups: Robj, draws: i32, seed: Robj, task: Robj) -> Robj {
    answer(|| {
        let (groups, seed) = (read::<Vec<Vec<usize>>>(&groups)?, arguments::seed(&seed));
        on_fit(&read(&fit)?, &task, |inference| inference.max_tests(&groups, draws as usize, seed))
    })
}

extendr_module! {
    mod moce;
    fn fit;
    fn scan;
    fn search;
    fn survey_correlations;
    fn search_summary;
    fn choose_sets;
    fn interval_ends;
    fn tested_gaps;
    fn wald_laws;
    fn marginal_tests;
    fn liability_explained;
    fn lasso_alone;
    fn variance_ratio;
    fn null_variance_ratio;
    fn double_selection;
    fn average_effect;
    fn anderson_rubin_set;
    fn scores;
    fn covariance;
    fn contrast_errors;
    fn wald;
    fn wald_tests;
    fn group_tests;
    fn chain_tests;
    fn intercept_score;
    fn tree;
    fn neighbour_likeness;
    fn prediction;
    fn misfit;
    fn is_complete;
    fn survey;
    fn copy_columns;
    fn neighbours;
    fn checksums;
    fn level_effects;
    fn maxima;
    fn max_tests;
}
