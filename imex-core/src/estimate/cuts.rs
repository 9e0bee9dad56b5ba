//! The subintervals of a segment that the adjoint has yet to cross, last first.

#[derive(Default)]
pub(super) struct Cuts {
    /// Where the next one ends, as a fraction of the segment.
    end: f64,
    /// Where each starts, and how many halvings made it. The next is on top.
    pending: Vec<(f64, u32)>,
    /// From which one on they were cut for a layer.
    layer: Option<usize>,
}

impl Cuts {
    /// Cuts a segment into `count` equal ones.
    pub(super) fn start(&mut self, count: usize) {
        (self.end, self.layer) = (1.0, None);
        self.pending
            .extend((0..count).map(|index| (index as f64 / count as f64, 0)));
    }

    /// The bounds of the next, and its halvings.
    pub(super) fn next(&self) -> Option<([f64; 2], u32)> {
        self.pending
            .last()
            .map(|&(start, depth)| ([start, self.end], depth))
    }

    /// Halves the next, and its later half again, so many times in all.
    pub(super) fn halve(&mut self, halvings: u32) {
        let Some((start, depth)) = self.pending.pop() else {
            return;
        };
        self.pending.push((start, depth + 1));
        if halvings > 1 {
            self.layer.get_or_insert(self.pending.len());
        }
        let cut = |count: u32| {
            (
                self.end - (self.end - start) / (1_u64 << count) as f64,
                depth + (count + 1).min(halvings),
            )
        };
        self.pending.extend((1..=halvings).map(cut));
    }

    /// Goes past the next. If the adjoint `has_left` its layer, the rest that were cut for it are joined.
    pub(super) fn accept(&mut self, has_left: bool) {
        self.end = self.pending.pop().map_or(0.0, |own| own.0);
        if let Some(first) = self
            .layer
            .take_if(|first| has_left || self.pending.len() <= *first)
        {
            self.pending.truncate(first);
        }
    }
}
