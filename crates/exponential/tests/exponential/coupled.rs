//! Fields that L couples.

use pseudosym_core::{Complex, DoubleDouble, Real, Steps};
use pseudosym_exponential::Linear;

use crate::problems::{METHODS, solver, tolerance};

/// u″ = −k²u + 1 from u = 1 and u′ = 1.
fn check_waves<R: Real>(name: &str) {
    let waves = [0.0, 1.0, 3.0, 3.0, 100.0, 1e4, 1e6].map(R::from_f64);
    let (zero, one, modes) = (R::zero(), R::one(), waves.len());
    let matrices = waves.map(|k| [zero, one, -k * k, zero]);
    let linear = Linear::new().coupled(2, matrices.as_flattened()).unwrap();
    let mut solver = solver(
        name,
        Steps::fixed(one),
        linear,
        vec![one; 2 * modes],
        move |_, _, out| {
            out[..modes].fill(zero);
            out[modes..].fill(one);
        },
    );
    let t = R::from_int(16);
    solver.advance_to(t).unwrap();
    for (mode, k) in waves.into_iter().enumerate() {
        let (rest, (sin, cos)) = ((k * k).recip(), (k * t).sin_cos());
        let exact = match mode {
            0 => one + t + t * t / R::from_int(2),
            _ => rest + (one - rest) * cos + sin / k,
        };
        // The phase itself is only known to the round-off of kt.
        let error =
            (solver.state()[mode] - exact).abs() / (exact.abs() + one + k * t) / R::epsilon();
        assert!(error.as_f64() < 20.0, "{name}, k = {k}: {error}");
    }
}

#[test]
fn waves_are_exact_at_any_step() {
    for name in METHODS {
        check_waves::<f64>(name);
        check_waves::<DoubleDouble>(name);
    }
}

#[test]
fn a_jordan_block_of_the_largest_size_is_exact() {
    let (size, lambda) = (Linear::<f64>::MAX_COUPLED, Complex::new(-3.0, 2.0));
    let entry = |at: usize| match at % (size + 1) {
        0 => lambda,
        1 => 1.0.into(),
        _ => 0.0.into(),
    };
    let matrix: Vec<_> = (0..size * size).map(entry).collect();
    let (linear, mut state) = (
        Linear::new().coupled(size, &matrix).unwrap(),
        vec![Complex::ZERO; size],
    );
    state[size - 1] = Complex::ONE;
    let mut solver = solver("etdrk4", Steps::fixed(20.0), linear, state, |_, _, out| {
        out.fill(Complex::ZERO)
    });
    solver.advance_to(20.0).unwrap();
    let mut exact = (lambda * 20.0).exp();
    for (power, value) in solver.state().iter().rev().enumerate() {
        assert!(
            (value / exact - 1.0).norm() < 1e-13,
            "{power}: {value}, {exact}"
        );
        exact *= 20.0 / (power + 1) as f64;
    }
}

#[test]
fn a_slow_mode_keeps_its_digits_beside_a_fast_one() {
    let linear = Linear::new().coupled(2, &[-1e12, 1e20, 0.0, -1.0]).unwrap();
    let mut solver = solver(
        "krogstad4",
        Steps::fixed(1.0),
        linear,
        vec![1.0, 1.0],
        |_, _, out| out.fill(0.0),
    );
    solver.advance_to(3.0).unwrap();
    let slow = (-3f64).exp();
    assert!((solver.state()[1] / slow - 1.0).abs() < 1e-14);
    assert!((solver.state()[0] / (slow * 1e20 / (1e12 - 1.0)) - 1.0).abs() < 1e-14);
}

#[test]
fn coupling_in_the_linear_part_agrees_with_the_same_in_the_nonlinear_one() {
    let modes = 150;
    let entry = |at: usize| Complex::new(((at % 630 * 7919) as f64).sin(), (at % 9) as f64 / 9.0);
    let matrices: Vec<_> = (0..9 * modes).map(entry).collect();
    let run = |name: &str, linear: Linear<f64>, share: f64| {
        let state = (0..3 * modes).map(|at| entry(5 * at)).collect();
        let mut solver = solver(name, tolerance(1e-10), linear, state, move |_, u, out| {
            for (at, out) in out.iter_mut().enumerate() {
                let (i, mode) = (at / modes, at % modes);
                let row = (0..3).map(|j| entry(9 * mode + 3 * i + j) * u[j * modes + mode]);
                *out = row.sum::<Complex<f64>>() * share - u[at] * u[at].norm_sqr();
            }
        });
        solver.advance_to(1.0).unwrap();
        solver.state().to_owned()
    };
    let plain = run(
        "adams",
        Linear::diagonal(&vec![0.0; 3 * modes]).unwrap(),
        1.0,
    );
    for name in METHODS {
        let gap = run(name, Linear::new().coupled(3, &matrices).unwrap(), 0.0) - &plain;
        assert!(gap.iter().all(|gap| gap.norm() < 1e-8), "{name}");
    }
}
