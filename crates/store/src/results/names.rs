//! The names of a run's files.

use std::collections::{BTreeMap, HashSet};

use crate::CHECKPOINT;
use crate::SUMMARY;
use crate::drawing::movies;
use crate::drawing::pictures;
use crate::drawing::{monitors, orbit, reduced};
use crate::formats::csv;
use crate::formats::xdmf;
use crate::growing::sheet;
use crate::growing::snapshots;
use crate::layout::{AXES, Layout};

/// The name in the files of each field for which that is not its own, and of each event under `events.NAME`.
pub(crate) type Stems = BTreeMap<String, String>;

/// The files that keep changing, with those first that tell of the others.
pub(crate) fn live(layout: &Layout) -> Vec<String> {
    let records = [SUMMARY, CHECKPOINT].map(String::from).into_iter();
    let series = snapshots::file_names(layout)
        .chain(layout.sheets().flat_map(|own| sheet::file_names(&own)));
    records.chain(series).collect()
}

/// The tables and pictures of a run that reaches its end.
pub(crate) fn products(layout: &Layout) -> Vec<String> {
    let plotted = layout
        .monitors
        .iter()
        .enumerate()
        .filter(|monitor| Some(monitor.0) != layout.orbit.energy);
    [csv::FINAL.into()]
        .into_iter()
        .chain(pictures::file_names(layout))
        .chain(plotted.map(|monitor| monitors::file_name(monitor.1)))
        .chain(reduced::file_names(layout))
        .chain(orbit::file_names(layout))
        .chain(movies::file_names(layout))
        .chain(xdmf::file_names(layout))
        .collect()
}

/// Windows keeps these names for devices, whatever the extension.
fn is_device(name: &str) -> bool {
    matches!(
        name.to_lowercase().as_bytes(),
        b"con"
            | b"prn"
            | b"aux"
            | b"nul"
            | [b'c', b'o', b'm', b'0'..=b'9']
            | [b'l', b'p', b't', b'0'..=b'9']
    )
}

/// Gives each field and monitor a stem for its files that no other has on this disk. A field keeps
/// the one that an `earlier` part of the run gave it.
pub(crate) fn assign(layout: &mut Layout, ignores_case: bool, earlier: Option<&Stems>) -> Stems {
    // By way of capitals, since such a disk also takes ϕ for φ.
    let key = |stem: &str| match ignores_case {
        true => stem.to_uppercase().to_lowercase(),
        false => stem.into(),
    };
    let axes = AXES[..layout.axes.len()].iter();
    let mut taken = HashSet::<_>::from_iter(axes.chain(&["t"]).map(|name| key(name)));
    let mut unique = |base: &str, suffix: &str| {
        let numbered = (2..).map(|number| format!("{base}-{suffix}{number}"));
        let mut stems = [base.into(), format!("{base}-{suffix}")]
            .into_iter()
            .chain(numbered);
        let free = stems.find(|stem| !is_device(stem) && taken.insert(key(stem)));
        free.expect("there is no end to them")
    };
    for field in layout
        .fields
        .iter_mut()
        .chain(layout.reduced.iter_mut().map(|own| &mut own.field))
        .filter(|_| !layout.axes.is_empty())
    {
        let fresh = unique(&field.name, "field");
        field.stem = earlier.map_or(fresh, |stems| {
            stems.get(&field.name).unwrap_or(&field.name).clone()
        });
    }
    for monitor in &mut layout.monitors {
        monitor.stem = unique(&format!("monitor-{}", monitor.name), "monitor");
    }
    let renamed = layout
        .fields
        .iter()
        .chain(layout.reduced.iter().map(|own| &own.field))
        .filter(|field| field.stem != field.name);
    let mut stems = Stems::from_iter(renamed.map(|field| (field.name.clone(), field.stem.clone())));
    for (event, _) in &mut layout.orbit.events {
        let (key, fresh) = (
            format!("events.{}", event.name),
            unique(&format!("event-{}", event.name), "event"),
        );
        event.stem = earlier
            .and_then(|stems| stems.get(&key).cloned())
            .unwrap_or(fresh);
        stems.insert(key, event.stem.clone());
    }
    stems
}
