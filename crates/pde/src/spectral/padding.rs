//! The same modes in the spectra of a grid and of a finer one.

use bytemuck::{cast_slice, cast_slice_mut};
use pseudosym_expr::graph::Table;

use crate::spectral::transforms::Spectral;
use crate::{Complex, Grid, Real};
use pseudosym_linalg::{Dense, Folds};

/// Along each axis, the pairs of places of each mode, and the lengths of the two spectra.
#[derive(Debug)]
pub(crate) struct Padding(Vec<(Vec<[usize; 2]>, [usize; 2])>);

impl Padding {
    /// The finest mode is left out, as it has no sign.
    pub(crate) fn new<R: Real>(
        coarse: &Grid<R>,
        fine: &Grid<R>,
        flipped: u8,
        is_real: bool,
    ) -> Self {
        let (extent, whole) = (fine.extent(is_real), fine.spectrum_shape(is_real));
        let along = |(index, modes): (usize, Vec<i64>)| {
            let axis = &coarse.axes()[index];
            let place = |mode: i64| {
                let position = mode.rem_euclid(whole[index] as i64) as usize;
                extent
                    .place(index, position)
                    .expect("a rank holds the same modes of both")
            };
            let is_same = axis.points() == fine.axes()[index].points();
            let kept = modes
                .iter()
                .enumerate()
                .filter(|(_, mode)| is_same || !axis.has_no_sign(**mode));
            (
                kept.map(|(at, &mode)| [at, place(mode)]).collect(),
                [modes.len(), extent.shape[index]],
            )
        };
        Self(
            coarse
                .modes(flipped, is_real)
                .into_iter()
                .enumerate()
                .map(along)
                .collect(),
        )
    }

    fn for_each(&self, axis: usize, outer: [usize; 2], visit: &mut impl FnMut([usize; 2])) {
        let (places, lens) = &self.0[axis];
        for place in places {
            let place = [0, 1].map(|side| outer[side] * lens[side] + place[side]);
            if axis + 1 == self.0.len() {
                visit(place)
            } else {
                self.for_each(axis + 1, place, visit)
            }
        }
    }

    /// The other modes of `fine` stay as they are.
    pub(crate) fn pad<T: Copy>(&self, coarse: &[T], fine: &mut [T]) {
        self.for_each(0, [0, 0], &mut |[from, to]| fine[to] = coarse[from]);
    }

    pub(crate) fn truncate<T: Copy + Default>(&self, fine: &[T], coarse: &mut [T]) {
        coarse.fill(T::default());
        self.for_each(0, [0, 0], &mut |[to, from]| coarse[to] = fine[from]);
    }
}

/// A table on the finer grid, by trigonometric or polynomial interpolation.
pub(crate) fn interpolate<R: Real>(
    table: &Table<R>,
    coarse: &Grid<R>,
    fine: &Grid<R>,
    flipped: u8,
) -> Table<R> {
    let lens = [
        coarse.spectrum_len(false),
        fine.spectrum_len(false),
        fine.own_points(),
    ];
    let [mut few, mut many, mut values] = lens.map(|len| vec![Complex::<R>::default(); len]);
    Spectral::new(coarse, 1).forward(flipped, false, cast_slice(table), &mut few);
    Padding::new(coarse, fine, flipped, false).pad(&few, &mut many);
    let (mut spectral, numbers) = (Spectral::new(fine, 1), cast_slice_mut(&mut values));
    spectral.inverse(flipped, false, None, &mut many, numbers);
    for (axis, nodes) in coarse.nodal_axes() {
        let [from, to] = [coarse, fine].map(|grid| grid.shape()[axis]);
        let matrix = nodes.resampling(from, to);
        spectral.multiply(
            axis,
            &Dense::of_patches(&matrix, from.max(to), Folds::default()),
            numbers,
        );
    }
    let scaled = |z: Complex<R>| if table.facts.is_real { z.re.into() } else { z } / coarse.gain();
    fine.slab_table(Vec::from_iter(values.into_iter().map(scaled)))
}
