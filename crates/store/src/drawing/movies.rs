//! An animation of each field, from the snapshots on the disk, one at a time.

use std::io::{self, Write};
use std::path::Path;

use pseudosym_plot::{Axis, LinePlot, Movie, Series};

use crate::Error;
use crate::disk::folder::{Folder, Kind};
use crate::drawing::pictures::{self, Picture, Saved, thinned};
use crate::layout::Layout;

/// More snapshots than this are thinned evenly.
const MOST_FRAMES: u64 = 300;
/// The size of a frame with much detail.
const FRAME_BYTES: f64 = 3e5;
/// The room above and below a curve, as a share of its range.
const MARGIN: f64 = 0.05;

fn all(layout: &Layout) -> impl Iterator<Item = (String, Picture)> {
    let mut pictures = if layout.has_movies {
        Picture::all(layout)
    } else {
        Vec::new()
    };
    pictures.dedup_by_key(|picture| picture.field);
    let name = |picture: &Picture| format!("{}.gif", layout.fields[picture.field].stem);
    pictures
        .into_iter()
        .map(move |picture| (name(&picture), picture))
}

pub(crate) fn file_names(layout: &Layout) -> impl Iterator<Item = String> {
    all(layout).map(|movie| movie.0)
}

/// About how much space the movies of this many snapshots take.
pub(crate) fn bytes(layout: &Layout, snapshots: u64) -> f64 {
    all(layout).count() as f64 * snapshots.min(MOST_FRAMES) as f64 * FRAME_BYTES
}

/// Draws the movies, and returns a warning for each that cannot be drawn. Before each frame it asks
/// whether it `may_go_on`.
pub(crate) fn draw(
    folder: &Folder,
    layout: &Layout,
    snapshots: u64,
    may_go_on: &dyn Fn() -> bool,
) -> Result<Vec<String>, Error> {
    let mut warnings = Vec::new();
    for (name, picture) in all(layout) {
        let outcome = folder.write_with(&name, Kind::Product, |file| {
            write(file, folder.path(), layout, &picture, snapshots, may_go_on)
        });
        match outcome {
            Err(_) if !may_go_on() => return Err(Error::Interrupted),
            Err(Error::Write { cause, .. }) => {
                warnings.push(format!("cannot draw {name}: {cause}"))
            }
            outcome => outcome?,
        }
    }
    Ok(warnings)
}

fn write(
    file: &mut dyn Write,
    folder: &Path,
    layout: &Layout,
    picture: &Picture,
    snapshots: u64,
    may_go_on: &dyn Fn() -> bool,
) -> io::Result<()> {
    let mut saved = Saved::open(folder, layout, picture)?;
    let (range @ [low, high], x) = (saved.range(snapshots)?, pictures::coordinates(layout, 0));
    let mut movie = Movie::new(file);
    for snapshot in thinned(snapshots, MOST_FRAMES) {
        if !may_go_on() {
            return Err(io::Error::other("interrupted"));
        }
        let (table, title) = (
            saved.plane(snapshot)?,
            picture.title(layout, saved.time(snapshot)?),
        );
        if layout.axes.len() == 1 {
            let margin = (MARGIN * (high - low))
                .max(1e-13 * high.abs())
                .max(f64::MIN_POSITIVE);
            let axis = Axis::linear(&picture.label).range(low - margin, high + margin);
            let curve = Series::new("", x.iter().copied().zip(table));
            movie.add_plot(
                &LinePlot::new(Axis::linear(layout.labels[0].to_string()), axis)
                    .title(title)
                    .series(curve),
            )
        } else {
            let y = pictures::coordinates(layout, 1);
            movie.add_map(&picture.map(layout, [&x, &y], &table, range).title(title))
        }
        .map_err(io::Error::other)?;
    }
    movie.finish().map(drop).map_err(io::Error::other)
}

#[test]
fn frames_are_bounded_and_keep_both_ends() {
    for snapshots in [1, 2, 300, 301, 599, 600, 100_001] {
        let frames: Vec<_> = thinned(snapshots, MOST_FRAMES).collect();
        assert!(frames.is_sorted_by(|a, b| a < b));
        assert_eq!((frames[0], frames[frames.len() - 1]), (0, snapshots - 1));
        assert!((snapshots.min(MOST_FRAMES / 2)..=MOST_FRAMES).contains(&(frames.len() as u64)));
    }
}
