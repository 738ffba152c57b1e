//! Methods from methods: composition, concatenation, adjoint, conjugate, sum, processing and projection.

use std::sync::Arc;

use pseudosym_coeffs::Printed;
use pseudosym_coeffs::unstable::recognise;

use super::tree::{Node, Weight};
use super::{Claims, Method, recipe, widen};
use crate::{Degree, DoubleDouble, Error, Float, Form, Orders, Real, Scalar};

/// Whether some numbers add up to a `target`, to the round-off `epsilon`.
fn adds_up(numbers: impl Iterator<Item = Weight>, target: i32, epsilon: f64) -> bool {
    let (sum, size) = numbers.fold((Weight::default(), 0.0), |(sum, size), term| {
        (sum + term, size + term.norm().hi())
    });
    size.is_finite() && (sum - DoubleDouble::from(target)).norm().hi() <= 16.0 * epsilon * size
}

/// The weighted sum of some trees, with a weight for that. Halves are added, so that few states are held at once.
fn sum_of(terms: &[(Weight, Arc<Node>)]) -> (Weight, Arc<Node>) {
    if let [term] = terms {
        return term.clone();
    }
    let (first, second) = terms.split_at(terms.len() / 2);
    let [(a, first), (b, second)] = [first, second].map(sum_of);
    let sum = Node::Mean {
        branches: [first, second],
        weights: [a, b],
        mirrored: false,
    };
    (DoubleDouble::from(1).into(), sum.into())
}

impl Method {
    /// The composition that takes a step of this method for each fraction of the step in turn.
    ///
    /// The order is the true one, over a base of any order. It is found from the digits of the fractions,
    /// which are then polished to 32, as in [`Table::from_digits`](crate::Table::from_digits).
    ///
    /// # Errors
    /// If the fractions do not sum to 1, or the result passes [`Method::MAX_WORK`].
    pub fn compose<S: Scalar>(
        &self,
        fractions: impl IntoIterator<Item = S>,
    ) -> Result<Self, Error> {
        let most = (Self::MAX_WORK / self.root.cost().work) as usize;
        let fractions = Vec::from_iter(fractions.into_iter().take(most + 1));
        if fractions.len() > most {
            return Err(self.too_costly());
        }
        let printed = Vec::from_iter(fractions.iter().copied().map(Printed::from));
        let over =
            |claims: Claims| recognise(Form::Composition, claims.unprojected, &printed, Some(1));
        let general = over(self.general).map_err(|_| {
            self.cannot("the fractions of a composition must be finite and sum to 1")
        })?;
        // The fractions may be meant for the higher order that the base has on q″ = f(q).
        let special = (self.nystrom.unprojected != self.general.unprojected)
            .then(|| over(self.nystrom).ok())
            .flatten();
        let gain = |claims: Claims, order: u32| order.saturating_sub(claims.unprojected.order());
        let special = special.filter(|special| {
            gain(self.nystrom, special.orders[0]) > gain(self.general, general.orders[0])
        });
        let (base, found) =
            special.map_or((self.general, general), |special| (self.nystrom, special));
        let is_palindromic = found
            .coefficients
            .iter()
            .eq(found.coefficients.iter().rev());
        let root = Node::repeated(&self.root, found.coefficients);
        let claims = |claims: Claims| {
            let old = claims.unprojected;
            let symmetry = if is_palindromic {
                old.pseudo_symmetry()
            } else {
                Degree::UpTo(0)
            };
            let order = old.order()
                + if old == base.unprojected {
                    gain(base, found.orders[0])
                } else {
                    0
                };
            Claims::of(
                Orders::new(order, symmetry, old.pseudo_symplecticity()),
                &root,
            )
        };
        let name = format!("composition({})", self.name);
        self.derived(
            name,
            &recipe::with_numbers("compose", &fractions),
            root.clone(),
            claims,
        )
        .measured()
    }

    /// Half a step of this method, and then half a step of another.
    ///
    /// `method.then(&method.conjugate())` is an alternating-conjugate method.
    ///
    /// # Errors
    /// If the two together pass [`Method::MAX_WORK`].
    pub fn then(&self, other: &Self) -> Result<Self, Error> {
        let halves =
            [self, other].map(|method| (DoubleDouble::from(0.5).into(), method.root.clone()));
        let orders = |a: Orders, b: Orders| {
            Orders::new(
                a.order().min(b.order()),
                Degree::UpTo(0),
                a.pseudo_symplecticity().min(b.pseudo_symplecticity()),
            )
        };
        let name = format!("{} then {}", self.name, other.name);
        Self::joined(
            &[self, other],
            name,
            "then",
            Node::Sequence(halves.into()).into(),
            orders,
        )
        .measured()
    }

