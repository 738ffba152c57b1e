//! The text of a problem, and messages that point into it.

use std::ops::Range;
use std::sync::Arc;

use pseudosym_core::spelling::nearest;

use crate::Error;
use crate::excerpt::FileFault;

/// Text from a file in UTF-8, or in UTF-16 with a byte-order mark, with any kind of line ending.
///
/// Bytes of a legacy code page become U+FFFD, which is harmless in a comment and an error
/// anywhere else.
pub(crate) fn decode(bytes: &[u8]) -> String {
    let (text, ..) = encoding_rs::UTF_8.decode(bytes);
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// Undoes what a word processor does to signs, quotes and spaces.
pub(crate) fn plain_punctuation(text: &str) -> String {
    let plain = |character| match character {
        '−' | '–' | '—' | '‐' | '‑' => Some('-'),
        '“' | '”' | '„' => Some('"'),
        '‘' | '’' => Some('\''),
        '\u{a0}' | '\u{2009}' | '\u{202f}' | '\u{3000}' => Some(' '),
        '\u{1a}' | '\u{200b}' | '\u{feff}' => None,
        other => Some(other),
    };
    text.chars().filter_map(plain).collect()
}

/// A problem file, or one override.
#[derive(Debug)]
pub(crate) struct Text {
    pub(crate) name: String,
    pub(crate) text: String,
}

/// The name of the source of an override.
pub(crate) const OVERRIDE: &str = "--set";

/// Some bytes of a source.
#[derive(Clone, Debug)]
pub struct Place {
    pub(crate) source: Arc<Text>,
    pub(crate) span: Range<usize>,
}

impl Place {
    pub(crate) fn whole(name: &str, text: String) -> Self {
        Self {
            span: 0..text.len(),
            source: Arc::new(Text {
                name: name.to_owned(),
                text,
            }),
        }
    }

    pub(crate) fn text(&self) -> &str {
        self.source.text.get(self.span.clone()).unwrap_or_default()
    }

    /// The bytes `span` of this place.
    pub(crate) fn part(&self, span: Range<usize>) -> Self {
        let start = self.span.start;
        Self {
            source: Arc::clone(&self.source),
            span: start + span.start..start + span.end,
        }
    }

    /// The bytes `span` of the string `value` that is written here, perhaps with quotes, escapes
    /// and continued lines.
    pub(crate) fn within(&self, value: &str, span: Range<usize>) -> Self {
        let mut written = self.text().char_indices();
        let mut found: Option<Range<usize>> = None;
        for (at, wanted) in value.char_indices().take_while(|&(at, _)| at < span.end) {
            if wanted.is_whitespace() {
                continue;
            }
            let Some((start, _)) = written.find(|&(_, character)| character == wanted) else {
                return self.clone();
            };
            if at >= span.start {
                found.get_or_insert(start..start).end = start + wanted.len_utf8();
            }
        }
        found.map_or_else(|| self.clone(), |span| self.part(span))
    }

    /// The error for a fault at this place.
    pub fn error(&self, message: impl Into<String>, remedy: impl Into<String>) -> Error {
        /// How many characters of a long line are shown on each side of the fault's start.
        const CONTEXT: usize = 70;
        let text = &self.source.text;
        let (before, after) = text.split_at(text.floor_char_boundary(self.span.start));
        let head = before.rsplit('\n').next().unwrap_or_default();
        let tail = after.split('\n').next().unwrap_or_default();
        let column = head.chars().count();
        let hidden = column.saturating_sub(CONTEXT);
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        let shown = head
            .chars()
            .skip(hidden)
            .chain(tail.chars().take(2 * CONTEXT));
        let marked = tail
            .char_indices()
            .take_while(|&(at, _)| at < self.span.len());
        Error::Fault(Box::new(FileFault {
            message: message.into(),
            remedy: remedy.into(),
            source: self.source.name.clone(),
            line: before.matches('\n').count() + 1,
            column: column + 1,
            excerpt: shown.map(printable).collect(),
            pointer: " ".repeat(column - hidden)
                + &"^".repeat(marked.count().clamp(1, 2 * CONTEXT)),
        }))
    }
}

/// A remedy for a word that is not among `known`: the nearest if one is near, and all of them.
pub fn suggest(word: &str, known: &[&str]) -> String {
    let choices = known.join(", ");
    match nearest(word, known.iter().copied()) {
        Some(nearest) => format!("did you mean `{nearest}`? The choices are: {choices}"),
        None => format!("the choices are: {choices}"),
    }
}
