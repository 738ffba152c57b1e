//! A split problem whose flows are written in Python. They run on the caller's thread.

use std::marker::PhantomData;
use std::sync::OnceLock;

use pseudosym_core::{
    self as library, Context, Diagnostics, DoubleDouble, Error, FlowError, Planner, Real, Scalar,
    Solver, Stepper, Steps, Structure, System, Tuning,
};
use pyo3::prelude::*;

use crate::errors::raise;
use crate::method::Method;
use crate::words::{self, Given, Made, number, view, with_values};

/// `callback(part, values)` gets t, dt and the state in one list, and returns the new state.
#[pyclass(frozen)]
pub(crate) struct Flows {
    callback: Py<PyAny>,
    parts: usize,
    is_nystrom: bool,
}

/// The flows on states of this many values.
struct Callbacks<'a, V> {
    flows: &'a Flows,
    dimension: usize,
    exception: OnceLock<PyErr>,
    values: PhantomData<V>,
}

impl<V: Scalar> System for Callbacks<'_, V> {
    type Real = V::Real;
    type Value = V;

    fn structure(&self) -> Structure {
        let split = Structure::split(self.dimension, self.flows.parts);
        let split = if self.flows.is_nystrom {
            split.nystrom()
        } else {
            split
        };
        if V::IS_COMPLEX {
            split.complex_valued()
        } else {
            split
        }
    }

    fn plan(&self, planner: Planner) -> Stepper<'_, V> {
        planner.real_or_complex(self)
    }

    fn wants_probe(&self) -> bool {
        true
    }

    /// Makes a flow seem to cost nothing, so that it is never worth a second thread.
    fn tuning(&self) -> Tuning {
        Tuning {
            flow_nanoseconds: Some(f64::MIN_POSITIVE),
            ..Tuning::default()
        }
    }
}

impl<V: Scalar, W: Scalar<Real = V::Real>> library::Flows<W> for Callbacks<'_, V> {
    type Prepared = (usize, W);
    type Scratch = ();

    fn prepare(&self, part: usize, dt: W, _: &Context) -> (usize, W) {
        (part, dt)
    }

    fn scratch(&self, _: &Context) {}

    fn advance(
        &self,
        &(part, dt): &(usize, W),
        t: W,
        state: &mut [W],
        (): &mut (),
    ) -> Result<(), FlowError> {
        let call = |py: Python<'_>| {
            let given = words::list(py, &[&[t, dt], &*state].concat());
            let result: Given<'_> = self
                .flows
                .callback
                .bind(py)
                .call1((part, given))?
                .extract()?;
            state
                .iter_mut()
                .zip(view(&result)?)
                .for_each(|(to, from)| *to = *from);
            Ok(())
        };
        // No shorter step is tried after this error.
        if self.exception.get().is_some() {
            return Err(FlowError::Interrupted);
        }
        Python::attach(call).map_err(|exception| {
            self.exception.get_or_init(|| exception);
            FlowError::Interrupted
        })
    }
}

impl Flows {
    /// Does `work`. An exception from a flow comes back as it is.
    fn run<V: Scalar, T>(
        &self,
        dimension: usize,
        work: impl FnOnce(&Callbacks<'_, V>) -> Result<T, Error>,
    ) -> PyResult<T> {
        let system = Callbacks {
            flows: self,
            dimension,
            exception: OnceLock::new(),
            values: PhantomData,
        };
        let outcome = work(&system);
        system
            .exception
            .into_inner()
            .map_or_else(|| outcome.map_err(raise), Err)
    }

    fn diagnose<V: Scalar>(
        &self,
        (method, start): (&Method, [f64; 2]),
        state: Vec<V>,
        measure: impl FnOnce(&mut Diagnostics<'_, V>) -> Result<f64, Error>,
    ) -> PyResult<f64> {
        self.run(state.len(), |system| {
            measure(&mut Diagnostics::new(system, &method.0, &state)?.start_time(number(start)))
        })
    }

    fn symplecticity<R: Real>(
        &self,
        from: (&Method, [f64; 2]),
        state: &Given<'_>,
        step: [f64; 2],
    ) -> PyResult<f64> {
        let state = view::<R>(state)?.into_iter().copied().collect();
        self.diagnose(from, state, |own| own.symplecticity_defect(number(step)))
    }
}

#[pymethods]
impl Flows {
    #[new]
    fn new(callback: Py<PyAny>, parts: usize, is_nystrom: bool) -> Self {
        Self {
            callback,
            parts,
            is_nystrom,
        }
    }

    /// The states at the times, one after another, with the steps and the rejections.
    fn integrate<'py>(
        &self,
        py: Python<'py>,
        method: &Method,
        state: Given<'_>,
        times: Vec<[f64; 2]>,
        control: [f64; 2],
        is_adaptive: bool,
    ) -> PyResult<(Made<'py>, u64, u64)> {
        with_values!(&state, values => self.run(values.len(), |system| {
            let steps = match is_adaptive {
                true => Steps::adaptive(control[0], control[0]),
                false => Steps::fixed(number(control)),
            };
            let (start, mut states) = (times.first().copied().unwrap_or_default(), Vec::new());
            let builder = Solver::builder(system, &method.0, steps).start_time(number(start));
            let mut solver = builder.build(&Vec::from_iter(values.iter().copied()))?;
            for &time in &times {
                solver.advance_to(number(time))?;
                states.extend(solver.state().iter().copied());
            }
            Ok((words::list(py, &states), solver.counts().steps, solver.counts().rejections))
        }))
    }

    fn observed_order(
        &self,
        method: &Method,
        state: Given<'_>,
        start: [f64; 2],
        step: [f64; 2],
        steps: u32,
    ) -> PyResult<f64> {
        with_values!(&state, values => {
            let state = values.iter().copied().collect();
            self.diagnose((method, start), state, |own| own.observed_order(number(step), steps))
        })
    }

    fn symmetry_defect(
        &self,
        method: &Method,
        state: Given<'_>,
        start: [f64; 2],
        step: [f64; 2],
    ) -> PyResult<f64> {
        with_values!(&state, values => {
            let state = values.iter().copied().collect();
            self.diagnose((method, start), state, |own| own.symmetry_defect(number(step)))
        })
    }

    fn symplecticity_defect(
        &self,
        method: &Method,
        state: Given<'_>,
        start: [f64; 2],
        step: [f64; 2],
    ) -> PyResult<f64> {
        match view::<f64>(&state) {
            Ok(_) => self.symplecticity::<f64>((method, start), &state, step),
            Err(_) => self.symplecticity::<DoubleDouble>((method, start), &state, step),
        }
    }
}
