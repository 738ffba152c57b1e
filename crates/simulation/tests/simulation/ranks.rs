//! A grid that ranks divide gives what one process does.

use std::fs;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use pseudosym_simulation::ndarray::{Array3, ShapeBuilder};
use pseudosym_simulation::{Check, Converge, Error, Event, Problem, Run, Status, Summary};
use tempfile::{TempDir, tempdir};

use crate::comm::on_ranks;

const ADAPTIVE: &str = "time.tolerance=1e-8";

fn fixture(name: &str, changes: &[&str]) -> Problem {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/simulation/fixtures/ranks");
    crate::problem(
        &fs::read_to_string(folder.join(name).with_extension("toml")).unwrap(),
        // The grids are small, so that many ranks are quick, and most are too coarse.
        &[changes, &["time.accept_inaccurate=true"]].concat(),
    )
}

/// The outcome on the first rank, which must be that on all.
fn run_with(
    problem: &Problem,
    ranks: usize,
    folder: impl AsRef<Path> + Sync,
    options: impl for<'a> Fn(Run<'a>, usize) -> Run<'a> + Sync,
) -> Result<Summary, Error> {
    let mut outcomes = on_ranks(ranks, |comm| {
        let problem = problem.clone().shared_by(comm.clone());
        options(Run::new(&problem), comm.rank()).write_to(&folder)
    });
    let gist = |outcome: &Result<Summary, Error>| {
        let outcome = outcome.as_ref().map_err(Error::to_string);
        outcome.map(|summary| (summary.steps(), summary.time(), summary.accuracy().cloned()))
    };
    assert!(
        outcomes
            .iter()
            .all(|outcome| gist(outcome) == gist(&outcomes[0])),
        "{outcomes:?}"
    );
    outcomes.swap_remove(0)
}

fn run(problem: &Problem, ranks: usize) -> (Summary, TempDir) {
    let folder = tempdir().unwrap();
    let summary = run_with(problem, ranks, &folder, |run, _| run);
    (summary.unwrap_or_else(|error| panic!("{error}")), folder)
}

/// The numbers of a table, or the leading and the trailing words of an array.
fn numbers(file: &Path) -> Vec<[f64; 2]> {
    if file.extension().unwrap() == "csv" {
        let text = fs::read_to_string(file).unwrap();
        let cells = text.lines().skip(1).flat_map(|line| line.split(','));
        let words = |number: pseudosym_simulation::DoubleDouble| [number.hi(), number.lo()];
        return cells.map(|cell| words(cell.parse().unwrap())).collect();
    }
    let words = |bytes: Vec<u8>| {
        Vec::from_iter(
            bytes[192..]
                .as_chunks()
                .0
                .iter()
                .copied()
                .map(f64::from_le_bytes),
        )
    };
    let low = fs::read(file.with_extension("lo.npy")).map_or(Vec::new(), words);
    let high = words(fs::read(file).unwrap()).into_iter().enumerate();
    high.map(|(index, high)| [high, low.get(index).copied().unwrap_or(0.0)])
        .collect()
}

/// The largest difference between two folders' arrays and tables, relative to each one's size.
fn difference(a: &TempDir, b: &TempDir) -> f64 {
    let names = |folder: &TempDir| {
        let mut names = Vec::from_iter(
            fs::read_dir(folder)
                .unwrap()
                .map(|file| file.unwrap().file_name()),
        );
        names.sort();
        names
    };
    assert_eq!(names(a), names(b));
    let holds_numbers = |name: &str| {
        name.ends_with(".csv") || (name.ends_with(".npy") && !name.ends_with(".lo.npy"))
    };
    let gap = |name: std::ffi::OsString| {
        let [a, b] = [a, b].map(|folder| numbers(&folder.path().join(&name)));
        assert_eq!(a.len(), b.len(), "{name:?}");
        let gaps = a
            .iter()
            .zip(b)
            .map(|(a, b)| (a[0] - b[0] + (a[1] - b[1])).abs());
        let size = a
            .iter()
            .map(|a| a[0].abs())
            .fold(f64::MIN_POSITIVE, f64::max);
        gaps.max_by(f64::total_cmp).unwrap() / size
    };
    let names = names(a)
        .into_iter()
        .filter(|name| holds_numbers(name.to_str().unwrap()));
    names.map(gap).max_by(f64::total_cmp).unwrap()
}

