//! Shares pieces of work among the call's threads.
//!
//! Each use of rayon's own iterators adds about 15 kB to the library, and CRAN limits its size. So
//! keep them for what this cannot do well: very many tiny items, a reduction, a set split, or
//! scratch space of another kind.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use crate::Result;

pub(crate) trait InParallel: Iterator<Item: Send> + Sized {
    /// What `work` returns for each item, in their order. Its scratch space is as some earlier item
    /// left it, or empty.
    fn par_map_with_scratch<T: Send>(
        self,
        work: impl Fn(&mut Vec<f64>, Self::Item) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let slots = Vec::from_iter(self.map(|item| Mutex::new((Some(item), None))));
        each_index(slots.len(), &|scratch, index| {
            let mut slot = slots[index].lock().unwrap_or_else(PoisonError::into_inner);
            slot.1 = slot.0.take().map(|item| work(scratch, item)).transpose()?;
            Ok(())
        })?;
        Ok(slots.into_iter().filter_map(|slot| slot.into_inner().ok()?.1).collect())
    }

    fn par_map<T: Send>(self, work: impl Fn(Self::Item) -> Result<T> + Sync) -> Result<Vec<T>> {
        self.par_map_with_scratch(|_, item| work(item))
    }

    fn par_each(self, work: impl Fn(Self::Item) -> Result<()> + Sync) -> Result<()> {
        self.par_map(work).map(drop)
    }
}

impl<I: Iterator<Item: Send>> InParallel for I {}

type Work<'a> = dyn Fn(&mut Vec<f64>, usize) -> Result<()> + Sync + 'a;

fn each_index(count: usize, work: &Work) -> Result<()> {
    let scratch = Scratch::default();
    (0..count).into_par_iter().try_for_each(|index| scratch.lend(|vector| work(vector, index)))
}

/// Working memory that threads reuse, since fresh pages can cost a tenth as much as the work.
#[derive(Default)]
pub(crate) struct Scratch<T>(Mutex<Vec<T>>);

impl<T: Default> Scratch<T> {
    /// `work` gets a value as some earlier work left it, or else a new one.
    pub fn lend<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        let spare = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut value = spare().pop().unwrap_or_default();
        let result = work(&mut value);
        spare().push(value);
        result
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Error;

    #[test]
    fn results_keep_their_order_and_an_error_ends_the_work() {
        let squares = (0..1000u64).par_map(|k| Ok(k * k)).unwrap();
        assert_eq!(squares, Vec::from_iter((0..1000u64).map(|k| k * k)));
        let failing = |k| if k == 700 { Err(Error::Interrupted) } else { Ok(()) };
        assert!(matches!((0..1000).par_each(failing), Err(Error::Interrupted)));
    }
}
