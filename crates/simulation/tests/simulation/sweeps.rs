//! One problem for many values.

use pseudosym_simulation::{Sweep, Swept};

use crate::problem;

/// u = 1/(1/u₀ − 2kt).
const GROWTH: &str = r#"
    parameters = { k = 0, rate = "2*k" }
    fields.u = { initial = 1, equation = "rate*u^2" }
    monitors.scaled = "k/u"
    sweep = { k = { range = [-1, 0.2], points = 7 }, u = [0.5, 1, 2] }
    time = { end = 1, tolerance = 1e-12 }
    output.every = 0.25
"#;

fn swept(text: &str, changes: &[&str], threads: usize) -> Swept {
    Sweep::new(&problem(text, changes))
        .threads(threads)
        .run()
        .unwrap()
}

#[test]
fn each_member_has_its_own_solution_in_lanes_or_on_threads() {
    for (changes, in_lanes) in [
        (&[][..], 21),
        (&["time.precision=dd"], 21),
        (&["time.method=bccm6"], 0),
    ] {
        let [all, shared] = [1, 2].map(|threads| swept(GROWTH, changes, threads));
        assert_eq!((all.shape(), all.in_lanes()), (&[7, 3][..], in_lanes));
        for (index, (member, twin)) in all.members().iter().zip(shared.members()).enumerate() {
            let (k, start) = ((index / 3) as f64 / 5.0 - 1.0, [0.5, 1.0, 2.0][index % 3]);
            assert_eq!((member.times.len(), &member.fields), (5, &twin.fields));
            for ((t, u), scaled) in member
                .times
                .iter()
                .zip(&member.fields)
                .zip(&member.monitors)
            {
                let inverse = 1.0 / start - 2.0 * k * t.hi();
                assert!((u.re.hi() * inverse - 1.0).abs() < 1e-10, "{index}");
                assert!((scaled.re.hi() - k * inverse).abs() < 1e-10, "{index}");
            }
        }
    }
}

#[test]
fn a_member_that_fails_is_named_and_stops_no_other() {
    let all = swept(
        GROWTH,
        &["sweep={ k = [0.1, 1, -1], u = [1, 2, 3], together = true }"],
        1,
    );
    let errors = Vec::from_iter(all.members().iter().map(|member| member.error.as_deref()));
    assert!(
        matches!(errors[..], [None, Some(error), None] if error.contains("blows up at about t = 0.25")),
        "{errors:?}"
    );
    assert_eq!(all.warnings().len(), 1);
}

#[test]
fn a_pde_is_swept_too() {
    let text = r#"
        domain.x = { range = [0, "2*pi"], points = 8 }
        parameters.k = 1
        fields.u = { initial = "cos(x)", equation = "k*lap(u)" }
        monitors.peak = "at(u, 0)"
        sweep.k = [1, 2]
        time = { end = 1, tolerance = 1e-12 }
    "#;
    for (member, k) in swept(text, &[], 1).members().iter().zip([1f64, 2.0]) {
        assert!((member.monitors[1].re.hi() - (-k).exp()).abs() < 1e-13);
    }
}

#[test]
fn a_faulty_sweep_is_refused() {
    for (change, cause) in [
        ("sweep.c=[1]", "`c` is neither a parameter nor a field"),
        ("sweep.k=[]", "a list of values, or a range"),
        ("sweep.together=true", "goes together with"),
        (
            "sweep.u={ range = [0, 1], points = 1e7 }",
            "more members than the limit",
        ),
    ] {
        let message = Sweep::new(&problem(GROWTH, &[change]))
            .run()
            .unwrap_err()
            .to_string();
        assert!(message.contains(cause), "{message}");
    }
}
