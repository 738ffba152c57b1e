//! How a method was built, as text from which it can be built again to the bit.
//!
//! A recipe is a list of operations in postfix notation: `strang recursive,2 yoshida6 mean`. An operation's
//! arguments follow it after commas, and a number is the four words of a complex double-double between slashes.
//! Checkpoints hold recipes, so no operation may change its meaning.

use super::tree::Weight;
use super::{Method, widen};
use crate::{Complex, DoubleDouble, Error, Real, Scalar, Table};

/// The word of a recipe for an `operation` that takes these numbers.
pub(super) fn with_numbers<S: Scalar>(operation: &str, numbers: &[S]) -> String {
    let words = |number: &S| {
        let Weight { re, im } = widen(number.to_complex());
        format!(",{:e}/{:e}/{:e}/{:e}", re.hi(), re.lo(), im.hi(), im.lo())
    };
    format!(
        "{operation};{}{}",
        S::Real::NAME,
        String::from_iter(numbers.iter().map(words))
    )
}

pub(super) fn of_table<R: Real>(table: &Table<R>) -> String {
    let orders = [table.orders(), table.nystrom_orders()].map(|orders| orders.order());
    with_numbers(
        &format!("table,{},{},{}", table.form(), orders[0], orders[1]),
        table.coefficients(),
    )
}

/// Applies one operation to the methods made so far. `None` if it is malformed.
fn apply<R: Real>(
    operation: &str,
    numbers: &str,
    stack: &mut Vec<Method>,
) -> Option<Result<Method, Error>> {
    let number = |text: &str| {
        let words = text
            .split('/')
            .map(|word| word.parse().ok())
            .collect::<Option<Vec<f64>>>()?;
        let [a, b, c, d] = words.try_into().ok()?;
        let part = |hi, lo| R::from_double_double(DoubleDouble::new(hi, lo));
        Some(Complex::new(part(a, b), part(c, d)))
    };
    let numbers = numbers
        .split(',')
        .skip(1)
        .map(number)
        .collect::<Option<Vec<_>>>()?;
    Some(match Vec::from_iter(operation.split(','))[..] {
        ["table", form, order, nystrom] => {
            let table = Table::builder(form.parse().ok()?, numbers, order.parse().ok()?)
                .nystrom_order(nystrom.parse().ok()?);
            table
                .build()
                .map_err(Error::from)
                .and_then(|table| Method::from_table(&table))
        }
        ["basic", order] => Method::basic(order.parse().ok()?),
        ["compose"] => stack.pop()?.compose(numbers),
        ["processed", form] => stack.pop()?.processed(form.parse().ok()?, numbers),
        ["sum"] => {
            let methods = stack.split_off(stack.len().checked_sub(numbers.len())?);
            Method::sum(numbers.into_iter().zip(&methods))
        }
        ["recursive", levels] => stack.pop()?.recursive(levels.parse().ok()?),
        ["flat", levels] => stack.pop()?.flat(levels.parse().ok()?),
        ["adjoint"] => stack.pop()?.adjoint(),
        ["conjugate"] => Ok(stack.pop()?.conjugate()),
        ["mean-with-adjoint"] => stack.pop()?.mean_with_adjoint(),
        ["projected"] => stack.pop()?.projected(),
        ["unprojected"] => Ok(stack.pop()?.unprojected()),
        [name @ ("mean" | "then")] => {
            let (second, first) = (stack.pop()?, stack.pop()?);
            if name == "mean" {
                first.mean(&second)
            } else {
                first.then(&second)
            }
        }
        [name] if !name.contains(':') => Method::named(name),
        _ => return None,
    })
}

impl Method {
    /// A line of text for which [`Method::named`] gives this method again, to the bit. For one of the
    /// catalogue it is the name. So a method of your own can go wherever a name can.
    pub fn key(&self) -> String {
        if self.recipe == self.name {
            self.name.clone()
        } else {
            format!("{}{}|{}", Self::OWN, self.name, self.recipe)
        }
    }

    /// What the [key](Method::key) of a method starts with, unless that is its name.
    ///
    /// **Unstable.**
    pub const OWN: &str = "recipe:";

    /// The method of a key, from which the prefix `recipe:` has been taken.
    pub(super) fn from_key(key: &str) -> Result<Self, Error> {
        let (name, recipe) = key.rsplit_once('|').unwrap_or((key, ""));
        let (damaged, mut stack) = (
            || Error::Construction {
                method: name.into(),
                reason: "its recipe is damaged",
            },
            Vec::new(),
        );
        for word in recipe.split_whitespace() {
            let (operation, numbers) = word.split_once(';').unwrap_or((word, ""));
            let apply = if numbers.starts_with(f64::NAME) {
                apply::<f64>
            } else {
                apply::<DoubleDouble>
            };
            let method = apply(operation, numbers, &mut stack).ok_or_else(damaged)??;
            stack.push(method);
        }
        let [method] = <[Self; 1]>::try_from(stack).map_err(|_| damaged())?;
        Ok(Self {
            name: name.into(),
            recipe: recipe.into(),
            ..method
        })
    }
}
