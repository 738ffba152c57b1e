//! A plane as a matrix, whose rows and columns may be labelled by numbers or by coordinates.

use pseudosym_language::is_same_name;
use pseudosym_num::{Complex, Real};

use super::notation::is_number;
use super::sites::{Placed, Sites, is_count};
use super::table::{Sheet, bare};
use super::{Fault, Request};
use pseudosym_store::AXES;

/// The labels of the rows or of the columns.
struct Labels {
    /// The labels as numbers. `None` if they are no numbers.
    numbers: Option<Vec<f64>>,
    /// The line of the text that holds each label.
    lines: Vec<usize>,
    /// Whether the labels may only count the rows or the columns.
    may_count: bool,
}

impl Labels {
    /// The index along an axis of each label, if the labels are its coordinates. `None` if they say nothing.
    fn along(&self, sites: &Sites, axis: usize) -> Result<Option<Vec<usize>>, Fault> {
        let Some(numbers) = &self.numbers else {
            return Ok(None);
        };
        match sites.indices(axis, numbers, |at| self.lines[at]) {
            Err(_) if self.may_count && is_count(numbers) => Ok(None),
            outcome => outcome.map(Some),
        }
    }
}

/// One way to see a table as a matrix.
struct Matrix<'a> {
    table: &'a Sheet<'a>,
    /// The first column of values: 1 if the rows have labels.
    first: usize,
    /// The axis along which the rows follow one another.
    down: usize,
}

/// Reads a table as a matrix of the values on a plane. `None` if it has no such shape.
pub(super) fn read<R: Real>(
    table: &Sheet<'_>,
    request: &Request<'_>,
    sites: &Sites,
) -> Option<Result<Placed<R>, Fault>> {
    let &[nx, ny] = &sites.shape()[..] else {
        return None;
    };
    let headed = table.headed_by_first_row();
    let ways = [(0, nx, ny), (1, ny, nx)]
        .into_iter()
        .flat_map(|(down, rows, columns)| {
            let tables = [table, &headed]
                .into_iter()
                .filter(move |table| table.rows() == rows);
            tables.filter_map(move |table| {
                let first = table
                    .width
                    .checked_sub(columns)
                    .filter(|&first| first <= 1)?;
                Some(Matrix { table, first, down })
            })
        });
    let outcomes = Vec::from_iter(ways.filter_map(|matrix| {
        // With no header, a first row or column is labels only if it proves to be.
        let is_promoted = !std::ptr::eq(matrix.table, table);
        let is_guess = is_promoted || matrix.first == 1 && table.names.is_empty();
        let outcome = matrix.read(request, sites, is_guess);
        let corner = matrix
            .corner()
            .filter(|_| matrix.stated_axis(request).is_none());
        (outcome.is_ok() || !is_guess).then_some((outcome, corner))
    }));
    let read = outcomes.iter().filter(|way| way.0.is_ok()).count();
    let (outcome, corner) = outcomes.into_iter().min_by_key(|way| way.0.is_err())?;
    Some(match corner {
        // With no name to say otherwise, a row is for an x.
        Some(name) if read > 1 => Err(Fault::new(
            format!("its rows are labelled `{name}`, which could be x or y"),
            format!("name the axes in order, as in `coordinates = [\"{name}\", \"y\"]`"),
        )),
        _ => outcome,
    })
}

impl Matrix<'_> {
    /// The name of the rows' labels.
    fn corner(&self) -> Option<String> {
        let name = self.table.name(0).split(['\\', '/']).next()?.trim();
        (self.first == 1 && name.starts_with(char::is_alphabetic)).then(|| name.into())
    }

    /// The axis of the rows, if their name tells it.
    fn stated_axis(&self, request: &Request<'_>) -> Option<usize> {
        let name = self.corner()?;
        let mut keys = request.keys.coordinates.iter().flatten();
        (keys.position(|key| is_same_name(key, &name)))
            .or_else(|| AXES.iter().position(|axis| *axis == bare(&name)))
    }

    fn read<R: Real>(
        &self,
        request: &Request<'_>,
        sites: &Sites,
        is_guess: bool,
    ) -> Result<Placed<R>, Fault> {
        let (table, axes) = (self.table, [self.down, 1 - self.down]);
        let (rows, columns) = (table.rows(), table.width - self.first);
        let is_text = || table.column(0).all(|cell| !is_number(cell));
        let labels = [
            Labels {
                numbers: (self.first == 1 && !is_text())
                    .then(|| table.reals(0))
                    .transpose()?,
                lines: (0..rows).map(|row| table.line(row, 0)).collect(),
                may_count: !is_guess,
            },
            Labels {
                numbers: table.numbered_headings(self.first),
                lines: vec![table.line(0, 0).saturating_sub(1); columns],
                may_count: true,
            },
        ];
        let misshapen = |cause: String| {
            let remedy = "give a row for each x, with a value for each y";
            Err(Fault::new(cause, remedy))
        };
        if is_guess && !table.names.is_empty() && labels[1].numbers.is_none() {
            return misshapen(format!("it has {} rows, which is one too many", rows + 1));
        }
        let is_ignored = !is_guess && request.keys.coordinates.as_ref().is_some_and(Vec::is_empty);
        let indices = match is_ignored {
            true => [None, None],
            false => [
                labels[0].along(sites, axes[0])?,
                labels[1].along(sites, axes[1])?,
            ],
        };
        let is_placed = indices.iter().any(Option::is_some);
        // Labels that also count may match an axis by chance.
        let is_telling =
            |labels: &Labels| labels.numbers.as_ref().is_some_and(|all| !is_count(all));
        let is_shown = is_placed && (rows != columns || labels.iter().any(is_telling));
        match self.stated_axis(request) {
            Some(axis) if axis != self.down => {
                return misshapen(format!(
                    "its rows are for {}, but do not fit that axis",
                    AXES[axis]
                ));
            }
            None if self.down == 1 && !is_shown && self.corner().is_none_or(|_| !is_placed) => {
                let shape = sites.shape();
                return misshapen(format!(
                    "it has {rows} rows of {columns}, but the grid's shape is {shape:?}"
                ));
            }
            _ => {}
        }
        let mut values = vec![Complex::default(); rows * columns];
        let strides = axes.map(|axis| if axis == 0 { sites.0[1].len() } else { 1 });
        let place = |side: usize, at: usize| {
            strides[side] * indices[side].as_ref().map_or(at, |all| all[at])
        };
        for row in 0..rows {
            for column in 0..columns {
                values[place(0, row) + place(1, column)] = table.value(row, self.first + column)?;
            }
        }
        let mut has_coordinates = [false; 3];
        for (axis, indices) in axes.into_iter().zip(&indices) {
            has_coordinates[axis] = indices.is_some();
        }
        Ok(Placed {
            values,
            has_coordinates,
        })
    }
}
