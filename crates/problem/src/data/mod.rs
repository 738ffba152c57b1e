//! Initial data and definitions: formulas, files and arrays.

mod cells;
mod columns;
mod curve;
mod inline;
mod lattice;
mod matrix;
mod notation;
mod npy;
mod profile;
mod sites;
mod stored;
mod table;
mod text;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use pseudosym_expr::Expr;
use pseudosym_expr::graph::TIME;
use pseudosym_language::{Formula, Scope};
use pseudosym_num::{Complex, Real};
use pseudosym_pde::{Communicator, Grid};

use lattice::{Lattice, VARIABLES};
use notation::Mark;
pub use profile::Profile;
use profile::Source;
use sites::{Placed, Sites, evened, interpolate, is_even};
use stored::Snapshot;
use text::Found;

use crate::Error;
use crate::fault::Fault;
use crate::samples::{Samples, checksum};
use crate::text::tree::{Data, Given, Value};
use pseudosym_store::AXES;
use pseudosym_store::expand_home;

/// The most points of which each of several ranks reads all.
const MOST_SHARED_POINTS: usize = 1 << 20;

/// The initial data of a field, or a definition.
#[derive(Debug)]
pub enum Datum {
    /// A formula.
    Formula(Formula),
    /// A table or an array in a file, or the folder of another run.
    File(PathBuf, Keys),
    /// An array from a program, and any formula that it has replaced.
    Samples(Arc<Samples>, Option<Formula>),
    /// A table that is typed where it is given.
    Inline,
}

/// What a datum that is no formula holds.
#[derive(Debug)]
pub enum Content<R> {
    /// This rank's slab of the values on the grid.
    Array(Vec<Complex<R>>, Placement),
    /// Values all over the box.
    Profile(Profile<R>),
    /// A function of the time since the start.
    Signal(Expr<R>),
}

/// How the values of an array have come to the points between walls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placement {
    /// The values are interpolated from evenly spaced samples, which would serve any points.
    Resampled,
    /// The values are placed by their coordinates.
    ByCoordinates,
    /// The values are placed by their order alone.
    ByOrder,
}

/// The problem for which a datum is read.
pub(crate) struct Context<'a, R> {
    /// The names of all fields and definitions.
    pub names: &'a [&'a str],
    pub is_resumed: bool,
    /// The start and the end of the run, if the datum may depend on the time.
    pub times: Option<[R; 2]>,
    pub scope: &'a Scope<R>,
}

/// A datum before it is fitted to the box and the run.
enum Raw<R> {
    Array(Vec<Complex<R>>, Placement),
    Table(Lattice<R>),
    Run(Snapshot<R>),
}

/// The keys that say how to read a file.
#[derive(Debug)]
pub struct Keys {
    /// The name or the number of the column of values.
    column: Option<String>,
    /// The name or the number of the column of coordinates along each axis. Empty if the table has none.
    coordinates: Option<Vec<String>>,
    decimal: Option<Mark>,
    points: Option<Sampling>,
    /// The one variable of a table that has coordinates of its own.
    along: Option<usize>,
    is_smooth: bool,
    /// The field to read from the folder of a run.
    field: Option<String>,
    snapshot: Option<i64>,
}

/// Where samples lie along an axis whose points are uneven.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Sampling {
    Grid,
    Even,
}

/// What a file is read for.
struct Request<'a> {
    keys: &'a Keys,
    /// The name of the field or the definition.
    name: &'a str,
    /// The names of all fields and definitions.
    names: &'a [&'a str],
    /// Whether a checkpoint will confirm the values by their checksum. A table with two readings is
    /// then not refused: it gets the reading that a stored run without the key has used.
    is_resumed: bool,
    /// How many axes the problem has.
    axes: usize,
    /// Whether the datum may depend on the time.
    may_vary: bool,
}

impl Datum {
    /// The datum of a definition: what [`Datum::given`] reads, or a table that has a formula beside
    /// its conditions.
    pub(crate) fn defined(origin: &Value, folder: &Path) -> Result<Given<Self>, Error> {
        let entries = origin.entries().unwrap_or_default();
        if !entries
            .iter()
            .any(|entry| ["formula", "walls"].contains(&&*entry.key))
        {
            return Self::given(origin, folder);
        }
        let [formula, _] = origin.keys(["formula", "walls"])?;
        let origin = formula.ok_or_else(|| origin.lacks("formula", "formula = \"inv_lap(u)\""))?;
        Ok(origin.gives(Self::Formula(origin.formula()?)))
    }

