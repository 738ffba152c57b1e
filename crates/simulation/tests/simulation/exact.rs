//! Equations with derivatives in N, beside their exact solutions.

use crate::{distance, simulation, solved};

/// By the Cole–Hopf transform of a solution of the heat equation.
pub(crate) const BURGERS: &str = r#"
    domain.x = { range = [0, "2*pi"], points = 128 }
    parameters = { nu = 0.5, s = 0 }
    fields.u.initial = "2*nu*exp(-nu*s)*sin(x)/(2 + exp(-nu*s)*cos(x))"
    fields.u.equation = "nu*lap(u) - u*dx(u)"
    time = { end = 1, tolerance = 1e-12 }
"#;

/// The error of a problem whose initial data are its solution at the time `s`.
pub(crate) fn error(text: &str, changes: &[&str]) -> f64 {
    let run = solved(text, changes);
    let later = format!("parameters.s={}", run.end());
    distance(&run, &simulation(text, &[changes, &[&later]].concat()))
}

#[test]
fn burgers_follows_cole_and_hopf() {
    for method in ["adams", "etdrk4", "krogstad4"] {
        let error = error(BURGERS, &[&format!("time.method={method}")]);
        assert!(error < 1e-11, "{method}: {error:e}");
    }
    let error = error(BURGERS, &["time.precision=dd", "time.tolerance=1e-27"]);
    assert!(error < 1e-25, "{error:e}");
}

#[test]
fn a_korteweg_de_vries_soliton_keeps_its_shape() {
    let text = r#"
        domain.x = { range = [-20, 20], points = 384 }
        parameters.s = 0
        fields.u = { initial = "2*sech(x + 2 - 4*s)^2", equation = "-dx(dx(dx(u))) - 6*u*dx(u)" }
        time = { end = 1, tolerance = 1e-12 }
    "#;
    for dealias in ["domain.dealias=false", "domain.dealias=true"] {
        let error = error(text, &[dealias]);
        assert!(error < 1e-10, "{dealias}: {error:e}");
    }
}

#[test]
fn a_sine_gordon_breather_breathes() {
    let text = r#"
        domain.x = { range = [-36, 36], points = 640 }
        parameters = { s = 0, w = 0.6, a = 0.8 }
        definitions.q = "a/w*sech(a*x)"
        fields.u = { initial = "4*atan(q*sin(w*s))", equation = "v" }
        fields.v = { initial = "4*w*q*cos(w*s)/(1 + (q*sin(w*s))^2)", equation = "lap(u) - sin(u)" }
        time = { end = 5, tolerance = 1e-12 }
    "#;
    let error = error(text, &[]);
    assert!(error < 1e-9, "{error:e}");
}

/// An Arnold–Beltrami–Childress flow in a stream. Of its nonlinear term, the pressure takes up one
/// part, and the other carries the pattern along.
#[test]
fn a_navier_stokes_flow_drifts_and_decays() {
    let text = r#"
        domain.x = { range = [0, "2*pi"], points = 8 }
        domain.y = { range = [0, "2*pi"], points = 10 }
        domain.z = { range = [0, "2*pi"], points = 9 }
        parameters = { s = 0, nu = 0.1, decay = "exp(-nu*s)" }
        [definitions]
        X = "x - s"
        Y = "y + s/2"
        Z = "z - s/4"
        fx = "u*dx(u) + v*dy(u) + w*dz(u)"
        fy = "u*dx(v) + v*dy(v) + w*dz(v)"
        fz = "u*dx(w) + v*dy(w) + w*dz(w)"
        p = "-inv_lap(dx(fx) + dy(fy) + dz(fz))"
        [fields]
        u = { initial = "1 + decay*(sin(Z) + 0.5*cos(Y))", equation = "nu*lap(u) - fx - dx(p)" }
        v = { initial = "-1/2 + decay*(0.7*sin(X) + cos(Z))", equation = "nu*lap(v) - fy - dy(p)" }
        w = { initial = "1/4 + decay*(0.5*sin(Y) + 0.7*cos(X))", equation = "nu*lap(w) - fz - dz(p)" }
        [time]
        end = 1
        tolerance = 1e-12
    "#;
    for dealias in ["domain.dealias=false", "domain.dealias=true"] {
        let error = error(text, &[dealias]);
        assert!(error < 1e-10, "{dealias}: {error:e}");
    }
}

