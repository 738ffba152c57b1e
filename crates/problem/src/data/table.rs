//! The rectangle of numbers in a text, with the names of its columns.

use std::collections::HashSet;

use pseudosym_num::{Complex, Real};

use super::Fault;
use super::cells::{BLANK, Lines, comments};
use super::notation::{Mark, Notation, Unreadable, is_number};
use pseudosym_store::AXES;

/// Only this many comments above a table are tried as its header.
const MOST_COMMENTS: usize = 16;

pub(super) const SETTLE_DECIMALS: &str = "say which mark comes before decimals, as in \
    `{ file = \"u0.csv\", decimal = \".\" }` or `decimal = \",\"`";

pub(super) struct Sheet<'a> {
    /// The heading of each column, or none if there is no header.
    pub(super) names: Vec<String>,
    pub(super) width: usize,
    /// The cells, row after row.
    cells: Vec<&'a str>,
    /// The number in the text of each row's line or, in a transposed table, of each column's.
    lines: Vec<usize>,
    is_transposed: bool,
    /// The number of the line above the first row, and its first cell that is no number, if it looks like a row.
    broken_row: Option<(usize, &'a str)>,
    pub(super) notation: Notation,
}

/// How many cells there are, up to the last that is not empty.
fn filled(cells: &[impl AsRef<str>]) -> usize {
    let last = cells.iter().rposition(|cell| !cell.as_ref().is_empty());
    last.map_or(0, |last| last + 1)
}

/// A heading without its unit in brackets.
pub(super) fn without_unit(heading: &str) -> &str {
    heading.split(['(', '[']).next().unwrap_or_default().trim()
}

/// A heading without its unit, in lower case.
pub(super) fn bare(heading: &str) -> String {
    without_unit(heading).to_lowercase()
}

/// The cells as headings. Between blanks, a unit in brackets belongs to the name before it.
fn headings(cells: &[&str], delimiter: u8) -> Vec<String> {
    let mut names = Vec::<String>::new();
    for &cell in cells {
        match names.last_mut() {
            Some(name) if delimiter == BLANK && cell.starts_with(['(', '[']) => {
                *name = format!("{name} {cell}");
            }
            _ => names.push(cell.into()),
        }
    }
    names.truncate(filled(&names));
    names
}

