//! The parts into which an ODE is split: those that the problem lists, or those that we find.

use std::sync::Arc;

use pseudosym_core::System;
use pseudosym_expr::Expr;
use pseudosym_expr::graph::{Evaluator, Values, frozen, gradient, print, shifted};
use pseudosym_language::law::Law;
use pseudosym_num::{Complex, ComplexFloat, Real};
use pseudosym_problem::{Given, Part};
use pseudosym_splitting::typed::{FlowKind, Rates, Typed, groups};

use crate::Error;
use crate::model::{Model, Piece};
use crate::table::cut;

/// The parts must add up to the rates within this many units of round-off, at this many states.
const AGREEMENT: (f64, usize) = (1e4, 4);

/// The positions and the momenta.
fn canonical<R: Real>(model: &Model<R>) -> [Vec<usize>; 2] {
    let laws = model
        .settings
        .fields
        .iter()
        .map(|field| &field.equation.value)
        .enumerate();
    let (positions, momenta) = laws
        .filter_map(|(own, law)| {
            if let &Law::Position(momentum) = law {
                Some((own, momentum))
            } else {
                None
            }
        })
        .unzip();
    [positions, momenta]
}

/// The terms of one listed part, as they were typed.
fn listed<R: Real>(model: &Model<R>, part: &Given<Part>) -> Result<Rates<R>, Error> {
    let (settings, rates) = (&model.settings, Vec::from_iter(model.equations().rates()));
    let bound = |formula, origin| {
        let expr = model.equations().expression(&settings.scope, formula);
        Ok::<_, Error>(expr.map_err(|error| settings.locate(&error, origin))?)
    };
    match &part.value {
        Part::Fields(fields) => Ok(fields
            .iter()
            .map(|&field| (field, rates[field].clone()))
            .collect()),
        Part::Rates(own) => own
            .iter()
            .map(|(field, rate)| Ok((*field, bound(&rate.value, &rate.origin)?)))
            .collect(),
        Part::Energy(formula) => {
            let (slopes, [positions, momenta]) =
                (gradient(&bound(formula, &part.origin)?), canonical(model));
            let pair = |(q, p): (usize, usize)| {
                [
                    slopes.get(&p).map(|slope| (q, slope.clone())),
                    slopes.get(&q).map(|slope| (p, -slope)),
                ]
            };
            Ok(positions
                .into_iter()
                .zip(momenta)
                .flat_map(pair)
                .flatten()
                .collect())
        }
    }
}

/// The first field whose rate is not the sum of its terms in the parts, near the initial state.
fn misfit<R: Real>(model: &Model<R>, parts: &[Rates<R>]) -> Result<Option<usize>, Error> {
    let (initial, terms) = (model.initial()?, Vec::from_iter(parts.iter().flatten()));
    let formulas = model
        .equations()
        .rates()
        .chain(terms.iter().map(|term| &term.1));
    let (mut evaluator, mut results) = (
        Evaluator::new(formulas, true),
        vec![Complex::default(); initial.len() + terms.len()],
    );
    let largest = initial
        .iter()
        .map(|z| z.l1_norm().as_f64())
        .fold(0.0, f64::max);
    for trial in 1..=AGREEMENT.1 {
        let share = |index: usize| (0.618_034 * (1 + index * AGREEMENT.1 + trial) as f64).fract();
        let moved = |(index, value): (usize, &Complex<R>)| {
            let size = [value.l1_norm().as_f64(), largest, 1.0]
                .into_iter()
                .find(|&size| size > 0.0);
            value + R::from_f64(0.1 * share(index) * size.unwrap_or(1.0))
        };
        let state = Vec::from_iter(initial.iter().enumerate().map(moved));
        evaluator.evaluate(
            (model.settings.time.span * R::from_f64(share(0))).into(),
            &state,
            &mut results,
        );
        let mut gaps = Vec::from_iter(
            results[..state.len()]
                .iter()
                .map(|&rate| (rate, rate.l1_norm())),
        );
        for (&&(field, _), term) in terms.iter().zip(&results[state.len()..]) {
            gaps[field] = (gaps[field].0 - term, gaps[field].1 + term.l1_norm());
        }
        if let Some(field) = gaps
            .iter()
            .position(|(gap, size)| gap.l1_norm() > R::from_f64(AGREEMENT.0) * R::epsilon() * *size)
        {
            return Ok(Some(field));
        }
    }
    Ok(None)
}

