//! Products with genotypes, by looking sums up in place of multiplying.
//!
//! Four counts of 0, 1 or 2 take only 81 values. So the 81 combinations of four columns of the
//! other factor are tabulated, and one vector addition then does the work of four multiplications
//! and additions. This is the "four Russians" method (Arlazarov, Dinic, Kronrod and Faradzev,
//! 1970).

use pulp::Simd;

use super::each_where;

/// The rows of the other factor that are multiplied together.
pub const STRIP: usize = 16;
/// The columns of the other factor whose tables fit in the fastest cache together.
pub const TILE: usize = 4 * TABLES;
const TABLES: usize = 8;
const CODES: usize = 81;

/// A smaller difference from a whole count, in standard deviations, is rounding error.
const ROUNDING: f64 = 1e-9;

/// One column of a strip.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Lanes(pub [f32; STRIP]);

/// How the standardized columns come from counts: each is roots · (counts + remainders − centre) /
/// scale. The remainders are zero but for filled calls, and columns that are no genotypes.
pub struct Coding {
    pub roots: Vec<f64>,
    inverse_roots: Vec<f64>,
    scalings: Vec<(f64, f64)>,
}

/// A column as `Coding` describes it.
#[derive(Default)]
pub struct Split {
    /// Padded with zeros to whole tiles.
    pub counts: Vec<u8>,
    /// The rows that have a remainder, and its value.
    pub remainders: Vec<(u32, f32)>,
    pub centre: f64,
    pub scale: f64,
    rests: Vec<f32>,
}

impl Coding {
    /// `scalings` has each column's centre and scale.
    pub fn new(roots: &[f64], scalings: impl Iterator<Item = (f64, f64)>) -> Self {
        // A centre that is large beside the scale would cancel digits. So the rarer allele is
        // counted, and a column that cannot be a genotype stays as it is.
        let safe = |(centre, scale): (f64, f64)| {
            let rarer = if centre > 1.0 { (2.0 - centre, -scale) } else { (centre, scale) };
            let is_genotype = (1e-3..2.0).contains(&scale) && (0.0..8.0 * scale).contains(&rarer.0);
            if is_genotype {
                rarer
            } else {
                (0.0, 1.0)
            }
        };
        Coding {
            roots: roots.to_vec(),
            inverse_roots: roots.iter().map(|root| 1.0 / root).collect(),
            scalings: scalings.map(safe).collect(),
        }
    }

    /// Writes column `j`, whose standardized `values` these are, in `split`.
    pub fn split(&self, j: usize, values: &[f64], split: &mut Split) {
        let (centre, scale) = self.scalings[j];
        (split.centre, split.scale) = (centre, scale);
        split_values(values, &self.inverse_roots, split);
    }
}

#[pulp::with_simd(split_values = pulp::Arch::new())]
#[inline(always)]
fn split_values_with<S: Simd>(_simd: S, values: &[f64], inverse_roots: &[f64], split: &mut Split) {
    let Split { counts, remainders, rests, centre, scale } = split;
    let (centre, scale, least) = (*centre, *scale, ROUNDING * scale.abs());
    counts.resize(values.len().next_multiple_of(TILE), 0);
    rests.resize(counts.len(), 0.0);
    let inputs = values.iter().zip(inverse_roots);
    for ((count, rest), (value, unit)) in counts.iter_mut().zip(&mut *rests).zip(inputs) {
        let value = value * unit * scale + centre;
        *count = u8::from(value > 0.5) + u8::from(value > 1.5);
        let left = value - f64::from(*count);
        *rest = if left.abs() > least { left as f32 } else { 0.0 };
    }
    remainders.clear();
    each_where(rests, |rest| rest != 0.0, |row| remainders.push((row as u32, rests[row])));
}

/// `TILE` rows of a matrix of counts.
#[derive(Clone, Default)]
pub struct Tile {
    /// For each column, a byte for every four rows, which holds their counts in base 3.
    pub words: Vec<u64>,
    /// The column, row and value of each remainder, in the order of the columns.
    pub remainders: Vec<(u32, u8, f32)>,
    /// What is subtracted from each row.
    pub centres: [f32; TILE],
}

/// What a count of 1 in this `row` adds to its column's word.
pub fn place_value(row: usize) -> u64 {
    3u64.pow(row as u32 % 4) << (8 * (row / 4))
}

/// The word of a column with these `counts`.
#[inline(always)]
pub fn word(counts: &[u8; TILE]) -> u64 {
    let fours = pulp::as_arrays::<4, _>(counts).0;
    // The top byte of this product is the four bytes' sum, under the weights 1, 3, 9 and 27.
    let code = |k: usize| (u32::from_le_bytes(fours[k]).wrapping_mul(0x0103_091b) >> 24) as u8;
    u64::from_le_bytes(std::array::from_fn(code))
}