fn agree(name: &str, changes: &[&str], ranks: &[usize], bound: f64) {
    let problem = fixture(name, changes);
    let (alone, expected) = run(&problem, 1);
    for &ranks in ranks {
        let (summary, found) = run(&problem, ranks);
        let gap = difference(&expected, &found);
        let gist = |summary: &Summary| {
            (
                summary.method().to_owned(),
                summary.steps(),
                summary.warnings().to_vec(),
            )
        };
        assert!(gap <= bound, "{name} {changes:?} on {ranks}: {gap:e}");
        assert_eq!(
            gist(&summary),
            gist(&alone),
            "{name} {changes:?} on {ranks}"
        );
    }
}

const WITHOUT_WALLS: [&str; 7] = [
    "coupled", "mixed", "vortices", "mirrors", "box", "trap", "patches",
];
const WITH_WALLS: [&str; 3] = ["walls", "channel", "cylinder"];

#[test]
fn fixed_steps_agree_to_round_off() {
    for name in WITHOUT_WALLS.iter().chain(&WITH_WALLS) {
        agree(name, &[], &[2, 3, 4], 1e-13);
    }
}

#[test]
fn adaptive_steps_agree_to_round_off() {
    for name in WITHOUT_WALLS.iter().chain(&WITH_WALLS) {
        agree(name, &[ADAPTIVE], &[2, 3, 4], 1e-13);
    }
}

#[test]
fn each_kind_of_method_agrees() {
    for name in ["coupled", "mixed", "mirrors"] {
        for method in ["strang", "strang-r2", "etdrk4", "adams"] {
            let method = format!("time.method={method}");
            agree(name, &[&method, "time.end=0.1"], &[3], 1e-13);
            agree(
                name,
                &[&method, "time.end=0.1", "time.tolerance=1e-5"],
                &[3],
                1e-13,
            );
        }
    }
}

#[test]
fn double_doubles_agree_to_their_round_off() {
    for name in ["coupled", "mixed", "vortices", "walls", "channel"] {
        let start = ["time.precision=dd", "time.end=0.04"];
        for (control, bound) in [
            (&["time.step=0.01"][..], 1e-28),
            (&["time.tolerance=1e-8", "time.method=krogstad4"], 1e-28),
            // Fades are reckoned in 16 digits, and act on modes far below the tolerance.
            (&["time.tolerance=1e-12"], 1e-26),
        ] {
            agree(name, &[&start[..], control].concat(), &[3], bound);
        }
    }
}

#[test]
fn slabs_of_many_rounds_agree_on_several_threads() {
    for method in ["time.method=strang", "time.method=adams"] {
        let sizes = [
            "domain.x.points=101",
            "domain.y.points=64",
            "domain.z.points=48",
        ];
        let rest = [
            method,
            "time.end=0.04",
            "output.movie=false",
            "time.referee=false",
        ];
        let (problem, folder) = (
            fixture("box", &[&sizes[..], &rest].concat()),
            tempdir().unwrap(),
        );
        run_with(&problem, 2, &folder, |run, _| run.threads(2)).unwrap();
        assert!(difference(&run(&problem, 1).1, &folder) < 1e-13);
    }
}

#[test]
fn long_and_uneven_slabs_agree() {
    let vorticity = "fields.w.equation=lap(w)/10 + dy(psi)*dx(w) - dx(psi)*dy(w)";
    let common = ["domain.x.points=67", "time.end=0.2"];
    for (name, changes) in [
        ("coupled", &[][..]),
        ("coupled", &["time.precision=dd"]),
        ("mixed", &["domain.dealias=true"]),
        ("patches", &[]),
        ("box", &[]),
        ("vortices", &[vorticity]),
    ] {
        let changes = [&common, changes, &["time.method=adams"]].concat();
        agree(name, &changes, &[2, 3, 4], 1e-13);
    }
}

/// Three planes make a round. One rank has none left for the last, and threads for two at once.
#[test]
fn ranks_with_unequal_threads_agree() {
    let changes = [
        "domain.x.points=37",
        "domain.y.points=128",
        "domain.z.points=130",
        "time.method=etdrk4",
        "time.end=0.02",
        "time.referee=false",
        "output.movie=false",
    ];
    let (problem, folder) = (fixture("box", &changes), tempdir().unwrap());
    run_with(&problem, 2, &folder, |run, rank| run.threads(1 + 3 * rank)).unwrap();
    assert!(difference(&run(&problem, 1).1, &folder) < 1e-13);
}