impl<'a> Sheet<'a> {
    /// The table in a `text`, whose `lines` are split at `delimiter`.
    ///
    /// The last line with a number shows which columns have numbers. The table starts at the first
    /// line that has a number in each of those. Titles, comments and the header come before it.
    pub(super) fn find(
        text: &str,
        lines: &'a Lines,
        delimiter: u8,
        mark: Option<Mark>,
    ) -> Result<Self, Fault> {
        let numbers = |index| Vec::from_iter(lines.cells(index).into_iter().map(is_number));
        let mut all = (0..lines.len()).map(numbers);
        let pattern = all.clone().rfind(|row| row.contains(&true));
        let pattern = pattern.ok_or(Fault::new(
            "it has no numbers",
            "give a value for each grid point",
        ))?;
        let fits = |row: Vec<bool>| {
            (pattern.iter().enumerate()).all(|(at, &is_due)| !is_due || row.get(at) == Some(&true))
        };
        let mut first = all.position(fits).expect("the last such line fits");
        // A title such as `3 runs` fits a single column, but is wider.
        let is_wide = |index| filled(&lines.cells(index)) > pattern.len();
        while is_wide(first) && !numbers(first).into_iter().all(|is_number| is_number) {
            first += 1;
        }
        let body = first..lines.len();
        let widest = body.clone().map(|row| filled(&lines.cells(row))).max();
        let shortest = body.clone().min_by_key(|&row| lines.cells(row).len());
        let (widest, shortest) = widest.zip(shortest).expect("the body has a line");
        let least = lines.cells(shortest).len();
        if least < widest {
            let line = lines.number(shortest);
            return Err(Fault::new(
                format!("line {line} has {least} cells, but another has {widest}"),
                "give each row the same number of cells, and start any note with #",
            ));
        }

        // The header is the nearest line that has a name for each column, and else such a comment.
        // It may name a last column that is always empty.
        let is_full = |names: &Vec<String>| (widest..=least).contains(&names.len());
        let above = (0..first).rev();
        let above = above.map(|index| headings(&lines.cells(index), delimiter));
        let comments = Vec::from_iter(comments(text, lines.number(first)));
        let comments = comments.into_iter().rev().take(MOST_COMMENTS);
        let commented = comments.flat_map(|comment| {
            [delimiter, b',', BLANK].into_iter().filter_map(move |own| {
                let split = Lines::split(comment.trim_start_matches(['#', '%']), own);
                (split.len() == 1).then(|| headings(&split.cells(0), own))
            })
        });
        // R heads no column of row names.
        let has_row_names = || {
            let mut seen = HashSet::new();
            let mut names = body.clone().map(|row| lines.cells(row)[0]);
            names.all(|name| (name.parse::<u64>().is_ok() || !is_number(name)) && seen.insert(name))
        };
        let unnamed_first = || {
            let names = above.clone().next()?;
            (names.len() + 1 == widest && has_row_names())
                .then(|| [vec![String::new()], names].concat())
        };
        let names = unnamed_first()
            .or_else(|| header(above.clone().filter(is_full)))
            .or_else(|| header(commented.filter(is_full)))
            .unwrap_or_default();

        let broken_row = first.checked_sub(1).and_then(|above| {
            let is_below_header = |cells: &[&str]| {
                above > 0
                    && !names.is_empty()
                    && headings(&lines.cells(above - 1), delimiter) == names
                    && cells.iter().any(|cell| is_number(cell))
            };
            let cells = Some(lines.cells(above))
                .filter(|cells| is_number(cells[0]) || is_below_header(cells))?;
            Some((
                lines.number(above),
                *cells.iter().find(|cell| !is_number(cell))?,
            ))
        });
        let width = widest.max(names.len());
        let rows = body.clone().map(|row| lines.cells(row));
        let cells = Vec::from_iter(rows.flat_map(|row| row.into_iter().take(width)));
        Ok(Self {
            notation: notation(&cells, &names, delimiter, mark)?,
            names,
            width,
            cells,
            lines: body.map(|row| lines.number(row)).collect(),
            is_transposed: false,
            broken_row,
        })
    }

    /// The fault of the line above the first row, if that looks like a row too.
    pub(super) fn broken_row(&self) -> Option<Fault> {
        let (line, cell) = self.broken_row?;
        let cause = format!(
            "`{}` on line {line} is no finite number",
            String::from_iter(cell.chars().take(40))
        );
        Some(Fault::new(
            cause,
            "fill each cell with a plain number, without units",
        ))
    }

    pub(super) fn rows(&self) -> usize {
        self.cells.len() / self.width
    }

    /// The number in the text of the line that holds a cell.
    pub(super) fn line(&self, row: usize, column: usize) -> usize {
        self.lines[if self.is_transposed { column } else { row }]
    }

    pub(super) fn name(&self, column: usize) -> &str {
        self.names.get(column).map_or("", String::as_str)
    }

    /// How a message refers to a column.
    pub(super) fn describe(&self, column: usize) -> String {
        let kind = if self.is_transposed { "row" } else { "column" };
        match self.name(column) {
            "" => format!("{kind} {}", column + 1),
            name => format!("the {kind} `{name}`"),
        }
    }

