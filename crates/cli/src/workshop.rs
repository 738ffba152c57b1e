//! The commands for those who make methods: `methods` and `design`.

use std::fs::OpenOptions;
use std::io::Write;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::Ordering;

use clap::Args;
use pseudosym_plot::{Axis, LinePlot, Series};
use pseudosym_simulation::unstable::read_method;
use pseudosym_simulation::unstable::{Communicator, pool};
use pseudosym_simulation::{Error, Problem, StoreError, method_table};
use pseudosym_workshop::{Card, Form, Request, Weights, design_observed};

use crate::progress::Progress;
use crate::signals::stop_signal;

#[derive(Args)]
pub(crate) struct Methods {
    /// The name of a splitting method, or a file with a table of your own
    #[arg(value_name = "NAME-OR-FILE")]
    method: Option<String>,
    /// Draw its path in complex time, in a new file that ends in .png or .svg
    #[arg(long, value_name = "FILE", requires = "method")]
    picture: Option<PathBuf>,
}

#[derive(Args)]
pub(crate) struct Design {
    /// An even number
    #[arg(long)]
    order: u32,
    /// The steps of a composition, or the pairs of flows of a splitting
    #[arg(long)]
    stages: usize,
    /// conjugate, symmetric or real
    #[arg(long, default_value = "conjugate")]
    symmetry: Weights,
    /// composition, aba or bab
    #[arg(long, default_value = "composition")]
    form: Form,
    /// The bound in degrees on the argument of the weights, or one for each part
    #[arg(long, value_name = "A[,B]", value_delimiter = ',')]
    max_argument: Vec<f64>,
    /// Keep to the bound that the linear part of this problem needs
    #[arg(long, value_name = "FILE")]
    problem: Option<PathBuf>,
    /// The same seed gives the same method
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How many random tables to start from [default: 3000, or 10000 for real weights]
    #[arg(long, value_name = "N")]
    starts: Option<usize>,
    /// How many threads to use; the result does not depend on it [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
}

fn draw(card: &Card, path: &Path) -> Result<(), Error> {
    let plot = LinePlot::new(
        Axis::linear("real time, in steps"),
        Axis::linear("imaginary time"),
    )
    .title(format!("The path of {}", card.name));
    let series = |(path, part): (&Vec<pseudosym_workshop::Complex<f64>>, &str)| {
        Series::new(part, path.iter().map(|time| (time.re, time.im))).markers()
    };
    let plot = card
        .paths
        .iter()
        .zip(["A", "B"])
        .map(series)
        .fold(plot, LinePlot::series);
    let bytes = match path.extension().map(|ending| ending.to_ascii_lowercase()) {
        Some(ending) if ending == "png" => plot.to_png(),
        Some(ending) if ending == "svg" => plot.to_svg().map(String::into_bytes),
        _ => {
            return Err(StoreError::request(
                format!("cannot tell the format of {}", path.display()),
                "end its name in .png or .svg",
            )
            .into());
        }
    };
    let refusal = |cause: String| {
        StoreError::request(
            format!("cannot draw {}: {cause}", path.display()),
            "name a new file in a folder that exists",
        )
    };
    let bytes = bytes.map_err(|error| refusal(error.to_string()))?;
    let file = OpenOptions::new().write(true).create_new(true).open(path);
    Ok(file
        .and_then(|mut file| file.write_all(&bytes))
        .map_err(|error| refusal(error.to_string()))?)
}

impl Methods {
    pub(crate) fn execute(self) -> Result<String, Error> {
        let Some(name) = self.method else {
            return Ok(method_table());
        };
        let card = Card::of(&read_method(&name)?);
        self.picture.iter().try_for_each(|path| draw(&card, path))?;
        Ok(card.to_string())
    }
}

impl Design {
    pub(crate) fn execute(self, comm: &Communicator) -> Result<String, Error> {
        let refusal = |message: String| {
            Error::from(StoreError::request(
                message,
                "`pseudosym design --help` lists the options",
            ))
        };
        let mut request = Request::new(self.order, self.stages);
        (request.weights, request.form, request.seed) = (self.symmetry, self.form, self.seed);
        request.starts = self.starts;
        request.max_arguments = match self.max_argument[..] {
            [] => request.max_arguments,
            [both] => [both; 2],
            [a, b] => [a, b],
            _ => {
                return Err(refusal(
                    "there are two parts, and so at most two bounds on the argument".into(),
                ));
            }
        };
        if let Some(file) = self.problem {
            request.max_arguments[0] =
                request.max_arguments[0].min(Problem::read(file)?.largest_argument()?);
        }
        let (stop, progress) = (stop_signal(comm), Mutex::new(Progress::new(comm)));
        let observer = |fraction| {
            if let Ok(mut progress) = progress.try_lock() {
                progress.advance(fraction, "searching");
            }
            if stop.load(Ordering::Relaxed) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let found = pool(self.threads.map_or(0, NonZeroUsize::get))?
            .install(|| design_observed(&request, observer));
        let found = found.map_err(|error| match error {
            pseudosym_workshop::Error::Interrupted => Error::Interrupted,
            other => refusal(other.to_string()),
        })?;
        let own = found.table.orders().order();
        let note = (own > self.order).then(|| format!("# Its free weights have taken it to order {own}, so compare it by `converge`, or ask for a higher order.\n"));
        let ([any, best], error) = (found.successes, found.effective_error);
        Ok(format!(
            "# The effective error is {error:.4}. Of {} starts, {any} led to a method, and {best} to this one.\n{}{}",
            request.starts(),
            note.unwrap_or_default(),
            found.table
        ))
    }
}
