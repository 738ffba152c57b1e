//! A table with a row for each point: which columns are coordinates, and which has the values.
//!
//! 1. The user's keys, and then the headings, name what they can.
//! 2. An axis with no column yet takes the one column that holds its points.
//! 3. With no coordinates the rows are in the order of the grid, unless a column looks like one.

use pseudosym_expr::graph::TIME;
use pseudosym_language::is_same_name;
use pseudosym_num::{Complex, Real};

use super::lattice::Lattice;
use super::notation::Notation;
use super::sites::{Placed, Sites, is_count, is_even};
use super::table::{Sheet, bare, without_unit};
use super::{Fault, Request};
use pseudosym_store::AXES;

pub(super) const NAME_COORDINATES: &str = "name the column of each axis, as in `{ file = \"u0.csv\", \
    coordinates = [\"lon\", \"lat\"] }`, or write `coordinates = []` if the rows are in the grid's order";
const NAME_COLUMN: &str =
    "choose one by its name or its number from 1, as in `{ file = \"u0.csv\", column = 2 }`";

/// The columns of the real part, and of any imaginary part.
type Parts = (usize, Option<usize>);

struct Columns<'a> {
    table: &'a Sheet<'a>,
    request: &'a Request<'a>,
    sites: &'a Sites,
}

pub(super) fn read<R: Real>(
    table: &Sheet<'_>,
    request: &Request<'_>,
    sites: &Sites,
) -> Result<Placed<R>, Fault> {
    let (coordinates, (re, im)) = Columns {
        table,
        request,
        sites,
    }
    .assign()?;
    let mut points = vec![0; table.rows()];
    match &coordinates {
        None => points = (0..table.rows()).collect(),
        Some(columns) => {
            for (axis, column) in columns.iter().enumerate() {
                let Some(column) = *column else { continue };
                let along = indices(table, sites, axis, column)?;
                for (point, index) in points.iter_mut().zip(along) {
                    *point = *point * sites.0[axis].len() + index;
                }
            }
        }
    }
    let mut values = vec![None; table.rows()];
    for (row, point) in points.into_iter().enumerate() {
        if values[point]
            .replace(value(table, row, (re, im))?)
            .is_some()
        {
            let cause = format!("line {} repeats a point", table.line(row, re));
            return Err(Fault::new(cause, "give each grid point once"));
        }
    }
    Ok(Placed {
        values: values.into_iter().flatten().collect(),
        has_coordinates: [coordinates.is_some(); 3],
    })
}

/// The table as one with coordinates of its own, if its keys or its headings name some: in the time, or else in space.
pub(super) fn lattice<R: Real>(
    table: &Sheet<'_>,
    request: &Request<'_>,
    sites: &Sites,
    is_in_time: bool,
) -> Option<Result<Lattice<R>, Fault>> {
    let columns = Columns {
        table,
        request,
        sites,
    };
    let variables = columns.variables().transpose()?;
    if table.rows() < 2
        || request.keys.points.is_some()
        || variables
            .as_ref()
            .is_ok_and(|all| (all[0].0 == TIME) != is_in_time)
    {
        return None;
    }
    Some(variables.and_then(|variables| {
        let is_free = |at: &usize| variables.iter().all(|own| own.1 != *at);
        let rest =
            Vec::from_iter((0..table.width).filter(|at| is_free(at) && !is_index(table, *at)));
        let named = || {
            columns
                .parts(request.name)
                .filter(|parts| is_free(&parts.0))
        };
        let values = columns
            .chosen()?
            .or_else(named)
            .or_else(|| Some((columns.sole(&rest)?, None)));
        let parts = values.ok_or_else(|| columns.lacks(request.name, NAME_COLUMN))?;
        let knots = |&(variable, at): &(usize, usize)| {
            Ok((
                variable,
                (0..table.rows())
                    .map(|row| Ok(table.value::<R>(row, at)?.re))
                    .collect::<Result<_, Fault>>()?,
            ))
        };
        let knots = variables.iter().map(knots).collect::<Result<_, Fault>>()?;
        if let Some(fault) = table.broken_row() {
            return Err(fault);
        }
        let values = (0..table.rows())
            .map(|row| value(table, row, parts))
            .collect::<Result<_, _>>()?;
        Lattice::of_rows(knots, values, request.keys.is_smooth, |row| {
            table.line(row, 0)
        })
    }))
}

/// Whether the keys or the headings name coordinates, and all of those are points of the grid.
pub(super) fn is_on_grid(table: &Sheet<'_>, request: &Request<'_>, sites: &Sites) -> bool {
    let holds = |(axis, column): (usize, usize)| {
        axis < request.axes
            && table
                .reals(column)
                .is_ok_and(|all| all.iter().all(|&at| sites.index(axis, at).is_ok()))
    };
    Columns {
        table,
        request,
        sites,
    }
    .variables()
    .is_ok_and(|all| all.is_some_and(|all| all.into_iter().all(holds)))
}

