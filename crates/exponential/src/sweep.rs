//! Passes over the state, a tile at a time, shared among threads if it is large.

use std::ops::Range;

use pseudosym_core::Team;
use pseudosym_num::simd::{Aligned, Level, Pack};
use pseudosym_num::{Complex, Real};

use crate::activity::Activity;
use crate::linear::{Linear, MAX_FIELDS};
use crate::norm::{self, AFTER, BEFORE, Judge, Norms, Verdict};
use crate::tables::{PARALLEL_LEN, Rows, Table};
use crate::tile::{Layout, Modes, Plane, Shape, TILE};

/// The row of a history that holds the fades.
pub(crate) const FADES: usize = 0;
/// The sizes of a field whose modes may fade. Its next step is then sure to be [plain](Tile::is_plain).
const FADING: Range<f64> = 1e-90..1e90;

/// All that a kernel may touch in one tile of one part.
pub(crate) struct Tile<'a, 'b, R> {
    pub shape: Shape,
    /// Where the tile's first field starts in the state.
    start: usize,
    pub modes: usize,
    /// The largest norm of the state in any tile of the part, as last recorded.
    pub field_size: f64,
    /// The size below which a mode fades.
    pub threshold: f64,
    pub activity: &'a mut Activity,
    pub table: &'a [Plane<R>],
    /// The first row of a history, which only a single field uses.
    pub fades: &'a mut [Plane<R>],
    /// The other rows, as `[row][field][real or imaginary]`.
    pub history: &'a mut [Plane<R>],
    pub norms: &'a mut [Norms],
    /// For a short tile, room for its parts of three vectors, with zeros past their ends.
    pub padded: &'a mut [Modes<R>],
    /// Each field of the vector to be written, in which the tile starts at `written`.
    out: &'a mut [&'b mut [Complex<R>]],
    written: usize,
}

impl<R> Tile<'_, '_, R> {
    /// Whether it is of a single field, whose sizes can be squared safely.
    pub(crate) fn is_plain(&self) -> bool {
        self.shape.is_one_field() && (1e-100..1e100).contains(&self.field_size)
    }

    /// The tile's modes of one field of a whole vector.
    #[inline(always)]
    pub(crate) fn of<'v>(&self, vector: &'v [Complex<R>], field: usize) -> &'v [Complex<R>] {
        &vector[self.start + field * self.shape.modes..][..self.modes]
    }

    /// The tile's modes of one field of the vector to be written, if there is one, and its history.
    #[inline(always)]
    pub(crate) fn writable(&mut self, field: usize) -> (&mut [Complex<R>], &mut [Plane<R>]) {
        let out = self.out[field].get_mut(self.written..self.written + self.modes);
        (out.unwrap_or_default(), self.history)
    }

    /// Lends the tile's modes of a single field of that vector, which may be empty.
    #[inline(always)]
    pub(crate) fn with_written(&mut self, change: impl FnOnce(&mut Self, &mut [Complex<R>])) {
        let field = std::mem::take(&mut self.out[0]);
        let own = field.get_mut(self.written..self.written + self.modes);
        change(self, own.unwrap_or_default());
        self.out[0] = field;
    }

    #[inline(always)]
    pub(crate) fn packs<P: Pack>(&self) -> usize {
        self.modes.min(TILE).div_ceil(P::LEN)
    }
}

/// Working space for a kernel, whose `sizes` are zero past the last mode.
#[repr(align(64))]
pub(crate) struct Scratch {
    pub sums: [f64; 8 * TILE],
    pub sizes: [[f64; TILE]; 5],
}

/// Clearing a scratch takes as long as a pass over several tiles, and most passes need none.
pub(crate) struct LazyScratch(Option<Scratch>);

impl LazyScratch {
    #[allow(clippy::unnecessary_lazy_evaluations, reason = "the value is large")]
    pub(crate) fn get(&mut self) -> &mut Scratch {
        self.0.get_or_insert_with(|| Scratch {
            sums: [0.0; _],
            sizes: [[0.0; _]; _],
        })
    }
}

type Kernel<'k, R> = &'k (dyn Fn(Level, &mut Tile<'_, '_, R>, &mut LazyScratch) + Sync);

struct Block<R> {
    table: Table<R>,
    history: Aligned<Plane<R>>,
    norms: Vec<Norms>,
    /// The largest norm of the state in any tile, on any rank.
    size: f64,
    threshold: f64,
    activities: Vec<Activity>,
    padded: Aligned<Modes<R>>,
}

