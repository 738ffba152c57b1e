//! A table as a small text, which can be pasted from a paper or a program.

use std::fmt;
use std::str::FromStr;

use super::printed::{Part, Printed};
use super::{Form, MAX_COEFFICIENTS, Table};
use crate::{Complex, DoubleDouble, Error, Real, Symmetry};

/// A coefficient as it stands in the text.
#[derive(Clone)]
struct Entry {
    /// The letter of its label in lower case, and the index there.
    letter: String,
    index: Option<u32>,
    /// The coefficient. `None` for the word `rest`.
    number: Option<Printed>,
    line: usize,
}

#[derive(Default)]
struct Text {
    name: Option<String>,
    source: Option<String>,
    form: Option<Form>,
    /// The symmetry that gives the second half.
    half: Option<Symmetry>,
    order: Option<u32>,
    entries: Vec<Entry>,
    /// The letter of the latest label.
    letter: String,
}

fn fault(line: usize, message: impl Into<String>) -> Error {
    Error::Text {
        line,
        message: message.into(),
    }
}

/// Splits a line at commas, semicolons and the marks of a LaTeX table, but not within brackets.
fn cells(line: &str) -> Vec<String> {
    let (mut cells, mut depth) = (vec![String::new()], 0);
    for c in line
        .replace("&=", "=")
        .replace("=&", "=")
        .replace("\\\\", ";")
        .replace("\\,", "")
        .chars()
    {
        depth += i32::from(c == '(') - i32::from(c == ')');
        match c {
            ',' | ';' | '&' | '\t' | '[' | ']' if depth <= 0 => cells.push(String::new()),
            '$' | '"' | '\'' => {}
            _ => cells.last_mut().expect("there is one").push(c),
        }
    }
    cells
}

/// The letter and the index of a label such as `a1`, `b_{12}`, `w(3)` or `γ₂`.
fn label(text: &str) -> (String, Option<u32>) {
    let digit = |c: char| {
        c.to_digit(10)
            .or(('₀'..='₉').contains(&c).then(|| c as u32 - '₀' as u32))
    };
    let index = text
        .chars()
        .filter_map(digit)
        .reduce(|index, digit| index.saturating_mul(10).saturating_add(digit));
    (
        text.to_lowercase()
            .chars()
            .filter(|c| c.is_alphabetic())
            .collect(),
        index,
    )
}

