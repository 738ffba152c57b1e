//! Names the term at which the steps vanish: a divisor that falls to zero, as in a collision, or a jump.

use pseudosym_expr::Expr;
use pseudosym_expr::graph::{Evaluator, Operation, Tape, print};
use pseudosym_num::{Complex, ComplexFloat, Real};

use super::Model;
use crate::Error;
use crate::table::cut;

/// A divisor has vanished once it has fallen to this share of its first value.
const VANISHED: f64 = 1e-4;

fn divisor<R: Real>(expr: &Expr<R>) -> Option<&Expr<R>> {
    match expr.parts()? {
        (Operation::Div, [_, divisor]) => Some(divisor),
        (Operation::Pow, [base, power]) if power.value()?.re < R::zero() => Some(base),
        _ => None,
    }
    .filter(|divisor| divisor.uses.field)
}

/// The quantity of which a divisor is a multiple or a power, unless it has a name.
fn core_of<R: Real>(divisor: &Expr<R>) -> &Expr<R> {
    match divisor.parts().filter(|_| divisor.name.is_none()) {
        Some((Operation::Pow | Operation::Mul, [a, b])) if b.value().is_some() => core_of(a),
        Some((Operation::Mul, [a, b])) if a.value().is_some() => core_of(b),
        Some((Operation::Add, [a, b])) if a.address() == b.address() => core_of(a),
        _ => divisor,
    }
}

impl<R: Real> Model<R> {
    /// The text of the first term that jumps as a field changes.
    pub(crate) fn jump_in_a_field(&self) -> Option<String> {
        let is_jump =
            |expr: &Expr<R>| expr.uses.field && expr.parts().is_some_and(|parts| parts.0.is_step());
        let tape = Tape::of_all(self.equations().formulas()).0;
        Some(print(tape.find(is_jump)?, &self.equations().names()))
    }

    /// The same `error`, or a collision if the steps have vanished because a divisor has, at this `clock` and `state`.
    pub(crate) fn explain(&self, error: Error, clock: R, state: &[Complex<R>]) -> Error {
        let is_singular = matches!(
            error,
            Error::BlowUp { .. } | Error::Solver(pseudosym_core::Error::StepUnderflow { .. })
        );
        let Some(initial) = (is_singular && self.is_ordinary())
            .then(|| self.initial().ok())
            .flatten()
        else {
            return error;
        };
        let tape = Tape::of_all(self.equations().rates()).0.0;
        let divisors = Vec::from_iter(
            tape.iter()
                .filter_map(|entry| divisor(&entry.0))
                .map(core_of),
        );
        let mut evaluator = Evaluator::new(divisors.iter().copied(), true);
        let [first, last] = [(R::zero(), &*initial), (clock, state)].map(|(clock, state)| {
            let mut values = vec![Complex::default(); divisors.len()];
            evaluator.evaluate(clock.into(), state, &mut values);
            values
        });
        let shares = first
            .iter()
            .zip(last)
            .map(|(first, last)| (last.l1_norm() / first.l1_norm()).as_f64());
        let least = shares
            .zip(&divisors)
            .filter(|entry| entry.0 < VANISHED)
            .min_by(|a, b| a.0.total_cmp(&b.0));
        least.map_or(error, |(_, divisor)| Error::Collision {
            time: clock.as_f64(),
            distance: cut(print(divisor, &self.equations().names()), 60),
        })
    }
}
