//! A state as plain words, so that what stores or draws it need not be generic over the precision.

use std::fmt;
use std::ops::Range;

use pseudosym_core::Communicator;
use pseudosym_num::Complex;
use pseudosym_num::{DoubleDouble, Real};

/// The names of the axes.
pub const AXES: [&str; 3] = ["x", "y", "z"];

/// The precision of a run. Its discriminant is the number of `f64` words in one real number, the
/// largest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// 16 digits.
    F64 = 1,
    /// 32 digits.
    DoubleDouble = 2,
}

impl Precision {
    /// The precision of the type `R`.
    pub fn of<R: Real>() -> Self {
        if size_of::<R>() == size_of::<f64>() {
            Self::F64
        } else {
            Self::DoubleDouble
        }
    }

    /// The precision's name in a problem file.
    pub fn name(self) -> &'static str {
        [f64::NAME, DoubleDouble::NAME][self as usize - 1]
    }

    /// The real number at `index` among `words`.
    pub fn number(self, words: &[f64], index: usize) -> DoubleDouble {
        match self {
            Self::F64 => words[index].into(),
            Self::DoubleDouble => bytemuck::cast_slice(words)[index],
        }
    }
}

/// What the results of a run hold, and how its state lies in words: field after field, each complex
/// and in C order. A rank holds its slab of each.
#[derive(Clone, Debug)]
pub struct Layout {
    /// The precision of every number.
    pub precision: Precision,
    /// The words of the coordinates along each axis. An ODE has none.
    pub axes: Vec<Vec<f64>>,
    /// The fields, in the order of the state.
    pub fields: Vec<Field>,
    /// The profiles and the spectra.
    pub reduced: Vec<Reduced>,
    /// The labels of the axes, and last that of the time.
    pub labels: Vec<Label>,
    /// The monitors, in the order of their columns.
    pub monitors: Vec<Field>,
    /// What the results of an ODE show beside its fields. It is empty for a PDE.
    pub orbit: Orbit,
    /// Whether the run draws movies.
    pub has_movies: bool,
    /// The ranks that share the run.
    pub comm: Communicator,
    /// The points that this rank holds.
    pub slab: Range<usize>,
}

/// What pictures call an axis. It displays with its unit.
#[derive(Clone, Debug, Default)]
pub struct Label {
    /// The name of the axis.
    pub name: String,
    /// The unit of the axis. It may be empty.
    pub unit: String,
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.unit.is_empty() {
            f.write_str(&self.name)
        } else {
            write!(f, "{} ({})", self.name, self.unit)
        }
    }
}

impl Label {
    /// A `value` with the name and the unit, as in `t = 2 s`.
    pub(crate) fn at(&self, value: f64) -> String {
        format!(
            "{} = {} {}",
            self.name,
            crate::units::short(value),
            self.unit
        )
        .trim_end()
        .into()
    }
}

/// An array of each snapshot that has fewer axes than the grid, or the wavenumbers for its axis.
#[derive(Clone, Debug)]
pub struct Reduced {
    /// The array's name, and its kind of values.
    pub field: Field,
    /// The axes of the grid that the array has.
    pub axes: Vec<usize>,
    /// For a spectrum, the words of its wavenumbers and their label.
    pub wavenumbers: Option<(Vec<f64>, Label)>,
}

/// What the results of an ODE show beside its fields.
#[derive(Clone, Debug, Default)]
pub struct Orbit {
    /// Each event, with the two fields of its picture unless those are left to the picture.
    pub events: Vec<(Field, Option<[usize; 2]>)>,
    /// The pairs of fields in the phase plane.
    pub planes: Vec<[usize; 2]>,
    /// The monitor that is the energy.
    pub energy: Option<usize>,
}

/// A field or a monitor, as the results name it.
#[derive(Clone, Debug)]
pub struct Field {
    /// The name in the problem.
    pub name: String,
    /// Whether the imaginary part is stored.
    pub is_complex: bool,
    /// The name as it stands in the names of files.
    pub stem: String,
}

impl Layout {
    /// The label of the time.
    pub fn time_label(&self) -> &Label {
        &self.labels[self.axes.len()]
    }

