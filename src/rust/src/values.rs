//! Converts plain values between R and Rust. Positions count from 1 in R, and its NA is NaN here.

use extendr_api::prelude::*;
use moce_core::{Error, Matrix, Result, View};

pub trait ToR {
    fn to_r(self) -> Robj;
}

pub trait FromR: Sized {
    /// A value of the wrong type is an error.
    fn from_r(value: &Robj) -> Result<Self>;
}

pub fn malformed(field: &str) -> Error {
    Error::Malformed { field: field.into() }
}

/// A named list.
pub struct Fields(List);

impl FromR for Fields {
    fn from_r(value: &Robj) -> Result<Self> {
        value.as_list().map(Fields).ok_or_else(|| malformed(""))
    }
}

impl Fields {
    fn find(&self, name: &str) -> Option<Robj> {
        // Each value that extendr hands out is protected, so only the names are searched.
        self.0.elt(self.0.names()?.position(|one| one == name)?).ok()
    }

    /// NULL if there is no such field.
    pub fn get(&self, name: &str) -> Robj {
        self.find(name).unwrap_or_default()
    }

    /// The field must be there, even if it may be NULL. An error names the innermost bad field.
    pub fn read<T: FromR>(&self, name: &str) -> Result<T> {
        T::from_r(&self.find(name).ok_or_else(|| malformed(name))?).map_err(|error| match error {
            Error::Malformed { field } if field.is_empty() => malformed(name),
            other => other,
        })
    }
}

// These three borrow R's memory. An empty value may have any type.

pub fn numbers(value: &Robj) -> Result<&[f64]> {
    value.as_real_slice().or((value.len() == 0).then_some(&[])).ok_or_else(|| malformed(""))
}

pub fn integers(value: &Robj) -> Result<&[i32]> {
    value.as_integer_slice().or((value.len() == 0).then_some(&[])).ok_or_else(|| malformed(""))
}

pub fn matrix(value: &Robj) -> Result<View<'_>> {
    match value.is_matrix() {
        true => Ok(View::new(numbers(value)?, value.nrows(), value.ncols())),
        false => Err(malformed("")),
    }
}

/// Implements both traits, from an expression for each direction.
macro_rules! convert {
    ($type:ty, |$rust:pat_param| $to_r:expr, |$r:ident| $from_r:expr) => {
        impl ToR for $type {
            fn to_r(self) -> Robj {
                let $rust = self;
                Robj::from($to_r)
            }
        }
        impl FromR for $type {
            fn from_r($r: &Robj) -> Result<Self> {
                $from_r
            }
        }
    };
}

/// Gives R a struct as a list of these fields. With `both`, it can be read back too.
macro_rules! record {
    ($type:ident { $($field:ident),* }) => {
        impl ToR for $type {
            fn to_r(self) -> Robj {
                let $type { $($field),* } = self;
                list!($($field = $field.to_r()),*).into()
            }
        }
    };
    (both $type:ident { $($field:ident),* }) => {
        record!($type { $($field),* });
        impl FromR for $type {
            fn from_r(value: &Robj) -> Result<Self> {
                let fields = Fields::from_r(value)?;
                Ok($type { $($field: fields.read(stringify!($field))?),* })
            }
        }
    };
}

/// Converts an enum to and from a list, which has the variant's name as `case`, and its fields.
macro_rules! cases {
    ($type:ident: $($case:ident $(($only:ident))? $({ $($field:ident),* })?),*) => {
        convert!(
            $type,
            |value| match value {
                $($type::$case $(($only))? $({ $($field),* })? => List::from_pairs(vec![
                    ("case", Robj::from(stringify!($case))),
                    $((stringify!($only), $only.to_r()),)?
                    $($((stringify!($field), $field.to_r())),*)?
                ])),*
            },
            |value| {
                let fields = Fields::from_r(value)?;
                Ok(match fields.read::<String>("case")?.as_str() {
                    $(stringify!($case) => $type::$case
                        $((fields.read(stringify!($only))?))?
                        $({ $($field: fields.read(stringify!($field))?),* })?,)*
                    _ => return Err(malformed("case")),
                })
            }
        );
    };
}

/// Converts a vector to and from an unnamed list.
macro_rules! list_of {
    ($type:ty) => {
        convert!(Vec<$type>, |all| List::from_values(all.into_iter().map(ToR::to_r)), |value| {
            let all = value.as_list().ok_or_else(|| malformed(""))?;
            all.values().map(|one| FromR::from_r(&one)).collect()
        });
    };
}

pub(crate) use {cases, convert, list_of, record};

convert!(bool, |flag| flag, |value| value.as_bool().ok_or_else(|| malformed("")));
convert!(String, |text| text, |value| value.as_str().map(Into::into).ok_or_else(|| malformed("")));
convert!(f64, |number| number, |value| {
    value.as_real().or(value.as_integer().map(f64::from)).ok_or_else(|| malformed(""))
});
// A single usize is a count, and a vector of them holds positions or labels.
convert!(usize, |count| count as i32, |value| f64::from_r(value).map(|count| count as usize));
convert!(Vec<usize>, |all| Vec::from_iter(all.into_iter().map(|j| j as i32 + 1)), |value| {
    let position = |&one: &i32| (one > 0).then(|| one as usize - 1).ok_or_else(|| malformed(""));
    integers(value)?.iter().map(position).collect()
});
convert!(
    Vec<f64>,
    |all| Vec::from_iter(all.into_iter().map(|one| if one.is_nan() { f64::na() } else { one })),
    |value| numbers(value).map(<[f64]>::to_vec)
);
convert!(
    Matrix,
    |values| {
        let shape = Robj::from([values.rows() as i32, values.cols() as i32]);
        Robj::from(values.data()).set_attrib(dim_symbol(), shape).cloned().unwrap_or_default()
    },
    |value| matrix(value)?.to_matrix()
);
list_of!(Vec<usize>);

impl ToR for Vec<u32> {
    fn to_r(self) -> Robj {
        Vec::from_iter(self.into_iter().map(f64::from)).into()
    }
}

impl ToR for () {
    fn to_r(self) -> Robj {
        Robj::default()
    }
}

impl ToR for &str {
    fn to_r(self) -> Robj {
        self.into()
    }
}

impl<T: ToR> ToR for Option<T> {
    fn to_r(self) -> Robj {
        self.map_or_else(Robj::default, T::to_r)
    }
}

impl<T: FromR> FromR for Option<T> {
    fn from_r(value: &Robj) -> Result<Self> {
        (!value.is_null()).then(|| T::from_r(value)).transpose()
    }
}

impl<T: ToR> ToR for Box<T> {
    fn to_r(self) -> Robj {
        (*self).to_r()
    }
}

impl<T: FromR> FromR for Box<T> {
    fn from_r(value: &Robj) -> Result<Self> {
        T::from_r(value).map(Box::new)
    }
}
