//! The predicted memory against the peak of the heap. It is a program of its own, as it counts the
//! allocations of every thread.

use peak_alloc::PeakAlloc;
use pseudosym_simulation::{Check, Problem, Run};

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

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
    ] {
        let set = |problem: Problem, change: &&str| problem.set(change).unwrap();
        let problem = changes.iter().fold(PLANE.parse().unwrap(), set);
        let predicted = Check::new(&problem).unwrap().memory() as f64;
        let folder = tempfile::tempdir().unwrap();
        HEAP.reset_peak_usage();
        Run::new(&problem).write_to(&folder).unwrap();
        let peak = HEAP.peak_usage() as f64;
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
