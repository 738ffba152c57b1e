//! A small linear system at each of many points, solved a tile of points at a time.
//!
//! No rows are exchanged. A poor pivot can only cost a preconditioner some of its likeness.

use crate::Complex;

type Number = Complex<f64>;

const TILE: usize = 64;

/// A term of one entry of the matrices.
#[derive(Clone, Copy)]
pub(super) enum Entry<'a> {
    Uniform(f64),
    Real(&'a [f64]),
    Scaled(f64, &'a [Number]),
}

/// Replaces r by the solution of (`shift` − A)·w = r. The `vector` has this `count` of components, one after another.
pub(super) fn solve_each(
    shift: Number,
    entries: &[([usize; 2], Entry<'_>)],
    count: usize,
    vector: &mut [Number],
) {
    let points = vector.len() / count;
    // The last column is the right-hand side. An entry that is zero has no tile.
    let mut matrix = vec![vec![None::<Box<[Number; TILE]>>; count + 1]; count];
    let tile = |entry: &mut Option<Box<[Number; TILE]>>| {
        entry
            .take()
            .unwrap_or_else(|| Box::new([Number::ZERO; TILE]))
    };
    for first in (0..points).step_by(TILE) {
        let len = TILE.min(points - first);
        for (i, row) in matrix.iter_mut().enumerate() {
            row.iter_mut()
                .flatten()
                .for_each(|entry| entry.fill(Number::ZERO));
            [i, count]
                .into_iter()
                .for_each(|j| row[j] = Some(tile(&mut row[j])));
            row[i].iter_mut().for_each(|entry| entry.fill(shift));
            row[count].iter_mut().for_each(|entry| {
                entry[..len].copy_from_slice(&vector[i * points + first..][..len])
            });
        }
        for &([i, j], entry) in entries {
            let mut own = tile(&mut matrix[i][j]);
            match entry {
                Entry::Uniform(value) => own.iter_mut().for_each(|own| *own -= value),
                Entry::Real(values) => own
                    .iter_mut()
                    .zip(&values[first..])
                    .for_each(|(own, value)| *own -= value),
                Entry::Scaled(factor, values) => own
                    .iter_mut()
                    .zip(&values[first..])
                    .for_each(|(own, value)| *own -= value * factor),
            }
            matrix[i][j] = Some(own);
        }
        // Gauss–Jordan elimination leaves the solution in the last column.
        for k in 0..count {
            let mut pivot = std::mem::take(&mut matrix[k]);
            let inverse = pivot[k]
                .as_ref()
                .expect("the diagonal has tiles")
                .map(|z| z.inv());
            for entry in pivot[k + 1..].iter_mut().flatten() {
                entry
                    .iter_mut()
                    .zip(&inverse)
                    .for_each(|(own, inverse)| *own *= inverse);
            }
            for row in matrix.iter_mut().filter(|row| !row.is_empty()) {
                let Some(multipliers) = row[k].as_deref().copied() else {
                    continue;
                };
                for (entry, above) in row
                    .iter_mut()
                    .zip(&pivot)
                    .skip(k + 1)
                    .filter_map(|(own, above)| Some((own, above.as_deref()?)))
                {
                    let mut own = tile(entry);
                    own.iter_mut()
                        .zip(multipliers.iter().zip(above))
                        .for_each(|(own, (multiplier, above))| *own -= multiplier * above);
                    *entry = Some(own);
                }
            }
            matrix[k] = pivot;
        }
        for (i, row) in matrix.iter().enumerate() {
            row[count].iter().for_each(|entry| {
                vector[i * points + first..][..len].copy_from_slice(&entry[..len])
            });
        }
    }
}