/// Stops one rank at its first report of progress, which follows the first step.
fn interrupt(problem: &Problem, ranks: usize, folder: &TempDir, resume: bool) -> Summary {
    let stopped = run_with(problem, ranks, folder, |run, rank| {
        let flag = Arc::new(AtomicBool::new(false));
        run.resume(resume)
            .stop_on(flag.clone())
            .observe(move |event| {
                let is_late = matches!(event, Event::Progress { fraction, .. } if fraction > 0.0);
                flag.fetch_or(is_late && rank == ranks - 1, Ordering::Relaxed);
            })
    });
    assert!(matches!(
        stopped.unwrap_err().root_cause(),
        Error::Interrupted
    ));
    Summary::read(folder).unwrap()
}

#[test]
fn a_checkpoint_resumes_on_any_number_of_ranks() {
    for name in ["coupled", "mirrors", "walls", "trap"] {
        for control in [&[][..], &[ADAPTIVE]] {
            let (problem, folder) = (fixture(name, control), tempdir().unwrap());
            for (count, ranks) in [3, 1, 4].into_iter().enumerate() {
                let summary = interrupt(&problem, ranks, &folder, count > 0);
                assert_eq!(summary.status(), Status::Interrupted);
            }
            run_with(&problem, 2, &folder, |run, _| run.resume(true)).unwrap();
            let gap = difference(&run(&problem, 1).1, &folder);
            assert!(gap < 1e-13, "{name} {control:?}: {gap:e}");
        }
    }
}

#[test]
fn a_long_history_resumes_and_on_the_same_ranks_to_the_bit() {
    let grid = [
        "domain.x.points=64",
        "domain.y.points=60",
        "output.every=0.25",
        ADAPTIVE,
    ];
    let [half, whole] = ["time.end=0.25", "time.end=0.5"]
        .map(|end| fixture("coupled", &[&grid[..], &[end]].concat()));
    let resumed = |first, second| {
        let folder = run(&half, first).1;
        run_with(&whole, second, &folder, |run, _| run.resume(true)).unwrap();
        folder
    };
    let broken = run(&half, 3).1;
    interrupt(&whole, 3, &broken, true);
    run_with(&whole, 3, &broken, |run, _| run.resume(true)).unwrap();
    assert_eq!(difference(&resumed(3, 3), &broken), 0.0);
    for (first, second) in [(3, 1), (1, 4), (2, 3)] {
        let gap = difference(&resumed(first, second), &resumed(1, 1));
        assert!(gap < 1e-13, "{first} then {second}: {gap:e}");
    }
}

#[test]
fn each_rank_reads_its_slab_of_a_file_in_either_order() {
    let folder = tempdir().unwrap();
    let value = |(x, y, z): (usize, usize, usize)| ((x * x + 3 * y + 7 * z) as f64).sin() / 10.0;
    let files = ["c.npy", "fortran.npy", "table.csv"].map(|name| folder.path().join(name));
    let array = Array3::from_shape_fn((11, 12, 10), value);
    ndarray_npy::write_npy(&files[0], &array).unwrap();
    ndarray_npy::write_npy(&files[1], &Array3::from_shape_fn((11, 12, 10).f(), value)).unwrap();
    fs::write(
        &files[2],
        String::from_iter(array.iter().map(|value| format!("{value:e}\n"))),
    )
    .unwrap();
    let problem = |file: &Path, end| {
        let data = format!("{{ file = '{}' }}", file.display());
        let changes = [
            format!("fields.u.initial={data}"),
            format!("definitions.g={data}"),
        ];
        let rest = [
            "fields.v.equation=lap(v) + g*sin(t)",
            "output.movie=false",
            "output.every=0.1",
            end,
        ];
        fixture(
            "box",
            &[&changes.each_ref().map(|change| &**change)[..], &rest].concat(),
        )
    };
    let expected = run(&problem(&files[0], "time.end=0.2"), 1).1;
    for file in &files {
        let found = run(&problem(file, "time.end=0.1"), 3).1;
        run_with(&problem(file, "time.end=0.2"), 2, &found, |run, _| {
            run.resume(true)
        })
        .unwrap();
        assert!(difference(&expected, &found) < 1e-13, "{file:?}");
    }
}