    /// The datum that a value gives. Paths start at `folder`.
    pub(crate) fn given(origin: &Value, folder: &Path) -> Result<Given<Self>, Error> {
        Ok(match &origin.data {
            Data::Table(entries)
                if entries
                    .iter()
                    .any(|entry| entry.key == "values" || VARIABLES.contains(&&*entry.key)) =>
            {
                origin.gives(Self::Inline)
            }
            Data::Table(_) => {
                let [
                    file,
                    column,
                    coordinates,
                    decimal,
                    points,
                    along,
                    smooth,
                    field,
                    snapshot,
                ] = origin.keys([
                    "file",
                    "column",
                    "coordinates",
                    "decimal",
                    "points",
                    "along",
                    "smooth",
                    "field",
                    "snapshot",
                ])?;
                let origin = file.ok_or_else(|| origin.lacks("file", "file = \"u0.npy\""))?;
                let text = |value: &Value| value.text().map(String::from);
                let list = |value: &Value| value.items().iter().map(text).collect();
                let index = |value: &Value| {
                    value.text()?.parse().map_err(|_| {
                        value.place.error(
                            "this is no whole number",
                            "count from 0, or from -1 for the last",
                        )
                    })
                };
                let variables = Vec::from_iter(VARIABLES.into_iter().zip(0..));
                let marks = [(".", Mark::Point), (",", Mark::Comma)];
                let places = [("grid", Sampling::Grid), ("even", Sampling::Even)];
                let keys = Keys {
                    column: column.map(text).transpose()?,
                    coordinates: coordinates.map(list).transpose()?,
                    decimal: (decimal.map(|mark| mark.choice("decimal mark", &marks)))
                        .transpose()?,
                    points: (points.map(|kind| kind.choice("kind of points", &places)))
                        .transpose()?,
                    along: along
                        .map(|name| name.choice("variable", &variables))
                        .transpose()?,
                    is_smooth: smooth.map(Value::truth).transpose()?.unwrap_or(false),
                    field: field.map(text).transpose()?,
                    snapshot: snapshot.map(index).transpose()?,
                };
                let path = folder.join(expand_home(origin.text()?.as_ref()));
                origin.gives(Self::File(path, keys))
            }
            Data::Samples(samples, replaced) => {
                origin.gives(Self::Samples(samples.clone(), replaced.clone()))
            }
            _ => origin.gives(Self::Formula(origin.formula()?)),
        })
    }
}

fn read_file<R: Real>(path: &Path, request: &Request<'_>, grid: &Grid<R>) -> Result<Raw<R>, Fault> {
    let (keys, mut start) = (request.keys, Vec::new());
    if path.is_dir() {
        let field = keys.field.as_deref().unwrap_or(request.name);
        return Snapshot::read(
            path,
            field,
            keys.snapshot.unwrap_or(-1),
            &grid.axes()[..request.axes],
        )
        .map(Raw::Run);
    } else if keys.field.is_some() || keys.snapshot.is_some() {
        return Err(Fault::new(
            "`field` and `snapshot` are for the folder of a run, and this is none",
            "name that folder, or remove them",
        ));
    } else if let Some(variable) = keys
        .along
        .filter(|&variable| variable >= request.axes && !(variable == TIME && request.may_vary))
    {
        return Err(Fault::new(
            format!("it cannot depend on {}", VARIABLES[variable]),
            "name an axis of the problem or, in a definition, t",
        ));
    }
    File::open(path)?.take(6).read_to_end(&mut start)?;
    let is_npy = start == pseudosym_store::npy_header::MAGIC
        || (path.extension()).is_some_and(|end| end.eq_ignore_ascii_case("npy"));
    if is_npy
        && (keys.column.is_some()
            || keys.coordinates.is_some()
            || keys.decimal.is_some()
            || keys.along.is_some())
    {
        return Err(Fault::new(
            "a .npy file has no columns",
            "remove `column`, `coordinates`, `along` and `decimal`",
        ));
    }
    let (axes, given) = (grid.axes(), keys.coordinates.as_ref().map_or(0, Vec::len));
    let wanted = keys.along.map_or(axes.len(), |_| 1);
    if given != 0 && given != wanted {
        let cause = format!("`coordinates` has {given} columns for {wanted} axes");
        return Err(Fault::new(cause, "name one for each axis, or none"));
    }

    let rounded = axes
        .iter()
        .map(|axis| axis.coordinates().mapv(R::as_f64).to_vec());
    let mut sites = Sites(rounded.collect());
    let uneven = Vec::from_iter((0..axes.len()).filter(|&axis| !is_even(&sites.0[axis])));
    let is_resampled = keys.points == Some(Sampling::Even) && !uneven.is_empty();
    let settle = |has_coordinates: [bool; 3]| match uneven.iter().find(|&&at| !has_coordinates[at])
    {
        Some(&axis) if keys.points.is_none() && !request.is_resumed => Err(Fault::new(
            format!(
                "it does not say where its samples lie along {}, and the grid's points between \
                 walls are not evenly spaced",
                AXES[axis]
            ),
            "beside `file`, add `points = \"even\"` if they are evenly spaced from wall to wall, or \
             `points = \"grid\"` if they are at the grid's own points",
        )),
        _ => Ok(()),
    };
    if is_npy && !is_resampled {
        let values = npy::read(path, &grid.shape(), grid.planes())?;
        return settle([false; 3]).map(|()| Raw::Array(values, Placement::ByOrder));
    }
    if grid.comm().is_shared() && grid.points() > MOST_SHARED_POINTS && keys.along.is_none() {
        return Err(Fault::new(
            "each rank would have to read the whole of it",
            "save the values at the grid's points with numpy.save, of which each reads only its slab",
        ));
    }

    if is_resampled {
        uneven
            .iter()
            .for_each(|&at| sites.0[at] = evened(&sites.0[at]));
    }
    let Placed {
        mut values,
        has_coordinates,
    } = match is_npy {
        true => Placed {
            values: npy::read(path, &grid.shape(), 0..sites.0[0].len())?,
            has_coordinates: [false; 3],
        },
        false => match text::read(path, request, &sites)? {
            Found::OnGrid(placed) => placed,
            Found::Apart(table) => return Ok(Raw::Table(table)),
        },
    };
    settle(has_coordinates)?;
    for &axis in uneven.iter().filter(|_| is_resampled) {
        let stride = grid.shape()[axis + 1..].iter().product();
        interpolate(&mut values, &axes[axis].coordinates().to_vec(), stride);
    }
    values.truncate(grid.slab().end);
    values.drain(..grid.slab().start);
    let placement = match uneven.iter().all(|&axis| has_coordinates[axis]) {
        _ if is_resampled => Placement::Resampled,
        true => Placement::ByCoordinates,
        false => Placement::ByOrder,
    };
    Ok(Raw::Array(values, placement))
}

