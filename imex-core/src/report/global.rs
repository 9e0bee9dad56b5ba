//! The report that a global error prints as.

use std::fmt;

use crate::reference::GlobalError;
use crate::vector::{State, suffixes, width};

/// The index of the value of the largest magnitude.
fn largest(values: &[f64]) -> Option<usize> {
    (0..values.len()).max_by(|&a, &b| values[a].abs().total_cmp(&values[b].abs()).then(b.cmp(&a)))
}

fn name<V: State>(value: usize) -> String {
    format!(
        "y[{}]{}",
        value / width::<V>(),
        suffixes::<V>()[value % width::<V>()]
    )
}

/// Of a distributed state, it tells of this part's components.
impl<V: State> fmt::Display for GlobalError<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let errors = self.at_end().values();
        if let Some(index) = largest(errors) {
            writeln!(
                f,
                "at the end  {: >10.3e} ± {:.1e} in {} = {:.6e}",
                errors[index],
                self.uncertainty().values()[index],
                name::<V>(index),
                self.corrected().values()[index],
            )?;
        }
        let peaks = self.times().iter().zip(self.errors());
        let peak = peaks
            .filter_map(|(time, errors)| largest(errors).map(|index| (errors[index], index, time)))
            .max_by(|a, b| a.0.abs().total_cmp(&b.0.abs()));
        if let Some((error, index, time)) = peak.filter(|_| self.times() != [self.final_time()]) {
            writeln!(
                f,
                "largest     {error: >10.3e} in {} at t = {time:.6e}",
                name::<V>(index)
            )?;
        }
        match self.doubt() {
            None => write!(f, "reliable"),
            Some(doubt) => write!(f, "NOT reliable: {doubt}"),
        }
    }
}
