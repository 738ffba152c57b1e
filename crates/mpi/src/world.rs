//! The collectives, over all ranks of the job.
//!
//! Each begins with a roll call, in which every rank says what it is about to do. A rank that has
//! met an error of its own answers that it is leaving, so the others never wait for it in vain.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;
use std::panic::resume_unwind;

use mpi::Count;
use mpi::datatype::PartitionMut;
use mpi::point_to_point::send_receive_into;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};
use pseudosym_core::Collective;

/// What a rank is about to do.
#[derive(Clone, Copy)]
pub(crate) enum Call {
    Largest,
    Concatenate,
    Exchange,
    Leave,
}

#[derive(Debug)]
pub(crate) struct World {
    rank: usize,
    ranks: usize,
    neighbours: usize,
    cores: usize,
}

/// The value of each rank. `None` unless all have made this call.
pub(crate) fn roll_call(call: Call, value: f64) -> Option<Vec<f64>> {
    let (world, call) = (SimpleCommunicator::world(), f64::from(call as u8));
    let mut all = vec![[0.0; 2]; world.size() as usize];
    world.all_gather_into(&[call, value][..], all.as_flattened_mut());
    let value = |[theirs, value]: [f64; 2]| (theirs == call).then_some(value);
    all.into_iter().map(value).collect()
}

/// The value of each rank. It unwinds unless all have made this call.
fn join(call: Call, value: f64) -> Vec<f64> {
    roll_call(call, value).unwrap_or_else(|| resume_unwind(Box::new(())))
}

/// The most values in one call of MPI, which counts them in 32 bits. An ordinary run needs several
/// calls, so a large one takes no path of its own.
const MESSAGE: usize = 1 << 17;

/// The parts of a range that each fit in a message.
fn messages(range: &Range<usize>) -> impl Iterator<Item = Range<usize>> {
    (range.clone().step_by(MESSAGE)).map(|start| start..range.end.min(start + MESSAGE))
}

#[test]
fn messages_cover_a_range_that_mpi_cannot_count() {
    let (range, mut end) = (1 << 32..(1 << 33) + 5, 1 << 32);
    for message in messages(&range) {
        assert!(message.start == end && Count::try_from(message.len()).is_ok());
        end = message.end;
    }
    assert_eq!((end, messages(&(7..7)).count()), (range.end, 0));
}

/// Tells apart the sets of cores to which processes are bound.
fn binding() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mut hasher = DefaultHasher::new();
    (status
        .lines()
        .find(|line| line.starts_with("Cpus_allowed:")))
    .hash(&mut hasher);
    hasher.finish()
}

impl World {
    pub(crate) fn new() -> Self {
        let world = SimpleCommunicator::world();
        let (machine, own) = (world.split_shared(world.rank()), binding());
        let mut bindings = vec![0; machine.size() as usize];
        machine.all_gather_into(&own, &mut bindings[..]);
        let rivals = bindings.iter().filter(|&&binding| binding == own).count();
        Self {
            rank: world.rank() as usize,
            ranks: world.size() as usize,
            neighbours: bindings.len(),
            cores: (std::thread::available_parallelism().map_or(1, usize::from) / rivals).max(1),
        }
    }
}

impl Collective for World {
    fn rank(&self) -> usize {
        self.rank
    }

    fn ranks(&self) -> usize {
        self.ranks
    }

    fn neighbours(&self) -> usize {
        self.neighbours
    }

    fn cores(&self) -> usize {
        self.cores
    }

    fn largest(&self, value: f64) -> f64 {
        (join(Call::Largest, value).into_iter()).fold(f64::NEG_INFINITY, f64::max)
    }

    fn concatenate(&self, bytes: &[u8]) -> Vec<u8> {
        let lens = Vec::from_iter(
            join(Call::Concatenate, bytes.len() as f64)
                .into_iter()
                .map(|len| len as usize),
        );
        let (world, mut all) = (SimpleCommunicator::world(), vec![0; lens.iter().sum()]);
        let starts = Vec::from_iter(
            lens.iter()
                .scan(0, |end, len| Some(std::mem::replace(end, *end + len))),
        );
        if all.len() <= MESSAGE {
            let [counts, starts] =
                [lens, starts].map(|all| Vec::from_iter(all.into_iter().map(|n| n as Count)));
            world.all_gather_varcount_into(
                bytes,
                &mut PartitionMut::new(&mut all[..], counts, starts),
            );
            return all;
        }
        all[starts[self.rank]..][..bytes.len()].copy_from_slice(bytes);
        for (rank, (start, len)) in (0..).zip(starts.into_iter().zip(lens)) {
            for message in messages(&(start..start + len)) {
                world
                    .process_at_rank(rank)
                    .broadcast_into(&mut all[message]);
            }
        }
        all
    }

    fn exchange(
        &self,
        from: &[f64],
        sent: &[Range<usize>],
        to: &mut [f64],
        received: &[Range<usize>],
    ) {
        join(Call::Exchange, 0.0);
        to[received[self.rank].clone()].copy_from_slice(&from[sent[self.rank].clone()]);
        // In round k each rank sends to the k-th after it, and receives from the k-th before it.
        let world = SimpleCommunicator::world();
        for round in 1..self.ranks {
            let [after, before] =
                [round, self.ranks - round].map(|shift| (self.rank + shift) % self.ranks);
            let [target, source] = [after, before].map(|rank| world.process_at_rank(rank as Count));
            let (mut outgoing, mut incoming) =
                (messages(&sent[after]), messages(&received[before]));
            loop {
                match (outgoing.next(), incoming.next()) {
                    (Some(out), Some(into)) => {
                        _ = send_receive_into(&from[out], &target, &mut to[into], &source)
                    }
                    (Some(out), None) => target.send(&from[out]),
                    (None, Some(into)) => _ = source.receive_into(&mut to[into]),
                    (None, None) => break,
                }
            }
        }
    }
}
