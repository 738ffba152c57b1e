//! The events of an ODE, compiled.

use pseudosym_equation::Equations;
use pseudosym_expr::Expr;
use pseudosym_expr::graph::{
    Evaluator, Kind, Node, Operation, Values, complex_part, gradient, tangents,
};
use pseudosym_language::{ErrorKind, Formula};
use pseudosym_num::{Complex, Real};
use pseudosym_problem::{Error, Settings, Value};

/// An event's function is lost in round-off below this many units of it.
const NOISE: f64 = 256.0;

/// An event's function g at one time and state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Level<R> {
    pub value: R,
    /// dg/dt along the solution.
    pub slope: f64,
    /// The size of the round-off in the value.
    pub noise: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Events<R> {
    /// For each event g, dg/dt, and Σ |u·∂g/∂u|.
    levels: Evaluator<R>,
    /// For each event, the fields that it sets and what gives their new values.
    changes: Vec<(Vec<usize>, Evaluator<R>)>,
    results: Vec<Complex<R>>,
}

impl<R: Real> Events<R> {
    /// `None` if there are none.
    pub(super) fn new(
        settings: &Settings<R>,
        equations: &Equations<R>,
    ) -> Result<Option<Self>, Error> {
        let (values, rates) = (equations.values(), Vec::from_iter(equations.rates()));
        let bound = |formula: &Formula, origin: &Value, must_be_real: bool| {
            let expr = equations
                .expression(&settings.scope, formula)
                .map_err(|error| settings.locate(&error, origin))?;
            let fault = |part: Expr<R>| {
                let (message, remedy) = (
                    "this is complex, but a real number is needed",
                    "take `re(…)`, `im(…)` or `abs(…)` first",
                );
                settings.locate(
                    &pseudosym_language::Error::at(ErrorKind::Value, &part, message, remedy),
                    origin,
                )
            };
            complex_part(&expr, &values)
                .filter(|_| must_be_real)
                .map_or(Ok(expr), |part| Err(fault(part)))
        };
        let (takes_complex, mut levels, mut changes) =
            (values.contains(&Values::Complex), Vec::new(), Vec::new());
        for event in &settings.ordinary.events {
            let sides = event
                .zero
                .value
                .formulas()
                .iter()
                .map(|side| bound(side, &event.zero.origin, true));
            let level = sides
                .collect::<Result<Vec<_>, _>>()?
                .into_iter()
                .reduce(|left, right| left - right)
                .expect("it has a side");
            if !level.uses.evolves() {
                return Err(event.zero.error(
                    "this never changes, so the event cannot occur",
                    "give a formula in the fields or the time",
                ));
            }
            let rate = |kind: &Kind<R>| {
                Some(if let &Kind::Field(field) = kind {
                    rates[field].clone()
                } else {
                    R::one().into()
                })
            };
            let terms = gradient(&level)
                .into_iter()
                .map(|(field, slope)| Node::apply(Operation::Abs, [slope * Expr::field(field)]));
            let mut sizes = Vec::from_iter(terms.chain([R::zero().into()]));
            while sizes.len() > 1 {
                sizes = sizes
                    .chunks(2)
                    .map(|pair| {
                        pair.get(1)
                            .map_or(pair[0].clone(), |second| &pair[0] + second)
                    })
                    .collect();
            }
            levels.extend([
                level.clone(),
                tangents([&level], rate).remove(0),
                sizes.remove(0),
            ]);
            let new = event.set.iter().map(|(field, given)| {
                bound(&given.value, &given.origin, values[*field] == Values::Real)
            });
            let new = Evaluator::new(&new.collect::<Result<Vec<_>, _>>()?, takes_complex);
            changes.push((event.set.iter().map(|entry| entry.0).collect(), new));
        }
        let results = vec![Complex::default(); levels.len().max(values.len())];
        Ok((!changes.is_empty()).then(|| Self {
            levels: Evaluator::new(&levels, takes_complex),
            changes,
            results,
        }))
    }

    /// The function of each event.
    pub(crate) fn levels(&mut self, clock: R, state: &[Complex<R>]) -> Vec<Level<R>> {
        self.levels.evaluate(clock.into(), state, &mut self.results);
        let finite = |z: Complex<R>| Some(z.re.as_f64()).filter(|x| x.is_finite()).unwrap_or(0.0);
        let level = |&[value, slope, size]: &[Complex<R>; 3]| Level {
            value: if value.im.is_zero() {
                value.re
            } else {
                R::nan()
            },
            slope: finite(slope),
            noise: NOISE
                * R::epsilon().as_f64()
                * (finite(size) + (finite(slope) * clock.as_f64()).abs()),
        };
        self.results.as_chunks().0[..self.changes.len()]
            .iter()
            .map(level)
            .collect()
    }

    /// Sets the fields that an event changes, all from the state as it was.
    pub(crate) fn change(&mut self, event: usize, clock: R, state: &mut [Complex<R>]) {
        let (fields, new) = &mut self.changes[event];
        new.evaluate(clock.into(), state, &mut self.results);
        fields
            .iter()
            .zip(&self.results)
            .for_each(|(&field, &value)| state[field] = value);
    }
}
