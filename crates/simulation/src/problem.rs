//! A problem as a user gives it, with the bases, families and guards that serve it.

use std::collections::BTreeMap;
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

use ndarray::Array1;
use pseudosym_core::Communicator;
use pseudosym_num::{DoubleDouble, Real, in_precision};
use pseudosym_pde::Axis;
use pseudosym_pde::basis::{BASES, Basis};
use pseudosym_problem::{Document, Members, Setting, Settings};
use pseudosym_store::Precision;

use crate::Error;
use crate::family::{Family, families, splitting};
use crate::guards::{Guard, NewGuard, guards};
use crate::machine::memory;
use crate::model::{Model, joints};

/// A problem: the text of a problem file, with any overrides, or the same keys set in code.
///
/// Reading checks only that the text is TOML, since an override may yet complete it. Its keys and
/// formulas are checked when it is used; [`Check`](crate::Check) does nothing else.
///
/// ```
/// use pseudosym_simulation::ndarray::Array1;
/// use pseudosym_simulation::{Problem, Simulation};
///
/// let problem = Problem::default()
///     .with("domain.x.range", [0, 1])?
///     .with("domain.x.points", 16)?
///     .with("fields.u.initial", Array1::from_elem(16, 0.5))?
///     .with("fields.u.equation", "lap(u) + u*(1 - u)")?
///     .with("time.end", 2.0)?
///     .with("time.tolerance", 1e-9)?;
/// assert_eq!(Simulation::new(&problem)?.field("u")?[[3]].re, 0.5);
/// # Ok::<(), pseudosym_simulation::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) document: Document,
    pub(crate) comm: Communicator,
    pub(crate) bases: Vec<&'static dyn Basis>,
    seams: (Seams<f64>, Seams<DoubleDouble>),
}

/// The families and the guards in one precision.
#[derive(Clone, Debug)]
pub(crate) struct Seams<R: Real> {
    pub(crate) families: Vec<&'static dyn Family<R>>,
    pub(crate) guards: Vec<NewGuard<R>>,
}

impl<R: Real> Seams<R> {
    fn new() -> Self {
        Self {
            families: families().into(),
            guards: guards().into(),
        }
    }

    /// The guards that this model needs.
    pub(crate) fn guards_of(&self, model: &Arc<Model<R>>) -> Vec<Box<dyn Guard<R>>> {
        self.guards.iter().filter_map(|new| new(model)).collect()
    }
}

impl Problem {
    fn of(document: Document) -> Self {
        Self {
            document,
            comm: Communicator::default(),
            bases: BASES.into(),
            seams: (Seams::new(), Seams::new()),
        }
    }

