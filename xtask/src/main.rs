//! The chores of the project: `cargo xtask --help` lists them.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use clap::Parser;
use pseudosym_experiments::{Error, Experiment, Report, Reproduction, Verdict, WorkPrecision};

/// The chores of the project
#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask")]
enum Chore {
    /// Reproduce the paper's tables and figures, and check its claims
    Reproduce {
        /// oscillator, kepler, fisher or cgl [default: all]
        #[arg(value_name = "NAME")]
        names: Vec<Experiment>,
        /// Write the same files from shorter ladders of step sizes
        #[arg(long)]
        quick: bool,
        /// The folder to write to
        #[arg(long, value_name = "DIR", default_value = "results")]
        out: PathBuf,
    },
    /// Measure and draw error against cost for the families of methods
    WorkPrecision {
        /// Stop each curve sooner
        #[arg(long)]
        quick: bool,
        /// The folder to write to
        #[arg(long, value_name = "DIR", default_value = "results/work-precision")]
        out: PathBuf,
    },
}

fn summarise(report: &Report) -> ExitCode {
    let with = |verdict| {
        report
            .claims()
            .iter()
            .filter(move |claim| claim.verdict() == verdict)
    };
    for claim in with(Verdict::Undecided).chain(with(Verdict::Fails)) {
        println!("{claim}");
    }
    let [hold, fail, undecided] =
        [Verdict::Holds, Verdict::Fails, Verdict::Undecided].map(|verdict| with(verdict).count());
    println!(
        "Claims: {hold} hold, {fail} fail, {undecided} undecided. See {}",
        report.page().display()
    );
    if fail == 0 {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}

fn run(chore: Chore) -> Result<ExitCode, Error> {
    match chore {
        Chore::Reproduce { names, quick, out } => {
            let reproduction = Reproduction::new().only(names).quick(quick);
            Ok(summarise(&reproduction.show_progress(true).write_to(out)?))
        }
        Chore::WorkPrecision { quick, out } => {
            for picture in WorkPrecision::new()
                .quick(quick)
                .show_progress(true)
                .write_to(out)?
            {
                println!("{}", picture.display());
            }
            Ok(ExitCode::SUCCESS)
        }
    }
}

fn main() -> ExitCode {
    let started = Instant::now();
    match run(Chore::parse()) {
        Ok(code) => {
            eprintln!("Finished in {:.0} s", started.elapsed().as_secs_f64());
            code
        }
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
