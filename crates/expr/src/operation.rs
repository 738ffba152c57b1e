//! The operators and functions of the language: their names, and what kind each is.

/// An operator or a function of the language.
#[allow(missing_docs, reason = "the manual's page `problem-files.md` lists them")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[rustfmt::skip]
pub enum Operation {
    Neg, Add, Sub, Mul, Div, Pow,
    Exp, Log, Log10, Log2, Sqrt,
    Sin, Cos, Tan, Sec, Csc, Cot, Sinh, Cosh, Tanh, Sech, Csch, Coth,
    Asin, Acos, Atan, Asinh, Acosh, Atanh, Expit, Expm1, Special(Special),
    Conj, Abs2, Re, Im,
    Abs, Arg, Sign, Floor, Ceil, Heaviside, Min, Max, Mod, Atan2, Hypot, Where, Noise,
    Less, LessEqual, Greater, GreaterEqual, Equal, NotEqual,
    Lap, Dx, Dy, Dz, InvLap, Multiplier, Mean, Integral,
}

/// A function that has no kernel, and no recurrence for its series. Any order is its second operand. For `Sinc` and Airy's
/// functions, that counts the derivatives.
#[allow(missing_docs, reason = "the manual's page `problem-files.md` lists them")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[rustfmt::skip]
pub enum Special {
    Log1p, Erf, Erfc, Gamma, Polygamma, Sinc, BesselJ, BesselY, BesselI, BesselK, AiryAi, AiryBi,
}

impl Special {
    /// Whether it has an order.
    pub fn has_order(self) -> bool {
        !matches!(self, Self::Log1p | Self::Erf | Self::Erfc | Self::Gamma)
    }
}

use Operation::*;

/// Name, special function, and the order unless the first argument gives that. The first name of each is the one printed.
#[rustfmt::skip]
const SPECIAL: &[(&str, Special, Option<u8>)] = {
    use self::Special::*;
    &[
        ("log1p", Log1p, Some(0)), ("erf", Erf, Some(0)), ("erfc", Erfc, Some(0)), ("sinc", Sinc, Some(0)),
        ("gamma", Gamma, Some(0)), ("tgamma", Gamma, Some(0)), ("polygamma", Polygamma, None), ("digamma", Polygamma, Some(0)),
        ("besselj", BesselJ, None), ("bessely", BesselY, None), ("besseli", BesselI, None), ("besselk", BesselK, None),
        ("airyai", AiryAi, Some(0)), ("airybi", AiryBi, Some(0)), ("airyaiprime", AiryAi, Some(1)), ("airybiprime", AiryBi, Some(1)),
        // SciPy's names.
        ("jv", BesselJ, None), ("yv", BesselY, None), ("iv", BesselI, None), ("kv", BesselK, None),
        ("j0", BesselJ, Some(0)), ("y0", BesselY, Some(0)), ("i0", BesselI, Some(0)), ("k0", BesselK, Some(0)),
        ("j1", BesselJ, Some(1)), ("y1", BesselY, Some(1)), ("i1", BesselI, Some(1)), ("k1", BesselK, Some(1)),
    ]
};

impl self::Special {
    /// The function of this `name`, with its order unless its first argument gives that.
    pub fn named(name: &str) -> Option<(Self, Option<u8>)> {
        SPECIAL
            .iter()
            .find(|entry| entry.0 == name)
            .map(|entry| (entry.1, entry.2))
    }

    /// A call of it, given the text of its operands.
    pub(crate) fn call(self, operands: &[&str]) -> String {
        let order = operands.get(1).unwrap_or(&"0");
        match SPECIAL
            .iter()
            .find(|entry| entry.1 == self && entry.2.is_none_or(|own| own.to_string() == *order))
        {
            Some((name, _, None)) => format!("{name}({order}, {})", operands[0]),
            Some((name, ..)) => format!("{name}({})", operands[0]),
            None => format!(
                "{}{}({})",
                Operation::Special(self).name(),
                "′".repeat(order.parse().unwrap_or(0)),
                operands[0]
            ),
        }
    }
}

