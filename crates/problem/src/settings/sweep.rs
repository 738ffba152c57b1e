//! The `[sweep]` section: the values that parameters and initial values take, member by member.

use pseudosym_language::{Formula, Scope, is_same_name};
use pseudosym_num::{DoubleDouble, Float, Real};

use super::SECTIONS;
use super::numbers::Numbers;
use super::parameters::{evaluate, mentions};
use crate::text::source::suggest;
use crate::text::tree::{Data, Entry, Value};
use crate::{Document, Error};

const MAX_MEMBERS: usize = 10_000_000;

/// A parameter, or the initial value of a field, that differs among the members.
#[derive(Clone, Debug)]
pub struct Varied {
    /// The name of the parameter or the field.
    pub name: String,
    /// Whether `name` is a field's.
    pub is_field: bool,
    /// The key that it overrides.
    key: String,
    values: Vec<DoubleDouble>,
    /// How many members in a row share a value.
    stride: usize,
}

/// The members of a sweep.
#[derive(Clone, Debug)]
pub struct Members {
    /// The parameters and initial values that vary, in the order of the file.
    pub varied: Vec<Varied>,
    /// The shape of the members as an array in C order: an axis for each entry of `varied`, or one
    /// for all if they go together.
    pub shape: Vec<usize>,
    /// The parameters that follow from the varied ones.
    pub dependent: Vec<(String, Formula)>,
    /// Whether some key of `[time]` or `[output]` differs among the members.
    pub varies_timing: bool,
    /// The problem without its sweep.
    base: Document,
}

impl Varied {
    /// The value of the parameter, or the initial value of the field, in one `member`.
    pub fn value(&self, member: usize) -> DoubleDouble {
        self.values[member / self.stride % self.values.len()]
    }
}

impl Members {
    /// How many members there are.
    pub fn count(&self) -> usize {
        self.shape.iter().product()
    }

    /// The problem of one `member`.
    pub fn document(&self, member: usize) -> Result<Document, Error> {
        let set = |document: Document, own: &Varied| {
            document.with(&own.key, format!("{:.33e}", own.value(member)))
        };
        self.varied.iter().try_fold(self.base.clone(), set)
    }
}

/// A list, or `{ range = [first, last], points = n }`.
fn values(numbers: &Numbers<'_, DoubleDouble>, given: &Value) -> Result<Vec<DoubleDouble>, Error> {
    let fault = |value: &Value, message: &str| {
        Err(value.place.error(
            message,
            "write, say, `[1, 2, 5]` or `{ range = [0, 1], points = 11 }`",
        ))
    };
    let [range, points] = match &given.data {
        Data::Array(items) if !items.is_empty() => {
            return items.iter().map(|item| numbers.real(item)).collect();
        }
        Data::Table(_) => given.keys(["range", "points"])?,
        _ => return fault(given, "a sweep takes a list of values, or a range"),
    };
    let range = range.ok_or_else(|| given.lacks("range", "range = [0, 1]"))?;
    let points = points.ok_or_else(|| given.lacks("points", "points = 11"))?;
    let (first, last) = match &range.data {
        Data::Array(ends) if let [first, last] = &ends[..] => {
            (numbers.real(first)?, numbers.real(last)?)
        }
        _ => return fault(range, "a range is a list of two numbers"),
    };
    let count = numbers.real(points)?.as_f64();
    if !(2.0..=MAX_MEMBERS as f64).contains(&count) || count.fract() != 0.0 {
        return fault(
            points,
            &format!("the number of points is not a whole number from 2 to {MAX_MEMBERS}"),
        );
    }
    let gaps = count as i64 - 1;
    let value = |index| {
        (first * DoubleDouble::from_int(gaps - index) + last * DoubleDouble::from_int(index))
            / DoubleDouble::from_int(gaps)
    };
    let values = Vec::from_iter((0..=gaps).map(value));
    if values.iter().all(|value| value.is_finite()) {
        Ok(values)
    } else {
        fault(range, "this range overflows")
    }
}

impl Document {
    /// Whether the problem has a section `[sweep]`.
    pub fn is_sweep(&self) -> bool {
        self.root
            .entries()
            .unwrap_or_default()
            .iter()
            .any(|entry| entry.key == "sweep")
    }

