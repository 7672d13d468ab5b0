//! Proxies: for each strong column of a model, the others that would fit nearly as well in its
//! place.

use crate::contract::survivors;
use crate::linalg::{dot, dot_columns, gram, multiply, Basis, Matrix, Readable, View};
use crate::standardize::{Columns, Source, EXACT_DEPENDENCE};
use crate::task::Stage;
use crate::tuning::STRONG_T;
use crate::Result;

/// A larger effect set would no longer say where an effect is.
const LARGEST_SET: usize = 100;
/// A squared residual under this is rounding error.
const LEAST_SQUARE: f64 = 1e-6;
const BLOCK: usize = 2048;

/// A list for each lead of the `model`: the lead, then its proxies by decreasing t² in its place.
/// `y` is in units of σ̂. The `covariates` stay in the model, and are in no list.
pub fn proxies(
    x: Columns,
    y: &[f64],
    model: &[usize],
    covariates: &[usize],
) -> Result<Vec<Vec<usize>>> {
    let (basis, first) = leads(x, y, model, covariates)?;
    let size = basis.columns().len();
    if size == first {
        return Ok(Vec::new());
    }
    let mut vectors = Matrix::with_capacity(x.rows(), size + 1)?;
    (0..size).for_each(|k| vectors.push(basis.q().col(k)));
    vectors.push(&basis.residual(y));
    let directions = basis.own_directions()?;
    let directions = directions.view().col_range(first..size);
    let fitted = dot_columns(basis.q(), &Vec::from_iter(0..size), y);

    let stage = Stage::begin("ranking proxies", x.cols());
    let of_block = |start: usize, products: View| {
        stage.advance(products.cols())?;
        let overlaps = multiply(products.row_range(0..size).t(), directions)?;
        let explained = |k: usize| dot(&products.col(k)[..size], &products.col(k)[..size]);
        let own = Vec::from_iter((0..products.cols()).map(|k| x.rows() as f64 - explained(k)));
        let of_lead = |place: usize| {
            let (t, lead) = (dot(directions.col(place), &fitted), basis.columns()[first + place]);
            let in_place = |(k, overlap): (usize, &f64)| {
                let (product, square) =
                    (products.at(size, k) + overlap * t, own[k] + overlap * overlap);
                let is_proxy = square > LEAST_SQUARE && start + k != lead;
                is_proxy.then(|| (product * product / square, start + k))
            };
            best(overlaps.col(place).iter().enumerate().filter_map(in_place).collect())
        };
        Ok(Vec::from_iter((0..size - first).map(of_lead)))
    };
    let blocks = x.each_products(BLOCK, vectors.view(), of_block)?;
    let list = |(place, &lead): (usize, &usize)| {
        let ranked = best(blocks.iter().flat_map(|block| block[place].iter().copied()).collect());
        [lead].into_iter().chain(ranked.into_iter().map(|(_, k)| k)).collect()
    };
    Ok(basis.columns()[first..].iter().enumerate().map(list).collect())
}

/// `proxies` for a finished least-squares fit with these `columns` and `estimates`. The fitted
/// values can replace y, since both have the same X'y. All columns are positions in the input.
pub fn proxies_of_least_squares(
    source: &Source,
    (columns, estimates): (&[usize], &[f64]),
    model: &[usize],
    covariates: &[usize],
) -> Result<Vec<Vec<usize>>> {
    let x = source.standardized(columns)?;
    let y = multiply(x.view(), View::new(estimates, columns.len(), 1))?;
    let places =
        |some: &[usize]| Vec::from_iter(some.iter().filter_map(|j| columns.binary_search(j).ok()));
    let mut lists =
        proxies(Columns::InMemory(x.view()), y.data(), &places(model), &places(covariates))?;
    lists.iter_mut().flatten().for_each(|place| *place = columns[*place]);
    Ok(lists)
}

/// A basis of the covariates and then the leads, and the position of the first lead. The leads
/// survive backward elimination, so that two correlated selected columns do not hide each other.
fn leads(x: Columns, y: &[f64], model: &[usize], covariates: &[usize]) -> Result<(Basis, usize)> {
    let with_covariates = |columns: &mut dyn Iterator<Item = usize>| {
        let mut basis = Basis::new(x.rows(), model.len() + covariates.len())?;
        basis.extend(x, covariates.iter().copied(), 0.0, usize::MAX)?;
        let first = basis.columns().len();
        basis.extend(x, columns, EXACT_DEPENDENCE, usize::MAX)?;
        Ok((basis, first))
    };
    let (all, first) =
        with_covariates(&mut model.iter().copied().filter(|j| !covariates.contains(j)))?;
    let (size, inverse) = (all.columns().len(), all.r_inverse()?);
    let fitted = dot_columns(all.q(), &Vec::from_iter(0..size), y);
    let mut beta = multiply(inverse.view(), View::new(&fitted, size, 1))?;
    let (covariance, tested) = (gram(1.0, inverse.t())?, Vec::from_iter(first..size));
    let strong = survivors(beta.data_mut(), covariance, tested, STRONG_T * STRONG_T)?;
    with_covariates(&mut strong.iter().map(|&place| all.columns()[place]))
}

/// As many of the (t², column) pairs as an effect set can hold, from the largest t² down.
fn best(mut proxies: Vec<(f64, usize)>) -> Vec<(f64, usize)> {
    let order = |a: &(f64, usize), b: &(f64, usize)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1));
    if proxies.len() >= LARGEST_SET {
        proxies.select_nth_unstable_by(LARGEST_SET - 1, order);
        proxies.truncate(LARGEST_SET - 1);
        proxies.shrink_to_fit();
    }
    proxies.sort_unstable_by(order);
    proxies
}
