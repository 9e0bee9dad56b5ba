//! Turns a Jacobian's entry callbacks into compressed sparse columns.

/// A square pattern that includes the diagonal, which every Newton matrix needs.
#[derive(Clone)]
pub struct Sparsity {
    pub column_starts: Vec<usize>,
    pub rows: Vec<usize>,
    /// Where each entry belongs among the values, in the order of emission.
    slots: Vec<usize>,
}

impl Sparsity {
    /// Records the entries that `emit` reports. A position may come more than once.
    pub fn record(size: usize, emit: impl FnOnce(&mut dyn FnMut(usize, usize, f64))) -> Self {
        let mut emitted = Vec::new();
        emit(&mut |row, column, _| emitted.push((column, row)));
        let mut sorted: Vec<_> = (0..size).map(|i| (i, i)).collect();
        sorted.extend(&emitted);
        sorted.sort_unstable();
        sorted.dedup();
        let slot = |position| sorted.partition_point(|&other| other < position);
        Self {
            column_starts: (0..=size).map(|column| slot((column, 0))).collect(),
            rows: sorted.iter().map(|&(_, row)| row).collect(),
            slots: emitted.into_iter().map(slot).collect(),
        }
    }

    /// Every `(row, column)`, in the order of the values.
    pub fn positions(&self) -> impl Iterator<Item = (usize, usize)> {
        let columns = self.column_starts.windows(2).enumerate();
        columns.flat_map(|(column, span)| {
            self.rows[span[0]..span[1]]
                .iter()
                .map(move |&row| (row, column))
        })
    }

    /// Zeroes `values`, and returns a callback that sums into them the entries,
    /// which must come in the recorded order.
    pub fn assembler(&self, values: &mut [f64]) -> impl FnMut(usize, usize, f64) {
        values.fill(0.0);
        let mut slots = self.slots.iter();
        move |_, _, value| values[*slots.next().expect("more entries than were recorded")] += value
    }
}
