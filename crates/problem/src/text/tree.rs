//! TOML as a tree that remembers where each key and value stands, and keeps numbers as text.

use std::ops::Range;
use std::str::FromStr;
use std::sync::Arc;

use pseudosym_language::{Formula, is_same_name};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::Error;
use crate::fault::Fault;
use crate::samples::Samples;
use crate::text::source::{Place, plain_punctuation, suggest};

/// A value in a problem, with its place in the text.
#[derive(Clone, Debug)]
pub struct Value {
    pub(crate) data: Data,
    pub(crate) place: Place,
}

#[derive(Clone, Debug)]
pub(crate) enum Data {
    /// A string, a boolean, or the digits of a number.
    Text(String),
    Array(Vec<Value>),
    /// The entries of a table, in the order of the file.
    Table(Vec<Entry>),
    /// An array from a program, and any formula that it has replaced.
    Samples(Arc<Samples>, Option<Formula>),
    /// A date, which no key takes.
    Other,
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub(crate) key: String,
    pub(crate) place: Place,
    pub(crate) value: Value,
}

/// A setting with the value in the text that gave it, to which errors can point.
#[derive(Debug)]
pub struct Given<T> {
    /// What the text means.
    pub value: T,
    /// The text.
    pub origin: Value,
}

/// A text as the parser of TOML needs it: with quotes around each key such as α.
struct Quoted<'a> {
    all: &'a Place,
    text: String,
    /// Where in `text` the added quotes stand, in order.
    added: Vec<usize>,
}

impl<'a> Quoted<'a> {
    fn new(all: &'a Place) -> Self {
        let (mut text, mut added, mut rest) = (String::new(), Vec::new(), all.text());
        let is_bare = |c: char| c.is_alphanumeric() || "_-".contains(c);
        // The character that ends the string or the comment that is open.
        let (mut closer, mut is_escaped) = (None, false);
        while let Some(c) = rest.chars().next() {
            let mut piece = &rest[..c.len_utf8()];
            match (closer, c) {
                (None, '"' | '\'') => closer = Some(c),
                (None, '#') => closer = Some('\n'),
                (None, _) if is_bare(c) => {
                    piece = rest.split(|c| !is_bare(c)).next().unwrap_or(rest)
                }
                _ if closer == Some(c) && !is_escaped => closer = None,
                _ => {}
            }
            is_escaped = closer == Some('"') && c == '\\' && !is_escaped;
            rest = &rest[piece.len()..];
            let is_key = || {
                rest.trim_start_matches([' ', '\t'])
                    .starts_with(['=', '.', ']'])
            };
            if closer.is_none() && is_bare(c) && !piece.is_ascii() && is_key() {
                added.extend([text.len(), text.len() + 1 + piece.len()]);
                text.extend(["\"", piece, "\""]);
            } else {
                text.push_str(piece);
            }
        }
        Self { all, text, added }
    }

    /// The place in the user's text of these bytes of the quoted one.
    fn place(&self, span: Range<usize>) -> Place {
        let original = |at: usize| at - self.added.partition_point(|&quote| quote < at);
        self.all.part(original(span.start)..original(span.end))
    }
}

/// The tree of a problem file.
pub(crate) fn parse(name: &str, text: &str) -> Result<Value, Error> {
    let attempt = |text: String| {
        let all = Place::whole(name, text);
        let quoted = Quoted::new(&all);
        match DeTable::parse(&quoted.text) {
            Ok(root) => Ok(Value {
                data: table(root.get_ref(), &quoted),
                place: all.part(0..0),
            }),
            Err(error) => Err(syntax_error(&error, &quoted)),
        }
    };
    // A text that is valid as it stands is left alone: a dash may be part of a file's name.
    attempt(text.to_owned()).or_else(|_| attempt(plain_punctuation(text)))
}

fn syntax_error(error: &toml::de::Error, all: &Quoted<'_>) -> Error {
    let message = error.message();
    let remedy = if message.contains("duplicate") {
        "give each key and each section once"
    } else if message.contains("escape") {
        "write paths with `/`, or in single quotes"
    } else if message.contains("recursion") {
        "TOML may nest at most 80 deep, and a problem needs only 4"
    } else if all.text.contains('\0') {
        "a problem file is text; save it as UTF-8, or as UTF-16 with a byte-order mark"
    } else {
        "write `key = value`, with formulas and words in quotes (\"2*pi\") and decimals as in 0.5"
    };
    all.place(error.span().unwrap_or(0..0))
        .error(format!("not valid TOML: {message}"), remedy)
}

