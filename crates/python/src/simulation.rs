//! A problem being solved.

use std::collections::BTreeMap;
use std::io::Cursor;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};

use pseudosym_simulation::{self as library, Accuracy, Complex, Observer, Occurrence};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use crate::errors::plain;
use crate::problem::Problem;
use crate::recording::{self, Arrays, Recording, Series};
use crate::words::{Given, number, with_values};
use crate::worker::{Fraction, attend, wait_for};

#[pyclass(frozen)]
pub(crate) struct Simulation {
    inner: Mutex<library::Simulation>,
    threads: usize,
    /// The events so far.
    found: Mutex<Vec<Occurrence>>,
}

/// Tells how far a run has come between two times, and keeps its outputs if asked to.
struct Watch<'a> {
    times: [f64; 2],
    done: &'a Fraction,
    recording: Option<&'a mut Recording>,
    found: &'a Mutex<Vec<Occurrence>>,
}

/// Adds the events of the latest step, unless they are there.
fn keep_events(found: &Mutex<Vec<Occurrence>>, simulation: &library::Simulation) {
    let mut found = found.lock().unwrap_or_else(PoisonError::into_inner);
    let known = found.last().map(|last| last.time);
    found.extend(
        simulation
            .occurrences()
            .into_iter()
            .filter(|new| Some(new.time) > known),
    );
}

/// The errors of a run, under the keys of `run.json`.
fn accuracy<'py>(py: Python<'py>, found: &Accuracy) -> PyResult<Bound<'py, PyDict>> {
    let keys = PyDict::new(py);
    keys.set_item("time", found.time())?;
    keys.set_item("space", found.space())?;
    keys.set_item("round_off", found.round_off())?;
    keys.set_item("digits", found.digits())?;
    keys.set_item("advice", found.advice())?;
    keys.set_item("monitors", BTreeMap::from_iter(found.monitors()))?;
    Ok(keys)
}

impl Observer for Watch<'_> {
    fn is_due(&self, time: f64) -> bool {
        let [start, end] = self.times;
        self.done.set((time - start) / (end - start));
        false
    }

    fn observe(&mut self, simulation: &library::Simulation) -> ControlFlow<()> {
        keep_events(self.found, simulation);
        if let Some(recording) = &mut self.recording {
            recording.observe(simulation, false);
        }
        ControlFlow::Continue(())
    }
}

impl Simulation {
    /// Locks the simulation, or fails if it is busy. Waiting would hold the GIL, which its present
    /// user needs in order to finish.
    fn lock(&self) -> PyResult<MutexGuard<'_, library::Simulation>> {
        self.inner.try_lock().or_else(|error| match error {
            TryLockError::Poisoned(guard) => Ok(guard.into_inner()),
            TryLockError::WouldBlock => Err(plain(
                "Error",
                "this simulation is busy; use it from one thread at a time, and not from its own `progress`".into(),
            )),
        })
    }
}

#[pymethods]
impl Simulation {
    #[new]
    fn new(
        py: Python<'_>,
        problem: &Problem,
        threads: usize,
        checkpoint: Option<&[u8]>,
    ) -> PyResult<Self> {
        let stop = AtomicBool::new(false);
        let inner = attend(py, threads, &stop, None, |_| match checkpoint {
            Some(bytes) => library::Simulation::restore(&problem.0, Cursor::new(bytes)),
            None => library::Simulation::watched(&problem.0, &|_, _| !stop.load(Ordering::Relaxed)),
        })?;
        Ok(Self {
            inner: inner.into(),
            threads,
            found: Mutex::default(),
        })
    }

