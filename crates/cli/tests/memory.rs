//! The predicted memory against the peak of the process. This is a program of its own, since a
//! child's peak starts from that of its parent.

use std::process::{Command, Stdio};

use wait4::Wait4;

const PLANE: &str = r#"
    domain.x = { range = [0, "2*pi"], points = 1024 }
    domain.y = { range = [0, "2*pi"], points = 1024 }
    fields.u = { initial = "sin(x)*cos(y)", equation = "lap(u)/100 + u - u^3" }
    time = { end = 0.01, step = 0.01 }
"#;

#[test]
fn the_predicted_memory_is_within_a_quarter_of_the_peak() {
    let (narrow, line) = (
        "domain.y.points=256",
        "domain={ x = { range = [0, \"2*pi\"], points = 262144 } }",
    );
    for changes in [
        &[][..],
        &["domain.x.points=32", "domain.y.points=32"],
        &[
            "time.method=strang",
            "fields.u.equation=lap(u) + cos(x)*u^2",
        ],
        &[
            narrow,
            "time.method=strang-r2",
            "fields.u.equation=(1 + i/9)*lap(u)/1e6 - abs2(u)*u",
        ],
        &[
            narrow,
            "fields.u.equation=-lap(lap(u)) - u^3",
            "time.tolerance=1e-2",
            "time.method=strang-r1",
        ],
        &[
            "domain.x.points=256",
            narrow,
            "time.precision=dd",
            "time.method=strang",
        ],
        &[
            "domain.x.points=96",
            "domain.y.points=96",
            "domain.z={ range = [0, 1], points = 96, boundary = \"neumann\" }",
        ],
        &[line, "fields.u.initial=sin(x)"],
        &[
            "domain.x.points=512",
            narrow,
            "time={ end = 0.1, tolerance = 1e-6, method = 'radau' }",
            "fields.u.equation=lap(exp(u))",
        ],
    ] {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("p.toml"), PLANE).unwrap();
        let command = |verb| {
            let mut command = Command::new(env!("CARGO_BIN_EXE_pseudosym"));
            command.current_dir(&folder).args([verb, "p.toml"]);
            command.args(changes.iter().flat_map(|change| ["--set", change]));
            command
        };
        let report = String::from_utf8(command("check").output().unwrap().stdout).unwrap();
        let line = report
            .lines()
            .find(|line| line.starts_with("memory"))
            .unwrap();
        let mebibytes = line
            .split(" MiB")
            .next()
            .and_then(|head| head.rsplit(' ').next());
        let predicted = mebibytes.unwrap().parse::<f64>().unwrap() * f64::from(1 << 20);
        #[allow(clippy::zombie_processes, reason = "`wait4` waits")]
        let run = command("run")
            .stdout(Stdio::null())
            .spawn()
            .unwrap()
            .wait4()
            .unwrap();
        assert!(run.status.success());
        let peak = run.rusage.maxrss as f64;
        println!(
            "{changes:?}: {:.1} MB for {:.1} MB",
            predicted / 1e6,
            peak / 1e6
        );
        assert!(
            (predicted / peak - 1.0).abs() <= 0.25,
            "{changes:?}: {predicted} for {peak}"
        );
    }
}
