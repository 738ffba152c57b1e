//! The methods, as values.

use std::fmt;

use pseudosym_core::spelling;
use pseudosym_num::Real;

use crate::linear::distinct_share;
use crate::runge_kutta::{self, Tableau};
use crate::sweep::tables::MAX_INDEX;
use crate::{Error, adams};

const LOWEST_ORDER: u32 = 2;
/// Above this order, round-off in 16 digits fills the highest differences.
const HIGHEST_IN_F64: u32 = 12;

/// An exponential method. Each runs with fixed or adaptive steps, in either direction of time.
///
/// | Name | Order | Evaluations a step | |
/// |---|---|---|---|
/// | `adams` | its own, to 12 in `f64` and 20 in double-double | 2 | Usually the fastest. |
/// | `adams2` … `adams20` | as named | 2 | Drops to a lower order only while that is more accurate, as where its own is unstable. |
/// | `etdrk4` | 4 | 4 | Cox and Matthews' method. |
/// | `krogstad4` | 4 | 4 | Usually more accurate, at the same cost. |
///
/// The Adams methods predict, evaluate, correct and evaluate. With adaptive steps they add three
/// quarters of a second correction, which needs no evaluation, and take modes that hold only
/// round-off at order 2, with their errors still counted. With fixed steps they start by
/// doubling a tiny step, at a cost of up to about 200 evaluations in `f64`.
///
/// The two Runge–Kutta methods are stable at longer steps and need less memory. Their estimate is of third order, and
/// costs no evaluation. Where N drives a stiff mode hard, as data at a wall do, they lose order, and
/// their error falls more slowly than the tolerance. The Adams methods lose one order at most.
///
/// # References
///
/// - S. P. Nørsett, "An A-stable modification of the Adams–Bashforth methods", in Conference on the
///   Numerical Solution of Differential Equations, Lecture Notes in Mathematics 109 (1969) 214–219.
/// - M. Hochbruck and A. Ostermann, "Exponential multistep methods of Adams-type", BIT Numerical
///   Mathematics 51 (2011) 889–908.
/// - L. F. Shampine and M. K. Gordon, Computer Solution of Ordinary Differential Equations: The
///   Initial Value Problem, Freeman (1975), for the choice of order.
/// - S. M. Cox and P. C. Matthews, "Exponential time differencing for stiff systems", Journal of
///   Computational Physics 176 (2002) 430–455.
/// - S. Krogstad, "Generalized integrating factor methods for stiff PDEs", Journal of Computational
///   Physics 203 (2005) 72–88.
/// - P. Whalen, M. Brio and J. V. Moloney, "Exponential time-differencing with embedded Runge–Kutta
///   adaptive step control", Journal of Computational Physics 280 (2015) 579–601.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Method {
    pub(crate) kind: Kind,
    /// The highest order, in any precision.
    order: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    RungeKutta(Tableau),
    /// Whether it is `free` to choose its order.
    Adams {
        free: bool,
    },
}

/// What the memory of an integrator depends on, beside its method and precision.
///
/// **Unstable.**
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Footprint {
    /// The complex values in the state.
    pub len: usize,
    /// The fields in each coupled group, or 1 if L is diagonal.
    pub coupled: usize,
    /// Whether L has no imaginary part.
    pub real_symbol: bool,
    /// Whether the steps are fixed.
    pub fixed_steps: bool,
}

impl Method {
    /// The highest order of an Adams method.
    pub const MAX_ORDER: u32 = MAX_INDEX as u32;

    fn all() -> impl Iterator<Item = Self> {
        let adams = |free, order| Self {
            kind: Kind::Adams { free },
            order,
        };
        let one_step = [Tableau::CoxMatthews, Tableau::Krogstad].map(|tableau| Self {
            kind: Kind::RungeKutta(tableau),
            order: 4,
        });
        let fixed = (LOWEST_ORDER..=Self::MAX_ORDER).map(move |order| adams(false, order));
        let free = [adams(true, Self::MAX_ORDER)];
        free.into_iter().chain(one_step).chain(fixed)
    }

