//! The keys that only an ODE has: `[events]`, `time.parts` and `output.phase`.

use pseudosym_language::law::Law;
use pseudosym_language::{Formula, Scope};
use pseudosym_num::Real;

use super::fields::{FieldSettings, find};
use super::names::check_name;
use super::numbers::Numbers;
use crate::Error;
use crate::text::tree::{Data, Entry, Given, Value};

const MAX_EVENTS: usize = 100;

/// The changes of sign that count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// From negative to positive.
    Rising,
    /// From positive to negative.
    Falling,
    /// Changes of sign in both directions.
    Either,
}

/// A formula for each of some fields, by their indices.
pub type Assignments = Vec<(usize, Given<Formula>)>;

/// The section of one event.
#[derive(Debug)]
pub struct EventSettings {
    /// The event's name.
    pub name: String,
    /// A formula that changes its sign, or an equation whose sides cross.
    pub zero: Given<Law>,
    /// The condition `zero` as it was typed, as an equation.
    pub condition: String,
    /// Which changes of sign count.
    pub direction: Direction,
    /// The occurrence at which the run ends, from 1.
    pub stop: Option<u64>,
    /// The new values of fields.
    pub set: Assignments,
    /// The two fields against which the event's picture shows it.
    pub plane: Option<[usize; 2]>,
}

/// One entry of `time.parts`.
#[derive(Debug)]
pub enum Part {
    /// The whole rates of these fields.
    Fields(Vec<usize>),
    /// These terms of the rates.
    Rates(Assignments),
    /// A term of the Hamiltonian.
    Energy(Formula),
}

/// What only an ODE has.
#[derive(Debug, Default)]
pub struct Ordinary {
    /// The events, in the order of the file.
    pub events: Vec<EventSettings>,
    /// The parts for a splitting, unless those are left to the solver.
    pub parts: Option<Given<Vec<Given<Part>>>>,
    /// The pairs of fields in the picture of the phase plane.
    pub planes: Vec<[usize; 2]>,
    /// The monitor that is the Hamiltonian.
    pub energy: Option<usize>,
}

pub(super) struct Reader<'a, R> {
    pub fields: &'a [FieldSettings],
    pub numbers: &'a Numbers<'a, R>,
}

