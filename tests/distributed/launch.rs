//! Running one test under `mpirun`, on this host alone and under a time limit.

use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::{self, Command, Stdio};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};
use std::{env, panic, thread};

use imex_core::mpi::{self, Threading, topology::SimpleCommunicator, traits::Communicator};

const TIME_LIMIT: Duration = Duration::from_secs(120);
/// How long `mpirun` has to end its ranks, before it is killed itself.
const GRACE: Duration = Duration::from_secs(10);
const SHOWN_LINES: usize = 30;
const INSIDE_JOB: &str = "IMEX_INSIDE_MPI_JOB";
const FINISHED: &str = "this rank has finished";

/// Every rank must get to the end of `body`.
pub fn on_ranks(ranks: usize, body: impl FnOnce(&SimpleCommunicator)) {
    on_ranks_with(ranks, Threading::Single, body);
}

pub fn on_ranks_with(ranks: usize, threading: Threading, body: impl FnOnce(&SimpleCommunicator)) {
    if let Err(output) = run(ranks, threading, TIME_LIMIT, body) {
        panic!("the job on {ranks} ranks failed:\n{output}");
    }
}

fn run(
    ranks: usize,
    threading: Threading,
    limit: Duration,
    body: impl FnOnce(&SimpleCommunicator),
) -> Result<(), String> {
    if env::var_os(INSIDE_JOB).is_none() {
        return launch(ranks, limit);
    }
    // Unwinding would wait in `MPI_Finalize` for ranks that wait for this one.
    panic::set_hook(Box::new(|failure| {
        eprintln!("{failure}");
        process::exit(1);
    }));
    let (universe, _) = mpi::initialize_with_threading(threading).expect("a job runs one test");
    assert_eq!(universe.world().size() as usize, ranks);
    body(&universe.world());
    drop(universe);
    println!("{FINISHED}");
    process::exit(0);
}

fn launch(ranks: usize, limit: Duration) -> Result<(), String> {
    // Waiting ranks spin, so jobs side by side slow each other greatly.
    static ONE_JOB: Mutex<()> = Mutex::new(());
    let _turn = ONE_JOB.lock().unwrap_or_else(PoisonError::into_inner);

    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("mpi-{}.log", process::id()));
    let log = File::create(&path).unwrap();
    let is_root = log.metadata().unwrap().uid() == 0;
    let mut command = Command::new("mpirun");
    command
        .args(is_root.then_some("--allow-run-as-root"))
        .args(["--host", "localhost", "--oversubscribe"])
        .args(["--bind-to", "none", "-n", &ranks.to_string()])
        .args(["--timeout", &limit.as_secs().to_string()]);
    for (name, value) in [
        ("plm", "isolated"),
        ("pml", "ob1"),
        ("btl", "self,vader"),
        ("btl_vader_single_copy_mechanism", "none"),
        ("oob_tcp_if_include", "127.0.0.1/8"),
        ("mpi_yield_when_idle", "1"),
    ] {
        command.args(["--mca", name, value]);
    }
    let test = thread::current();
    let test = test.name().expect("a test's thread has the test's name");
    let mut job = command
        .arg(env::current_exe().unwrap())
        .args([test, "--exact", "--nocapture"])
        .env(INSIDE_JOB, "1")
        .stdin(Stdio::null())
        .stdout(log.try_clone().unwrap())
        .stderr(log)
        .spawn()
        .expect("these tests need Open MPI's `mpirun`");

    let start = Instant::now();
    while job.try_wait().unwrap().is_none() {
        if start.elapsed() > limit + GRACE {
            job.kill().unwrap();
        }
        thread::sleep(Duration::from_millis(20));
    }
    let output = String::from_utf8_lossy(&fs::read(&path).unwrap()).into_owned();
    fs::remove_file(path).unwrap();
    if job.wait().unwrap().success() && output.matches(FINISHED).count() == ranks {
        print!("{output}");
        return Ok(());
    }
    let lines = Vec::from_iter(output.lines());
    let ending = lines[lines.len().saturating_sub(SHOWN_LINES)..].join("\n");
    Err(if start.elapsed() >= limit {
        format!("out of time\n{ending}")
    } else {
        ending
    })
}

#[test]
fn a_job_that_hangs_is_ended() {
    let hang = |_: &SimpleCommunicator| thread::sleep(TIME_LIMIT);
    let output = run(2, Threading::Single, Duration::from_secs(1), hang).unwrap_err();
    assert!(output.starts_with("out of time"), "{output}");
}
