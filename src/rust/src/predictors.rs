//! R's kinds of `x`, as the core's storage. Their values are borrowed.

use extendr_api::prelude::*;
use moce_core::storage::{
    BedFile, Crossed, Dense, GenotypeSelection, Genotypes, Joined, Sparse, Storage,
};
use moce_core::{are_complete, Given, Labels, RandomIntercept, Regressions, Result, Source};

use crate::values::{integers, malformed, numbers, Fields, FromR};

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

/// Each dosage takes two rows of bytes, as R/pgen.R stores it.
fn dosages(bytes: &Robj) -> Result<Box<dyn Storage + '_>> {
    let all = bytes.as_raw_slice().filter(|_| bytes.is_matrix() && bytes.nrows() % 2 == 0);
    let shape = (bytes.nrows() / 2, bytes.ncols());
    Ok(Box::new(moce_core::storage::dosages(all.ok_or_else(|| malformed("dosages"))?, shape)))
}

/// The `shape` has the number of samples, and then that of each file's variants.
pub fn bed_files(fields: &Fields) -> Result<Vec<BedFile>> {
    let (paths, shape) = (fields.get("path"), fields.get("shape"));
    match (paths.as_str_vector(), integers(&shape)?) {
        (Some(paths), all @ [samples, variants @ ..])
            if paths.len() == variants.len() && all.iter().all(|&count| count > 0) =>
        {
            let file = |(path, &variants): (&str, &i32)| BedFile {
                path: path.into(),
                samples: *samples as usize,
                variants: variants as usize,
            };
            Ok(paths.into_iter().zip(variants).map(file).collect())
        }
        _ => Err(malformed("genotypes")),
    }
}

fn genotypes(fields: &Fields) -> Result<Genotypes> {
    let [samples, swapped] = ["rows", "swapped"].map(|name| Vec::from_r(&fields.get(name)));
    // R's NA is negative.
    let place = |&column: &i32| (column > 0).then(|| column as usize - 1);
    let variants = integers(&fields.get("columns"))?.iter().map(place).collect();
    let selection = GenotypeSelection { samples: samples?, variants, swapped: swapped? };
    let checksums = numbers(&fields.get("checksums"))?.iter().map(|&sum| sum as u32).collect();
    Ok(Genotypes::new(bed_files(fields)?, checksums, selection))
}

/// The parts of an `x`, which keep its values alive.
enum Stored {
    Dense(Robj),
    /// The slots `Dim`, `p`, `i` and `x` of a dgCMatrix.
    Sparse([Robj; 4]),
    Plink(Fields),
    Dosages(Robj),
    Joined(Box<[Stored; 2]>),
    /// The predictors, and the fields of `Crossed`.
    Crossed(Box<SourceParts>, Robj, Vec<usize>, usize),
}

impl Stored {
    fn new(x: Robj) -> Result<Self> {
        Ok(if x.inherits("moce_joined") {
            let part = |name: &str| Stored::new(Fields::from_r(&x)?.get(name));
            Stored::Joined(Box::new([part("left")?, part("right")?]))
        } else if x.inherits("moce_crossed") {
            let all = Fields::from_r(&x)?;
            let (source, centres) = (Box::new(all.read("source")?), all.get("centres"));
            Stored::Crossed(source, centres, all.read("classes")?, all.read("count")?)
        } else if x.inherits("moce_dosages") {
            Stored::Dosages(Fields::from_r(&x)?.get("dosages"))
        } else if x.inherits("moce_plink") {
            Stored::Plink(Fields::from_r(&x)?)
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
            Stored::Plink(fields) => Box::new(genotypes(fields)?),
            Stored::Crossed(source, centres, classes, count) => {
                let (given, centres) = (source.given()?, numbers(centres)?);
                Box::new(Crossed { given, centres, classes, count: *count })
            }
            Stored::Dosages(bytes) => dosages(bytes)?,
            Stored::Joined(parts) => Box::new(Joined([parts[0].storage()?, parts[1].storage()?])),
        })
    }
}

/// Whether a plain matrix has no missing or infinite value, nor this `code`.
pub fn is_complete(x: &Robj, code: i32) -> bool {
    match (x.as_integer_slice(), x.as_logical_slice()) {
        (Some(all), _) => !all.contains(&i32::MIN) && !all.contains(&code),
        (_, Some(all)) => !all.iter().any(Rbool::is_na),
        _ => numbers(x).is_ok_and(|all| are_complete(all, code.into())),
    }
}

/// An `x`, and what says how a fit prepares it. Rows of weight zero are left out.
pub struct SourceParts {
    x: Stored,
    fills: Robj,
    offsets: Robj,
    coefficients: Robj,
    weights: Robj,
    factors: Vec<Labels>,
    random: Option<RandomIntercept>,
}

impl FromR for SourceParts {
    fn from_r(value: &Robj) -> Result<Self> {
        let fields = Fields::from_r(value)?;
        let [x, fills, weights] = ["x", "fills", "weights"].map(|name| fields.get(name));
        let neighbours = Fields::from_r(&fields.get("neighbours")).ok();
        let part = |name: &str| neighbours.as_ref().map(|all| all.get(name)).unwrap_or_default();
        let (offsets, coefficients) = (part("offsets"), part("coefficients"));
        Ok(SourceParts {
            x: Stored::new(x)?,
            fills,
            offsets,
            coefficients,
            weights,
            factors: Option::from_r(&fields.get("factors"))?.unwrap_or_default(),
            random: Option::from_r(&fields.get("random"))?,
        })
    }
}

impl SourceParts {
    pub fn given(&self) -> Result<Given<'_>> {
        let (offsets, coefficients) = (integers(&self.offsets)?, numbers(&self.coefficients)?);
        let regressions = Regressions { offsets, coefficients };
        let given = Given::new(self.x.storage()?, numbers(&self.fills)?, regressions);
        Ok(given.on_rows(self.weights.as_real_slice()))
    }

    pub fn source(&self) -> Result<Source<'_>> {
        Source::new(
            self.given()?,
            self.weights.as_real_slice(),
            &self.factors,
            self.random.as_ref(),
        )
    }
}