    /// Reads a file in UTF-8, or in UTF-16 with a byte-order mark. Paths in it are relative to its folder.
    ///
    /// # Errors
    /// If the file cannot be read, is larger than 1 MiB, or is not TOML.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self::of(Document::read(path)?))
    }

    /// As [`Problem::read`], for the contents of a file of this `name` in this `folder`.
    ///
    /// **Unstable.**
    pub fn from_bytes(name: &str, bytes: &[u8], folder: &Path) -> Result<Self, Error> {
        Ok(Self::of(Document::from_bytes(name, bytes, folder)?))
    }

    /// Overrides or adds one setting, such as `time.step=0.01` or `fields.u.initial=sin(x)`.
    /// Setting `time.step` removes `time.tolerance`, and the reverse.
    ///
    /// # Errors
    /// If `assignment` is not of the form `key=value`.
    pub fn set(self, assignment: &str) -> Result<Self, Error> {
        Ok(Self {
            document: self.document.set(assignment)?,
            ..self
        })
    }

    /// Sets one key, such as `domain.x.points`, as [`Problem::set`] does.
    ///
    /// # Errors
    /// If the key has more parts than any key does.
    pub fn with(self, key: &str, value: impl Into<Setting>) -> Result<Self, Error> {
        Ok(Self {
            document: self.document.with(key, value)?,
            ..self
        })
    }

    /// Lets `boundary` name one more basis.
    ///
    /// **Unstable.**
    #[must_use]
    pub fn with_basis(mut self, basis: &'static dyn Basis) -> Self {
        self.bases.push(basis);
        self
    }

    /// Adds a family, whose methods `time.method` can name, and which may be chosen if none is named.
    ///
    /// **Unstable.**
    #[must_use]
    pub fn with_family(
        mut self,
        family: &'static (impl Family<f64> + Family<DoubleDouble>),
    ) -> Self {
        self.seams.0.families.push(family);
        self.seams.1.families.push(family);
        self
    }

    /// Adds a guard, by what makes it in each precision.
    ///
    /// **Unstable.**
    #[must_use]
    pub fn with_guard(mut self, plain: NewGuard<f64>, wide: NewGuard<DoubleDouble>) -> Self {
        self.seams.0.guards.push(plain);
        self.seams.1.guards.push(wide);
        self
    }

    /// Divides the grid among ranks, all of which must then make the same calls.
    ///
    /// **Unstable.**
    #[must_use]
    pub fn shared_by(self, comm: Communicator) -> Self {
        Self { comm, ..self }
    }

    /// The points along each axis, to 16 digits, from which to make arrays for the problem.
    ///
    /// # Errors
    /// A fault in its keys or its axes, or a grid too large for memory.
    pub fn coordinates(&self) -> Result<Vec<Array1<f64>>, Error> {
        fn of<R: Real>(problem: &Problem) -> Result<Vec<Array1<f64>>, Error> {
            let mut settings = problem.settings::<R>()?;
            if let Some(axis) = settings.axes.iter().find(|axis| axis.value.is_open) {
                return Err(axis
                    .error(
                        "the points of this axis are left to the solver, so they are not known yet",
                        "add, say, `points = 64`",
                    )
                    .into());
            }
            memory::require(&problem.comm, 2.0 * settings.state_bytes(), 0.0)?;
            if settings.may_be_cut() {
                // Data may be missing yet, since these points are what they are made from.
                let _ = joints::bind(&mut settings, &mut BTreeMap::new());
            }
            let rounded = |axis: &Axis<R>| axis.coordinates().mapv(R::as_f64);
            Ok(settings.grid()?.axes()[..settings.axes.len()]
                .iter()
                .map(rounded)
                .collect())
        }
        match self.precision()?.unwrap_or(Precision::F64) {
            Precision::F64 => of::<f64>(self),
            Precision::DoubleDouble => of::<DoubleDouble>(self),
        }
    }

    /// The largest argument, in degrees, that a splitting's weights for the linear part may have on this grid, whatever the step.
    ///
    /// **Unstable.**
    ///
    /// # Errors
    /// A fault in the problem, or one that no splitting can take.
    pub fn largest_argument(&self) -> Result<f64, Error> {
        splitting::largest_argument(&Model::<f64>::new(self.settings()?)?.0)
    }

    /// Whether it has a section `[sweep]`, which makes it a problem for [`Sweep`](crate::Sweep).
    pub fn is_sweep(&self) -> bool {
        self.document.is_sweep()
    }

    pub(crate) fn require_single(&self) -> Result<(), Error> {
        let remedy = "run it with the command's `run`, with `pseudosym.sweep` or with `Sweep`, or remove that section";
        (!self.is_sweep()).then_some(()).ok_or_else(|| {
            Error::request(
                "a problem with a `[sweep]` is many runs, and this takes one",
                remedy,
            )
        })
    }

    /// One of the `members` of its sweep.
    pub(crate) fn member(&self, members: &Members, index: usize) -> Result<Self, Error> {
        Ok(Self {
            document: members.document(index)?,
            comm: self.comm.clone(),
            bases: self.bases.clone(),
            seams: self.seams.clone(),
        })
    }

    /// The precision that it names, if any.
    pub(crate) fn precision(&self) -> Result<Option<Precision>, Error> {
        Ok(self.document.precision()?)
    }

    pub(crate) fn settings<R: Real>(&self) -> Result<Settings<R>, Error> {
        Ok(self.document.settings(&self.bases, &self.comm)?)
    }

    pub(crate) fn seams<R: Real>(&self) -> Seams<R> {
        in_precision(self.seams.0.clone(), self.seams.1.clone())
    }
}

/// A problem with no keys yet.
impl Default for Problem {
    fn default() -> Self {
        "".parse().expect("an empty text is TOML")
    }
}

/// Reads the text of a problem file. Paths in it are relative to the working directory.
impl FromStr for Problem {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::from_bytes("problem", text.as_bytes(), Path::new(""))
    }
}
