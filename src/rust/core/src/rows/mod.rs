//! Looks for rows that are not independent or not alike, when the fit was told that they are.

mod outlier;
mod replicates;

use crate::linalg::{Matrix, Readable};
use crate::standardize::Design;
use crate::Result;
pub use outlier::outlying_row;
pub use replicates::{replicates, Outcomes};

/// So many columns show how rows relate as well as all of them would.
const SAMPLE: usize = 512;

/// Columns at even steps through the design.
fn sampled(design: &Design) -> Vec<usize> {
    let count = design.cols().min(SAMPLE);
    (0..count).map(|k| k * design.cols() / count).collect()
}

fn sample(design: &Design) -> Result<Matrix> {
    design.x().select(&sampled(design))
}