    /// The members of the problem's sweep.
    ///
    /// # Errors
    /// A fault in that section, or that there is none.
    pub fn members(&self) -> Result<Members, Error> {
        let [
            _,
            _,
            _,
            domain,
            parameters,
            _,
            fields,
            _,
            _,
            sweep,
            time,
            output,
        ] = self.root.keys(SECTIONS)?;
        let example = "sweep.a = { range = [0, 1], points = 11 }";
        let sweep = sweep.ok_or_else(|| self.root.lacks("sweep", example))?;
        let [parameters, fields] =
            [parameters, fields].map(|section| section.map_or(Ok(&[][..]), Value::entries));
        let (parameters, fields) = (parameters?, fields?);
        let scope: Scope<DoubleDouble> = evaluate(parameters, domain.is_some())?;
        let (mut varied, mut together) = (Vec::new(), false);
        for Entry { key, place, value } in sweep.entries()? {
            let among = |entries: &[Entry]| {
                entries
                    .iter()
                    .find(|entry| is_same_name(&entry.key, key))
                    .map(|entry| entry.key.clone())
            };
            let (name, is_field) = match (among(parameters), among(fields)) {
                _ if key == "together"
                    && let Ok(truth) = value.truth() =>
                {
                    together = truth;
                    continue;
                }
                (Some(name), _) => (name, false),
                (_, Some(name)) => (name, true),
                _ => {
                    let names = Vec::from_iter(
                        parameters
                            .iter()
                            .chain(fields)
                            .map(|entry| &*entry.key)
                            .take(40),
                    );
                    return Err(place.error(
                        format!("`{key}` is neither a parameter nor a field"),
                        suggest(key, &names),
                    ));
                }
            };
            let key = if is_field {
                format!("fields.{name}.initial")
            } else {
                format!("parameters.{name}")
            };
            varied.push((
                value,
                Varied {
                    name,
                    is_field,
                    key,
                    values: values(&Numbers(&scope), value)?,
                    stride: 1,
                },
            ));
        }
        let lengths = Vec::from_iter(varied.iter().map(|own| own.1.values.len()));
        let first = *lengths.first().ok_or_else(|| {
            sweep
                .place
                .error("the sweep varies nothing", format!("add, say, `{example}`"))
        })?;
        let mut count = 1usize;
        for (origin, own) in varied.iter_mut().rev() {
            if together && own.values.len() != first {
                let message = format!(
                    "`{}` has {} values, but goes together with {first}",
                    own.name,
                    own.values.len()
                );
                return Err(origin.place.error(
                    message,
                    "give each as many, or remove `together` for all combinations",
                ));
            } else if !together {
                (own.stride, count) = (count, count.saturating_mul(own.values.len()));
            }
        }
        if count > MAX_MEMBERS {
            let message = format!("the sweep has more members than the limit of {MAX_MEMBERS}");
            return Err(sweep.place.error(
                message,
                "use fewer values, or pair them with `together = true`",
            ));
        }
        let varied = Vec::from_iter(varied.into_iter().map(|own| own.1));
        let mut names = Vec::from_iter(
            varied
                .iter()
                .filter(|own| !own.is_field)
                .map(|own| &*own.name),
        );
        let (mut dependent, mut next) = (Vec::new(), 0);
        while let Some(&name) = names.get(next) {
            for entry in parameters
                .iter()
                .filter(|entry| mentions(&entry.value, name))
            {
                if !names.contains(&&*entry.key) {
                    names.push(&entry.key);
                    dependent.push((entry.key.clone(), entry.value.formula()?));
                }
            }
            next += 1;
        }
        let mut base = self.clone();
        if let Data::Table(entries) = &mut base.root.data {
            entries.retain(|entry| entry.key != "sweep");
        }
        Ok(Members {
            varies_timing: [time, output]
                .into_iter()
                .flatten()
                .any(|section| names.iter().any(|name| mentions(section, name))),
            shape: if together { vec![first] } else { lengths },
            varied,
            dependent,
            base,
        })
    }
}
