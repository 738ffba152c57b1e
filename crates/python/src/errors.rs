//! Errors as the exceptions that `_errors.py` defines.

use pseudosym_core::Error as Core;
use pseudosym_simulation::Error;
use pyo3::prelude::*;
use pyo3::types::PyDict;

/// An exception of one of the package's classes, with the attributes that `describe` sets.
fn exception(
    class: &str,
    message: String,
    describe: impl FnOnce(&Bound<'_, PyDict>) -> PyResult<()>,
) -> PyErr {
    let made = Python::attach(|py| {
        let attributes = PyDict::new(py);
        describe(&attributes)?;
        let errors = py.import("pseudosym._errors")?;
        errors
            .call_method1("create", (class, message, attributes))
            .map(PyErr::from_value)
    });
    made.unwrap_or_else(|failure| failure)
}

pub(crate) fn plain(class: &str, message: String) -> PyErr {
    exception(class, message, |_| Ok(()))
}

pub(crate) fn raise(error: impl Into<Error>) -> PyErr {
    let error = error.into();
    let class = match error.root_cause() {
        Error::BlowUp { .. } => "BlowUpError",
        Error::StepTooLong { .. }
        | Error::Collision { .. }
        | Error::Unresolved { .. }
        | Error::Inaccurate { .. }
        | Error::Solver(
            Core::Flow { .. }
            | Core::StepUnderflow { .. }
            | Core::ToleranceBelowRoundOff { .. }
            | Core::Unmeasurable { .. },
        ) => "SolverError",
        Error::Problem(_) | Error::Request { .. } | Error::Solver(_) => "ProblemError",
        Error::Memory { .. } => "TooLargeError",
        Error::Store(_) => "StorageError",
        _ => "Error",
    };
    exception(class, error.to_string(), |attributes| {
        if let Error::Stopped { folder, .. } = &error {
            attributes.set_item("folder", folder)?;
        }
        match error.root_cause() {
            Error::Problem(fault) => {
                attributes.set_item("cause", fault.message())?;
                attributes.set_item("remedy", fault.remedy())?;
                attributes.set_item("line", fault.line())?;
                attributes.set_item("column", fault.column())
            }
            Error::BlowUp { time, .. } | Error::Collision { time, .. } => {
                attributes.set_item("time", time)
            }
            _ => Ok(()),
        }
    })
}
