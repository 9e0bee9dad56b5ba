//! Work counters.

use std::fmt;
use std::ops::AddAssign;

macro_rules! counters {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// The work that a run or an estimate took.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub struct Stats {
            $(pub(crate) $name: usize,)*
        }

        impl Stats {
            $($(#[$doc])* pub fn $name(&self) -> usize { self.$name })*
        }

        /// How they are stored.
        #[cfg(feature = "serde")]
        #[derive(serde::Serialize, serde::Deserialize)]
        #[serde(remote = "Stats")]
        pub(crate) struct Counters {
            $($name: usize,)*
        }

        impl AddAssign for Stats {
            fn add_assign(&mut self, other: Self) {
                $(self.$name += other.$name;)*
            }
        }

        /// The counters that are not zero, on one line.
        impl fmt::Display for Stats {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "steps: {}", self.steps)?;
                for (name, count) in [$((stringify!($name), self.$name)),*].into_iter().skip(1) {
                    if count > 0 {
                        write!(f, ", {}: {count}", name.replace('_', " "))?;
                    }
                }
                Ok(())
            }
        }
    };
}

// Their names and their order are part of every stored format.
counters! {
    /// Steps accepted. For an estimate, forward steps taken again.
    steps,
    /// Steps rejected for their local error.
    rejected_steps,
    /// Steps retried after a failed iteration, a singular matrix or a non-finite value.
    failed_steps,
    /// Intervals on which the adjoint was solved, trial ones included.
    adjoint_steps,
    /// Calls of `f`, those for differences included.
    explicit_evaluations,
    /// Calls of `g`, those for differences included.
    implicit_evaluations,
    /// Jacobian matrices given or differenced.
    jacobian_evaluations,
    /// Factorisations, or calls of [`StageSolver::factor`](crate::StageSolver::factor).
    factorizations,
    /// Newton iterations. A linear `g` with a direct solver takes none.
    newton_iterations,
    /// Linear systems solved.
    linear_solves,
    /// Iterations of GMRES and of conjugate gradients.
    krylov_iterations,
    /// Sums over the parts of a distributed state.
    reductions,
}

#[cfg(feature = "serde")]
mod stored {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::{Counters, Stats};
    use crate::stored::{Format, open, seal};

    #[derive(Serialize, Deserialize)]
    #[serde(transparent)]
    struct StoredStats(#[serde(with = "Counters")] Stats);

    impl Format for StoredStats {
        const NAME: &'static str = "imex-core/stats";
        const VERSION: u32 = 1;
    }

    impl Serialize for Stats {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            seal(StoredStats(*self), serializer)
        }
    }

    impl<'de> Deserialize<'de> for Stats {
        fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
            open(deserializer).map(|StoredStats(stats)| stats)
        }
    }
}
