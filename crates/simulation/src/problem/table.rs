//! A table of numbers in text, as spreadsheets and `numpy.savetxt` write it.

use pseudosym_num::{Complex, Real};

use super::samples::Fault;

/// The ways to divide a line, in the order in which they are tried. A space stands for any run of them.
const DELIMITERS: [char; 5] = ['\t', ';', '|', ',', ' '];

pub(super) struct Table<R> {
    /// Empty if there is no header.
    pub(super) names: Vec<String>,
    /// The number of each row's line, from 1.
    pub(super) lines: Vec<usize>,
    pub(super) width: usize,
    /// Row after row.
    pub(super) cells: Vec<Complex<R>>,
}

/// The delimiters that a text may have, the likeliest first.
pub(super) fn delimiters(text: &str) -> impl Iterator<Item = char> {
    let is_data = |line: &&str| {
        line.trim_start_matches([' ', '\t', '"', '(', '-', '+', '.'])
            .starts_with(|c: char| c.is_ascii_digit())
    };
    let line = text.lines().rev().find(is_data).unwrap_or_default();
    DELIMITERS
        .into_iter()
        .filter(move |&delimiter| delimiter == ' ' || line.contains(delimiter))
}

/// The cells of a line, without quotes, padding or a comment.
fn cells(line: &str, delimiter: char) -> Vec<&str> {
    let mut is_quoted = false;
    let divides = |c: char| {
        is_quoted ^= c == '"';
        !is_quoted && (c == delimiter || (delimiter == ' ' && c.is_whitespace()))
    };
    let all = line
        .split(divides)
        .map(|cell| cell.trim().trim_matches('"').trim());
    let mut cells: Vec<_> = all
        .filter(|cell| delimiter != ' ' || !cell.is_empty())
        .collect();
    cells.truncate(
        cells
            .iter()
            .rposition(|cell| !cell.is_empty())
            .map_or(0, |last| last + 1),
    );
    cells
}

fn real<R: Real>(cell: &str) -> Option<R> {
    let plain = cell
        .strip_prefix('+')
        .unwrap_or(cell)
        .replace(',', ".")
        .replace(['d', 'D'], "e");
    R::from_decimal(&plain)
        .ok()
        .or_else(|| plain.parse::<f64>().ok().map(<R as Real>::from_f64))
}

/// A real number, or a complex one such as `(1+2j)`.
fn number<R: Real>(cell: &str) -> Option<Complex<R>> {
    let Some(both) = cell
        .trim_start_matches('(')
        .trim_end_matches(')')
        .strip_suffix(['j', 'i'])
    else {
        return real::<R>(cell).map(|re| Complex::new(re, R::zero()));
    };
    let both = both.replace(' ', "").replace("+-", "-");
    let is_sign = |&(at, _): &(usize, &str)| at > 0 && !both[..at].ends_with(['e', 'E']);
    Some(match both.rmatch_indices(['+', '-']).find(is_sign) {
        Some((at, _)) => Complex::new(real(&both[..at])?, real(&both[at..])?),
        None => Complex::new(R::zero(), real(&both)?),
    })
}

/// Whether the one `mark` in a cell could be one of thousands, as in 1,234.
fn may_group(cell: &str, mark: char) -> bool {
    let has = |part: &str, counts: std::ops::RangeInclusive<usize>| {
        counts.contains(&part.len()) && part.bytes().all(|byte| byte.is_ascii_digit())
    };
    cell.trim_start_matches('-')
        .split_once(mark)
        .is_some_and(|(whole, rest)| {
            has(whole, 1..=3) && !whole.starts_with('0') && has(rest, 3..=3)
        })
}

impl<R: Real> Table<R> {
    /// Lines of words or comments may come first, and the last of them that fits is the header.
    pub(super) fn parse(text: &str, delimiter: char) -> Result<Self, Fault> {
        let mut table = Self {
            names: Vec::new(),
            lines: Vec::new(),
            width: 0,
            cells: Vec::new(),
        };
        let mut headers = Vec::new();
        // The first cell with a point, the first with a comma, and whether a comma is surely decimal.
        let (mut point, mut comma, mut is_decimal) = (None, None, delimiter == ';');
        for (line, text) in (1..).zip(text.lines()) {
            let (data, comment) = text
                .split_once('#')
                .or(text.strip_prefix('%').map(|comment| ("", comment)))
                .unwrap_or((text, ""));
            let row = cells(data, delimiter);
            let is_words = |cell: &&str| {
                number::<R>(cell).is_none()
                    && !cell.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c))
            };
            if table.lines.is_empty() && (row.is_empty() || row.iter().all(is_words)) {
                headers.push(if row.is_empty() { comment } else { data });
                continue;
            } else if row.is_empty() {
                continue;
            } else if table.lines.is_empty() {
                table.width = row.len();
            } else if row.len() != table.width {
                let cause = format!(
                    "line {line} has {} values, but line {} has {}",
                    row.len(),
                    table.lines[0],
                    table.width
                );
                return Err(Fault(
                    cause,
                    "give each row the same number of values, and start any note with #",
                ));
            }
            table.lines.push(line);
            for cell in row {
                let shown = || {
                    format!(
                        "`{}` on line {line}",
                        cell.chars().take(40).collect::<String>()
                    )
                };
                let fault = || {
                    Fault(
                        format!("{} is no finite number", shown()),
                        "fill each cell with a plain number, without units or separators of thousands",
                    )
                };
                table.cells.push(
                    number::<R>(cell)
                        .filter(|z| z.re.is_finite() && z.im.is_finite())
                        .ok_or_else(fault)?,
                );
                for (mark, first) in [('.', &mut point), (',', &mut comma)] {
                    if first.is_none() && cell.contains(mark) {
                        *first = Some(shown());
                    }
                }
                is_decimal |= cell.contains(',') && !may_group(cell, ',');
            }
        }
        if let Some(comma) = comma.filter(|_| point.is_some() || !is_decimal) {
            return Err(Fault(
                format!("the comma in {comma} could mark decimals or thousands"),
                "write decimals with a point, and no separators of thousands",
            ));
        }
        let ways = headers
            .iter()
            .rev()
            .flat_map(|header| [delimiter, ',', ' '].map(|delimiter| cells(header, delimiter)));
        let names = ways
            .into_iter()
            .find(|names| names.len() == table.width)
            .unwrap_or_default();
        table.names = names.into_iter().map(String::from).collect();
        Ok(table)
    }
}
