//! One field or coupled group of L, reduced to its distinct matrices.

use bytemuck::cast_slice;
use pseudosym_num::{Complex, Real};
use rustc_hash::FxHashMap;

use super::balance::balanced_norm;
use crate::tile::{Shape, words};

/// The largest share of distinct matrices among the modes of these coupled `fields` for which it pays to tabulate each once.
/// It is zero for a single field in `f64`, whose weights are quicker to compute than to fetch.
pub(crate) fn distinct_share<R: Real>(fields: usize) -> f64 {
    if fields * words::<R>() == 1 { 0.0 } else { 0.6 }
}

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
        let most = (distinct_share::<R>(fields) * shape.modes as f64) as usize;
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
    let mut seen = FxHashMap::default();
    let (mut first, mut index) = (Vec::new(), Vec::new());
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
