//! A method as a list of coefficients.

mod builder;
mod candidate;
mod conditions;
mod family;
pub(crate) mod nesting;
mod printed;
mod published;
pub(crate) mod recognition;
mod text;
pub(crate) mod unknowns;

pub use builder::TableBuilder;
pub use family::Family;
pub use printed::Printed;

use std::fmt;
use std::str::FromStr;

use crate::words::Step;
use crate::{Complex, Degree, DoubleDouble, Error, Orders, Real, Scalar, Symmetry};

/// The most coefficients of a table whose order is to be found.
const MAX_COEFFICIENTS: usize = 2500;

/// What the coefficients of a [`Table`] weigh.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Form {
    /// Steps of a symmetric method of order 2, such as Strang's.
    Composition,
    /// Flows of two parts in turn, starting with A: part 0, the linear part or the drift.
    Aba,
    /// Flows of two parts in turn, starting with B: the reaction or the kick.
    Bab,
}

impl Form {
    /// Each coefficient with the part that it weighs. A step of a composition counts as part 0.
    ///
    /// **Unstable.**
    pub fn steps<R: Real>(self, coefficients: &[Complex<R>]) -> Vec<Step<R>> {
        let parts = match self {
            Self::Composition => [0, 0],
            Self::Aba => [0, 1],
            Self::Bab => [1, 0],
        };
        parts
            .into_iter()
            .cycle()
            .zip(coefficients.iter().copied())
            .collect()
    }

    /// The flows as (part, weight), with Strang's method as the one composed.
    fn flows<R: Real>(self, coefficients: &[Complex<R>]) -> Vec<Step<R>> {
        let strang = |&w: &Complex<R>| [(0, w * R::ratio(1, 2)), (1, w), (0, w * R::ratio(1, 2))];
        match self {
            Self::Composition => coefficients.iter().flat_map(strang).collect(),
            _ => self.steps(coefficients),
        }
    }
}

impl fmt::Display for Form {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Composition => "composition",
            Self::Aba => "aba",
            Self::Bab => "bab",
        })
    }
}

impl FromStr for Form {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let mut all = [Self::Composition, Self::Aba, Self::Bab].into_iter();
        let known = all.find(|form| form.to_string().eq_ignore_ascii_case(text.trim()));
        known.ok_or_else(|| Error::UnknownWord {
            word: text.into(),
            choices: "composition, aba, bab",
        })
    }
}

/// An order as the coefficients give it, and after projection on the real axis.
#[derive(Clone, Copy, Debug, PartialEq)]
struct OrderPair {
    unprojected: u32,
    projected: u32,
}

/// The coefficients of a method, checked against its order conditions.
///
/// ```
/// use pseudosym_coeffs::{Form, Symmetry, Table};
///
/// // Ruth's method of order 3.
/// let weights = [7.0 / 24.0, 2.0 / 3.0, 0.75, -2.0 / 3.0, -1.0 / 24.0, 1.0];
/// let table = Table::builder(Form::Aba, weights, 3).name("ruth3").build()?;
/// assert_eq!(table.symmetry(), Symmetry::Asymmetric);
/// assert!(Table::builder(Form::Aba, weights, 4).build().is_err());
/// # Ok::<(), pseudosym_coeffs::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Table<R> {
    name: String,
    source: String,
    form: Form,
    coefficients: Vec<Complex<R>>,
    symmetry: Symmetry,
    general: OrderPair,
    nystrom: OrderPair,
}

impl Table<DoubleDouble> {
    /// A table from its whole sequence of coefficients, to however many digits. Its order and its symmetry
    /// are found, and it is polished to 32 digits by the least change that meets its conditions.
    ///
    /// ```
    /// use pseudosym_coeffs::{Form, Table};
    ///
    /// let table = Table::from_digits(Form::Composition, [1.35120719196, -1.70241438392, 1.35120719196])?;
    /// assert_eq!(table.orders().order(), 4);
    /// assert_eq!(format!("{:.25}", table.coefficients()[0].re), "1.3512071919596576340476878");
    /// # Ok::<(), pseudosym_coeffs::Error>(())
    /// ```
    ///
    /// Orders are found up to 16 for a composition, and 12 for a splitting.
    ///
    /// # Errors
    /// [`Error::Slip`] if it comes near an order, but not within its digits. More than 2500 coefficients.
    pub fn from_digits(
        form: Form,
        coefficients: impl IntoIterator<Item = impl Into<Printed>>,
    ) -> Result<Self, Error> {
        let printed = coefficients
            .into_iter()
            .take(MAX_COEFFICIENTS + 1)
            .map(Into::into);
        Self::recognised(form, &Vec::from_iter(printed), None)
    }

