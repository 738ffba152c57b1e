//! The native part of the Python package. Its API is in `python/pseudosym`, which checks and
//! converts the arguments, and `_native.pyi` there lists what this module gives it.
//!
//! Numbers cross as arrays of words: see [`words`].

#![cfg(feature = "extension")]

mod errors;
mod flows;
mod method;
mod problem;
mod recording;
mod simulation;
mod sweep;
mod words;
mod worker;
mod workshop;

// `worker.rs` relies on the GIL, so a free-threaded interpreter must turn it on.
#[pyo3::pymodule(gil_used = true)]
mod _native {
    use std::ffi::OsString;

    use pseudosym_simulation::Example;
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        flows::Flows, method::Method, method::gamma, problem::Problem, simulation::Simulation,
        workshop::design, workshop::drift,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| pseudosym_cli::command(arguments))
    }

    #[pyfunction]
    fn example(name: &str) -> PyResult<&'static str> {
        Ok(Example::named(name).map_err(crate::errors::raise)?.text())
    }
}
