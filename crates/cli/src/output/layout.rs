//! What the files of results need to know about a state.

use num_complex::Complex;

pub(crate) struct Layout<R> {
    /// The coordinates along each axis.
    pub(crate) axes: Vec<Vec<R>>,
    pub(crate) fields: Vec<Field>,
}

pub(crate) struct Field {
    pub(crate) name: String,
    pub(crate) is_complex: bool,
}

impl<R> Layout<R> {
    pub(crate) fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(Vec::len).collect()
    }

    pub(crate) fn points(&self) -> usize {
        self.axes.iter().map(Vec::len).product()
    }

    /// Each field with its values in `state`.
    pub(crate) fn split<'a>(
        &'a self,
        state: &'a [Complex<R>],
    ) -> impl Iterator<Item = (&'a Field, &'a [Complex<R>])> {
        self.fields.iter().zip(state.chunks(self.points()))
    }

    /// How many real numbers the fields have at a point.
    pub(crate) fn components(&self) -> usize {
        self.fields
            .iter()
            .map(|field| 1 + usize::from(field.is_complex))
            .sum()
    }
}

impl Field {
    /// The real numbers that are stored for a value of this field.
    pub(crate) fn parts<R: Copy>(
        &self,
        value: Complex<R>,
    ) -> impl Iterator<Item = R> + Clone + use<R> {
        [value.re, value.im]
            .into_iter()
            .take(1 + usize::from(self.is_complex))
    }
}