    /// The sum of several methods' results, with weights that add up to 1. Weights in `f64` give a method
    /// that runs only in `f64`.
    ///
    /// ```
    /// use pseudosym_core::Method;
    ///
    /// // Richardson's extrapolation.
    /// let (one, two) = (Method::strang(), Method::strang().compose([0.5, 0.5])?);
    /// assert_eq!(Method::sum([(-1.0 / 3.0, &one), (4.0 / 3.0, &two)])?.order(), 4);
    /// # Ok::<(), pseudosym_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the weights do not add up to 1, or the methods together pass [`Method::MAX_WORK`].
    pub fn sum<'a, S: Scalar>(
        terms: impl IntoIterator<Item = (S, &'a Self)>,
    ) -> Result<Self, Error> {
        let (weights, methods): (Vec<_>, Vec<_>) =
            terms.into_iter().take(Self::MAX_WORK as usize + 1).unzip();
        let name = format!(
            "sum({})",
            Vec::from_iter(methods.iter().map(|method| method.name())).join(", ")
        );
        let (wide, epsilon) = (
            || weights.iter().map(|weight| widen(weight.to_complex())),
            S::Real::epsilon().as_f64(),
        );
        if !adds_up(wide(), 1, epsilon) {
            return Err(Error::Construction {
                method: name,
                reason: "the weights of a sum must be finite and add up to 1",
            });
        }
        let root = sum_of(&Vec::from_iter(
            wide().zip(methods.iter().map(|method| method.root.clone())),
        ))
        .1;
        let sum = Self::joined(
            &methods,
            name,
            &recipe::with_numbers("sum", &weights),
            root,
            Orders::after_mean_with,
        );
        Self {
            epsilon: sum.epsilon.max(epsilon),
            ..sum
        }
        .measured()
    }

    /// This method as a kernel: a step takes the processor with these `weights`, then the kernel, and then the
    /// processor's inverse. Its order is the kernel's effective order, if the processor suits it. Weights in
    /// `f64` give a method that runs only in `f64`.
    ///
    /// Between fixed steps that nothing looks at, the inverse and the next processor cancel and are left out,
    /// unless a projection stands between them.
    ///
    /// # Errors
    /// If the processor's weights for A and for B have different sums, or the result passes [`Method::MAX_WORK`].
    pub fn processed<S: Scalar>(
        &self,
        form: Form,
        weights: impl IntoIterator<Item = S>,
    ) -> Result<Self, Error> {
        let weights = Vec::from_iter(weights.into_iter().take(Self::MAX_WORK as usize + 1));
        let (wide, epsilon) = (
            || weights.iter().map(|weight| widen(weight.to_complex())),
            S::Real::epsilon().as_f64(),
        );
        let signed = wide()
            .zip([1, -1].into_iter().cycle())
            .map(|(weight, sign)| weight * DoubleDouble::from(sign));
        let is_balanced = if form == Form::Composition {
            wide().all(|weight| weight.norm().is_finite())
        } else {
            adds_up(signed, 0, epsilon)
        };
        if weights.is_empty() || !is_balanced {
            return Err(self.cannot(
                "a processor needs finite weights, whose sums for A and for B are the same",
            ));
        }
        let (processor, one) = (
            Node::of_form(form, wide()),
            Weight::from(DoubleDouble::from(1)),
        );
        let inverse = processor.adjoint().expect("a table has no mean");
        let root = Arc::new(Node::Sequence(vec![
            (one, processor),
            (one, self.root.clone()),
            (-one, inverse),
        ]));
        let claims = |claims: Claims| {
            Claims::of(
                Orders::new(
                    1,
                    Degree::UpTo(0),
                    claims.unprojected.pseudo_symplecticity(),
                ),
                &root,
            )
        };
        let operation = recipe::with_numbers(&format!("processed,{form}"), &weights);
        let method = self.derived(
            format!("processed({})", self.name),
            &operation,
            root.clone(),
            claims,
        );
        Self {
            epsilon: self.epsilon.max(epsilon),
            is_processed: true,
            ..method
        }
        .measured()
    }