fn value<R: Real>(table: &Sheet<'_>, row: usize, (re, im): Parts) -> Result<Complex<R>, Fault> {
    let imaginary = im.map_or(Ok(Complex::default()), |im| table.value::<R>(row, im))?;
    Ok(table.value::<R>(row, re)? + imaginary * Complex::<R>::i())
}

/// The index along an axis of each row, by the coordinates in a column.
fn indices(
    table: &Sheet<'_>,
    sites: &Sites,
    axis: usize,
    column: usize,
) -> Result<Vec<usize>, Fault> {
    sites.indices(axis, &table.reals(column)?, |row| table.line(row, column))
}

/// Whether a column only numbers the rows, as pandas and R do.
pub(super) fn is_index(table: &Sheet<'_>, column: usize) -> bool {
    !table.names.is_empty()
        && ["", "index", "id", "unnamed: 0"].contains(&&*bare(table.name(column)))
        && table.reals(column).is_ok_and(|numbers| is_count(&numbers))
}

impl Columns<'_> {
    /// The column of each axis, if the table has coordinates, and those of the values. An axis of
    /// one point needs no column.
    #[allow(clippy::type_complexity, reason = "a name would say no more")]
    fn assign(&self) -> Result<(Option<Vec<Option<usize>>>, Parts), Fault> {
        let (table, keys, axes) = (self.table, self.request.keys, self.sites.0.len());
        // Step 1.
        let chosen = self.chosen()?;
        let is_part =
            |parts: Option<Parts>, at| parts.is_some_and(|(re, im)| re == at || im == Some(at));
        let headed = |axis| self.headed(axis).filter(|&at| !is_part(chosen, at));
        let mut coordinates = match keys.coordinates.as_deref() {
            None | Some([]) => Vec::from_iter((0..axes).map(headed)),
            Some(keys) => keys
                .iter()
                .map(|key| self.coordinate(key).map(Some))
                .collect::<Result<_, _>>()?,
        };
        if self.is_vector_of_r() {
            coordinates.fill(None);
        }
        let is_taken = |coordinates: &[Option<usize>], at| coordinates.contains(&Some(at));
        let named = || {
            let own = self.parts(self.request.name);
            own.filter(|&(re, _)| !is_taken(&coordinates, re))
        };
        let values = chosen.or_else(named);
        let mut rest = Vec::from_iter((0..table.width).filter(|&at| {
            !is_taken(&coordinates, at) && !is_part(values, at) && !is_index(table, at)
        }));

        let is_missing =
            |&axis: &usize| coordinates[axis].is_none() && self.sites.0[axis].len() > 1;
        let missing = Vec::from_iter((0..axes).filter(is_missing));
        let mut has_coordinates = keys
            .coordinates
            .as_ref()
            .is_none_or(|keys| !keys.is_empty());
        if has_coordinates && !missing.is_empty() {
            let sole = self.sole(&rest).filter(|_| values.is_none());
            let is_free = |&at: &usize| Some(at) != sole && !self.is_problem_name(table.name(at));
            let free = Vec::from_iter(rest.iter().copied().filter(is_free));
            // Step 2.
            match self.matching(&missing, &free)? {
                Some(columns) => {
                    rest.retain(|at| !columns.contains(at));
                    for (&axis, column) in missing.iter().zip(columns) {
                        coordinates[axis] = Some(column);
                    }
                }
                // Step 3.
                None => {
                    // A title can pass for a header, and so give the field's name to its coordinates.
                    let own = values.filter(|_| chosen.is_none() && !free.is_empty());
                    let own = own
                        .map(|own| own.0)
                        .filter(|&re| self.holds(missing[0], re));
                    let mut suspects = coordinates.iter().flatten().copied().chain(own);
                    let suspect = (suspects.find(|&at| !self.is_constant(at)))
                        .or_else(|| free.iter().copied().find(|&at| self.is_like_axis(at)));
                    if let Some(column) = suspect {
                        return Err(self.unplaced(column, &missing));
                    }
                    has_coordinates = false;
                }
            }
        }
        let values = values.or_else(|| Some((self.sole(&rest)?, None)));
        let values = values.ok_or_else(|| self.lacks(self.request.name, NAME_COLUMN))?;
        Ok((has_coordinates.then_some(coordinates), values))
    }

    /// The values that the key `column` names.
    fn chosen(&self) -> Result<Option<Parts>, Fault> {
        let chosen = self.request.keys.column.as_deref().map(|key| {
            let numbered = || Some((self.numbered(key)?, None));
            (self.parts(key).or_else(numbered)).ok_or_else(|| self.lacks(key, NAME_COLUMN))
        });
        chosen.transpose()
    }

    /// The column that an entry of the key `coordinates` names.
    fn coordinate(&self, key: &str) -> Result<usize, Fault> {
        self.find(key)
            .or_else(|| self.numbered(key))
            .ok_or_else(|| self.lacks(key, NAME_COORDINATES))
    }

    /// Each variable that the keys or the headings give a column, with that column.
    fn variables(&self) -> Result<Option<Vec<(usize, usize)>>, Fault> {
        let (
            table,
            Request {
                keys,
                axes,
                may_vary,
                ..
            },
        ) = (self.table, self.request);
        // `T` is more often a temperature.
        let time = || {
            (0..table.width)
                .find(|&at| without_unit(table.name(at)) == "t" || bare(table.name(at)) == "time")
        };
        let varies = |at: &usize| !(self.is_constant(*at) || self.is_vector_of_r());
        let headed = |variable: usize| {
            if variable == TIME {
                time()
            } else {
                self.headed(variable)
            }
            .filter(varies)
        };
        let all = match (keys.along, keys.coordinates.as_deref()) {
            (_, Some([])) => Vec::new(),
            (Some(variable), Some(keys)) => vec![(variable, self.coordinate(&keys[0])?)],
            (Some(variable), None) => vec![(
                variable,
                headed(variable).unwrap_or(usize::from(is_index(table, 0))),
            )],
            (None, Some(keys)) => keys
                .iter()
                .enumerate()
                .take(*axes)
                .map(|(axis, key)| Ok((axis, self.coordinate(key)?)))
                .collect::<Result<_, Fault>>()?,
            (None, None) => {
                match Vec::from_iter((0..*axes).filter_map(|axis| Some((axis, headed(axis)?)))) {
                    none if none.is_empty() && *may_vary => {
                        Vec::from_iter(headed(TIME).map(|at| (TIME, at)))
                    }
                    all => all,
                }
            }
        };
        Ok(Some(all).filter(|all| !all.is_empty()))
    }

    /// A column of `free` for each of these axes, which holds its points.
    fn matching(&self, axes: &[usize], free: &[usize]) -> Result<Option<Vec<usize>>, Fault> {
        // More rivals than one beyond the axes change nothing.
        let holders = |axis| {
            let holders = free.iter().copied().filter(|&at| self.holds(axis, at));
            Vec::from_iter(holders.take(axes.len() + 1))
        };
        let mut ways = vec![Vec::new()];
        for &axis in axes {
            let holders = holders(axis);
            let longer = |way: &Vec<usize>| {
                let unused = holders.iter().filter(|at| !way.contains(at));
                Vec::from_iter(unused.map(|&at| [&way[..], &[at]].concat()))
            };
            ways = ways.iter().flat_map(longer).collect();
        }
        match &ways[..] {
            // With no header, the coordinates come first and in the order of the axes.
            [first, ..] if self.table.names.is_empty() && first == axes => {}
            [one, other, ..] => {
                let differs = |&at: &usize| one[at] != other[at];
                let at = (0..axes.len()).find(differs).expect("the ways differ");
                let [one, other] = [one[at], other[at]].map(|column| self.table.describe(column));
                let cause = format!("either {one} or {other} could be {}", AXES[axes[at]]);
                return Err(Fault::new(cause, NAME_COORDINATES));
            }
            _ => {}
        }
        Ok(ways.into_iter().next())
    }

    /// Why a column that looks like coordinates does not place the rows.
    fn unplaced(&self, column: usize, missing: &[usize]) -> Fault {
        let lacks = |&&axis: &&usize| !(0..self.table.width).any(|at| self.holds(axis, at));
        let axis = *missing.iter().find(lacks).unwrap_or(&missing[0]);
        let is_placed = (0..self.sites.0.len()).any(|axis| self.holds(axis, column));
        let why = match indices(self.table, self.sites, axis, column) {
            Err(fault) if !is_placed => fault.cause,
            _ => format!("no other column gives the grid's {}", AXES[axis]),
        };
        let column = self.table.describe(column);
        Fault::new(
            format!("{column} looks like coordinates, but {why}"),
            NAME_COORDINATES,
        )
    }

    /// Whether the table is a vector that R has written. R heads the values of any vector by `x`.
    fn is_vector_of_r(&self) -> bool {
        self.table.names == ["", "x"] && is_index(self.table, 0) && !self.holds(0, 1)
    }

    fn holds(&self, axis: usize, column: usize) -> bool {
        indices(self.table, self.sites, axis, column).is_ok()
    }

    /// Whether a column could be the coordinates of some other grid: its numbers are monotonic or
    /// evenly spaced, or each comes equally often, as in a box.
    fn is_like_axis(&self, column: usize) -> bool {
        let number = |cell| {
            let value = self.table.notation.value::<f64>(cell);
            Some(value.or_else(|_| Notation::Ungrouped.value(cell)).ok()?.re)
        };
        let numbers: Option<Vec<_>> = self.table.column(column).map(number).collect();
        let Some(mut numbers) = numbers else {
            return false;
        };
        let is_monotonic = numbers.is_sorted_by(|a, b| a < b) || numbers.is_sorted_by(|a, b| a > b);
        numbers.sort_by(f64::total_cmp);
        let counts = Vec::from_iter(numbers.chunk_by(|a, b| a == b).map(<[_]>::len));
        let is_regular = counts.iter().all(|&count| count == counts[0]);
        counts.len() > 1 && is_regular && (counts[0] > 1 || is_monotonic || is_even(&numbers))
    }

    fn is_constant(&self, column: usize) -> bool {
        let first = self.table.column(column).next();
        self.table.column(column).all(|cell| Some(cell) == first)
    }

    /// The one column of these that could have the values.
    fn sole(&self, columns: &[usize]) -> Option<usize> {
        let table = self.table;
        let has_values = |&at: &usize| {
            let is_row_names =
                table.width > 1 && !table.names.is_empty() && table.name(at).is_empty();
            !is_row_names && table.column(at).any(|cell| !cell.is_empty())
        };
        let mut columns = Vec::from_iter(columns.iter().copied().filter(has_values));
        if columns.len() > 1 {
            // Such as the z of a plane.
            let beyond = Vec::from_iter((0..AXES.len()).filter_map(|axis| self.headed(axis)));
            columns.retain(|at| !(beyond.contains(at) && self.is_constant(*at)));
        }
        columns.first().copied().filter(|_| columns.len() == 1)
    }

    /// The column that is headed by the name of an axis, in our spelling or in ParaView's.
    fn headed(&self, axis: usize) -> Option<usize> {
        let paraview = |mark| self.find(&format!("Points{mark}{axis}"));
        (self.find(AXES[axis]))
            .or_else(|| paraview(':'))
            .or_else(|| paraview('_'))
    }

    fn numbered(&self, key: &str) -> Option<usize> {
        let column = key.parse::<usize>().ok()?.checked_sub(1)?;
        (column < self.table.width).then_some(column)
    }

    fn parts(&self, name: &str) -> Option<Parts> {
        let pair = |mark| {
            let [re, im] = ["re", "im"].map(|part| self.find(&format!("{name}{mark}{part}")));
            Some((re?, Some(im?)))
        };
        (self.find(name).map(|whole| (whole, None)))
            .or_else(|| pair('.'))
            .or_else(|| pair('_'))
    }

    /// Whether a heading names a field or a definition, or a part of one.
    fn is_problem_name(&self, heading: &str) -> bool {
        let mut parts = ["", "_re", "_im", ".re", ".im"].into_iter();
        parts.any(|part| {
            let whole = heading.strip_suffix(part).unwrap_or_default();
            (self.request.names.iter()).any(|name| is_same_name(name, whole))
        })
    }

    /// The one column of this name. A unit in brackets, and then letter case, count only between
    /// rivals.
    fn find(&self, name: &str) -> Option<usize> {
        let names = &self.table.names;
        let only = |matches: &dyn Fn(&str) -> bool| {
            let mut found = (0..names.len()).filter(|&at| matches(&names[at]));
            found.next().filter(|_| found.next().is_none())
        };
        let is_reserved =
            |own: &str| own == "t" || AXES.contains(&own) || self.is_problem_name(own);
        let differs_in_case =
            |own: &str| own.to_lowercase() == name.to_lowercase() && !is_reserved(own);
        only(&|heading| is_same_name(heading, name))
            .or_else(|| only(&|heading| is_same_name(without_unit(heading), name)))
            .or_else(|| only(&|heading| differs_in_case(without_unit(heading))))
    }

    fn lacks(&self, name: &str, remedy: &'static str) -> Fault {
        /// A message lists no more headings than this.
        const SHOWN: usize = 12;
        let cause = match &self.table.names[..] {
            [] => format!("it has {} columns and no header", self.table.width),
            names => {
                let names = names.iter().take(SHOWN).map(|name| format!("`{name}`"));
                let names = Vec::from_iter(names).join(", ");
                format!("it has no one column `{name}`, but {names}")
            }
        };
        Fault::new(cause, remedy)
    }
}
