//! The names that a problem gives.

use std::collections::HashMap;

use pseudosym_language::{Scope, canonical_name, is_same_name};
use pseudosym_num::Real;

use pseudosym_store::Label;

use crate::Error;
use crate::text::source::Place;
use crate::text::tree::{Entry, Value};

const MAX_NAME_BYTES: usize = 64;
const MAX_LABEL: usize = 40;

/// Refuses two spellings of one name in these sections, which no reader could tell apart.
pub(super) fn refuse_twins(sections: [Option<&Value>; 4]) -> Result<(), Error> {
    let entries =
        (sections.into_iter().flatten()).flat_map(|all| all.entries().unwrap_or_default());
    let mut seen = HashMap::new();
    for Entry { key, place, .. } in entries {
        if let Some(first) = seen
            .insert(canonical_name(key), key)
            .filter(|&first| first != key)
        {
            let message = format!("`{key}` and `{first}` are one name, typed in two ways");
            return Err(place.error(message, "keep one of them, or choose another name"));
        }
    }
    Ok(())
}

/// Checks a name that files will bear.
pub(super) fn check_name<R: Real>(
    name: &str,
    place: &Place,
    scope: &Scope<R>,
) -> Result<(), Error> {
    scope
        .check_name(name)
        .map_err(|error| place.error(error.message(), error.remedy()))?;
    if name.len() > MAX_NAME_BYTES {
        let message = format!("this name is longer than the limit of {MAX_NAME_BYTES} bytes");
        return Err(place.error(message, "shorten it"));
    }
    Ok(())
}

/// Whether one of these sections has an entry of this name.
pub(super) fn is_taken(name: &str, sections: &[Option<&Value>]) -> bool {
    let mut entries = sections
        .iter()
        .flatten()
        .flat_map(|all| all.entries().unwrap_or_default());
    entries.any(|entry| is_same_name(&entry.key, name))
}

/// A name of our making, with `_` added until it is free.
pub(super) fn free_name(mut name: String, sections: &[Option<&Value>]) -> String {
    while is_taken(&name, sections) {
        name.push('_');
    }
    name
}

/// The keys `label` and `unit`, of what is otherwise called `name`.
pub(super) fn label(name: &str, keys: [Option<&Value>; 2]) -> Result<Label, Error> {
    let [label, unit] = keys.map(|key| {
        let read = |origin: &Value| match origin.text()?.trim() {
            text if text.chars().count() > MAX_LABEL => Err(origin.place.error(
                format!("this is longer than the limit of {MAX_LABEL} characters"),
                "shorten it",
            )),
            text => Ok(text.to_owned()),
        };
        key.map(read).transpose()
    });
    Ok(Label {
        name: label?.unwrap_or(name.into()),
        unit: unit?.unwrap_or_default(),
    })
}
