//! R's kinds of `x`, as the core's storage. Their values are borrowed.

use extendr_api::prelude::*;
use moce_core::storage::{Dense, Joined, Sparse, Storage};
use moce_core::{Given, Labels, Result, Source};

use crate::arguments::{factors, integers, malformed, numbers, Fields};

fn whole_as_real(whole: i32) -> f64 {
    if whole == i32::MIN {
        f64::NAN
    } else {
        f64::from(whole)
    }
}

fn dense(x: &Robj) -> Result<Box<dyn Storage + '_>> {
    let shape = (x.nrows(), x.ncols());
    Ok(match (x.as_integer_slice(), x.as_logical_slice()) {
        _ if !x.is_matrix() => return Err(malformed("x")),
        (Some(all), _) => Box::new(Dense::new(all, shape, |one| whole_as_real(*one))),
        (_, Some(all)) => Box::new(Dense::new(all, shape, |one| whole_as_real(one.0))),
        _ => Box::new(Dense::new(numbers(x)?, shape, |one| *one)),
    })
}

/// The parts of an `x`, which keep its values alive.
enum Stored {
    Dense(Robj),
    /// The slots `Dim`, `p`, `i` and `x` of a dgCMatrix.
    Sparse([Robj; 4]),
    Joined(Box<[Stored; 2]>),
}

impl Stored {
    fn new(x: Robj) -> Result<Self> {
        Ok(if x.inherits("moce_joined") {
            let part = |name: &str| Stored::new(Fields::new(&x)?.get(name));
            Stored::Joined(Box::new([part("left")?, part("right")?]))
        } else if x.inherits("dgCMatrix") {
            Stored::Sparse(
                ["Dim", "p", "i", "x"].map(|slot| x.get_attrib(slot).unwrap_or_default()),
            )
        } else {
            Stored::Dense(x)
        })
    }

    fn storage(&self) -> Result<Box<dyn Storage + '_>> {
        Ok(match self {
            Stored::Dense(x) => dense(x)?,
            Stored::Sparse([shape, starts, rows, values]) => Box::new(Sparse {
                height: *integers(shape)?.first().ok_or_else(|| malformed("x"))? as usize,
                starts: integers(starts)?,
                rows: integers(rows)?,
                values: numbers(values)?,
            }),
            Stored::Joined(parts) => Box::new(Joined([parts[0].storage()?, parts[1].storage()?])),
        })
    }
}

/// Whether a plain matrix has neither missing nor infinite values.
pub fn is_finite(x: &Robj) -> bool {
    // Without an early exit, the loop within a block is vectorized.
    let are_finite = |some: &[f64]| some.iter().fold(true, |all, x| all & x.is_finite());
    match (x.as_integer_slice(), x.as_logical_slice()) {
        (Some(all), _) => !all.contains(&i32::MIN),
        (_, Some(all)) => !all.iter().any(Rbool::is_na),
        _ => numbers(x).is_ok_and(|all| all.chunks(4096).all(are_finite)),
    }
}

/// An `x`, and what says how a fit prepares it. Rows of weight zero are left out.
pub struct SourceParts {
    x: Stored,
    fills: Robj,
    weights: Robj,
    factors: Vec<Labels>,
}

impl SourceParts {
    pub fn new(value: &Robj) -> Result<Self> {
        let fields = Fields::new(value)?;
        let [x, fills, weights] = ["x", "fills", "weights"].map(|name| fields.get(name));
        Ok(SourceParts { x: Stored::new(x)?, fills, weights, factors: factors(&fields)? })
    }

    pub fn given(&self) -> Result<Given<'_>> {
        let given = Given::new(self.x.storage()?, numbers(&self.fills)?);
        Ok(given.on_rows(self.weights.as_real_slice()))
    }

    pub fn source(&self) -> Result<Source<'_>> {
        Source::new(self.given()?, self.weights.as_real_slice(), &self.factors)
    }
}
