//! Genotypes in two bits each. They are read from their files when first needed, and then stay
//! packed in memory.

mod file;

use std::sync::OnceLock;

use rayon::prelude::*;

use super::Storage;
use crate::linalg::{convert_into, filled};
use crate::task::checkpoint;
use crate::Result;
pub use file::BedFile;
use file::Reader;

/// How many columns are fetched, and multiplied, together.
const PAGE: usize = 512;
/// The bytes of a column whose tables of sums fit in the fastest cache together.
const TILE: usize = 8;

/// The copies of the first allele for each code of the format.
const COUNTS: [f64; 4] = [2.0, f64::NAN, 1.0, 0.0];

/// A byte of four missing calls.
const ALL_MISSING: u8 = 0b0101_0101;

/// The four counts in each byte, from its lowest bits up.
static BYTE_COUNTS: [[f64; 4]; 256] = {
    let (mut table, mut entry) = ([[0.0; 4]; 256], 0);
    while entry < 1024 {
        table[entry / 4][entry % 4] = COUNTS[(entry / 4) >> (2 * (entry % 4)) & 3];
        entry += 1;
    }
    table
};

/// Which samples and variants are in use.
pub struct GenotypeSelection {
    pub samples: Vec<usize>,
    /// Numbered through all the files in turn. `None` stands for a variant that they lack, whose
    /// calls are all missing.
    pub variants: Vec<Option<usize>>,
    /// The positions in `variants` of those that count their second allele, in increasing order.
    pub swapped: Vec<usize>,
}

pub struct Genotypes {
    /// All the files have the same samples.
    files: Vec<BedFile>,
    /// The checksums of each file's blocks, one file after another.
    checksums: Vec<u32>,
    selection: GenotypeSelection,
    /// The selected samples of each column, padded to whole tiles.
    pages: Vec<OnceLock<Vec<u8>>>,
}

fn code(bytes: &[u8], sample: usize) -> u8 {
    bytes[sample / 4] >> (2 * (sample % 4)) & 3
}

impl Genotypes {
    pub fn new(files: Vec<BedFile>, checksums: Vec<u32>, selection: GenotypeSelection) -> Self {
        let pages = vec![OnceLock::new(); selection.variants.len().div_ceil(PAGE)];
        Genotypes { files, checksums, selection, pages }
    }

    fn column_bytes(&self) -> usize {
        self.rows().div_ceil(4).next_multiple_of(TILE)
    }

    fn page(&self, index: usize) -> Result<&[u8]> {
        match self.pages[index].get() {
            Some(page) => Ok(page),
            None => self.fetch(index).map(|page| &self.pages[index].get_or_init(|| page)[..]),
        }
    }

    /// The file that holds a variant, the variant's place in it, and that file's checksums.
    fn locate(&self, mut variant: usize) -> (usize, usize, &[u32]) {
        let (mut file, mut checksums) = (0, &self.checksums[..]);
        while variant >= self.files[file].variants {
            variant -= self.files[file].variants;
            checksums = &checksums[self.files[file].blocks()..];
            file += 1;
        }
        (file, variant, checksums)
    }

    fn fetch(&self, index: usize) -> Result<Vec<u8>> {
        let GenotypeSelection { samples, variants, swapped } = &self.selection;
        let columns = index * PAGE..variants.len().min((index + 1) * PAGE);
        let (mut open, width) = (None::<(usize, Reader)>, self.column_bytes());
        let mut page = filled(0, columns.len() * width)?;
        let are_all = samples.iter().copied().eq(0..self.files[0].samples);
        for (target, column) in page.chunks_mut(width.max(1)).zip(columns) {
            checkpoint()?;
            let Some((file, place, checksums)) = variants[column].map(|one| self.locate(one))
            else {
                target.fill(ALL_MISSING);
                continue;
            };
            let (_, reader) = match &mut open {
                Some(current) if current.0 == file => current,
                other => other.insert((file, self.files[file].open()?)),
            };
            let bytes = reader.variant(place, checksums)?;
            if are_all {
                target[..bytes.len()].copy_from_slice(bytes);
            } else {
                for (byte, four) in target.iter_mut().zip(samples.chunks(4)) {
                    *byte = four.iter().rev().fold(0, |rest, &i| rest << 2 | code(bytes, i));
                }
            }
            if swapped.binary_search(&column).is_ok() {
                // Only the homozygotes have two equal bits, and those change places.
                target.iter_mut().for_each(|byte| *byte ^= 3 * (!(*byte ^ *byte >> 1) & 0x55));
            }
        }
        Ok(page)
    }

    fn column(&self, column: usize) -> Result<&[u8]> {
        let width = self.column_bytes();
        Ok(&self.page(column / PAGE)?[column % PAGE * width..][..width])
    }
}

impl Storage for Genotypes {
    fn rows(&self) -> usize {
        self.selection.samples.len()
    }

    fn cols(&self) -> usize {
        self.selection.variants.len()
    }

    fn read(&self, column: usize, target: &mut [f64]) -> Result<()> {
        let (bytes, (fours, rest)) = (self.column(column)?, pulp::as_arrays_mut::<4, _>(target));
        convert_into(fours, bytes, |&byte| BYTE_COUNTS[usize::from(byte)]);
        for (to, i) in rest.iter_mut().zip(4 * fours.len()..) {
            *to = COUNTS[usize::from(code(bytes, i))];
        }
        Ok(())
    }

    fn pick(&self, column: usize, rows: &[usize], target: &mut [f64]) -> Result<()> {
        let bytes = self.column(column)?;
        target.iter_mut().zip(rows).for_each(|(to, &i)| *to = COUNTS[usize::from(code(bytes, i))]);
        Ok(())
    }

    fn is_packed(&self) -> bool {
        true
    }

    /// Each byte has one of 256 values, so its part of any product is looked up.
    fn products(&self, vector: &[f64], out: &mut [f64]) -> Result<()> {
        let mut sums = filled([0.0; 256], self.column_bytes())?;
        for (sums, entries) in sums.iter_mut().zip(vector.chunks(4)) {
            for (sum, counts) in sums.iter_mut().zip(&BYTE_COUNTS) {
                // `max` turns a missing call, which is NaN, into zero.
                *sum =
                    entries.iter().zip(counts).map(|(entry, count)| entry * count.max(0.0)).sum();
            }
        }
        let tiles = pulp::as_arrays::<TILE, _>(&sums).0;
        out.par_chunks_mut(PAGE).enumerate().try_for_each(|(index, out)| {
            let page = pulp::as_arrays::<TILE, _>(self.page(index)?).0;
            out.fill(0.0);
            for (place, sums) in tiles.iter().enumerate() {
                for (product, column) in out.iter_mut().zip(page.chunks_exact(tiles.len())) {
                    let part = |k: usize| sums[k][usize::from(column[place][k])];
                    *product += (1..TILE).fold(part(0), |sum, k| sum + part(k));
                }
            }
            checkpoint()
        })
    }
}