    fn recognised(form: Form, printed: &[Printed], order: Option<u32>) -> Result<Self, Error> {
        if printed.len() > MAX_COEFFICIENTS {
            return Err(Error::TooLong {
                limit: MAX_COEFFICIENTS,
            });
        }
        let found = nesting::recognise(form, Orders::symmetric(2), printed, order)?;
        Self::builder(form, found.coefficients, found.orders[1])
            .nystrom_order(found.orders[2])
            .build()
    }
}

impl<R: Real> Table<R> {
    /// This table under another name.
    #[must_use]
    pub fn renamed(self, name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            ..self
        }
    }

    /// Starts a table of your own, from its whole sequence of real or complex coefficients.
    ///
    /// `order` is the order on a general real problem, with projection after each step.
    pub fn builder(
        form: Form,
        coefficients: impl IntoIterator<Item = impl Scalar<Real = R>>,
        order: u32,
    ) -> TableBuilder<R> {
        TableBuilder::new(
            form,
            coefficients.into_iter().map(Scalar::to_complex).collect(),
            order,
        )
    }

    /// The table of this name, in any letter case.
    ///
    /// # Errors
    /// If the name is not among [`Table::names`].
    pub fn named(name: &str) -> Result<Self, Error> {
        let lower = name.to_ascii_lowercase();
        if let Some(entry) = published::TABLES.iter().find(|entry| entry.name == lower) {
            return entry.table();
        }
        Family::ALL
            .iter()
            .find_map(|family| Some(family.table(lower.strip_prefix(family.name())?.parse().ok()?)))
            .unwrap_or_else(|| Err(Error::UnknownTable { name: name.into() }))
    }

    /// Every name that [`Table::named`] knows.
    pub fn names() -> impl Iterator<Item = String> {
        let members = |family: &'static Family| {
            family
                .orders()
                .map(|order| format!("{}{order}", family.name()))
        };
        published::TABLES
            .iter()
            .map(|entry| entry.name.into())
            .chain(Family::ALL.iter().flat_map(members))
    }

    /// The table's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Where the coefficients come from. "After …" marks numbers that satisfy the order
    /// conditions but were not compared with the authors' printed table.
    pub fn source(&self) -> &str {
        &self.source
    }

    /// What the coefficients weigh.
    pub fn form(&self) -> Form {
        self.form
    }

    /// The whole sequence, in the order in which it acts.
    pub fn coefficients(&self) -> &[Complex<R>] {
        &self.coefficients
    }

    /// How the sequence reads backwards.
    pub fn symmetry(&self) -> Symmetry {
        self.symmetry
    }

    /// The orders on a general real problem, with projection after each step.
    pub fn orders(&self) -> Orders {
        self.with_projection(self.general)
    }

    /// The orders without projection.
    pub fn unprojected_orders(&self) -> Orders {
        self.without_projection(self.general)
    }

    /// The orders on q″ = f(q) with the drift as A, with projection after each step.
    pub fn nystrom_orders(&self) -> Orders {
        self.with_projection(self.nystrom)
    }

    /// The orders on q″ = f(q) with the drift as A, without projection.
    pub fn unprojected_nystrom_orders(&self) -> Orders {
        self.without_projection(self.nystrom)
    }

    fn without_projection(&self, pair: OrderPair) -> Orders {
        let symmetric = self.symmetry == Symmetry::Palindromic;
        Orders::new(
            pair.unprojected,
            if symmetric {
                Degree::Exact
            } else {
                Degree::UpTo(0)
            },
            Degree::Exact,
        )
    }

    /// Projection is the mean of the method and its conjugate.
    fn with_projection(&self, pair: OrderPair) -> Orders {
        let plain = self.without_projection(pair);
        let mean = if self.coefficients.iter().all(|weight| weight.im.is_zero()) {
            plain
        } else if self.symmetry == Symmetry::Conjugate {
            plain.after_mean_with_adjoint()
        } else {
            plain.after_mean_with(plain)
        };
        Orders::new(
            pair.projected,
            mean.pseudo_symmetry(),
            mean.pseudo_symplecticity(),
        )
    }
}