    pub(super) fn column(&self, column: usize) -> impl Iterator<Item = &'a str> {
        self.cells.iter().copied().skip(column).step_by(self.width)
    }

    pub(super) fn value<R: Real>(&self, row: usize, column: usize) -> Result<Complex<R>, Fault> {
        let cell = self.cells[row * self.width + column];
        self.notation.value(cell).map_err(|why| {
            let (line, shown) = (self.line(row, column), cell.chars().take(40));
            let shown = String::from_iter(shown);
            let fill = "fill each cell with a plain number, without units";
            match why {
                Unreadable::TwoReadings => Fault::new(
                    format!(
                        "the mark in `{shown}` on line {line} could be for decimals or thousands"
                    ),
                    SETTLE_DECIMALS,
                ),
                _ if cell.is_empty() => {
                    let place = 1 + if self.is_transposed { row } else { column };
                    Fault::new(format!("column {place} on line {line} is empty"), fill)
                }
                _ => Fault::new(
                    format!("`{shown}` on line {line} is no finite number"),
                    fill,
                ),
            }
        })
    }

    /// The real parts of a column.
    pub(super) fn reals(&self, column: usize) -> Result<Vec<f64>, Fault> {
        let real = |row| Ok(self.value::<f64>(row, column)?.re);
        (0..self.rows()).map(real).collect()
    }

    /// The number that ends each heading from this column on, as in `0.5`, `V2` or `y=0.5`.
    pub(super) fn numbered_headings(&self, first: usize) -> Option<Vec<f64>> {
        let number = |name| Some(self.notation.value::<f64>(suffix(name)).ok()?.re);
        let names = self.names.get(first..).filter(|names| !names.is_empty())?;
        names.iter().map(|name| number(name)).collect()
    }

    /// The table whose header is this one's first row.
    pub(super) fn headed_by_first_row(&self) -> Self {
        let (names, cells) = self.cells.split_at(self.width);
        Self {
            names: names.iter().map(|&name| name.into()).collect(),
            cells: cells.to_vec(),
            lines: self.lines[1..].to_vec(),
            ..*self
        }
    }

    /// The table with a column for each of this one's rows. With `has_labels`, the first column
    /// becomes the header. A header with numbers becomes the first column.
    pub(super) fn transposed(&self, has_labels: bool) -> Sheet<'_> {
        let first = usize::from(has_labels);
        let top = self.numbered_headings(first).map(|_| &self.names);
        let column = |at: usize| {
            let top = top.map(|names| {
                if at < first {
                    &names[at]
                } else {
                    suffix(&names[at])
                }
            });
            top.into_iter()
                .chain(self.column(at).map(|cell| -> &str { cell }))
        };
        let names = match (has_labels, top) {
            (true, _) => column(0).map(String::from).collect(),
            (false, None) => Vec::new(),
            (false, Some(_)) => {
                let numbers = (1..=self.rows()).map(|row| row.to_string());
                [String::new()].into_iter().chain(numbers).collect()
            }
        };
        let above = top.map(|_| self.lines[0].saturating_sub(1));
        Sheet {
            names,
            width: self.rows() + usize::from(top.is_some()),
            cells: (first..self.width).flat_map(column).collect(),
            lines: above.into_iter().chain(self.lines.clone()).collect(),
            is_transposed: true,
            broken_row: None,
            notation: self.notation,
        }
    }
}

/// What follows any word at the start of a heading.
fn suffix(heading: &str) -> &str {
    heading.trim_start_matches(|c: char| c.is_alphabetic() || " _=:".contains(c))
}

/// The nearest of the lines above a table, unless it is a line of units below the names of axes or of the time.
fn header(mut upwards: impl Iterator<Item = Vec<String>>) -> Option<Vec<String>> {
    let has_time = |names: &Vec<String>| {
        ["t", "time"].contains(&&*bare(&names[0])) && !names.iter().any(|name| is_number(name))
    };
    let has_axis = |names: &Vec<String>| {
        names.iter().any(|name| AXES.contains(&&*bare(name))) || has_time(names)
    };
    let nearest = upwards.next()?;
    let next = upwards.next().filter(|_| !has_axis(&nearest));
    Some(next.filter(has_axis).unwrap_or(nearest))
}

fn notation(
    cells: &[&str],
    names: &[String],
    delimiter: u8,
    mark: Option<Mark>,
) -> Result<Notation, Fault> {
    let is_plain_csv = || delimiter == b',' && !cells.iter().any(|cell| cell.contains(','));
    match mark {
        Some(mark) => Ok(Notation::Grouped(mark)),
        None if is_plain_csv() => Ok(Notation::Decimal(Mark::Point)),
        None => match Notation::shown_by(cells) {
            Ok(Notation::Unknown) => {
                let names = Vec::from_iter(names.iter().map(String::as_str));
                Ok(Notation::shown_by(&names).unwrap_or(Notation::Unknown))
            }
            Ok(notation) => Ok(notation),
            Err([point, comma]) => Err(Fault::new(
                format!("`{point}` has a decimal point, but `{comma}` a decimal comma"),
                SETTLE_DECIMALS,
            )),
        },
    }
}
