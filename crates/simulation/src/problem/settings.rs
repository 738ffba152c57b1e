//! The settings of a problem, checked and evaluated in the working precision.

use std::path::PathBuf;
use std::sync::Arc;

use pseudosym_core::output_times;
use pseudosym_equation::{Formula, Scope};
use pseudosym_num::{Complex, Real};
use pseudosym_pde::{Axis, Boundary, Grid};

use super::document::{Data, Entry, Value};
use super::samples::{Fault, Samples, checksum};
use super::{Problem, npy, parameters};
use crate::Error;
use crate::layout::{AXES, Precision};
use crate::source::Place;

const BOUNDARIES: [(&str, Boundary); 3] = [
    ("periodic", Boundary::Periodic),
    ("neumann", Boundary::Neumann),
    ("dirichlet", Boundary::Dirichlet),
];
const SECTIONS: [&str; 6] = [
    "domain",
    "parameters",
    "definitions",
    "fields",
    "time",
    "output",
];
const TIME_KEYS: [&str; 5] = ["end", "step", "tolerance", "method", "precision"];
const MAX_DEFINITIONS: usize = 1000;
const MAX_FIELDS: usize = 32;
const MAX_NAME_BYTES: usize = 64;
/// The most steps or snapshots in a run.
const MAX_COUNT: f64 = 1e12;

/// A setting with the value in the text that gave it, to which errors can point.
pub(crate) struct Given<T> {
    pub(crate) value: T,
    pub(crate) origin: Value,
}

impl Value {
    fn gives<T>(&self, value: T) -> Given<T> {
        Given {
            value,
            origin: self.clone(),
        }
    }
}

pub(crate) struct Settings<R> {
    pub(crate) axes: Vec<Given<AxisSettings<R>>>,
    pub(crate) is_dealiased: bool,
    pub(crate) scope: Scope<R>,
    /// Each with the place of its name.
    pub(crate) definitions: Vec<(Place, String, Given<Datum>)>,
    pub(crate) fields: Vec<FieldSettings>,
    pub(crate) end: R,
    pub(crate) control: Control<R>,
    pub(crate) method: Option<Given<String>>,
    pub(crate) every: Option<R>,
}

pub(crate) struct AxisSettings<R> {
    pub(crate) range: [R; 2],
    pub(crate) points: usize,
    pub(crate) boundary: Boundary,
}

pub(crate) struct FieldSettings {
    pub(crate) name: String,
    pub(crate) initial: Given<Datum>,
    pub(crate) equation: Given<Formula>,
    /// Unless that is to be inferred.
    pub(crate) is_complex: Option<bool>,
}

/// Initial data, or a definition.
pub(crate) enum Datum {
    Formula(Formula),
    File(PathBuf),
    Samples(Arc<Samples>),
}

impl Given<Datum> {
    /// The values of a file or an array, with their checksum. `None` for a formula.
    #[allow(clippy::type_complexity, reason = "a name would say no more")]
    pub(crate) fn read<R: Real>(
        &self,
        shape: &[usize],
    ) -> Result<Option<(Vec<Complex<R>>, u32)>, Error> {
        let (what, values) = match &self.value {
            Datum::Formula(_) => return Ok(None),
            Datum::File(path) => (path.display().to_string(), npy::read(path, shape)),
            Datum::Samples(samples) => ("this array".into(), samples.values(shape)),
        };
        let refusal = |Fault(cause, remedy)| {
            self.origin
                .place
                .error(format!("cannot use {what}: {cause}"), remedy)
        };
        let values = values.map_err(refusal)?;
        let checksum = checksum(&values);
        Ok(Some((values, checksum)))
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Control<R> {
    Step(R),
    Tolerance(R),
}

impl<R> Control<R> {
    pub(crate) fn is_fixed(&self) -> bool {
        matches!(self, Self::Step(_))
    }
}

impl<R> AxisSettings<R> {
    pub(crate) fn boundary_name(&self) -> &'static str {
        let entry = BOUNDARIES.iter().find(|entry| entry.1 == self.boundary);
        entry.map_or("", |entry| entry.0)
    }
}

impl<R: Real> Settings<R> {
    pub(crate) fn grid(&self) -> Result<Grid<R>, Error> {
        let axes = self.axes.iter().map(|Given { value, origin }| {
            Axis::new(value.range[0], value.range[1], value.points, value.boundary)
                .map_err(|error| origin.place.error(error.to_string(), "change this axis"))
        });
        let grid = Grid::new(axes.collect::<Result<Vec<_>, _>>()?).map_err(|error| {
            self.axes[0]
                .origin
                .place
                .error(error.to_string(), "use fewer points")
        })?;
        Ok(if self.is_dealiased {
            grid.dealiased()
        } else {
            grid
        })
    }

