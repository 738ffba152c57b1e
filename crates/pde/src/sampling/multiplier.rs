//! Checks the symbol of a multiplier at every mode of a grid.

use pseudosym_expr::Expr;
use pseudosym_expr::graph::{AXES, Kind, Multiplier, Point, Tape, number};
use pseudosym_language::{Error, ErrorKind, needs_reals};
use pseudosym_num::{Complex, ComplexFloat, Real};

use crate::spectral::threads::try_in_pieces;
use crate::{Axis, Grid};

/// The first mode of an axis that is not negative, their number, and the step in the wavenumber.
fn modes<R: Real>(axis: &Axis<R>) -> (usize, usize, R) {
    let [first, last] = axis.mode_range().map(|mode| mode as usize);
    (first, last + 1 - first, axis.wavenumber_unit())
}

pub(super) fn check<R: Real>(symbol: &Expr<R>, grid: &Grid<R>) -> Result<Multiplier<R>, Error> {
    let tape = Tape::new(symbol);
    let is_allowed = |expr: &Expr<R>| {
        !expr.uses.evolves()
            && matches!(
                expr.kind,
                Kind::Constant(_) | Kind::Wavenumber(_) | Kind::Apply(_)
            )
    };
    if let Some(stray) = tape.find(|expr| !is_allowed(expr)) {
        let message = "a symbol may depend only on `kx`, `ky`, `kz` and the parameters";
        return Err(Error::at(
            ErrorKind::Name,
            stray,
            message,
            "move this into the second argument, or out of `multiplier`",
        ));
    }
    let is_used = |axis: &usize| {
        tape.find(|expr| expr.kind == Kind::Wavenumber(*axis))
            .is_some()
    };
    let is_walled = |expr: &Expr<R>| matches!(expr.kind, Kind::Wavenumber(axis) if grid.axes()[axis].nodes().is_some());
    if let Some(wavenumber) = tape.find(is_walled) {
        let remedy =
            "write derivatives along it, or make it periodic, `\"neumann\"` or `\"dirichlet\"`";
        return Err(Error::at(
            ErrorKind::Unsplittable,
            wavenumber,
            "an axis with walls has no wavenumber",
            remedy,
        ));
    }
    let used: Vec<_> = (0..grid.axes().len())
        .filter(is_used)
        .map(|axis| (axis, modes(&grid.axes()[axis])))
        .collect();
    let keeps_real = |values: &mut Vec<_>, mut index: usize| {
        let mut k = [R::zero(); 3];
        for &(axis, (first, count, unit)) in &used {
            k[axis] = unit * R::from_int((first + index % count) as i64);
            index /= count;
        }
        let mut at = [Complex::<R>::default(); 8];
        for (signs, value) in at.iter_mut().enumerate().take(1 << used.len()) {
            let mut position = k;
            used.iter()
                .enumerate()
                .filter(|(bit, _)| signs >> bit & 1 == 1)
                .for_each(|(_, &(axis, _))| position[axis] = -k[axis]);
            tape.evaluate(&Point::at(position), values)
                .map_err(needs_reals)?;
            *value = values[values.len() - 1];
            if !value.is_finite() {
                let place = used
                    .iter()
                    .map(|&(axis, _)| format!("k{} = {}", AXES[axis], number(position[axis])));
                let message = format!(
                    "this symbol is not finite at {}",
                    place.collect::<Vec<_>>().join(", ")
                );
                return Err(Error::at(
                    ErrorKind::Value,
                    symbol,
                    message,
                    "give it a value there, as in `where(kx == 0, 0, 1/abs(kx))`",
                ));
            }
        }
        let (at, all) = (&at[..1 << used.len()], (1 << used.len()) - 1);
        let agree = |a: Complex<R>, b: Complex<R>| {
            (a - b).l1_norm() <= R::from_int(8) * R::epsilon() * a.l1_norm()
        };
        for (bit, &(axis, _)) in used.iter().enumerate() {
            let is_even = (0..=all).all(|signs| agree(at[signs], at[signs ^ 1 << bit]));
            if !is_even && grid.axes()[axis].is_mirrored() {
                let message = format!("between mirrors a symbol must be even in k{}", AXES[axis]);
                return Err(Error::at(
                    ErrorKind::Unsplittable,
                    symbol,
                    message,
                    "write its odd factor as a derivative, or make that axis periodic",
                ));
            }
        }
        Ok((0..=all).all(|signs| agree(at[signs], at[signs ^ all].conj())))
    };
    let count = used.iter().map(|(_, (_, count, _))| count).product();
    let mut outcomes = vec![true; count];
    try_in_pieces(&mut outcomes, &|first, outcomes| {
        let mut values = Vec::new();
        (first..).zip(outcomes).try_for_each(|(index, outcome)| {
            keeps_real(&mut values, index).map(|keeps| *outcome = keeps)
        })
    })?;
    let keeps_real = !outcomes.contains(&false);
    let spelling: Vec<_> = tape
        .0
        .iter()
        .map(|(expr, places)| (&expr.kind, places))
        .collect();
    Ok(Multiplier {
        symbol: symbol.clone(),
        key: format!("{spelling:?}").into(),
        keeps_real,
        is_conjugate: false,
    })
}
