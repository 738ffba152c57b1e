//! A matrix that is the sum of a few dense blocks.

use std::ops::Range;

use ndarray::Array2;
use pseudosym_num::DoubleDouble;

/// A real matrix in 32 digits, which is zero outside its patches. Where two overlap, they add up.
#[derive(Clone, Debug)]
pub struct Patches {
    shape: [usize; 2],
    /// The patches, each with its first row and its first column.
    pub(crate) all: Vec<([usize; 2], Array2<DoubleDouble>)>,
}

impl From<Array2<DoubleDouble>> for Patches {
    fn from(whole: Array2<DoubleDouble>) -> Self {
        Self {
            shape: whole.dim().into(),
            all: vec![([0; 2], whole)],
        }
    }
}

impl Patches {
    /// The zero matrix with this many rows and columns.
    pub fn zeros(shape: [usize; 2]) -> Self {
        Self {
            shape,
            all: Vec::new(),
        }
    }

    /// Adds a `patch` that starts in this row and column.
    pub fn add(&mut self, corner: [usize; 2], patch: Array2<DoubleDouble>) {
        self.all.push((corner, patch));
    }

    /// The number of rows and of columns.
    pub fn shape(&self) -> [usize; 2] {
        self.shape
    }

    /// The rows of each patch.
    pub fn rows(&self) -> impl Iterator<Item = Range<usize>> {
        self.all
            .iter()
            .map(|([row, _], patch)| *row..row + patch.nrows())
    }

    /// Each entry of each patch, with its row and its column in the whole.
    pub fn entries(&self) -> impl Iterator<Item = ([usize; 2], DoubleDouble)> {
        self.all.iter().flat_map(|([row, column], patch)| {
            patch
                .indexed_iter()
                .map(move |((i, j), &entry)| ([row + i, column + j], entry))
        })
    }

    /// The whole matrix.
    pub fn to_dense(&self) -> Array2<DoubleDouble> {
        let mut whole = Array2::zeros(self.shape);
        self.entries()
            .for_each(|(place, entry)| whole[place] += entry);
        whole
    }
}
