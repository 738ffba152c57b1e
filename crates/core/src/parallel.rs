//! The seam through which a run learns whatever needs the whole state.

use std::fmt::Debug;
use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use crate::{DoubleDouble, FlowError};

/// What processes do together. All make the same calls in the same order, one at a time.
///
/// **Unstable.**
pub trait Collective: Debug + Send + Sync {
    /// The number of this process, from 0.
    fn rank(&self) -> usize;

    /// How many processes there are.
    fn ranks(&self) -> usize;

    /// How many processes draw on this one's memory, itself included.
    fn neighbours(&self) -> usize;

    /// How many threads this process should run, so that its neighbours have cores too.
    fn cores(&self) -> usize;

    /// The largest of the values that the processes give. No value may be NaN.
    fn largest(&self, value: f64) -> f64;

    /// The bytes that each process gives, joined in the order of the ranks.
    fn concatenate(&self, bytes: &[u8]) -> Vec<u8>;

    /// Sends `from[sent[r]]` to each rank r, and stores what that rank sends in `to[received[r]]`.
    fn exchange(
        &self,
        from: &[f64],
        sent: &[Range<usize>],
        to: &mut [f64],
        received: &[Range<usize>],
    );
}

/// The processes that share a state, each of which holds one piece of it. The default is one
/// process, for which nothing here costs anything.
///
/// Every norm, sum and failure goes through here, so that all ranks take the same decisions.
///
/// **Unstable.**
#[derive(Clone, Debug, Default)]
pub struct Communicator(Option<Arc<dyn Collective>>);

impl PartialEq for Communicator {
    fn eq(&self, other: &Self) -> bool {
        (self.rank(), self.ranks()) == (other.rank(), other.ranks())
    }
}

impl Communicator {
    /// The communicator of one process alone.
    pub const ALONE: &Self = &Self(None);

    /// The communicator of the processes of a collective.
    pub fn new(collective: Arc<dyn Collective>) -> Self {
        Self(Some(collective).filter(|collective| collective.ranks() > 1))
    }

    /// Whether there are other processes.
    #[inline]
    pub fn is_shared(&self) -> bool {
        self.0.is_some()
    }

