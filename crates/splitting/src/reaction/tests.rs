//! Reactions without a closed form, against their exact solutions at every instruction level.

use pseudosym_core::FlowError;
use pseudosym_num::{ComplexFloat, DoubleDouble, Scalar};

use super::samples::{assert_close, awkward, complex};
use super::*;
use pseudosym_expr::graph::MAX_DEPTH;

/// Around 0.6, and no multiple of any block.
fn ordinary<R: Real>() -> Vec<Complex<R>> {
    (0..45)
        .map(|k| complex(0.4 + 0.01 * f64::from(k), 0.1 * f64::from(k).sin()))
        .collect()
}

fn advanced<R: Real>(
    level: Level,
    fields: &[(Values, Expr<R>)],
    points: usize,
    dt: Complex<R>,
    start: &[Complex<R>],
) -> Result<Vec<Complex<R>>, FlowError> {
    let reaction = Reaction {
        level,
        ..Reaction::new(points, fields.to_vec()).unwrap()
    };
    let (flow, mut values) = (
        reaction.prepare(
            dt,
            4,
            start.len() == points && fields[0].0 == Values::Complex,
        ),
        start.to_vec(),
    );
    reaction.advance(
        &flow,
        complex(0.5, 0.0),
        &mut values,
        &mut reaction.scratch(1),
    )?;
    Ok(values)
}

fn scalar<R: Real>(
    level: Level,
    rate: Expr<R>,
    dt: Complex<R>,
    start: &[Complex<R>],
) -> Result<Vec<Complex<R>>, FlowError> {
    advanced(level, &[(Values::Real, rate)], start.len(), dt, start)
}

fn everywhere(plain: fn(Level), wide: fn(Level)) {
    for level in Level::available() {
        plain(level);
        wide(level);
    }
}

fn every_function<R: Real>(level: Level) {
    type Clock<R> = fn(Complex<R>) -> Complex<R>;
    let (u, half) = (|| Expr::<R>::field(0), R::ratio(1, 2));
    // Each rate f with an antiderivative of 1/f, which grows by the time elapsed.
    let cases: [(Expr<R>, Clock<R>); 13] = [
        (u().powi(4) * R::ratio(-1, 3), |u| u.powi(-3)),
        ((-u()).exp(), |u| u.exp()),
        (u().sqrt(), |u| u.sqrt() + u.sqrt()),
        (u() * (-u().ln()), |u| -(-u.ln()).ln()),
        (u().sin(), |u| (u / R::from_int(2)).tan().ln()),
        (u().cos().powi(2), |u| u.tan()),
        (-u().tan(), |u| -u.sin().ln()),
        (u().sinh(), |u| (u / R::from_int(2)).tanh().ln()),
        (u().cosh().powi(-1), |u| u.sinh()),
        (u().tanh(), |u| u.sinh().ln()),
        ((u() * u() + R::one()) * u().atan(), |u| u.atan().ln()),
        (u().powi(-1) * half, |u| u * u),
        (u().pow(R::ratio(3, 2)) * -R::from_int(2), |u| {
            u.sqrt().inv()
        }),
    ];
    let start = ordinary::<R>();
    for (case, (rate, clock)) in cases.into_iter().enumerate() {
        // The longer time needs substeps.
        for dt in [complex(0.01, -0.004), complex(0.4, 0.15)] {
            let end = scalar(level, rate.clone(), dt, &start).unwrap();
            for (&start, end) in start.iter().zip(end) {
                let miss =
                    (clock(end) - clock(start) - dt).norm() / (R::one() + clock(start).norm());
                assert!(
                    miss < R::epsilon() * R::from_int(30),
                    "case {case} at {level:?} misses by {miss}"
                );
            }
        }
    }
}

#[test]
fn every_function_is_integrated_to_round_off() {
    everywhere(every_function::<f64>, every_function::<DoubleDouble>);
}

fn extremes<R: Real>(level: Level) {
    let (rate, dt) = (
        Expr::<R>::field(0).powi(4) * R::ratio(-1, 3),
        complex::<R>(0.25, 0.0),
    );
    let start = [0.0, 1e-300, 1e-20, 0.5, 30.0, 1e3, 1.0].map(|u| complex(u, 0.0));
    let exact = |u: Complex<R>| u / (R::one() + dt.re * u.re.powi(3)).cbrt();
    assert_close(
        &scalar(level, rate.clone(), dt, &start).unwrap(),
        start.into_iter().map(exact),
        60.0,
    );
    for poison in [f64::NAN, f64::INFINITY, 1e200] {
        let start = [0.5, poison, 0.5].map(|u| R::from_f64(u).into());
        assert!(
            scalar(level, rate.clone(), dt, &start).is_err(),
            "{poison} at {level:?}"
        );
    }
}

#[test]
fn extreme_values_are_integrated_or_refused() {
    everywhere(extremes::<f64>, extremes::<DoubleDouble>);
}

