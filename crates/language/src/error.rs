//! What can be wrong with a formula, and where.

use std::ops::Range;

use pseudosym_expr::Expr;
use pseudosym_expr::graph::{Kind, Span, Tape};
use pseudosym_num::{ComplexFloat, Real};

/// A fault in a formula, with its place and a remedy.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}; {remedy}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
    remedy: String,
    span: Span,
    field: Option<Box<str>>,
    definition: Option<Box<str>>,
}

/// The class of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The text is not a formula.
    Syntax,
    /// The formula is too long, too deep or of too high an order.
    Limit,
    /// A name is unknown, taken, or has no meaning in this place.
    Name,
    /// A value is not finite, or is outside the domain of a function.
    Value,
    /// A term cannot be evaluated on this grid.
    Unsplittable,
    /// A term has no analytic continuation to complex time.
    NotAnalytic,
    /// The finest modes of the linear part grow fastest, so no method can solve it.
    IllPosed,
    /// The equations do not fit the grid or the initial data.
    System,
    /// A condition at a wall is missing, surplus or singular, or does not suit the method.
    Walls,
}

impl Error {
    /// A fault at these bytes of a formula.
    ///
    /// **Unstable.**
    pub fn new(
        kind: ErrorKind,
        span: &Span,
        message: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Self {
        Self {
            kind,
            message: message.into(),
            remedy: remedy.into(),
            span: span.clone(),
            field: None,
            definition: None,
        }
    }

    /// A fault at the place from which a node was read.
    ///
    /// **Unstable.**
    pub fn at<R>(
        kind: ErrorKind,
        expr: &Expr<R>,
        message: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Self {
        Self::new(kind, &expr.span, message, remedy).in_definition(expr.definition.as_deref())
    }

    /// Places the fault within the definition of this `name`, unless it lies in one already.
    ///
    /// **Unstable.**
    #[must_use]
    pub fn in_definition(mut self, name: Option<&str>) -> Self {
        self.definition = self.definition.or(name.map(Into::into));
        self
    }

    /// Places the fault within the equation of the field of this `name`.
    ///
    /// **Unstable.**
    #[must_use]
    pub fn in_field(mut self, name: &str) -> Self {
        self.field = Some(name.into());
        self
    }

    /// The class of the fault.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The cause of the fault, without its place or remedy.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// What to write instead.
    pub fn remedy(&self) -> &str {
        &self.remedy
    }

    /// The bytes of the formula that are at fault. Empty if no part of it is.
    pub fn span(&self) -> Range<usize> {
        self.span.clone()
    }

    /// The definition in whose formula the [span](Self::span) lies, if it lies in one. For a
    /// condition at a wall it is that condition's key, as in a problem file.
    pub fn definition(&self) -> Option<&str> {
        self.definition.as_deref()
    }

    /// The field whose equation is at fault, where several were given.
    pub fn field(&self) -> Option<&str> {
        self.field.as_deref()
    }
}

/// The fault of a node that takes real numbers alone, and gets a complex one.
pub fn needs_reals<R: Real>(expr: &Expr<R>) -> Error {
    let name = expr.parts().map_or("", |parts| parts.0.name());
    let message = format!("`{name}` needs real numbers, but gets a complex one");
    Error::at(
        ErrorKind::Value,
        expr,
        message,
        "take `re(…)` or `abs(…)` first",
    )
}

/// Refuses an expression with a constant that is not finite.
pub fn require_finite_constants<R: Real>(expr: &Expr<R>) -> Result<(), Error> {
    let is_faulty = |expr: &Expr<R>| expr.value().is_some_and(|value| !value.is_finite());
    Tape::new(expr).find(is_faulty).map_or(Ok(()), |faulty| {
        let remedy = "look for an overflow, a division by zero or the logarithm of zero";
        Err(Error::at(
            ErrorKind::Value,
            faulty,
            "this value is not finite",
            remedy,
        ))
    })
}

/// Refuses an expression with a wavenumber outside the symbol of a multiplier.
pub fn require_no_wavenumber<R: Real>(expr: &Expr<R>) -> Result<(), Error> {
    if !expr.uses.wavenumber {
        return Ok(());
    }
    let tape = Tape::new(expr);
    tape.find(|expr| matches!(expr.kind, Kind::Wavenumber(_)))
        .map_or(Ok(()), |expr| {
            let message = "a wavenumber has a meaning only in the symbol of a multiplier";
            Err(Error::at(
                ErrorKind::Name,
                expr,
                message,
                "write, say, `multiplier(abs(kx), u)`, or define a parameter of this name",
            ))
        })
}
