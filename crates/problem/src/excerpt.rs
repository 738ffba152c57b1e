//! A message that points into the text of a problem.

use std::fmt;

/// A fault at a place in a problem. It displays as the cause, the line with a pointer under the
/// fault, and a remedy.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FileFault {
    pub(crate) message: String,
    pub(crate) remedy: String,
    pub(crate) source: String,
    pub(crate) line: usize,
    pub(crate) column: usize,
    pub(crate) excerpt: String,
    pub(crate) pointer: String,
}

impl FileFault {
    /// The cause of the fault, without its place or remedy.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// What to write instead.
    pub fn remedy(&self) -> &str {
        &self.remedy
    }

    /// The line of the fault, from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// The character in that line at which the fault starts, from 1.
    pub fn column(&self) -> usize {
        self.column
    }
}

impl fmt::Display for FileFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let margin = " ".repeat(self.line.to_string().len());
        writeln!(f, "{}", self.message)?;
        writeln!(
            f,
            "{margin}--> {}:{}:{}",
            self.source, self.line, self.column
        )?;
        writeln!(f, "{} | {}", self.line, self.excerpt)?;
        writeln!(f, "{margin} | {}", self.pointer)?;
        write!(f, "help: {}", self.remedy)
    }
}
