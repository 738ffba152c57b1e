//! Line plots.

use approx::assert_abs_diff_eq;
use pseudosym_plot::{Axis, Error, LinePlot, Series};

/// The points of the SVG's curves in the first colour, data and legend key alike.
fn first_curves(plot: &LinePlot) -> Vec<Vec<(f64, f64)>> {
    let svg = plot.to_svg().unwrap();
    let curves = svg
        .split('<')
        .filter(|tag| tag.contains("stroke=\"#0072b2\""));
    let points = |tag: &str| {
        let list = tag.split('"').nth(1).unwrap();
        let numbers = list
            .split([' ', ',', 'M', 'L'])
            .filter_map(|n| n.parse().ok());
        let numbers: Vec<f64> = numbers.collect();
        numbers.chunks(2).map(|pair| (pair[0], pair[1])).collect()
    };
    curves.map(points).collect()
}

fn log_log(series: Series) -> LinePlot {
    LinePlot::new(Axis::log("x"), Axis::log("y")).series(series)
}

#[test]
fn a_power_law_is_straight_down_to_1e_minus_35_and_parallel_to_its_guide() {
    let points = (0..6).map(|k| (10f64.powi(-k), 10f64.powi(-7 * k)));
    let curves = first_curves(&log_log(Series::new("", points).slope_guide(7.0, "x⁷")));
    assert_eq!(curves.iter().map(Vec::len).collect::<Vec<_>>(), [2, 6]);
    let slope = |pair: &[(f64, f64)]| (pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0);
    assert!(slope(&curves[0]) < -0.5);
    for pair in curves[1].windows(2) {
        assert_abs_diff_eq!(slope(pair), slope(&curves[0]), epsilon = 1e-3);
    }
}

#[test]
fn points_that_cannot_be_shown_leave_gaps() {
    let values = [1.0, 2.0, 0.0, 3.0, 4.0, 5.0, f64::NAN, 6.0, 7.0];
    let curves = first_curves(&log_log(Series::new("", (1..).map(f64::from).zip(values))));
    assert_eq!(curves.iter().map(Vec::len).collect::<Vec<_>>(), [2, 3, 2]);
}

#[test]
fn the_legend_stands_clear_of_the_data() {
    let curves = first_curves(&log_log(Series::new("a < b", [(1.0, 1.0), (2.0, 2.0)])));
    assert!(curves[1][0].0 > curves[0][1].0);
}

#[test]
fn a_long_curve_is_thinned_but_keeps_its_spike() {
    let points = (0..200_000).map(|k| (f64::from(k), f64::from(k == 123_457)));
    let plot = LinePlot::new(Axis::linear("x"), Axis::linear("y")).series(Series::new("", points));
    let curve = &first_curves(&plot)[0];
    assert!(curve.len() < 5000);
    assert!(curve.iter().any(|point| point.1 < curve[0].1 - 400.0));
}

#[test]
fn extreme_and_constant_data_are_drawn() {
    let sizes = [1e-299, 2e-299, 1.0, 1.0 + f64::EPSILON, 1e300];
    for axis in [
        Axis::log(""),
        Axis::linear(""),
        Axis::linear("").range(0.0, 2.0),
    ] {
        for (a, b) in sizes.iter().flat_map(|&a| sizes.map(|b| (a, b))) {
            let series = Series::new("s", [(a, b), (b, a)]).slope_guide(1e300, "g");
            let plot = LinePlot::new(axis.clone(), axis.clone()).series(series);
            let svg = plot.floor(a, "floor").to_svg().unwrap();
            assert!(!svg.contains("NaN") && !svg.contains("inf"), "{a} {b}");
        }
    }
    let far_outside = Series::new("s", [(0.0, -1e300), (1.0, 1e300)]).markers();
    let plot = LinePlot::new(Axis::linear("x"), Axis::linear("y").range(0.0, 1.0));
    assert!(plot.series(far_outside).to_png().is_ok());
}

#[test]
fn bad_input_is_named() {
    let series = Series::new("s", [(1.0, 1.0)]);
    let negative = log_log(Series::new("s", [(1.0, -1.0)]));
    assert!(matches!(negative.to_png(), Err(Error::NoData)));
    let from_zero = LinePlot::new(Axis::log("x").range(0.0, 1.0), Axis::log("y"));
    let from_zero = from_zero.series(series.clone());
    assert!(matches!(from_zero.to_svg(), Err(Error::Range { .. })));

    let folder = tempfile::tempdir().unwrap();
    let save = |name| log_log(series.clone()).save(folder.path().join(name));
    assert!(matches!(save("a.gif"), Err(Error::Format { .. })));
    assert!(matches!(save("missing/a.svg"), Err(Error::Write { .. })));
    save("a.PNG").unwrap();
    let written = std::fs::read(folder.path().join("a.PNG")).unwrap();
    assert!(written.starts_with(b"\x89PNG"));
}

#[test]
fn a_guide_that_another_curve_crosses_moves_to_the_free_corner() {
    let falling = Series::new("", [(1.0, 1.0), (100.0, 1e-4)]).slope_guide(-2.0, "x⁻²");
    let crossing = Series::new("", [(30.0, 1.0), (30.0, 1e-4)]);
    let curves = first_curves(&log_log(falling).series(crossing));
    let [guide, curve] = &curves[..] else {
        panic!("{curves:?}")
    };
    let slope = |ends: &[(f64, f64)]| (ends[1].1 - ends[0].1) / (ends[1].0 - ends[0].0);
    assert_abs_diff_eq!(slope(guide), slope(curve), epsilon = 1e-3);
    assert!(guide[1].0 < curve[0].0 + 100.0 && guide[0].1 > curve[1].1 - 100.0);
}

#[test]
fn the_upright_label_of_a_png_is_upright_and_antialiased() {
    let plot = LinePlot::new(Axis::linear(""), Axis::linear("error of the solution"));
    let file = plot.series(Series::new("", [(0.0, 0.0)])).to_png().unwrap();
    let decoder = png::Decoder::new(std::io::Cursor::new(file));
    let mut reader = decoder.read_info().unwrap();
    let (mut inked_rows, mut shades) = (0, std::collections::HashSet::new());
    while let Some(row) = reader.next_row().unwrap() {
        let margin = || row.data().iter().step_by(4).take(70).copied();
        inked_rows += usize::from(margin().any(|shade| shade < 255));
        shades.extend(margin());
    }
    assert!((250..400).contains(&inked_rows), "{inked_rows}");
    // Without antialiasing, edges are darker than the ink itself.
    assert_eq!(shades.iter().min(), Some(&30));
    assert!(shades.len() > 100);
}
