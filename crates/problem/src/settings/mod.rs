//! The settings of a problem, checked and evaluated in the working precision.

mod fields;
mod goal;
mod names;
mod norms;
mod numbers;
mod ordinary;
mod outputs;
mod parameters;
mod sweep;
mod timing;
mod until;
mod walls;

use std::path::PathBuf;

use pseudosym_core::{Communicator, Method};
use pseudosym_language::Formula;
use pseudosym_language::Scope;
use pseudosym_language::law::HAMILTONIAN;
use pseudosym_num::{Complex, Real};
use pseudosym_pde::Grid;

use crate::data::{Content, Context, Datum};
use crate::text::source::Place;
use crate::text::tree::{Entry, Given, Value};
use crate::{Document, Error, names_a_file};
pub use fields::FieldSettings;
use fields::Fields;
pub use goal::Goal;
use names::{check_name, free_name, is_taken, refuse_twins};
pub use norms::NormSettings;
pub use numbers::AxisSettings;
use numbers::Numbers;
pub use ordinary::{Assignments, Direction, EventSettings, Ordinary, Part};
pub use outputs::{ArraySettings, SpectrumSettings};
use pseudosym_pde::basis::{Basis, DENSEST};
use pseudosym_store::{AXES, Label, Precision};
pub use sweep::{Members, Varied};
pub use timing::{Control, Landing, Timing};
pub use until::Until;
pub use walls::WallSettings;

const SECTIONS: [&str; 12] = [
    "digits",
    "chosen",
    "hamiltonian",
    "domain",
    "parameters",
    "definitions",
    "fields",
    "monitors",
    "events",
    "sweep",
    "time",
    "output",
];
const MAX_DEFINITIONS: usize = 10_000;
const MAX_MONITORS: usize = 100;
/// A line between walls is long above the first number of points, and may have up to the second.
const LONG: (usize, usize) = (1024, 1 << 17);

/// The keys of a problem, checked and evaluated in the precision `R`.
#[derive(Debug)]
pub struct Settings<R> {
    /// The axes, from x on. An ODE has none.
    pub axes: Vec<Given<AxisSettings<R>>>,
    /// Whether products are formed on a finer grid.
    pub is_dealiased: bool,
    /// The ranks among which the grid is divided.
    pub comm: Communicator,
    /// The parameters, the conditions and the norms.
    pub scope: Scope<R>,
    /// The definitions, each as the place of its name, that name, and its datum.
    pub definitions: Vec<(Place, String, Given<Datum>)>,
    /// The fields, in the order of the file.
    pub fields: Vec<FieldSettings>,
    /// The norms that the fields have.
    pub norms: Vec<NormSettings<R>>,
    /// The monitors, each with its name.
    pub monitors: Vec<(String, Given<Formula>)>,
    /// The saved formulas and the spectra. An ODE has none, since it records those as monitors.
    pub arrays: Vec<ArraySettings>,
    /// What pictures call the time.
    pub time_label: Label,
    /// What the run must show, and may choose. `None` if the problem asks for no digits, and leaves
    /// nothing open.
    pub goal: Option<Goal>,
    /// The conditions of the fields and the definitions.
    pub walls: Vec<WallSettings>,
    /// The settings that only an ODE has. They are empty for a PDE.
    pub ordinary: Ordinary,
    /// The sections `[time]` and `[output]`.
    pub time: Timing<R>,
    /// What ends the run early.
    pub until: Option<Given<Until>>,
    /// The name, the key or the file of the method, unless that is left to the solver.
    pub method: Option<Given<String>>,
    /// Where relative paths start.
    pub folder: PathBuf,
    /// Whether a checkpoint will confirm what the files hold.
    pub is_resumed: bool,
    /// Whether the run resumes from a checkpoint for which no axis is cut into pieces, and a jump
    /// is known by its samples alone.
    pub is_uncut: bool,
}

