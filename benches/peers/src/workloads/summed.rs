use std::cell::RefCell;

use super::{ExplicitJacobian, Workload, wide};

/// A workload with all of `f + g` as its implicit part, for solvers that have no explicit one.
#[derive(Clone)]
pub struct Summed<W> {
    workload: W,
    explicit_rate: RefCell<Vec<f64>>,
}

impl<W: Workload> Summed<W> {
    pub fn new(workload: W) -> Self {
        let explicit_rate = RefCell::new(vec![0.0; workload.unknowns()]);
        Self {
            workload,
            explicit_rate,
        }
    }
}

impl<W: ExplicitJacobian> Workload for Summed<W> {
    const IMPLICIT_IS_LINEAR: bool = false;

    fn unknowns(&self) -> usize {
        self.workload.unknowns()
    }

    fn end_time(&self) -> f64 {
        self.workload.end_time()
    }

    fn initial_state(&self) -> Vec<f64> {
        self.workload.initial_state()
    }

    fn explicit(&self, _y: &[f64], out: &mut [f64]) {
        out.fill(0.0);
    }

    fn implicit(&self, y: &[f64], out: &mut [f64]) {
        let explicit_rate = &mut self.explicit_rate.borrow_mut()[..];
        self.workload.explicit(y, explicit_rate);
        self.workload.implicit(y, out);
        wide(
            explicit_rate,
            out,
            #[inline(always)]
            |rates, out| {
                for (out, rate) in out.iter_mut().zip(rates) {
                    *out += rate;
                }
            },
        );
    }

    /// A position may come twice, and its values then add up.
    fn implicit_jacobian(&self, y: &[f64], mut entry: impl FnMut(usize, usize, f64)) {
        self.workload.explicit_jacobian(y, &mut entry);
        self.workload.implicit_jacobian(y, &mut entry);
    }
}