fn table(table: &DeTable<'_>, all: &Quoted<'_>) -> Data {
    let entry = |(key, value): (&Spanned<std::borrow::Cow<'_, str>>, _)| Entry {
        key: key.get_ref().to_string(),
        place: all.place(key.span()),
        value: convert(value, all),
    };
    let mut entries: Vec<Entry> = table.iter().map(entry).collect();
    entries.sort_by_key(|entry| entry.place.span.start);
    Data::Table(entries)
}

fn convert(value: &Spanned<DeValue<'_>>, all: &Quoted<'_>) -> Value {
    let data = match value.get_ref() {
        DeValue::String(text) => Data::Text(text.to_string()),
        DeValue::Float(number) => Data::Text(number.as_str().to_owned()),
        DeValue::Integer(number) if number.radix() == 10 => Data::Text(number.as_str().to_owned()),
        DeValue::Integer(number) => u128::from_str_radix(number.as_str(), number.radix())
            .map_or(Data::Other, |number| Data::Text(number.to_string())),
        DeValue::Array(items) => Data::Array(items.iter().map(|item| convert(item, all)).collect()),
        DeValue::Table(entries) => table(entries, all),
        DeValue::Boolean(truth) => Data::Text(truth.to_string()),
        DeValue::Datetime(_) => Data::Other,
    };
    Value {
        data,
        place: all.place(value.span()),
    }
}

/// Applies `section.key=value` to the tree. A value that is not TOML is taken as a string, and
/// `samples` take the place of any value.
pub(crate) fn assign(
    root: &mut Value,
    source: &str,
    assignment: &str,
    samples: Option<Arc<Samples>>,
) -> Result<(), Error> {
    let all = Place::whole(source, plain_punctuation(assignment.trim()));
    let malformed = || all.error("this is not an assignment", "write, say, `time.step=0.01`");
    let (path, text) = all.text().split_once('=').ok_or_else(malformed)?;
    let place = all.part(all.span.end - text.trim_start().len()..all.span.end);
    let quoted = Quoted::new(&place);
    let mut value = match DeValue::parse(&quoted.text).map(|value| convert(&value, &quoted)) {
        Ok(value) if samples.is_none() && !matches!(value.data, Data::Other) => value,
        _ => Value {
            data: samples.map_or_else(
                || Data::Text(place.text().to_owned()),
                |samples| Data::Samples(samples, None),
            ),
            place: place.clone(),
        },
    };
    if path.split('.').count() > 4 {
        return Err(malformed());
    }
    let (mut target, mut start) = (root, 0);
    for written in path.split('.') {
        let place = all.part(start..start + written.len());
        start += written.len() + 1;
        let key = written.trim().trim_matches('"');
        if !matches!(target.data, Data::Table(_)) {
            *target = Value {
                data: Data::Table(Vec::new()),
                place: all.clone(),
            };
        }
        let Data::Table(entries) = &mut target.data else {
            return Err(malformed());
        };
        // One way of choosing steps replaces the other.
        match path.trim() {
            "time.step" if key == "step" => entries.retain(|entry| entry.key != "tolerance"),
            "time.tolerance" if key == "tolerance" => entries.retain(|entry| entry.key != "step"),
            _ => {}
        }
        let index = entries
            .iter()
            .position(|entry| entry.key == key)
            .or_else(|| {
                entries
                    .iter()
                    .position(|entry| is_same_name(&entry.key, key))
            })
            .unwrap_or_else(|| {
                let value = Value {
                    data: Data::Other,
                    place: place.clone(),
                };
                entries.push(Entry {
                    key: key.to_owned(),
                    place,
                    value,
                });
                entries.len() - 1
            });
        target = &mut entries[index].value;
    }
    if let Data::Samples(_, replaced) = &mut value.data {
        *replaced = match &target.data {
            Data::Samples(_, earlier) => earlier.clone(),
            _ => target.formula().ok(),
        };
    }
    *target = value;
    Ok(())
}

impl<T> Given<T> {
    /// A fault in this value.
    pub fn error(&self, message: impl Into<String>, remedy: impl Into<String>) -> Error {
        self.origin.place.error(message, remedy)
    }
}

impl Value {
    pub(crate) fn gives<T>(&self, value: T) -> Given<T> {
        Given {
            value,
            origin: self.clone(),
        }
    }

