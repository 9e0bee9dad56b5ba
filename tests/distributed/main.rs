//! Runs on several MPI ranks. Each test starts `mpirun` on itself.

#[path = "../../examples/distributed/model.rs"]
mod model;
#[path = "../../examples/distributed/strip.rs"]
mod strip;

mod agreement;
mod failures;
mod hooks;
mod launch;
mod ranks;
mod reductions;
mod refusals;
mod sabotage;
mod settings;
mod setup;
#[cfg(all(feature = "parallel", target_os = "linux"))]
mod threads;
