//! What a run gives beside its fields: saved formulas and spectra, and the labels of their axes.

use pseudosym_language::{Formula, Scope, is_same_name};
use pseudosym_num::Real;
use pseudosym_store::{AXES, Label};

use super::names::{check_name, is_taken, label};
use crate::Error;
use crate::text::source::Place;
use crate::text::tree::{Data, Given, Value};

const MAX_ARRAYS: usize = 100;

/// A formula that is saved, or a spectrum.
#[derive(Debug)]
pub struct ArraySettings {
    /// The array's name in the results.
    pub name: String,
    /// The formulas, each with a key that tells it from all others. Only a spectrum has several.
    pub formulas: Vec<(String, Given<Formula>)>,
    /// The keys of the spectrum, if the array is one.
    pub spectrum: Option<SpectrumSettings>,
}

/// The keys of a spectrum.
#[derive(Debug)]
pub struct SpectrumSettings {
    /// The axis along which the spectrum is taken. `None` if it goes by shells.
    pub along: Option<usize>,
    /// The label of the spectrum's wavenumbers.
    pub label: Label,
}

/// Reads `output.save` and `output.spectra`.
pub(super) struct Reader<'a, R> {
    pub scope: &'a Scope<R>,
    /// The parameters, the definitions, the fields and the monitors.
    pub sections: [Option<&'a Value>; 4],
    /// The labels of the axes.
    pub labels: &'a [Label],
}

impl<R: Real> Reader<'_, R> {
    pub(super) fn read(
        &self,
        save: Option<&Value>,
        spectra: Option<&Value>,
    ) -> Result<Vec<ArraySettings>, Error> {
        let mut all = Vec::new();
        match save {
            Some(Value {
                data: Data::Table(entries),
                ..
            }) => {
                for entry in entries {
                    self.add(
                        &mut all,
                        (&entry.key, &entry.place),
                        std::slice::from_ref(&entry.value),
                        None,
                    )?;
                }
            }
            _ => {
                for item in save.map_or(&[][..], Value::items) {
                    let name = item.text()?.trim();
                    if !is_taken(name, &self.sections[1..2]) {
                        let remedy = "list names from `[definitions]`, or name each formula, as in `save = { speed = \"hypot(u, v)\" }`; the fields are saved anyway";
                        return Err(item
                            .place
                            .error("this is not the name of a definition", remedy));
                    }
                    self.add(
                        &mut all,
                        (name, &item.place),
                        std::slice::from_ref(item),
                        None,
                    )?;
                }
            }
        }
        for entry in spectra.map_or(Ok(&[][..]), Value::entries)? {
            if self.labels.is_empty() {
                return Err(entry
                    .place
                    .error("a spectrum needs a domain, but there is none", "remove it"));
            }
            let [of, along, name, unit] = match entry.value.data {
                Data::Table(_) => entry.value.keys(["of", "along", "label", "unit"])?,
                _ => [Some(&entry.value), None, None, None],
            };
            let of = of
                .filter(|of| !of.items().is_empty())
                .ok_or_else(|| entry.value.lacks("of", "of = \"u\""))?;
            let along = along
                .map(|along| {
                    along.choice(
                        "axis",
                        &Vec::from_iter(AXES.into_iter().zip(0..self.labels.len())),
                    )
                })
                .transpose()?;
            let mut label = label(
                &format!("k{}", along.map_or("", |axis| AXES[axis])),
                [name, unit],
            )?;
            match &self.labels[along.unwrap_or(0)].unit {
                length
                    if unit.is_none()
                        && length.chars().all(char::is_alphanumeric)
                        && !length.is_empty() =>
                {
                    label.unit = format!("rad/{length}")
                }
                _ => {}
            }
            self.add(
                &mut all,
                (&entry.key, &entry.place),
                of.items(),
                Some(SpectrumSettings { along, label }),
            )?;
        }
        Ok(all)
    }

    fn add(
        &self,
        all: &mut Vec<ArraySettings>,
        (name, place): (&str, &Place),
        formulas: &[Value],
        spectrum: Option<SpectrumSettings>,
    ) -> Result<(), Error> {
        check_name(name, place, self.scope)?;
        let is_definition = spectrum.is_none() && formulas[0].text()?.trim() == name;
        let sections = if is_definition {
            &self.sections[2..]
        } else {
            &self.sections[..]
        };
        if is_taken(name, sections)
            || AXES[..self.labels.len()].contains(&name)
            || all.iter().any(|known| is_same_name(&known.name, name))
        {
            return Err(place.error(
                format!("`{name}` is already the name of something else"),
                "choose another name",
            ));
        } else if all.len() == MAX_ARRAYS {
            return Err(place.error(
                format!("there are more saved formulas and spectra than the limit of {MAX_ARRAYS}"),
                "save fewer",
            ));
        }
        let keyed = |(index, origin): (usize, &Value)| {
            Ok((
                if spectrum.is_some() {
                    format!("{name}[{index}]")
                } else {
                    name.into()
                },
                origin.gives(origin.formula()?),
            ))
        };
        all.push(ArraySettings {
            name: name.into(),
            formulas: formulas
                .iter()
                .enumerate()
                .map(keyed)
                .collect::<Result<_, Error>>()?,
            spectrum,
        });
        Ok(())
    }
}