/// The parts of one piece.
pub(super) fn parts<R: Real>(model: &Model<R>, piece: &Piece<R>) -> Result<Vec<Rates<R>>, Error> {
    let Some(given) = &model.settings.ordinary.parts else {
        // The groups must not change from one piece to the next.
        let (whole, [positions, momenta]) = (
            Vec::from_iter(model.equations().rates().cloned()),
            canonical(model),
        );
        let rates = Vec::from_iter(piece.equations.rates());
        let own = |group: Vec<usize>| {
            group
                .into_iter()
                .map(|field| (field, rates[field].clone()))
                .collect()
        };
        return Ok(groups(&whole, [&positions, &momenta])
            .into_iter()
            .map(own)
            .collect());
    };
    let mut parts = given
        .value
        .iter()
        .map(|part| listed(model, part))
        .collect::<Result<Vec<_>, _>>()?;
    if let Some(field) = misfit(model, &parts)? {
        let message = format!(
            "the parts do not add up to the equation of `{}`",
            model.layout.fields[field].name
        );
        return Err(given
            .error(message, "put each term of each equation in just one part")
            .into());
    }
    let held = |rate: &Expr<R>| shifted(&frozen(rate, piece.inside), piece.origin);
    parts
        .iter_mut()
        .flatten()
        .for_each(|term| term.1 = held(&term.1));
    Ok(parts)
}

/// The system of one piece.
pub(super) fn system<R: Real>(model: &Model<R>, piece: &Piece<R>) -> Result<Arc<Typed<R>>, Error> {
    piece.system(|| {
        let values = piece.equations.values();
        let system = Typed::new(&values, &parts(model, piece)?);
        match model.settings.time.is_projected {
            true => Ok(system),
            false if !values.contains(&Values::Real) => Ok(system.unprojected()),
            false => Err(Error::request(
                "a step without projection would make a real field complex",
                "declare each field with `values = \"complex\"`",
            )),
        }
    })
}

/// The symplectic method for fixed steps, if the ODE has a Hamiltonian, is q″ = f(q), or lists its parts.
pub(super) fn default<R: Real>(
    model: &Model<R>,
    is_fixed: bool,
) -> Option<(&'static str, &'static str)> {
    if !is_fixed && model.settings.ordinary.parts.is_none() {
        return None;
    }
    let (ordinary, is_nystrom) = (
        &model.settings.ordinary,
        system(model, &model.first).is_ok_and(|system| system.structure().is_nystrom()),
    );
    let name = match size_of::<R>() == size_of::<f64>() {
        true if is_nystrom => "bce-rkn8",
        true => "kahan-li8",
        false => "sofroniou-spaletta10",
    };
    match () {
        () if ordinary.parts.is_some() => Some((name, "the problem lists its parts")),
        () if ordinary.energy.is_some() || is_nystrom => Some((
            name,
            "it is symplectic, so with fixed steps the energy does not drift",
        )),
        () => None,
    }
}

/// What `pseudosym check` says of each part.
pub(super) fn rows<R: Real>(model: &Model<R>) -> Result<Vec<[String; 2]>, Error> {
    let (system, names) = (system(model, &model.first)?, model.equations().names());
    let (is_listed, is_canonical) = (
        model.settings.ordinary.parts.is_some(),
        model.settings.ordinary.energy.is_some(),
    );
    let row = |(index, (rates, kind)): (usize, (Rates<R>, FlowKind))| {
        let term = |(field, rate): &(usize, Expr<R>)| match is_listed {
            true => format!("dt({}) = {}", names[*field], print(rate, &names)),
            false => names[*field].into(),
        };
        let flow = match kind {
            FlowKind::Shear
                if system.structure().is_nystrom() || is_canonical && !is_listed && index < 2 =>
            {
                ["the drift", "the kick"][index]
            }
            FlowKind::Shear => "exact, in one evaluation",
            FlowKind::Linear => "linear, in closed form",
            FlowKind::Numerical => "integrated numerically",
            FlowKind::Midpoint => "not split: the implicit midpoint rule is the basic step",
        };
        [
            format!("part {}", index + 1),
            format!(
                "{}   ({flow})",
                cut(Vec::from_iter(rates.iter().map(term)).join(", "), 200)
            ),
        ]
    };
    Ok(parts(model, &model.first)?
        .into_iter()
        .zip(system.kinds())
        .enumerate()
        .map(row)
        .collect())
}
