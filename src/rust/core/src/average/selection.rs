//! Chooses the controls of both models, by lassos with the plug-in penalty.
//!
//! The first two lassos take all the rows. Then one in each arm and two in each subgroup seek the
//! controls whose slope differs there. So a small subgroup shares the others' slopes, and a large
//! one is not bound to them.
//!
//! A lasso passes over a control whose effects are modest, and several of those add up to a bias.
//! So controls that are few are all in the outcome's model.

use std::collections::BTreeSet;

use super::Study;
use crate::contract::PlugIn;
use crate::linalg::{divide, Matrix, Readable};
use crate::standardize::Design;
use crate::{Data, Error, Result, Values};

/// A column of the design, in one subgroup alone or in all.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Term {
    subgroup: Option<usize>,
    column: usize,
}

impl Term {
    /// Without the roots of the weights.
    pub fn values(self, study: &Study) -> Result<Vec<f64>> {
        let mut values = study.design.x().column(self.column)?.into_owned();
        divide(&mut values, study.design.roots());
        let each = values.iter_mut().zip(&study.subgroups);
        each.filter(|(_, &own)| self.subgroup.is_some_and(|group| group != own))
            .for_each(|(value, _)| *value = 0.0);
        Ok(values)
    }
}

pub struct Selection {
    /// The terms of the treatment's model, and those of the outcome's, which include them.
    pub of_treatment: BTreeSet<Term>,
    pub of_outcome: BTreeSet<Term>,
    /// Those that have a slope in each arm: the ones in which the arms differ, and the ones whose
    /// slopes do.
    pub by_arm: BTreeSet<Term>,
}

fn terms(columns: &[usize], subgroup: Option<usize>) -> impl Iterator<Item = Term> + '_ {
    columns.iter().map(move |&column| Term { subgroup, column })
}

impl Selection {
    pub fn new(study: &Study, y: &[f64]) -> Result<Self> {
        let (design, errors) = (study.design, &study.settings.errors);
        let (d, controls) = (design.x().column(design.exposures()[0])?, design.penalized());
        let of_d = PlugIn::new(design, errors, &design.covariates)?.select(&d, &controls)?;
        let lasso = PlugIn::new(design, errors, &design.kept)?;
        let are_few = controls.len() <= lasso.units().isqrt();
        let of_y = if are_few { controls } else { lasso.select(y, &controls)? };
        let rest_of_d = design.basis_of(&[&design.covariates[..], &of_d].concat())?.residual(&d);
        let rest_of_y = design.basis_of(&[&design.kept[..], &of_d, &of_y].concat())?.residual(y);

        let mut by_arm = BTreeSet::from_iter(terms(&of_d, None));
        let mut of_outcome = BTreeSet::from_iter(terms(&of_y, None));
        for (group, rows) in study.members.iter().enumerate().filter(|_| study.members.len() > 1) {
            let [of_d, of_y] = within(study, rows, [&rest_of_d, &rest_of_y])?;
            by_arm.extend(terms(&of_d, Some(group)));
            of_outcome.extend(terms(&of_y, Some(group)));
        }
        let of_treatment = &by_arm | &terms(&design.covariates, None).collect();
        for is_treated in [false, true] {
            let rows = (0..design.rows()).filter(|&row| study.is_treated(row) == is_treated);
            let [differing] = within(study, &Vec::from_iter(rows), [&rest_of_y])?;
            by_arm.extend(terms(&differing, None));
        }
        of_outcome.extend(of_treatment.iter().chain(&by_arm));
        Ok(Selection { of_treatment, of_outcome, by_arm })
    }

    /// Those that were selected, in order.
    pub fn columns(&self, design: &Design) -> BTreeSet<usize> {
        let all = self.of_outcome.iter().map(|term| term.column);
        all.filter(|j| !design.covariates.contains(j)).collect()
    }
}

/// For each of the weighted `targets`, the controls or covariates that predict it in these `rows`.
fn within<const N: usize>(
    study: &Study,
    rows: &[usize],
    targets: [&[f64]; N],
) -> Result<[Vec<usize>; N]> {
    let (design, mut found) = (study.design, [const { Vec::new() }; N]);
    let columns = [&design.covariates[..], &design.penalized()].concat();
    let unweighted =
        |values: &[f64]| Vec::from_iter(rows.iter().map(|&i| values[i] / design.roots()[i]));
    let (mut x, mut column) =
        (Matrix::with_capacity(rows.len(), columns.len())?, vec![0.0; design.rows()]);
    for &j in &columns {
        design.x().read(j, &mut column)?;
        x.push(&unweighted(&column));
    }
    let weights = Vec::from_iter(rows.iter().map(|&i| study.weights[i]));
    let part =
        match Design::for_search(Data::plain(Values::InMemory(x.data_mut()), &weights), Vec::new())
        {
            Err(Error::NoColumns) => return Ok(found),
            part => part?,
        };
    let errors = study.settings.errors.on_rows(rows);
    let lasso = PlugIn::new(&part, &errors, &[])?;
    for (selected, target) in found.iter_mut().zip(targets) {
        let target = match part.response(&unweighted(target)) {
            Err(Error::ConstantResponse) => continue,
            target => target?.values,
        };
        let chosen = lasso.select(&target, &part.penalized())?;
        selected.extend(chosen.into_iter().map(|k| columns[part.positions[k]]));
    }
    Ok(found)
}