impl<R: Real> Block<R> {
    /// Overwrites these planes of the fades of each tile with zeros.
    fn unfade(&mut self, planes: Range<usize>) {
        let stride = self.history.len() / self.activities.len().max(1);
        for history in self.history.chunks_mut(stride.max(1)) {
            history[planes.clone()].as_flattened_mut().fill(R::zero());
        }
    }
}

/// The tables and the history of every part of L.
pub(crate) struct Sweep<R> {
    layout: Layout,
    blocks: Vec<Block<R>>,
    history_rows: usize,
    /// Those that have been in use. The rest are zero, and their pages may never have been touched.
    used_rows: usize,
    fields: Vec<(usize, Norms)>,
    threads: usize,
}

impl<R: Real> Sweep<R> {
    /// Tables of this many `rows`, which use φ up to the index `top`, and no history yet.
    pub(crate) fn new(linear: Linear<R>, rows: usize, top: usize) -> Self {
        let large = (linear.parts.iter()).any(|part| part.shape.len() >= PARALLEL_LEN);
        let threads = if large {
            rayon::current_num_threads()
        } else {
            1
        };
        let fields = linear.parts.iter().map(|part| part.shape.fields).sum();
        let blocks = linear.parts.into_iter().map(|part| Block {
            norms: vec![Norms::default(); part.shape.tiles() * norm::slots(part.shape)],
            history: Aligned::zeroed(0),
            size: 0.0,
            threshold: 0.0,
            padded: Aligned::zeroed(3),
            activities: vec![Activity::Busy; part.shape.tiles()],
            table: Table::new(part, rows, top, threads),
        });
        Self {
            layout: Layout::new(Level::best()),
            blocks: blocks.collect(),
            history_rows: 0,
            used_rows: 0,
            fields: Vec::with_capacity(fields),
            threads,
        }
    }

    pub(crate) fn is_parallel(&self) -> bool {
        self.threads > 1
    }

    /// Makes room for a history of at least this many rows, after that of the fades.
    pub(crate) fn reserve(&mut self, rows: usize) {
        let rows = FADES + 1 + rows;
        if rows <= self.history_rows {
            return;
        }
        for block in &mut self.blocks {
            let shape = block.table.shape();
            let [old, new] = [self.history_rows, rows].map(|rows| 2 * shape.fields * rows);
            let mut history = Aligned::zeroed(shape.tiles() * new);
            for (to, from) in history
                .chunks_mut(new)
                .zip(block.history.chunks(old.max(1)))
            {
                to[..old].copy_from_slice(from);
            }
            block.history = history;
        }
        self.history_rows = rows;
    }

    /// Lets kernels see at least this many rows after that of the fades.
    pub(crate) fn open(&mut self, rows: usize) {
        self.used_rows = self.used_rows.max(FADES + 1 + rows);
    }

    /// Gives up the history, with its room.
    pub(crate) fn erase(&mut self) {
        (self.history_rows, self.used_rows) = (0, 0);
        for block in &mut self.blocks {
            block.history = Aligned::zeroed(0);
        }
    }

    pub(crate) fn tabulate(&mut self, step: R, rows: Rows<'_, R>) {
        for block in &mut self.blocks {
            block
                .table
                .fill(self.layout, step, rows, &block.activities, false);
        }
    }

    /// That of each tile, in the order of the state.
    pub(crate) fn activities(&self) -> impl Iterator<Item = Activity> {
        self.blocks
            .iter()
            .flat_map(|block| block.activities.iter().copied())
    }

    pub(crate) fn activities_mut(&mut self) -> impl Iterator<Item = &mut Activity> {
        self.blocks
            .iter_mut()
            .flat_map(|block| &mut block.activities)
    }

    /// That of each part.
    pub(crate) fn thresholds(&self) -> impl Iterator<Item = f64> {
        self.blocks.iter().map(|block| block.threshold)
    }

    pub(crate) fn thresholds_mut(&mut self) -> impl Iterator<Item = &mut f64> {
        self.blocks.iter_mut().map(|block| &mut block.threshold)
    }

    /// After a verdict, gives each field the `next` threshold, from its own and the error that it is allowed.
    pub(crate) fn set_thresholds(&mut self, judge: Judge<'_>, next: impl Fn(f64, f64) -> f64) {
        let mut fields = self.fields.iter();
        let whole = |block: &&mut Block<R>| !block.table.shape().pointwise;
        for block in self.blocks.iter_mut().filter(whole) {
            let shape = block.table.shape();
            let field = fields.nth(shape.fields - 1).filter(|(_, norms)| {
                shape.fields == 1
                    && FADING.contains(&norms[BEFORE])
                    && FADING.contains(&norms[AFTER])
            });
            let threshold = field
                .zip(judge.allowed)
                .map_or(0.0, |((index, norms), allowed)| {
                    next(block.threshold, allowed(*index, norms[BEFORE]))
                });
            if threshold == 0.0 && block.threshold > 0.0 {
                block.unfade(1..2);
                (block.activities.iter_mut())
                    .for_each(|activity| *activity = activity.after(false));
            }
            block.threshold = threshold;
        }
    }