    /// The method of this name.
    ///
    /// # Errors
    /// A name that is not among [`Method::names`].
    pub fn named(name: &str) -> Result<Self, Error> {
        let found = Self::all().find(|method| method.name() == name);
        found.ok_or_else(|| {
            let ranked = spelling::rank(name, Self::names()).into_iter();
            Error::UnknownMethod {
                name: name.into(),
                nearest: ranked.take(3).map(|(name, _)| name).collect(),
            }
        })
    }

    /// Every name.
    pub fn names() -> impl Iterator<Item = String> {
        Self::all().map(|method| method.name())
    }

    /// Its name, which does not show a cap on the order.
    pub fn name(&self) -> String {
        self.to_string()
    }

    /// `adams` with its order capped, to save memory.
    ///
    /// # Errors
    /// An order outside 2 to [`Method::MAX_ORDER`], or for any other method, one not its own.
    pub fn with_max_order(self, order: u32) -> Result<Self, Error> {
        let (lowest, highest) = if self.chooses_order() {
            (LOWEST_ORDER, Self::MAX_ORDER)
        } else {
            (self.order, self.order)
        };
        if (lowest..=highest).contains(&order) {
            return Ok(Self { order, ..self });
        }
        Err(Error::Order {
            method: self.name(),
            order,
            lowest,
            highest,
        })
    }

    /// Whether it is an Adams method, whose history gives the state within a step at no further evaluation.
    pub fn is_multistep(&self) -> bool {
        matches!(self.kind, Kind::Adams { .. })
    }

    /// Whether it picks its own order.
    ///
    /// **Unstable.**
    pub fn chooses_order(&self) -> bool {
        self.kind == Kind::Adams { free: true }
    }

    /// Its order, or the highest that it picks in the precision `R`.
    pub fn order<R: Real>(&self) -> u32 {
        if self.chooses_order() && size_of::<R>() == size_of::<f64>() {
            self.order.min(HIGHEST_IN_F64)
        } else {
            self.order
        }
    }

    /// The evaluations of N in a step.
    ///
    /// **Unstable.**
    pub fn evaluations(&self) -> u32 {
        match self.kind {
            Kind::RungeKutta(_) => 4,
            Kind::Adams { .. } => 2,
        }
    }

    /// Its authors and year.
    pub fn source(&self) -> &'static str {
        match self.kind {
            Kind::RungeKutta(Tableau::CoxMatthews) => "Cox and Matthews (2002)",
            Kind::RungeKutta(Tableau::Krogstad) => "Krogstad (2005)",
            Kind::Adams { .. } => "Nørsett (1969); Hochbruck and Ostermann (2011)",
        }
    }

    /// About the most bytes that a solver of a large problem holds in the precision `R`: L, the
    /// tables, the history and the state, but nothing of N. It takes up to a fifth less if L is
    /// diagonal and few of its entries are distinct, as on a grid in three dimensions.
    ///
    /// **Unstable.**
    pub fn memory<R: Real>(&self, footprint: Footprint) -> u64 {
        let order = self.order::<R>() as usize;
        let (vectors, rows) = match self.kind {
            Kind::RungeKutta(tableau) => (runge_kutta::VECTORS, tableau.rows()),
            Kind::Adams { .. } => (adams::vectors(order, footprint.fixed_steps), order + 1),
        };
        let (real, entries) = (size_of::<R>() as f64, footprint.coupled as f64);
        let table = (rows * if footprint.real_symbol { 1 } else { 2 }) as f64 * entries * real;
        let (vector, index) = (2.0 * real, size_of::<u32>() as f64);
        let distinct = match distinct_share::<R>(footprint.coupled) {
            0.0 => vector,
            share => share * (table + entries * vector) + index,
        };
        // The state and its successor are the two more.
        let each = (vectors + 2) as f64 * vector + table + distinct;
        (each * footprint.len as f64) as u64
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.kind {
            Kind::RungeKutta(Tableau::CoxMatthews) => f.write_str("etdrk4"),
            Kind::RungeKutta(Tableau::Krogstad) => f.write_str("krogstad4"),
            Kind::Adams { free: true } => f.write_str("adams"),
            Kind::Adams { free: false } => write!(f, "adams{}", self.order),
        }
    }
}