    /// A method made from several. `orders` gives the orders that are sure to hold when two are joined.
    fn joined(
        methods: &[&Self],
        name: String,
        operation: &str,
        root: Arc<Node>,
        orders: impl Fn(Orders, Orders) -> Orders,
    ) -> Self {
        let all =
            |text: fn(&Self) -> &str| Vec::from_iter(methods.iter().map(|method| text(method)));
        let claims = |class: fn(&Self) -> Claims| {
            let own = methods.iter().map(|method| class(method).unprojected);
            Claims::of(own.reduce(&orders).expect("there is a method"), &root)
        };
        let mut sources = all(Self::source);
        sources.dedup();
        Self {
            name,
            source: sources.join("; "),
            general: claims(|method| method.general),
            nystrom: claims(|method| method.nystrom),
            basic_order: methods
                .iter()
                .map(|method| method.basic_order)
                .max()
                .unwrap_or(2),
            epsilon: methods
                .iter()
                .map(|method| method.epsilon)
                .fold(0.0, f64::max),
            recipe: format!("{} {operation}", all(|method| &method.recipe).join(" ")),
            is_processed: false,
            unprojected: None,
            root,
        }
    }

    /// The inverse of a step backwards: the same flows in reverse.
    ///
    /// # Errors
    /// If the method takes a mean, whose inverse has no closed form.
    pub fn adjoint(&self) -> Result<Self, Error> {
        let root = self
            .root
            .adjoint()
            .ok_or_else(|| self.cannot("a mean has no adjoint in closed form"))?;
        // Projection does not commute with inversion, so the projected order is not inherited.
        let claims = |claims: Claims| Claims::of(claims.unprojected, &root);
        self.derived(
            format!("adjoint({})", self.name),
            "adjoint",
            root.clone(),
            claims,
        )
        .measured()
    }

    /// The method with every weight conjugated.
    #[must_use]
    pub fn conjugate(&self) -> Self {
        self.derived(
            format!("conjugate({})", self.name),
            "conjugate",
            self.root.conjugate(),
            |claims| claims,
        )
    }

    /// The mean of this method's result and another's.
    ///
    /// # Errors
    /// If the two together pass [`Method::MAX_WORK`].
    pub fn mean(&self, other: &Self) -> Result<Self, Error> {
        let root = Node::mean([self.root.clone(), other.root.clone()], false);
        let name = format!("mean({}, {})", self.name, other.name);
        Self::joined(&[self, other], name, "mean", root, Orders::after_mean_with).measured()
    }

    /// The mean of this method and its adjoint. Pseudo-symmetry q becomes 2q + 1.
    ///
    /// # Errors
    /// As [`Method::adjoint`] and [`Method::mean`].
    pub fn mean_with_adjoint(&self) -> Result<Self, Error> {
        let adjoint = self.adjoint()?;
        let (name, root) = (
            format!("mean({}, {adjoint})", self.name),
            Node::mean([self.root.clone(), adjoint.root], false),
        );
        let claims =
            |claims: Claims| Claims::of(claims.unprojected.after_mean_with_adjoint(), &root);
        self.derived(name, "mean-with-adjoint", root.clone(), claims)
            .measured()
    }

    /// The real projection: the mean of this method and its conjugate.
    ///
    /// A real problem is projected anyway, at no cost. On a complex-valued problem this runs
    /// both branches, and so reaches the projected order and keeps the imaginary part.
    ///
    /// # Errors
    /// If the two branches together pass [`Method::MAX_WORK`].
    pub fn projected(&self) -> Result<Self, Error> {
        if self.root.is_real() {
            return Ok(self.clone());
        }
        let root = Node::mean([self.root.clone(), self.root.conjugate()], true);
        // The estimate of a mean compares its own two branches, which the new mean would hide.
        let keeps_estimate = !matches!(*self.root, Node::Mean { .. });
        let claims = |claims: Claims| Claims {
            estimate: claims.estimate.filter(|_| keeps_estimate),
            ..Claims::same(claims.projected)
        };
        let method = self.derived(
            format!("projected({})", self.name),
            "projected",
            root,
            claims,
        );
        Self {
            unprojected: Some(self.clone().into()),
            ..method
        }
        .within_limits()
    }

    /// The method of which this one is the [projection](Method::projected), as `sc6` and `sc8` are, or else this one.
    #[must_use]
    pub fn unprojected(&self) -> Self {
        self.unprojected.as_deref().map_or_else(
            || self.clone(),
            |own| Self {
                recipe: format!("{} unprojected", self.recipe),
                ..own.clone()
            },
        )
    }
}

impl Claims {
    /// The claims of a tree with these orders before projection.
    pub(super) fn of(unprojected: Orders, root: &Node) -> Self {
        let projected = if root.is_real() {
            unprojected
        } else {
            unprojected.after_mean_with(unprojected)
        };
        Self {
            unprojected,
            projected,
            estimate: None,
        }
    }
}
