//! The nodes of the graph.

use std::ops::{Deref, Range};
use std::sync::Arc;

use pseudosym_num::{Complex, Real};

use crate::operation::Operation;
use crate::table::Table;
use crate::value;

/// The deepest nesting of an expression, which keeps recursion within a thread's stack.
pub const MAX_DEPTH: usize = 1000;

/// The bytes of a formula from which a node was read. Empty for any other node.
pub type Span = Range<usize>;

/// A function of the fields, the position and the time.
///
/// Expressions combine with `+ - * /`, by value or by reference, and with real or complex
/// numbers. A real number that is not an `f64` goes on the right: `&u * R::ratio(1, 10)`.
/// A clone is cheap. Roots and logarithms take their principal branch.
///
/// ```
/// use pseudosym_expr::Expr;
///
/// let (u, v) = (Expr::<f64>::field(0), Expr::field(1));
/// let gray_scott = 0.04 * (1.0 - &u) - u * v.powi(2);
/// ```
#[derive(Clone, Debug)]
pub struct Expr<R>(Arc<Node<R>>);

/// What an [`Expr`] points to. It is **unstable**, as is all of [`graph`](crate::graph).
#[derive(Clone, Debug)]
pub struct Node<R> {
    /// What it computes.
    pub kind: Kind<R>,
    /// From what it computes that.
    pub operands: Vec<Expr<R>>,
    /// What it depends on.
    pub uses: Uses,
    /// Its place in the text.
    pub span: Span,
    /// The definition in whose formula `span` lies, if it is not the equation's own.
    pub definition: Option<Arc<str>>,
    /// What is printed in its place.
    pub name: Option<Arc<str>>,
    depth: usize,
}

/// What a [`Node`] computes.
#[derive(Clone, Debug, PartialEq)]
pub enum Kind<R> {
    /// A number.
    Constant(Complex<R>),
    /// A parameter, an array or a definition, whose meaning is bound when a system is built. With
    /// operands it is a call of `maximum`, `minimum` or `at`.
    Symbol(Arc<str>),
    /// The position along an axis.
    Coordinate(usize),
    /// A random number at each point, from this seed.
    Noise(u64),
    /// A value at each point of the grid.
    Table(Table<R>),
    /// The time.
    Time,
    /// The field of this index.
    Field(usize),
    /// An operation on the operands.
    Apply(Operation),
    /// Only within the symbol of a multiplier.
    Wavenumber(usize),
    /// Acts on its one operand, mode by mode.
    Multiplier(Multiplier<R>),
    /// The inverse Laplacian of its first operand, under these conditions. The other operands are
    /// their data, and those that are left out are zero.
    Poisson(Arc<[Wall<R>]>),
    /// The value of its one operand's interpolant at this position.
    At(Arc<[R]>),
    /// Along one axis, the value of its one operand's interpolant at a place or else its mean. It is constant along that axis.
    Along(usize, Option<R>),
    /// Stands for an expression past [`MAX_DEPTH`], which could not even be dropped safely.
    TooDeep,
}

impl<R> Kind<R> {
    /// Whether the value at a point needs the operand at other points. Each such operator is linear.
    pub fn is_nonlocal(&self) -> bool {
        match self {
            Self::Multiplier(_) | Self::Poisson(_) | Self::At(_) | Self::Along(..) => true,
            Self::Apply(operation) => operation.is_nonlocal(),
            _ => false,
        }
    }
}

/// Any condition at one end of an axis.
#[derive(Clone, Debug)]
pub struct Constraint<R> {
    /// The index of the axis.
    pub axis: usize,
    /// 0 for the lower end, and 1 for the upper.
    pub end: usize,
    /// What must vanish on the wall.
    pub residual: Expr<R>,
}

/// The left side of a linear condition at one end of an axis: `value`·u + `slope`·∂u/∂x.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wall<R> {
    /// The index of the axis.
    pub axis: usize,
    /// 0 for the lower end, and 1 for the upper.
    pub end: usize,
    /// The factor of the value.
    pub value: Complex<R>,
    /// The factor of the derivative along the axis.
    pub slope: Complex<R>,
}

impl<R: Real> Wall<R> {
    /// Whether both factors are real.
    pub fn is_real(&self) -> bool {
        self.value.im.is_zero() && self.slope.im.is_zero()
    }
}

