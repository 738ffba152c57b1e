//! A long composition that is a composition of compositions, as a triple jump of high order is.
//!
//! Its own conditions are too nearly dependent to polish it by. So each level is polished over the one below.

use super::Form;
use super::candidate::SLACK;
use super::printed::{Part, Printed};
use super::recognition::{self, Recognised};
use crate::{Complex, Degree, DoubleDouble, Error, Float, Orders};

/// A table of fewer coefficients is taken as a whole.
const LONG: usize = 20;

type Weights = Vec<Complex<DoubleDouble>>;

/// The shortest block of which all later ones are multiples, to this relative `error`.
fn block(weights: &[Complex<DoubleDouble>], error: f64) -> usize {
    let fits = |&len: &usize| {
        let is_multiple = |(place, weight): (usize, &Complex<DoubleDouble>)| {
            let product = weights[place - place % len] * weights[place % len];
            (weight * weights[0] - product).norm().hi() <= error * product.norm().hi()
        };
        weights.len().is_multiple_of(len) && weights.iter().enumerate().all(is_multiple)
    };
    (2..=weights.len() / 2).find(fits).unwrap_or(weights.len())
}

/// Recognises the steps of a `base` of these orders, or the flows of a splitting. If the order that
/// was `meant` is given, the table must have it, and may come near a higher one.
///
/// # Errors
/// [`Error::Slip`], or a coefficient that is not finite.
pub fn recognise(
    form: Form,
    base: Orders,
    table: &[Printed],
    meant: Option<u32>,
) -> Result<Recognised, Error> {
    if let Some(index) = table
        .iter()
        .position(|number| !number.value().norm().is_finite())
    {
        return Err(Error::NotFinite { index });
    }
    let nested = (form == Form::Composition)
        .then(|| by_levels(base, table))
        .flatten();
    let nested = nested.filter(|nested| nested.orders[0] >= meant.unwrap_or(0));
    nested.map_or_else(|| recognition::as_a_whole(form, base, table, meant), Ok)
}

/// Recognises a nested composition level by level. `None` unless the table is nested, within its digits.
fn by_levels(mut base: Orders, table: &[Printed]) -> Option<Recognised> {
    let doubt = |number: &Printed| {
        let places = number
            .0
            .iter()
            .map(|part| part.places)
            .filter(|&places| places > 4)
            .min();
        let round_off = if places.is_some_and(|places| places <= 20) {
            4e-16
        } else {
            1e-31
        };
        places
            .map_or(0.0, |places| 0.1f64.powi(places))
            .max(round_off * number.value().norm().hi())
    };
    let shares = table
        .iter()
        .map(|number| doubt(number) / number.value().norm().hi());
    let error = 4.0 * shares.fold(0.0, f64::max);
    let mut outer = Weights::from_iter(table.iter().map(Printed::value));
    if table.len() < LONG || error > 1e-5 || block(&outer, error) == table.len() {
        return None;
    }
    let mut inner = vec![Complex::from(DoubleDouble::from(1))];
    while outer.len() > 1 {
        let len = block(&outer, error);
        let (sum, places) = (
            outer[..len].iter().sum::<Complex<DoubleDouble>>(),
            -error.log10() as i32,
        );
        let part = |value: DoubleDouble| Part {
            value: if value.hi().abs() < error {
                0.into()
            } else {
                value
            },
            places,
        };
        let shares = outer[..len].iter().map(|weight| weight / sum);
        let level = Vec::from_iter(shares.map(|share| Printed([share.re, share.im].map(part))));
        let Recognised {
            coefficients: level,
            orders,
        } = recognition::as_a_whole(Form::Composition, base, &level, Some(1)).ok()?;
        let symmetry = if level.iter().eq(level.iter().rev()) {
            base.pseudo_symmetry()
        } else {
            Degree::UpTo(0)
        };
        base = Orders::new(orders[0], symmetry, Degree::Exact);
        inner = level
            .iter()
            .flat_map(|outer| inner.iter().map(move |inner| outer * inner))
            .collect();
        outer = outer.into_iter().step_by(len).collect();
    }
    let is_kept = |(weight, given): (&Complex<DoubleDouble>, &Printed)| {
        (weight - given.value()).norm().hi() <= SLACK * doubt(given)
    };
    (inner.iter().zip(table).all(is_kept)).then(|| Recognised {
        coefficients: inner,
        orders: [base.order(); 3],
    })
}
