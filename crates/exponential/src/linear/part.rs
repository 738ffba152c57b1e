//! One field or coupled group of L, reduced to its distinct matrices.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

use bytemuck::cast_slice;
use pseudosym_num::{Complex, Real};

use super::balance::balanced_norm;
use crate::tile::{Shape, words};

/// If more of the modes than this are distinct, a second table would cost more than it saves.
pub(crate) const DISTINCT_SHARE: f64 = 0.6;
/// The weights of a real `f64` are quicker to compute than to fetch from a longer table, which leaves the cache.
const MOST_CHEAP: usize = 1 << 15;

#[derive(Clone, Debug)]
pub(crate) struct Part<R> {
    pub shape: Shape,
    /// The matrices to tabulate, row by row.
    pub matrices: Vec<Complex<R>>,
    /// The balanced norm of each, if the fields are coupled.
    pub norms: Vec<f64>,
    /// The matrix of each mode. It is empty if each mode has its own.
    pub index: Vec<u32>,
}

impl<R: Real> Part<R> {
    pub(super) fn new(fields: usize, mut matrices: Vec<Complex<R>>, pointwise: bool) -> Self {
        let size = fields * fields;
        let shape = Shape {
            fields,
            modes: matrices.len() / size,
            complex: matrices.iter().any(|entry| !entry.im.is_zero()),
            pointwise,
        };
        let mut index = Vec::new();
        let mut most = (DISTINCT_SHARE * shape.modes as f64) as usize;
        if shape.matrix() * words::<R>() == 1 {
            most = most.min(MOST_CHEAP);
        }
        if let Some((first, kinds)) = distinct(cast_slice(&matrices), shape.modes, most) {
            let matrix = |&mode: &usize| &matrices[mode * size..][..size];
            matrices = first.iter().flat_map(matrix).copied().collect();
            index = kinds;
        }
        let mut norms = Vec::new();
        if fields > 1 {
            let mut sizes = vec![0.0; size];
            for matrix in matrices.chunks_exact(size) {
                for (size, entry) in sizes.iter_mut().zip(matrix) {
                    *size = entry.re.as_f64().hypot(entry.im.as_f64());
                }
                norms.push(balanced_norm(&mut sizes, fields));
            }
        }
        Self {
            shape,
            matrices,
            norms,
            index,
        }
    }

    /// The shape of a part that has each of the matrices once.
    pub(crate) fn distinct(&self) -> Shape {
        Shape {
            modes: self.matrices.len() / self.shape.fields.pow(2),
            ..self.shape
        }
    }
}

/// The first mode with each distinct matrix, and the number of each mode's matrix among those.
/// `None` if they are more than `most`.
fn distinct(words: &[u64], modes: usize, most: usize) -> Option<(Vec<usize>, Vec<u32>)> {
    let mut seen = HashMap::<_, _, BuildHasherDefault<Multiplicative>>::default();
    let (mut first, mut index) = (Vec::new(), Vec::with_capacity(modes));
    for (mode, matrix) in words
        .chunks_exact(words.len().checked_div(modes)?)
        .enumerate()
    {
        let next = u32::try_from(first.len()).ok()?;
        index.push(*seen.entry(matrix).or_insert_with(|| {
            first.push(mode);
            next
        }));
        if first.len() > most {
            return None;
        }
    }
    Some((first, index))
}

/// A quick hash of whole words. The standard one would take as long as several steps.
#[derive(Default)]
struct Multiplicative(u64);

impl Hasher for Multiplicative {
    fn write(&mut self, bytes: &[u8]) {
        for &word in bytes.as_chunks().0 {
            let product = u128::from(self.0 ^ u64::from_ne_bytes(word)) * 0x9e37_79b9_7f4a_7c15;
            self.0 = product as u64 ^ (product >> 64) as u64;
        }
    }

    fn finish(&self) -> u64 {
        self.0
    }
}
