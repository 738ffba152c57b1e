//! The eigenvalues of an operator on a grid.

use std::convert::Infallible;

use pseudosym_expr::graph::{Factor, Multiplier, Point, Tape, multiplier, order, terms};
use pseudosym_fft::Basis;

use crate::spectral::threads::try_in_pieces;
use crate::{Axis, Complex, Operator, Real};

/// The eigenvalue for every combination of the axes' signed `modes`, in row-major order.
pub(crate) fn symbol<R: Real>(
    operator: &Operator<R>,
    axes: &[Axis<R>],
    modes: &[Vec<i64>],
) -> Vec<Complex<R>> {
    flipped_symbol(operator, axes, modes, 0)
}

/// As [`symbol`], for an operand whose cosines and sines are swapped along the axes `flipped`. An
/// odd derivative between mirrors swaps them again.
pub(crate) fn flipped_symbol<R: Real>(
    operator: &Operator<R>,
    axes: &[Axis<R>],
    modes: &[Vec<i64>],
    flipped: u8,
) -> Vec<Complex<R>> {
    let mut symbol = vec![Complex::default(); modes.iter().map(Vec::len).product()];
    for (orders, &coefficient) in terms(operator) {
        let mut term = vec![coefficient];
        for (index, (axis, modes)) in axes.iter().zip(modes).enumerate() {
            let (order, lowest) = (order(orders, index), axis.wavenumber_unit());
            let quarter_turns = match axis.transform(flipped >> index & 1 == 1) {
                Basis::Cosine => order.next_multiple_of(2),
                Basis::Sine => order - order % 2,
                _ => order,
            };
            let turn = Complex::<R>::i().powu(quarter_turns % 4);
            let factor = |&mode: &i64| match axis.has_no_sign(mode) && order % 2 == 1 {
                true => R::zero(),
                false => (0..order).fold(R::one(), |power, _| power * (lowest * R::from_int(mode))),
            };
            let factors: Vec<R> = modes.iter().map(factor).collect();
            let mut product = Vec::with_capacity(term.len() * factors.len());
            for outer in term.iter().map(|outer| outer * turn) {
                product.extend(factors.iter().map(|&factor| outer * factor));
            }
            term = product;
        }
        for (factor, &power) in orders {
            match factor {
                Factor::Derivative(_) => {}
                Factor::InverseLaplacian => multiply(&mut term, axes, modes, |_, k, _| {
                    let square = k.into_iter().map(|k| k * k).sum::<R>();
                    if square.is_zero() {
                        square
                    } else {
                        (-square).powi(-power.cast_signed())
                    }
                    .into()
                }),
                Factor::Multiplier(key, is_conjugate) => {
                    let multiplier = multiplier(operator, key, *is_conjugate);
                    let tape = Tape::new(&multiplier.symbol);
                    multiply(&mut term, axes, modes, |values, k, unsigned| {
                        mean_over_signs(&multiplier, &tape, values, k, unsigned).powu(power)
                    });
                }
            }
        }
        symbol
            .iter_mut()
            .zip(term)
            .for_each(|(sum, term)| *sum += term);
    }
    symbol
}

/// Multiplies by a function of spare memory, the wavenumbers, and the axes on which they have no
/// sign.
fn multiply<R: Real>(
    term: &mut [Complex<R>],
    axes: &[Axis<R>],
    modes: &[Vec<i64>],
    function: impl Fn(&mut Vec<Complex<R>>, [R; 3], u8) -> Complex<R> + Sync,
) {
    let lowest: Vec<_> = axes.iter().map(Axis::wavenumber_unit).collect();
    let visit = |spare: &mut _, (mut index, value): (usize, &mut Complex<R>)| {
        let (mut k, mut unsigned) = ([R::zero(); 3], 0);
        for (axis, modes) in modes.iter().enumerate().rev() {
            let mode = modes[index % modes.len()];
            index /= modes.len();
            k[axis] = lowest[axis] * R::from_int(mode);
            unsigned |= u8::from(axes[axis].has_no_sign(mode)) << axis;
        }
        *value *= function(spare, k, unsigned);
    };
    let Ok(()) = try_in_pieces::<_, Infallible>(term, &|first, values| {
        let mut spare = Vec::new();
        (first..)
            .zip(values)
            .for_each(|entry| visit(&mut spare, entry));
        Ok(())
    });
}

fn mean_over_signs<R: Real>(
    multiplier: &Multiplier<R>,
    tape: &Tape<R>,
    values: &mut Vec<Complex<R>>,
    k: [R; 3],
    unsigned: u8,
) -> Complex<R> {
    let at = |signs: u8| {
        let is_negated = |axis: usize| (signs >> axis & 1 == 1) != multiplier.is_conjugate;
        let position = [0, 1, 2].map(|axis| if is_negated(axis) { -k[axis] } else { k[axis] });
        match tape.evaluate(&Point::at(position), values) {
            Ok(()) => values[values.len() - 1],
            Err(_) => R::nan().into(),
        }
    };
    let sum: Complex<R> = (0..8).filter(|signs| signs & !unsigned == 0).map(at).sum();
    let mean = sum / R::from_int(1 << unsigned.count_ones());
    if multiplier.is_conjugate {
        mean.conj()
    } else {
        mean
    }
}
