//! Runs the code in the README and the manual as tests.

#![cfg(doctest)]

#[doc = include_str!("../README.md")]
mod readme {}

#[doc = include_str!("architecture.md")]
mod architecture {}

#[doc = include_str!("ode.md")]
mod ode {}

#[doc = include_str!("pde.md")]
mod pde {}

#[doc = include_str!("precision.md")]
mod precision {}

#[doc = include_str!("released/0.1.0.md")]
mod release_0_1_0 {}
