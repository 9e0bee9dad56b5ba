//! The report that an estimate prints as.

use std::fmt;

use crate::estimate::{Contribution, Estimate};
use crate::reference::Doubt;
use crate::vector::State;

pub(super) const TERM_NAMES: [&str; 3] = ["discretization (E1)", "explicit (E2)", "implicit (E3)"];

/// The window that is reported holds this share of all steps' contributions, by magnitude.
const WINDOW_SHARE: f64 = 0.5;

impl<V: State> fmt::Display for Estimate<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "value      {: >19.12e}", self.value())?;
        writeln!(f, "corrected  {: >19.12e}", self.corrected())?;
        write!(
            f,
            "error      {: >10.3e} ± {:.1e}, ",
            self.error(),
            self.uncertainty()
        )?;
        match self.doubt() {
            None => writeln!(f, "reliable")?,
            Some(doubt) => writeln!(f, "NOT reliable: {doubt}")?,
        }
        let terms = [self.discretization(), self.explicit(), self.implicit()];
        let dominant = dominant(terms);
        for (index, (name, term)) in TERM_NAMES.iter().zip(terms).enumerate() {
            let remark = if dominant == Some(index) && self.split_is_settled() {
                "  dominates"
            } else {
                ""
            };
            writeln!(f, "  {name:<20}{term: >10.3e}{remark}")?;
        }
        if !self.split_is_settled() {
            writeln!(
                f,
                "  The split has not settled: a finer adjoint would move the terms, but not their total."
            )?;
        }
        if !self.gradient_is_reliable() {
            writeln!(f, "  The gradient is not reliable.")?;
        }
        let window = Hotspot::densest(self.mesh(), self.by_step());
        if let Some(Hotspot {
            start, end, share, ..
        }) = window
        {
            let digits =
                (2.0 + (end.abs().max(start.abs()) / (end - start).abs()).log10()).ceil() as usize;
            let [start, end] =
                [start, end].map(|time| format!("{time:.digits$e}").parse().unwrap_or(time));
            writeln!(
                f,
                "when       {:.0}% of it arises from t = {start:?} to {end:?}",
                100.0 * share
            )?;
        }
        let largest = self
            .by_block()
            .max_by(|a, b| a.1.total().abs().total_cmp(&b.1.total().abs()));
        if let Some((name, block)) = largest {
            writeln!(
                f,
                "where      block {name:?} adds the most: {:.3e}",
                block.total()
            )?;
        }
        write!(
            f,
            "next       {}",
            advice(self, dominant.filter(|_| self.split_is_settled()), window)
        )
    }
}

/// The term that outweighs the other two together, by a margin.
fn dominant(terms: [f64; 3]) -> Option<usize> {
    let sum: f64 = terms.iter().map(|term| term.abs()).sum();
    terms.iter().position(|term| term.abs() > 0.6 * sum)
}

#[derive(Clone, Copy)]
struct Hotspot {
    start: f64,
    end: f64,
    /// Its shares of the contributions and of the span.
    share: f64,
    length: f64,
}

impl Hotspot {
    /// The shortest stretch of time that holds [`WINDOW_SHARE`].
    fn densest(times: &[f64], steps: &[Contribution]) -> Option<Self> {
        let size = |step: usize| steps[step].total().abs();
        let total: f64 = (0..steps.len()).map(size).sum();
        let (mut best, mut first, mut held) = (None::<Self>, 0, 0.0);
        for last in (0..steps.len()).filter(|_| total > 0.0) {
            held += size(last);
            while first < last && held - size(first) >= WINDOW_SHARE * total {
                (held, first) = (held - size(first), first + 1);
            }
            let (start, end) = (times[first], times[last + 1]);
            let length = (end - start) / (times[steps.len()] - times[0]);
            if held >= WINDOW_SHARE * total
                && best.is_none_or(|best| length < best.length * (1.0 - 1e-9))
            {
                best = Some(Self {
                    start,
                    end,
                    share: held / total,
                    length,
                });
            }
        }
        best
    }
}

fn advice<V: State>(
    estimate: &Estimate<V>,
    dominant: Option<usize>,
    window: Option<Hotspot>,
) -> &'static str {
    let error = estimate.error().abs();
    let ruinous = error > 0.3 * estimate.corrected().abs();
    match (estimate.doubt(), dominant) {
        (Some(Doubt::Rounding), _) => {
            "Nothing: shorter steps cannot improve this value, and longer ones may do as well."
        }
        (Some(Doubt::WorkLimit), _) => {
            "Look for a blow-up or for chatter, and put stop times where a term jumps."
        }
        (Some(Doubt::Grazing | Doubt::DifferentEvents), _) => {
            "Take shorter steps; if the doubt stays, the quantity is not smooth at these data."
        }
        (Some(Doubt::UnresolvedGradient), _) => {
            "Ask for `extra_digits`; if a term switches with the state, make that an event with a reset."
        }
        (Some(Doubt::UnresolvedReference), _) => "Ask for `extra_digits`, or take shorter steps.",
        (Some(Doubt::Nonlinearity), _) => {
            "Take shorter steps or a higher order; if the problem is chaotic, a shorter span."
        }
        (Some(Doubt::UnresolvedAdjoint), _) => {
            "Use the default adjoint with refinement, and put stop times where a term jumps."
        }
        (Some(Doubt::ExplicitDerivative | Doubt::ImplicitDerivative), _) => {
            "Run `check_jacobians`, and check any declared linearity or transposed product."
        }
        _ if error == 0.0 => "Nothing: no error was found.",
        _ if estimate.iteration_error().abs() > 0.5 * error => {
            "Tighten `newton_tolerances`: unfinished iterations cause most of the error."
        }
        (_, Some(1)) if ruinous => {
            "The explicit term may be stiff: move its fast part from f to g, or take shorter steps."
        }
        _ if window.is_some_and(|window| window.length <= 0.1) => {
            "Take shorter steps in that window; `solve_to` does so by itself."
        }
        (_, Some(1)) => "Take shorter steps, or move the fastest part of f into g.",
        (_, Some(2)) => {
            "Take shorter steps, or a stiffly accurate scheme of higher stage order, such as Ark436L2Sa."
        }
        _ => {
            "Take shorter steps or a scheme of higher order; `solve_to` finds a mesh for a tolerance."
        }
    }
}
