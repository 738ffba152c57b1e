//! Checkpoints.

use std::fs;
use std::io::Cursor;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use pseudosym_num::Float;
use pseudosym_simulation::{Error, Problem, Run, Status, Summary};
use pseudosym_simulation::{FindingKind, Simulation};
use tempfile::TempDir;

use crate::{COUPLED, assert_same_results, problem, read_table, run};

/// Takes one step, since the flag is up from the start.
pub(crate) fn one_step(run: Run<'_>, folder: &TempDir) {
    let error = run
        .stop_on(Arc::new(AtomicBool::new(true)))
        .write_to(folder)
        .unwrap_err();
    assert!(matches!(error.root_cause(), Error::Interrupted), "{error}");
}

pub(crate) fn resume(problem: &Problem, folder: &TempDir) -> Result<Summary, Error> {
    Run::new(problem).resume(true).write_to(folder)
}

#[test]
fn an_interrupted_run_ends_bit_for_bit_as_an_unbroken_one() {
    for changes in [
        &["output.every=0.1"][..],
        &["time.tolerance=1e-9"],
        &["time.precision=dd", "time.end=0.3"],
    ] {
        let (problem, folder) = (problem(COUPLED, changes), tempfile::tempdir().unwrap());
        one_step(Run::new(&problem), &folder);
        one_step(Run::new(&problem).resume(true), &folder);
        let summary = Summary::read(&folder).unwrap();
        assert_eq!(
            (summary.status(), summary.steps()),
            (Status::Interrupted, 2)
        );
        resume(&problem, &folder).unwrap();
        assert_same_results(run(&problem).0.path(), folder.path());
    }
}

/// The one step would take many minutes.
#[test]
fn a_long_step_shows_progress_and_is_abandoned() {
    let text = r#"
        domain.x = { range = [0, 1], points = 65536 }
        fields.u = { initial = "0.5", equation = "lap(u) + 1e5*sin(u)" }
        time = { end = 1, step = 1, precision = "dd", referee = false }
    "#;
    let (problem, folder, stop) = (
        problem(text, &[]),
        tempfile::tempdir().unwrap(),
        Arc::new(AtomicBool::new(false)),
    );
    let run = Run::new(&problem).threads(1).stop_on(stop.clone());
    let error = run
        .observe(|_| stop.store(true, Ordering::Relaxed))
        .write_to(&folder)
        .unwrap_err();
    assert!(matches!(error.root_cause(), Error::Interrupted), "{error}");
    let summary = Summary::read(&folder).unwrap();
    assert_eq!(
        (summary.status(), summary.steps()),
        (Status::Interrupted, 0)
    );
}

#[test]
fn a_finished_run_can_be_verified_later() {
    let problem = problem(COUPLED, &[]);
    let (folder, summary) = run(&problem);
    let verified = Run::new(&problem)
        .resume(true)
        .verify(true)
        .write_to(&folder)
        .unwrap();
    assert!(summary.accuracy().is_none() && verified.accuracy().unwrap().digits() >= 3);
    assert_eq!(
        Summary::read(&folder).unwrap().accuracy(),
        verified.accuracy()
    );
}

#[test]
fn snapshots_past_the_checkpoint_are_written_again() {
    let (problem, folder) = (problem(COUPLED, &[]), tempfile::tempdir().unwrap());
    one_step(Run::new(&problem), &folder);
    let path = folder.path().join("checkpoint.bin");
    let early = fs::read(&path).unwrap();
    resume(&problem, &folder).unwrap();
    fs::write(&path, early).unwrap();
    resume(&problem, &folder).unwrap();
    assert_same_results(run(&problem).0.path(), folder.path());
}

#[test]
fn a_run_goes_on_to_a_later_end() {
    let both = |steps: &[&str]| {
        let (folder, _) = run(&problem(COUPLED, &[steps, &["time.end=0.5"]].concat()));
        resume(&problem(COUPLED, steps), &folder).unwrap();
        (folder, run(&problem(COUPLED, steps)).0)
    };
    // An unbroken run of `adams` steps past the earlier end.
    let (folder, unbroken) = both(&["time.tolerance=1e-9"]);
    let [a, b]: [ndarray::Array2<pseudosym_simulation::Complex<f64>>; 2] =
        [&folder, &unbroken].map(|own| ndarray_npy::read_npy(own.path().join("u.npy")).unwrap());
    assert!((a - b).iter().all(|gap| gap.norm() < 1e-8));
    for steps in [
        &["time.step=0.05"][..],
        &["time.tolerance=1e-9", "time.method=radau"],
    ] {
        let (folder, unbroken) = both(steps);
        for name in ["final.csv", "u.npy", "t.npy"] {
            let read = |folder: &TempDir| fs::read(folder.path().join(name)).unwrap();
            assert!(read(&folder) == read(&unbroken), "{steps:?}: {name}");
        }
    }
    // 3 × 0.1 is not 0.3, and an end between output times stays a snapshot.
    let (folder, _) = run(&problem(COUPLED, &["output.every=0.1", "time.end=0.3"]));
    for end in ["time.end=0.35", "time.end=0.5", "time.end=0.5"] {
        resume(&problem(COUPLED, &["output.every=0.1", end]), &folder).unwrap();
    }
    let times: ndarray::Array1<f64> = ndarray_npy::read_npy(folder.path().join("t.npy")).unwrap();
    assert_eq!(times.to_vec(), [0.0, 0.1, 0.2, 0.3, 0.35, 0.4, 0.5]);
}

