//! Writing the results of a real field on 256² points.

use std::hint::black_box;

use criterion::Criterion;
use pseudosym_store::{Field, Layout, Plan, Precision, checkpoint, lock};

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    let axis = Vec::from_iter((0..256).map(f64::from));
    let layout = Layout {
        precision: Precision::F64,
        axes: vec![axis; 2],
        fields: vec![Field::new("u", false)],
        reduced: Vec::new(),
        labels: vec![Default::default(); 3],
        monitors: Vec::new(),
        orbit: Default::default(),
        has_movies: false,
        comm: Default::default(),
        slab: 0..256 * 256,
    };
    let (state, place) = (vec![0.5; 2 * layout.values()], tempfile::tempdir().unwrap());
    let words = bytemuck::cast_slice(&state);
    criterion.bench_function("a new folder with a snapshot and a checkpoint", |b| {
        b.iter(|| {
            let plan = Plan::fresh(lock(place.path(), &layout.comm).unwrap(), layout.clone());
            let mut results = plan.begin(true, 0.0).unwrap();
            results
                .add_snapshot(0.into(), black_box(&state), &[])
                .unwrap();
            results
                .checkpoint(|file, written| {
                    checkpoint::write(file, &layout, &(), written, |to| to.vector(words))
                })
                .unwrap();
        })
    });
    criterion.final_summary();
}