    /// The error that `what`, which this key gives, has a `fault`.
    pub(crate) fn unusable(&self, what: &str, fault: Fault) -> Error {
        self.place
            .error(format!("cannot use {what}: {}", fault.cause), fault.remedy)
    }

    /// The items of a list, or this one value.
    pub(crate) fn items(&self) -> &[Self] {
        match &self.data {
            Data::Array(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    pub(crate) fn truth(&self) -> Result<bool, Error> {
        self.choice("answer", &[("true", true), ("false", false)])
    }

    pub(crate) fn entries(&self) -> Result<&[Entry], Error> {
        match &self.data {
            Data::Table(entries) => Ok(entries),
            _ => Err(self.place.error(
                "a table of keys is needed here",
                "write a `[section]` or `{ key = value, … }`; `pseudosym example fisher` shows how",
            )),
        }
    }

    /// The values of `keys` in this table, which may have no others.
    pub(crate) fn keys<const N: usize>(
        &self,
        keys: [&str; N],
    ) -> Result<[Option<&Self>; N], Error> {
        let entries = self.entries()?;
        if let Some(stray) = entries
            .iter()
            .find(|entry| !keys.contains(&entry.key.as_str()))
        {
            if stray.key == "hamiltonian" {
                return Err(stray.place.error(
                    "`hamiltonian` belongs to no section",
                    "move it above the first section",
                ));
            }
            let message = format!("unknown key `{}`", stray.key);
            return Err(stray
                .place
                .error(message, suggest(usual_key(&stray.key), &keys)));
        }
        Ok(keys.map(|key| {
            entries
                .iter()
                .find(|entry| entry.key == key)
                .map(|entry| &entry.value)
        }))
    }

    /// The error for a key that this table lacks.
    pub(crate) fn lacks(&self, key: &str, example: &str) -> Error {
        self.place.error(
            format!("`{key}` is missing"),
            format!("add, say, `{example}`"),
        )
    }

    /// The text of a string or a number.
    pub fn text(&self) -> Result<&str, Error> {
        match &self.data {
            Data::Text(text) => Ok(text),
            _ => Err(self.place.error(
                "a number or a string is needed here",
                "write a number, or a formula or word in quotes",
            )),
        }
    }

    /// The text of a name such as a method's, in which case and the kind of dash do not matter.
    pub(crate) fn word(&self) -> Result<String, Error> {
        Ok(plain_punctuation(self.text()?).trim().to_lowercase())
    }

    pub(crate) fn choice<T: Copy>(&self, what: &str, choices: &[(&str, T)]) -> Result<T, Error> {
        let word = self.word()?;
        let chosen = choices
            .iter()
            .find(|choice| choice.0 == word)
            .map(|choice| choice.1);
        chosen.ok_or_else(|| {
            let names: Vec<_> = choices.iter().map(|choice| choice.0).collect();
            self.place
                .error(format!("unknown {what} `{word}`"), suggest(&word, &names))
        })
    }

    pub(crate) fn formula(&self) -> Result<Formula, Error> {
        self.parsed()
    }

    pub(crate) fn parsed<T: FromStr<Err = pseudosym_language::Error>>(&self) -> Result<T, Error> {
        self.text()?.parse().map_err(|error| self.locate(&error))
    }

    /// Places a fault of the formula that this value holds.
    pub(crate) fn locate(&self, error: &pseudosym_language::Error) -> Error {
        let place = self
            .place
            .within(self.text().unwrap_or_default(), error.span());
        place.error(error.message(), error.remedy())
    }
}

/// Our key for one that other solvers use.
fn usual_key(key: &str) -> &str {
    match key {
        "dt" | "tau" | "h" => "step",
        "tol" | "rtol" => "tolerance",
        "atol" => "absolute_tolerance",
        "t0" | "t_start" => "start",
        "T" | "t_end" | "tmax" | "stop" => "end",
        "n" | "N" | "size" => "points",
        "bc" => "boundary",
        "boundary" | "boundaries" | "conditions" | "bcs" => "walls",
        "rhs" => "equation",
        "H" | "energy" => "hamiltonian",
        "velocity" | "initial_velocity" => "initial_rate",
        "when" | "condition" => "zero",
        "terminal" => "stop",
        "grid" => "domain",
        "diagnostics" | "observables" => "monitors",
        "animation" | "animate" | "video" => "movie",
        other => other,
    }
}
