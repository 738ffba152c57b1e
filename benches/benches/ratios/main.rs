//! The ratios of docs/performance.md, each measured side by side.
//!
//! `cargo bench --bench ratios [-- NAME…]` runs the groups named, or all.

mod accuracy;
mod adams;
mod dop853;
mod implicit;
mod kepler;
mod overhead;
mod scaling;
mod timing;

const GROUPS: [(&str, fn()); 10] = [
    ("overhead", overhead::report),
    ("accuracy", accuracy::report),
    ("kepler", kepler::report),
    ("threads", scaling::report_threads),
    ("sizes", scaling::report_sizes),
    ("adams-threads", adams::report_threads),
    ("adams-sizes", adams::report_sizes),
    ("digits", adams::report_digits),
    ("walls", adams::report_walls),
    ("implicit", implicit::report),
];

fn main() {
    let (flags, names): (Vec<_>, Vec<_>) = std::env::args()
        .skip(1)
        .partition(|word| word.starts_with('-'));
    // `cargo test --benches` runs this too, unoptimised.
    if !flags.iter().any(|flag| flag == "--bench") {
        return;
    }
    for (name, report) in GROUPS {
        if names.is_empty() || names.iter().any(|wanted| wanted == name) {
            println!("\n{name}");
            report();
        }
    }
}
