//! The nine methods that the paper runs, and the orders that it claims for them.

use std::fmt;

use pseudosym_core::Method;
use pseudosym_plot::superscript;

/// A method from which the paper starts its recursion.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Base {
    Strang,
    Complex4,
}

impl Base {
    pub(crate) const ALL: [Self; 2] = [Self::Strang, Self::Complex4];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Strang => "strang",
            Self::Complex4 => "complex4",
        }
    }

    /// For a title or a caption.
    pub(crate) fn title(self) -> &'static str {
        match self {
            Self::Strang => "Strang's splitting",
            Self::Complex4 => "complex4",
        }
    }

    pub(crate) fn method(self) -> Method {
        match self {
            Self::Strang => Method::strang(),
            Self::Complex4 => Method::complex4(),
        }
    }

    /// As printed in the paper, level by level. The library's own arithmetic is under test too.
    fn claimed_orders(self) -> &'static [u32] {
        match self {
            Self::Strang => &[2, 4, 6, 7],
            Self::Complex4 => &[4, 6, 8, 10, 11],
        }
    }

    /// The pseudo-symmetry and pseudo-symplecticity that the paper claims from level 1 on.
    pub(crate) fn claimed_degree(self) -> u32 {
        match self {
            Self::Strang => 7,
            Self::Complex4 => 11,
        }
    }

    pub(crate) fn top_level(self) -> u32 {
        self.claimed_orders().len() as u32 - 1
    }

    pub(crate) fn level(self, level: u32) -> Scheme {
        let method = self.method().recursive(level);
        Scheme {
            base: self,
            level,
            method: method.expect("both bases are symmetric, and the paper's levels are cheap"),
        }
    }

    pub(crate) fn schemes(self) -> impl Iterator<Item = Scheme> {
        (0..=self.top_level()).map(move |level| self.level(level))
    }
}

/// A level of the recursion over a base. It prints as the method's name.
#[derive(Clone, Debug)]
pub(crate) struct Scheme {
    pub(crate) base: Base,
    pub(crate) level: u32,
    pub(crate) method: Method,
}

impl Scheme {
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        Base::ALL.into_iter().flat_map(Base::schemes)
    }

    pub(crate) fn claimed_order(&self) -> u32 {
        self.base.claimed_orders()[self.level as usize]
    }

    /// The paper's symbol and our name, for a legend.
    pub(crate) fn label(&self) -> String {
        match self.level {
            0 => format!("S, {self}"),
            level => format!("R⁽{}⁾, {self}", superscript(level as i32)),
        }
    }

    /// Steps of the base in one step.
    pub(crate) fn work(&self) -> u64 {
        self.method.work() / self.base.method().work()
    }

    /// Steps of the base on the longest chain of one step.
    pub(crate) fn critical_path(&self) -> u64 {
        self.method.critical_path() / self.base.method().critical_path()
    }
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.method.fmt(f)
    }
}
