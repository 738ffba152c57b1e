//! Heat maps.

use ndarray::{Array2, array};
use pseudosym_plot::{Error, HeatMap};

/// The colours in the top left, top right, bottom left and bottom right quarters of the map.
fn quarters(map: &HeatMap) -> [&'static str; 4] {
    let file = std::io::Cursor::new(map.to_png().unwrap());
    let mut reader = png::Decoder::new(file).read_info().unwrap();
    let (width, height) = reader.info().size();
    let mut pixels = vec![0; (4 * width * height) as usize];
    reader.next_frame(&mut pixels).unwrap();
    [(500, 300), (1100, 300), (500, 850), (1100, 850)].map(|(x, y)| {
        match pixels[(4 * (y * width + x)) as usize..][..3] {
            [128, 128, 128] => "grey",
            [220..=254, 220..=254, 220..=254] => "white",
            [240..=255, 220..=255, ..60] => "yellow",
            [60..80, ..10, 75..95] => "purple",
            [..50, 130..160, 130..160] => "teal",
            [90..=255, ..20, ..50] => "red",
            [..20, ..60, 85..=255] => "blue",
            _ => "other",
        }
    })
}

#[test]
fn values_appear_at_their_coordinates() {
    let values = array![[-1.0, 0.0], [1.0, f64::NAN]];
    let (rising, falling) = ([0.0, 1.0], [1.0, 0.0]);
    let map = HeatMap::new(&rising, &rising, values.view());
    assert_eq!(quarters(&map), ["yellow", "grey", "purple", "teal"]);
    let map = HeatMap::new(&rising, &falling, values.view()).diverging();
    assert_eq!(quarters(&map), ["blue", "white", "red", "grey"]);
}

#[test]
fn uneven_coordinates_are_respected() {
    let values = array![[0.0, 1.0, 1.0, 1.0]];
    let map = HeatMap::new(&[0.0, 0.01, 0.02, 1.0], &[0.0], values.view());
    assert_eq!(quarters(&map), ["yellow"; 4]);
}

#[test]
fn detail_finer_than_a_pixel_is_averaged() {
    let x: Vec<f64> = (0..100_000).map(f64::from).collect();
    let stripes = Array2::from_shape_fn((1, x.len()), |(_, column)| (column % 2) as f64);
    assert_eq!(
        quarters(&HeatMap::new(&x, &[0.0], stripes.view())),
        ["teal"; 4]
    );
}

#[test]
fn constant_and_non_finite_tables_are_drawn() {
    for (value, colour) in [(0.0, "teal"), (-3.0, "teal"), (f64::INFINITY, "grey")] {
        let values = array![[value]];
        assert_eq!(
            quarters(&HeatMap::new(&[2.0], &[0.0], values.view())),
            [colour; 4]
        );
    }
}

#[test]
fn a_large_table_takes_little_memory() {
    let x: Vec<f64> = (0..1024).map(f64::from).collect();
    let values = Array2::from_shape_fn((1024, 1024), |(row, column)| (x[row] * x[column]).sin());
    let map = HeatMap::new(&x, &x, values.view());
    // The first picture also loads the font, which is kept for good.
    map.to_png().unwrap();
    let peak = allocation_counter::measure(|| drop(map.to_png().unwrap())).bytes_max;
    assert!(peak < 20_000_000, "{peak}");
}

#[test]
fn bad_input_is_named() {
    let values = Array2::zeros((1, 3));
    let draw = |x| HeatMap::new(x, &[0.0], values.view()).to_png();
    assert!(matches!(draw(&[0.0]), Err(Error::Shape { .. })));
    assert!(matches!(
        draw(&[0.0, 2.0, 1.0]),
        Err(Error::Coordinates { .. })
    ));
    let empty = Array2::zeros((0, 0));
    let empty = HeatMap::new(&[], &[], empty.view());
    assert!(matches!(empty.to_png(), Err(Error::NoData)));
    assert!(matches!(empty.save("map.svg"), Err(Error::Format { .. })));
}