impl<R: Real> Reader<'_, R> {
    fn field(&self, name: &Value) -> Result<usize, Error> {
        find(self.fields, name.text()?, &name.place)
    }

    fn assignments(&self, table: &Value) -> Result<Assignments, Error> {
        let mut all = Assignments::new();
        for Entry { key, place, value } in table.entries()? {
            let field = find(self.fields, key, place)?;
            if all.iter().any(|known| known.0 == field) {
                return Err(place.error(
                    format!("`{}` is given twice", self.fields[field].name),
                    "keep one of them",
                ));
            }
            all.push((field, value.gives(value.formula()?)));
        }
        Ok(all)
    }

    fn plane(&self, pair: &Value) -> Result<[usize; 2], Error> {
        match &pair.data {
            Data::Array(names) if let [first, second] = &names[..] => {
                Ok([self.field(first)?, self.field(second)?])
            }
            _ => Err(pair.place.error(
                "a plane is a list of two fields",
                "write, say, `[\"q\", \"p\"]`",
            )),
        }
    }

    /// Reads `output.phase`: one pair of fields or a list of pairs. By default it is the first two
    /// positions, or else the first two fields.
    pub(super) fn planes(&self, phase: Option<&Value>) -> Result<Vec<[usize; 2]>, Error> {
        let all = 0..self.fields.len();
        let first_of = |is_first: fn(&Law) -> bool| {
            let own = Vec::from_iter(
                all.clone()
                    .filter(|&field| is_first(&self.fields[field].equation.value)),
            );
            own.first_chunk().copied()
        };
        match phase {
            Some(Value {
                data: Data::Array(pairs),
                ..
            }) if pairs.iter().all(|pair| matches!(pair.data, Data::Array(_))) => {
                pairs.iter().map(|pair| self.plane(pair)).collect()
            }
            Some(pair) => Ok(vec![self.plane(pair)?]),
            None => Ok(Vec::from_iter(
                first_of(|law| matches!(law, Law::Position(_))).or(first_of(|_| true)),
            )),
        }
    }

    pub(super) fn events(&self, section: &Value) -> Result<Vec<EventSettings>, Error> {
        let entries = section.entries()?;
        if let Some(extra) = entries.get(MAX_EVENTS) {
            let message = format!("there are more events than the limit of {MAX_EVENTS}");
            return Err(extra.place.error(message, "use fewer events"));
        }
        entries.iter().map(|entry| self.event(entry)).collect()
    }

    fn event(&self, Entry { key, place, value }: &Entry) -> Result<EventSettings, Error> {
        check_name(key, place, &Scope::<R>::ordinary())?;
        if !matches!(value.data, Data::Table(_)) {
            return Err(place.error(
                "an event needs a table of its own",
                format!("write, say, `{key} = {{ zero = \"q\", direction = \"rising\" }}`"),
            ));
        }
        let [zero, direction, stop, set, plane] =
            value.keys(["zero", "direction", "stop", "set", "plane"])?;
        let zero = zero.ok_or_else(|| value.lacks("zero", "zero = \"q - 1\""))?;
        let directions = [
            ("rising", Direction::Rising),
            ("falling", Direction::Falling),
            ("either", Direction::Either),
        ];
        let count = |stop: &Value| match stop.truth() {
            Ok(stops) => Ok(stops.then_some(1)),
            Err(_) => {
                let count = self
                    .numbers
                    .real(stop)
                    .ok()
                    .map(R::as_f64)
                    .filter(|count| *count >= 1.0 && count.fract() == 0.0);
                let fault = || {
                    stop.place.error(
                        "`stop` is true, false or a count from 1",
                        "write `stop = 10` to end the run at the tenth occurrence",
                    )
                };
                count.map(|count| Some(count as u64)).ok_or_else(fault)
            }
        };
        let law = zero.parsed()?;
        Ok(EventSettings {
            name: key.clone(),
            condition: format!(
                "{}{}",
                zero.text()?.trim(),
                if matches!(law, Law::Rate(_)) {
                    " = 0"
                } else {
                    ""
                }
            ),
            zero: zero.gives(law),
            direction: direction.map_or(Ok(Direction::Either), |word| {
                word.choice("direction", &directions)
            })?,
            stop: stop.map_or(Ok(None), count)?,
            set: set.map_or(Ok(Vec::new()), |table| self.assignments(table))?,
            plane: plane.map(|pair| self.plane(pair)).transpose()?,
        })
    }

    pub(super) fn parts(&self, list: &Value) -> Result<Given<Vec<Given<Part>>>, Error> {
        let parts = match &list.data {
            Data::Array(parts) if parts.len() > 1 => parts,
            _ => {
                return Err(list.place.error(
                    "`parts` is a list of two or more",
                    "write, say, `[[\"q\"], [\"p\"]]` or `[{ u = \"u\" }, { u = \"-u^2\" }]`",
                ));
            }
        };
        let is_canonical = self
            .fields
            .iter()
            .any(|field| matches!(field.equation.value, Law::Position(_)));
        let part = |part: &Value| {
            Ok(part.gives(match &part.data {
                Data::Array(names) => Part::Fields(
                    names
                        .iter()
                        .map(|name| self.field(name))
                        .collect::<Result<_, _>>()?,
                ),
                Data::Table(_) => Part::Rates(self.assignments(part)?),
                _ if is_canonical => Part::Energy(part.formula()?),
                _ => Part::Fields(vec![self.field(part)?]),
            }))
        };
        Ok(list.gives(parts.iter().map(part).collect::<Result<_, Error>>()?))
    }
}