/// Room for one tile's tables. It is long enough for any seven bits, which spares a bounds check.
pub struct Tables([Lanes; (TABLES - 1) * CODES + 128]);

impl Tables {
    pub fn new() -> Box<Self> {
        Box::new(Tables([Lanes::default(); (TABLES - 1) * CODES + 128]))
    }
}

/// target = base + factor · term
#[inline(always)]
fn set_sum<S: Simd>(simd: S, target: &mut Lanes, base: Lanes, factor: f32, term: &Lanes) {
    let (base, term) = (S::as_simd_f32s(&base.0).0, S::as_simd_f32s(&term.0).0);
    for (v, target) in S::as_mut_simd_f32s(&mut target.0).0.iter_mut().enumerate() {
        *target = simd.mul_add_e_f32s(simd.splat_f32s(factor), term[v], base[v]);
    }
}

#[inline(always)]
fn tabulate<S: Simd>(simd: S, strip: &[Lanes; TILE], centres: &[f32; TILE], tables: &mut Tables) {
    for (k, table) in tables.0.chunks_exact_mut(CODES).take(TABLES).enumerate() {
        let mut first = Lanes::default();
        for row in 4 * k..4 * k + 4 {
            let base = first;
            set_sum(simd, &mut first, base, -centres[row], &strip[row]);
        }
        table[0] = first;
        for (known, term) in [1, 3, 9, 27].into_iter().zip(&strip[4 * k..]) {
            for code in 0..known {
                let base = table[code];
                set_sum(simd, &mut table[code + known], base, 1.0, term);
                set_sum(simd, &mut table[code + 2 * known], base, 2.0, term);
            }
        }
    }
}

/// out += strip · tile, for as many of the tile's columns as `out` has.
#[pulp::with_simd(add_product = pulp::Arch::new())]
#[inline(always)]
pub fn add_product_with<S: Simd>(
    simd: S,
    strip: &[Lanes; TILE],
    tile: &Tile,
    tables: &mut Tables,
    out: &mut [Lanes],
) {
    tabulate(simd, strip, &tile.centres, tables);
    for (out, word) in out.iter_mut().zip(&tile.words) {
        let entry = |k: usize| &tables.0[k * CODES + (word >> (8 * k)) as usize % 128].0;
        let entries: [&[f32; STRIP]; TABLES] = std::array::from_fn(entry);
        for (v, out) in S::as_mut_simd_f32s(&mut out.0).0.iter_mut().enumerate() {
            let mut sums = [*out, S::as_simd_f32s(entries[0]).0[v]];
            for k in 1..TABLES {
                sums[k % 2] = simd.add_f32s(sums[k % 2], S::as_simd_f32s(entries[k]).0[v]);
            }
            *out = simd.add_f32s(sums[0], sums[1]);
        }
    }
    let count = tile.remainders.partition_point(|one| (one.0 as usize) < out.len());
    for &(column, row, value) in &tile.remainders[..count] {
        let out = &mut out[column as usize];
        set_sum(simd, out, *out, value, &strip[usize::from(row) % TILE]);
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::random;
    use super::*;

    #[test]
    fn the_portable_and_the_vector_path_equal_a_plain_product() {
        let (left, draws) = (random(STRIP, TILE, 1), random(TILE, 200, 2));
        let strip = std::array::from_fn(|k| Lanes(std::array::from_fn(|i| left[(i, k)] as f32)));
        let count = |k: usize, j: usize| (draws[(k, j)].abs() * 1e4) as u64 % 3;
        let tile = Tile {
            words: (0..200).map(|j| word(&std::array::from_fn(|k| count(k, j) as u8))).collect(),
            remainders: vec![(7, 31, 0.25), (199, 0, 1.0)],
            centres: std::array::from_fn(|k| k as f32 / 32.0),
        };
        assert_eq!(tile.words[3], (0..TILE).map(|k| count(k, 3) * place_value(k)).sum::<u64>());
        let mut outs = [(); 2].map(|()| vec![Lanes([1.0; STRIP]); 150]);
        add_product(&strip, &tile, &mut Tables::new(), &mut outs[0]);
        add_product_with(pulp::Scalar::new(), &strip, &tile, &mut Tables::new(), &mut outs[1]);
        for (i, j) in (0..STRIP).flat_map(|i| (0..150).map(move |j| (i, j))) {
            let term = |k: usize| left[(i, k)] * (count(k, j) as f64 - k as f64 / 32.0);
            let remainder = if j == 7 { 0.25 * left[(i, 31)] } else { 0.0 };
            let expected = 1.0 + (0..TILE).map(term).sum::<f64>() + remainder;
            assert!(outs.iter().all(|out| (f64::from(out[j].0[i]) - expected).abs() < 1e-4));
        }
    }
}
