//! The eigenvalues of an operator on a grid.

use pseudosym_expr::graph::terms;

use crate::{Axis, Complex, Operator, Real};

/// The eigenvalue for every combination of the axes' signed `modes`, in row-major order.
pub(crate) fn symbol<R: Real>(
    operator: &Operator<R>,
    axes: &[Axis<R>],
    modes: &[Vec<i64>],
) -> Vec<Complex<R>> {
    let mut symbol = vec![Complex::default(); modes.iter().map(Vec::len).product()];
    for (orders, &coefficient) in terms(operator) {
        let mut term = vec![coefficient];
        for (index, (axis, modes)) in axes.iter().zip(modes).enumerate() {
            let order = orders.get(&index).copied().unwrap_or(0);
            let (lowest, turn) = (axis.lowest_wavenumber(), Complex::<R>::i().powu(order % 4));
            let factor = |&mode: &i64| {
                let has_no_sign = 2 * mode.unsigned_abs() == axis.period() as u64;
                let k = if has_no_sign && order % 2 == 1 {
                    R::zero()
                } else {
                    lowest * R::from_int(mode)
                };
                k.powi(order.try_into().unwrap_or(i32::MAX))
            };
            let factors: Vec<R> = modes.iter().map(factor).collect();
            term = term
                .iter()
                .map(|outer| outer * turn)
                .flat_map(|outer| factors.iter().map(move |&factor| outer * factor))
                .collect();
        }
        symbol
            .iter_mut()
            .zip(term)
            .for_each(|(sum, term)| *sum += term);
    }
    symbol
}
