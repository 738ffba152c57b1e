//! Evaluates compiled instructions at many points, a block at a time.

use bytemuck::{cast_slice, cast_slice_mut};
use pseudosym_num::simd::{Aligned, Cx, Level, Pack, Token, apply};
use pseudosym_num::{Complex, Real, kernel};

use super::elementary::function;
use super::parts::Parts;
use super::program::{Op, Program, Slot, Varies};
use crate::operation::Operation;
use crate::value;

/// The points in a block. Its values stay in the first-level cache.
pub const BLOCK: usize = 256;

/// What a routine reads.
pub trait Inputs<R> {
    /// Fills `to` with the values of a row from point `first` on.
    fn row(&self, row: usize, first: usize, to: &mut [R]);
    fn scalar(&self, index: usize) -> R;
}

/// The instructions that compute one value, real or complex, at every point.
#[derive(Debug)]
pub struct Routine<R> {
    /// Each with whether it varies from point to point.
    ops: Vec<(Op<R>, bool)>,
    result: Vec<Slot>,
}

/// The memory of one thread.
#[derive(Debug)]
pub struct Registers<R> {
    blocks: Aligned<R>,
    complex: Aligned<Complex<R>>,
    /// For each instruction that is a radicand, the least value so far and the largest size.
    pub ranges: Vec<[f64; 2]>,
    level: Level,
}

impl<R: Real> Registers<R> {
    /// For routines of up to this length.
    pub fn new(len: usize, level: Level) -> Self {
        Self {
            blocks: Aligned::zeroed(len * BLOCK),
            complex: Aligned::zeroed(BLOCK),
            ranges: vec![[0.0; 2]; len],
            level,
        }
    }
}

impl<R: Real> Routine<R> {
    /// Computes the real part of `value`, and its imaginary part unless it `is_real`.
    pub fn new(program: &mut Program<R>, value: &Parts<R>, is_real: bool) -> Self {
        let result: Vec<_> = value[..2 - usize::from(is_real)]
            .iter()
            .map(|part| program.whole(part))
            .collect();
        let needed = program.needed(result.iter().copied());
        let (mut ops, mut places) = (Vec::new(), Vec::new());
        for (instruction, &is_needed) in program.instructions.iter().zip(&needed) {
            places.push(ops.len());
            // A complex instruction writes two registers.
            if is_needed || matches!(instruction.op, Op::Imaginary(re) if needed[re]) {
                let mut op = instruction.op.clone();
                op.operands_mut()
                    .into_iter()
                    .for_each(|slot| *slot = places[*slot]);
                ops.push((op, instruction.varies != Varies::Never));
            }
        }
        Self {
            ops,
            result: result.into_iter().map(|slot| places[slot]).collect(),
        }
    }

    #[allow(clippy::len_without_is_empty, reason = "it never is")]
    pub fn len(&self) -> usize {
        self.ops.len()
    }

    pub fn is_real(&self) -> bool {
        self.result.len() == 1
    }

    /// The instructions that are radicands.
    pub fn radicands(&self) -> impl Iterator<Item = usize> {
        (0..self.ops.len()).filter(|&slot| matches!(self.ops[slot].0, Op::Radicand(_)))
    }

    /// Fills `numbers` with the values from point `first` on. A complex value is two numbers.
    pub fn run(
        &self,
        inputs: &dyn Inputs<R>,
        first: usize,
        numbers: &mut [R],
        registers: &mut Registers<R>,
    ) {
        let Registers {
            blocks,
            complex,
            ranges,
            level,
        } = registers;
        ranges.fill([f64::INFINITY, 0.0]);
        for (index, numbers) in numbers.chunks_mut(self.result.len() * BLOCK).enumerate() {
            let len = numbers.len() / self.result.len();
            for (slot, (op, _)) in self
                .ops
                .iter()
                .enumerate()
                .filter(|(_, (_, varies))| *varies || index == 0)
            {
                let (done, rest) = blocks.split_at_mut(slot * BLOCK);
                let of = |slot: Slot| &done[slot * BLOCK..][..len];
                let out = &mut rest[..len];
                match *op {
                    Op::One => out.fill(R::one()),
                    Op::Scalar(scalar) => out.fill(inputs.scalar(scalar)),
                    Op::Row(row) => inputs.row(row, first + index * BLOCK, out),
                    Op::Imaginary(_) => {}
                    Op::Radicand(a) => {
                        let [least, largest] = &mut ranges[slot];
                        for (out, &a) in out.iter_mut().zip(of(a)) {
                            (*least, *largest) =
                                (least.min(a.as_f64()), largest.max(a.as_f64().abs()));
                            *out = if a < R::zero() { R::zero() } else { a };
                        }
                    }
                    Op::Real(operation, ref slots) => {
                        in_reals(*level, operation, slots, done, &mut complex[..len], out)
                    }
                    Op::Complex(operation, ref slots) => {
                        in_complex(*level, operation, slots, done, &mut complex[..len]);
                        for (point, z) in complex[..len].iter().enumerate() {
                            (rest[point], rest[BLOCK + point]) = (z.re, z.im);
                        }
                    }
                    _ => arithmetic(*level, op, done, &mut rest[..len.next_multiple_of(16)]),
                }
            }
            let of = |part: usize| &blocks[self.result[part] * BLOCK..][..len];
            if self.is_real() {
                numbers.copy_from_slice(of(0));
            } else {
                for (z, (&re, &im)) in numbers
                    .as_chunks_mut()
                    .0
                    .iter_mut()
                    .zip(of(0).iter().zip(of(1)))
                {
                    *z = [re, im];
                }
            }
        }
    }
}

