//! The largest of many numbers, at the speed of memory.
//!
//! **Unstable.** The pseudosym crates share this module, and it may change in any release.

/// So many running maxima are kept, so that no comparison waits for the last.
const CHAINS: usize = 4;

/// The largest of each of the `N` numbers that `measure` gives for the `items`. NaN is passed over, and with no other number it is −∞.
#[inline]
pub fn maxima<T, const N: usize>(items: &[T], measure: impl Fn(&T) -> [f64; N]) -> [f64; N] {
    let raise = |most: &mut [f64; N], new: [f64; N]| {
        for (most, new) in most.iter_mut().zip(new) {
            *most = if new > *most { new } else { *most };
        }
    };
    let mut chains = [[f64::NEG_INFINITY; N]; CHAINS];
    let (groups, rest) = items.as_chunks::<CHAINS>();
    for group in groups {
        for (most, item) in chains.iter_mut().zip(group) {
            raise(most, measure(item));
        }
    }
    let mut most = [f64::NEG_INFINITY; N];
    chains
        .into_iter()
        .chain(rest.iter().map(measure))
        .for_each(|new| raise(&mut most, new));
    most
}

#[test]
fn the_extremes_are_found_wherever_they_lie() {
    for place in 0..11 {
        let mut items = [1.0; 11];
        (
            items[place],
            items[(place + 3) % 11],
            items[(place + 4) % 11],
        ) = (5.0, -2.0, f64::NAN);
        assert_eq!(maxima(&items, |&x| [x, -x]), [5.0, 2.0]);
    }
    assert_eq!(maxima(&[f64::NAN], |&x| [x]), [f64::NEG_INFINITY]);
}
