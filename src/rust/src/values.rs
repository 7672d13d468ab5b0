//! Reads R's plain values. Vectors and matrices are borrowed, and positions lose R's offset of one.

use extendr_api::prelude::*;
use moce_core::{Error, Labels, Result, View};

pub fn malformed(what: &str) -> Error {
    Error::Internal(format!("malformed {what}"))
}

/// A named list.
pub struct Fields(List);

impl Fields {
    pub fn new(value: &Robj) -> Result<Self> {
        value.as_list().map(Fields).ok_or_else(|| malformed("list"))
    }

    /// NULL if there is no such field.
    pub fn get(&self, name: &str) -> Robj {
        // Each value that extendr hands out is protected, so only the names are searched.
        let place = self.0.names().and_then(|mut names| names.position(|one| one == name));
        place.and_then(|place| self.0.elt(place).ok()).unwrap_or_default()
    }

    pub fn optional(&self, name: &str) -> Option<f64> {
        let value = self.get(name);
        value.as_real().or(value.as_integer().map(f64::from))
    }

    pub fn number(&self, name: &str) -> Result<f64> {
        self.optional(name).ok_or_else(|| malformed(name))
    }

    pub fn count(&self, name: &str) -> Result<usize> {
        Ok(self.number(name)? as usize)
    }

    pub fn vector(&self, name: &str) -> Option<Vec<f64>> {
        self.get(name).as_real_slice().map(<[f64]>::to_vec)
    }

    pub fn flag(&self, name: &str) -> Result<bool> {
        self.get(name).as_bool().ok_or_else(|| malformed(name))
    }

    /// A fit without a seed draws from a fixed stream.
    pub fn seed(&self) -> u64 {
        self.optional("seed").unwrap_or(0.0) as i64 as u64
    }
}

pub fn numbers(value: &Robj) -> Result<&[f64]> {
    match value.len() {
        0 => Ok(&[]),
        _ => value.as_real_slice().ok_or_else(|| malformed("numbers")),
    }
}

pub fn integers(value: &Robj) -> Result<&[i32]> {
    match value.len() {
        0 => Ok(&[]),
        _ => value.as_integer_slice().ok_or_else(|| malformed("integers")),
    }
}

pub fn matrix(value: &Robj) -> Result<View<'_>> {
    match value.is_matrix() {
        true => Ok(View::new(numbers(value)?, value.nrows(), value.ncols())),
        false => Err(malformed("matrix")),
    }
}

pub fn positions(value: &Robj) -> Result<Vec<usize>> {
    if value.len() == 0 {
        return Ok(Vec::new());
    }
    let positions = value.as_integer_slice().filter(|all| all.iter().all(|&one| one > 0));
    Ok(positions
        .ok_or_else(|| malformed("positions"))?
        .iter()
        .map(|&one| one as usize - 1)
        .collect())
}

pub fn groups(value: &Robj) -> Result<Vec<Vec<usize>>> {
    Fields::new(value)?.0.values().map(|group| positions(&group)).collect()
}

/// The factors whose effects are absorbed.
pub fn factors(fields: &Fields) -> Result<Vec<Labels>> {
    let factors = fields.get("factors");
    if factors.is_null() {
        Ok(Vec::new())
    } else {
        groups(&factors)
    }
}
