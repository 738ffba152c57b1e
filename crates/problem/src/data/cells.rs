//! The lines of a text, divided into cells.

use std::ops::Range;

use csv::{ReaderBuilder, StringRecord};

use super::notation::is_number;

/// As a delimiter, it stands for any run of spaces and tabs.
pub(super) const BLANK: u8 = b' ';

/// The data of a line, and the text of a line that is all comment. A spreadsheet's `#N/A` after a
/// delimiter is data.
fn split_comment(line: &str) -> (&str, Option<&str>) {
    let start = line.trim_start_matches([' ', '"']);
    match start.strip_prefix(['#', '%']) {
        Some(comment) => ("", Some(comment)),
        None => {
            let is_unquoted = |&at: &usize| line[..at].matches('"').count().is_multiple_of(2);
            let end = line.find(" #").filter(is_unquoted);
            (&line[..end.unwrap_or(line.len())], None)
        }
    }
}

/// The delimiter of a text, by its last line with a digit.
pub(super) enum Delimiter {
    Plain(u8),
    /// Tabs divide the cells, or only align them.
    Tab,
    /// The line is like `1,5`: two cells, or one number.
    CommaOrNone,
}

impl Delimiter {
    pub(super) fn of(text: &str) -> Self {
        let mut lines = text.lines().rev().map(|line| split_comment(line).0);
        let last = lines.find(|line| line.contains(|c: char| c.is_ascii_digit()));
        // What is in quotes becomes one letter.
        let unquoted = Vec::from_iter(last.unwrap_or_default().split('"').step_by(2)).join("q");
        let words = Vec::from_iter(unquoted.split_whitespace());
        let has_numbers = |cell: &str| cell.split(' ').filter(|word| is_number(word)).count() > 1;
        match () {
            () if unquoted.contains(';') => Self::Plain(b';'),
            () if unquoted.contains('|') => Self::Plain(b'|'),
            () if unquoted.contains('\t')
                && !unquoted.contains(",\t")
                && !unquoted.split('\t').any(has_numbers) =>
            {
                Self::Tab
            }
            () if words.iter().any(|w| w.contains(',') && !is_number(w)) => Self::Plain(b','),
            () if words.len() == 1 && unquoted.contains(',') => Self::CommaOrNone,
            () => Self::Plain(BLANK),
        }
    }
}

/// The lines that are not empty.
pub(super) struct Lines {
    /// The cells of all lines, one after another, without quotes or padding.
    cells: StringRecord,
    /// The number of each line, from 1, and the place of its cells.
    lines: Vec<(usize, Range<usize>)>,
}

impl Lines {
    /// Splits a `text` into lines of cells, and leaves out the comments.
    pub(super) fn split(text: &str, delimiter: u8) -> Self {
        // The space keeps an empty line in the reader's count.
        let lines = text.lines().flat_map(|line| [split_comment(line).0, " \n"]);
        let mut data = String::from_iter(lines);
        if delimiter == BLANK {
            data = data.replace('\t', " ");
        }
        let mut reader = (ReaderBuilder::new().delimiter(delimiter))
            .has_headers(false)
            .flexible(true)
            .from_reader(data.as_bytes());
        let (mut cells, mut lines, mut record) =
            (StringRecord::new(), Vec::new(), StringRecord::new());
        while reader.read_record(&mut record).expect("it reads a string") {
            let start = cells.len();
            let bare = record
                .iter()
                .map(|cell| cell.trim().trim_matches('"').trim());
            if bare.clone().any(|cell| !cell.is_empty()) {
                cells.extend(bare.filter(|cell| delimiter != BLANK || !cell.is_empty()));
                let line = record.position().map_or(0, |at| at.line() as usize);
                lines.push((line, start..cells.len()));
            }
        }
        Self { cells, lines }
    }

    pub(super) fn len(&self) -> usize {
        self.lines.len()
    }

    /// The number in the text of the line at this index.
    pub(super) fn number(&self, index: usize) -> usize {
        self.lines[index].0
    }

    pub(super) fn cells(&self, index: usize) -> Vec<&str> {
        let place = self.lines[index].1.clone();
        place.map(|at| &self.cells[at]).collect()
    }
}

/// The text of each comment that fills a line, before the line of this number.
pub(super) fn comments(text: &str, before: usize) -> impl Iterator<Item = &str> {
    let lines = text.lines().take(before.saturating_sub(1));
    lines.filter_map(|line| split_comment(line).1)
}
