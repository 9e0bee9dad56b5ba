//! Comparing what the ranks found.

use std::fmt::Debug;
use std::hash::{DefaultHasher, Hash, Hasher};

use imex_core::mpi::topology::SimpleCommunicator;
use imex_core::mpi::traits::{Communicator, CommunicatorCollectives};

/// Floats must match to the bit.
pub fn assert_same_everywhere(world: &SimpleCommunicator, case: &str, found: &impl Debug) {
    let (found, mut hasher) = (format!("{found:?}"), DefaultHasher::new());
    found.hash(&mut hasher);
    let mut hashes = vec![0_u64; world.size() as usize];
    world.all_gather_into(&hasher.finish(), &mut hashes[..]);
    assert!(
        hashes.iter().all(|&hash| hash == hashes[0]),
        "{case}: the ranks disagree, and rank {} has {found}",
        world.rank()
    );
}

pub fn assert_close(case: &str, found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len(), "{case}");
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            (found - expected).abs() <= tolerance,
            "{case}: value {index} is {found:e}, not within {tolerance:e} of {expected:e}"
        );
    }
}