impl<R: Real> Raw<R> {
    /// The datum fitted to the `grid` and the run, with a checksum of it.
    fn fitted(self, grid: &Grid<R>, times: Option<[R; 2]>) -> Result<(Content<R>, u32), Fault> {
        let sum = match &self {
            Self::Array(values, _) => checksum(grid.comm(), values),
            Self::Table(table) => checksum(Communicator::ALONE, &table.numbers()),
            Self::Run(snapshot) => checksum(Communicator::ALONE, &snapshot.values),
        };
        let content = match self {
            Self::Array(values, placement) => Content::Array(values, placement),
            Self::Table(table) if let Some(times) = times.filter(|_| table.is_in_time()) => {
                Content::Signal(table.signal(times)?)
            }
            Self::Table(table) => {
                Content::Profile(Profile(Source::Table(table.covering(grid.axes())?)))
            }
            Self::Run(snapshot) => Content::Profile(Profile(Source::Run(snapshot))),
        };
        Ok((content, sum))
    }
}

impl Given<Datum> {
    /// What a file or an array gives to `name`, with a checksum of that. `None` for a formula.
    pub(crate) fn read<R: Real>(
        &self,
        name: &str,
        context: &Context<'_, R>,
        grid: &Grid<R>,
    ) -> Result<Option<(Content<R>, u32)>, Error> {
        let (
            &Context {
                names,
                is_resumed,
                times,
                scope,
            },
            axes,
        ) = (context, grid.dimensions());
        let (what, raw) = match &self.value {
            Datum::Formula(_) => return Ok(None),
            Datum::File(path, keys) => {
                let request = Request {
                    keys,
                    name,
                    names,
                    is_resumed,
                    axes,
                    may_vary: times.is_some(),
                };
                (path.display().to_string(), read_file(path, &request, grid))
            }
            Datum::Samples(samples, _) => (
                "this array".into(),
                samples
                    .values(grid)
                    .map(|values| Raw::Array(values, Placement::ByOrder)),
            ),
            Datum::Inline => (
                "this table".into(),
                Ok(Raw::Table(inline::read(
                    &self.origin,
                    scope,
                    axes,
                    times.is_some(),
                )?)),
            ),
        };
        raw.and_then(|raw| raw.fitted(grid, times))
            .map(Some)
            .map_err(|fault| self.origin.unusable(&what, fault))
    }
}
