//! The estimates of a verification, beside the true errors.

use crate::exact::{BURGERS, error};
use crate::solved;

#[test]
fn the_estimate_in_time_is_within_a_factor_of_ten() {
    for changes in [
        &["time.step=0.1"][..],
        &["time.step=0.25", "time.method=strang"],
        &["time.tolerance=1e-5"],
        &["time.tolerance=1e-10"],
        &["time.tolerance=1e-20", "time.precision=dd"],
    ] {
        let accuracy = solved(BURGERS, changes).verify().unwrap();
        let ratio = accuracy.time() / (error(BURGERS, changes) / 0.32);
        assert!(
            (0.1..10.0).contains(&ratio) && accuracy.space() < accuracy.time() / 100.0,
            "{changes:?}: {ratio}, {accuracy}"
        );
        assert!(accuracy.to_string().contains("the steps set"), "{accuracy}");
    }
}

#[test]
fn so_is_that_in_space() {
    for (points, boundary, first) in [
        (8, "periodic", 0),
        (15, "periodic", 0),
        (28, "periodic", 0),
        (7, "dirichlet", 4),
    ] {
        let run = |points, steps| {
            let axis = format!(
                r#"domain.x={{ range = [0, "2*pi"], points = {points}, boundary = "{boundary}" }}"#
            );
            solved(BURGERS, &[&axis, "fields.u.initial=sin(x)", steps])
        };
        let [coarse, fine] = [points, 9 * points].map(|points| {
            run(points, "time.tolerance=1e-14")
                .field("u")
                .unwrap()
                .into_owned()
        });
        let errors = coarse
            .iter()
            .zip(fine.iter().skip(first).step_by(9))
            .map(|(a, b)| (a - b).norm());
        let truth = errors.fold(0.0, f64::max) / coarse.fold(0f64, |most, u| most.max(u.norm()));
        for steps in ["time.tolerance=1e-5", "time.step=0.01"] {
            let accuracy = run(points, steps).verify().unwrap();
            assert!(
                (0.1..10.0).contains(&(accuracy.space() / truth)),
                "{points}, {steps}: {truth:e}, {accuracy}"
            );
        }
    }
}

#[test]
fn noise_is_the_same_field_on_the_finer_grid() {
    let accuracy = solved(
        BURGERS,
        &[
            "fields.u.initial=1 + noise(3)/1e3",
            "fields.u.equation=lap(u) + u - u^3",
        ],
    )
    .verify()
    .unwrap();
    assert!(accuracy.digits() >= 8, "{accuracy}");
}
