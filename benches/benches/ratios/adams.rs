//! The default method with a tolerance: on walls, on more threads, on more points and in 32 digits.

use std::time::Duration;

use pseudosym_benches::allen_cahn;
use pseudosym_simulation::{Problem, Simulation};
use rayon::ThreadPoolBuilder;

use crate::timing::{compare, report, rounds};

fn solved(problem: &Problem, threads: usize) -> Simulation {
    let pool = ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .unwrap();
    pool.install(|| {
        let mut run = Simulation::new(problem).unwrap();
        run.advance_to(run.end()).unwrap();
        run
    })
}

fn per_evaluation(problem: &Problem) -> f64 {
    let run = solved(problem, 1);
    run.seconds() / run.counts().flows as f64
}

fn standard(name: &str) -> Problem {
    Problem::read(format!(
        "{}/problems/{name}.toml",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

pub(crate) fn report_walls() {
    let periodic = allen_cahn(&[128, 128], "periodic");
    for (label, ends) in [
        ("zero walls", ["u = 0", "u = 0"]),
        ("driven walls", ["u = sin(t)", "u = sin(t)"]),
        ("driven and unlike walls", ["u = sin(t)", "dx(u) + u = t"]),
    ] {
        let walled = allen_cahn(&[128, 128], "walls")
            .with("fields.u.walls.x", ends)
            .unwrap();
        let walled = walled
            .with("fields.u.walls.y", ends.map(|end| end.replace("dx", "dy")))
            .unwrap();
        compare(
            &format!("an evaluation on 128²: four {label} / periodic"),
            || per_evaluation(&walled),
            || per_evaluation(&periodic),
        );
    }
}

/// The time for each of two runs that go at once, which shows what the machine's second core is worth.
fn side_by_side(problem: &Problem) -> f64 {
    std::thread::scope(|scope| {
        let runs = [(); 2].map(|()| scope.spawn(|| solved(problem, 1).seconds()));
        let speeds = runs.map(|run| run.join().unwrap().recip());
        (speeds[0] + speeds[1]).recip()
    })
}

pub(crate) fn report_threads() {
    let planes = ["allen-cahn", "gray-scott", "vorticity"].map(|name| (name, standard(name)));
    let line = allen_cahn(&[100_000], "periodic").with("time.end", 0.5);
    for (name, problem) in planes.into_iter().chain([("10⁵ in a line", line.unwrap())]) {
        let times = rounds(Duration::from_secs(30), 21, || {
            let [two, one] = [2, 1].map(|threads| solved(&problem, threads).seconds());
            [one, two, side_by_side(&problem)]
        });
        for (index, label) in [(1, "two"), (2, "two runs at once")] {
            let pairs = times.iter().map(|round| (round[0], round[index]));
            report(&format!("{name}: one thread / {label}"), pairs);
        }
    }
}

pub(crate) fn report_sizes() {
    let ladders: [&[&[usize]]; 3] = [
        &[&[1000], &[10_000], &[100_000], &[1_000_000]],
        &[&[100, 100], &[320, 320], &[1000, 1000]],
        &[&[30, 30, 30], &[64, 64, 64], &[128, 128, 160]],
    ];
    for pair in ladders.iter().flat_map(|ladder| ladder.windows(2)) {
        let [small, large] = [pair[0], pair[1]]
            .map(|shape| allen_cahn(shape, "periodic").with("time.end", 0.5).unwrap());
        let round = || (per_evaluation(&large), per_evaluation(&small));
        report(
            &format!("an evaluation of adams: {:?} / {:?}", pair[1], pair[0]),
            rounds(Duration::from_secs(5), 15, round),
        );
    }
}

pub(crate) fn report_digits() {
    let problem = standard("ginzburg-landau")
        .with("time.precision", "dd")
        .unwrap();
    let with = |changes: &[&str]| {
        changes.iter().fold(problem.clone(), |problem, change| {
            problem.set(change).unwrap()
        })
    };
    let reference = solved(&with(&["time.method=complex4-r4", "time.step=0.01"]), 2);
    let error = |problem: &Problem| {
        let errors = &solved(problem, 1).precise_field("u").unwrap()
            - &reference.precise_field("u").unwrap();
        errors
            .iter()
            .map(|z| z.re.hi().hypot(z.im.hi()))
            .fold(0.0, f64::max)
    };
    let tolerances = (92..112).map(|rung| with(&[&format!("time.tolerance=10^(-{rung}/4)")]));
    let adams = tolerances
        .into_iter()
        .find(|problem| error(problem) <= 1e-25)
        .expect("a tolerance reaches 1e-25");
    for method in ["bccm8", "complex4-r3", "complex4-r4"] {
        let steps =
            (0..40).map(|rung| format!("time.step=10/{}", (200.0 * 1.15f64.powi(rung)).round()));
        let mut fixed = steps.map(|step| {
            with(&[
                &format!("time.method={method}"),
                "time.referee=false",
                &step,
            ])
        });
        let fixed = fixed
            .find(|problem| error(problem) <= 1e-25)
            .expect("a step reaches 1e-25");
        compare(
            &format!("Ginzburg–Landau to 1e-25: {method} / the default"),
            || solved(&fixed, 1).seconds(),
            || solved(&adams, 1).seconds(),
        );
    }
    for (method, step) in [("adams", 0.01), ("bccm8", 0.01), ("bccm8", 0.0005)] {
        let [mixed, binary] = [480, 512].map(|points| {
            with(&[
                &format!("time.step={step}"),
                &format!("time.end={}", 200.0 * step),
                &format!("time.method={method}"),
                &format!("domain.x.points={points}"),
            ])
        });
        compare(
            &format!("{method} in double-double, step {step}: 480 points / 512"),
            || per_evaluation(&mixed),
            || per_evaluation(&binary),
        );
    }
}