    fn save<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let mut bytes = Vec::new();
        self.lock()?.save(&mut bytes)?;
        Ok(PyBytes::new(py, &bytes))
    }

    fn step(&self, py: Python<'_>) -> PyResult<()> {
        let inner = &mut *self.lock()?;
        attend(py, self.threads, &inner.abort_flag(), None, |_| {
            let outcome = inner.step();
            keep_events(&self.found, inner);
            outcome
        })
    }

    fn advance_to(
        &self,
        py: Python<'_>,
        time: [f64; 2],
        progress: Option<Bound<'_, PyAny>>,
    ) -> PyResult<()> {
        let inner = &mut *self.lock()?;
        attend(
            py,
            self.threads,
            &inner.abort_flag(),
            progress.as_ref(),
            |done| {
                let mut watch = Watch {
                    times: [inner.time(), time[0]],
                    done,
                    recording: None,
                    found: &self.found,
                };
                inner.advance_observed(number::<library::DoubleDouble>(time), &mut watch)
            },
        )
    }

    /// The times and the fields, the times and the monitors, and what stopped the run short.
    fn record<'py>(
        &self,
        py: Python<'py>,
        progress: Option<Bound<'_, PyAny>>,
    ) -> PyResult<(Vec<Arrays<'py>>, Vec<Arrays<'py>>, Option<PyErr>)> {
        let inner = &mut *self.lock()?;
        let mut recording = Recording::for_run(inner)?;
        let outcome = attend(
            py,
            self.threads,
            &inner.abort_flag(),
            progress.as_ref(),
            |done| {
                recording.observe(inner, false);
                let times = [inner.time(), inner.end()];
                let outcome = inner.finish(&mut Watch {
                    times,
                    done,
                    recording: Some(&mut recording),
                    found: &self.found,
                });
                recording.observe(inner, true);
                keep_events(&self.found, inner);
                outcome
            },
        );
        let arrays = |list: Vec<Series>| {
            list.into_iter()
                .map(|series| series.into_arrays(py))
                .collect()
        };
        Ok((
            arrays(recording.fields),
            arrays(recording.monitors),
            outcome.err(),
        ))
    }

    fn verify<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let inner = &mut *self.lock()?;
        let stop = inner.abort_flag();
        let found = attend(py, self.threads, &stop, None, move |_| inner.verify())?;
        accuracy(py, &found)
    }

    fn axes<'py>(&self, py: Python<'py>) -> PyResult<Vec<Arrays<'py>>> {
        let inner = self.lock()?;
        let (axes, words) = inner.axes();
        Ok(recording::axes(py, axes, words))
    }

    /// For each event, its occurrences so far.
    fn occurrences<'py>(&self, py: Python<'py>) -> PyResult<Vec<Vec<Arrays<'py>>>> {
        let (inner, found) = (
            self.lock()?,
            self.found.lock().unwrap_or_else(PoisonError::into_inner),
        );
        let columns = Vec::from_iter(
            inner
                .fields()
                .chain(inner.monitors())
                .map(|column| column.1),
        );
        let of = |event| {
            recording::occurrences(
                py,
                found.iter().filter(|own| own.event == event),
                &columns,
                inner.axes().1,
            )
        };
        Ok((0..inner.events().count()).map(of).collect())
    }

    /// The names of the fields, of the monitors, and of the events.
    fn names(&self) -> PyResult<(Vec<String>, Vec<String>, Vec<String>)> {
        let (inner, name) = (self.lock()?, |entry: (&str, bool)| entry.0.to_owned());
        Ok((
            inner.fields().map(name).collect(),
            inner.monitors().map(name).collect(),
            inner.events().map(String::from).collect(),
        ))
    }

    /// The name of each saved formula and each spectrum, the axes that it has, and any wavenumbers.
    #[allow(clippy::type_complexity, reason = "Python takes it apart at once")]
    fn arrays<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<Vec<(String, Vec<usize>, Option<Arrays<'py>>)>> {
        let inner = self.lock()?;
        let layout = inner.results();
        let array = |(name, _): (&str, bool)| match layout
            .reduced
            .iter()
            .find(|own| own.field.name == name)
        {
            Some(own) if own.wavenumbers.is_some() => (
                name.into(),
                Vec::new(),
                recording::axes(py, &layout.of(own).axes, layout.words()).pop(),
            ),
            Some(own) => (name.into(), own.axes.clone(), None),
            None => (name.into(), (0..layout.axes.len()).collect(), None),
        };
        Ok(inner.arrays().map(array).collect())
    }

    /// A field or an array, and its shape.
    fn field<'py>(&self, py: Python<'py>, name: &str) -> PyResult<(Arrays<'py>, Vec<usize>)> {
        let inner = &mut *self.lock()?;
        let (series, shape) = wait_for(py, self.threads, move || {
            let (layout, given) = inner.words_of(name)?;
            let is_complex = inner
                .fields()
                .chain(inner.arrays())
                .any(|own| own == (name, true));
            let mut series = Series::new(is_complex, layout.words(), layout.points());
            series.extend(&given, 2);
            Ok((series, layout.shape()))
        })?;
        Ok((series.into_arrays(py), shape))
    }

    /// The name and the unit of each axis, of the time, and of each spectrum's wavenumbers.
    fn labels(&self) -> PyResult<BTreeMap<String, (String, String)>> {
        let inner = self.lock()?;
        Ok(inner
            .labels()
            .into_iter()
            .map(|(key, label)| (key.into(), (label.name.clone(), label.unit.clone())))
            .collect())
    }

    fn parameters(&self) -> PyResult<Vec<(String, Complex<f64>)>> {
        Ok(self.lock()?.parameters())
    }

    fn set_parameter(&self, py: Python<'_>, name: &str, formula: &str) -> PyResult<()> {
        let inner = &mut *self.lock()?;
        wait_for(py, self.threads, || inner.set_parameter(name, formula))
    }

    fn set_field(&self, py: Python<'_>, name: &str, words: Given<'_>) -> PyResult<()> {
        let inner = &mut *self.lock()?;
        with_values!(&words, values => wait_for(py, self.threads, || inner.set_field(name, values)))
    }

    fn measure<'py>(&self, py: Python<'py>) -> PyResult<Vec<Arrays<'py>>> {
        let inner = &mut *self.lock()?;
        let own = &mut *inner;
        let values = wait_for(py, self.threads, move || Ok(own.measure()))?;
        let monitor = |((_, is_complex), Complex { re, im })| {
            let mut series = Series::new(is_complex, inner.axes().1, 1);
            series.push(&[re, im]);
            series.into_arrays(py)
        };
        Ok(inner.monitors().zip(values).map(monitor).collect())
    }

    /// How far the run has come, under the keys of `run.json` where that has them.
    fn status<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (inner, status) = (self.lock()?, PyDict::new(py));
        let warnings: Vec<_> = inner.findings().iter().map(ToString::to_string).collect();
        status.set_item("time", inner.time())?;
        status.set_item("end", inner.end())?;
        status.set_item("finished", inner.is_finished())?;
        status.set_item("until", inner.until())?;
        status.set_item("shortened_from", inner.shortened_from())?;
        status.set_item("steps", inner.counts().steps)?;
        status.set_item("rejections", inner.counts().rejections)?;
        status.set_item("seconds", inner.seconds())?;
        status.set_item("method", inner.method())?;
        status.set_item("precision", ["f64", "dd"][inner.axes().1 - 1])?;
        status.set_item("warnings", warnings)?;
        status.set_item("chosen", inner.chosen())?;
        status.set_item(
            "accuracy",
            inner
                .accuracy()
                .map(|found| accuracy(py, found))
                .transpose()?,
        )?;
        Ok(status)
    }
}
