//! Runs that release 0.1.0 stored. Their files must never be regenerated.
//!
//! Beside its own files, each folder has `resumed.csv`: the `final.csv` that the same release
//! wrote when it took the run on to t = 1.

use std::fs;
use std::path::Path;

use pseudosym_cli::{Problem, Run, Status, Summary};
use pseudosym_num::Float;

use crate::read_table;

fn check(name: &str, status: Status, changes: &[&str], bound: f64) {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli/fixtures/format-1");
    let (stored, folder) = (fixtures.join(name), tempfile::tempdir().unwrap());
    for entry in fs::read_dir(&stored).unwrap().map(Result::unwrap) {
        fs::copy(entry.path(), folder.path().join(entry.file_name())).unwrap();
    }
    let before = Summary::read(&folder).unwrap();
    assert_eq!(before.status(), status, "{name}");

    let file = format!("problems/{}.toml", name.split('-').next().unwrap());
    let problem = Problem::read(fixtures.join(file)).unwrap();
    let problem = (changes.iter()).fold(problem, |problem, change| problem.set(change).unwrap());
    let after = Run::new(&problem).resume(true).write_to(&folder).unwrap();
    assert_eq!(
        (after.time(), after.method(), after.warnings()),
        (1.0, before.method(), before.warnings()),
        "{name}"
    );

    let (header, found) = read_table(&folder.path().join("final.csv"));
    let expected = read_table(&stored.join("resumed.csv"));
    assert_eq!((header, found.len()), (expected.0, expected.1.len()));
    for (found, expected) in found.concat().into_iter().zip(expected.1.concat()) {
        let error = (found - expected).abs().hi();
        assert!(error < bound, "{name}: {error:e}");
    }
    // The stored snapshots stay as they are, after a header of 192 bytes.
    let [old, new] = [&stored, folder.path()].map(|at| fs::read(at.join("u.npy")).unwrap());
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