fn linear<R: Real>(level: Level) {
    let (start, dt) = (awkward::<R>(), complex::<R>(0.3, 0.1));
    let slopes: Vec<R> = (0..start.len() as i64)
        .map(|k| R::ratio(k % 7 - 3, 3))
        .collect();
    let rate = Expr::table(slopes.clone()) * Expr::field(0) + Expr::time() * R::from_int(8);
    let exact = start.iter().zip(slopes).map(|(u, a)| {
        let span = if a.is_zero() {
            dt
        } else {
            (dt * a).expm1() / a
        };
        u + (u * a + R::from_int(4)) * span
    });
    assert_close(&scalar(level, rate, dt, &start).unwrap(), exact, 60.0);
}

#[test]
fn a_linear_rate_may_depend_on_position_and_time() {
    everywhere(linear::<f64>, linear::<DoubleDouble>);
}

fn quintic<R: Real>(level: Level) {
    let (u, i) = (Expr::<R>::field(0), Complex::<R>::i());
    let field = [(Values::Complex, u.abs2().powi(2) * &u * i)];
    let (values, dt) = (ordinary::<R>(), complex::<R>(0.5, 0.2));
    let partners: Vec<_> = values
        .iter()
        .map(|u| u.conj() * complex(0.9, 0.1))
        .collect();
    let turn = |(u, v): (&Complex<R>, &Complex<R>)| (i * dt * (u * v).powi(2)).exp();
    let pairs = || values.iter().zip(&partners);
    let exact = pairs()
        .map(|pair| pair.0 * turn(pair))
        .chain(pairs().map(|pair| pair.1 / turn(pair)));
    let both = [&values[..], &partners].concat();
    assert_close(
        &advanced(level, &field, values.len(), dt, &both).unwrap(),
        exact,
        30.0,
    );

    let exact = values
        .iter()
        .map(|u| u * (i * dt.re * u.norm_sqr().powi(2)).exp());
    assert_close(
        &advanced(level, &field, values.len(), dt.re.into(), &values).unwrap(),
        exact,
        30.0,
    );
}

#[test]
fn the_modulus_is_continued_by_a_partner() {
    everywhere(quintic::<f64>, quintic::<DoubleDouble>);
}

#[test]
fn singularities_are_errors() {
    let u = || Expr::<f64>::field(0);
    for level in Level::available() {
        let run = |rate, start: f64| scalar(level, rate, 1.0.into(), &[start.into()]).unwrap_err();
        let FlowError::BlowUp { within } = run(u().exp(), 1.0) else {
            panic!("u′ = eᵘ blows up");
        };
        assert!((within - (-1f64).exp()).abs() < 1e-6, "{within}");
        assert_eq!(run(u().sqrt(), -1.0), FlowError::BranchCut);
        assert_eq!(run(u().ln() - 1.0, 0.1), FlowError::BranchCut);
        assert!(matches!(run(-1.0 / u(), 1.0), FlowError::Other(_)));
    }
}

#[test]
fn closed_forms_are_recognised_however_they_are_written() {
    use ReactionKind::*;
    let (u, v) = (|| Expr::<f64>::field(0), || Expr::field(1));
    let kind = |values, rate, other| {
        Reaction::new(1, [(values, rate), (Values::Real, other)])
            .unwrap()
            .kind(0)
    };
    for (values, rate, expected) in [
        (Values::Real, u() - u(), None),
        (Values::Real, (u() + 1.0) * Expr::time().sin(), Linear),
        (Values::Real, u() - u().powi(2), Logistic),
        (Values::Real, 2.0 * (1.0 - u() / 3.0) * u(), Logistic),
        (Values::Real, -(u() * u() * u()), Cubic),
        (Values::Complex, u().abs2() * u() * Complex::i(), Cubic),
        (Values::Complex, u().conj() * u().powi(2), Cubic),
        (Values::Complex, u().powi(3), Numerical),
        (Values::Complex, u().conj(), Numerical),
        (Values::Real, u() * v(), Numerical),
    ] {
        assert_eq!(kind(values, rate.clone(), v()), Some(expected), "{rate:?}");
    }
    assert_eq!(kind(Values::Real, u() * u(), u()), Some(Numerical));
}

#[test]
fn faulty_rates_are_refused() {
    use ReactionError::*;
    let u = || Expr::<f64>::field(0);
    let refusal = |rate| Reaction::new(3, [(Values::Real, rate)]).unwrap_err();
    assert!(matches!(
        refusal(Expr::field(1)),
        UnknownField {
            index: 1,
            fields: 1,
            ..
        }
    ));
    assert!(matches!(
        refusal(Expr::table([1.0])),
        TableLength {
            expected: 3,
            found: 1,
            ..
        }
    ));
    assert_eq!(refusal(u() * f64::NAN), NotFinite);
    assert!(matches!(
        refusal(u() * Complex::i()),
        ComplexRate { field: 0, .. }
    ));
    let nested = (0..=MAX_DEPTH).fold(u(), |inner, _| inner.sin());
    assert!(matches!(
        refusal(nested),
        TooDeep {
            limit: MAX_DEPTH,
            ..
        }
    ));
}

#[test]
fn the_deepest_rates_do_not_overflow_the_stack() {
    let nested = |depth| (0..depth).fold(Expr::<f64>::field(0), |inner, _| inner.sin());
    assert!(Reaction::new(1, [(Values::Real, nested(MAX_DEPTH))]).is_ok());
    assert!(Reaction::new(1, [(Values::Real, nested(1_000_000))]).is_err());
}
