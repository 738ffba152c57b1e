//! Random problems, each beside a much tighter run: none may be wrong in silence.

use fastrand::Rng;
use pseudosym_simulation::{FindingKind, Simulation};

use crate::faults::kinds;
use crate::{distance, problem, solved};

/// A problem in the unknown w = u/unit, and its steps.
fn draw(rng: &mut Rng) -> (String, [String; 2]) {
    let mut power = |low: f64, high: f64| 10f64.powf(low + (high - low) * rng.f64());
    let (unit, rate, diffusion, width) = (
        power(-12.0, 12.0),
        power(-0.5, 3.3),
        power(-0.5, 0.3),
        power(-3.5, -1.0),
    );
    let (step, tolerance, when) = (power(-2.7, -0.5), power(-9.0, -4.0), power(-0.6, -0.1));
    let reaction = [
        "k*(w - w^3)",
        "k*w*(1 - w)",
        "k*w*(1 - w)*(w - 0.05)",
        "-k*w + cos(x)*sin(t + 1)",
        "-k*w^2*(1 + cos(x)/2) + 1",
        "k*(cos(x)/3 - sin(w))",
        "-w*dx(w) - k*w^3",
        "k*(1 - w)/(1 + w^2)",
        "i*sqrt(k)/4*abs2(w)*w",
        "-k*abs(w)*w + 1",
    ][rng.usize(..10)];
    let forcing = [
        "0",
        "0",
        "exp(-((t - c)/d)^2)*(1 + cos(x))/(4*d)",
        "(t > c)*(t < c + d)/d",
        "sech((t - c)/d)^2*w/(4*d)",
        "abs(sin(9*t))",
    ][rng.usize(..6)];
    let text = format!(
        r#"domain.x = {{ range = [0, "2*pi"], points = 64 }}
        parameters = {{ unit = {unit:e}, k = {rate:e}, d = {width:e}, c = {when:e} }}
        definitions.w = "u/unit"
        fields.u = {{ initial = "unit*(0.5 + 0.3*sin(x))", equation = "{diffusion:e}*lap(u) + unit*({reaction} + {forcing})" }}
        time = {{ end = 1, tolerance = 1e-11, method = "adams", max_step = "max(d, 0.002)" }}"#
    );
    let methods = [
        "krogstad4",
        "etdrk4",
        "adams",
        "strang",
        "strang-r1",
        "strang-r2",
        "bccm6",
    ];
    let is_pointwise = !(reaction.contains("dx") || reaction.contains("abs("));
    let method = methods[rng.usize(..if is_pointwise { 7 } else { 3 })];
    let steps = if rng.u8(..3) > 0 {
        format!("time.step={step:e}")
    } else {
        format!("time.tolerance={tolerance:e}")
    };
    (text, [steps, format!("time.method={method}")])
}

#[test]
fn no_run_is_wrong_in_silence() {
    let cases = std::env::var("PSEUDOSYM_RANDOM_RUNS").map_or(240, |cases| cases.parse().unwrap());
    let (mut accurate, mut wrong, mut faults, mut false_alarms) = (0, 0, Vec::new(), Vec::new());
    for seed in 0..cases {
        let (text, steps) = draw(&mut Rng::with_seed(seed));
        let reference = solved(&text, &[]);
        let mut run =
            Simulation::new(&problem(&text, &[&steps[0], &steps[1], "time.max_step=1"])).unwrap();
        let outcome = run.advance_to(1.0);
        let size = reference
            .field("u")
            .unwrap()
            .fold(0f64, |most, u| most.max(u.norm()));
        let error = if outcome.is_ok() {
            distance(&run, &reference) / size
        } else {
            1.0
        };
        let said = format!("{outcome:?} {:?}", run.findings());
        let report = format!("{text}\n{steps:?} is off by {error:e}: {said}");
        let blames_step =
            said.contains("StepTooLong") || kinds(&run).contains(&FindingKind::Unchecked);
        if error > 0.03 {
            wrong += 1;
            faults.extend((!blames_step || said.contains("BlowUp")).then_some(report));
        } else if error < 3e-3 {
            accurate += 1;
            false_alarms.extend(
                (kinds(&run) != kinds(&reference) && !run.findings().is_empty()).then_some(report),
            );
        }
    }
    println!(
        "{wrong} wrong, {accurate} accurate, {} of those warned of",
        false_alarms.len()
    );
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
    assert!(
        50 * false_alarms.len() <= accurate,
        "{}",
        false_alarms.join("\n\n")
    );
    assert!(wrong >= 10 && accurate >= 100);
}
