//! The pictures of an ODE: its fields and monitors against time, a phase plane, the energy's error, and its events.

use std::collections::BTreeSet;
use std::io;

use pseudosym_num::{Complex, DoubleDouble};
use pseudosym_plot::{Axis, LinePlot, Series};

use super::history::History;
use super::monitors;
use crate::Error;
use crate::disk::folder::Folder;
use crate::formats::npy::Reader;
use crate::growing::sheet::columns;
use crate::layout::{Field, Layout};

const FIELDS: &str = "fields.png";
const PHASE: &str = "phase.png";
const ENERGY: &str = "energy-error.png";
/// The most fields that are drawn against time, and the most occurrences of an event that are drawn.
const MOST_FIELDS: usize = 8;
const MOST_DOTS: u64 = 200_000;
/// A curve is drawn as dots once this share of its points lies further from the last than this share of its extent.
const GAPS: (f64, f64) = (0.05, 0.2);
/// A field that varies less than this share of the widest does not vary in a section.
const FLAT: f64 = 1e-7;

/// The fields whose values the history keeps.
fn kept(layout: &Layout) -> BTreeSet<usize> {
    (0..layout.fields.len().min(MOST_FIELDS))
        .chain(layout.orbit.planes.iter().flatten().copied())
        .collect()
}

/// A row is the time, both parts of each field that is kept and of each monitor, and the energy's trailing word.
pub(crate) fn row_len(layout: &Layout) -> usize {
    2 * (1 + kept(layout).len() + layout.monitors.len())
}

pub(crate) fn row(
    layout: &Layout,
    time: f64,
    state: &[f64],
    monitors: &[Complex<DoubleDouble>],
) -> Vec<f64> {
    let fields = kept(layout)
        .into_iter()
        .map(|field| layout.rounded(state, field))
        .flat_map(|z| [z.re, z.im]);
    let rest = layout
        .orbit
        .energy
        .map_or(0.0, |energy| monitors[energy].re.lo());
    [time]
        .into_iter()
        .chain(fields)
        .chain(monitors.iter().flat_map(|z| [z.re.hi(), z.im.hi()]))
        .chain([rest])
        .collect()
}

/// The name of the picture of one event.
pub fn section_name(event: &Field) -> String {
    format!("{}.png", event.stem)
}

pub(crate) fn file_names(layout: &Layout) -> Vec<String> {
    let orbit = &layout.orbit;
    let own = [
        (FIELDS, layout.is_ordinary()),
        (PHASE, !orbit.planes.is_empty()),
        (ENERGY, orbit.energy.is_some()),
    ];
    let own = own
        .into_iter()
        .filter(|picture| picture.1)
        .map(|picture| picture.0.into());
    own.chain(orbit.events.iter().map(|event| section_name(&event.0)))
        .collect()
}

fn label(layout: &Layout, field: usize) -> String {
    let (own, name) = (
        &layout.fields[field],
        layout.fields[field].label("field", field),
    );
    if own.is_complex {
        format!("Re {name}")
    } else {
        name
    }
}

fn extent(values: impl Iterator<Item = f64>) -> f64 {
    let [low, high] = values.fold([f64::MAX, f64::MIN], |[low, high], value| {
        [low.min(value), high.max(value)]
    });
    (high - low).max(0.0)
}

/// A line, or dots where the rows are too few to follow the motion.
fn curve(label: String, points: Vec<(f64, f64)>) -> Series {
    let (width, height) = (
        extent(points.iter().map(|point| point.0)),
        extent(points.iter().map(|point| point.1)),
    );
    let is_gap = |pair: &&[(f64, f64)]| {
        (pair[1].0 - pair[0].0).abs() > GAPS.1 * width
            || (pair[1].1 - pair[0].1).abs() > GAPS.1 * height
    };
    let is_broken = points.windows(2).filter(is_gap).count() as f64 > GAPS.0 * points.len() as f64;
    let series = Series::new(label, points);
    if is_broken {
        series.scattered()
    } else {
        series
    }
}