/// The mean mode, and the second with friction, have defective matrices.
#[test]
fn linear_coupling_is_exact_in_one_long_step() {
    let wave = r#"
        domain.x = { range = [0, "2*pi"], points = 256 }
        parameters.s = 0
        fields.u = { initial = "s + exp(sin(x - s))", equation = "v" }
        fields.p = { initial = "exp(-s/100)*cos(x)", equation = "lap(p)/100" }
        fields.v = { initial = "1 - cos(x - s)*exp(sin(x - s))", equation = "lap(u)" }
        time = { end = 50, step = 50 }
    "#;
    let damped = [
        "fields.u.initial=s*exp(-2*s)*cos(2*x)",
        "fields.v.initial=(1 - 2*s)*exp(-2*s)*cos(2*x)",
        "fields.v.equation=lap(u) - 4*v",
        "time.end=1",
    ];
    for changes in [&[][..], &damped] {
        let error = error(wave, changes);
        assert!(error < 1e-11, "{changes:?}: {error:e}");
        assert_eq!(solved(wave, changes).counts().steps, 1);
    }
}

#[test]
fn operators_have_their_eigenvalues() {
    let text = r#"
        domain.x = { range = [0, "2*pi"], points = 16 }
        parameters.s = 0
        fields.u = { initial = "0", equation = "0" }
        time = { end = 1, tolerance = 1e-13 }
    "#;
    #[rustfmt::skip]
    let cases = [
        ("periodic", "multiplier(-abs(kx)^1.5, u)", "exp(-8*s)*sin(4*x)"),
        ("periodic", "multiplier(-i*sign(kx), u)", "cos(3*x - s)"),
        ("periodic", "inv_lap(u)", "1 + exp(-s/4)*sin(2*x)"),
        ("periodic", "mean(u) - u", "3 + exp(-s)*sin(x)"),
        ("periodic", "-integral(u^2)*u/pi", "sin(x)/sqrt(1 + 2*s)"),
        ("neumann", "inv_lap(u)", "1 + exp(-4*s)*cos(x/2)"),
        ("neumann", "mean(u^2)*u", "cos(x/2)/sqrt(2 - s)"),
        ("dirichlet", "inv_lap(u)", "exp(-4*s)*sin(x/2)"),
        ("dirichlet", "multiplier(-abs(kx), u)", "exp(-1.5*s)*sin(1.5*x)"),
    ];
    for (boundary, equation, solution) in cases {
        let changes = [
            format!("domain.x.boundary={boundary}"),
            format!("fields.u.equation={equation}"),
            format!("fields.u.initial={solution}"),
        ];
        let changes = changes.each_ref().map(String::as_str);
        let error = error(text, &changes);
        assert!(error < 1e-11, "{changes:?}: {error:e}");
        assert!(simulation(text, &changes).fields().eq([("u", false)]));
    }
}

#[test]
fn derivatives_of_products_respect_mirror_walls() {
    let between_walls = ["domain.x={ range = [0, \"pi\"], points = 64, boundary = \"dirichlet\" }"];
    let burgers = error(BURGERS, &between_walls);
    // Its potential, which obeys the Kardar–Parisi–Zhang equation without noise.
    let potential = [
        "domain.x={ range = [0, \"pi\"], points = 64, boundary = \"neumann\" }",
        "fields.u.initial=2*nu*log(2 + exp(-nu*s)*cos(x))",
        "fields.u.equation=nu*lap(u) + dx(u)^2/2",
    ];
    let potential = error(BURGERS, &potential);
    assert!(burgers.max(potential) < 1e-11, "{burgers:e}, {potential:e}");
}

/// Of cos³7x only the mode 7 fits on 16 points. Without dealiasing, 21 is taken for 5.
#[test]
fn dealiasing_gives_the_galerkin_equations() {
    let text = r#"
        domain.x = { range = [0, "2*pi"], points = 16 }
        parameters.s = 0
        fields.u = { initial = "cos(7*x)/sqrt(1 + 1.5*s)", equation = "-u^3" }
        time = { end = 1, tolerance = 1e-13 }
    "#;
    assert!(error(text, &[]) > 1e-2);
    for method in ["time.method=adams", "time.method=strang-r2"] {
        let error = error(text, &["domain.dealias=true", method]);
        assert!(error < 1e-11, "{method}: {error:e}");
    }
}

#[test]
fn initial_data_may_use_the_operators() {
    let of = |formula: &str| simulation(BURGERS, &[&format!("fields.u.initial={formula}")]);
    let formula = "inv_lap(sin(2*x)) + mean(cos(x)^2) + x*multiplier(i*abs(kx), cos(3*x))";
    assert!(distance(&of(formula), &of("1/2 - sin(2*x)/4 + 3*i*x*cos(3*x)")) < 1e-12);
}

#[test]
fn a_name_of_the_user_hides_a_built_in() {
    let text = r#"
        domain.x = { range = [0, "2*pi"], points = 8 }
        parameters = { s = 0, mean = 2, kx = 3, integral = 0.5 }
        fields.multiplier.initial = "mean + exp(-(kx^2*integral + 1)*s)*sin(kx*x)"
        fields.multiplier.equation = "integral*lap(multiplier) + mean - multiplier"
        time = { end = 1, tolerance = 1e-13 }
    "#;
    assert!(error(text, &[]) < 1e-11);
}
