//! Finds a row that is extreme in both x and y, as a contaminated sample is.
//!
//! The test of all columns sums their squared products with y. Such a row enters every product, and
//! alone can make the test reject.

use super::sampled;
use crate::linalg::{add_scaled, dot, gram, Matrix, Readable};
use crate::standardize::Design;
use crate::tuning::{NO_EFFECT_SUM, NO_EFFECT_T, OUTLIER_Z};
use crate::Result;

/// The row, if there is one and the other rows show no effect. `y` is standardized.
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
