//! Text to tokens.

use pseudosym_expr::graph::Span;

use crate::error::{Error, ErrorKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token<'a> {
    Number(&'a str),
    Name(&'a str),
    /// An operator or bracket, in its plain spelling.
    Symbol(&'static str),
}

impl<'a> Token<'a> {
    pub(crate) fn text(self) -> &'a str {
        match self {
            Self::Number(text) | Self::Name(text) | Self::Symbol(text) => text,
        }
    }
}

/// Each spelling with the plain one that it stands for; a longer spelling before its prefix.
#[rustfmt::skip]
const SYMBOLS: &[(&str, &str)] = &[
    ("**", "^"), ("<=", "<="), (">=", ">="), ("==", "=="), ("!=", "!="),
    ("+", "+"), ("-", "-"), ("*", "*"), ("/", "/"), ("^", "^"),
    ("(", "("), (")", ")"), (",", ","), ("<", "<"), (">", ">"),
    ("×", "*"), ("·", "*"), ("⋅", "*"), ("∗", "*"), ("÷", "/"),
    ("≤", "<="), ("≥", ">="), ("≠", "!="),
];

/// What word processors and PDFs put for a minus sign.
const MINUS_SIGNS: [char; 5] = ['−', '–', '—', '‐', '‑'];

const SUPERSCRIPTS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];

/// Splits `text` into tokens. Numbers keep their spelling; see [`plain_number`].
pub(crate) fn tokens(text: &str) -> Result<Vec<(Token<'_>, Span)>, Error> {
    let mut tokens = Vec::new();
    let mut start = 0;
    while let Some(first) = text[start..].chars().next() {
        let rest = &text[start..];
        if first.is_whitespace() || matches!(first, '\u{200b}' | '\u{feff}') {
            start += first.len_utf8();
            continue;
        }
        let (token, length) = if let Some(length) = number_length(rest) {
            (Token::Number(&rest[..length]), length)
        } else if starts_name(first) {
            let length = rest.find(|c| !continues_name(c)).unwrap_or(rest.len());
            (Token::Name(&rest[..length]), length)
        } else if MINUS_SIGNS.contains(&first) {
            (Token::Symbol("-"), first.len_utf8())
        } else if let Some((spelling, plain)) = SYMBOLS.iter().find(|s| rest.starts_with(s.0)) {
            (Token::Symbol(plain), spelling.len())
        } else {
            return Err(stray(first, start));
        };
        tokens.push((token, start..start + length));
        start += length;
    }
    Ok(tokens)
}

/// The spelling of a number with an ASCII sign in its exponent.
pub(crate) fn plain_number(text: &str) -> String {
    text.replace(MINUS_SIGNS, "-")
}

pub(crate) fn is_name(text: &str) -> bool {
    text.starts_with(starts_name) && text.chars().all(continues_name)
}

/// The letter for a sign that looks the same: micro, ohm, kelvin or ångström.
fn letter(sign: char) -> char {
    match sign {
        '\u{b5}' => '\u{3bc}',
        '\u{2126}' => '\u{3a9}',
        '\u{212a}' => 'K',
        '\u{212b}' => '\u{c5}',
        other => other,
    }
}

/// A name with letters in place of the signs for micro, ohm, kelvin and ångström.
pub fn canonical_name(name: &str) -> String {
    name.chars().map(letter).collect()
}

/// Whether two names have the same [`canonical_name`].
pub fn is_same_name(a: &str, b: &str) -> bool {
    a.chars().map(letter).eq(b.chars().map(letter))
}

fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

fn continues_name(c: char) -> bool {
    starts_name(c) || c.is_ascii_digit()
}

fn number_length(text: &str) -> Option<usize> {
    fn skip_digits(text: &str) -> &str {
        text.trim_start_matches(|c: char| c.is_ascii_digit())
    }
    let mut rest = skip_digits(text);
    if let Some(fraction) = rest.strip_prefix('.') {
        rest = skip_digits(fraction);
    }
    if matches!(&text[..text.len() - rest.len()], "" | ".") {
        return None;
    }
    if let Some(exponent) = rest.strip_prefix(['e', 'E']) {
        let is_sign = |c| c == '+' || c == '-' || MINUS_SIGNS.contains(&c);
        let digits = exponent.strip_prefix(is_sign).unwrap_or(exponent);
        if digits.starts_with(|c: char| c.is_ascii_digit()) {
            rest = skip_digits(digits);
        }
    }
    Some(text.len() - rest.len())
}

fn stray(character: char, at: usize) -> Error {
    let remedy = match character {
        '[' | ']' | '{' | '}' => "group with round brackets",
        '|' => "write `abs(u)` for |u|, and `abs2(u)` for its square",
        '&' => "multiply conditions to require both: `(x > 0)*(x < 1)`",
        '=' => "only an equation has an `=`, and then just one; to compare, write `==`",
        '%' => "write `mod(a, b)`",
        '\'' | '∂' => "write derivatives as `dt(u)`, `dx(u)` or `dx(dx(u))`",
        '∇' | '∆' => "write the Laplacian as `lap(u)`",
        '√' => "write `sqrt(…)`",
        '.' => "write `*`, `/`, `^` and function names without a dot or prefix",
        '\u{fffd}' => "save the file as UTF-8",
        c if SUPERSCRIPTS.contains(&c) => "write powers with `^`, as in `u^2`",
        _ => "a formula holds numbers, names, + - * / ^, comparisons and round brackets",
    };
    Error::new(
        ErrorKind::Syntax,
        &(at..at + character.len_utf8()),
        format!("unexpected character {character:?}"),
        remedy,
    )
}