impl Text {
    /// Takes `key = value`, if that is one of the keys.
    fn set(&mut self, key: &str, value: &str) -> Result<bool, String> {
        let value = value.trim().trim_matches(['"', '\'', '“', '”']);
        match key.trim().to_lowercase().as_str() {
            "name" => self.name = Some(value.into()),
            "source" => self.source = Some(value.into()),
            "form" => self.form = Some(value.parse().map_err(|error: Error| error.to_string())?),
            "half" => {
                self.half = Some(match value.to_lowercase().as_str() {
                    "palindromic" | "symmetric" => Symmetry::Palindromic,
                    "symmetric-conjugate" | "conjugate" => Symmetry::Conjugate,
                    _ => {
                        return Err(format!(
                            "`{value}` is not known; the choices are: symmetric, conjugate"
                        ));
                    }
                })
            }
            "order" => {
                self.order = Some(
                    value
                        .parse()
                        .map_err(|_| "the order must be a whole number")?,
                )
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Takes the numbers in a cell, each after its label if it has one.
    fn read(&mut self, cell: &str, line: usize) -> Result<(), Error> {
        let pieces = Vec::from_iter(cell.split('='));
        // Several labels may share a number, as in `w1 = w7 = 0.78`.
        let mut labels = Vec::<(String, Option<u32>)>::new();
        for (place, piece) in pieces.iter().map(|piece| piece.trim()).enumerate() {
            let (numbers, next) = match place + 1 < pieces.len() {
                true => piece
                    .rsplit_once(char::is_whitespace)
                    .unwrap_or(("", piece)),
                false => (piece, ""),
            };
            let number = |text: &str| (text.trim() != "rest").then(|| text.parse()).transpose();
            // Spaces may group the digits of one number, or stand between several.
            let numbers = match number(numbers) {
                Ok(one) => vec![one],
                Err(error) => (numbers
                    .split_whitespace()
                    .map(number)
                    .collect::<Result<_, Error>>())
                .map_err(|_| fault(line, error.to_string()))?,
            };
            if !numbers.is_empty() || next.is_empty() {
                if labels.is_empty() {
                    // A label with no index, as in `a = [0.5, 0.5]`, holds until the next.
                    labels.push((self.letter.clone(), None));
                }
                for (letter, index) in labels.drain(..) {
                    if numbers.is_empty() && index.is_some() {
                        return Err(fault(
                            line,
                            "a label has no number; give each coefficient its own, or `rest`",
                        ));
                    }
                    self.entries.extend(numbers.iter().map(|&number| Entry {
                        letter: letter.clone(),
                        index,
                        number,
                        line,
                    }));
                    self.letter = letter;
                }
            }
            labels.extend((!next.is_empty()).then(|| label(next)));
        }
        Ok(())
    }

    /// The form, and the entries in the order in which they act.
    fn sequence(&self) -> Result<(Form, Vec<Entry>), Error> {
        let mut lists = Vec::<Vec<Entry>>::new();
        for entry in &self.entries {
            let is_count = |number: Printed| {
                number.0[0].places == 0
                    && number.0[0].value.hi().fract() == 0.0
                    && number.0[0].value.hi().abs() > 1.5
            };
            if entry.letter.is_empty() && entry.number.is_some_and(is_count) {
                return Err(fault(
                    entry.line,
                    "this whole number looks like an index, or the tail of a number; write `w2 = …` for an index, or 2.0 for a weight",
                ));
            } else if entry.index.is_none()
                && self.entries.iter().any(|other| other.index.is_some())
            {
                return Err(fault(
                    entry.line,
                    "this number has no label, though others have; give it one, or join it to the line before",
                ));
            }
            match lists.iter_mut().find(|list| list[0].letter == entry.letter) {
                Some(list) => list.push(entry.clone()),
                None => lists.push(vec![entry.clone()]),
            }
        }
        for list in lists
            .iter_mut()
            .filter(|list| list.iter().all(|entry| entry.index.is_some()))
        {
            list.sort_by_key(|entry| entry.index);
            if let Some(pair) = list
                .windows(2)
                .find(|pair| pair[1].index != pair[0].index.map(|index| index.saturating_add(1)))
            {
                return Err(fault(
                    pair[1].line,
                    "the index here is repeated, or one before it is missing",
                ));
            }
        }
        let is_splitting = |lists: &[Vec<Entry>]| matches!(lists, [a, b] if matches!([&*a[0].letter, &*b[0].letter], ["a", "b"] | ["b", "a"] | ["c", "d"] | ["d", "c"]));
        if lists.len() == 1 {
            return Ok((self.form.unwrap_or(Form::Composition), lists.remove(0)));
        } else if lists.is_empty() {
            return Err(fault(1, "there is no coefficient"));
        } else if !is_splitting(&lists) || self.form == Some(Form::Composition) {
            let message = "the labels must all have the same letter for a composition, and be `a` and `b`, or `c` and `d`, for a splitting; the keys are name, source, form, half and order";
            return Err(fault(lists[lists.len() - 1][0].line, message));
        }
        let starts = |list: &[Entry]| {
            if matches!(&*list[0].letter, "a" | "c") {
                Form::Aba
            } else {
                Form::Bab
            }
        };
        let form = self
            .form
            .unwrap_or(starts(&lists[usize::from(lists[1].len() > lists[0].len())]));
        lists.sort_by_key(|list| starts(list) != form);
        if !(lists[1].len()..=lists[1].len() + 1).contains(&lists[0].len()) {
            let message = format!(
                "{} of `{}` and {} of `{}` cannot take turns",
                lists[0].len(),
                lists[0][0].letter,
                lists[1].len(),
                lists[1][0].letter
            );
            return Err(fault(lists[1][0].line, message));
        }
        let turns =
            (0..lists[0].len() + lists[1].len()).map(|place| lists[place % 2][place / 2].clone());
        Ok((form, turns.collect()))
    }

    /// The whole table, with its second half and with each `rest` filled in.
    fn whole(&self, form: Form, entries: &[Entry]) -> Result<Vec<Printed>, Error> {
        let mirrored = |skip: usize| {
            let image = |number: Printed| {
                if self.half == Some(Symmetry::Conjugate) {
                    number.conj()
                } else {
                    number
                }
            };
            let numbers = entries.iter().map(|entry| entry.number);
            let back = numbers
                .clone()
                .rev()
                .skip(skip)
                .map(|number| number.map(image));
            Vec::from_iter(numbers.chain(back.filter(|_| self.half.is_some())))
        };
        let rest = |numbers: &mut dyn Iterator<Item = &Option<Printed>>| {
            numbers
                .flatten()
                .fold(Complex::from(DoubleDouble::from(1)), |rest, number| {
                    rest - number.value()
                })
        };
        // The sum shows whether a composition takes its last step once or twice.
        let [once, twice] = [1, 0].map(mirrored);
        let is_even = form == Form::Composition
            && !once.contains(&None)
            && rest(&mut twice.iter()).norm().hi() < 1e-3 * rest(&mut once.iter()).norm().hi();
        let (mut numbers, parts) = (
            if is_even { twice } else { once },
            if form == Form::Composition { 1 } else { 2 },
        );
        for part in 0..parts {
            let open = Vec::from_iter(
                entries
                    .iter()
                    .skip(part)
                    .step_by(parts)
                    .filter(|entry| entry.number.is_none()),
            );
            if let Some(second) = open.get(1) {
                return Err(fault(
                    second.line,
                    "only one weight of a part can be `rest`",
                ));
            }
            let own = || numbers.iter().skip(part).step_by(parts);
            let value = rest(&mut own())
                / DoubleDouble::from_int(
                    own().filter(|number| number.is_none()).count().max(1) as i64
                );
            // It has the errors of all the others, which in a long table cost it a place.
            let places = own()
                .flatten()
                .flat_map(|number| number.0)
                .map(|part| part.places)
                .filter(|&places| places >= 4)
                .min();
            let filled = Printed([value.re, value.im].map(|value| Part {
                value,
                places: places.map_or(0, |places| places - i32::from(places > 8)),
            }));
            numbers
                .iter_mut()
                .skip(part)
                .step_by(parts)
                .for_each(|number| _ = number.get_or_insert(filled));
        }
        Ok(numbers.into_iter().flatten().collect())
    }
}

/// Reads the text that [the crate's page](crate#a-table-as-text) describes,
/// and then does as [`Table::from_digits`].
impl FromStr for Table<DoubleDouble> {
    type Err = Error;

    fn from_str(source: &str) -> Result<Self, Error> {
        let (mut text, mut has_point) = (Text::default(), false);
        for (line, number) in source.trim_start_matches('\u{feff}').lines().zip(1..) {
            let line = line.split(['#', '!', '%']).next().unwrap_or_default();
            if let Some((key, value)) = line.split_once(['=', ':'])
                && text
                    .set(key, value)
                    .map_err(|message| fault(number, message))?
            {
                continue;
            }
            has_point |= line.contains('.');
            let has_comma = |bytes: &[u8]| matches!(bytes, [a, b',', b, c] if [a, b, c].iter().all(|byte| byte.is_ascii_digit()));
            if !has_point && !line.contains('/') && line.as_bytes().windows(4).any(has_comma) {
                return Err(fault(
                    number,
                    "a comma here stands between numbers; write decimals with a point",
                ));
            }
            cells(line)
                .iter()
                .try_for_each(|cell| text.read(cell, number))?;
            if text.entries.len() > MAX_COEFFICIENTS + 2 {
                return Err(Error::TooLong {
                    limit: MAX_COEFFICIENTS,
                });
            }
        }
        let (form, entries) = text.sequence()?;
        let read =
            |entries: &[Entry]| Self::recognised(form, &text.whole(form, entries)?, text.order);
        let table = read(&entries);
        // Some papers number the steps from the middle outwards. The first conditions do not show that.
        if text.half.is_some() && form == Form::Composition && entries.len() < 50 {
            let order = |table: &Result<Self, Error>| {
                table.as_ref().map_or(0, |table| table.orders().order())
            };
            let (mut all, mut outer) = (entries.clone(), entries.clone());
            all.reverse();
            outer[..entries.len() - 1].reverse();
            if let Some(higher) = [all, outer]
                .iter()
                .map(|other| order(&read(other)))
                .find(|&other| other > order(&table).max(2))
            {
                let message = format!(
                    "read from the middle outwards, these have order {higher}; list and number them from the first step to the middle one"
                );
                return Err(fault(entries[0].line, message));
            }
        }
        let table = table?;
        // With `rest` any numbers make a method, however they were misread.
        let (rests, typed) = entries
            .iter()
            .partition::<Vec<_>, _>(|entry| entry.number.is_none());
        if let Some(rest) = rests.first().filter(|_| {
            typed.len() > 2 && text.order.is_none() && table.nystrom_orders().order() <= 2
        }) {
            let message = "with this `rest` the table has no more than order 2; check its layout and its signs or, if that is meant, state the `order`";
            return Err(fault(rest.line, message));
        }
        Ok(Self {
            name: text.name.unwrap_or(table.name),
            source: text.source.unwrap_or(table.source),
            ..table
        })
    }
}

/// The text that reads as this table again.
impl<R: Real> fmt::Display for Table<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let one_line = |text: &str| text.replace(['\n', '\r', '#', '!', '%'], " ");
        writeln!(
            f,
            "name = {}\nsource = {}",
            one_line(&self.name),
            one_line(&self.source)
        )?;
        writeln!(f, "form = {}\norder = {}", self.form, self.orders().order())?;
        let mut shown = &self.coefficients[..];
        if self.symmetry != Symmetry::Asymmetric {
            writeln!(f, "half = {}", self.symmetry)?;
            shown = &shown[..shown.len().div_ceil(2)];
        }
        let places = if R::epsilon().as_f64() > 1e-20 {
            17
        } else {
            34
        };
        for (place, weight) in shown.iter().enumerate() {
            let (letter, index) = match self.form {
                Form::Composition => ('w', place),
                form => (
                    ['b', 'a'][usize::from((place % 2 == 0) == (form == Form::Aba))],
                    place / 2,
                ),
            };
            write!(f, "{letter}{} = {:.places$}", index + 1, weight.re)?;
            if !weight.im.is_zero() {
                write!(
                    f,
                    " {} {:.places$}i",
                    if weight.im < R::zero() { '-' } else { '+' },
                    weight.im.abs()
                )?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}
