//! The ways to build an expression in Rust.

use pseudosym_num::{Complex, Real};

use crate::arithmetic::arithmetic;
use crate::node::{Expr, Kind, Node};
use crate::operation::Operation;
use crate::table::Table;

macro_rules! functions {
    ($($name:ident $function:ident $doc:literal;)*) => {$(
        #[doc = $doc]
        #[must_use]
        pub fn $name(&self) -> Self {
            Node::apply(Operation::$function, [self.clone()])
        }
    )*};
}

impl<R: Real> Expr<R> {
    /// A real or complex number.
    pub fn constant(value: impl Into<Complex<R>>) -> Self {
        Node::leaf(Kind::Constant(value.into()))
    }

    /// The value of a field, counted from 0.
    pub fn field(index: usize) -> Self {
        Node::leaf(Kind::Field(index))
    }

    /// The time.
    pub fn time() -> Self {
        Node::leaf(Kind::Time)
    }

    /// A function of position, given by its value at every grid point in row-major order.
    pub fn table(values: impl IntoIterator<Item: Into<Complex<R>>>) -> Self {
        let values = values.into_iter().map(Into::into).collect();
        Node::leaf(Kind::Table(Table::new(values)))
    }

    /// An integer power.
    #[must_use]
    pub fn powi(&self, power: i32) -> Self {
        self.pow(R::from_int(power.into()))
    }

    /// Any power. Unless that is a constant integer, the base must stay off the negative real
    /// axis and zero.
    #[must_use]
    pub fn pow(&self, power: impl Into<Self>) -> Self {
        Node::apply(Operation::Pow, [self.clone(), power.into()])
    }

    /// The value at a point of the box, which has a coordinate for each axis.
    ///
    /// **Unstable.**
    #[must_use]
    pub fn at(&self, position: &[R]) -> Self {
        Node::make(Kind::At(position.into()), vec![self.clone()], 0..0)
    }

    functions! {
        conj Conj "The complex conjugate.";
        abs2 Abs2 "The squared modulus.";
        re Re "The real part.";
        im Im "The imaginary part.";
        exp Exp "The exponential.";
        ln Log "The natural logarithm.";
        sqrt Sqrt "The square root.";
        sin Sin "The sine.";
        cos Cos "The cosine.";
        tan Tan "The tangent.";
        sinh Sinh "The hyperbolic sine.";
        cosh Cosh "The hyperbolic cosine.";
        tanh Tanh "The hyperbolic tangent.";
        atan Atan "The inverse tangent.";
        dx Dx "The derivative along the first axis.";
        dy Dy "The derivative along the second axis.";
        dz Dz "The derivative along the third axis.";
        laplacian Lap "The sum of the second derivatives along every axis.";
        inverse_laplacian InvLap "The solution of Poisson's equation that has zero mean or, between Dirichlet walls, zero value.";
        mean Mean "The mean over the grid.";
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

arithmetic!(Expr:
    Add add |a, b| Node::apply(Operation::Add, [a, b]),
    Sub sub |a, b| Node::apply(Operation::Sub, [a, b]),
    Mul mul |a, b| Node::apply(Operation::Mul, [a, b]),
    Div div |a, b| Node::apply(Operation::Div, [a, b])
);