/// A function of the wavenumbers, by which each mode is multiplied.
#[derive(Clone, Debug)]
pub struct Multiplier<R> {
    /// The function.
    pub symbol: Expr<R>,
    /// Spells out the symbol in every digit, so that multipliers can be compared and ordered.
    pub key: Arc<str>,
    /// Whether real values stay real.
    pub keeps_real: bool,
    /// Whether it stands for conj(symbol(−k)), which acts on the conjugate of a field.
    pub is_conjugate: bool,
}

impl<R: Clone> Multiplier<R> {
    /// The multiplier that acts on the conjugate of a field.
    pub fn conjugate(&self) -> Self {
        Self {
            is_conjugate: !(self.is_conjugate || self.keeps_real),
            ..self.clone()
        }
    }
}

impl<R> PartialEq for Multiplier<R> {
    fn eq(&self, other: &Self) -> bool {
        (&self.key, self.is_conjugate) == (&other.key, other.is_conjugate)
    }
}

/// What a node depends on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Uses {
    /// Whether the time occurs in it.
    pub time: bool,
    /// Whether a field does.
    pub field: bool,
    /// Whether a derivative or an integral does.
    pub nonlocal: bool,
    /// Whether a wavenumber does, outside the symbol of a multiplier.
    pub wavenumber: bool,
}

impl Uses {
    /// Whether the value changes during a run.
    pub fn evolves(self) -> bool {
        self.time || self.field || self.nonlocal
    }
}

impl<R> Deref for Expr<R> {
    type Target = Node<R>;

    fn deref(&self) -> &Node<R> {
        &self.0
    }
}

impl<R: Real> Node<R> {
    /// An operation on constants is folded, if it is defined for them.
    pub fn make(mut kind: Kind<R>, mut operands: Vec<Expr<R>>, span: Span) -> Expr<R> {
        let mut depth = operands.iter().map(|a| a.depth + 1).max().unwrap_or(0);
        if let Kind::Apply(operation) = kind
            && let Some(values) = operands
                .iter()
                .map(|a| a.value())
                .collect::<Option<Vec<_>>>()
            && let Some(value) = value::apply(operation, &values)
        {
            (kind, operands, depth) = (Kind::Constant(value), Vec::new(), 0);
        } else if depth > MAX_DEPTH {
            (kind, operands) = (Kind::TooDeep, Vec::new());
        }
        let any = |test: fn(Uses) -> bool| operands.iter().any(|a| test(a.uses));
        let uses = Uses {
            time: kind == Kind::Time || any(|uses| uses.time),
            field: matches!(kind, Kind::Field(_)) || any(|uses| uses.field),
            nonlocal: kind.is_nonlocal() || any(|uses| uses.nonlocal),
            wavenumber: matches!(kind, Kind::Wavenumber(_)) || any(|uses| uses.wavenumber),
        };
        Expr(Arc::new(Self {
            kind,
            operands,
            uses,
            span,
            definition: None,
            name: None,
            depth,
        }))
    }

    /// Whether another node is the same formula.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
            || (&self.kind, self.depth) == (&other.kind, other.depth)
                && self.operands.len() == other.operands.len()
                && (self.operands.iter().zip(&other.operands)).all(|(a, b)| a.is_same(b))
    }

    /// A node with other operands, from the same place in the text.
    pub fn with_operands(&self, operands: Vec<Expr<R>>) -> Expr<R> {
        Self::make(self.kind.clone(), operands, self.span.clone()).edited(|node| {
            (node.definition, node.name) = (self.definition.clone(), self.name.clone());
        })
    }

    /// A copy with another span, definition or name.
    pub fn edited(&self, edit: impl FnOnce(&mut Self)) -> Expr<R> {
        let mut node = self.clone();
        edit(&mut node);
        Expr(Arc::new(node))
    }

    /// A node without operands.
    pub fn leaf(kind: Kind<R>) -> Expr<R> {
        Self::make(kind, Vec::new(), 0..0)
    }

    /// An operation, with no place in any text.
    pub fn apply(operation: Operation, operands: impl Into<Vec<Expr<R>>>) -> Expr<R> {
        Self::make(Kind::Apply(operation), operands.into(), 0..0)
    }

    /// The operation with its operands, unless this is a leaf.
    pub fn parts(&self) -> Option<(Operation, &[Expr<R>])> {
        match self.kind {
            Kind::Apply(operation) => Some((operation, &self.operands)),
            _ => None,
        }
    }

    /// The value, if this is a constant.
    pub fn value(&self) -> Option<Complex<R>> {
        match self.kind {
            Kind::Constant(value) => Some(value),
            _ => None,
        }
    }

    /// Tells nodes apart while they live. One that shares its parts can be exponentially large as
    /// a tree, so every pass goes by this.
    pub fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }
}
