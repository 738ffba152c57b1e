//! What a table in text holds: the values on a grid, or else values at coordinates of its own. Whatever has two readings is refused.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use pseudosym_num::Real;

use super::cells::{BLANK, Delimiter, Lines};
use super::lattice::Lattice;
use super::notation::{Mark, Notation, is_number};
use super::sites::{Placed, Sites, is_count, is_even};
use super::table::{SETTLE_DECIMALS, Sheet};
use super::{Fault, Request, columns, matrix};
use crate::text::source::{decode, plain_punctuation};

/// No table is larger than these bytes, and this many more for each point of the grid.
const MOST_BYTES: [u64; 2] = [32 << 20, 8192];

pub(super) enum Found<R> {
    OnGrid(Placed<R>),
    Apart(Lattice<R>),
}

pub(super) fn read<R: Real>(
    path: &Path,
    request: &Request<'_>,
    sites: &Sites,
) -> Result<Found<R>, Fault> {
    let text = contents(path, sites)?;
    let mark = request.keys.decimal;
    let with = |lines, delimiter| Sheet::find(&text, lines, delimiter, mark);
    let (lines, blanks);
    let mut table = match Delimiter::of(&text) {
        Delimiter::Plain(delimiter) => {
            lines = Lines::split(&text, delimiter);
            with(&lines, delimiter)?
        }
        Delimiter::Tab => {
            lines = Lines::split(&text, b'\t');
            match with(&lines, b'\t') {
                Ok(table) => table,
                Err(fault) => {
                    blanks = Lines::split(&text, BLANK);
                    with(&blanks, BLANK).or(Err(fault))?
                }
            }
        }
        Delimiter::CommaOrNone => {
            [lines, blanks] = [b',', BLANK].map(|delimiter| Lines::split(&text, delimiter));
            match (with(&lines, b','), with(&blanks, BLANK)) {
                (Ok(two), Ok(one)) if !has_two_columns(&two, &one, request, sites)? => one,
                (Err(_), Ok(one)) if one.column(0).all(is_number) => one,
                (two, _) => two?,
            }
        }
    };
    if request.is_resumed && matches!(table.notation, Notation::Unknown) {
        table.notation = Notation::Ungrouped;
    }
    let apart =
        |is_in_time| Some(columns::lattice(&table, request, sites, is_in_time)?.map(Found::Apart));
    // A slip in a table of the grid's own points is no table of other points.
    let is_slip = || table.rows() == sites.points() && columns::is_on_grid(&table, request, sites);
    let is_told = request.keys.along.is_some();
    apart(true)
        .or_else(|| is_told.then(|| apart(false))?)
        .unwrap_or_else(|| {
            place(&table, request, sites)
                .map(Found::OnGrid)
                .or_else(|fault| {
                    (!is_slip())
                        .then(|| apart(false))
                        .flatten()
                        .unwrap_or(Err(fault))
                })
        })
}

fn contents(path: &Path, sites: &Sites) -> Result<String, Fault> {
    let most = (MOST_BYTES[1].saturating_mul(sites.points() as u64)).saturating_add(MOST_BYTES[0]);
    let mut bytes = Vec::new();
    if File::open(path)?.take(most).read_to_end(&mut bytes)? as u64 == most {
        return Err(Fault::new(
            "it is far too large for this grid",
            "give one value for each grid point, or a table of up to 32 MiB with its own coordinates",
        ));
    }
    let text = plain_punctuation(&decode(&bytes));
    if text.contains('\0') {
        return Err(Fault::new(
            "it is neither a .npy file, nor text in UTF-8 or in UTF-16 with a byte-order mark",
            "save it as CSV in UTF-8, or with numpy.save",
        ));
    }
    Ok(text)
}

/// Whether lines such as `1,5` are the table of `two` columns, and not that of `one`.
fn has_two_columns(
    two: &Sheet<'_>,
    one: &Sheet<'_>,
    request: &Request<'_>,
    sites: &Sites,
) -> Result<bool, Fault> {
    let keys = request.keys;
    if let Some(mark) = keys.decimal {
        return Ok(mark == Mark::Point);
    }
    let is_headed = !two.name(0).is_empty() || one.name(0).starts_with(',');
    let names_columns = keys.along.is_some()
        || keys.column.as_deref() == Some("2")
        || keys
            .coordinates
            .as_ref()
            .is_some_and(|keys| !keys.is_empty());
    if is_headed || names_columns || two.rows() != sites.points() || !one.column(0).all(is_number) {
        return Ok(true);
    }
    let mut firsts = two.reals(0).unwrap_or_default();
    firsts.sort_by(f64::total_cmp);
    let is_axis = firsts.len() > 1 && firsts.is_sorted_by(|a, b| a < b) && is_even(&firsts);
    if is_axis && !request.is_resumed {
        let cell = one.column(0).next().unwrap_or_default();
        let cause = format!("`{cell}` could be one number, or a coordinate and a value");
        return Err(Fault::new(cause, SETTLE_DECIMALS));
    }
    Ok(is_axis)
}

/// Tells the layout by the shape: a row for each point, a column for each point, or a matrix.
fn place<R: Real>(
    table: &Sheet<'_>,
    request: &Request<'_>,
    sites: &Sites,
) -> Result<Placed<R>, Fault> {
    let (rows, width, points) = (table.rows(), table.width, sites.points());
    let by_columns = |table: &Sheet<'_>| columns::read(table, request, sites);
    if rows == points {
        return by_columns(table);
    }
    if rows == points + 1 && width > 1 {
        // Columns that pandas has no names for are headed 0, 1, 2.
        let headed = table.headed_by_first_row();
        if (headed.numbered_headings(0)).is_some_and(|all| all[0] == 0.0 && is_count(&all)) {
            return by_columns(&headed);
        }
    }
    let has_labels = || columns::is_index(table, 0) || !table.column(0).any(is_number);
    if width == points || width == points + 1 && has_labels() {
        return by_columns(&table.transposed(width > points));
    }
    let matrix = || matrix::read(table, request, sites);
    let outcome = request.keys.column.is_none().then(matrix).flatten();
    outcome.unwrap_or_else(|| {
        if let Some(fault) = table.broken_row().filter(|_| rows + 1 == points) {
            return Err(fault);
        }
        let (line, shape) = (table.line(0, 0), sites.shape());
        Err(Fault::new(
            format!("from line {line} on it has {rows} rows of {width}, but the grid's shape is {shape:?}"),
            "give a row for each grid point or, in a plane, a row for each x with a value for each y; if its first column has coordinates of its own, add `along = \"x\"` or `along = \"t\"`",
        ))
    })
}
