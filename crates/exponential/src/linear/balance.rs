//! Osborne's balancing of a matrix by a diagonal similarity.

const MOST_SWEEPS: usize = 30;

/// The row-sum norm, after balancing, of a matrix whose entries have these `sizes`.
///
/// The matrix itself can stay as it is: a scaling by powers of two changes no rounding in sums and
/// products of matrices, only the norm that says how often to square.
pub(super) fn balanced_norm(sizes: &mut [f64], order: usize) -> f64 {
    for _ in 0..MOST_SWEEPS {
        let mut settled = true;
        for i in 0..order {
            let others = || (0..order).filter(|&j| j != i);
            let row: f64 = others().map(|j| sizes[i * order + j]).sum();
            let column: f64 = others().map(|j| sizes[j * order + i]).sum();
            let factor = row.sqrt() / column.sqrt();
            if factor.is_normal() && !(0.7..1.4).contains(&factor) {
                settled = false;
                for j in others() {
                    sizes[i * order + j] /= factor;
                    sizes[j * order + i] *= factor;
                }
            }
        }
        if settled {
            break;
        }
    }
    let sums = sizes.chunks_exact(order).map(|row| row.iter().sum());
    sums.fold(0.0, f64::max)
}
