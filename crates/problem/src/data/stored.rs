//! A snapshot in the folder of another run, which is carried to any grid by its interpolant.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use pseudosym_num::{Complex, Real};
use pseudosym_pde::basis::BASES;
use pseudosym_pde::{Axis, Grid};
use pseudosym_store::{AXES, npy_header, short};
use serde_json::Value;

use super::curve::is_jump;
use super::npy;
use crate::fault::Fault;

#[derive(Debug)]
pub(super) struct Snapshot<R> {
    pub grid: Grid<R>,
    pub values: Vec<Complex<R>>,
}

/// The array of this name in a `folder`, with its low words if it has any: the whole, or the `snapshot` of this index.
fn array<R: Real>(
    folder: &Path,
    name: &str,
    snapshot: Option<i64>,
) -> Result<Vec<Complex<R>>, Fault> {
    let [high, low] = ["npy", "lo.npy"].map(|end| folder.join(format!("{name}.{end}")));
    let shape = npy_header::read(&mut BufReader::new(File::open(&high)?))?.shape;
    let count = *shape.first().ok_or_else(damaged)?;
    let planes = match snapshot
        .map(|index| usize::try_from(index + if index < 0 { count as i64 } else { 0 }))
    {
        None => 0..count,
        Some(Ok(index)) if index < count => index..index + 1,
        Some(_) => {
            return Err(Fault::new(
                format!("it has only {count} snapshots"),
                "count `snapshot` from 0, or from -1 for the last",
            ));
        }
    };
    let mut values = npy::read::<R>(&high, &shape, planes.clone())?;
    if low.exists() {
        values
            .iter_mut()
            .zip(npy::read::<R>(&low, &shape, planes)?)
            .for_each(|(value, low)| *value += low);
    }
    Ok(values)
}

fn damaged() -> Fault {
    Fault::new("its files do not fit each other", "run it again")
}

/// The axis of this `name` that has these `keys`. An end that is one of `own`'s takes all its digits from that.
fn axis<R: Real>(folder: &Path, name: &str, keys: &Value, own: &Axis<R>) -> Result<Axis<R>, Fault> {
    let points = Vec::from_iter(array::<R>(folder, name, None)?.iter().map(|point| point.re));
    let (wanted, mut range) = ([own.start(), own.end()], [R::zero(); 2]);
    let slack = R::from_f64(1e-14) * wanted[0].abs().max(wanted[1].abs());
    for (end, (stored, wanted)) in range.iter_mut().zip(wanted).enumerate() {
        let number = R::from_f64(keys["range"][end].as_f64().ok_or_else(damaged)?);
        *stored = if (number - wanted).abs() <= slack {
            wanted
        } else {
            number
        };
    }
    if range[0] > wanted[0] || range[1] < wanted[1] {
        let ([from, to], [start, end]) = (range.map(short), wanted.map(short));
        return Err(Fault::new(
            format!("it covers {name} from {from} to {to}, but the box goes from {start} to {end}"),
            "give this axis the same range, or a part of it",
        ));
    }
    let joints = Vec::from_iter(
        (1..points.len())
            .filter(|&above| is_jump(&points, above - 1))
            .map(|above| (points[above - 1] + points[above]) * R::ratio(1, 2)),
    );
    let basis = BASES
        .into_iter()
        .find(|basis| basis.name() == keys["boundary"].as_str().unwrap_or("periodic"));
    let axis = match joints[..] {
        [] => {
            basis.and_then(|basis| Axis::with_basis(range[0], range[1], points.len(), basis).ok())
        }
        _ => Axis::piecewise(range[0], range[1], points.len(), &joints).ok(),
    };
    axis.filter(|axis| {
        axis.coordinates().iter().zip(&points).all(|(&a, &b)| {
            (a - b).abs() <= R::from_f64(1e-12) * range[0].abs().max(range[1].abs())
        })
    })
    .ok_or_else(damaged)
}

impl<R: Real> Snapshot<R> {
    /// Reads the snapshot of a `field` at this `index`, for a box of these `axes`.
    pub(super) fn read(
        folder: &Path,
        field: &str,
        index: i64,
        axes: &[Axis<R>],
    ) -> Result<Self, Fault> {
        let record = std::fs::read(folder.join("run.json"))
            .ok()
            .and_then(|bytes| serde_json::from_slice::<Value>(&bytes).ok());
        let record = record.ok_or(Fault::new(
            "this folder holds no run",
            "name the folder of some results, or a file",
        ))?;
        let (domain, fields) = (&record["settings"]["domain"], &record["settings"]["fields"]);
        let count = AXES
            .iter()
            .filter(|&&name| domain[name].is_object())
            .count();
        if count != axes.len() || count == 0 {
            return Err(Fault::new(
                format!(
                    "its run has {count} axes, and this problem has {}",
                    axes.len()
                ),
                "go on from a PDE with the same axes, or from the `final.csv` of an ODE",
            ));
        } else if fields[field].is_null() {
            let names = Vec::from_iter(
                fields
                    .as_object()
                    .into_iter()
                    .flatten()
                    .map(|entry| format!("`{}`", entry.0)),
            );
            return Err(Fault::new(
                format!("its run has no field `{field}`, but {}", names.join(", ")),
                "choose one, as in `{ file = \"results\", field = \"u\" }`",
            ));
        }
        let stored = AXES
            .iter()
            .zip(axes)
            .map(|(name, own)| axis(folder, name, &domain[name], own));
        let grid = Grid::new(stored.collect::<Result<Vec<_>, _>>()?).map_err(|_| damaged())?;
        let values = array(folder, field, Some(index))?;
        (values.len() == grid.points())
            .then_some(Self { grid, values })
            .ok_or_else(damaged)
    }

    /// The snapshot's values at the product of these `positions` along each axis of a `grid`.
    pub(super) fn at(&self, grid: &Grid<R>, positions: &[Vec<R>]) -> Vec<Complex<R>> {
        // Between the same waves a fast transform does it.
        let nearer = |(own, wanted): (&Axis<R>, &Axis<R>)| {
            let kind = |axis: &Axis<R>| (axis.start(), axis.end(), axis.boundary());
            if kind(own) == kind(wanted) && own.basis().nodes().is_none() {
                *wanted
            } else {
                *own
            }
        };
        let between = Grid::new(self.grid.axes().iter().zip(grid.axes()).map(nearer))
            .expect("it is no larger than both");
        between.interpolate(
            &self
                .grid
                .resample(&self.values, &between)
                .expect("they fill the grid"),
            positions,
        )
    }
}