impl<R: Real> Settings<R> {
    /// The grid, unless an axis is out of range or there are too many ranks for it.
    pub fn grid(&self) -> Result<Grid<R>, Error> {
        if self.axes.is_empty() {
            let refusal = || {
                self.fields[0].equation.error(
                    "an ODE cannot be divided among ranks",
                    "run it without mpirun",
                )
            };
            return if self.comm.is_shared() {
                Err(refusal())
            } else {
                Ok(Grid::point())
            };
        }
        let is_long = self.is_long_line();
        let axes = self.axes.iter().map(|Given { value, origin }| {
            if is_long && value.points > LONG.1 {
                return Err(origin.place.error(
                    format!(
                        "a line between walls has more points than the limit of {}",
                        LONG.1
                    ),
                    "use fewer points",
                ));
            }
            (if is_long {
                value.in_small_pieces()
            } else {
                value.axis()
            })
            .map_err(|error| origin.place.error(error.to_string(), "change this axis"))
        });
        let grid = Grid::new(axes.collect::<Result<Vec<_>, _>>()?).map_err(|error| {
            self.axes[0]
                .origin
                .place
                .error(error.to_string(), "use fewer points")
        })?;
        let (ranks, slabs) = (self.comm.ranks(), grid.slabs());
        if ranks > slabs {
            let (message, remedy) = match self.axes.len() {
                1 => (
                    format!("a 1-D problem cannot be divided among {ranks} ranks"),
                    "run it without mpirun".into(),
                ),
                _ => (
                    format!(
                        "this grid divides into {slabs} slabs, which is too few for {ranks} ranks"
                    ),
                    format!(
                        "use at most {slabs}: each needs a point along x, and a wavenumber along y"
                    ),
                ),
            };
            return Err(self.axes[0].origin.place.error(message, remedy));
        }
        let grid = if is_long { grid.banded() } else { grid }.shared_by(self.comm.clone());
        Ok(if self.is_dealiased {
            grid.dealiased()
        } else {
            grid
        })
    }

    /// Whether the grid is a line between walls that is cut into small pieces for the implicit
    /// method. Where eigenvectors could serve too, nothing else must count on them, or on the
    /// points of the whole line.
    fn is_long_line(&self) -> bool {
        let ([Given { value: axis, .. }], true) = (&self.axes[..], self.may_be_cut()) else {
            return false;
        };
        let is_free = || {
            let is_implicit =
                |method: &Given<String>| method.value.to_lowercase().starts_with("radau");
            self.method
                .as_ref()
                .map_or(!self.time.is_fixed(), is_implicit)
                && !self.is_dealiased
                && self.given_arrays() == 0
                && self
                    .fields
                    .iter()
                    .all(|field| matches!(field.initial.value, Datum::Formula(_)))
        };
        axis.points > DENSEST || axis.points > LONG.0 && is_free()
    }

    /// Places a fault of a formula, which lies in a definition, a condition, a monitor or else at `origin`.
    pub fn locate(&self, error: &pseudosym_language::Error, origin: &Value) -> Error {
        let definition = self
            .definitions
            .iter()
            .find(|entry| Some(&*entry.1) == error.definition());
        let condition = || {
            self.walls
                .iter()
                .find_map(|walls| walls.origin(error.definition()?))
        };
        let monitor = self
            .monitors
            .iter()
            .find(|entry| Some(&*entry.0) == error.definition());
        let array = self
            .arrays
            .iter()
            .flat_map(|array| &array.formulas)
            .find(|entry| Some(&*entry.0) == error.definition());
        definition
            .map(|entry| &entry.2.origin)
            .or_else(condition)
            .or(monitor.or(array).map(|entry| &entry.1.origin))
            .unwrap_or(origin)
            .locate(error)
    }

    /// Places a fault of an equation.
    pub fn locate_in_equation(&self, error: &pseudosym_language::Error) -> Error {
        let field = self
            .fields
            .iter()
            .find(|field| Some(&*field.name) == error.field());
        self.locate(error, &field.unwrap_or(&self.fields[0]).equation.origin)
    }

