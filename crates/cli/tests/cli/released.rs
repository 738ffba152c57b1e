//! Runs that release 0.1.0 stored. Their files must never be regenerated.
//!
//! Beside its own files, each folder has `resumed.csv`: the `final.csv` that the same release
//! wrote when it took the run on to t = 1. With monitors, it has `resumed-monitors.csv` too.

use std::fs;
use std::path::{Path, PathBuf};

use pseudosym_num::Float;
use pseudosym_simulation::{Problem, Run, Status, Summary};
use tempfile::TempDir;

use crate::folder::{contents, refusal};
use crate::read_table;
use crate::resume::resume;

fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli/fixtures/format-1")
}

/// A copy of a stored folder, and its problem.
fn stored(name: &str, changes: &[&str]) -> (TempDir, Problem) {
    let folder = tempfile::tempdir().unwrap();
    for (file, bytes) in contents(fixtures().join(name)) {
        fs::write(folder.path().join(file), bytes).unwrap();
    }
    let file = format!("problems/{}.toml", name.split('-').next().unwrap());
    let problem = Problem::read(fixtures().join(file)).unwrap();
    (
        folder,
        (changes.iter()).fold(problem, |problem, change| problem.set(change).unwrap()),
    )
}

fn assert_tables_agree(folder: &TempDir, bound: f64) {
    for [own, stored] in [
        ["final.csv", "resumed.csv"],
        ["monitors.csv", "resumed-monitors.csv"],
    ] {
        if own == "final.csv" || folder.path().join(stored).exists() {
            let [found, expected] = [own, stored].map(|name| read_table(&folder.path().join(name)));
            assert_eq!((found.0, found.1.len()), (expected.0, expected.1.len()));
            for (found, expected) in found.1.concat().into_iter().zip(expected.1.concat()) {
                let error = (found - expected).abs().hi();
                assert!(error < bound, "{own}: {error:e}");
            }
        }
    }
}

fn check(name: &str, status: Status, changes: &[&str], bound: f64) {
    println!("{name}");
    let (folder, problem) = stored(name, changes);
    let before = Summary::read(&folder).unwrap();
    assert_eq!(before.status(), status);
    let after = resume(&problem, &folder).unwrap();
    let (kept, new) = after.warnings().split_at(before.warnings().len());
    assert_eq!((after.time(), after.method()), (1.0, before.method()));
    // A warning of the grid is brought up to date with the size of the error.
    let gist = |warnings: &[String]| {
        Vec::from_iter(
            warnings
                .iter()
                .map(|text| text.split(" leaves ").next().map(String::from)),
        )
    };
    assert_eq!(gist(kept), gist(before.warnings()));
    assert_eq!(new.len(), usize::from(name.starts_with("trap")), "{new:?}");
    assert_tables_agree(&folder, bound);

    // The stored snapshots stay as they are, after a header of 192 bytes.
    let field = if name.starts_with("rod") {
        "T.npy"
    } else {
        "u.npy"
    };
    let [old, new] =
        [&fixtures().join(name), folder.path()].map(|at| fs::read(at.join(field)).unwrap());
    assert!(new.len() > old.len() && new[192..].starts_with(&old[192..]));
}

/// Fixed steps must agree to round-off. Adaptive ones may fall elsewhere in a later release, so
/// they must agree to a few times their tolerance.
#[test]
fn stored_runs_resume_to_the_results_of_their_release() {
    let (wide, adaptive) = ("time.precision=dd", "time.tolerance=1e-9");
    for (label, status) in [
        ("finished", Status::Finished),
        ("interrupted", Status::Interrupted),
    ] {
        for (kind, changes, bound) in [
            ("fixed-f64", &[][..], 1e-13),
            ("fixed-dd", &[wide], 1e-29),
            ("adaptive-f64", &[adaptive], 3e-9),
            ("adaptive-dd", &[adaptive, wide], 3e-9),
        ] {
            check(&format!("coupled-{label}-{kind}"), status, changes, bound);
        }
    }
}

#[test]
fn stored_runs_keep_their_walls_files_and_warnings() {
    let stopped = Status::Interrupted;
    check("walled-interrupted-fixed-f64", stopped, &[], 1e-13);
    let changes = ["time.precision=dd", "time.tolerance=1e-5"];
    check("walled-interrupted-adaptive-dd", stopped, &changes, 3e-5);
}

/// Their L has changed, so the history of their steps no longer serves.
#[test]
fn stored_runs_resume_under_another_split() {
    for name in ["paced-finished-adaptive-f64", "ring-finished-adaptive-f64"] {
        check(name, Status::Finished, &[], 1e-8);
    }
}

/// A new run would cut its axis at the corner.
#[test]
fn a_stored_run_resumes_on_its_own_grid() {
    check("layered-finished-adaptive-f64", Status::Finished, &[], 1e-8);
}

#[test]
fn stored_runs_keep_their_history_monitors_and_norms() {
    let (wide, adaptive) = ("time.precision=dd", "time.tolerance=1e-9");
    let (stopped, finished) = (Status::Interrupted, Status::Finished);
    for (name, status, changes, bound) in [
        ("burgers-interrupted-fixed-f64", stopped, &[][..], 1e-13),
        (
            "burgers-interrupted-adaptive-f64",
            stopped,
            &[adaptive],
            3e-9,
        ),
        ("burgers-finished-fixed-dd", finished, &[wide], 1e-29),
        ("rod-interrupted-fixed-f64", stopped, &[], 1e-13),
        (
            "rod-finished-adaptive-dd",
            finished,
            &[wide, adaptive],
            3e-9,
        ),
        ("watched-interrupted-fixed-dd", stopped, &[wide], 1e-29),
        ("watched-verified-fixed-f64", finished, &[], 1e-13),
        (
            "trap-interrupted-fixed-f64",
            stopped,
            &["time.method=bccm6"],
            1e-13,
        ),
        ("trap-interrupted-adaptive-f64", stopped, &[adaptive], 3e-9),
    ] {
        check(name, status, changes, bound);
    }
}

#[test]
fn a_stored_folder_is_checked_and_spares_the_users_files() {
    let (folder, problem) = stored("watched-verified-fixed-f64", &[]);
    let (files, path) = (contents(&folder), |name| folder.path().join(name));
    let mut other = files["u.npy"].clone();
    *other.last_mut().unwrap() ^= 1;
    fs::write(path("u.npy"), other).unwrap();
    assert!(refusal(&problem, &folder).contains("another run's"));
    fs::write(path("u.npy"), &files["u.npy"]).unwrap();

    let table = str::from_utf8(&files["monitors.csv"]).unwrap();
    fs::write(path("monitors.csv"), &table[..table.len() / 2]).unwrap();
    assert!(refusal(&problem, &folder).contains("monitors.csv"));
    fs::write(
        path("monitors.csv"),
        format!("\u{feff}{}", table.replace('\n', "\r\n")),
    )
    .unwrap();
    fs::write(path("last.csv"), "mine").unwrap();
    resume(&problem, &folder).unwrap();
    assert_tables_agree(&folder, 1e-13);
    Run::new(&problem)
        .overwrite(true)
        .write_to(&folder)
        .unwrap();
    assert_eq!(fs::read(path("last.csv")).unwrap(), b"mine");
}
