//! The checks that every table passes.

use super::conditions::{self, Residual};
use super::{Form, OrderPair, Symmetry, Table};
use crate::error::check_order;
use crate::{Complex, Error, Real};

/// The highest order that is checked. Beyond it the conditions' terms cancel so heavily that
/// passing them would mean little.
const MAX_CHECKED_ORDER: u32 = 20;

/// A table and its claims, not yet checked. See [`Table::builder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct TableBuilder<R> {
    name: String,
    source: String,
    form: Form,
    coefficients: Vec<Complex<R>>,
    order: u32,
    nystrom_order: Option<u32>,
    symmetry: Option<Symmetry>,
}

impl<R: Real> TableBuilder<R> {
    pub(super) fn new(form: Form, coefficients: Vec<Complex<R>>, order: u32) -> Self {
        let (name, source) = ("custom".into(), "supplied by the user".into());
        Self {
            name,
            source,
            form,
            coefficients,
            order,
            nystrom_order: None,
            symmetry: None,
        }
    }

    /// Names the table in reports and errors.
    pub fn name(self, name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            ..self
        }
    }

    /// Records where the coefficients come from.
    pub fn source(self, source: impl Into<String>) -> Self {
        Self {
            source: source.into(),
            ..self
        }
    }

    /// Claims a higher order on q″ = f(q), with the drift as A.
    pub fn nystrom_order(self, order: u32) -> Self {
        Self {
            nystrom_order: Some(order),
            ..self
        }
    }

    /// Claims a symmetry. Without a claim it is read from the coefficients.
    pub fn symmetry(self, symmetry: Symmetry) -> Self {
        Self {
            symmetry: Some(symmetry),
            ..self
        }
    }

    /// Checks the sums, the symmetry and the claimed orders, to round-off in `R`.
    ///
    /// # Errors
    /// The first check that fails, or a claimed order outside 1 to 20.
    pub fn build(self) -> Result<Table<R>, Error> {
        if let Some(index) = self
            .coefficients
            .iter()
            .position(|w| !(w.re.is_finite() && w.im.is_finite()))
        {
            return Err(Error::NotFinite { index });
        }
        let symmetry = self.checked_symmetry()?;
        self.check_sums()?;
        let flows = self.form.flows(&self.coefficients);
        let general = checked_order(self.order, |order| conditions::residuals(&flows, order))?;
        let nystrom = match self.nystrom_order {
            Some(order) if order > self.order => {
                checked_order(order, |order| conditions::nystrom_residuals(&flows, order))?
            }
            _ => general,
        };
        let Self {
            name,
            source,
            form,
            coefficients,
            ..
        } = self;
        Ok(Table {
            name,
            source,
            form,
            coefficients,
            symmetry,
            general,
            nystrom,
        })
    }

    fn check_sums(&self) -> Result<(), Error> {
        let flows = self.form.flows(&self.coefficients);
        for (part, what) in ["weights of A", "weights of B"].into_iter().enumerate() {
            let weights = || {
                flows
                    .iter()
                    .filter(|flow| flow.0 == part)
                    .map(|flow| flow.1)
            };
            let sum: Complex<R> = weights().sum();
            let miss = (sum - R::one()).norm();
            if miss > conditions::tolerance::<R>() * weights().map(Complex::norm).sum()
                || !miss.is_finite()
            {
                let what = if self.form == Form::Composition {
                    "step fractions"
                } else {
                    what
                };
                let sum = Complex::new(sum.re.as_f64(), sum.im.as_f64());
                return Err(Error::WrongSum {
                    what,
                    sum,
                    miss: miss.as_f64(),
                });
            }
        }
        Ok(())
    }

    fn checked_symmetry(&self) -> Result<Symmetry, Error> {
        let mismatch = |symmetry| {
            // An even number of flows ends on the other part, so it has no mirror image.
            if self.form != Form::Composition && self.coefficients.len().is_multiple_of(2) {
                return Some(0);
            }
            self.coefficients
                .iter()
                .zip(self.coefficients.iter().rev())
                .position(|(&a, &b)| {
                    let b = if symmetry == Symmetry::Conjugate {
                        b.conj()
                    } else {
                        b
                    };
                    (a - b).norm() > conditions::tolerance::<R>() * a.norm()
                })
        };
        if let Some(claimed @ (Symmetry::Palindromic | Symmetry::Conjugate)) = self.symmetry
            && let Some(index) = mismatch(claimed)
        {
            return Err(Error::WrongSymmetry { claimed, index });
        }
        let found = [Symmetry::Palindromic, Symmetry::Conjugate]
            .into_iter()
            .find(|&s| mismatch(s).is_none());
        Ok(found.unwrap_or(Symmetry::Asymmetric))
    }
}

fn checked_order<R: Real>(
    claimed: u32,
    residuals: impl Fn(usize) -> Vec<Residual<R>>,
) -> Result<OrderPair, Error> {
    check_order("a table", claimed, 1..=MAX_CHECKED_ORDER, false)?;
    let residuals = residuals(claimed as usize);
    let met = |size: fn(&Residual<R>) -> R| {
        residuals
            .iter()
            .take_while(|residual| size(residual) <= conditions::tolerance())
            .count() as u32
    };
    let (projected, unprojected) = (
        met(|residual| residual.real),
        met(|residual| residual.whole),
    );
    match residuals.get(projected as usize) {
        Some(missed) => Err(Error::WrongOrder {
            claimed,
            found: projected,
            residual: missed.real.as_f64(),
        }),
        None => Ok(OrderPair {
            unprojected,
            projected,
        }),
    }
}
