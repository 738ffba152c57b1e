//! Whether `mpirun` or its like has started this process as one of several.

use pseudosym_simulation::unstable::Communicator;

/// Set to 0, it makes each process work alone. Set to 1, it makes the process start MPI.
const SWITCH: &str = "PSEUDOSYM_MPI";

/// The variables in which launchers give a process its rank, and the size of its job. The first whose
/// rank is set decides, since a launcher that runs under Slurm passes on Slurm's variables too.
const LAUNCHERS: [(&str, Option<&str>); 6] = [
    ("OMPI_COMM_WORLD_RANK", Some("OMPI_COMM_WORLD_SIZE")),
    ("PMI_RANK", Some("PMI_SIZE")),
    ("PALS_RANKID", None),
    ("PMI_ID", None),
    ("SLURM_PROCID", Some("SLURM_STEP_NUM_TASKS")),
    ("PMIX_RANK", None),
];

/// What a launcher has said of a job that may have several ranks.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Launch {
    rank: usize,
    /// The least and the most ranks that the job can have.
    sizes: [usize; 2],
    is_forced: bool,
}

/// What the variables of a launcher say of the job. `None` if the process works alone.
fn launch(variable: impl Fn(&str) -> Option<String>) -> Result<Option<Launch>, String> {
    let is_forced = match variable(SWITCH).as_deref().map(str::trim) {
        Some("0") => return Ok(None),
        Some("1") => true,
        None | Some("") => false,
        Some(other) => {
            return Err(format!(
                "{SWITCH} is `{other}`; set it to 0 or 1, or unset it"
            ));
        }
    };
    let number = |name: &str| variable(name)?.parse::<usize>().ok();
    let said = LAUNCHERS.into_iter().find_map(|(name, size)| {
        let (rank, size) = (number(name)?, size.and_then(number));
        // Slurm gives a batch script the rank 0 too, but counts no step's tasks.
        (name != "SLURM_PROCID" || rank > 0 || size.is_some()).then_some((rank, size))
    });
    let (rank, size) = said.unwrap_or((0, None));
    let least = number("PALS_LOCAL_SIZE")
        .unwrap_or(0)
        .max(rank.saturating_add(1));
    let sizes = size.map_or([least, usize::MAX], |size| [size; 2]);
    Ok(
        (is_forced || said.is_some() && sizes[1] > 1).then_some(Launch {
            rank,
            sizes,
            is_forced,
        }),
    )
}

/// Does `work` with any other ranks, and gives the exit code of the one `report`.
pub(crate) fn together<T, E>(
    work: impl FnOnce(Communicator) -> Result<T, E>,
    report: impl FnOnce(Result<T, E>) -> u8,
) -> u8 {
    let refusal = match launch(|name| std::env::var(name).ok()) {
        Err(refusal) => refusal,
        #[cfg(feature = "mpi")]
        Ok(Some(Launch {
            sizes: [least, most],
            ..
        })) => {
            return pseudosym_mpi::run(least..=most, work, report);
        }
        #[cfg(not(feature = "mpi"))]
        Ok(Some(launch)) if launch.is_forced || launch.sizes[0] > 1 => {
            // The launcher ends the others once the first has failed, so one message is seen.
            let is_first_refused = launch.rank == 0 || launch.sizes[0] == launch.rank + 1;
            std::thread::sleep(std::time::Duration::from_secs(if is_first_refused {
                0
            } else {
                5
            }));
            format!(
                "this build has no MPI, so each rank would solve the whole problem; install it with \
                 `--features mpi` or, for separate runs, set {SWITCH}=0"
            )
        }
        Ok(_) => return report(work(Communicator::default())),
    };
    eprintln!("error: {refusal}");
    1
}

#[test]
fn each_launcher_is_recognised() {
    let sizes = |variables: &str| {
        let value = |name: &str| {
            let mut pairs = variables.split(' ').filter_map(|pair| pair.split_once('='));
            pairs.find(|pair| pair.0 == name).map(|pair| pair.1.into())
        };
        launch(value).map(|launch| launch.map(|launch| launch.sizes))
    };
    let any = usize::MAX;
    for (variables, expected) in [
        ("", None),
        (
            "OMPI_COMM_WORLD_RANK=1 OMPI_COMM_WORLD_SIZE=4",
            Some([4, 4]),
        ),
        (
            "OMPI_COMM_WORLD_RANK=0 OMPI_COMM_WORLD_SIZE=1 PMIX_RANK=0",
            None,
        ),
        (
            "PMI_RANK=0 PMI_SIZE=8 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=2",
            Some([8, 8]),
        ),
        ("SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=2", Some([2, 2])),
        ("SLURM_PROCID=0 SLURM_NTASKS=64", None),
        ("SLURM_PROCID=3", Some([4, any])),
        ("PALS_RANKID=0 PALS_LOCAL_SIZE=16", Some([16, any])),
        ("PMI_ID=0", Some([1, any])),
        ("PSEUDOSYM_MPI=1", Some([1, any])),
        ("PSEUDOSYM_MPI=0 PMI_RANK=1 PMI_SIZE=2", None),
    ] {
        assert_eq!(sizes(variables), Ok(expected), "{variables}");
    }
    assert!(sizes("PSEUDOSYM_MPI=yes").unwrap_err().contains("0 or 1"));
}
