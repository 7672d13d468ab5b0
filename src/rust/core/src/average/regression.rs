//! The outcome's regression on the treatment and the controls, weighted by the inverse chances
//! (Kang and Schafer, 2007).
//!
//! A control that has a slope in each arm is centred at its mean in the population, so the
//! treatment's coefficient in a subgroup is its average effect there. A row with a large weight
//! pulls that fit through itself. So its error is measured in the fit without those weights.

use super::overlap::Population;
use super::selection::Selection;
use super::Study;
use crate::linalg::{add_scaled, divide, dot, Basis, Matrix};
use crate::noise::{of_regression, Noise};
use crate::standardize::{Design, EXACT_DEPENDENCE};
use crate::{Data, Error, Result, Values};

/// In the units of the standardized response, with an entry or a column for each subgroup.
pub struct Averages {
    pub estimates: Vec<f64>,
    /// Each row's part in an estimate's error: from its own error, and from its effect, which is
    /// not the average.
    pub influences: Matrix,
    pub column_df: Vec<f64>,
    pub noise: Noise,
}

/// The columns of the regression, on the rows of the population.
struct Model {
    rows: Vec<usize>,
    /// The subgroups' indicators and the controls; the treatment in each subgroup; and its
    /// products with the `centred` controls.
    columns: Matrix,
    treatments: std::ops::Range<usize>,
    centred: Vec<Vec<f64>>,
    /// Each row's share in its subgroup's average.
    shares: Vec<f64>,
}

impl Averages {
    pub fn new(
        study: &Study,
        selection: &Selection,
        population: &Population,
        y: &[f64],
    ) -> Result<Self> {
        let model = Model::new(study, selection, population)?;
        let rows = &model.rows;
        let on_rows = |values: &[f64]| Vec::from_iter(rows.iter().map(|&row| values[row]));
        let (mut y, mut arms, weights) =
            (on_rows(y), on_rows(&study.settings.arms), on_rows(&study.weights));
        divide(&mut y, &on_rows(study.design.roots()));
        let design = Design::new(Data::plain(Values::InMemory(&mut arms), &weights))?;
        let plain = model.fit(design.roots(), &y)?;
        if plain.basis.columns().len() > design.largest_model() {
            return Err(Error::TooManySelected);
        }
        let (space, errors) = (plain.basis.vectors(), study.settings.errors.on_rows(rows));
        let (residual, divisor) =
            (plain.basis.residual(&plain.y), (rows.len() - space.cols()) as f64);
        let noise = of_regression(&design, &residual, space, divisor, (&errors, None))?;
        let spreads = noise.covariance.root.spreads.clone().unwrap_or_default();
        let mut gaps = vec![0.0; rows.len()];
        for (k, centred) in model.centred.iter().enumerate() {
            let slope = plain.score(model.treatments.end + k).map_or(0.0, |own| dot(own, &plain.y));
            add_scaled(&mut gaps, slope, centred);
        }

        let roots = Vec::from_iter(rows.iter().map(|&row| population.arm_weights[row].sqrt()));
        let weighted = model.fit(&roots, &y)?;
        let mut influences = Matrix::zeros(study.subgroups.len(), study.members.len())?;
        let (mut estimates, mut column_df) = (Vec::new(), Vec::new());
        for (group, column) in model.treatments.clone().enumerate() {
            let own = plain.score(column).and(weighted.score(column));
            let own = own.ok_or(Error::NoOverlap { subgroup: Some(group) })?;
            estimates.push(dot(own, &weighted.y));
            let score =
                Vec::from_iter((0..rows.len()).map(|i| own[i] * roots[i] / design.roots()[i]));
            column_df.push(noise.law().test(0.0, &score, &score)?.df);
            for (i, &row) in rows.iter().enumerate() {
                let share = if study.subgroups[row] == group { model.shares[i] } else { 0.0 };
                influences[(row, group)] = score[i] * noise.sigma * spreads[i] + share * gaps[i];
            }
        }
        Ok(Averages { estimates, influences, column_df, noise })
    }
}

impl Model {
    fn new(study: &Study, selection: &Selection, population: &Population) -> Result<Self> {
        let rows = (0..study.subgroups.len()).filter(|&row| population.arm_weights[row] > 0.0);
        let rows = Vec::from_iter(rows);
        let on_rows = |values: &[f64]| Vec::from_iter(rows.iter().map(|&row| values[row]));
        let (arms, count) = (on_rows(&study.settings.arms), study.members.len());
        let treated =
            |values: &[f64]| Vec::from_iter(values.iter().zip(&arms).map(|(x, arm)| x * arm));
        let subgroups = Vec::from_iter(rows.iter().map(|&row| study.subgroups[row]));
        let totals =
            |values: &[f64]| crate::column_test::sums_by(&subgroups, count, values.iter().copied());
        let mut shares = on_rows(&study.weights);
        if study.settings.among_treated {
            shares = treated(&shares);
        }
        let masses = totals(&shares);
        shares.iter_mut().zip(&subgroups).for_each(|(share, &group)| *share /= masses[group]);

        let first = count + selection.of_outcome.len();
        let mut columns =
            Matrix::with_capacity(rows.len(), first + count + selection.by_arm.len())?;
        study.indicators().for_each(|one| columns.push(&on_rows(&one)));
        for term in &selection.of_outcome {
            columns.push(&on_rows(&term.values(study)?));
        }
        study.indicators().for_each(|one| columns.push(&treated(&on_rows(&one))));
        let mut centred = Vec::new();
        for term in &selection.by_arm {
            let mut values = on_rows(&term.values(study)?);
            let means =
                totals(&Vec::from_iter(values.iter().zip(&shares).map(|(x, share)| x * share)));
            values.iter_mut().zip(&subgroups).for_each(|(value, &group)| *value -= means[group]);
            columns.push(&treated(&values));
            centred.push(values);
        }
        Ok(Model { rows, columns, treatments: first..first + count, centred, shares })
    }

    /// Least squares under the weights that have these `roots`.
    fn fit(&self, roots: &[f64], y: &[f64]) -> Result<LeastSquares> {
        let weigh =
            |values: &mut [f64]| values.iter_mut().zip(roots).for_each(|(x, root)| *x *= root);
        let (mut columns, mut y) = (self.columns.view().to_matrix()?, y.to_vec());
        columns.data_mut().chunks_mut(roots.len()).chain([&mut y[..]]).for_each(weigh);
        let mut basis = Basis::with_intercept(roots, columns.cols())?;
        // A control that is constant in the population leaves only rounding once it is centred.
        let varies = |&k: &usize| self.columns.col(k).iter().any(|x| x.abs() > EXACT_DEPENDENCE);
        basis.extend(
            columns.view(),
            (0..columns.cols()).filter(varies),
            EXACT_DEPENDENCE,
            usize::MAX,
        )?;
        Ok(LeastSquares { scores: basis.duals()?, basis, y })
    }
}

struct LeastSquares {
    basis: Basis,
    scores: Matrix,
    /// The weighted response.
    y: Vec<f64>,
}

impl LeastSquares {
    /// What gives a column's coefficient in its product with `y`, unless earlier columns explain
    /// it.
    fn score(&self, column: usize) -> Option<&[f64]> {
        self.basis.columns().iter().position(|&own| own == column).map(|k| self.scores.col(k))
    }
}