fn in_reals<R: Real>(
    level: Level,
    operation: Operation,
    slots: &[Slot],
    done: &[R],
    buffer: &mut [Complex<R>],
    out: &mut [R],
) {
    let [a, b, c] =
        [0, 1, 2].map(|operand| &done[slots[operand.min(slots.len() - 1)] * BLOCK..][..out.len()]);
    // On a branch cut, the real part of a vector kernel's result would pass for a value.
    if let Some(function) =
        function(operation).filter(|_| !operation.has_branch_cut() && operation != Operation::Atan)
    {
        buffer.iter_mut().zip(a).for_each(|(z, &a)| *z = a.into());
        apply(level, function, buffer);
        return out.iter_mut().zip(buffer).for_each(|(out, z)| *out = z.re);
    }
    for (point, out) in out.iter_mut().enumerate() {
        let (a, b) = (a[point], b[point]);
        *out = match operation {
            Operation::Where if !a.is_nan() => {
                if a.is_zero() {
                    c[point]
                } else {
                    b
                }
            }
            _ if a.is_nan() || b.is_nan() => R::nan(),
            _ => value::real(operation, a, b).unwrap_or(R::nan()),
        };
    }
}

fn in_complex<R: Real>(
    level: Level,
    operation: Operation,
    slots: &[Slot],
    done: &[R],
    out: &mut [Complex<R>],
) {
    let operand = |index: usize, point: usize| match slots.get(2 * index..2 * index + 2) {
        Some(&[re, im]) => Complex::new(done[re * BLOCK + point], done[im * BLOCK + point]),
        _ => Complex::default(),
    };
    let function = function(operation);
    for (point, out) in out.iter_mut().enumerate() {
        *out = match function {
            Some(_) => operand(0, point),
            None => value::apply(operation, &[operand(0, point), operand(1, point)])
                .unwrap_or(R::nan().into()),
        };
    }
    if let Some(function) = function {
        apply(level, function, out);
    }
}

kernel! {
    fn arithmetic(op: &Op<R>, done: &[R], out: &mut [R]) = arithmetic_in_packs;
}

/// Two packs of real numbers, in whatever order is the cheapest to load.
#[inline(always)]
fn load<P: Pack>(token: Token<P>, from: &[P::Real]) -> Cx<P> {
    if P::WORDS == 1 {
        Cx::load(token, cast_slice(from))
    } else {
        Cx::gather(token, cast_slice(from))
    }
}

#[inline(always)]
fn store<P: Pack>(pair: Cx<P>, to: &mut [P::Real]) {
    if P::WORDS == 1 {
        pair.store(cast_slice_mut(to))
    } else {
        pair.scatter(cast_slice_mut(to))
    }
}

#[inline(always)]
fn arithmetic_in_packs<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    op: &Op<R>,
    done: &[R],
    out: &mut [R],
) {
    let size = 2 * P::LEN;
    let of = |slot: Slot| done[slot * BLOCK..][..BLOCK].chunks_exact(size);
    match *op {
        Op::Product(a, b) => {
            for (out, (a, b)) in out.chunks_exact_mut(size).zip(of(a).zip(of(b))) {
                let (a, b) = (load::<P>(token, a), load::<P>(token, b));
                store(
                    Cx {
                        re: a.re * b.re,
                        im: a.im * b.im,
                    },
                    out,
                );
            }
        }
        Op::Reciprocal(a) => {
            let one = P::splat(token, R::one());
            for (out, a) in out.chunks_exact_mut(size).zip(of(a)) {
                let a = load::<P>(token, a);
                store(
                    Cx {
                        re: one.divide(a.re),
                        im: one.divide(a.im),
                    },
                    out,
                );
            }
        }
        Op::Sum(ref terms) => {
            out.fill(R::zero());
            for &(a, coefficient) in terms {
                let coefficient = P::splat(token, coefficient.re);
                for (out, a) in out.chunks_exact_mut(size).zip(of(a)) {
                    store(
                        load::<P>(token, a).times_real(coefficient) + load(token, out),
                        out,
                    );
                }
            }
        }
        _ => unreachable!("a routine has no other instruction"),
    }
}
