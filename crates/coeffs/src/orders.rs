//! Order, pseudo-symmetry and pseudo-symplecticity, and the paper's two propositions on them.

use std::fmt;

/// How well a method keeps a property. Degrees are ordered, with `Exact` the highest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Degree {
    /// The property holds to order q: the defect of one step is O(τ^(q+1)).
    UpTo(u32),
    /// The property holds exactly, for every step size.
    Exact,
}

impl Degree {
    /// What a mean keeps of two maps that agree to this degree: its defect is their squared gap.
    fn squared(self) -> Self {
        match self {
            Self::UpTo(q) => Self::UpTo(q.saturating_mul(2).saturating_add(1)),
            Self::Exact => Self::Exact,
        }
    }
}

impl fmt::Display for Degree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UpTo(order) => order.fmt(f),
            Self::Exact => f.pad("exact"),
        }
    }
}

/// The orders that a method is guaranteed to have. A special problem can show higher ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Orders {
    order: u32,
    pseudo_symmetry: Degree,
    pseudo_symplecticity: Degree,
}

impl Orders {
    /// The orders of a method. Each degree is raised to what the order alone implies:
    /// pseudo-symmetry to the odd number at or above it, and pseudo-symplecticity to the order.
    pub fn new(order: u32, pseudo_symmetry: Degree, pseudo_symplecticity: Degree) -> Self {
        Self {
            order,
            pseudo_symmetry: pseudo_symmetry.max(Degree::UpTo(order | 1)),
            pseudo_symplecticity: pseudo_symplecticity.max(Degree::UpTo(order)),
        }
    }

    /// The orders of a symmetric and symplectic method of this `order`.
    pub fn symmetric(order: u32) -> Self {
        Self::new(order, Degree::Exact, Degree::Exact)
    }

    /// The order of convergence p: the error of one step is O(τ^(p+1)).
    pub fn order(self) -> u32 {
        self.order
    }

    /// How nearly a step back undoes a step forward.
    pub fn pseudo_symmetry(self) -> Degree {
        self.pseudo_symmetry
    }

    /// How nearly a step is symplectic, on a Hamiltonian problem.
    pub fn pseudo_symplecticity(self) -> Degree {
        self.pseudo_symplecticity
    }

    /// The orders of the mean of the method and its adjoint (the paper's Proposition 1).
    #[must_use]
    pub fn after_mean_with_adjoint(self) -> Self {
        let kept = self.pseudo_symmetry.squared();
        // The mean is symmetric beyond its order, so an odd order cannot remain.
        let order = self.order.saturating_add(self.order % 2);
        Self::new(order, kept, kept.min(self.pseudo_symplecticity))
    }

    /// The orders of the mean of the method and one whose orders are `other`.
    #[must_use]
    pub fn after_mean_with(self, other: Self) -> Self {
        let order = self.order.min(other.order);
        let kept = Degree::UpTo(order).squared();
        Self::new(
            order,
            kept.min(self.pseudo_symmetry).min(other.pseudo_symmetry),
            kept.min(self.pseudo_symplecticity)
                .min(other.pseudo_symplecticity),
        )
    }

    /// The orders after one level of the recursion: steps of γτ and γ̄τ, then projection (Proposition 2).
    ///
    /// Order 2n rises to 2n + 2, or to 2n + 1 if the pseudo-symmetry is only 2n + 1. An odd
    /// order marks the top of the recursion, and stays.
    #[must_use]
    pub fn after_projected_double_jump(self) -> Self {
        if self.order % 2 == 1 {
            return self.after_mean_with(self);
        }
        let next = self.order + 1;
        let kept = self.pseudo_symmetry.min(Degree::UpTo(next).squared());
        let order = if kept == Degree::UpTo(next) {
            next
        } else {
            next.saturating_add(1)
        };
        Self::new(order, kept, kept.min(self.pseudo_symplecticity))
    }
}
