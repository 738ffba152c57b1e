//! The `[fields]` section: the initial data and the law of each field.

use std::collections::HashMap;
use std::path::Path;

use pseudosym_language::law::Law;
use pseudosym_language::{Scope, canonical_name, is_same_name};
use pseudosym_num::Real;

use super::names::{check_name, free_name};
use crate::Error;
use crate::data::Datum;
use crate::text::source::{Place, suggest};
use crate::text::tree::{Data, Entry, Given, Value};

/// The most fields of an ODE, and of a PDE.
const MAX_FIELDS: [usize; 2] = [10_000, 32];
const MAX_ORDER: usize = 8;
const KEYS: [&str; 7] = [
    "initial",
    "initial_rate",
    "equation",
    "momentum",
    "values",
    "norm",
    "walls",
];

/// One field, or one of the time derivatives that its equation needs as fields of their own.
#[derive(Debug)]
pub struct FieldSettings {
    /// The field's name.
    pub name: String,
    /// The field's values at the start.
    pub initial: Given<Datum>,
    /// How the field changes in time.
    pub equation: Given<Law>,
    /// Whether the field is complex. `None` if that is to be inferred.
    pub is_complex: Option<bool>,
    /// The value of the field's key `norm`.
    pub(super) norm: Option<Value>,
}

/// What the fields are read with.
pub(super) struct Fields<'a, R> {
    pub scope: &'a Scope<R>,
    /// Where paths start.
    pub folder: &'a Path,
    pub hamiltonian: Option<&'a Value>,
    pub has_domain: bool,
    /// The sections whose names a derivative must not take.
    pub named: [Option<&'a Value>; 4],
}