#[test]
fn a_changed_problem_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    one_step(Run::new(&problem(COUPLED, &[])), &folder);
    for change in [
        "parameters.a=0.1000000000001",
        "domain.x.points=32",
        "domain.x.boundary=neumann",
        "fields.u.initial=1",
        "fields.v.equation=lap(v)",
        "time.step=0.025",
        "time.method=strang",
        "time.precision=dd",
        "time.end=0.5",
        "output.every=0.5",
    ] {
        let error = resume(&problem(COUPLED, &[change]), &folder).unwrap_err();
        let key = change.split('=').next().unwrap();
        assert!(
            matches!(
                error,
                Error::Store(pseudosym_simulation::StoreError::Resume { .. })
            ) && error.to_string().contains(key),
            "{error}"
        );
    }
    let respaced = format!(
        "# A comment\n{}",
        COUPLED.replace(" + ", "+").replace("0.05", "\"1/20\"")
    );
    assert_eq!(
        resume(&problem(&respaced, &[]), &folder).unwrap().steps(),
        20
    );
}

#[test]
fn a_damaged_or_missing_checkpoint_is_refused() {
    let (problem, folder) = (problem(COUPLED, &[]), tempfile::tempdir().unwrap());
    let refusal = || resume(&problem, &folder).unwrap_err().to_string();
    assert!(refusal().contains("no checkpoint"));
    one_step(Run::new(&problem), &folder);
    let path = folder.path().join("checkpoint.bin");
    let whole = fs::read(&path).unwrap();
    for (at, cause) in [
        (0, "damaged"),
        (13, "format 258"),
        (20, "damaged"),
        (whole.len() - 9, "damaged"),
    ] {
        let mut bytes = whole.clone();
        bytes[at] ^= 1;
        fs::write(&path, bytes).unwrap();
        assert!(refusal().contains(cause), "{}", refusal());
    }
    fs::write(&path, &whole[..whole.len() / 2]).unwrap();
    assert!(refusal().contains("damaged"));
    fs::write(&path, whole).unwrap();
    fs::remove_file(folder.path().join("v.npy")).unwrap();
    assert!(refusal().contains("v.npy has lost"));
}

#[test]
fn a_run_killed_before_its_first_checkpoint_resumes_from_the_start() {
    let (problem, folder) = (problem(COUPLED, &[]), tempfile::tempdir().unwrap());
    for name in [".pseudosym.lock", ".pseudosym.partial"] {
        fs::write(folder.path().join(name), "").unwrap();
    }
    resume(&problem, &folder).unwrap();
    assert_same_results(run(&problem).0.path(), folder.path());
}

/// The verdict on a fixed step depends on all that its reference run has done.
#[test]
fn a_run_that_is_restored_again_and_again_gives_the_same_warnings() {
    let text = r#"
        domain.x = { range = [0, 20], points = 12 }
        domain.y = { range = [0, 20], points = 9, boundary = "neumann" }
        domain.z = { range = [0, 20], points = 8 }
        fields.u = { initial = "noise(1)", equation = "(1+i)*lap(u) + u - (1-2*i)*abs2(u)*u" }
        time = { end = 100, step = 0.05, method = "strang", accept_inaccurate = true }
        output = { every = 10, monitor_every = 1 }
        monitors.m = "mean(u)"
    "#;
    let problem = problem(text, &[]);
    let findings = |is_broken: bool| {
        let mut run = Simulation::new(&problem).unwrap();
        while !run.is_finished() {
            run.step().unwrap();
            if is_broken && run.counts().steps.is_multiple_of(37) {
                let mut bytes = Vec::new();
                run.save(&mut bytes).unwrap();
                run = Simulation::restore(&problem, Cursor::new(bytes)).unwrap();
            }
        }
        run.findings().to_vec()
    };
    let unbroken = findings(false);
    assert!(
        unbroken
            .iter()
            .any(|finding| finding.kind() == FindingKind::StepTooLong)
    );
    assert_eq!(findings(true), unbroken);
}

/// Each fixture is the folder of a run of `COUPLED` to t = 0.25. They must never be regenerated.
#[test]
fn results_in_format_1_are_read_and_resumed() {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli/fixtures/format-1");
    let adaptive = [
        "time.method=bccm6",
        "time.precision=dd",
        "time.tolerance=1e-9",
    ];
    for (name, changes, bound) in [
        ("fixed-f64", &adaptive[..1], 1e-12),
        ("adaptive-dd", &adaptive, 1e-8),
    ] {
        let folder = tempfile::tempdir().unwrap();
        for entry in fs::read_dir(fixtures.join(name))
            .unwrap()
            .map(Result::unwrap)
        {
            fs::copy(entry.path(), folder.path().join(entry.file_name())).unwrap();
        }
        let stored = Summary::read(&folder).unwrap();
        assert_eq!(
            (stored.status(), stored.time(), stored.method()),
            (Status::Finished, 0.25, "bccm6")
        );
        let problem = problem(COUPLED, changes);
        assert_eq!(resume(&problem, &folder).unwrap().time(), 1.0);
        let values = |folder: &TempDir| read_table(&folder.path().join("final.csv")).1.concat();
        let (found, expected) = (values(&folder), values(&run(&problem).0));
        assert!(
            found.len() == 96
                && found
                    .iter()
                    .zip(expected)
                    .all(|(&a, b)| (a - b).abs().hi() < bound)
        );
    }
}
