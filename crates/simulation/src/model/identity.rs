//! Settings as JSON: for the record of a run, and to tell whether a problem has changed.

use pseudosym_num::Real;
use serde_json::{Map, Value, json};

use super::Model;
use pseudosym_problem::{Assignments, Control, Datum, Given, Part, Until};
use pseudosym_store::{AXES, Label};

/// The object with these entries. Collecting them would compile a sort for each caller.
fn object(entries: impl Iterator<Item = (String, Value)>) -> Map<String, Value> {
    let mut object = Map::new();
    object.extend(entries);
    object
}

impl<R: Real> Model<R> {
    /// What a resumed run must share with its checkpoint: each setting but those of its end, its
    /// labels and its movie, in every digit.
    pub(crate) fn identity(&self, method: &str, key: Option<String>) -> Value {
        let digits = |number: R| match number.as_f64().abs() {
            0.0 | 1e-4..1e16 => number.to_string().into(),
            _ => format!("{number:e}").into(),
        };
        let mut settings = self.to_json(method, key, &digits);
        settings["time"]["end"].take();
        settings["time"]["until"].take();
        settings["output"]["movie"].take();
        settings.as_object_mut().map(|all| all.remove("labels"));
        settings
    }

    /// The label of each axis and of the time by its name, and that of each spectrum's wavenumbers by the spectrum's.
    pub(crate) fn labels(&self) -> impl Iterator<Item = (&str, &Label)> {
        let spectra = self
            .settings
            .arrays
            .iter()
            .filter_map(|array| Some((&*array.name, &array.spectrum.as_ref()?.label)));
        AXES[..self.settings.axes.len()]
            .iter()
            .copied()
            .chain(["t"])
            .zip(&self.layout.labels)
            .chain(spectra)
    }

    /// `time.until` in a plain spelling, which tells whether it has changed.
    pub(crate) fn until(&self) -> Option<String> {
        Some(match &self.settings.until.as_ref()?.value {
            Until::Condition(formula) => formula.to_string(),
            Until::Steady(share) => format!("steady({share:e})"),
        })
    }

    /// The sections of the file, with the method that is in use, its `key` if it is the user's own, and each number written by `number`.
    pub(crate) fn to_json(
        &self,
        method: &str,
        key: Option<String>,
        number: &dyn Fn(R) -> Value,
    ) -> Value {
        let settings = &self.settings;
        let domain = settings.axes.iter().zip(AXES).map(|(axis, name)| {
            let axis = &axis.value;
            let (range, boundary) = (axis.range.map(number), axis.basis.name());
            let mut json = json!({ "range": range, "points": axis.points, "boundary": boundary });
            if !axis.joints.is_empty() {
                json["joints"] = axis.joints.iter().copied().map(number).collect();
            }
            (name.to_owned(), json)
        });
        let parameters = settings.scope.parameters().map(|(name, value)| {
            let (re, im) = (number(value.re), number(value.im));
            (
                name.to_owned(),
                if value.im.is_zero() {
                    re
                } else {
                    json!({ "re": re, "im": im })
                },
            )
        });
        let datum = |name: &str, datum: &Given<Datum>| match &datum.value {
            Datum::Formula(formula) => json!(formula.to_string()),
            _ => json!({ "file": datum.origin.text().ok(), "checksum": self.checksums.get(name) }),
        };
        let definitions = settings
            .definitions
            .iter()
            .map(|(_, name, given)| (name.clone(), datum(name, given)));
        let fields = settings.fields.iter().enumerate().map(|(position, field)| {
            let (initial, equation) = (datum(&field.name, &field.initial), field.equation.value.to_string());
            // The columns of an ODE's results are found by these.
            let is_complex = field.is_complex.or(self.is_ordinary().then_some(self.layout.fields[position].is_complex));
            let values = is_complex.map(|is_complex| if is_complex { "complex" } else { "real" });
            let mut json = json!({ "position": position, "initial": initial, "equation": equation, "values": values });
            for norm in settings.norms.iter().map(|given| &given.norm.value).filter(|norm| norm.fields[0] == position) {
                let (value, with) = (number(norm.value), Vec::from_iter(norm.fields[1..].iter().map(|&other| &settings.fields[other].name)));
                json["norm"] = match &norm.weight {
                    None if with.is_empty() => value,
                    weight => json!({ "value": value, "weight": weight.as_ref().map(ToString::to_string), "with": with }),
                };
            }
            (field.name.clone(), json)
        });
        let mut domain = object(domain);
        domain.insert("dealias".into(), settings.is_dealiased.into());
        let timing = &settings.time;
        let mut time = json!({ "end": number(timing.end), "method": method, "precision": R::NAME });
        // Those that are left out or zero count as not given, as in a release that lacked them.
        for (key, value) in [
            ("start", timing.start),
            ("absolute_tolerance", timing.absolute_tolerance),
            ("max_step", timing.max_step.unwrap_or_default()),
        ] {
            if !value.is_zero() {
                time[key] = number(value);
            }
        }
        match settings.time.control {
            Control::Step(step) => time["step"] = number(step),
            Control::Tolerance(tolerance) => time["tolerance"] = number(tolerance),
        }
        if let Some(key) = key {
            time["table"] = key.into();
        }
        if !timing.is_projected {
            time["projection"] = false.into();
        }
        if let Some(until) = &settings.until {
            time["until"] = until.text().into();
        }
        let mut output = json!({ "every": timing.every.map(number) });
        if let Some(every) = timing.monitor_every {
            output["monitor_every"] = number(every);
        }
        for (key, clocks) in ["times", "monitor_times"]
            .into_iter()
            .zip(&timing.listed)
            .filter(|entry| !entry.1.is_empty())
        {
            output[key] = clocks
                .iter()
                .map(|&clock| number(timing.start + clock))
                .collect();
        }
        if !timing.after.is_zero() {
            output["after"] = number(timing.start + timing.after);
        }
        for (position, array) in settings.arrays.iter().enumerate() {
            let reduced = self
                .results()
                .reduced
                .iter()
                .find(|own| own.field.name == array.name);
            let formulas = Vec::from_iter(
                array
                    .formulas
                    .iter()
                    .map(|formula| formula.1.value.to_string()),
            );
            let axes = reduced.map_or(AXES[..settings.axes.len()].to_vec(), |own| {
                own.axes.iter().map(|&axis| AXES[axis]).collect()
            });
            let along = array
                .spectrum
                .as_ref()
                .map(|spectrum| spectrum.along.map_or("shells", |axis| AXES[axis]));
            output["arrays"][&array.name] = json!({ "position": position, "formulas": formulas, "axes": axes, "spectrum": along });
        }
        if timing.has_movie {
            output["movie"] = true.into();
        }
        let ordinary = &settings.ordinary;
        let assigned = |all: &Assignments| {
            object(all.iter().map(|(field, formula)| {
                (
                    settings.fields[*field].name.clone(),
                    formula.value.to_string().into(),
                )
            }))
        };
        if let Some(parts) = &ordinary.parts {
            let part = |part: &Given<Part>| match &part.value {
                Part::Fields(fields) => json!(Vec::from_iter(
                    fields.iter().map(|&field| &settings.fields[field].name)
                )),
                Part::Rates(rates) => assigned(rates).into(),
                Part::Energy(formula) => formula.to_string().into(),
            };
            time["parts"] = parts.value.iter().map(part).collect();
        }
        if !ordinary.planes.is_empty() {
            output["phase"] = json!(Vec::from_iter(
                ordinary
                    .planes
                    .iter()
                    .map(|plane| plane.map(|field| &settings.fields[field].name))
            ));
        }
        let mut walls = Value::Null;
        for along in &settings.walls {
            walls[&along.owner][AXES[along.axis]] = json!(along.texts());
        }
        let mut all = json!({
            "domain": domain,
            "definitions": object(definitions),
            "parameters": object(parameters),
            "fields": object(fields),
            "time": time,
            "output": output,
        });
        for (name, label) in self
            .labels()
            .filter(|(name, label)| label.to_string() != *name)
        {
            all["labels"][name] = json!({ "name": label.name, "unit": label.unit });
        }
        if !walls.is_null() {
            all["walls"] = walls;
        }
        for (position, event) in ordinary.events.iter().enumerate() {
            let (zero, direction) = (
                event.zero.value.to_string(),
                format!("{:?}", event.direction).to_lowercase(),
            );
            all["events"][&event.name] = json!({ "position": position, "zero": zero, "direction": direction, "stop": event.stop, "set": assigned(&event.set) });
        }
        let monitors = settings.monitors.iter().zip(&self.layout.monitors);
        for (position, ((name, formula), column)) in monitors.enumerate() {
            let (formula, values) = (
                formula.value.to_string(),
                if column.is_complex { "complex" } else { "real" },
            );
            all["monitors"][name] =
                json!({ "position": position, "formula": formula, "values": values });
        }
        all
    }
}

