//! Allocations that fail with an error, and not with an abort.
//!
//! Rust aborts when an ordinary vector finds no memory. So large arrays are allocated here, and
//! only while there is headroom left for the small ones that follow.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::task::{check_headroom, checkpoint};
use crate::{Error, Result};

/// The headroom is checked again after this many bytes have been allocated.
const TRIAL_BYTES: usize = 1 << 22;

static SINCE_TRIAL: AtomicUsize = AtomicUsize::new(0);

/// An empty vector with room for `capacity` items.
pub fn reserved<T>(capacity: usize) -> Result<Vec<T>> {
    let (mut vector, bytes) = (Vec::new(), capacity as f64 * size_of::<T>() as f64);
    vector.try_reserve_exact(capacity).map_err(|_| Error::OutOfMemory { bytes })?;
    if SINCE_TRIAL.fetch_add(bytes as usize, Relaxed) + bytes as usize >= TRIAL_BYTES {
        SINCE_TRIAL.store(0, Relaxed);
        check_headroom()?;
    }
    Ok(vector)
}

/// Like `vec![value; length]`.
pub fn filled<T: Clone>(value: T, length: usize) -> Result<Vec<T>> {
    let mut vector = reserved(length)?;
    while vector.len() < length {
        // Touching gigabytes of new memory takes seconds.
        checkpoint()?;
        vector.resize(length.min(vector.len() + (1 << 22)), value.clone());
    }
    Ok(vector)
}

/// The first `length` entries of a `scratch` vector, which is replaced if it is too short.
pub fn room_in<T: Clone + Default>(scratch: &mut Vec<T>, length: usize) -> Result<&mut [T]> {
    if scratch.len() < length {
        *scratch = filled(T::default(), length)?;
    }
    Ok(&mut scratch[..length])
}

/// Like `to_vec`.
pub fn copied<T: Clone>(values: &[T]) -> Result<Vec<T>> {
    let mut vector = reserved(values.len())?;
    vector.extend_from_slice(values);
    Ok(vector)
}
