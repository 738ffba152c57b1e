//! Kepler's problem through the public API, against loops written by hand for one method each.

use std::hint::black_box;

use pseudosym_splitting::{Complex, Kepler, Method, Solver, Steps, Table};

use crate::timing::{compare, seconds};

/// The pericentre of the ellipse with e = 0.6.
const START: [f64; 4] = [0.4, 0.0, 0.0, 2.0];

fn through_the_api(method: &Method, tau: f64, steps: u32) -> [f64; 4] {
    let kepler = Kepler::default();
    let mut solver = Solver::new(&kepler, method, Steps::fixed(tau), &START).unwrap();
    solver.advance_to(tau * f64::from(steps)).unwrap();
    std::array::from_fn(|index| solver.state()[index])
}

fn kahan_li8_fractions() -> [f64; 17] {
    let table = Table::<f64>::named("kahan-li8").unwrap();
    std::array::from_fn(|index| table.coefficients()[index].re)
}

/// Neighbouring drifts are merged, and nothing is checked.
fn kahan_li8_by_hand(fractions: &[f64; 17], tau: f64, steps: u32) -> [f64; 4] {
    let kicks = fractions.map(|fraction| fraction * tau);
    let drifts: [f64; 17] =
        std::array::from_fn(|k| (kicks[k] + kicks.get(k + 1).unwrap_or(&0.0)) / 2.0);
    let [mut x, mut y, mut u, mut v] = START;
    for _ in 0..steps {
        x += kicks[0] / 2.0 * u;
        y += kicks[0] / 2.0 * v;
        for (kick, drift) in kicks.iter().zip(&drifts) {
            let square = x * x + y * y;
            let pull = kick / (square * square.sqrt());
            u -= pull * x;
            v -= pull * y;
            x += drift * u;
            y += drift * v;
        }
    }
    [x, y, u, v]
}

/// One branch and a projection, with the library's formula for z^(−3/2), which is faster than
/// `Complex::sqrt`. Nothing is checked.
fn strang_r1_by_hand(tau: f64, steps: u32) -> [f64; 4] {
    let pull = |kick: Complex<f64>, z: Complex<f64>| {
        let norm = z.norm_sqr();
        let modulus = norm.sqrt();
        let sum = modulus + z.re;
        kick * (z.conj() * Complex::new(sum, -z.im)) * (norm * modulus * (sum + sum).sqrt()).recip()
    };
    let second = Complex::new(0.5, 3f64.sqrt() / 6.0) * tau;
    let first = second.conj();
    let (opening, closing) = (first / 2.0, second / 2.0);
    let [mut x, mut y, mut u, mut v] = START;
    for _ in 0..steps {
        let (a, b) = (x + opening * u, y + opening * v);
        let factor = pull(first, a * a + b * b);
        let (c, d) = (u - factor * a, v - factor * b);
        let (a, b) = (a + c * (tau / 2.0), b + d * (tau / 2.0));
        let factor = pull(second, a * a + b * b);
        let (c, d) = (c - factor * a, d - factor * b);
        [x, y, u, v] = [a + closing * c, b + closing * d, c, d].map(|z| z.re);
    }
    [x, y, u, v]
}

fn compare_with(name: &str, by_hand: impl Fn(f64, u32) -> [f64; 4]) {
    let method = Method::named(name).unwrap();
    let by_api = |tau, steps| through_the_api(&method, tau, steps);
    let (ours, theirs) = (by_api(0.01, 1000), by_hand(0.01, 1000));
    assert!(ours.iter().zip(theirs).all(|(a, b)| (a - b).abs() < 1e-10));
    let time = |run: &dyn Fn(f64, u32) -> [f64; 4]| {
        seconds(|| {
            black_box(run(black_box(0.01), 100_000));
        })
    };
    compare(
        &format!("{name} / a loop by hand"),
        || time(&by_api),
        || time(&by_hand),
    );
}

pub(crate) fn report() {
    let fractions = kahan_li8_fractions();
    compare_with("kahan-li8", |tau, steps| {
        kahan_li8_by_hand(&fractions, tau, steps)
    });
    compare_with("strang-r1", strang_r1_by_hand);
}
