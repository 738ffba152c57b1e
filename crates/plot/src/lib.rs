//! Line plots and heat maps for print, and movies of them. They need no system fonts and no display.
//!
//! ```
//! use ndarray::Array2;
//! use pseudosym_plot::{Axis, HeatMap, LinePlot, Series};
//! # let folder = tempfile::tempdir()?;
//! # let folder = folder.path();
//!
//! let errors = [0.1, 0.05, 0.025].map(|step: f64| (step, 1e-20 * step.powi(4)));
//! LinePlot::new(Axis::log("step τ"), Axis::log("error"))
//!     .title("Convergence")
//!     .series(Series::new("fourth order", errors).markers().slope_guide(4.0, "τ⁴"))
//!     .floor(1e-30, "round-off")
//!     .save(folder.join("errors.svg"))?;
//!
//! let (x, t) = ([0.0, 0.5, 1.0], [0.0, 2.0]);
//! let u = Array2::from_shape_fn((t.len(), x.len()), |(row, column)| x[column] - t[row]);
//! HeatMap::new(&x, &t, u.view())
//!     .labels("x", "t", "u")
//!     .diverging()
//!     .save(folder.join("u.png"))?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Labels are plain Unicode; [`superscript`] writes exponents. A PNG is 1200 pixels high.

mod axis;
mod canvas;
mod error;
mod frame;
mod guide;
mod heat_map;
mod line_plot;
mod movie;
mod screen;
mod series;
mod ticks;

pub use axis::Axis;
pub use error::Error;
pub use heat_map::HeatMap;
pub use line_plot::LinePlot;
pub use movie::Movie;
pub use ndarray;
pub use series::Series;
pub use ticks::superscript;
