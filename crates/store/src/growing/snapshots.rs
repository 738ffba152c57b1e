//! The fields at the output times, with those times and the axes, as NumPy files.

use crc32fast::Hasher;
use pseudosym_num::DoubleDouble;

use crate::Error;
use crate::disk::checksum::Summing;
use crate::disk::folder::{Folder, Kind};
use crate::formats::npy::{Format, unfit};
use crate::growing::series::{Checksums, Found, Part, Series};
use crate::layout::{AXES, Layout};

pub(crate) struct Snapshots(Series);

/// The files of each field on a grid, of each reduced array, and last those of the times.
fn formats(layout: &Layout) -> Vec<Format> {
    let (precision, shape) = (layout.precision, layout.shape());
    let fields = layout.fields.iter().filter(|_| !layout.is_ordinary());
    let fields =
        fields.flat_map(|field| Format::of(&field.stem, precision, field.is_complex, &shape));
    let reduced = layout.reduced.iter().flat_map(|own| {
        Format::of(
            &own.field.stem,
            precision,
            own.field.is_complex,
            &layout.of(own).shape(),
        )
    });
    fields
        .chain(reduced)
        .chain(Format::of("t", precision, false, &[]))
        .collect()
}

/// A row of each array of a snapshot, in the order of the files. What every rank knows is written
/// by the first.
fn parts<'a>(
    layout: &'a Layout,
    time: &'a [f64; 2],
    state: &'a [f64],
    reduced: &'a [Vec<f64>],
) -> Vec<Part<'a>> {
    let once = |words: &'a [f64]| if layout.comm.is_root() { words } else { &[] };
    let fields = layout
        .split(state)
        .filter(|_| !layout.is_ordinary())
        .map(|(_, words)| (words, 2));
    fields
        .chain(reduced.iter().map(|words| (once(words), 2)))
        .chain([(once(&time[..layout.words()]), 1)])
        .collect()
}

/// The files of the axes and of the wavenumbers, each with the words of its points and their number.
fn axes(layout: &Layout) -> impl Iterator<Item = (Format, &[f64], u64)> {
    let wavenumbers = layout.reduced.iter().filter_map(|own| {
        Some((
            format!("{}.k", own.field.stem),
            &own.wavenumbers.as_ref()?.0,
        ))
    });
    AXES.map(String::from)
        .into_iter()
        .zip(&layout.axes)
        .chain(wavenumbers)
        .flat_map(|(name, words)| {
            let formats = Format::of(&name, layout.precision, false, &[]).into_iter();
            formats.map(|format| (format, &words[..], (words.len() / layout.words()) as u64))
        })
}

pub(crate) fn file_names(layout: &Layout) -> impl Iterator<Item = String> {
    let all = formats(layout)
        .into_iter()
        .chain(axes(layout).map(|axis| axis.0));
    all.map(|format| format.name)
}

/// The size of one snapshot.
pub(crate) fn bytes_each(layout: &Layout) -> f64 {
    let reduced: usize = layout
        .reduced
        .iter()
        .map(|own| layout.of(own).points() * own.field.parts())
        .sum();
    (layout.points() as f64 * layout.components() as f64 + 1.0 + reduced as f64)
        * (8 * layout.words()) as f64
}

pub(crate) fn none(layout: &Layout) -> Found {
    Found::none(formats(layout))
}

/// For all ranks: checks the files against a checkpoint, which has this `time` and `state`.
pub(crate) fn find(
    folder: &Folder,
    layout: &Layout,
    (count, checksums): (u64, &Checksums),
    (time, state): (DoubleDouble, &[f64]),
) -> Result<Found, Error> {
    let found = Found::checked(folder, formats(layout), (count, "snapshots"), checksums)?;
    folder.on_root(|| check_axes(folder, layout, checksums))?;
    if checksums.is_empty() {
        // A checkpoint may have no checksums, but its state may be the last snapshot.
        let due = found.sums_of(
            &layout.comm,
            &parts(layout, &[time.hi(), time.lo()], state, &[]),
        );
        folder.on_root(|| {
            let last = found.sums_of_row(folder.path(), count.saturating_sub(1))?;
            let times = last.len() - layout.words();
            match count == 0 || last[times] == Some(due[times]) {
                true => found.require_sums(folder.path(), &last[..times], &due),
                false => Ok(()),
            }
        })?;
    }
    Ok(found)
}

/// Checks the files of the axes. One that is missing is written again. Another release may round
/// its points otherwise, so only a checkpoint can tell what they were.
fn check_axes(folder: &Folder, layout: &Layout, checksums: &Checksums) -> Result<(), Error> {
    for (format, _, points) in axes(layout) {
        let path = folder.path().join(&format.name);
        if path.exists() {
            let kept = format.find(folder.path(), points, "points")?;
            if kept.found > points
                || checksums
                    .get(&format.name)
                    .is_some_and(|&sum| sum != kept.checksum())
            {
                return Err(unfit(&path, "holds other points than the run wrote"));
            }
        }
    }
    Ok(())
}

impl Snapshots {
    /// For all ranks: opens the files of the snapshots, writes any missing axis, and notes the
    /// checksums of the axes.
    pub(crate) fn open(
        folder: &Folder,
        layout: &Layout,
        found: Found,
        checksums: &mut Checksums,
    ) -> Result<Self, Error> {
        folder.on_root(|| {
            for (format, words, points) in axes(layout) {
                let sum = if folder.path().join(&format.name).exists() {
                    folder.adopt(&format.name)?;
                    format.find(folder.path(), points, "points")?.checksum()
                } else {
                    let mut sum = Hasher::new();
                    folder.write_with(&format.name, Kind::Live, |to| {
                        to.write_all(&format.header(points))?;
                        format.encode(&mut Summing(to, &mut sum), words, 1)
                    })?;
                    sum.finalize()
                };
                checksums.insert(format.name, sum);
            }
            Ok(())
        })?;
        found.open(folder, &layout.comm).map(Self)
    }

    /// For all ranks: adds a snapshot to every file or, if that fails, to none.
    pub(crate) fn append(
        &mut self,
        layout: &Layout,
        time: DoubleDouble,
        state: &[f64],
        reduced: &[Vec<f64>],
    ) -> Result<(), Error> {
        self.0
            .append(&parts(layout, &[time.hi(), time.lo()], state, reduced))
    }

    pub(crate) fn sync(&self, checksums: &mut Checksums) -> Result<(), Error> {
        self.0.sync(checksums)
    }
}
