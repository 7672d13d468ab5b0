//! The standardized columns, as every later step reads them.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::ops::Range;

use rayon::prelude::*;

use super::{Geometry, Scaling};
use crate::linalg::{add_scaled, all_products, dot, filled, room_in, shift_and_weigh};
use crate::linalg::{thin_products, Lookup, Matrix, Readable, View};
use crate::task::checkpoint;
use crate::{Given, Result};

/// A column that loses more precision to its large mean is centred before it is multiplied.
const MOST_ROUNDING: f64 = 1e-13;
/// How many columns one thread multiplies at a time.
const BLOCK: usize = 64;
/// So many values stay in the cache from being read to being multiplied.
const CACHED: usize = 1 << 14;

#[derive(Clone, Copy)]
pub enum Columns<'a> {
    InMemory(View<'a>),
    OnDemand(OnDemand<'a>),
}

/// Columns that are standardized each time they are read.
#[derive(Clone, Copy)]
pub struct OnDemand<'a> {
    pub given: &'a Given<'a>,
    pub geometry: &'a Geometry,
    /// For each column, where it is in `given` and how it is scaled.
    pub positions: &'a [usize],
    pub scalings: &'a [Scaling],
}

impl Readable for Columns<'_> {
    fn rows(self) -> usize {
        match self {
            Columns::InMemory(x) => x.rows(),
            Columns::OnDemand(x) => x.given.rows(),
        }
    }

    fn read(self, j: usize, target: &mut [f64]) -> Result<()> {
        match self {
            Columns::InMemory(x) => x.read(j, target),
            Columns::OnDemand(OnDemand { given, geometry, positions, scalings }) => {
                given.read(positions[j], target)?;
                let Scaling { centre, scale } = scalings[j];
                shift_and_weigh(target, centre, 1.0 / scale, geometry.roots());
                geometry.adjust(target)
            }
        }
    }
}

impl<'a> Columns<'a> {
    pub fn cols(self) -> usize {
        match self {
            Columns::InMemory(x) => x.cols(),
            Columns::OnDemand(x) => x.positions.len(),
        }
    }

    /// Whether they are stored in less memory than a 16-bit copy would take.
    pub fn are_packed(self) -> bool {
        matches!(self, Columns::OnDemand(x) if x.given.is_packed())
    }

    pub fn column(self, j: usize) -> Result<Cow<'a, [f64]>> {
        if let Columns::InMemory(x) = self {
            return Ok(x.col(j).into());
        }
        let mut values = filled(0.0, self.rows())?;
        self.read(j, &mut values).map(|()| values.into())
    }

    /// Borrows these columns if they are in memory, and otherwise writes them in `scratch`.
    pub fn block<'b>(self, range: Range<usize>, scratch: &'b mut Vec<f64>) -> Result<View<'b>>
    where
        'a: 'b,
    {
        if let Columns::InMemory(x) = self {
            return Ok(x.col_range(range));
        }
        let (rows, values) = (self.rows(), room_in(scratch, self.rows() * range.len())?);
        checkpoint()?;
        values
            .chunks_mut(rows)
            .zip(range.clone())
            .try_for_each(|(target, j)| self.read(j, target))?;
        Ok(View::new(values, rows, range.len()))
    }

    /// All of them as one block, for work on data that are not wide.
    pub fn whole<'b>(self, scratch: &'b mut Vec<f64>) -> Result<View<'b>>
    where
        'a: 'b,
    {
        self.block(0..self.cols(), scratch)
    }

    /// One threaded pass over the columns. `work` takes a block's first index, and the block.
    pub fn each_block<T: Send>(
        self,
        width: usize,
        work: impl Fn(usize, View) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let of_block = |scratch: &mut Vec<f64>, first: usize| {
            work(first, self.block(first..self.cols().min(first + width), scratch)?)
        };
        (0..self.cols()).into_par_iter().step_by(width).map_init(Vec::new, of_block).collect()
    }

    /// Like `each_block`, but `work` takes the products of some `vectors` with the block.
    pub fn each_products<T: Send>(
        self,
        width: usize,
        vectors: View,
        work: impl Fn(usize, View) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let part = (CACHED / self.rows()).max(vectors.cols()).next_multiple_of(12);
        let of_block = |scratch: &mut Vec<f64>, first: usize| {
            let end = self.cols().min(first + width);
            let mut products = Matrix::zeros(vectors.cols(), end - first)?;
            let parts = products.data_mut().chunks_mut(vectors.cols() * part);
            for (start, out) in (first..end).step_by(part).zip(parts) {
                thin_products(vectors, self.block(start..end.min(start + part), scratch)?, out)?;
            }
            work(first, products.view())
        };
        (0..self.cols()).into_par_iter().step_by(width).map_init(Vec::new, of_block).collect()
    }

    /// Every column's product with `vector`.
    pub fn products(self, vector: &[f64]) -> Result<Vec<f64>> {
        match self {
            Columns::InMemory(x) => all_products(x, vector),
            Columns::OnDemand(x) if self.are_packed() => x.products(vector),
            _ => Ok(self.each_block(BLOCK, |_, block| all_products(block, vector))?.concat()),
        }
    }

    pub fn gather(self, columns: &[usize]) -> Result<Gathered<'a>> {
        let mut gathered = Gathered { all: self, copies: HashMap::new() };
        gathered.fetch(&[columns]).map(|()| gathered)
    }
}

impl OnDemand<'_> {
    /// Centring, weights and effects are applied once to the `vector`, and not to each column.
    fn products(self, vector: &[f64]) -> Result<Vec<f64>> {
        let (roots, mut rest) = (self.geometry.roots(), vector.to_vec());
        add_scaled(&mut rest, -dot(vector, roots) / roots.len() as f64, roots);
        self.geometry.adjust(&mut rest)?;
        rest.iter_mut().zip(roots).for_each(|(entry, root)| *entry *= root);
        let mut products = self.given.products(&rest)?;
        for (j, (&position, scaling)) in self.positions.iter().zip(self.scalings).enumerate() {
            products[j] = match f64::EPSILON * scaling.centre.abs() > MOST_ROUNDING * scaling.scale
            {
                true => dot(&Columns::OnDemand(self).column(j)?, vector),
                false => products[position] / scaling.scale,
            };
        }
        products.truncate(self.positions.len());
        Ok(products)
    }
}

/// Some of the columns, available by their indices in the whole design.
pub struct Gathered<'a> {
    pub all: Columns<'a>,
    /// Empty if all the columns are in memory anyway.
    copies: HashMap<usize, Cow<'a, [f64]>>,
}

impl Gathered<'_> {
    /// Makes the columns of these `lists` available, and frees the others.
    pub fn fetch(&mut self, lists: &[&[usize]]) -> Result<()> {
        if let Columns::InMemory(_) = self.all {
            return Ok(());
        }
        let wanted: HashSet<usize> = lists.concat().into_iter().collect();
        self.copies.retain(|j, _| wanted.contains(j));
        for j in wanted {
            if !self.copies.contains_key(&j) {
                checkpoint()?;
                self.copies.insert(j, self.all.column(j)?);
            }
        }
        Ok(())
    }
}

impl<'a> Lookup<'a> for &'a Gathered<'_> {
    #[inline(always)]
    fn height(self) -> usize {
        self.all.rows()
    }

    #[inline(always)]
    fn col(self, j: usize) -> &'a [f64] {
        match self.all {
            Columns::InMemory(x) => x.col(j),
            Columns::OnDemand(_) => &self.copies[&j],
        }
    }
}