    /// The number of this process, from 0.
    pub fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |all| all.rank())
    }

    /// Whether this is rank 0, which does what only one may do.
    pub fn is_root(&self) -> bool {
        self.rank() == 0
    }

    /// How many processes there are.
    pub fn ranks(&self) -> usize {
        self.0.as_ref().map_or(1, |all| all.ranks())
    }

    /// How many processes draw on this one's memory, itself included.
    pub fn neighbours(&self) -> usize {
        self.0.as_ref().map_or(1, |all| all.neighbours())
    }

    /// How many threads this process should run, or 0 for all cores if there is no collective.
    pub fn cores(&self) -> usize {
        self.0.as_ref().map_or(0, |all| all.cores())
    }

    /// The part of `0..len` that falls to a rank. No part shrinks as `len` grows.
    #[inline]
    pub fn block(&self, rank: usize, len: usize) -> Range<usize> {
        let start = |rank: usize| rank * (len / self.ranks()) + rank.min(len % self.ranks());
        start(rank)..start(rank + 1)
    }

    /// The largest of the values that the ranks give. No value may be NaN.
    #[inline]
    pub fn largest(&self, value: f64) -> f64 {
        self.0.as_ref().map_or(value, |all| all.largest(value))
    }

    /// Whether `holds` is true on any rank.
    #[inline]
    pub fn any(&self, holds: bool) -> bool {
        self.largest(f64::from(u8::from(holds))) > 0.0
    }

    /// Whether `holds` is true on every rank.
    pub fn all(&self, holds: bool) -> bool {
        !self.any(!holds)
    }

    /// The values that each rank gives, in the order of the ranks.
    pub fn concatenate<T: Pod>(&self, values: &[T]) -> Vec<T> {
        let Some(all) = &self.0 else {
            return values.to_vec();
        };
        let bytes = all.concatenate(cast_slice(values));
        let mut values = vec![T::zeroed(); bytes.len() / size_of::<T>()];
        cast_slice_mut(&mut values).copy_from_slice(&bytes);
        values
    }

    /// Replaces each value by its sum over the ranks, in their order.
    #[inline]
    pub fn sum(&self, values: &mut [DoubleDouble]) {
        if self.is_shared() {
            let (all, count) = (self.concatenate(values), values.len());
            for (index, value) in values.iter_mut().enumerate() {
                *value = all[index..].iter().step_by(count).copied().sum();
            }
        }
    }

    /// The sum of one value over the ranks.
    pub fn total(&self, value: impl Into<DoubleDouble>) -> DoubleDouble {
        let mut values = [value.into()];
        self.sum(&mut values);
        values[0]
    }

    /// Sends `from[sent[r]]` to each rank r, and stores what that rank sends in `to[received[r]]`.
    ///
    /// # Panics
    /// If there is no other process.
    pub fn exchange(
        &self,
        from: &[f64],
        sent: &[Range<usize>],
        to: &mut [f64],
        received: &[Range<usize>],
    ) {
        let all = self.0.as_ref().expect("only a shared state is exchanged");
        all.exchange(from, sent, to, received);
    }

    /// The failure of the lowest rank that has one, on every rank. It travels as the texts that
    /// `encode` makes of it.
    #[inline]
    pub fn settle<T, E>(
        &self,
        outcome: Result<T, E>,
        encode: impl FnOnce(&E) -> Vec<String>,
        decode: impl FnOnce(&[&str]) -> E,
    ) -> Result<T, E> {
        let Some(all) = &self.0 else { return outcome };
        let own = -(all.rank() as f64);
        match all.largest(outcome.as_ref().map_or(own, |_| f64::MIN)) {
            f64::MIN => outcome,
            first if first == own => outcome.inspect_err(|error| {
                all.concatenate(encode(error).join("\0").as_bytes());
            }),
            _ => Err(decode(&Vec::from_iter(
                String::from_utf8_lossy(&all.concatenate(&[])).split('\0'),
            ))),
        }
    }

    /// Gives every rank the failure of a flow, from the lowest rank that has one.
    #[inline]
    pub fn agree(&self, outcome: Result<(), FlowError>) -> Result<(), FlowError> {
        self.settle(outcome, encode, decode)
    }
}

fn kinds(number: f64, text: &str) -> [FlowError; 9] {
    [
        FlowError::BlowUp { within: number },
        FlowError::Collision,
        FlowError::BranchCut,
        FlowError::NoConvergence,
        FlowError::NotFinite,
        FlowError::Stiff { step: number },
        FlowError::StepTooLong { step: number },
        FlowError::Interrupted,
        FlowError::Other(text.into()),
    ]
}

fn encode(error: &FlowError) -> Vec<String> {
    let number = match *error {
        FlowError::BlowUp { within } => within,
        FlowError::Stiff { step } | FlowError::StepTooLong { step } => step,
        _ => 0.0,
    };
    let is_like = |kind: &FlowError| std::mem::discriminant(kind) == std::mem::discriminant(error);
    let kind = kinds(number, "").iter().position(is_like);
    let kind = kind.expect("every kind is listed");
    vec![kind.to_string(), number.to_string(), error.to_string()]
}

fn decode(texts: &[&str]) -> FlowError {
    let kinds = kinds(texts[1].parse().unwrap_or(f64::NAN), texts[2]);
    kinds[texts[0].parse().unwrap_or(kinds.len() - 1)].clone()
}

#[test]
fn every_failure_of_a_flow_reaches_another_rank_as_it_is() {
    for error in kinds(0.1 + 0.2, "too hot") {
        let texts = encode(&error);
        assert_eq!(decode(&Vec::from_iter(texts.iter().map(|s| &**s))), error);
    }
}