    /// Places a fault of a formula, which lies in a definition or else at `origin`.
    pub(crate) fn locate(&self, error: &pseudosym_equation::Error, origin: &Value) -> Error {
        let definition = self
            .definitions
            .iter()
            .find(|entry| Some(&*entry.1) == error.definition());
        definition
            .map_or(origin, |entry| &entry.2.origin)
            .locate(error)
    }

    /// Places a fault of an equation.
    pub(crate) fn locate_in_equation(&self, error: &pseudosym_equation::Error) -> Error {
        let field = self
            .fields
            .iter()
            .find(|field| Some(&*field.name) == error.field());
        self.locate(error, &field.unwrap_or(&self.fields[0]).equation.origin)
    }

    /// How many definitions are arrays.
    pub(crate) fn arrays(&self) -> usize {
        self.definitions
            .iter()
            .filter(|entry| !matches!(entry.2.value, Datum::Formula(_)))
            .count()
    }

    pub(crate) fn state_bytes(&self) -> f64 {
        let points: f64 = self
            .axes
            .iter()
            .map(|axis| axis.value.points as f64)
            .product();
        points * (self.fields.len() * size_of::<Complex<R>>()) as f64
    }

    /// The time between snapshots.
    pub(crate) fn interval(&self) -> R {
        self.every.map_or(self.end, |every| every.min(self.end))
    }

    /// How many snapshots the run writes, that of t = 0 included.
    pub(crate) fn snapshots(&self) -> u64 {
        1 + output_times(R::zero(), self.end, self.interval()).map_or(0, |times| times.len() as u64)
    }

    /// No step of the run is longer than this.
    pub(crate) fn longest_step(&self) -> R {
        match self.control {
            Control::Step(step) => step.min(self.interval()),
            Control::Tolerance(_) => self.interval(),
        }
    }
}

impl Problem {
    pub(crate) fn precision(&self) -> Result<Precision, Error> {
        let [.., time, _] = self.root.keys(SECTIONS)?;
        let Some([.., Some(precision)]) = time.map(|time| time.keys(TIME_KEYS)).transpose()? else {
            return Ok(Precision::F64);
        };
        let choices = [
            ("f64", Precision::F64),
            ("dd", Precision::DoubleDouble),
            ("double-double", Precision::DoubleDouble),
        ];
        precision.choice("precision", &choices)
    }