    /// Gives every mode the full order again, for a history that starts afresh.
    pub(crate) fn unfade(&mut self) {
        for block in &mut self.blocks {
            if self.used_rows > 0 {
                block.unfade(0..2);
            }
            block.threshold = 0.0;
            block.activities.fill(Activity::Busy);
        }
    }

    /// Gives each waking tile the weights that it lacks.
    pub(crate) fn wake(&mut self, step: R, rows: Rows<'_, R>) {
        for Block {
            table, activities, ..
        } in &mut self.blocks
        {
            if activities.contains(&Activity::Waking) {
                table.fill(self.layout, step, rows, activities, true);
                let waking = activities.iter_mut().filter(|it| **it == Activity::Waking);
                waking.for_each(|activity| *activity = Activity::Busy);
            }
        }
    }

    /// Runs `kernel` on every tile. `out` is a whole vector, or empty.
    pub(crate) fn run(&mut self, mut out: &mut [Complex<R>], kernel: Kernel<'_, R>) {
        let mut start = 0;
        for block in &mut self.blocks {
            let shape = block.table.shape();
            let pass = Pass {
                field_size: block.size,
                threshold: block.threshold,
                level: self.layout.level,
                table: &block.table,
                start,
                history_stride: 2 * shape.fields * self.history_rows,
                history_len: 2 * shape.fields * self.used_rows,
                kernel,
            };
            let shares = if self.threads > 1 && shape.len() >= PARALLEL_LEN {
                4 * self.threads
            } else {
                1
            };
            let stretch = Stretch {
                first: 0,
                activities: &mut block.activities,
                history: &mut block.history,
                norms: &mut block.norms,
                padded: &mut block.padded,
            };
            with_fields(
                shape.fields,
                |_| out.split_off_mut(..shape.modes),
                |fields| pass.share(shares, stretch, fields),
            );
            start += shape.len();
        }
    }

    /// Notes the size of the state, as the last pass has recorded it.
    pub(crate) fn measure(&mut self, team: &Team) {
        for block in &mut self.blocks {
            let sizes = block.norms.iter().map(|norms| norms[BEFORE]);
            block.size =
                team.largest(sizes.fold(0.0, |most, size| if size > most { size } else { most }));
        }
    }

    /// Judges the norms that the kernels have recorded.
    pub(crate) fn verdict(&mut self, judge: Judge<'_>) -> Verdict {
        self.fields.clear();
        let (mut single, mut end) = (None, 0);
        for block in &self.blocks {
            let shape = block.table.shape();
            let start = end;
            end += shape.fields * shape.modes;
            if shape.pointwise {
                single = Some((start, &block.norms[..shape.modes]));
                continue;
            }
            for field in 0..shape.fields {
                let tiles = block.norms.iter().skip(field).step_by(shape.fields);
                self.fields.push((
                    start + field * shape.modes,
                    norm::of_field(tiles, judge.team),
                ));
            }
        }
        judge.verdict(&self.fields, single, R::epsilon().as_f64())
    }

    /// Forgets what an earlier step measured, which may not be finite.
    pub(crate) fn clear_norms(&mut self) {
        for block in &mut self.blocks {
            block.norms.fill(Norms::default());
            block.size = 0.0;
        }
    }

    /// Each tile of a row of the history in the order of the state: its block, the first of its
    /// two planes, and its modes.
    fn places(&self, row: usize) -> Vec<(usize, usize, usize)> {
        let mut places = Vec::new();
        for (index, block) in self.blocks.iter().enumerate() {
            let shape = block.table.shape();
            for field in 0..shape.fields {
                places.extend((0..shape.tiles()).map(|tile| {
                    let plane = 2 * ((tile * self.history_rows + row) * shape.fields + field);
                    (index, plane, TILE.min(shape.modes - tile * TILE))
                }));
            }
        }
        places
    }