    /// What a file or an array gives to a field or a definition, with a checksum of that. `None` for a formula.
    pub fn read(
        &self,
        name: &str,
        datum: &Given<Datum>,
        grid: &Grid<R>,
    ) -> Result<Option<(Content<R>, u32)>, Error> {
        let fields = self.fields.iter().map(|field| &*field.name);
        let names = Vec::from_iter(fields.chain(self.definitions.iter().map(|entry| &*entry.1)));
        let is_definition = !names[..self.fields.len()].contains(&name);
        let times = is_definition.then_some([self.time.start, self.time.end]);
        datum.read(
            name,
            &Context {
                names: &names,
                is_resumed: self.is_resumed,
                times,
                scope: &self.scope,
            },
            grid,
        )
    }

    /// Whether the breaks in the formulas may add joints to the grid.
    pub fn may_be_cut(&self) -> bool {
        !self.is_uncut && self.axes.iter().any(|axis| axis.value.follows_formulas)
    }

    /// How many definitions are arrays.
    pub fn given_arrays(&self) -> usize {
        self.definitions
            .iter()
            .filter(|entry| !matches!(entry.2.value, Datum::Formula(_)))
            .count()
    }

    /// The bytes of this rank's slab of all fields.
    pub fn state_bytes(&self) -> f64 {
        let points = self.axes.iter().map(|axis| axis.value.points);
        let own = |axis: &Given<AxisSettings<R>>| {
            self.comm.block(self.comm.rank(), axis.value.points).len()
        };
        let planes = self.axes.first().map_or(1, own);
        let points = points
            .skip(1)
            .fold(planes as f64, |all, points| all * points as f64);
        points * (self.fields.len() * size_of::<Complex<R>>()) as f64
    }
}

impl Document {
    /// Whether the problem asks for digits, or leaves its points or its steps to the solver. It
    /// does not if its keys are at fault.
    pub fn has_goal(&self) -> bool {
        let has = |path: &[&str]| {
            path.iter()
                .try_fold(&self.root, |table, key| {
                    Some(
                        &table
                            .entries()
                            .ok()?
                            .iter()
                            .find(|entry| entry.key == *key)?
                            .value,
                    )
                })
                .is_some()
        };
        let is_open = |axis: &&str| has(&["domain", axis]) && !has(&["domain", axis, "points"]);
        has(&["digits"])
            || has(&["time", "digits"])
            || !(has(&["time", "step"])
                || has(&["time", "tolerance"])
                || has(&["chosen", "tolerance"]))
            || AXES.iter().any(is_open) && !has(&["chosen", "points"])
    }

    /// What `time.precision` says, or else `chosen.precision`, if one is given.
    pub fn precision(&self) -> Result<Option<Precision>, Error> {
        let [_, chosen, .., time, _] = self.root.keys(SECTIONS)?;
        let given = time
            .map(|time| time.keys(timing::KEYS))
            .transpose()?
            .and_then(|[.., precision]| precision);
        let chosen = chosen
            .map(|chosen| chosen.keys(goal::CHOSEN_KEYS))
            .transpose()?
            .and_then(|[.., precision]| precision);
        let Some(precision) = given.or(chosen) else {
            return Ok(None);
        };
        let choices = [
            ("f64", Precision::F64),
            ("dd", Precision::DoubleDouble),
            ("double-double", Precision::DoubleDouble),
        ];
        precision.choice("precision", &choices).map(Some)
    }

