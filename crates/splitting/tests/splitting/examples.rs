//! The examples run, and pass their own checks.

#[path = "../../examples/figure_eight.rs"]
mod figure_eight;
#[path = "../../examples/henon_heiles.rs"]
mod henon_heiles;
#[path = "../../examples/own_coefficients.rs"]
mod own_coefficients;
#[path = "../../examples/own_integrator.rs"]
mod own_integrator;
#[path = "../../examples/pendulum.rs"]
mod pendulum;

#[test]
fn every_example_runs() -> Result<(), pseudosym_splitting::Error> {
    figure_eight::main()?;
    henon_heiles::main()?;
    own_coefficients::main()?;
    own_integrator::main()?;
    pendulum::main()
}
