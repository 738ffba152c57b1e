//! The exponential integrators, through the time loop.

mod adaptive;
mod bad_input;
mod coupled;
mod events;
mod failures;
mod faint;
mod landing;
mod orders;
mod phi;
mod problems;
mod resources;
mod resume;
