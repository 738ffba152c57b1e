//! Numbers as tables spell them: with a decimal point or comma, separators of thousands, Fortran's
//! exponents, and an imaginary part as in `(1+2j)`.

use pseudosym_num::{Complex, Real};

/// The character before the decimals. The other of the two may separate thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mark {
    Point,
    Comma,
}

const MARKS: [Mark; 2] = [Mark::Point, Mark::Comma];

impl Mark {
    /// The decimal mark, and the separator of thousands.
    fn characters(self) -> [char; 2] {
        match self {
            Self::Point => ['.', ','],
            Self::Comma => [',', '.'],
        }
    }

    fn is_grouped(self, cell: &str) -> bool {
        cell.contains(self.characters()[1])
    }

    fn real<R: Real>(self, text: &str) -> Option<R> {
        let [mark, separator] = self.characters();
        // A last comma divides cells, whereas Fortran ends a number with its point.
        if text.ends_with(',') {
            return None;
        }
        if text.contains(separator) {
            let (whole, decimals) = text.split_once(mark).unwrap_or((text, ""));
            let mut groups = whole.trim_start_matches(['+', '-']).split(separator);
            let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
            let first = groups.next()?;
            let is_regular = (1..=3).contains(&first.len())
                && !first.starts_with('0')
                && [first, decimals].into_iter().all(is_digits)
                && groups.all(|group| group.len() == 3 && is_digits(group));
            if !is_regular {
                return None;
            }
        }
        let plain = text.chars().filter(|&c| c != separator).map(|c| match c {
            'd' | 'D' => 'e',
            _ if c == mark => '.',
            _ => c,
        });
        R::from_decimal(&String::from_iter(plain)).ok()
    }

    fn number<R: Real>(self, cell: &str) -> Option<Complex<R>> {
        let bare = cell.trim_start_matches('(').trim_end_matches(')');
        let Some(both) = bare.strip_suffix(['j', 'i']) else {
            return self.real::<R>(cell).map(Complex::from);
        };
        let both = both.replace(' ', "").replace("+-", "-");
        let is_sign = |&(at, _): &(usize, &str)| at > 0 && !both[..at].ends_with(['e', 'E']);
        Some(match both.rmatch_indices(['+', '-']).find(is_sign) {
            Some((at, _)) => Complex::new(self.real(&both[..at])?, self.real(&both[at..])?),
            None => Complex::new(R::zero(), self.real(&both)?),
        })
    }

    fn reads(self, cell: &str) -> bool {
        self.number::<f64>(cell).is_some()
    }
}

/// Whether a cell is a number under either mark.
pub(super) fn is_number(cell: &str) -> bool {
    MARKS.iter().any(|mark| mark.reads(cell))
}

/// Why a cell has no value.
pub(super) enum Unreadable {
    NoNumber,
    /// A cell such as `2.000`, which is two or two thousand.
    TwoReadings,
}

/// How one table spells its numbers.
#[derive(Clone, Copy)]
pub(super) enum Notation {
    /// Nothing in the table tells which mark is the decimal one.
    Unknown,
    /// Either mark is a decimal one.
    Ungrouped,
    /// The table has this decimal mark, and is not known to separate thousands.
    Decimal(Mark),
    /// The table has this decimal mark, and the other separates thousands.
    Grouped(Mark),
}

impl Notation {
    /// What the cells that have only one reading show. The error has two cells that disagree.
    pub(super) fn shown_by<'a>(cells: &[&'a str]) -> Result<Self, [&'a str; 2]> {
        let witnesses = |[own, other]: [Mark; 2]| {
            let has_mark = |cell: &&str| cell.contains(['.', ',']);
            let marked = cells.iter().copied().filter(has_mark);
            marked.filter(move |cell| !other.reads(cell) && own.reads(cell))
        };
        let [point, comma] = [MARKS, [Mark::Comma, Mark::Point]];
        let marks = match (witnesses(point).next(), witnesses(comma).next()) {
            (Some(one), Some(other)) => return Err([one, other]),
            (None, None) => return Ok(Self::Unknown),
            (Some(_), None) => point,
            (None, Some(_)) => comma,
        };
        let is_grouped = |cell: &str| marks[0].is_grouped(cell);
        let groups = cells.iter().any(|cell| is_grouped(cell)) && witnesses(marks).any(is_grouped);
        Ok(if groups {
            Self::Grouped(marks[0])
        } else {
            Self::Decimal(marks[0])
        })
    }

    /// The finite number in a cell.
    pub(super) fn value<R: Real>(self, cell: &str) -> Result<Complex<R>, Unreadable> {
        let (mark, is_doubtful) = match self {
            Self::Unknown => (Mark::Point, cell.contains(['.', ','])),
            Self::Ungrouped if cell.contains(',') => (Mark::Comma, false),
            Self::Ungrouped => (Mark::Point, false),
            Self::Decimal(mark) => (mark, mark.is_grouped(cell)),
            Self::Grouped(mark) => (mark, false),
        };
        match mark.number::<R>(cell) {
            Some(_) if is_doubtful => Err(Unreadable::TwoReadings),
            Some(value) if value.re.is_finite() && value.im.is_finite() => Ok(value),
            _ => Err(Unreadable::NoNumber),
        }
    }
}
