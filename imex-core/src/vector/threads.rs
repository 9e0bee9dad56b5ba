//! Whether the process may have a second thread.

/// MPI forbids even threads that never call it, unless it was started with `Threading::Funneled` or above.
#[cfg(feature = "mpi")]
pub(crate) fn may_use_threads() -> bool {
    use mpi::environment::{Threading, is_finalized, is_initialized, threading_support};
    !is_initialized() || is_finalized() || threading_support() != Threading::Single
}

#[cfg(not(feature = "mpi"))]
pub(crate) fn may_use_threads() -> bool {
    true
}
