//! The `pseudosym` command: arguments, progress and exit codes. The library does the work.

use std::ffi::OsString;
use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, Parser};
use pseudosym_simulation::unstable::Communicator;
use pseudosym_simulation::{Check, Converge, Error, Example, Problem, Run, Sweep};

use crate::progress::{Progress, tell};
use crate::signals::{INTERRUPTED, stop_signal};
use crate::{launcher, workshop};

const FAILED: u8 = 1;

/// Solves an ordinary or a partial differential equation from a text file, by splitting with complex time
/// steps or by another family of methods.
#[derive(Parser)]
#[command(name = "pseudosym", bin_name = "pseudosym", version)]
#[command(
    after_help = "To start:\n  pseudosym example fisher > fisher.toml\n  pseudosym run fisher.toml"
)]
enum Command {
    /// Solve a problem, and write snapshots, the final state and pictures
    Run {
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        work: Work,
        /// Go on from the checkpoint in the folder of results
        #[arg(long, conflicts_with = "overwrite")]
        resume: bool,
        /// Then repeat the run with finer steps and a finer grid, and say how many digits are right
        #[arg(long)]
        verify: bool,
    },
    /// Measure the error against the step and against the time spent
    Converge {
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        work: Work,
        /// The methods to compare, by name or by file [default: the problem's]
        #[arg(long, value_name = "A,B", value_delimiter = ',')]
        methods: Vec<String>,
        /// How many step sizes to try, halving from four times the problem's [default: 5]
        #[arg(long, value_name = "N")]
        levels: Option<usize>,
    },
    /// Show how the equation is split, the method, its stability margin and the memory needed
    Check {
        #[command(flatten)]
        input: Input,
    },
    /// List the methods, or give the report card of one
    Methods(workshop::Methods),
    /// Search for the method of least effective error, and print its table
    Design(workshop::Design),
    /// Print a commented problem file, or list them
    Example {
        /// Which one
        name: Option<String>,
    },
}

#[derive(Args)]
struct Input {
    /// The problem file
    file: PathBuf,
    /// Override a setting of the file, as in time.step=0.01; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

#[derive(Args)]
struct Work {
    /// The folder of results [default: NAME.out in the working directory, for NAME.toml]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// How many threads to use; the results do not depend on it [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Replace earlier results in that folder
    #[arg(long)]
    overwrite: bool,
}

impl Input {
    fn problem(&self, comm: &Communicator) -> Result<Problem, Error> {
        self.set.iter().try_fold(
            Problem::read(&self.file)?.shared_by(comm.clone()),
            |problem, change| problem.set(change),
        )
    }

    fn folder(&self, work: &Work) -> PathBuf {
        let mut name = self.file.file_stem().unwrap_or_default().to_owned();
        name.push(".out");
        work.out.clone().unwrap_or(name.into())
    }
}

/// Does what the arguments say, the first of which is the program. Returns the exit code.
pub fn command(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let work = |comm: Communicator| match Command::try_parse_from(arguments) {
        Ok(command) => execute(command, &comm).map_err(Failure::Work),
        Err(error) => Err(Failure::Arguments(error)),
    };
    launcher::together(work, report)
}

enum Failure {
    /// A fault in the arguments, or a request for help.
    Arguments(clap::Error),
    Work(Error),
}

fn report(outcome: Result<String, Failure>) -> u8 {
    let output = outcome.map(|text| writeln!(io::stdout(), "{}", text.trim_end()));
    match output {
        Ok(Err(error)) if error.kind() != io::ErrorKind::BrokenPipe => {
            tell(format_args!(
                "error: cannot write to standard output: {error}"
            ));
            FAILED
        }
        Ok(_) => 0,
        Err(Failure::Arguments(error)) => {
            let _ = error.print();
            error.exit_code() as u8
        }
        Err(Failure::Work(error)) => {
            if let Error::Interrupted = error.root_cause() {
                tell(error);
                return INTERRUPTED;
            }
            tell(format_args!("error: {error}"));
            FAILED
        }
    }
}

/// Carries out a `command`, and returns what is to be printed.
fn execute(command: Command, comm: &Communicator) -> Result<String, Error> {
    Ok(match command {
        Command::Run {
            input,
            work,
            resume,
            verify,
        } => {
            let (problem, folder) = (input.problem(comm)?, input.folder(&work));
            let mut progress = Progress::new(comm);
            if problem.is_sweep() {
                if resume || verify {
                    let remedy =
                        "leave out --resume and --verify, or remove `[sweep]` to run one member";
                    return Err(Error::request(
                        "a sweep cannot be resumed or verified",
                        remedy,
                    ));
                }
                let swept = Sweep::new(&problem)
                    .overwrite(work.overwrite)
                    .threads(work.threads.map_or(0, NonZeroUsize::get))
                    .stop_on(stop_signal(comm))
                    .observe(|event| progress.show(event))
                    .write_to(&folder)?;
                return Ok(format!("{swept}\nThe results are in {}", folder.display()));
            }
            let summary = Run::new(&problem)
                .resume(resume)
                .verify(verify)
                .overwrite(work.overwrite)
                .threads(work.threads.map_or(0, NonZeroUsize::get))
                .stop_on(stop_signal(comm))
                .observe(|event| progress.show(event))
                .write_to(&folder)?;
            let accuracy = summary
                .accuracy()
                .map(|accuracy| format!("{accuracy}\n"))
                .unwrap_or_default();
            let chosen = summary.chosen().map(|chosen| format!("To run with the same settings and no search, leave out `digits` and end the file with:\n\n{chosen}\n")).unwrap_or_default();
            format!(
                "{summary}\n{accuracy}{chosen}The results are in {}",
                folder.display()
            )
        }
        Command::Converge {
            input,
            work,
            methods,
            levels,
        } => {
            let (problem, folder) = (input.problem(comm)?, input.folder(&work));
            let mut progress = Progress::new(comm);
            let mut study = Converge::new(&problem)
                .methods(methods)
                .overwrite(work.overwrite)
                .threads(work.threads.map_or(0, NonZeroUsize::get))
                .stop_on(stop_signal(comm))
                .observe(|event| progress.show(event));
            if let Some(levels) = levels {
                study = study.levels(levels);
            }
            let table = study.write_to(&folder)?;
            format!(
                "{table}\nThe table and its plots are in {}",
                folder.display()
            )
        }
        Command::Check { input } => Check::new(&input.problem(comm)?)?.to_string(),
        Command::Methods(methods) => methods.execute()?,
        Command::Design(design) => design.execute(comm)?,
        Command::Example { name: Some(name) } => Example::named(&name)?.text().to_owned(),
        Command::Example { name: None } => {
            let line = |example: &Example| format!("{:22}{}\n", example.name(), example.summary());
            Example::all().iter().map(line).collect()
        }
    })
}
