//! Finds a single row that spoils a fit.

use super::sampled;
use crate::linalg::{add_scaled, dot, gram, Matrix, Readable};
use crate::standardize::Design;
use crate::tuning::{GROSS_GAP, GROSS_SHARE, GROSS_Z, NO_EFFECT_SUM, NO_EFFECT_T, OUTLIER_Z};
use crate::{Caution, Result};

/// A row whose `residuals` inflate σ̂ by themselves, as a mistyped value does. It must stand out
/// with and without the weights, since those may be precisions or sampling weights.
pub fn gross_outlier(residuals: &[f64], roots: &[f64]) -> Option<Caution> {
    let lone = |squares: Vec<f64>| {
        let row = (0..squares.len()).max_by(|&a, &b| squares[a].total_cmp(&squares[b]))?;
        let others = || squares.iter().enumerate().filter(|one| one.0 != row).map(|one| *one.1);
        let (rest, next) = (others().sum::<f64>(), others().fold(0.0, f64::max));
        let least = (GROSS_SHARE * rest).max(GROSS_GAP * GROSS_GAP * next);
        let is_far = squares[row] * squares.len() as f64 > GROSS_Z * GROSS_Z * rest;
        (is_far && squares[row] > least.max(f64::EPSILON)).then_some(row)
    };
    let row = lone(residuals.iter().map(|e| e * e).collect())?;
    let unweighted =
        lone(residuals.iter().zip(roots).map(|(e, root)| (e / root).powi(2)).collect());
    (unweighted == Some(row)).then_some(Caution::GrossOutlier(row))
}

/// A row that is extreme in both x and the standardized `y`, as a contaminated sample is, where the
/// other rows show no effect. It enters every column's product with y, and alone can make the test
/// of all columns reject.
pub fn outlying_row(design: &Design, y: &[f64]) -> Result<Option<usize>> {
    let (rows, cols) = (design.rows() as f64, design.cols() as f64);
    let Some(row) = (0..y.len()).max_by(|&a, &b| y[a].abs().total_cmp(&y[b].abs())) else {
        return Ok(None);
    };
    let (root, mut rest) = (design.roots()[row], y.to_vec());
    add_scaled(&mut rest, y[row] * root / (rows - root * root), design.roots());
    let own = std::mem::take(&mut rest[row]);
    let spread = (dot(&rest, &rest) / (design.free_rows() - 2) as f64).sqrt();
    if own.abs() <= OUTLIER_Z * spread || spread == 0.0 {
        return Ok(None);
    }

    let x = design.x().select(&sampled(design))?;
    let entries = Vec::from_iter((0..x.cols()).map(|k| x[(row, k)]));
    let (size, mut products) = (dot(&entries, &entries) / x.cols() as f64, gram(1.0, x.view())?);
    if (size - 1.0) * (y[row] * y[row] - 1.0) <= OUTLIER_Z * deviation(&products, cols) {
        return Ok(None);
    }
    let share = rows / (rows - 1.0);
    for (k, entry) in entries.iter().enumerate() {
        add_scaled(products.col_mut(k), -share * entry, &entries);
    }
    let statistics = design.x().products(&rest)?;
    let (square, unit) = (rows - share * size, spread * spread);
    let sum = dot(&statistics, &statistics) / (cols * unit) - square;
    let largest = statistics.iter().fold(0.0, |most, one| one.abs().max(most)) / spread;
    let has_no_effect = sum < NO_EFFECT_SUM * deviation(&products, cols)
        && largest < NO_EFFECT_T * (2.0 * cols.ln() * rows).sqrt();
    Ok(has_no_effect.then_some(row))
}

/// The standard deviation of y'XX'y / p for independent errors, from the `products` of some of the
/// columns.
fn deviation(products: &Matrix, cols: f64) -> f64 {
    let count = products.cols() as f64;
    let own: f64 = (0..products.cols()).map(|k| products[(k, k)].powi(2)).sum();
    let across = (dot(products.data(), products.data()) - own) / (count * (count - 1.0)).max(1.0);
    (2.0 * (own / count / cols + (1.0 - 1.0 / cols) * across)).sqrt()
}
