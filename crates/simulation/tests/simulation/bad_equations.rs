//! Equations that cannot be solved, and what is said of them.

use pseudosym_simulation::{Error, Simulation};

use crate::problem;

const FILE: &str = r#"domain.x = { range = [0, "2*pi"], points = 64 }
[definitions]
a = "u"
b = "a"
[fields.u]
initial = "1 + sin(x)/2"
equation = "RATE"
[time]
end = 1
tolerance = 1e-8
"#;

fn failure(text: &str, changes: &[&str]) -> Error {
    let outcome =
        Simulation::new(&problem(text, changes)).and_then(|mut run| run.advance_to(run.end()));
    outcome.expect_err(text)
}

/// The text above the carets of a message.
fn marked(message: &str) -> String {
    let lines: Vec<_> = message.lines().collect();
    let pair = lines
        .windows(2)
        .find(|pair| pair[1].contains("^") && !pair[1].contains('='));
    let [text, carets] = pair.unwrap_or_else(|| panic!("{message}")) else {
        unreachable!()
    };
    text.chars()
        .zip(carets.chars())
        .filter(|pair| pair.1 == '^')
        .map(|pair| pair.0)
        .collect()
}

#[test]
fn each_fault_is_pointed_at() {
    let real = "fields.u.values=real";
    #[rustfmt::skip]
    let cases = [
        ("u - lap(u) + u*dx(u)", "", "lap(u)", "ill-posed"),
        ("lap(u) + lap(lap(u^3 + u))", "", "lap(lap(u^3 + u))", "ill-posed"),
        ("multiplier(abs(kx)^1.5, u)", "", "multiplier(abs(kx)^1.5, u)", "ill-posed"),
        ("lap(u) + multiplier(1/kx, u)", "", "1/kx", "not finite at kx = 0"),
        ("multiplier(x*kx, u)", "", "x", "only on `kx`"),
        ("kx*u", "", "kx", "multiplier"),
        ("lap(u) + i*u^2", real, "i", "declared real"),
        ("lap(u) + multiplier(kx, u^2)", real, "multiplier(kx, u^2)", "declared real"),
        ("lap(u) - abs(u)", "time.method=strang-r2", "abs(u)", "adams"),
    ];
    for (rate, change, place, words) in cases {
        let changes = Vec::from_iter((!change.is_empty()).then_some(change));
        let message = failure(&FILE.replace("RATE", rate), &changes).to_string();
        assert!(message.contains(words), "{message}");
        assert_eq!(marked(&message), place, "{message}");
    }
}

#[test]
fn a_cycle_of_definitions_is_named_even_if_unused() {
    for rate in ["lap(b)", "lap(u)"] {
        let text = FILE
            .replace("RATE", rate)
            .replace(r#"a = "u""#, r#"a = "u + b""#);
        let message = failure(&text, &[]).to_string();
        assert!(message.contains("in terms of itself"), "{message}");
        assert!(["a", "b"].contains(&&*marked(&message)), "{message}");
    }
}

#[test]
fn coupling_can_be_ill_posed() {
    let laplace = [
        r#"fields.v={ initial = "0", equation = "-lap(u)" }"#,
        "time.end=10",
    ];
    let message = failure(&FILE.replace("RATE", "v"), &laplace).to_string();
    assert!(message.contains("ill-posed"), "{message}");
}

#[test]
fn a_stiff_rest_is_no_blow_up() {
    let error = failure(
        &FILE.replace("RATE", "1e8*dx(u*dx(u))"),
        &["time.method=adams"],
    );
    assert!(
        !matches!(error, Error::BlowUp { .. }) && error.to_string().contains("stiff"),
        "{error}"
    );
    let error = failure(&FILE.replace("RATE", "lap(u) + 4*u^2 + dx(u)^2"), &[]);
    assert!(matches!(error, Error::BlowUp { .. }), "{error}");
}
