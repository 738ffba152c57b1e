//! A table that is typed into the problem, as in `{ t = [0, 1, 3], values = [1, 2, 5] }`.

use pseudosym_expr::graph::TIME;
use pseudosym_language::Scope;
use pseudosym_num::{Complex, Real};

use super::lattice::{Lattice, VARIABLES};
use crate::Error;
use crate::text::tree::{Data, Value};

/// The numbers of a list, which is nested as deep as this `shape` is long.
fn numbers<R: Real>(
    list: &Value,
    shape: &[usize],
    scope: &Scope<R>,
    all: &mut Vec<Complex<R>>,
) -> Result<(), Error> {
    match (&list.data, shape) {
        (_, []) => all.push(
            scope
                .constant(&list.formula()?)
                .map_err(|error| list.locate(&error))?,
        ),
        (Data::Array(items), [len, inner @ ..]) if items.len() == *len => items
            .iter()
            .try_for_each(|item| numbers(item, inner, scope, all))?,
        (_, [len, ..]) => {
            return Err(list.place.error(
                format!("this is not a list of {len}, as its coordinates are"),
                "give a value for each coordinate, indexed [x, y, z]",
            ));
        }
    }
    Ok(())
}

/// The table, which may depend on this many `axes` or, if it `may_vary`, on the time alone.
pub(super) fn read<R: Real>(
    table: &Value,
    scope: &Scope<R>,
    axes: usize,
    may_vary: bool,
) -> Result<Lattice<R>, Error> {
    let [x, y, z, t, values, smooth] = table.keys(["x", "y", "z", "t", "values", "smooth"])?;
    let mut knots = Vec::new();
    for (variable, list) in [x, y, z, t]
        .into_iter()
        .enumerate()
        .filter_map(|(variable, list)| Some((variable, list?)))
    {
        if variable >= axes && !(variable == TIME && may_vary && knots.is_empty()) {
            let remedy = "a table has coordinates along the axes of the problem or, in a definition, in t alone";
            return Err(list.place.error(
                format!("this table cannot depend on {}", VARIABLES[variable]),
                remedy,
            ));
        }
        let mut own = Vec::new();
        numbers(list, &[list.items().len()], scope, &mut own)?;
        if own.iter().any(|knot| !knot.im.is_zero()) {
            return Err(list
                .place
                .error("a coordinate is complex", "give real ones"));
        }
        knots.push((variable, Vec::from_iter(own.iter().map(|knot| knot.re))));
    }
    if knots.is_empty() {
        return Err(table.lacks(if axes == 0 { "t" } else { "x" }, "x = [0, 1]"));
    }
    let (list, mut all) = (
        values.ok_or_else(|| table.lacks("values", "values = [1, 2]"))?,
        Vec::new(),
    );
    numbers(
        list,
        &Vec::from_iter(knots.iter().map(|own| own.1.len())),
        scope,
        &mut all,
    )?;
    let is_smooth = smooth.map(Value::truth).transpose()?.unwrap_or(false);
    Lattice::new(knots, all, is_smooth, |index| {
        format!("in place {}", index + 1)
    })
    .map_err(|fault| table.unusable("this table", fault))
}