    /// Shows a row of the history to `take`, piece by piece in the order of the state.
    pub(crate) fn read_row<E>(
        &self,
        row: usize,
        mut take: impl FnMut(&[Complex<R>]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut values = [Complex::default(); TILE];
        for (block, plane, modes) in self.places(row) {
            let pair = &self.blocks[block].history[plane..];
            for (mode, value) in values[..modes].iter_mut().enumerate() {
                let [re, im] = [0, 1].map(|part| self.layout.get(&pair[part], mode));
                *value = Complex::new(re, im);
            }
            take(&values[..modes])?;
        }
        Ok(())
    }

    /// The inverse of [`Sweep::read_row`].
    pub(crate) fn write_row<E>(
        &mut self,
        row: usize,
        mut give: impl FnMut(&mut [Complex<R>]) -> Result<(), E>,
    ) -> Result<(), E> {
        for (block, plane, modes) in self.places(row) {
            let mut values = [Complex::default(); TILE];
            give(&mut values[..modes])?;
            let pair = &mut self.blocks[block].history[plane..];
            for (mode, value) in values.iter().enumerate() {
                self.layout.set(&mut pair[0], mode, value.re);
                self.layout.set(&mut pair[1], mode, value.im);
            }
        }
        Ok(())
    }
}

/// Calls `take` with a slice for each of this many fields. Room for the most that there can be takes
/// as long to clear as a tile takes to step.
fn with_fields<'a, T: 'a>(
    fields: usize,
    mut field: impl FnMut(usize) -> Option<&'a mut [T]>,
    take: impl FnOnce(&mut [&'a mut [T]]),
) {
    let mut field = |index| {
        (index < fields)
            .then(|| field(index))
            .flatten()
            .unwrap_or_default()
    };
    match fields {
        1 => take(&mut [field(0)]),
        _ => take(&mut std::array::from_fn::<_, MAX_FIELDS, _>(field)[..fields]),
    }
}

/// What belongs to consecutive tiles.
struct Stretch<'a, R> {
    first: usize,
    activities: &'a mut [Activity],
    history: &'a mut [Plane<R>],
    norms: &'a mut [Norms],
    padded: &'a mut [Modes<R>],
}

struct Pass<'a, R> {
    level: Level,
    field_size: f64,
    threshold: f64,
    table: &'a Table<R>,
    start: usize,
    history_stride: usize,
    history_len: usize,
    kernel: Kernel<'a, R>,
}

impl<R: Real> Pass<'_, R> {
    /// Runs the stretch in about this many `shares`, on as many threads as are free.
    fn share(&self, shares: usize, mut rest: Stretch<'_, R>, out: &mut [&mut [Complex<R>]]) {
        let half = rest.activities.len() / 2;
        if shares == 1 || half == 0 {
            return self.run(rest, out);
        }
        const FITS: &str = "each tile has its part";
        let slots = norm::slots(self.table.shape());
        let front = Stretch {
            first: rest.first,
            padded: &mut [],
            activities: rest.activities.split_off_mut(..half).expect(FITS),
            history: (rest.history.split_off_mut(..half * self.history_stride)).expect(FITS),
            norms: rest.norms.split_off_mut(..half * slots).expect(FITS),
        };
        rest.first += half;
        let mut first: [&mut [Complex<R>]; MAX_FIELDS] = Default::default();
        for (first, field) in first.iter_mut().zip(&mut *out) {
            *first = field.split_off_mut(..half * TILE).unwrap_or_default();
        }
        let (shares, first) = (shares.div_ceil(2), &mut first[..out.len()]);
        rayon::join(
            || self.share(shares, front, first),
            || self.share(shares, rest, out),
        );
    }

    fn run(&self, stretch: Stretch<'_, R>, out: &mut [&mut [Complex<R>]]) {
        let (shape, stride) = (self.table.shape(), self.table.stride());
        let (slots, mut scratch) = (norm::slots(shape), LazyScratch(None));
        for (count, activity) in stretch.activities.iter_mut().enumerate() {
            let tile = stretch.first + count;
            let modes = TILE.min(shape.modes - tile * TILE);
            if modes < TILE {
                // Norms are summed over whole tiles.
                scratch.0 = None;
            }
            let history = &mut stretch.history[count * self.history_stride..][..self.history_len];
            let (fades, history) = history.split_at_mut(self.history_len.min(2 * shape.fields));
            let mut tile = Tile {
                shape,
                start: self.start + tile * TILE,
                modes,
                field_size: self.field_size,
                threshold: self.threshold,
                activity,
                table: &self.table.planes[tile * stride..][..stride],
                fades,
                history,
                norms: &mut stretch.norms[count * slots..]
                    [..if shape.pointwise { modes } else { slots }],
                padded: stretch.padded,
                out,
                written: count * TILE,
            };
            (self.kernel)(self.level, &mut tile, &mut scratch);
        }
    }
}
