//! The results of a sweep, as arrays.

use pseudosym_simulation::{Complex, DoubleDouble, Member, Swept};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::recording::{self, Series};

/// What `Sweep` in `_sweep.py` is made from. Each member has as many snapshots as the longest, and NaN in those that it lacks.
pub(crate) fn results<'py>(py: Python<'py>, swept: &Swept) -> PyResult<Bound<'py, PyDict>> {
    let (layout, members, all) = (swept.layout(), swept.members(), PyDict::new(py));
    let (words, rows) = (
        layout.words(),
        members
            .iter()
            .map(|member| member.times.len())
            .max()
            .unwrap_or(0),
    );
    let column = |is_complex,
                  each: usize,
                  value: &dyn Fn(&Member, usize, usize) -> Complex<DoubleDouble>| {
        let mut series = Series::new(is_complex, words, members.len() * rows * each);
        for (member, row, point) in members
            .iter()
            .flat_map(|member| (0..rows * each).map(move |at| (member, at / each, at % each)))
        {
            let z = if row < member.times.len() {
                value(member, row, point)
            } else {
                DoubleDouble::from(f64::NAN).into()
            };
            series.push(&[z.re, z.im]);
        }
        series.into_arrays(py)
    };
    let (points, values, monitors) = (layout.points(), layout.values(), layout.monitors.len());
    let mut columns = vec![column(false, 1, &|member, row, _| member.times[row].into())];
    for (index, (_, is_complex)) in swept.fields().enumerate() {
        columns.push(column(is_complex, points, &|member, row, point| {
            member.fields[row * values + index * points + point]
        }));
    }
    for (index, (_, is_complex)) in swept.monitors().enumerate() {
        columns.push(column(is_complex, 1, &|member, row, _| {
            member.monitors[row * monitors + index]
        }));
    }
    let kinds = Vec::from_iter(
        swept
            .fields()
            .chain(swept.monitors())
            .map(|column| column.1),
    );
    let events = layout
        .orbit
        .events
        .iter()
        .enumerate()
        .map(|(event, (name, _))| {
            let found = members.iter().enumerate().flat_map(|(index, member)| {
                member.occurrences.iter().map(move |found| (index, found))
            });
            let (indices, found): (Vec<_>, Vec<_>) =
                found.filter(|entry| entry.1.event == event).unzip();
            (
                &name.name,
                indices,
                recording::occurrences(py, found.into_iter(), &kinds, words),
            )
        });
    let mut varied = Vec::from_iter(swept.values(0).map(|(name, _)| (name, Vec::new())));
    for member in 0..members.len() {
        varied
            .iter_mut()
            .zip(swept.values(member))
            .for_each(|(own, (_, value))| own.1.push(value.hi()));
    }
    all.set_item("shape", swept.shape())?;
    all.set_item("precision", layout.precision.name())?;
    all.set_item("axes", recording::axes(py, &layout.axes, words))?;
    all.set_item(
        "fields",
        Vec::from_iter(swept.fields().map(|field| field.0)),
    )?;
    all.set_item(
        "monitors",
        Vec::from_iter(swept.monitors().map(|monitor| monitor.0)),
    )?;
    all.set_item("values", varied)?;
    all.set_item("columns", columns)?;
    all.set_item("events", Vec::from_iter(events))?;
    all.set_item(
        "counts",
        Vec::from_iter(members.iter().map(|member| member.times.len())),
    )?;
    all.set_item(
        "steps",
        Vec::from_iter(members.iter().map(|member| member.steps)),
    )?;
    all.set_item(
        "errors",
        Vec::from_iter(members.iter().map(|member| &member.error)),
    )?;
    all.set_item(
        "warnings",
        Vec::from_iter(members.iter().map(|member| &member.warnings)),
    )?;
    all.set_item("summary", swept.warnings())?;
    Ok(all)
}