impl<R: Real> Fields<'_, R> {
    pub(super) fn read(&self, section: &Value) -> Result<Vec<FieldSettings>, Error> {
        let (entries, limit) = (section.entries()?, MAX_FIELDS[usize::from(self.has_domain)]);
        if entries.is_empty() {
            return Err(section.lacks("fields.u", "[fields.u]"));
        } else if let Some(extra) = entries.get(limit) {
            let message = format!("there are more fields than the limit of {limit}");
            return Err(extra.place.error(message, "use fewer fields"));
        }
        for Entry { key, place, value } in entries {
            check_name(key, place, self.scope)?;
            if !matches!(value.data, Data::Table(_)) {
                let remedy =
                    "start a section `[fields.u]` for each field, with `initial` and `equation`";
                return Err(place.error("a field needs a section of its own", remedy));
            }
        }
        let (mut fields, mut places) = (Vec::new(), Vec::new());
        for (entry, canonical) in entries.iter().zip(self.pairs(entries)?) {
            places.push(fields.len());
            self.add(entry, canonical, &mut fields)?;
        }
        for field in &mut fields {
            if let Law::Position(partner) | Law::Momentum(partner) = &mut field.equation.value {
                *partner = places[*partner];
            }
        }
        Ok(fields)
    }

    /// The law of each entry that is a position or a momentum, with the index of its partner among the entries.
    fn pairs(&self, entries: &[Entry]) -> Result<Vec<Option<Given<Law>>>, Error> {
        let indices = HashMap::<_, _>::from_iter(
            entries
                .iter()
                .map(|entry| canonical_name(&entry.key))
                .zip(0..),
        );
        let mut laws = Vec::from_iter(entries.iter().map(|_| None::<Given<Law>>));
        for (own, Entry { key, value, .. }) in entries.iter().enumerate() {
            let [_, _, _, Some(momentum), ..] = value.keys(KEYS)? else {
                continue;
            };
            let (name, fault) = (momentum.text()?.trim(), |message: String, remedy: &str| {
                Err(momentum.place.error(message, remedy))
            });
            let Some(hamiltonian) = self.hamiltonian else {
                return fault(
                    format!("`{key}` has a momentum, but there is no Hamiltonian"),
                    "add, say, `hamiltonian = \"(p^2 + q^2)/2\"` above the first section",
                );
            };
            let Some(&partner) = indices.get(&canonical_name(name)) else {
                let names = Vec::from_iter(
                    entries
                        .iter()
                        .map(|entry| &*entry.key)
                        .filter(|name| name != key)
                        .take(20),
                );
                let choices = if names.is_empty() {
                    String::new()
                } else {
                    format!("; otherwise {}", suggest(name, &names))
                };
                return fault(
                    format!("the momentum `{name}` is not a field"),
                    &format!("add `{name} = {{ initial = 0 }}` to the fields{choices}"),
                );
            };
            for index in [partner, own] {
                let role = match laws[index].as_ref().map(|law| &law.value) {
                    Some(&Law::Momentum(other)) => {
                        format!("the momentum of `{}`", entries[other].key)
                    }
                    None if partner != own => continue,
                    _ => "a position".into(),
                };
                return fault(
                    format!("`{}` is already {role}", entries[index].key),
                    "give each position a momentum of its own",
                );
            }
            (laws[own], laws[partner]) = (
                Some(hamiltonian.gives(Law::Position(partner))),
                Some(hamiltonian.gives(Law::Momentum(own))),
            );
        }
        match self
            .hamiltonian
            .filter(|_| laws.iter().all(Option::is_none))
        {
            Some(hamiltonian) => Err(hamiltonian.place.error(
                "there is a Hamiltonian, but no field has a momentum",
                "name one beside each position, as in `q = { initial = 1, momentum = \"p\" }`",
            )),
            None => Ok(laws),
        }
    }

    /// Adds a field, and after it any lower time derivatives than its highest.
    fn add(
        &self,
        Entry { key, value, .. }: &Entry,
        canonical: Option<Given<Law>>,
        fields: &mut Vec<FieldSettings>,
    ) -> Result<(), Error> {
        let [initial, initial_rate, equation, _, values, norm, _] = value.keys(KEYS)?;
        let is_complex = values
            .map(|values| values.choice("kind of values", &[("real", false), ("complex", true)]))
            .transpose()?;
        let example = if self.has_domain {
            "initial = \"exp(-x^2)\""
        } else {
            "initial = 0"
        };
        let initial = initial.ok_or_else(|| value.lacks("initial", example))?;
        let is_canonical = canonical.is_some();
        let law = match (equation, canonical) {
            (Some(origin), None) => origin.gives(origin.parsed::<Law>()?),
            (None, Some(law)) => law,
            (Some(origin), Some(_)) => {
                let message = format!("the Hamiltonian already gives the equation of `{key}`");
                return Err(origin.place.error(
                    message,
                    "remove this or, for a force such as friction, type all equations out",
                ));
            }
            (None, None) if self.hamiltonian.is_some() => {
                let remedy = "give it `momentum = \"…\"` if it is a position, name it as the `momentum` of one, or give it an `equation`";
                return Err(value.place.error(
                    format!("`{key}` has no momentum, and is the momentum of no position"),
                    remedy,
                ));
            }
            (None, None) => {
                let rate = if self.has_domain {
                    format!("lap({key})")
                } else {
                    format!("-{key}")
                };
                return Err(value.lacks("equation", &format!("equation = \"{rate}\"")));
            }
        };
        let order = law
            .value
            .order(key)
            .map_err(|error| law.origin.locate(&error))?;
        if order > MAX_ORDER {
            return Err(law.error(
                format!("this time derivative is beyond the limit of order {MAX_ORDER}"),
                "lower its order",
            ));
        }
        let rates = initial_rate.map_or(&[][..], Value::items);
        if rates.len() + 1 != order {
            let example = if order == 2 {
                "0".into()
            } else {
                format!("[{}]", vec!["0"; order - 1].join(", "))
            };
            let Some(origin) = initial_rate else {
                return Err(value.lacks("initial_rate", &format!("initial_rate = {example}")));
            };
            let remedy = if order == 1 {
                "remove `initial_rate`".into()
            } else {
                format!("write, say, `initial_rate = {example}`, from the first derivative on")
            };
            return Err(origin.place.error(
                format!(
                    "the equation of `{key}` is of order {order} in time, so this does not fit it"
                ),
                remedy,
            ));
        }
        let mut norm = norm.cloned();
        for (count, origin) in [initial].into_iter().chain(rates).enumerate() {
            fields.push(FieldSettings {
                name: if count == 0 {
                    key.clone()
                } else {
                    free_name(format!("{key}_{}", "t".repeat(count)), &self.named)
                },
                initial: Datum::given(origin, self.folder)?,
                equation: law.origin.gives(if count + 1 < order {
                    Law::Raised
                } else {
                    law.value.clone()
                }),
                is_complex: if is_canonical {
                    Some(false)
                } else {
                    is_complex
                },
                norm: norm.take(),
            });
        }
        Ok(())
    }
}

/// The index of the field that a text names, where `dt(u)` is the field that holds that derivative.
pub(super) fn index_of(fields: &[FieldSettings], text: &str) -> Option<usize> {
    let text = text.trim();
    match text
        .strip_prefix("dt(")
        .and_then(|rest| rest.strip_suffix(')'))
    {
        Some(inner) => index_of(fields, inner)
            .filter(|&own| matches!(fields[own].equation.value, Law::Raised))
            .map(|own| own + 1),
        None => fields
            .iter()
            .position(|field| is_same_name(&field.name, text)),
    }
}

/// The index of the field that a name at this `place` stands for. It is an error if there is none.
pub(super) fn find(fields: &[FieldSettings], name: &str, place: &Place) -> Result<usize, Error> {
    index_of(fields, name).ok_or_else(|| {
        let names = Vec::from_iter(fields.iter().map(|field| &*field.name).take(40));
        place.error(format!("there is no field `{name}`"), suggest(name, &names))
    })
}
