//! Races against the programs of `benches/baseline`, which are written by hand in C++ on FFTW.

mod baseline;
mod paper;
mod problems;
mod transforms;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, ValueEnum};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Race {
    /// Whole solves to 1e-6 and 1e-9, against exponential integrators
    Problems,
    /// Real transforms, against FFTW's
    Transforms,
    /// The paper's Ginzburg–Landau problem by splitting, in 16 and 32 digits
    Paper,
}

/// Race against programs written by hand in C++. This needs g++ and FFTW.
#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask race")]
struct Arguments {
    /// The races to run
    #[arg(default_value = "problems")]
    races: Vec<Race>,
    /// Only the problems whose names hold this
    #[arg(long, value_name = "TEXT", default_value = "")]
    only: String,
    /// The folder for the compiled programs, the table and the picture
    #[arg(long, value_name = "DIR", default_value = "results/race")]
    out: PathBuf,
    /// Run no race, but print the seconds of each solve of this problem file
    #[arg(long, value_name = "FILE")]
    solve: Option<PathBuf>,
    /// The tolerance of those solves
    #[arg(long, default_value_t = 1e-9, requires = "solve")]
    tolerance: f64,
    /// How many solves there are
    #[arg(long, default_value_t = 6, requires = "solve")]
    solves: usize,
}

fn run(arguments: Arguments) -> Outcome {
    // The rivals inherit this, so that both sides run on one core, and share what disturbs it.
    if let Some(core) = core_affinity::get_core_ids().and_then(|mut cores| cores.pop()) {
        core_affinity::set_for_current(core);
    }
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .use_current_thread()
        .build_global()?;
    let Arguments {
        races, only, out, ..
    } = arguments;
    if let Some(file) = arguments.solve {
        return problems::time_solves(&file, arguments.tolerance, arguments.solves);
    }
    std::fs::create_dir_all(&out)
        .map_err(|error| format!("cannot make {}: {error}", out.display()))?;
    races.iter().try_for_each(|race| match race {
        Race::Problems => problems::race(&out, &only),
        Race::Transforms => transforms::race(&out),
        Race::Paper => paper::race(&out),
    })
}

fn main() -> ExitCode {
    match run(Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
