//! Pointwise expressions, as a user writes them.

use std::sync::Arc;

use pseudosym_num::simd::Function;
use pseudosym_num::{Complex, Real};

/// The deepest nesting of an expression, which keeps recursion within a thread's stack.
pub(super) const MAX_DEPTH: usize = 1000;

/// A function of the fields, the position and the time at one grid point.
///
/// Expressions combine with `+ - * /`, by value or by reference, and with real or complex
/// numbers. A real number that is not an `f64` goes on the right: `&u * R::ratio(1, 10)`.
/// A clone is cheap. Roots and logarithms take their principal branch.
///
/// ```
/// use pseudosym_splitting::reaction::Expr;
///
/// let (u, v) = (Expr::<f64>::field(0), Expr::field(1));
/// let gray_scott = 0.04 * (1.0 - &u) - u * v.powi(2);
/// ```
#[derive(Clone, Debug)]
pub struct Expr<R> {
    pub(super) term: Arc<Term<R>>,
    depth: usize,
}

#[derive(Debug)]
pub(super) enum Term<R> {
    Constant(Complex<R>),
    Field(usize),
    Time,
    Table(Arc<[Complex<R>]>),
    Sum(Expr<R>, Expr<R>),
    Product(Expr<R>, Expr<R>),
    Unary(Unary, Expr<R>),
    /// Stands for an expression past [`MAX_DEPTH`], which could not even be dropped safely.
    TooDeep,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Unary {
    Conj,
    Abs2,
    Re,
    Power(i32),
    Function(Function),
}

macro_rules! functions {
    ($($name:ident $function:ident $doc:literal;)*) => {$(
        #[doc = $doc]
        #[must_use]
        pub fn $name(&self) -> Self {
            self.unary(Unary::Function(Function::$function))
        }
    )*};
}

impl<R: Real> Expr<R> {
    fn new(term: Term<R>) -> Self {
        let depth = match &term {
            Term::Sum(a, b) | Term::Product(a, b) => 1 + a.depth.max(b.depth),
            Term::Unary(_, a) => 1 + a.depth,
            _ => 0,
        };
        Self {
            term: Arc::new(if depth > MAX_DEPTH {
                Term::TooDeep
            } else {
                term
            }),
            depth,
        }
    }

    /// A real or complex number.
    pub fn constant(value: impl Into<Complex<R>>) -> Self {
        Self::new(Term::Constant(value.into()))
    }

    /// The value of a field, counted from 0.
    pub fn field(index: usize) -> Self {
        Self::new(Term::Field(index))
    }

    /// The time.
    pub fn time() -> Self {
        Self::new(Term::Time)
    }

    /// A function of position, given by its value at every grid point in row-major order.
    pub fn table(values: impl IntoIterator<Item: Into<Complex<R>>>) -> Self {
        Self::new(Term::Table(values.into_iter().map(Into::into).collect()))
    }

    fn as_constant(&self) -> Option<Complex<R>> {
        match *self.term {
            Term::Constant(value) => Some(value),
            _ => None,
        }
    }

    fn unary(&self, unary: Unary) -> Self {
        let Some(z) = self.as_constant() else {
            return Self::new(Term::Unary(unary, self.clone()));
        };
        Self::constant(match unary {
            Unary::Conj => z.conj(),
            Unary::Abs2 => z.norm_sqr().into(),
            Unary::Re => z.re.into(),
            Unary::Power(power) => z.powi(power),
            Unary::Function(function) => function.at(z),
        })
    }

    fn plus(self, other: Self) -> Self {
        match (self.as_constant(), other.as_constant()) {
            (Some(a), Some(b)) => Self::constant(a + b),
            _ => Self::new(Term::Sum(self, other)),
        }
    }

    fn times(self, other: Self) -> Self {
        match (self.as_constant(), other.as_constant()) {
            (Some(a), Some(b)) => Self::constant(a * b),
            _ => Self::new(Term::Product(self, other)),
        }
    }

    fn minus(self, other: Self) -> Self {
        self.plus(-other)
    }

    fn over(self, other: Self) -> Self {
        self.times(other.powi(-1))
    }

    /// The complex conjugate.
    #[must_use]
    pub fn conj(&self) -> Self {
        self.unary(Unary::Conj)
    }

    /// The squared modulus.
    #[must_use]
    pub fn abs2(&self) -> Self {
        self.unary(Unary::Abs2)
    }

    /// The real part.
    #[must_use]
    pub fn re(&self) -> Self {
        self.unary(Unary::Re)
    }

    /// The imaginary part.
    #[must_use]
    pub fn im(&self) -> Self {
        (self * -Complex::<R>::i()).re()
    }

    /// An integer power.
    #[must_use]
    pub fn powi(&self, power: i32) -> Self {
        self.unary(Unary::Power(power))
    }

    /// Any power. Unless that is a constant integer, the base must stay off the negative real
    /// axis and zero.
    #[must_use]
    pub fn pow(&self, power: impl Into<Self>) -> Self {
        let power = power.into();
        let whole = power
            .as_constant()
            .filter(|p| p.im.is_zero() && p.re.fract().is_zero());
        match whole.and_then(|p| p.re.to_i32()) {
            Some(power) => self.powi(power),
            None => (self.ln() * power).exp(),
        }
    }

    functions! {
        exp Exp "The exponential.";
        ln Ln "The natural logarithm.";
        sqrt Sqrt "The square root.";
        sin Sin "The sine.";
        cos Cos "The cosine.";
        tan Tan "The tangent.";
        sinh Sinh "The hyperbolic sine.";
        cosh Cosh "The hyperbolic cosine.";
        tanh Tanh "The hyperbolic tangent.";
        atan Atan "The inverse tangent.";
    }
}

impl<R: Real> From<R> for Expr<R> {
    fn from(value: R) -> Self {
        Self::constant(value)
    }
}

impl<R: Real> From<Complex<R>> for Expr<R> {
    fn from(value: Complex<R>) -> Self {
        Self::constant(value)
    }
}

impl<R: Real> From<&Expr<R>> for Expr<R> {
    fn from(expr: &Self) -> Self {
        expr.clone()
    }
}

crate::arithmetic!(Expr: Add add plus, Sub sub minus, Mul mul times, Div div over);
