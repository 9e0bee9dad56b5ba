//! Changes of the state at given times.

use std::fmt;
use std::sync::Arc;

/// What a jump or a reset does to `(t, y)`.
pub(super) type SharedChange<V> = Arc<dyn Fn(f64, &mut V) + Send + Sync>;

/// A change of the state at a given time, such as a dose.
///
/// [`Problem::with_jump`](crate::Problem::with_jump) makes these. Only a
/// [`System`](crate::System) of your own needs to name them.
#[derive(Clone)]
#[must_use]
pub struct Jump<V> {
    pub(crate) time: f64,
    pub(super) change: SharedChange<V>,
    /// Whether the run before a restart has made it.
    pub(crate) is_made: bool,
}

impl<V> Jump<V> {
    /// Applies `change` to the state when the run comes to `time`.
    pub fn new(time: f64, change: impl Fn(&mut V) + Send + Sync + 'static) -> Self {
        Self {
            time,
            change: Arc::new(move |_, y| change(y)),
            is_made: false,
        }
    }
}

impl<V> fmt::Debug for Jump<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Jump")
            .field("time", &self.time)
            .finish_non_exhaustive()
    }
}