/// Name, number of operands, operation. The first name of an operation is the one printed.
#[rustfmt::skip]
const TABLE: &[(&str, usize, Operation)] = &[
    ("-", 1, Neg), ("+", 2, Add), ("-", 2, Sub), ("*", 2, Mul), ("/", 2, Div), ("^", 2, Pow),
    ("<", 2, Less), ("<=", 2, LessEqual), (">", 2, Greater), (">=", 2, GreaterEqual),
    ("==", 2, Equal), ("!=", 2, NotEqual),
    ("lap", 1, Lap), ("dx", 1, Dx), ("dy", 1, Dy), ("dz", 1, Dz),
    ("inv_lap", 1, InvLap), ("multiplier", 2, Multiplier), ("mean", 1, Mean), ("integral", 1, Integral),
    ("exp", 1, Exp), ("log", 1, Log), ("log10", 1, Log10), ("log2", 1, Log2), ("sqrt", 1, Sqrt),
    ("sin", 1, Sin), ("cos", 1, Cos), ("tan", 1, Tan),
    ("sec", 1, Sec), ("csc", 1, Csc), ("cot", 1, Cot),
    ("sinh", 1, Sinh), ("cosh", 1, Cosh), ("tanh", 1, Tanh),
    ("sech", 1, Sech), ("csch", 1, Csch), ("coth", 1, Coth),
    ("asin", 1, Asin), ("acos", 1, Acos), ("atan", 1, Atan),
    ("asinh", 1, Asinh), ("acosh", 1, Acosh), ("atanh", 1, Atanh), ("expit", 1, Expit),
    ("expm1", 1, Expm1),
    ("conj", 1, Conj), ("abs2", 1, Abs2), ("re", 1, Re), ("im", 1, Im),
    ("abs", 1, Abs), ("arg", 1, Arg), ("sign", 1, Sign), ("floor", 1, Floor), ("ceil", 1, Ceil),
    ("heaviside", 1, Heaviside), ("min", 2, Min), ("max", 2, Max), ("mod", 2, Mod),
    ("atan2", 2, Atan2), ("hypot", 2, Hypot), ("where", 3, Where), ("noise", 1, Noise),
    // NumPy's names.
    ("ln", 1, Log), ("pow", 2, Pow), ("real", 1, Re), ("imag", 1, Im), ("angle", 1, Arg),
    ("arcsin", 1, Asin), ("arccos", 1, Acos), ("arctan", 1, Atan), ("arctan2", 2, Atan2),
    ("arcsinh", 1, Asinh), ("arccosh", 1, Acosh), ("arctanh", 1, Atanh),
];

impl Operation {
    /// The operation that `name` stands for with this many operands.
    pub fn named(name: &str, operands: usize) -> Option<Self> {
        let entry = TABLE
            .iter()
            .find(|entry| (entry.0, entry.1) == (name, operands))?;
        Some(entry.2)
    }

    /// How many arguments the function `name` takes, if there is one.
    pub fn arity(name: &str) -> Option<usize> {
        TABLE
            .iter()
            .find(|entry| entry.0 == name)
            .map(|entry| entry.1)
    }

    /// The names by which formulas call them.
    pub fn names<'a>() -> impl Iterator<Item = &'a str> {
        TABLE
            .iter()
            .map(|entry| entry.0)
            .chain(SPECIAL.iter().map(|entry| entry.0))
    }

    /// The name by which a formula calls it.
    pub fn name(self) -> &'static str {
        let special = || {
            SPECIAL
                .iter()
                .find(|entry| Special(entry.1) == self)
                .map_or("", |entry| entry.0)
        };
        TABLE
            .iter()
            .find(|entry| entry.2 == self)
            .map_or_else(special, |entry| entry.0)
    }

    /// Whether it is a first derivative or the Laplacian.
    pub fn is_derivative(self) -> bool {
        matches!(self, Lap | Dx | Dy | Dz)
    }

    /// Whether its value at a point needs its operand at other points.
    pub fn is_nonlocal(self) -> bool {
        self.is_derivative() || matches!(self, InvLap | Multiplier | Mean | Integral)
    }

    /// The first derivative along an axis.
    pub fn derivative(axis: usize) -> Self {
        [Dx, Dy, Dz][axis]
    }

    /// The axis of a first derivative.
    pub fn axis(self) -> Option<usize> {
        [Dx, Dy, Dz]
            .iter()
            .position(|&derivative| derivative == self)
    }

    /// Whether it has a continuation to complex time, given the conjugate as a second field.
    #[rustfmt::skip]
    pub fn is_analytic(self) -> bool {
        !matches!(
            self,
            Abs | Arg | Sign | Floor | Ceil | Heaviside | Min | Max | Mod | Atan2 | Hypot | Where
                | Noise | Less | LessEqual | Greater | GreaterEqual | Equal | NotEqual
        )
    }

    /// Whether it is constant between its jumps.
    #[rustfmt::skip]
    pub fn is_step(self) -> bool {
        matches!(self, Sign | Floor | Ceil | Heaviside | Less | LessEqual | Greater | GreaterEqual | Equal | NotEqual)
    }

    /// Whether some real operands give a complex result.
    pub fn has_branch_cut(self) -> bool {
        matches!(
            self,
            Log | Log10 | Log2 | Sqrt | Pow | Asin | Acos | Acosh | Atanh
        )
    }

    /// Whether it is defined for real operands alone. Of `where`, that is the condition.
    #[rustfmt::skip]
    pub fn needs_reals(self) -> bool {
        !self.is_analytic() && !matches!(self, Abs | Arg | Equal | NotEqual)
    }

    /// Whether the result is real even for complex operands.
    pub fn is_always_real(self) -> bool {
        matches!(self, Abs2 | Re | Im | Abs | Arg | Equal | NotEqual)
    }
}