    /// Checks every key. `boundary` may name these `bases`, and the grid is divided among the ranks of `comm`.
    pub fn settings<R: Real>(
        &self,
        bases: &[&'static dyn Basis],
        comm: &Communicator,
    ) -> Result<Settings<R>, Error> {
        let root = &self.root;
        let [
            digits,
            chosen,
            hamiltonian,
            domain,
            parameters,
            definitions,
            fields,
            monitors,
            events,
            _,
            time,
            output,
        ] = root.keys(SECTIONS)?;
        let lacks = |section| {
            let remedy = "`pseudosym example fisher` prints a complete problem to start from";
            root.place
                .error(format!("the section `[{section}]` is missing"), remedy)
        };
        let sections = [parameters, definitions, fields, monitors];
        refuse_twins(sections)?;
        let parameters = parameters.map_or(Ok(&[][..]), Value::entries)?;
        let scope = parameters::evaluate(parameters, domain.is_some())?;
        parameters::refuse_idle_overrides(parameters, root)?;
        let numbers = Numbers(&scope);

        let [chosen_points, chosen_tolerance, _] =
            chosen.map_or(Ok([None; 3]), |chosen| chosen.keys(goal::CHOSEN_KEYS))?;
        let (mut axes, mut is_dealiased) = (Vec::new(), false);
        if let Some(domain) = domain {
            let [x, y, z, dealias] = domain.keys(["x", "y", "z", "dealias"])?;
            axes = numbers.axes(domain, [x, y, z], chosen_points, bases)?;
            is_dealiased = dealias.map_or(Ok(false), Value::truth)?;
        }
        let parts = time
            .map(|time| time.keys(timing::KEYS))
            .transpose()?
            .and_then(|[.., parts, _, _, _]| parts);
        let [.., save, spectra, phase] =
            output.map_or(Ok([None; 9]), |output| output.keys(timing::OUTPUT_KEYS))?;
        let ordinary = [
            (
                hamiltonian,
                "a Hamiltonian",
                "type the equation of each field",
            ),
            (events, "events", "to end the run, use `time.until`"),
            (
                parts,
                "`parts`",
                "remove them; a PDE is split into its linear part and the rest",
            ),
            (phase, "a phase plane", "remove `phase`"),
        ];
        if let Some((Some(key), what, remedy)) = ordinary
            .into_iter()
            .find(|key| key.0.is_some() && domain.is_some())
        {
            return Err(key.place.error(
                format!("only an ODE can have {what}, but this problem has a domain"),
                remedy,
            ));
        }
        let definitions = definitions.map_or(Ok(&[][..]), Value::entries)?;
        if let Some(extra) = definitions.get(MAX_DEFINITIONS) {
            let message = format!("there are more definitions than the limit of {MAX_DEFINITIONS}");
            return Err(extra
                .place
                .error(message, "remove those that no formula uses"));
        }
        let fields = fields.ok_or_else(|| lacks("fields.u"))?;
        let monitors = monitors.map_or(Ok(&[][..]), Value::entries)?;
        let axis_names = &AXES[..axes.len()];
        let mut named = parameters
            .iter()
            .chain(definitions)
            .chain(fields.entries()?)
            .chain(monitors);
        if let Some(clash) = named.find(|entry| axis_names.contains(&entry.key.as_str())) {
            let message = format!("`{}` is already the name of an axis", clash.key);
            return Err(clash.place.error(message, "choose another name"));
        }
        let (owners, fields) = (
            definitions.iter().chain(fields.entries()?),
            Fields {
                scope: &scope,
                folder: &self.folder,
                hamiltonian,
                has_domain: domain.is_some(),
                named: sections,
            }
            .read(fields)?,
        );
        let mut walls = Vec::new();
        for owner in owners {
            let entries = owner.value.entries().unwrap_or_default();
            let own = entries.iter().find(|entry| entry.key == "walls");
            walls.extend(WallSettings::read(
                &owner.key,
                own.map(|entry| &entry.value),
            )?);
        }

        let time = time.ok_or_else(|| lacks("time"))?;
        let [.., own_digits, label, unit, _, until, method, _] = time.keys(timing::KEYS)?;
        let time = Timing::read(&numbers, time, output, chosen_tolerance, domain.is_some())?;
        let open_axes = axes.iter().map(|axis| axis.value.is_open).collect();
        let goal = Goal::read(
            &numbers,
            [digits, own_digits],
            open_axes,
            time.is_open,
            time.tolerance(),
        )?;
        let until = until.map(|origin| Until::read(origin, &numbers, &time));
        let mut monitors = read_monitors(monitors, &fields, &scope)?;
        let labels = Vec::from_iter(axes.iter().map(|axis| axis.value.label.clone()));
        let mut arrays = outputs::Reader {
            scope: &scope,
            sections,
            labels: &labels,
        }
        .read(save, spectra)?;
        if axes.is_empty() {
            monitors.extend(arrays.drain(..).flat_map(|array| array.formulas));
        }
        let reader = ordinary::Reader {
            fields: &fields,
            numbers: &numbers,
        };
        let ordinary = Ordinary {
            events: events.map_or(Ok(Vec::new()), |events| reader.events(events))?,
            parts: parts.map(|parts| reader.parts(parts)).transpose()?,
            planes: if domain.is_none() {
                reader.planes(phase)?
            } else {
                Vec::new()
            },
            energy: hamiltonian.map(|_| monitors.len()),
        };
        let mut energy = None;
        if let Some(origin) = hamiltonian {
            let name = if is_taken("energy", &sections) {
                "total_energy"
            } else {
                "energy"
            };
            let formula = HAMILTONIAN.parse().expect("a name is a formula");
            monitors.push((free_name(name.into(), &sections), origin.gives(formula)));
            energy = Some(Ok((
                origin.place.clone(),
                HAMILTONIAN.into(),
                origin.gives(Datum::Formula(origin.formula()?)),
            )));
        }
        let method = method.map(|origin| match origin.text()? {
            text if text.starts_with(Method::OWN) || names_a_file(text) => {
                Ok(origin.gives(text.into()))
            }
            _ => origin.word().map(|word| origin.gives(word)),
        });
        let mut scope = scope.clone();
        scope.start_at(time.start);
        for walls in &walls {
            scope.define_walls(&walls.owner, walls.axis, walls.ends.clone());
        }
        let norms = norms::read(&Numbers(&scope), &fields, !axes.is_empty())?;
        norms
            .iter()
            .for_each(|given| scope.define_norm(given.norm.value.clone()));
        let definition = |entry: &Entry| {
            Ok((
                entry.place.clone(),
                entry.key.clone(),
                Datum::defined(&entry.value, &self.folder)?,
            ))
        };
        Ok(Settings {
            axes,
            is_dealiased,
            comm: comm.clone(),
            definitions: definitions
                .iter()
                .map(definition)
                .chain(energy)
                .collect::<Result<_, Error>>()?,
            scope,
            fields,
            norms,
            monitors,
            arrays,
            time_label: names::label("t", [label, unit])?,
            goal,
            walls,
            ordinary,
            time,
            until: until.transpose()?,
            method: method.transpose()?,
            folder: self.folder.clone(),
            is_resumed: false,
            is_uncut: false,
        })
    }
}

fn read_monitors<R: Real>(
    entries: &[Entry],
    fields: &[FieldSettings],
    scope: &Scope<R>,
) -> Result<Vec<(String, Given<Formula>)>, Error> {
    if let Some(extra) = entries.get(MAX_MONITORS) {
        let message = format!("there are more monitors than the limit of {MAX_MONITORS}");
        return Err(extra.place.error(message, "use fewer monitors"));
    }
    let monitor = |Entry { key, place, value }: &Entry| {
        check_name(key, place, scope)?;
        if fields.iter().any(|field| field.name == *key) {
            return Err(place.error(format!("`{key}` is already a field"), "choose another name"));
        }
        // A definition that uses the constant would get the monitor in its place.
        if ["e", "kx", "ky", "kz"].contains(&&**key) {
            let message = format!("`{key}` already has a meaning in formulas");
            return Err(place.error(message, "choose another name"));
        }
        // A constant of this name is surely meant as the interval.
        if key == "every" && Numbers(scope).real(value).is_ok() {
            let remedy = "for the time between records, set `output.monitor_every`";
            return Err(place.error("this would be a monitor called `every`", remedy));
        }
        Ok((key.clone(), value.gives(value.formula()?)))
    };
    entries.iter().map(monitor).collect()
}
