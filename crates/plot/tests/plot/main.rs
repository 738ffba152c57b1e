//! Pictures drawn through the public API, read back as pixels or as SVG.

mod heat_map;
mod line_plot;
mod movie;
