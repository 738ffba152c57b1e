//! The text of a condition at a wall.

use std::fmt;
use std::str::FromStr;

use pseudosym_expr::graph::{AXES, Span};

use crate::error::{Error, ErrorKind};
use crate::text::formula::Formula;

/// A condition at a wall, as an equation whose syntax has been checked. See
/// [`Scope::define_walls`](crate::Scope::define_walls).
///
/// ```
/// let robin: pseudosym_language::Condition = "dx(u) + 2*u = cos(t)".parse()?;
/// assert_eq!(robin.to_string(), "dx(u)+2*u=cos(t)");
/// # Ok::<(), pseudosym_language::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Condition {
    pub(crate) sides: [Formula; 2],
}

impl Condition {
    /// The key of the conditions of a field or a definition along an axis, such as `u.walls.x`, or
    /// of that at one `end`, such as `u.walls.x[1]`. [`Error::definition`] gives it for a fault
    /// there.
    ///
    /// **Unstable.**
    pub fn key(owner: &str, axis: usize, end: Option<usize>) -> String {
        let end = end.map(|end| format!("[{end}]")).unwrap_or_default();
        format!("{owner}.walls.{}{end}", AXES.get(axis).unwrap_or(&"?"))
    }

    /// The [key](Self::key) of each of `count` conditions at one end, such as `u.walls.x[1][0]` in a list.
    ///
    /// **Unstable.**
    pub fn keys(
        owner: &str,
        axis: usize,
        end: usize,
        count: usize,
    ) -> impl Iterator<Item = String> + use<> {
        let key = Self::key(owner, axis, Some(end));
        (0..count).map(move |index| {
            if count == 1 {
                key.clone()
            } else {
                format!("{key}[{index}]")
            }
        })
    }

    /// A fault in the conditions of `owner` along an axis, or in that at one `end`.
    ///
    /// **Unstable.**
    pub fn fault(
        owner: &str,
        axis: usize,
        end: Option<usize>,
        message: String,
        remedy: String,
    ) -> Error {
        Error::new(ErrorKind::Walls, &(0..0), message, remedy)
            .in_definition(Some(&Self::key(owner, axis, end)))
    }

    /// An example of a pair of conditions for `owner`, as a problem file has them, for a remedy.
    ///
    /// **Unstable.**
    pub fn example(owner: &str, axis: usize) -> String {
        let axis = AXES.get(axis).unwrap_or(&"x");
        format!("`walls.{axis} = [\"{owner} = 1\", \"d{axis}({owner}) + 2*{owner} = 0\"]`")
    }

    /// The variables and parameters that the condition mentions.
    ///
    /// **Unstable.**
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.sides.iter().flat_map(Formula::names)
    }
}

/// The first `=` that is no part of a comparison.
fn lone_sign(text: &str) -> Option<Span> {
    let is_alone = |&at: &usize| {
        !text[..at].ends_with(['<', '>', '!', '=']) && !text[at + 1..].starts_with('=')
    };
    let signs = text.match_indices('=').map(|found| found.0);
    { signs }.find(is_alone).map(|at| at..at + 1)
}

/// Whether a text has an `=` with something on both sides.
pub(crate) fn has_two_sides(text: &str) -> bool {
    lone_sign(text).is_some_and(|sign| {
        !text[..sign.start].trim().is_empty() && !text[sign.end..].trim().is_empty()
    })
}

impl FromStr for Condition {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let sign = lone_sign(text).or_else(|| text.find("==").map(|at| at..at + 2));
        let Some(sign) = sign.filter(|sign| {
            [&text[..sign.start], &text[sign.end..]]
                .iter()
                .all(|side| !side.trim().is_empty())
        }) else {
            let remedy = "write, say, `u = 1`, `dx(u) = 0` or `dx(u) + 2*u = cos(t)`";
            return Err(Error::new(
                ErrorKind::Syntax,
                &(0..text.len()),
                "a condition is an equation with two sides",
                remedy,
            ));
        };
        // Blanks keep each byte of the right side in its place.
        let right = " ".repeat(sign.end) + &text[sign.end..];
        Ok(Self {
            sides: [text[..sign.start].parse()?, right.parse()?],
        })
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.sides[0], self.sides[1])
    }
}