/// What a key means when it is left out, as [`Model::identity`] writes it. A checkpoint lacks the
/// keys that are younger than its release, so each new key with a default must be listed here.
fn defaults() -> Value {
    let axis = json!({ "boundary": "periodic" });
    json!({ "domain": { "x": axis, "y": axis, "z": axis, "dealias": false }, "time": { "precision": "f64", "projection": true } })
}

/// Describes the first setting in which two problems differ.
pub(crate) fn first_change(old: &Value, new: &Value) -> Option<String> {
    let defaults = defaults();
    // In another precision most numbers differ too, which would hide the cause.
    let precisions = [old, new, &defaults].map(|problem| &problem["time"]["precision"]);
    let tables = [old, new].map(|problem| &problem["time"]["table"]);
    let table = (tables[0] != tables[1]).then(|| "`time.method` has another table".to_owned());
    table
        .or(change_under("time.precision", precisions))
        .or_else(|| change_under("", [old, new, &defaults]))
}

fn change_under(key: &str, [old, new, default]: [&Value; 3]) -> Option<String> {
    let [before, after] = [old, new].map(|value| {
        if value.is_null() && !default.is_object() {
            default
        } else {
            value
        }
    });
    if [before, after]
        .iter()
        .any(|value| !value.is_object() && !value.is_null())
    {
        let show = |value: &Value| match value {
            Value::Null => "not given".to_owned(),
            other => other.to_string().replace('"', ""),
        };
        return (before != after)
            .then(|| format!("`{key}` was {} and is now {}", show(before), show(after)));
    }
    let mut names = [old, new]
        .into_iter()
        .filter_map(Value::as_object)
        .flat_map(Map::keys);
    names.find_map(|name| {
        let dot = if key.is_empty() { "" } else { "." };
        change_under(
            &format!("{key}{dot}{name}"),
            [old, new, default].map(|table| &table[name]),
        )
    })
}

#[test]
fn a_key_that_a_checkpoint_lacks_counts_as_its_default() {
    let old = json!({ "domain": { "x": { "points": 4 } } });
    let new = |boundary| json!({ "domain": { "x": { "points": 4, "boundary": boundary } }, "time": { "precision": "f64" }, "later": { "key": null } });
    assert_eq!(first_change(&old, &new("periodic")), None);
    assert_eq!(
        first_change(&old, &new("neumann")).unwrap(),
        "`domain.x.boundary` was periodic and is now neumann"
    );
}
