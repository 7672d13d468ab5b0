//! A PLINK `.bed` file, read a block of variants at a time and checked as it is read.
//!
//! It is not mapped: a mapped file that is cut short kills the process at the next access.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::PathBuf;

use crate::linalg::filled;
use crate::task::Stage;
use crate::{Error, Result};

/// The magic number, and the mark of variant-major order.
const HEADER: u64 = 3;
/// A block is the fewest variants that take this many bytes.
const BLOCK_BYTES: usize = 1 << 14;

pub struct BedFile {
    pub path: PathBuf,
    pub samples: usize,
    pub variants: usize,
}

impl BedFile {
    /// A checksum for each block.
    pub fn checksums(&self) -> Result<Vec<u32>> {
        let (mut reader, count) = (self.open()?, self.blocks());
        let stage = Stage::begin("reading", count);
        (0..count).map(|index| stage.advance(1).and(reader.load(index))).collect()
    }

    pub(super) fn blocks(&self) -> usize {
        self.variants.div_ceil(self.block_size())
    }

    fn variant_bytes(&self) -> usize {
        self.samples.div_ceil(4)
    }

    fn block_size(&self) -> usize {
        BLOCK_BYTES.div_ceil(self.variant_bytes())
    }

    pub(super) fn open(&self) -> Result<Reader<'_>> {
        let file = File::open(&self.path).map_err(|cause| self.unreadable(&cause))?;
        let size = file.metadata().map_err(|cause| self.unreadable(&cause))?.len();
        if size != HEADER + self.variants as u64 * self.variant_bytes() as u64 {
            return Err(self.changed());
        }
        let bytes = filled(0, self.block_size() * self.variant_bytes())?;
        Ok(Reader { bed: self, file, bytes, loaded: None })
    }

    fn changed(&self) -> Error {
        Error::FileChanged { path: self.path.display().to_string() }
    }

    fn unreadable(&self, cause: &std::io::Error) -> Error {
        match cause.kind() {
            std::io::ErrorKind::UnexpectedEof => self.changed(),
            _ => Error::FileUnreadable {
                path: self.path.display().to_string(),
                cause: cause.to_string(),
            },
        }
    }
}

pub struct Reader<'a> {
    bed: &'a BedFile,
    file: File,
    bytes: Vec<u8>,
    loaded: Option<usize>,
}

impl Reader<'_> {
    /// Reads a block, and returns its checksum.
    fn load(&mut self, index: usize) -> Result<u32> {
        let (bed, first) = (self.bed, index * self.bed.block_size());
        let bytes =
            &mut self.bytes[..bed.block_size().min(bed.variants - first) * bed.variant_bytes()];
        let start = SeekFrom::Start(HEADER + first as u64 * bed.variant_bytes() as u64);
        let read = self.file.seek(start).and_then(|_| self.file.read_exact(bytes));
        read.map(|()| crc32fast::hash(bytes)).map_err(|cause| bed.unreadable(&cause))
    }

    /// One variant's bytes, if its block still has its entry of `checksums`.
    pub fn variant(&mut self, variant: usize, checksums: &[u32]) -> Result<&[u8]> {
        let (index, place) = (variant / self.bed.block_size(), variant % self.bed.block_size());
        if self.loaded != Some(index) && self.load(index)? != checksums[index] {
            return Err(self.bed.changed());
        }
        self.loaded = Some(index);
        Ok(&self.bytes[place * self.bed.variant_bytes()..][..self.bed.variant_bytes()])
    }
}
