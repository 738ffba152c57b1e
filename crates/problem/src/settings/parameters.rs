//! The `[parameters]` section, whose entries may use one another in any order.

use std::collections::BTreeMap;

use pseudosym_language::{Condition, Scope, canonical_name, is_same_name};
use pseudosym_num::Real;

use crate::Error;
use crate::text::source::{OVERRIDE, suggest};
use crate::text::tree::{Data, Entry, Value};

const MAX_PARAMETERS: usize = 10_000;

pub(super) fn evaluate<R: Real>(entries: &[Entry], has_domain: bool) -> Result<Scope<R>, Error> {
    if let Some(extra) = entries.get(MAX_PARAMETERS) {
        let message = format!("there are more parameters than the limit of {MAX_PARAMETERS}");
        return Err(extra
            .place
            .error(message, "remove those that no formula uses"));
    }
    let formulas: Vec<_> = entries
        .iter()
        .map(|e| e.value.formula())
        .collect::<Result<_, _>>()?;
    let index: BTreeMap<_, _> = entries
        .iter()
        .map(|entry| canonical_name(&entry.key))
        .zip(0..)
        .collect();
    let needs: Vec<Vec<usize>> = formulas
        .iter()
        .map(|formula| {
            formula
                .names()
                .iter()
                .filter_map(|name| index.get(&canonical_name(name)).copied())
                .collect()
        })
        .collect();

    let mut scope = if has_domain {
        Scope::new()
    } else {
        Scope::ordinary()
    };
    let mut known = vec![false; entries.len()];
    while let Some(mut next) = known.iter().position(|known| !known) {
        // Follow unknown needs to one that has none. A longer walk than there are entries loops.
        let mut hops = 0;
        while let Some(&need) = needs[next].iter().find(|&&need| !known[need]) {
            (next, hops) = (need, hops + 1);
            if hops > entries.len() {
                let Entry { key, value, .. } = &entries[next];
                let message = format!("the parameter `{key}` is defined in terms of itself");
                return Err(value
                    .place
                    .error(message, "give it a value that does not need it"));
            }
        }
        let Entry { key, place, value } = &entries[next];
        let number = scope
            .constant(&formulas[next])
            .map_err(|error| value.locate(&error))?;
        scope
            .define(key, number)
            .map_err(|error| place.error(error.message(), error.remedy()))?;
        known[next] = true;
    }
    Ok(scope)
}

/// Refuses a parameter that an override added and no formula uses: a slip would else do nothing.
pub(super) fn refuse_idle_overrides(entries: &[Entry], root: &Value) -> Result<(), Error> {
    let is_added = |entry: &&Entry| entry.place.source.name == OVERRIDE;
    match entries
        .iter()
        .filter(is_added)
        .find(|entry| !mentions(root, &entry.key))
    {
        None => Ok(()),
        Some(idle) => {
            let known = entries.iter().filter(|entry| !is_added(entry));
            let known: Vec<_> = known.map(|entry| entry.key.as_str()).collect();
            let remedy = match known[..] {
                [] => "remove this override".into(),
                _ => suggest(&idle.key, &known),
            };
            Err(idle.place.error(
                format!("the problem has no parameter `{}`", idle.key),
                remedy,
            ))
        }
    }
}

pub(super) fn mentions(value: &Value, name: &str) -> bool {
    match &value.data {
        Data::Array(items) => items.iter().any(|item| mentions(item, name)),
        Data::Table(entries) => entries.iter().any(|entry| mentions(&entry.value, name)),
        Data::Text(text) if let Ok(condition) = text.parse::<Condition>() => {
            condition.names().any(|used| is_same_name(used, name))
        }
        _ => value
            .formula()
            .is_ok_and(|formula| formula.names().iter().any(|used| is_same_name(used, name))),
    }
}