    /// The layout of one reduced array by itself, on one rank.
    pub fn of(&self, reduced: &Reduced) -> Self {
        let own = reduced
            .axes
            .iter()
            .map(|&axis| (self.axes[axis].clone(), self.labels[axis].clone()));
        let (axes, mut labels): (Vec<_>, Vec<_>) = own.chain(reduced.wavenumbers.clone()).unzip();
        labels.push(self.time_label().clone());
        Self {
            precision: self.precision,
            slab: 0..axes.iter().map(|axis| axis.len() / self.words()).product(),
            axes,
            fields: vec![reduced.field.clone()],
            reduced: Vec::new(),
            labels,
            monitors: Vec::new(),
            orbit: Orbit::default(),
            has_movies: false,
            comm: Communicator::default(),
        }
    }

    /// The words in one real number.
    pub fn words(&self) -> usize {
        self.precision as usize
    }

    /// Whether the layout is that of an ODE.
    pub fn is_ordinary(&self) -> bool {
        self.axes.is_empty()
    }

    /// The number of points along each axis.
    pub fn shape(&self) -> Vec<usize> {
        self.axes
            .iter()
            .map(|axis| axis.len() / self.words())
            .collect()
    }

    /// The points of the whole grid.
    pub fn points(&self) -> usize {
        self.axes
            .iter()
            .map(|axis| axis.len() / self.words())
            .product()
    }

    /// The number of values of all fields together.
    pub fn values(&self) -> usize {
        self.points() * self.fields.len()
    }

    /// The coordinates along an axis, to 16 digits.
    pub fn coordinates(&self, axis: usize) -> Vec<f64> {
        self.axes[axis]
            .iter()
            .step_by(self.words())
            .copied()
            .collect()
    }

    /// The places along an axis at which two points meet, as they do where it is cut into pieces.
    pub(crate) fn joints(&self, axis: usize) -> Vec<f64> {
        let points = if axis < self.axes.len() {
            self.coordinates(axis)
        } else {
            Vec::new()
        };
        let round_off =
            64.0 * f64::EPSILON * points.iter().fold(0.0, |most, point| point.abs().max(most));
        points
            .windows(2)
            .filter(|pair| pair[1] - pair[0] <= round_off)
            .map(|pair| pair[0])
            .collect()
    }

    /// Each field with its words in `state`.
    pub fn split<'a>(&'a self, state: &'a [f64]) -> impl Iterator<Item = (&'a Field, &'a [f64])> {
        self.fields
            .iter()
            .zip(state.chunks(state.len() / self.fields.len()))
    }

    /// The value at `index` in a state, to 16 digits.
    pub(crate) fn rounded(&self, state: &[f64], index: usize) -> Complex<f64> {
        Complex::new(
            state[2 * index * self.words()],
            state[(2 * index + 1) * self.words()],
        )
    }

    /// The values of a state, in every digit.
    pub fn values_in(&self, state: &[f64]) -> Vec<Complex<DoubleDouble>> {
        let value = |words| {
            Complex::new(
                self.precision.number(words, 0),
                self.precision.number(words, 1),
            )
        };
        state.chunks(2 * self.words()).map(value).collect()
    }

    /// How many real numbers the fields have at a point.
    pub fn components(&self) -> usize {
        self.fields.iter().map(Field::parts).sum()
    }
}

impl Field {
    /// A field whose files bear its own `name`.
    pub fn new(name: &str, is_complex: bool) -> Self {
        Self {
            name: name.into(),
            is_complex,
            stem: name.into(),
        }
    }

    /// The field's name in a picture. If the font lacks its letters, that is its `kind` and its
    /// `index` counted from 1.
    pub fn label(&self, kind: &str, index: usize) -> String {
        // The font has the Latin, Greek and Cyrillic alphabets.
        let is_drawable = |c: char| matches!(c, '\0'..='\u{24f}' | '\u{370}'..='\u{4ff}');
        if self.name.chars().all(is_drawable) {
            self.name.clone()
        } else {
            format!("{kind} {}", index + 1)
        }
    }

    /// How many real numbers are stored for a value.
    pub fn parts(&self) -> usize {
        1 + usize::from(self.is_complex)
    }
}