fn plots(layout: &Layout, history: &History) -> Vec<(String, LinePlot)> {
    let kept = Vec::from_iter(kept(layout));
    let column = |index: usize| {
        history
            .iter()
            .map(move |row| row.get(index).copied().unwrap_or(f64::NAN))
    };
    let of_field = |field: usize| 1 + 2 * kept.partition_point(|&other| other < field);
    let of_monitor = |monitor: usize| 1 + 2 * (kept.len() + monitor);
    let in_time = |index| Vec::from_iter(column(0).zip(column(index)));

    let shown = layout.fields.len().min(MOST_FIELDS);
    let title = if shown < layout.fields.len() {
        format!("The first {shown} of {} fields", layout.fields.len())
    } else {
        String::new()
    };
    let mut fields = LinePlot::new(
        Axis::linear(layout.time_label().to_string()),
        Axis::linear("value"),
    )
    .title(title);
    for (index, field) in layout.fields.iter().enumerate().take(shown) {
        fields = fields.series(Series::new(label(layout, index), in_time(of_field(index))));
        if field.is_complex {
            fields = fields.series(Series::new(
                format!("Im {}", field.label("field", index)),
                in_time(of_field(index) + 1),
            ));
        }
    }
    let mut plots = vec![(FIELDS.into(), fields)];

    if let Some(first) = layout.orbit.planes.first() {
        let is_alone = layout.orbit.planes.len() == 1;
        let [x, y] = first
            .map(|field| Axis::linear(label(layout, field) + if is_alone { "" } else { ", …" }));
        let series = layout.orbit.planes.iter().map(|&[x, y]| {
            let name = if is_alone {
                String::new()
            } else {
                format!("{}, {}", label(layout, x), label(layout, y))
            };
            curve(name, column(of_field(x)).zip(column(of_field(y))).collect())
        });
        plots.push((
            PHASE.into(),
            series.fold(LinePlot::new(x, y).title("Phase plane"), LinePlot::series),
        ));
    }

    let parts = layout
        .monitors
        .iter()
        .enumerate()
        .flat_map(|(index, monitor)| {
            (0..monitor.parts()).map(move |part| of_monitor(index) + part)
        });
    plots.extend(monitors::plots(layout, parts.map(in_time)));
    if let Some(energy) = layout.orbit.energy {
        let words = column(of_monitor(energy)).zip(column(of_monitor(layout.monitors.len())));
        let values = Vec::from_iter(words.map(|(high, low)| DoubleDouble::new(high, low)));
        let errors = column(0).zip(values.iter().map(|&value| (value - values[0]).hi()));
        let plot = LinePlot::new(
            Axis::linear(layout.time_label().to_string()),
            Axis::linear("H − H₀"),
        )
        .title("The change of the energy");
        plots[2 - usize::from(layout.orbit.planes.is_empty()) + energy] =
            (ENERGY.into(), plot.series(Series::new("", errors)));
    }
    plots
}

/// The section of one `event`, with a colour for each of some runs. `value(run, occurrence, field)` gives the time if the
/// field is `None`. Unless the event names its plane, that is of the first two fields that vary, or else of the time.
pub fn section(
    layout: &Layout,
    event: usize,
    counts: &[usize],
    value: impl Fn(usize, usize, Option<usize>) -> f64,
) -> LinePlot {
    let (name, plane) = &layout.orbit.events[event];
    let value = &value;
    let of_run =
        |run: usize, field| (0..counts[run]).map(move |occurrence| value(run, occurrence, field));
    let extents = Vec::from_iter(
        (0..layout.fields.len().min(MOST_FIELDS))
            .map(|field| extent((0..counts.len()).flat_map(|run| of_run(run, Some(field))))),
    );
    let widest = extents.iter().copied().fold(0.0, f64::max);
    let [x, y] = match (
        plane,
        &Vec::from_iter((0..extents.len()).filter(|&field| extents[field] > FLAT * widest))[..],
    ) {
        (&Some([x, y]), _) | (None, &[x, y, ..]) => [Some(x), Some(y)],
        (None, varying) => [None, Some(varying.first().copied().unwrap_or(0))],
    };
    let axis = |field: Option<usize>| {
        Axis::linear(field.map_or(layout.time_label().to_string(), |field| {
            label(layout, field)
        }))
    };
    let plot =
        LinePlot::new(axis(x), axis(y)).title(format!("At each {}", name.label("event", event)));
    (0..counts.len()).fold(plot, |plot, run| {
        plot.series(Series::new("", of_run(run, x).zip(of_run(run, y))).scattered())
    })
}

/// The section of one `event`, from the `count` records of it in a folder.
fn stored_section(
    folder: &Folder,
    layout: &Layout,
    event: usize,
    count: u64,
) -> io::Result<LinePlot> {
    let sheet = layout.event_sheet(event);
    let (mut file, width) = (
        Reader::open(folder.path(), &sheet.stem, false)?,
        columns(&sheet) as u64,
    );
    let wanted = (0..layout.fields.len().min(MOST_FIELDS))
        .chain(layout.orbit.events[event].1.into_iter().flatten());
    let wanted = Vec::from_iter(BTreeSet::from_iter(wanted.map(Some).chain([None])));
    let column = |field: &Option<usize>| {
        field.map_or(0, |field| {
            1 + layout.fields[..field]
                .iter()
                .map(Field::parts)
                .sum::<usize>()
        }) as u64
    };
    let (places, mut values) = (Vec::from_iter(wanted.iter().map(column)), Vec::new());
    for record in (0..count).step_by(count.div_ceil(MOST_DOTS) as usize) {
        for place in &places {
            values.push(file.value(record * width + place)?.re);
        }
    }
    let value = |_, occurrence: usize, field| {
        values[occurrence * wanted.len() + wanted.partition_point(|&other| other < field)]
    };
    Ok(section(
        layout,
        event,
        &[values.len() / wanted.len()],
        value,
    ))
}

/// Draws the pictures of an ODE, given how often each event has occurred, and returns a warning for
/// each that cannot be drawn.
pub(crate) fn draw(
    folder: &Folder,
    layout: &Layout,
    history: &History,
    counts: &[u64],
) -> Result<Vec<String>, Error> {
    let (mut plots, mut warnings) = (plots(layout, history), Vec::new());
    for (event, &count) in counts.iter().enumerate().filter(|entry| *entry.1 > 0) {
        let plot =
            stored_section(folder, layout, event, count).map_err(Error::reading(folder.path()))?;
        plots.push((section_name(&layout.orbit.events[event].0), plot));
    }
    for (name, plot) in plots {
        warnings.extend(monitors::save(folder, &name, &plot)?);
    }
    Ok(warnings)
}
