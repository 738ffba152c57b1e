//! The fields at the output times, with those times and the axes, as NumPy files.

use std::iter::once;
use std::path::Path;

use num_complex::Complex;
use pseudosym_num::Real;

use super::layout::Layout;
use super::npy::Array;
use crate::Error;
use crate::problem::AXES;

pub(crate) struct Snapshots {
    fields: Vec<Array>,
    times: Array,
    count: u64,
}

impl Snapshots {
    pub(crate) fn file_names<R: Real>(layout: &Layout<R>) -> impl Iterator<Item = String> {
        let fields = layout.fields.iter().map(|field| field.name.as_str());
        let axes = AXES.into_iter().take(layout.axes.len());
        fields
            .chain(axes)
            .chain(["t"])
            .flat_map(Array::file_names::<R>)
    }

    /// The size of one snapshot.
    pub(crate) fn bytes_each<R: Real>(layout: &Layout<R>) -> f64 {
        (layout.points() as f64 * layout.components() as f64 + 1.0) * size_of::<R>() as f64
    }

    /// Opens the files, and keeps their first `count` snapshots.
    pub(crate) fn open<R: Real>(
        folder: &Path,
        layout: &Layout<R>,
        count: u64,
    ) -> Result<Self, Error> {
        let shape = layout.shape();
        let open =
            |name, is_complex, shape| Array::open::<R>(folder, name, is_complex, shape, count);
        let fields = layout
            .fields
            .iter()
            .map(|field| open(&field.name, field.is_complex, &shape));
        let fields = fields.collect::<Result<_, _>>()?;
        for (name, axis) in AXES.iter().zip(&layout.axes) {
            let mut array = Array::open::<R>(folder, name, false, &[], 0)?;
            array.append(axis.len() as u64, axis.iter().copied())?;
        }
        Ok(Self {
            fields,
            times: open("t", false, &[])?,
            count,
        })
    }

    pub(crate) fn count(&self) -> u64 {
        self.count
    }

    /// Adds a snapshot to every file or, if that fails, to none.
    pub(crate) fn append<R: Real>(
        &mut self,
        layout: &Layout<R>,
        time: R,
        state: &[Complex<R>],
    ) -> Result<(), Error> {
        let mut fields = self.fields.iter_mut().zip(layout.split(state));
        let outcome = fields
            .try_for_each(|(array, (field, values))| {
                array.append(1, values.iter().flat_map(|&value| field.parts(value)))
            })
            .and_then(|()| self.times.append(1, once(time)));
        match outcome {
            Ok(()) => self.count += 1,
            Err(_) => {
                for array in self.fields.iter_mut().chain([&mut self.times]) {
                    // The first failure is the one to report.
                    let _ = array.truncate(self.count);
                }
            }
        }
        outcome
    }

    /// Waits until the snapshots are on the disk, so that a checkpoint may count on them.
    pub(crate) fn sync(&self) -> Result<(), Error> {
        self.fields
            .iter()
            .chain([&self.times])
            .try_for_each(Array::sync)
    }
}
