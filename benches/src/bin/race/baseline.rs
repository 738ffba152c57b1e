//! Builds and runs the C++ programs.

use std::path::{Path, PathBuf};
use std::process::Command;

use pseudosym_simulation::Complex;

use crate::Outcome;

const FLAGS: [&str; 4] = ["-O3", "-march=native", "-fcx-limited-range", "-std=gnu++17"];
const INSTALL: &str = "the race needs g++ and FFTW: on Debian or Ubuntu `apt install g++ libfftw3-dev`, \
                       on Fedora `dnf install gcc-c++ fftw-devel`; set CXX to name another compiler";

pub(crate) struct Baseline(PathBuf);

impl Baseline {
    /// Compiles `benches/baseline/SOURCE.cpp`, with these further arguments, to a `program`.
    pub(crate) fn build(source: &str, more: &[&str], program: PathBuf) -> Outcome<Self> {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("baseline/{source}.cpp"));
        let compiler = std::env::var("CXX").unwrap_or("g++".into());
        let mut command = Command::new(&compiler);
        command
            .args(FLAGS)
            .arg(&source)
            .arg("-o")
            .arg(&program)
            .args(more);
        let output = command
            .output()
            .map_err(|error| format!("cannot run {compiler}: {error}\nhelp: {INSTALL}"))?;
        if !output.status.success() {
            let errors = String::from_utf8_lossy(&output.stderr);
            return Err(format!(
                "cannot build {}:\n{}\nhelp: {INSTALL}",
                source.display(),
                errors.trim()
            )
            .into());
        }
        Ok(Self(program))
    }

    /// The field that it prints, and the seconds of its time loop.
    pub(crate) fn run(&self, arguments: &str) -> Outcome<(Vec<Complex<f64>>, f64)> {
        let output = Command::new(&self.0).args(arguments.split(' ')).output()?;
        let (field, seconds) = (
            String::from_utf8(output.stdout)?,
            String::from_utf8(output.stderr)?,
        );
        let seconds = seconds
            .trim()
            .parse()
            .map_err(|_| format!("`{} {arguments}` failed: {seconds}", self.0.display()))?;
        Ok((values(field.lines())?, seconds))
    }

    pub(crate) fn seconds(&self, arguments: &str) -> Outcome<f64> {
        Ok(self.run(arguments)?.1)
    }
}

/// The times of some runners in each of the rounds in which they ran in turn.
pub(crate) struct Rounds<const N: usize>(Vec<[f64; N]>);

impl<const N: usize> Rounds<N> {
    pub(crate) fn of(mut round: impl FnMut() -> Outcome<[f64; N]>) -> Outcome<Self> {
        let (started, mut rounds) = (std::time::Instant::now(), Vec::new());
        let is_short = || started.elapsed().as_secs_f64() < 3.0;
        while rounds.len() < 3 || rounds.len().is_multiple_of(2) || is_short() {
            rounds.push(round()?);
        }
        Ok(Self(rounds))
    }

    /// The median of a figure of each round. A shared machine can halve its speed from one second to
    /// the next, so a ratio must be taken within a round.
    pub(crate) fn median(&self, figure: impl Fn([f64; N]) -> f64) -> f64 {
        let mut figures = Vec::from_iter(self.0.iter().copied().map(figure));
        figures.sort_by(f64::total_cmp);
        figures[figures.len() / 2]
    }
}

/// A real number on each line, or a real and an imaginary part.
pub(crate) fn values<'a>(lines: impl Iterator<Item = &'a str>) -> Outcome<Vec<Complex<f64>>> {
    let value = |line: &str| {
        let (re, im) = line.split_once([' ', ',']).unwrap_or((line, "0"));
        Ok(Complex::new(re.parse()?, im.parse()?))
    };
    lines.map(value).collect()
}
