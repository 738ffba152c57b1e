//! A formula whose syntax has been checked.

use std::collections::BTreeSet;
use std::fmt;
use std::str::FromStr;

use pseudosym_expr::graph::Span;

use crate::error::{Error, ErrorKind};
use crate::text::lexer;
use crate::text::parser::{self, Word};

/// A formula whose syntax has been checked. Its names get their meaning from a
/// [`Scope`](crate::Scope), and its decimals are rounded only then.
///
/// From loosest to tightest the operators are: comparisons; `+ -`; `* /`; a sign; `^` or `**`.
/// So `-x^2` is −(x²), `2^-1` is ½ and `2^3^2` is 2⁹.
///
/// A formula has at most 200 000 characters, and its operations nest at most 256 deep. A product of n
/// factors without brackets counts as n deep, and a sum of n terms as up to 64 + n/64.
///
/// It displays without spaces and with each operator in its plain spelling.
///
/// ```
/// use pseudosym_language::Formula;
///
/// let formula: Formula = "a × x ** 2 − 1".parse()?;
/// assert_eq!(formula.to_string(), "a*x^2-1");
/// assert_eq!(formula.names(), ["a", "x"]);
/// assert_eq!("2 x".parse::<Formula>().unwrap_err().span(), 2..3);
/// # Ok::<(), pseudosym_language::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Formula {
    plain: String,
    pub(crate) postfix: Vec<(Word, Span)>,
}

const MAX_CHARACTERS: usize = 200_000;

impl Formula {
    /// The variables and parameters that the formula mentions, sorted, each once.
    pub fn names(&self) -> Vec<&str> {
        self.mentions(|word| {
            if let Word::Name(name) = word {
                Some(name)
            } else {
                None
            }
        })
    }

    /// The functions that the formula calls, as they are spelt, sorted, each once.
    ///
    /// **Unstable.**
    pub fn functions(&self) -> Vec<&str> {
        self.mentions(|word| match word {
            Word::Apply(name, _) if lexer::is_name(name) => Some(name),
            _ => None,
        })
    }

    /// The bytes of the formula's text, without the spaces around it.
    pub(crate) fn span(&self) -> Span {
        self.postfix.last().map_or(0..0, |whole| whole.1.clone())
    }

    fn mentions(&self, pick: fn(&Word) -> Option<&str>) -> Vec<&str> {
        let names: BTreeSet<_> = self
            .postfix
            .iter()
            .filter_map(|(word, _)| pick(word))
            .collect();
        names.into_iter().collect()
    }
}

impl FromStr for Formula {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        if let Some((at, _)) = text.char_indices().nth(MAX_CHARACTERS) {
            return Err(Error::new(
                ErrorKind::Limit,
                &(at..text.len()),
                format!("the formula is longer than the limit of {MAX_CHARACTERS} characters"),
                "name its constants as parameters, or read initial data from a file",
            ));
        }
        let tokens = lexer::tokens(text)?;
        Ok(Self {
            postfix: parser::parse(&tokens)?,
            plain: tokens
                .iter()
                .map(|(token, _)| lexer::plain_number(token.text()))
                .collect(),
        })
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.plain)
    }
}