#[test]
fn a_failure_at_one_point_is_that_of_one_process() {
    const SPOT: &str = "fields.u.initial=1 + 3*exp(2*cos(x - 5.5) + 2*cos(y) - 4)";
    for changes in [
        &[
            "fields.u.initial=1/(x - 7*pi/4)",
            "domain.x.range=[0, \"4*pi\"]",
        ][..],
        &[
            "fields.u.initial=5.5 - x",
            "fields.u.equation=lap(u) + sqrt(u)",
        ],
        &[SPOT, "fields.u.equation=lap(u)/100 + u^2"],
        &[SPOT, "fields.u.equation=lap(u)/100 + u^2", ADAPTIVE],
        &[
            SPOT,
            "fields.u.equation=lap(u)/100 - 10 + sqrt(5 - u)/100 + 20",
            "time.method=strang",
        ],
        &[
            SPOT,
            "fields.u.equation=lap(u)/100 - 100*u^3",
            "time.method=etdrk4",
        ],
    ] {
        let problem = fixture("mixed", changes);
        let [alone, divided] = [1, 4].map(|ranks| {
            let folder = tempdir().unwrap();
            let error = run_with(&problem, ranks, &folder, |run, _| run).unwrap_err();
            (
                error.root_cause().to_string(),
                folder.path().join("last.csv").exists(),
            )
        });
        assert_eq!(divided, alone);
    }
}

#[test]
fn the_guards_warn_as_they_do_alone() {
    for changes in [
        &["fields.u.initial=exp(-20*(x - 5)^2)", "time.end=0.02"][..],
        &["fields.u.initial=sech(t)"],
        &[
            "fields.u.initial=2*cos(5*x + 6*y)",
            "fields.u.equation=lap(u)/100 - u^3",
        ],
        &[
            "fields.u.equation=lap(u) + 40*sin(40*t)*cos(x)*u",
            "time.step=0.25",
            "time.method=strang",
        ],
    ] {
        let problem = fixture("mixed", changes);
        let [alone, divided] = [1, 3].map(|ranks| run(&problem, ranks).0.warnings().to_vec());
        assert!(
            !alone.is_empty() && alone == divided,
            "{alone:?}\n{divided:?}"
        );
    }
}

#[test]
fn verification_and_convergence_are_those_of_one_process() {
    for name in ["vortices", "mirrors", "walls"] {
        let problem = fixture(name, &["time.end=0.1"]);
        let [alone, divided] = [1, 3].map(|ranks| {
            let summary = run_with(&problem, ranks, tempdir().unwrap(), |run, _| {
                run.verify(true)
            });
            summary.unwrap().accuracy().unwrap().clone()
        });
        assert!(alone.space() > 1e-9, "{name}: {alone}");
        assert!(
            (divided.space() / alone.space() - 1.0).abs() < 1e-4,
            "{name}"
        );
        assert!((divided.time() - alone.time()).abs() < 1e-13, "{name}");
    }
    let (problem, folder) = (
        fixture("coupled", &["time.method=strang"]),
        tempdir().unwrap(),
    );
    let orders = on_ranks(3, |comm| {
        let problem = problem.clone().shared_by(comm);
        Converge::new(&problem)
            .levels(2)
            .write_to(&folder)
            .unwrap()
            .trials()[1]
            .order()
    });
    assert!(
        orders
            .iter()
            .all(|order| (order.unwrap() - 2.0).abs() < 0.1)
    );
}

#[test]
fn pieces_and_tables_off_the_grid_agree() {
    let changes = [
        "domain.x.points=24",
        "definitions.g={ t = [0, 0.1, 0.2], values = [0, 1, 0] }",
        "fields.u.initial={ x = [0, 1], y = [0, 2], values = [[1, 1], [2, 1]] }",
        "fields.u.equation=dx(where(x < 0.4, 1, 3)*dx(u)) + dy(dy(u)) + g*u",
    ];
    agree("walls", &changes, &[2, 3], 1e-12);
}

#[test]
fn too_many_ranks_and_a_line_are_refused() {
    let refusal = |problem: Problem, ranks| {
        let check = |comm| {
            Check::new(&problem.clone().shared_by(comm))
                .unwrap_err()
                .to_string()
        };
        on_ranks(ranks, check).remove(0)
    };
    assert!(refusal(fixture("coupled", &["domain.x.points=3"]), 4).contains("into 3 slabs"));
    assert!(refusal(fixture("coupled", &["domain.y.points=4"]), 4).contains("use at most 3"));
    assert!(refusal(crate::problem(crate::COUPLED, &[]), 2).contains("a 1-D problem"));
    assert!(
        refusal(fixture("coupled", &["time.method=radau"]), 2).contains("not divided among them")
    );
    agree(
        "coupled",
        &["domain.x.points=4", "domain.y.points=6"],
        &[4],
        1e-13,
    );
}
