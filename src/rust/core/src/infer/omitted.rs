//! The leak into a sum of many estimates. One missed effect leaks into them all, and so adds up.

use crate::linalg::{all_products, dot};
use crate::score::MixedModel;
use crate::standardize::Source;
use crate::Result;

/// The variance that the random effects add to `score`'s product with the response, beyond what σ̂²
/// holds and as a multiple of that. `weights` has what each coefficient should count in the
/// product.
pub fn excess_omitted_variance(
    source: &Source,
    mixed_model: &MixedModel,
    score: &[f64],
    weights: &[f64],
) -> Result<f64> {
    let mut omitted = 0.0;
    for columns in mixed_model.random().chunks(source.block_width()) {
        let products = all_products(source.standardized(columns)?.view(), score)?;
        let of_column = |(&k, product): (&usize, f64)| {
            mixed_model.variances[k] * (product - weights[k]).powi(2)
        };
        omitted += columns.iter().zip(products).map(of_column).sum::<f64>();
    }
    Ok(mixed_model.omitted.excess(1.0 + omitted / dot(score, score)))
}