    pub(crate) fn settings<R: Real>(&self) -> Result<Settings<R>, Error> {
        let root = &self.root;
        let [domain, parameters, definitions, fields, time, output] = root.keys(SECTIONS)?;
        let lacks = |section| {
            let remedy = "`pseudosym example fisher` prints a complete problem to start from";
            root.place
                .error(format!("the section `[{section}]` is missing"), remedy)
        };
        let parameters = parameters.map_or(Ok(&[][..]), Value::entries)?;
        let scope = parameters::evaluate(parameters)?;
        parameters::refuse_idle_overrides(parameters, root)?;
        let numbers = Numbers(&scope);

        let domain = domain.ok_or_else(|| lacks("domain"))?;
        let [x, y, z, dealias] = domain.keys(["x", "y", "z", "dealias"])?;
        let axes = numbers.axes(domain, [x, y, z])?;
        let is_dealiased = dealias.map_or(Ok(false), |value| {
            value.choice("answer", &[("true", true), ("false", false)])
        })?;
        let definitions = definitions.map_or(Ok(&[][..]), Value::entries)?;
        if let Some(extra) = definitions.get(MAX_DEFINITIONS) {
            let message = format!("there are more definitions than the limit of {MAX_DEFINITIONS}");
            return Err(extra
                .place
                .error(message, "remove those that no formula uses"));
        }
        let fields = fields.ok_or_else(|| lacks("fields.u"))?;
        let axis_names = &AXES[..axes.len()];
        let mut named = parameters
            .iter()
            .chain(definitions)
            .chain(fields.entries()?);
        if let Some(clash) = named.find(|entry| axis_names.contains(&entry.key.as_str())) {
            let message = format!("`{}` is already the name of an axis", clash.key);
            return Err(clash.place.error(message, "choose another name"));
        }
        let fields = self.fields(fields, &scope)?;

        let time = time.ok_or_else(|| lacks("time"))?;
        let [end, step, tolerance, method, _] = time.keys(TIME_KEYS)?;
        let end = numbers.positive("end", end.ok_or_else(|| time.lacks("end", "end = 10"))?)?;
        let control = match (step, tolerance) {
            (Some(origin), None) => Control::Step(numbers.interval("step", origin, end)?),
            (None, Some(origin)) => Control::Tolerance(numbers.positive("tolerance", origin)?),
            (Some(_), Some(tolerance)) => {
                let remedy = "keep `step` for fixed steps, or `tolerance` for adaptive ones";
                return Err(tolerance
                    .place
                    .error("both `step` and `tolerance` are given", remedy));
            }
            (None, None) => return Err(time.lacks("step", "step = 0.05` or `tolerance = 1e-10")),
        };
        let method = method.map(|origin| origin.word().map(|word| origin.gives(word)));
        let [every] = output.map_or(Ok([None]), |output| output.keys(["every"]))?;
        let every = every
            .map(|every| numbers.interval("every", every, end))
            .transpose()?;
        let definition = |entry: &Entry| {
            Ok((
                entry.place.clone(),
                entry.key.clone(),
                self.datum(&entry.value)?,
            ))
        };
        Ok(Settings {
            axes,
            is_dealiased,
            definitions: definitions
                .iter()
                .map(definition)
                .collect::<Result<_, Error>>()?,
            scope,
            fields,
            end,
            control,
            method: method.transpose()?,
            every,
        })
    }

    fn datum(&self, origin: &Value) -> Result<Given<Datum>, Error> {
        Ok(match &origin.data {
            Data::Table(_) => {
                let [file] = origin.keys(["file"])?;
                let origin = file.ok_or_else(|| origin.lacks("file", "file = \"u0.npy\""))?;
                origin.gives(Datum::File(self.folder.join(origin.text()?)))
            }
            Data::Samples(samples) => origin.gives(Datum::Samples(samples.clone())),
            _ => origin.gives(Datum::Formula(origin.formula()?)),
        })
    }

    fn fields<R: Real>(
        &self,
        section: &Value,
        scope: &Scope<R>,
    ) -> Result<Vec<FieldSettings>, Error> {
        let entries = section.entries()?;
        if entries.is_empty() {
            return Err(section.lacks("fields.u", "[fields.u]"));
        }
        if let Some(extra) = entries.get(MAX_FIELDS) {
            let message = format!("there are more fields than the limit of {MAX_FIELDS}");
            return Err(extra.place.error(message, "use fewer fields"));
        }
        entries
            .iter()
            .map(|entry| self.field(entry, scope))
            .collect()
    }

