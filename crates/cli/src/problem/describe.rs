//! Settings as JSON: for the record of a run, and to tell whether a problem has changed.

use pseudosym_num::Real;
use serde_json::{Map, Value, json};

use super::settings::{AXES, AxisSettings, BOUNDARIES, Control, Initial};
use crate::model::Model;

impl<R: Real> AxisSettings<R> {
    pub(crate) fn boundary_name(&self) -> &'static str {
        BOUNDARIES
            .iter()
            .find(|entry| entry.1 == self.boundary)
            .map_or("", |entry| entry.0)
    }
}

impl<R: Real> Model<'_, R> {
    /// What a resumed run must share with its checkpoint: each setting but the end, in every digit.
    pub(crate) fn identity(&self) -> Value {
        let digits = |number: R| match number.as_f64().abs() {
            0.0 | 1e-4..1e16 => number.to_string().into(),
            _ => format!("{number:e}").into(),
        };
        let mut settings = self.to_json(digits);
        settings["time"]["end"].take();
        settings
    }

    /// The sections of the file, with the method that is in use and each number written by `number`.
    pub(crate) fn to_json(&self, number: impl Fn(R) -> Value) -> Value {
        let (settings, method) = (&self.settings, self.method.name());
        let domain = settings.axes.iter().zip(AXES).map(|(axis, name)| {
            let axis = &axis.value;
            let (range, boundary) = (axis.range.map(&number), axis.boundary_name());
            (
                name.to_owned(),
                json!({ "range": range, "points": axis.points, "boundary": boundary }),
            )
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
        let fields = settings.fields.iter().enumerate().map(|(position, field)| {
            let initial = match &field.initial.value {
                Initial::Formula(formula) => json!(formula.to_string()),
                Initial::File(_) => {
                    let (file, checksum) =
                        (field.initial.origin.text().ok(), self.checksums[position]);
                    json!({ "file": file, "checksum": checksum })
                }
            };
            let equation = field.equation.value.to_string();
            let field_json =
                json!({ "position": position, "initial": initial, "equation": equation });
            (field.name.to_owned(), field_json)
        });
        let mut time =
            json!({ "end": number(settings.end), "method": method, "precision": R::NAME });
        match settings.control {
            Control::Step(step) => time["step"] = number(step),
            Control::Tolerance(tolerance) => time["tolerance"] = number(tolerance),
        }
        json!({
            "domain": domain.collect::<Map<_, _>>(),
            "parameters": parameters.collect::<Map<_, _>>(),
            "fields": fields.collect::<Map<_, _>>(),
            "time": time,
            "output": { "every": settings.every.map(&number) },
        })
    }
}

/// Describes the first setting in which two problems differ.
pub(crate) fn first_change(old: &Value, new: &Value) -> Option<String> {
    // In another precision most numbers differ too, which would hide the cause.
    let [before, after] = [old, new].map(|problem| &problem["time"]["precision"]);
    change_under("time.precision", before, after).or_else(|| change_under("", old, new))
}

fn change_under(key: &str, old: &Value, new: &Value) -> Option<String> {
    let (Some(before), Some(after)) = (old.as_object(), new.as_object()) else {
        let show = |value: &Value| match value {
            Value::Null => "not given".to_owned(),
            other => other.to_string().replace('"', ""),
        };
        return (old != new).then(|| format!("`{key}` was {} and is now {}", show(old), show(new)));
    };
    before.keys().chain(after.keys()).find_map(|name| {
        let dot = if key.is_empty() { "" } else { "." };
        change_under(&format!("{key}{dot}{name}"), &old[name], &new[name])
    })
}
