//! One ChaCha stream for each random task, so that neither threads nor other tasks change it.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

#[derive(Clone, Copy)]
pub enum Purpose {
    Folds = 1,
    Injection = 2,
    NodewiseSample = 3,
    Draws = 4,
    Probe = 5,
    Models = 6,
}

pub fn stream(seed: u64, purpose: Purpose, index: usize) -> ChaCha8Rng {
    let mut generator = ChaCha8Rng::seed_from_u64(seed);
    generator.set_stream((purpose as u64) << 48 | index as u64);
    generator
}

/// `0..count` in random order, shuffled only as far as it is read.
pub fn shuffled(count: usize, mut generator: ChaCha8Rng) -> impl Iterator<Item = usize> {
    let mut order: Vec<usize> = (0..count).collect();
    (0..count).map(move |next| {
        order.swap(next, generator.random_range(next..count));
        order[next]
    })
}

/// A fixed pseudo-random vector, for quick tests of equality or dependence among columns.
pub fn probe(length: usize, index: usize) -> Vec<f64> {
    let mut generator = stream(0, Purpose::Probe, index);
    (0..length).map(|_| generator.random_range(-1.0..1.0)).collect()
}