    fn field<R: Real>(
        &self,
        Entry { key, place, value }: &Entry,
        scope: &Scope<R>,
    ) -> Result<FieldSettings, Error> {
        scope
            .check_name(key)
            .map_err(|error| place.error(error.message(), error.remedy()))?;
        if key.len() > MAX_NAME_BYTES {
            let message = format!("this name is longer than the limit of {MAX_NAME_BYTES} bytes");
            return Err(place.error(message, "shorten it"));
        }
        if !matches!(value.data, Data::Table(_)) {
            let remedy =
                "start a section `[fields.u]` for each field, with `initial` and `equation`";
            return Err(place.error("a field needs a section of its own", remedy));
        }
        let [initial, equation, values] = value.keys(["initial", "equation", "values"])?;
        let is_complex = values
            .map(|values| values.choice("kind of values", &[("real", false), ("complex", true)]));
        let origin = initial.ok_or_else(|| value.lacks("initial", "initial = \"exp(-x^2)\""))?;
        let initial = self.datum(origin)?;
        let example = format!("equation = \"lap({key})\"");
        let origin = equation.ok_or_else(|| value.lacks("equation", &example))?;
        Ok(FieldSettings {
            name: key.clone(),
            initial,
            is_complex: is_complex.transpose()?,
            equation: origin.gives(origin.formula()?),
        })
    }
}

/// Reads values that are numbers, or formulas of the parameters.
struct Numbers<'a, R>(&'a Scope<R>);

impl<R: Real> Numbers<'_, R> {
    fn real(&self, value: &Value) -> Result<R, Error> {
        let number = self
            .0
            .constant(&value.formula()?)
            .map_err(|error| value.locate(&error))?;
        if !number.im.is_zero() {
            return Err(value
                .place
                .error("this number is complex", "give a real one"));
        }
        Ok(number.re)
    }

    fn positive(&self, key: &str, value: &Value) -> Result<R, Error> {
        let number = self.real(value)?;
        if number <= R::zero() {
            let remedy = "give a number above zero; time runs forward from 0";
            return Err(value
                .place
                .error(format!("`{key}` is not positive"), remedy));
        }
        Ok(number)
    }

    /// A length of time into which the run is divided.
    fn interval(&self, key: &str, value: &Value, end: R) -> Result<R, Error> {
        let length = self.positive(key, value)?;
        if end.as_f64() / length.as_f64() > MAX_COUNT {
            let message = format!("`{key}` divides the run into more parts than the limit of 10¹²");
            return Err(value
                .place
                .error(message, "make it larger, or `end` smaller"));
        }
        Ok(length)
    }

    fn axes(
        &self,
        domain: &Value,
        given: [Option<&Value>; 3],
    ) -> Result<Vec<Given<AxisSettings<R>>>, Error> {
        let count = given.iter().rposition(Option::is_some).unwrap_or(0) + 1;
        let read = |(axis, name): (Option<&Value>, &str)| {
            let example = format!("{name} = {{ range = [0, 1], points = 64 }}");
            let origin = axis.ok_or_else(|| domain.lacks(name, &example))?;
            Ok(origin.gives(self.axis(origin)?))
        };
        given.into_iter().zip(AXES).take(count).map(read).collect()
    }

    fn axis(&self, axis: &Value) -> Result<AxisSettings<R>, Error> {
        let [range, points, boundary] = axis.keys(["range", "points", "boundary"])?;
        let range = range.ok_or_else(|| axis.lacks("range", "range = [0, 1]"))?;
        let bad_range = |message| range.place.error(message, "write, say, `[0, \"2*pi\"]`");
        let ends = match &range.data {
            Data::Array(ends) if let [low, high] = &ends[..] => [self.real(low)?, self.real(high)?],
            _ => return Err(bad_range("a range is a list of two numbers")),
        };
        if ends[0] >= ends[1] {
            return Err(bad_range(
                "the range does not run from a lower to a higher number",
            ));
        }
        let points = points.ok_or_else(|| axis.lacks("points", "points = 64"))?;
        let count = self.real(points)?;
        if count < R::one() || count.floor() != count {
            let message = "the number of points is not a positive whole number";
            return Err(points.place.error(message, "write, say, `points = 64`"));
        }
        let boundary = boundary.map(|boundary| boundary.choice("boundary", &BOUNDARIES));
        Ok(AxisSettings {
            range: ends,
            // A count that saturates is refused for its memory.
            points: count.as_f64() as usize,
            boundary: boundary.transpose()?.unwrap_or(Boundary::Periodic),
        })
    }
}
