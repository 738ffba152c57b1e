//! Splitting and composition methods as values.

use pseudosym_core::{
    self as library, Complex, Degree, DoubleDouble, Error, Structure, Table, coeffs,
};
use pseudosym_simulation::unstable::read_method;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::raise;
use crate::words::{self, Given, Made, with_values};
use crate::workshop;

#[pyclass(frozen)]
pub(crate) struct Method(pub(crate) library::Method);

fn made(outcome: Result<library::Method, Error>) -> PyResult<Method> {
    outcome.map(Method).map_err(raise)
}

#[pymethods]
impl Method {
    #[new]
    fn new(name: &str) -> PyResult<Self> {
        read_method(name).map(Self).map_err(raise)
    }

    /// The method of a table's `text`, with the text of the polished table.
    #[staticmethod]
    fn from_text(py: Python<'_>, text: &str) -> PyResult<(Self, String)> {
        let table = py
            .detach(|| text.parse::<Table<DoubleDouble>>())
            .map_err(|error| raise(Error::from(error)))?;
        Ok((
            made(library::Method::from_table(&table))?,
            table.to_string(),
        ))
    }

    #[staticmethod]
    fn sum(weights: Given<'_>, methods: Vec<PyRef<'_, Self>>) -> PyResult<Self> {
        let methods = || methods.iter().map(|method| &method.0);
        with_values!(&weights, values => made(library::Method::sum(values.iter().copied().zip(methods()))))
    }

    fn key(&self) -> String {
        self.0.key()
    }

    fn card<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        workshop::card(py, &self.0)
    }

    fn renamed(&self, name: &str) -> Self {
        Self(self.0.clone().renamed(name))
    }

    fn then(&self, other: &Self) -> PyResult<Self> {
        made(self.0.then(&other.0))
    }

    fn processed(&self, form: &str, weights: Given<'_>) -> PyResult<Self> {
        let form = form
            .parse()
            .map_err(|error| raise(Error::Coefficients(error)))?;
        with_values!(&weights, values => made(self.0.processed(form, values.iter().copied())))
    }

    fn unprojected(&self) -> Self {
        Self(self.0.unprojected())
    }

    #[staticmethod]
    fn names() -> Vec<String> {
        library::Method::names().collect()
    }

    /// The method's orders, cost and weights, on a real problem in two parts.
    fn properties<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (method, all) = (&self.0, PyDict::new(py));
        let properties = method.properties(&Structure::split(2, 2)).map_err(raise)?;
        let degree = |degree| match degree {
            Degree::UpTo(order) => Some(order),
            Degree::Exact => None,
        };
        all.set_item("name", method.name())?;
        all.set_item("source", method.source())?;
        all.set_item("order", method.order())?;
        all.set_item("pseudo_symmetry", degree(method.orders().pseudo_symmetry()))?;
        all.set_item(
            "pseudo_symplecticity",
            degree(method.orders().pseudo_symplecticity()),
        )?;
        all.set_item("cost", properties.work())?;
        all.set_item("critical_path", properties.critical_path())?;
        all.set_item("weights", [0, 1].map(|part| properties.weights(part)))?;
        all.set_item(
            "arguments",
            [0, 1].map(|part| properties.largest_argument(part)),
        )?;
        Ok(all)
    }

    fn recursive(&self, levels: u32) -> PyResult<Self> {
        made(self.0.recursive(levels))
    }

    fn flat(&self, levels: u32) -> PyResult<Self> {
        made(self.0.flat(levels))
    }

    fn compose(&self, fractions: Given<'_>) -> PyResult<Self> {
        with_values!(&fractions, values => made(self.0.compose(values.iter().copied())))
    }

    fn adjoint(&self) -> PyResult<Self> {
        made(self.0.adjoint())
    }

    fn conjugate(&self) -> Self {
        Self(self.0.conjugate())
    }

    fn mean(&self, other: &Self) -> PyResult<Self> {
        made(self.0.mean(&other.0))
    }

    fn mean_with_adjoint(&self) -> PyResult<Self> {
        made(self.0.mean_with_adjoint())
    }

    fn projected(&self) -> PyResult<Self> {
        made(self.0.projected())
    }
}

#[pyfunction]
pub(crate) fn gamma(py: Python<'_>, order: u32, branch: i32) -> PyResult<Made<'_>> {
    let gamma: Complex<DoubleDouble> =
        coeffs::gamma_branch(order, branch).map_err(|error| raise(Error::from(error)))?;
    Ok(words::list(py, &[gamma]))
}
