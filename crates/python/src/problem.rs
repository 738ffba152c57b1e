//! A problem, and what is done with it whole.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use numpy::{IntoPyArray, PyArray1};
use pseudosym_simulation::{self as library, Check, Converge, Run, Sweep};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::raise;
use crate::sweep;
use crate::words::{Given, with_values};
use crate::worker::{attend, wait_for};

/// The fields of a `Trial` in `_converge.py`.
type Row = (
    String,
    u32,
    f64,
    u64,
    Option<f64>,
    Option<f64>,
    Option<f64>,
    String,
);

#[pyclass(frozen)]
pub(crate) struct Problem(pub(crate) library::Problem);

#[pymethods]
impl Problem {
    #[new]
    fn new(name: &str, contents: &[u8], folder: PathBuf) -> PyResult<Self> {
        library::Problem::from_bytes(name, contents, &folder)
            .map(Self)
            .map_err(raise)
    }

    fn with_override(&self, assignment: &str) -> PyResult<Self> {
        self.0.clone().set(assignment).map(Self).map_err(raise)
    }

    fn with_array(&self, key: &str, words: Given<'_>) -> PyResult<Self> {
        with_values!(&words, values => self.0.clone().with(key, values).map(Self).map_err(raise))
    }

    fn coordinates<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyArray1<f64>>>> {
        let axes = wait_for(py, 1, || self.0.coordinates())?;
        Ok(axes.into_iter().map(|axis| axis.into_pyarray(py)).collect())
    }

    fn check(&self, py: Python<'_>) -> PyResult<String> {
        wait_for(py, 1, || Ok(Check::new(&self.0)?.to_string()))
    }

    fn largest_argument(&self, py: Python<'_>) -> PyResult<f64> {
        wait_for(py, 1, || self.0.largest_argument())
    }

    /// The table as text, its rows, and the warnings. `out` is a folder, and whether to overwrite it.
    fn converge(
        &self,
        py: Python<'_>,
        study: (Vec<String>, usize),
        out: (Option<PathBuf>, bool),
        threads: usize,
        progress: Option<Bound<'_, PyAny>>,
    ) -> PyResult<(String, Vec<Row>, Vec<String>)> {
        let (methods, levels) = study;
        let stop = Arc::new(AtomicBool::new(false));
        let table = attend(py, 1, &stop, progress.as_ref(), |done| {
            let study = Converge::new(&self.0)
                .methods(methods)
                .levels(levels)
                .overwrite(out.1);
            let study = study
                .threads(threads)
                .stop_on(stop.clone())
                .observe(|event| done.follow(event));
            match out.0 {
                Some(folder) => study.write_to(folder),
                None => study.run(),
            }
        })?;
        let row = |trial: &library::Trial| {
            (
                trial.method().into(),
                trial.claimed_order(),
                trial.step(),
                trial.steps(),
                trial.error(),
                trial.order(),
                trial.seconds(),
                trial.note().into(),
            )
        };
        Ok((
            table.to_string(),
            table.trials().iter().map(row).collect(),
            table.warnings().to_vec(),
        ))
    }

    /// Runs the sweep, and gives what [`sweep::results`] makes of it. `out` is a folder, and
    /// whether to overwrite it.
    fn sweep<'py>(
        &self,
        py: Python<'py>,
        out: (Option<PathBuf>, bool),
        threads: usize,
        progress: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let stop = Arc::new(AtomicBool::new(false));
        let swept = attend(py, 1, &stop, progress.as_ref(), |done| {
            let sweep = Sweep::new(&self.0)
                .overwrite(out.1)
                .threads(threads)
                .stop_on(stop.clone())
                .observe(|event| done.follow(event));
            match out.0 {
                Some(folder) => sweep.write_to(folder),
                None => sweep.run(),
            }
        })?;
        sweep::results(py, &swept)
    }

    fn run(
        &self,
        py: Python<'_>,
        folder: PathBuf,
        flags: [bool; 3],
        threads: usize,
        progress: Option<Bound<'_, PyAny>>,
    ) -> PyResult<()> {
        let [resume, overwrite, verify] = flags;
        let stop = Arc::new(AtomicBool::new(false));
        attend(py, 1, &stop, progress.as_ref(), |done| {
            let run = Run::new(&self.0)
                .resume(resume)
                .overwrite(overwrite)
                .verify(verify);
            let run = run
                .threads(threads)
                .stop_on(stop.clone())
                .observe(|event| done.follow(event));
            run.write_to(folder).map(drop)
        })
    }
}
