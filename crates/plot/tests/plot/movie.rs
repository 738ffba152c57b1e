//! Movies that are written to a buffer.

use std::io::BufWriter;

use pseudosym_plot::{Axis, LinePlot, Movie, Series};

#[test]
fn a_failure_to_write_the_last_buffer_is_reported() {
    let mut disk = [0; 100];
    let mut movie = Movie::new(BufWriter::with_capacity(1 << 22, &mut disk[..]));
    let plot = LinePlot::new(Axis::linear("x"), Axis::linear("u"));
    let frame = plot.series(Series::new("", [(0.0, 0.0), (1.0, 1.0)]));
    movie.add_plot(&frame).unwrap();
    assert!(movie.finish().is_err());
}
